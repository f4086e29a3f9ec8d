"""Designs that stand in for the unknown one behind some data: random censoring, and cohorts under watch."""

import hashlib
import math
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from mcgen.base.arrays import LANES, Floats, Integers, State, to_tiles
from mcgen.base.parameters import rounded
from mcgen.base.sample import Filler, Sample
from mcgen.compiler.primitives import Numeric
from mcgen.designs.design import Design, OwnLaws
from mcgen.laws.law import Law

_MOST_COHORTS, _CANDIDATES = 150, 16


def kaplan_meier(ended: Numeric) -> Numeric:
    """The distribution function just after each unit, of the event that `ended` flags. It can be traced."""
    return 1 - np.cumprod(1 - ended * (1 / np.arange(len(ended), 0, -1)))


def randomly_censored(law: Law, own: OwnLaws | None, limits: tuple[Floats | None, bool, float]) -> Filler:
    """`limits` state the law of the censoring times, as `draw_hazards_and_limits` takes it."""
    from mcgen.kernels.censoring import censor_and_sort, draw_hazards_and_limits
    from mcgen.laws.sampling import at_hazards

    draw, to_values = partial(draw_hazards_and_limits, *limits), own or at_hazards(law)

    def fill(state: State, stack: Sample) -> None:
        draw(state, stack.time, stack.failed)
        to_values(stack.time)
        censor_and_sort(stack.time, stack.failed)

    return fill


@dataclass(frozen=True)
class Observed(Design):
    """Random censoring as a data set shows it.

    A censoring time is `times[i]` or less with chance `upto[i]`, and its distribution function is linear between.
    """

    digest: str
    times: Floats = field(compare=False)
    upto: Floats = field(compare=False)
    planned = False
    words = "random, independent of the lifetimes"

    @classmethod
    def of(cls, times: Floats, upto: Floats) -> "Observed":
        return cls(hashlib.sha256(times.tobytes() + upto.tobytes()).hexdigest()[:16], times, upto)

    @classmethod
    def estimated(cls, sample: Sample) -> "Observed":
        """Kaplan and Meier's curve of the censoring times of a sorted sample, interpolated and closed.

        Left open, it lets resamples fail far beyond the data, and a test of fit then seldom rejects. So after a
        last failure it ends one step later, where censoring times are as much sparser than units as they are
        fewer. Under light censoring that is far away.
        """
        times, failed = sample.time, sample.failed > 0
        knots, upto = times.copy(), kaplan_meier(~failed)
        upto[-1] = 1.0
        if failed[-1] and times.size > 1:
            knots[-1] += (times[-1] - times[-2]) * failed.sum() / max((~failed).sum(), 1e-6)
        return cls.of(knots, upto)

    @property
    def label(self) -> str:
        return f"random observed={self.digest}"

    def carried(self, fit: Law, law: Law) -> "Observed":
        below, above = np.maximum(fit.tails(self.times), 1e-30)
        return Observed.of(np.array([rounded(time) for time in law.quantile(below, above)]), self.upto)

    @cached_property
    def _table(self) -> Floats:
        """Censoring times at even steps of their probability."""
        from mcgen.kernels.censoring import TABLE_BITS

        return np.interp((np.arange(2**TABLE_BITS) + 0.5) / 2**TABLE_BITS, self.upto, self.times)

    def filler(self, law: Law, n: int, own: OwnLaws | None = None) -> Filler:
        return randomly_censored(law, own, (self._table, False, 1.0))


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
    with the number of survivors. Where that would be no shorter, it has no slots, and a row for each unit.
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
        if (total := int(units.sum())) <= slots + units.size:
            each = np.resize(np.arange(units.size).repeat(units), total + -total % 8)
            return cls(entry[each], rise[each], (np.arange(each.size) < total).astype(np.int64), 0)
        return cls(entry, rise, units, slots + -(slots + units.size) % 16)

    def rows(self, n: int) -> int:
        return self.slots + self.count.size

    def _by_cohort(self, rng: "np.random.Generator", stack: Sample) -> Floats:
        """Draw the cumulative hazards and the counts. Returns each row's entry."""
        samples, cohorts, chances = len(stack.time) * LANES, self.count.size, -np.expm1(-self.rise)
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
        return (
            to_tiles(np.hstack([self.entry[cohort], each * self.entry])) if self.entry.any() else self.entry
        )

    def _fill(self, own: OwnLaws, state: State, stack: Sample) -> None:
        rng, entry, rise = np.random.default_rng(state.ravel()), self.entry[:, None], self.rise[:, None]
        state[...] = rng.integers(2**63, size=state.shape)
        if self.slots:
            entry = self._by_cohort(rng, stack)
        else:
            lives = rng.standard_exponential(stack.time.shape)
            stack.time[...], stack.failed[...] = entry + np.minimum(lives, rise), lives < rise
            stack.count[...] = self.count[:, None]
        own(stack.time)
        if stack.entry is not None:
            stack.entry[...] = abs(entry)  # Never -0.
            own(stack.entry)

    def filler(self, law: Law, n: int, own: OwnLaws | None = None) -> Filler:
        assert own, "it is drawn only from fitted laws"
        return partial(self._fill, own)
