"""The estimator on one data set: which interval each target gets, and its numbers, checked and in the data's unit."""

import contextlib
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mcgen.analyses.fits.existence import check_existence, failure
from mcgen.analyses.fits.experiment import Experiment
from mcgen.analyses.fits.quantities import Quantity, name_of
from mcgen.analyses.life_tests import life_test
from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError, ParameterError
from mcgen.base.parameters import DEFAULT_RESAMPLES
from mcgen.compiler.evaluation import is_slow
from mcgen.designs.design import Group
from mcgen.designs.observed import Watched
from mcgen.designs.rounding import untied
from mcgen.fitting import choices, unfailed
from mcgen.fitting.estimator import Estimates, Estimator, levels_of
from mcgen.fitting.fitted import Fitted
from mcgen.fitting.objectives import typical_times
from mcgen.fitting.solution import Parameters
from mcgen.fitting.stacks import search_of_data
from mcgen.fitting.targets import Hazard, Survival, Target
from mcgen.fitting.unit import Unit
from mcgen.laws.law import Law
from mcgen.laws.model import Model
from mcgen.laws.numerical import SomeNeverFail, ask_if_cut
from mcgen.show.numbers import percent

# With fewer failures, 95% intervals can cover under 92%.
_ENOUGH_FOR_WALD, _ENOUGH_FOR_LIKELIHOOD = 100, 15
# A calibration's resamples have this many rows in all. A row counts for more if its law takes a quadrature, or SciPy.
_WORK, _SLOW_LAW, _FEWEST_RESAMPLES = 40_000, 10, 199


