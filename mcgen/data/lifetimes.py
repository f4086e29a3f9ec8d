"""Data in one form, whatever they came from, with the checks that every entry point shares."""

from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcgen.base.arrays import Floats, Integers
from mcgen.base.errors import McgenError
from mcgen.base.parameters import MOST_N, readable, spell, whole
from mcgen.base.sample import Sample, check_same_order
from mcgen.data.questions import Offer, Question
from mcgen.data.table import Mask
from mcgen.show.markup import block, text_table

MINUS = Offer("a minus marks a survivor", {"failed": "positive"})
_TIMES = "time", "upper", "entry"


@dataclass(frozen=True)
class DataSummary:
    """What was read. `failures` includes those known only to an interval; `late` units entered at an age above 0."""

    units: int
    failures: int
    censored: int
    in_intervals: int
    notes: tuple[str, ...]
    late: int = 0

    def __str__(self) -> str:
        grouped = f" ({self.in_intervals:,} known only to an interval)" if self.in_intervals else ""
        late = f", {self.late:,} entered late" if self.late else ""
        return f"{self.units:,} units, {self.failures:,} failures{grouped}, {self.censored:,} censored{late}"


@dataclass(frozen=True, eq=False, repr=False)
class Lifetimes(Sample):
    """A sample that knows where its rows came from. `count` units failed between `time` and `upper`.

    The ends are equal for an exact value. `upper` is infinite for survivors, and `lower` is minus
    infinity for a failure known only to precede `upper`. `rows` numbers the entries for messages.

    `entry` is each row's age on entering observation, and None if every unit was watched from new.
    It is 0 for a row that was; any other row has `entry <= lower`.

    `label` is what the data call their times, for the axis of a plot. `headings` pairs the name by which
    each covariate was asked for with its whole heading, which may state a unit.
    """

    _: KW_ONLY
    rows: Integers
    origin: str = ""
    notes: tuple[str, ...] = ()
    label: str = "time"
    headings: tuple[tuple[str, str], ...] = ()

    @classmethod
    def from_sample(cls, sample: Sample) -> "Lifetimes":
        """From plain columns, which are copied, since a fit reads them later. Their rows are numbered from 1."""
        check_same_order(*sample.columns.values())
        time, flags = np.array(sample.time, float), sample.failed
        if time.ndim != 1 or any(np.shape(column) != time.shape for column in sample.columns.values()):
            raise McgenError("the columns of a Sample must be equally long, with one value for each row")
        upper = time if sample.upper is None else np.array(sample.upper, float)
        count = np.ones(time.size) if sample.count is None else np.asarray(sample.count, float)
        entry = np.array(sample.entry, float) if np.any(sample.entry) else None
        data = cls(time, upper=upper, entry=entry, rows=np.arange(1, time.size + 1))
        data.refuse(count != count.clip(0, 1e12).round(), count, "is not a count")
        covariates = {name: np.array(column) for name, column in (sample.covariates or {}).items()}
        data = replace(data, count=count.astype(np.int64), covariates=covariates or None)
        return (data if flags is None else data.with_flags(np.asarray(flags, float))).checked()

    @property
    def lower(self) -> Floats:
        """Each row's time, as the lower end of its interval."""
        return self.time

    def __repr__(self) -> str:
        return f"Lifetimes({self.origin}: {self.summary})" if self.origin else f"Lifetimes({self.summary})"

    def _repr_html_(self) -> str:
        return block(text_table([(self.origin or "Data", str(self.summary)), *(("", n) for n in self.notes)]))

    @property
    def exact(self) -> Mask:
        return self.time == self.upper

    @property
    def survived(self) -> Mask:
        return np.isinf(self.upper)

    @cached_property
    def summary(self) -> DataSummary:
        units, censored, exact = (int(self.count[which].sum()) for which in (..., self.survived, self.exact))
        late = 0 if self.entry is None else int(self.count[self.entry > 0].sum())
        return DataSummary(units, units - censored, censored, units - censored - exact, self.notes, late)

    def refuse(self, wrong: Mask, values: Floats, problem: str, offers: Iterable[Offer] = ()) -> None:
        """Name the first wrong value and its row."""
        if wrong.any():
            first, more = int(wrong.argmax()), int(wrong.sum()) - 1
            where = f"{self.origin}, row" if self.origin else "row"
            others = f" ({more:,} more like it)" if more else ""
            value = spell(float(values[first]))
            raise Question(f"{where} {self.rows[first]}: the value {value} {problem}{others}", offers)

    def checked(self) -> "Lifetimes":
        """Refuse what no analysis can use, and merge near-ties. A row with a count of 0 stays, as an inspection."""
        self.refuse(np.isnan(self.time) | (self.time == np.inf), self.time, "is not a finite number")
        self.refuse(np.isnan(self.upper) | (self.upper == -np.inf), self.upper, "is not a finite number")
        self.refuse(np.isinf(self.time) & self.survived, self.time, "is not a finite number")
        self.refuse(self.time > self.upper, self.time, "is a lower end above its upper end")
        if self.entry is not None:
            self.refuse(~np.isfinite(self.entry) | (self.entry < 0), self.entry, "is not an age at entry")
            too_late = (self.entry > 0) & (self.entry > self.time)
            self.refuse(too_late, self.entry, "is an age at entry above the row's lifetime")
        if not self.count.any():
            raise McgenError(f"{self.origin or 'the data'}: there are no values")
        return without_noise(self)[0]

    def labels(self, covariate: str) -> NDArray[np.str_]:
        """Each row's value of a covariate, as the name of a group."""
        distinct, which = np.unique((self.covariates or {})[covariate], return_inverse=True)
        return np.array([*map(readable, distinct.tolist())])[which]

    def occupied(self) -> "Lifetimes":
        """Without the rows that have no units."""
        return self if self.count.all() else self.at(self.count > 0)

    def at(self, which: Mask | Integers) -> "Lifetimes":
        """Some of the rows."""
        return self._combined(self, lambda own, _: own[which])

    def joined(self, other: "Lifetimes") -> "Lifetimes":
        """These rows, and then the other's."""
        return self._combined(other, np.append)

    def _combined(self, other: "Lifetimes", combine: Callable[[Any, Any], Any]) -> "Lifetimes":
        own = {name: column for name, column in vars(self).items() if isinstance(column, np.ndarray)}
        columns = {name: combine(column, getattr(other, name)) for name, column in own.items()}
        ours, theirs = self.covariates or {}, other.covariates or {}
        return replace(self, **columns, covariates={k: combine(ours[k], theirs[k]) for k in ours} or None)

    def _check_no_late_entry(self, needing: str) -> None:
        if self.entry is not None:
            problem = f"is an age at entry, and {needing} needs units that were watched from new"
            self.refuse((self.entry > 0) & (self.count > 0), self.entry, f"{problem}; a fit takes late entry")

    def check_positive(self, origin: float = 0.0) -> None:
        """Refuse values that are not positive when measured from `origin`."""
        wanted = f"above {origin:g}" if origin else "positive"
        problem = f"is not {wanted}, and the model allows only values that are"
        data = self.occupied()
        signed = self.origin and data.exact.all() and data.time.min() < origin == 0 < data.time.max()
        data.refuse(data.upper <= origin, data.upper, problem, [MINUS] if signed else [])
        data.refuse((data.time < origin) & np.isfinite(data.time), data.time, problem)

    def check_spread(self) -> None:
        """Refuse several values that are all equal."""
        data = self.occupied()
        if data.exact.all() and data.count.sum() > 1 and (data.time == data.time[0]).all():
            problem = "equals every other: all values are equal, which no continuous model produces"
            data.refuse(data.exact[:1], data.time, f"{problem}. For a shape, no finite estimate exists")

    def shifted(self, by: float) -> "Lifetimes":
        """Measure from `by`. A unit that entered before then was watched from its new start."""
        entry = None if self.entry is None else np.where(self.entry > 0, np.maximum(self.entry - by, 0), 0.0)
        return replace(self, time=self.time - by, upper=self.upper - by, entry=entry)

    def with_censored(self, count: object) -> "Lifetimes":
        """Add units that outlived the last failure, or the last inspection if that is later.

        If the data mark their survivors, the count must agree.
        """
        if np.iterable(count) and not isinstance(count, str):
            raise McgenError(
                "censored is a number of units. For a flag on each, give failed=, with 1 for a failure"
            )
        marked = self.summary.censored
        if count is None or (count := whole(0, 10**12)("censored", count)) == marked:
            return self
        if marked:
            raise McgenError(f"the data mark {marked:,} units as censored, not {count:,}; leave censored out")
        if self.covariates or self.entry is not None:
            needed = "covariates" if self.covariates else "ages at entry"
            raise McgenError(f"the censored units need {needed} too; give them rows in the data")
        is_inspected = bool(self.summary.in_intervals or not self.summary.failures)
        last = self.upper[~self.survived & ((self.count > 0) | (~self.exact & is_inspected))].max()
        return self.joined(Lifetimes(last, upper=np.inf, count=count, rows=self.rows[-1:] + 1))

    def with_flags(self, flags: Floats) -> "Lifetimes":
        """Make survivors of the rows whose flag is 0."""
        if flags.size != self.rows.size:
            raise McgenError(f"failed has {flags.size:,} flags for {self.rows.size:,} values")
        if not self.exact.all():
            raise McgenError("the data mark their own censoring; leave failed out")
        way = "compare the codes with that of a failure, as in failed=status == 2"
        self.refuse((flags != 0) & (flags != 1), flags, f"of failed is not 1 or 0; {way}")
        return replace(self, upper=np.where(flags == 1, self.upper, np.inf))

    def failure_times(self, needing: str) -> Floats:
        """The exact failures, sorted; `needing` names what cannot use intervals."""
        self._check_no_late_entry(needing)
        data = self.occupied()
        spans = ~(data.exact | data.survived)
        data.refuse(spans, data.upper, f"ends an interval, and {needing} needs exact failure times")
        if self.summary.units > MOST_N:
            raise McgenError(f"{needing} takes at most {MOST_N:,} units, not {self.summary.units:,}")
        return np.sort(np.repeat(data.time[data.exact], data.count[data.exact]))

    def type_two(self, needing: str) -> Floats:
        """The sorted failures of a test that stopped at its last failure."""
        times, data = self.failure_times(needing), self.occupied()
        if not times.size:
            raise McgenError(f"{needing} needs failures, and every unit is censored")
        data.refuse(
            data.survived & ~np.isclose(data.time, times[-1], rtol=1e-12, atol=0),
            data.time,
            f"is censored, but not at the last failure ({times[-1]:g}). {needing} assumes complete data or Type-II "
            "censoring, where the test stops at a failure; a fit takes any censoring",
        )
        return times

    def grouped(self) -> tuple[Floats, Floats]:
        """The inspection times of one plan, and the counts up to each of them, then the survivors."""
        self._check_no_late_entry("this analysis")
        start = -np.inf if (self.upper[self.count > 0] <= 0).any() else 0.0
        lower, last = np.maximum(self.time, start), self.upper[~self.survived].max(initial=start)
        self.refuse(self.exact, lower, "is an exact time, and this analysis needs counts between inspections")
        times = np.unique(np.concatenate([[start], lower, self.upper[~self.survived]]))
        slot = times.searchsorted(lower)
        spans = np.append(times[1:], np.inf)[slot] != self.upper
        problem = f"starts a span that other rows divide; all units must share one plan of inspections up to {last:g}"
        self.refuse(spans & (self.count > 0), lower, problem)
        return times[1:], np.bincount(slot, self.count, times.size).astype(float)


