"""Judge a printed number. z is the printed value's distance above the regenerated one."""

import csv
import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from scipy import special

from mcgen.curve import Curve, critical_variance, power
from mcgen.parameters import scalar
from mcgen.paths import PACKAGE

DIFFERS_AT = 4


@dataclass(frozen=True)
class Comparison:
    printed: str
    value: float
    se: float
    z: float
    differs: bool


@dataclass(frozen=True)
class Finding:
    """One printed number. `across` names the parameters that the paper spreads over its columns."""

    table: str
    parameters: dict[str, Any]
    comparison: Comparison
    note: str = ""
    across: tuple[str, ...] = ()
    lacks_input: bool = False

    @property
    def verdict(self) -> str:
        return "unverifiable" if self.lacks_input else "differs" if self.comparison.differs else "agrees"


def published(name: str) -> list[dict[str, Any]]:
    """The rows of a printed table. Printed values stay text, which keeps their last digit."""
    with open(PACKAGE / "papers" / "published" / f"{name}.csv", newline="", encoding="utf-8") as file:
        return [
            {
                key: text if key.startswith(("printed", "ratio", "table")) else scalar(text)
                for key, text in row.items()
            }
            for row in csv.DictReader(file)
        ]


def last_digit(printed: str) -> float:
    return 10.0 ** int(Decimal(printed).as_tuple().exponent)


def _by_z(printed: str, value: float, se: float, z: float) -> Comparison:
    return Comparison(printed, float(value), float(se), float(z), bool(abs(z) >= DIFFERS_AT))


def exact(printed: str, value: float) -> Comparison:
    """z counts half units of the last digit, so that 4 is the gap of two units that is still allowed."""
    z = float(2 * (float(printed) - value) / last_digit(printed))
    return Comparison(printed, float(value), 0.0, z, abs(z) > DIFFERS_AT)


def simulated(printed: str, value: float, se: float, their_se: float) -> Comparison:
    spread = math.sqrt(se**2 + their_se**2 + last_digit(printed) ** 2 / 12)
    return _by_z(printed, value, se, (float(printed) - value) / spread)


def point(
    printed: str,
    null: Curve,
    p: float,
    theirs: int,
    forward: Callable[[float], float] = float,
    back: Callable[[float], float] = float,
) -> Comparison:
    """On the probability scale. `forward` turns the quantile into the printed quantity, and `back` undoes it."""
    low, at, high = (
        null.below(back(float(printed) + side * last_digit(printed) / 2)) / null.count for side in (-1, 0, 1)
    )
    spread = math.sqrt(p * (1 - p) * (1 / theirs + 1 / null.count) + (high - low) ** 2 / 12)
    value, se = null.quantile(p)
    moved = forward(value + se) - forward(value)
    return _by_z(printed, forward(value), abs(moved), math.copysign(1, moved) * (at - p) / spread)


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


def rejection_rate(
    printed: str, null: Curve, drawn: Curve, level: float, tail: str, theirs: int
) -> Comparison:
    """The paper's critical value is taken to come from as many replications as its power."""
    value, se = power(null, drawn, level, tail)
    share, half = float(printed), last_digit(printed) / 2
    expected = (value * drawn.count + 0.5) / (drawn.count + 1)
    their_variance = (expected * (1 - expected) + critical_variance(null, drawn, level, tail)) / theirs
    if theirs * min(expected, 1 - expected, share, 1 - share) >= 100:
        return simulated(printed, value, se, math.sqrt(their_variance))
    # The other errors widen the binomial as fewer trials would. Rounding gets the benefit of the doubt.
    trials = expected * (1 - expected) / (their_variance + se**2)
    return _by_z(
        printed, value, se, binomial_z(min(max(expected, share - half), share + half), expected, trials)
    )


def quantity(table: str, name: str, printed: str, value: float, note: str = "", **parameters: Any) -> Finding:
    """An exact number of a worked example."""
    return Finding(table, {**parameters, "quantity": name}, exact(printed, value), note)
