"""The survivors of a tile, gathered for the solvers whose survival function is dear."""

import math

from mcgen.arrays import Floats
from mcgen.kernels.jit import helper
from mcgen.kernels.packs import Pack, any_lane, at_least, load, splat, store, where

TIME, COUNT = 0, 1


@helper
def gather(times: Floats, failed: Floats, t: int, survivors: Floats) -> int:
    """Fill `survivors[row, TIME]` and `survivors[row, COUNT]`, and return the number of rows.

    Neighbours at one time share a row, so a test that stops has just one. A lane that has no survivor
    in a row gets a count of 0 there. So does a survivor at time 0, which says nothing.
    """
    n, rows, count = times.shape[1], 0, splat(0.0)
    for i in range(n):
        x = load(times, t, i)
        count += where(x <= 0.0, 0.0, 1.0 - load(failed, t, i))
        ends = count > 0.0
        if i + 1 < n:
            ends &= ~(abs(load(times, t, i + 1) - x) <= 0.0)
        if any_lane(ends):
            store(x, survivors, rows, TIME)
            store(where(ends, count, 0.0), survivors, rows, COUNT)
            count = where(ends, 0.0, count)
            rows += 1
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
