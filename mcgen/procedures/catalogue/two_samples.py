"""Tests of whether two samples differ. The first follows `distribution`, and the second an alternative, if any."""

from collections.abc import Callable
from functools import partial

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.parameters import Parameter, Values
from mcgen.base.sample import Sample
from mcgen.compiler.primitives import Numeric
from mcgen.designs.stated import N_Y
from mcgen.laws.law import Law, distribution_text, law
from mcgen.procedures.definition import Statistic
from mcgen.procedures.formula import Formula
from mcgen.procedures.nuisance import FreeFamily
from mcgen.procedures.registry import register
from mcgen.procedures.two_samples import CENSORED_PAIR, FLAGS

SAME_LAW = "both samples follow the same distribution"


def _flags(samples: Sample) -> Floats:
    return np.ones_like(samples.time) if samples.failed is None else samples.failed


def _weighted_logrank(power: int, n: int, n_y: int, samples: Sample, out: Floats) -> None:
    """The weight of a time is that power of the number at risk."""
    from mcgen.kernels.ranks import logrank

    logrank(n, np.arange(1.0, n + n_y + 1) ** power, True, samples.time, _flags(samples), out)


def _mann_whitney(n: int, n_y: int, samples: Sample, out: Floats) -> None:
    """Gehan's sum counts the pairs with x < y, less those with x > y."""
    from mcgen.kernels.ranks import logrank

    logrank(n, np.arange(1.0, n + n_y + 1), False, samples.time, _flags(samples), out)
    out[...] = (n * n_y - np.rint(out)) / (2 * n * n_y)


def _smirnov(n: int, n_y: int, samples: Sample, out: Floats) -> None:
    from mcgen.kernels.ranks import largest_gap

    largest_gap(n, samples.time, _flags(samples), out)
    out /= n * n_y


def _shape_ratio(x: Numeric, y: Numeric, failed_x: Numeric, failed_y: Numeric) -> Numeric:
    from mcgen.fitting.mle import estimate

    return estimate("weibull", x, failed_x).shape / estimate("weibull", y, failed_y).shape


def _rank_test(
    name: str, summary: str, evaluate: Callable[..., None], rivals: dict[str, str], censored: bool = False
) -> Statistic:
    """`evaluate` is an evaluator that first takes both sizes. `rivals` words the alternative for each tail."""
    return Statistic(
        name=name,
        summary=summary,
        parameters=(
            Parameter("distribution", distribution_text, "exponential"),
            *(CENSORED_PAIR if censored else [N_Y]),
        ),
        fewest=0,
        ordered=True,
        tail="both" if "both" in rivals else "upper",
        null=_null,
        evaluator=lambda values: partial(evaluate, values["n"], values["n_y"]),
        hypotheses=lambda _values, tail: (SAME_LAW, rivals[tail]),
        positive=False,
    )


def _null(values: Values) -> Law:
    return law(values["distribution"])


_SOONER, _LATER = "the first sample tends to fail sooner", "the first sample tends to fail later"
_HAZARDS = {"both": "one sample tends to fail sooner than the other", "lower": _LATER, "upper": _SOONER}
_SHAPES = {
    "both": "their shapes differ",
    "lower": "the first shape is smaller",
    "upper": "the first shape is larger",
}

RANK_TESTS = (
    _rank_test(
        "logrank",
        "Log-rank test of two samples (Mantel 1966)",
        partial(_weighted_logrank, 0),
        _HAZARDS,
        censored=True,
    ),
    _rank_test(
        "gehan",
        "Log-rank test weighted by the number at risk (Gehan 1965)",
        partial(_weighted_logrank, 1),
        _HAZARDS,
        censored=True,
    ),
    _rank_test(
        "mann_whitney",
        "Share of the pairs with x > y (Mann and Whitney 1947)",
        _mann_whitney,
        _HAZARDS | {"lower": _SOONER, "upper": _LATER},
    ),
    _rank_test(
        "smirnov",
        "Largest gap between two empirical distribution functions (Smirnov 1939)",
        _smirnov,
        {"upper": "their distributions differ"},
    ),
)
for _test in RANK_TESTS:
    register(_test)
register(
    Statistic(
        name="shape_ratio",
        summary="Ratio of two fitted Weibull shapes (Thoman and Bain 1969)",
        parameters=(Parameter("distribution", distribution_text, "weibull shape=1"), *CENSORED_PAIR),
        ordered=True,
        tail="both",
        null=_null,
        evaluator=lambda values: Formula.of_two(_shape_ratio, FLAGS, {}, values).traced(),
        hypotheses=lambda _values, tail: (
            "both samples are Weibull, with one shape and any scales",
            _SHAPES[tail],
        ),
        fitted_family=lambda _values: FreeFamily.named("weibull"),
        positive=True,
    )
)
