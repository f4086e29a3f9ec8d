"""The one solver: it climbs any objective for a whole batch of samples, from given starts or from searched ones."""

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mcgen.base.arrays import LANES, Floats, Integers
from mcgen.compiler.algebra import Expression
from mcgen.compiler.batches import Route, by_sample
from mcgen.compiler.derivatives import derivative
from mcgen.compiler.evaluation import evaluate, hoisted
from mcgen.compiler.primitives import Numeric
from mcgen.fitting.newton import CONVERGED, FLAT, Advance, Point, triangle
from mcgen.fitting.objectives import Term
from mcgen.laws.model import coordinate_names

_MOST_PASSES = 250
_LEVEL, _NUDGE = 1e-9, 3e-5
# A coordinate that still takes a longer step than the first is on its way to a bound; at the second, it is there.
TOWARDS_BOUND, _AT_BOUND = 0.01, 800.0
# By the name of a search, its rounds: how many starts each scores, and from how many of the best it climbs.
# A quick search goes on to other starts only while there is no maximum. The last two always try theirs.
SEARCHES = {"": (), "quick": ((16, 1), (512, 32)), "broad": ((64, 6),), "thorough": ((512, 32),)}
_MOST_STARTS = 512


@functools.lru_cache(maxsize=512)
def with_slopes(formula: Expression, size: int) -> tuple[Expression, ...]:
    names = coordinate_names(size)
    score = [derivative(formula, name, False) for name in names]
    return formula, *score, *(derivative(score[i], names[j], False) for i, j in triangle(size))


