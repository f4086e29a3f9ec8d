"""One SFC64 generator per lane (Chris Doty-Humphrey's algorithm, as in NumPy).

The state is an array `(4, LANES)` of 64-bit words: a, b, c and the counter. A longer state holds four
such rows for each observation of a sample, so that an observation's value does not depend on n.
"""

from collections.abc import Iterator
from typing import Any

from mcgen.base.arrays import Floats, State
from mcgen.compiler.jit import helper, kernel
from mcgen.compiler.packs import NOTHING, SINGLE, Pack, packed, store

# The generators stay in registers for so many values.
_AT_ONCE = 4


def _advance(state: Any, first: Any, times: int = 1) -> Iterator[Pack]:
    """64 random bits, so many times."""
    rows = [state.after(first, row) for row in range(4)]
    a, b, c, count = map(state.read, rows)
    for _ in range(times):
        bits = a + count + b
        a, b, c, count = b ^ (b >> 11), c + (c << 3), ((c << 24) | (c >> 40)) + bits, count + 1
        yield bits
    for word, row in zip((a, b, c, count), rows, strict=True):
        state.write(word, row)


def _as_uniform(bits: Pack) -> Pack:
    """The top 52 bits give the centre of a cell of (0, 1), so never 0 or 1."""
    return ((bits >> 12) | 0x3FF0000000000000).real() - (1 - 2.0**-53)


@packed(indexed=True)
def uniform(state: Any, first: Any = 0) -> Pack:
    """Advance the generators that start at that row."""
    return _as_uniform(*_advance(state, first))


@packed(SINGLE, indexed=True)
def odd_integers(state: Any, first: Any) -> Pack:
    """Twice as many values, from 32 bits each: odd numbers between -2**31 and 2**31, in single precision."""
    (bits,) = _advance(state, first)
    return (bits.halves() | 1).converted()


@packed(NOTHING, indexed=True)
def _several_uniforms(state: Any, first: Any, tiles: Any, row: Any, apart: Any) -> None:
    for bits in _advance(state, first, _AT_ONCE):
        tiles.write(_as_uniform(bits), 0, row)
        row = tiles.builder.add(row, apart)


@helper
def first_row(state: State, observation: int) -> int:
    """Where an observation's generators start."""
    return 4 * observation if state.shape[0] > 4 else 0


@helper
def uniforms(state: State, tiles: Floats) -> None:
    """Fill a stack, whose rows are counted on through all its tiles. Those of one generator lie `apart`."""
    rows, apart = len(tiles) * tiles.shape[1], tiles.shape[1] if state.shape[0] > 4 else 1
    whole = rows - rows % (_AT_ONCE * apart)
    for start in range(0, whole, _AT_ONCE * apart):
        for i in range(apart):
            _several_uniforms(state, 4 * i, tiles, start + i, apart)
    for row in range(whole, rows):
        store(uniform(state, 4 * (row % apart)), tiles, 0, row)


@kernel
def fill_uniform(state: State, tiles: Floats) -> None:
    uniforms(state, tiles)
