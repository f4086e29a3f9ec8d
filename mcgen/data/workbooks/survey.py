"""Measure a sheet before it is expanded, and note what calamine leaves out.

calamine allocates a sheet's whole rectangle, and aborts the process if it cannot. It reads an error as a blank,
and a merged range as its first cell. So each format's cells are walked here first.
"""

import io
from collections.abc import Callable
from dataclasses import dataclass, field

from mcgen.base.errors import McgenError
from mcgen.data.cells import Row, cell_text
from mcgen.data.numerals import is_number

# By title, what walks a sheet. It returns a workbook for calamine, or None if it has given every cell's text.
Sheets = dict[str, Callable[["Survey"], bytes | None]]


class TooLarge(McgenError):
    """A small file can unpack to gigabytes, or span billions of cells."""


@dataclass
class Survey:
    """Rows and columns count from 0. `room` is the number of cells that the sheet may span."""

    title: str
    room: int
    height: int = 0
    width: int = 0
    texts: list[tuple[range, range, str]] = field(default_factory=list)
    merged: list[tuple[range, range]] = field(default_factory=list)

    def cell(self, row: int, column: int, text: str = "", down: int = 1, across: int = 1) -> None:
        """A cell that holds something, perhaps repeated. `text` replaces what calamine makes of it."""
        self.height, self.width = max(self.height, row + down), max(self.width, column + across)
        if self.height * self.width > self.room:
            raise TooLarge(
                f"sheet {self.title} is too large: it reaches row {self.height:,} and column {self.width:,}, "
                f"and may span at most {self.room:,} cells"
            )
        if text:
            self.texts.append((range(row, row + down), range(column, column + across), text))

    def merge(self, top: int, bottom: int, left: int, right: int) -> None:
        self.merged.append((range(top, bottom + 1), range(left, right + 1)))

    def rows(self, walk: Callable[["Survey"], bytes | None]) -> list[Row]:
        """Walk the sheet, and then read it."""
        from python_calamine import CalamineWorkbook

        workbook, grid = walk(self), dict[int, list[str]]()
        if workbook and self.height:
            sheet = CalamineWorkbook.from_filelike(io.BytesIO(workbook)).get_sheet_by_name(self.title)
            for row, values in enumerate(sheet.to_python(skip_empty_area=False)):
                if values.count("") < len(values):
                    grid[row] = [*map(cell_text, values), *[""] * (self.width - len(values))]

        def fill(rows: range, columns: range, text: str) -> None:
            for row in rows:
                grid.setdefault(row, [""] * self.width)[columns.start : columns.stop] = [text] * len(columns)

        for block in self.texts:
            fill(*block)
        inside = [
            (range(r.start, min(r.stop, self.height)), c[: max(self.width - c.start, 0)])
            for r, c in self.merged
        ]
        if sum(len(rows) * len(columns) for rows, columns in inside) > self.room:
            raise TooLarge(f"the merged cells of sheet {self.title} overlap")
        for rows, columns in inside:
            if columns and rows.start in grid:
                # Only a number spreads sideways: a title is not a header.
                text = grid[rows.start][columns.start]
                fill(rows, columns if is_number(text) else columns[:1], text)
        return [(row + 1, grid[row]) for row in sorted(grid) if any(grid[row])]
