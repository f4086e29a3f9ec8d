"""Distances between a fitted family and a sample.

Five of them measure G(t) - t from 0 to c, where G is the Kaplan-Meier distribution function of u = F(x) under
the fit, and c is the largest u, or 1 if the last unit failed. For complete samples these are the usual
statistics, and for Type-II those of Pettitt and Stephens (1976). No small-sample factor is applied, since the null
is simulated.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.failures import IMPOSSIBLE
from mcgen.base.parameters import Parameter
from mcgen.base.sample import Evaluator, Sample, on_times
from mcgen.compiler.primitives import Numeric
from mcgen.designs.design import COMPLETE
from mcgen.designs.observed import kaplan_meier
from mcgen.laws.family import POSITIVE, REAL, Family, log_of
from mcgen.laws.law import Law, member
from mcgen.laws.model import Model
from mcgen.laws.registry import FAMILIES
from mcgen.procedures import hypotheses
from mcgen.procedures.cell import Cell, Statement
from mcgen.procedures.fits import Fitter
from mcgen.procedures.formula import formula
from mcgen.procedures.hypotheses import FITTED, NUISANCE, SHAPE
from mcgen.procedures.linear_forms import normal_distance
from mcgen.procedures.registry import register
from mcgen.procedures.roles import Test

if TYPE_CHECKING:
    from mcgen.fitting.fitted import Fitted

# The general solver's work for each unit, in draws.
_CLIMB = 30
_NORMAL, _LOGNORMAL = Fitter(Model(FAMILIES["normal"])), Fitter(Model(FAMILIES["lognormal"]))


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


def martingale(fit: Fitted, x: Numeric, failed: Numeric, any_scale: bool = True) -> Numeric:
    """Cramer and von Mises's distance between the failures seen by each failure, and those expected by then.

    A unit is expected to have failed as often as its cumulative hazard says, up to the time that it leaves.
    Both counts are shares of their own totals; but a stated scale is tested too, by the total that was seen.
    """
    hazard, failures = -fit.logsf(x), np.sum(failed)
    expected = np.cumsum(hazard) + np.arange(len(x) - 1, -1, -1) * hazard
    gaps = expected * (1 / (expected[-1] if any_scale else failures)) - (np.cumsum(failed) - 0.5) * (
        1 / failures
    )
    return 1 / (12 * failures) + (gaps**2)[failed].sum()


def from_fit(x: Numeric, failed: Numeric, distance: Callable[..., Numeric], fitter: Fitter) -> Numeric:
    """Fit by maximum likelihood; but the classical distances give a complete normal's sd the divisor n - 1."""
    from mcgen.fitting.solution import with_cause

    n, (low, high) = len(x), fitter.model.family.support
    if fitter == _LOGNORMAL:
        fitter, x = _NORMAL, np.log(np.maximum(x, 0.0))
    if fitter.model.family.location in fitter.model.free and not fitter.start:
        x = x - x[-1]  # An offset then costs the fitted location no digits.
    fit = fitter(x, failed)
    if distance is martingale:
        model = fitter.model
        distance = partial(martingale, any_scale=bool(model.free) and model.family.scale not in model.fixed)
    elif fitter == _NORMAL:
        fit = fit.at(sd=fit.sd * np.where(np.sum(failed) == n, np.sqrt(n / (n - 1)), 1.0))
    value = distance(fit, x, failed)
    if fitter.climbs:
        value = with_cause(fit.cause, value)
    if (low, high) not in (POSITIVE, REAL):
        value = np.where(((x <= low) & failed | (x >= high)).any(), IMPOSSIBLE, value)
    return value


def _weibull_by_hand(censored: bool, stack: Sample, out: Floats) -> None:
    from mcgen.kernels import weibull

    weibull.anderson_darling(stack.time, stack.failed if censored else None, out)


def _cumulative_hazard(whole: Law, x: Floats) -> Floats:
    return -log_of(*whole.tails(np.asarray(x, float))[::-1])


def _as_family(whole: Law) -> Family:
    """A law that can only be drawn, as a family with formulas and no parameters."""
    low, high = whole.quantile(np.array([0.0, 1.0]), np.array([1.0, 0.0])).tolist()
    support = low if low > -1e300 else -math.inf, high if high < 1e300 else math.inf
    extras: dict[str, Any] = {"description": whole.description, "fingerprint": whole.fingerprint}
    hazard = partial(_cumulative_hazard, whole)
    return Family(
        whole.label, (), whole.quantile, whole.tails, hazard, "cumulative_hazard", support, **extras
    )


class OfAnyFamily(Test):
    """A test that fits any family to each sample, under any right censoring."""

    columns: tuple[str, ...] = ("failed",)
    rejects_negatives = True

    def state(self, words: dict[str, Any]) -> Statement:
        return hypotheses.composite_null(words)

    def checked(self, cell: Cell) -> Cell:
        """A true value that makes no difference is left out, so that all such cells are one."""
        if not cell.design.distribution_free:
            return cell
        idle = {name for name in self.ignores(cell) if name in cell.free}
        truth = member(cell.null.family, {name: value for name, value in cell.law.items if name not in idle})
        return replace(cell.drawn_from(truth), unstated=cell.unstated | idle)

    def fitted(self, cell: Cell) -> Model:
        """What the statistic fits."""
        return (
            Model(cell.null.family, cell.known) if cell.null.family.function else Model(_as_family(cell.null))
        )

    def fitter(self, cell: Cell) -> Fitter:
        """Where the cell states its truth, as a bootstrap does, climbs start there."""
        model = self.fitted(cell)
        is_stated = cell.against is None and not cell.unstated >= set(cell.free)
        return Fitter(model, cell.law if is_stated and Fitter(model).climbs else None)

    def support(self, cell: Cell) -> tuple[float, float]:
        return self.fitted(cell).family.support

    def trouble(self, cell: Cell, sample: Sample) -> str:
        return self.fitter(cell).trouble(sample)

    def cost(self, cell: Cell) -> float:
        return _CLIMB if self.fitter(cell).climbs else 1


class Distance(OfAnyFamily):
    parameters: tuple[Parameter, ...] = hypotheses.FAMILY, SHAPE, NUISANCE, FITTED
    tail, fewest = "upper", 3
    distance: Callable[..., Numeric]

    def evaluator(self, cell: Cell) -> Evaluator:
        """The traced formula, unless a kernel written by hand is clearly faster."""
        from mcgen.kernels import edf

        fitter = self.fitter(cell)
        all_fitted = "" if fitter.model.fixed else fitter.model.family.name
        if (self.name, all_fitted) == ("anderson_darling", "weibull") and cell.design.name != "type2":
            return partial(_weibull_by_hand, cell.design != COMPLETE)
        is_plain = cell.design == COMPLETE
        by_hand = edf.KERNELS.get((self.name, all_fitted)) if is_plain else None
        double = (
            on_times(by_hand) if by_hand else formula(from_fit, cell, distance=self.distance, fitter=fitter)
        )
        has_form = is_plain and all_fitted == "normal" and self.distance is not martingale
        return normal_distance(self.name, cell.n, double) if has_form else double


_SUMMARIES = {
    lilliefors: "Kolmogorov-Smirnov distance from a fitted family",
    kuiper: "Kuiper's distance from a fitted family",
    cramer_von_mises: "Cramer-von Mises distance from a fitted family",
    watson: "Watson's distance from a fitted family",
    anderson_darling: "Anderson-Darling distance from a fitted family",
    martingale: "failures seen against failures expected; the best under heavy censoring",
}
register(*(Distance(each.__name__, summary, distance=each) for each, summary in _SUMMARIES.items()))
