"""A table's columns, what can be said of each by itself, and the choice of its rows."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, tzinfo
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcgen.base.arrays import Floats, Integers
from mcgen.base.errors import McgenError, unknown
from mcgen.data import dates, numerals
from mcgen.data.headings import kind_of
from mcgen.data.questions import named
from mcgen.data.separators import tidy

Mask = NDArray[np.bool_]
# Text, or the numbers that a frame stores, with NaN for one that is missing.
Cells = list[str] | NDArray[Any]
_SAMPLE = 2000


def some(items: Collection[object], most: int) -> str:
    """List the first few, and say how many more there are."""
    first = ", ".join(map(str, islice(items, most)))
    return f"{first} and {len(items) - most:,} more" if len(items) > most else first


def as_text(cells: Cells) -> list[str]:
    """Stored numbers get the digits that a spreadsheet would show."""
    if isinstance(cells, list):
        return cells
    levels, places = np.unique(cells, return_inverse=True)
    form = "" if cells.dtype.kind != "f" else ".15g" if cells.itemsize > 4 else ".7g"
    return np.array([format(x, form) if x == x else "" for x in levels.tolist()], object)[places].tolist()


@dataclass(eq=False)
class Column:
    """`name` is the heading, or the column's number if it has none. `handle` names it in a flag.

    `fetch` gives a slice of the cells, so that a frame converts no more than is used. If rows were chosen, `parent`
    is the column with all of them. `unit` is that of a frame's durations, and `zone` that of its dates.
    """

    heading: str
    name: str
    handle: str
    fetch: Callable[[slice], Cells]
    parent: "Column | None" = None
    unit: str = ""
    zone: tzinfo | None = None
    _parsed: dict[object, Floats] = field(default_factory=dict)

    @property
    def kind(self) -> str:
        return kind_of(self.heading)

    @property
    def entire(self) -> "Column":
        return self.parent or self

    @cached_property
    def cells(self) -> Cells:
        return self.fetch(slice(None))

    @cached_property
    def texts(self) -> list[str]:
        return as_text(self.cells)

    @cached_property
    def joined(self) -> str:
        """The cells of text as lines, for quick searches."""
        return "\n".join(self.cells) if isinstance(self.cells, list) else ""

    @cached_property
    def first(self) -> list[str]:
        """Enough of the cells to judge by."""
        return self.parent.first if self.parent else as_text(self.fetch(slice(_SAMPLE)))

    @cached_property
    def codes(self) -> dict[str, str]:
        """Each distinct cell in one spelling, in the order of the rows. What is missing is ""."""
        return {
            c: "" if c.lower() in numerals.MISSING else numerals.code(c) for c in dict.fromkeys(self.texts)
        }

    def holding(self, cells: Sequence[str]) -> "Column":
        """A column of the same name, with other cells."""
        return replace(self, fetch=list(cells).__getitem__, parent=self.entire, _parsed={})

    def among(self, cells: Collection[str]) -> Mask:
        if not cells:
            return np.zeros(len(self.cells), bool)
        return np.fromiter(map(cells.__contains__, self.texts), bool, len(self.cells))

    @cached_property
    def blank(self) -> Mask:
        if not isinstance(self.cells, list):
            return self.cells != self.cells
        return self.among(
            {cell for cell in set(self.cells) if len(cell) < 8 and cell.lower() in numerals.MISSING}
        )

    @cached_property
    def empty(self) -> bool:
        return self.parent.empty if self.parent else not any(self.first) and not any(self.texts)

    @cached_property
    def marked(self) -> Mask:
        """The cells that are numbers with a survivor's mark."""
        found = any(mark in self.joined for mark in "+*>")
        return self.among(set(filter(numerals.SURVIVOR_MARK.search, self.texts)) if found else ())

    @cached_property
    def form(self) -> str:
        """What most cells are: "number", "span" such as 100-200, "date" or "text". A stray word changes nothing."""
        if self.parent:
            return self.parent.form
        filled = [cell for cell in self.first if cell.lower() not in numerals.MISSING][:200]
        numbers = sum(numerals.is_number(cell) or bool(numerals.ERROR.fullmatch(cell)) for cell in filled)
        spans = sum(numerals.span(cell) is not None for cell in filled)
        if filled and (numbers + spans) * 2 >= len(filled):
            return "span" if spans > numbers else "number"
        return "date" if sum(map(dates.is_date, filled)) * 2 > len(filled) else "text"

    def parsed(self, decimal: str) -> Floats:
        """The numbers, without a survivor's mark. Anything else is NaN."""
        if decimal not in self._parsed:
            cells = self.cells
            self._parsed[decimal] = (
                numerals.parse_all(cells, decimal) if isinstance(cells, list) else cells * 1.0
            )
        return self._parsed[decimal].astype(float, copy=False)

    def moments(self, order: str) -> dict[str, datetime]:
        return {cell: moment for cell in set(self.texts) if (moment := dates.moment(cell, order))}

    def seconds(self, order: str, zone: tzinfo = UTC) -> Floats:
        """The dates, of which those without an offset lie in `zone`. Anything else is NaN."""
        known = {
            cell: m.replace(tzinfo=m.tzinfo or zone).timestamp() for cell, m in self.moments(order).items()
        }
        return np.array([known.get(cell, np.nan) for cell in self.texts])

    @cached_property
    def numbers(self) -> Floats:
        """A lenient reading, to judge the column by."""
        if self.form == "date":
            return self.seconds(dates.possible_orders(self.first)[0])
        return self.parsed(
            min(".,", key=lambda mark: np.isnan(numerals.parse_all(self.first[:200], mark)).sum())
        )

    @cached_property
    def whole(self) -> bool:
        """Whether the column could count units."""
        values = self.numbers[~self.blank]
        return self.form == "number" and bool(
            ((values >= 0) & (values < 1e12) & (values == values.round())).all()
        )

    @cached_property
    def levels(self) -> int:
        """How many different cells it has."""
        return len(set(self.cells)) if isinstance(self.cells, list) else np.unique(self.cells).size

    @property
    def repeats(self) -> bool:
        return self.levels < len(self.cells)

    @property
    def binary(self) -> bool:
        return self.whole and not (self.numbers > 1).any()

    @property
    def ascending(self) -> bool:
        return not (np.diff(self.numbers) < 0).any()

    @cached_property
    def counts_rows(self) -> bool:
        cells = [cell.rstrip(".") for cell in self.first]
        return len(cells) > 1 and any(cells == list(map(str, range(n, n + len(cells)))) for n in (0, 1))


