"""Patterns in columns' values that betray their meaning, whatever their names."""

import math

import numpy as np

from mcgen.base.arrays import Floats, Integers
from mcgen.data.cells import Mask
from mcgen.data.columns import Column


def order_chance(low: Floats, high: Floats) -> float | None:
    """The chance that `low` would never exceed `high` if they were paired at random; None if it does exceed it.

    It is small for the two ends of intervals, or for entry and exit, and 1 for columns on different scales.
    """
    both = np.isfinite(low) & np.isfinite(high)
    low, high = low[both], high[both]
    if (low > high).any() or not (low < high).any():
        return None
    taken = np.arange(low.size)
    fitting = np.sort(low).searchsorted(np.sort(high), "right")
    return float(np.exp(np.log((fitting - taken) / (low.size - taken)).sum()))


def reach(values: Floats, times: Floats) -> float:
    """The largest of `values`, as a share of the median of `times`."""
    values, times = values[np.isfinite(values)], times[np.isfinite(times)]
    typical = abs(float(np.median(times))) if times.size else 0.0
    return float(values.max()) / typical if values.size and typical else 0.0


def alike_in_scale(a: Floats, b: Floats) -> bool:
    return min(reach(a, b), reach(b, a)) > 0.25


def ascending(values: Floats) -> bool:
    return bool((np.diff(values[~np.isnan(values)]) >= 0).all())


def in_order(values: Floats) -> bool:
    """Whether the values rise or fall in long runs, as the times in a table of several groups do."""
    steps = np.diff(values[~np.isnan(values)])
    return bool(min((steps < 0).sum(), (steps > 0).sum()) <= values.size // 4)


def distinct(values: Floats) -> bool:
    return np.unique(values).size == values.size


def on_a_grid(low: Floats, high: Floats) -> bool:
    """Whether nearly every interval starts where another ends, as between inspections."""
    starts = np.unique(low[low > 0])
    return starts.size >= 3 and np.isin(starts, high).mean() > 0.9 and np.unique(high).size <= starts.size + 2


def is_factor(values: Floats) -> bool:
    """Whether a few levels recur as in a designed experiment: equally often, or in blocks."""
    levels, sizes = np.unique(values, return_counts=True)
    blocks = np.count_nonzero(np.diff(values)) + 1 == levels.size
    return bool(sizes.min() > 1 and (sizes.min() == sizes.max() or blocks))


def is_serial(values: Floats) -> bool:
    """Whether the values are consecutive numbers in some order, as labels are."""
    return values.size > 4 and distinct(values) and np.ptp(values) == values.size - 1


def marks_the_end(column: Column, times: Floats) -> bool:
    """Whether one of the column's values is found just where several units share the longest time."""
    last = times == np.nanmax(times, initial=-np.inf)
    cells = [column.cells[index] for index in np.flatnonzero(last)]
    alone = [cells.count(cell) for cell in set(cells) if cells.count(cell) == column.cells.count(cell) > 1]
    # In a very short file that happens by chance.
    return not last.all() and any(size > 20 or math.comb(last.size, size) >= 20 for size in alone)


def unaccounted(at_risk: Floats, leaving: Floats) -> Floats:
    """The units of each row of a life table that neither leave in it nor reach the next."""
    return at_risk - leaving - np.append(at_risk[1:], 0)


def can_be_at_risk(at_risk: Floats, leaving: Floats) -> bool:
    return bool((unaccounted(at_risk, leaving) >= 0).all())


def continuations(labels: Column, start: Floats, stop: Floats) -> tuple[Integers, Mask] | None:
    """If `labels` names units with several periods at risk: the rows by unit and time, and which prolong the last."""
    if not len(labels.cells) > len(set(labels.cells)) > 1 or labels.blank.any():
        return None
    numbering: dict[str, int] = {}
    unit = np.array([numbering.setdefault(cell, len(numbering)) for cell in labels.cells])
    order = np.lexsort((start, unit))
    same, gap = np.diff(unit[order]) == 0, start[order][1:] - stop[order][:-1]
    if (gap[same] < 0).any() or not (gap[same] == 0).any():
        return None
    return order, np.append(False, same & (gap == 0))
