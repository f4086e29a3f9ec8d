"""Why a table does not hold: a drift with n, or a simple change of definition under which it would."""

import itertools
import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from mcgen.base.errors import McgenError
from mcgen.checking import arithmetic, scatter
from mcgen.checking.cases import Understood
from mcgen.checking.findings import Finding
from mcgen.checking.judge import DIFFERS_AT
from mcgen.checking.quantities import Quantity, Reading, gaps_of
from mcgen.checking.summary import place, varying
from mcgen.procedures.definition import ALTERNATIVES

# No printed table is taken to come from fewer replications, unless it is said to.
FEWEST_BELIEVED = 300

_FACTORS = {
    "points": """x sqrt(n)*x x/sqrt(n) n*x x/n 10*x 100*x 1000*x 10000*x x/100 2*x x/2 x^2 sqrt(x) 1-x -x 1-x^2
    n*(1-x) 1000*(1-x) sqrt(n)*(x-1/2) x*sqrt(n/(n-1)) x*sqrt((n-1)/n)""",
    "power": "x 100*x 1000*x",
    "measures": "x 10*x 100*x 1000*x 10000*x n*x",
}
_TAILS = {"less": "the lower tail", "greater": "the upper tail", "two-sided": "a two-sided level"}
_SCREENED, _FEWEST_SIZES, _CHANCE_OF_DRIFT = 8, 5, 0.02

# A few of the table's cells, spread over it, under a reading.
Sampler = Callable[[Reading, int], list[Quantity]]


@dataclass(frozen=True)
class Change:
    reading: Reading
    words: str
    flags: str


def _changes(table: Understood) -> Iterator[Change]:
    """The simplest come first, and win unless another fits clearly better."""
    reading, first = Reading(table.printed_as), table.targets[0]
    tails = [Change(reading, "", "")]
    for alternative, words in _TAILS.items() if table.kind != "measures" and not first.critical else ():
        if ALTERNATIVES[alternative] != first.tail:
            other = "a one-sided level, in " if first.tail == "both" else "the other tail, that is "
            said = words if alternative == "two-sided" else other + words
            flags = f"--alternative {alternative}" + ", and the probabilities named level" * bool(
                first.probability
            )
            tails.append(Change(replace(reading, tail=ALTERNATIVES[alternative]), said, flags))
    yield from tails[1:]
    for level in (
        (0.01, 0.025, 0.05, 0.1) if table.kind == "power" and "level" not in table.table.axes else ()
    ):
        yield Change(replace(reading, level=level), f"a level of {level}", f"--level {level}")
    for tail, text in itertools.product(tails, _FACTORS[table.kind].split()):
        words = "our values as they stand" if text == "x" else f"{text} in place of our value x"
        yield Change(
            replace(tail.reading, printed_as=arithmetic.parse(text)),
            " and ".join(filter(None, [tail.words, words])),
            f"--printed-as '{text}' {tail.flags}".strip(),
        )


def change_that_fits(table: Understood, sample: Sampler, theirs: int | None) -> tuple[Change, float] | None:
    """The best change, if most cells agree under it; and the count of replications that they then show."""

    def misfit(change: Change) -> float:
        try:
            cells = sample(change.reading, _SCREENED)
        except McgenError:  # The form does not suit this statistic's range.
            return math.inf
        return statistics.median(abs(cell.compare(theirs or 10_000).z) for cell in cells)

    scored = [(misfit(change), change) for change in _changes(table)]
    least = min(score for score, _ in scored)
    change = next(change for score, change in scored if score <= 1.3 * least + 0.4)
    try:
        cells = sample(change.reading, 200)
    except McgenError:
        return None
    count: float | None = theirs
    if not theirs and (found := scatter.estimate(gaps_of(cells))):
        count = found.cautious if found.likeliest >= 2 * FEWEST_BELIEVED else None
    if count is None:
        return None
    # A change fits if it leaves ordinary noise, whose median size is 0.67, and at most a few misprints.
    sizes = [abs(cell.compare(count).z) for cell in cells]
    fits = statistics.median(sizes) < 1.4 and sum(size >= DIFFERS_AT for size in sizes) <= len(sizes) / 4
    return (change, count) if fits else None


def _chance_of_trend(column: Sequence[Finding]) -> float:
    """The p-value of the correlation between z and log n."""
    sizes, z = np.array([[found.parameters["n"], found.comparison.z] for found in column]).T
    if len(set(sizes)) < _FEWEST_SIZES or not z.std():
        return 1.0
    correlation = np.corrcoef(np.log(sizes), z)[0, 1]
    return float(special.betainc((len(z) - 2) / 2, 0.5, max(0.0, 1 - correlation**2)))


def drift(findings: Sequence[Finding]) -> str:
    """Chance scatters the gaps; a rough formula or another definition makes them grow with n."""
    columns = defaultdict(list)
    for found in findings:
        if "n" in found.parameters and math.isfinite(found.comparison.z):
            columns[repr(found.parameters | {"n": None})].append(found)
    column = min(columns.values(), key=_chance_of_trend, default=None)
    if column is None or _chance_of_trend(column) * len(columns) > _CHANCE_OF_DRIFT:
        return ""
    ends = []
    for found in (pick(column, key=lambda found: found.parameters["n"]) for pick in (min, max)):
        result = found.comparison
        attains = (
            f"attains {result.attained:.2g}"
            if result.attained is not None
            else f"should be {result.value:.3g}"
        )
        ends.append(f"at {place(found, varying(findings))}, {result.printed} {attains}")
    return f"The printed values drift against ours as n grows, which chance does not do: {'; '.join(ends)}."


def what_to_compare(table: Understood) -> str:
    if table.kind == "measures":
        return "No simple factor fits. Compare the law's parameters, what is estimated, and how failed fits count."
    text = "No simple change of tail or factor fits. Compare the formula, the null and what is estimated."
    if nuisance := table.statistics[0].nuisance:
        text += f" If the {nuisance.parameter} was fitted, give --nuisance estimated."
    return text


def fixed_critical_values(table: Understood) -> str:
    """The commonest cause that no change of reading finds."""
    if table.kind == "power" and not table.targets[0].critical:
        return "A likely cause is a fixed critical value, such as an asymptotic one; give it with --critical."
    ratios = [
        float(case.printed) / case.target.rarest for case in table.cases if case.printed and case.target
    ]
    typical = statistics.median(ratios)
    if table.kind == "points" and (1 / 4 < typical < 3 or 25 < typical < 300):
        return "If the numbers are a test's sizes, as is likely, give its critical value with --critical."
    return ""
