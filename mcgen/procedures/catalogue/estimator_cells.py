"""The evaluators of a cell of `estimate`. Cells that differ only in their target share one fit of each sample."""

import math
from functools import cached_property, partial

import numpy as np

from mcgen.base.arrays import LANES, Floats
from mcgen.base.errors import ParameterError
from mcgen.base.failures import Failure
from mcgen.base.sample import Evaluator, Sample
from mcgen.compiler.primitives import Numeric
from mcgen.designs.schemes import TypeTwo
from mcgen.fitting import choices, quadrature, unfailed
from mcgen.fitting.estimator import Estimates, Estimator, levels_of
from mcgen.fitting.mle import estimate
from mcgen.fitting.resampling import stacks_of
from mcgen.fitting.solution import with_cause
from mcgen.fitting.stacks import search_of_draws
from mcgen.fitting.targets import Target, target_of
from mcgen.laws.law import Law
from mcgen.laws.model import Model
from mcgen.laws.sampling import seeded
from mcgen.procedures.cell import Cell
from mcgen.procedures.formula import formula
from mcgen.procedures.roles import measured

# For each unit of a sample, in draws: a fit, an end of a profile, and a point of a posterior's rule.
_FIT, _PROFILE_END, _POINT = 30, 100, 5


def _is_spread(law: Law, target: Target) -> bool:
    return len(law.values) == 1 or target.of == (law.family.shape or law.family.scale)


def _estimate(
    x: Numeric, failed: Numeric, law: Law, way: tuple[Model, str, str], target: Target, pivot: bool
) -> Numeric:
    """The estimate, or its pivot: a spread over its true value, or a position's error over the fitted spread."""
    model, method, search = way
    fit = estimate(model, Sample(x, failed), law.values, search, method)
    found = target.value(model, fit.parameters)
    if pivot and law.family.pivot:
        truth, place = float(target.value(model, law.values)), target.axis(model).coordinate
        spread = law.family.pivot.s(fit.parameters)
        found = found / truth if _is_spread(law, target) else (place(found) - place(truth)) / spread
    return with_cause(fit.cause, found)


def _too_few_failed(values: Floats) -> Numeric:
    """Where a NaN carries that cause. With one free parameter, no unit has failed there."""
    return values.view(np.uint64) == Failure.FEW_FAILURES.nan.view(np.uint64)


def _usual_failures(cell: Cell) -> float:
    """The mean over a few samples."""
    (stack,) = stacks_of(cell.groups, 1, seeded(0, "failures"))
    failed = stack.columns.get("failed", np.isfinite(stack.time if stack.upper is None else stack.upper))
    return float(np.sum(failed * stack.columns.get("count", 1))) / LANES


