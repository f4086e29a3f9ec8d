"""The survival function that the data show without a model."""

import numpy as np

from mcgen.arrays import Floats
from mcgen.data.lifetimes import Lifetimes


def _kaplan_meier(data: Lifetimes) -> tuple[Floats, Floats]:
    times, slot = np.unique(data.lower, return_inverse=True)
    failed, leaving = np.bincount(slot, data.count * data.exact), np.bincount(slot, data.count)
    survival = np.cumprod(1 - failed / np.cumsum(leaving[::-1])[::-1], dtype=float)
    return times[failed > 0], survival[failed > 0]


def _turnbull(data: Lifetimes) -> tuple[Floats, Floats]:
    """Self-consistent masses at the upper ends, by the EM algorithm."""
    times = np.unique(data.upper)
    stop = times.searchsorted(data.upper) + 1
    start = np.where(data.exact, stop - 1, times.searchsorted(data.lower, "right"))
    mass = np.full(times.size, 1 / times.size)
    for _ in range(5000):
        running = np.append(0, np.cumsum(mass))
        share = data.count / data.count.sum() / (running[stop] - running[start])
        factor = np.cumsum(
            np.bincount(start, share, times.size + 1) - np.bincount(stop, share, times.size + 1)
        )[:-1]
        mass *= factor
        if np.abs(mass * (factor - 1)).max() < 1e-8:
            break
    return times[np.isfinite(times)], (1 - np.cumsum(mass))[np.isfinite(times)]


def empirical_survival(data: Lifetimes) -> tuple[Floats, Floats]:
    """Times, and the share that survives each."""
    return (_turnbull if data.summary.in_intervals else _kaplan_meier)(data.occupied())
