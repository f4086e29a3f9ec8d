"""Units that were each watched from one age to another. It stands in for data whose design has no name."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from mcgen.base.arrays import LANES, Floats, Integers, State, to_tiles
from mcgen.base.sample import Filler, Sample
from mcgen.designs.design import Design, OwnLaws
from mcgen.laws.law import Law

_MOST_COHORTS, _CANDIDATES = 150, 16


def _ends(entry: Floats, time: Floats, failed: NDArray[np.bool_], count: Floats) -> Floats:
    """When each row would have left. One that failed takes after a survivor that outlasted it, and entered nearest."""
    ends, order = np.where(failed, np.inf, time), np.flatnonzero(~failed)[np.argsort(time[~failed])]
    rows = np.flatnonzero(failed & (time <= time[order].max(initial=-np.inf)))
    # A survivor also stands for the units that would have been watched as long, had they not failed.
    units = np.append(0, np.cumsum((count * np.exp(np.minimum(time - entry, 10)))[order]))
    before = units[time[order].searchsorted(time[rows])][:, None]
    # The candidates are spread evenly over those survivors. Each row tries them in an order of its own.
    shares = (np.add.outer(7 * rows, np.arange(_CANDIDATES)) % _CANDIDATES + 0.5) / _CANDIDATES
    candidates = order[units.searchsorted(before + shares * (units[-1] - before)) - 1]
    nearest = abs(entry[candidates] - entry[rows, None]).argmin(axis=1)
    ends[rows] = time[candidates[np.arange(rows.size), nearest]]
    return ends


@dataclass(frozen=True, eq=False)
class Watched(Design):
    """Cohorts of `count` units, each watched while its cumulative hazard rises from `entry` by `rise`.

    A sample has a row for the survivors of each cohort, and `slots` rows for failures. So its size does not grow
    with the number of survivors.
    """

    entry: Floats
    rise: Floats
    count: Integers
    slots: int
    label = "watched"

    @property
    def columns(self) -> tuple[str, ...]:  # type: ignore[override]
        return ("failed", "count", "entry") if self.entry.any() else ("failed", "count")

    @classmethod
    def of(cls, entry: Floats, time: Floats, failed: NDArray[np.bool_], count: Floats) -> "Watched":
        """From data whose ages are cumulative hazards. Of many rows, some stand for all, by their share of failures."""
        # Equal rows are pooled and sorted, so that the form of the data does not matter.
        order = np.lexsort(rows := np.array([failed, entry, time]))
        firsts = np.flatnonzero(np.diff(rows[:, order], prepend=-1).any(axis=0))
        count, kept = np.add.reduceat(count[order], firsts), order[firsts]
        entry, time, failed = entry[kept], time[kept], failed[kept]
        rise = _ends(entry, time, failed, count) - entry
        expected = np.cumsum(count * -np.expm1(-rise))
        if count.size > _MOST_COHORTS:
            share = expected[-1] / _MOST_COHORTS
            chosen = expected.searchsorted((np.arange(_MOST_COHORTS) + 0.5) * share)
            entry, rise, count = entry[chosen], rise[chosen], share / -np.expm1(-rise[chosen])
        (entry, rise), cohort = np.unique([entry, rise], axis=1, return_inverse=True)
        # Rounding the running total keeps the number of units.
        units = np.diff(np.cumsum(np.bincount(cohort, count)).round(), prepend=0).astype(np.int64)
        slots = int(min(units.sum(), expected[-1] + 4 * math.sqrt(expected[-1]) + 4))
        # With round numbers of rows, similar data share their kernels.
        return cls(entry, rise, units, slots + -(slots + units.size) % 16)

    def rows(self, n: int) -> int:
        return self.slots + self.count.size

    def _fill(self, own: OwnLaws, state: State, stack: Sample) -> None:
        rng, samples, cohorts = np.random.default_rng(state.ravel()), len(stack.time) * LANES, self.count.size
        state[...] = rng.integers(2**63, size=state.shape)
        chances = -np.expm1(-self.rise)
        upto = np.minimum(rng.binomial(self.count, chances, (samples, cohorts)).cumsum(axis=1), self.slots)
        failures = np.diff(upto, prepend=0, append=self.slots)  # The last column has the empty slots.
        cohort = np.tile(np.arange(cohorts + 1), samples).repeat(failures.ravel()).reshape(samples, -1)
        used, cohort = cohort < cohorts, cohort % cohorts
        lives = self.entry[cohort] - np.log1p(-rng.random(cohort.shape) * chances[cohort])
        each = np.ones((samples, 1))
        left = self.entry + np.where(self.rise < np.inf, self.rise, 1.0)  # No unit outlasts an endless watch.
        stack.time[...] = to_tiles(np.hstack([lives, each * left]))
        stack.count[...] = to_tiles(np.hstack([used, self.count - failures[:, :-1]]))
        stack.failed[...] = (np.arange(self.rows(0)) < self.slots)[:, None]
        own(stack.time)
        if stack.entry is not None:
            stack.entry[...] = abs(to_tiles(np.hstack([self.entry[cohort], each * self.entry])))  # Never -0.
            own(stack.entry)

    def filler(self, law: Law, n: int, own: OwnLaws | None = None) -> Filler:
        assert own, "it is drawn only from fitted laws"
        return partial(self._fill, own)
