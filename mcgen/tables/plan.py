"""What is to be simulated: tables laid out as cells."""

from dataclasses import dataclass
from typing import Any

from mcgen.engine.parts import Part
from mcgen.engine.series import Series


@dataclass(frozen=True)
class PlannedCell:
    """One point of the leading axes, which its `labels` name. Its parts fill the trailing ones."""

    labels: dict[str, Any]
    parts: list[Part]

    @property
    def series(self) -> list[Series]:
        return [series for part in self.parts for series in part.series]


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
    details: dict[str, Any]


@dataclass(frozen=True)
class Plan:
    seed: int
    tables: list[PlannedTable]
    text: str
