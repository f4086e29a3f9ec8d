"""The one estimator. It runs on data, or on a stack of samples, and gives any target with its limits."""

import functools
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.parameters import DEFAULT_RESAMPLES, DEFAULT_SEED
from mcgen.base.sample import Sample
from mcgen.compiler.primitives import Numeric
from mcgen.designs.design import Group
from mcgen.fitting import bootstrap, calibration, pivots, profile
from mcgen.fitting.choices import RESAMPLED, WITH_INFORMATION, closed_pivots
from mcgen.fitting.information import Estimated
from mcgen.fitting.objectives import terms_of
from mcgen.fitting.solution import Parameters, Solution, solve, with_cause
from mcgen.fitting.stacks import is_stack, per_sample, solutions
from mcgen.fitting.targets import Function, Target
from mcgen.laws.model import Model

if TYPE_CHECKING:
    from mcgen.fitting.posterior import Posterior

Shared = TypeVar("Shared")
Targets = tuple[Target, ...]
Levels = tuple[float, ...]
Limits = Callable[["Estimates", Targets, Levels], Numeric]

# A fit of data does not hold its resamples' fits, since a user may keep thousands of fits.
_latest_refits = functools.lru_cache(maxsize=8)(bootstrap.Resamples.refitted)


@dataclass(frozen=True)
class Estimator:
    """A model, a method and a kind of interval, if one is wanted.

    Attributes
    ----------
    prior, linex
        For the method "bayes".
    resamples, replications, seed
        Of a bootstrap, and of the simulation of pivots.
    """

    model: Model
    method: str = "mle"
    interval: str = ""
    prior: str | None = None
    linex: float = 0.0
    resamples: int = DEFAULT_RESAMPLES
    replications: int = 100_000
    seed: int = DEFAULT_SEED


