"""The linear failure rate model on grouped data: its likelihood ratio test, and its estimators."""

import functools
import itertools
import math
import operator
from collections.abc import Callable

import numpy as np

from mcgen.base.arrays import LANES, Floats
from mcgen.base.parameters import (
    Parameter,
    Values,
    choice,
    non_negative,
    numbers_in,
    positive,
    refusal,
    spell,
)
from mcgen.base.sample import Evaluator, on_times
from mcgen.laws.law import Law, builtin, law
from mcgen.procedures.definition import NUISANCE, Nuisance, Statistic
from mcgen.procedures.registry import register


def _inspections(name: str, value: object) -> str:
    times = numbers_in(name, value)
    if not 2 <= len(times) <= 1000 or not all(a < b for a, b in itertools.pairwise([0, *times, math.inf])):
        raise refusal(name, "2 to 1,000 positive times in rising order", value)
    return spell(times)


def _on_groups(solve: Callable[..., None], row: int, times: Floats, tiles: Floats, out: Floats) -> None:
    from mcgen.kernels import grouped

    counts = np.empty((len(tiles), times.size, LANES))
    grouped.count_groups(times, tiles, counts)
    solve(row, times, counts, out)


def _evaluator(result: str, values: Values) -> Evaluator:
    from mcgen.kernels import grouped

    solve = grouped.least_squares if values.get("method") == "least_squares" else grouped.fit
    times = np.array([0.0, *numbers_in("inspections", values["inspections"])])
    return on_times(_on_groups, solve, getattr(grouped, result), times)


def _model(values: Values) -> Law:
    return law({"distribution": "lfr", "alpha": values["alpha"], "beta": values["beta"]})


_INSPECTIONS = Parameter("inspections", _inspections, listed=True)
_RATE = Nuisance("alpha", functools.partial(_evaluator, "EXPONENTIAL_RATE"))

register(
    Statistic(
        name="lfr_lrt",
        summary="likelihood ratio of the LFR to the exponential, on grouped data",
        parameters=(_INSPECTIONS, Parameter("alpha", positive, None), NUISANCE),
        tail="upper",
        settle=_RATE.estimate_if_missing,
        null=lambda values: builtin("exponential", scale=1 / values["alpha"]),
        evaluator=functools.partial(_evaluator, "LIKELIHOOD_RATIO"),
        hypotheses=lambda _values, _tail: (
            "the hazard is constant (beta = 0)",
            "it rises linearly (beta > 0)",
        ),
        nuisance=_RATE,
    )
)
for _name in "alpha", "beta":
    register(
        Statistic(
            name=f"lfr_{_name}",
            summary=f"estimate of the LFR's {_name}, on grouped data",
            parameters=(
                _INSPECTIONS,
                Parameter("alpha", non_negative, 1.0),
                Parameter("beta", non_negative),
                Parameter("method", choice("mle", "least_squares"), "mle"),
            ),
            tail=None,
            null=_model,
            evaluator=functools.partial(_evaluator, _name.upper()),
            truth=operator.itemgetter(_name),
        )
    )
