"""Data for which a likelihood has no maximum."""

import numpy as np

from mcgen.analyses.messages import no_estimate
from mcgen.analyses.nonparametric import watched_from
from mcgen.base.errors import McgenError
from mcgen.data.lifetimes import Lifetimes
from mcgen.laws.model import Model


def check_support(model: Model, data: Lifetimes) -> None:
    (low, high), name = model.family.support, model.family.name
    if low == 0:
        data.check_positive()
    outside = f"is not between {low:g} and {high:g}, where the {name} distribution lies"
    data.refuse(data.upper <= low, data.upper, outside)
    data.refuse(data.time >= high, data.time, outside)


def _failures_come_no_later(model: Model, data: Lifetimes) -> bool:
    """For units inspected once. This is the slope of the likelihood at a law of infinite spread."""
    u = model.formulas.support.coordinate(np.where(data.survived, data.time, data.upper))
    used = np.isfinite(u)
    failed, running = (
        np.average(u[which], weights=data.count[which]) if which.any() else -np.inf
        for which in (~data.survived, data.survived & used)
    )
    return bool(failed <= running + 1e-13 * np.abs(u[used]).max())


def check_existence(model: Model, data: Lifetimes) -> None:
    """Refuse what the data alone show to have no estimate. They hold no empty row."""
    family, size = model.family, len(model.axes)
    start = np.maximum(watched_from(data), family.support[0])
    if data.survived.all():
        raise no_estimate("no unit failed")
    if (data.time <= start).all():
        raise no_estimate("no unit is known to have lasted for any time while it was watched")
    ends = np.concatenate([data.time, data.upper, start])
    if (
        size > 1
        and not data.exact.any()
        and np.ptp(ends[(ends > family.support[0]) & np.isfinite(ends)]) == 0
    ):
        raise McgenError(f"no single estimate exists: one inspection cannot separate {size} parameters")
    if size != 2 or not (family.pivot or family.solver):  # These are known to take any place and any spread.
        return
    data.check_spread()
    spread = family.shape or family.scale
    if data.time.max() <= data.upper.min():
        raise no_estimate(
            f"all units could have failed at the one time {data.upper.min():g}, so the fitted law narrows "
            f"without limit, and its {spread} runs away"
        )
    once = (data.survived | (data.time <= start)).all() and not data.summary.late
    if once and _failures_come_no_later(model, data):
        raise no_estimate(
            "the share found failed does not rise with time, so the fitted law widens without limit, and its "
            f"{spread} runs away"
        )
