"""Find the table in a grid: its header, its rows, and the titles and totals that stand around them."""

import math
import re
from collections import Counter
from operator import itemgetter

import numpy as np

from mcgen.base.errors import McgenError
from mcgen.data.dates import is_date
from mcgen.data.grid import MOST_CELLS, MOST_ROWS, Grid
from mcgen.data.headings import kind_of
from mcgen.data.numerals import ERROR, MISSING, is_number, parse, span, stored
from mcgen.data.questions import Offer, Question
from mcgen.data.separators import Row
from mcgen.data.table import Table, some

_MOST_COLUMNS = 16_384
_CLEAR = {"time", "time or covariate", "failure time", "status", "lower", "start"}
_SPOILT_NUMBER = re.compile(
    r"[-+<>~$]?\s?\d[\d.,O]*\W?(\w\d*)?|#N/A|(?i:about|approx\w*|ca|over|under)\.? \d.*|\d+\.\d+ \w+"
)
_UNIT = re.compile(r"[(\[].*[)\]]|[-=:_ ]*|h|hr|hrs|hours|s|min|d|days|km|mm|[MG]Pa")
_SUMMARY = re.compile(
    r"(grand )?(totals?|sum|mean|average|avg|median|st(an)?d(ard)?\.? ?dev(iation)?|stdev|variance|mt[tb]f"
    r"|gesamt|summe|mittelwert|moyenne|promedio)\.?( ?\(.*\))? ?[:=]?",
    re.IGNORECASE,
)
# These label a summary only below another: elsewhere they may be names.
_MORE = re.compile(r"(min|max|minimum|maximum|n|count|sd|std|se|cv|var|range)\.? ?[:=]?", re.IGNORECASE)


def _looks_like_data(cells: list[str]) -> bool:
    """A mistyped or missing first value must not pass for a heading."""
    filled = [cell for cell in cells if cell]
    if len(filled) > 1 and all(map(kind_of, filled)) and "inf" in map(str.lower, filled):
        return False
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
        likely = set(map(kind_of, cells)) & _CLEAR or number > above + 1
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


def _breaks_numbering(rows: list[Row]) -> bool:
    """Whether the last row has a word where the rows above count up, or are blank."""
    labels = [cells[0] for _, cells in rows[:12]][: len(rows) - 1]
    label, *rest = rows[-1][1]
    numbered = labels[:3] in (["1", "2", "3"], ["0", "1", "2"]) and not set(rest) <= {"0", "1", ""}
    worded = label[:1].isalpha() and not any(map(str.isdigit, label)) and label.lower() not in MISSING
    return worded and any(map(is_number, rest)) and (numbered or labels[:3] == ["", "", ""])


def _adds_up(rows: list[Row]) -> bool:
    """Whether the last row has no label, and holds only the sum or the mean of a column."""
    cells, filled = rows[-1][1], [index for index, cell in enumerate(rows[-1][1]) if cell]
    if len(rows) < 4 or len(filled) != 1 or cells[0] or not all(other[0] for _, other in rows[:-1]):
        return False
    texts = [other[filled[0]] if filled[0] < len(other) else "" for _, other in rows]
    for mark in ".,":
        values = [parse(text, mark) for text in texts]
        if None not in values:
            *above, last = (value or 0.0 for value in values)
            return any(math.isclose(last, sum(above) / by, rel_tol=1e-3) for by in (1, len(above)))
    return False


def totals(rows: list[list[str]]) -> int:
    """How many of the last rows are labelled as a total, a mean or the like."""
    found = 0
    for count, cells in enumerate(reversed(rows[1:][-12:]), 1):
        if any(map(_SUMMARY.fullmatch, cells)):
            found = count
        elif not any(map(_MORE.fullmatch, cells)):
            break
    return found


def _without_footer(rows: list[Row], notes: list[str]) -> list[Row]:
    """Leave out, and say so, totals and remarks below the data."""
    while len(rows) > 1:
        number, cells = rows[-1]
        filled = [cell for cell in cells if cell]
        remark = not _looks_like_data(cells) and len(filled[0].split()) > 1 and not filled[0][0].isdigit()
        apart = remark and (len(filled) == 1 or number > rows[-2][0] + 1)
        if not (
            apart or totals([cells for _, cells in rows[-13:]]) or _breaks_numbering(rows) or _adds_up(rows)
        ):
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


