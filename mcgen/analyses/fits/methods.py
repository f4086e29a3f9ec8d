"""The kinds of interval that rest on the maximum of the likelihood, and the choice among them."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mcgen.analyses.fits import pivots
from mcgen.analyses.fits.design import Design
from mcgen.analyses.fits.maximum import Maximum, closed_ends
from mcgen.base.errors import ParameterError
from mcgen.base.parameters import MOST_N
from mcgen.compiler.algebra import lift
from mcgen.data.lifetimes import DataSummary
from mcgen.fitting.fitted import Fitted
from mcgen.fitting.intervals import INTERVALS, Estimated, likelihood_intervals, normal_point
from mcgen.fitting.objectives import Term
from mcgen.fitting.solution import Solution, maximise
from mcgen.fitting.targets import Target
from mcgen.laws.family import Range
from mcgen.laws.model import Model

# With fewer failures than these, 95% intervals can cover under 92%. The likelihood of one parameter needs fewest.
ENOUGH_FOR_LIKELIHOOD, _ENOUGH_FOR_ONE, ENOUGH_FOR_WALD = 15, 5, 100
# Unasked, a pivot's simulation draws at most this many values; or ten times more, if few units failed.
_MOST_VALUES = 10**7


class Found(NamedTuple):
    """An estimate. `interval_se` holds the Monte Carlo errors of its interval's ends."""

    value: float
    se: float
    interval: Range
    interval_se: Range = (0.0, 0.0)


@dataclass(frozen=True)
class Method(ABC):
    """A way to estimate any target of a fit, with an interval of the kind `name`."""

    name: str
    confidence: float

    @property
    def replications(self) -> int:
        return 0

    @abstractmethod
    def find(self, targets: Sequence[Target]) -> list[Found]: ...

    @abstractmethod
    def covariance(self, first: Target, second: Target) -> float: ...

    @abstractmethod
    def loglik(self, law: Fitted) -> float:
        """At the estimates, which `law` holds."""

    def doubts(self, data: DataSummary) -> list[str]:
        """Why these intervals may cover less often than they claim."""
        return []


def few_failures(count: int) -> str:
    return f"with only {count} failure{'s' * (count != 1)}, likelihood intervals can be too short"


@dataclass(frozen=True)
class Wald(Method):
    """Its subclasses keep its estimates and standard errors, and give other intervals."""

    maximum: Maximum

    def _interval(self, estimated: Estimated) -> tuple[Range, Range]:
        """The two ends, and their Monte Carlo errors, in the unit that the fit sees."""
        if estimated.target.of in self.maximum.on_boundary:
            return (math.nan, math.nan), (0.0, 0.0)
        return INTERVALS[self.name](estimated, self.confidence), (0.0, 0.0)

    def find(self, targets: Sequence[Target]) -> list[Found]:
        estimates = [Estimated(self.maximum.solution, target) for target in targets]
        return [self._restored(each, *self._interval(each)) for each in estimates]

    def _restored(self, estimated: Estimated, ends: Range, errors: Range = (0.0, 0.0)) -> Found:
        target, unit = estimated.target, self.maximum.unit_of(estimated.target)
        return Found(
            unit.restored(estimated.value),
            math.nan if target.of in self.maximum.on_boundary else unit.size * float(estimated.se),
            (unit.restored(ends[0]), unit.restored(ends[1])),
            (unit.size * float(errors[0]), unit.size * float(errors[1])),
        )

    def covariance(self, first: Target, second: Target) -> float:
        top = self.maximum
        if {first.of, second.of} & {*top.on_boundary}:
            return math.nan
        seen = Estimated(top.solution, first).covariance(Estimated(top.solution, second))
        return float(seen) * top.unit_of(first).size * top.unit_of(second).size

    def loglik(self, law: Fitted) -> float:
        return self.maximum.rows.loglik(Model(law.family, self.maximum.solution.parameters))

    def doubts(self, data: DataSummary) -> list[str]:
        if data.failures >= ENOUGH_FOR_WALD:
            return []
        leave = ", and leave the parameter's range" * (self.name == "wald")
        return [
            f"with fewer than {ENOUGH_FOR_WALD} failures, Wald intervals can cover far less than they claim"
            f"{leave}; the default intervals do better"
        ]


