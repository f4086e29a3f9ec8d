"""One SFC64 generator per lane (Chris Doty-Humphrey's algorithm, as in NumPy).

The state is an array `(4, LANES)` of 64-bit words: a, b, c and the counter. A longer state holds four
such rows for each observation of a sample, so that an observation's value does not depend on n.
"""

from typing import Any

from mcgen.base.arrays import Floats, State
from mcgen.compiler.jit import helper, kernel
from mcgen.compiler.packs import SINGLE, Pack, packed, store


def _advance(state: Any, first: Any) -> Pack:
    """64 random bits. Each word is stored as soon as it is known, which spares registers."""
    a, b, c, counter = (state.after(first, row) for row in range(4))
    count = state.read(counter)
    state.write(count + 1, counter)
    old_b = state.read(b)
    bits = state.read(a) + count + old_b
    state.write(old_b ^ (old_b >> 11), a)
    old_c = state.read(c)
    state.write(old_c + (old_c << 3), b)
    state.write(((old_c << 24) | (old_c >> 40)) + bits, c)
    return bits


@packed(indexed=True)
def uniform(state: Any, first: Any = 0) -> Pack:
    """Advance the generators. The top 52 bits give the centre of a cell of (0, 1), so never 0 or 1."""
    return ((_advance(state, first) >> 12) | 0x3FF0000000000000).real() - (1 - 2.0**-53)


@packed(SINGLE, indexed=True)
def odd_integers(state: Any, first: Any) -> Pack:
    """Twice as many values, from 32 bits each: odd numbers between -2**31 and 2**31, in single precision."""
    return (_advance(state, first).halves() | 1).converted()


@helper
def first_row(state: State, observation: int) -> int:
    """Where an observation's generators start."""
    return 4 * observation if state.shape[0] > 4 else 0


@kernel
def fill_uniform(state: State, tiles: Floats) -> None:
    for t in range(tiles.shape[0]):
        for i in range(tiles.shape[1]):
            store(uniform(state, first_row(state, i)), tiles, t, i)
