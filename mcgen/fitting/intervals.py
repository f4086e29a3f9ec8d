"""Standard errors and confidence intervals that come of one likelihood: Wald's, and the profile's."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from mcgen.base.arrays import Floats
from mcgen.compiler.algebra import Expression, variable, where
from mcgen.compiler.batches import Route, by_sample, iterated
from mcgen.compiler.derivatives import derivative
from mcgen.compiler.evaluation import evaluate
from mcgen.compiler.primitives import Numeric
from mcgen.fitting.newton import CONVERGED, FLAT, Point, solve_linear
from mcgen.fitting.solution import Solution
from mcgen.fitting.solver import Objective, climb
from mcgen.fitting.targets import Target
from mcgen.laws.formulas import POSITION
from mcgen.laws.model import coordinate_names

Ends = tuple[Numeric, Numeric]
_SLACK, _SHIFT, _WHICH = "the slack", "the shift", "the equation's number"
# A penalty holds the target to within a share of its standard error. It starts loose, since Newton's steps
# crawl along a stiff and curved valley, and tightens as the end comes near.
_LOOSEST, _TIGHTEST = 0.1, 0.01
# An end is that of the axis if the profile is still high after this many standard errors, and as many powers of e.
_FARTHEST = 50.0
_MOST_STEPS, _MOST_PASSES, _MOST_FAILURES = 60, 30, 12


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
        half = normal_point(confidence) * self.se
        return self.value - half, self.value + half

    def log_wald(self, confidence: float) -> Ends:
        """On the target's axis: the logarithm of what is positive, and the logit of what has two bounds."""
        half = normal_point(confidence) * self._position_se
        return self._at(-half), self._at(half)

    def _outset(self, side: int, confidence: float) -> list[list[Numeric]]:
        """Where the search for one end begins, and how the coordinates move with it."""
        solution, se = self.solution, self._position_se
        logged = self.target.axis(solution.model).ends
        farthest = _FARTHEST * (np.maximum(1, 1 / se) if logged else 1e6)
        spread = abs((np.minimum(se, 0.3) if logged else se) * self._slopes[-1])
        top = [solution.height, self._position, side * se, spread, normal_point(confidence), farthest]
        way = [side * each / se for each in solve_linear(solution.point.information, self._gradient)[0]]
        return [top, solution.coordinates, way]

    def likelihood(self, confidence: float) -> Ends:
        """The values that a likelihood ratio test does not reject. It may reach an end of the target's axis."""
        equation, known = self.target.equation(self.solution.model)
        end, columns = _ProfileEnd.of(self.solution, equation, tuple(known))
        lower, upper = (
            iterated(end, 1, *self._outset(side, confidence), *known.values(), *columns) for side in (-1, 1)
        )
        return self._at(lower[0]), self._at(upper[0])


def likelihood_intervals(estimates: Sequence[Estimated], confidence: float) -> list[Ends]:
    """Of several targets of one fit to plain data. Each end takes a lane, so all cost little more than one."""
    solution = estimates[0].solution
    equations, known = zip(*(each.target.equation(solution.model) for each in estimates), strict=True)
    first, *others = distinct = list(dict.fromkeys(equations))
    for k, equation in enumerate(others):
        first = where(variable(_WHICH) > k, equation, first)
    lanes = [
        [
            *each._outset(side, confidence),
            *([value] for value in (*values.values(), distinct.index(equation))),
        ]
        for each, equation, values in zip(estimates, equations, known, strict=True)
        for side in (-1, 1)
    ]
    end, columns = _ProfileEnd.of(solution, first, (*known[0], _WHICH))
    own = (np.array(operand, float).T[None] for operand in zip(*lanes, strict=True))
    with np.errstate(all="ignore"):
        found = end(Route(compiled=False), *own, *(np.reshape(each, (1, -1, 1)) for each in columns))
    return [(e._at(low), e._at(high)) for e, (low, high) in zip(estimates, found.reshape(-1, 2), strict=True)]


INTERVALS: dict[str, Callable[[Estimated, float], Ends]] = {
    each.__name__: each for each in (Estimated.wald, Estimated.log_wald, Estimated.likelihood)
}


def normal_point(confidence: float) -> float:
    return -NormalDist().inv_cdf((1 - confidence) / 2)


def _named(coordinates: Numeric, position: Numeric) -> dict[str, Numeric]:
    return dict(zip(coordinate_names(len(coordinates)), coordinates, strict=True)) | {POSITION: position}


