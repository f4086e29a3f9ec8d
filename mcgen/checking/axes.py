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
from mcgen.checking.vocabulary import (
    FRACTION,
    FRACTIONS,
    family_named,
    latin,
    measure_pair,
    our_name,
    statistic_named,
)
from mcgen.procedures.catalogue import PROCEDURES
from mcgen.procedures.cell import Procedure
from mcgen.procedures.parsing import accepted

_POWER_TITLE = re.compile(r"(?im)^\W*(table \S+ )?(empirical )?(power|size)s? (of|at|against) ")
CLAIMS = {"level", "probability", "confidence"}


@dataclass(frozen=True)
class Request:
    """`given` fixes parameters, or picks among the table's own labels, as `where` does."""

    statistics: list[Procedure]
    given: dict[str, object]
    where: dict[str, object]
    power: bool
    percent: bool
    printed_as: Formula | None
    resamples: int | None
    decimal: str | None

    def takes(self, name: str) -> bool:
        return any(name in accepted(each) for each in self.statistics)


class Labels:
    """Reads the labels of one table. Levels of 10, 5, 1 and 0.5 are all in percent."""

    def __init__(self, table: Printed, decimal: str | None) -> None:
        self.decimal = decimal or notation.decimal_mark([entry.text for entry in table.entries])
        self.in_percent = set()
        for axis in FRACTIONS:
            large = [float(number) >= 1 for text in table.labels(axis) if (number := notation.numeral(text))]
            if large and sum(large) * 2 >= len(large):
                self.in_percent.add(axis)

    def value(self, axis: str, text: str) -> object:
        if axis in ("n", "replications") and re.fullmatch(r"[1-9]\d{0,2}([., ]\d{3})+", text):
            return int(re.sub(r"\D", "", text))
        if axis in ("measure", "method", "interval", "of", "tail"):
            return our_name(axis, text) or latin(text)
        number = notation.numeral(text, self.decimal) or notation.numeral(text)
        if number is None or axis in ("inspections", "critical"):
            word = scalar(text)
            return word if isinstance(word, bool) or (word and number) else text
        percent = axis in self.in_percent or "%" in notation.SECOND.sub("", text)
        value = float(Decimal(number) / (100 if percent else 1))
        return int(value) if value.is_integer() and abs(value) < 1e15 else value

    def values(self, texts: Mapping[str, str]) -> dict[str, object]:
        return {axis: self.value(axis, text) for axis, text in texts.items()}


def with_brackets_read(request: Request, table: Printed) -> Printed:
    """Under the measure `bias (mse)`, a number in brackets is an MSE. No other such number is judged.

    A caption that names the two says as much, unless the MSE has a place of its own or brackets hold errors.
    """
    has_errors = "standard error" in table.text.lower()
    shared = measure_pair(table.fixed.get("measure", ""))
    placed = {our_name("measure", text) for text in table.labels("measure")}
    has_brackets = any(entry.second for entry in table.entries)
    if shared and (has_errors or not has_brackets or our_name("measure", shared[1]) in placed):
        shared = None
    if "measure" in request.given:
        shared = measure_pair(str(request.given["measure"]))

    def read(entry: Entry) -> Entry:
        own = entry.labels.get("measure", "")
        pair = measure_pair(own) or shared
        if not pair or (
            own and not measure_pair(own) and our_name("measure", own) != our_name("measure", pair[0])
        ):
            return entry
        return Entry(entry.line, entry.text.strip("()[]"), entry.labels | {"measure": pair[entry.second]})

    table = replace(table, entries=list(map(read, table.entries)))
    table = table.without(
        lambda entry: (
            entry.second and (has_errors or not notation.is_bracketed(entry.text)) and "as standard errors"
        )
    )
    why = "in brackets, which no measure such as 'bias (mse)' explains"
    return table.without(lambda entry: entry.second and why, counts=True)


def _law_is_alternative(request: Request, table: Printed) -> bool:
    """Whether the laws that a table names are those that a power is against, or else its nulls."""
    laws, text = table.labels("against") or [table.fixed["against"]], table.text.lower()
    if "power" in text or ("against" in table.axes and "against" not in table.across):
        return True
    null = family_named(str(request.given.get("distribution")))
    if re.search(r"critical|point|quantile|percentile", text) or (null and null in map(family_named, laws)):
        return False
    has_null = null or "distribution" in (*table.axes, *table.fixed) or not request.takes("distribution")
    if not (has_null or "=" in str(table.labels("against"))):
        table.questions.append(
            f"is {brief(laws[0])} the null, or what a power is against? Give --distribution or --power; "
            "for a null in each column, --columns distribution"
        )
    return True


