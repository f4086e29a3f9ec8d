"""A simulated distribution in compact form, and all that is read from it with a standard error."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import ParameterError
from mcgen.base.failures import ENDLESS, IMPOSSIBLE

# A curve passes within this many standard errors of the counts that it was made from.
SLACK = 0.2
# Values this close are tied: they differ only by the order of a floating-point sum.
TIE = 1e-13

# The lower and the upper critical value. A tail that does not reject has None.
Limits = tuple[float | None, float | None]


@dataclass(frozen=True, eq=False)
class Curve:
    """A polyline from value to rank.

    A single value of rank r is the knot (x, r - 1/2). A point mass is two knots at one x, holding the
    counts below it and up to it. Methods take floats or arrays, and describe the replications that
    have a value. With `resamples`, the values are ranks among that many resamples of a nested bootstrap.
    """

    x: Floats
    rank: Floats
    replications: int
    failures: int
    resamples: int = 0

    @property
    def count(self) -> int:
        return self.replications - self.failures

    def at(self, p: Any) -> Any:
        return np.interp(p * self.count, self.rank, self.x)

    def quantile(self, p: Any) -> tuple[Any, Any]:
        """The p-quantile and its standard error, from the curve's slope.

        The slope's window narrows as the cube root of the tail's count, which balances noise and bias.
        """
        tail = 0.5 - abs(p - 0.5)
        noise = (p * (1 - p) / self.count) ** 0.5
        window = tail / (1 + (tail * self.count) ** (1 / 3) / 1.5)
        slope = (self.at(p + window) - self.at(p - window)) / (2 * window)
        inside_point_mass = self.at(p - 4 * noise) == self.at(p + 4 * noise)
        value, se = self.at(p), slope * noise * ~inside_point_mass
        if np.all(finite := abs(value) < ENDLESS / 1e9):
            return value, se
        # It lies among the samples whose statistic is infinite.
        return np.where(finite, value, np.copysign(np.inf, value))[()], np.where(finite, se, 0.0)[()]

    @functools.cached_property
    def _rounding(self) -> float:
        """How far from 0 a value may lie that is 0 but for rounding, as 0.1 + 0.2 - 0.3 is.

        That is judged by the largest point mass, and only if a wide gap parts such values from all others.
        """
        sizes = np.abs(self.x[abs(self.x) < ENDLESS])
        band = TIE * sizes[1:][sizes[1:] == sizes[:-1]].max(initial=0.0)
        return 1e-300 if ((band < sizes) & (sizes < 1e6 * band)).any() else max(float(band), 1e-300)

    def _rank_of(self, x: Any, side: int) -> Any:
        beside = x * (1 + side * TIE * np.sign(x)) + side * self._rounding
        return np.rint(np.interp(beside, self.x, self.rank, 0, self.count))

    def below(self, x: object) -> Any:
        """How many values lie below x, ties excluded."""
        return self._rank_of(x, -1)

    def above(self, x: object) -> Any:
        return self.count - self._rank_of(x, 1)

    def p_value(self, x: object, tail: str) -> tuple[Any, Any, Any]:
        """(b + 1)/(B + 1), its standard error, and whether x lies beyond the simulated values."""
        lower, upper = self.count - self.above(x), self.count - self.below(x)
        extreme = np.minimum(lower, upper) if tail == "both" else lower if tail == "lower" else upper
        sides = 2 if tail == "both" else 1
        p = np.minimum(sides * (extreme + 1) / (self.count + 1), 1.0)
        return p, sides * share_se(extreme, self.count) * math.hypot(1, SLACK), (lower == 0) | (upper == 0)

    def share_beyond(self, lower: float | None, upper: float | None) -> float:
        """The share of values strictly outside the critical values."""
        above = self.above(0.999 * IMPOSSIBLE if upper is None else upper)
        return float((above + (0 if lower is None else self.below(lower))) / self.count)

    def shaky(self, p: float, se: float) -> bool:
        """Whether the failed replications could move a probability p by more than `se`."""
        return self.failures / self.replications * max(p, 1 - p) > se


def share_se(hits: Any, count: int) -> Any:
    """The standard error of a share. Half a hit more on each side keeps it above 0 at the ends."""
    share = (hits + 0.5) / (count + 1)
    return (share * (1 - share) / count) ** 0.5


def tail_probabilities(level: float, tail: str) -> tuple[float | None, float | None]:
    """The probabilities of the lower and the upper critical value."""
    each = level / 2 if tail == "both" else level
    return None if tail == "upper" else each, None if tail == "lower" else 1 - each


def critical_points(null: Curve, level: float, tail: str) -> Limits:
    lower, upper = (None if p is None else float(null.at(p)) for p in tail_probabilities(level, tail))
    return lower, upper


def fixed_limits(critical: tuple[float, ...], tail: str) -> Limits:
    """A single critical value belongs to the tail that rejects."""
    if len(critical) == 2:
        return critical[0], critical[1]
    if tail == "both":
        raise ParameterError(
            "this test rejects in both tails; give critical as a pair such as -1.96,1.96, "
            "or pick one tail with alternative",
            "critical",
        )
    return (critical[0], None) if tail == "lower" else (None, critical[0])


def rejection_rate(drawn: Curve, limits: Limits) -> tuple[float, float]:
    """The share beyond limits that have no error of their own, and its standard error.

    A sample without a value does not reject, as such data would not.
    """
    rejections = drawn.share_beyond(*limits) * drawn.count if drawn.count else 0.0
    return rejections / drawn.replications, share_se(rejections, drawn.replications)


def quantile_variance(slopes: tuple[float, float], each: float) -> float:
    """Times the replications, the variance of a function with these slopes in two tail probabilities."""
    first, second = slopes
    return (first**2 + second**2) * each * (1 - each) - 2 * first * second * each**2


def critical_variance(null: Curve, drawn: Curve, level: float, tail: str) -> float:
    """Times the null's replications, the variance that its critical values add to the power."""
    lower, upper = tail_probabilities(level, tail)
    each = level / 2 if tail == "both" else level
    step = min(3 * math.sqrt(each * (1 - each) / null.count), 0.9 * each, 0.9 * (1 - each))
    gains = (
        0.0 if lower is None else drawn.below(null.at(lower + step)) - drawn.below(null.at(lower - step)),
        0.0 if upper is None else drawn.above(null.at(upper - step)) - drawn.above(null.at(upper + step)),
    )
    per_share = 2 * step * drawn.replications
    return quantile_variance((gains[0] / per_share, gains[1] / per_share), each)


def check_resamples(resamples: int, level: float, tail: str) -> None:
    needed = math.ceil((2 if tail == "both" else 1) / level - 1e-9) - 1
    if resamples < needed:
        raise ParameterError(
            f"level {level:g} needs at least {needed:,} resamples, not {resamples:,}", "resamples"
        )


def power(null: Curve | None, drawn: Curve, level: float, tail: str) -> tuple[float, float]:
    """The rejection rate of `drawn`, and its standard error. A nested bootstrap has no shared null."""
    if null is None:
        each = level / 2 if tail == "both" else level
        allowed = math.floor(each * (drawn.resamples + 1) + 1e-9) - 0.5
        limits = None if tail == "upper" else allowed, None if tail == "lower" else drawn.resamples - allowed
        return rejection_rate(drawn, limits)
    rate, se = rejection_rate(drawn, critical_points(null, level, tail))
    noise = critical_variance(null, drawn, level, tail) / null.count if drawn.count else 0.0
    return rate, math.sqrt(se**2 + noise)
