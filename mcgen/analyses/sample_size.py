"""How many units a test needs."""

import bisect
import contextlib
import math
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from mcgen.analyses.power_curve import PowerCurve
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


@dataclass(frozen=True, repr=False)
class SampleSize(Result):
    """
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
        The test resamples its data, so its power is found by the warp-speed approximation.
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
        units = f"{self.n:,}"
        if self.n_y:
            units += " in each sample" if self.n_y == self.n else f", and {self.n_y:,} in the second sample"
        yield "Units", units
        yield (
            "Power",
            f"{self.power} at level {self.level:g}, for a target of {self.target:g}",
            self.power.origin,
        )
        low, high = self.n_range
        ends = f"{low:,} or more" if high is None else f"{low:,} to {high:,}"
        yield (
            "Range",
            "the simulation leaves no doubt" if low == high else f"the simulation cannot tell apart {ends}",
        )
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
    return (
        sizes[: bisect.bisect(sizes, False, key=lambda n: bool(refusal(n)))] if refusal(sizes[-1]) else sizes
    )


@dataclass(frozen=True)
class _Search:
    """`lookup_power` takes n and the replications."""

    statistic: Test
    given: Values
    sizes: range
    tail: float
    lookup_power: Callable[..., Estimate]

    def cell(self, n: int) -> Cell:
        return parse(self.statistic, {**self.given, "n": n})

    def replications(self, budget: tuple[float, int, int], n: int) -> int:
        draws, fewest, most = budget
        return max(int(min(draws / (n * self.statistic.samples), most)), fewest, math.ceil(10 / self.tail))

    def power(self, replications: int | None, n: int) -> Estimate:
        """Without `replications`, the power is rough."""
        count = replications or self.replications(_ROUGH, n)
        try:
            return self.lookup_power(n=n, replications=count)
        except McgenError as error:  # Too few samples had a value, which more units may cure.
            if isinstance(error, ParameterError) or n == self.sizes[-1]:
                raise
            return Estimate(0.0, 0.0, count, "simulated", count)

    def curve(self, replications: int | None, start: int) -> PowerCurve:
        curve = PowerCurve(partial(self.power, replications), self.sizes, self.tail)
        curve.at(start)
        return curve

    def largest_tie(self, n: int) -> float:
        """The chance of the statistic's likeliest value. The power can fall by about that as n grows."""
        if not self.statistic.is_exact(cell := self.cell(n)):
            return 0.0
        null = Simulated(self.replications(_ROUGH, n)).null(cell).curve
        return float(np.diff(null.rank)[np.diff(null.x) == 0].max(initial=0) / null.count)

    def run(self, target: float, replications: int | None) -> tuple[PowerCurve, float]:
        """The powers near the target, and their standard error. If no size reaches it, the power at the largest."""
        rough = self.curve(None, self.sizes[min(len(self.sizes) - 1, 15 // self.sizes.step)])
        n = rough.least(target, 0.1) or self.sizes[-1]
        if rough.at(n).value + 3 * rough.at(n).se < target:
            return rough, rough.at(n).se
        fine = self.curve(replications or self.replications(_FINE, n), n)
        precision = 4 / math.sqrt(fine.at(n).replications)  # About what one standard error does to n.
        n = fine.least(target, precision) or self.sizes[-1]
        floor, stride = target - self.largest_tie(n), max(1, int(precision * n / self.sizes.step))
        for smaller in self.sizes[self.sizes.index(n) :: -stride]:
            if fine.at(smaller).value < floor:
                break
        # Where a discrete test just gains or loses a value, its power has an error that no neighbour shares.
        se = min(fine.at(n).se, (1 - target) / 4, target / 4)
        for edge in target - 2 * se, target + 2 * se, target:
            fine.least(edge, precision)
        return fine, se


@contextlib.contextmanager
def _warning_once() -> Iterator[None]:
    """What every n warns of is said once."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield
    for warning in {re.sub(r"[\d.,]", "", str(each.message)): each for each in caught}.values():
        warnings.warn(warning.message, stacklevel=4)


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
    options: dict[str, Any] = {"bootstrap": "warp"} if approximate else {}
    lookup_power = partial(
        lookup.power,
        chosen,
        level,
        against=against,
        alternative=alternative,
        seed=seed,
        jobs=jobs,
        **given | options,
    )
    search = _Search(chosen, given, sizes, level / 2 if tail == "both" else level, lookup_power)
    with _warning_once():
        curve, se = search.run(target, replications)
    (short, _), (_, n), (_, high) = (curve.bracket(target + errors * se) for errors in (-2, 0, 2))
    if n is None:
        further = "; most_n raises that limit" if sizes[-1] + sizes.step <= MOST_N and most_n is None else ""
        raise McgenError(
            f"no n up to {sizes[-1]:,} gives {chosen.name} a power of {target:g} against {law(against).label}: "
            f"at that size it is {curve.at(sizes[-1])}{further}"
        )
    low = short + sizes.step if short else sizes[0]
    groups = search.cell(n).under(law(against)).groups
    n_y, labels = groups[1].n if len(groups) > 1 else None, tuple(group.law.label for group in groups)
    return SampleSize(chosen.name, n, n_y, curve.at(n), (low, high), target, level, approximate, tail, labels)
