"""The far quantiles of a SciPy distribution whose own are wrong.

Many compute `isf(q)` as `ppf(1 - q)`, which loses digits as q falls, and is infinite or stuck below 1e-16.
Their survival function often has the same fault, so such a tail is integrated from the density.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.laws.inversion import least

Function = Callable[[Floats], Floats]

FAR = 1e-4
_CELLS_PER_OCTAVE, _CELLS_AT_ONCE, _NOTHING = 16, 64, 1e-170
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


def _integral(density: Function, start: Floats, stop: Floats) -> Floats:
    half = (stop - start) / 2
    values = np.nan_to_num(density((start + half)[:, None] + half[:, None] * _NODES), posinf=0)
    return half * (values * _WEIGHTS).sum(axis=1)


@dataclass(frozen=True, eq=False)
class _Tail:
    """`beyond` is the probability above each of `edges`."""

    density: Function
    edges: Floats
    beyond: Floats

    def __call__(self, q: Floats) -> Floats:
        cell = np.clip(np.searchsorted(-self.beyond, -q), 1, self.edges.size - 1)
        end, rest = self.edges[cell], self.beyond[cell]
        found = least(lambda x: rest + _integral(self.density, x, end) <= q, self.edges[cell - 1], end)
        # Where the density underflows, a finite answer would pass a heavy tail off as a light one.
        return np.where(q > 1e6 * self.beyond[self.beyond > 0][-1], found, np.inf)


def _is_sound(isf: Function) -> bool:
    try:
        far = isf(np.array([1e-12, 1e-20, 1e-30, 1e-60, 1e-150]))
    except (ArithmeticError, RuntimeError, ValueError):  # A search for the quantile gave up.
        return False
    return bool(np.isfinite(far).all() and (np.diff(far) > 0).all())


def mended(isf: Function, density: Function) -> Function:
    """A right `isf` for q below `FAR`, in an upper tail that has no end."""
    if _is_sound(isf):
        return isf
    nearer, start = isf(np.array([10 * FAR, FAR]))
    edges = [np.array([start])]
    masses: list[Floats] = []
    while not masses or (masses[-1][-1] > _NOTHING and edges[-1][-1] < 1e300):
        cells = _CELLS_AT_ONCE * len(masses) + np.arange(_CELLS_AT_ONCE + 1)
        x = start + (start - nearer) * (2 ** (cells / _CELLS_PER_OCTAVE) - 1)
        edges.append(x[1:])
        masses.append(_integral(density, x[:-1], x[1:]))
    beyond = np.cumsum(np.concatenate([*masses, [0.0]])[::-1])[::-1]
    # If the density does not give the probability that is known to be there, it is no better a guide.
    return _Tail(density, np.concatenate(edges), beyond) if abs(beyond[0] / FAR - 1) < 1e-6 else isf
