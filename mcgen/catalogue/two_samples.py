"""Tests of whether two samples differ. The first follows `distribution`, and the second an alternative, if any."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mcgen.censoring.stated import N_Y
from mcgen.distributions.law import distribution_text, law
from mcgen.estimation import Value
from mcgen.parameters import Parameter
from mcgen.statistics.definition import Statistic
from mcgen.statistics.formula import formula
from mcgen.statistics.nuisance import FreeFamily
from mcgen.statistics.registry import register
from mcgen.statistics.two_samples import CENSORED_PAIR

SAME_LAW = "both samples follow the same distribution"


class RiskTable(NamedTuple):
    """At each pooled time, the units at risk and the failures: of both samples, and of x."""

    at_risk: Value
    at_risk_x: Value
    failures: Value
    failures_x: Value


def risk_table(x: Value, y: Value, failed_x: Value = None, failed_y: Value = None) -> RiskTable:
    """Of some tied times, the first has all their failures."""
    from mcgen.compiler.tracing.stages import through_kernel
    from mcgen.kernels import ranks

    units = len(x) + len(y)
    failed = np.ones(units) if failed_x is None else np.concatenate([failed_x, failed_y])
    table = through_kernel(ranks.risk_table, 3 * units, np.concatenate([x, y]), failed, settings=(len(x),))
    return RiskTable(np.arange(units, 0.0, -1), table[:units], table[units : 2 * units], table[2 * units :])


def _weighted_logrank(table: RiskTable, weight: Value) -> Value:
    """x's failures less those expected, over their standard deviation. Data that cannot differ give 0."""
    at_risk, at_risk_x, failures, failures_x = table
    share = at_risk_x * (1 / at_risk)
    excess = np.sum(weight * (failures_x - failures * share))
    spread = failures * (at_risk - failures) * at_risk_x * (at_risk - at_risk_x)
    variance = np.sum(spread * (weight**2 / at_risk**2 / np.maximum(at_risk - 1, 1)))
    return np.where(variance > 0, excess / np.sqrt(variance), 0.0)


def logrank(x: Value, y: Value, failed_x: Value, failed_y: Value) -> Value:
    """Log-rank test of two samples (Mantel 1966)."""
    return _weighted_logrank(risk_table(x, y, failed_x, failed_y), 1.0)


def gehan(x: Value, y: Value, failed_x: Value, failed_y: Value) -> Value:
    """Log-rank test weighted by the number at risk (Gehan 1965)."""
    table = risk_table(x, y, failed_x, failed_y)
    return _weighted_logrank(table, table.at_risk)


def mann_whitney(x: Value, y: Value) -> Value:
    """Share of the pairs with x > y (Mann and Whitney 1947)."""
    _, at_risk_x, failures, failures_x = risk_table(x, y)
    return np.sum((failures - failures_x) * (at_risk_x - failures_x / 2)) / (len(x) * len(y))


def smirnov(x: Value, y: Value) -> Value:
    """Largest gap between two empirical distribution functions (Smirnov 1939)."""
    at_risk, at_risk_x, failures, _ = risk_table(x, y)
    gaps = np.abs(at_risk_x * len(y) - (at_risk - at_risk_x) * len(x))
    return np.where(failures > 0, gaps, 0.0).max() / (len(x) * len(y))


def shape_ratio(x: Value, y: Value, failed_x: Value, failed_y: Value) -> Value:
    """Ratio of two fitted Weibull shapes (Thoman and Bain 1969)."""
    from mcgen.estimation.mle import estimate

    return estimate("weibull", x, failed_x).shape / estimate("weibull", y, failed_y).shape


def _test(
    function: Callable[..., Value], rivals: dict[str, str], null: str = SAME_LAW, law_of: str = "exponential"
) -> Statistic:
    """`rivals` words the alternative for each tail that may reject."""
    takes_flags = "failed_x" in inspect.signature(function).parameters
    return Statistic(
        name=function.__name__,
        summary=str(function.__doc__).removesuffix("."),
        parameters=(
            Parameter("distribution", distribution_text, law_of),
            *(CENSORED_PAIR if takes_flags else [N_Y]),
        ),
        fewest=0,
        tail="both" if "both" in rivals else "upper",
        null=lambda values: law(values["distribution"]),
        evaluator=partial(formula, function),
        hypotheses=lambda _values, tail: (null, rivals[tail]),
        positive=False,
    )


_SOONER, _LATER = "the first sample tends to fail sooner", "the first sample tends to fail later"
_EITHER = "one sample tends to fail sooner than the other"
RANK_TESTS = (
    _test(logrank, {"both": _EITHER, "lower": _LATER, "upper": _SOONER}),
    _test(gehan, {"both": _EITHER, "lower": _LATER, "upper": _SOONER}),
    _test(mann_whitney, {"both": _EITHER, "lower": _SOONER, "upper": _LATER}),
    _test(smirnov, {"upper": "their distributions differ"}),
)
_SHAPES = _test(
    shape_ratio,
    {
        "both": "their shapes differ",
        "lower": "the first shape is smaller",
        "upper": "the first shape is larger",
    },
    "both samples are Weibull, with one shape and any scales",
    "weibull shape=1",
)
for _each in (
    *RANK_TESTS,
    replace(_SHAPES, fewest=2, positive=True, fitted_family=lambda _: FreeFamily("weibull")),
):
    register(_each)
