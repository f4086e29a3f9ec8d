"""Two samples pooled: the sums of the rank tests, and permutations of the groups."""

import numpy as np

from mcgen.arrays import LANES, Floats, State
from mcgen.compiler.jit import helper, kernel
from mcgen.compiler.packs import (
    PAIR,
    Pack,
    at_least,
    at_most,
    larger,
    load,
    packed,
    smaller,
    splat,
    store,
    where,
)
from mcgen.kernels.generator import uniform

_ONE = 0x3FF0000000000000
# An infinity with a mark in it would be NaN.
_LARGEST = 1e308


@packed()
def _marked(time: Pack, failed: Pack, of_x: Pack) -> Pack:
    """The last two bits hold the flags, so that a sort carries them along. Of 0 and 1, only 1 has bit 52 set."""
    return (time.bits() & -4 | (failed.bits() >> 52) & 1 | (of_x.bits() >> 51) & 2).real()


@packed()
def _time(marked: Pack) -> Pack:
    return (marked.bits() & -4).real()


@packed(PAIR)
def _flags(marked: Pack) -> tuple[Pack, Pack]:
    return ((marked.bits() & 1) * _ONE).real(), (((marked.bits() >> 1) & 1) * _ONE).real()


@helper
def _merge(rows: Floats) -> None:
    """Sort rows that fall and then rise, by Batcher's bitonic network. Missing rows count as infinite."""
    gap = 1
    while 2 * gap < len(rows):
        gap *= 2
    while gap:
        for start in range(0, len(rows) - gap, 2 * gap):
            for i in range(start, min(start + gap, len(rows) - gap)):
                first, second = load(rows, i), load(rows, i + gap)
                store(smaller(first, second), rows, i)
                store(larger(first, second), rows, i + gap)
        gap >>= 1


@kernel
def compare(n: int, gehan: bool, times: Floats, failed: Floats, out: Floats) -> None:
    """Three sums over the pooled times of x, the first n units, and y. Each sample must be sorted.

    At a time with r units at risk and d failures, r_x and d_x of them from x, they are the sums of
    w (d_x - d r_x/r) and of its variance, and the largest |r_x units - r n|. The weight w is 1, or r for `gehan`.
    """
    units = times.shape[1]
    pooled, factors = np.empty((units, LANES)), np.empty((units + 1, 3))
    for r in range(1, units + 1):
        weight = r if gehan else 1
        factors[r, 0], factors[r, 1], factors[r, 2] = weight / r, (weight / r) ** 2 / max(r - 1, 1), r * n
    for t in range(times.shape[0]):
        for i in range(units):
            time = at_least(at_most(load(times, t, i), _LARGEST), -_LARGEST)
            store(
                _marked(time, load(failed, t, i), splat(1.0 if i < n else 0.0)),
                pooled,
                n - 1 - i if i < n else i,
            )
        _merge(pooled)
        r_x = d = d_x = excess = variance = gap = splat(0.0)
        for r in range(1, units + 1):
            unit = load(pooled, units - r)
            flag, of_x = _flags(unit)
            r_x, d, d_x = r_x + of_x, d + flag, d_x + flag * of_x
            # Tied units are counted together, at the last of them.
            waits = (_time(load(pooled, units - r - 1)) if r < units else splat(-np.inf)) >= _time(unit)
            now, now_x = where(waits, 0.0, d), where(waits, 0.0, d_x)
            excess += (now_x * float(r) - now * r_x) * factors[r, 0]
            variance += now * (float(r) - now) * r_x * (float(r) - r_x) * factors[r, 1]
            gap = at_least(gap, where(waits, 0.0, abs(r_x * float(units) - factors[r, 2])))
            d, d_x = d - now, d_x - now_x
        store(excess, out, t, 0)
        store(variance, out, t, 1)
        store(gap, out, t, 2)


@kernel
def permute(n: int, pooled: Floats, flags: Floats, state: State, times: Floats, failed: Floats) -> None:
    """Deal the sorted units at random, n of them to x and the rest to y. Both samples come out sorted."""
    units = pooled.size
    rows = np.empty((units, LANES))
    for t in range(times.shape[0]):
        dealt = splat(0.0)
        for i in range(units):
            to_x = uniform(state) * float(units - i) < float(n) - dealt
            store(where(to_x, dealt, float(n + i) - dealt), rows, i)
            dealt += where(to_x, 1.0, 0.0)
        for i in range(units):
            for lane in range(LANES):
                row = np.uint64(rows[i, lane])
                times[t, row, lane], failed[t, row, lane] = pooled[i], flags[i]
