"""The inner loops of a tally: counting values between edges, summing powers, and thinning a curve.

`simulation.bins` explains the cells. `guide[c]` is the number of edges in the cells before c.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mcgen.arrays import Floats, Integers
from mcgen.kernels.jit import helper, kernel

Layout = tuple[float, np.uint64, np.uint64, np.uint64, np.uint64]
Tallies, Guide = NDArray[np.int32], NDArray[np.uint32]

CELL_BITS = 13
# An edge within the first 2**-16 of its cell is taken to stand at its start.
AT_START_BITS = np.uint64(16)
# A cell whose values must be compared with the edges counts up from here, and so stays negative.
_SEARCHED = -(2**31)
_ONE = np.uint64(1)


@helper
def _key(layout: Layout, x: float) -> np.uint64:
    """Rises with x over the cells, from 0. Anything else, NaN included, wraps to beyond the last cell."""
    origin, flip, first, _, _ = layout
    return (np.float64(x - origin).view(np.uint64) ^ flip) - first


@kernel
def prepare_cells(layout: Layout, edges: Floats, tied: bool, cells: Tallies, guide: Guide) -> None:
    _, _, _, shift, size = layout
    before = 0
    for edge in edges:
        cell = _key(layout, edge) >> shift
        if cell < size:
            guide[cell + _ONE] += 1
            past_start = _key(layout, edge) - (cell << shift)
            if past_start > (_ONE << shift) >> AT_START_BITS or guide[cell + _ONE] > 1:
                cells[cell] = _SEARCHED
        elif guide[1] == 0:
            before += 1
    for cell in range(guide.size):
        before += guide[cell]
        guide[cell] = before
    for cell in range(cells.size):
        if tied or cell == 0 or cell == cells.size - 1:
            cells[cell] = _SEARCHED


@kernel
def count(
    layout: Layout,
    edges: Floats,
    guide: Guide,
    values: Floats,
    cells: Tallies,
    counts: Tallies,
    outside: Floats,
) -> int:
    """Count each value in `cells`, or else in `counts`: in slot 2j if it is just below edge j, in 2j + 1 if equal.

    Finite values beyond the edges go to `outside`; their number is returned. Others are skipped.
    """
    shift, size = layout[3] & np.uint64(63), layout[4]
    beyond = 0
    for i in range(values.size):
        x = values[i]
        cell = _key(layout, x) >> shift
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
def add_cells(cells: Tallies, guide: Guide, counts: Tallies) -> None:
    for cell in range(cells.size):
        counts[2 * guide[cell + 1]] += max(cells[cell], 0)


@kernel
def add_powers(columns: Floats, centre: float, powers: Floats) -> None:
    """Add to row k the k-th powers about `centre` of each column's finite values, strictly in order."""
    for column in range(columns.shape[0]):
        s0, s1, s2, s3, s4 = powers[:, column]
        for i in range(columns.shape[1]):
            x = columns[column, i] - centre
            if abs(x) < math.inf:
                square = x * x
                s0, s1, s2, s3, s4 = s0 + 1, s1 + x, s2 + square, s3 + square * x, s4 + square * square
        for k, total in enumerate((s0, s1, s2, s3, s4)):
            powers[k, column] = total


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
