"""Data for which a likelihood has no maximum."""

import numpy as np

from mcgen.data.lifetimes import Lifetimes
from mcgen.errors import McgenError
from mcgen.inference.fits.models import ON_THE_LINE, ONE_PARAMETER


def no_estimate(reason: str) -> McgenError:
    return McgenError(f"no finite estimate exists: {reason}")


def _failures_come_no_later(name: str, data: Lifetimes) -> bool:
    """For units inspected once. This is the slope of the likelihood at a law of infinite spread."""
    times = np.where(data.survived, data.lower, data.upper)
    u = times if name in ON_THE_LINE else np.log(times)
    used = np.isfinite(u)
    failed, running = (
        np.average(u[which], weights=data.count[which]) if which.any() else -np.inf
        for which in (~data.survived, data.survived & used)
    )
    return bool(failed <= running + 1e-13 * np.abs(u[used]).max())


def check_existence(name: str, data: Lifetimes) -> None:
    """Refuse what the data alone show to have no estimate. They hold no empty row."""
    start = -np.inf if name in ON_THE_LINE else 0.0
    watched_from = start if data.entry is None else np.where(data.entry > 0, data.entry, start)
    if data.survived.all():
        raise no_estimate("no unit failed")
    if (data.lower <= watched_from).all():
        raise no_estimate("no unit is known to have lasted for any time while it was watched")
    if name in ONE_PARAMETER:
        return
    ends = np.concatenate([data.lower, data.upper, np.atleast_1d(watched_from)])
    if not data.exact.any() and np.ptp(ends[(ends > start) & np.isfinite(ends)]) == 0:
        raise McgenError("no single estimate exists: one inspection cannot separate two parameters")
    if name == "lfr":  # Its shapes are bounded, by the exponential and the Rayleigh.
        return
    data.check_spread()
    if data.lower.max() <= data.upper.min():
        raise no_estimate(
            f"all units could have failed at the one time {data.upper.min():g}, so the fitted law narrows without limit"
        )
    once = (data.survived | (data.lower <= start)).all() and not data.summary.late
    if once and _failures_come_no_later(name, data):
        raise no_estimate(
            "the share found failed does not rise with time, so the fitted law widens without limit"
        )
