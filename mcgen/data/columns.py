"""Find the table among a file's rows: its header, its body, and what stands around them."""

import functools
import re
from dataclasses import dataclass

from mcgen.data.cells import MOST_CELLS, Row
from mcgen.data.footers import is_footer
from mcgen.data.numerals import MISSING, is_number
from mcgen.data.vocabulary import TIMES
from mcgen.errors import McgenError, unknown

_SPOILT_NUMBER = re.compile(
    r"[-+<>~$]?\s?\d[\d.,O]*\W?(\w\d*)?|#[A-Z/0]+[!?]|#N/A|(?i:about|approx\w*|ca|over|under)\.? \d.*|\d+\.\d+ \w+"
)
_UNIT = re.compile(r"[(\[].*[)\]]|[-=:_ ]*|h|hr|hrs|hours|s|min|d|days|km|mm|[MG]Pa")


@dataclass(frozen=True, eq=False)
class Column:
    """`name` is the heading, or the column's number if it has none."""

    name: str
    headed: bool
    cells: list[str]

    @functools.cached_property
    def words(self) -> list[str]:
        """The heading in lower case, without a unit in brackets."""
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[].*", "", self.name))
        return re.findall(r"[^\W_]+", spaced.lower()) if self.headed else []

    @property
    def key(self) -> str:
        return " ".join(self.words)

    @functools.cached_property
    def levels(self) -> set[str]:
        return {cell.lower() for cell in self.cells}

    @functools.cached_property
    def numeric(self) -> bool:
        """A stray word does not make a column of numbers a column of text."""
        filled = [cell for cell in self.cells[:2000] if cell.lower() not in MISSING]
        return bool(filled) and sum(map(is_number, filled)) * 2 >= len(filled)

    @functools.cached_property
    def counts_rows(self) -> bool:
        start = self.cells[0]
        counting = start in ("0", "1") and all(
            cell == str(int(start) + i) for i, cell in enumerate(self.cells)
        )
        return counting and len(self.cells) > 1


@dataclass(frozen=True)
class Body:
    columns: list[Column]
    rows: list[int]
    notes: list[str]

    def find(self, wanted: str | int, flag: str) -> Column:
        """By heading, exactly or in any case; or by number, from 1."""
        text = str(wanted).strip()
        for same in (lambda name: name == text), (lambda name: name.lower() == text.lower()):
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


def _looks_like_data(cells: list[str]) -> bool:
    """A mistyped or missing first value must not pass for a heading."""
    filled = [cell for cell in cells if cell]
    spoilt = any(_SPOILT_NUMBER.fullmatch(cell) for cell in filled)
    return spoilt or any(map(is_number, filled)) or all(cell.lower() in MISSING for cell in filled)


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _recurs(rows: list[Row], index: int) -> bool:
    """Whether a row shares a word with its column below, as a row of data does and a header does not."""
    cells = rows[index][1]
    below = (
        other for _, other in rows[index + 1 : index + 200] if other != cells and any(map(is_number, other))
    )
    return any(a and a == b for other in below for a, b in zip(cells, other, strict=False))


def _header_below_notes(rows: list[Row], first: int) -> int | None:
    """Notes such as `Temperature, 170` hold numbers too. The header after them names a time, or follows a gap."""
    for index in range(first + 1, min(len(rows) - 1, 30)):
        (above, note), (number, cells) = rows[index - 1], rows[index]
        if _looks_like_data(note[:1]):
            return None
        words = {word for cell in cells for word in Column(cell, True, []).words}
        likely = words & {*TIMES, "status", "lower", "start"} or number > above + 1
        spoilt = _looks_like_data(cells) or any(cell and cell.lower() in MISSING for cell in cells)
        if likely and not spoilt and not _recurs(rows, index) and _looks_like_data(rows[index + 1][1]):
            return index
    return None


def _numbered_by_pandas(rows: list[Row]) -> bool:
    """pandas heads unnamed columns 0, 1, ... Its index has a blank heading, and its floats all have a point."""
    cells = rows[0][1]
    names = cells if cells[0] else cells[1:]
    if len(rows) < 3 or names != [str(i) for i in range(len(names))]:
        return False
    if not cells[0]:
        return [other[0] for _, other in rows[1:3]] == ["0", "1"]
    return all("." in other[0] for _, other in rows[1:])


