"""The survival function that the data show without a model."""

import numpy as np

from mcgen.arrays import Floats, Integers
from mcgen.data.lifetimes import Lifetimes


def _entries(data: Lifetimes) -> Floats:
    """When each row came under watch."""
    return (
        np.full(data.count.size, -np.inf)
        if data.entry is None
        else np.where(data.entry > 0, data.entry, -np.inf)
    )


def _kaplan_meier(data: Lifetimes) -> tuple[Floats, Floats]:
    times, slot = np.unique(data.lower, return_inverse=True)
    failed, leaving = np.bincount(slot, data.count * data.exact), np.bincount(slot, data.count)
    # A unit is at risk after it enters, and at its own failure.
    first = np.minimum(times.searchsorted(_entries(data), "right"), slot + ~data.exact)
    at_risk = np.cumsum(np.bincount(first, data.count, times.size + 1))[:-1] - np.cumsum(leaving) + leaving
    return times[failed > 0], np.cumprod(1 - failed[failed > 0] / at_risk[failed > 0], dtype=float)


def _turnbull(data: Lifetimes) -> tuple[Floats, Floats]:
    """Self-consistent masses at the upper ends, by the EM algorithm."""
    times = np.unique(data.upper)
    stop = times.searchsorted(data.upper) + 1
    start = np.where(data.exact, stop - 1, times.searchsorted(data.lower, "right"))
    first = np.minimum(times.searchsorted(_entries(data), "right"), start)
    mass = np.full(times.size, 1 / times.size)

    def onwards(slots: Integers, weights: Floats) -> Floats:
        return np.cumsum(np.bincount(slots, weights, times.size + 1), dtype=float)[:-1]

    for _ in range(min(5000, 50 + 10**8 // data.count.size)):
        beyond = np.append(np.cumsum(mass[::-1])[::-1], 0)
        share = data.count / (beyond[start] - beyond[stop])
        # A unit that entered late stands for others too, which failed before they could enter.
        started = data.count / beyond[first]
        factor = 1 + (onwards(start, share) - onwards(stop, share) - onwards(first, started)) / started.sum()
        mass *= factor
        if np.abs(mass * (factor - 1)).max() < 1e-8:
            break
    return times[np.isfinite(times)], (1 - np.cumsum(mass))[np.isfinite(times)]


def empirical_survival(data: Lifetimes) -> tuple[Floats, Floats]:
    """Times, and the share that survives each; of those alive at the first entry, if all entered late."""
    return (_turnbull if data.summary.in_intervals else _kaplan_meier)(data.occupied())