class Profiled(Wald):
    @functools.cached_property
    def _top(self) -> Solution:
        """Where the profiles start. A maximum on a boundary has no coordinates, so they start just inside it."""
        top, model = self.maximum, self.maximum.model
        if not top.on_boundary:
            return top.quick
        terms = top.rows.pooled_likelihood(model)
        weight = normal_point(self.confidence) ** 2 / 40
        logs = sum(np.log(abs(model.expressions[name] - end)) for name, end in closed_ends(model))
        start = model.family.start and model.family.start(top.rows.times, None)
        near = maximise(
            model, [*terms, Term(lift(weight * logs), {"unit": 1.0})], top.rows.times, start, search="quick"
        )
        return replace(near, terms=terms, point=near.point._replace(height=top.quick.height))

    def find(self, targets: Sequence[Target]) -> list[Found]:
        top, found = self.maximum, []
        intervals = likelihood_intervals(
            [Estimated(self._top, target) for target in targets], self.confidence
        )
        for target, ends in zip(targets, intervals, strict=True):
            estimated, axis = Estimated(top.solution, target), target.axis(top.model)
            if top.quick is not top.solution:  # An end moves as far as pooling moved the estimate.
                value = target.value(top.model, top.quick.parameters)
                shift = (
                    axis.coordinate(estimated.value) - axis.coordinate(value)
                    if value != estimated.value
                    else 0
                )
                ends = axis.value(axis.coordinate(np.array(ends)) + shift)
            found.append(self._restored(estimated, ends))
        return found

    def doubts(self, data: DataSummary) -> list[str]:
        if data.failures >= (_ENOUGH_FOR_ONE if len(self.maximum.model.axes) == 1 else ENOUGH_FOR_LIKELIHOOD):
            return []
        return [f"{few_failures(data.failures)}: one of 95% may cover 90% or less"]


@dataclass(frozen=True)
class Exact(Wald):
    pivots: pivots.Pivots

    @property
    def replications(self) -> int:
        return self.pivots.replications

    def _end(self, target: Target, p: float) -> Range:
        """The value at which the pivot equals its p-quantile, and the Monte Carlo error of that."""
        model, found = self.maximum.model, self.maximum.solution.parameters
        pivot, axis = model.family.pivot, target.axis(model)
        assert pivot
        if target.of == pivot.spread:
            point, se = self.pivots.point(None, p)
            end = found[pivot.spread] / point**pivot.power
            return end, end * se / point
        score, s = 0.0 if target.at is None else pivots.score_of(model.family, target.at), pivot.s(found)
        point, se = self.pivots.point(score, p)
        end = axis.value(axis.coordinate(target.value(model, found)) - s * (score + point))
        return end, s * se * (end if axis.ends else 1.0) if se else 0.0

    def _interval(self, estimated: Estimated) -> tuple[Range, Range]:
        tail = (1 - self.confidence) / 2
        lower, upper = sorted(self._end(estimated.target, p) for p in (tail, 1 - tail))
        return (lower[0], upper[0]), (lower[1], upper[1])

    def doubts(self, data: DataSummary) -> list[str]:
        return []


def _is_exponential_power(maximum: Maximum) -> bool:
    model = maximum.model
    return model.family.name in ("exponential", "rayleigh", "weibull") and [*model.axes] == ["scale"]


def _obstacle(maximum: Maximum, design: Design) -> str:
    """Why no exact interval exists, if none does."""
    model = maximum.model
    if not model.family.pivot or (model.fixed and not _is_exponential_power(maximum)):
        return f"the estimates of the {model.family.name} model give no pivot"
    if design.cell is None:
        return f"they need a complete, Type-II or progressive sample, and the censoring is {design.words}"
    return ""


def _closed_form(maximum: Maximum, data: DataSummary) -> pivots.Pivots | None:
    if _is_exponential_power(maximum):
        return pivots.ChiSquare(data.failures)
    if maximum.model.family.name in ("normal", "lognormal") and not data.censored and data.units <= MOST_N:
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
    if asked in ("wald", "log_wald"):
        return Wald(asked, confidence, maximum)
    obstacle, profiled = _obstacle(maximum, design), Profiled("likelihood", confidence, maximum)
    if obstacle and asked == "exact":
        raise ParameterError(f"there are no exact intervals here: {obstacle}. Take likelihood", "intervals")
    if obstacle or asked == "likelihood" or design.cell is None:
        return profiled
    if closed := _closed_form(maximum, data):
        return Exact("exact", confidence, maximum, closed)
    count = replications or pivots.replications_for(data.units, confidence)
    most = _MOST_VALUES * (10 if data.failures < ENOUGH_FOR_LIKELIHOOD else 1)
    if asked is None and (data.units > MOST_N or (replications is None and count * data.units > most)):
        return profiled
    simulated = pivots.Simulated(maximum.model.family.name, design.cell, count, seed)
    return Exact("exact", confidence, maximum, simulated)
