"""The evaluators of a cell of `estimate`. Cells that differ only in their target share one fit of each sample."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.failures import Failure
from mcgen.base.sample import Evaluator, Sample
from mcgen.compiler.primitives import Numeric
from mcgen.designs.design import Group
from mcgen.fitting import quadrature
from mcgen.fitting.choices import RESAMPLED, pivot_replications
from mcgen.fitting.estimator import Estimates, Estimator, equal_tails
from mcgen.fitting.mle import estimate
from mcgen.fitting.solution import Parameters, with_cause
from mcgen.fitting.starts import search_of_draws
from mcgen.fitting.targets import Target
from mcgen.laws.law import Law
from mcgen.laws.model import Model
from mcgen.procedures.cell import Cell
from mcgen.procedures.formula import formula

# For each unit of a sample, in draws: a fit, an end of a profile, and a point of a posterior's rule.
_FIT, _PROFILE_END, _POINT = 30, 100, 5


def _is_spread(law: Law, target: Target) -> bool:
    return len(law.values) == 1 or target.of == (law.family.shape or law.family.scale)


def _pivot(law: Law, target: Target, fit: Parameters) -> Numeric:
    """A spread over its true value. A position's error over the fitted spread, on the log axis for lifetimes."""
    family = law.family
    found, truth = target.value(Model(family), fit), float(target.value(Model(family), law.values))
    if _is_spread(law, target):
        return found / truth
    if family.location:
        return (found - truth) / fit[family.scale]
    error = found - truth if target.of == "mu" else np.log(found / truth)
    return error * fit[family.shape] if law.name == "weibull" else error / fit[family.shape]


def _estimate(
    x: Numeric, failed: Numeric, law: Law, method: str, search: str, target: Target, pivot: bool
) -> Numeric:
    fit = estimate(law.family, x, failed, start=law.values, method=method, search=search)
    value = _pivot(law, target, fit.parameters) if pivot else target.value(Model(law.family), fit.parameters)
    return with_cause(fit.cause, value)


@dataclass(frozen=True)
class Estimation:
    """An estimator of one target, on the samples of a group."""

    estimator: Estimator
    group: Group
    target: Target
    pivot: bool = False

    @cached_property
    def truth(self) -> float:
        return float(self.target.value(self.estimator.model, self.group.law.values))

    @property
    def centre(self) -> float:
        """A pivot is measured from its value at the true law: 1 for a ratio, and 0 for an error."""
        return float(_is_spread(self.group.law, self.target)) if self.pivot else self.truth

    @property
    def cost(self) -> float:
        estimator, family = self.estimator, self.group.law.family
        if estimator.method == "bayes":
            return _POINT * quadrature.usual_points(len(estimator.model.axes))
        if estimator.interval in RESAMPLED:
            return 2 * _FIT * estimator.resamples
        if estimator.interval == "likelihood":
            return _FIT + 2 * _PROFILE_END
        return 1 if estimator.method == "mle" and family.solver else _FIT

    @property
    def _search(self) -> str:
        method = self.estimator.method
        return "" if method == "bayes" else search_of_draws(self.estimator.model, method, (self.group,))

    def _on(self, search: str, stack: Sample) -> Estimates:
        """A Type-II sample comes as the start of a complete one, and its survivors stand at its last failure."""
        n, design = self.group.n, self.group.design
        if stack.failed is None:
            units, failures, times = np.arange(n), design.most_failures(n), stack.time
            stack = stack.once(
                (n, design), lambda: Sample(times[:, np.minimum(units, failures - 1)], units < failures)
            )
        return Estimates(self.estimator, stack, (self.group,), self.group.law.values, search)

    def _value(self, stack: Sample, out: Floats) -> None:
        out.flat[:] = self._on("", stack).value(self.target)

    def estimates(self, cell: Cell) -> Evaluator:
        """The estimate of a maximum is one traced function, through the family's own solver if it has one."""
        if self.estimator.method == "bayes":
            return self._value
        law, method = self.group.law, self.estimator.method
        return formula(
            _estimate, cell, pivot=self.pivot, law=law, method=method, search=self._search, target=self.target
        )

    def _measured(self, search: str, confidence: float, measure: str, stack: Sample, out: Floats) -> None:
        """An interval's width, or whether it covers. A missing end keeps its cause."""
        found = self._on(search, stack)
        key = repr(self.estimator), self.group, self.target, confidence
        ((lower, upper),) = stack.once(key, partial(found.limits, [self.target], equal_tails(confidence)))
        with np.errstate(all="ignore"):
            if measure == "width":
                value = np.where(upper - lower == np.inf, Failure.NO_END.nan, upper - lower)
            else:
                value = (lower <= self.truth) & (self.truth <= upper)
        out.flat[:] = np.where(np.isnan(lower), lower, np.where(np.isnan(upper), upper, value))

    def intervals(self, confidence: float, measure: str) -> Evaluator:
        estimator = replace(self.estimator, replications=pivot_replications(self.group.n, confidence))
        return partial(replace(self, estimator=estimator)._measured, self._search, confidence, measure)
