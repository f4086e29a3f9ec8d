"""Correlations with fixed scores, and weighted sums, of the first values of sorted samples.

The helpers serve both precisions. They read `count` rows from `start` of `weights`, which has two columns.
"""

import numpy as np

from mcgen.base.arrays import Floats, Tiles
from mcgen.compiler.jit import helper, kernel
from mcgen.compiler.packs import Pack, at_most, load, sqrt, store, where, zeros_like

# The cosine of the angle between weights of length 1 and the sample, measured from 0, its first value or its mean.
COSINES = COSINE, COSINE_FROM_FIRST, COSINE_FROM_MEAN = 0, 1, 2
# The sum with the first column of weights; and that over the sum with the second.
SUM, RATIO = 3, 4


@helper
def _cosine_less_one(weights: Tiles, start: int, count: int, tiles: Tiles, t: int, origin: Pack) -> Pack:
    """From the tangent, which keeps the digits of a cosine near 1, and squares nothing large or small."""
    along = tangent_squared = zeros_like(tiles)
    for i in range(count):
        along += (load(tiles, t, i) - origin) * weights[np.uint64(start + i), 0]
    factor = 1.0 / along
    for i in range(count):
        across = (load(tiles, t, i) - origin) * factor - weights[np.uint64(start + i), 0]
        tangent_squared += across * across
    tangent_squared = at_most(tangent_squared, 1e34)
    secant = sqrt(1.0 + tangent_squared)
    beyond = secant + 1.0
    return -where(along < 0.0, beyond * beyond, tangent_squared) / (secant * beyond)


@helper
def form_value(kind: int, weights: Tiles, start: int, count: int, tiles: Tiles, t: int) -> Pack:
    """A cosine less 1, a sum or a ratio."""
    first = second = zeros_like(tiles)
    if kind < SUM:
        origin = first if kind == COSINE else load(tiles, t, 0)
        if kind == COSINE_FROM_MEAN:
            for i in range(count):
                first += load(tiles, t, i) - origin
            origin += first * (1 / count)
        return _cosine_less_one(weights, start, count, tiles, t, origin)
    for i in range(count):
        x = load(tiles, t, i)
        first += x * weights[np.uint64(start + i), 0]
        second += x * weights[np.uint64(start + i), 1]
    return first / second if kind == RATIO else first


@kernel
def evaluate_form(kind: int, weights: Floats, offset: float, tiles: Floats, out: Floats) -> None:
    for t in range(tiles.shape[0]):
        store(offset + form_value(kind, weights, 0, len(weights), tiles, t), out, t)
