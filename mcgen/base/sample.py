"""The one kind of sample that every procedure reads, whether it was drawn or came from a file."""

from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import Any, TypeAlias, TypeVar

import numpy as np

from mcgen.base.arrays import LANES, Floats, State, aligned, to_tiles
from mcgen.base.background import interruptible
from mcgen.base.errors import McgenError

# A vector with a value for each row; a symbol for one, in a traced function; or a stack `(tile, row, lane)`.
Column: TypeAlias = Any
Derived = TypeVar("Derived")
# A sample's own, beside the times.
COLUMNS = "failed", "upper", "entry", "count"


@dataclass(frozen=True, eq=False)
class Sample:
    """The rows that an experiment has produced: of one replication, or of a stack of them.

    Several groups follow each other in the rows. A sample with flags is sorted by time within each group,
    with failures first at a tie.

    Parameters
    ----------
    time
        When the row's units failed, or were last seen working.
    failed
        True for a failure, and false for a survivor. By default all failed.
    upper
        In place of `failed`: the units failed between `time` and this. It equals `time` for an exact
        failure, and is infinite for a survivor.
    entry
        The age at which they came under watch. By default they were watched from new.
    count
        How many units the row stands for; by default one. A count of 0 leaves the row out.
    covariates
        Further columns, by name.
    """

    time: Column
    failed: Column = None
    _: KW_ONLY
    upper: Column = None
    entry: Column = None
    count: Column = None
    covariates: Mapping[str, Column] | None = None
    # What one procedure has derived from these very values, such as a fit, for the next to reuse.
    shared: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, columns: Mapping[str, Column]) -> "Sample":
        """From columns by name. Those that are not a sample's own are covariates."""
        own = {name: columns[name] for name in ("time", *COLUMNS) if name in columns}
        return cls(**own, covariates={name: columns[name] for name in columns if name not in own} or None)

    @classmethod
    def empty(cls, tiles: int, rows: int, columns: Collection[str] = ()) -> "Sample":
        """A stack to be drawn into, with these columns beside the times."""
        return cls.of({name: aligned(tiles, rows, LANES) for name in ("time", *columns)})

    @property
    def columns(self) -> dict[str, Column]:
        """Those that it has, by name."""
        own = {name: column for name in COLUMNS if (column := getattr(self, name)) is not None}
        return {"time": self.time, **own, **(self.covariates or {})}

    def map(self, change: Callable[[Column], Column]) -> "Sample":
        """The sample with each of its columns changed in the same way."""
        own = {name: change(column) for name in COLUMNS if (column := getattr(self, name)) is not None}
        further = (
            {name: change(column) for name, column in self.covariates.items()} if self.covariates else None
        )
        return Sample(change(self.time), **own, covariates=further)

    def stacked(self) -> "Sample":
        """Plain columns, `(row,)` for one sample or `(replication, row)` for several, as a stack."""
        return self.map(lambda column: to_tiles(np.atleast_2d(column)))

    def first(self, tiles: int) -> "Sample":
        """The start of a stack. It is the same memory, to be drawn into again, so nothing stays shared."""
        return self.map(lambda column: column[:tiles])

    def replication(self, number: int) -> "Sample":
        """One sample of a stack, with plain columns."""
        return self.map(lambda column: column[number // LANES, :, number % LANES])

    def rows_of(self, start: int, stop: int) -> "Sample":
        """Some rows of a plain sample."""
        return self.map(lambda column: column[start:stop])

    def once(self, key: Hashable, derive: Callable[[], Derived]) -> Derived:
        """What `derive` gives for these values, computed for the first procedure that asks by this key."""
        if key not in self.shared:
            self.shared[key] = derive()
        return self.shared[key]


# Reads a stack, and fills `out`, which is `(tile, lane)`. NaN marks a sample with no value.
Evaluator = Callable[[Sample, Floats], None]
# Draws a stack from the generators, and advances them.
Filler = Callable[[State, Sample], None]


def _on_times(kernel: Callable[[Floats, Floats], None], stack: Sample, out: Floats) -> None:
    kernel(stack.time, out)


def on_times(kernel: Callable[..., None], *settings: object) -> Evaluator:
    """The evaluator that calls `kernel(*settings, tiles, out)`."""
    return partial(_on_times, partial(kernel, *settings))


def evaluate(evaluator: Evaluator, time: Column, failed: Column = None, **columns: Column) -> Floats:
    """An evaluator's value for each replication of some plain columns. Data are one replication."""
    stack = Sample.of({"time": time, "failed": failed, **columns}).stacked()
    out = np.empty((len(stack.time), LANES))
    interruptible(partial(evaluator, stack, out))
    return out.ravel()[: len(np.atleast_2d(time))]


def check_same_order(*columns: Any) -> None:
    """pandas pairs columns by their index, and mcgen by position. Refuse where the two would differ."""
    indexes = [each.index for each in columns if hasattr(type(each), "iloc")]
    first, *others = indexes or [None]
    for index in (index for index in others if len(index) == len(first) and not index.equals(first)):
        if set(index) == set(first) or not any(np.array_equal(x, range(len(x))) for x in (first, index)):
            raise McgenError("the columns' indexes have their rows in different orders; sort them alike")
