"""What `fit` returns."""

import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from mcgen.analyses.fits.findings import Findings, Found
from mcgen.base import parameters as checks
from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError
from mcgen.data.lifetimes import DataSummary, Lifetimes
from mcgen.fitting import life, targets
from mcgen.fitting.fitted import Fitted
from mcgen.show.numbers import error_of_ends, interval_record, number, percent, record_span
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
    "likelihood": "profile likelihood: the values that a likelihood ratio test does not reject",
    "wald": "Wald's: the estimate plus or minus a multiple of its standard error",
    "log_wald": "Wald's, for the logarithm of what is positive and the logit of what has two bounds",
    "boot_p": "percentiles of {:,} parametric resamples",
    "boot_t": "bootstrap-t, from {:,} parametric resamples",
    "credible": "equal tails of the posterior; se is its standard deviation",
    "hpd": "the shortest that hold this much of the posterior; se is its standard deviation",
}


def _interval_text(record: Record) -> str:
    if record["lower"] == record["upper"]:
        return "fixed"
    return "none: on the boundary" if math.isnan(record["lower"]) else record_span(record)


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
        The mean time to failure.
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
    quantiles
        Those that `fit` was asked for.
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
    _law: Fitted = field(repr=False, compare=False)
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

    def _band(self) -> "Band":
        from mcgen.analyses.fits.plots import Band

        points = 7 if self.replications else 21  # Each may cost a simulation.
        return Band(lambda shares: [each.interval for each in self._found(shares)], self.confidence, points)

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
        records += [
            interval_record(q.name, q.value, q.interval, q.interval_se, se=q.se) for q in self.quantiles
        ]
        kind = "Wald" if self.method == "wald" else self.method
        return Columns(
            records,
            {
                "": lambda row: f"{words.get(row['name'], row['name']):<11}",
                "estimate": lambda row: number(row["estimate"], beside=row["se"]),
                "se": lambda row: number(row["se"], 4) if row["se"] > 0 else "",
                f"{percent(self.confidence)} {kind} interval": _interval_text,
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
        yield "loglik", f"{self.loglik:.4f}"
        yield "AIC", f"{self.aic:.4f}"
        yield "Mean life", "none" if math.isnan(self.mttf) else number(self.mttf)
        kind = "simulated exact" if self.replications and self.method == "exact" else self.method
        yield (
            "Intervals",
            _INTERVALS[kind].format(self.replications),
            error_of_ends(self._estimates().records),
        )