def _turned(rows: list[Row]) -> list[Row]:
    """Papers print a short sample as a row of times with rows beneath it, each after its name."""
    if not 2 <= len(rows) <= 4 or len({len(cells) for _, cells in rows}) > 1 or len(rows[0][1]) < 6:
        return rows
    names = [cells[0] for _, cells in rows]
    timed = any(kind_of(name) == "time" or name == "x" for name in names)
    if not timed or _looks_like_data(names) or not all(is_number(cell) for cell in rows[0][1][1:]):
        return rows
    return [(place, list(cells)) for place, cells in enumerate(zip(*(c for _, c in rows), strict=True), 1)]


def _side_by_side(names: list[str], data: list[Row]) -> tuple[list[str], list[Row]]:
    """A list of survivors' times may stand below that of the failures, under a heading of its own."""
    if len(names) != 1 or kind_of(names[0]) not in ("failures", "failed", "failure time"):
        return names, data
    below = [i for i, (_, cells) in enumerate(data) if cells[0][:1].isalpha() and kind_of(cells[0])]
    if len(below) != 1 or any(len(cells) > 1 for _, cells in data):
        return names, data
    failures = [(number, [cell, ""]) for number, (cell,) in data[: below[0]]]
    return names + data[below[0]][1], failures + [
        (number, ["", cell]) for number, (cell,) in data[below[0] + 1 :]
    ]


def table_of(grid: Grid, *, every_cell: bool) -> Table:
    """With `every_cell`, or for a single line of numbers, all cells make one column."""
    rows = grid.rows if every_cell else _turned(grid.rows)
    header, first = _header_index(rows)
    if first == len(rows):
        raise McgenError("it holds no numbers")
    above = [
        (number, " ".join(cells).strip()) for i, (number, cells) in enumerate(rows[:first]) if i != header
    ]
    notes = [f"row {number} ({line[:40]}) is above the data, and is left out" for number, line in above[:5]]
    notes += grid.notes
    if rows is not grid.rows:
        notes.append("the table lies on its side, so its rows are read as columns")
    names, data = [] if header is None else rows[header][1], _without_footer(rows[first:], notes)
    data = [row for row in data if row[1] != names]  # Joined files repeat their header.
    names, data = _side_by_side(names, data)
    if every_cell or (len(data) == 1 and _filled(names) <= 1 and _filled(data[0][1]) > 1):
        if sum(_filled(cells) for _, cells in data) > MOST_ROWS:
            raise McgenError(f"it is too long: a file may have at most {MOST_ROWS:,} lifetimes")
        data = [(number, [cell]) for number, cells in data for cell in cells if cell]
        names = [] if every_cell or _looks_like_data(data[0][1]) else data.pop(0)[1]
    numbers, lines = np.array(list(map(itemgetter(0), data))), list(map(itemgetter(1), data))
    width = max(map(len, lines))
    if max(width, len(names)) > _MOST_COLUMNS or max(width, len(names)) * len(data) > MOST_CELLS:
        limit = f"{_MOST_COLUMNS:,} columns and {MOST_CELLS:,} cells"
        raise McgenError(f"it is too large: a table may have at most {limit}")
    names = _aligned(names, data, width) if names else names
    if 0 < len(names) < width and (long := [number for number, cells in data if any(cells[len(names) :])]):
        offer = Offer("every number is a lifetime", {"column": "all"})
        raise Question(f"row {long[0]}: it has more cells than the header has names", [offer])
    names = names + [""] * (width - len(names))
    if min(map(len, lines)) < len(names):
        lines = [cells + [""] * (len(names) - len(cells)) for cells in lines]
    if (
        width == 1
        and (gaps := np.setdiff1d(np.arange(numbers[0], numbers[-1]), numbers, assume_unique=True)).size
    ):
        notes.append(f"rows that are empty, or hold no value, are left out: {some(gaps, 5)}")
    columns = [list(map(itemgetter(place), lines)) for place in range(len(names))]
    if grid.separator is None:
        columns = [list(map(stored, cells)) for cells in columns]
    preface = "\n".join(line for _, line in above[:200])
    return Table.of(
        names, [cells.__getitem__ for cells in columns], numbers, notes, grid.separator == ";", preface
    )
