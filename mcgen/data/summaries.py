"""Find the rows that only sum up others, by their labels and their numbers: subtotals, and blocks of statistics."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import some
from mcgen.data.table import Column, Table, as_text

_SUM_OR_MEAN = re.compile(r"(?i)(.* |sub-?)?(totals?|sum|summe|mean|average|avg|mittelwert):?")
_STATISTIC = re.compile(r"(?i)(min|max|minimum|maximum|count|mean|average|median|shape|scale)\.? ?[:=]?")
_NAMED: dict[str, Callable[[Floats], float]] = {"min": np.min, "max": np.max, "n": len, "count": len}
_NAMED |= {"minimum": np.min, "maximum": np.max}
_FOR_LABELS = ("", "label", "covariate", "remark")


def _sums_up(columns: list[Floats], row: int, block: slice) -> bool:
    """Whether a row has numbers, and each is the sum or the mean of its column in a block of rows."""
    filled = [values for values in columns if np.isfinite(values[row])]
    for values in filled:
        others = values[block]
        if not others.size:
            return False
        mean = others.mean()
        if not np.isclose([others.sum(), mean, mean.round(1), mean.round(2)], values[row], 1e-3).any():
            return False
    return bool(filled)


def _subtotals(labels: Column, others: list[Column]) -> list[int]:
    """The rows with a label such as `Lot A Total` that sum up the block above them. The first may sum up all."""
    if labels.kind not in _FOR_LABELS or labels.fetch(slice(1)).dtype != object:
        return []
    ends = as_text(labels.fetch(slice(2000))) + as_text(labels.fetch(slice(-50, None)))
    if not any(map(_SUM_OR_MEAN.fullmatch, set(ends))):
        return []
    columns = [column.numbers for column in others if column.kind not in ("label", "covariate")]
    labelled = labels.says(_SUM_OR_MEAN.fullmatch)
    found, start, block = [], 0, slice(1, None)
    for row in np.flatnonzero(labelled).tolist():
        if row and (row > start or labels.cells[row] == labels.cells[row - 1]):
            block = slice(start, row)  # Otherwise it is the last one again, as for a mean below a total.
        is_total = "total" in labels.cells[row].lower()
        if (is_total or row != start + 1) and _sums_up(columns, row, block):
            found.append(row)
        start = row + 1
    # "Average" may be a grade, and "total" a kind of surgery. A few such rows will then agree by chance.
    if len(found) * 2 <= labelled.sum():
        return []
    labelled[found] = False
    labels.refuse(labelled, "{} does not sum up the rows above it; delete the rows that are not data")
    return found


def _are_named(names: list[str], others: list[Column], size: int) -> bool:
    """Whether the last `size` rows start with the statistics that their labels name, of all the rows above."""
    if len(set(names) & _NAMED.keys()) < len(names):
        return False
    filled = [column.numbers for column in others if np.isfinite(column.numbers[-size])]
    return bool(filled) and all(
        values[row] == _NAMED[name](values[:-size])
        for values in filled
        for row, name in enumerate(names, -size)
    )


def _last_block(labels: Column, others: list[Column]) -> int:
    """How many of the last rows are statistics: by their names, or by labels unlike those above them."""
    names = [name.lower() for name in as_text(labels.fetch(slice(-50, None)))]
    # Alone, Max may be a name, and N a code or the id after M.
    are_ids = labels.kind == "label" and len(set(names)) == len(names) and "m" not in names
    is_count = are_ids and names[-1] in ("n", "count")
    for size in (3, 2, 1) if is_count else (3, 2):
        if len(names) >= size + 3 and _are_named(names[-size:], others, size):
            return size
    shapes = [(bool(name), bool(re.search(r"\d", name))) for name in names]
    start = shapes.index(shapes[-1])
    if labels.kind not in _FOR_LABELS or start < 3 or len(set(shapes[start:])) > 1:
        return 0
    size = len(names) - start
    is_list = size > 1 and _STATISTIC.fullmatch(names[start]) and len(set(names[start:])) == size
    if is_list or (names[start] in ("n", "count") and _are_named([names[start]], others, size)):
        return size
    filled = [column.numbers for column in others if np.isfinite(column.numbers[-size])]
    if all(np.ptp(values[:-size]) for values in filled) and _sums_up(filled, -size, slice(-size)):
        # A unit may have the mean by chance. Named rows below it are statistics only if the next is much smaller.
        if size == 1 or all(values[1 - size] < values[:-size].max() / 2 for values in filled):
            return size
    return 0


def _ends_in_a_sum(column: Column) -> bool:
    """Whether the last number of a lone column stands below a gap, and is the sum of the others."""
    if column.rows.size < 4 or np.flatnonzero(np.diff(column.rows) > 1).tolist() != [column.rows.size - 2]:
        return False
    return bool(np.isclose(column.numbers[:-1].sum(), column.numbers[-1], 1e-9))


def without_summaries(table: Table) -> Table:
    """The table without the rows that sum up others, and with a note on those."""
    (first, *others), size = table.columns, table.rows.size
    if others:
        found = [*range(size - _last_block(first, others), size)]
        for labels in table.columns[:10]:
            found += _subtotals(labels, [column for column in table.columns if column is not labels])
    else:
        found = [size - 1] if _ends_in_a_sum(first) else []
    if not found:
        return table
    rows = table.rows[np.unique(found)]
    if rows.size == 1:
        note = f"row {rows[0]} is a total, and is left out"
    else:
        note = f"rows that sum up others are left out: {some(rows, 5)}"
    kept = table.only(np.delete(np.arange(size), found), note)
    # Unlike rows that `where` drops, these must not count among a column's codes.
    return replace(kept, columns=[replace(column, parent=None) for column in kept.columns])
