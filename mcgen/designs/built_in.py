"""The built-in designs that are written as functions. Each class says what else is known of its functions.

With r units at risk, the cumulative hazard rises by a standard exponential over r to the next failure (Renyi).
A design that reads a clock must call that setting `time`.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from mcgen.base.arrays import Floats, Integers
from mcgen.base.errors import McgenError, ParameterError
from mcgen.base.parameters import Values
from mcgen.base.sample import Column, Sample
from mcgen.designs.design import Design
from mcgen.designs.registry import design
from mcgen.designs.schemes import Progressive, Stopped
from mcgen.designs.written import Written

if TYPE_CHECKING:
    from numpy.random import Generator

    from mcgen.designs.lives import Lives

# The survival at a cumulative hazard of 745 is less than any float.
_MOST_RECORDS_OF_ONE = 500


class _Withdrawals(Written):
    """A progressive plan, in which a clock or groups have a part."""

    usual_columns = ("failed",)

    @property
    def plan(self) -> Progressive:
        return Progressive(dict(self.items)["removals"])

    @property
    def pivotal(self) -> bool:  # type: ignore[override]
        return "time" not in self.settings

    @property
    def units(self) -> int:
        return self.plan.units

    def most_failures(self, n: int) -> int:
        return self.plan.most_failures(n)


class _Adaptive(_Withdrawals):
    def survivors(self, failures: Floats, count: int, last: float) -> Floats:
        planned = self.plan.survivors(failures, count, last)
        return np.where(planned > self.settings["time"], failures[-1], planned)


class _Progressive(_Withdrawals):
    @classmethod
    def of(cls, title: str, values: Values, *code: Any) -> Design:
        """The plain plan has a kernel, which draws its failures only."""
        return Progressive(values["removals"]) if len(values) == 1 else super().of(title, values, *code)

    def survivors(self, failures: Floats, count: int, last: float) -> Floats:
        removals, time = self.plan.removals, self.settings.get("time", np.inf)
        if failures.size >= len(removals) or time == np.inf:
            withdrawn = self.plan.survivors(failures, count, last)
        else:
            withdrawn = np.repeat(failures, removals[: failures.size])
        left = self.units - failures.size - withdrawn.size
        return np.append(withdrawn, Stopped(time=time).survivors(failures, left, last))

    def arranged(self, values: Floats) -> Sample:
        left = self.survivors(np.sort(values), 0, 0.0)
        failed = np.arange(self.units) < values.size
        return _in_groups(np.append(values, left), failed, self.settings["group"])


def _with_survivors(x: Column, failed: Column, survivors: Column, entry: Column = None) -> Sample:
    """Beside each row, a row for so many further units that were still working then."""
    ones, twice = np.ones(len(x)), np.tile(np.arange(len(x)), 2)
    return Sample(
        x[twice],
        np.concatenate([failed, ones < 0]),
        count=np.concatenate([ones, ones * survivors]),
        entry=None if entry is None else entry[twice],
    )


def _in_groups(x: Column, failed: Column, group: int) -> Sample:
    return _with_survivors(x, failed, group - 1) if group > 1 else Sample(x, failed)


def _planned(removals: Integers) -> Column:
    """For each unit in the order of leaving, whether it fails."""
    return np.isin(np.arange(removals.size + removals.sum()), np.cumsum(removals + 1) - removals - 1)


@design(_kind=_Progressive)
def progressive(
    rng: "Generator", law: "Lives", n: int, removals: Integers, time: float | None = None, group: int = 1
) -> Sample:
    """Withdraws `removals[i]` items at failure i, and stops at `time` if that comes first (Kundu and Joarder 2006).

    An item is a `group` of units, and leaves at the first failure among them (Wu and Kus 2009).
    """
    failed = _planned(removals)
    x = law.at_hazard(np.cumsum(failed * rng.standard_exponential(n) / (group * np.arange(n, 0, -1))))
    if time is not None:
        x, failed = np.minimum(x, time), failed & (x <= time)
    return _in_groups(x, failed, group)


@design(_kind=_Adaptive)
def adaptive(rng: "Generator", law: "Lives", n: int, removals: Integers, time: float) -> Sample:
    """A failure after `time` withdraws nobody, and all survivors leave at the last (Ng, Kundu and Chan 2009)."""
    planned, steps = _planned(removals), rng.standard_exponential(n) / np.arange(n, 0, -1)
    would_fail = planned | (np.cumsum(planned * steps) > -law.logsf(time))
    failed = would_fail & (np.cumsum(would_fail) <= removals.size)
    return Sample(law.at_hazard(np.cumsum(failed * steps)), failed)


def _record_rows(x: Column, k: int) -> Sample:
    """Each record and k - 1 larger values are known to have passed the record before."""
    entry = np.concatenate([[0.0], x[:-1]])
    return _with_survivors(x, np.ones(len(x), bool), k - 1, entry) if k > 1 else Sample(x, entry=entry)


class _Records(Written):
    pivotal = True

    def most_failures(self, n: int) -> int:
        if n > (most := _MOST_RECORDS_OF_ONE * self.settings.get("k", 1)):
            raise ParameterError(f"{self} takes n of at most {most:,}, not {n:,}", "n")
        return n

    def arranged(self, values: Floats) -> Sample:
        if (np.diff(values) < 0).any():
            raise McgenError("upper records rise, and these values do not; give the records alone, in order")
        if values[0] <= 0:
            raise McgenError("a fit takes only positive records; add a constant to them all")
        return _record_rows(values, self.settings.get("k", 1))


@design(_kind=_Records)
def records(rng: "Generator", law: "Lives", n: int, k: int = 1) -> Sample:
    """The first n values that the k-th largest of an endless sequence takes (Dziubdziela and Kopocinski 1976)."""
    return _record_rows(law.at_hazard(np.cumsum(rng.standard_exponential(n)) / k), k)


def _ranked_rows(x: Column, size: int) -> Sample:
    """A measured unit failed at x. Those that were ranked below it failed before, and the others later."""
    ones, below = np.ones(len(x)), np.arange(len(x)) % size
    return Sample(
        np.concatenate([x, -np.inf * ones, x]),
        upper=np.concatenate([x, x, np.inf * ones]),
        count=np.concatenate([ones, below, size - 1 - below]),
    )


class _RankedSets(Written):
    pivotal = True

    def arranged(self, values: Floats) -> Sample:
        return _ranked_rows(values, self.settings["size"])


@design(_kind=_RankedSets)
def ranked_sets(rng: "Generator", law: "Lives", n: int, size: int) -> Sample:
    """Measures in turn the least of a set of `size` units, the second of another, and so on (McIntyre 1952)."""
    taken = np.arange(size) <= np.arange(n)[:, None] % size
    hazards = (rng.standard_exponential((n, size)) * (taken / np.arange(size, 0, -1))).sum(axis=1)
    return _ranked_rows(law.at_hazard(hazards), size)
