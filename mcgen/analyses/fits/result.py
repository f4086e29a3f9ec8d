"""What `fit` returns."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from mcgen.analyses.fits.findings import Findings, Found
from mcgen.base import parameters as checks
from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError, ParameterError
from mcgen.data.lifetimes import DataSummary, Lifetimes
from mcgen.fitting import choices, life, targets
from mcgen.fitting.fitted import Fitted
from mcgen.show.numbers import error_of_ends, interval_record, number, percent, record_span, supported
from mcgen.show.result import Columns, Record, Result, Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mcgen.analyses.fits.plots import Band

_ESTIMATORS = {
    "mle": "maximum likelihood",
    "mps": "maximum product of spacings",
    "ls": "least squares",
    "wls": "weighted least squares",
    "cvm": "least Cramer-von Mises distance",
    "ad": "least Anderson-Darling distance",
    "ad_right": "least right-tail Anderson-Darling distance",
}
_INTERVALS = {
    "exact": "exact, from the known distribution of a pivot such as scale estimate / true scale",
    "simulated exact": "exact, from {:,} simulated values of a pivot such as shape estimate / true shape",
    "no failure": "exact: the values at which a test like this could well end without a failure",
    "calibrated": "profile likelihood, calibrated on each side by {:,} parametric resamples",
    "likelihood": "profile likelihood: the values that a likelihood ratio test does not reject",
    "wald": "Wald's: the estimate plus or minus a multiple of its standard error",
    "log_wald": "Wald's, for the logarithm of what is positive and the logit of what has two bounds",
    "boot_p": "percentiles of {:,} parametric resamples",
    "boot_t": "bootstrap-t, from {:,} parametric resamples",
    "credible": "equal tails of the posterior; se is its standard deviation",
    "hpd": "the shortest that hold this much of the posterior; se is its standard deviation",
}


def interval_text(side: str, record: Record) -> str:
    if record["lower"] == record["upper"] and record["se"] == 0:
        return "fixed"
    if math.isnan(record["lower"]) or math.isnan(record["upper"]):
        return "none: on the boundary"
    if side == "both":
        return record_span(record)
    end, error = record[side], record[f"{side}_se"]
    return supported(end, error) if error else number(end, beside=abs(end - record["estimate"]))


def _times(time: object) -> Floats:
    try:
        return np.asarray(time, float)
    except (TypeError, ValueError):
        raise checks.refusal("time", "a number or an array of numbers", time) from None


@dataclass(frozen=True)
class Quantile:
    """The time by which the share `p` has failed. `interval_se` holds the Monte Carlo errors of the ends."""

    p: float
    value: float
    se: float
    interval: tuple[float, float]
    interval_se: tuple[float, float]

    @property
    def name(self) -> str:
        return f"B{100 * self.p:g} life"

    def __float__(self) -> float:
        return self.value


@dataclass(frozen=True)
class Quantity:
    """What `Fit.estimate` gives. `method` is the interval's kind; `interval_se` is as in a `Quantile`."""

    name: str
    value: float
    se: float
    interval: tuple[float, float]
    interval_se: tuple[float, float]
    method: str

    def __float__(self) -> float:
        return self.value


