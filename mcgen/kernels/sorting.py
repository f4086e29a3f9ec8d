"""Sort every sample of a stack at once, by Batcher's merge exchange: a network, so no lane branches."""

from mcgen.arrays import Floats
from mcgen.kernels.jit import kernel
from mcgen.kernels.packs import load, store, where


@kernel
def sort_tiles(tiles: Floats) -> None:
    """In place. The values must not be NaN."""
    n, top = tiles.shape[1], 1
    while 2 * top < n:
        top *= 2
    for t in range(tiles.shape[0]):
        bit = top
        while bit:
            span, wanted, gap = top, 0, bit
            while gap:
                for i in range(n - gap):
                    if i & bit == wanted:
                        low, high = load(tiles, t, i), load(tiles, t, i + gap)
                        store(where(high < low, high, low), tiles, t, i)
                        store(where(high < low, low, high), tiles, t, i + gap)
                span, wanted, gap = span // 2, bit, span - bit
            bit //= 2
