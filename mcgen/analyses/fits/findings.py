"""The estimator's findings on one data set: checked, in the data's unit, and with their doubts."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mcgen.analyses.fits.existence import check_existence, failure
from mcgen.analyses.life_tests import inspected, life_test
from mcgen.base.errors import McgenError
from mcgen.data.lifetimes import Lifetimes
from mcgen.designs.design import Design
from mcgen.fitting.choices import ENOUGH_FOR_LIKELIHOOD, RESAMPLED
from mcgen.fitting.estimator import Estimates, Estimator, equal_tails
from mcgen.fitting.objectives import typical_times
from mcgen.fitting.solution import Parameters
from mcgen.fitting.starts import search_of_data
from mcgen.fitting.targets import Target, target_of
from mcgen.fitting.unit import Unit
from mcgen.laws.family import Family, Range
from mcgen.laws.law import Law

# With fewer failures than these, 95% intervals can cover under 92%. The likelihood of one parameter needs fewest.
_ENOUGH_FOR_ONE, _ENOUGH_FOR_WALD = 5, 100


class Found(NamedTuple):
    """An estimate. `interval_se` holds the Monte Carlo errors of its interval's ends."""

    value: float
    se: float
    interval: Range
    interval_se: Range = (0.0, 0.0)


class View(NamedTuple):
    """The law that a fit reports: a target for each parameter and derived form that is fitted, and the known values."""

    family: Family
    targets: dict[str, Target]
    known: Parameters

    @classmethod
    def of(cls, estimator: Estimator) -> "View":
        model, family = estimator.model, estimator.model.family
        forms = {} if estimator.method == "bayes" else family.derived
        free = [*model.axes, *(name for name in forms if forms[name].of in model.axes)]
        return cls(family, {name: target_of(family, name) for name in free}, model.fixed)


def _maximum(estimator: Estimator, data: Lifetimes, unit: Unit, start: Parameters | None) -> Estimates:
    """Data that have none are refused."""
    model, method = estimator.model, estimator.method
    check_existence(model, data)
    sample = unit.seen(data) if method == "mle" else life_test(data, method).sample
    found = Estimates(
        estimator, sample, start=start, search="" if start else search_of_data(model.family, method)
    )
    if not found.solution.converged:
        raise failure(found.solution, data)
    return found


@dataclass(frozen=True)
class Findings:
    """`estimates` are those of the data as `unit` shows them."""

    estimates: Estimates
    unit: Unit
    confidence: float

    @classmethod
    @np.errstate(all="ignore")
    def on(
        cls,
        estimator: Estimator,
        data: Lifetimes,
        design: Design,
        start: Parameters | None,
        confidence: float,
    ) -> "Findings":
        """A start, a prior and a design's times tie a fit to their unit."""
        model, resampled = estimator.model, estimator.interval in RESAMPLED
        if resampled and type(design) is Design and data.summary.in_intervals:
            design = inspected(data).design
        elif resampled and design.listed and not data.covariates:
            life_test(data, estimator.interval)  # It refuses data that cannot be drawn again.
        data = data.occupied()
        if estimator.method == "bayes":
            with contextlib.suppress(
                McgenError
            ):  # A posterior exists even where the likelihood has no maximum.
                start = (
                    start or _maximum(Estimator(model), data, Unit(), None).solution.inside(0.1).parameters
                )
            inner = {name: float(value) for name, value in (start or {}).items()}
            return cls(Estimates(estimator, Unit().seen(data), start=inner), Unit(), confidence)
        tied = start or resampled or estimator.method != "mle"
        unit = Unit() if tied else Unit.of(model, typical_times(model, data))
        found = _maximum(estimator, data, unit, start)
        if resampled or estimator.interval == "exact":
            law = Law.of(
                model.family, {name: float(v) for name, v in found.solution.inside(0.1).parameters.items()}
            )
            found = replace(found, groups=design.groups(data.summary.units, law))
        if resampled and 2 * found.refits.converged.sum() <= estimator.resamples:
            raise McgenError(
                f"there are no {estimator.interval} intervals here: most resamples have no estimate"
            )
        return cls(found, unit, confidence)

    def _unit_of(self, target: Target) -> Unit:
        return self.unit.of_target(self.estimates.estimator.model, target)

    @np.errstate(all="ignore")
    def of(self, targets: Sequence[Target]) -> list[Found]:
        estimates, levels, found = self.estimates, equal_tails(self.confidence), []
        limits, errors = estimates.limits(targets, levels), estimates.limit_errors(targets, levels)
        for target, ends, error in zip(targets, limits, errors, strict=True):
            unit = self._unit_of(target)
            value, lower, upper = (
                unit.origin + unit.size * np.append(estimates.value(target), ends)
            ).tolist()
            se = unit.size * float(estimates.se(target))
            found.append(Found(value, se, (lower, upper), tuple((unit.size * error).tolist())))
        return found

    def covariance(self, first: Target, second: Target) -> float:
        seen = float(self.estimates.covariance(first, second))
        return seen * self._unit_of(first).size * self._unit_of(second).size

    def doubts(self, failures: int) -> Iterator[str]:
        """Why the intervals may cover less often than they claim."""
        estimator = self.estimates.estimator
        kind, enough = (
            estimator.interval,
            _ENOUGH_FOR_ONE if len(estimator.model.axes) == 1 else ENOUGH_FOR_LIKELIHOOD,
        )
        if kind == "likelihood" and failures < enough:
            few = "1 failure" if failures == 1 else f"{failures} failures"
            yield f"with only {few}, likelihood intervals can be too short: one of 95% may cover 90% or less"
        if kind in ("wald", "log_wald") and failures < _ENOUGH_FOR_WALD:
            leave = ", and leave the parameter's range" if kind == "wald" else ""
            yield (
                f"with fewer than {_ENOUGH_FOR_WALD} failures, Wald intervals can cover far less than they claim"
                f"{leave}; the default intervals do better"
            )
        if kind in RESAMPLED and (lost := int((~self.estimates.refits.converged).sum())):
            yield f"{lost:,} of {estimator.resamples:,} resamples had no estimate, and are left out"
