"""The meanings that a column can have, and the user's choices of them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from mcgen.data import vocabulary as known
from mcgen.data.columns import Column
from mcgen.data.dates import ORDERS
from mcgen.data.questions import Offer, question
from mcgen.data.status import Meaning
from mcgen.errors import McgenError, brief, unknown

TIMINGS = {
    "exact": "units failed at their row's time",
    "since-last": "units failed between the time before and their row's",
    "until-next": "units failed between their row's time and the next",
    "once": "units were inspected once, and failed at any time before",
    "cumulative": "the counts are of all failures up to each inspection",
}


_COLUMN_FLAGS = "lower upper status count survivors at_risk remaining survivor_times entry since"
_MARKS = {".": ".", ",": ",", "point": ".", "dot": ".", "comma": ","}


@dataclass(frozen=True)
class Choices:
    """The user's flags. `columns` is by role, where "none" means that the file has no such column."""

    columns: dict[str, str | None]
    failed: str | None
    timing: str | None
    until: str | None
    dates: str | None
    decimal: str | None
    sheet: str | None
    ignore: tuple[str, ...]
    where: tuple[tuple[str, str], ...]

    def open(self, role: str) -> bool:
        return self.columns.get(role) is None


def _conditions(where: object) -> tuple[tuple[str, str], ...]:
    if isinstance(where, Mapping):
        return tuple((str(key), str(value)) for key, value in where.items())
    texts = where if isinstance(where, list | tuple) else [] if where is None else [where]
    if not all(isinstance(text, str) for text in texts):
        raise McgenError(f"where must be a mapping or COLUMN=VALUE, not {brief(where)}")
    parts = [part.partition("=") for text in texts for part in re.split(r",(?=[^,=]+=)", text)]
    for name, equals, _ in parts:
        if not equals:
            raise McgenError(f"--where takes COLUMN=VALUE, not {brief(name)}")
    return tuple((name.strip(), value.lstrip("=").strip()) for name, _, value in parts)


def checked_choices(options: Mapping[str, object]) -> Choices:
    """From the arguments of `read_data`."""
    text = {name: str(value) for name, value in options.items() if value is not None}
    if text.get("decimal", ".") not in _MARKS:
        raise McgenError(f"--decimal must be '.' or ',', not {brief(options['decimal'])}")
    for name, what, valid in ("timing", "timing", TIMINGS), ("dates", "order of dates", ORDERS):
        if name in text and text[name] not in valid:
            raise McgenError(unknown(what, options[name], valid))
    ignore = options.get("ignore", ())
    return Choices(
        columns={"value": text.get("column")} | {role: text.get(role) for role in _COLUMN_FLAGS.split()},
        decimal=_MARKS.get(text.get("decimal", "")),
        ignore=tuple(map(str, ignore if isinstance(ignore, list | tuple | set) else [ignore])),
        where=_conditions(options.get("where")),
        **{name: text.get(name) for name in ("failed", "timing", "until", "dates", "sheet")},
    )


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
        names = ", ".join(column.name for column in found[:12])
        offers = [Offer(f"{flag(role)} {column.handle}", "it is that one") for column in found[:6]]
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
