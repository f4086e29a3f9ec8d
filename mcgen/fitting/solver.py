"""The one solver: it climbs any objective for a whole batch of samples, from given starts or from searched ones."""

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mcgen.base.arrays import LANES, Floats, Integers
from mcgen.compiler.algebra import Expression, apply, variable
from mcgen.compiler.batches import Route, by_sample
from mcgen.compiler.derivatives import derivative
from mcgen.compiler.evaluation import ABSCISSA, evaluate
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing.graph import topological_order
from mcgen.fitting.newton import CLIMBING, CONVERGED, FLAT, STALLED, Advance, Point, triangle
from mcgen.fitting.objectives import Term
from mcgen.laws.model import coordinate_names

_MOST_PASSES = 250
_LEVEL, _NUDGE = 1e-9, 3e-5
# A logarithm that runs away takes steps of 1, or of 1/2 where the slope vanishes in the limit.
_SHORTEST, _RUNNING, _MOST_RESUMPTIONS = 1e-4, 0.45, 5
# A coordinate that still takes a longer step than the first is on its way to a bound; at the second, it is there.
TOWARDS_BOUND, _AT_BOUND = 0.01, 800.0
# How many starts a search scores, and from how many of the best it climbs.
Round = tuple[int, int]
QUICK, BROAD, THOROUGH = (16, 1), (64, 6), (512, 32)
_DEAR = {"log", "log1p", "exp", "expm1", "reciprocal", "sqrt"}


@functools.lru_cache(maxsize=512)
def _hoisted(formula: Expression) -> tuple[Expression, dict[str, Expression]]:
    """The formula with a variable for each dear part that no coordinate enters, such as log x; and those parts."""
    new: dict[Expression, Expression] = {}
    parts: dict[str, Expression] = {}
    for e in topological_order([formula]):
        if e.op in _DEAR and not any(
            v.startswith("coordinate ") or v == ABSCISSA.detail for v in e.variables
        ):
            name = f"part {e.digest.hex()[:12]}"
            new[e], parts[name] = variable(name, e.sign), e
        else:
            new[e] = apply(e.op, *map(new.__getitem__, e.operands)) if e.operands else e
    return new[formula], parts


@dataclass(frozen=True)
class Objective:
    """Formulas in `size` coordinates, each with the names of its columns. A call is one pass over a sample."""

    size: int
    terms: tuple[tuple[Expression, tuple[str, ...]], ...]

    @classmethod
    def of(cls, terms: Sequence[Term], size: int) -> tuple["Objective", list[Numeric]]:
        """With the values of all its columns."""
        formulas, columns = [], []
        for term in terms:
            formula, parts = _hoisted(term.formula)
            names = sorted(formula.variables & {*term.columns, *parts})
            units = np.ones(max(map(np.size, term.columns.values())))
            found = evaluate([parts.get(name) or variable(name) for name in names], term.columns)
            if all(np.size(each) < units.size for each in found):
                names, found = [*names, "the units"], [*found, units]
            formulas.append((formula, tuple(names)))
            columns += found
        return cls(size, tuple(formulas)), columns

    def __call__(self, rows: Numeric, *columns: Numeric) -> list[Numeric]:
        """The height, the score and the Hessian's triangle, at the end of a point's step."""
        point, names, left = Point.read(rows, self.size), coordinate_names(self.size), iter(columns)
        trial = {name: at + s for name, at, s in zip(names, point.coordinates, point.step, strict=True)}
        sums = []
        for formula, own in self.terms:
            values = trial | dict(zip(own, left, strict=False))
            shape = np.broadcast_shapes(*(each.shape for each in values.values()))
            score = [derivative(formula, name) for name in names]
            hessian = [derivative(score[i], names[j]) for i, j in triangle(self.size)]
            found = evaluate([formula, *score, *hessian], values)
            sums.append([(e if e.shape == shape else np.broadcast_to(e, shape)).sum(0) for e in found])
        return [sum(parts[1:], parts[0]) for parts in zip(*sums, strict=True)]


def _starting_rows(starts: Floats) -> Floats:
    rows = np.array(Point.at([0.0] * len(starts)).rows)[:, None].repeat(starts.shape[1], axis=1)
    rows[0] = np.where(np.isfinite(starts).all(axis=0), CLIMBING, STALLED)
    Point.read(rows, len(starts)).coordinates[:] = starts
    return rows


def _curvatures(point: Point) -> Floats:
    pairs = triangle(len(point.coordinates))
    return np.abs([each for each, (i, j) in zip(point.information, pairs, strict=True) if i == j])


def climb(
    route: Route,
    objective: Objective,
    logged: tuple[bool, ...],
    columns: Sequence[Floats],
    starts: Floats,
    passes: int = _MOST_PASSES,
) -> Floats:
    """The rows of each sample's last `Point`, as `(row, sample)`. `starts` is `(coordinate, sample)`."""
    rows = _starting_rows(starts)
    route.repeat(objective, Advance(logged), rows, columns, passes)
    return rows