@dataclass(frozen=True, eq=False)
class Inference:
    """Nothing is computed until it is asked for.

    Attributes
    ----------
    estimator
        It has no interval, and 0 resamples and replications, unless the user has named them.
    side
        "both", or that of one-sided bounds.
    """

    estimator: Estimator
    experiment: Experiment
    start: Parameters | None = None
    confidence: float = 0.95
    side: str = "both"

    @property
    def model(self) -> Model:
        return self.estimator.model

    @property
    def is_bayes(self) -> bool:
        return self.estimator.method == "bayes"

    @cached_property
    def way_if_unfailed(self) -> int:
        """If no unit failed and yet there are bounds, the way of the one parameter to longer lives; otherwise 0."""
        data, estimator = self.experiment.data, self.estimator
        if data.summary.failures or data.covariates or estimator.method != "mle":
            return 0
        is_bounded = estimator.interval in unfailed.BOUNDED
        return unfailed.way_to_longer_lives(self.model, abs(data.time).max()) if is_bounded else 0

    def kind(self, of: str = "") -> str:
        """Of the interval of that target; by default, of the parameters and the quantiles."""
        estimator, experiment = self.estimator, self.experiment
        if self.way_if_unfailed:
            return "exact"
        if estimator.interval not in ("", "exact"):
            return estimator.interval
        plan, failures = (experiment.units, experiment.design), experiment.data.summary.failures
        if estimator.interval and (obstacle := choices.why_not_exact(self.model, *plan, of)):
            raise ParameterError(f"there are no exact intervals here: {obstacle}", "intervals")
        usual = estimator.interval or choices.usual_interval(
            self.model, estimator.method, *plan, failures, self.confidence, of, estimator.replications
        )
        is_barred = (estimator.method, usual) == ("mle", "calibrated") and experiment.why_not_calibrated
        return "likelihood" if is_barred else usual

    def _is_watched(self, kind: str) -> bool:
        return (self.estimator.method, kind) == ("mle", "calibrated") and self.experiment.is_watched

    @cached_property
    def _unit(self) -> Unit:
        """A start, a prior and some designs tie a fit to the data's own unit."""
        if self.start or self.estimator.method != "mle" or self.way_if_unfailed:
            return Unit()
        unit, kind = Unit.of(self.model, typical_times(self.model, self.experiment.data)), self.kind()
        is_repeated = kind in choices.RESAMPLED and not self._is_watched(kind)
        return Unit() if is_repeated and not all(map(unit.design, self.experiment.designs)) else unit

    def _maximum(self, estimator: Estimator) -> Estimates:
        """Data that have none are refused."""
        data, method = self.experiment.data.occupied(), estimator.method
        check_existence(self.model, data)
        sample = self._unit.seen(data) if method == "mle" else life_test(data, method).sample
        search = "" if self.start else search_of_data(self.model.family, method)
        found = Estimates(estimator, untied(sample) if method == "mps" else sample, (), self.start, search)
        if not found.solution.converged:
            raise failure(found.solution, data)
        return found

    @cached_property
    @np.errstate(all="ignore")
    def estimates(self) -> Estimates:
        """In the fit's unit."""
        if not (self.is_bayes or self.way_if_unfailed):
            return self._maximum(self.estimator)
        start = self.start or {}
        with contextlib.suppress(McgenError):  # A posterior exists even where the likelihood has no maximum.
            start = start or self._maximum(Estimator(self.model)).solution.inside(0.1).parameters
        start = {name: float(value) for name, value in start.items()}
        return Estimates(self.estimator, Unit().seen(self.experiment.data.occupied()), start=start)

    @cached_property
    def law(self) -> Fitted:
        """That at the estimates, in the data's unit. Estimates that could not be computed are refused."""
        family, data = self.model.family, self.experiment.data
        values = {name: self.value(Target(name)) for name in self.model.axes}
        law = Fitted(family, {**self.model.fixed, **values})
        if self.way_if_unfailed:
            return law
        for name, value in values.items():
            if math.isnan(value):
                raise McgenError(
                    f"the Bayes estimate of {name} cannot be computed: its posterior has too heavy a tail, "
                    "the prior lies far from the data, or linex is too large. A prior and linex are in the data's unit"
                )
            underflows = value == self.model.axes[name].low and self._for().se(Target(name)) == 0
            if math.isinf(value) or underflows:
                raise McgenError(f"the fit failed numerically: the {name} leaves the floats; change the unit")
        if family.users:  # Its function may be no law there.
            with contextlib.suppress(*[SomeNeverFail] if data.summary.censored else []):
                Law.of(family, law.parameters).tails(np.ones(1))
        return law

    @cached_property
    def inner_law(self) -> Law:
        """The fitted law in the fit's unit, moved off any bound."""
        values = self.estimates.solution.inside(0.1).parameters
        return Law.of(self.model.family, {name: float(each) for name, each in values.items()})

    def _groups(self, kind: str) -> tuple[Group, ...]:
        """The experiment that intervals of this kind repeat."""
        experiment, rows, law = self.experiment, self.estimates.sample, self.inner_law
        if kind == "exact":
            return (Group(experiment.units, experiment.design, law),)
        if not self._is_watched(kind):
            groups = experiment.groups(law)
            return tuple(replace(g, design=self._unit.design(g.design) or g.design) for g in groups)
        entries = np.full(rows.time.size, -np.inf) if rows.entry is None else rows.entry
        fitted = self.estimates.solution.parameters
        entry, time = (-self.model.formulas.logsf(each, fitted) for each in (entries, rows.time))
        watched = Watched.of(entry, time, rows.failed, rows.count)
        return (Group(watched.rows(0), watched, law),)

    @np.errstate(all="ignore")
    def _prepared(self, kind: str) -> Estimates:
        """The estimates, ready to give intervals of this kind."""
        estimator, model = replace(self.estimator, interval=kind), self.model
        if kind not in ("exact", *choices.RESAMPLED):
            return replace(self.estimates, estimator=estimator)
        groups, usual = self._groups(kind), DEFAULT_RESAMPLES
        if kind == "calibrated":  # It needs only two moments, so it takes fewer where each costs much.
            is_dear = model.family.given == "pdf" or is_slow(model.formulas.log_survival)
            work = sum(group.n for group in groups) * (_SLOW_LAW if is_dear else 1)
            usual = min(max(_WORK // work, _FEWEST_RESAMPLES), usual)
        replications = estimator.replications or choices.pivot_replications(groups[0].n, self.confidence)
        estimator = replace(estimator, resamples=estimator.resamples or usual, replications=replications)
        found = replace(self.estimates, estimator=estimator, groups=groups)
        if kind in choices.BOOTSTRAPS and found.refits.converged.mean() <= 0.5:
            raise McgenError(f"there are no {kind} intervals here: most resamples have no estimate")
        return found

    def _for(self, of: str = "") -> Estimates:
        kind = self.kind(of)
        return self.estimates.sample.once(kind, lambda: self._prepared(kind))

    @property
    def simulated(self) -> int:
        """How many samples the parameters' intervals are read from, or 0."""
        return 0 if self.way_if_unfailed else self._for().simulated

    def _end_and_bound(self, target: Target) -> Floats:
        way, rows = self.way_if_unfailed, self.estimates.sample
        return np.array(unfailed.end_and_bound(self.model, way, rows, target, self.confidence))

    @np.errstate(all="ignore")
    def value(self, target: Target) -> float:
        if self.way_if_unfailed:
            return float(self._end_and_bound(target)[0])
        unit = self._unit.of_target(self.model, target)
        return unit.origin + unit.size * float(self.estimates.value(self._unit.target(target)))

    def _at_each(self, target: Target, given: Mapping[str, float], time: Floats) -> Any:
        target = replace(target, given=tuple(given.items()))
        return np.vectorize(lambda at: self.value(replace(target, at=at)), [float])(time)[()]

    def survival(self, given: Mapping[str, float], time: Floats) -> Any:
        """At these covariates: that of `law`, or the posterior's estimate."""
        plain = self.law.at(**given).sf(np.maximum(time, -1e300))
        if not self.is_bayes:
            return plain
        found = self._at_each(Survival("survival"), given, time)
        return np.where(np.isnan(found), plain, found)[()]  # Its check fails only where it is all but 0 or 1.

    def hazard(self, given: Mapping[str, float], time: Floats) -> Any:
        if self.is_bayes:
            return self._at_each(Hazard("hazard"), given, time)
        return self.law.at(**given).hazard(time)

    def covariance(self, first: Target, second: Target) -> float:
        if self.way_if_unfailed:
            return math.nan
        one, other = (self._unit.of_target(self.model, each).size for each in (first, second))
        return float(self._for().covariance(first, second)) * one * other

    def _quantity(self, target: Target, kind: str, se: float, ends: Floats, errors: Floats) -> Quantity:
        """From what the fit sees. A one-sided bound is the first or the last of the `ends`."""
        unit, axis = self._unit.of_target(self.model, target), target.axis(self.model)
        limits, moves = (unit.origin + unit.size * ends).tolist(), (unit.size * errors).tolist()
        if self.side != "upper" and limits[0] == 0 and type(target) is Target:
            ask_if_cut(self.model.family, target.of, "interval")
        low, low_se = (float(axis.low), 0.0) if self.side == "upper" else (limits[0], moves[0])
        high, high_se = (float(axis.high), 0.0) if self.side == "lower" else (limits[-1], moves[-1])
        name, value = name_of(target), self.value(target)
        return Quantity(name, value, unit.size * se, (low, high), (low_se, high_se), kind)

    @np.errstate(all="ignore")
    def quantities(self, targets: Sequence[Target]) -> list[Quantity]:
        """With their intervals, which are of the kind that the first one gets."""
        if self.way_if_unfailed:
            bounds = ((each, np.sort(self._end_and_bound(each))) for each in targets)
            return [self._quantity(each, "exact", math.nan, ends, np.zeros(2)) for each, ends in bounds]
        found, seen = self._for(targets[0].of), [*map(self._unit.target, targets)]
        limits, errors = found.limits_and_errors(seen, levels_of(self.confidence, self.side))
        return [
            self._quantity(target, found.estimator.interval, float(found.se(each)), *ends)
            for target, each, *ends in zip(targets, seen, limits, errors, strict=True)
        ]

    def words(self, kind: str = "") -> str:
        """Such as "95% lower bound", with that kind in the middle."""
        what = "interval" if self.side == "both" else f"{self.side} bound"
        return " ".join(filter(None, (percent(self.confidence), kind, what)))

    def doubts(self) -> Iterator[str]:
        """Why the intervals may cover less often than they claim."""
        kind, failures = self.kind(), self.experiment.data.summary.failures
        if kind == "likelihood" and not self.estimator.interval and failures < _ENOUGH_FOR_LIKELIHOOD:
            yield (
                f"with only {failures} failed, an interval of 95% may cover 90% or less. It cannot be calibrated, "
                f"since {self.experiment.why_not_calibrated}"
            )
        if kind in ("wald", "log_wald") and failures < _ENOUGH_FOR_WALD:
            leave = ", and leave the parameter's range" if kind == "wald" else ""
            yield (
                f"with fewer than {_ENOUGH_FOR_WALD} failures, Wald intervals can cover far less than they claim"
                f"{leave}; the default intervals do better"
            )
        if kind in choices.BOOTSTRAPS and (lost := int((~self._for().refits.converged).sum())):
            yield (
                f"{lost:,} of {self.simulated:,} resamples had no estimate, and are left out; the default intervals "
                "allow for such samples"
            )
