"""Mahmoud and Rady's test of exponentiality against HNBUET ageing, in three forms."""

import functools
from collections.abc import Callable

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.parameters import Values
from mcgen.base.sample import Evaluator, Sample
from mcgen.compiler.primitives import Numeric
from mcgen.laws.law import Law, builtin
from mcgen.procedures.definition import Statistic
from mcgen.procedures.formula import formula
from mcgen.procedures.linear_forms import FEWEST_OBSERVED, Form
from mcgen.procedures.registry import register

_NEEDS_MEAN = {
    "mean": "its table holds for an exponential mean of 1, so without the null mean the result would depend "
    "on the unit of time. hnbuet_scaled needs no mean, and is exact in any unit"
}


def hnbuet(x: Floats) -> Numeric:
    """The mean of the paper's kernel over all triples of values."""
    m = x.mean()
    return (m + 1) * (m**2 + (np.exp(-x) - x**2 / 2).mean()) - 1


def hnbuet_u(x: Floats) -> Numeric:
    """Its mean over triples of distinct indices, by inclusion and exclusion."""
    n, decayed = len(x), np.exp(-x)
    s1, s2, s3 = x.sum(), (x**2).sum(), (x**2 * x).sum()
    triples = (s1**3 - 3 * s1 * s2 + 2 * s3) / (n - 2)
    pairs = (s3 - s1 * s2) / 2 + s1**2 - s2 + s1 * decayed.sum() - (decayed * x).sum()
    return ((triples + pairs) / (n - 1) + decayed.sum() - s2 / 2) / n - 1


def hnbuet_scaled(x: Floats) -> Numeric:
    return hnbuet(x * (1 / x.mean()))


@functools.lru_cache(maxsize=256)
def _traced(n: int) -> Evaluator:
    return formula(hnbuet, {"n": n})


def _in_double(samples: Sample, out: Floats) -> None:
    """Traced on first use, which a table of the null never makes."""
    _traced(samples.time.shape[1])(samples, out)


def _is_null(law: Law) -> bool:
    return law == builtin("exponential")


def _evaluator(function: Callable[[Floats], Numeric], values: Values) -> Evaluator:
    from mcgen.kernels import single_precision

    if function is hnbuet and values["n"] >= FEWEST_OBSERVED:
        return Form(_in_double, _is_null, single_precision.hnbuet, values["n"], 0, np.empty((0, 2)))
    return formula(function, values)


def _hypotheses(values: Values, _tail: str) -> tuple[str, str]:
    mean = f"mean {values['mean']:g}" if "mean" in values else "some mean"
    return f"the data are exponential, with {mean}", "they show HNBUET ageing, and are not exponential"


for _function, _summary in {
    hnbuet: "exponentiality against HNBUET ageing, as published; needs the null mean",
    hnbuet_u: "its unbiased form; needs the null mean",
    hnbuet_scaled: "the same on data divided by their mean; exact in any unit",
}.items():
    register(
        Statistic(
            name=_function.__name__,
            summary=_summary,
            tail="upper",
            fewest=3 if _function is hnbuet_u else 2,
            null=lambda _: builtin("exponential"),
            evaluator=functools.partial(_evaluator, _function),
            hypotheses=_hypotheses,
            units=None if _function is hnbuet_scaled else _NEEDS_MEAN,
        )
    )
