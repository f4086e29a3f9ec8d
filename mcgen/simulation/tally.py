"""Summaries of replications that stay small and merge exactly, one block at a time, in block order.

A `Tally` counts values at and between edges. The central edges come from the first block and are
all that workers know. Values beyond them come back whole. Since every one of those is known, they
can later supply further edges, so the tails keep their resolution however long the run.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mcgen.arrays import Floats, Integers
from mcgen.curve import SLACK, Curve
from mcgen.kernels import counting

# A gap between edges holds this share of the tail beyond it. Where the density is smooth, interpolating
# across it then errs by less than a third of a standard error up to 10,000,000,000 replications.
_GAP = 0.005
_KEPT_WHOLE, _FOLD_AT, _MOST_TIES = 256, 8192, 8192


@dataclass(frozen=True)
class Counts:
    """One block, counted. `edges` is set by the first block only."""

    counts: NDArray[np.int32]
    outside: Floats
    replications: int
    edges: Floats | None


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


def _pilot_edges(values: Floats) -> Floats:
    ordered = np.sort(values[np.isfinite(values)])
    if not ordered.size:
        return np.zeros(1)
    half = ordered.size // 2
    sides = _tail_edges(ordered[:half], 4), _tail_edges(ordered[:half:-1], 4)
    edges = np.unique(np.concatenate([*sides, ordered[half : half + 1]]))
    # A tie further out must not become an edge: the tail inside it would no longer come back whole.
    inside = ordered[(edges[0] <= ordered) & (ordered <= edges[-1])]
    tied, repeats = np.unique(inside[1:][inside[1:] == inside[:-1]], return_counts=True)
    heaviest = tied[np.argsort(-repeats, kind="stable")[:_MOST_TIES]]
    return np.unique(np.concatenate([edges, _kink_edges(ordered, edges), heaviest]))


def count_block(values: Floats, edges: Floats | None) -> Counts:
    used = _pilot_edges(values) if edges is None else edges
    counts, outside = np.zeros(2 * used.size + 1, np.int32), np.empty(values.size)
    beyond = counting.count_between(used, values, counts, outside)
    return Counts(counts, outside[:beyond].copy(), values.size, used if edges is None else None)


@dataclass(frozen=True)
class Tally:
    """Slot 2j of `counts` is the gap below edge j, and 2j + 1 the edge. `loose` is not counted yet."""

    centre: Floats
    edges: Floats
    counts: Integers
    loose: Floats
    replications: int

    @classmethod
    def start(cls, edges: Floats) -> "Tally":
        return cls(edges, edges, np.zeros(2 * edges.size + 1, np.int64), np.empty(0), 0)

    def merged(self, block: Counts) -> "Tally":
        counts, first = self.counts.copy(), 2 * int(self.edges.searchsorted(self.centre[0]))
        counts[first : first + block.counts.size] += block.counts
        loose = np.concatenate([self.loose, block.outside])
        tally = Tally(self.centre, self.edges, counts, loose, self.replications + block.replications)
        return tally._folded(completely=False) if loose.size > _FOLD_AT else tally

    def _folded(self, *, completely: bool) -> "Tally":
        """Take new edges from the loose values beyond the old ones, and count all that they enclose."""
        loose = np.sort(self.loose)
        low, high = loose[loose < self.edges[0]], loose[loose > self.edges[-1]]
        if not completely:
            low, high = (
                _tail_edges(side) if side.size > 2 * _KEPT_WHOLE else side[:0] for side in (low, high[::-1])
            )
        low, high = np.unique(low), np.unique(high)
        edges = np.concatenate([low, self.edges, high])
        counts = np.concatenate(
            [np.zeros(2 * low.size, np.int64), self.counts, np.zeros(2 * high.size, np.int64)]
        )
        start, stop = loose.searchsorted(edges, "left"), loose.searchsorted(edges, "right")
        counts[1::2] += stop - start
        counts[2:-1:2] += start[1:] - stop[:-1]
        return replace(
            self, edges=edges, counts=counts, loose=np.concatenate([loose[: start[0]], loose[stop[-1] :]])
        )

    def curve(self, resamples: int = 0) -> Curve:
        whole = self._folded(completely=True)
        running = np.cumsum(whole.counts).astype(float)
        below, upto, total = running[0:-1:2], running[1::2], running[-1]
        if not total:
            return Curve(np.empty(0), np.empty(0), self.replications, self.replications, resamples)
        tied = upto - below > 1
        used = np.column_stack([(upto > 0) & (below < total), tied]).ravel()
        x = np.repeat(whole.edges, 2)[used]
        rank = np.column_stack([np.where(tied, below, (below + upto) / 2), upto]).ravel()[used]
        slack = SLACK * np.sqrt(rank * (total - rank) / total) * ~np.repeat(tied, 2)[used]
        kept = np.empty(x.size, np.int64)
        kept = kept[: counting.thin(x, rank, slack, kept)]
        return Curve(x[kept], rank[kept], self.replications, self.replications - int(total), resamples)


@dataclass(frozen=True)
class Sums:
    """Row k of `powers` sums the k-th powers, for k = 0..4, of each column's finite values."""

    powers: Floats
    replications: int

    @classmethod
    def of(cls, columns: Floats) -> "Sums":
        finite = np.isfinite(columns)
        x = np.where(finite, columns, 0.0)
        with np.errstate(over="ignore", invalid="ignore"):
            square = x * x
            powers = [term.sum(axis=1) for term in (finite, x, square, square * x, square * square)]
        return cls(np.array(powers, float), columns.shape[1])

    def merged(self, block: "Sums") -> "Sums":
        return Sums(self.powers + block.powers, self.replications + block.replications)

    def failures(self, column: int) -> int:
        return self.replications - int(self.powers[0, column])

    def moment(self, column: int, power: int) -> tuple[float, float]:
        """The mean of a column's first or second power, and its standard error."""
        with np.errstate(all="ignore"):
            count = self.powers[0, column]
            mean, square = self.powers[[power, 2 * power], column] / count
            return float(mean), float(np.sqrt(np.maximum(square - mean * mean, 0) / (count - 1)))
