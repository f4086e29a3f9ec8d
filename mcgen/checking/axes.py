"""Settle what a table holds and what its axes are, and keep the numbers that the user asks about."""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial

from mcgen.base.errors import McgenError, brief, unknown
from mcgen.base.parameters import scalar, spell
from mcgen.checking import notation
from mcgen.checking.arithmetic import Formula
from mcgen.checking.entries import Entry, Printed
from mcgen.checking.findings import brief_list
from mcgen.checking.vocabulary import FRACTION, FRACTIONS, SKIP, latin, our_name, statistic_named
from mcgen.procedures.definition import DEFINITIONS, Statistic
from mcgen.show.diagnostics import FAILED

CLAIMS = {"level", "probability", "confidence"}
_UNNAMED = re.compile(r"(row|column)\d*")


@dataclass(frozen=True)
class Request:
    """`given` fixes parameters, or picks among the table's own labels, as `where` does."""

    name: str
    statistics: list[Statistic]
    given: dict[str, object]
    where: dict[str, object]
    power: bool
    percent: bool
    printed_as: Formula | None
    resamples: int | None

    def takes(self, name: str) -> bool:
        return any(name in each.accepted for each in self.statistics)


class Labels:
    """Reads the labels of one table. Levels of 10, 5, 1 and 0.5 are all in percent."""

    def __init__(self, table: Printed) -> None:
        self.decimal = notation.decimal_mark([entry.text for entry in table.entries])
        self.in_percent = set()
        for axis in FRACTIONS:
            large = [
                float(number) >= 1 for text in table.labels(axis) if (number := notation.number_in(text))
            ]
            self.in_percent |= {axis} if sum(large) * 2 >= max(1, len(large)) else set()

    def value(self, axis: str, text: str) -> object:
        if axis == "n" and re.fullmatch(r"[1-9]\d{0,2}([., ]\d{3})+", text):
            return int(re.sub(r"\D", "", text))
        if axis in ("measure", "method", "interval", "of"):
            return our_name(axis, text) or latin(text)
        number = notation.numeral(text, self.decimal) or notation.number_in(text)
        if number is None or axis in ("inspections", "censoring", "critical"):
            word = scalar(text)
            return word if isinstance(word, bool) or (word and number) else text
        percent = axis in self.in_percent or "%" in notation.SECOND.sub("", text)
        value = float(Decimal(number) / (100 if percent else 1))
        return int(value) if value.is_integer() and abs(value) < 1e15 else value

    def values(self, texts: Mapping[str, str]) -> dict[str, object]:
        return {axis: self.value(axis, text) for axis, text in texts.items()}


def with_brackets_read(request: Request, table: Printed) -> Printed:
    """Under the measure `bias (mse)`, a number in brackets is an MSE. No other such number is judged."""

    def read(entry: Entry) -> Entry:
        stated = (entry.fixed | request.given | entry.labels).get("measure")
        first, _, second = (our_name("measure", str(stated)) or "").removesuffix(")").partition(" (")
        labels = entry.labels | {"measure": second if entry.second else first}
        return replace(entry, text=entry.text.strip("()"), labels=labels, second=False) if second else entry

    def accompanies(entry: Entry) -> object:
        is_error = entry.second and (has_errors or not notation.is_bracketed(entry.text))
        return "as standard errors" if is_error else entry.labels.get("measure") == FAILED and "as failures"

    has_errors = "standard error" in table.text.lower()
    table = replace(table, entries=list(map(read, table.entries))).without(accompanies)
    return table.without(lambda entry: entry.second and "in brackets", counts=True)


def kind_of(request: Request, table: Printed) -> str:
    """Points, power or measures. A law among the labels is an alternative, unless it may be the null."""
    fixed = table.entries[0].fixed
    stated = {name for name in (*request.given, *table.axes) if not request.takes(name)}
    if request.power or "critical" in {*stated, *fixed} or "critical=" in str(table.labels("statistic")):
        return "power"
    if "measure" in stated or ("measure" in fixed and not stated & {"level", "probability"}):
        return "measures"
    if "against" in stated and ("against" not in table.across or not request.takes("distribution")):
        return "power"
    has_law = "against" in stated or any("against" in entry.fixed for entry in table.entries)
    is_alternative = "power" in table.text.lower() or "=" in str(table.labels("against"))
    return "power" if has_law and is_alternative else "points"


def _renamed(table: Printed, old: str, new: str) -> Printed:
    def rename(labels: dict[str, str]) -> dict[str, str]:
        renamed = {new if axis == old else axis: text for axis, text in labels.items()}
        return {axis: text for axis, text in renamed.items() if axis != SKIP}

    entries = [replace(each, labels=rename(each.labels)) for each in table.entries]
    if old == "against":
        entries = [replace(each, fixed=rename(each.fixed)) for each in entries]
    return replace(table, entries=entries, across=[new if axis == old else axis for axis in table.across])


