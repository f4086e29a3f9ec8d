"""The three kinds of interval, and the choice among them."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from mcgen.data.lifetimes import DataSummary
from mcgen.errors import ParameterError
from mcgen.inference.fits import pivots
from mcgen.inference.fits.coordinates import Pair, Quantity
from mcgen.inference.fits.design import Design
from mcgen.inference.fits.maximum import Maximum
from mcgen.inference.fits.models import ONE_PARAMETER, LocationScale
from mcgen.inference.fits.profile import normal_point, profile_ends
from mcgen.parameters import MOST_N

METHODS = ("exact", "likelihood", "wald")
# With fewer failures than these, 95% intervals can cover under 92%. The likelihood of one parameter needs fewest.
ENOUGH_FOR_LIKELIHOOD, _ENOUGH_FOR_ONE, ENOUGH_FOR_WALD = 15, 5, 100
# Unasked, a pivot's simulation draws at most this many values; or ten times more, if few units failed.
_MOST_VALUES = 10**7


@dataclass(frozen=True)
class Method(ABC):
    maximum: Maximum
    confidence: float
    name: ClassVar[str]

    @property
    def replications(self) -> int:
        return 0

    @abstractmethod
    def interval(self, quantity: Quantity) -> tuple[Pair, Pair]:
        """The two ends, and their Monte Carlo errors."""

    def doubts(self, data: DataSummary) -> list[str]:
        """Why these intervals may cover less often than they claim."""
        return []


def few_failures(count: int) -> str:
    return f"with only {count} failure{'s' * (count != 1)}, likelihood intervals can be too short"


class Wald(Method):
    name = "wald"

    def interval(self, quantity: Quantity) -> tuple[Pair, Pair]:
        value = self.maximum.estimate(quantity)
        reach = normal_point(self.confidence) * math.hypot(*self.maximum.errors(quantity))
        return (value - reach, value + reach), (0.0, 0.0)

    def doubts(self, data: DataSummary) -> list[str]:
        if data.failures >= ENOUGH_FOR_WALD:
            return []
        return [
            f"with fewer than {ENOUGH_FOR_WALD} failures, Wald intervals can cover far less than they claim, "
            "and leave the parameter's range; the default intervals do better"
        ]


class Profiled(Method):
    name = "likelihood"

    def interval(self, quantity: Quantity) -> tuple[Pair, Pair]:
        lower, upper = sorted(map(quantity.link, profile_ends(self.maximum, quantity, self.confidence)))
        return (lower, upper), (0.0, 0.0)

    def doubts(self, data: DataSummary) -> list[str]:
        enough = _ENOUGH_FOR_ONE if self.maximum.model.name in ONE_PARAMETER else ENOUGH_FOR_LIKELIHOOD
        if data.failures >= enough:
            return []
        return [f"{few_failures(data.failures)}: one of 95% may cover 90% or less"]


@dataclass(frozen=True)
class Exact(Method):
    pivots: pivots.Pivots
    name = "exact"

    @property
    def replications(self) -> int:
        return self.pivots.replications

    def _end(self, quantity: Quantity, p: float) -> Pair:
        """The value at which the pivot equals its p-quantile."""
        m, k = self.maximum.point()
        point, se = self.pivots.point(quantity.score, p)
        if quantity.score is None:
            t, t_se = k - math.log(point), se / point
        else:
            t, t_se = m - math.exp(k) * point, math.exp(k) * se
        return quantity.link(t), abs(quantity.link.slope(t)) * t_se if se else 0.0

    def interval(self, quantity: Quantity) -> tuple[Pair, Pair]:
        tail = (1 - self.confidence) / 2
        lower, upper = sorted(self._end(quantity, p) for p in (tail, 1 - tail))
        return (lower[0], upper[0]), (lower[1], upper[1])


def _obstacle(maximum: Maximum, design: Design) -> str:
    """Why no exact interval exists, if none does."""
    if not isinstance(maximum.model, LocationScale):
        return f"the estimates of the {maximum.model.name} model give no pivot"
    if design.cell is None:
        return f"they need a complete, Type-II or progressive sample, and the censoring is {design.words}"
    return ""


def _closed_form(name: str, data: DataSummary) -> pivots.Pivots | None:
    if name in ONE_PARAMETER:
        return pivots.ChiSquare(data.failures)
    if name in ("normal", "lognormal") and not data.censored and data.units <= MOST_N:
        return pivots.Student(data.units)
    return None


def choose(
    asked: str | None,
    maximum: Maximum,
    confidence: float,
    design: Design,
    data: DataSummary,
    replications: int | None,
    seed: int | None,
) -> Method:
    """The method that is asked for, or else the first that applies."""
    if asked == "wald":
        return Wald(maximum, confidence)
    obstacle = _obstacle(maximum, design)
    if obstacle and asked == "exact":
        raise ParameterError(f"there are no exact intervals here: {obstacle}. Take likelihood", "intervals")
    if obstacle or asked == "likelihood" or design.cell is None:
        return Profiled(maximum, confidence)
    if closed := _closed_form(maximum.model.name, data):
        return Exact(maximum, confidence, closed)
    count = replications or pivots.replications_for(data.units, confidence)
    most = _MOST_VALUES * (10 if data.failures < ENOUGH_FOR_LIKELIHOOD else 1)
    if asked is None and (data.units > MOST_N or (replications is None and count * data.units > most)):
        return Profiled(maximum, confidence)
    return Exact(maximum, confidence, pivots.Simulated(maximum.model.name, design.cell, count, seed))
