"""Why a table does not hold: a drift with n, or a simple change of definition under which it would."""

import itertools
import math
import statistics
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from mcgen.base.errors import McgenError
from mcgen.checking import scatter
from mcgen.checking.arithmetic import Formula
from mcgen.checking.cases import Case, Understood
from mcgen.checking.findings import Finding
from mcgen.checking.judge import DIFFERS_AT
from mcgen.checking.quantities import Quantity, Reading, Results, gaps_of, quantity
from mcgen.procedures.parsing import accepted
from mcgen.procedures.roles import ALTERNATIVES

# No printed table is taken to come from fewer replications, unless it is said to.
FEWEST_BELIEVED = 300

_FACTORS = {
    "points": """x sqrt(n)*x x/sqrt(n) n*x x/n 10*x 100*x 1000*x 10000*x x/100 2*x x/2 x^2 sqrt(x) 1-x -x 1-x^2
    n*(1-x) 1000*(1-x) sqrt(n)*(x-1/2) x*sqrt(n/(n-1)) x*sqrt((n-1)/n)""",
    "power": "x 100*x 1000*x",
    "measures": "x 10*x 100*x 1000*x 10000*x n*x",
}
_TAILS = {"less": "the lower tail alone", "greater": "the upper tail alone", "two-sided": "a two-sided level"}
_SCREENED, _FEWEST_SIZES, _CHANCE_OF_DRIFT = 8, 5, 0.02


def _changes(table: Understood) -> Iterator[Reading]:
    """The other readings of a table. The simplest come first, and win unless another fits clearly better."""
    same, first = Reading(table.printed_as), table.targets[0]
    tails = []
    for alternative, words in _TAILS.items():
        if table.kind != "measures" and not first.critical and ALTERNATIVES[alternative] != first.tail:
            flags = f"--alternative {alternative}{', and the probabilities named level' if first.probability else ''}"
            tails.append(replace(same, tail=ALTERNATIVES[alternative], words=words, flags=flags))
    yield from tails
    if table.kind == "power" and "level" not in table.table.axes:
        for level in 0.01, 0.025, 0.05, 0.1:
            yield replace(same, level=level, words=f"a level of {level}", flags=f"--level {level}")
    for tail, text in itertools.product([same, *tails], _FACTORS[table.kind].split()):
        words = "our values as they stand" if text == "x" else f"{text} in place of our value x"
        words = f"{tail.words} and {words}" if tail.words else words
        yield Reading(Formula(text), tail.tail, None, words, f"--printed-as '{text}' {tail.flags}".strip())


def change_that_fits(
    table: Understood, cases: list[Case], results: Results, stated: int | None
) -> tuple[Reading | None, float]:
    """The best other reading, if most cases agree under it; and the count of replications that they then show."""

    def sample(reading: Reading, most: int) -> list[Quantity]:
        places = np.linspace(0, len(cases) - 1, min(most, len(cases))).round().astype(int)
        try:
            return [quantity(cases[place], results, reading) for place in places]
        except McgenError:  # The formula does not suit this statistic's range.
            return []

    def sizes(cells: list[Quantity], count: float) -> list[float]:
        return [abs(cell.compare(count).z) for cell in cells] or [math.inf]

    scored = [
        (statistics.median(sizes(sample(each, _SCREENED), stated or 10_000)), each)
        for each in _changes(table)
    ]
    least = min(score for score, _ in scored)
    change = next(change for score, change in scored if score <= 1.3 * least + 0.4)
    cells, count = sample(change, 200), float(stated or 0)
    if not stated and (found := scatter.estimate(gaps_of(cells))) and found.likeliest >= 2 * FEWEST_BELIEVED:
        count = found.cautious
    # A change fits if it leaves ordinary noise, whose median size is 0.67, and at most a few misprints.
    z = sizes(cells if count else [], count)
    fits = statistics.median(z) < 1.4 and sum(size >= DIFFERS_AT for size in z) <= len(z) / 4
    return change if fits else None, count


def _chance_of_trend(column: Sequence[Finding]) -> float:
    """The p-value of the correlation between z and log n."""
    sizes, z = np.array([[found.parameters["n"], found.comparison.z] for found in column]).T
    if len(set(sizes)) < _FEWEST_SIZES or not z.std():
        return 1.0
    correlation = np.corrcoef(np.log(sizes), z)[0, 1]
    return float(special.betainc((len(z) - 2) / 2, 0.5, max(0.0, 1 - correlation**2)))


def drifts(findings: Sequence[Finding]) -> bool:
    """Whether the gaps grow with n, as a rough formula or another definition makes them. Chance scatters them."""
    columns = defaultdict(list)
    for found in findings:
        if "n" in found.parameters and math.isfinite(found.comparison.z):
            columns[repr(found.parameters | {"n": None})].append(found)
    return any(_chance_of_trend(each) * len(columns) <= _CHANCE_OF_DRIFT for each in columns.values())


def what_to_compare(table: Understood) -> str:
    if table.kind == "measures":
        return "No simple factor fits. Compare the law's parameters, what is estimated, and how failed fits count."
    text = "No simple change of tail or factor fits. Compare the formula, the null and what is estimated."
    if not table.targets[0].critical:
        text += " If the numbers are sizes or powers at a fixed critical value, give it with --critical."
    if "nuisance" in accepted(table.targets[0].cell.procedure):
        text += " If the null's parameters were fitted, give --nuisance estimated."
    return text
