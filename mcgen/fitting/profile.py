"""Likelihood limits: the last values of a target that a likelihood ratio test does not reject. They can be traced.

A target's profile is the highest objective at each of its values. The points that reach it form a curve, and a limit
is found by walking along that, until the signed root of the deviance has the value that is wanted.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mcgen.base.arrays import Floats, Integers
from mcgen.compiler.algebra import Expression, variable, where
from mcgen.compiler.batches import Route, by_sample, iterated
from mcgen.compiler.derivatives import derivative
from mcgen.compiler.evaluation import evaluate
from mcgen.compiler.primitives import Numeric
from mcgen.fitting.information import Estimated, normal_score
from mcgen.fitting.newton import solve_linear, triangle
from mcgen.fitting.solution import Solution
from mcgen.fitting.solver import Objective, standing, with_slopes
from mcgen.fitting.targets import Target, equation_of
from mcgen.laws.formulas import POSITION
from mcgen.laws.model import Model, coordinate_names

_WHICH, _MOST_STEPS = "the equation's number", 100
# The first step is Wald's, but moves no logarithm further than this.
_LONGEST_FIRST = 2.0


@functools.lru_cache(maxsize=256)
def _one_of(equations: tuple[Expression, ...]) -> Expression:
    equation = equations[0]
    for k, other in enumerate(equations[1:]):
        equation = where(variable(_WHICH) > k, other, equation)
    return equation


@dataclass(frozen=True)
class Equation:
    """That of any of several targets. The values of the variables `known` say which, so one kernel serves them all.

    `logged` says which coordinates are logarithms or logits.
    """

    logged: tuple[bool, ...]
    formula: Expression
    known: tuple[str, ...]

    @property
    def size(self) -> int:
        return len(self.logged)

    @classmethod
    def of(cls, model: Model, targets: Sequence[Target]) -> tuple["Equation", list[list[Numeric]]]:
        """With those values for each target."""
        equations, known = zip(*(equation_of(target, model) for target in targets), strict=True)
        numbers = {each: float(k) for k, each in enumerate(dict.fromkeys(equations))}
        values = [[*each.values(), numbers[e]] for each, e in zip(known, equations, strict=True)]
        logged = tuple(bool(axis.ends) for axis in model.axes.values())
        return cls(logged, _one_of(tuple(numbers)), (*known[0], _WHICH)), values

    def __call__(self, rows: Numeric) -> list[Numeric]:
        """Its slope in the position; then its value, gradient and Hessian in the coordinates.

        `rows` are the coordinates, the position and the known values.
        """
        values = {
            name: rows[k] for k, name in enumerate((*coordinate_names(self.size), POSITION, *self.known))
        }
        return evaluate([derivative(self.formula, POSITION), *with_slopes(self.formula, self.size)], values)


def limits(
    solution: Solution, targets: Sequence[Target], levels: Sequence[float], points: Numeric = None
) -> list[Numeric]:
    """For each target in turn, its limit at each level. It may be an end of the target's axis.

    `points` has the signed root of the deviance at each limit. By default they are normal scores.
    """
    model, scores = solution.model, [normal_score(p) for p in levels]
    points = scores * len(targets) if points is None else points
    top = solution.inside(max(min(z * z for z in scores), 0.1) / 40)
    (equation, known), outsets, information = Equation.of(model, targets), [], top.point.information
    for k, (target, values) in enumerate(zip(targets, known, strict=True)):
        own = Estimated(top, target)
        way = [each / own.position_se for each in solve_linear(information, own.gradient)[0]]
        rest = top.height, *top.coordinates, own.position, *way, own.position_se, *values
        outsets += [each for j in range(len(levels)) for each in (points[k * len(levels) + j], *rest)]
    objective, columns = Objective.of(top.terms, equation.size)
    axes = [target.axis(model) for target in targets for _ in levels]
    positions = iterated(_Limits(objective, equation, len(axes)), len(axes), outsets, *columns)
    return [axis.value(positions[k]) for k, axis in enumerate(axes)]


def _dot(first: Floats, second: Floats) -> Floats:
    return (first * second).sum(axis=0)


@dataclass
class _Walks:
    """Each is a column of these arrays. A point, a step and a way have the coordinates, and last the position.

    Steps are measured in the coordinates, so it does not matter how crooked the target's own axis is.

    Attributes
    ----------
    wanted, top, centre
        The signed root at the limit; and the objective and the position at the estimate.
    way
        The curve's tangent, over about one standard error.
    """

    number: Integers
    wanted: Floats
    top: Floats
    centre: Floats
    known: Floats
    point: Floats
    step: Floats
    way: Floats
    radius: Floats

    def _newton(self, sums: Floats, equation: Floats, logged: Floats) -> tuple[Floats, Floats, Floats]:
        """At the end of the step: the step up to the curve, whether that is a top, and the tangent for a rise of 1."""
        size = len(logged)
        score, bend = sums[1 : size + 1], sums[size + 1 :]
        slopes, bends = -equation[2 : size + 2] / equation[0], -equation[size + 2 :] / equation[0]
        rise, (i, j) = _dot(slopes, self.way[:-1]), np.transpose(triangle(size))
        pull = _dot(score, self.way[:-1]) / rise
        # The Lagrangian's information. What is added across the curve changes no result, but makes it definite.
        information = bends * pull - bend + 1e4 * (slopes[i] / rise) * (slopes[j] / rise)
        # Next to its bound a parameter hardly matters, and its logarithm would leap while the pull still changes.
        change = abs(self.wanted) / np.sqrt(abs(2 * (self.top - sums[0]))) - 1
        information[i == j] += logged * abs(change * pull * slopes)
        solved, definite = solve_linear(information, [*np.stack([score, slopes / rise], axis=1)])
        up, along = np.swapaxes(solved, 0, 1)
        along = along / _dot(slopes, along)
        return up - along * _dot(slopes, up), definite, along

    def advance(self, sums: Floats, equation: Floats, logged: Floats) -> Floats:
        """Take each step or shorten it, given the objective and the equation there, with their slopes.

        Returns the limit's position, or NaN for a walk that goes on. A limit is left open where the profile levels
        out, or cannot be followed, as at the limits of a formula.
        """
        size, here, miss = len(logged), self.point + self.step, equation[1] / equation[0]
        here[-1] -= miss
        (up, definite, along), score = self._newton(sums, equation, logged), sums[1 : size + 1]
        deviance, gain, fall = 2 * (self.top - sums[0]), _dot(score, up), -_dot(score, along)
        # Newton's method on the signed root, which is nearly straight. Far from the curve, that is not yet known.
        root, travelled = np.sqrt(abs(deviance - gain)), here[-1] - self.centre
        short, se = self.wanted - np.sign(fall) * root, root / abs(fall)
        onward = short * se / (1 + gain**2)
        parts = np.vstack([up, np.zeros(se.size)]), np.vstack([onward * along, onward])

        weights = np.maximum(abs(sums[size + 1 :][np.equal(*np.transpose(triangle(size)))]), logged / 2)
        tried, *lengths = (np.sqrt(_dot(weights, each[:-1] ** 2)) for each in (self.step, *parts))
        sound = np.isfinite(sum(lengths)) & (deviance < (2 * abs(self.wanted) + 1) ** 2)
        sound &= abs(miss) < 30 * abs(travelled + miss)
        # Steps that turn back grow shorter. So a walk comes to rest where the target itself is at its extreme.
        turned = _dot(weights, (sum(parts) * self.step)[:-1]) < 0
        radius = np.where(turned, tried / 2, np.maximum(self.radius, 2 * tried))
        self.radius = np.where(sound, radius, self.radius / 3)

        met = (abs(short) + abs(miss / se) < 1e-3) & (gain < np.where(definite, 1e-5, 1e-10))
        rests, on_curve = self.radius < 1e-7, sound & (gain < 1e-3)
        # A long step that leaves the target as it was leads towards a parameter's bound.
        held_back = (tried > 1) & (abs(here[-1] - self.point[-1]) < 1e-7 * abs(travelled))
        level = on_curve & (self.radius >= 1) & (onward / travelled > 300)
        tangent = np.vstack([along, np.ones(se.size)]) * np.minimum(se, abs(travelled))
        self.point, self.way = np.where(sound, here, self.point), np.where(sound, tangent, self.way)
        step = sum(each * np.minimum(1, self.radius / k) for each, k in zip(parts, lengths, strict=True))
        self.step = np.where(sound, step, self.step / 3)
        endings = sound & met, on_curve & (rests | held_back), level | rests
        return np.select(endings, [here[-1] + onward, here[-1], self.wanted * np.inf], np.nan)


@dataclass(frozen=True)
class _Limits:
    """An `Iteration` that finds the positions of so many limits, each in a lane of its own."""

    objective: Objective
    equation: Equation
    count: int

    def __call__(self, route: Route, outsets: Floats, *columns: Floats) -> Floats:
        rows, size, logged = by_sample(outsets), self.equation.size, np.array(self.equation.logged)[:, None]
        lanes = np.hstack(np.split(rows, self.count))
        (wanted, top), point, way, known = np.split(lanes, [2, 3 + size, 4 + 2 * size])
        wanted = np.copysign(np.maximum(abs(wanted), 1e-3), wanted)  # At the very top, a root has no slope.
        step = wanted * way / np.maximum(1, abs(wanted * way[:-1] * logged).max(axis=0) / _LONGEST_FIRST)
        numbers, radius = np.arange(top.size), np.ones(top.size)
        walks = _Walks(numbers, wanted, top, point[-1], known, point, step, way, radius)
        going, (objective, used) = np.isfinite(top + step.sum(axis=0)), self.objective.in_use(columns)
        found = np.where(going, wanted * np.inf, np.nan)
        for _ in range(_MOST_STEPS):
            if not going.any():
                break
            walks = _Walks(*(each[..., going] for each in vars(walks).values()))
            here, samples = walks.point + walks.step, walks.number % rows.shape[1]
            own = (route.take(each, samples) for each in used)
            sums = route.by_sample(objective, standing(here[:-1]), *own)
            ends = walks.advance(sums, route.by_sample(self.equation, np.vstack([here, walks.known])), logged)
            going = np.isnan(ends)
            found[walks.number[~going]] = ends[~going]
        return route.tiles(found.reshape(self.count, -1))
