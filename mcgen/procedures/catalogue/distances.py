"""Distances between a fitted family and a sample.

Five of them measure G(t) - t from 0 to c, where G is the Kaplan-Meier distribution function of u = F(x) under
the fit, and c is the largest u, or 1 if the last unit failed. For complete samples these are the usual
statistics, and for Type-II those of Pettitt and Stephens (1976). No small-sample factor is applied, since the null
is simulated.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.parameters import Parameter, Values
from mcgen.base.sample import Evaluator, Sample, on_times
from mcgen.compiler.primitives import Numeric
from mcgen.designs.notation import NONE
from mcgen.designs.observed import kaplan_meier
from mcgen.engine.curve import IMPOSSIBLE
from mcgen.laws.family import POSITIVE, REAL
from mcgen.laws.registry import FAMILIES
from mcgen.procedures.catalogue import composite
from mcgen.procedures.catalogue.stated_null import fits
from mcgen.procedures.definition import Statistic
from mcgen.procedures.formula import formula
from mcgen.procedures.linear_forms import normal_distance
from mcgen.procedures.nuisance import FreeFamily, with_cause
from mcgen.procedures.registry import register

if TYPE_CHECKING:
    from mcgen.fitting.fitted import Fitted

Distance = Callable[["Fitted", Numeric, Numeric], Numeric]

_NULL = composite.Composite()
_NORMAL, _LOGNORMAL = FreeFamily(FAMILIES["normal"]), FreeFamily(FAMILIES["lognormal"])


def _steps(failed: Numeric) -> tuple[Numeric, Numeric]:
    """G just before each unit, and just after."""
    after = kaplan_meier(failed)
    return np.concatenate([[0.0], after[:-1]]), after


def lilliefors(fit: Fitted, x: Numeric, failed: Numeric) -> Numeric:
    """Kolmogorov's largest gap, with estimated parameters (Lilliefors 1967)."""
    u, (before, after) = fit.cdf(x), _steps(failed)
    return (np.abs(u - (before + after) / 2) + (after - before) / 2).max()


def kuiper(fit: Fitted, x: Numeric, failed: Numeric) -> Numeric:
    """The largest gap above plus the largest below (Kuiper 1960)."""
    u, (before, after) = fit.cdf(x), _steps(failed)
    return np.maximum((after - u).max(), 0.0) + (u - before).max()


def _integrals(fit: Fitted, x: Numeric, failed: Numeric) -> tuple[Numeric, Numeric, Numeric]:
    """The integrals of 1, of t - G and of its square."""
    u, (before, after) = fit.cdf(x), _steps(failed)
    jump, gap = after - before, u - (before + after) / 2
    end = np.where(failed[-1], 1.0, u[-1])
    last = end - after[-1]
    return end, (jump * gap).sum() + last**2 / 2, (jump * (gap**2 + jump**2 * (1 / 12))).sum() + last**3 / 3


def cramer_von_mises(fit: Fitted, x: Numeric, failed: Numeric) -> Numeric:
    """n times the integral of (G - t)^2."""
    return len(x) * _integrals(fit, x, failed)[2]


def watson(fit: Fitted, x: Numeric, failed: Numeric) -> Numeric:
    """The same, with G - t measured from its mean (Watson 1961)."""
    length, gap, square = _integrals(fit, x, failed)
    return len(x) * (square - gap**2 / length)


def anderson_darling(fit: Fitted, x: Numeric, failed: Numeric) -> Numeric:
    """n times the integral of (G - t)^2 / (t (1 - t)), which is G^2/t + (1 - G)^2/(1 - t) - 1 (1952)."""
    log_u, log_v, (before, after) = fit.logcdf(x), fit.logsf(x), _steps(failed)
    steps = (before**2 - after**2) * log_u + ((1 - after) ** 2 - (1 - before) ** 2) * log_v
    end = np.where(
        failed[-1], -1.0, after[-1] ** 2 * log_u[-1] - (1 - after[-1]) ** 2 * log_v[-1] - np.exp(log_u[-1])
    )
    return len(x) * (steps[failed].sum() + end)


