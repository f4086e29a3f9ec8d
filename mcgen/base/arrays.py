"""Array types, and the tile layout that every kernel reads.

A *tile* holds `LANES` samples as `(observation, replication)`: a row is one SIMD pack, and a whole
tile is a few kilobytes. Kernels take a stack of tiles, `(tile, observation, lane)`, and write one
value per sample to an array `(tile, lane)`.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Tiles = Floats | Singles
Integers = NDArray[np.int64]
State = NDArray[np.uint64]

LANES = 16
SINGLE_LANES = 2 * LANES
# `CLEARLY * x > y` is false where the two differ only by rounding error, as 0.1 + 0.2 and 0.3 do.
CLEARLY = 1 - 1e-12


def aligned(*shape: int) -> Floats:
    """Allocate on a cache line, since a pack that straddles two lines loads at half speed."""
    size = math.prod(shape)
    spare = np.empty(size + 8)
    start = -spare.__array_interface__["data"][0] % 64 // 8
    return spare[start : start + size].reshape(shape)


def tiles_for(replications: int) -> int:
    return -(-replications // LANES)


def to_tiles(samples: Floats) -> Floats:
    """Lay out the rows of `(replication, observation)` as tiles, repeating the last to fill up."""
    count, n = samples.shape
    rows = np.minimum(np.arange(tiles_for(count) * LANES), count - 1)
    return np.array(
        samples[rows].reshape(tiles_for(count), LANES, n).transpose(0, 2, 1), dtype=np.float64, order="C"
    )


def from_tiles(tiles: Floats) -> Floats:
    """Copy tiles to one row per replication."""
    return tiles.transpose(0, 2, 1).copy().reshape(-1, tiles.shape[1])


def spread(items: list[Any], count: int) -> list[Any]:
    """At most `count` of the items, evenly spaced from the first to the last."""
    return [
        items[i]
        for i in np.unique(np.linspace(0, len(items) - 1, min(count, len(items))).round().astype(int))
    ]
