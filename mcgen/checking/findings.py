"""Judged numbers, the tables that they belong to, and what is said of them."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from mcgen.base.errors import listed
from mcgen.base.parameters import spell
from mcgen.checking.judge import Comparison, last_digit
from mcgen.show.numbers import concise, rounded
from mcgen.show.result import Columns, Row

_MOST_LISTED, _MOST_UNJUDGED, _MOST_ASIDE = 30, 60, 12
_VERDICTS = "agrees", "differs", "unverifiable", "unreadable", "not judged"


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
        ours = {name: getattr(self.comparison, name) for name in ("value", "se", "z")}
        ours = {name: None if math.isnan(number) else number for name, number in ours.items()}
        place = {"paper": source, "table": self.table, "parameters": self.parameters}
        printed = None if self.unreadable else float(self.comparison.printed)
        return place | {"printed": printed, **ours, "verdict": self.verdict, "note": self.note}

    def shown(self) -> dict[str, str]:
        """Its numbers as text. Those that it lacks are empty."""
        found, texts = self.comparison, dict.fromkeys(["simulated", "attained", "z"], "")
        if not math.isnan(found.value) and (found.se or self.unreadable):
            texts["simulated"] = concise(found.value, found.se)
        elif not math.isnan(found.value):
            texts["simulated"] = rounded(found.value, last_digit(found.printed))
        if found.attained is not None:
            texts["attained"] = concise(found.attained, found.attained_se or 0)
        if not math.isnan(found.z):
            texts["z"] = f"{found.z:+.1f}" if abs(found.z) < 100 else f"{found.z:+.4g}"
        return {"printed": found.printed[:60], **texts, "verdict": self.verdict}

    def place(self, names: Iterable[str]) -> str:
        own = {name: spell(self.parameters[name]) for name in names if name in self.parameters}
        speak_alone = "quantity", "statistic", "against", "data"
        return ", ".join(text if name in speak_alone else f"{name} = {text}" for name, text in own.items())


class Unjudged(NamedTuple):
    """A number of the file that got no verdict. It `counts` against the table, unless it only accompanies it."""

    line: int
    text: str
    why: str
    counts: bool


@dataclass(frozen=True)
class JudgedTable:
    """`basis` says what was simulated, `explanation` why the table does not hold, and `remarks` how it was read."""

    heading: str
    findings: list[Finding]
    basis: str
    explanation: str
    remarks: Sequence[str] = ()
    unjudged: Sequence[Unjudged] = ()

    def worst(self) -> list[Finding]:
        """The numbers that differ, the furthest off first."""
        differing = (found for found in self.findings if found.verdict == "differs")
        return sorted(differing, key=lambda found: -abs(found.comparison.z))

    def furthest(self) -> str:
        """What the worst number means for someone who uses it."""
        if not (worst := self.worst()):
            return ""
        found, place = worst[0].comparison, worst[0].place(varying(self.findings))
        ours = rounded(found.value, found.se)
        text = f"The furthest off is at {place}: the table prints {found.printed}, where we find {ours}."
        if found.attained is None:
            return text
        has = "A test that uses it has a level of" if "level" in worst[0].parameters else "Its probability is"
        return f"{text} {has} {f'{found.attained:.2g}' if found.attained else 'practically 0'}."

    def rows(self) -> Iterator[Row]:
        """Its summary in the terminal. A long table lists only the numbers that do not agree."""
        yield f"{self.heading}."
        yield from (("Read", *self.remarks), ("Basis", self.basis), ("Cause", self.explanation))
        shown, names = self.findings, varying(self.findings)
        if len(shown) > _MOST_LISTED:
            faulty = [found for found in shown if found.unreadable or found.lacks_input]
            chosen = {*map(id, self.worst()[:_MOST_LISTED] + faulty[:_MOST_LISTED])}
            shown = [found for found in shown if id(found) in chosen]
        records = [{name: spell(f.parameters.get(name, "")) for name in names} | f.shown() for f in shown]
        if records:
            filled = {key: key for key in records[0] if any(record[key] for record in records)}
            yield from ("", Columns(records, filled), "")
        yield "Notes", *notes(self.findings)[:10], *unjudged_sentences(self.unjudged)
        more = " --json and --out give every one." if len(shown) < len(self.findings) else ""
        yield "Verdict", tally([self]) + more, self.furthest()


def counts(tables: Sequence[JudgedTable]) -> Counter[str]:
    """Of the numbers, by verdict."""
    unjudged = ("not judged" for table in tables for each in table.unjudged if each.counts)
    return Counter([*(found.verdict for table in tables for found in table.findings), *unjudged])


def _with_verb(count: int, verdict: str) -> str:
    if verdict.endswith("s"):
        return verdict if count == 1 else verdict[:-1]
    return f"is {verdict}" if count == 1 else f"are {verdict}"


def tally(tables: Sequence[JudgedTable]) -> str:
    found = counts(tables)
    if len(found) == 1:
        ((verdict, total),) = found.items()
        subject = "The one printed number" if total == 1 else f"All {total:,} printed numbers"
        return f"{subject} {_with_verb(total, verdict)}."
    parts = (f"{found[each]:,} {_with_verb(found[each], each)}" for each in _VERDICTS if found[each])
    return f"Of {found.total():,} printed numbers, {listed(parts)}."


def reservation(tables: Sequence[JudgedTable]) -> str:
    """Why tables cannot be called right, though none of their numbers differs."""
    found = counts(tables)
    if not found["differs"] and found["agrees"] * 2 < found.total():
        return "The table cannot be called right: most of it was not judged. --as-read shows how it was understood."
    if not found["differs"] and any(table.explanation for table in tables):
        return "The table cannot be called right: no plausible count of replications explains its gaps."
    return ""


def varying(findings: Sequence[Finding]) -> list[str]:
    """The parameters that tell a table's cells apart."""
    names = list(dict.fromkeys(name for found in findings for name in found.parameters))
    labels = {name: {spell(found.parameters.get(name)) for found in findings} for name in names}
    return [name for name in names if len(labels[name]) > 1] or names


def notes(findings: Sequence[Finding]) -> list[str]:
    """The cells' notes, each told once."""
    return list(dict.fromkeys(found.note for found in findings if found.note))


def unjudged_sentences(unjudged: Iterable[Unjudged]) -> Iterator[str]:
    """The numbers that got no verdict, by reason and by line."""
    by_reason = defaultdict(list)
    for each in sorted(unjudged, key=lambda each: (each.counts, each.line)):
        by_reason[each.why, each.counts].append(each)
    for (why, count), members in by_reason.items():
        shown = members[: _MOST_UNJUDGED if count else _MOST_ASIDE]
        lines = itertools.groupby(shown, lambda each: each.line)
        text = "; ".join(f"line {line}: {' '.join(each.text for each in run)}" for line, run in lines)
        if len(shown) < len(members):
            text += f"; and {len(members) - len(shown):,} more{', which --as-read gives' if count else ''}"
        yield f"{'Not judged' if count else 'Set aside'}, {why}: {text}"


def replications_text(counts: Sequence[int]) -> str:
    low, high = min(counts), max(counts)
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"