@dataclass(frozen=True)
class Table:
    """Columns of equal length, with the numbers of their `rows`; and those of `every` row, chosen or not.

    `decimal` is the mark that the file's separator implies, and `preface` the text above the header.
    """

    columns: list[Column]
    rows: Integers
    every: Integers
    notes: tuple[str, ...]
    decimal: str
    preface: str
    marks: dict[tuple[Column, ...], str] = field(default_factory=dict)  # The decimal marks found so far.

    @classmethod
    def of(
        cls,
        headings: Sequence[str],
        cells: Sequence[Callable[[slice], Cells]],
        rows: Integers,
        notes: Sequence[str] = (),
        decimal_comma: bool = False,
        preface: str = "",
    ) -> "Table":
        columns, uses = [], Counter(headings)
        for number, (heading, fetch) in enumerate(zip(headings, cells, strict=True), 1):
            usable = uses[heading] == 1 and not re.fullmatch(
                r"|none|all|rest|-.*|.*[,\n].*", heading, re.DOTALL
            )
            columns.append(Column(heading, heading or str(number), heading if usable else str(number), fetch))
        return cls(columns, rows, rows, tuple(notes), "," if decimal_comma else ".", preface)

    def called(self, name: str) -> list[Column]:
        """The columns of this heading: exactly, or else in any case."""
        exact = [column for column in self.columns if column.heading == name.strip()]
        return exact or [c for c in self.columns if tidy(c.heading).lower() == tidy(name).strip().lower()]

    def find(self, name: str, argument: str) -> Column:
        """A column by its heading, or by its number from 1."""
        found = self.called(name)
        if len(found) > 1:
            raise McgenError(
                f"{named(argument)}: several columns are called {name!r}; give its number, from 1"
            )
        if not found and re.fullmatch(r"\d{1,6}", name) and 1 <= int(name) <= len(self.columns):
            return self.columns[int(name) - 1]
        if not found:
            raise McgenError(f"{named(argument)}: {unknown('column', name, [c.name for c in self.columns])}")
        return found[0]

    def refuse(self, wrong: Mask, problem: str | Callable[[int], str]) -> None:
        """Name the first wrong row."""
        if wrong.any():
            first = int(wrong.argmax())
            raise McgenError(
                f"row {self.rows[first]}: {problem if isinstance(problem, str) else problem(first)}"
            )

    def only(self, kept: Integers, *notes: str) -> "Table":
        """The table with these rows."""

        def chosen(column: Column) -> Column:
            def fetch(part: slice) -> Cells:
                cells = column.cells
                return (
                    [cells[i] for i in kept[part].tolist()] if isinstance(cells, list) else cells[kept[part]]
                )

            return replace(column, fetch=fetch, parent=column.entire, _parsed={})

        return replace(
            self, columns=[*map(chosen, self.columns)], rows=self.rows[kept], notes=self.notes + notes
        )

    def alone(self) -> "Table":
        """The chosen rows, as if there were no others."""
        return replace(self, columns=[replace(c, parent=None) for c in self.columns], every=self.rows)

    def refuse_errors(self, column: Column) -> None:
        """A spreadsheet's error never stands for a blank or a code."""

        def problem(index: int) -> str:
            if column.texts[index] == "#FORMULA!":
                return f"the formula in column {column.name} has no saved value; save the workbook in a spreadsheet"
            return f"the value {column.texts[index]!r} is an error in column {column.name}"

        if "#" in column.joined:
            self.refuse(column.among(set(filter(numerals.ERROR.fullmatch, column.texts))), problem)

    def refuse_unlabelled(self, column: Column) -> None:
        """Each row needs a label, and "none" is one."""
        self.refuse(
            column.blank & ~column.among({"none", "None"}), f"the cell is empty in column {column.name}"
        )

    def groups(self, column: Column) -> dict[str, Integers]:
        """The places of the rows of each of a column's codes, in the order of their first rows."""
        self.refuse_errors(column)
        members: dict[str, list[int]] = {}
        for index, cell in enumerate(column.texts):
            members.setdefault(column.codes[cell] or cell.lower(), []).append(index)
        return {code: np.array(places) for code, places in members.items()}

    def where(self, name: str, value: str) -> "Table":
        """The rows that have this value in a column, or one of several with commas between them."""
        column = self.find(name, "where")
        members = self.groups(column)
        if (
            column.texts[0]
            and 2 < len(members) == np.count_nonzero(~column.blank) + 1 <= self.rows.size / 2 + 1
        ):
            self.refuse(
                column.blank, f"column {column.name} names each group only once; fill in its empty cells"
            )
        code = numerals.code(tidy(value))
        wanted = (
            {code} if code in members else {numerals.code(tidy(part).strip()) for part in value.split(",")}
        )
        if not wanted <= members.keys():
            raise McgenError(f"no row has {column.name}={value}; the values are {some(members, 10)}")
        return self.only(np.sort(np.concatenate([members[code] for code in wanted])))
