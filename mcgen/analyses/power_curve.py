"""A test's power as a function of n, simulated where a search for a given power needs it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import NormalDist

from mcgen.tables.estimate import Estimate

# One step of a search changes n by at most this factor.
_LONGEST_STEP = 8


@dataclass
class PowerCurve:
    """`sizes` are those that may be tried, and `tail` is the level of one tail."""

    simulate: Callable[[int], Estimate]
    sizes: range
    tail: float
    known: dict[int, Estimate] = field(default_factory=dict)

    def at(self, n: int) -> Estimate:
        if n not in self.known:
            self.known[n] = self.simulate(n)
        return self.known[n]

    def _shift(self, power: float) -> float:
        """How far the alternative must move a normal statistic to give that power. It grows as the root of n."""
        probit = NormalDist().inv_cdf
        return max(probit(min(max(power, 1e-9), 1 - 1e-4)) - probit(self.tail), 1e-9)

    def _guess(self, target: float, below: int | None, above: int | None) -> float:
        """Where the power is the target, judged by the nearest sizes on one side of it or on both."""
        wanted = self._shift(target)
        if below and above:
            low, high = (self._shift(self.known[n].value) for n in (below, above))
            share = min(max((wanted - low) / max(high - low, 1e-9), 0.1), 0.9)
            return (math.sqrt(below) + share * (math.sqrt(above) - math.sqrt(below))) ** 2
        n = below or above or self.sizes[0]
        factor = (wanted / self._shift(self.known[n].value)) ** 2
        return n * min(max(factor, 1 / _LONGEST_STEP), _LONGEST_STEP)

    def bracket(self, target: float) -> tuple[int | None, int | None]:
        """Of the sizes tried, the least that reaches the target, and before it the next smaller one."""
        above = min((n for n, power in self.known.items() if power.value >= target), default=None)
        return max((n for n in self.known if above is None or n < above), default=None), above

    def least(self, target: float, precision: float) -> int | None:
        """The least size that reaches the target, to within that share of it. None if the largest falls short."""
        first, last, step = self.sizes[0], self.sizes[-1], self.sizes.step
        stride = 0
        while True:
            below, above = self.bracket(target)
            gap = step * max(1, int(precision * (above or below or first) / step))
            if above == first or below == last or (below and above and above - below <= gap):
                return above
            # Until it has a bracket, the search strides ever further, since the power may rise slowly or not at all.
            stride = step if below and above else max(gap, 2 * stride)
            lowest = min(below + stride, last) if below else first
            highest = max(above - stride, first) if above else last
            guess = step * math.ceil(self._guess(target, below, above) / step)
            self.at(min(max(guess, lowest), highest))
