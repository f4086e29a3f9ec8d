"""A table of columns, from a file or a frame. A column is judged leniently, and read strictly."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcgen.base.arrays import Floats, Integers
from mcgen.base.errors import McgenError, brief, some, unknown
from mcgen.data import dates, numerals
from mcgen.data.headings import bare, kind_of
from mcgen.data.questions import Offer, Question, named
from mcgen.data.separators import tidy

Mask = NDArray[np.bool_]
Cells = NDArray[Any]  # Strings; or the numbers that a frame stores, with NaN for one that is missing.
_BLANKS = {spell(word) for word in numerals.MISSING for spell in (str.lower, str.upper, str.title)}
_OPEN_END = re.compile(r"(?i)survived|censored|alive|running|suspended|end|open|nan|[+>]")


def each(function: Callable[[Any], object], cells: Cells, dtype: type = object) -> Cells:
    """A function of every cell, computed once for those that are equal."""
    listed = cells.tolist()
    results = {cell: function(cell) for cell in set(listed)}
    return np.fromiter(map(results.__getitem__, listed), dtype, len(listed))


def as_text(cells: Cells) -> Cells:
    """Stored numbers get the digits that a spreadsheet would show."""
    form = "" if cells.dtype.kind != "f" else ".15g" if cells.itemsize > 4 else ".7g"
    return cells if cells.dtype == object else each(lambda x: format(x, form) if x == x else "", cells)


@dataclass(eq=False)
class Column:
    """`fetch` gives a slice of the cells, so that a frame converts no more than is used. `rows` numbers them.

    `decimal` is the mark that the file suggests, or that the user has `stated`. `unit` is that of a frame's
    durations, and `zone` that of its dates. If rows were chosen, `parent` is the column with all of them.
    """

    number: int
    heading: str
    fetch: Callable[[slice], Cells]
    rows: Integers
    decimal: str = "."
    stated: bool = False
    unit: str = ""
    zone: tzinfo | None = None
    parent: "Column | None" = None

    def __post_init__(self) -> None:
        self.entire, self.kind = self.parent or self, kind_of(self.heading)
        self.name, self.title = self.heading or str(self.number), self.heading or f"column {self.number}"

    def only(self, kept: Integers) -> "Column":
        """The column with the rows at these places."""
        return replace(self, fetch=lambda at: self.cells[kept[at]], rows=self.rows[kept], parent=self.entire)

    def holding(self, cells: Sequence[str]) -> "Column":
        """A column of the same name, with other cells."""
        return replace(self, fetch=np.array(cells, object).__getitem__, parent=None)

    @cached_property
    def cells(self) -> Cells:
        return self.fetch(slice(None))

    @cached_property
    def texts(self) -> Cells:
        return as_text(self.cells)

    @cached_property
    def written(self) -> list[str]:
        """The cells, unless they are stored numbers."""
        return self.cells.tolist() if self.cells.dtype == object else []

    @cached_property
    def first(self) -> list[str]:
        """The first cells of the entire column that are not blank: enough to judge by."""
        if self.parent:
            return self.parent.first
        filled = [cell for cell in as_text(self.fetch(slice(150))) if cell not in _BLANKS]
        return filled or self.texts[~self.blank][:150].tolist()

    @cached_property
    def blank(self) -> Mask:
        return np.array([c in _BLANKS for c in self.written]) if self.written else self.cells != self.cells

    @cached_property
    def codes(self) -> Cells:
        """Each cell in one spelling. A blank is ""."""
        return each(lambda cell: "" if cell in _BLANKS else numerals.code(cell), self.texts)

    @cached_property
    def levels(self) -> Counter[str]:
        """How often each code occurs in the entire column."""
        return self.parent.levels if self.parent else Counter(self.codes.tolist())

    @cached_property
    def form(self) -> str:
        """What most cells are: "number", "span" such as 100-200, "date" or "text". A stray word changes nothing."""
        if self.parent:
            return self.parent.form
        numbers = sum(numerals.is_number(cell) or cell.endswith("!") for cell in self.first)
        spans = sum(numerals.span(cell) is not None for cell in self.first)
        if self.first and (numbers + spans) * 2 >= len(self.first):
            return "span" if spans > numbers else "number"
        return "date" if sum(map(dates.is_date, self.first)) * 2 > len(self.first) else "text"

    @cached_property
    def mark(self) -> tuple[str, str | None]:
        """The decimal mark, and a cell that leaves it in doubt."""
        if self.parent:
            return self.parent.mark
        return (self.decimal, None) if self.stated else numerals.decimal_mark(self.written, self.decimal)

    @cached_property
    def numbers(self) -> Floats:
        """The numbers, without a survivor's mark. Anything else is NaN."""
        return numerals.parse_all(self.written, self.mark[0]) if self.written else self.cells.astype(float)

    @cached_property
    def whole(self) -> bool:
        """Whether the column could count units."""
        return self.form == "number" and all(self.blank | (self.numbers == abs(self.numbers).round()))

    @property
    def binary(self) -> bool:
        return self.whole and not (self.numbers > 1).any()

    @property
    def ascending(self) -> bool:
        return not (np.diff(self.numbers) < 0).any()

    @property
    def counts_rows(self) -> bool:
        cells = [cell.rstrip(".") for cell in self.first]
        return len(cells) > 1 and any(cells == list(map(str, range(n, n + len(cells)))) for n in (0, 1))

    def matching(self, pattern: re.Pattern[str], signs: str) -> Mask:
        """The cells that match a pattern, which needs one of these signs. Most columns have none."""
        possible = any(map("".join(self.written).__contains__, signs))
        return each(pattern.fullmatch, self.cells, bool) if possible else np.zeros(self.rows.size, bool)

    def refuse(self, wrong: Mask, problem: str) -> None:
        """Name the first wrong row. `{}` in the problem stands for its cell, and a way out may follow a semicolon."""
        if wrong.any():
            cell = self.texts[wrong.argmax()]
            shown = cell.lower() if numerals.is_number(cell) else brief(cell)
            problem, semicolon, way = problem.replace("{}", shown).partition("; ")
            raise McgenError(f"row {self.rows[wrong][0]}: {problem} in column {self.name}{semicolon}{way}")

    def refuse_errors(self) -> None:
        """A spreadsheet's error never stands for a blank or a code."""
        if (errors := self.matching(numerals.ERROR, "#")).any():
            self.refuse(self.texts == "#FORMULA!", "the formula has no value; save it in a spreadsheet")
            self.refuse(errors, "the value {} is an error")

    def values(self, blank: float | None = None, *, marks: bool = False) -> Floats:
        """The numbers, read strictly. `blank` stands for an open end, and `marks` allows a survivor's mark."""
        self.refuse_errors()
        if cell := self.mark[1]:
            offers = [
                Offer(f"{cell} means {numerals.parse(cell, mark):g}", {"decimal": mark}) for mark in ".,"
            ]
            raise Question(f"{cell} in column {self.name} may be a decimal or a whole number", offers)
        unread = np.isnan(self.numbers)
        wrong = unread if marks else unread | self.matching(numerals.SURVIVOR, "+*>")
        if wrong.any():
            if blank is not None:
                wrong = wrong & ~self.blank & ~each(_OPEN_END.fullmatch, self.texts, bool)
            self.refuse(wrong & (self.texts == ""), "the cell is empty")
            mixed = unread & each(re.compile(r"[-+\d]*[.,]\d+").fullmatch, self.texts, bool)
            self.refuse(wrong & ~mixed, "the value {} is not a finite number")
            self.refuse(wrong, "the value {} is unlike the others; use one decimal mark")
        return self.numbers if blank is None else np.where(unread, blank, self.numbers)

    def groups(self, *, complete: bool) -> dict[str, Integers]:
        """The places of the rows of each label, in order. "None" is a label; a blank is one unless `complete`."""
        self.refuse_errors()
        members: dict[str, list[int]] = {}
        for place, (code, cell) in enumerate(zip(self.codes, self.texts, strict=True)):
            members.setdefault(code or cell.lower(), []).append(place)
        if complete and self.blank.any():
            self.refuse(self.blank & (each(str.lower, self.texts) != "none"), "the cell is empty")
        return {code: np.array(places) for code, places in members.items()}


