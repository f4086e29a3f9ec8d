"""Evaluators that a simulation may replace by a form in single precision, and where that is harmless.

Harmless means that the same random bits through both precisions move no probability by a tenth of its
standard error. `benchmarks/precision.py` checks that over the whole range that is allowed here.
"""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from mcgen.base.arrays import Floats, Singles, Tiles
from mcgen.base.sample import Evaluator, Sample, on_times
from mcgen.laws.law import Law

SHAPES, FEWEST_OBSERVED = (0.5, 10.0), 5


def tame(law: Law) -> bool:
    """Whether a law is standard, and its values neither crowd together nor span many decades."""
    if law.name in ("ged", "weibull", "gamma"):
        return law.scale == 1 and SHAPES[0] <= law.values["shape"] <= SHAPES[1]
    return law.name in ("exponential", "normal") and law == law.standard()


@dataclass(frozen=True, eq=False)
class Form:
    """`double` evaluates data, and samples from any law that the form does not `suit`.

    In single precision, the statistic is `offset` plus what the helper `single` makes of the first `count`
    values, for that `kind` and those `weights`.
    """

    double: Evaluator
    suits: Callable[[Law], bool]
    single: Callable[..., Any]
    count: int
    kind: int
    weights: Tiles
    offset: float = 0.0

    def __call__(self, samples: Sample, out: Floats) -> None:
        self.double(samples, out)


def linear_form(name: str, made_for: Law, *rows: Floats, offset: float = 0.0) -> Evaluator:
    """The form of that name in `kernels.linear`, with one or two rows of weights that come from the law `made_for`."""
    from mcgen.kernels import linear

    kind, weights = getattr(linear, name), np.column_stack([rows[0], rows[-1]]).astype(float)
    if kind in linear.COSINES:
        offset += 1  # The kernel gives the cosine less 1.
    double = on_times(linear.evaluate_form, kind, weights, offset)
    if tame(made_for) and len(weights) >= FEWEST_OBSERVED:
        # Under another law than its own, a ratio can crowd against a limit.
        suits = tame if kind in linear.COSINES else partial(operator.eq, made_for)
        return Form(double, suits, linear.form_value, len(weights), kind, weights, offset)
    return double


@cache
def _normal_table(*, logged: bool) -> Singles:
    """Of the distribution function or its logarithm. No standard score of 64 values reaches 8."""
    from mcgen.laws.sampling import cubics

    def function(z: Floats) -> Floats:
        below = np.vectorize(math.erfc)(-z / math.sqrt(2)) / 2
        return np.log(below) if logged else below

    return cubics(function, 0.0, 8.0)


def normal_distance(name: str, n: int, double: Evaluator) -> Evaluator:
    """The distance of that name between a complete sample and the normal that is fitted to it."""
    from mcgen.kernels import edf

    if n < FEWEST_OBSERVED:
        return double
    if name == "anderson_darling":
        return Form(double, tame, edf.anderson_darling_in_single, n, 0, _normal_table(logged=True))
    return Form(double, tame, edf.from_gaps_in_single, n, edf.GAPS[name], _normal_table(logged=False))
