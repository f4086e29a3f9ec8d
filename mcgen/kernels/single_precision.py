"""Draw samples in single precision, and evaluate linear forms on them for several n, in one call.

A uniform is kept as a *signed tail*: 2**32 times the probability below the value, or minus that
above it, whichever is smaller. So both tails keep their digits. Every law is drawn from a table of
cubics, one for each value of the signed tail's sign, exponent and first `SPLIT_BITS` bits.
"""

from typing import Any

from mcgen.arrays import Floats, Integers, Singles, State
from mcgen.compiler.jit import helper, kernel
from mcgen.compiler.maths import polynomial
from mcgen.compiler.packs import Pack, any_lane, load, packed, smaller, store, where, widened, zeros_like
from mcgen.kernels.generator import first_row, odd_integers
from mcgen.kernels.linear import form_value
from mcgen.kernels.sorting import sort_further

SPLIT_BITS, TERMS, PER_TAIL = 4, 4, 2.0**-32
# A signed tail below this has few random bits, and is drawn afresh on its own scale. The least is 2**-15.
COARSE = 2.0**16
# A kind of form beside those of `linear`. It holds for unsorted unit exponentials only.
HNBUET = -1


@helper
def draw_tails(state: State, tails: Singles) -> None:
    least = zeros_like(tails) + COARSE
    for i in range(tails.shape[0]):
        tail = odd_integers(state, first_row(state, i))
        store(tail, tails, i)
        least = smaller(least, abs(tail))
    if any_lane(least < COARSE):
        for i in range(tails.shape[0]):
            tail = load(tails, i)
            if any_lane(abs(tail) < COARSE):
                finer = odd_integers(state, first_row(state, i)) * (COARSE / 2.0**31)
                store(where(abs(tail) < COARSE, finer, tail), tails, i)


@packed()
def quantile(table: Any, tail: Pack) -> Pack:
    """The cubic's argument is the rest of the tail's mantissa."""
    bits, rest = tail.bits(), 23 - SPLIT_BITS
    within = ((bits & (2**rest - 1)) | 0x3F800000).real() - 1.0
    return polynomial(within, table.gather((bits >> rest) * TERMS, TERMS))


@helper
def _hnbuet(tails: Singles, tile: Singles, n: int) -> Pack:
    """For a unit exponential, exp(-x) is the probability above x, so it need not be computed."""
    total = decayed = squares = zeros_like(tile)
    for i in range(n):
        x, tail = load(tile, 0, i), load(tails, i)
        total += x
        squares += x * x
        decayed += where(tail > 0.0, 1.0, 0.0) - tail * PER_TAIL
    mean = total * (1 / n)
    return (mean + 1.0) * (mean * mean + (decayed - 0.5 * squares) * (1 / n)) - 1.0


@kernel
def sweep(
    table: Singles,
    ordered: bool,
    forms: Integers,
    weights: Singles,
    offsets: Floats,
    tails: Singles,
    tile: Singles,
    state: State,
    out: Floats,
) -> None:
    """Fill `out`, which is `(form, tile, lane)` with an even number of tiles.

    A row of `forms` holds n, the kind, and where the form's weights start and stop. n must not fall.
    `tails` and `tile` are room for the longest sample.
    """
    for t in range(0, out.shape[1], 2):
        draw_tails(state, tails)
        for i in range(tails.shape[0]):
            store(quantile(table, load(tails, i)), tile, 0, i)
        # Each result is moved at random within its last bit, lest rounding should look like point masses.
        nudge = widened(load(tails, 0) * (PER_TAIL * 2.0**-23))
        for k in range(forms.shape[0]):
            n, kind = forms[k, 0], forms[k, 1]
            if ordered:
                sort_further(tile, 0, forms[k - 1, 0] if k else 0, n)
            if kind == HNBUET:
                value = widened(_hnbuet(tails, tile, n))
            else:
                value = widened(form_value(kind, weights, forms[k, 2], forms[k, 3], tile, 0))
            store(value[0] + value[0] * nudge[0] + offsets[k], out, k, t)
            store(value[1] + value[1] * nudge[1] + offsets[k], out, k, t + 1)
