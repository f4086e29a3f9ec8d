"""Summaries of replications that stay small, and whose bits do not depend on how blocks were bundled.

A `Tally` counts values at and between edges. The central edges come from the first block. Values beyond
them are kept whole. Since every one of those is known, they can later supply further edges, so the
tails keep their resolution however long the run.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np

from mcgen.base.arrays import Floats, Integers
from mcgen.base.failures import Failure
from mcgen.engine.bins import Bins, Counts
from mcgen.engine.curve import SLACK, Curve
from mcgen.kernels import counting

# A gap between edges holds this share of the tail beyond it. Where the density is smooth, interpolating
# across it then errs by less than a third of a standard error up to 10,000,000,000 replications.
_GAP = 0.005
_KEPT_WHOLE, _MOST_TIES = 256, 8192


@functools.lru_cache(maxsize=64)
def _edge_ranks(size: int, fewest_apart: int = 1) -> Integers:
    """Which of so many values become edges, counted from the outermost."""
    steps = np.log(max(size, 1) / _KEPT_WHOLE) / _GAP
    ranks = (_KEPT_WHOLE * np.exp(_GAP * np.arange(max(steps, 0)))).astype(int) // fewest_apart * fewest_apart
    return np.unique(ranks[ranks < size])


def _distinct(ordered: Floats) -> Floats:
    return np.concatenate([ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]])


def _kink_edges(ordered: Floats, edges: Floats, ranks: Integers) -> list[Floats]:
    """Further edges where the density changes abruptly, as beside a point mass or a pole.

    They go into each gap whose neighbours, four gaps away, differ in density by more than noise allows.
    """
    held = ranks[1:] - ranks[:-1]
    with np.errstate(over="ignore", invalid="ignore"):
        density, variance = np.log(held) - np.log(edges[1:] - edges[:-1]), 1 / held
        abrupt = abs(density[8:] - density[:-8]) > 0.05 + 4 * np.sqrt(variance[8:] + variance[:-8])
    gaps = {gap for first in abrupt.nonzero()[0] for gap in range(first, first + 9)}
    return [ordered[ranks[gap] : ranks[gap + 1] : 4] for gap in gaps]


def _first_bins(ordered: Floats) -> Bins:
    """Edges at regular ranks of some sorted values, at their kinks, and at their heaviest ties."""
    if not ordered.size:
        return Bins.around(np.zeros(1), 0.0, tied=True)
    half, last = ordered.size // 2, ordered.size - 1
    places = np.concatenate([_edge_ranks(half, 4), [half], last - _edge_ranks(last - half, 4)[::-1]])
    edges = _distinct(ordered[places])
    # A tie further out must not become an edge: the tail inside it would no longer come back whole.
    inside = ordered[ordered.searchsorted(edges[0]) : ordered.searchsorted(edges[-1], "right")]
    repeated = inside[1:][inside[1:] == inside[:-1]]
    further = _kink_edges(
        ordered, edges, ordered.searchsorted(edges, "right") if repeated.size else places + 1
    )
    if repeated.size:
        tied, repeats = np.unique(repeated, return_counts=True)
        further.append(tied[np.argsort(-repeats, kind="stable")[:_MOST_TIES]])
    if further:
        edges = np.unique(np.concatenate([edges, *further]))
    return Bins.around(edges, float(ordered[half]), tied=bool(repeated.size))


@dataclass(frozen=True)
class Tally:
    """Slot 2j of `counts` is the gap below edge j, and 2j + 1 the edge. `loose` is not counted yet."""

    bins: Bins
    counts: Integers
    loose: Floats
    replications: int

    @classmethod
    def of(cls, bins: Bins, counts: Integers, ordered: Floats, replications: int) -> "Tally":
        """Add to `counts` the sorted values that the edges enclose, and leave the rest loose."""
        counting.count_sorted(ordered, bins.edges, counts)
        loose = np.concatenate([ordered[: counts[0]], ordered[ordered.size - counts[-1] :]])
        counts[0] = counts[-1] = 0
        return cls(bins, counts, loose, replications)

    @classmethod
    def of_ranks(cls, resamples: int) -> "Tally":
        bins = Bins.around(np.arange(resamples + 1.0), resamples / 2, tied=True)
        return cls(bins, np.zeros(2 * resamples + 3, np.int64), np.empty(0), 0)

    def merged(self, more: Counts) -> "Tally":
        loose = np.concatenate([self.loose, more.outside])
        return Tally(self.bins, self.counts + more.counts, loose, self.replications + more.replications)

    def widened(self, *, completely: bool = False) -> "Tally":
        """Take new edges from the loose values."""

        def chosen(inwards: Floats) -> Floats:
            if not completely:
                inwards = inwards[_edge_ranks(inwards.size if inwards.size > 2 * _KEPT_WHOLE else 0)]
            return _distinct(inwards)

        loose = np.sort(self.loose)
        middle = loose.searchsorted(self.bins.edges[0])
        low, high = chosen(loose[:middle]), chosen(loose[middle:][::-1])[::-1]
        edges = np.concatenate([low, self.bins.edges, high])
        counts = np.zeros(2 * edges.size + 1, np.int64)
        counts[2 * low.size :][: self.counts.size] = self.counts
        return Tally.of(replace(self.bins, edges=edges), counts, loose, self.replications)

    def curve(self, resamples: int = 0) -> Curve:
        whole = self.widened(completely=True)
        room = np.empty((2, whole.counts.size))
        x, rank = room[:, : counting.knots(whole.bins.edges, whole.counts, SLACK, *room)].copy()
        return Curve(x, rank, self.replications, self.replications - int(whole.counts.sum()), resamples)


class Pilot:
    """Takes the first block whole, and chooses the bins by it."""

    def __init__(self) -> None:
        self._parts: list[Floats] = []

    def add(self, values: Floats) -> None:
        self._parts.append(values.copy())

    def summary(self) -> Tally:
        values = np.concatenate(self._parts)
        values.sort()
        ordered = values[values.searchsorted(-np.inf, "right") : values.searchsorted(np.inf)]
        bins = _first_bins(ordered)
        return Tally.of(bins, np.zeros(2 * bins.edges.size + 1, np.int64), ordered, values.size)


# In `Sums.totals`, these follow the powers 0 to 4. Each cause of failure has a place, from `_FAILURES` on.
SIZES, LEAST, GREATEST, _FAILURES = 5, 6, 7, 8
_NO_VALUES = np.array([0, 0, 0, 0, 0, 0, np.inf, -np.inf, *[0] * len(Failure)])


@dataclass(frozen=True)
class Sums:
    """`totals[k]` is the sum of the k-th powers of the finite values."""

    totals: Floats
    replications: int

    @classmethod
    def empty(cls) -> "Sums":
        return cls(_NO_VALUES, 0)

    def merged(self, blocks: "Sums") -> "Sums":
        """`blocks.totals` has a row for each block. They are added one by one, since rounding depends on order."""
        rows = np.vstack([self.totals, blocks.totals])
        with np.errstate(all="ignore"):
            totals = np.add.accumulate(rows)[-1].copy()
        totals[[LEAST, GREATEST]] = rows[:, LEAST].min(), rows[:, GREATEST].max()
        return Sums(totals, self.replications + blocks.replications)

    @property
    def failures(self) -> dict[Failure, int]:
        return {cause: count for cause in Failure if (count := int(self.totals[_FAILURES + cause]))}

    def moment(self, power: int) -> float:
        with np.errstate(all="ignore"):
            return self.totals[power] / self.totals[0]

    def central_moments(self) -> tuple[int, float, float]:
        """The count of values, and their second and fourth moments about their mean."""
        mean, second, third, fourth = map(self.moment, (1, 2, 3, 4))
        with np.errstate(all="ignore"):
            fourth += mean * (-4 * third + mean * (6 * second - 3 * mean * mean))
            return int(self.totals[0]), np.maximum(second - mean * mean, 0), fourth


class Summer:
    """Sums each block's values about `centre`. No call of `add` may span two blocks."""

    def __init__(self, centre: float, block_size: int) -> None:
        self._centre, self._block_size = float(centre), block_size
        self._blocks: list[Floats] = []
        self._replications = 0

    def add(self, values: Floats) -> None:
        if self._replications % self._block_size == 0:
            self._blocks.append(_NO_VALUES.copy())
        sums, failures = np.split(self._blocks[-1], [_FAILURES])
        counting.add_sums(np.ascontiguousarray(values, float), self._centre, sums, failures)
        self._replications += values.size

    def summary(self) -> Sums:
        return Sums(np.array(self._blocks), self._replications)
