"""Find the table among a file's rows: its header, its body, and what stands around them."""

import re
from collections import Counter
from itertools import pairwise
from operator import itemgetter

from mcgen.base.errors import McgenError
from mcgen.data.cells import ERROR, MOST_CELLS, Row, Sheet
from mcgen.data.choices import Choices
from mcgen.data.columns import Body, Column, handle, heading_words
from mcgen.data.dates import is_date
from mcgen.data.footers import is_footer
from mcgen.data.numerals import MISSING, is_number, span
from mcgen.data.vocabulary import TIMES

_SPOILT_NUMBER = re.compile(
    r"[-+<>~$]?\s?\d[\d.,O]*\W?(\w\d*)?|#N/A|(?i:about|approx\w*|ca|over|under)\.? \d.*|\d+\.\d+ \w+"
)
_UNIT = re.compile(r"[(\[].*[)\]]|[-=:_ ]*|h|hr|hrs|hours|s|min|d|days|km|mm|[MG]Pa")


def _looks_like_data(cells: list[str]) -> bool:
    """A mistyped or missing first value must not pass for a heading."""
    filled = [cell for cell in cells if cell]
    spoilt = any(_SPOILT_NUMBER.fullmatch(cell) or ERROR.fullmatch(cell) or span(cell) for cell in filled)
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


def _lacks_its_numbers(rows: list[Row], index: int) -> bool:
    """Whether a row of words is the first of the data, below a full header, with its numbers missing."""
    above, cells, below = (rows[i][1] for i in (index - 1, index, index + 1))
    if index == 0 or not 1 < _filled(above) == len(cells) == len(below) or all(map(_UNIT.fullmatch, cells)):
        return False
    numbers = [cell for cell, other in zip(cells, below, strict=True) if is_number(other)]
    return bool(numbers) and all(cell.lower() in MISSING for cell in numbers)


def _is_worded_data(rows: list[Row], index: int) -> bool:
    return _recurs(rows, index) or _lacks_its_numbers(rows, index)


def _header_below_notes(rows: list[Row], first: int) -> int | None:
    """Notes such as `Temperature, 170` hold numbers too. The header after them names a time, or follows a gap."""
    for index in range(first + 1, min(len(rows) - 1, 30)):
        (above, note), (number, cells) = rows[index - 1], rows[index]
        if _looks_like_data(note[:1]):
            return None
        words = {word for cell in cells for word in heading_words(cell)}
        likely = words & {*TIMES, "status", "lower", "start"} or number > above + 1
        spoilt = _looks_like_data(cells) or any(cell and cell.lower() in MISSING for cell in cells)
        if likely and not spoilt and not _recurs(rows, index) and _looks_like_data(rows[index + 1][1]):
            return index
    return None


def _header_below_prose(rows: list[Row]) -> int | None:
    """Sentences may hold numbers anywhere. The header stands above the first row of the table's shape."""

    def shape(cells: list[str]) -> tuple[bool, ...]:
        return tuple(is_number(cell) or cell.lower() in MISSING for cell in cells)

    usual = Counter(shape(cells) for _, cells in rows[-200:] if any(map(is_number, cells))).most_common(1)
    if not usual or len(usual[0][0]) < 2:
        return None
    first = next((i for i, (_, cells) in enumerate(rows[:200]) if shape(cells) == usual[0][0]), 0)
    if first < 2 or _looks_like_data(rows[first - 1][1]) or _is_worded_data(rows, first - 1):
        return None
    names = rows[first - 1][1]
    wordy = all(sum(map(is_number, cells)) * 2 <= _filled(cells) for _, cells in rows[:first])
    fits = _filled(names) == len(usual[0][0]) and not all(map(_UNIT.fullmatch, names))
    return first - 1 if wordy and fits else None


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
    if first == len(rows):
        first = next((i for i, (_, cells) in enumerate(rows) if any(map(is_date, cells))), first)
    elif (header := _header_below_prose(rows) or _header_below_notes(rows, first)) is not None:
        return header, header + 1
    while 0 < first < len(rows) and _is_worded_data(rows, first - 1):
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


def _aligned(names: list[str], data: list[Row], width: int) -> list[str]:
    """Give R's row names a blank heading, and close the gaps that line a header up with its columns."""
    if width == len(names) + 1 and all(len(cells) == width and cells[-1] for _, cells in data):
        if len({cells[0] for _, cells in data}) == len(data):
            return ["", *names]
    if names[0] and any(names[width:]) and _filled(names) == width:
        return list(filter(None, names))
    return names