def _fraction_axis(request: Request, table: Printed) -> str | None:
    """Quantiles rise with their probability, and upper critical values fall with their level."""
    in_caption = statistic_named(table.entries[0].fixed.get("statistic", ""))
    tests = request.statistics or ([DEFINITIONS[in_caption]] if in_caption else [])
    # A formula may turn the tails round, so then a trend must speak for itself.
    tail = "upper" if request.printed_as else tests[0].tail if len(tests) == 1 else None
    labels, rows = Labels(table), defaultdict(list)
    for entry in table.entries:
        fraction = labels.value(FRACTION, entry.labels.get(FRACTION, ""))
        if (number := notation.numeral(entry.text, labels.decimal)) and isinstance(fraction, float):
            rows[repr(entry.fixed | entry.labels | {FRACTION: ""})].append((fraction, float(number)))
    steps = [b[1] - a[1] for row in rows.values() for a, b in itertools.pairwise(sorted(row)) if a[0] < b[0]]
    rising, falling = sum(step > 0 for step in steps), sum(step < 0 for step in steps)
    rises, largest = rising > 2 * falling, max((p for row in rows.values() for p, _ in row), default=0.5)
    if falling > 2 * rising or (largest <= 0.25 and (tail == "lower" or (tail == "upper" and not rises))):
        return "level"
    return "probability" if largest >= 0.5 or (rises and tail != "both") else None


def _meaning(request: Request, table: Printed, kind: str, axis: str) -> str | None:
    """The axis of unnamed labels, where only one reading is left."""
    texts, named = table.labels(axis), {each for each in table.axes if not _UNNAMED.fullmatch(each)}
    if axis == FRACTION or (axis in table.across and sum(map(notation.is_fraction, texts)) * 2 >= len(texts)):
        if named & CLAIMS:
            return None
        if kind != "points" or "tail" in named:
            return "confidence" if kind == "measures" else "level"
        return _fraction_axis(request, _renamed(table, axis, FRACTION))
    if sum(bool(re.fullmatch(r"\d+([, ]\d{3})*", text)) for text in texts) * 2 >= len(texts):
        has_n = "n" in {*named, *request.given, *table.entries[0].fixed}
        return "n" if not has_n and (named or table.axes == ["row", *table.across]) else None
    return SKIP if len(texts) == 1 and not re.search(r"[\d.]\d|^\d", texts[0]) else None


def with_axes_named(request: Request, table: Printed, kind: str) -> Printed:
    """In a table of power a law is the alternative, and in any other the law that is sampled."""
    for axis in table.axes:
        if _UNNAMED.fullmatch(axis) or (axis == FRACTION and kind != "measures" and not request.takes(axis)):
            if meaning := _meaning(request, table, kind, axis):
                table = _renamed(table, axis, meaning)
                continue
            across = (
                "columns",
                "--columns level or --columns probability; see also --rows and --column-labels",
            )
            where, flags = across if axis in table.across else ("rows", "--rows n, or --rows -,n to skip one")
            texts = brief(", ".join(table.labels(axis)))
            table.doubts.append(f"what do the {where} {texts} stand for? Name their axis, as in {flags}")
    if kind != "power":
        return _renamed(table, "against", "distribution")
    stated = {*table.axes, *request.given, *table.entries[0].fixed}
    is_null = "against" in stated or ("critical" in stated and request.takes("distribution"))
    return table if is_null else _renamed(table, "distribution", "against")


def _same(wanted: object, label: object) -> bool:
    def plain(text: str) -> str:
        return (statistic_named(text) or text) if "=" not in text else " ".join(sorted(text.split()))

    pair = re.fullmatch(r"(\w+) \((\w+)\)", our_name("measure", str(wanted)) or "")
    return label in pair.groups() if pair else plain(spell(wanted)).lower() == plain(spell(label)).lower()


def _only(
    request: Request, table: Printed, labels: Labels, axis: str, keep: Callable[[object], bool]
) -> Printed:
    texts = table.labels(axis)
    dropped = {text: None for text in texts if not keep(labels.value(axis, text))}
    if len(dropped) == len(texts):
        hint = ". Say what its labels stand for, as in --label 'KS: lilliefors'" * (axis == "statistic")
        raise McgenError(f"{request.name} lacks that {axis}; it has {brief(', '.join(texts))}{hint}")
    why = f"as asked, for {axis} {brief_list(dropped)}"
    return table.without(lambda entry: entry.labels.get(axis) in dropped and why)


def chosen(request: Request, table: Printed, labels: Labels) -> Printed:
    """Only the numbers that have the labels asked for."""
    axes, names = table.axes, [each.name for each in request.statistics]
    for axis in request.where.keys() - set(axes):
        raise McgenError(f"--where: {unknown('column', axis, axes)}")
    for axis, wanted in (request.given | request.where).items():
        table = _only(request, table, labels, axis, partial(_same, wanted)) if axis in axes else table
    # A table's only statistic is the one that is named, whatever the table calls it.
    if len(names) * len(table.labels("statistic")) > 1:
        return _only(request, table, labels, "statistic", lambda label: statistic_named(str(label)) in names)
    return table
