"""The papers' printed numbers."""

import csv
from dataclasses import dataclass
from typing import Any

from mcgen.base.parameters import scalar
from mcgen.base.paths import PACKAGE
from mcgen.checking.findings import Finding
from mcgen.checking.judge import exact


@dataclass(frozen=True)
class Part:
    """A table or a section of a paper.

    `theirs` words its replications, if it has any. `ours` are the prefixes of the regenerated tables behind it.
    """

    subject: str
    theirs: str = ""
    ours: tuple[str, ...] = ()
    explanation: str = ""


def published(name: str) -> list[dict[str, Any]]:
    """The rows of a printed table. Printed values stay text, which keeps their last digit."""
    with open(PACKAGE / "papers" / "published" / f"{name}.csv", newline="", encoding="utf-8") as file:
        return [
            {
                key: text if key.startswith(("printed", "ratio", "table")) else scalar(text)
                for key, text in row.items()
            }
            for row in csv.DictReader(file)
        ]


def quantity(table: str, name: str, printed: str, value: float, note: str = "", **parameters: Any) -> Finding:
    """An exact number of a worked example."""
    return Finding(table, {**parameters, "quantity": name}, exact(printed, value), note)