def _gaps(rows: list[int]) -> list[str]:
    """In a single column, an empty cell is an empty line."""
    if not rows or rows[-1] - rows[0] < len(rows):
        return []
    gaps = [str(number) for above, below in pairwise(rows) for number in range(above + 1, below)]
    if len(gaps) < 2:
        return [f"row {number} is empty, or holds no value, and is left out" for number in gaps]
    more = f" and {len(gaps) - 5:,} more" if len(gaps) > 5 else ""
    return [f"rows {', '.join(gaps[:5])}{more} are empty, or hold no value, and are left out"]


def _legend(name: str, lines: list[tuple[int, str]]) -> str:
    return " ".join(line for _, line in lines if name and re.search(rf"(?<!\w){re.escape(name)}(?!\w)", line))


def _turned(rows: list[Row]) -> list[Row]:
    """Papers print a short sample as a row of times with rows beneath it, each after its name."""
    if not 2 <= len(rows) <= 4 or len({len(cells) for _, cells in rows}) > 1 or len(rows[0][1]) < 6:
        return rows
    names = [cells[0] for _, cells in rows]
    timed = any(set(heading_words(name)) & {*TIMES, "x"} for name in names)
    if not timed or _looks_like_data(names) or not all(is_number(cell) for cell in rows[0][1][1:]):
        return rows
    return [(place, list(cells)) for place, cells in enumerate(zip(*(c for _, c in rows), strict=True), 1)]


def body_of(sheet: Sheet, choices: Choices) -> Body:
    """With `--column all`, or for a single line of numbers, all cells make one column."""
    every_cell = choices.columns["value"] == "all"
    decimal = choices.decimal or sheet.decimal
    if sheet.header is None:
        given, rows = sheet.rows, sheet.rows if every_cell else _turned(sheet.rows)
        header, first = _header_index(rows)
    else:
        given = rows = [(0, sheet.header), *sheet.rows]
        header, first = 0, 1
    if first == len(rows):
        raise McgenError("it holds no numbers")
    above = [
        (number, " ".join(cells).strip()) for i, (number, cells) in enumerate(rows[:first]) if i != header
    ]
    notes = [f"row {number} ({line[:40]}) is above the data, and is left out" for number, line in above[:5]]
    notes += sheet.notes
    if rows is not given:
        notes.append("the table lies on its side, so its rows are read as columns")
    names, data = [] if header is None else rows[header][1], _without_footer(rows[first:], notes)
    if names:
        data = [row for row in data if row[1] != names]  # Joined files repeat their header.
    if every_cell or (len(data) == 1 and _filled(names) <= 1 and _filled(data[0][1]) > 1):
        flat = [(number, cell) for number, row in data for cell in row if cell]
        if not every_cell and not _looks_like_data([flat[0][1]]):
            names, flat = [flat[0][1]], flat[1:]
        values, numbers = [cell for _, cell in flat], [number for number, _ in flat]
        column = Column(names[0] if names else "1", False, values, values, "1", decimal=decimal)
        return Body([column], numbers, numbers, notes)
    numbers, lines = list(map(itemgetter(0), data)), list(map(itemgetter(1), data))
    width = max(map(len, lines))
    if max(width, len(names)) * len(data) > MOST_CELLS:
        raise McgenError(f"it is too large: a table may have at most {MOST_CELLS:,} cells")
    names = _aligned(names, data, width) if names else names
    for number, cells in data if 0 < len(names) < width else ():
        if any(cells[len(names) :]):
            raise McgenError(
                f"row {number}: it has more cells than the header has names. "
                "If every number is a value, give --column all"
            )
    names = names + [""] * (width - len(names))
    if min(map(len, lines)) < len(names):
        lines = [cells + [""] * (len(names) - len(cells)) for cells in lines]
    columns = []
    for i, name in enumerate(names):
        values = list(map(itemgetter(i), lines))
        about = handle(name, i + 1, names), _legend(name, above[:200]), decimal
        columns.append(Column(name or str(i + 1), bool(name), values, values, *about))
    return Body(columns, numbers, numbers, notes + (_gaps(numbers) if width == 1 else []))
