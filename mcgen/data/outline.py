"""Find the table in a grid: its header, its rows, and the titles and totals that stand around them."""

import re
from collections.abc import Sequence
from itertools import takewhile
from statistics import mode

import numpy as np

from mcgen.base.errors import McgenError, some
from mcgen.data import numerals
from mcgen.data.dates import is_date
from mcgen.data.grid import MOST_CELLS, MOST_ROWS, Grid
from mcgen.data.headings import kind_of
from mcgen.data.questions import Offer, Question
from mcgen.data.separators import Row
from mcgen.data.table import Column, Table

MOST_COLUMNS = 16_384
EVERY_NUMBER = Offer("every number is a lifetime", {"column": "all"})
_SPOILT = re.compile(
    r"(?i)[-+<>~$]?\s?\d[\d.,O]*\W?(\w\d*)?|(about|appr\w+|ca|over|under)\.? \d.*|\d+\.\d+ \w+"
)
_UNIT = re.compile(r"[(\[<].*[)\]>]|[-=:_ ]*|h|hr|hrs|hours|s|min|d|days|km|mm|[MG]Pa")
_SUMMARY = re.compile(
    r"(?i)(grand )?(totals?|sum|mean|average|avg|median|st(an)?d(ard)?\.? ?dev(iation)?|stdev|variance|mt[tb]f"
    r"|gesamt|summe|mittelwert|moyenne|promedio)\.?( ?\(.*\))? ?[:=]?"
)
# These label a summary only below another: elsewhere they may be names.
_MORE = re.compile(r"(?i)(min|max|minimum|maximum|n|count|sd|std|se|cv|var|range)\.? ?[:=]?")


def _is_value(cell: str) -> bool:
    """Whether a cell is data. A mistyped or missing first value must not pass for a heading, but `inf` is one."""
    if kind_of(cell) or cell in ("", "-"):
        return False
    spoilt = _SPOILT.fullmatch(cell) or numerals.ERROR.fullmatch(cell) or numerals.span(cell)
    return bool(spoilt) or cell.lower() in numerals.MISSING or numerals.is_number(cell) or is_date(cell)


def _filled(cells: Sequence[str]) -> int:
    return sum(map(bool, cells))


def _names_a_time(cells: Sequence[str]) -> bool:
    return any("time" in kind or kind in ("lower", "start") for kind in map(kind_of, cells))


def _header(rows: list[Row]) -> tuple[int | None, int]:
    """The index of the header, if there is one, and of the first row of data.

    The header is the best row of words just above the first values: the one that is as wide as the table, and
    has most known headings. Notes such as `Temperature, 170` hold values too, so one that names a time, or
    follows a gap, may come after them.
    """
    top, tail = [cells for _, cells in rows[:200]], [c for _, c in rows[-200:] if any(map(_is_value, c))]
    length = mode(map(len, reversed(tail))) if tail else 0
    width = max((_filled(cells) for cells in tail if len(cells) == length), default=0)
    values = [sum(map(_is_value, cells)) for cells in top]
    # A sentence may hold a number, but has more words than the table has columns.
    first = next((i for i, n in enumerate(values) if n and len(top[i]) <= max(length, 2 * n - 1)), None)
    if first is None:
        raise McgenError("it holds no numbers")
    gaps = [i for i in range(len(top)) if i == 0 or rows[i][0] > rows[i - 1][0] + 1]

    def merit(index: int) -> tuple[int, int]:
        names = [cell for cell in top[index] if cell.lower() not in numerals.MISSING]
        known = [name for name in names if kind_of(name) and (width > 1 or name.isalpha())]
        return -abs(len(names) - width), len(known)

    above = range(first - 1, max((gap for gap in gaps if gap < first), default=0) - 1, -1)
    header = max((i for i in above if not values[i]), key=merit, default=None)
    if header is None or not _names_a_time(top[header]):
        for index in takewhile(lambda i: not _is_value(top[i][0]), range(first, min(len(top) - 1, 30))):
            follows_gap = index in gaps and _filled(top[index]) == width
            if not values[index] and (follows_gap or _names_a_time(top[index])):
                return index, index + 1
    if header is None or (width > 1 and (len(top[first - 1]) == 1 or not any(top[header][1:]))):
        return None, first  # One cell over several columns is a title.
    return header, header + 1


def totals(rows: Sequence[Sequence[str]]) -> int:
    """How many of the last rows are labelled as a total, a mean or the like."""
    found = 0
    for count, cells in enumerate(reversed(rows[1:][-12:]), 1):
        if any(map(_SUMMARY.fullmatch, cells)):
            found = count
        elif not any(map(_MORE.fullmatch, cells)):
            break
    return found


def _adds_up(rows: list[Row]) -> bool:
    """Whether the last row has a label unlike those above it, and only sums or means of their columns."""
    *others, own = [(bool(cells[0]), bool(re.search(r"\d", cells[0]))) for _, cells in rows[-50:]]
    if len(others) < 3 or own in others:
        return False
    agrees = []
    for place in (place for place, cell in enumerate(rows[-1][1]) if place and numerals.is_number(cell)):
        texts = ["".join(cells[place : place + 1]) for _, cells in rows]
        *above, last = numerals.parse_all(texts, numerals.decimal_mark(texts, ".")[0])
        agrees.append(len(set(above)) > 1 and np.isclose([sum(above), np.mean(above)], last, 1e-3, 0).any())
    return bool(agrees) and all(agrees)


