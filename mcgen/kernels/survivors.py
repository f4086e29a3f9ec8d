"""The survivors of a tile, gathered for the solvers whose survival function is dear."""

import math

from mcgen.base.arrays import LANES, Floats
from mcgen.compiler.jit import helper
from mcgen.compiler.packs import Pack, any_lane, at_least, load, splat, store, where

TIME, COUNT = 0, 1


@helper
def gather(times: Floats, failed: Floats, t: int, survivors: Floats) -> int:
    """Fill `survivors[row, TIME]` and `survivors[row, COUNT]`, and return the number of rows.

    Each lane's survivors move to its first rows, and its other rows get a count of 0. Neighbours at one
    time share a row, so a test that stops has just one. A survivor at time 0 says nothing, and is left out.
    """
    last, count, elsewhere = load(times, t, times.shape[1] - 1), splat(0.0), splat(0.0)
    for i in range(times.shape[1]):
        survived = 1.0 - load(failed, t, i)
        count, elsewhere = count + survived, elsewhere + survived * abs(load(times, t, i) - last)
    if not any_lane(
        ~((elsewhere <= 0.0) & (last > 0.0))
    ):  # Every test stopped, so no lane needs a loop of its own.
        store(last, survivors, 0, TIME)
        store(count, survivors, 0, COUNT)
        return 1 if any_lane(count > 0.0) else 0
    rows = 0
    for lane in range(LANES):
        row = -1
        for i in range(times.shape[1]):
            x = times[t, i, lane]
            if failed[t, i, lane] > 0.5 or x <= 0.0:
                continue
            if row < 0 or x != survivors[row, TIME, lane]:
                row += 1
                if row == rows:
                    store(splat(1.0), survivors, row, TIME)
                    store(splat(0.0), survivors, row, COUNT)
                    rows += 1
                survivors[row, TIME, lane] = x
            survivors[row, COUNT, lane] += 1.0
    return rows


@helper
def extent(times: Floats, failed: Floats, t: int) -> tuple[Pack, Pack, Pack]:
    """The number of failures, the time of the first, and the largest time of all, or NaN if any is.

    A family with a free shape has an estimate only if the largest time exceeds the first failure.
    """
    failures, first, top = splat(0.0), splat(math.inf), splat(-math.inf)
    for i in range(times.shape[1]):
        x, flag = load(times, t, i), load(failed, t, i)
        failures, first = failures + flag, where((flag > 0.5) & (x < first), x, first)
        top = where(x <= math.inf, at_least(top, x), math.nan)
    return failures, first, top
