"""Find the table in a grid: its header, its rows, and the titles and totals that stand around them."""

import re
import warnings
from collections.abc import Sequence
from itertools import takewhile
from statistics import mode

import numpy as np

from mcgen.base.errors import McgenError, some
from mcgen.data import numerals
from mcgen.data.grid import CELL_END, MOST_CELLS, Grid, cells_of
from mcgen.data.headings import kind_of
from mcgen.data.questions import Offer, Question
from mcgen.data.summaries import without_summaries
from mcgen.data.table import Cells, Column, Table, as_text

MOST_COLUMNS = 16_384
EVERY_NUMBER = Offer("every number is a lifetime", {"column": "all"})
_SPOILT = r"[-+<>~$]?\s?\d[\d.,O]*\W?(\w\d*)?|(about|appr\w+|ca|over|under)\.? \d.*|\d+\.\d+ \w+"
_UNIT = re.compile(
    r"[(\[<](\D|[01] ?=)*[)\]>]|[-=:_ ]*|0/1|1/0|F/S|h|hr|hrs|s|sec|min|d|km|mm|[MG]Pa"
    r"|(?i:seconds|minutes|hours|days|weeks|months|years|cycles|miles)"
)
_NO_FAILURE = re.compile(r"(?i)still (running|alive|working)|no failure|not failed|did not fail|run out")
_SUMMARY = re.compile(
    r"(?i)(grand )?(totals?|sum|mean|average|avg|median|st(an)?d(ard)?\.? ?dev(iation)?|stdev|variance|mt[tb]f"
    r"|st(an)?d(ard)?\.? ?err(or)?|coeff\w*\.? of variation|skewness|kurtosis"
    r"|gesamt|summe|mittelwert|moyenne|promedio)\.?( ?\(.*\))? ?[:=]?"
)
_REMARK = re.compile(r"[^\W\d][\w ]*:( |$)")  # Such as "Source: our lab, 2020".
# These label a summary only below another: elsewhere they may be names.
_MORE = re.compile(r"(?i)(min|max|minimum|maximum|n|count|sd|std|se|cv|var|range)\.? ?[:=]?")


def _is_value(cell: str) -> bool:
    """Whether a cell is data. A mistyped or missing first value must not pass for a heading, but `inf` is one."""
    if kind_of(cell) or cell in ("", "-"):
        return False
    spoilt = re.fullmatch(_SPOILT, cell, re.I) or numerals.ERROR.fullmatch(cell) or not numerals.code(cell)
    return bool(spoilt or numerals.is_number(cell) or numerals.span(cell) or numerals.DATE.fullmatch(cell))


def _header(grid: Grid) -> tuple[int | None, int]:
    """The index of the header, if there is one, and of the first row of data.

    The header is the row of words above the first values that is as wide as the table, and has most known headings.
    Notes such as `Temperature, 170` hold values too, so one that names a time, or follows a gap, may come later.
    """
    top = [cells_of(line[:2000]) for line in grid.lines[:200]]
    values, filled = [sum(map(_is_value, cells)) for cells in top], [sum(map(bool, cells)) for cells in top]
    width = mode([size for size, count in zip(filled, values, strict=True) if count][::-1] or [0])
    # A sentence may hold a number, but has more words than the table has columns.
    first = next((i for i, n in enumerate(values) if n and filled[i] <= max(width + 1, 2 * n - 1)), None)
    if first is None:
        raise McgenError("it holds no numbers")
    gaps, kinds = np.diff(grid.numbers[:200], prepend=-1) > 1, [{*map(kind_of, row)} - {""} for row in top]
    above = [i for i in range(first - 1, -1, -1) if not values[i] and not gaps[i + 1 : first].any()]
    merit = [len(known) + ("time" in known) if width > 1 else 0 for known in kinds]
    header = max(above, key=lambda i: (-abs(filled[i] - width), merit[i]), default=None)
    if header and width == 1 and "time" in kinds[header - 1] and _NO_FAILURE.fullmatch(top[header][0]):
        return header - 1, header  # The first unit survived.
    timed = {i for i, known in enumerate(kinds) if known & {"time", "lower", "start"}}
    if header not in timed:
        for i in takewhile(lambda i: not _is_value(top[i][0]), range(first, min(len(top) - 1, 30))):
            if not values[i] and (i in timed or (gaps[i] and filled[i] >= width)):
                return i, i + 1
    if header is None or (width > 1 and 1 in (len(top[first - 1]), 1 + sum(map(bool, top[header][1:])))):
        return None, first  # One cell over several columns is a title.
    return header, header + 1


def footer(rows: Sequence[Sequence[str]]) -> int:
    """How many of the last rows are notes, or are labelled as a total or the like. The first row is one of data."""
    found, label = 0, rows[0][0]
    for count, cells in enumerate(reversed(rows[1:]), 1):
        text, *more = list(filter(None, cells)) or [""]
        # A sentence has more words than a unit's name, or more parts than the table has columns.
        wordy = len(more) >= len(rows[0]) if more else text.count(" ") > label.count(" ")
        is_note = wordy and not text[0].isdigit() and not any(map(_is_value, cells))
        is_remark = _REMARK.match(text) and ":" not in label
        if len(cells) == len(rows[0]) and sum(map(_is_value, more)) > 1 and not text.endswith(":"):
            is_remark = False  # A unit, with a remark in its first cell.
        is_summary = any(map(_SUMMARY.fullmatch, cells))
        if all(cells) and len(cells) == len(rows[0]) > 2 and cells[0][0].isdigit() and _is_value(cells[1]):
            is_summary = False  # A unit, whose grade may be "average".
        if _NO_FAILURE.fullmatch(text):
            break
        if is_note or is_summary or is_remark:
            found = count
        elif not any(map(_MORE.fullmatch, cells)):
            break
    return found


