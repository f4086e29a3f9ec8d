"""Fit a model to one sample by any method. It works on plain arrays, and at kernel speed in a traced function."""

import functools
import math
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mcgen.base.errors import McgenError, listed
from mcgen.base.failures import Failure
from mcgen.base.sample import Sample
from mcgen.compiler.algebra import lift, variable
from mcgen.compiler.batches import iterated
from mcgen.compiler.primitives import Numeric, choose
from mcgen.fitting.newton import CONVERGED, FLAT, Point, dot, solve_linear
from mcgen.fitting.objectives import Term, as_sample, pooled, terms_of, typical_times, with_covariates
from mcgen.fitting.solver import TOWARDS_BOUND, Objective, Solver
from mcgen.laws.family import Family
from mcgen.laws.model import Model, coordinate_names
from mcgen.laws.numerical import ask_if_cut
from mcgen.laws.regression import Regression

Parameters = Mapping[str, Numeric]
# A climb that has not converged after moving a parameter by this many powers of e is running away.
_FAR = 5.0


@functools.lru_cache(maxsize=256)
def _can_take(family: Family, name: str, end: float) -> bool:
    """Whether a bound is itself a value of its parameter: one that a user has stated, or the LFR's 0."""
    try:
        family.parameters[family.names.index(name)].check(name, end)
    except McgenError:
        return False
    return math.isfinite(end) and (name in family.bounds or not family.users)


def _closed_ends(model: Model) -> dict[str, tuple[bool, ...]]:
    return {
        k: tuple(_can_take(model.family, k, end) for end in (a.low, a.high)) for k, a in model.axes.items()
    }


@dataclass(frozen=True)
class Solution:
    """Where a model's objective is highest. `rows` are what the `Solver` gives.

    A maximum on a bound has no finite coordinate. Its point stands next to the bound, and still steps towards it.
    """

    model: Model
    rows: Numeric
    terms: Sequence[Term] = ()

    @functools.cached_property
    def point(self) -> Point:
        return Point.read(self.rows, len(self.model.axes))

    @property
    def _way(self) -> Numeric:
        """From the start of its climb."""
        return self.point.coordinates - self.rows[Point.length(len(self.model.axes)) : -3]

    @property
    def _ran_away(self) -> Numeric:
        return (self.point.status == FLAT) | (abs(self._way).sum(0) > _FAR)

    @property
    def converged(self) -> Numeric:
        return self.point.status == CONVERGED

    def _or_nan(self, value: Numeric) -> Numeric:
        return value + choose(self.converged, 0.0, np.nan)

    @functools.cached_property
    def coordinates(self) -> list[Numeric]:
        return [self._or_nan(each) for each in self.point.coordinates]

    @functools.cached_property
    def on_bound(self) -> dict[str, Numeric]:
        """For each parameter that can take a bound, whether it does."""
        steps = zip(_closed_ends(self.model).items(), self.point.step, strict=True)
        return {name: self.converged & (abs(s) > TOWARDS_BOUND) for (name, closed), s in steps if any(closed)}

    @functools.cached_property
    def parameters(self) -> dict[str, Numeric]:
        """The known ones too. Without an estimate, the others are NaN."""
        found = self.model.parameters(self.coordinates)
        for (name, axis), step in zip(self.model.axes.items(), self.point.step, strict=True):
            if name in self.on_bound:
                found[name] = choose(
                    self.on_bound[name], np.where(step < 0, axis.low, axis.high), found[name]
                )
        return found

    @property
    def height(self) -> Numeric:
        """For the MLE, the log-likelihood."""
        return self._or_nan(self.point.height)

    @functools.cached_property
    def cause(self) -> Numeric:
        """Why there is no estimate, as the number of a `Failure`; and 0 where there is one."""
        cause = choose(self._ran_away, float(Failure.BOUNDARY), float(Failure.NO_CONVERGENCE))
        cause = choose(self.rows[-3] < len(self.model.axes), float(Failure.FEW_FAILURES), cause)
        cause = choose(self.rows[-3] < 0, float(Failure.OUTSIDE), cause)
        return choose(self.converged, 0.0, cause)

    def covariance(self, first: Sequence[Numeric], second: Sequence[Numeric]) -> Numeric:
        """From the observed information, of two quantities that have these gradients in the coordinates."""
        return self._or_nan(dot(first, solve_linear(self.point.information, second)[0]))

    def inside(self, drop: float) -> "Solution":
        """A point from which to climb again: off the bounds, and about `drop` lower for each. It keeps the height.

        Near a bound the objective is level in the coordinate, so a logarithmic barrier pushes the point away.
        If that has no maximum, as where the objective levels out on the other side, the point stays.
        """
        if not self.on_bound:
            return self
        axes = zip(self.model.axes.items(), coordinate_names(len(self.model.axes)), strict=True)
        barrier = sum(axis.log_stretch(variable(u)) for (name, axis), u in axes if name in self.on_bound)
        near = _maximise(self.model, [*self.terms, Term(lift(drop * barrier), {})], self.coordinates)
        rows = np.concatenate([self.rows[:2], near.rows[2:]])  # With its own status and height.
        return replace(self, rows=np.where(near.converged, rows, self.rows))

    def ask_if_cut(self) -> None:
        """For plain data or a stack: stop if an estimate has run to a limit that the user never stated."""
        for name, at in zip(self.model.axes, self.point.coordinates, strict=True):
            if np.any(~self.converged & (at < -_FAR)):
                ask_if_cut(self.model.family, name, "estimate")

    @property
    def trouble(self) -> str:
        """For plain data without an estimate: why, in words that name the parameters which run away."""
        if self.point.height == -math.inf:
            return f"no member of the {self.model.family.name} family was found that could give these data"
        if not self._ran_away:
            return "the search for the estimate did not converge"
        way, step = self._way, self.point.step
        stepping = self.point.status == FLAT and abs(step).max() > 1e-3
        still = np.where(way * step > 0, way, 0)  # The way of those coordinates that had not turned back.
        onward = step if stepping else still if abs(still).max() > _FAR else way
        most = abs(onward).max()
        if not stepping and most < _FAR / len(onward):
            return f"no single estimate exists: the data cannot tell {listed(self.model.axes)} apart"
        runs = [
            f"{name} runs to {axis.high if step > 0 else axis.low:g}".replace("to inf", "to infinity")
            for (name, axis), step in zip(self.model.axes.items(), onward, strict=True)
            if abs(step) > most / 3
        ]
        return f"no finite estimate exists: the fit keeps improving as {listed(runs)}"