def kind_of(request: Request, table: Printed) -> str:
    """Whether a table holds points, power or measures."""
    stated = {*request.given, *table.axes}
    if (
        request.power
        or "critical" in {*stated, *table.fixed}
        or "critical=" in str(table.labels("statistic"))
    ):
        return "power"
    if "measure" in stated or ("measure" in table.fixed and not stated & {"level", "probability"}):
        return "measures"
    if "against" in request.given or _POWER_TITLE.search(table.text):
        return "power"
    return (
        "power" if "against" in {*stated, *table.fixed} and _law_is_alternative(request, table) else "points"
    )


def _renamed(table: Printed, old: str, new: str) -> Printed:
    def rename(labels: dict[str, str]) -> dict[str, str]:
        return {new if axis == old else axis: text for axis, text in labels.items()}

    entries = [replace(each, labels=rename(each.labels)) for each in table.entries]
    across = [new if axis == old else axis for axis in table.across]
    return replace(table, entries=entries, fixed=rename(table.fixed), across=across)


def _fraction_axis(request: Request, table: Printed, kind: str) -> str | None:
    """What unnamed fractions are, if only one reading is possible.

    Quantiles rise with their probability, and upper critical values fall with their level.
    """
    labels, rows = Labels(table, request.decimal), defaultdict(list)
    for entry in table.entries:
        fraction = labels.value(FRACTION, entry.labels.get(FRACTION, ""))
        if (number := notation.numeral(entry.text, labels.decimal)) and isinstance(fraction, float):
            rows[repr(entry.labels | {FRACTION: ""})].append((fraction, float(number)))
    fractions = [p for row in rows.values() for p, _ in row]
    if not fractions or CLAIMS & {*table.axes}:
        return None
    are_small = max(fractions) <= 0.25
    if kind != "points" or "tail" in table.axes:
        return "level" if are_small else "confidence" if min(fractions) >= 0.75 else None
    steps = [b[1] - a[1] for row in rows.values() for a, b in itertools.pairwise(sorted(row)) if a[0] < b[0]]
    rising, falling = sum(step > 0 for step in steps), sum(step < 0 for step in steps)
    rises = rising > 2 * falling
    in_caption = statistic_named(table.fixed.get("statistic", ""))
    tests = request.statistics or ([PROCEDURES[in_caption]] if in_caption else [])
    # A formula may turn the tails round, so then a trend must speak for itself.
    tail = "upper" if request.printed_as else tests[0].tail if len(tests) == 1 else None
    if falling > 2 * rising or (are_small and (tail == "lower" or (tail == "upper" and not rises))):
        return "level"
    return "probability" if max(fractions) >= 0.5 or (rises and tail != "both") else None


def with_axes_named(request: Request, table: Printed, kind: str) -> Printed:
    """In a table of power a law is the alternative, and in any other the law that is sampled."""
    if FRACTION in table.axes:
        if meaning := _fraction_axis(request, table, kind):
            table = _renamed(table, FRACTION, meaning)
        else:
            flag = "--columns" if FRACTION in table.across else "--rows"
            table.questions.append(
                f"what do the labels {brief_list(table.labels(FRACTION))} stand for? "
                f"Name the axes, as in {flag} level or {flag} probability"
            )
    if kind != "power":
        return _renamed(table, "against", "distribution")
    stated = {*table.axes, *request.given, *table.fixed}
    is_null = "against" in stated or ("critical" in stated and request.takes("distribution"))
    return table if is_null else _renamed(table, "distribution", "against")


def _same(axis: str, wanted: object, label: object) -> bool:
    def plain(text: str) -> str:
        name = our_name(axis, text) or statistic_named(text) or text
        return " ".join(sorted((text if "=" in text else name).lower().split()))

    return plain(spell(label)) in map(plain, measure_pair(spell(wanted)) or [spell(wanted)])


def _only(table: Printed, labels: Labels, axis: str, keep: Callable[[object], bool]) -> Printed:
    texts = table.labels(axis)
    dropped = {text: None for text in texts if not keep(labels.value(axis, text))}
    if len(dropped) == len(texts):
        hint = (
            ". Say what its labels stand for, as in --label 'KS: lilliefors'" if axis == "statistic" else ""
        )
        raise McgenError(f"it lacks that {axis}; it has {brief(', '.join(texts))}{hint}")
    why = f"as asked, for {axis} {brief_list(dropped)}"
    return table.without(lambda entry: entry.labels.get(axis) in dropped and why)


def chosen(request: Request, table: Printed, labels: Labels) -> Printed:
    """Only the numbers that have the labels asked for."""
    axes, names = table.axes, [each.name for each in request.statistics]
    if absent := request.where.keys() - {*axes}:
        raise McgenError(f"--where: {unknown('column', min(absent), axes)}")
    for axis, wanted in (request.given | request.where).items():
        if axis in axes:
            table = _only(table, labels, axis, partial(_same, axis, wanted))
    # A table's only statistic is the one that is named, whatever the table calls it.
    labelled = {entry.labels.get("statistic") for entry in table.entries}
    if "statistic" in axes and len(names) * len(labelled) > 1:
        return _only(table, labels, "statistic", lambda label: statistic_named(str(label)) in names)
    return table
