"""The one solver: it climbs any objective for a whole batch of samples, from given starts or from searched ones."""

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mcgen.base.arrays import LANES, Floats, Integers
from mcgen.compiler.algebra import Expression
from mcgen.compiler.batches import Route, by_sample
from mcgen.compiler.derivatives import derivative
from mcgen.compiler.evaluation import evaluate, hoisted
from mcgen.compiler.primitives import Numeric
from mcgen.fitting.newton import CONVERGED, FLAT, Advance, Point, Race, triangle
from mcgen.fitting.objectives import COUNT, Term
from mcgen.laws.model import coordinate_names

Columns = Sequence[Floats]
MOST_PASSES = 250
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

    def in_use(self, columns: Columns) -> tuple[Self, Columns]:
        """Without the terms that count no row of this batch, and their columns.

        A traced sample has a term for each kind of row that it might hold, and most designs make only some.
        """
        left, terms, used = iter(columns), [], list[Floats]()
        for formula, names in self.terms:
            own = dict(zip(names, left, strict=False))
            if COUNT not in own or own[COUNT].any():
                terms.append((formula, names))
                used += own.values()
        return (replace(self, terms=tuple(terms)), used) if terms else (self, columns)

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
    """The rows of a new `Point` at each of some places, whose coordinates lie along the first axis."""
    rows = np.empty((Point.length(len(at)), *at.shape[1:]))
    for row, values in zip(rows, Point.at(at).rows, strict=True):
        row[:] = values
    return rows