def with_cause(cause: Numeric, value: Numeric) -> Numeric:
    """The value; or, without an estimate, the NaN that carries the cause to a tally."""
    for each in Failure.FEW_FAILURES, Failure.BOUNDARY, Failure.NO_CONVERGENCE, Failure.OUTSIDE:
        value = np.where(cause == float(each), each.nan, value)
    return value


def _maximise(
    model: Model, terms: list[Term], start: Numeric, search: str = "", seen: Numeric = (math.inf, 0.0, 0.0)
) -> Solution:
    """Climb from these coordinates, and search by what was `seen` of the data. A NaN in either leaves that out."""
    objective, columns = Objective.of(terms, len(start))
    ends, closed = tuple(axis.ends for axis in model.axes.values()), tuple(_closed_ends(model).values())
    start = [choose(seen[0] > 0, each, np.nan) for each in start]
    outset = [*Point.at(start).rows, *start, *seen]
    return Solution(
        model, iterated(Solver(objective, ends, closed, search), len(outset), outset, *columns), terms
    )


def _tilt(terms: list[Term], top: Point) -> Term:
    """The plane that moves the maximum of pooled terms to that of all the rows, so that a profile can use them."""
    objective, columns = Objective.of(terms, size := len(top.coordinates))
    height, *score = objective(np.array(Point.at(top.coordinates).rows), *columns)[: 1 + size]
    offsets = [variable(name) - at for name, at in zip(coordinate_names(size), top.coordinates, strict=True)]
    return Term(top.height - height - dot(offsets, score), {})


def _seen(model: Model, sample: Sample, times: Numeric) -> list[Numeric]:
    """The failures, or -1 if a row lies outside the support; and the centre and unit by which starts are sought."""
    (low, high), x, ones = model.family.support, sample.time, np.ones(len(sample.time))
    ends, count = x if sample.upper is None else sample.upper, ones if sample.count is None else sample.count
    failed = ends < np.inf if sample.failed is None else sample.failed
    is_inside = (~(failed & (ends < low)) & (x < high) | (count == 0)).all()
    failures, centre = choose(is_inside, np.where(failed, count, 0.0).sum(), -1.0), times.mean()
    if low < 0:
        return [failures, centre, abs(times - centre).mean() + 1e-12 * abs(centre)]
    return [failures, centre, np.exp(np.log(np.where(times > 0, times, centre)).mean())]


@np.errstate(all="ignore")
def solve(
    model: Model,
    x: Numeric,
    failed: Numeric = None,
    method: str = "mle",
    start: Parameters | None = None,
    *,
    search: str | None = None,
    finish: bool = False,
) -> Solution:
    """Fit a `Sample`, or times with their flags. At least one parameter must be free.

    Parameters
    ----------
    model
        It holds each covariate as known. That value serves the targets, and the sample's column the rows.
    start, search
        Where to climb from, and one of `SEARCHES`. By default, a start is not followed by a search. Without
        one, the family's own is taken, if it has one, and the search is "quick".
    finish
        For plain data: search with very many rows pooled, and then climb again on all. That also brings the
        information from the last step but one to the maximum itself.
    """
    sample, family = as_sample(x, failed), model.family
    terms, times = terms_of(model, sample, method), typical_times(model, sample)
    search = ("" if start else "quick") if search is None else search
    if start is None and family.start and isinstance(family, Regression):
        start = family.link.start(times, sample.failed, with_covariates(model, sample).fixed)
    elif start is None and family.start:
        start = family.start(times, sample.failed)
    if finish and search == "thorough" and family.given == "pdf" and sample.columns.keys() - {"time"}:
        # Each tail of a density is a quadrature, so the starts are searched as if the times were exact.
        near = None if sample.covariates else solve(model, times, search=search)
        start, search = near.parameters if near and near.converged else start, "quick"
    first = model.coordinates(start) if start else [np.nan] * len(model.axes)
    fewer = [pooled(each, model.formulas.support) for each in terms] if finish else terms
    seen = _seen(model, sample, times)
    found = _maximise(model, fewer, first, search, seen if search else [seen[0], 0.0, 0.0])
    if finish and found.converged:
        found = _maximise(model, terms, found.coordinates)
        if not all(map(operator.is_, fewer, terms)):
            return replace(found, terms=[*fewer, _tilt(fewer, found.point)])
    return found
