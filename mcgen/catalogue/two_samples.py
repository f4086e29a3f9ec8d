"""Tests of whether two samples differ. The first follows `distribution`, and the second an alternative, if any."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from mcgen.censoring.stated import N_Y
from mcgen.compiler.primitives import Numeric
from mcgen.distributions.law import distribution_text, law
from mcgen.parameters import Parameter
from mcgen.statistics.definition import Statistic
from mcgen.statistics.formula import formula
from mcgen.statistics.nuisance import FreeFamily
from mcgen.statistics.registry import register
from mcgen.statistics.two_samples import CENSORED_PAIR

SAME_LAW = "both samples follow the same distribution"


def _pooled(
    x: Numeric, y: Numeric, failed: tuple[Numeric, Numeric] | None = None, gehan: bool = False
) -> Numeric:
    """x's failures less those expected, the variance of that, and the largest gap. See `kernels.ranks.compare`."""
    from mcgen.compiler.tracing.stages import through_kernel
    from mcgen.kernels import ranks

    flags = np.concatenate(failed) if failed else np.ones(len(x) + len(y))
    return through_kernel(ranks.compare, 3, np.concatenate([x, y]), flags, settings=(len(x), gehan))


def _standardised(excess: Numeric, variance: Numeric) -> Numeric:
    """Samples that cannot differ, such as those without a failure, give 0."""
    return np.where(variance > 0, excess / np.sqrt(variance), 0.0)


def logrank(x: Numeric, y: Numeric, failed_x: Numeric, failed_y: Numeric) -> Numeric:
    """Log-rank test of two samples (Mantel 1966)."""
    excess, variance, _ = _pooled(x, y, (failed_x, failed_y))
    return _standardised(excess, variance)


def gehan(x: Numeric, y: Numeric, failed_x: Numeric, failed_y: Numeric) -> Numeric:
    """Log-rank test weighted by the number at risk (Gehan 1965)."""
    excess, variance, _ = _pooled(x, y, (failed_x, failed_y), gehan=True)
    return _standardised(excess, variance)


def mann_whitney(x: Numeric, y: Numeric) -> Numeric:
    """Share of the pairs with x > y (Mann and Whitney 1947)."""
    pairs = len(x) * len(y)
    sooner_less_later = _pooled(x, y, gehan=True)[0]  # Gehan's excess counts pairs.
    return (pairs - sooner_less_later) / (2 * pairs)


def smirnov(x: Numeric, y: Numeric) -> Numeric:
    """Largest gap between two empirical distribution functions (Smirnov 1939)."""
    return _pooled(x, y, gehan=True)[2] / (len(x) * len(y))


def shape_ratio(x: Numeric, y: Numeric, failed_x: Numeric, failed_y: Numeric) -> Numeric:
    """Ratio of two fitted Weibull shapes (Thoman and Bain 1969)."""
    from mcgen.estimation.mle import estimate

    return estimate("weibull", x, failed_x).shape / estimate("weibull", y, failed_y).shape


def _test(
    function: Callable[..., Numeric],
    rivals: dict[str, str],
    null: str = SAME_LAW,
    law_of: str = "exponential",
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
        ordered=True,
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
    replace(_SHAPES, fewest=2, positive=True, fitted_family=lambda _: FreeFamily.named("weibull")),
):
    register(_each)
