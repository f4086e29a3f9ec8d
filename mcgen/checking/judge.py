"""Judge a printed number. z is the printed value's distance above the regenerated one."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal

from scipy import special

from mcgen.engine.curve import Curve, critical_variance, power

DIFFERS_AT = 4


@dataclass(frozen=True)
class Comparison:
    """For a point, `attained` is the true probability of the printed value, on the scale of the claimed one."""

    printed: str
    value: float
    se: float
    z: float
    differs: bool
    attained: float | None = None
    attained_se: float | None = None


def last_digit(printed: str) -> float:
    return 10.0 ** int(Decimal(printed).as_tuple().exponent)


def by_z(printed: str, value: float, se: float, z: float) -> Comparison:
    return Comparison(printed, float(value), float(se), float(z), bool(abs(z) >= DIFFERS_AT))


def simulated(printed: str, value: float, se: float, their_se: float) -> Comparison:
    spread = math.sqrt(se**2 + their_se**2 + last_digit(printed) ** 2 / 12)
    return by_z(printed, value, se, (float(printed) - value) / spread)


def average(printed: str, value: float, se: float, ours: float, theirs: float) -> Comparison:
    """A mean, an MSE or the like, whose error falls as the root of the replications."""
    return simulated(printed, value, se, se * math.sqrt(ours / theirs))


def shares_z(ours: float, our_count: float, theirs: float, their_count: float) -> float:
    """The signed root of the likelihood ratio for two shares being equal. It is near normal even for few hits."""
    pooled = (ours * our_count + theirs * their_count) / (our_count + their_count)
    deviance = sum(
        2 * count * (special.rel_entr(share, pooled) + special.rel_entr(1 - share, 1 - pooled))
        for share, count in ((ours, our_count), (theirs, their_count))
    )
    return math.copysign(math.sqrt(max(deviance, 0.0)), ours - theirs)


def shares_below(
    printed: str, null: Curve, back: Callable[[float], float] = float
) -> tuple[float, float, float]:
    """The null's share below the least value that rounds to the printed one, below it, and up to the greatest."""
    half = last_digit(printed) / 2
    least, value, greatest = sorted(back(float(printed) + side * half) for side in (-1, 0, 1))
    middle = (null.below(value) + null.count - null.above(value)) / 2
    return null.below(least) / null.count, middle / null.count, 1 - null.above(greatest) / null.count


def _z_with_ties(low: float, high: float, null: Curve, p: float, theirs: float) -> float | None:
    """z where the quantile is a point mass; `low` and `high` are the shares below the printed value and up to it.

    A table may print the quantile, or the next value outwards, which is the first to reject. So a printed value
    that the statistic takes holds if p lies within its mass, or within that of the next value inwards.
    """

    def mass_at(share: float) -> tuple[float, float]:
        value = null.at(share)
        return null.below(value) / null.count, 1 - null.above(value) / null.count

    below, up_to = mass_at(p)
    if up_to - below < 10 / null.count:
        return None
    if high > low and p > 0.5:
        low = min(low, mass_at(low - 0.5 / null.count)[0])
    elif high > low:
        high = max(high, mass_at(high + 0.5 / null.count)[1])
    return shares_z(min(max(p, low), high), null.count, p, theirs)


def point(
    printed: str,
    null: Curve,
    p: float,
    theirs: float,
    forward: Callable[[float], float] = float,
    back: Callable[[float], float] = float,
) -> Comparison:
    """On the probability scale. `forward` turns the quantile into the printed quantity, and `back` undoes it."""
    low, at, high = shares_below(printed, null, back)
    z = _z_with_ties(low, high, null, p, theirs)
    if z is None:
        z_low, z_at, z_high = (shares_z(share, null.count, p, theirs) for share in (low, at, high))
        z = z_at / math.sqrt(1 + (z_high - z_low) ** 2 / 12)
    value, se = null.quantile(p)
    moved = forward(value + se) - forward(value)
    return by_z(printed, forward(value), abs(moved), math.copysign(1, moved) * z)


def binomial_z(share: float, expected: float, trials: float) -> float:
    """The normal point of the binomial tail from `share` outwards. `trials` need not be whole."""
    if share < expected:
        return -binomial_z(1 - share, 1 - expected, trials)
    tail = special.betainc(share * trials, (1 - share) * trials + 1, expected)
    if tail > 1e-300:
        return max(0.0, float(-special.ndtri(tail)))
    return math.sqrt(
        2 * trials * (special.rel_entr(share, expected) + special.rel_entr(1 - share, 1 - expected))
    )


@dataclass(frozen=True)
class Share:
    """A simulated power, size or coverage, from `count` replications.

    `critical` is the variance that simulated critical values add to it, times their replications.
    """

    value: float
    se: float
    count: int
    critical: float = 0.0


def rejections(null: Curve | None, drawn: Curve, level: float, tail: str) -> Share:
    """A bootstrap has no shared `null`."""
    critical = critical_variance(null, drawn, level, tail) if null else 0.0
    return Share(*power(null, drawn, level, tail), drawn.count, critical)


def rate(printed: str, ours: Share, theirs: float, scale: float = 1.0) -> Comparison:
    """The table's critical values are taken to come from as many replications as its rate.

    `scale` is 100 for a table in percent.
    """
    value, se = ours.value, ours.se
    share, half = float(printed) / scale, last_digit(printed) / 2 / scale
    expected = (value * ours.count + 0.5) / (ours.count + 1)
    their_variance = (expected * (1 - expected) + ours.critical) / theirs
    if not 0 <= share <= 1 or theirs * min(expected, 1 - expected, share, 1 - share) >= 100:
        found = simulated(printed, value * scale, se * scale, math.sqrt(their_variance) * scale)
        return found if 0 <= share <= 1 else replace(found, differs=True)
    # The other errors widen the binomial as fewer trials would. Rounding gets the benefit of the doubt.
    trials = expected * (1 - expected) / (their_variance + se**2)
    nearest = min(max(expected, share - half), share + half)
    return by_z(printed, value * scale, se * scale, binomial_z(nearest, expected, trials))
