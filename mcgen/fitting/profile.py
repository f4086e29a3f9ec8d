"""Likelihood limits: the last values of a target that a likelihood ratio test does not reject. They can be traced."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mcgen.base.arrays import Floats
from mcgen.compiler.algebra import Expression, variable, where
from mcgen.compiler.batches import Route, by_sample, iterated
from mcgen.compiler.derivatives import derivative
from mcgen.compiler.evaluation import evaluate
from mcgen.compiler.primitives import Numeric
from mcgen.fitting.information import Estimated, named, normal_score
from mcgen.fitting.newton import CONVERGED, FLAT, Point, solve_linear
from mcgen.fitting.solution import Solution
from mcgen.fitting.solver import Objective, climb
from mcgen.fitting.targets import Target, equation_of
from mcgen.laws.formulas import POSITION
from mcgen.laws.model import Model

_SLACK, _SHIFT, _WHICH = "the slack", "the shift", "the equation's number"
# A penalty holds the target to within a share of its standard error. It starts loose, since Newton's steps
# crawl along a stiff and curved valley, and tightens as the end comes near.
_LOOSEST, _TIGHTEST = 0.1, 0.01
# An end is that of the axis if the profile is still high after this many standard errors, and as many powers of e.
_FARTHEST = 50.0
_MOST_STEPS, _MOST_PASSES, _MOST_FAILURES = 60, 30, 12


def spread_of(estimated: Estimated) -> Numeric:
    """How much the target's equation changes over one standard error, or over less on a logarithmic axis."""
    se, logged = estimated.position_se, estimated.target.axis(estimated.solution.model).ends
    return abs((np.minimum(se, 0.3) if logged else se) * estimated.slopes[-1])


def _outset(estimated: Estimated, z: Numeric) -> list[Numeric]:
    """Where the search for one end begins, and how the coordinates move with it."""
    solution, se, side = estimated.solution, estimated.position_se, np.where(z < 0, -1.0, 1.0)
    farthest = _FARTHEST * (np.maximum(1, 1 / se) if estimated.target.axis(solution.model).ends else 1e6)
    way = [side * each / se for each in solve_linear(solution.point.information, estimated.gradient)[0]]
    top = solution.height, estimated.position, side * se, spread_of(estimated)
    return [*top, np.maximum(abs(z), 1e-3), farthest, *solution.coordinates, *way]


def limits(
    solution: Solution, targets: Sequence[Target], levels: Sequence[float], points: Numeric = None
) -> list[Numeric]:
    """For each target in turn, its limit at each level. It may be an end of the target's axis.

    `points` has the root of the deviance at each limit, with the sign of its side. By default they are normal scores.
    """
    scores = [normal_score(p) for p in levels]
    points = scores * len(targets) if points is None else points
    top = solution.inside(max(min(z * z for z in scores), 0.1) / 40)
    (constraint, known), outsets = Constraint.on(solution.model, targets), []
    estimates = [Estimated(top, target) for target in targets]
    pairs = [pair for pair in zip(estimates, known, strict=True) for _ in levels]
    for k, (each, values) in enumerate(pairs):
        outsets += [*_outset(each, points[k]), *values]
    objective, columns = Objective.of(top.terms, len(solution.model.axes))
    distances = iterated(_ProfileEnds(objective, constraint), len(pairs), outsets, *columns)
    return [each.moved(distances[k]) for k, (each, _) in enumerate(pairs)]


@dataclass(frozen=True)
class Constraint:
    """Holds a target at a position by a penalty on its equation, so the target need be no parameter.

    The values of the variables `known` say which of several targets it is, so one kernel serves them all.
    """

    logged: tuple[bool, ...]
    equation: Expression
    known: tuple[str, ...]

    @classmethod
    def on(cls, model: Model, targets: Sequence[Target]) -> tuple["Constraint", list[list[Numeric]]]:
        """With those values for each target."""
        equations, known = zip(*(equation_of(target, model) for target in targets), strict=True)
        equation, *others = distinct = list(dict.fromkeys(equations))
        for k, other in enumerate(others):
            equation = where(variable(_WHICH) > k, other, equation)
        values = [
            [*each.values(), float(distinct.index(e))] for each, e in zip(known, equations, strict=True)
        ]
        logged = tuple(bool(axis.ends) for axis in model.axes.values())
        return cls(logged, equation, (*known[0], _WHICH)), values

    def climb(
        self, route: Route, objective: Objective, columns: Sequence[Floats], start: Floats, *holding: Floats
    ) -> tuple[Point, Floats, Floats]:
        """The top under the penalty, the penalty's pull there, and the slope of half the deviance in the position.

        `holding` has the position, the slack, the shift of the penalty and the known values.
        """
        position, slack, shift, *values = holding
        penalty = -0.5 * (self.equation / variable(_SLACK) + variable(_SHIFT)) ** 2
        held = replace(
            objective, terms=((penalty, (POSITION, _SLACK, _SHIFT, *self.known)), *objective.terms)
        )
        columns = [*(route.tiles(each[None]) for each in holding), *columns]
        point = Point.read(climb(route, held, self.logged, columns, start, _MOST_PASSES), len(start))
        here = dict(zip(self.known, values, strict=True)) | named(point.coordinates, position)
        miss, slope = evaluate([self.equation, derivative(self.equation, POSITION)], here)
        pull = miss / slack + shift
        return point, pull, pull / slack * slope


