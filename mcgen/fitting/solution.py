"""Fit a model to one sample by any method. It works on plain arrays, and at kernel speed in a traced function."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mcgen.base.errors import ParameterError, listed
from mcgen.base.failures import Failure
from mcgen.compiler.batches import iterated
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing.symbols import depends_on_data
from mcgen.fitting.newton import CONVERGED, FLAT, Point, dot, solve_linear
from mcgen.fitting.objectives import OBJECTIVES, TAKE_CENSORING, Term
from mcgen.fitting.solver import BROAD, QUICK, THOROUGH, Objective, Solver
from mcgen.laws.model import Model

# A climb that has not converged after moving a parameter by this many powers of e is running away.
_FAR = 5.0
# A quick search goes on to other starts only while there is no maximum. The last two always try theirs.
_SEARCHES = {"": (), "quick": (QUICK, THOROUGH), "broad": (BROAD,), "thorough": (THOROUGH,)}


@dataclass(frozen=True)
class Solution:
    """Where a model's objective is highest. `way` leads there from the start, in the model's coordinates."""

    model: Model
    terms: Sequence[Term]
    point: Point
    way: Sequence[Numeric]

    @property
    def converged(self) -> Numeric:
        return self.point.status == CONVERGED

    def _or_nan(self, value: Numeric) -> Numeric:
        return value + np.where(self.converged, 0.0, np.nan)

    @property
    def coordinates(self) -> list[Numeric]:
        return [self._or_nan(each) for each in self.point.coordinates]

    @property
    def parameters(self) -> dict[str, Numeric]:
        """The known ones too. Without an estimate, the others are NaN."""
        return self.model.parameters(self.coordinates)

    @property
    def height(self) -> Numeric:
        """For the MLE, the log-likelihood."""
        return self._or_nan(self.point.height)

    @property
    def cause(self) -> Numeric:
        """Why there is no estimate, as the number of a `Failure`; and 0 where there is one."""
        far = (self.point.status == FLAT) | (sum(map(abs, self.way)) > _FAR)
        cause = np.where(far, float(Failure.BOUNDARY), float(Failure.NO_CONVERGENCE))
        return np.where(self.converged, 0.0, cause)

    def or_cause(self, value: Numeric) -> Numeric:
        """The value; or, without an estimate, the NaN that carries the cause to a tally."""
        failure = np.where(
            self.cause == float(Failure.BOUNDARY), Failure.BOUNDARY.nan, Failure.NO_CONVERGENCE.nan
        )
        return np.where(self.converged, value, failure)

    def covariance(self, first: Sequence[Numeric], second: Sequence[Numeric]) -> Numeric:
        """From the observed information, of two quantities that have these gradients in the coordinates."""
        return self._or_nan(dot(first, solve_linear(self.point.information, second)[0]))

    @property
    def trouble(self) -> str:
        """For plain data without an estimate: why, in words that name the parameters which run away."""
        if self.point.height == -math.inf:
            return f"no member of the {self.model.family.name} family was found that could give these data"
        if self.cause != Failure.BOUNDARY:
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


def _measures(model: Model, x: Numeric) -> list[Numeric]:
    """The data's centre, and the unit in which starts are sought."""
    centre = x.mean()
    if model.family.support[0] < 0:
        return [centre, abs(x - centre).mean() + 1e-12 * abs(centre)]
    return [centre, np.exp(np.log(np.where(x > 0, x, centre)).mean())]


def maximise(
    model: Model,
    terms: Sequence[Term],
    times: Numeric,
    start: Mapping[str, Numeric] | None = None,
    *,
    search: str = "",
    possible: Numeric = True,
) -> Solution:
    """
    Parameters
    ----------
    times
        Those of the data, which show a search its unit.
    search
        One of `_SEARCHES`. By default it climbs only from `start`.
    possible
        False for a sample that can have no estimate.
    """
    size, unless = len(model.axes), np.where(possible, 0.0, np.nan)
    objective, columns = Objective.of(terms, size)
    solver = Solver(objective, tuple(axis.ends for axis in model.axes.values()), _SEARCHES[search])
    with np.errstate(all="ignore"):
        first = [each + unless for each in (model.coordinates(start) if start else [np.nan] * size)]
        measures = [each + unless for each in _measures(model, times)] if search else [unless, unless]
    rows = iterated(solver, solver.length, first, measures, *columns)
    return Solution(model, terms, Point.read(rows, size), [rows[k] for k in range(-size, 0)])


def solve(
    model: Model,
    x: Numeric,
    failed: Numeric = None,
    method: str = "mle",
    start: Mapping[str, Numeric] | None = None,
    *,
    search: str | None = None,
) -> Solution:
    """Fit one right-censored sample, which every method but "mle" needs sorted. At least one parameter must be free.

    Without `start`, the family's own is taken, if it has one, and the search is "quick". See `maximise`.
    """
    if failed is not None and not depends_on_data(failed):
        failed = None if np.all(failed) else np.asarray(failed, bool)
    if failed is not None and method not in TAKE_CENSORING:
        raise ParameterError(
            f"{method} needs a complete sample; {listed(TAKE_CENSORING)} take censoring", "method"
        )
    search = ("" if start else "quick") if search is None else search
    low, high = model.family.support
    with np.errstate(all="ignore"):
        if start is None and model.family.start:
            start = model.family.start(x, failed)
        inside = (x >= low) & (x < high)
        possible = inside.all() if failed is None else (inside | (~failed & (x < low))).all() & np.any(failed)
        return maximise(
            model, OBJECTIVES[method](model, x, failed), x, start, search=search, possible=possible
        )
