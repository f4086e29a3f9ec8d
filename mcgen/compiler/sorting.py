"""Sort every sample of a tile at once, by networks of comparisons, so that no lane branches.

The values must not be NaN. The helpers serve both precisions.
"""

import math
from collections.abc import Callable

from mcgen.base.arrays import LANES, Floats, Tiles
from mcgen.compiler.jit import helper, kernel
from mcgen.compiler.packs import larger, load, smaller, store


@helper
def _exchange(tiles: Tiles, t: int, i: int, j: int) -> None:
    first, second = load(tiles, t, i), load(tiles, t, j)
    store(smaller(first, second), tiles, t, i)
    store(larger(first, second), tiles, t, j)


@helper
def merge_exchange(exchange: Callable[..., None], tiles: object, t: int, n: int) -> None:
    """Batcher's network (Knuth's Algorithm 5.2.2M). `exchange` puts two rows of a tile in order."""
    top = 1
    while 2 * top < n:
        top *= 2
    bit = top
    while bit:
        span, i, gap = top, 0, bit
        while gap:
            while i < n - gap:
                exchange(tiles, t, i, i + gap)
                i += 1 + (((i + 1) ^ i) & bit)  # The next row that agrees with this one in `bit`.
            span, i, gap = span >> 1, bit, span - bit
        bit >>= 1


@helper
def sort_further(tiles: Tiles, t: int, done: int, n: int) -> None:
    """Sort the first n rows, of which `done` are in order already. A few more are inserted one by one."""
    if n - done > 10:
        merge_exchange(_exchange, tiles, t, n)
        return
    for last in range(done, n):
        rising = load(tiles, t, last)
        for i in range(last):
            old = load(tiles, t, i)
            store(smaller(rising, old), tiles, t, i)
            rising = larger(rising, old)
        store(rising, tiles, t, last)


@kernel
def sort_first(tiles: Floats, done: int, n: int) -> None:
    for t in range(tiles.shape[0]):
        sort_further(tiles, t, done, n)


def sort_tiles(tiles: Floats) -> None:
    """In place."""
    sort_first(tiles, 0, tiles.shape[1])


@kernel
def take(tiles: Floats, places: Floats, out: Floats) -> None:
    """Each sample's values at its own places. A place is within range, or is NaN and gives NaN."""
    for t in range(places.shape[0]):
        for i in range(places.shape[1]):
            for lane in range(LANES):
                place = places[t, i, lane]
                out[t, i, lane] = tiles[t, int(place), lane] if place >= 0 else math.nan
