"""Count values between edges, mostly without a search.

The leading bits of a value's distance from an origin number its *cell*. Where every edge stands at the
start of a cell, counting the cells is enough. Only a value in any other cell is compared with the edges.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mcgen.base.arrays import Floats, Integers
from mcgen.kernels import counting

_CELL_BITS = 13
# An edge within the first 2**-16 of its cell is taken to stand at its start.
_AT_START_BITS = 16


def _keys(values: Floats, origin: float, factor: float, flip: np.uint64) -> NDArray[np.uint64]:
    """Words in the order of the values: the bits of each one's distance from the origin."""
    with np.errstate(over="ignore"):
        distances = (values - origin) * factor
    return distances.view(np.uint64) ^ flip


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

    @functools.cached_property
    def layout(self) -> counting.Layout:
        """The origin; the factor; the bits to flip, so that keys rise with the value; the first key; a cell's bits.

        The factor makes the cells, and so a p-value, the same in any unit.
        """
        factor = 1 / max(abs(self.low - self.origin), 1e-300)
        flip = np.uint64(2**64 - 1 if self.origin > self.high else 0)
        first, last = _keys(np.array([self.low, self.high]), self.origin, factor, flip)
        shift = max(int(last - first).bit_length() - _CELL_BITS, 0)
        return self.origin, factor, flip, first, np.uint64(shift)

    def cells(self, values: Floats) -> tuple[Integers, Integers]:
        """For values from `low` to `high`: the cell of each, and its place in that, in units of the last bit."""
        origin, factor, flip, first, shift = self.layout
        from_first = (_keys(values, origin, factor, flip) - first).view(np.int64)
        return from_first >> int(shift), from_first & (2 ** int(shift) - 1)

    def _snapped(self) -> "Bins":
        """Move each edge that has a cell to itself to just past the cell's start."""
        origin, factor, flip, first, shift = self.layout
        edges = self.edges.copy()
        inner = edges[1:-1]
        cells = self.cells(inner)[0]
        just_inside = 2 ** int(shift) >> (_AT_START_BITS + 1)
        keys = ((cells << int(shift)) + just_inside).view(np.uint64) + first
        with np.errstate(all="ignore"):
            starts = ((keys ^ flip).view(float) / factor + origin)[1:-1]
        alone = (cells[:-2] < cells[1:-1]) & (cells[1:-1] < cells[2:])
        np.copyto(inner[1:-1], starts, where=alone & (inner[:-2] < starts) & (starts < inner[1:-1]))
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
        first, stop = bins.edges.searchsorted(bins.low), bins.edges.searchsorted(bins.high, "right")
        cells, places = bins.cells(bins.edges[first:stop])
        held = np.bincount(cells)
        self._guide = np.cumsum(np.concatenate([[first], held]), dtype=np.int32)
        searched = (held > 1) | bins.tied
        at_start = 2 ** int(self._layout[-1]) >> _AT_START_BITS
        searched[cells[places > at_start]] = searched[[0, -1]] = True
        self._cells = searched.astype(np.int32) << 31  # Negative, and it stays so.
        self._guide[[0, -1]] = 0, bins.edges.size  # The end cells may reach past the cells' range.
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
        by_gap = np.bincount(self._guide[1:], np.maximum(self._cells, 0), self._edges.size + 1)
        counts[::2] += by_gap.astype(np.int32)
        return Counts(counts, np.concatenate(self._outside), self._replications)
