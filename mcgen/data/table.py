"""A table of columns, from a file or a frame. A column is judged leniently, and read strictly."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcgen.base.arrays import Floats, Integers
from mcgen.base.errors import McgenError, brief, some, unknown
from mcgen.data import numerals
from mcgen.data.headings import bare, kind_of
from mcgen.data.questions import Offer, Question, named
from mcgen.data.separators import tidy
from mcgen.data.workbook import Corners

Mask = NDArray[np.bool_]
Cells = NDArray[Any]  # Strings; or numbers, with NaN for one that is missing.
_OPEN_END = re.compile(r"(?i)survived|censored|alive|running|suspended|end|open|[+>]")
_DECIMAL = re.compile(r"[-+\d]*[.,]\d+")
_FRACTION = re.compile(r"\d+\.\d*[1-9]0*")


def as_text(cells: Cells) -> list[str]:
    """Numbers get the digits that a spreadsheet would show."""
    form = "" if cells.dtype.kind != "f" else ".15g" if cells.itemsize > 4 else ".7g"
    return [format(cell, form).strip() if cell == cell else "" for cell in cells.tolist()]


def _label(cell: str) -> str:
    """A label in one spelling. Unlike a code, it tells "none" from a blank."""
    return numerals.code(cell) or cell.lower()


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
    merged: Sequence[Corners] = ()
    unit: str = ""
    zone: tzinfo | None = None
    stated: bool = False
    parent: "Column | None" = None

    def __post_init__(self) -> None:
        self.kind, self.name = kind_of(self.heading), self.heading or str(self.number)

    @property
    def entire(self) -> "Column":
        return self.parent or self

    def only(self, kept: Integers) -> "Column":
        """The column with the rows at these places."""
        return replace(self, fetch=lambda at: self.cells[kept[at]], rows=self.rows[kept], parent=self.entire)

    def holding(self, cells: Cells) -> "Column":
        """A column of the same name, with other cells."""
        return replace(self, fetch=cells.__getitem__, parent=None)

    @cached_property
    def cells(self) -> Cells:
        return self.fetch(slice(None))

    @property
    def stored(self) -> bool:
        """Whether the cells are numbers already."""
        return self.cells.dtype.kind in "fiu"

    @cached_property
    def distinct(self) -> tuple[list[str], Integers]:
        """The different cells as text, and each row's place among them."""
        if self.stored:
            values, places = np.unique(self.cells, return_inverse=True)
            return as_text(values), places
        seen: dict[str, int] = {}
        places = np.array([seen.setdefault(cell, len(seen)) for cell in self.cells.tolist()], int)
        return list(map(str.strip, seen)), places

    def map(self, function: Callable[[str], object], dtype: type = bool) -> Cells:
        """A function of every cell's text, computed once for those that are equal."""
        texts, places = self.distinct
        return np.array(list(map(function, texts)), dtype)[places]

    def says(self, test: Callable[[str], object]) -> Mask:
        """The cells that pass a test which no plain number would."""
        return np.zeros(self.rows.size, bool) if self.stored else self.map(test)

    @cached_property
    def blank(self) -> Mask:
        return np.isnan(self.cells) if self.stored else self.map(lambda c: c.lower() in numerals.MISSING)

    @cached_property
    def marked(self) -> Mask:
        """The times that have a survivor's mark."""
        return self.says(lambda cell: numerals.unmarked(cell) not in (cell, ""))

    @property
    def copied(self) -> Mask:
        """The cells that only repeat the first of those that they are merged with."""
        rows: list[int] = []
        for top, left, bottom, right in self.merged:
            if left <= self.number <= right:
                rows += range(top + 1 if self.number == left else top, bottom + 1)
        return np.isin(self.rows, rows)

    @cached_property
    def first(self) -> list[str]:
        """The first cells that are not blank: enough to judge by."""
        filled = [cell for cell in as_text(self.fetch(slice(150))) if cell.lower() not in numerals.MISSING]
        return filled or as_text(self.cells[~self.blank][:150])

    @cached_property
    def levels(self) -> set[str]:
        """The codes of the entire column, each in one spelling. A blank is ""."""
        return self.parent.levels if self.parent else set(map(numerals.code, self.distinct[0]))

    @cached_property
    def form(self) -> str:
        """What most cells are: "number", "span" such as 100-200, "date" or "text". A stray word changes nothing."""
        cells = self.entire.first[:50]
        if cells[1:] and all(map(numerals.DATE.fullmatch, cells)):  # Even if they are digits alone.
            return "date"
        numbers = sum(numerals.is_number(cell) or cell.endswith("!") for cell in cells)
        spans = sum(numerals.span(cell) is not None for cell in cells)
        if cells and (numbers + spans) * 2 >= len(cells):
            return "span" if spans else "number"
        return "date" if sum(bool(numerals.DATE.fullmatch(c)) for c in cells) * 2 > len(cells) else "text"

    @cached_property
    def mark(self) -> tuple[str, str | None]:
        """The decimal mark of the entire column, and a cell that leaves it in doubt."""
        if self.stored or self.stated:
            return "." if self.stored else self.decimal, None
        return self.parent.mark if self.parent else numerals.decimal_mark(self.distinct[0], self.decimal)

    @cached_property
    def numbers(self) -> Floats:
        """The numbers, without a survivor's mark. Anything else is NaN."""
        if self.stored:
            return self.cells.astype(float)
        return self.map(lambda cell: numerals.parse(numerals.unmarked(cell), self.mark[0]), float)

    @cached_property
    def whole(self) -> bool:
        """Whether the column could count units."""
        return self.form == "number" and (self.blank | (self.numbers == abs(self.numbers).round())).all()

    @property
    def binary(self) -> bool:
        return self.whole and not (self.numbers > 1).any()

    @property
    def ascending(self) -> bool:
        return not (np.diff(self.numbers) < 0).any()

    @property
    def counts_rows(self) -> bool:
        cells = [cell.rstrip(".") for cell in self.entire.first]
        return len(cells) > 1 and any(cells == list(map(str, range(n, n + len(cells)))) for n in (0, 1))

    def refuse(self, wrong: Mask, problem: str) -> None:
        """Name the first wrong row. `{}` in the problem stands for its cell, and a way out may follow a semicolon."""
        if wrong.any():
            (cell,), (problem, semicolon, way) = as_text(self.cells[wrong][:1]), problem.partition("; ")
            if "{}" in problem:
                shown = cell.lower() if numerals.is_number(cell) else brief(cell)
                problem = problem.replace("{}", shown) if cell else "the cell is empty"
            raise McgenError(f"row {self.rows[wrong][0]}: {problem} in column {self.name}{semicolon}{way}")

    def refuse_errors(self) -> None:
        """A spreadsheet's error never stands for a blank or a code."""
        self.refuse(self.says("#FORMULA!".__eq__), "the formula has no value; save it in a spreadsheet")
        self.refuse(self.says(numerals.ERROR.fullmatch), "the value {} is an error")

    def values(self, blank: float | None = None, *, marks: bool = False) -> Floats:
        """The numbers, read strictly. `blank` stands for an open end, and `marks` allows a survivor's mark."""
        usual, cell = self.mark
        if cell:
            means = {mark: numerals.parse(cell, mark) for mark in (usual, *".,")}
            offers = [Offer(f"{cell} means {value:g}", {"decimal": mark}) for mark, value in means.items()]
            raise Question(f"{cell} in column {self.name} may be a decimal or a whole number", offers)
        unread = np.isnan(self.numbers)
        if (wrong := unread if marks else unread | self.marked).any():
            self.refuse_errors()
            wrong = wrong if blank is None else wrong & ~self.blank & ~self.says(_OPEN_END.fullmatch)
            self.refuse(wrong & self.says(_DECIMAL.fullmatch), "{} is unlike the rest; use one decimal mark")
            self.refuse(wrong, "the value {} is not a finite number")
        return self.numbers if blank is None else np.where(unread, blank, self.numbers)

    def refuse_two_spellings(self) -> None:
        """The numbers 1 and 1.0 are one label. But a and A may be two, and so may the versions 1.1 and 1.10."""
        spellings: dict[str, str] = {}
        for cell in self.distinct[0]:
            if _FRACTION.fullmatch(cell) or not numerals.is_number(cell):
                if (other := spellings.setdefault(_label(cell), cell)) != cell:
                    way = "write them alike, or give the groups other names"
                    raise McgenError(
                        f"{other} and {cell} in column {self.name} may be one group or two; {way}"
                    )

    def labels(self) -> Cells:
        """The name of each row's group. "None" is one, but a blank is not."""
        self.refuse_errors()
        missing = self.blank & ~self.says(lambda cell: cell.lower() == "none")
        self.refuse(missing, "{} stands for a missing label")
        self.refuse_two_spellings()
        names = {_label(cell): cell for cell in reversed(self.distinct[0])}  # The first spelling of each.
        return self.map(_label if self.form == "number" else lambda cell: names[_label(cell)], str)

    def covariate(self, groups_rows: bool) -> Cells:
        """Numbers, or labels."""
        if self.form != "number":
            return self.labels()
        if groups_rows:
            self.refuse_two_spellings()
        self.refuse(np.isinf(self.values()), "the value {} is not a finite number")
        return self.numbers


