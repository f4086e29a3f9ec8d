"""The evaluators of a cell of `estimate`. Cells that differ only in their target share one fit of each sample."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeVar, cast

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.failures import Failure
from mcgen.base.parameters import Values
from mcgen.base.sample import Evaluator, Sample
from mcgen.compiler.algebra import Expression, variable
from mcgen.compiler.batches import by_sample
from mcgen.compiler.primitives import Numeric
from mcgen.designs.design import Design
from mcgen.designs.schemes import TypeTwo
from mcgen.fitting import quadrature
from mcgen.fitting.bootstrap import ParametricBootstrap
from mcgen.fitting.choices import FUNCTIONS, RESAMPLED
from mcgen.fitting.intervals import INTERVALS, Estimated
from mcgen.fitting.mle import estimate
from mcgen.fitting.posterior import Posterior
from mcgen.fitting.priors import Prior, priors_of
from mcgen.fitting.solution import Solution, solve
from mcgen.fitting.targets import Target
from mcgen.laws.axis import Axis
from mcgen.laws.family import POSITIVE, Family
from mcgen.laws.formulas import POSITION
from mcgen.laws.law import Law
from mcgen.laws.model import Model
from mcgen.procedures.formula import Formula, formula

Shared = TypeVar("Shared")
# For each unit of a sample, in draws: a fit, an end of a profile, and a point of a posterior's rule.
_FIT, _PROFILE_END, _POINT = 30, 100, 5


@dataclass(frozen=True, kw_only=True)
class _DerivedTarget(Target):
    """A positive function of the parameter `of`, such as a rate of a scale."""

    form: Callable[[Numeric], Numeric]

    def axis(self, model: Model) -> Axis:
        return Axis(*POSITIVE)

    def value(self, model: Model, parameters: Mapping[str, Numeric]) -> Numeric:
        return self.form(parameters[self.of])

    def equation(self, model: Model) -> tuple[Expression, dict[str, Numeric]]:
        return np.log(self.form(model.expressions[self.of])) - variable(POSITION), {}


def _target(values: Values, family: Family) -> Target:
    of = values["of"] or family.names[0]
    if of in family.derived:
        return _DerivedTarget(family.derived[of].of, form=family.derived[of].value)
    return Target(of) if of in family.names else Target(of, values[FUNCTIONS[of]])


def _once(samples: Sample, key: Hashable, make: Callable[[], Shared]) -> Shared:
    shared = cast("dict[Hashable, Shared]", samples.shared)
    if key not in shared:
        shared[key] = make()
    return shared[key]


def _measured(measure: str, truth: float, lower: Numeric, upper: Numeric) -> Numeric:
    """An interval's width, or whether it covers. A missing end keeps its cause."""
    if measure == "width":
        found = np.where(upper - lower == np.inf, Failure.NO_END.nan, upper - lower)
    else:
        found = np.where((lower <= truth) & (truth <= upper), 1.0, 0.0)
    return np.where(np.isnan(lower), lower, np.where(np.isnan(upper), upper, found))


@dataclass(frozen=True)
class Fitting:
    """A method, on the samples of a cell. Its climbs, and its search for a posterior, start from the true values."""

    law: Law
    method: str
    prior: str | None
    n: int
    censored: int
    scheme: Design | None

    @property
    def model(self) -> Model:
        return Model(self.law.family)

    @property
    def has_own_solver(self) -> bool:
        return self.method == "mle" and self.law.family.solver is not None

    @cached_property
    def priors(self) -> dict[str, Prior]:
        return priors_of(self.prior, self.law.family, self.law.family.names) if self.prior else {}

    def traced(self, function: Callable[..., Numeric], **arguments: object) -> Evaluator:
        cell = {"n": self.n, "censored": self.censored} | ({"censoring": self.scheme} if self.scheme else {})
        return formula(function, cell, fitting=self, **arguments)

    def solved(self, x: Numeric, failed: Numeric, search: str = "") -> Solution:
        return solve(self.model, x, failed, self.method, self.law.values, search=search)

    def with_enough(self, failed: Numeric, value: Numeric) -> Numeric:
        """Except for Bayes, a sample needs as many failures as the law has parameters."""
        return np.where(failed.sum(axis=0) >= len(self.law.values), value, Failure.FEW_FAILURES.nan)

    def flagged(self, samples: Sample) -> Sample:
        """With all n units, and with flags unless the samples are complete."""
        layout = Formula(
            len, {}, self.n, self.censored, takes_flags=self.censored > 0, flagged=bool(self.scheme)
        )
        return layout.completed(samples)

    def posterior(self, samples: Sample) -> Posterior:
        family, start = self.law.family, self.law.values
        return _once(
            samples, self, lambda: Posterior.of_stack(family, self.flagged(samples), self.priors, start)
        )


