"""The two tails of a law that is known only by its density."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from mcgen.base.arrays import Floats
from mcgen.laws.family import Tails

_TERMS, _PARTS = 12, 4
# A jump is narrowed to the last digit within these rounds. Noise, which no split cures, meets the second limit.
_ROUNDS, _MOST_SPLIT = 26, 256
_NODES = chebyshev.chebpts1(_TERMS)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _TERMS - 1))


def _series(density: Callable[[Floats], Floats], left: Floats, right: Floats) -> Floats:
    """Chebyshev's series of the density on each cell, as `(term, cell)`. Overflow far out counts as 0."""
    half = (right - left) / 2
    values = np.nan_to_num(density(left + half * (1 + _NODES[:, None])) * half, posinf=0, neginf=0)
    return np.einsum("tn,nc->tc", _TO_SERIES, values)


def _worst(series: Floats, left: Floats, right: Floats) -> NDArray[np.bool_]:
    """The cells whose last terms exceed what the rounding of x explains."""
    error = np.abs(series[-2:]).sum(axis=0)
    rounding = 1e-12 + 1e-14 * np.maximum(-left, right) / (right - left)
    error[error <= rounding * np.abs(series[0]) + 1e-170] = 0
    return error > np.sort(error)[-_MOST_SPLIT:][0] * (error.size > _MOST_SPLIT)


class Integral:
    """The density's integral, as polynomials on cells that are split until each is accurate.

    Each tail is summed from its own end, and so keeps its digits.
    """

    @np.errstate(all="ignore")
    def __init__(self, density: Callable[[Floats], Floats], edges: Floats) -> None:
        left, right, kept = edges[:-1], edges[1:], []
        for remaining in reversed(range(_ROUNDS)):
            series = _series(density, left, right)
            again = _worst(series, left, right) & (remaining > 0)
            kept.append(np.vstack([left, right, series])[:, ~again])
            if not again.any():
                break
            cuts = np.linspace(left[again], right[again], _PARTS + 1)
            left, right = cuts[:-1].ravel(), cuts[1:].ravel()
        cells = np.hstack(kept)
        cells = cells[:, np.argsort(cells[0])]
        self._left, self._right, self._series = cells[0], cells[1], chebyshev.chebint(cells[2:], lbnd=-1)
        self._mass = self._series.sum(axis=0)
        self._before = np.append(0, np.cumsum(self._mass)[:-1])
        self._after = np.append(np.cumsum(self._mass[::-1])[-2::-1], 0)
        self.total = float(self._mass.sum())

    def tails(self, x: Floats) -> Tails:
        x = np.clip(x, self._left[0], self._right[-1])
        cell = self._left.searchsorted(x, "right") - 1
        position = 2 * (x - self._left[cell]) / (self._right[cell] - self._left[cell]) - 1
        part = chebyshev.chebval(position, self._series[:, cell], tensor=False)
        below, above = self._before[cell] + part, self._after[cell] + (self._mass[cell] - part)
        return below / self.total, above / self.total
