"""What a table's values mean to a reader: which are shares, and which are the best of their row."""

from dataclasses import replace
from typing import Any

import numpy as np

from mcgen.display.arrangement import Arrangement
from mcgen.display.grid import Grid, along
from mcgen.display.phrases import joined, written

_RIVALS = ("statistic", "method")
_NEVER_COMPARED = ("measure", "level", "confidence")
_BEST = {
    "power": "the highest power",
    "bias": "the smallest bias",
    "mse": "the least mean squared error",
    "rmse": "the least root mean squared error",
    "width": "the least width",
    "coverage": "the coverage nearest to the confidence",
}


def has_shares(table: Grid) -> bool:
    return table.kind == "power" or "coverage" in table.axes.get("measure", ())


def in_percent(table: Grid) -> Grid:
    """Power and coverage, with their errors, times 100."""
    if not has_shares(table):
        return table
    factor = 100 if table.kind == "power" else np.where(along(table, "measure") == "coverage", 100, 1)
    size = None if table.size is None else table.size * 100
    return replace(table, value=table.value * factor, se=table.se * factor, size=size)


def _measures(table: Grid) -> list[str]:
    return [name for name in table.axes.get("measure", [table.kind]) if name in _BEST]


def compared(arrangement: Arrangement) -> list[str]:
    """The column axes along which one value can be better than another: the rival methods, if they are there."""
    table = arrangement.table
    names = [name for name in arrangement.top if len(table.axes[name]) > 1 and name not in _NEVER_COMPARED]
    return ([name for name in names if name in _RIVALS] or names) if _measures(table) else []


def _loss(table: Grid) -> Any:
    """Less is better; infinite where there is no such order, or no value."""
    if table.kind == "power":
        loss = -table.value
    else:
        measure = along(table, "measure")
        aim = (
            np.where(measure == "coverage", along(table, "confidence"), 0)
            if "confidence" in table.axes
            else 0
        )
        loss = np.where(np.isin(measure, list(_BEST)), np.abs(table.value - aim), np.inf)
    return np.where(np.isnan(loss), np.inf, loss)


def best_cells(arrangement: Arrangement) -> Any:
    """True for the best of each row, and for those that trail it by at most two standard errors of the gap.

    The gap's error is taken as if the two values were independent.
    """
    table = arrangement.table
    axes = tuple(list(table.axes).index(name) for name in compared(arrangement))
    if not axes:
        return np.zeros(table.value.shape, bool)
    loss, se = _loss(table), np.nan_to_num(table.se, posinf=0)
    least = loss.min(axes, keepdims=True)
    its_se = np.where(loss == least, se, 0).max(axes, keepdims=True)
    return np.isfinite(loss) & (loss <= least + 2 * np.hypot(se, its_se))


def best_in_words(arrangement: Arrangement) -> str:
    table, rivals = arrangement.table, compared(arrangement)
    apart = [
        (name,) for name in arrangement.top if len(table.axes[name]) > 1 and name not in (*rivals, "measure")
    ]
    what = written(joined([(_BEST[name],) for name in _measures(table)]))
    each = f" for each {written(joined(apart))}" if apart else ""
    return f"{what} in a row{each}, and any within two standard errors of the difference from it."