class Estimation:
    """An estimator of one target, on the samples of a cell."""

    def __init__(self, cell: Cell, confidence: float) -> None:
        given, self.cell, self.confidence = cell.settings, cell, confidence
        self.model, self.method = Model(cell.law.family, cell.known), given.get("method") or "mle"
        options = {name: given[name] for name in ("prior", "linex", "resamples") if name in given}
        options["replications"] = choices.pivot_replications(cell.n, confidence)
        self.estimator = Estimator(self.model, self.method, given["interval"] or "", **options)
        self.target = target_of(cell.law.family, given["of"], given["p"] or given["at"] or 0.0)

    @cached_property
    def truth(self) -> float:
        return float(self.target.value(self.model, self.cell.law.values))

    @property
    def centre(self) -> float:
        """A pivot is measured from its value at the true law: 1 for a ratio, and 0 for an error."""
        return float(_is_spread(self.cell.law, self.target)) if self.cell.settings["pivot"] else self.truth

    def interval(self) -> str:
        """The kind that is named; or else the one that `fit` would give at the usual number of failures."""
        cell, named, of = self.cell, self.estimator.interval, self.target.of
        if named == "exact" and (why := choices.why_not_exact(self.model, cell.n, cell.design, of)):
            raise ParameterError(f"there are no exact intervals here: {why}. Take calibrated", "interval")
        if named:
            return named
        failures = cell.most_failures if cell.design.pivotal else _usual_failures(cell)
        return choices.usual_interval(
            self.model, self.method, cell.n, cell.design, failures, self.confidence, of
        )

    @property
    def cost(self) -> float:
        if self.method == "bayes":
            return _POINT * quadrature.usual_points(len(self.model.axes))
        if self.estimator.interval in choices.RESAMPLED:
            return 2 * _FIT * self.estimator.resamples
        if self.estimator.interval == "likelihood":
            return _FIT + 2 * _PROFILE_END
        return 1 if self.method == "mle" and self.model.family.solver else _FIT

    @cached_property
    def _search(self) -> str:
        return "" if self.method == "bayes" else search_of_draws(self.model, self.method, self.cell.groups)

    def _on(self, search: str, stack: Sample) -> Estimates:
        """A Type-II sample comes as the start of a complete one, and its survivors stand at its last failure."""
        units, design, times = np.arange(self.cell.n), self.cell.design, stack.time
        if isinstance(design, TypeTwo):
            rows = np.minimum(units, design.failures - 1)
            stack = stack.once(self.cell.groups, lambda: Sample(times[:, rows], units < design.failures))
        return Estimates(self.estimator, stack, self.cell.groups, self.cell.law.values, search)

    @cached_property
    def _unfailed(self) -> tuple[int, float]:
        """The way to longer lives, and the estimate, if `fit` bounds a sample without a failure. Else 0 and NaN."""
        cell, model, half = self.cell, self.model, np.array([0.5])
        is_bounded = self.method == "mle" and self.estimator.interval in unfailed.BOUNDED
        if not is_bounded or cell.design.pivotal or model.family.covariates or cell.settings["pivot"]:
            return 0, math.nan
        if not (way := unfailed.way_to_longer_lives(model, abs(cell.law.quantile(half, half)[0]))):
            return 0, math.nan
        longer = model.parameters([model.coordinates(cell.law.values)[0] + way])
        axis = self.target.axis(model)
        return way, axis.high if self.target.value(model, longer) >= self.truth else axis.low

    def _value(self, traced: Evaluator | None, search: str, stack: Sample, out: Floats) -> None:
        if traced:
            traced(stack, out)
        else:
            out.flat[:] = self._on(search, stack).value(self.target)
        if math.isfinite(end := self._unfailed[1]):
            out[_too_few_failed(out)] = end

    def estimates(self) -> Evaluator:
        """For right-censored times a maximum is one traced function, through the family's own solver if it has one."""
        cell, way, traced = self.cell, (self.model, self.method, self._search), None
        if self.method != "bayes" and cell.design.listed:
            traced = formula(_estimate, cell, law=cell.law, way=way, target=self.target)
        return partial(self._value, traced, self._search)

    def _limits(self, search: str, stack: Sample) -> Floats:
        """The estimate, and the lower and the upper limit. A one-sided bound is both of those."""
        found, levels = self._on(search, stack), levels_of(self.confidence, self.cell.settings["side"])
        (ends,), (way, end) = found.limits([self.target], levels), self._unfailed
        value = found.value(self.target) if len(levels) == 1 else ends[0]
        rows = np.array([value, ends[0], ends[-1]]).reshape(3, -1, LANES)
        if way and (none := _too_few_failed(rows[1])).any():
            survivors = stack.map(lambda column: column.swapaxes(0, 1)[:, none])
            _, bound = unfailed.end_and_bound(self.model, way, survivors, self.target, self.confidence)
            rows[:, none] = np.broadcast_arrays(end, np.minimum(end, bound), np.maximum(end, bound))
        return rows

    def _measured(self, search: str, measure: str, stack: Sample, out: Floats) -> None:
        """The width of a one-sided bound is its distance from the estimate."""
        value, lower, upper = stack.once((self.cell, self.confidence), partial(self._limits, search, stack))
        if side := self.cell.settings["side"]:
            other = value if measure == "width" else self.truth
            lower, upper = (lower, other) if side == "lower" else (other, upper)
        out[...] = measured(measure, self.truth, lower, upper)

    def intervals(self, measure: str) -> Evaluator:
        return partial(self._measured, self._search, measure)
