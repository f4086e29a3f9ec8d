"""The meanings that a column can have."""

from dataclasses import dataclass, field

from mcgen.data import vocabulary as known
from mcgen.data.columns import Column
from mcgen.data.offered_flags import Offer, question
from mcgen.data.status import Meaning
from mcgen.errors import McgenError


@dataclass
class Roles:
    """The columns by their meaning. `spare` are the others, but for those that the user has accounted for."""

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
