"""Count values between edges, mostly without a search.

The leading bits of a value's distance from an origin number its *cell*. Where every edge stands at the
start of a cell, counting the cells is enough. Only a value in any other cell is compared with the edges.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mcgen.arrays import Floats
from mcgen.kernels import counting


@dataclass(frozen=True)
class Bins:
    """Rising `edges`, and cells from `low` to `high`. If values can be `tied`, each is compared with the edges."""

    edges: Floats
    origin: float
    low: float
    high: float
    tied: bool

    @classmethod
    def around(cls, edges: Floats, median: float, *, tied: bool) -> "Bins":
        """Cells widen with the distance from the origin, so it goes where the median falls in the middle one."""
        inner = edges[1:-1] if edges.size > 2 else edges  # An end may be a point mass that lies far away.
        low, high = float(inner[0]), float(inner[-1])
        median = min(max(median, low), high)
        short, long = sorted([median - low, high - median])
        balance = short / long if 0 < long < np.inf else 0.0
        distance = max(short * balance / max(1 - balance, 1e-3), long * 1e-9)
        if median - low <= high - median:
            origin = np.nextafter(low - distance, -np.inf)
        else:
            origin = np.nextafter(high + distance, np.inf)
        bins = cls(edges, float(origin), low, high, tied)
        return bins if tied else bins._snapped()

    @property
    def layout(self) -> counting.Layout:
        """As `counting` reads it: the origin, bits to flip, the first key, the shift, and the number of cells."""
        flip = np.uint64(2**64 - 1 if self.origin > self.high else 0)
        first, last = np.array([self.low - self.origin, self.high - self.origin]).view(np.uint64) ^ flip
        span = int(last) - int(first)
        shift = max(span.bit_length() - counting.CELL_BITS, 0)
        return self.origin, flip, first, np.uint64(shift), np.uint64((span >> shift) + 1)

    def _snapped(self) -> "Bins":
        """Move each inner edge that has a cell to itself to just past the cell's start."""
        origin, flip, first, shift, _ = self.layout
        with np.errstate(all="ignore"):
            cells = (((self.edges - origin).view(np.uint64) ^ flip) - first) >> shift
            margin = (np.uint64(1) << shift) >> (counting.AT_START_BITS + np.uint64(1))
            starts = (((cells << shift) + margin + first) ^ flip).view(float) + origin
        edges = self.edges.copy()
        alone = (cells[:-2] < cells[1:-1]) & (cells[1:-1] < cells[2:]) & (edges[:-2] < starts[1:-1])
        np.copyto(edges[1:-1], starts[1:-1], where=alone & (starts[1:-1] < edges[1:-1]))
        return replace(self, edges=edges)


@dataclass(frozen=True)
class Counts:
    """Slot 2j of `counts` is the gap below edge j, and 2j + 1 the edge. Values beyond the edges are `outside`."""

    counts: NDArray[np.int32]
    outside: Floats
    replications: int


class Counter:
    """Takes up to 2**30 values. Those that are not finite are only counted as replications."""

    def __init__(self, bins: Bins) -> None:
        self._edges, self._layout = bins.edges, bins.layout
        cells = int(self._layout[-1])
        self._cells, self._guide = np.zeros(cells, np.int32), np.zeros(cells + 1, np.uint32)
        counting.prepare_cells(self._layout, self._edges, bins.tied, self._cells, self._guide)
        self._counts = np.zeros(2 * bins.edges.size + 1, np.int32)
        self._outside: list[Floats] = []
        self._replications = 0

    def add(self, values: Floats) -> None:
        outside = np.empty(values.size)
        beyond = counting.count(
            self._layout, self._edges, self._guide, values, self._cells, self._counts, outside
        )
        self._outside.append(outside[:beyond].copy())
        self._replications += values.size

    def summary(self) -> Counts:
        counts = self._counts.copy()
        counting.add_cells(self._cells, self._guide, counts)
        return Counts(counts, np.concatenate(self._outside), self._replications)
