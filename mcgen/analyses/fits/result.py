"""What `fit` returns."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from mcgen.analyses.fits import life
from mcgen.analyses.fits.methods import Found, Method
from mcgen.base import parameters as checks
from mcgen.base.arrays import Floats
from mcgen.data.lifetimes import DataSummary, Lifetimes
from mcgen.fitting.fitted import Fitted
from mcgen.fitting.targets import Target
from mcgen.show.notebook import card, short_repr

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
class Fit:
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
        `rate`, which is 1/scale, for the GED and the exponential; `scale`, or exp(mu), for the lognormal.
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
    _method: Method = field(repr=False, compare=False)
    _lifetimes: Lifetimes = field(repr=False, compare=False)

    @property
    def distribution(self) -> dict[str, str | float]:
        return {"distribution": self.model, **self.parameters}

    def survival(self, time: object) -> Any:
        return self._law.sf(np.clip(_times(time), -1e300, np.inf))

    def hazard(self, time: object) -> Any:
        return life.hazard(self._law, _times(time))

    @np.errstate(all="ignore")
    def _found(self, shares: Iterable[float]) -> list[Found]:
        return self._method.find([Target("quantile", p) for p in shares])

    def quantile(self, p: float) -> Quantile:
        """The time by which the share p has failed, with an interval of the fit's kind. 0.1 gives the B10 life."""
        p = checks.probability("p", p)
        return Quantile(p, *self._found([p])[0])

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """The probability plot, beside the survival function. A path ends in .png, .svg or .pdf."""
        from mcgen.analyses.fits.plots import Band, fit_figure
        from mcgen.show.figures import save

        # Each point of the band may cost a simulation.
        points = 7 if self.replications else 21
        band = Band(lambda shares: [each.interval for each in self._found(shares)], self.confidence, points)
        figure = fit_figure(self._law, self._lifetimes, band)
        if path is not None:
            save(figure, path)
        return figure

    def __repr__(self) -> str:
        shown = "model", "parameters", "intervals", "confidence", "method", "loglik"
        return short_repr(self, **{name: getattr(self, name) for name in shown})

    def _repr_html_(self) -> str:
        found = [(name, value, self.intervals[name]) for name, value in self.parameters.items()]
        found += [(each.name, each.value, each.interval) for each in self.quantiles]
        rows = [(name, f"{value:.6g}", f"{low:.4g} to {high:.4g}") for name, value, (low, high) in found]
        header = "", "estimate", f"{100 * self.confidence:g}% {self.method} interval"
        return card(
            f"{self.model} fit to {self.data}", [*rows, ("AIC", f"{self.aic:.2f}", "")], header=header
        )
