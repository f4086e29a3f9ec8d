"""Standard errors and confidence intervals that come of one likelihood: Wald's, and the profile's."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from mcgen.arrays import Floats
from mcgen.compiler.algebra import Expression, variable
from mcgen.compiler.batches import Route, by_sample, iterated
from mcgen.compiler.derivatives import derivative
from mcgen.compiler.evaluation import evaluate
from mcgen.compiler.primitives import Numeric
from mcgen.estimation.estimates import Solution
from mcgen.estimation.model import coordinate_names
from mcgen.estimation.newton import Point, solve_linear
from mcgen.estimation.solver import Objective, climb
from mcgen.estimation.targets import Target
from mcgen.families.formulas import POSITION

Ends = tuple[Numeric, Numeric]
_SLACK = "the slack"
# A penalty holds the target to within this share of its standard error. The error that remains is of its fourth power.
_TIGHTNESS = 0.01
# An end is that of the axis if the profile is still high after this many standard errors, and as many powers of e.
_FARTHEST = 50.0
_MOST_STEPS = 60


@dataclass(frozen=True)
class Estimated:
    """A target's estimate. Its `se` and its intervals are right only for the MLE."""

    solution: Solution
    target: Target

    @functools.cached_property
    def value(self) -> Numeric:
        return self.target.value(self.solution.model, self.solution.parameters)

    @functools.cached_property
    def _position(self) -> Numeric:
        model, coordinates = self.solution.model, self.solution.coordinates
        if self.target.of == "quantile" and self.target.at is not None:
            return model.formulas.support.coordinate(self.value)
        equation, known = self.target.equation(model)
        return evaluate([equation], known | _named(coordinates, 0.0))[0]

    @functools.cached_property
    def _slopes(self) -> list[Numeric]:
        """Of the target's equation: in each coordinate, and last in the target's position."""
        equation, known = self.target.equation(self.solution.model)
        here = _named(self.solution.coordinates, self._position)
        return evaluate([derivative(equation, name) for name in here], known | here)

    @property
    def _gradient(self) -> list[Numeric]:
        """Of the position."""
        return [-each / self._slopes[-1] for each in self._slopes[:-1]]

    @functools.cached_property
    def _position_se(self) -> Numeric:
        return np.sqrt(self.solution.covariance(self._gradient, self._gradient))

    @property
    def _stretch(self) -> Numeric:
        value = self.target.axis(self.solution.model).value(variable(POSITION))
        return evaluate([derivative(value, POSITION)], {POSITION: self._position})[0]

    @property
    def se(self) -> Numeric:
        """From the observed information, by the delta method."""
        return self._position_se * self._stretch

    def covariance(self, other: "Estimated") -> Numeric:
        return self.solution.covariance(self._gradient, other._gradient) * self._stretch * other._stretch

    def _at(self, distance: Numeric) -> Numeric:
        with np.errstate(all="ignore"):
            return self.target.axis(self.solution.model).value(self._position + distance)

    def wald(self, confidence: float) -> Ends:
        half = _normal_point(confidence) * self.se
        return self.value - half, self.value + half

    def log_wald(self, confidence: float) -> Ends:
        """On the target's axis: the logarithm of what is positive, and the logit of what has two bounds."""
        half = _normal_point(confidence) * self._position_se
        return self._at(-half), self._at(half)

    def likelihood(self, confidence: float) -> Ends:
        """The values that a likelihood ratio test does not reject. It may reach an end of the target's axis."""
        solution, se, size = self.solution, self._position_se, len(self.solution.model.axes)
        equation, known = self.target.equation(solution.model)
        objective, columns = Objective.of(solution.terms, size)
        logged = tuple(bool(axis.ends) for axis in solution.model.axes.values())
        end = _ProfileEnd(
            objective, logged, equation, tuple(known), bool(self.target.axis(solution.model).ends)
        )
        path = [each / se for each in solve_linear(solution.point.information, self._gradient)[0]]

        def distance(side: int) -> Numeric:
            top = [
                solution.height,
                self._position,
                side * se,
                abs(se * self._slopes[-1]),
                _normal_point(confidence),
            ]
            way = [side * each for each in path]
            return side * se * iterated(end, 1, top, solution.coordinates, way, *known.values(), *columns)[0]

        return self._at(distance(-1)), self._at(distance(1))


INTERVALS: dict[str, Callable[[Estimated, float], Ends]] = {
    each.__name__: each for each in (Estimated.wald, Estimated.log_wald, Estimated.likelihood)
}


def _normal_point(confidence: float) -> float:
    return -NormalDist().inv_cdf((1 - confidence) / 2)


def _named(coordinates: Numeric, position: Numeric) -> dict[str, Numeric]:
    return dict(zip(coordinate_names(len(coordinates)), coordinates, strict=True)) | {POSITION: position}


@dataclass(frozen=True)
class _ProfileEnd:
    """An `Iteration` that finds how many standard errors from the estimate an end of the interval lies.

    The target is held by a stiff penalty on its equation, so it need be no parameter. The penalty's pull is then the
    profile's slope, and Newton's method runs on the root of the deviance, which is nearly straight.
    """

    objective: Objective
    logged: tuple[bool, ...]
    equation: Expression
    known: tuple[str, ...]
    is_logged: bool

    def __call__(self, route: Route, top: Floats, estimate: Floats, way: Floats, *columns: Floats) -> Floats:
        height, centre, se, spread, wanted = by_sample(top)
        start, way, slack = by_sample(estimate), by_sample(way), _TIGHTNESS * spread
        known = {name: by_sample(each)[0] for name, each in zip(self.known, columns, strict=False)}
        penalty = -0.5 * (self.equation / variable(_SLACK)) ** 2, (POSITION, _SLACK, *self.known)
        held = replace(self.objective, terms=(penalty, *self.objective.terms))
        farthest = _FARTHEST * (np.maximum(1, 1 / abs(se)) if self.is_logged else 1e6)
        low, high, last, distance = np.zeros(se.shape), np.full(se.shape, np.inf), np.zeros(se.shape), wanted
        found, searching = np.full(se.shape, np.nan), np.isfinite(height + se)
        for _ in range(_MOST_STEPS):
            if not searching.any():
                break
            position = centre + se * distance
            holding = (route.tiles(each[None]) for each in (position, slack))
            guess = np.where(searching, start + way * (distance - last), np.nan)
            point = Point.read(climb(route, held, self.logged, [*holding, *columns], guess), len(start))
            here = known | _named(point.coordinates, position)
            miss, slope = evaluate([self.equation, derivative(self.equation, POSITION)], here)
            root = np.sqrt(np.maximum(2 * (height - point.height) + (miss / slack) ** 2, 0))
            newton = distance + (wanted - root) * root / (miss / slack**2 * slope * se)
            inside = root < wanted
            low, high = np.where(inside, distance, low), np.where(inside, high, distance)
            sound = (newton > low) & (newton < high)
            done = searching & ((abs(wanted - root) < 1e-4) | (high - low < 1e-9 * low) | (low > farthest))
            found[done] = np.where(low > farthest, np.inf, np.where(sound, newton, distance))[done]
            reached = np.isfinite(root)
            start, last = np.where(reached, point.coordinates, start), np.where(reached, distance, last)
            searching, distance = (
                searching & ~done,
                np.minimum(np.where(sound, newton, (low + high) / 2), 2 * distance),
            )
        return route.tiles(found[None])