@dataclass(frozen=True)
class Estimates:
    """What an estimator finds in a sample. For a stack, each number is a vector with a value for each replication.

    Attributes
    ----------
    groups
        The experiment, for the intervals that repeat it. Their laws are the true ones, or for data the fitted.
    start, search
        As for `solve`. A posterior is sought from the start too.
    """

    estimator: Estimator
    sample: Sample
    groups: tuple[Group, ...] = ()
    start: Parameters | None = None
    search: str | None = None

    def _once(self, what: Hashable, derive: Callable[[], Shared]) -> Shared:
        """Estimators that differ only in their intervals share a sample's fits."""
        key = what, self.estimator.model, self.estimator.method, self.search, *(self.start or {}).items()
        return self.sample.once(key, derive)

    @functools.cached_property
    def solution(self) -> Solution:
        model, method = self.estimator.model, self.estimator.method
        if is_stack(self.sample):
            start = np.array([self.start[name] for name in model.axes]) if self.start else None
            return self._once("fit", partial(solutions, model, method, self.search, self.sample, start))
        fit = partial(solve, model, self.sample, None, method, self.start, search=self.search, finish=True)
        return self._once("fit", fit)

    @property
    def resamples(self) -> bootstrap.Resamples:
        plan = self.groups, self.estimator.resamples, self.estimator.seed
        bare = Sample.of(self.sample.columns)  # The sample keeps them, and a cycle would keep it alive.
        return self._once(plan, partial(bootstrap.Resamples, self.solution, bare, *plan))

    @property
    def refits(self) -> Solution:
        """Of the resamples. A profile follows one maximum, so its calibration searches for no other."""
        resamples, search = self.resamples, "" if self.estimator.interval == "calibrated" else None
        if not is_stack(self.sample):
            return _latest_refits(resamples, self.estimator.method, search)
        return self._once((resamples, search), partial(resamples.refitted, self.estimator.method, search))

    @property
    def posterior(self) -> "Posterior":
        from mcgen.fitting.posterior import Posterior

        model, prior, start = self.estimator.model, self.estimator.prior, self.start or {}
        return self._once(("prior", prior), partial(Posterior.of, model, self.sample, prior, start))

    def _with_cause(self, values: Numeric) -> Numeric:
        """In a stack, a sample without an estimate gets the NaN that carries the cause."""
        return with_cause(self.solution.cause, values) if is_stack(self.sample) else values

    def estimated(self, target: Target) -> Estimated:
        return self._once(target, partial(Estimated, self.solution, target))

    @np.errstate(all="ignore")
    def value(self, target: Target) -> Numeric:
        if self.estimator.method == "bayes":
            return self.posterior.estimate(target, self.estimator.linex)
        return self._with_cause(self.estimated(target).value)

    @np.errstate(all="ignore")
    def se(self, target: Target) -> Numeric:
        """From the information where there is one, since its square may not fit in a float."""
        if self.estimator.method in WITH_INFORMATION:
            return self.estimated(target).se
        return np.sqrt(self.covariance(target, target))

    @np.errstate(all="ignore")
    def covariance(self, first: Target, second: Target) -> Numeric:
        """The posterior's; the observed information's; or, where the objective gives none, the resamples'."""
        if self.estimator.method == "bayes":
            return self.posterior.covariance(first, second)
        if self.estimator.method in WITH_INFORMATION:
            return self.estimated(first).covariance(self.estimated(second))
        one, other = (Estimated(self.refits, each).value for each in (first, second))
        products = (one - np.nanmean(one, axis=0)) * (other - np.nanmean(other, axis=0))
        return np.nansum(products, axis=0) / (self.refits.converged.sum(axis=0) - 1)

    @np.errstate(all="ignore")
    def limits(self, targets: Sequence[Target], levels: Sequence[float]) -> Floats:
        """`(target, level)`. The true value is meant to lie below a limit with the probability `level`.

        So an interval of 95% has the levels 0.025 and 0.975, and a lower bound of 95% the one level 0.05.
        """
        found = np.array(LIMITS[self.estimator.interval](self, tuple(targets), tuple(levels)), float)
        found = found.reshape(len(targets), len(levels), *([-1] if is_stack(self.sample) else []))
        return found if self.estimator.method == "bayes" else self._with_cause(found)

    @property
    def simulated(self) -> int:
        """How many samples the limits are read from, or 0."""
        estimator = self.estimator
        if estimator.interval == "exact":
            closed = closed_pivots(estimator.model, self.groups[0].n, self.groups[0].design)
            return 0 if closed else estimator.replications
        return estimator.resamples if estimator.interval in RESAMPLED else 0

    @np.errstate(all="ignore")
    def limits_and_errors(self, targets: Sequence[Target], levels: Sequence[float]) -> tuple[Floats, Floats]:
        """`limits`, and their Monte Carlo errors."""
        if not self.simulated:
            return self.limits(targets, levels), np.zeros((len(targets), len(levels)))
        source = calibration if self.estimator.interval == "calibrated" else bootstrap
        lower, higher = source.levels_beside(levels, self.simulated)
        limits, below, above = np.split(self.limits(targets, [*levels, *lower, *higher]), 3, axis=1)
        return limits, np.where(above == below, 0.0, abs(above - below) / 2)


def _source(model: Model, target: Target) -> Target:
    """The parameter that alone decides the target, if there is one; or else the target itself."""
    names = target.names if isinstance(target, Function) and len(target.names) == 1 else model.free
    return Target(names[0]) if len(names) == 1 else target


def _invariant(limits: Limits, found: Estimates, targets: Targets, levels: Levels) -> Numeric:
    """For intervals that are the same in any form of a parameter. A target has its range over that of its source."""
    model, ranges = found.estimator.model, []
    sources = tuple(_source(model, each) for each in targets)
    if sources == targets:
        return limits(found, targets, levels)
    distinct, is_lower = tuple(dict.fromkeys(sources)), np.less(levels, 0.5)[:, None]
    both, places = np.unique(np.round([*levels, *(1 - p for p in levels)], 14), return_inverse=True)
    ends = np.reshape(limits(found, distinct, tuple(both.tolist())), (len(distinct), both.size, -1))
    for target, source in zip(targets, sources, strict=True):
        span = ends[distinct.index(source), places.reshape(2, -1)]
        values = span[:1]
        if target != source:
            values = target.between(model, found.solution.parameters, source.of, span)
        ranges.append(np.where(is_lower, np.fmin.reduce(values), np.fmax.reduce(values)))
    return ranges


