"""The experiment behind the data of a fit. It decides whether intervals can be exact, and what resamples repeat."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcgen.analyses.life_tests import inspected, life_test, under_rows
from mcgen.base.arrays import Integers
from mcgen.base.errors import McgenError, listed
from mcgen.base.parameters import MOST_N
from mcgen.data.lifetimes import Lifetimes
from mcgen.designs import notation
from mcgen.designs.design import COMPLETE, Design, Group
from mcgen.designs.observed import Observed
from mcgen.designs.schemes import Stopped, TypeTwo
from mcgen.designs.written import Written
from mcgen.laws.law import Law

# Groups that are smaller than this on average, or more, are values of a measurement, not tests of their own.
_FEWEST_UNITS, _MOST_GROUPS = 4, 200
# Above this many units, a calibration of the MLE counts the survivors instead of listing them.
_MOST_LISTED = 500
# Unasked, no calibration draws more units than this with covariates, or with inspections.
_MOST_WITH_COVARIATES, _MOST_INSPECTED = 2000, 100_000


def _designed(data: Lifetimes, censoring: object, censored: int | None) -> tuple[Lifetimes, Design, str]:
    """The data with every survivor in its place; the design that is stated or that they show; and its words.

    The base class `Design` stands for one that has no name.
    """
    whole = data.with_censored(censored)
    summary = whole.summary
    if censoring is None and (summary.late or summary.in_intervals or not summary.failures):
        kinds = {"late entries": summary.late, "inspections": summary.in_intervals}
        words = " and ".join(kind for kind, units in kinds.items() if units)
        return whole, Design(), f"{words or 'survivors only'}, independent of the lifetimes"
    if censoring is None and summary.units > MOST_N:  # Too many to list one by one.
        last = whole.time[whole.exact & (whole.count > 0)].max()
        if not summary.censored:
            return whole, COMPLETE, "none"
        if (whole.time[whole.survived & (whole.count > 0)] == last).all():
            return whole, TypeTwo(summary.failures), f"Type-II, stopped at the last failure, {last:g}"
        return whole, Design(), "independent of the lifetimes"
    if censoring is not None and (stated := under_rows(whole, censoring, data.summary.censored > 0)):
        return *stated, stated[1].label
    test = life_test(data, "a fit under a stated scheme", censoring, censored)
    if censoring is not None and not data.summary.censored:
        ones = np.ones(test.survivors.size, np.int64)
        survivors = Lifetimes(test.survivors, upper=ones * np.inf, count=ones, rows=ones + data.rows[-1])
        whole = replace(data, entry=None).joined(survivors)
    return whole, test.design, test.words


@dataclass(frozen=True, eq=False)
class Experiment:
    """Data as they were `given`, with the scheme and the number of further survivors that the user has stated.

    Units that share their covariates are a group. A stated scheme holds for each group.
    """

    given: Lifetimes
    censoring: object = None
    censored: int | None = None

    @cached_property
    def _pooled(self) -> tuple[Lifetimes, Design, str]:
        return _designed(self.given, None if self.given.covariates else self.censoring, self.censored)

    @cached_property
    def data(self) -> Lifetimes:
        """With every survivor in its place. Those that contradict a stated scheme are refused."""
        if self.censoring is None:
            return self.given.with_censored(self.censored)
        if self.given.covariates:
            _ = self.designs
        return self._pooled[0]

    @property
    def design(self) -> Design:
        """That of all the units together."""
        return self._pooled[1]

    @property
    def units(self) -> int:
        return self.design.units or self.data.summary.units

    @cached_property
    def alike(self) -> list[Integers]:
        """The rows of each group, in the order of their first ones."""
        table = np.column_stack([*(self.given.covariates or {}).values()])
        _, firsts, which = np.unique(table, axis=0, return_index=True, return_inverse=True)
        order = np.argsort(firsts[which.ravel()], kind="stable")
        parts = np.split(order, np.flatnonzero(np.diff(which.ravel()[order])) + 1)
        return [rows for rows in parts if self.given.count[rows].any()]

    @property
    def has_large_groups(self) -> bool:
        return len(self.alike) <= min(_MOST_GROUPS, self.given.summary.units / _FEWEST_UNITS)

    def _of_group(self, group: Lifetimes) -> Design:
        if self.censoring is None and self.data.summary.in_intervals:
            return inspected(group).design
        if self.censoring is None:
            return life_test(group, "resampling").design
        whole, design, _ = _designed(group, self.censoring, None)
        if whole.summary != group.summary:
            raise McgenError(
                f"under {design}, a group of {group.summary} stands for {whole.summary}. With covariates or "
                "groups, the data must have all those rows"
            )
        return design

    @cached_property
    def designs(self) -> list[Design]:
        """What resamples repeat: one design for all units, or one for each group. Data that have none are refused."""
        data = self.given
        if not data.covariates:
            return [self._of_group(self.data) if self.censoring is None else self.design]
        if self.censoring is not None:
            stated = under_rows(data, self.censoring)
            if stated and isinstance(design := stated[1], Written):
                if set(data.covariates) <= set(design.columns):
                    return [design]
                raise McgenError(
                    f"with covariates or groups, {design} must give each row's covariates, to a law of your own "
                    "that has them. Or give all the rows, and no design"
                )
        elif not data.summary.in_intervals:
            pooled = life_test(data, "resampling")
            if isinstance(pooled.design, Stopped) or not data.summary.censored:
                return [pooled.design] * len(self.alike)
            if not self.has_large_groups:
                return [Observed.estimated(pooled.sample)] * len(self.alike)
        return [self._of_group(replace(data, covariates=None).at(rows)) for rows in self.alike]

    def groups(self, law: Law) -> tuple[Group, ...]:
        """The experiment under a law. Each group keeps its covariates, unless the design draws those."""
        first, columns = self.designs[0], self.given.covariates or {}
        if columns.keys() <= set(first.columns):
            return (Group(first.units or self.data.summary.units, first, law),)
        sizes = (int(self.given.count[rows].sum()) for rows in self.alike)
        laws = (law.at(**{k: float(each[rows[0]]) for k, each in columns.items()}) for rows in self.alike)
        return tuple(map(Group, sizes, self.designs, laws))

    @property
    def is_watched(self) -> bool:
        """Whether a calibration of the MLE watches each unit over its own period, in place of repeating a design."""
        design, summary = self.design, self.data.summary
        if self.data.covariates or summary.in_intervals:
            return False
        is_long = design.columns == ("failed",) and summary.units > max(_MOST_LISTED, 2 * summary.failures)
        by_clock = isinstance(design, Observed) or (isinstance(design, Stopped) and not design.failures)
        return type(design) is Design or is_long or by_clock

    @cached_property
    def why_not_calibrated(self) -> str:
        """Why the MLE's intervals are not calibrated unasked, if they are not."""
        summary = self.data.summary
        most = _MOST_WITH_COVARIATES if self.data.covariates else _MOST_INSPECTED
        if (self.data.covariates or summary.in_intervals) and summary.units > most:
            return f"drawing more than {most:,} such units again would take long"
        try:
            _ = self.is_watched or self.designs
        except McgenError:
            return "the data do not show how long, or when, each unit would have been watched"
        return ""

    @property
    def words(self) -> str:
        summary = self.data.summary
        is_plain = type(self.design) is Design or not summary.censored or summary.units > MOST_N
        if not self.data.covariates or (self.censoring is None and is_plain):
            return self._pooled[2]
        words = self.designs[0].words
        if len(set(self.designs)) > 1:
            names = dict.fromkeys(each.name for each in self.designs)
            words = f"each group's own: {listed(name if name == 'none' else notation.title(name) for name in names)}"
        return f"{words} (inferred from where the survivors stand)" if self.censoring is None else words