@dataclass(frozen=True)
class ProfileAt:
    """An `Iteration` that gives the profile at one position, and 1 or -1 as the estimate lies above or below that.

    Its operand has the position, `spread_of` the target, the coordinates to climb from, and the known values.
    """

    objective: Objective
    constraint: Constraint

    def __call__(self, route: Route, outsets: Floats, *columns: Floats) -> Floats:
        (position, spread), start, known = np.split(by_sample(outsets), [2, 2 + self.objective.size])
        holding = position, _LOOSEST * spread, np.zeros(spread.shape), *known
        point, pull, slope = self.constraint.climb(route, self.objective, columns, start, *holding)
        height = np.where(np.isin(point.status, (CONVERGED, FLAT)), point.height - pull**2 / 2, np.nan)
        return route.tiles(np.array([height, -np.sign(slope)]))


@dataclass(frozen=True)
class _ProfileEnds:
    """An `Iteration` that finds how far from the estimate, on its target's axis, each of several limits lies.

    Newton's method runs on the root of the deviance, which is nearly straight. The penalty is shifted by the pull
    that is expected, as in the method of multipliers.
    """

    objective: Objective
    constraint: Constraint

    def __call__(self, route: Route, outsets: Floats, *columns: Floats) -> Floats:
        """Each end takes a lane, so on plain data all cost little more than one."""
        rows = by_sample(outsets)
        ends = rows.reshape(-1, 6 + 2 * self.objective.size + len(self.constraint.known), rows.shape[1])
        samples = np.tile(np.arange(rows.shape[1]), len(ends))
        found = self._distances(route, np.hstack(list(ends)), [route.take(each, samples) for each in columns])
        return route.tiles(found.reshape(len(ends), -1))

    def _distances(self, route: Route, outsets: Floats, columns: Sequence[Floats]) -> Floats:
        size = self.objective.size
        top, start, way, known = np.split(outsets, [6, 6 + size, 6 + 2 * size])
        height, centre, se, spread, wanted, farthest = top
        slack, shift = _LOOSEST * spread, np.zeros(se.shape)
        search = _Search(wanted, farthest, np.isfinite(height + se + wanted))
        for _ in range(_MOST_STEPS):
            if not search.going.any():
                break
            position, step = centre + se * search.distance, search.distance - search.last
            guess = np.where(search.going, start + way * step, np.nan)
            point, pull, slope = self.constraint.climb(
                route, self.objective, columns, guess, position, slack, shift, *known
            )
            root = np.sqrt(np.maximum(2 * (height - point.height) + pull * (pull - 2 * shift), 0))
            kept = search.advance(root, slope * se / root, point.status)
            expected = np.where(
                np.isin(point.status, (CONVERGED, FLAT)), pull * np.clip(wanted / root, 0.2, 2), shift
            )
            tighter = np.maximum(slack / 2, _TIGHTEST * spread)
            shift, slack = expected * tighter / slack, tighter
            moved = np.where(point.status == CONVERGED, (point.coordinates - start) / step, 0.0)
            start, way = np.where(kept, point.coordinates, start), np.where(kept, moved, way)
        return se * search.found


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
        # Where a parameter's bound holds the target back, the profile ends in a cliff.
        cliff = (status == FLAT) & (high - low < 1e-3 * low)
        end = np.where(met & sound, newton, np.where(met | cliff, distance, np.inf))
        self.found = np.where(self.going, end, self.found)
        self.going = self.going & ~(met | cliff | level | stuck | (low > self.farthest))

        kept = inside | (status == CONVERGED) & (root < 2 * self.wanted)
        self.last, self.last_root = np.where(kept, distance, self.last), np.where(kept, root, self.last_root)
        self.low, self.high, self.distance = low, high, onward
        return kept
