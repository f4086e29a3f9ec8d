"""Data in one form, whatever they came from, with the checks that every entry point shares."""

import sys
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from mcgen.base.arrays import Floats, Integers
from mcgen.base.errors import McgenError, brief
from mcgen.base.parameters import MOST_N, spell, whole
from mcgen.base.sample import Sample
from mcgen.data.cells import Mask
from mcgen.show.markup import block, text_table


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

    `label` is what the data call their times, for the axis of a plot.
    """

    _: KW_ONLY
    rows: Integers
    origin: str = ""
    notes: tuple[str, ...] = ()
    label: str = "time"

    @property
    def lower(self) -> Floats:
        """Each row's time, as the lower end of its interval."""
        return self.time

    def __repr__(self) -> str:
        return f"Lifetimes({f'{self.origin}: ' * bool(self.origin)}{self.summary})"

    def _repr_html_(self) -> str:
        return block(text_table([(self.origin or "Data", str(self.summary)), *(("", n) for n in self.notes)]))

    @property
    def exact(self) -> Mask:
        return self.time == self.upper

    @property
    def survived(self) -> Mask:
        return np.isinf(self.upper)

    @property
    def summary(self) -> DataSummary:
        units, censored, exact = (int(self.count[which].sum()) for which in (..., self.survived, self.exact))
        late = 0 if self.entry is None else int(self.count[self.entry > 0].sum())
        return DataSummary(units, units - censored, censored, units - censored - exact, self.notes, late)

    def refuse(self, wrong: Mask, values: Floats, problem: str) -> None:
        """Name the first wrong value and its row."""
        if wrong.any():
            first, more = int(wrong.argmax()), int(wrong.sum()) - 1
            where = f"{self.origin}, row" if self.origin else "row"
            others = f" ({more:,} more like it)" if more else ""
            raise McgenError(
                f"{where} {self.rows[first]}: the value {spell(float(values[first]))} {problem}{others}"
            )

    def checked(self) -> "Lifetimes":
        """Refuse what no analysis can use. Rows with a count of 0 stay: they show an inspection."""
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
        return self

    def occupied(self) -> "Lifetimes":
        return self.at(self.count > 0)

    def at(self, which: Mask | Integers) -> "Lifetimes":
        return self._changed(lambda _, array: array[which])

    def joined(self, other: "Lifetimes") -> "Lifetimes":
        return self._changed(lambda name, array: np.append(array, getattr(other, name)))

    def _changed(self, change: Callable[[str, Floats], Any]) -> "Lifetimes":
        arrays = {name: array for name, array in vars(self).items() if isinstance(array, np.ndarray)}
        return replace(self, **{name: change(name, array) for name, array in arrays.items()})

    def check_no_late_entry(self, needing: str) -> None:
        if self.entry is not None:
            self.refuse(
                (self.entry > 0) & (self.count > 0),
                self.entry,
                f"is an age at entry, and {needing} needs units that were watched from new; a fit takes late entry",
            )

    def check_positive(self, origin: float = 0.0) -> None:
        """Refuse values that are not positive when measured from `origin`."""
        wanted = f"above {origin:g}" if origin else "positive"
        problem = f"is not {wanted}, and the model allows only values that are"
        self.refuse(self.upper <= origin, self.upper, problem)
        self.refuse((self.time < origin) & np.isfinite(self.time), self.time, problem)

    def check_spread(self) -> None:
        data = self.occupied()
        if data.exact.all() and data.count.sum() > 1 and (data.time == data.time[0]).all():
            data.refuse(
                np.arange(data.rows.size) == 0,
                data.time,
                "equals every other: all values are equal, which no continuous model produces. "
                "For a shape, no finite estimate exists",
            )

    def shifted(self, by: float) -> "Lifetimes":
        """Measure from `by`. A unit that entered before then was watched from its new start."""
        entry = None if self.entry is None else np.where(self.entry > 0, np.maximum(self.entry - by, 0), 0.0)
        return replace(self, time=self.time - by, upper=self.upper - by, entry=entry)

    def with_censored(self, count: object) -> "Lifetimes":
        """Add units that outlived the last failure, or the last inspection if that is later.

        If the data mark their survivors, the count must agree.
        """
        marked = self.summary.censored
        if count is None or (count := whole(0, 10**12)("censored", count)) == marked:
            return self
        if marked:
            raise McgenError(f"the data mark {marked:,} units as censored, not {count:,}; leave censored out")
        added = {
            "time": self.upper[~self.survived & ((self.count > 0) | ~self.exact)].max(),
            "upper": np.inf,
            "count": count,
            "rows": self.rows[-1] + 1,
            "entry": 0.0,
        }
        return self._changed(lambda name, array: np.append(array, added[name]))

    def with_flags(self, failed: object) -> "Lifetimes":
        """Make survivors of the rows whose flag is false."""
        flags = _plain(failed, "failed", kinds="bfiuO")
        if flags.size != self.rows.size:
            raise McgenError(f"failed has {flags.size:,} flags for {self.rows.size:,} values")
        if not self.exact.all():
            raise McgenError("the data mark their own censoring; leave failed out")
        problem = (
            "of failed is not 1 or 0; compare the codes with that of a failure, as in failed=status == 2"
        )
        self.refuse((flags != 0) & (flags != 1), flags, problem)
        return replace(self, upper=np.where(flags == 1, self.upper, np.inf))

    def failure_times(self, needing: str) -> Floats:
        """The exact failures, sorted; `needing` names what cannot use intervals."""
        self.check_no_late_entry(needing)
        data = self.occupied()
        data.refuse(
            ~(data.exact | data.survived),
            data.upper,
            f"ends an interval, and {needing} needs exact failure times",
        )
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
        self.check_no_late_entry("this analysis")
        lower, last = np.maximum(self.time, 0), self.upper[~self.survived].max(initial=0)
        self.refuse(
            self.exact, self.time, "is an exact time, and this analysis needs counts between inspections"
        )
        times = np.unique(np.concatenate([[0.0], lower, self.upper[~self.survived]]))
        slot = times.searchsorted(lower)
        spans = np.append(times[1:], np.inf)[slot] != self.upper
        problem = f"starts a span that other rows divide; all units must share one plan of inspections up to {last:g}"
        self.refuse(spans & (self.count > 0), lower, problem)
        return times[1:], np.bincount(slot, self.count, times.size).astype(float)


