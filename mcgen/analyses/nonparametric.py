"""The survival function that the data show without a model."""

from dataclasses import replace
from typing import Any

import numpy as np

from mcgen.base.arrays import Floats, Integers
from mcgen.data.lifetimes import Lifetimes

_FEWEST_AT_RISK = 3


def watched_from(data: Lifetimes) -> Floats:
    """When each row came under watch: minus infinity, if from new."""
    entry = np.zeros(data.count.size) if data.entry is None else data.entry
    return np.where(entry > 0, entry, -np.inf)


def _risk_sets(data: Lifetimes) -> tuple[Floats, Floats, Floats]:
    """The failure times, how many units fail at each, and how many are at risk there."""
    times, slot = np.unique(data.time, return_inverse=True)
    failed, leaving = np.bincount(slot, data.count * data.exact), np.bincount(slot, data.count)
    # A unit is at risk after it enters, and at its own failure.
    first = np.minimum(times.searchsorted(watched_from(data), "right"), slot + ~data.exact)
    at_risk = np.cumsum(np.bincount(first, data.count, times.size + 1))[:-1] - np.cumsum(leaving) + leaving
    return times[failed > 0], failed[failed > 0].astype(float), at_risk[failed > 0].astype(float)


def _kaplan_meier(data: Lifetimes) -> tuple[Floats, Floats]:
    times, failed, at_risk = _risk_sets(data)
    return times, np.cumprod(1 - failed / at_risk, dtype=float)


def stable_part(data: Lifetimes) -> Lifetimes:
    """The units that outlived the start of the longest run of failures at which enough were at risk.

    With late entry, a failure among one or two units would halve Kaplan and Meier's whole curve, or end it.
    """
    data = data.occupied()
    if data.entry is None or data.summary.in_intervals:
        return data
    times, failed, at_risk = _risk_sets(data)
    most_later = np.append(np.maximum.accumulate(at_risk[::-1])[-2::-1], 0)
    ended = (failed == at_risk) & (most_later > 0)
    sparse = (at_risk < _FEWEST_AT_RISK) & (most_later > 2 * at_risk)
    run = np.cumsum(ended | sparse) - (ended | sparse)
    if not (longest := np.bincount(run, failed).argmax() if times.size else 0):
        return data
    start = times[run < longest][-1]
    return replace(data, entry=np.maximum(data.entry, start)).at(data.time > start)


def _turnbull(data: Lifetimes) -> tuple[Floats, Floats]:
    """Self-consistent masses at the upper ends, by the EM algorithm."""
    times = np.unique(data.upper)
    stop: Any = times.searchsorted(data.upper) + 1
    start = np.where(data.exact, stop - 1, times.searchsorted(data.time, "right"))
    first = np.minimum(times.searchsorted(watched_from(data), "right"), start)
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
