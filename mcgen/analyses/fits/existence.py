"""Why data have no estimate: what they show by themselves, and what a failed search shows."""

import itertools

import numpy as np

from mcgen.analyses.messages import no_estimate
from mcgen.analyses.nonparametric import watched_from
from mcgen.base.errors import McgenError
from mcgen.base.failures import Failure
from mcgen.data.lifetimes import Lifetimes
from mcgen.fitting.objectives import typical_times
from mcgen.fitting.solution import Solution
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
    if size - len(family.covariates) > 1 and not data.exact.any():
        ends = np.concatenate([data.time, data.upper, start])
        if np.ptp(ends[(ends > family.support[0]) & np.isfinite(ends)]) == 0:
            raise McgenError(f"no single estimate exists: one inspection cannot separate {size} parameters")
    if size != 2 or not (family.pivot or family.solver):  # These are known to take any place and any spread.
        return
    data.check_spread()
    if data.time.max() <= (first := data.upper.min()):
        raise no_estimate(f"all could have failed at the one time {first:g}, so the fit narrows without end")
    once = (data.survived | (data.time <= start)).all() and not data.summary.late
    if once and _failures_come_no_later(model, data):
        raise no_estimate("the share found failed does not rise with time, so the fit widens without end")


def _advice(solution: Solution, data: Lifetimes) -> str:
    """What may lie behind a search that has failed."""
    family = solution.model.family
    if data.summary.late and ((watched_from(data) > 0) | (data.time <= family.support[0])).all():
        return ". Perhaps the fit puts ever more failures before the first entry, where no unit was watched"
    if family.covariates and not family.users and solution.cause == Failure.BOUNDARY:
        return ". An effect has no limit if all the failures lie at one end of its covariate"
    if family.users and solution.cause == Failure.NO_CONVERGENCE:
        return ". If a parameter sets where the law starts or ends, the MLE is irregular: take the method mps"
    if len(solution.model.axes) > 2:
        return ". Hold a parameter fixed, or give a start near a lower, local maximum"
    return ""


def failure(solution: Solution, data: Lifetimes) -> McgenError:
    """The error for a search that found no maximum."""
    model, family = solution.model, solution.model.family
    if not 1e-140 < (largest := abs(typical_times(model, data)).max()) < 1e140:
        return McgenError(f"the squares of times near {largest:.0e} do not fit in a float; use another unit")
    solution.ask_if_cut()
    if family.users and family.given == "pdf" and not data.covariates:
        plain = {name: round(float(v), 1) for name, v in model.parameters([0.7] * len(model.axes)).items()}
        family.tails(np.ones(1), **{**plain, **model.fixed})  # It refuses a density whose integral is not 1.
    reached, advice = model.parameters(solution.point.coordinates), _advice(solution, data)
    for name, x in itertools.product(model.axes, (data.upper.min(), data.time.max())):
        if np.isclose(reached[name], x, 1e-4, 0):
            return McgenError(
                f"no regular estimate exists: the likelihood is highest where {name} meets the observation {x:g}, "
                f"at which the law then starts or ends. Take the method mps, or hold {name} fixed"
            )
    trouble = solution.trouble + advice
    if family.solver and not model.fixed and not advice:  # The data have passed such a family's checks.
        trouble = "the search stopped short of the top"
        if (shape := reached.get(family.shape, 0)) > 1e10:
            trouble = f"the values lie so close together that the shape exceeds {shape:.0e}"
    if "estimate exists" not in trouble:
        trouble = f"the fit failed numerically, though an estimate may exist: {trouble}"
    return McgenError(trouble)
