"""A paper: its printed numbers, and the regenerated tables that they are judged by."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from mcgen.base.parameters import scalar
from mcgen.base.paths import PACKAGE
from mcgen.checking.findings import Finding
from mcgen.checking.judge import DIFFERS_AT, Comparison, last_digit
from mcgen.engine.curve import Curve
from mcgen.tables import hdf5, sources
from mcgen.tables.table import Tables


@dataclass(frozen=True)
class Part:
    """A table or a section of a paper. `theirs` is its count of replications, if it has any."""

    subject: str
    theirs: int = 0
    explanation: str = ""


def published(name: str) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """The table, the printed number and the other fields of each row. As text, a number keeps its last digit."""
    with open(PACKAGE / "papers" / "published" / f"{name}.csv", newline="", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            table, printed = row.pop("table", ""), row.pop("printed")
            yield (
                table,
                printed,
                {key: row[key] if key.startswith("ratio") else scalar(row[key]) for key in row},
            )


def curve(tables: Tables, name: str, against: object = None, **parameters: Any) -> Curve:
    """The simulated distribution behind a cell of the tables."""
    source = sources.Stored(hdf5.opened(tables))
    return source.curve(source.cell(source.procedure(name), parameters), against).curve


def exact(printed: str, value: float) -> Comparison:
    """z counts half units of the last digit, so that 4 is the gap of two units that is still allowed."""
    z = float(2 * (float(printed) - value) / last_digit(printed))
    return Comparison(printed, float(value), 0.0, z, abs(z) > DIFFERS_AT)


def quantity(table: str, name: str, printed: str, value: float, note: str = "", **parameters: Any) -> Finding:
    """An exact number of a worked example."""
    return Finding(table, {**parameters, "quantity": name}, exact(printed, value), note)
