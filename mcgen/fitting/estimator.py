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
from mcgen.fitting import bootstrap, calibration, profile
from mcgen.fitting.choices import RESAMPLED, WITH_INFORMATION, closed_pivots
from mcgen.fitting.information import Estimated
from mcgen.fitting.objectives import terms_of
from mcgen.fitting.pivots import Pivots
from mcgen.fitting.solution import Parameters, Solution, solve, with_cause
from mcgen.fitting.stacks import is_stack, per_sample, solutions
from mcgen.fitting.targets import Function, Target
from mcgen.laws.model import Model

if TYPE_CHECKING:
    from mcgen.fitting.posterior import Posterior

Shared = TypeVar("Shared")
Targets = tuple[Target, ...]
Levels = tuple[float, ...]
# The intervals that are the same in any form of a parameter.
_INVARIANT = "exact", "calibrated", "likelihood"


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
        start = tuple((self.start or {}).items())
        return self.sample.once(
            (what, self.estimator.model, self.estimator.method, start, self.search), derive
        )

    @functools.cached_property
    def solution(self) -> Solution:
        model, method = self.estimator.model, self.estimator.method
        if not is_stack(self.sample):
            return self._once(
                "fit",
                partial(solve, model, self.sample, None, method, self.start, search=self.search, finish=True),
            )
        start = np.array([self.start[name] for name in model.axes]) if self.start else None
        return self._once("fit", partial(solutions, model, method, self.search, self.sample, start))

    @property
    def _plan(self) -> tuple[tuple[Group, ...], int, int]:
        return self.groups, self.estimator.resamples, self.estimator.seed

    @property
    def refits(self) -> Solution:
        """Of the resamples. A profile follows one maximum, so its calibration searches for no other."""
        resamples = bootstrap.Resamples(self.solution, self.sample, *self._plan)
        search = "" if self.estimator.interval == "calibrated" else None
        return self._once((self._plan, search), partial(resamples.refitted, self.estimator.method, search))

    def roots(self, targets: Targets) -> Floats:
        """The signed roots of the deviance in the resamples."""
        resamples = bootstrap.Resamples(self.solution, self.sample, *self._plan)
        derive = partial(calibration.signed_roots, resamples, self.refits, self.estimator.method, targets)
        return self._once((self._plan, targets), derive)

    @property
    def posterior(self) -> "Posterior":
        from mcgen.fitting.posterior import Posterior

        model, prior = self.estimator.model, self.estimator.prior
        return self._once(
            ("prior", prior), partial(Posterior.of, model, self.sample, prior, self.start or {})
        )

    def estimated(self, target: Target) -> Estimated:
        return self._once(target, partial(Estimated, self.solution, target))

    @np.errstate(all="ignore")
    def value(self, target: Target) -> Numeric:
        """Without an estimate, it is the NaN that carries the cause."""
        if self.estimator.method == "bayes":
            return self.posterior.estimate(target, self.estimator.linex)
        return with_cause(self.solution.cause, self.estimated(target).value)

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
        kind, model = self.estimator.interval, self.estimator.model
        sources = [_source(model, each) if kind in _INVARIANT else each for each in targets]
        if sources == list(targets):
            found = self._limits(sources, levels)
        else:
            both = sorted({round(each, 14) for p in levels for each in (p, 1 - p)})
            distinct = list(dict.fromkeys(sources))
            ends = dict(zip(distinct, self._limits(distinct, both), strict=True))
            found = np.array(
                [
                    [
                        self._through(target, source, p, dict(zip(both, ends[source], strict=True)))
                        for p in levels
                    ]
                    for target, source in zip(targets, sources, strict=True)
                ]
            )
        return found if self.estimator.method == "bayes" else with_cause(self.solution.cause, found)

    def _limits(self, targets: Sequence[Target], levels: Sequence[float]) -> Floats:
        found = np.array(LIMITS[self.estimator.interval](self, tuple(targets), tuple(levels)), float)
        return found.reshape(len(targets), len(levels), *([-1] if is_stack(self.sample) else []))

    def _through(self, target: Target, source: Target, p: float, ends: dict[float, Floats]) -> Floats:
        """The least or the greatest value of the target, while its source lies between its limits at p and 1 - p."""
        own, opposite = ends[round(p, 14)], ends[round(1 - p, 14)]
        if target == source:
            return own
        values = target.between(self.estimator.model, self.solution.parameters, source.of, own, opposite)
        return (np.fmin if p < 0.5 else np.fmax).reduce(values)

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


def _in_kernel(
    model: Model,
    method: str,
    targets: Targets,
    levels: Levels,
    sample: Sample,
    rows: Numeric,
    *points: Numeric,
) -> Numeric:
    terms = terms_of(model, sample, method)
    return profile.limits(Solution(model, rows, terms), targets, levels, *points)


def _profiled(found: Estimates, targets: Targets, levels: Levels, *points: Floats) -> Numeric:
    if not is_stack(found.sample):
        return profile.limits(found.solution, targets, levels, *points)
    settings, rows = (found.estimator.method, targets, levels), found.solution.rows
    return per_sample(_in_kernel, found.estimator.model, settings, found.sample, rows, *points)


def _calibrated(found: Estimates, targets: Targets, levels: Levels) -> Numeric:
    standard = found.estimator.method in WITH_INFORMATION
    points = [
        calibration.points(each, found.refits, levels, standard=standard) for each in found.roots(targets)
    ]
    return _profiled(found, targets, levels, np.concatenate(points))


def _of_refits(limits: Callable[..., Numeric], found: Estimates, targets: Targets, levels: Levels) -> Numeric:
    return [limits(found.estimated(each), Estimated(found.refits, each), levels) for each in targets]


def _exact(found: Estimates, targets: Targets, levels: Levels) -> Numeric:
    estimator, (group,) = found.estimator, found.groups
    pivots = Pivots(estimator.model, group.n, group.design, estimator.replications, estimator.seed)
    return [pivots.limits(found.solution.parameters, each, levels) for each in targets]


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
LIMITS: dict[str, Callable[[Estimates, Targets, Levels], Numeric]] = {
    "exact": _exact,
    "calibrated": _calibrated,
    "likelihood": _profiled,
    "wald": lambda found, targets, levels: [found.estimated(each).wald(levels) for each in targets],
    "log_wald": lambda found, targets, levels: [found.estimated(each).log_wald(levels) for each in targets],
    "boot_p": partial(_of_refits, bootstrap.percentile),
    "boot_t": partial(_of_refits, bootstrap.studentised),
    "credible": _credible,
    "hpd": _shortest,
}


def equal_tails(confidence: float) -> Levels:
    """The levels of the two ends of an interval."""
    return (1 - confidence) / 2, (1 + confidence) / 2


def levels_of(confidence: float, side: str) -> Levels:
    """Those of an interval, or the one of a "lower" or an "upper" bound."""
    return {"lower": (1 - confidence,), "upper": (confidence,)}.get(side, equal_tails(confidence))