@dataclass(frozen=True, repr=False)
class Fit(Result):
    """A fitted model. It can stand wherever a distribution does, as in ``against=fit``.

    Attributes
    ----------
    parameters
        Named as the distribution's are. A scale is in the data's unit. Those in `fixed` were given.
    se, intervals, interval_se
        Standard errors from the observed information, confidence intervals, and the Monte Carlo errors
        of their ends. The keys are those of `parameters` and of `derived`. A parameter on its
        boundary has no standard error, and no Wald interval: they are NaN.
    cov
        The covariance matrix of `parameters`, in their order.
    mttf
        The mean time to failure. Like `loglik` and `survival`, it is that of the law at `parameters`. For a
        posterior's own mean life or survival, ask `estimate`.
    aic
        Twice the number of fitted parameters, less twice `loglik`. Of two models, the smaller is the better.
    method, replications
        The kind of the intervals: "exact", "likelihood" and so on; and the length of their simulation, or 0.
    estimator
        The method of estimation: "mle", "mps" and so on. For "bayes", its prior and loss follow.
    censoring
        The scheme that is assumed, in words.
    derived
        `rate`, which is 1/scale, for the exponential, the gamma and the GED; `scale`, or exp(mu), for the lognormal.
    quantiles, estimates
        Those that `fit` was asked for, by `quantiles` and by `at`.
    side
        "both"; or "lower" or "upper", if each interval is such a bound and the other end of its range.
    warnings
        Why the intervals may cover less often than they claim.
    """

    model: str
    parameters: dict[str, float]
    loglik: float
    se: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    confidence: float
    cov: Floats
    mttf: float
    data: DataSummary
    aic: float
    method: str
    replications: int
    interval_se: dict[str, tuple[float, float]]
    censoring: str
    derived: dict[str, float]
    quantiles: tuple[Quantile, ...]
    warnings: tuple[str, ...]
    estimator: str
    fixed: tuple[str, ...]
    side: str
    estimates: tuple[Quantity, ...]
    _law: Fitted = field(repr=False, compare=False)
    _findings_for: Callable[[str], Findings] = field(repr=False, compare=False)
    _findings: Findings = field(repr=False, compare=False)
    _lifetimes: Lifetimes = field(repr=False, compare=False)

    @property
    def distribution(self) -> dict[str, str | float]:
        return {"distribution": self.model, **self.parameters}

    def survival(self, time: object) -> Any:
        return self._law.sf(np.clip(_times(time), -1e300, np.inf))

    def hazard(self, time: object) -> Any:
        return life.hazard(self._law, _times(time))

    def _found(self, shares: Iterable[float]) -> list[Found]:
        return self._findings.of([targets.Quantile("quantile", p) for p in shares])

    def quantile(self, p: float) -> Quantile:
        """The time by which the share p has failed, with an interval of the fit's kind. 0.1 gives the B10 life."""
        p = checks.probability("p", p)
        return Quantile(p, *self._found([p])[0])

    def given(self, /, **conditions: object) -> "Fit":
        """The fit at a value of each covariate, or of one group."""
        raise McgenError("given is for a fit with covariates (--covariate) or groups (--by)")

    @property
    def _bounds(self) -> str:
        """What its intervals are, in words."""
        return f"{percent(self.confidence)} " + ("interval" if self.side == "both" else f"{self.side} bound")

    def _band(self) -> "Band":
        from mcgen.analyses.fits.plots import Band

        if not self.data.failures and self.estimator == "mle":
            raise McgenError("no unit failed, so there is no fitted law to plot")
        points = 7 if self.replications else 21  # Each may cost a simulation.
        return Band(lambda shares: [q.interval for q in self._found(shares)], self._bounds, points, self.side)

    def estimate(self, of: str, at: float | None = None, *, p: float | None = None) -> Quantity:
        """A function of the fitted law, with its standard error and its interval.

        Parameters
        ----------
        of
            "survival" or "hazard", at the time `at`; "mean"; "quantile", of the share `p`; or a parameter.
        """
        family, values = self._law.family, self.parameters | self.derived
        checks.choice(*(values | choices.FUNCTIONS))("of", of)
        needed, at = "" if of in values else choices.FUNCTIONS[of], at if p is None else p
        if bool(needed) == (at is None):
            raise ParameterError(f"the {of} needs {needed}" if needed else f"the {of} takes no at or p", "at")
        if of in values:
            return Quantity(
                of, values[of], self.se[of], self.intervals[of], self.interval_se[of], self.method
            )
        name, (low, high) = "mean life", family.support
        if of == "quantile":
            at = checks.probability("p", at)
            name = f"B{100 * at:g} life"
        elif needed:
            if not low < (at := checks.number("at", at)) < high:
                raise checks.refusal("at", f"between {low:g} and {high:g}, where the {self.model} lies", at)
            name = f"{of} at {number(at)}"
        elif self.data.failures and not math.isfinite(self.mttf):
            raise ParameterError(f"the fitted {self.model} has no finite mean; take the median", "of")
        # Where the parameters have pivots, the survival and the mean may have none.
        findings = self._findings_for(of) if self.method == "exact" else self._findings
        (found,) = findings.of([targets.target_of(family, of, at or 0.0)])
        return Quantity(name, *found, findings.estimates.estimator.interval)

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """The probability plot, beside the survival function. A path ends in .png, .svg or .pdf."""
        from mcgen.analyses.fits.plots import Curve, fit_figure
        from mcgen.show.figures import saved

        curve = Curve(f"{self.model} fit", self.survival, self._lifetimes, self._band())
        estimates = ", ".join(f"{name} = {number(value, 5)}" for name, value in self.parameters.items())
        return saved(fit_figure([curve], f"{self.model}: {estimates}", self._law.quantile), path)

    _brief: ClassVar[tuple[str, ...]] = "model", "parameters", "intervals", "confidence", "method", "loglik"

    def _estimates(self) -> Columns:
        words = {name: f"{name} ({self._law.family.derived[name].words})" for name in self.derived}
        records = [
            interval_record(name, value, self.intervals[name], self.interval_se[name], se=self.se[name])
            for name, value in (self.parameters | self.derived).items()
        ]
        more: list[Quantile | Quantity] = [*self.quantiles, *self.estimates]
        records += [interval_record(q.name, q.value, q.interval, q.interval_se, se=q.se) for q in more]
        kind = "Wald" if self.method == "wald" else self.method
        what = "interval" if self.side == "both" else f"{self.side} bound"
        return Columns(
            records,
            {
                "": lambda row: f"{words.get(row['name'], row['name']):<11}",
                "estimate": lambda row: number(row["estimate"], beside=row["se"]),
                "se": lambda row: number(row["se"], 4) if row["se"] > 0 else "",
                f"{percent(self.confidence)} {kind} {what}": partial(interval_text, self.side),
            },
        )

    def _model_rows(self) -> Iterator[Row]:
        yield self._estimates()

    def _rows(self) -> Iterator[Row]:
        yield "Data", str(self.data), *self.data.notes
        if self.censoring != "none":
            yield "Censoring", self.censoring
        yield "Model", f"{self.model}, by {_ESTIMATORS.get(self.estimator, self.estimator)}"
        yield from self._model_rows()
        # On a ridge, the law at the posterior's means can lie far from the data, and these would mislead.
        if not self.estimator.startswith("bayes"):
            yield "loglik", f"{self.loglik:.4f}"
            yield "AIC", f"{self.aic:.4f}"
            if all(each.name != "mean life" for each in self.estimates):
                yield "Mean life", "none" if math.isnan(self.mttf) else number(self.mttf)
        kind = "simulated exact" if self.replications and self.method == "exact" else self.method
        words = _INTERVALS[kind if self.data.failures or kind != "exact" else "no failure"]
        others = [f"{each.name}: {each.method}" for each in self.estimates if each.method != self.method]
        yield (
            "Intervals",
            words.format(self.replications),
            "; ".join(others),
            error_of_ends(self._estimates().records),
        )