@functools.cache
def _pattern(size: int) -> tuple[Floats, Floats]:
    """For each start and coordinate, the power of the data's unit that the parameter is given, and a jitter.

    Where every shape is 1, each parameter of a law is a time, a rate or a pure number. Those starts come first.
    """
    first = itertools.product(*[(0, 1, -1) if k < 8 else (0,) for k in range(size)])
    plain = sorted(first, key=lambda each: sum(map(abs, each)))[:20]
    steps = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53] * size)[: 2 * size]
    # Weyl's sequence fills a cube evenly.
    even = np.outer(np.arange(1, THOROUGH[0] - len(plain) + 1), steps) % 1
    powers = np.array([-2, -1, -1, -1, 0, 0, 0, 0, 1, 1, 1, 0.5, -0.5])[(13 * even[:, :size]).astype(int)]
    jitter = 0.8 * np.log(even[:, size:] / (1 - even[:, size:]))
    return np.concatenate([plain, powers]).T, np.concatenate([np.zeros((len(plain), size)), jitter]).T


@dataclass(frozen=True)
class Solver:
    """An `Iteration` on a start, the data's centre, unit and number of failures, and the objective's columns.

    It gives the rows of the last `Point`, each coordinate's way from where that climb started, and that number
    again. A sample without a failure is left alone.

    Attributes
    ----------
    ends
        How many ends each coordinate's axis has.
    closed
        For each coordinate, whether its parameter can take its lower bound, and its upper.
    rounds
        The searches that follow each other while a sample has no maximum. A first one that is not quick is always made.
    """

    objective: Objective
    ends: tuple[int, ...]
    closed: tuple[tuple[bool, ...], ...]
    rounds: tuple[Round, ...] = ()

    @property
    def length(self) -> int:
        return Point.length(len(self.ends)) + len(self.ends) + 1

    def climb(self, route: Route, columns: Sequence[Floats], starts: Floats, unit: Floats) -> Floats:
        """Climb from each start, and mark the climbs that ended on a plateau or on a bound.

        Where an objective has levelled out, rounding can pass for a maximum. The data's unit, if known, shows it.
        """
        logged = np.array(self.ends, bool)
        point = self._resumed(
            functools.partial(climb, route, self.objective, tuple(logged.tolist()), columns), starts
        )
        at, way = point.coordinates, point.coordinates - starts
        level = (_curvatures(point) * np.where(logged[:, None], 1, 1 + abs(at) + unit) ** 2 < _LEVEL) & (
            unit > 0
        )
        if level.any():
            flat, onward = level.any(axis=0), level * np.sign(np.where(abs(way) > 1, way, at))
            point = point._replace(
                status=np.where(flat, FLAT, point.status), step=np.where(flat, onward, point.step)
            )
        if any(map(any, self.closed)):
            point = self._on_bounds(route, columns, point)
        return np.array([*point.rows, *way])

    def _resumed(self, climb_from: Callable[[Floats], Floats], starts: Floats) -> Point:
        """Go on with the climbs that seemed to run away, but by short steps. Near a bound, a top is very flat."""
        rows = climb_from(starts)
        for _ in range(_MOST_RESUMPTIONS if any(map(any, self.closed)) else 0):
            point = Point.read(rows, len(starts))
            length = np.abs(point.step).max(axis=0)
            slow = (point.status == FLAT) & (length > _SHORTEST) & (length < _RUNNING)
            if not slow.any():
                break
            again = climb_from(np.where(slow, np.add(point.coordinates, point.step), np.nan))
            rows = np.where(slow & np.isin(again[0], (CONVERGED, FLAT)), again, rows)
        return Point.read(rows, len(starts))

    def _on_bounds(self, route: Route, columns: Sequence[Floats], point: Point) -> Point:
        """A climb that runs only towards bounds that can be taken has converged, if the objective is as high there."""
        at, step, closed = np.array(point.coordinates), np.array(point.step), np.array(self.closed)
        running = (abs(step) > TOWARDS_BOUND) & np.where(step < 0, closed[:, :1], closed[:, 1:])
        settled = abs(step) < TOWARDS_BOUND * np.where(np.array(self.ends)[:, None], 1, 1 + abs(at))
        found = (point.status == FLAT) & running.any(axis=0) & (running | settled).all(axis=0)
        if not found.any():
            return point
        # To first order, a step of 1 in a logarithm reaches the bound. The others follow it there.
        last = np.where(running, at, at + step / abs(step).max(axis=0))
        bound = route.tiles(_starting_rows(np.where(running, _AT_BOUND * np.sign(step), last)))
        height = by_sample(route.run(self.objective, bound, *columns))[0, : found.size]
        found &= np.isfinite(height) & (height > point.height - 1e-6)
        return point._replace(
            status=np.where(found, CONVERGED, point.status),
            height=np.where(found, height, point.height),
            coordinates=list(np.where(found, last, at)),
        )

    def _starts(self, count: int, centre: Floats, unit: Floats) -> Floats:
        """`(coordinate, sample, start)`. A parameter without bounds is a location, a logarithm or a rate."""
        powers, jitter = (each[:, None, :count] for each in _pattern(len(self.ends)))
        centre, unit, ends = centre[:, None], unit[:, None], np.reshape(self.ends, (-1, 1, 1))
        free = np.select(
            [powers == 1, powers == -1, powers == -2],
            [centre + unit * jitter, np.log(unit) + jitter, jitter / unit],
            jitter,
        )
        return np.select([ends == 0, ends == 1], [free, powers * np.log(unit) + jitter], powers + jitter)

    def _heights(self, route: Route, columns: Sequence[Floats], samples: Integers, starts: Floats) -> Floats:
        """`(sample, start)`. A few samples are copied to fill the lanes, and a long one is thinned."""
        size, _, count = starts.shape
        copies, heights = count if samples.size < LANES else 1, []
        copied = [
            route.take(each[:, :: 1 + each.shape[1] // 256], samples.repeat(copies)) for each in columns
        ]
        for part in np.split(starts, count // copies, axis=2):
            points = route.tiles(_starting_rows(part.reshape(size, -1)))
            sums = by_sample(route.run(self.objective, points, *copied))[:, : part[0].size]
            heights.append(np.where(np.isfinite(sums).all(axis=0), sums[0], -np.inf).reshape(-1, copies))
        return np.hstack(heights)

    def _is_rounding(self, route: Route, columns: Sequence[Floats], point: Point) -> NDArray[np.bool_]:
        """Far out, a formula may cancel to any height. It then does not change as its slopes say."""
        at, nudge = np.array(point.coordinates), np.fmin(_NUDGE, 0.01 / np.sqrt(_curvatures(point)))
        here, beside = (
            by_sample(route.run(self.objective, route.tiles(_starting_rows(each)), *columns))[
                :, : at.shape[1]
            ]
            for each in (at, at + nudge)
        )
        miss = beside[0] - here[0] - ((at + nudge - at) * (here + beside)[1 : len(at) + 1]).sum(axis=0) / 2
        return ~(abs(miss) < _NUDGE)

    def _best(self, route: Route, columns: Sequence[Floats], samples: Integers, tried: Floats) -> Floats:
        """Of `(row, sample, climb)`. One that runs away counts only if it gets clearly higher than any maximum."""
        rank = tried[1] + 1e-5 * (tried[0] == CONVERGED)
        if (np.isfinite(rank).sum(axis=1) > 1).any():
            own = [route.take(each, samples.repeat(rank.shape[1])) for each in columns]
            point = Point.read(tried.reshape(len(tried), -1), len(self.ends))
            sound = np.where(self._is_rounding(route, own, point).reshape(rank.shape), -np.inf, rank)
            rank = np.where(np.isfinite(sound).any(axis=1, keepdims=True), sound, rank)
        return tried[:, np.arange(samples.size), rank.argmax(axis=1)]

    def _search(
        self,
        route: Route,
        columns: Sequence[Floats],
        samples: Integers,
        starts: Floats,
        kept: int,
        unit: Floats,
    ) -> Floats:
        """Climb from the highest starts. Returns `(row, sample, climb)`."""
        best = np.argsort(-self._heights(route, columns, samples, starts), kind="stable")[:, :kept]
        chosen = np.take_along_axis(starts, best[None], axis=2).reshape(len(starts), -1)
        found = self.climb(
            route, [route.take(each, samples.repeat(kept)) for each in columns], chosen, unit.repeat(kept)
        )
        return found.reshape(len(found), -1, kept)

    def __call__(self, route: Route, start: Floats, measures: Floats, *columns: Floats) -> Floats:
        centre, unit, failures = by_sample(measures)
        unit = np.where(failures > 0, unit, np.nan)
        found = self.climb(route, columns, np.where(failures > 0, by_sample(start), np.nan), unit)
        units = max(each.shape[1] for each in columns)
        for count, kept in self.rounds:
            wanted = np.flatnonzero(((found[0] != CONVERGED) | (self.rounds[0] != QUICK)) & np.isfinite(unit))
            kept, at_once = min(kept, max(4, 2**16 // units)), max(1, 2**18 // (kept * units))
            for samples in (wanted[k : k + at_once] for k in range(0, wanted.size, at_once)):
                starts = self._starts(count, centre[samples], unit[samples])
                tried = np.dstack(
                    [found[:, samples], self._search(route, columns, samples, starts, kept, unit[samples])]
                )
                found[:, samples] = self._best(route, columns, samples, tried)
        return route.tiles(np.vstack([found, failures]))
