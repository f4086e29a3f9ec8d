"""What is to be simulated: tables laid out as cells."""

from dataclasses import dataclass
from typing import Any

from mcgen.engine.parts import Part
from mcgen.procedures.cell import Procedure


@dataclass(frozen=True)
class PlannedCell:
    """One point of the leading axes; its parts fill the trailing ones."""

    index: tuple[int, ...]
    parts: list[Part]


@dataclass(frozen=True)
class PlannedTable:
    """With a `tolerance`, `replications` is the cap. `rarest` is the smallest tail that is asked for."""

    name: str
    kind: str
    title: str
    axes: dict[str, tuple[Any, ...]]
    cells: list[PlannedCell]
    replications: int
    tolerance: float | None
    rarest: float
    statistics: list[Procedure]
    details: dict[str, Any]

    def labels(self, cell: PlannedCell) -> dict[str, Any]:
        return {name: axis[i] for (name, axis), i in zip(self.axes.items(), cell.index, strict=False)}


@dataclass(frozen=True)
class Plan:
    seed: int
    tables: list[PlannedTable]
    text: str