@dataclass(frozen=True)
class Table:
    """Columns of equal length. `notes` say what was left out, and `preface` is the text around the rows."""

    columns: list[Column]
    notes: tuple[str, ...] = ()
    preface: str = ""

    @property
    def rows(self) -> Integers:
        return self.columns[0].rows

    def only(self, kept: Integers, *notes: str) -> "Table":
        """The table with the rows at these places."""
        return Table([column.only(kept) for column in self.columns], self.notes + notes, self.preface)

    def under(self, decimal: str) -> "Table":
        """The table under the decimal mark that the user has stated."""
        return replace(self, columns=[replace(c, decimal=decimal, stated=True) for c in self.columns])

    def flattened(self) -> "Table":
        """One column of all the cells that are filled, row by row."""
        stored = all(column.stored for column in self.columns)
        cells = np.column_stack([c.numbers if stored else c.map(str, object) for c in self.columns]).ravel()
        column = replace(self.columns[0], heading="", rows=self.rows.repeat(len(self.columns))).holding(cells)
        return Table([column], self.notes).only(np.flatnonzero(cells == cells if stored else cells != ""))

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

    def by(self, name: str) -> "dict[str, Table]":
        """The rows of each value of a column, under a name such as "batch=A"."""
        column = self.find(name, "by")
        members: dict[str, list[int]] = {}
        for place, label in enumerate(column.labels().tolist()):
            members.setdefault(label, []).append(place)
        return {f"{column.name}={label}": self.only(np.array(places)) for label, places in members.items()}

    def where(self, name: str, value: str) -> "Table":
        """The rows that have this value in a column, or one of several with commas between them."""
        column = self.find(name, "where")
        column.refuse_errors()
        labels, blank = column.map(_label, object), column.blank
        known = dict.fromkeys(labels)
        if not blank[0] and 1 < len(known) - 1 == np.count_nonzero(~blank) <= blank.size / 2:
            column.refuse(blank, "each group is named only once; fill in its cells")
        parts = [value] if numerals.code(tidy(value)) in known else value.split(",")
        wanted = {tidy(part).strip() for part in parts}
        if not all(_label(part) in known for part in wanted):
            raise McgenError(f"no row has {column.name}={value}; the values are {some(known, 10)}")
        kept = np.flatnonzero(np.isin(labels, list(map(_label, wanted))))
        chosen = column.only(kept)
        if not wanted.issuperset(chosen.distinct[0]):  # To name both spellings is to say that both are meant.
            chosen.refuse_two_spellings()
        return self.only(kept, f"{kept.size:,} of {blank.size:,} rows match {column.name}={value}")
