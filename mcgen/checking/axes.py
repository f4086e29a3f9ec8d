"""Settle what a table holds and what its axes are, and keep the numbers that the user asks about."""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable
from functools import partial

from mcgen.base.errors import McgenError, brief, some, unknown
from mcgen.base.parameters import spell
from mcgen.checking import notation
from mcgen.checking.entries import Printed
from mcgen.checking.vocabulary import (
    FRACTION,
    family_named,
    measure_pair,
    our_name,
    statistic_named,
)
from mcgen.procedures.catalogue import PROCEDURES

_POWER_TITLE = re.compile(r"(?im)^\W*(table \S+ )?(empirical )?(power|size)s? (of|at|against) ")
CLAIMS = {"level", "probability", "confidence"}


def read_brackets(table: Printed) -> None:
    """Under the measure `bias (mse)`, a number in brackets is an MSE. No other such number is judged.

    A caption that names the two says as much, unless the MSE has a place of its own or brackets hold errors.
    """
    has_errors = "standard error" in table.text.lower()
    shared = measure_pair(table.fixed.get("measure", ""))
    placed = {our_name("measure", text) for text in table.labels("measure")}
    has_brackets = any(entry.second for entry in table.entries)
    if shared and (has_errors or not has_brackets or our_name("measure", shared[1]) in placed):
        shared = None
    if "measure" in table.request.given:
        shared = measure_pair(str(table.request.given["measure"]))
    for entry in table.entries:
        own = entry.labels.get("measure", "")
        pair = measure_pair(own)
        if not pair and shared and (not own or our_name("measure", own) == our_name("measure", shared[0])):
            pair = shared
        if pair:
            entry.labels = entry.labels | {"measure": pair[entry.second]}
            entry.text, entry.second = entry.text.strip("()[]"), False
    table.set_aside(
        lambda entry: entry.second and (has_errors or not notation.is_bracketed(entry.text)),
        "as standard errors",
    )
    why = "in brackets, which no measure such as 'bias (mse)' explains"
    table.set_aside(lambda entry: entry.second, why, counts=True)


def _law_is_alternative(table: Printed) -> bool:
    """Whether the laws that a table names are those that a power is against, or else its nulls."""
    request, text = table.request, table.text.lower()
    laws = table.labels("against") or [table.fixed["against"]]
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


def kind_of(table: Printed) -> str:
    """Whether a table holds points, power or measures."""
    stated = {*table.request.given, *table.axes}
    has_critical = "critical" in {*stated, *table.fixed} or "critical=" in str(table.labels("statistic"))
    if table.request.power or has_critical:
        return "power"
    if "measure" in stated or ("measure" in table.fixed and not stated & {"level", "probability"}):
        return "measures"
    if "against" in table.request.given or _POWER_TITLE.search(table.text):
        return "power"
    return "power" if "against" in {*stated, *table.fixed} and _law_is_alternative(table) else "points"


def _fraction_axis(table: Printed, kind: str) -> str | None:
    """What unnamed fractions are, if only one reading is possible.

    Quantiles rise with their probability, and upper critical values fall with their level.
    """
    request, rows = table.request, defaultdict(list)
    for entry in table.entries:
        fraction = table.value(FRACTION, entry.labels.get(FRACTION, ""))
        if (number := notation.numeral(entry.text, table.decimal)) and isinstance(fraction, float):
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


def name_axes(table: Printed, kind: str) -> None:
    """In a table of power a law is the alternative, and in any other the law that is sampled."""
    if FRACTION in table.axes:
        if meaning := _fraction_axis(table, kind):
            table.rename(FRACTION, meaning)
        else:
            flag = "--columns" if FRACTION in table.across else "--rows"
            table.questions.append(
                f"what do the labels {some(table.labels(FRACTION), 12)} stand for? "
                f"Name the axes, as in {flag} level or {flag} probability"
            )
    stated = {*table.axes, *table.request.given, *table.fixed}
    if kind != "power":
        table.rename("against", "distribution")
    elif not ("against" in stated or ("critical" in stated and table.request.takes("distribution"))):
        table.rename("distribution", "against")


def _same(axis: str, wanted: object, label: object) -> bool:
    def plain(text: str) -> str:
        name = our_name(axis, text) or statistic_named(text) or text
        return " ".join(sorted((text if "=" in text else name).lower().split()))

    return plain(spell(label)) in map(plain, measure_pair(spell(wanted)) or [spell(wanted)])


def _only(table: Printed, axis: str, keep: Callable[[object], bool]) -> None:
    texts = table.labels(axis)
    dropped = {text: None for text in texts if not keep(table.value(axis, text))}
    if len(dropped) == len(texts):
        hint = ". Explain its labels, as in --label 'KS: lilliefors'" if axis == "statistic" else ""
        raise McgenError(f"it lacks that {axis}; it has {brief(', '.join(texts))}{hint}")
    why = f"as asked, for {axis} {some(dropped, 12)}"
    table.set_aside(lambda entry: entry.labels.get(axis) in dropped, why)


def choose(table: Printed) -> None:
    """Keep only the numbers that have the labels asked for."""
    request, axes, names = table.request, table.axes, [each.name for each in table.request.statistics]
    if absent := request.where.keys() - {*axes}:
        raise McgenError(f"--where: {unknown('column', min(absent), axes)}")
    for axis, wanted in (request.given | request.where).items():
        if axis in axes:
            _only(table, axis, partial(_same, axis, wanted))
    # A table's only statistic is the one that is named, whatever the table calls it.
    labelled = {entry.labels.get("statistic") for entry in table.entries}
    if "statistic" in axes and len(names) * len(labelled) > 1:
        _only(table, "statistic", lambda label: statistic_named(str(label)) in names)
