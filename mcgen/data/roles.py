"""The meanings that a column can have."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import permutations

import numpy as np

from mcgen.base.errors import McgenError
from mcgen.data import patterns
from mcgen.data import vocabulary as known
from mcgen.data.choices import Choices
from mcgen.data.columns import Column
from mcgen.data.offered_flags import Offer, question
from mcgen.data.status import Meaning


@dataclass
class Roles:
    """The columns by their meaning. `spare` are the others, but for those that the user has accounted for.

    The cached properties describe the finished reading, for its review.
    """

    choices: Choices
    value: Column | None = None
    lower: Column | None = None
    upper: Column | None = None
    status: Column | None = None
    count: Column | None = None
    entry: Column | None = None
    survivors: Column | None = None
    survivor_times: Column | None = None
    at_risk: Column | None = None
    remaining: Column | None = None
    since: Column | None = None
    until: Column | None = None
    unit: Column | None = None
    timing: str | None = None
    meaning: Meaning | None = None
    spare: list[Column] = field(default_factory=list)

    def taken(self) -> dict[str, Column]:
        return {role: column for role, column in vars(self).items() if isinstance(column, Column)}

    def open(self, *roles: str) -> bool:
        """Whether the user's flags leave these roles to be found."""
        return all(self.choices.columns.get(role) is None for role in roles)

    def vacant(self, *roles: str) -> bool:
        return self.open(*roles) and not any(getattr(self, role) for role in roles)

    def take(self, **columns: Column | None) -> None:
        for role, column in columns.items():
            if column is not None:
                setattr(self, role, column)
                self.spare = [other for other in self.spare if other is not column]

    @property
    def times(self) -> Column:
        """The column of values, or else of lower ends."""
        column = self.value or self.lower
        assert column
        return column

    @property
    def tabulates_survivors(self) -> bool:
        return bool(self.survivors or self.survivor_times or self.at_risk or self.remaining)

    @cached_property
    def marks_survivors(self) -> bool:
        if self.status and self.meaning and len(self.status.levels) > 1:
            return True
        if self.upper:
            return not np.isfinite(self.upper.numbers).all()
        return bool(self.until or self.choices.until or self.times.marked.any())

    @property
    def has_survivors(self) -> bool:
        return self.marks_survivors or self.tabulates_survivors

    @cached_property
    def tabular(self) -> bool:
        """Whether the rows run in order of time, as a table of counts does."""
        return patterns.ascending(self.times.numbers)

    @cached_property
    def scattered(self) -> bool:
        """Whether most times differ, as those of single units do."""
        return np.unique(self.times.numbers).size > self.times.numbers.size / 2

    @cached_property
    def clock_times(self) -> set[Column]:
        """Two columns whose difference is the lifetime add nothing to it."""
        numeric = [column for column in self.spare if column.numeric][:12]
        pairs = permutations(numeric, 2)
        return {
            c
            for a, b in pairs
            if np.allclose(b.numbers[:200] - a.numbers[:200], self.times.numbers[:200])
            for c in (a, b)
        }

    @cached_property
    def repeats_rows(self) -> bool:
        """Rows that are the same in all but their numbering stand for single units: a count would join them."""
        columns = [c for c in [*self.taken().values(), *self.spare] if not c.counts_rows]
        rows = list(zip(*(column.cells[:5000] for column in columns), strict=True))
        return len(rows) - len(set(rows)) > max(1, len(rows) / 10)


def flag(role: str) -> str:
    return "--column" if role == "value" else f"--{role.replace('_', '-')}"


def only(found: list[Column], what: str, role: str, more: tuple[Offer, ...] = ()) -> Column | None:
    if len(found) > 1:
        names = ", ".join(column.name for column in found[:100])
        likelier = sorted(found, key=lambda column: is_covariate(column) and not column.counts_rows)[:20]
        offers = [Offer(f"{flag(role)} {column.handle}", "it is that one") for column in likelier]
        raise McgenError(question(f"several columns may hold {what} ({names})", [*offers, *more]))
    return found[0] if found else None


def is_label(column: Column) -> bool:
    return not column.says(known.TIMES) and (column.counts_rows or column.says(known.LABELS))


def is_covariate(column: Column) -> bool:
    """Whether the heading is wholly that of a covariate or a label: `batch` is, and `batch size` is not."""
    rest = {word for word in column.words if len(word) == 1 or word.isdigit()} | known.QUALIFIERS
    return column.counts_rows or column.says(
        known.COVARIATES | known.LABELS - {"no", "nr", "obs"}, rest - {"n"}
    )


def may_count_periods(column: Column) -> bool:
    """Whether 1, 2, 3 and so on may be times, since the heading does not call them labels."""
    return (
        column.counts_rows
        and bool(column.words)
        and not column.says(known.LABELS | known.COVARIATES | known.MAYBE_COUNTS | {"i"})
    )


def is_start(column: Column) -> bool:
    """Whether the heading is that of a time before the lifetime's end."""
    around = known.TIMES | known.words("at of left delayed late study")
    return column.says(known.ENTRIES, around) or bool(known.LAST_SEEN_WORKING.fullmatch(column.key))


def counts(column: Column, what: set[str]) -> bool:
    """Whether the heading says that the column counts `what`, and the values agree."""
    return column.says(what, known.COUNTING) and column.whole
