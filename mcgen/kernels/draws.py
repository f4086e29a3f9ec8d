"""Samplers. Each fills a stack of tiles from one uniform per value.

Order statistics need no sort. The log survival probability of the smallest of m values is a log
uniform over m, and the next ones add to it (Renyi). The same holds for the log distribution function
from the largest value downwards.

Each logarithm or exponential gets its own pass over the tile. Chained in one loop, they are too long
for the CPU to overlap successive rows, and take up to 70% longer.
"""

import math
from typing import Any

import numpy as np

from mcgen.base.arrays import LANES, Floats, Integers, State
from mcgen.compiler.jit import helper, kernel
from mcgen.compiler.maths import polynomial, short_decay, short_exp, short_log, short_log1p
from mcgen.compiler.packs import Pack, any_lane, at_least, at_most, load, packed, splat, store
from mcgen.compiler.repeating import run_generated
from mcgen.kernels.generator import first_row, uniform, uniforms

# A quantile table has a polynomial for each of 2**SPLIT_BITS pieces of each octave of its argument, from
# 2**LOWEST upwards. The argument is the cumulative hazard, or the odds.
LOWEST, SPLIT_BITS, TERMS = -30, 6, 6


@helper
def next_log_tail(state: State, previous: Pack, remaining: int, ordered: bool, i: int = 0) -> Pack:
    """The log tail probability of value i, when `remaining` are still to be drawn."""
    step = short_log(uniform(state, first_row(state, i)))
    return previous + step * (1 / remaining) if ordered else step


@kernel
def draw_exponential(ordered: bool, scale: float, state: State, tiles: Floats) -> None:
    n = tiles.shape[1]
    uniforms(state, tiles)
    for t in range(tiles.shape[0]):
        x = splat(0.0)
        for i in range(n):
            step = short_log(load(tiles, t, i))
            x = x - step * (scale / (n - i)) if ordered else step * -scale
            store(x, tiles, t, i)


@helper
def _add_up(drawn: Floats, source: int, tiles: Floats, t: int, n: int) -> None:
    x = splat(0.0)
    for i in range(n):
        x += load(drawn, source, n - 1 - i) * (1 / (n - i))
        store(x, tiles, t, i)


@kernel
def add_up_spacings(drawn: Floats, tiles: Floats) -> None:
    """Make sorted exponential samples from the first values of unsorted ones, which may be longer."""
    for t in range(tiles.shape[0]):
        _add_up(drawn, t, tiles, t, tiles.shape[1])


@kernel
def run_on_exponentials(
    calls: Integers, sorts: Integers, scale: float, room: Floats, state: State, out: Floats
) -> None:
    """Run generated kernels on a few tiles of samples at a time, as they are drawn. `room` is three such stacks.

    The kernels fill the last. They read the first; or the second, into which `sorts[k]` values are sorted for kernel k.
    """
    few = len(room) // 3
    for start in range(0, out.shape[1], few):
        count = min(few, out.shape[1] - start)
        for t in range(count):
            for i in range(room.shape[1]):
                store(short_log(uniform(state, first_row(state, i))) * -scale, room, t, i)
        for k in range(len(calls)):
            for t in range(count):
                _add_up(room, t, room, few + t, sorts[k])
            run_generated(calls, k, count)
            for t in range(count):
                store(load(room, 2 * few + t, 0), out, k, start + t)


@kernel
def draw_odds(state: State, tiles: Floats) -> None:
    """The probability below each value, over that above it."""
    for t in range(tiles.shape[0]):
        for i in range(tiles.shape[1]):
            above = uniform(state, first_row(state, i))
            store((1.0 - above) / above, tiles, t, i)


@kernel
def draw_weibull(ordered: bool, shape: float, scale: float, state: State, tiles: Floats) -> None:
    n = tiles.shape[1]
    for t in range(tiles.shape[0]):
        log_survival = splat(0.0)
        for i in range(n):
            log_survival = next_log_tail(state, log_survival, n - i, ordered, i)
            store(-log_survival, tiles, t, i)
        for i in range(n):
            store(short_log(load(tiles, t, i)) * (1 / shape), tiles, t, i)
        for i in range(n):
            store(short_exp(load(tiles, t, i)) * scale, tiles, t, i)


@kernel
def draw_ged(ordered: bool, shape: float, scale: float, state: State, tiles: Floats) -> None:
    n = tiles.shape[1]
    rests = np.empty((n, LANES))
    for t in range(tiles.shape[0]):
        log_cdf = splat(0.0)
        for i in range(n - 1, -1, -1):
            log_cdf = next_log_tail(state, log_cdf, i + 1, ordered, i)
            store(log_cdf * (1 / shape), tiles, t, i)
        for i in range(n):
            root, rest = short_decay(load(tiles, t, i))
            store(root, tiles, t, i)
            store(rest, rests, i)
        for i in range(n):
            store(short_log1p(-load(tiles, t, i), load(rests, i)) * -scale, tiles, t, i)


@packed()
def _tabulated(table: Any, argument: Pack) -> Pack:
    """Evaluate a piece of `table`. Its number is the argument's exponent and leading bits."""
    bits = argument.bits()
    piece = (bits >> (52 - SPLIT_BITS)) - ((1023 + LOWEST) << SPLIT_BITS)
    within = (((bits << (12 + SPLIT_BITS)) >> 12) | 0x3FF0000000000000).real() - 1.5
    return polynomial(within, table.gather(piece * TERMS, TERMS))


@kernel
def look_up_quantiles(
    table: Floats, logged: bool, location: float, scale: float, tiles: Floats, missed: Integers
) -> int:
    """Replace a table's arguments by quantiles. Those whose piece is NaN stay.

    Their flat indices go to `missed`, and their number is returned.
    """
    highest = (1 - 2.0**-53) * 2.0 ** (LOWEST + (len(table) >> SPLIT_BITS))
    count, held = 0, np.empty((2, LANES))
    for t in range(tiles.shape[0]):
        for i in range(tiles.shape[1]):
            argument = load(tiles, t, i)
            found = _tabulated(table, at_least(at_most(argument, highest), 2.0**LOWEST))
            value = short_exp(found) if logged else found
            store(value * scale + location, tiles, t, i)
            if any_lane(~(abs(found) < math.inf)):
                store(argument, held, 0)
                store(found, held, 1)
                for lane in range(LANES):
                    if not abs(held[1, lane]) < math.inf:
                        tiles[t, i, lane] = held[0, lane]
                        missed[count] = (t * tiles.shape[1] + i) * LANES + lane
                        count += 1
    return count