def _in_kernel(
    model: Model, method: str, asked: tuple[Targets, Levels], sample: Sample, *rows: Numeric
) -> Numeric:
    return profile.limits(Solution(model, rows[0], terms_of(model, sample, method)), *asked, *rows[1:])


def _profiled(found: Estimates, targets: Targets, levels: Levels, *points: Floats) -> Numeric:
    if not is_stack(found.sample):
        return profile.limits(found.solution, targets, levels, *points)
    settings, rows = (found.estimator.method, (targets, levels)), found.solution.rows
    return per_sample(_in_kernel, found.estimator.model, settings, found.sample, rows, *points)


def _calibrated(found: Estimates, targets: Targets, levels: Levels) -> Numeric:
    method, resamples, refits = found.estimator.method, found.resamples, found.refits
    derive = partial(calibration.signed_roots, resamples, refits, method, targets)
    roots = found.sample.once((resamples, targets), derive) if is_stack(found.sample) else derive()
    points = [calibration.points(each, refits, levels, standard=method in WITH_INFORMATION) for each in roots]
    return _profiled(found, targets, levels, np.concatenate(points))


def _percentiles(found: Estimates, targets: Targets, levels: Levels) -> Numeric:
    return [bootstrap.order_statistics(Estimated(found.refits, each).value, levels) for each in targets]


def _studentised(found: Estimates, targets: Targets, levels: Levels) -> Numeric:
    return [
        bootstrap.studentised(found.estimated(each), Estimated(found.refits, each), levels)
        for each in targets
    ]


def _exact(found: Estimates, targets: Targets, levels: Levels) -> Numeric:
    estimator, (group,) = found.estimator, found.groups
    points = partial(pivots.points, estimator.model, group, estimator.replications, estimator.seed)
    return [pivots.limits(found.estimated(each), points, np.array(levels)) for each in targets]


def _credible(found: Estimates, targets: Targets, levels: Levels) -> Numeric:
    return [found.posterior.quantiles(each, levels) for each in targets]


def _shortest(found: Estimates, targets: Targets, levels: Levels) -> Numeric:
    """Of all intervals that hold as much of the posterior as the two levels do. One level is a plain quantile.

    The ends are found for a grid of ways to split the rest between the tails, and then between the best three.
    """
    if len(levels) != 2:
        return _credible(found, targets, levels)
    held, limits = levels[1] - levels[0], []
    below = (1 - held) / (1 + np.exp(-np.linspace(-8, 8, 33)))
    for ends in _credible(found, targets, (*below, *(below + held))):
        ends = ends.reshape(2, below.size, -1)
        best = np.argmin(ends[1] - ends[0], axis=0).clip(1, below.size - 2)
        before, at, after = (np.take_along_axis(ends, best[None, None] + k, axis=1)[:, 0] for k in (-1, 0, 1))
        slope, bend = (after - before) / 2, after - 2 * at + before
        step = np.clip((slope[0] - slope[1]) / np.maximum(bend[1] - bend[0], 1e-300), -1, 1)
        limits.append(at + step * slope + step**2 * bend / 2)
    return limits


# Each kind of interval gives, for each target in turn, its limit at each level. `choices` has the methods it suits.
LIMITS: dict[str, Limits] = {
    "exact": partial(_invariant, _exact),
    "calibrated": partial(_invariant, _calibrated),
    "likelihood": partial(_invariant, _profiled),
    "wald": lambda found, targets, levels: [found.estimated(each).wald(levels) for each in targets],
    "log_wald": lambda found, targets, levels: [found.estimated(each).log_wald(levels) for each in targets],
    "boot_p": _percentiles,
    "boot_t": _studentised,
    "credible": _credible,
    "hpd": _shortest,
}


def equal_tails(confidence: float) -> Levels:
    """The levels of the two ends of an interval."""
    return (1 - confidence) / 2, (1 + confidence) / 2


def levels_of(confidence: float, side: str) -> Levels:
    """Those of an interval, or the one of a "lower" or an "upper" bound."""
    return {"lower": (1 - confidence,), "upper": (confidence,)}.get(side, equal_tails(confidence))
