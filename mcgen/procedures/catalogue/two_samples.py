"""Tests of whether samples differ. The first follows `distribution`, and the last an alternative, if any."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mcgen.base.arrays import Floats, Integers
from mcgen.base.errors import ParameterError
from mcgen.base.sample import Evaluator, Sample
from mcgen.compiler.primitives import Numeric
from mcgen.laws.law import law
from mcgen.laws.model import Model
from mcgen.laws.registry import FAMILIES
from mcgen.procedures import hypotheses
from mcgen.procedures.cell import Cell, Statement
from mcgen.procedures.fits import Fitter
from mcgen.procedures.formula import formula
from mcgen.procedures.registry import register
from mcgen.procedures.roles import Test

# Each permutation costs the cube of their number.
_MOST_GROUPS = 100
_SOONER, _LATER = "the first sample tends to fail sooner", "the first sample tends to fail later"
_HAZARDS = {"both": "one sample tends to fail sooner than the other", "lower": _LATER, "upper": _SOONER}


def _logrank(power: int, ends: Integers, time: Floats, failed: Floats, out: Floats) -> None:
    """The weight of a time is that power of the number at risk. More than two groups give a chi-square form."""
    from mcgen.kernels.ranks import chi_square, logrank

    weights = np.arange(1.0, ends[-1] + 1) ** power
    if len(ends) == 2:
        logrank(int(ends[0]), weights, True, time, failed, out)
    else:
        chi_square(ends, weights, time, failed, out)


def _mann_whitney(ends: Integers, time: Floats, failed: Floats, out: Floats) -> None:
    """Gehan's sum counts the pairs with x < y, less those with x > y."""
    from mcgen.kernels.ranks import logrank

    logrank(int(ends[0]), np.arange(1.0, ends[1] + 1), False, time, failed, out)
    pairs = ends[0] * (ends[1] - ends[0])
    out[...] = (pairs - np.rint(out)) / (2 * pairs)


def _smirnov(ends: Integers, time: Floats, failed: Floats, out: Floats) -> None:
    from mcgen.kernels.ranks import largest_gap

    largest_gap(int(ends[0]), time, failed, out)
    out /= ends[0] * (ends[1] - ends[0])


class _RankTest(Test):
    """It assumes no model, so `distribution` is only what a table draws. Its `kernel` is told where groups end."""

    parameters = (hypotheses.distribution("exponential"),)
    samples, fewest, warps_badly = 2, 0, True
    kernel: Callable[..., None]

    def state(self, words: dict[str, Any]) -> Statement:
        return Statement((law(words.pop("distribution")),))

    def evaluator(self, cell: Cell) -> Evaluator:
        return partial(self._evaluate, np.cumsum([group.n for group in cell.groups]))

    def _evaluate(self, ends: Integers, stack: Sample, out: Floats) -> None:
        self.kernel(ends, stack.time, np.ones_like(stack.time) if stack.failed is None else stack.failed, out)


class _LogRank(_RankTest):
    columns, rivals = ("failed",), _HAZARDS

    def for_groups(self, count: int) -> Test:
        if count > _MOST_GROUPS:
            raise ParameterError(f"{self.name} compares at most {_MOST_GROUPS} groups, not {count:,}", "by")
        if count <= 2:
            return self
        rivals = {"upper": "some tend to fail sooner than others"}
        return _LogRank(
            self.name, self.summary, kernel=self.kernel, samples=count, tail="upper", rivals=rivals
        )


def _shape_ratio(x: Numeric, failed: Numeric, n: int) -> Numeric:
    fit = Fitter(Model(FAMILIES["weibull"]))
    return fit(x[:n], failed[:n]).shape / fit(x[n:], failed[n:]).shape


class _ShapeRatio(Test):
    parameters = (hypotheses.distribution("weibull shape=1"),)
    columns, samples, fits_apart = ("failed",), 2, True

    def state(self, words: dict[str, Any]) -> Statement:
        return Statement((law(words.pop("distribution")),), Model(FAMILIES["weibull"]))

    def evaluator(self, cell: Cell) -> Evaluator:
        return formula(_shape_ratio, cell)

    def hypotheses(self, cell: Cell, tail: str) -> tuple[str, str]:
        rival = f"the first shape {hypotheses.RELATIONS[tail]} the second"
        return "both samples are Weibull, with one shape and any scales", rival


register(
    _LogRank("logrank", "Log-rank test of two samples or more (Mantel 1966)", kernel=partial(_logrank, 0)),
    _LogRank(
        "gehan", "Log-rank test weighted by the number at risk (Gehan 1965)", kernel=partial(_logrank, 1)
    ),
    _RankTest(
        "mann_whitney",
        "Share of the pairs with x > y (Mann and Whitney 1947)",
        kernel=_mann_whitney,
        rivals=_HAZARDS | {"lower": _SOONER, "upper": _LATER},
    ),
    _RankTest(
        "smirnov",
        "Largest gap between two empirical distribution functions (Smirnov 1939)",
        kernel=_smirnov,
        tail="upper",
        rivals={"upper": "their distributions differ"},
    ),
    _ShapeRatio("shape_ratio", "Ratio of two fitted Weibull shapes (Thoman and Bain 1969)"),
)
