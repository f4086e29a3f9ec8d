"""Mahmoud and Rady's test of exponentiality against HNBUET ageing, in three forms."""

import functools

import numpy as np

from mcgen.distributions.law import Law, builtin
from mcgen.parameters import Values
from mcgen.samples import Evaluator, on_times
from mcgen.statistics.definition import Statistic
from mcgen.statistics.forms import FEWEST_OBSERVED, Form
from mcgen.statistics.registry import register

_NEEDS_MEAN = {
    "mean": "its table holds for an exponential mean of 1, so without the null mean the result would depend "
    "on the unit of time. hnbuet_scaled needs no mean, and is exact in any unit"
}


def _is_null(law: Law) -> bool:
    return law == builtin("exponential")


def _evaluator(name: str, values: Values) -> Evaluator:
    from mcgen.kernels import moments, single

    if name == "hnbuet_u":
        return on_times(moments.hnbuet_unbiased)
    if name == "hnbuet_scaled":
        return on_times(moments.hnbuet, True)
    double = on_times(moments.hnbuet, False)
    return (
        Form(double, _is_null, single.HNBUET, np.empty((0, 2))) if values["n"] >= FEWEST_OBSERVED else double
    )


def _hypotheses(values: Values, _tail: str) -> tuple[str, str]:
    mean = f"mean {values['mean']:g}" if "mean" in values else "some mean"
    return f"the data are exponential, with {mean}", "they show HNBUET ageing, and are not exponential"


for _name, _summary in {
    "hnbuet": "exponentiality against HNBUET ageing, as published; needs the null mean",
    "hnbuet_u": "its unbiased form; needs the null mean",
    "hnbuet_scaled": "the same on data divided by their mean; exact in any unit",
}.items():
    register(
        Statistic(
            name=_name,
            summary=_summary,
            tail="upper",
            fewest=3 if _name == "hnbuet_u" else 2,
            null=lambda _: builtin("exponential"),
            evaluator=functools.partial(_evaluator, _name),
            hypotheses=_hypotheses,
            units=None if _name == "hnbuet_scaled" else _NEEDS_MEAN,
        )
    )