def martingale(fit: Fitted, x: Numeric, failed: Numeric) -> Numeric:
    """Cramer and von Mises's distance between the failures seen by each failure, and those expected by then.

    A unit is expected to have failed as often as its cumulative hazard says, up to the time that it leaves.
    """
    hazard, failures = -fit.logsf(x), np.sum(failed)
    expected = np.cumsum(hazard) + np.arange(len(x) - 1, -1, -1) * hazard
    gaps = expected * (1 / expected[-1]) - (np.cumsum(failed) - 0.5) * (1 / failures)
    return 1 / (12 * failures) + (gaps**2)[failed].sum()


def from_fit(x: Numeric, failed: Numeric, distance: Distance, family: FreeFamily) -> Numeric:
    """Fit by maximum likelihood; but the classical distances give a complete normal's sd the divisor n - 1."""
    n, (low, high) = len(x), family.family.support
    if family == _LOGNORMAL:
        family, x = _NORMAL, np.log(np.maximum(x, 0.0))
    if family.family.location in family.free and not family.start:
        x = x - x[-1]  # An offset then costs the fitted location no digits.
    fit = family.fit(x, failed)
    if family == _NORMAL and distance is not martingale:
        fit = fit.at(sd=fit.sd * np.where(np.sum(failed) == n, np.sqrt(n / (n - 1)), 1.0))
    value = distance(fit, x, failed)
    if family.is_climbed:
        value = with_cause(fit, value)
    if (low, high) not in (POSITIVE, REAL):
        value = np.where(((x <= low) & failed | (x >= high)).any(), IMPOSSIBLE, value)
    return value


def _weibull_by_hand(samples: Sample, out: Floats) -> None:
    from mcgen.kernels import weibull

    weibull.anderson_darling(samples.time, samples.failed, out)


def _evaluator(distance: Distance, values: Values) -> Evaluator:
    """The traced formula, unless a kernel written by hand is clearly faster."""
    from mcgen.kernels import edf

    family, name = _NULL.estimated_family(values), distance.__name__
    all_fitted = None if family.known or values["censored"] else family.family.name
    if (name, all_fitted) == ("anderson_darling", "weibull"):
        return _weibull_by_hand
    if values["censoring"] != NONE:
        all_fitted = None
    by_hand = edf.KERNELS.get((name, all_fitted or ""))
    double = on_times(by_hand) if by_hand else formula(from_fit, values, distance=distance, family=family)
    return normal_distance(name, values["n"], double) if all_fitted == "normal" else double


def _blind_spot(values: Values) -> str:
    family = _NULL.free_family(values)
    if family.free and family.family.scale not in dict(family.known):
        return ""
    return (
        "martingale cannot see a hazard that is wrong by a constant factor, and so hardly tests a stated scale; "
        "anderson_darling does"
    )


_SUMMARIES: dict[Distance, str] = {
    lilliefors: "Kolmogorov-Smirnov distance from a fitted family",
    kuiper: "Kuiper's distance from a fitted family",
    cramer_von_mises: "Cramer-von Mises distance from a fitted family",
    watson: "Watson's distance from a fitted family",
    anderson_darling: "Anderson-Darling distance from a fitted family",
    martingale: "failures seen against failures expected; the best under heavy censoring",
}
DISTANCES = [
    Statistic(
        name=distance.__name__,
        summary=summary,
        parameters=(Parameter("distribution", composite.null_text, "normal"), *composite.PARAMETERS),
        tail="upper",
        ordered=True,
        fewest=3,
        settle=_NULL.settle,
        null=_NULL.null,
        evaluator=partial(_evaluator, distance),
        cost=_NULL.cost,
        hypotheses=lambda values, _: fits(composite.in_words(_NULL.free_family(values))),
        caveat=_blind_spot if distance is martingale else lambda _: "",
        rejects_negatives=True,
        fitted_family=_NULL.fitted_family,
        nuisance=_NULL,
    )
    for distance, summary in _SUMMARIES.items()
]
for _statistic in DISTANCES:
    register(_statistic)
