"""The inner loops of a tally: counting values between edges, and thinning the resulting curve."""

import math

import numpy as np
from numpy.typing import NDArray

from mcgen.arrays import Floats, Integers
from mcgen.kernels.jit import kernel

_CELLS = 2**13


@kernel
def count_between(edges: Floats, values: Floats, counts: NDArray[np.int32], outside: Floats) -> int:
    """Count values below edge j (and above the one before) in slot 2j, and those equal to it in 2j + 1.

    Finite values beyond the edges go to `outside`; their number is returned. Others are skipped.
    An evenly spaced guide gives the first candidate edge, so that most values need no search.
    """
    low, high = edges[0], edges[-1]
    width = 0.5 * high - 0.5 * low
    density = 0.5 * _CELLS / width if 1e-300 < width < 1e300 else 0.0
    origin = low if density else 0.0
    guide = np.zeros(_CELLS + 2, np.uint16)
    for edge in edges:
        guide[np.uint32((edge - origin) * density) + 1] += 1
    passed = 0
    for cell in range(guide.size):
        passed += guide[cell]
        guide[cell] = passed
    beyond = 0
    for x in values:
        if (x >= low) & (x <= high):
            j = np.uint64(guide[np.uint32(np.int64((x - origin) * density))])
            j += np.uint64(edges[j] < x)
            j += np.uint64(edges[j] < x)
            if edges[j] < x:
                stop = np.uint64(guide[np.uint32((x - origin) * density) + 1])
                while j < stop:
                    middle = (j + stop) >> np.uint64(1)
                    j, stop = (middle + np.uint64(1), stop) if edges[middle] < x else (j, middle)
            counts[j + j + np.uint64(edges[j] == x)] += 1
        elif abs(x) < math.inf:
            outside[beyond] = x
            beyond += 1
    return beyond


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