def _plain(data: Any, name: str = "data", kinds: str = "fiuOU") -> Floats:
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(float), np.nan)
    try:
        array = np.asarray(data if hasattr(data, "__array__") else list(data))
    except (TypeError, ValueError):
        raise McgenError(f"{name} must be a sequence of numbers, not {brief(data)}") from None
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1 or array.dtype.kind not in kinds:
        raise McgenError(
            f"{name} must be one column of numbers, not an array of {array.dtype} with shape {array.shape}"
        )
    if array.dtype.kind in "bfiu":
        return array.astype(float)
    values = np.empty(array.size)
    for index, item in enumerate(array.tolist()):
        try:
            values[index] = item
        except (TypeError, ValueError, OverflowError):
            raise McgenError(f"row {index + 1}: the value {brief(item)} is not a finite number") from None
    return values


def _counted(data: Mapping[Any, Any]) -> Lifetimes:
    """Only a Counter says that its values count its keys: a dict may as well map units to their lifetimes."""
    if not isinstance(data, Counter):
        raise McgenError(
            "a mapping may hold counts of lifetimes, or the lifetimes of named units. "
            "Pass collections.Counter(data) for the first, or list(data.values()) for the second"
        )
    times = _plain(list(data))
    counts = [whole(0, 10**12)(f"the count of {brief(key)}", n) for key, n in data.items()]
    return Lifetimes(
        times, upper=times, count=np.array(counts, np.int64), rows=np.arange(1, times.size + 1)
    ).checked()


def from_python(data: object) -> Lifetimes:
    """Take a list, an array, a pandas column, a Counter or a `scipy.stats.CensoredData`."""
    if isinstance(data, Mapping):
        return _counted(data)
    stats = sys.modules.get("scipy.stats")
    if stats and isinstance(data, stats.CensoredData):  # It has no public accessors.
        exact, left, right, spans = data._uncensored, data._left, data._right, data._interval
        lower = np.concatenate([exact, np.full(left.size, -np.inf), right, spans[:, 0]])
        upper = np.concatenate([exact, left, np.full(right.size, np.inf), spans[:, 1]])
    else:
        lower = upper = _plain(data)
    name, rows = getattr(data, "name", None), np.arange(1, lower.size + 1)
    label = name if name and isinstance(name, str) else "time"
    return Lifetimes(lower, upper=upper, count=np.ones_like(rows), rows=rows, label=label).checked()