def without_noise(*samples: Lifetimes) -> list[Lifetimes]:
    """Make equal the times that differ only as floats do, such as lives that were computed as an end less a start.

    Their gaps are tiny, and a thousand times smaller than the next size of gap. Times that are really close
    leave no such hole among the gaps, or else were written down with at most 12 digits.
    """
    ends = [{k: v for k, v in vars(x).items() if k in _TIMES and v is not None} for x in samples]
    times = np.unique(np.concatenate([column for each in ends for column in each.values()], axis=None))
    gaps = np.diff(times := times[np.isfinite(times)])
    sizes = np.sort(gaps)
    holes = sizes[:-1][sizes[:-1] < np.minimum(1e-3 * sizes[1:], 1e-7 * gaps.sum())]
    if not holes.size:
        return list(samples)
    noise = (gaps <= holes.max()) & (gaps < 1e-4 * abs(times[1:]))
    near = {*times[1:][noise], *times[:-1][noise]}
    if len({f"{x:.12g}" for x in near} & {f"{x:.15g}" for x in near}) == len(near):
        return list(samples)
    least = np.concatenate([[-np.inf], times[np.append(True, ~noise)], [np.inf]])
    merged = [{k: least[least.searchsorted(v, "right") - 1] for k, v in each.items()} for each in ends]
    return [replace(sample, **each) for sample, each in zip(samples, merged, strict=True)]
