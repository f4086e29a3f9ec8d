"""Summaries of replications that stay small, and whose bits do not depend on how blocks were bundled.

A `Tally` counts values at and between edges. The central edges come from the first block. Values beyond
them are kept whole. Since every one of those is known, they can later supply further edges, so the
tails keep their resolution however long the run.
"""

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


def _tail_edges(inwards: Floats, fewest_apart: int = 1) -> Floats:
    """Choose edges from values that are sorted from the outermost to the innermost."""
    steps = np.log(max(inwards.size, 1) / _KEPT_WHOLE) / _GAP
    ranks = (_KEPT_WHOLE * np.exp(_GAP * np.arange(max(steps, 0)))).astype(int) // fewest_apart * fewest_apart
    return inwards[ranks[ranks < inwards.size]]


def _kink_edges(ordered: Floats, edges: Floats) -> Floats:
    """Further edges where the density changes abruptly, as beside a point mass or a pole.

    They go into each gap whose neighbours, four gaps away, differ in density by more than noise allows.
    """
    ranks = ordered.searchsorted(edges, "right")
    held = np.diff(ranks)
    with np.errstate(over="ignore", invalid="ignore"):
        density = np.log(held) - np.log(np.diff(edges))
        abrupt = abs(density[8:] - density[:-8]) > 0.05 + 4 * np.sqrt(1 / held[8:] + 1 / held[:-8])
    gaps = {gap for first in np.flatnonzero(abrupt) for gap in range(first, first + 9)}
    return np.concatenate([ordered[:0], *(ordered[ranks[gap] : ranks[gap + 1] : 4] for gap in gaps)])


def _first_bins(ordered: Floats) -> Bins:
    if not ordered.size:
        return Bins.around(np.zeros(1), 0.0, tied=True)
    half = ordered.size // 2
    sides = _tail_edges(ordered[:half], 4), _tail_edges(ordered[:half:-1], 4)
    edges = np.unique(np.concatenate([*sides, ordered[half : half + 1]]))
    # A tie further out must not become an edge: the tail inside it would no longer come back whole.
    inside = ordered[ordered.searchsorted(edges[0]) : ordered.searchsorted(edges[-1], "right")]
    tied, repeats = np.unique(inside[1:][inside[1:] == inside[:-1]], return_counts=True)
    heaviest = tied[np.argsort(-repeats, kind="stable")[:_MOST_TIES]]
    edges = np.unique(np.concatenate([edges, _kink_edges(ordered, edges), heaviest]))
    return Bins.around(edges, float(ordered[half]), tied=bool(tied.size))


@dataclass(frozen=True)
class Tally:
    """Slot 2j of `counts` is the gap below edge j, and 2j + 1 the edge. `loose` is not counted yet."""

    bins: Bins
    counts: Integers
    loose: Floats
    replications: int

    @classmethod
    def start(cls, bins: Bins) -> "Tally":
        return cls(bins, np.zeros(2 * bins.edges.size + 1, np.int64), np.empty(0), 0)

    @classmethod
    def of_ranks(cls, resamples: int) -> "Tally":
        return cls.start(Bins.around(np.arange(resamples + 1.0), resamples / 2, tied=True))

    def merged(self, more: Counts) -> "Tally":
        loose = np.concatenate([self.loose, more.outside])
        return Tally(self.bins, self.counts + more.counts, loose, self.replications + more.replications)

    def _counting(self, ordered: Floats, low: Floats, high: Floats) -> "Tally":
        """Add edges below and above the old ones. Count the values that they enclose, and leave the rest loose."""
        edges = np.concatenate([low, self.bins.edges, high])
        counts = np.concatenate(
            [np.zeros(2 * low.size, np.int64), self.counts, np.zeros(2 * high.size, np.int64)]
        )
        start, stop = ordered.searchsorted(edges, "left"), ordered.searchsorted(edges, "right")
        counts[1::2] += stop - start
        counts[2:-1:2] += start[1:] - stop[:-1]
        loose = np.concatenate([ordered[: start[0]], ordered[stop[-1] :]])
        return Tally(replace(self.bins, edges=edges), counts, loose, self.replications)

    def widened(self, *, completely: bool = False) -> "Tally":
        """Take new edges from the loose values."""
        loose = np.sort(self.loose)
        low, high = np.split(loose, [loose.searchsorted(self.bins.edges[0])])
        if not completely:
            low, high = (
                _tail_edges(side) if side.size > 2 * _KEPT_WHOLE else side[:0] for side in (low, high[::-1])
            )
        return self._counting(loose, np.unique(low), np.unique(high))

    def curve(self, resamples: int = 0) -> Curve:
        whole = self.widened(completely=True)
        running = np.cumsum(whole.counts).astype(float)
        below, upto, total = running[0:-1:2], running[1::2], running[-1]
        if not total:
            return Curve(np.empty(0), np.empty(0), self.replications, self.replications, resamples)
        tied = upto - below > 1
        used = np.column_stack([(upto > 0) & (below < total), tied]).ravel()
        x = np.repeat(whole.bins.edges, 2)[used]
        rank = np.column_stack([np.where(tied, below, (below + upto) / 2), upto]).ravel()[used]
        slack = SLACK * np.sqrt(rank * (total - rank) / total) * ~np.repeat(tied, 2)[used]
        kept = np.empty(x.size, np.int64)
        kept = kept[: counting.thin(x, rank, slack, kept)]
        return Curve(x[kept], rank[kept], self.replications, self.replications - int(total), resamples)


class Pilot:
    """Takes the first block whole, and chooses the bins by it."""

    def __init__(self) -> None:
        self._parts: list[Floats] = []

    def add(self, values: Floats) -> None:
        self._parts.append(values.copy())

    def summary(self) -> Tally:
        values, none = np.concatenate(self._parts), np.empty(0)
        values.sort()
        ordered = values[values.searchsorted(-np.inf, "right") : values.searchsorted(np.inf)]
        empty = replace(Tally.start(_first_bins(ordered)), replications=values.size)
        return empty._counting(ordered, none, none)


# In `Sums.totals`, the powers 0 to 4 come first, then the absolute values, then each cause of failure.
_SIZES, _FAILURES = 5, 6
_TOTALS = _FAILURES + len(Failure)


@dataclass(frozen=True)
class Sums:
    """`totals[k]` is the sum of the k-th powers of the finite values."""

    totals: Floats
    replications: int

    @classmethod
    def empty(cls) -> "Sums":
        return cls(np.zeros(_TOTALS), 0)

    def merged(self, blocks: "Sums") -> "Sums":
        """`blocks.totals` has a row for each block. They are added one by one, since rounding depends on order."""
        with np.errstate(all="ignore"):
            totals = np.add.accumulate(np.vstack([self.totals, blocks.totals]))[-1].copy()
        return Sums(totals, self.replications + blocks.replications)

    @property
    def failures(self) -> dict[Failure, int]:
        return {cause: count for cause in Failure if (count := int(self.totals[_FAILURES + cause]))}

    def moment(self, power: int) -> float:
        with np.errstate(all="ignore"):
            return self.totals[power] / self.totals[0]

    @property
    def mean_size(self) -> float:
        return self.moment(_SIZES)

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
            self._blocks.append(np.zeros(_TOTALS))
        counting.add_sums(
            np.ascontiguousarray(values, float), self._centre, *np.split(self._blocks[-1], [_FAILURES])
        )
        self._replications += values.size

    def summary(self) -> Sums:
        return Sums(np.array(self._blocks), self._replications)
