"""Which axes of a table run down the side, and which across the top."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from mcgen.base.errors import McgenError, unknown
from mcgen.base.kinds import RIVALS
from mcgen.show.grid import Grid

_MOST_COLUMNS, _MOST_COLUMNS_OF_MEASURES = 12, 8

Names = str | Sequence[str] | None


@dataclass(frozen=True)
class Arrangement:
    """Each list of axes has its outermost first. The `fixed` axes have one label each."""

    table: Grid
    side: list[str]
    top: list[str]

    @property
    def fixed(self) -> list[str]:
        return [name for name in self.table.axes if name not in self.side + self.top]

    @property
    def order(self) -> list[int]:
        return [list(self.table.axes).index(name) for name in self.fixed + self.side + self.top]

    def labels(self, names: Sequence[str]) -> list[tuple[Any, ...]]:
        return list(itertools.product(*(self.table.axes[name] for name in names)))

    def matrix(self, array: NDArray[Any]) -> NDArray[Any]:
        """An array on the table's axes, as rows of cells."""
        return array.transpose(self.order).reshape(-1, _count(self.table, self.top))


def _count(table: Grid, names: Sequence[str]) -> int:
    return math.prod(len(table.axes[name]) for name in names)


def _varying(table: Grid) -> list[str]:
    return [name for name, axis in table.axes.items() if len(axis) > 1]


def _last_axes(table: Grid, further: Sequence[str]) -> list[str]:
    """The kind's last axis, under those of `further` that leave few enough columns."""
    varying = _varying(table)
    top: list[str] = [name for name in ("probability", "level", "measure") if name in table.axes]
    for name in further:
        if name in varying and _count(table, [name, *top]) <= _MOST_COLUMNS:
            top.insert(0, name)
    return [name for name in top if name in varying] or top[-1:]


def csv_columns(table: Grid) -> list[str]:
    """Programs read the default CSV, so this choice must never change."""
    return _last_axes(table, table._kind.beside)


def _rivals(table: Grid) -> list[str]:
    """The methods, or else what is estimated; above their measures, if there is room."""
    varying = _varying(table)
    top = [name for name in RIVALS if name in varying] or [name for name in varying if name == "of"]
    fits = top and "measure" in varying and _count(table, [*top, "measure"]) <= _MOST_COLUMNS_OF_MEASURES
    return [*top, "measure"] if fits else top


def _usual(table: Grid) -> Arrangement:
    """As the field does: n down, and levels or methods across; alternatives down and tests across for power."""
    varying = _varying(table)
    if not table._kind.against:
        top = (_rivals(table) if "measure" in table.axes else []) or csv_columns(table)
        side = [name for name in table.axes if name not in top and (name in varying or name == "n")]
    elif "statistic" in varying:
        top = ["statistic"]
        side = [name for name in varying if name not in ("statistic", "against")]
        side = [*sorted(side, key=lambda name: name != "level"), "against"]
    else:
        top = _last_axes(table, ["n"])
        side = [name for name in varying if name not in (*top, "against", "n")]
        side += ["against", *(name for name in varying if name == "n" and name not in top)]
    return Arrangement(table, side or [name for name in table.axes if name not in top][:1], top)


def _named(table: Grid, option: str, names: Names) -> list[str]:
    given = [names] if isinstance(names, str) else names or ()
    found = [name.strip() for each in given for name in str(each).split(",") if name.strip()]
    for name in found:
        if name not in table.axes:
            raise McgenError(f"{option} of table {table.name}: {unknown('axis', name, table.axes)}")
    return found


def arrange(table: Grid, rows: Names = None, columns: Names = None) -> Arrangement:
    """An axis that is not named goes across if only the rows are given, and otherwise down, outside the named."""
    side, top, usual = _named(table, "rows", rows), _named(table, "columns", columns), _usual(table)
    named = side + top
    if not named:
        return usual
    for name in named:
        if named.count(name) > 1:
            raise McgenError(f"the axis {name} is named twice in the rows and columns")
    unnamed = [name for name in usual.side + usual.top if name not in named]
    varying = [name for name in unnamed if name in _varying(table)]
    if not top:
        return Arrangement(table, side, varying or unnamed[-1:])
    return Arrangement(table, varying + side or unnamed[:1], top)
