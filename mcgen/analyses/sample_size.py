"""How many units a test needs."""

import bisect
import math
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np

from mcgen.base import parameters as checks
from mcgen.base.errors import McgenError, ParameterError
from mcgen.base.parameters import MOST_N, Values
from mcgen.designs import notation
from mcgen.laws.law import law
from mcgen.procedures.catalogue import find_procedure
from mcgen.procedures.cell import Cell
from mcgen.procedures.parsing import OBSERVED_FRACTION, parse
from mcgen.procedures.roles import Test, as_test
from mcgen.show.result import Result, Row, short_repr
from mcgen.tables import lookup
from mcgen.tables.estimate import Estimate
from mcgen.tables.sources import Simulated

# The draws that one power may cost, and its fewest and most replications: in the first search, and in the last.
_ROUGH, _FINE = (2e6, 200, 4000), (2e7, 1000, 10**6)
# The same, not counting the resamples, where each replication has its own.
_NESTED, _LONGEST_NESTED = (1e5, 1000, 4000), 1000


@dataclass(frozen=True, repr=False)
class SampleSize(Result):
    """The size that a test needs.

    Attributes
    ----------
    n, power
        The least size whose simulated power reaches `target`, and that power. Of two samples, n is the first's.
    n_y
        The size of the second sample, if there is one.
    n_range
        Where the true answer lies. Just below it the power falls short by two standard errors, and at its end it
        exceeds the target by as much. That end is None if no size within the limit does.
    approximate
        The test resamples its data, and its power is found by the warp-speed approximation.
    tail, laws
        Where the test rejects (lower, upper or both), and the law that each sample was drawn from.
    """

    name: str
    n: int
    n_y: int | None
    power: Estimate
    n_range: tuple[int, int | None]
    target: float
    level: float
    approximate: bool
    tail: str
    laws: tuple[str, ...]

    def __repr__(self) -> str:
        return short_repr(self, n=self.n, power=self.power.value, se=self.power.se, n_range=self.n_range)

    def _rows(self) -> Iterator[Row]:
        yield "Test", f"{self.name}, {'two-sided' if self.tail == 'both' else f'in its {self.tail} tail'}"
        yield from zip(("First", "Second") if self.n_y else ("Sample",), self.laws, strict=True)
        second = " in each sample" if self.n_y == self.n else f", and {self.n_y or 0:,} in the second sample"
        yield "Units", f"{self.n:,}{second if self.n_y else ''}"
        yield (
            "Power",
            f"{self.power} at level {self.level:g}, for a target of {self.target:g}",
            self.power.origin,
        )
        low, high = self.n_range
        ends = f"{low:,} or more" if high is None else f"{low:,} to {high:,}"
        yield "Range", "the simulation " + ("leaves no doubt" if low == high else f"cannot tell apart {ends}")
        if self.approximate:
            yield "Method", "the test's resampling is replaced by its warp-speed approximation"


def _allowed_sizes(statistic: Test, given: Values, most: int | None) -> range:
    """Those that the test and its censoring take. They lie together, at even steps."""
    is_fixed = notation.design(given.get("censoring") or given.get("design") or notation.NONE).units
    if is_fixed or given.get("n") is not None:
        cause = "progressive censoring fixes n" if is_fixed else "n is what is to be found"
        raise ParameterError(f"{cause}; for the power at a given n, use `power`", "n")
    fraction = OBSERVED_FRACTION.check("observed_fraction", given.get("observed_fraction") or 1)
    step = Fraction(fraction).limit_denominator(1000).denominator

    def refusal(n: int) -> McgenError | None:
        try:
            statistic.check_runnable(parse(statistic, {**given, "n": n}))
        except McgenError as error:
            return error
        return None

    sizes = range(step, max(most or MOST_N, step) + 1, step)
    places = [min(4**power, len(sizes)) - 1 for power in range(2, 10)]
    taken = next((place for place in places if not refusal(sizes[place])), None)
    if taken is None:
        raise refusal(sizes[places[0]]) or AssertionError
    sizes = sizes[bisect.bisect(sizes, False, hi=taken, key=lambda n: not refusal(n)) :]
    cell = parse(statistic, {**given, "n": sizes[0]})
    slow = statistic.quadratic or (cell.model and not statistic.is_exact(cell))
    limit = most or (1000 if slow else 10_000 if statistic.fingerprint else MOST_N)
    sizes = sizes[: max(1, bisect.bisect(sizes, limit))]
    return sizes[: bisect.bisect(sizes, 0, key=lambda n: bool(refusal(n)))] if refusal(sizes[-1]) else sizes


