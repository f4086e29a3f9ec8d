"""Fit a model to one sample by any method. It works on plain arrays, and at kernel speed in a traced function."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mcgen.base.errors import McgenError, ParameterError, listed
from mcgen.base.failures import Failure
from mcgen.base.sample import Sample
from mcgen.compiler.algebra import lift, variable
from mcgen.compiler.batches import iterated
from mcgen.compiler.primitives import Numeric, choose
from mcgen.compiler.tracing.symbols import depends_on_data
from mcgen.fitting.choices import TAKE_CENSORING
from mcgen.fitting.newton import CONVERGED, FLAT, Point, dot, solve_linear, triangle
from mcgen.fitting.objectives import OBJECTIVES, Term, typical_times
from mcgen.fitting.pooling import pooled
from mcgen.fitting.solver import TOWARDS_BOUND, Objective, Solver
from mcgen.laws.family import Family
from mcgen.laws.model import Model, coordinate_names
from mcgen.laws.numerical import ask_if_cut
from mcgen.laws.regression import Regression

Parameters = Mapping[str, Numeric]
# A climb that has not converged after moving a parameter by this many powers of e is running away.
_FAR = 5.0


@functools.lru_cache(maxsize=256)
def _closed_ends(family: Family, name: str) -> tuple[bool, ...]:
    """Whether a parameter can take its lower bound, and its upper: one that a user has stated, or the LFR's 0."""

    def can_take(end: float) -> bool:
        try:
            family.parameters[family.names.index(name)].check(name, end)
        except McgenError:
            return False
        return math.isfinite(end) and (name in family.bounds or not family.users)

    return tuple(map(can_take, family.range_of(name)))


