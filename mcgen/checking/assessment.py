"""Judge the cases of one printed table, say on what grounds, and look for the cause if it does not hold."""

import contextlib
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from mcgen.base.arrays import spread
from mcgen.base.errors import McgenError
from mcgen.checking import scatter
from mcgen.checking.arithmetic import Formula
from mcgen.checking.cases import Case, Understood
from mcgen.checking.findings import Finding, JudgedTable, replications_text
from mcgen.checking.judge import DIFFERS_AT, Comparison
from mcgen.checking.printed import Printed
from mcgen.checking.scatter import two_digits
from mcgen.checking.targets import Quantity, Results, Target
from mcgen.procedures.roles import ALTERNATIVES

# Unless it is said to, no table is taken to come from fewer than so many replications.
_ASSUMED, _FEWEST_BELIEVED = 1000, 300
_WELL_OFF, _SCREENED, _FEWEST_SIZES, _CHANCE_OF_DRIFT = 2.5, 8, 5, 0.02
_FACTORS = {
    "points": """x sqrt(n)*x x/sqrt(n) n*x x/n 10*x 100*x 1000*x 10000*x x/100 2*x x/2 x^2 sqrt(x) 1-x -x 1-x^2
    n*(1-x) 1000*(1-x) sqrt(n)*(x-1/2) x*sqrt(n/(n-1)) x*sqrt((n-1)/n)""",
    "power": "x 100*x 1000*x",
    "measures": "x 10*x 100*x 1000*x 10000*x n*x",
}
_FOR_MEASURES = "Compare the law's parameters, what is estimated, and how failed fits count."
_FOR_TESTS = "Compare the formula, the null and its --nuisance. For rates at a fixed point, give --critical."


def _changes(table: Printed, first: Target) -> Iterator[tuple[str, dict[str, Any]]]:
    """The flags of other readings, and what they change in a target. The simplest come first."""
    tails: dict[str, dict[str, Any]] = {}
    named = "" if first.tail else ", and the probabilities named level"
    for name, tail in ALTERNATIVES.items():
        if table.kind != "measures" and not first.critical and tail != first.tail:
            tails[f"--alternative {name}{named}"] = {"tail": tail}
    yield from tails.items()
    if table.kind == "power" and "level" not in table.axes:
        yield from ((f"--level {level}", {"level": level}) for level in (0.01, 0.025, 0.05, 0.1))
    for flags, text in itertools.product(["", *tails], _FACTORS[table.kind].split()):
        yield f"--printed-as '{text}' {flags}".strip(), tails.get(flags, {}) | {"printed_as": Formula(text)}


def _sizes(cells: list[Quantity], count: float) -> list[float]:
    """Of their z, if the table has so many replications."""
    return [abs(cell.compare(count).z) for cell in cells] or [math.inf]


def _drifts(findings: list[Finding]) -> bool:
    """Whether z is correlated with log n, as a rough formula or another definition makes it. Chance scatters it."""
    columns = defaultdict(list)
    for found in findings:
        if "n" in found.parameters and math.isfinite(found.comparison.z):
            columns[repr(found.parameters | {"n": None})].append((found.parameters["n"], found.comparison.z))
    for sizes, z in map(np.transpose, columns.values()):
        if len(set(sizes)) >= _FEWEST_SIZES and z.std():
            unexplained = max(0.0, 1 - np.corrcoef(np.log(sizes), z)[0, 1] ** 2)
            if special.betainc((len(z) - 2) / 2, 0.5, unexplained) * len(columns) <= _CHANCE_OF_DRIFT:
                return True
    return False