@dataclass
class _Search:
    """The power as a function of n, simulated where the search for `target` needs it.

    `simulate` takes n and the replications, of which `replications` gives the number for an n. `tail` is the level
    of one tail.
    """

    simulate: Callable[..., Estimate]
    replications: Callable[[int], int]
    sizes: range
    tail: float
    target: float
    known: dict[int, Estimate] = field(default_factory=dict)

    def at(self, n: int) -> Estimate:
        try:
            if n not in self.known:
                self.known[n] = self.simulate(n=n, replications=self.replications(n))
        except McgenError as error:  # Too few samples had a value, which more units may cure.
            if isinstance(error, ParameterError) or n == self.sizes[-1]:
                raise
            self.known[n] = Estimate(0.0, 0.0, self.replications(n), "simulated", self.replications(n))
        return self.known[n]

    def _shift(self, power: float) -> float:
        """How far the alternative must move a normal statistic to give that power. It grows as the root of n."""
        probit = NormalDist().inv_cdf
        return max(probit(min(max(power, 1e-9), 1 - 1e-4)) - probit(self.tail), 1e-9)

    def bracket(self, errors: float) -> tuple[int | None, int | None]:
        """Of the sizes tried, the least that exceeds the target by so many standard errors, and the one before."""
        reaching = (n for n, power in self.known.items() if power.value - errors * power.se >= self.target)
        above = min(reaching, default=None)
        return max((n for n in self.known if above is None or n < above), default=None), above

    def least(self, precision: float, errors: float = 0) -> int:
        """The least such size, to within that share of it; or the largest of all."""
        first, last, step, stride = self.sizes[0], self.sizes[-1], self.sizes.step, 0
        while True:
            below, above = self.bracket(errors)
            gap = step * max(1, int(precision * (above or below or first) / step))
            if above == first or below == last or (below and above and above - below <= gap):
                return above or last
            n = min(filter(None, (below, above)), key=lambda n: abs(self.at(n).value - self.target))
            factor = (self._shift(self.target) / self._shift(self.at(n).value - errors * self.at(n).se)) ** 2
            # The least stride doubles, since the power may rise slowly or not at all, until it halves a bracket.
            stride = min(max(gap, 2 * stride), (above - below) // 2 if below and above else last)
            guess = max(n * min(max(factor, 1 / 8), 8), below + stride if below else first)
            self.at(max(step * round(min(guess, above - stride if above else last) / step), first))


def _largest_tie(cell: Cell, replications: int) -> float:
    """The chance of the statistic's likeliest value. The power can fall by about that as n grows."""
    null = Simulated(replications).null(cell).curve
    return float(np.diff(null.rank)[np.diff(null.x) == 0].max(initial=0) / null.count)


def _refined(rough: _Search, n: int, replications: int, tie: float) -> _Search:
    """Search again from n, with so many replications for each size, and then for both ends of the range."""
    fine = replace(rough, replications=lambda _: replications, known={})
    precision = 4 / math.sqrt(replications)  # About what one standard error does to n.
    fine.at(n)
    n, sizes = fine.least(precision), fine.sizes
    for smaller in sizes[sizes.index(n) :: -max(1, int(precision * n / sizes.step))]:
        if fine.at(smaller).value < fine.target - tie:
            break
    for errors in -2, 2, 0:
        fine.least(precision, errors)
    return fine


def sample_size(
    statistic: object,
    *,
    against: object,
    power: float = 0.8,
    level: float = 0.05,
    alternative: str | None = None,
    distribution: object = None,
    censoring: object = None,
    most_n: int | None = None,
    replications: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    **parameters: object,
) -> SampleSize:
    """The least n at which a test has the given power. If there is none within the limit, `McgenError` says so.

    Parameters
    ----------
    against
        The true distribution. Of two samples, the first follows `distribution`, and the second this.
    power
        The chance of rejecting that is wanted. A sample on which the test has no value does not reject.
    most_n
        The limit of the search. By default 100,000; but 10,000 for a statistic of your own, and 1,000 for
        a bootstrap or a statistic of all pairs.
    replications
        For each power near the answer. More of them narrow `n_range`.
    **parameters
        The statistic's own. Two samples are of one size, unless `n_y` fixes the second's.

    The other arguments are those of `mcgen.power`.
    """
    chosen, target = as_test(find_procedure(statistic)), checks.probability("power", power)
    level, tail = checks.probability("level", level), chosen.rejects(alternative)
    if target <= level:
        raise ParameterError(f"power must be above the level, {level:g}, not {target:g}", "power")
    given: dict[str, Any] = dict(parameters, distribution=distribution, censoring=censoring)
    sizes = _allowed_sizes(chosen, given, None if most_n is None else checks.sample_size("most_n", most_n))
    approximate = not chosen.is_exact(parse(chosen, given | {"n": sizes[0]}))
    options: dict[str, Any] = given | {"alternative": alternative, "seed": seed, "jobs": jobs}
    options |= {"bootstrap": "warp"} if approximate else {}
    one_tail = level / 2 if tail == "both" else level

    def count(draws: float, fewest: int, most: int, n: int) -> int:
        return max(int(min(draws / (n * chosen.samples), most)), fewest, math.ceil(10 / one_tail))

    simulate = partial(lookup.power, chosen, level, against=against, **options)
    search = _Search(simulate, partial(count, *_ROUGH), sizes, one_tail, target)
    with warnings.catch_warnings(record=True, action="always") as caught:
        search.at(sizes[min(len(sizes) - 1, 15 // sizes.step)])
        rough = search.least(0.1)
        if search.bracket(-3)[1]:  # Some size comes near the target.
            tie = (
                0.0
                if approximate
                else _largest_tie(parse(chosen, given | {"n": rough}), count(*_ROUGH, rough))
            )
            search = _refined(search, rough, replications or count(*_FINE, rough), tie)
        n = search.bracket(0)[1]
        if approximate and chosen.warps_badly and n and n * chosen.samples <= _LONGEST_NESTED:
            real = replace(search, simulate=partial(simulate, bootstrap="nested"), known={})
            real = replace(real, replications=partial(count, *_NESTED))
            if abs(real.at(n).value - search.at(n).value) > 2.5 * math.hypot(real.at(n).se, search.at(n).se):
                search, approximate = _refined(real, n, replications or count(*_NESTED, n), 0.0), False
    for warning in {re.sub(r"[\d.,]", "", str(each.message)): each for each in caught}.values():
        warnings.warn(warning.message, stacklevel=2)  # What every n warns of is said once.
    (short, _), (_, n), (_, high) = map(search.bracket, (-2, 0, 2))
    if n is None:
        further = "; most_n raises that limit" if sizes[-1] + sizes.step <= MOST_N and most_n is None else ""
        raise McgenError(
            f"no n up to {sizes[-1]:,} gives {chosen.name} a power of {target:g} against {law(against).label}: "
            f"at that size it is {search.at(sizes[-1])}{further}"
        )
    low = short + sizes.step if short else sizes[0]
    groups = parse(chosen, given | {"n": n}).under(law(against)).groups
    n_y, laws = groups[1].n if len(groups) > 1 else None, tuple(group.law.label for group in groups)
    return SampleSize(chosen.name, n, n_y, search.at(n), (low, high), target, level, approximate, tail, laws)