def _header_index(rows: list[Row]) -> tuple[int | None, int]:
    """The index of the header, if there is one, and of the first row of data."""
    if rows and _numbered_by_pandas(rows):
        return None, 1
    first = next((i for i, (_, cells) in enumerate(rows) if _looks_like_data(cells)), len(rows))
    if (header := _header_below_notes(rows, first)) is not None:
        return header, header + 1
    while 0 < first < len(rows) and _recurs(rows, first - 1):
        first -= 1
    if first in (0, len(rows)):
        return None, first
    header, width = first - 1, _filled(rows[first][1])
    if (
        len(rows[first][1]) > 1
        and first + 1 < len(rows)
        and all(_UNIT.fullmatch(cell) for cell in rows[first][1])
    ):
        first += 1
    cells = rows[header][1]
    is_units = all(map(_UNIT.fullmatch, cells)) and (width > 1 or not cells[0].isalpha())
    if header and is_units and _filled(rows[header - 1][1]) >= width:
        return header - 1, first
    # One cell over several columns is a title, unless it is one word over R's row names and a column.
    alone = _filled(cells) == 1 and width > 1 and bool(cells[0])
    return None if alone and (width > 2 or " " in cells[0] or len(cells) > 1) else header, first


def _without_footer(rows: list[Row], notes: list[str]) -> list[Row]:
    """Leave out, and say so, totals and remarks below the data."""
    while len(rows) > 1:
        number, cells = rows[-1]
        filled = [cell for cell in cells if cell]
        remark = not _looks_like_data(cells) and len(filled[0].split()) > 1 and not filled[0][0].isdigit()
        if not (is_footer(rows) or (remark and (len(filled) == 1 or number > rows[-2][0] + 1))):
            break
        notes.append(f"row {number} ({filled[0][:40]}) is not data, and is left out")
        rows.pop()
    return rows


def body_of(rows: list[Row], origin: str, *, every_cell: bool = False) -> Body:
    """With `every_cell`, or for a single line of numbers, all cells make one column."""
    header, first = _header_index(rows)
    if first == len(rows):
        raise McgenError(f"{origin} holds no numbers")
    notes = [
        f"row {number} ({' '.join(cells).strip()[:40]}) is above the data, and is left out"
        for i, (number, cells) in enumerate(rows[:first])
        if i != header
    ][:5]
    names, data = [] if header is None else rows[header][1], _without_footer(rows[first:], notes)
    if names:
        data = [row for row in data if row[1] != names]  # Joined files repeat their header.
    if every_cell or (len(data) == 1 and _filled(names) <= 1 and _filled(data[0][1]) > 1):
        flat = [(number, cell) for number, row in data for cell in row if cell]
        if not every_cell and not _looks_like_data([flat[0][1]]):
            names, flat = [flat[0][1]], flat[1:]
        return Body(
            [Column(names[0] if names else "1", False, [cell for _, cell in flat])],
            [n for n, _ in flat],
            notes,
        )
    width = max(len(cells) for _, cells in data)
    if width * len(data) > MOST_CELLS:
        raise McgenError(f"{origin} is too large: a table may have at most {MOST_CELLS:,} cells")
    if names and width == len(names) + 1 and all(len(cells) == width and cells[-1] for _, cells in data):
        if len({cells[0] for _, cells in data}) == len(data):  # R gives its row names no heading.
            names = ["", *names]
    for number, cells in data if names else ():
        if any(cells[len(names) :]):
            raise McgenError(
                f"{origin}, row {number}: it has more cells than the header has names. "
                "If every number is a value, give --column all"
            )
    names = names + [""] * (width - len(names))
    columns = [
        Column(name or str(i + 1), bool(name), [cells[i] if i < len(cells) else "" for _, cells in data])
        for i, name in enumerate(names)
    ]
    return Body(columns, [number for number, _ in data], notes)
