"""What a table's values mean to a reader: which are shares, and which are the best of their row."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcgen.base.arrays import Floats
from mcgen.base.errors import listed
from mcgen.base.kinds import MEASURES, RIVALS, Measure
from mcgen.show.arrangement import Arrangement
from mcgen.show.grid import Grid, along

_NEVER_COMPARED = ("measure", "level", "confidence")


def _by_measure(table: Grid, read: Callable[[Measure], ArrayLike]) -> Floats:
    """Something of each value's measure, shaped to broadcast against the values."""
    each = [np.broadcast_to(read(MEASURES[name]), table.value.shape) for name in table._measures]
    if "measure" not in table.axes:
        return each[0]
    return np.select([along(table, "measure") == name for name in table._measures], each)


def in_percent(table: Grid) -> Grid:
    """Shares, with their errors, times 100."""
    factor = _by_measure(table, lambda measure: 100 if measure.share else 1)
    size = None if table.size is None else table.size * 100
    return replace(table, value=table.value * factor, se=table.se * factor, size=size)


def _bests(table: Grid) -> list[str]:
    return [MEASURES[name].best for name in table._measures if MEASURES[name].best]


def compared(arrangement: Arrangement) -> list[str]:
    """The column axes along which one value can be better than another: the rival methods, if they are there."""
    table = arrangement.table
    names = [name for name in arrangement.top if len(table.axes[name]) > 1 and name not in _NEVER_COMPARED]
    return ([name for name in names if name in RIVALS] or names) if _bests(table) else []


def _loss(table: Grid) -> Floats:
    """Less is better; infinite where there is no such order, or no value."""

    def aim(measure: Measure) -> ArrayLike:
        if not measure.best:
            return np.nan
        return along(table, measure.aim) if isinstance(measure.aim, str) else measure.aim

    loss = np.abs(table.value - _by_measure(table, aim))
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
    table, rivals = arrangement.table, [*compared(arrangement), "measure"]
    apart = [name for name in arrangement.top if len(table.axes[name]) > 1 and name not in rivals]
    each = f" for each {listed(apart)}" if apart else ""
    return f"{listed(_bests(table))} in a row{each}, and any within two standard errors of the difference from it."