def _upright(grid: Grid) -> Grid:
    """Rearrange a short sample that lies on its side, and a list of survivors below that of the failures."""
    lines, rows = grid.lines, [cells_of(line) for line in grid.lines[:5]]
    names, is_wide = [cells[0] for cells in rows], len(rows) < 5 and min(map(len, rows), default=0) > 5
    timed = ("x" in names or "time" in map(kind_of, names)) and not any(map(_is_value, names))
    if len(rows) == 1 or (timed and is_wide and not np.ptp(grid.lengths) and _is_value(rows[0][1])):
        return grid.transposed()
    if names and grid.lengths.max() == 1 and kind_of(names[0]) in ("failures", "failed", "failure time"):
        heads = [i for i, line in enumerate(lines) if line.strip()[0].isalpha() and kind_of(line)]
        if len(heads) == 2:
            failures, survivors = lines[1 : heads[1]], [CELL_END + line for line in lines[heads[1] + 1 :]]
            return Grid("\n".join([lines[0] + CELL_END + lines[heads[1]], *failures, "", *survivors]), "")
    return grid


def _converted(lines: list[str], is_workbook: bool) -> list[Cells]:
    """The columns of equally long lines. Those that start with plain numbers are read as numbers, if all are."""
    types: list[type] = []
    for cells in zip(*map(cells_of, lines[:50]), strict=True):
        decimals = all(re.fullmatch(r"[-+.\de]*\d", cell) for cell in cells)
        varied = len(set(cells)) > 25  # A few values may be labels, among which 1.10 is not 1.1.
        certain = decimals and (is_workbook or (varied and numerals.decimal_mark(cells, ",")[0] == "."))
        types.append(float if certain else int if all(map(str.isdecimal, cells)) else object)
    try:
        with warnings.catch_warnings(action="error"):  # Before 2.3, NumPy cuts 2.5 to 2, and only warns.
            table = np.loadtxt(lines, [("", each) for each in types], None, CELL_END, ndmin=1)
    except ValueError:
        table = np.loadtxt(lines, [("", object)] * len(types), None, CELL_END, ndmin=1)
    columns, stored = [table[name] for name in table.dtype.names or ()], np.frompyfunc(numerals.stored, 1, 1)
    return [np.asarray(stored(x)) if is_workbook and x.dtype == object else x for x in columns]


def table_of(grid: Grid, *, headed: bool) -> Table:
    """The table in a grid, with its headings if they are wanted."""
    grid = _upright(grid)
    lines, (header, first), notes = grid.lines, _header(grid), list(grid.notes)
    names = [] if header is None else cells_of(lines[header])
    if names and lines[first + 1 : first + 2] and lines[first] != "-":
        first += all(map(_UNIT.fullmatch, cells_of(lines[first])))
    elif not names and lines[2:3] and lines[0] in ("0", f"{CELL_END}0"):  # As pandas heads a column.
        first = int(CELL_END in lines[0] or all("." in line for line in lines[1:]))
    last = len(lines) - footer([cells_of(line[:2000]) for line in lines[max(first, len(lines) - 30) :]])
    for index in (index for index in (*range(first)[:5], *range(last, len(lines))) if index != header):
        place, text = "above the" if index < first else "not", " ".join(lines[index].split())[:40]
        notes.append(f"row {grid.numbers[index]} ({text}) is {place} data, and is left out")
    data = np.array(lines[first:last], object)
    kept = data != (None if header is None else lines[header])  # Joined files repeat their header.
    data, rows, lengths = data[kept], grid.numbers[first:last][kept], grid.lengths[first:last][kept]
    names, width = names if headed else [], lengths.max(initial=len(names))
    if width > MOST_COLUMNS or width * rows.size > MOST_CELLS:
        limit = f"{MOST_COLUMNS:,} columns and {MOST_CELLS:,} cells"
        raise McgenError(f"it is too large: a table may have at most {limit}")
    if grid.separator == " " and (short := rows[lengths < min(len(names), lengths.max())]).size:
        raise McgenError(f"row {short[0]}: blanks do not show which of its cells is empty; write NA there")
    data[lengths < width] += CELL_END * (width - lengths[lengths < width]).astype(object)
    cells = _converted(data.tolist(), grid.separator is None)
    if 0 < len(names) == width - 1 and all(as_text(cells[-1][:200])) and len(set(cells[0])) == rows.size:
        names = ["", *names]  # R's row names have no heading.
    sample = [cell for line in data[:200] for cell in cells_of(line[:2000])]
    usual = "," if grid.separator == ";" else numerals.decimal_mark(sample, ".")[0]
    headings = enumerate(zip(names + [""] * width, cells, strict=False), 1)
    columns = [Column(n, name, x.__getitem__, rows, usual, grid.merged) for n, (name, x) in headings]
    if len(names) <= rows.size == 1 < width:  # A line of numbers, perhaps under a heading.
        return Table(columns, tuple(notes)).flattened()
    if beyond := [c.rows[~c.blank][0] for c in columns[len(names) :] if names and c.first]:
        raise Question(f"row {min(beyond)}: it has more cells than the header has names", [EVERY_NUMBER])
    if width == 1 and (gaps := np.flatnonzero(np.bincount(rows)[rows[0] :] == 0) + rows[0]).size:
        notes.append(f"rows that are empty, or hold no value, are left out: {some(gaps, 5)}")
    # A key to the status codes may stand above the table, below it, or in a comment.
    table = Table(columns, tuple(notes), "\n".join([*lines[:first], *lines[last:], *grid.notes]))
    return without_summaries(table) if names else table
