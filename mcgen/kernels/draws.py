"""Samplers. Each fills a stack of tiles from one uniform per value.

Order statistics need no sort. The log survival probability of the smallest of m values is a log
uniform over m, and the next ones add to it (Renyi). The same holds for the log distribution function
from the largest value downwards.
"""

import math
from typing import Any

from mcgen.arrays import Floats, State
from mcgen.kernels.generator import uniform
from mcgen.kernels.jit import helper, kernel
from mcgen.kernels.maths import polynomial, short_decay, short_exp, short_log, short_log1p
from mcgen.kernels.packs import Pack, any_lane, at_least, at_most, packed, splat, store, where

# A quantile table has a polynomial for each of 2**SPLIT_BITS pieces of each octave of tail probability.
OCTAVES, SPLIT_BITS, TERMS = 32, 5, 6
PIECES = OCTAVES << SPLIT_BITS


@helper
def next_log_tail(state: State, previous: Pack, remaining: int, ordered: bool) -> Pack:
    """The log tail probability of the next value, when `remaining` are still to be drawn."""
    step = short_log(uniform(state))
    return previous + step * (1 / remaining) if ordered else step


@kernel
def draw_exponential(ordered: bool, scale: float, state: State, tiles: Floats) -> None:
    n = tiles.shape[1]
    for t in range(tiles.shape[0]):
        log_survival = splat(0.0)
        for i in range(n):
            log_survival = next_log_tail(state, log_survival, n - i, ordered)
            store(log_survival * -scale, tiles, t, i)


@kernel
def draw_weibull(ordered: bool, shape: float, scale: float, state: State, tiles: Floats) -> None:
    n = tiles.shape[1]
    for t in range(tiles.shape[0]):
        log_survival = splat(0.0)
        for i in range(n):
            log_survival = next_log_tail(state, log_survival, n - i, ordered)
            store(short_exp(short_log(-log_survival) * (1 / shape)) * scale, tiles, t, i)


@kernel
def draw_ged(ordered: bool, shape: float, scale: float, state: State, tiles: Floats) -> None:
    for t in range(tiles.shape[0]):
        log_cdf = splat(0.0)
        for i in range(tiles.shape[1] - 1, -1, -1):
            log_cdf = next_log_tail(state, log_cdf, i + 1, ordered)
            root, rest = short_decay(log_cdf * (1 / shape))
            store(short_log1p(-root, rest) * -scale, tiles, t, i)


@kernel
def draw_tails(ordered: bool, state: State, tiles: Floats) -> None:
    """Draw uniforms as signed tail probabilities: u below the median, u - 1 above it."""
    n = tiles.shape[1]
    for t in range(tiles.shape[0]):
        log_survival = splat(0.0)
        for i in range(n):
            if ordered:
                log_survival = next_log_tail(state, log_survival, n - i, True)
                above, below = short_decay(log_survival)
            else:
                below = uniform(state)
                above = 1.0 - below
            store(where(below < 0.5, below, -above), tiles, t, i)


@packed(indexed=True)
def _tabulated(table: Any, tiles: Any, t: int, i: int) -> Pack:
    """Evaluate `table[side, piece]`. The piece is the probability's exponent and leading bits."""
    signed = tiles.read(t, i)
    bits = at_least(at_most(abs(signed), 0.5 - 2.0**-54), 2.0 ** -(OCTAVES + 1)).bits()
    piece = (bits >> (52 - SPLIT_BITS)) - ((1022 - OCTAVES) << SPLIT_BITS)
    within = (((bits << (12 + SPLIT_BITS)) >> 12) | 0x3FF0000000000000).real() - 1.5
    side = signed.bits() >> 63
    return polynomial(within, table.gather((side * PIECES + piece) * TERMS, TERMS))


@kernel
def transform_tails(table: Floats, logged: bool, location: float, scale: float, tiles: Floats) -> bool:
    """Replace signed tail probabilities by quantiles. Returns whether a piece left some as NaN."""
    check = splat(0.0)
    for t in range(tiles.shape[0]):
        for i in range(tiles.shape[1]):
            value = _tabulated(table, tiles, t, i)
            check += value
            if logged:
                value = short_exp(value)
            store(value * scale + location, tiles, t, i)
    return any_lane(~(abs(check) < math.inf))