@dataclass(frozen=True)
class Table:
    """Columns of equal length. `notes` say what was left out, and `preface` is the text above the header."""

    columns: list[Column]
    notes: tuple[str, ...] = ()
    preface: str = ""

    @property
    def rows(self) -> Integers:
        return self.columns[0].rows

    def only(self, kept: Integers, *notes: str) -> "Table":
        """The table with the rows at these places."""
        return Table([column.only(kept) for column in self.columns], self.notes + notes, self.preface)

    def flattened(self) -> "Table":
        """One column of all the cells that are filled, row by row."""
        cells = np.array([column.texts for column in self.columns]).T.ravel()
        column = replace(self.columns[0], heading="", rows=self.rows.repeat(len(self.columns)))
        stored = not any(column.written for column in self.columns)
        column = replace(column, stated=column.stated or stored).holding(cells.tolist())
        return Table([column], self.notes).only(np.flatnonzero(cells != ""))

    def called(self, name: str) -> list[Column]:
        """The columns of this heading: exactly, or else in any case."""
        exact = [column for column in self.columns if column.heading == name.strip()]
        return exact or [c for c in self.columns if tidy(c.heading).lower() == tidy(name).strip().lower()]

    def find(self, name: str, argument: str) -> Column:
        """A column by its heading, with or without its unit, or by its number from 1."""
        found = self.called(name) or [column for column in self.columns if str(column.number) == name]
        found = found or [column for column in self.columns if name and bare(column.heading) == name.lower()]
        if len(found) > 1:
            raise McgenError(f"{named(argument)}: several columns are called {name!r}; give its number")
        if not found:
            raise McgenError(f"{named(argument)}: {unknown('column', name, [c.name for c in self.columns])}")
        return found[0]

    def handle(self, column: Column) -> str:
        """What names a column in a flag."""
        awkward = re.search(r"^(none|all|rest|)$|^-|[,\n]", column.heading)
        return str(column.number) if awkward or len(self.called(column.heading)) > 1 else column.heading

    def where(self, name: str, value: str) -> "Table":
        """The rows that have this value in a column, or one of several with commas between them."""
        column = self.find(name, "where")
        members, blank = column.groups(complete=False), column.blank
        if not blank[0] and 1 < len(members) - 1 == np.count_nonzero(~blank) <= blank.size / 2:
            column.refuse(blank, "each group is named only once; fill in its cells")
        parts = [value] if numerals.code(tidy(value)) in members else value.split(",")
        wanted = {numerals.code(tidy(part).strip()) for part in parts}
        if not wanted <= members.keys():
            raise McgenError(f"no row has {column.name}={value}; the values are {some(members, 10)}")
        kept = np.sort(np.concatenate([members[code] for code in wanted]))
        return self.only(kept, f"{kept.size:,} of {blank.size:,} rows match {column.name}={value}")