def _pivot(law: Law, target: Target, fit: Mapping[str, Numeric], estimate: Numeric, truth: float) -> Numeric:
    """A spread over its true value. A position's error over the fitted spread, on the log axis for lifetimes."""
    family = law.family
    if _is_spread(law, target):
        return estimate / truth
    if family.location:
        return (estimate - truth) / fit[family.scale]
    error = estimate - truth if target == Target("mu") else np.log(estimate / truth)
    return error * fit[family.shape] if law.name == "weibull" else error / fit[family.shape]


def _is_spread(law: Law, target: Target) -> bool:
    return len(law.values) == 1 or target.of == (law.family.shape or law.family.scale)


def _estimate(
    x: Numeric, failed: Numeric, fitting: Fitting, target: Target, truth: float, pivot: bool
) -> Numeric:
    solution = None if fitting.has_own_solver else fitting.solved(x, failed)
    parameters = (solution or estimate(fitting.law.family, x, failed)).parameters
    value = target.value(fitting.model, parameters)
    value = _pivot(fitting.law, target, parameters, value, truth) if pivot else value
    return fitting.with_enough(failed, solution.or_cause(value) if solution else value)


def _interval(
    x: Numeric,
    failed: Numeric,
    fitting: Fitting,
    target: Target,
    name: str,
    confidence: float,
    measured: Callable[..., Numeric],
) -> Numeric:
    solution = fitting.solved(x, failed)
    ends = INTERVALS[name](Estimated(solution, target), confidence)
    return fitting.with_enough(failed, solution.or_cause(measured(*ends)))


def _has_higher_maximum(x: Numeric, failed: Numeric, fitting: Fitting) -> Numeric:
    own, searched = fitting.solved(x, failed), fitting.solved(x, failed, "broad")
    higher = searched.point.height > own.point.height + 1e-4
    return np.where((own.converged | searched.converged) & higher, 1.0, 0.0)


def _bayes(fitting: Fitting, target: Target, linex: float, samples: Sample, out: Floats) -> None:
    out.flat[:] = fitting.posterior(samples).estimate(target, linex)


@dataclass(frozen=True)
class Estimation:
    """One cell."""

    fitting: Fitting
    target: Target
    pivot: bool
    linex: float
    interval: str
    resamples: int

    @classmethod
    def of(cls, law: Law, method: str, values: Values) -> "Estimation":
        scheme = values["censoring"] if isinstance(values["censoring"], Design) else None
        fitting = Fitting(law, method, values.get("prior"), values["n"], values["censored"], scheme)
        target = _target(values, law.family)
        linex, interval = values.get("linex", 0.0), values["interval"] or ""
        return cls(fitting, target, values["pivot"], linex, interval, values["resamples"])

    @cached_property
    def truth(self) -> float:
        return float(self.target.value(self.fitting.model, self.fitting.law.values))

    @property
    def centre(self) -> float:
        """A pivot is measured from its value at the true law: 1 for a ratio, and 0 for an error."""
        return float(_is_spread(self.fitting.law, self.target)) if self.pivot else self.truth

    @property
    def cost(self) -> float:
        if self.fitting.method == "bayes":
            return _POINT * quadrature.usual_points(len(self.fitting.priors))
        if self.interval in RESAMPLED:
            return 2 * _FIT * self.resamples
        if self.interval == "likelihood":
            return _FIT + 2 * _PROFILE_END
        return 1 if self.fitting.has_own_solver else _FIT

    def estimates(self) -> Evaluator:
        if self.fitting.method == "bayes":
            return partial(_bayes, self.fitting, self.target, self.linex)
        return self.fitting.traced(_estimate, target=self.target, truth=self.truth, pivot=self.pivot)

    def higher_maxima(self) -> Evaluator:
        return self.fitting.traced(_has_higher_maximum)

    def intervals(self, confidence: float, measure: str) -> Evaluator:
        measured = partial(_measured, measure, self.truth)
        if self.interval in INTERVALS:
            arguments = {"name": self.interval, "confidence": confidence, "measured": measured}
            return self.fitting.traced(_interval, target=self.target, **arguments)
        return partial(self._of_stack, confidence, measured)

    def _ends(self, confidence: float, samples: Sample) -> Floats:
        fitting = self.fitting
        if self.interval == "credible":
            return fitting.posterior(samples).interval(self.target, confidence)
        scheme = TypeTwo(fitting.n - fitting.censored) if fitting.censored else fitting.scheme
        bootstrap = ParametricBootstrap(fitting.law, fitting.n, scheme, fitting.method, self.resamples)
        resampled = _once(samples, bootstrap, lambda: bootstrap.of_tiles(fitting.flagged(samples)))
        ends = np.hstack([tile.interval(self.interval, self.target, confidence) for tile in resampled])
        return ends if samples.failed is None else fitting.with_enough(by_sample(samples.failed), ends)

    def _of_stack(
        self, confidence: float, measured: Callable[..., Floats], samples: Sample, out: Floats
    ) -> None:
        with np.errstate(all="ignore"):
            out.flat[:] = measured(
                *_once(samples, (self, confidence), partial(self._ends, confidence, samples))
            )
