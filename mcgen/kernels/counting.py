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
def count_sorted(ordered: Floats, edges: Floats, counts: Integers) -> None:
    """Add rising values to their slots of `counts`. Those beyond the edges go to the first and the last."""
    i, size = 0, ordered.size
    for j, edge in enumerate(edges):
        start = i
        while i + 8 < size and ordered[i + 8] < edge:
            i += 8
        while i < size and ordered[i] < edge:
            i += 1
        counts[2 * j] += i - start
        while i < size and ordered[i] == edge:
            counts[2 * j + 1] += 1
            i += 1
    counts[-1] += size - i


@kernel
def add_sums(values: Floats, centre: float, sums: Floats, failures: Floats) -> None:
    """Add the values about `centre`, strictly in order: their powers 0 to 4, and their sizes. Then their extremes.

    A NaN is counted in the place of `failures` that its lowest bits name, and an infinity in place 1.
    """
    s0, s1, s2, s3, s4, sizes, least, greatest = sums
    for value in values:
        x = value - centre
        if abs(x) < math.inf:
            square = x * x
            s0, s1, s2, s3, s4 = s0 + 1, s1 + x, s2 + square, s3 + square * x, s4 + square * square
            sizes, least, greatest = sizes + abs(x), min(least, x), max(greatest, x)
        else:
            bits = np.float64(value).view(np.uint64) & np.uint64(255)
            failures[bits % np.uint64(len(failures)) if math.isnan(x) else _ONE] += 1
    for k, total in enumerate((s0, s1, s2, s3, s4, sizes, least, greatest)):
        sums[k] = total


@kernel
def knots(edges: Floats, counts: Integers, errors: float, x: Floats, rank: Floats) -> int:
    """Write a polyline that passes within so many standard `errors` of each edge's rank; return its length.

    From the last knot that is settled, the slopes that respect all points so far form a cone. While a new point
    lies in that, it replaces the one before. Both ends of a point mass stay.
    """
    total, upto, size = float(counts.sum()), 0.0, 0
    low, high, slack = -math.inf, math.inf, 0.0
    for j, edge in enumerate(edges):
        below, tied = upto + counts[2 * j], counts[2 * j + 1] > 1
        upto = below + counts[2 * j + 1]
        for end in range(1 + tied if upto > 0 and below < total else 0):
            here = (below + upto) / 2 if not tied else upto if end else below
            if size > 1:
                slope = (here - rank[size - 2]) / (edge - x[size - 2])
                if slack > 0 and low <= slope <= high and slope < math.inf:
                    size -= 1
                else:
                    low, high = -math.inf, math.inf
            slack = 0.0 if tied else errors * math.sqrt(here * (total - here) / total)
            if size:
                run, rise = edge - x[size - 1], here - rank[size - 1]
                low, high = max(low, (rise - slack) / run), min(high, (rise + slack) / run)
            x[size], rank[size], size = edge, here, size + 1
    return size
