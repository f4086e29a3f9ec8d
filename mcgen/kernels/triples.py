"""Count the triples of a sorted sample whose largest value exceeds the sum of the others, in quadratic time."""

import numpy as np

from mcgen.base.arrays import CLEARLY, LANES, Floats
from mcgen.compiler.jit import kernel


@kernel
def beyond_sums(tiles: Floats, out: Floats) -> None:
    """For each largest value, two places close in from the ends of the rest. A pair that is short shows all between."""
    lows = np.empty(LANES, np.uint64)
    for t in range(tiles.shape[0]):
        x, counts = tiles[t], out[t, 0]
        counts[:] = 0
        for i in range(2, len(x)):
            lows[:] = 0
            for gap in range(i - 1, 0, -1):
                for lane in range(LANES):
                    low = lows[lane]
                    short = x[low, lane] + x[low + np.uint64(gap), lane] < x[i, lane] * CLEARLY
                    counts[lane] += gap * short
                    lows[lane] = low + np.uint64(short)
