"""Judged numbers, and the tables that they belong to."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from mcgen.checking.judge import Comparison

VERDICTS = ("agrees", "differs", "unverifiable", "unreadable")


@dataclass(frozen=True)
class Finding:
    """One printed number. `across` names the parameters that the table spreads over its columns."""

    table: str
    parameters: dict[str, Any]
    comparison: Comparison
    note: str = ""
    across: tuple[str, ...] = ()
    lacks_input: bool = False
    unreadable: bool = False

    @property
    def verdict(self) -> str:
        if self.unreadable or self.lacks_input:
            return "unreadable" if self.unreadable else "unverifiable"
        return "differs" if self.comparison.differs else "agrees"

    def record(self, source: str) -> dict[str, Any]:
        found = self.comparison
        value, se, z = (None if math.isnan(number) else number for number in (found.value, found.se, found.z))
        return {
            "paper": source,
            "table": self.table,
            "parameters": self.parameters,
            "printed": None if self.unreadable else float(found.printed),
            "value": value,
            "se": se,
            "z": z,
            "verdict": self.verdict,
            "note": self.note,
        }


@dataclass(frozen=True)
class JudgedTable:
    """`basis` says what was simulated, `remarks` how the table was read, and `explanation` why it differs."""

    name: str
    subject: str
    findings: list[Finding]
    basis: str
    remarks: tuple[str, ...] = ()
    explanation: str = ""

    @property
    def heading(self) -> str:
        return f"{self.name}. {self.subject}" if self.name else self.subject


def verdict_counts(findings: Iterable[Finding]) -> dict[str, int]:
    counts = Counter(found.verdict for found in findings)
    return {verdict: counts[verdict] for verdict in VERDICTS}


def replications_text(counts: Iterable[int]) -> str:
    low, *_, high = sorted(list(counts) * 2)
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"
