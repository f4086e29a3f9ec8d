"""One step of the damped Newton method, in plain NumPy on one sample's numbers, so that it can be compiled."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.compiler.primitives import Numeric, choose

CLIMBING, CONVERGED, FLAT, STALLED = 0.0, 1.0, 2.0, 3.0
# Newton's method squares the error, so after a last step this short about 1e-8 is left.
_LAST_STEP, _LAST_GAIN = 1e-4, 1e-7
# A parameter runs away if a step this long, or one as long as the last, gains next to nothing.
_LONG_STEP = 0.1
# A logarithm that runs away takes steps of 1, or of 1/2 where the slope vanishes in the limit.
_RUNNING = 0.45
_FIRST_RADIUS = 1.5


class Point(NamedTuple):
    """Where a climb stands, and the step that it is about to try. `information` is minus the Hessian's `triangle`."""

    status: Numeric
    height: Numeric
    radius: Numeric
    coordinates: Numeric
    step: Numeric
    information: Numeric

    @classmethod
    def at(cls, coordinates: Numeric) -> "Point":
        """A new one, which is given up at once if it has no place."""
        size, status = len(coordinates), choose(np.isfinite(sum(coordinates)), CLIMBING, STALLED)
        return cls(status, -np.inf, _FIRST_RADIUS, coordinates, [0.0] * size, [np.nan] * len(triangle(size)))

    @classmethod
    def read(cls, rows: Numeric, size: int) -> "Point":
        a, b = 3 + size, 3 + 2 * size
        return cls(rows[0], rows[1], rows[2], rows[3:a], rows[a:b], rows[b : cls.length(size)])

    @staticmethod
    def length(size: int) -> int:
        return 3 + 2 * size + len(triangle(size))

    @property
    def rows(self) -> list[Numeric]:
        return [self.status, self.height, self.radius, *self.coordinates, *self.step, *self.information]

    @property
    def ahead(self) -> list[Numeric]:
        """The coordinates at the end of its step."""
        return [at + step for at, step in zip(self.coordinates, self.step, strict=True)]

    @property
    def curvatures(self) -> Floats:
        """Of plain points: the size of the information's diagonal."""
        return abs(self.information[[k for k, (i, j) in enumerate(triangle(len(self.step))) if i == j]])


@functools.cache
def triangle(size: int) -> list[tuple[int, int]]:
    return list(itertools.combinations_with_replacement(range(size), 2))


def solve_linear(information: Sequence[Numeric], vector: Sequence[Numeric]) -> tuple[list[Numeric], Numeric]:
    """The inverse times a vector, and whether the matrix is positive definite.

    If it is not, its pivots are made positive, so that Newton's step still leads uphill. No unit matters to that.
    """
    size, found, definite = len(vector), list(vector), np.True_
    matrix = dict(zip(triangle(size), information, strict=True))
    floors = [1e-11 * abs(matrix[k, k]) + 1e-300 for k in range(size)]
    for k in range(size):
        definite = definite & (matrix[k, k] > floors[k])
        inverse = 1 / np.maximum(abs(matrix[k, k]), floors[k])
        for i in range(k + 1, size):
            ratio = matrix[k, i] * inverse
            found[i] = found[i] - ratio * found[k]
            matrix |= {(i, j): matrix[i, j] - ratio * matrix[k, j] for j in range(i, size)}
            matrix[k, i] = ratio
        found[k] = found[k] * inverse
    for k in reversed(range(size)):
        found[k] = found[k] - sum(matrix[k, i] * found[i] for i in range(k + 1, size))
    return found, definite


def dot(first: Sequence[Numeric], second: Sequence[Numeric]) -> Numeric:
    return sum(a * b for a, b in zip(first, second, strict=True))


@dataclass(frozen=True)
class Advance:
    """Take a point's step or shorten it, given the height, score and Hessian found there. Further rows are kept.

    `logged` says which coordinates are logarithms or logits. A step in another is measured against its size.
    A `patient` climb takes short steps for no sign of running away, since near a bound a top is very flat.
    """

    logged: tuple[bool, ...]
    patient: bool = False

    def __call__(self, rows: Numeric, sums: Numeric) -> Numeric:
        old = Point.read(rows, size := len(self.logged))
        here, height, score, information = (
            old.ahead,
            sums[0],
            sums[1 : 1 + size],
            [-h for h in sums[1 + size :]],
        )

        def length(step: Sequence[Numeric]) -> Numeric:
            parts = [s if self.logged[k] else s / (1 + abs(here[k])) for k, s in enumerate(step)]
            return functools.reduce(np.maximum, map(abs, parts))

        newton, definite = solve_linear(information, score)
        gain, wanted, tried = dot(score, newton), length(newton), length(old.step)
        spent, radius = gain < _LAST_GAIN, np.maximum(old.radius, 2 * tried)
        converged = spent & definite & (wanted < _LAST_STEP)
        running = (wanted > _LONG_STEP) | (abs(wanted - tried) < 0.2 * tried)
        if self.patient:
            running = running & ((wanted > _RUNNING) | (gain < 1e-4 * _LAST_GAIN))
        flat = spent & choose(definite, running, (wanted < _LAST_STEP) | (gain < 1e-13))
        share = np.minimum(1.0, radius / wanted)
        higher = Point(
            choose(converged, CONVERGED, choose(flat, FLAT, CLIMBING)),
            height,
            radius,
            [choose(converged, at + step, at) for at, step in zip(here, newton, strict=True)],
            [share * each for each in newton],
            information,
        )
        too_far = old._replace(
            status=choose(tried > 1e-9, CLIMBING, STALLED), radius=tried / 3, step=[s / 3 for s in old.step]
        )
        # Rounding must not turn back the last, tiny steps.
        climbing, least = old.status == CLIMBING, old.height - (1e-9 + 1e-13 * abs(height))
        is_higher = climbing & np.isfinite(height + gain) & (height >= least)
        choices = zip(higher.rows, too_far.rows, old.rows, strict=True)
        new = [choose(is_higher, a, c if b is c else choose(climbing, b, c)) for a, b, c in choices]
        return [*new, *rows[len(new) :]]


class Race(Advance):
    """For plain climbs on one sample. Once four agree on the highest maximum so far, those below it are given up.

    That is safe with two parameters. With more, a slow climb may still find a higher top.
    """

    def __call__(self, rows: Numeric, sums: Numeric) -> Numeric:
        found = np.array(super().__call__(rows, sums))
        tops = found[1][found[0] == CONVERGED]
        if tops.size and np.sum(tops > tops.max() - 1e-6) >= 4:
            found[:2, (found[0] == CLIMBING) & (found[1] < tops.max())] = [[STALLED], [-np.inf]]
        return found
