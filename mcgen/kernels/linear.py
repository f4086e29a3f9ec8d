"""Correlations with fixed scores, and ratios of weighted sums, of the first `weights.size` values."""

import numpy as np

from mcgen.arrays import LANES, Floats
from mcgen.kernels.jit import helper, kernel
from mcgen.kernels.maths import log
from mcgen.kernels.packs import Pack, at_least, at_most, load, splat, sqrt, store


@helper
def _inverse_reach(tiles: Floats, t: int, last: int, origin: Pack) -> Pack:
    """A factor that brings a sorted sample near 1, so that its squares neither overflow nor vanish."""
    return 1.0 / at_least(abs(load(tiles, t, last) - origin), abs(load(tiles, t, 0) - origin))


@kernel
def cosine(weights: Floats, from_first: bool, tiles: Floats, out: Floats) -> None:
    """The uncentred correlation with unit-length `weights`, measured from 0 or from the first value."""
    for t in range(tiles.shape[0]):
        origin = load(tiles, t, 0) if from_first else splat(0.0)
        factor = _inverse_reach(tiles, t, weights.size - 1, origin)
        cross = squares = splat(0.0)
        for i in range(weights.size):
            x = (load(tiles, t, i) - origin) * factor
            cross += x * weights[i]
            squares += x * x
        store(cross / sqrt(squares), out, t)


@kernel
def pearson(weights: Floats, tiles: Floats, out: Floats) -> None:
    """The correlation with `weights`, which have mean 0 and length 1."""
    k = weights.size
    for t in range(tiles.shape[0]):
        origin = load(tiles, t, k // 2)  # Near the mean, so that the variance does not cancel.
        factor = _inverse_reach(tiles, t, k - 1, origin)
        cross = total = squares = splat(0.0)
        for i in range(k):
            x = (load(tiles, t, i) - origin) * factor
            cross += x * weights[i]
            total += x
            squares += x * x
        store(cross / sqrt(squares - total * total * (1 / k)), out, t)


@kernel
def weighted_sum(weights: Floats, offset: float, tiles: Floats, out: Floats) -> None:
    for t in range(tiles.shape[0]):
        total = splat(0.0)
        for i in range(weights.size):
            total += load(tiles, t, i) * weights[i]
        store(total + offset, out, t)


@kernel
def weighted_ratio(above: Floats, below: Floats, tiles: Floats, out: Floats) -> None:
    for t in range(tiles.shape[0]):
        numerator = denominator = splat(0.0)
        for i in range(above.size):
            x = load(tiles, t, i)
            numerator += x * above[i]
            denominator += x * below[i]
        store(numerator / denominator, out, t)


@kernel
def cosine_at_shape(
    series: Floats, low: float, high: float, shapes: Floats, tiles: Floats, out: Floats
) -> None:
    """`cosine` with weights for each sample's own shape.

    `series[i]` is weight i as a Chebyshev series in asinh(log(shape)), between `low` and `high`.
    """
    k, terms = series.shape
    basis = np.ones((terms, LANES))
    for t in range(tiles.shape[0]):
        log_shape = log(load(shapes, t))
        position = log(log_shape + sqrt(log_shape * log_shape + 1.0))
        position = at_most(at_least((position - low) * (2 / (high - low)) - 1.0, -1.0), 1.0)
        store(position, basis, 1)
        for j in range(2, terms):
            store(2.0 * position * load(basis, j - 1) - load(basis, j - 2), basis, j)
        factor = _inverse_reach(tiles, t, k - 1, splat(0.0))
        cross = squares = splat(0.0)
        for i in range(k):
            weight = splat(0.0)
            for j in range(terms):
                weight += load(basis, j) * series[i, j]
            x = load(tiles, t, i) * factor
            cross += x * weight
            squares += x * x
        store(cross / sqrt(squares), out, t)
