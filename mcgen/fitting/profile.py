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

_SLACK, _SHIFT, _WHICH = "the slack", "the shift", "the equation's number"
# A penalty holds the target to within a share of its standard error. It starts loose, since Newton's steps
# crawl along a stiff and curved valley, and tightens as the end comes near.
_LOOSEST, _TIGHTEST = 0.1, 0.01
# An end is that of the axis if the profile is still high after this many standard errors, and as many powers of e.
_FARTHEST = 50.0
_MOST_STEPS, _MOST_PASSES, _MOST_FAILURES = 60, 30, 12


def _outset(estimated: Estimated, z: float) -> list[Numeric]:
    """Where the search for one end begins, and how the coordinates move with it."""
    solution, se, side = estimated.solution, estimated.position_se, np.sign(z)
    logged = estimated.target.axis(solution.model).ends
    farthest = _FARTHEST * (np.maximum(1, 1 / se) if logged else 1e6)
    spread = abs((np.minimum(se, 0.3) if logged else se) * estimated.slopes[-1])
    way = [side * each / se for each in solve_linear(solution.point.information, estimated.gradient)[0]]
    return [
        solution.height,
        estimated.position,
        side * se,
        spread,
        abs(z),
        farthest,
        *solution.coordinates,
        *way,
    ]


def limits(solution: Solution, targets: Sequence[Target], levels: Sequence[float]) -> list[Numeric]:
    """For each target in turn, its limit at each level. It may be an end of the target's axis."""
    points, model = [normal_score(p) for p in levels], solution.model
    top = solution.inside(min(z * z for z in points) / 40)
    equations, known = zip(*(equation_of(target, model) for target in targets), strict=True)
    equation, *others = distinct = list(dict.fromkeys(equations))
    for k, other in enumerate(others):
        equation = where(variable(_WHICH) > k, other, equation)
    estimates, outsets = [Estimated(top, target) for target in targets], []
    for each, own, values in zip(estimates, equations, known, strict=True):
        for z in points:
            outsets += [*_outset(each, z), *values.values(), float(distinct.index(own))]
    objective, columns = Objective.of(top.terms, len(model.axes))
    logged = tuple(bool(axis.ends) for axis in model.axes.values())
    ends = _ProfileEnds(objective, logged, equation, (*known[0], _WHICH))
    distances = iterated(ends, len(targets) * len(points), outsets, *columns)
    return [
        each.moved(distances[k * len(points) + j])
        for k, each in enumerate(estimates)
        for j in range(len(points))
    ]


@dataclass(frozen=True)
class _ProfileEnds:
    """An `Iteration` that finds how far from the estimate, on its target's axis, each of several limits lies.

    The target is held by a penalty on its equation, so it need be no parameter. The penalty's pull is then the
    profile's slope, and Newton's method runs on the root of the deviance, which is nearly straight. The penalty is
    shifted by the pull that is expected, as in the method of multipliers.
    """

    objective: Objective
    logged: tuple[bool, ...]
    equation: Expression
    known: tuple[str, ...]

    def __call__(self, route: Route, outsets: Floats, *columns: Floats) -> Floats:
        """Each end takes a lane, so on plain data all cost little more than one."""
        rows = by_sample(outsets)
        ends = rows.reshape(-1, 6 + 2 * len(self.logged) + len(self.known), rows.shape[1])
        samples = np.tile(np.arange(rows.shape[1]), len(ends))
        found = self._distances(route, np.hstack(list(ends)), [route.take(each, samples) for each in columns])
        return route.tiles(found.reshape(len(ends), -1))

    def _distances(self, route: Route, outsets: Floats, columns: Sequence[Floats]) -> Floats:
        size = len(self.logged)
        top, start, way, values = np.split(outsets, [6, 6 + size, 6 + 2 * size])
        height, centre, se, spread, wanted, farthest = top
        known, slack = dict(zip(self.known, values, strict=True)), _LOOSEST * spread
        columns = [*(route.tiles(each[None]) for each in values), *columns]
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
            here = known | named(point.coordinates, position)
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
