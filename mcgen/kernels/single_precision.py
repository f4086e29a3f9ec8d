"""Draw samples in single precision, and evaluate statistics on them for several n, in one call.

A uniform is kept as a *signed tail*: 2**32 times the probability below the value, or minus that
above it, whichever is smaller. So both tails keep their digits. Every law is drawn from a table of
cubics, one for each value of the signed tail's sign, exponent and first `SPLIT_BITS` bits.
"""

from collections.abc import Callable
from typing import Any

from mcgen.base.arrays import Floats, Integers, Singles, State
from mcgen.compiler.jit import helper, kernel
from mcgen.compiler.maths import polynomial
from mcgen.compiler.packs import Pack, any_lane, load, packed, smaller, store, where, widened, zeros_like
from mcgen.compiler.sorting import sort_further
from mcgen.kernels.generator import first_row, odd_integers

SPLIT_BITS, TERMS, PER_TAIL = 4, 4, 2.0**-32
# A signed tail below this has few random bits, and is drawn afresh on its own scale. The least is 2**-15.
COARSE = 2.0**16
# The two tiles that a sweep works in.
VALUES, TAILS = 0, 1

# A helper that takes a kind, weights, the first row of those to read, a count of values, tiles and a tile's number.
SingleStatistic = Callable[[int, Singles, int, int, Singles, int], Pack]


@helper
def draw_tails(state: State, tails: Singles, t: int) -> None:
    least = zeros_like(tails) + COARSE
    for i in range(tails.shape[1]):
        tail = odd_integers(state, first_row(state, i))
        store(tail, tails, t, i)
        least = smaller(least, abs(tail))
    if any_lane(least < COARSE):
        for i in range(tails.shape[1]):
            tail = load(tails, t, i)
            if any_lane(abs(tail) < COARSE):
                finer = odd_integers(state, first_row(state, i)) * (COARSE / 2.0**31)
                store(where(abs(tail) < COARSE, finer, tail), tails, t, i)


@packed()
def tabulated(table: Any, x: Pack) -> Pack:
    """The leading bits of x choose a cubic, whose argument is the rest of the mantissa."""
    bits, rest = x.bits(), 23 - SPLIT_BITS
    within = ((bits & (2**rest - 1)) | 0x3F800000).real() - 1.0
    return polynomial(within, table.gather((bits >> rest) * TERMS, TERMS))


@helper
def hnbuet(_kind: int, _weights: Singles, _start: int, n: int, tiles: Singles, t: int) -> Pack:
    """Of unsorted unit exponentials only. There, exp(-x) is the probability above x, and need not be computed."""
    total = decayed = squares = zeros_like(tiles)
    for i in range(n):
        x, tail = load(tiles, t, i), load(tiles, TAILS, i)
        total += x
        squares += x * x
        decayed += where(tail > 0.0, 1.0, 0.0) - tail * PER_TAIL
    mean = total * (1 / n)
    return (mean + 1.0) * (mean * mean + (decayed - 0.5 * squares) * (1 / n)) - 1.0


@kernel
def sweep(
    statistic: SingleStatistic,
    table: Singles,
    ordered: bool,
    forms: Integers,
    weights: Singles,
    offsets: Floats,
    room: Singles,
    state: State,
    out: Floats,
) -> None:
    """Fill `out`, which is `(form, tile, lane)` with an even number of tiles.

    A row of `forms` holds n, which must not fall, and then the kind, the first row of weights and the count of
    values for `statistic`. `room` has two tiles of the longest sample.
    """
    for t in range(0, out.shape[1], 2):
        draw_tails(state, room, TAILS)
        for i in range(room.shape[1]):
            store(tabulated(table, load(room, TAILS, i)), room, VALUES, i)
        # Each result is moved at random within its last bit, lest rounding should look like point masses.
        nudge = widened(load(room, TAILS, 0) * (PER_TAIL * 2.0**-23))
        for k in range(forms.shape[0]):
            if ordered:
                sort_further(room, VALUES, forms[k - 1, 0] if k else 0, forms[k, 0])
            value = widened(statistic(forms[k, 1], weights, forms[k, 2], forms[k, 3], room, VALUES))
            store(value[0] + value[0] * nudge[0] + offsets[k], out, k, t)
            store(value[1] + value[1] * nudge[1] + offsets[k], out, k, t + 1)
