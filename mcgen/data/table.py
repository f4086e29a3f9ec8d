"""Read the cells of the columns that are used, strictly: a fault is refused with its row."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mcgen.base.arrays import Floats, Integers
from mcgen.base.errors import McgenError, brief
from mcgen.data import dates, numerals
from mcgen.data.cells import ERROR, UNSAVED, Mask
from mcgen.data.columns import Column

OPEN_END = numerals.MISSING | set("survived censored alive running suspended end open + > nan".split())  # noqa: SIM905


@dataclass(frozen=True)
class Table:
    """`order` is that of day and month in dates."""

    rows: Integers
    decimal: str
    order: str = "dmy"

    def refuse(self, wrong: Mask, problem: str | Callable[[int], str]) -> None:
        if wrong.any():
            first = int(wrong.argmax())
            text = problem if isinstance(problem, str) else problem(first)
            raise McgenError(f"row {self.rows[first]}: {text}")

    def parse(self, cells: list[str], *, dated: bool = False) -> Floats:
        return dates.days(cells, self.order) if dated else numerals.parse_all(cells, self.decimal)

    def numbers(self, column: Column, blank: float | None = None, *, hint: str = "") -> Floats:
        """`blank` stands for an open end. `hint` follows the refusal of an empty cell."""
        self.refuse(column.marked, lambda i: _unreadable(column, i))
        return self.values(column, column.cells, blank, hint=hint)

    def values(
        self, column: Column, cells: list[str], blank: float | None = None, *, hint: str = ""
    ) -> Floats:
        """The numbers in `cells`, which stand for the column's, with or without a survivor's mark."""
        values = self.parse(cells, dated=column.dated)
        unread = np.isnan(values)
        is_open = np.zeros(values.size, bool)
        is_open[unread] = [cells[index].lower() in OPEN_END for index in np.flatnonzero(unread)]
        wrong = unread if blank is None else unread & ~is_open
        self.refuse(wrong, lambda i: _unreadable(column, i) + hint * bool(is_open[i]))
        return values if blank is None else np.where(is_open, blank, values)

    def counts(self, column: Column | None, *, blank_is_none: bool = False) -> Integers:
        if column is None:
            return np.ones(self.rows.size, np.int64)
        values = self.numbers(column, 0 if blank_is_none else None)
        whole = (values >= 0) & (values <= 1e12) & (values == np.floor(values))
        self.refuse(~whole, lambda i: f"the count {values[i]:g} is not a whole number from 0 to 1e12")
        return values.astype(np.int64)


def refuse_errors(column: Column, rows: list[int]) -> None:
    """A spreadsheet's error never stands for a blank or a code."""
    for row, cell in zip(rows, column.cells, strict=True) if "#" in column.text else ():
        if cell == UNSAVED:
            raise McgenError(
                f"row {row}: the formula in column {column.name} has no saved value; "
                "open the workbook in a spreadsheet program, and save it"
            )
        if ERROR.fullmatch(cell):
            raise McgenError(f"row {row}: the value {brief(cell)} is an error in column {column.name}")


def _unreadable(column: Column, index: int) -> str:
    cell = column.cells[index]
    if cell.lower() == "nan":
        return f"the value nan is not a finite number in column {column.name}"
    kind = "a date" if column.dated else "a finite number"
    return (
        f"{f'the value {brief(cell)} is not {kind}' if cell else 'the cell is empty'} in column {column.name}"
    )
