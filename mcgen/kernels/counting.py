"""The inner loops of a tally: counting values between edges, summing powers, and thinning a curve.

`engine.bins` explains the cells. `guide[c]` is the number of edges in the cells before c.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mcgen.base.arrays import Floats, Integers
from mcgen.compiler.jit import kernel

Layout = tuple[float, float, np.uint64, np.uint64, np.uint64]
Tallies = NDArray[np.int32]

_ONE = np.uint64(1)


@kernel
def count(
    layout: Layout,
    edges: Floats,
    guide: Tallies,
    values: Floats,
    cells: Tallies,
    counts: Tallies,
    outside: Floats,
) -> int:
    """Count each value in `cells`. If it has none, or that count is negative, search for its slot of `counts`.

    Finite values beyond the edges go to `outside`; their number is returned. Others are skipped.
    """
    origin, factor, flip, first, shift = layout
    size, beyond = np.uint64(cells.size), 0
    for i in range(values.size):
        x = values[i]
        key = np.float64((x - origin) * factor).view(np.uint64) ^ flip
        # Anything outside the cells, NaN included, wraps to beyond the last.
        cell = (key - first) >> (shift & np.uint64(63))
        if cell < size:
            cells[cell] += 1
            if cells[cell] >= 0:
                continue
            j, stop = np.uint64(guide[cell]), np.uint64(guide[cell + _ONE])
        else:
            j, stop = np.uint64(0), np.uint64(edges.size)
        if edges[0] <= x <= edges[-1]:
            j += np.uint64(edges[j] < x)  # Most cells have at most one edge, and this needs no branch.
            if edges[j] < x:
                while j < stop:
                    middle = (j + stop) >> _ONE
                    j, stop = (middle + _ONE, stop) if edges[middle] < x else (j, middle)
            counts[j + j + np.uint64(edges[j] == x)] += 1
        elif abs(x) < math.inf:
            outside[beyond] = x
            beyond += 1
    return beyond


@kernel
def add_sums(values: Floats, centre: float, sums: Floats, failures: Floats) -> None:
    """Add the values about `centre`, strictly in order: their powers 0 to 4, and their sizes.

    A NaN is counted in the place of `failures` that its lowest bits name, and an infinity in place 1.
    """
    s0, s1, s2, s3, s4, sizes = sums
    for value in values:
        x = value - centre
        if abs(x) < math.inf:
            square = x * x
            s0, s1, s2, s3, s4 = s0 + 1, s1 + x, s2 + square, s3 + square * x, s4 + square * square
            sizes += abs(x)
        else:
            bits = np.float64(value).view(np.uint64)
            failures[bits % np.uint64(len(failures)) if math.isnan(x) else _ONE] += 1
    for k, total in enumerate((s0, s1, s2, s3, s4, sizes)):
        sums[k] = total


@kernel
def thin(x: Floats, rank: Floats, slack: Floats, kept: Integers) -> int:
    """Choose points whose polyline passes within `slack` of every other one; return how many.

    From the last chosen point, the slopes that respect all points so far form a cone. A point with
    no slack is always chosen.
    """
    kept[0], count, anchor = 0, 1, 0
    low, high = -math.inf, math.inf
    for j in range(1, x.size):
        slope = (rank[j] - rank[anchor]) / (x[j] - x[anchor])
        if j - 1 > anchor and not (slack[j - 1] > 0 and low <= slope <= high and slope < math.inf):
            anchor, low, high = j - 1, -math.inf, math.inf
            kept[count] = anchor
            count += 1
        run, rise = x[j] - x[anchor], rank[j] - rank[anchor]
        low, high = max(low, (rise - slack[j]) / run), min(high, (rise + slack[j]) / run)
    if x.size > 1:
        kept[count] = x.size - 1
        count += 1
    return count
