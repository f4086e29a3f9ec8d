"""The survival function that the data show without a model."""

from dataclasses import replace

import numpy as np

from mcgen.base.arrays import Floats, Integers
from mcgen.data.lifetimes import Lifetimes

_FEWEST_AT_RISK, _MOST_STEPS = 3, 5000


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


@np.errstate(all="ignore")
def _turnbull(data: Lifetimes) -> tuple[Floats, Floats]:
    """The most likely masses at the upper ends.

    The EM algorithm alone crawls, so each of its steps is followed by one of Newton's on the survival, with a diagonal
    Hessian, made monotone (Wellner and Zhan 1997).
    """
    from scipy.optimize import isotonic_regression

    times = np.unique(data.upper)
    stop = np.asarray(times.searchsorted(data.upper) + 1, np.int64)
    start = np.where(data.exact, stop - 1, times.searchsorted(data.time, "right"))
    first = np.minimum(times.searchsorted(watched_from(data), "right"), start)
    count, survival = data.count / data.count.sum(), np.linspace(1, 0, times.size + 1)

    def gathered(slots: Integers, weights: Floats) -> Floats:
        return np.bincount(slots, weights, times.size + 1).astype(float, copy=False)

    def height(survival: Floats) -> float:
        return float(np.sum(count * np.log((survival[start] - survival[stop]) / survival[first])))

    def slopes(survival: Floats) -> tuple[Floats, Floats, float]:
        """And the curvatures; and how many units the rows stand for, with those that failed before they could enter."""
        share, started = count / (survival[start] - survival[stop]), count / survival[first]
        slope = gathered(start, share) - gathered(stop, share) - gathered(first, started)
        return slope, gathered(start, share**2 / count) + gathered(stop, share**2 / count), started.sum()

    reached = -np.inf
    for _ in range(_MOST_STEPS if times.size > 1 else 0):
        slope, _, units = slopes(survival)
        mass = -np.diff(survival) * np.maximum(1 + slope.cumsum()[:-1] / units, 0)
        survival = np.append(mass[::-1].cumsum()[::-1] / mass.sum(), 0)
        slope, curvature, _ = slopes(survival)
        aim = isotonic_regression(
            (survival + slope / curvature)[1:-1], weights=curvature[1:-1], increasing=False
        )
        step, before = np.concatenate([[1], np.clip(aim.x, 0, 1), [0]]) - survival, reached
        reached = height(survival)
        for length in 1, 0.5, 0.2, 0.05:
            if reached < (higher := height(survival + length * step)) < np.inf:
                survival, reached = survival + length * step, higher
                break
        if not reached - before > 1e-14 or abs(step).max() < 1e-7:
            break
    return times[np.isfinite(times)], survival[1:][np.isfinite(times)]


def empirical_survival(data: Lifetimes) -> tuple[Floats, Floats, str]:
    """Times, the share that survives each, and whose curve that is.

    If all entered late, it is the share of those alive at the first entry.
    """
    if data.summary.in_intervals:
        return *_turnbull(data.occupied()), "Turnbull"
    times, failed, at_risk = _risk_sets(data.occupied())
    if (failed == at_risk)[
        :-1
    ].any():  # As among records. The product would fall to 0 before the last failure.
        return times, np.exp(-np.cumsum(failed / at_risk)), "Nelson-Aalen"
    return times, np.cumprod(1 - failed / at_risk, dtype=float), "Kaplan-Meier"
