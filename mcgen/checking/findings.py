"""Judged numbers, and the tables that they belong to."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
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
class Unjudged:
    """A number of the file that got no verdict. It `counts` against the table, unless it only accompanies it."""

    line: int
    text: str
    why: str
    counts: bool


@dataclass(frozen=True)
class JudgedTable:
    """`basis` says what was simulated, `remarks` how the table was read, and `explanation` why it does not hold."""

    name: str
    subject: str
    findings: list[Finding]
    basis: str
    remarks: tuple[str, ...] = ()
    explanation: str = ""
    unjudged: tuple[Unjudged, ...] = ()

    @property
    def heading(self) -> str:
        return f"{self.name}. {self.subject}" if self.name else self.subject


def verdict_counts(findings: Iterable[Finding]) -> dict[str, int]:
    counts = Counter(found.verdict for found in findings)
    return {verdict: counts[verdict] for verdict in VERDICTS}


def all_counts(tables: Sequence[JudgedTable]) -> dict[str, int]:
    unjudged = sum(each.counts for table in tables for each in table.unjudged)
    return verdict_counts(found for table in tables for found in table.findings) | {"unjudged": unjudged}


def reservation(tables: Sequence[JudgedTable]) -> str:
    """Why tables cannot be called right, though none of their numbers differs."""
    counts = all_counts(tables)
    if counts["differs"]:
        return ""
    if counts["agrees"] * 2 < sum(counts.values()):
        return "The table cannot be called right: most of it was not judged. --as-read shows how it was understood."
    if any(table.explanation for table in tables):
        return "The table cannot be called right: no plausible count of replications explains its gaps."
    return ""


def replications_text(counts: Iterable[int]) -> str:
    low, *_, high = sorted(list(counts) * 2)
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"