def _without_footer(rows: list[Row], labelled: bool, notes: list[str]) -> list[Row]:
    """Leave out, and say so, totals and sentences below the data. `labelled` rows begin with their names."""
    while len(rows) > 1:
        number, cells = rows[-1]
        text = next(filter(None, cells))
        sentence = " " in text and not text[0].isdigit() and not any(map(_is_value, cells))
        apart = sentence and (_filled(cells) == 1 or number > rows[-2][0] + 1)
        if not (apart or totals([cells for _, cells in rows[-13:]]) or (labelled and _adds_up(rows))):
            break
        notes.append(f"row {number} ({text[:40]}) is not data, and is left out")
        rows.pop()
    return rows


def _upright(rows: list[Row]) -> list[Row]:
    """Rearrange a short sample that lies on its side, and a list of survivors below that of the failures."""
    names, lengths = [cells[0] for _, cells in rows[:5]], {len(cells) for _, cells in rows[:1000]}
    timed = "x" in names or "time" in map(kind_of, names)
    if timed and 2 <= len(rows) <= 4 and len(lengths) == 1 and min(lengths) > 5:
        if not any(map(_is_value, names)) and all(map(numerals.is_number, rows[0][1][1:])):
            return list(enumerate(map(list, zip(*(cells for _, cells in rows), strict=True)), 1))
    if lengths == {1} and kind_of(names[0]) in ("failures", "failed", "failure time"):
        second = [i for i, (_, cells) in enumerate(rows) if cells[0][:1].isalpha() and kind_of(cells[0])][1:]
        if len(second) == 1 and second[0] > 1:
            survivors = [(number, ["", *cells]) for number, cells in rows[second[0] + 1 :]]
            return [(rows[0][0], names[:1] + rows[second[0]][1]), *rows[1 : second[0]], *survivors]
    return rows


def _parts(grid: Grid, notes: list[str]) -> tuple[str, list[str], list[Row]]:
    """The text above the header, the headings, and the rows of data."""
    rows = _upright(grid.rows)
    header, first = _header(rows)
    if header is None and len(rows) > 2 and rows[0][1] in (["0"], ["", "0"]):  # As pandas heads a column.
        first = int(all("." in cells[-1] for _, cells in rows[1:]) or rows[1][1][:-1] == ["0"])
    names, units = [] if header is None else rows[header][1], rows[first][1]
    if names and first + 1 < len(rows) and all(map(_UNIT.fullmatch, units)) and units != ["-"]:
        first += 1
    above = [(number, " ".join(cells).strip()) for number, cells in rows[:first] if cells is not names]
    notes += [f"row {number} ({line[:40]}) is above the data, and is left out" for number, line in above[:5]]
    labelled = bool(names) and kind_of(names[0]) in ("", "label", "covariate", "remark")
    data = [row for row in rows[first:] if row[1] != names]  # Joined files repeat their header.
    return "\n".join(line for _, line in above), names, _without_footer(data, labelled, notes)


def table_of(grid: Grid, decimal: str | None, *, headed: bool) -> Table:
    """The table in a grid, with its headings if they are wanted. A single line of numbers is a column."""
    notes = list(grid.notes)
    preface, names, data = _parts(grid, notes)
    names = names if headed else []
    if len(data) == 1 and not names:
        data = [(data[0][0], [cell]) for cell in data[0][1] if cell]
        names = data.pop(0)[1] if data[1:] and not _is_value(data[0][1][0]) else []
    lines = [cells for _, cells in data]
    width = max(map(len, lines))
    if width == len(names) + 1 and all(len(cells) == width and cells[-1] for cells in lines):
        if names and len({cells[0] for cells in lines}) == len(data):  # R's row names have no heading.
            names = ["", *names]
    if 0 < len(names) < width and (long := [number for number, cells in data if any(cells[len(names) :])]):
        raise Question(f"row {long[0]}: it has more cells than the header has names", [EVERY_NUMBER])
    width = max(width, len(names))
    if len(data) > MOST_ROWS + 1000 or width > MOST_COLUMNS or width * len(data) > MOST_CELLS:
        limit = f"{MOST_ROWS:,} rows, {MOST_COLUMNS:,} columns and {MOST_CELLS:,} cells"
        raise McgenError(f"it is too large: a table may have at most {limit}")
    rows = np.array([number for number, _ in data])
    gaps = np.setdiff1d(np.arange(rows[0], rows[-1]), rows, assume_unique=True) if width == 1 else ()
    if len(gaps):
        notes.append(f"rows that are empty, or hold no value, are left out: {some(gaps, 5)}")
    if min(map(len, lines)) < width:
        lines = [cells + [""] * (width - len(cells)) for cells in lines]
    cells = np.array(lines, object)
    if grid.separator is None:
        cells = np.asarray(np.frompyfunc(numerals.stored, 1, 1)(cells))
    usual = "," if grid.separator == ";" else numerals.decimal_mark(cells[:200].ravel().tolist(), ".")[0]
    columns = [
        Column(i + 1, name, cells[:, i].__getitem__, rows, decimal or usual, bool(decimal))
        for i, name in enumerate(names + [""] * (width - len(names)))
    ]
    return Table(columns, tuple(notes), preface)
