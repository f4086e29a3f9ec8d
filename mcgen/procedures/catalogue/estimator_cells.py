"""The evaluators of a cell of `estimate`. Cells that differ only in their target share one fit of each sample."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from mcgen.base.arrays import LANES, Floats
from mcgen.base.failures import Failure
from mcgen.base.sample import Evaluator, Sample
from mcgen.compiler.primitives import Numeric
from mcgen.designs.schemes import TypeTwo
from mcgen.fitting import quadrature
from mcgen.fitting.choices import RESAMPLED, pivot_replications
from mcgen.fitting.estimator import Estimates, Estimator, levels_of
from mcgen.fitting.mle import estimate
from mcgen.fitting.resampling import stacks_of
from mcgen.fitting.solution import Parameters, with_cause
from mcgen.fitting.starts import search_of_draws
from mcgen.fitting.targets import Target, target_of
from mcgen.laws.law import Law
from mcgen.laws.model import Model
from mcgen.laws.sampling import seeded
from mcgen.procedures.cell import Cell
from mcgen.procedures.formula import formula

# For each unit of a sample, in draws: a fit, an end of a profile, and a point of a posterior's rule.
_FIT, _PROFILE_END, _POINT = 30, 100, 5


def _is_spread(law: Law, target: Target) -> bool:
    return len(law.values) == 1 or target.of == (law.family.shape or law.family.scale)


def _reported(law: Law, target: Target, pivot: bool, fit: Parameters) -> Numeric:
    """The estimate, or its pivot: a spread over its true value, or a position's error over the fitted spread."""
    model = Model(law.family)
    found, axis = target.value(model, fit), target.axis(model)
    if not (pivot and law.family.pivot):
        return found
    truth = float(target.value(model, law.values))
    if _is_spread(law, target):
        return found / truth
    return (axis.coordinate(found) - axis.coordinate(truth)) / law.family.pivot.s(fit)


def _estimate(
    x: Numeric, failed: Numeric, law: Law, estimator: Estimator, search: str, target: Target, pivot: bool
) -> Numeric:
    known, method = estimator.model.fixed, estimator.method
    fit = estimate(law.family, x, failed, fixed=known, start=law.values, method=method, search=search)
    return with_cause(fit.cause, _reported(law, target, pivot, fit.parameters))


@dataclass(frozen=True)
class Estimation:
    """An estimator of one target, on the samples of a cell."""

    cell: Cell
    estimator: Estimator
    target: Target

    @classmethod
    def of(cls, cell: Cell, confidence: float = 0.95) -> "Estimation":
        settings, family = cell.settings, cell.law.family
        assert cell.model
        estimator = Estimator(
            cell.model,
            settings.get("method") or "mle",
            settings["interval"] or "",
            settings.get("prior"),
            settings.get("linex", 0.0),
            settings["resamples"],
            pivot_replications(cell.n, confidence),
        )
        return cls(cell, estimator, target_of(family, settings["of"], settings["p"] or settings["at"] or 0.0))

    @cached_property
    def truth(self) -> float:
        return float(self.target.value(self.estimator.model, self.cell.law.values))

    @property
    def centre(self) -> float:
        """A pivot is measured from its value at the true law: 1 for a ratio, and 0 for an error."""
        return float(_is_spread(self.cell.law, self.target)) if self.cell.settings["pivot"] else self.truth

    @property
    def usual_failures(self) -> float:
        """The mean over a few samples. On data, the failures decide which interval `fit` gives."""
        (stack,) = stacks_of(self.cell.groups, 1, seeded(0, "failures"))
        failed = stack.columns.get("failed", np.isfinite(stack.time if stack.upper is None else stack.upper))
        return float(np.sum(failed * stack.columns.get("count", 1))) / LANES

    @property
    def cost(self) -> float:
        estimator = self.estimator
        if estimator.method == "bayes":
            return _POINT * quadrature.usual_points(len(estimator.model.axes))
        if estimator.interval in RESAMPLED:
            return 2 * _FIT * estimator.resamples
        if estimator.interval == "likelihood":
            return _FIT + 2 * _PROFILE_END
        return 1 if estimator.method == "mle" and self.cell.law.family.solver else _FIT

    @property
    def _search(self) -> str:
        method = self.estimator.method
        return "" if method == "bayes" else search_of_draws(self.estimator.model, method, self.cell.groups)

    def _on(self, search: str, stack: Sample) -> Estimates:
        """A Type-II sample comes as the start of a complete one, and its survivors stand at its last failure."""
        units, design, times = np.arange(self.cell.n), self.cell.design, stack.time
        if isinstance(design, TypeTwo):
            rows = np.minimum(units, design.failures - 1)
            stack = stack.once(self.cell.groups, lambda: Sample(times[:, rows], units < design.failures))
        return Estimates(self.estimator, stack, self.cell.groups, self.cell.law.values, search)

    def _value(self, search: str, stack: Sample, out: Floats) -> None:
        out.flat[:] = self._on(search, stack).value(self.target)

    def estimates(self) -> Evaluator:
        """For right-censored times a maximum is one traced function, through the family's own solver if it has one."""
        cell, method = self.cell, self.estimator.method
        if method == "bayes" or not cell.design.listed:
            return partial(self._value, self._search)
        return formula(
            _estimate,
            cell,
            law=cell.law,
            estimator=Estimator(self.estimator.model, method),
            search=self._search,
            target=self.target,
        )

    def _measured(self, search: str, confidence: float, measure: str, stack: Sample, out: Floats) -> None:
        """Whether an interval covers, or its width: for a bound, from the estimate. A missing end keeps its cause."""
        found, side = self._on(search, stack), self.cell.settings["side"]
        limits = partial(found.limits, [self.target], levels_of(confidence, side))
        (ends,) = stack.once((self.cell, confidence), limits)
        lower, upper = ends[0], ends[-1]
        if side:
            other = found.value(self.target) if measure == "width" else self.truth
            lower, upper = (lower, other) if side == "lower" else (other, upper)
        with np.errstate(all="ignore"):
            if measure == "width":
                value = np.where(upper - lower == np.inf, Failure.NO_END.nan, upper - lower)
            else:
                value = (lower <= self.truth) & (self.truth <= upper)
        out.flat[:] = np.where(np.isnan(lower), lower, np.where(np.isnan(upper), upper, value))

    def intervals(self, confidence: float, measure: str) -> Evaluator:
        return partial(self._measured, self._search, confidence, measure)
