"""Distances between a fitted family and the sample's Kaplan-Meier distribution function G.

With u = F(x) under the fit, each measures G(t) - t from 0 to c: the largest u, or 1 if the last unit
failed. For complete samples these are the usual statistics, and for Type-II those of Pettitt and
Stephens (1976). No small-sample factor is applied, since the null is simulated.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from mcgen.arrays import Floats
from mcgen.catalogue.stated_null import any_member, fits
from mcgen.censoring.notation import NONE
from mcgen.censoring.observed import kaplan_meier
from mcgen.distributions.law import Law, builtin, law
from mcgen.estimation import FITTED_FAMILIES, Value
from mcgen.families.registry import FAMILIES
from mcgen.parameters import Parameter, Values, choice, number, within
from mcgen.samples import Evaluator, Samples, on_times
from mcgen.statistics.definition import CENSORED, CENSORING, NUISANCE, Statistic
from mcgen.statistics.formula import formula
from mcgen.statistics.linear_forms import normal_distance
from mcgen.statistics.nuisance import FreeFamily, Nuisance
from mcgen.statistics.registry import register

if TYPE_CHECKING:
    from mcgen.estimation.fitted import Fitted

Distance = Callable[["Fitted", Value, Value], Value]


def _steps(failed: Value) -> tuple[Value, Value]:
    """G just before each unit, and just after."""
    after = kaplan_meier(failed)
    return np.concatenate([[0.0], after[:-1]]), after


def lilliefors(fit: Fitted, x: Value, failed: Value) -> Value:
    """Kolmogorov's largest gap, with estimated parameters (Lilliefors 1967)."""
    u, (before, after) = fit.cdf(x), _steps(failed)
    return (np.abs(u - (before + after) / 2) + (after - before) / 2).max()


def kuiper(fit: Fitted, x: Value, failed: Value) -> Value:
    """The largest gap above plus the largest below (Kuiper 1960)."""
    u, (before, after) = fit.cdf(x), _steps(failed)
    return np.maximum((after - u).max(), 0.0) + (u - before).max()


def _integrals(fit: Fitted, x: Value, failed: Value) -> tuple[Value, Value, Value]:
    """The integrals of 1, of t - G and of its square."""
    u, (before, after) = fit.cdf(x), _steps(failed)
    jump, gap = after - before, u - (before + after) / 2
    end = np.where(failed[-1], 1.0, u[-1])
    last = end - after[-1]
    return end, (jump * gap).sum() + last**2 / 2, (jump * (gap**2 + jump**2 * (1 / 12))).sum() + last**3 / 3


def cramer_von_mises(fit: Fitted, x: Value, failed: Value) -> Value:
    """n times the integral of (G - t)^2."""
    return len(x) * _integrals(fit, x, failed)[2]


def watson(fit: Fitted, x: Value, failed: Value) -> Value:
    """The same, with G - t measured from its mean (Watson 1961)."""
    length, gap, square = _integrals(fit, x, failed)
    return len(x) * (square - gap**2 / length)


def anderson_darling(fit: Fitted, x: Value, failed: Value) -> Value:
    """n times the integral of (G - t)^2 / (t (1 - t)), which is G^2/t + (1 - G)^2/(1 - t) - 1 (1952)."""
    log_u, log_v, (before, after) = fit.logcdf(x), fit.logsf(x), _steps(failed)
    steps = (before**2 - after**2) * log_u + ((1 - after) ** 2 - (1 - before) ** 2) * log_v
    end = np.where(
        failed[-1], -1.0, after[-1] ** 2 * log_u[-1] - (1 - after[-1]) ** 2 * log_v[-1] - np.exp(log_u[-1])
    )
    return len(x) * (steps[failed].sum() + end)


def martingale(fit: Fitted, x: Value, failed: Value) -> Value:
    """Cramer and von Mises's distance between the failures seen by each failure, and those expected by then.

    A unit is expected to have failed as often as its cumulative hazard says, up to the time that it leaves.
    """
    hazard, failures = -fit.logsf(x), np.sum(failed)
    expected = np.cumsum(hazard) + np.arange(len(x) - 1, -1, -1) * hazard
    gaps = expected * (1 / expected[-1]) - (np.cumsum(failed) - 0.5) * (1 / failures)
    return 1 / (12 * failures) + (gaps**2)[failed].sum()


