"""Findings in words: for the terminal, and for the opening of a report."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from mcgen.base.errors import listed
from mcgen.base.parameters import spell
from mcgen.checking.findings import Finding, JudgedTable, Unjudged, all_counts
from mcgen.checking.judge import last_digit
from mcgen.show.numbers import concise, rounded
from mcgen.show.result import Columns, Row

_MOST_LISTED, _MOST_UNJUDGED, _MOST_ASIDE = 30, 60, 12
_VERBS = {
    "agrees": ("agrees", "agree"),
    "differs": ("differs", "differ"),
    "unverifiable": ("is unverifiable", "are unverifiable"),
    "unreadable": ("is unreadable", "are unreadable"),
    "unjudged": ("is not judged", "are not judged"),
}


def tally_sentence(tables: Sequence[JudgedTable]) -> str:
    counts = all_counts(tables)
    total = sum(counts.values())
    for verdict, count in counts.items():
        if count == total:
            subject = "The one printed number" if total == 1 else f"All {total:,} printed numbers"
            return f"{subject} {_VERBS[verdict][total > 1]}."
    parts = [f"{count:,} {_VERBS[verdict][count > 1]}" for verdict, count in counts.items() if count]
    return f"Of {total:,} printed numbers, {listed(parts)}."


def varying(findings: Sequence[Finding]) -> list[str]:
    """The parameters that tell a table's cells apart."""
    names = dict.fromkeys(name for found in findings for name in found.parameters)
    differing = [name for name in names if len({spell(found.parameters.get(name)) for found in findings}) > 1]
    return differing or list(names)


def place(found: Finding, names: Sequence[str]) -> str:
    own = {name: spell(found.parameters[name]) for name in names if name in found.parameters}
    return ", ".join(
        text if name in ("quantity", "statistic", "against", "data") else f"{name} = {text}"
        for name, text in own.items()
    )


def value_text(found: Finding) -> str:
    result = found.comparison
    if math.isnan(result.value):
        return ""
    if result.se or found.unreadable:
        return concise(result.value, result.se)
    return rounded(result.value, last_digit(result.printed))


def attained_text(found: Finding) -> str:
    attained, se = found.comparison.attained, found.comparison.attained_se
    return "" if attained is None or se is None else concise(attained, se)


def z_text(found: Finding) -> str:
    z = found.comparison.z
    return "" if math.isnan(z) else f"{z:+.1f}" if abs(z) < 100 else f"{z:+.4g}"


def worst(findings: Sequence[Finding], most: int) -> list[Finding]:
    """The numbers that differ, or as many as are wanted of those furthest off, in the table's order."""
    differing = [found for found in findings if found.verdict == "differs"]
    furthest = set(map(id, sorted(differing, key=lambda found: -abs(found.comparison.z))[:most]))
    return [found for found in differing if id(found) in furthest]


def furthest_sentence(findings: Sequence[Finding]) -> Iterator[str]:
    """What the worst number means for someone who uses it."""
    for found in worst(findings, 1):
        result = found.comparison
        text = (
            f"The furthest off is at {place(found, varying(findings))}: "
            f"the table prints {result.printed}, where we find {rounded(result.value, result.se)}."
        )
        if result.attained is not None:
            share = f"{result.attained:.2g}" if result.attained else "practically 0"
            if "level" in found.parameters:
                text += f" A test that uses it has a level of {share}."
            else:
                text += f" Its probability is {share}."
        yield text


def notes(findings: Sequence[Finding]) -> list[str]:
    """The cells' notes, each told once."""
    return list(dict.fromkeys(found.note for found in findings if found.note))


def unjudged_sentences(unjudged: Sequence[Unjudged]) -> Iterator[str]:
    """The numbers that got no verdict, by reason and by line."""
    by_reason = defaultdict(list)
    for each in sorted(unjudged, key=lambda each: (each.counts, each.line)):
        by_reason[each.why, each.counts].append(each)
    for (why, counts), members in by_reason.items():
        shown = members[: _MOST_UNJUDGED if counts else _MOST_ASIDE]
        lines = itertools.groupby(shown, lambda each: each.line)
        text = "; ".join(f"line {line}: {' '.join(each.text for each in run)}" for line, run in lines)
        if len(shown) < len(members):
            text += f"; and {len(members) - len(shown):,} more{', which --as-read gives' if counts else ''}"
        yield f"{'Not judged' if counts else 'Set aside'}, {why}: {text}"


def _listing(findings: Sequence[Finding], shown: Sequence[Finding]) -> Columns:
    names = varying(findings)
    records = [
        {name: spell(found.parameters.get(name, "")) for name in names}
        | {
            "printed": found.comparison.printed[:60],
            "simulated": value_text(found),
            "attained": attained_text(found),
        }
        | {"z": z_text(found), "verdict": found.verdict}
        for found in shown
    ]
    return Columns(records, {key: key for key in records[0] if any(each[key] for each in records)})


def table_rows(table: JudgedTable) -> Iterator[Row]:
    """A long table lists only the numbers that do not agree."""
    findings = table.findings
    yield f"{table.heading}."
    yield "Read", *table.remarks
    yield "Basis", table.basis
    yield "Cause", table.explanation
    faulty = [found for found in findings if found.unreadable or found.lacks_input]
    listed_ids = set(map(id, [*worst(findings, _MOST_LISTED), *faulty[:_MOST_LISTED]]))
    shown = [found for found in findings if len(findings) <= _MOST_LISTED or id(found) in listed_ids]
    if shown:
        yield from ("", _listing(findings, shown), "")
    yield "Notes", *notes(findings)[:10], *unjudged_sentences(table.unjudged)
    more = " --json and --out give every one." if len(shown) < len(findings) else ""
    yield "Verdict", tally_sentence([table]) + more, *furthest_sentence(findings)
