"""When most cells differ, look for a simple change of definition under which they would agree."""

import itertools
import math
import statistics
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from mcgen.checking import arithmetic, scatter
from mcgen.checking.claims import Point, Rate, Reading
from mcgen.checking.judge import DIFFERS_AT
from mcgen.errors import McgenError
from mcgen.statistics.definition import ALTERNATIVES

# No printed table is taken to come from fewer replications, unless it is said to.
FEWEST_BELIEVED = 300

_FACTORS = """x sqrt(n)*x x/sqrt(n) n*x x/n 10*x 100*x 1000*x 10000*x x/100 2*x x/2 x^2 sqrt(x) 1-x -x 1-x^2 n*(1-x)
1000*(1-x) sqrt(n)*(x-1/2) x*sqrt(n/(n-1)) x*sqrt((n-1)/n)""".split()  # noqa: SIM905
_TAILS = {"less": "the lower tail", "greater": "the upper tail", "two-sided": "a two-sided level"}

_SCREENED = 8

# A few of the table's cells, spread over it, under a reading.
Sampler = Callable[[Reading, int], list[Point | Rate]]


@dataclass(frozen=True)
class Change:
    reading: Reading
    words: str
    flags: str


def _changes(reading: Reading, own_tail: str, *, power: bool) -> Iterator[Change]:
    """The simplest come first, and win unless another fits clearly better."""
    tails = [Change(reading, "", "")]
    for alternative, words in _TAILS.items():
        if ALTERNATIVES[alternative] != own_tail:
            other = "a one-sided level, in " if own_tail == "both" else "the other tail, that is "
            said = words if alternative == "two-sided" else other + words
            tails.append(
                Change(replace(reading, alternative=alternative), said, f"--alternative {alternative}")
            )
    yield from tails[1:]
    if power:
        for level in 0.01, 0.025, 0.05, 0.1:
            yield Change(replace(reading, level=level), f"a level of {level}", f"--level {level}")
    for tail, text in itertools.product(tails, ["x", "100*x", "1000*x"] if power else _FACTORS):
        words = "the statistic as it stands" if text == "x" else f"{text} in place of the statistic x"
        yield Change(
            replace(tail.reading, printed_as=arithmetic.parse(text)),
            " and ".join(filter(None, [tail.words, words])),
            f"{tail.flags} --printed-as '{text}'".strip(),
        )


def change_that_fits(
    sample: Sampler, reading: Reading, own_tail: str, theirs: int | None, *, power: bool
) -> tuple[Change, float] | None:
    """The best change, if most cells agree under it; and the count of replications that they then show."""

    def misfit(change: Change) -> float:
        try:
            cells = sample(change.reading, _SCREENED)
        except McgenError:  # The form does not suit this statistic's range.
            return math.inf
        return statistics.median(abs(cell.compare(theirs or 10_000).z) for cell in cells)

    scored = [(misfit(change), change) for change in _changes(reading, own_tail, power=power)]
    least = min(score for score, _ in scored)
    change = next(change for score, change in scored if score <= 1.3 * least + 0.4)
    try:
        cells = sample(change.reading, 200)
    except McgenError:
        return None
    count: float | None = theirs
    if not theirs and (found := scatter.estimate([gap for cell in cells if (gap := cell.gap())])):
        count = found.cautious if found.likeliest >= 2 * FEWEST_BELIEVED else None
    if count is None:
        return None
    # A change fits if it leaves ordinary noise, whose median size is 0.67, and at most a few misprints.
    sizes = [abs(cell.compare(count).z) for cell in cells]
    fits = statistics.median(sizes) < 1.4 and sum(size >= DIFFERS_AT for size in sizes) <= len(sizes) / 4
    return (change, count) if fits else None
