"""What the user asks for, and which of a table's cells that leaves."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from mcgen.checking import labels, words
from mcgen.checking.arithmetic import Formula
from mcgen.checking.layout import Entry
from mcgen.errors import McgenError, brief, unknown
from mcgen.parameters import spell
from mcgen.statistics.definition import Statistic


@dataclass(frozen=True)
class Request:
    """`given` fixes parameters, or picks among the table's own labels, as `where` does."""

    name: str
    statistics: list[Statistic]
    given: dict[str, Any]
    where: dict[str, Any]
    power: bool
    printed_as: Formula | None
    resamples: int


def holds_power(request: Request, entries: list[Entry], text: str) -> bool:
    """A law among the labels is an alternative, unless it may be the null of a statistic that offers a choice."""
    if request.power or "against" in {*request.given, *entries[0].side}:
        return True
    laws = [found["against"] for entry in entries for found in (entry.top, entry.fixed) if "against" in found]
    takes_law = any("distribution" in each.accepted for each in request.statistics)
    in_heads = any("against" in entry.top for entry in entries)
    says_so = "power" in text.lower()
    return bool(laws) and (says_so or (in_heads and (not takes_law or any("=" in law for law in laws))))


def with_laws_placed(request: Request, entries: list[Entry], *, power: bool) -> list[Entry]:
    """In a table of points a law is the null; in one of power, the alternative."""
    if not power:
        return labels.renamed(entries, "against", "distribution")
    if "against" in {*labels.axes_of(entries), *request.given, *entries[0].fixed}:
        return entries
    return labels.renamed(entries, "distribution", "against")


def _same(first: object, second: object) -> bool:
    def plain(label: object) -> str:
        text = spell(label)
        return (words.statistic_named(text) or text) if "=" not in text else " ".join(sorted(text.split()))

    return plain(first).lower() == plain(second).lower()


def chosen(
    request: Request, entries: list[Entry], read: Callable[[str, str], labels.Value]
) -> tuple[list[Entry], list[str]]:
    """The cells that have the labels asked for, and remarks on the others."""
    axes, names = labels.axes_of(entries), [each.name for each in request.statistics]
    for axis in request.where.keys() - set(axes):
        raise McgenError(f"--where: {unknown('column', axis, axes)}")
    conditions: list[tuple[str, Callable[[object], bool]]] = [
        (axis, partial(_same, wanted))
        for axis, wanted in (request.given | request.where).items()
        if axis in axes
    ]
    if names and "statistic" in axes and "statistic" not in request.where:
        conditions.append(("statistic", lambda label: words.statistic_named(str(label)) in names))
    remarks = []
    for axis, keep in conditions:
        texts = dict.fromkeys(entry.labels.get(axis, "") for entry in entries)
        dropped = [text for text in texts if not keep(read(axis, text))]
        if axis == "statistic" and len(texts) == len(names) == 1 and axis not in request.where:
            continue  # The table's only statistic is the one named, whatever the table calls it.
        if len(dropped) == len(texts):
            hint = ". Say what its labels stand for, as in --label 'KS: lilliefors'" * (axis == "statistic")
            raise McgenError(f"{request.name} lacks that {axis}; it has {brief(', '.join(texts))}{hint}")
        remarks += [f"Not checked: {axis} {labels.brief_list(dropped)}."] if dropped else []
        entries = [entry for entry in entries if entry.labels.get(axis, "") not in dropped]
    return entries, remarks
