"""Evaluators that a simulation may replace by a form in single precision, and where that is harmless.

Harmless means that the same random bits through both precisions move no probability by a tenth of its
standard error. `benchmarks/precision.py` checks that over the whole range that is allowed here.
"""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from mcgen.arrays import Floats
from mcgen.distributions.law import Law
from mcgen.samples import Evaluator, Samples, on_times

SHAPES, FEWEST_OBSERVED = (0.5, 10.0), 5


def tame(law: Law) -> bool:
    """Whether a law is standard, and its values neither crowd together nor span many decades."""
    if law.name in ("ged", "weibull", "gamma"):
        return law.scale == 1 and SHAPES[0] <= law.values["shape"] <= SHAPES[1]
    return law.name in ("exponential", "normal") and law == law.standard()


@dataclass(frozen=True, eq=False)
class Form:
    """`double` evaluates data, and samples from any law that the form does not `suit`.

    In single precision, the statistic is `offset` plus the form of that `kind` with those `weights`.
    """

    double: Evaluator
    suits: Callable[[Law], bool]
    kind: int
    weights: Floats
    offset: float = 0.0

    def __call__(self, samples: Samples, out: Floats) -> None:
        self.double(samples, out)


def linear_form(kind: int, made_for: Law, *rows: Floats, offset: float = 0.0) -> Evaluator:
    """A form of `kernels.linear`, with one or two rows of weights that come from the law `made_for`."""
    from mcgen.kernels import linear

    weights = np.column_stack([rows[0], rows[-1]]).astype(float)
    offset += kind in linear.COSINES
    double = on_times(linear.evaluate_form, kind, weights, offset)
    if tame(made_for) and len(weights) >= FEWEST_OBSERVED:
        # Under another law than its own, a ratio can crowd against a limit.
        return Form(
            double, tame if kind in linear.COSINES else partial(operator.eq, made_for), kind, weights, offset
        )
    return double