def from_fit(x: Value, failed: Value, distance: Distance, family: FreeFamily) -> Value:
    """Fit by maximum likelihood; but the sd of a complete normal sample, or of logarithms, has divisor n - 1."""
    from mcgen.estimation.mle import estimate

    name, n = family.name, len(x)
    if family == FreeFamily("lognormal"):
        name, x = "normal", np.log(np.maximum(x, 0.0))
    if not FAMILIES[name].positive:
        x = x - x[-1]  # An offset then costs the fitted location no digits.
    fit = estimate(name, x, failed, family.shape)
    if name == "normal" and distance is not martingale:
        fit = fit.at(sd=fit.sd * np.where(np.sum(failed) == n, np.sqrt(n / (n - 1)), 1.0))
    return distance(fit, x, failed)


def _family(values: Values) -> FreeFamily:
    return FreeFamily(values["distribution"], values["shape"] if values["nuisance"] == "known" else None)


def _weibull_by_hand(samples: Samples, out: Floats) -> None:
    from mcgen.kernels import weibull

    weibull.anderson_darling(samples.times, samples.failed, out)


def _evaluator(distance: Distance, values: Values) -> Evaluator:
    """The traced formula, unless a kernel written by hand is clearly faster."""
    from mcgen.kernels import edf

    family = _family(values)
    if not values["censored"] and distance is anderson_darling and family == FreeFamily("weibull"):
        return _weibull_by_hand
    complete = not values["censored"] and values["censoring"] == NONE
    by_hand = edf.KERNELS.get((distance.__name__, family.name)) if complete else None
    double = on_times(by_hand) if by_hand else formula(from_fit, values, distance=distance, family=family)
    return (
        normal_distance(distance.__name__, values["n"], double)
        if complete and family.name == "normal"
        else double
    )


def _fitted_shape(x: Value, failed: Value, distribution: str) -> Value:
    from mcgen.estimation.mle import estimate

    return estimate(distribution, x, failed).shape


def _null(values: Values) -> Law:
    """Where no shape is named, a Weibull or a lognormal is drawn with shape 1."""
    name = values["distribution"]
    role = FAMILIES[name].shape
    return builtin(name, **{role: values["shape"] or 1.0}) if role else builtin(name)


def _settle(values: dict[str, Any]) -> None:
    """A shape that is left out is fitted. One that the null does not depend on stays out of the cell's name."""
    name = values["distribution"]
    if values["shape"] is not None and name == "gamma":
        within(0.025, 1e6)("shape", values["shape"])  # Published tables go that low, and few draws underflow.
    elif values["shape"] is not None:
        law(name, values["shape"])
    if name in ("gamma", "ged"):
        _SHAPE.estimate_if_missing(values)
    elif values["nuisance"] == "estimated" and (
        values["shape"] is None or values["censoring"] == NONE or values["censoring"].distribution_free
    ):
        values["shape"], values["nuisance"] = None, "known"


def _hypotheses(values: Values, _tail: str) -> tuple[str, str]:
    return fits(any_member(values["distribution"], _family(values).shape))


_SHAPE = Nuisance("shape", partial(formula, _fitted_shape))
_PARAMETERS = (
    Parameter("distribution", choice(*FITTED_FAMILIES), "normal"),
    Parameter("shape", number, None),
    NUISANCE,
    CENSORED,
    CENSORING,
)
_DISTANCES: dict[Distance, str] = {
    lilliefors: "Kolmogorov-Smirnov",
    kuiper: "Kuiper's",
    cramer_von_mises: "Cramer-von Mises",
    watson: "Watson's",
    anderson_darling: "Anderson-Darling",
    martingale: "martingale residuals'",
}
for _distance, _title in _DISTANCES.items():
    register(
        Statistic(
            name=_distance.__name__,
            summary=f"{_title} distance from a fitted family",
            parameters=_PARAMETERS,
            tail="upper",
            ordered=True,
            fewest=3,
            settle=_settle,
            null=_null,
            evaluator=partial(_evaluator, _distance),
            hypotheses=_hypotheses,
            rejects_negatives=True,
            fitted_family=_family,
            nuisance=_SHAPE,
        )
    )