def climb(
    route: Route, objective: Objective, advance: Advance, starts: Floats, *columns: Floats, most: int
) -> Point:
    """Each sample's last point, after at most so many passes. `starts` is `(coordinate, sample)`."""
    route.repeat(objective, advance, states := route.tiles(standing(starts)), columns, most)
    return Point.read(by_sample(states)[:, : starts.shape[1]], len(starts))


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
        objective, used = self.objective.in_use(columns)
        return replace(self, objective=objective)._searched(route, outsets, used)

    def _searched(self, route: Route, outsets: Floats, columns: Columns) -> Floats:
        """Climb from the outsets, and then from the starts of each round of the search."""
        logged, patient = tuple(map(bool, self.ends)), any(map(any, self.closed))
        outsets = self._climbed(route, advance := Advance(logged, patient), outsets.copy(), columns)
        advance = advance if route.compiled or len(logged) > 2 else Race(logged, patient)
        for count, kept in SEARCHES[self.search]:
            status, failures, unit = (outsets[:, k].ravel() for k in (0, -3, -1))
            unsure = (status != CONVERGED) | (self.search != "quick")
            if not (wanted := np.flatnonzero(unsure & (failures > 0) & np.isfinite(unit))).size:
                break
            rows, units = by_sample(outsets), max(each.shape[1] for each in columns)
            kept, at_once = min(kept, max(4, 2**16 // units)), max(1, 2**18 // (kept * units))
            for samples in (wanted[k : k + at_once] for k in range(0, wanted.size, at_once)):
                starts = self._starts(route, columns, samples, count, rows)[..., :kept]
                starts, each = starts.reshape(len(starts), -1), samples.repeat(kept)
                new = route.tiles(np.vstack([standing(starts), starts, rows[-3:, each]]))
                tops = by_sample(self._climbed(route, advance, new, [route.take(c, each) for c in columns]))
                tried = np.dstack([rows[:, samples], tops[:, : each.size].reshape(len(rows), -1, kept)])
                rows[:, samples] = self._best(route, columns, samples, tried)
            outsets = route.tiles(rows)
        return outsets

    def _climbed(self, route: Route, advance: Advance, outsets: Floats, columns: Columns) -> Floats:
        """Climb in place, and mark the climbs that ended on a plateau or on a bound.

        Where an objective has levelled out, rounding can pass for a maximum. The data's unit, if known, shows it.
        """
        route.repeat(self.objective, advance, outsets, columns, MOST_PASSES)
        status, height, _, at, step, _ = point = Point.read(rows := outsets.swapaxes(0, 1), len(self.ends))
        if not ((status == FLAT) | (point.curvatures < _LEVEL)).any():
            return outsets
        way, unit, logged = at - rows[-3 - len(at) : -3], rows[-1], np.reshape(advance.logged, (-1, 1, 1))
        level = (point.curvatures * np.where(logged, 1, 1 + abs(at) + unit) ** 2 < _LEVEL) & (unit > 0)
        status[level.any(axis=0)] = FLAT
        np.copyto(step, level * np.sign(np.where(abs(way) > 1, way, at)), where=level.any(axis=0))
        # A climb that runs only towards bounds that can be taken has converged, if the objective is as high there.
        lower, upper = np.transpose(self.closed)[..., None, None]
        running = (step < -TOWARDS_BOUND) & lower | (step > TOWARDS_BOUND) & upper
        settled = abs(step) < TOWARDS_BOUND * np.where(logged, 1, 1 + abs(at))
        if (ended := (status == FLAT) & running.any(axis=0) & (running | settled).all(axis=0)).any():
            # To first order, a step of 1 in a logarithm reaches the bound. The others follow it there.
            last = np.where(running, at, at + step / abs(step).max(axis=0))
            bound = standing(np.where(running, _AT_BOUND * np.sign(step), last))
            there = route.run(self.objective, bound.swapaxes(0, 1), *columns)[:, 0]
            ended &= np.isfinite(there) & (there > height - 1e-6)
            status[ended], height[ended], at[:, ended] = CONVERGED, there[ended], last[:, ended]
        return outsets

    def _starts(self, route: Route, columns: Columns, samples: Integers, count: int, seen: Floats) -> Floats:
        """Candidates as `(coordinate, sample, start)`, the highest first. A long sample is thinned to score them."""
        power, jitter = (each[:, None, :count] for each in _pattern(len(self.ends)))
        (centre, unit), ends = seen[-2:, samples, None], np.reshape(self.ends, (-1, 1, 1))
        starts = power * np.where(ends == 1, np.log(unit), 1) + jitter
        if 0 in self.ends:  # A parameter without bounds is a location, a logarithm or a rate.
            kinds = [starts, centre + unit * jitter, np.log(unit) + jitter, jitter / unit]
            starts = np.select([ends > 0, power == 1, power == -1, power == -2], kinds, jitter)
        lanes = LANES if route.compiled else 1  # In a kernel, a sample's candidates fill the lanes of a tile.
        copies = [route.take(each[:, :: 1 + each.shape[1] // 256], samples.repeat(lanes)) for each in columns]
        points = starts.swapaxes(0, 1).reshape(samples.size, -1, lanes)
        heights = route.run(Heights(len(starts), self.objective.terms), points, *copies).reshape(1, -1, count)
        best = np.argsort(np.where(heights < np.inf, -heights, np.inf), kind="stable")
        return np.take_along_axis(starts, best, axis=2)

    def _best(self, route: Route, columns: Columns, samples: Integers, tried: Floats) -> Floats:
        """Of `(row, sample, climb)`. One that runs away counts only if it gets clearly higher than any maximum."""
        rank = tried[1] + 1e-5 * (tried[0] == CONVERGED)
        unsound = ~np.isfinite(rank)
        contested = (~unsound & (rank < rank.max(axis=1, keepdims=True) - 1e-6)).any(axis=1, keepdims=True)
        if contested.any():
            # Far out, a formula may cancel to any height. It then does not change as its slopes say.
            own = [route.take(each, samples.repeat(rank.shape[1])) for each in columns]
            point = Point.read(tried.reshape(len(tried), -1), len(self.ends))
            at = point.coordinates
            near = at + np.fmin(_NUDGE, 0.01 / np.sqrt(point.curvatures))
            here, beside = (route.by_sample(self.objective, standing(u), *own) for u in (at, near))
            miss = beside[0] - here[0] - ((near - at) * (here + beside)[1 : len(at) + 1]).sum(axis=0) / 2
            unsound |= contested & ~(abs(miss) < _NUDGE).reshape(rank.shape)
        return tried[:, np.arange(samples.size), np.lexsort((-rank, unsound))[:, 0]]
