"""The estimator's findings on one data set: checked, in the data's unit, and with their doubts."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mcgen.analyses.fits.existence import check_existence, failure
from mcgen.analyses.fits.repeating import design_to_repeat, fitted_groups, usual_resamples
from mcgen.analyses.life_tests import life_test
from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError
from mcgen.data.lifetimes import Lifetimes
from mcgen.designs.design import Design
from mcgen.fitting.choices import RESAMPLED
from mcgen.fitting.estimator import Estimates, Estimator, levels_of
from mcgen.fitting.objectives import typical_times, untied
from mcgen.fitting.solution import Parameters
from mcgen.fitting.starts import search_of_data
from mcgen.fitting.targets import Target, target_of
from mcgen.fitting.unit import Unit
from mcgen.laws.family import Family, Range
from mcgen.laws.numerical import ask_if_cut

# With fewer failures, 95% intervals of Wald's can cover under 92%.
_ENOUGH_FOR_WALD = 100
_BOOTSTRAPS = "boot_p", "boot_t"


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
    sample = untied(sample) if method == "mps" else sample
    found = Estimates(
        estimator, sample, start=start, search="" if start else search_of_data(model.family, method)
    )
    if not found.solution.converged:
        raise failure(found.solution, data)
    return found


@dataclass(frozen=True)
class Findings:
    """`estimates` are those of the data as `unit` shows them. `side` is "both", or that of one-sided bounds."""

    estimates: Estimates
    unit: Unit
    confidence: float
    side: str = "both"

    @classmethod
    @np.errstate(all="ignore")
    def on(
        cls,
        estimator: Estimator,
        data: Lifetimes,
        design: Design,
        start: Parameters | None,
        confidence: float,
        side: str = "both",
    ) -> "Findings":
        """A start, a prior and some designs tie a fit to their unit. Resamples of 0 stand for the usual number."""
        model, resampled = estimator.model, estimator.interval in RESAMPLED
        repeated = design_to_repeat(estimator, data, design) if resampled else design
        data = data.occupied()
        if estimator.method == "bayes":
            # A posterior exists even where the likelihood has no maximum.
            with contextlib.suppress(McgenError):
                start = (
                    start or _maximum(Estimator(model), data, Unit(), None).solution.inside(0.1).parameters
                )
            inner = {name: float(value) for name, value in (start or {}).items()}
            return cls(Estimates(estimator, Unit().seen(data), start=inner), Unit(), confidence, side)
        unit = Unit() if start or estimator.method != "mle" else Unit.of(model, typical_times(model, data))
        if resampled and repeated and not unit.design(repeated):
            unit = Unit()
        found = _maximum(estimator, data, unit, start)
        if resampled or estimator.interval == "exact":
            groups = fitted_groups(found, data.summary.units, repeated and unit.design(repeated))
            resamples = estimator.resamples or usual_resamples(estimator, groups)
            found = replace(found, estimator=replace(estimator, resamples=resamples), groups=groups)
        if estimator.interval in _BOOTSTRAPS and found.refits.converged.mean() <= 0.5:
            raise McgenError(
                f"there are no {estimator.interval} intervals here: most resamples have no estimate"
            )
        return cls(found, unit, confidence, side)

    @property
    def simulated(self) -> int:
        return self.estimates.simulated

    def _unit_of(self, target: Target) -> Unit:
        return self.unit.of_target(self.estimates.estimator.model, target)

    def _found(self, target: Target, value: float, se: float, ends: Floats, errors: Floats) -> Found:
        """From what the fit sees. A one-sided bound is the first or the last of the `ends`."""
        model = self.estimates.estimator.model
        unit, axis = self._unit_of(target), target.axis(model)
        value, *limits = (unit.origin + unit.size * np.append(value, ends)).tolist()
        errors = (unit.size * errors).tolist()
        if self.side != "upper" and limits[0] == 0 and type(target) is Target and target.of in model.axes:
            ask_if_cut(model.family, target.of, "interval")
        lower = (float(axis.low), 0.0) if self.side == "upper" else (limits[0], errors[0])
        upper = (float(axis.high), 0.0) if self.side == "lower" else (limits[-1], errors[-1])
        return Found(value, unit.size * se, (lower[0], upper[0]), (lower[1], upper[1]))

    @np.errstate(all="ignore")
    def of(self, targets: Sequence[Target]) -> list[Found]:
        estimates, levels = self.estimates, levels_of(self.confidence, self.side)
        targets = [self.unit.target(each) for each in targets]
        limits, errors = estimates.limits_and_errors(targets, levels)
        return [
            self._found(target, estimates.value(target), float(estimates.se(target)), ends, error)
            for target, ends, error in zip(targets, limits, errors, strict=True)
        ]

    def covariance(self, first: Target, second: Target) -> float:
        seen = float(self.estimates.covariance(first, second))
        return seen * self._unit_of(first).size * self._unit_of(second).size

    def doubts(self, failures: int) -> Iterator[str]:
        """Why intervals of a kind that the user has asked for may cover less often than they claim."""
        estimator, kind = self.estimates.estimator, self.estimates.estimator.interval
        if kind in ("wald", "log_wald") and failures < _ENOUGH_FOR_WALD:
            leave = ", and leave the parameter's range" if kind == "wald" else ""
            yield (
                f"with fewer than {_ENOUGH_FOR_WALD} failures, Wald intervals can cover far less than they claim"
                f"{leave}; the default intervals do better"
            )
        if kind in _BOOTSTRAPS and (lost := int((~self.estimates.refits.converged).sum())):
            yield (
                f"{lost:,} of {estimator.resamples:,} resamples had no estimate, and are left out; the default "
                "intervals allow for such samples"
            )