class Assessment:
    """`given` is the user's count of the table's replications. The cells are judged by `count`, as `basis` says."""

    def __init__(self, understood: Understood, results: Results, given: int | None) -> None:
        self.understood, self.table, self.results = understood, understood.table, results
        self.given, self.stated, self.failed = given, given or self.table.replications, 0.0
        self.cells = [self.with_quantity(case) for case in understood.cases]
        self.usable = [(case.target, case.printed) for case, _ in self.cells if case.target and case.printed]
        quantities = [each for case, each in self.cells if each and case.printed]
        self.scatter = scatter.estimate([each.gap for each in quantities])
        # A rough table is a short simulation, unless its gaps follow a trend.
        shown = self.scatter.likeliest if self.scatter else math.inf
        is_rough = shown < min(_ASSUMED, (self.stated or math.inf) / 3)
        self.drifts = is_rough and _drifts(self.findings(_ASSUMED))
        self.too_wide = self.drifts or (is_rough and shown < _FEWEST_BELIEVED)
        self.count, self.basis = self.counted()
        typical = np.median(_sizes(quantities, self.count))
        is_off = len(quantities) > 2 and (typical > _WELL_OFF or self.too_wide)
        self.cause = self.diagnosis(most=bool(typical >= DIFFERS_AT)) if is_off else ""

    def with_quantity(self, case: Case) -> tuple[Case, Quantity | None]:
        """A case gets none, and the reason, if our own simulation cannot tell its value."""
        if (target := case.target) is None:
            return case, None
        entry, total = target.entry(self.results), self.results[target.part.series[0]].replications
        if total < 2 * entry.failures:
            fault = "Most of our replications had no value, so this depends on how the table counts such"
        elif (total - entry.failures) * target.rarest < 2:
            fault = f"Only {total - entry.failures:,} replications had a value: too few for this"
        elif target.measure and (entry.carried or not math.isfinite(entry.value + entry.se)):
            fault = "A few replications carry this value, so no simulation settles it; it may be infinite"
        else:  # A garbled number stands in as 0, for the sake of our own value.
            self.failed = max(self.failed, entry.failures / total)
            return case, target.quantity(case.printed or "0", self.results)
        return case._replace(target=None, fault=fault), None

    def counted(self) -> tuple[int, str]:
        """The replications to judge by, and the sentence that says where they come from."""
        found, stated = self.scatter, self.stated
        if stated:
            text = f"The table has {stated:,} replications, as {'given' if self.given else 'its text says'}."
            if found and found.cells >= 10 and not (found.unbounded or self.too_wide):
                if math.log(stated / found.likeliest) > max(0.7, 4 * (2 / found.cells) ** 0.5):
                    text += f" But its cells scatter as if it had only about {two_digits(found.likeliest):,}."
            return stated, text
        text = "The table's replications are not given (--printed-replications)."
        if found is None or found.cells < 4 or self.too_wide:
            why = "its cells lie too far off" if self.too_wide else "too few cells show them"
            return _ASSUMED, f"{text} They cannot be estimated, since {why}; {_ASSUMED:,} are assumed."
        cautious = max(two_digits(found.cautious), _FEWEST_BELIEVED)
        size = f"at least {cautious:,}" if found.unbounded else f"about {two_digits(found.likeliest):,}"
        text += f" Estimated from the scatter of {found.cells:,} cells, they are {size}."
        return cautious, f"{text} To allow for that estimate's error, the cells are judged by {cautious:,}."

    def under(self, change: dict[str, Any], most: int) -> list[Quantity]:
        """Some of the cells under another reading; none, if its formula does not suit the statistic's range."""
        with contextlib.suppress(McgenError):
            sample = spread(self.usable, most)
            return [replace(target, **change).quantity(printed, self.results) for target, printed in sample]
        return []

    def diagnosis(self, *, most: bool) -> str:
        """Look for another definition. A wrong one passes for scatter, so one that fits gives the better count."""
        changes, assumed = dict(_changes(self.table, self.usable[0][0])), self.stated or 10_000
        scores = {key: np.median(_sizes(self.under(changes[key], _SCREENED), assumed)) for key in changes}
        flags = next(flags for flags in scores if scores[flags] <= 1.3 * min(scores.values()) + 0.4)
        cells = self.under(changes[flags], 200)
        found = scatter.estimate([cell.gap for cell in cells])
        count = self.stated or (found.cautious if found and found.likeliest >= 2 * _FEWEST_BELIEVED else 0)
        # A change fits if it leaves ordinary noise, whose median size is 0.67, and at most a few misprints.
        z = _sizes(cells if count else [], count)
        fits = np.median(z) < 1.4 and sum(size >= DIFFERS_AT for size in z) <= len(z) / 4
        blame = "Most cells differ" if most else "The cells lie further off than chance explains"
        blame += ", so the definition is a likelier cause than misprints."
        # Beside a drift, a change that leaves a wide scatter only trades one rough fit for another.
        if fits and (most or not self.drifts or count >= _ASSUMED):
            if not self.stated and count >= _ASSUMED:
                self.count = two_digits(count)
                self.basis = f"Estimated under that change, the table's replications count as {self.count:,}."
            return f"{blame} It fits another reading: check it again with {flags}."
        drift = "The printed values drift against ours as n grows. " if self.drifts else ""
        advice = _FOR_MEASURES if self.table.kind == "measures" else _FOR_TESTS
        return f"{drift}{blame} No simple change fits. {advice}" if most or self.too_wide else ""

    def findings(self, count: int) -> list[Finding]:
        """A garbled number gets our value beside it, unless only the number itself would say which tail is meant."""
        number, across, made = self.table.number or "1", tuple(self.table.across), []
        for case, quantity in self.cells:
            found = Comparison(case.printed or case.entry.text, math.nan, math.nan, math.nan, False)
            if quantity and case.target and (case.printed or not case.target.has_two_points):
                ours = quantity.compare(count)
                found = ours if case.printed else replace(found, value=ours.value, se=ours.se)
            fault = case.fault if case.printed else f"Line {case.entry.line}: {case.fault}"
            lacks = not case.target, not case.printed
            made.append(Finding(number, case.parameters, found, fault and f"{fault}.", across, *lacks))
        return made

    def judged(self, seed: int) -> JudgedTable:
        table, subject, remarks = self.table, self.understood.subject(), self.understood.remarks()
        counts = [each.replications for each in self.results.values()]
        if self.failed:
            remarks.append(f"Up to {100 * self.failed:.2g}% of our replications had no value.")
        if min(counts) * (1 - self.failed) < 5 * self.count:
            remarks.append("Our own error is not small beside the table's; --replications lessens it.")
        heading = f"Table {table.number}. {subject}" if table.number else subject
        basis = f"{self.basis} Ours: {replications_text(counts)} replications, from seed {seed}."
        return JudgedTable(heading, self.findings(self.count), basis, self.cause, remarks, table.unjudged)
