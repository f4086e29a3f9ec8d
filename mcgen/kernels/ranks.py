"""Samples pooled: the sums of the rank tests, and permutations of the groups."""

import numpy as np

from mcgen.base.arrays import LANES, Floats, Integers, State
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
    sqrt,
    store,
    where,
)
from mcgen.kernels.generator import uniform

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
    """Bit 62 alone is the number 2."""
    return ((marked.bits() & 1) << 62).real() * 0.5, ((marked.bits() & 2) << 61).real() * 0.5


@helper
def _pool(n: int, times: Floats, failed: Floats, t: int, pooled: Floats) -> None:
    """Merge x, the first n units, with y. Row r is then the unit at whose time r are at risk, with its marks.

    x and y reversed make a sequence that rises and falls, which Batcher's bitonic network sorts.
    """
    units, gap = times.shape[1], 1
    for i in range(units):
        time = at_most(at_least(load(times, t, i), -_LARGEST), _LARGEST)
        row = i + 1 if i < n else units + n - i
        store(_marked(time, load(failed, t, i), splat(1.0 if i < n else 0.0)), pooled, row)
    store(splat(-np.inf), pooled, units + 1)
    while 2 * gap < units:
        gap *= 2
    while gap:
        i = 0
        while i < units - gap:
            first, second = load(pooled, i + 1), load(pooled, i + 1 + gap)
            store(larger(first, second), pooled, i + 1)
            store(smaller(first, second), pooled, i + 1 + gap)
            i += 1 + ((i + 1) & gap)
        gap >>= 1


@helper
def _tied_with_next(pooled: Floats, r: int) -> Pack:
    return _time(load(pooled, r + 1)) >= _time(load(pooled, r))


@kernel
def logrank(n: int, weights: Floats, standardised: bool, times: Floats, failed: Floats, out: Floats) -> None:
    """The sum of w (d_x - d r_x/r), over its standard deviation if `standardised`. Each sample must be sorted.

    At a time, r units are at risk and d fail, r_x and d_x of them from x. w is `weights[r - 1]`.
    Samples that cannot differ, such as those without a failure, give 0.
    """
    units = times.shape[1]
    pooled = np.empty((units + 2, LANES))
    for t in range(times.shape[0]):
        _pool(n, times, failed, t, pooled)
        r_x = d = d_x = excess = variance = splat(0.0)
        for r in range(1, units + 1):
            flag, of_x = _flags(load(pooled, r))
            r_x, d, d_x = r_x + of_x, d + flag, d_x + flag * of_x
            w, share, tied = weights[r - 1], r_x * (1 / r), _tied_with_next(pooled, r)
            # Tied units are counted together, when the last of them is reached.
            expected = where(tied, 0.0, d) * share
            excess += (where(tied, 0.0, d_x) - expected) * w
            variance += (expected - expected * share) * (float(r) - d) * (w * w / max(r - 1, 1))
            d, d_x = where(tied, d, 0.0), where(tied, d_x, 0.0)
        store(where(variance > 0.0, excess / sqrt(variance), 0.0) if standardised else excess, out, t)


@kernel
def largest_gap(n: int, times: Floats, failed: Floats, out: Floats) -> None:
    """Between the shares of x and of y that are at risk, times both their sizes. Each sample must be sorted."""
    units = times.shape[1]
    pooled = np.empty((units + 2, LANES))
    for t in range(times.shape[0]):
        _pool(n, times, failed, t, pooled)
        r_x = gap = splat(0.0)
        for r in range(1, units + 1):
            r_x += _flags(load(pooled, r))[1]
            gap = at_least(
                gap, where(_tied_with_next(pooled, r), 0.0, abs(r_x * float(units) - float(r * n)))
            )
        store(gap, out, t)


@helper
def _quadratic_form(excess: Floats, pairs: Floats) -> float:
    """Of the groups' excesses, in a generalised inverse of their covariance. It uses up both arguments.

    Two groups have the covariance -(pairs[i, j] + pairs[j, i]), and each row sums to 0. Eliminating a group keeps
    it so, which gives every pivot without a subtraction.
    """
    total = 0.0
    for i in range(excess.size):
        variance = 0.0
        for j in range(i + 1, excess.size):
            pairs[i, j] += pairs[j, i]
            variance += pairs[i, j]
        if variance > 0.0:
            total += excess[i] * excess[i] / variance
            for j in range(i + 1, excess.size):
                excess[j] += excess[i] * pairs[i, j] / variance
                for other in range(j + 1, excess.size):
                    pairs[j, other] += pairs[i, j] * pairs[i, other] / variance
    return total


@kernel
def chi_square(ends: Integers, weights: Floats, times: Floats, failed: Floats, out: Floats) -> None:
    """`logrank` for any number of groups, which end before these rows. For two, it is the square of that.

    A unit's expected failures, and a pair's covariance, are running sums as they stand when the first leaves.
    """
    k, units = ends.size, times.shape[1]
    rows, excess, pairs = np.empty(k, np.int64), np.empty(k), np.empty((k, k))
    for t in range(times.shape[0]):
        for lane in range(LANES):
            for i in range(k):
                rows[i], excess[i] = ends[i - 1] if i else 0, 0.0
                for j in range(k):
                    pairs[i, j] = 0.0
            r, hazard, spread = units, 0.0, 0.0
            while r:
                now, d, w = np.inf, 0.0, weights[r - 1]
                for i in range(k):
                    if rows[i] < ends[i]:
                        now = min(now, times[t, rows[i], lane])
                for i in range(k):
                    row = rows[i]
                    while row < ends[i] and not times[t, row, lane] > now:
                        d, row = d + failed[t, row, lane], row + 1
                hazard += w * d / r
                spread += w * w * d * (r - d) / (max(r - 1, 1) * float(r) * r)
                for i in range(k):
                    while rows[i] < ends[i] and not times[t, rows[i], lane] > now:
                        excess[i] += w * failed[t, rows[i], lane] - hazard
                        rows[i], r = rows[i] + 1, r - 1
                        for j in range(k):
                            pairs[i, j] += spread * (ends[j] - rows[j])
            out[t, lane] = _quadratic_form(excess, pairs)


@kernel
def permute(
    ends: Integers, pooled: Floats, flags: Floats, state: State, times: Floats, failed: Floats
) -> None:
    """Deal the sorted units at random to groups that end before these rows. Each comes out sorted."""
    units = pooled.size
    rows, room = np.empty((units, LANES)), np.empty((ends.size, LANES))
    for t in range(times.shape[0]):
        for group in range(ends.size):
            store(splat(float(ends[group] - (ends[group - 1] if group else 0))), room, group)
        for i in range(units):
            place, chosen = uniform(state) * float(units - i), splat(0.0)
            last = splat(
                float(i)
            )  # The next row of the last group, which takes the units that the others leave.
            for group in range(ends.size - 1):
                left = load(room, group)
                here = place < left
                chosen = where(here, float(ends[group]) - left, chosen)
                place, last = where(here, np.inf, place - left), last + left
                store(where(here, left - 1.0, left), room, group)
            store(where(place < np.inf, last, chosen), rows, i)
        for i in range(units):
            for lane in range(LANES):
                row = np.uint64(rows[i, lane])
                times[t, row, lane], failed[t, row, lane] = pooled[i], flags[i]
