"""A table's columns, and what can be said of each by itself."""

import re
import shlex
import unicodedata
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError, unknown
from mcgen.data import dates, numerals
from mcgen.data.cells import ERROR, Mask
from mcgen.data.splitting import tidy
from mcgen.data.vocabulary import ENGLISH


def heading_words(heading: str) -> list[str]:
    """In lower case and in English, without accents or a unit in brackets."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[].*", "", heading))
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", spaced.lower()))
    plain = re.sub(r"[\W_]at\W*$", " time", plain)  # As in "failed at".
    return [ENGLISH.get(word, word) for word in re.findall(r"[^\W_]+", plain)]


@dataclass(frozen=True, eq=False)
class Column:
    """`name` is the heading, or the column's number if it has none. `handle` names it in a flag.

    `cells` are those of the chosen rows. What kind of column it is follows from `every` cell, chosen or not.
    `legend` is what the lines above the table say of it, and `decimal` the file's likely decimal mark.
    """

    name: str
    headed: bool
    cells: list[str]
    every: list[str]
    handle: str
    legend: str = ""
    decimal: str = "."

    @cached_property
    def words(self) -> list[str]:
        return heading_words(self.name) if self.headed else []

    @property
    def key(self) -> str:
        return " ".join(self.words)

    @property
    def translated(self) -> bool:
        return not all(word in self.name.lower() for word in self.words)

    def says(self, words: set[str], beside: set[str] | None = None) -> bool:
        """Whether the heading has one of `words` and, if `beside` is given, otherwise only those."""
        heading = set(self.words)
        return bool(heading & words) and (beside is None or heading <= words | beside)

    @cached_property
    def levels(self) -> set[str]:
        """The distinct cells in lower case. A long column of measurements gives its first, and all that are missing."""
        first = set(self.every[:2000])
        if len(first) > 100 and self.numeric and self.cells is self.every:
            return set(map(str.lower, first | {self.cells[index] for index in np.flatnonzero(self.blank)}))
        return set(map(str.lower, set(self.every)))

    @cached_property
    def marked(self) -> Mask:
        """The cells that are numbers with a survivor's mark."""
        found = any(mark in self.text for mark in "+*>")
        return self.among(set(filter(numerals.SURVIVOR_MARK.search, self.cells)) if found else set())

    @cached_property
    def text(self) -> str:
        """The cells as lines, for quick searches."""
        return "\n".join(self.cells)

    @cached_property
    def _sample(self) -> list[str]:
        return [cell for cell in self.every[:2000] if cell.lower() not in numerals.MISSING]

    @cached_property
    def numeric(self) -> bool:
        """A stray word does not make a column of numbers a column of text."""
        numbers = sum(numerals.is_number(cell) or bool(ERROR.fullmatch(cell)) for cell in self._sample)
        return bool(self._sample) and numbers * 2 >= len(self._sample)

    @cached_property
    def dated(self) -> bool:
        return not self.numeric and sum(map(dates.is_date, self._sample)) * 2 > len(self._sample)

    @cached_property
    def ranged(self) -> bool:
        """Whether the cells are intervals, such as 100-200."""
        return sum(numerals.span(cell) is not None for cell in self._sample) * 2 > len(self._sample)

    @cached_property
    def counts_rows(self) -> bool:
        start = self.every[0].rstrip(".")
        if start not in ("0", "1") or len(self.every) < 2:
            return False
        ends = [*enumerate(self.every[:2000], int(start)), (len(self.every) - 1 + int(start), self.every[-1])]
        return all(cell.rstrip(".") == str(number) for number, cell in ends)

    @cached_property
    def blank(self) -> Mask:
        unread = np.isnan(self.numbers)
        missing = {
            cell for cell in set(compress(self.cells, unread.tolist())) if cell.lower() in numerals.MISSING
        }
        return self.among(missing)

    def among(self, cells: set[str]) -> Mask:
        if not cells:
            return np.zeros(len(self.cells), bool)
        return np.fromiter(map(cells.__contains__, self.cells), bool, len(self.cells))

    @cached_property
    def numbers(self) -> Floats:
        """A lenient reading, to judge the column by: dates are days, and anything else is NaN."""
        if self.dated:
            return dates.days(self.cells, dates.possible_orders(self._sample)[0])
        if not self.numeric:
            return np.full(len(self.cells), np.nan)
        marks = self.decimal, "." if self.decimal == "," else ","
        better = min(marks, key=lambda mark: np.isnan(numerals.parse_all(self._sample, mark)).sum())
        return numerals.parse_all(self.cells, better)

    @cached_property
    def whole(self) -> bool:
        """Whether the column could count something. A slip in it must be refused, and not get it left out."""
        filled = self.numbers[~self.blank] if self.numeric else np.empty(0)
        read = filled[np.isfinite(filled)]
        others = np.count_nonzero((read < 0) | (read > 1e12) | (read != np.floor(read)))
        return bool(read.size and others <= (read.size >= 5))

    @property
    def tallies(self) -> Floats:
        """The numbers of a whole column, where anything else is 0."""
        return np.nan_to_num(self.numbers, posinf=0, neginf=0)

    @property
    def constant(self) -> bool:
        return self.numeric and not np.ptp(self.numbers)

    @cached_property
    def binary(self) -> bool:
        if not self.numeric or len(self.levels) > 8:
            return False
        return {numerals.code(level) for level in self.levels} - numerals.MISSING <= {"0", "1"}


def handle(name: str, number: int, names: list[str]) -> str:
    """How a flag names a column: by its number if the heading would not do."""
    usable = name and names.count(name) == 1 and name not in ("none", "all") and not re.search("[;\n]", name)
    return shlex.quote(name) if usable else str(number)


@dataclass(frozen=True)
class Body:
    """The numbers of the chosen `rows`, and of `every` row. `filters` are the places of the columns that chose."""

    columns: list[Column]
    rows: list[int]
    every: list[int]
    notes: list[str]
    warnings: list[str] = field(default_factory=list)
    filters: tuple[int, ...] = ()

    @property
    def filled(self) -> list[Column]:
        """The columns that hold anything, and did not choose the rows."""
        return [c for place, c in enumerate(self.columns) if any(c.every) and place not in self.filters]

    def find(self, wanted: str | int, flag: str) -> Column:
        """By heading, exactly or in any case; or by number, from 1."""
        text = str(wanted).strip()
        for same in (lambda name: name == text), (lambda name: tidy(name).lower() == tidy(text).lower()):
            found = [column for column in self.columns if same(column.name)]
            if len(found) > 1:
                raise McgenError(
                    f"{flag}: several columns are called {text!r}; give the column's number, from 1"
                )
            if found:
                return found[0]
        if re.fullmatch(r"\d{1,6}", text) and 1 <= int(text) <= len(self.columns):
            return self.columns[int(text) - 1]
        raise McgenError(f"{flag}: {unknown('column', text, [column.name for column in self.columns])}")

    def has(self, name: str) -> bool:
        return any(tidy(column.name).lower() == tidy(name).strip().lower() for column in self.columns)

    def only(self, kept: list[int], by: int) -> "Body":
        columns = [replace(column, cells=[column.cells[i] for i in kept]) for column in self.columns]
        rows = [self.rows[i] for i in kept]
        return Body(columns, rows, self.every, [*self.notes], [*self.warnings], (*self.filters, by))
