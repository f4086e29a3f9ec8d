"""Estimate a printed table's replications from the scatter of its cells about the true values.

On the probability scale, the gaps of one row have the covariance A/M + B. M is the count sought. A is that of
shares of one simulation, and B holds our own error and the rounding. A change of basis makes both diagonal, which
leaves independent terms and a likelihood in M alone.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from mcgen.base.arrays import Floats
from mcgen.checking.judge import DIFFERS_AT

_COUNTS = np.geomspace(100, 1e8, 241)
_MOST_IN_A_ROW, _ROUNDS = 40, 8
# This share of each variance counts as the cell's own, so that two all but equal cells prove nothing.
_APART = 0.05
# A cell helps to estimate the count if it lies within this many errors, by the cautious count of the others.
_ADMITTED_AT = 3.3


@dataclass(frozen=True)
class Gap:
    """How far a printed share lies from ours, which is near `share` and comes from `ours` replications.

    Cells of one `row` share a null distribution, and those of one `sample` their replications. For power, `critical`
    is the variance that the critical value at `level` adds, times the replications. `rivals` in one row are all but
    the same number.
    """

    row: object
    sample: object
    size: float
    share: float
    rounding: float
    ours: int
    critical: float = 0.0
    level: float = 0.5
    rivals: bool = False

    @property
    def unit(self) -> float:
        """The variance from one replication."""
        return self.share * (1 - self.share) + self.critical

    @property
    def known(self) -> float:
        return self.unit / self.ours + self.rounding


@dataclass(frozen=True)
class Scatter:
    """`cautious` is the count to judge by: with it, the estimate's own error causes no more false alarms."""

    likeliest: float
    cautious: float
    cells: int

    @property
    def unbounded(self) -> bool:
        """Whether rounding and our own error explain all the scatter."""
        return self.likeliest > 30 * self.cautious or self.likeliest >= _COUNTS[-1]


def _nested(shares: Floats) -> Floats:
    """The covariance of one sample's shares in tails that hold one another."""
    return np.minimum.outer(shares, shares) - np.outer(shares, shares)


def _independent_terms(row: Sequence[Gap]) -> tuple[Floats, Floats]:
    """Terms whose variance is 1/M plus the second array."""
    shares, levels, critical = np.array([[gap.share, gap.level, gap.critical] for gap in row]).T
    samples = np.array([hash(gap.sample) for gap in row])
    together = np.equal.outer(samples, samples)
    slopes = np.sqrt(critical / (levels * (1 - levels)))
    unit = _nested(shares) * together + _nested(levels) * np.outer(slopes, slopes)
    unit = (1 - _APART) * unit + _APART * np.diag(np.diag(unit))
    known = unit / min(gap.ours for gap in row) + np.diag([gap.rounding for gap in row])
    added, basis = linalg.eigh(known, unit)
    return basis.T @ [gap.size for gap in row], np.maximum(added, 0)


def _fit(gaps: Sequence[Gap]) -> Scatter:
    rows = defaultdict(list)
    for gap in gaps:
        rows[gap.row].append(gap)
    parts = [
        row[at : at + _MOST_IN_A_ROW] for row in rows.values() for at in range(0, len(row), _MOST_IN_A_ROW)
    ]
    terms, added = map(np.concatenate, zip(*map(_independent_terms, parts), strict=True))
    variance = 1 / _COUNTS[:, None] + added
    weights = special.softmax(-(terms**2 / variance + np.log(variance)).sum(axis=1) / 2)
    # Averaged over the counts that are likely, a finely printed cell must pass the limit as seldom as a normal z does.
    spread = np.sqrt(1 / _COUNTS + np.quantile([gap.known / gap.unit for gap in gaps], 0.25))
    false_alarms = special.ndtr(-DIFFERS_AT * spread[:, None] / spread) @ weights
    allowed = false_alarms <= 1.001 * special.ndtr(-DIFFERS_AT)
    likeliest = float(_COUNTS[weights.argmax()])
    return Scatter(likeliest, min(likeliest, float(_COUNTS[allowed].max(initial=_COUNTS[0]))), len(gaps))


def estimate(of_cells: Sequence[Gap | None]) -> Scatter | None:
    """Start from the cells that lie near the median gap, and admit the others as long as they fit in.

    Estimators that share samples are correlated in ways that we do not know, so only one of them is kept.
    """
    gaps = list({gap.row if gap.rivals else at: gap for at, gap in enumerate(of_cells) if gap}.values())
    if not gaps:
        return None
    sizes, units, known = np.array([[abs(gap.size), gap.unit, gap.known] for gap in gaps]).T

    def errors(count: float) -> Floats:
        return sizes / np.sqrt(units / count + known)

    robust = max((count for count in _COUNTS[::4] if np.median(errors(count)) <= 0.6745), default=_COUNTS[0])
    kept = errors(robust) <= max(2.5, np.median(errors(robust)))
    for _ in range(_ROUNDS):
        found = _fit([gap for gap, keep in zip(gaps, kept, strict=True) if keep])
        admitted = kept | (errors(found.cautious) < _ADMITTED_AT)
        if (admitted == kept).all():
            break
        kept = admitted
    return found


def two_digits(count: float) -> int:
    return int(round(count, 1 - math.floor(math.log10(count))))