@dataclass(frozen=True)
class Solution:
    """Where a model's objective is highest.

    A maximum on a bound has no finite coordinate. Its point stands next to the bound, and still steps towards it.

    Attributes
    ----------
    start
        The coordinates from which it was reached.
    failures
        How many units failed.
    """

    model: Model
    terms: Sequence[Term]
    point: Point
    start: Sequence[Numeric]
    failures: Numeric = math.inf

    @property
    def rows(self) -> list[Numeric]:
        """Its numbers, as a kernel returns them."""
        return [*self.point.rows, *self.start, self.failures]

    @classmethod
    def read(cls, model: Model, rows: Numeric, terms: Sequence[Term] = ()) -> "Solution":
        size, length = len(model.axes), Point.length(len(model.axes))
        return cls(model, terms, Point.read(rows, size), rows[length : length + size], rows[length + size])

    @property
    def way(self) -> list[Numeric]:
        return [at - first for at, first in zip(self.point.coordinates, self.start, strict=True)]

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
        family, steps = self.model.family, zip(self.model.axes, self.point.step, strict=True)
        return {
            k: self.converged & (abs(s) > TOWARDS_BOUND) for k, s in steps if any(_closed_ends(family, k))
        }

    @functools.cached_property
    def parameters(self) -> dict[str, Numeric]:
        """The known ones too. Without an estimate, the others are NaN."""
        found = self.model.parameters(self.coordinates)
        for (name, axis), step in zip(self.model.axes.items(), self.point.step, strict=True):
            if name in self.on_bound:
                found[name] = np.where(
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
        far = (self.point.status == FLAT) | (sum(map(abs, self.way)) > _FAR)
        cause = choose(far, float(Failure.BOUNDARY), float(Failure.NO_CONVERGENCE))
        cause = choose(self.failures < len(self.start), float(Failure.FEW_FAILURES), cause)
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
        axes = zip(self.model.axes.items(), map(variable, coordinate_names(len(self.start))), strict=True)
        barrier = sum(axis.log_stretch(u) for (name, axis), u in axes if name in self.on_bound)
        terms = [*self.terms, Term(lift(drop * barrier), {})]
        near = _maximise(self.model, terms, self.coordinates)
        pairs = zip(near.point._replace(height=self.point.height).rows, self.point.rows, strict=True)
        return replace(
            self, point=Point.read([np.where(near.converged, *each) for each in pairs], len(self.start))
        )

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
        if replace(self, failures=math.inf).cause != Failure.BOUNDARY:
            return "the search for the estimate did not converge"
        stepping = self.point.status == FLAT and max(map(abs, self.point.step)) > 1e-3
        # The way of those coordinates that had not turned back.
        still = np.where(np.multiply(self.way, self.point.step) > 0, self.way, 0)
        onward = self.point.step if stepping else still if abs(still).max() > _FAR else self.way
        most = max(map(abs, onward))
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
    for each in Failure.FEW_FAILURES, Failure.BOUNDARY, Failure.NO_CONVERGENCE:
        value = np.where(cause == float(each), each.nan, value)
    return value


def _maximise(
    model: Model,
    terms: Sequence[Term],
    start: Sequence[Numeric],
    search: str = "",
    measures: Sequence[Numeric] = (0.0, 0.0),
    failures: Numeric = math.inf,
) -> Solution:
    """Climb from these coordinates, and search by the data's `measures`. A NaN in either leaves that out."""
    objective, columns = Objective.of(terms, len(start))
    ends = tuple(axis.ends for axis in model.axes.values())
    solver = Solver(objective, ends, tuple(_closed_ends(model.family, name) for name in model.axes), search)
    start = [choose(failures > 0, each, np.nan) for each in start]
    outset = [*Solution(model, terms, Point.at(start), start, failures).rows, *measures]
    return Solution.read(model, iterated(solver, len(outset), outset, *columns), terms)


def _tilt(pooled: Point, whole: Point) -> Term:
    """The plane that moves the maximum of pooled rows to that of them all, so that a profile can use the pooled."""
    size, gap = len(whole.coordinates), np.subtract(whole.coordinates, pooled.coordinates)
    information = np.zeros((size, size))
    for (i, j), each in zip(triangle(size), pooled.information, strict=True):
        information[i, j] = information[j, i] = each
    slopes = information @ gap
    offsets = [
        variable(name) - at for name, at in zip(coordinate_names(size), whole.coordinates, strict=True)
    ]
    return Term(lift(dot(offsets, slopes.tolist()) + whole.height - pooled.height + slopes @ gap / 2), {})


def _measures(model: Model, x: Numeric) -> list[Numeric]:
    """The data's centre, and the unit in which starts are sought."""
    centre = x.mean()
    if model.family.support[0] < 0:
        return [centre, abs(x - centre).mean() + 1e-12 * abs(centre)]
    return [centre, np.exp(np.log(np.where(x > 0, x, centre)).mean())]


def as_sample(x: Numeric, failed: Numeric = None) -> Sample:
    """A sample, or times with their flags. Flags become truth values, and go if all are known to be true."""
    sample = x if isinstance(x, Sample) else Sample(x, failed)
    if sample.failed is None:
        return sample
    if depends_on_data(sample.failed):
        return replace(sample, failed=sample.failed.astype(bool))
    failed = np.asarray(sample.failed, bool)
    return replace(sample, failed=None if failed.all() else failed)


def is_listed(sample: Sample) -> bool:
    """Whether each row is one unit, watched from new until it failed or left."""
    return sample.columns.keys() <= {"time", "failed"}


def with_covariates(model: Model, sample: Sample) -> Model:
    """A covariate that is a parameter of the family is known, with a value for each row."""
    columns = {name: each for name, each in (sample.covariates or {}).items() if name in model.family.names}
    return Model(model.family, {**model.fixed, **columns}) if columns else model


def _failures(model: Model, sample: Sample) -> Numeric:
    """How many units failed; or 0, if a row lies outside the support."""
    (low, high), x = model.family.support, sample.time
    failed = sample.failed if sample.upper is None else sample.upper < np.inf
    failed = np.ones(len(x), bool) if failed is None else failed
    count = np.ones(len(x)) if sample.count is None else sample.count
    early = failed & ((x if sample.upper is None else sample.upper) < low)
    return np.where((~early & (x < high) | (count == 0)).all(), np.sum(np.where(failed, count, 0.0)), 0.0)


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
    method
        Every one but "mle" needs a sorted time for each unit.
    start, search
        Where to climb from, and one of `SEARCHES`. By default, a start is not followed by a search. Without
        one, the family's own is taken, if it has one, and the search is "quick".
    finish
        For plain data: search with very many rows pooled, and then climb again on all. That also brings the
        information from the last step but one to the maximum itself.
    """
    sample = as_sample(x, failed)
    if method != "mle" and not is_listed(sample):
        raise ParameterError(f"{method} needs one time for each unit; mle takes any rows", "method")
    if sample.failed is not None and method not in TAKE_CENSORING:
        raise ParameterError(
            f"{method} needs a complete sample; {listed(TAKE_CENSORING)} take censoring", "method"
        )
    search = ("" if start else "quick") if search is None else search
    times, failures = typical_times(model, sample), _failures(model, sample)
    family, by_row = model.family, with_covariates(model, sample)
    if start is None and family.start:
        own = (
            functools.partial(family.link.start, known=by_row.fixed)
            if isinstance(family, Regression)
            else family.start
        )
        start = own(times, sample.failed)
    if finish and search == "thorough" and model.family.given == "pdf" and sample.columns.keys() - {"time"}:
        # Each tail of a density is a quadrature, so the starts are searched as if the times were exact.
        near = None if sample.covariates else solve(model, times, search=search)
        start, search = near.parameters if near and near.converged else start, "quick"
    first = model.coordinates(start) if start else [np.nan] * len(model.axes)
    measures = _measures(model, times) if search else [0.0, 0.0]
    terms = OBJECTIVES[method](by_row, sample)
    fewer = [pooled(each, model.formulas.support) for each in terms] if finish else terms
    found = _maximise(model, fewer, first, search, measures, failures)
    if finish and found.converged:
        whole = _maximise(model, terms, found.coordinates, failures=failures)
        is_pooled = any(one is not other for one, other in zip(fewer, terms, strict=True))
        found = replace(whole, terms=[*fewer, _tilt(found.point, whole.point)]) if is_pooled else whole
    return found