@dataclass(frozen=True)
class Objective:
    """Formulas in `size` coordinates, each with the names of its columns. A call is one pass over a sample."""

    size: int
    terms: tuple[tuple[Expression, tuple[str, ...]], ...]

    @classmethod
    def of(cls, terms: Sequence[Term], size: int) -> tuple[Self, list[Numeric]]:
        """With the values of all its columns. What no coordinate enters, such as log x, is computed here, once."""
        formulas, columns = [], []
        for term in terms:
            formula, parts = hoisted(term.formula, frozenset(term.columns))
            found = evaluate(tuple(parts.values()), term.columns)
            if all(each.size == 1 for each in found):
                formula = formula * max(map(np.size, term.columns.values()), default=1)
            formulas.append((formula, tuple(parts)))
            columns += [each if each.ndim else each[None] for each in found]
        return cls(size, tuple(formulas)), columns

    def _sums(
        self, parts: Callable[[Expression], Sequence[Expression]], at: Sequence[Numeric], *columns: Numeric
    ) -> list[Numeric]:
        """Some parts of each formula, summed over the rows and the terms. The rows lie along a first axis."""
        point, left, sums = dict(zip(coordinate_names(self.size), at, strict=True)), iter(columns), []
        for formula, names in self.terms:
            own = dict(zip(names, left, strict=False))
            rows = max(map(len, own.values()), default=1)
            found = evaluate(parts(formula), point | own)
            sums.append([e.sum(0) * (rows // len(e)) if e.ndim > at[0].ndim else e * rows for e in found])
        return [sum(each[1:], each[0]) for each in zip(*sums, strict=True)]

    def __call__(self, rows: Numeric, *columns: Numeric) -> Numeric:
        """The height, the score and the Hessian's triangle, at the end of a point's step."""
        at = Point.read(rows, self.size).ahead
        return self._sums(lambda formula: with_slopes(formula, self.size), at, *columns)


class Heights(Objective):
    """The height alone, at many points. A call takes the vectors of their coordinates end to end."""

    def at(self, coordinates: Sequence[Numeric], *columns: Numeric) -> Numeric:
        return self._sums(lambda formula: [formula], coordinates, *(each[:, None] for each in columns))[0]

    def __call__(self, points: Numeric, *columns: Numeric) -> Numeric:
        count = len(points) // self.size
        return self.at([points[k * count : (k + 1) * count] for k in range(self.size)], *columns)


def standing(at: Floats) -> Floats:
    """The rows of a new `Point` at each of the coordinates `(coordinate, sample)`."""
    rows = np.empty((Point.length(len(at)), at.shape[1]))
    for row, values in zip(rows, Point.at(at).rows, strict=True):
        row[:] = values
    return rows


def climb(
    route: Route,
    objective: Objective,
    logged: tuple[bool, ...],
    columns: Sequence[Floats],
    starts: Floats,
    passes: int = _MOST_PASSES,
    patient: bool = False,
) -> Floats:
    """The rows of each sample's last `Point`, as `(row, sample)`. `starts` is `(coordinate, sample)`."""
    route.repeat(
        objective, Advance(logged, patient), states := route.tiles(standing(starts)), columns, passes
    )
    return by_sample(states)[:, : starts.shape[1]]


@functools.cache
def _pattern(size: int) -> tuple[Floats, Floats]:
    """For each coordinate and start, the power of the data's unit that the parameter is given, and a jitter.

    Where every shape is 1, each parameter of a law is a time, a rate or a pure number. Those starts come first.
    """
    first = itertools.product(*[(0, 1, -1) if k < 8 else (0,) for k in range(size)])
    plain = sorted(first, key=lambda each: sum(map(abs, each)))[:20]
    steps = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53] * size)[: 2 * size]
    # Weyl's sequence fills a cube evenly.
    even = np.outer(np.arange(1, _MOST_STARTS - len(plain) + 1), steps) % 1
    powers = np.array([-2, -1, -1, -1, 0, 0, 0, 0, 1, 1, 1, 0.5, -0.5])[(13 * even[:, :size]).astype(int)]
    jitter = 0.8 * np.log(even[:, size:] / (1 - even[:, size:]))
    return np.concatenate([plain, powers]).T, np.concatenate([np.zeros((len(plain), size)), jitter]).T


@dataclass(frozen=True)
class Solver:
    """An `Iteration` on a sample's outset and the objective's columns, which gives the outset with the best point.

    An outset has the rows of a `Point`, its climb's start, the number of failures, and the data's centre and unit.

    Attributes
    ----------
    ends
        How many ends each coordinate's axis has.
    closed
        For each coordinate, whether its parameter can take its lower bound, and its upper.
    """

    objective: Objective
    ends: tuple[int, ...]
    closed: tuple[tuple[bool, ...], ...]
    search: str = ""

    def __call__(self, route: Route, outsets: Floats, *columns: Floats) -> Floats:
        size, length = len(self.ends), Point.length(len(self.ends))
        advance = Advance(tuple(map(bool, self.ends)), any(map(any, self.closed)))
        route.repeat(self.objective, advance, states := outsets[:, :length].copy(), columns, _MOST_PASSES)
        outsets = np.concatenate([states, outsets[:, length:]], axis=1)
        point = Point.read(states.swapaxes(0, 1), size)
        if self.search in ("", "quick") and ((point.status == CONVERGED) & (point.curvatures > _LEVEL)).all():
            return outsets
        rows, units = by_sample(outsets), max(each.shape[1] for each in columns)
        found, (failures, centre, unit) = rows[:-3], rows[-3:]
        unit = np.where(failures > 0, unit, np.nan)
        found[:length] = self._judged(route, columns, found[:length], found[length:], unit)
        for count, kept in SEARCHES[self.search]:
            wanted = np.flatnonzero(((found[0] != CONVERGED) | (self.search != "quick")) & np.isfinite(unit))
            kept, at_once = min(kept, max(4, 2**16 // units)), max(1, 2**18 // (kept * units))
            for samples in (wanted[k : k + at_once] for k in range(0, wanted.size, at_once)):
                starts = self._starts(count, centre[samples], unit[samples])
                best = np.argsort(-self._heights(route, columns, samples, starts), kind="stable")[:, :kept]
                starts = np.take_along_axis(starts, best[None], axis=2).reshape(size, -1)
                own = [route.take(each, samples.repeat(kept)) for each in columns]
                tops = climb(route, self.objective, advance.logged, own, starts, patient=advance.patient)
                tops = np.vstack([self._judged(route, own, tops, starts, unit[samples].repeat(kept)), starts])
                tried = np.dstack([found[:, samples], tops.reshape(len(tops), -1, kept)])
                found[:, samples] = self._best(route, columns, samples, tried)
        return route.tiles(rows)

    def _judged(
        self, route: Route, columns: Sequence[Floats], rows: Floats, starts: Floats, unit: Floats
    ) -> list[Floats]:
        """The rows of some points, with those marked that ended on a plateau or on a bound.

        Where an objective has levelled out, rounding can pass for a maximum. The data's unit, if known, shows it.
        """
        point = Point.read(rows, len(self.ends))
        at, way, logged = point.coordinates, point.coordinates - starts, np.array(self.ends, bool)[:, None]
        level = (point.curvatures * np.where(logged, 1, 1 + abs(at) + unit) ** 2 < _LEVEL) & (unit > 0)
        status = np.where(level.any(axis=0), FLAT, point.status)
        step = np.where(level.any(axis=0), level * np.sign(np.where(abs(way) > 1, way, at)), point.step)
        # A climb that runs only towards bounds that can be taken has converged, if the objective is as high there.
        closed, height = np.array(self.closed), point.height
        running = (abs(step) > TOWARDS_BOUND) & np.where(step < 0, closed[:, :1], closed[:, 1:])
        settled = abs(step) < TOWARDS_BOUND * np.where(logged, 1, 1 + abs(at))
        if (ended := (status == FLAT) & running.any(axis=0) & (running | settled).all(axis=0)).any():
            # To first order, a step of 1 in a logarithm reaches the bound. The others follow it there.
            last = np.where(running, at, at + step / abs(step).max(axis=0))
            bound = standing(np.where(running, _AT_BOUND * np.sign(step), last))
            there = route.by_sample(self.objective, bound, *columns)[0]
            ended &= np.isfinite(there) & (there > height - 1e-6)
            status, height, at = (
                np.where(ended, *each) for each in [(CONVERGED, status), (there, height), (last, at)]
            )
        return Point(status, height, point.radius, at, step, point.information).rows

    def _starts(self, count: int, centre: Floats, unit: Floats) -> Floats:
        """`(coordinate, sample, start)`. A parameter without bounds is a location, a logarithm or a rate."""
        starts, centre, unit = [], centre[:, None], unit[:, None]
        for ends, power, jitter in zip(
            self.ends, *(each[:, :count] for each in _pattern(len(self.ends))), strict=True
        ):
            if ends:
                starts.append(power * (np.log(unit) if ends == 1 else np.ones_like(unit)) + jitter)
            else:
                kinds = [centre + unit * jitter, np.log(unit) + jitter, jitter / unit]
                starts.append(np.select([power == 1, power == -1, power == -2], kinds, jitter))
        return np.array(starts)

    def _heights(self, route: Route, columns: Sequence[Floats], samples: Integers, starts: Floats) -> Floats:
        """`(sample, start)`. In a kernel, a sample's starts fill the lanes of a tile. A long sample is thinned."""
        lanes = LANES if route.compiled else 1
        copies = [route.take(each[:, :: 1 + each.shape[1] // 256], samples.repeat(lanes)) for each in columns]
        points = starts.swapaxes(0, 1).reshape(samples.size, -1, lanes)
        heights = route.run(Heights(len(starts), self.objective.terms), points, *copies)
        return np.where(np.isfinite(heights), heights, -np.inf).reshape(samples.size, -1)

    def _is_rounding(self, route: Route, columns: Sequence[Floats], point: Point) -> NDArray[np.bool_]:
        """Far out, a formula may cancel to any height. It then does not change as its slopes say."""
        at, nudge = point.coordinates, np.fmin(_NUDGE, 0.01 / np.sqrt(point.curvatures))
        here, beside = (route.by_sample(self.objective, standing(u), *columns) for u in (at, at + nudge))
        miss = beside[0] - here[0] - ((at + nudge - at) * (here + beside)[1 : len(at) + 1]).sum(axis=0) / 2
        return ~(abs(miss) < _NUDGE)

    def _best(self, route: Route, columns: Sequence[Floats], samples: Integers, tried: Floats) -> Floats:
        """Of `(row, sample, climb)`. One that runs away counts only if it gets clearly higher than any maximum."""
        rank = tried[1] + 1e-5 * (tried[0] == CONVERGED)
        contested = (np.isfinite(rank) & (rank < rank.max(axis=1, keepdims=True) - 1e-6)).any(axis=1)
        if contested.any():
            own = [route.take(each, samples[contested].repeat(rank.shape[1])) for each in columns]
            point = Point.read(tried[:, contested].reshape(len(tried), -1), len(self.ends))
            sound = np.where(
                self._is_rounding(route, own, point).reshape(-1, rank.shape[1]), -np.inf, rank[contested]
            )
            rank[contested] = np.where(np.isfinite(sound).any(axis=1, keepdims=True), sound, rank[contested])
        return tried[:, np.arange(samples.size), rank.argmax(axis=1)]
