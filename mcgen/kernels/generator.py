"""One SFC64 generator per lane (Chris Doty-Humphrey's algorithm, as in NumPy).

The state is an array `(4, LANES)` of 64-bit words: a, b, c and the counter.
"""

from typing import Any

from mcgen.arrays import Floats, State
from mcgen.kernels.jit import kernel
from mcgen.kernels.packs import Pack, packed, store


@packed()
def uniform(state: Any) -> Pack:
    """Advance the generators. The top 52 bits give the centre of a cell of (0, 1), so never 0 or 1."""
    a, b, c, counter = (state.read(row) for row in range(4))
    bits = a + b + counter
    for row, word in enumerate([b ^ (b >> 11), c + (c << 3), ((c << 24) | (c >> 40)) + bits, counter + 1]):
        state.write(word, row)
    return ((bits >> 12) | 0x3FF0000000000000).real() - (1 - 2.0**-53)


@kernel
def fill_uniform(state: State, tiles: Floats) -> None:
    for t in range(tiles.shape[0]):
        for i in range(tiles.shape[1]):
            store(uniform(state), tiles, t, i)
