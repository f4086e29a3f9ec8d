"""Tests of whether two samples differ. The first follows `distribution`, and the second an alternative, if any."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import ParameterError
from mcgen.base.sample import Evaluator, Sample
from mcgen.compiler.primitives import Numeric
from mcgen.laws.law import law
from mcgen.laws.model import Model
from mcgen.laws.registry import FAMILIES
from mcgen.procedures import hypotheses
from mcgen.procedures.cell import Cell, Statement
from mcgen.procedures.formula import FLAGS, Formula, Split
from mcgen.procedures.registry import register
from mcgen.procedures.roles import Test

# Each permutation costs the cube of their number.
_MOST_GROUPS = 100


def _flags(samples: Sample) -> Floats:
    return np.ones_like(samples.time) if samples.failed is None else samples.failed


def _weighted_logrank(power: int, n: int, n_y: int, samples: Sample, out: Floats) -> None:
    """The weight of a time is that power of the number at risk."""
    from mcgen.kernels.ranks import logrank

    logrank(n, np.arange(1.0, n + n_y + 1) ** power, True, samples.time, _flags(samples), out)


def _chi_square(power: int, sizes: tuple[int, ...], samples: Sample, out: Floats) -> None:
    from mcgen.kernels.ranks import chi_square

    chi_square(np.cumsum(sizes), np.arange(1.0, sum(sizes) + 1) ** power, samples.time, _flags(samples), out)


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


class _RankTest(Test):
    """It assumes no model, so `distribution` is only what a table draws. `rivals` words each tail's alternative."""

    parameters = (hypotheses.distribution("exponential"),)
    samples = 2
    fewest = 0

    def __init__(
        self, name: str, summary: str, kernel: Callable[..., None], rivals: dict[str, str], *columns: str
    ) -> None:
        super().__init__(name, summary)
        self.kernel, self.rivals, self.columns = kernel, rivals, columns
        self.tail = "both" if "both" in rivals else "upper"

    def state(self, words: dict[str, Any]) -> Statement:
        return Statement((law(words.pop("distribution")),))

    def evaluator(self, cell: Cell) -> Evaluator:
        return partial(self.kernel, *(group.n for group in cell.groups))

    def hypotheses(self, cell: Cell, tail: str) -> tuple[str, str]:
        which = "both" if self.samples == 2 else f"all {self.samples}"
        return f"{which} samples follow the same distribution", self.rivals[tail]


class _LogRank(_RankTest):
    """The weight of a time is that `power` of the number at risk. More than two groups give a chi-square form."""

    def __init__(self, name: str, summary: str, power: int, samples: int = 2) -> None:
        rivals = _HAZARDS if samples == 2 else {"upper": "some tend to fail sooner than others"}
        super().__init__(name, summary, partial(_weighted_logrank, power), rivals, "failed")
        self.power, self.samples = power, samples

    def for_groups(self, count: int) -> Test:
        if count > _MOST_GROUPS:
            raise ParameterError(f"{self.name} compares at most {_MOST_GROUPS} groups, not {count:,}", "by")
        return _LogRank(self.name, self.summary, self.power, count) if count > 2 else self

    def evaluator(self, cell: Cell) -> Evaluator:
        if self.samples == 2:
            return super().evaluator(cell)
        return partial(_chi_square, self.power, tuple(group.n for group in cell.groups))


class _ShapeRatio(Test):
    parameters = (hypotheses.distribution("weibull shape=1"),)
    columns = ("failed",)
    samples = 2
    fits_apart = True

    def state(self, words: dict[str, Any]) -> Statement:
        return Statement((law(words.pop("distribution")),), Model(FAMILIES["weibull"]))

    def evaluator(self, cell: Cell) -> Evaluator:
        return Formula.of(Split.of(_shape_ratio, FLAGS, cell), {}, cell, takes_flags=True).traced()

    def hypotheses(self, cell: Cell, tail: str) -> tuple[str, str]:
        rivals = {"lower": "the first shape is smaller", "upper": "the first shape is larger"}
        return "both samples are Weibull, with one shape and any scales", rivals.get(
            tail, "their shapes differ"
        )


_SOONER, _LATER = "the first sample tends to fail sooner", "the first sample tends to fail later"
_HAZARDS = {"both": "one sample tends to fail sooner than the other", "lower": _LATER, "upper": _SOONER}
register(
    _LogRank("logrank", "Log-rank test of two samples or more (Mantel 1966)", 0),
    _LogRank("gehan", "Log-rank test weighted by the number at risk (Gehan 1965)", 1),
    _RankTest(
        "mann_whitney",
        "Share of the pairs with x > y (Mann and Whitney 1947)",
        _mann_whitney,
        _HAZARDS | {"lower": _SOONER, "upper": _LATER},
    ),
    _RankTest(
        "smirnov",
        "Largest gap between two empirical distribution functions (Smirnov 1939)",
        _smirnov,
        {"upper": "their distributions differ"},
    ),
    _ShapeRatio("shape_ratio", "Ratio of two fitted Weibull shapes (Thoman and Bain 1969)"),
)