@dataclass(frozen=True)
class _ProfileEnd:
    """An `Iteration` that finds how far from the estimate, on the target's axis, an end of the interval lies.

    The target is held by a penalty on its equation, so it need be no parameter. The penalty's pull is then the
    profile's slope, and Newton's method runs on the root of the deviance, which is nearly straight. The penalty is
    shifted by the pull that is expected, as in the method of multipliers.
    """

    objective: Objective
    logged: tuple[bool, ...]
    equation: Expression
    known: tuple[str, ...]

    @classmethod
    def of(
        cls, solution: Solution, equation: Expression, known: tuple[str, ...]
    ) -> tuple["_ProfileEnd", list[Numeric]]:
        """With the objective's columns."""
        logged = tuple(bool(axis.ends) for axis in solution.model.axes.values())
        objective, columns = Objective.of(solution.terms, len(logged))
        return cls(objective, logged, equation, known), columns

    def __call__(self, route: Route, top: Floats, estimate: Floats, way: Floats, *columns: Floats) -> Floats:
        height, centre, se, spread, wanted, farthest = by_sample(top)
        start, way, slack = by_sample(estimate), by_sample(way), _LOOSEST * spread
        known = {name: by_sample(each)[0] for name, each in zip(self.known, columns, strict=False)}
        penalty = -0.5 * (self.equation / variable(_SLACK) + variable(_SHIFT)) ** 2
        own = POSITION, _SLACK, _SHIFT, *self.known
        held = replace(self.objective, terms=((penalty, own), *self.objective.terms))
        shift = np.zeros(se.shape)
        search = _Search(wanted, farthest, np.isfinite(height + se))
        for _ in range(_MOST_STEPS):
            if not search.going.any():
                break
            position, step = centre + se * search.distance, search.distance - search.last
            holding = [route.tiles(each[None]) for each in (position, slack, shift)]
            guess = np.where(search.going, start + way * step, np.nan)
            point = Point.read(
                climb(route, held, self.logged, [*holding, *columns], guess, _MOST_PASSES), len(start)
            )
            here = known | _named(point.coordinates, position)
            miss, slope = evaluate([self.equation, derivative(self.equation, POSITION)], here)
            pull = miss / slack + shift
            root = np.sqrt(np.maximum(2 * (height - point.height) + pull * (pull - 2 * shift), 0))
            kept = search.advance(root, pull / slack * slope * se / root, point.status)
            expected = np.where(
                np.isin(point.status, (CONVERGED, FLAT)), pull * np.clip(wanted / root, 0.2, 2), shift
            )
            tighter = np.maximum(slack / 2, _TIGHTEST * spread)
            shift, slack = expected * tighter / slack, tighter
            moved = np.where(point.status == CONVERGED, (point.coordinates - start) / step, 0.0)
            start, way = np.where(kept, point.coordinates, start), np.where(kept, moved, way)
        return route.tiles((se * search.found)[None])


class _Search:
    """For each lane, the distance in standard errors at which the root of the deviance is `wanted`.

    An end is left open where the profile levels out, or cannot be followed, as at the limits of a formula.
    """

    def __init__(self, wanted: Floats, farthest: Floats, going: NDArray[np.bool_]) -> None:
        self.wanted, self.farthest, self.going, self.distance = wanted, farthest, going, wanted
        self.low = self.last = self.last_root = self.failures = np.zeros(wanted.shape)
        self.high, self.found = np.full(wanted.shape, np.inf), np.full(wanted.shape, np.nan)

    def advance(self, root: Floats, slope: Floats, status: Floats) -> NDArray[np.bool_]:
        """Take in the climbs at `distance`, and choose the next. Returns which of them make good starts."""
        distance, short = self.distance, self.wanted - root
        inside, finished = short > 0, (status == CONVERGED) | (status == FLAT)
        failed = ~(inside | finished)  # Such a climb shows nothing by being low, so a shorter step is tried.
        low, high = np.where(inside, distance, self.low), np.where(finished & ~inside, distance, self.high)
        newton = distance + short / slope
        sound, met = finished & (newton > low) & (newton < high), finished & (abs(short) < 1e-4)
        onward = np.minimum(
            np.where(sound, newton, (low + high) / 2), distance + 2 * abs(distance - self.last)
        )
        onward = np.where(failed, low + (distance - low) / 4, onward)

        self.failures = self.failures + failed
        level = inside & (distance > 2 * self.last) & (abs(root - self.last_root) < 0.01 * short)
        stuck = (self.failures > _MOST_FAILURES) | (onward - low < 1e-4 * low) & ~sound
        self.found = np.where(
            self.going, np.where(met, np.where(sound, newton, distance), np.inf), self.found
        )
        self.going = self.going & ~(met | level | stuck | (low > self.farthest))

        kept = inside | (status == CONVERGED) & (root < 2 * self.wanted)
        self.last, self.last_root = np.where(kept, distance, self.last), np.where(kept, root, self.last_root)
        self.low, self.high, self.distance = low, high, onward
        return kept
