"""Maximum likelihood fits to complete, censored and grouped data."""

import math
import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from mcgen import parameters as checks
from mcgen.arrays import Floats
from mcgen.data.lifetimes import DataSummary, Lifetimes
from mcgen.data.reading import as_lifetimes
from mcgen.display.notebook import card, short_repr
from mcgen.errors import McgenWarning
from mcgen.inference.fits.design import Design, designed
from mcgen.inference.fits.maximum import maximise, numerical_failure
from mcgen.inference.fits.methods import METHODS, Method, choose
from mcgen.inference.fits.models import MODELS, ON_THE_LINE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# On a logarithmic axis, these stand for the times 0 and infinity, where the hazard is a limit.
_ENDS_OF_TIME = -(2.0**20), 2.0**20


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
        Named as the distribution's are. A scale is in the data's unit.
    se, intervals, interval_se
        Standard errors from the observed information, confidence intervals, and the Monte Carlo errors
        of their ends. The keys are those of `parameters` and of `derived`. An LFR parameter on its
        boundary of 0 has no standard error, and no Wald interval: they are NaN.
    cov
        The covariance matrix of `parameters`, in their order.
    mttf
        The mean time to failure.
    aic
        Twice the number of parameters, less twice `loglik`. Of two models, the smaller is the better.
    method, replications
        The kind of the intervals: "exact", "likelihood" or "wald"; and the length of their simulation, or 0.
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
    _method: Method = field(repr=False, compare=False)
    _lifetimes: Lifetimes = field(repr=False, compare=False)

    @property
    def distribution(self) -> dict[str, str | float]:
        return {"distribution": self.model, **self.parameters}

    def _on_axis(self, time: Any) -> tuple[Floats, tuple[int, ...]]:
        try:
            times = np.asarray(time, float)
        except (TypeError, ValueError):
            raise checks.refusal("time", "a number or an array of numbers", time) from None
        axis = self._method.maximum.model.axis
        u = np.clip(axis(np.maximum(times, 0)), *_ENDS_OF_TIME) if axis.logged else axis(times)
        return np.ravel(u), times.shape

    @np.errstate(all="ignore")
    def survival(self, time: Any) -> Any:
        maximum, (u, shape) = self._method.maximum, self._on_axis(time)
        return np.exp(maximum.model.log_survival(u, maximum.point())).reshape(shape)[()]

    @np.errstate(all="ignore")
    def hazard(self, time: Any) -> Any:
        maximum, (u, shape) = self._method.maximum, self._on_axis(time)
        log_hazard = maximum.model.log_hazard(u, maximum.point()) - maximum.model.axis.log_stretch(u)
        return np.exp(log_hazard).reshape(shape)[()]

    def quantile(self, p: float) -> Quantile:
        """The time by which the share p has failed, with an interval of the fit's kind. 0.1 gives the B10 life."""
        return _quantile(self._method, checks.probability("p", p))

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """The probability plot, beside the survival function. A path ends in .png, .svg or .pdf."""
        from mcgen.display.figures import save
        from mcgen.inference.fits.plots import fit_figure

        figure = fit_figure(self)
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


@np.errstate(all="ignore")
def _quantile(method: Method, p: float) -> Quantile:
    maximum = method.maximum
    quantity = maximum.model.quantile(p)
    se = math.hypot(*maximum.errors(quantity))
    return Quantile(p, maximum.estimate(quantity), se, *method.interval(quantity))


@np.errstate(all="ignore")
def fitted(
    model: str,
    data: Lifetimes,
    design: Design,
    confidence: float,
    intervals: str | None = None,
    quantiles: Iterable[float] = (),
    replications: int | None = None,
    seed: int | None = None,
) -> Fit:
    """`fit` for arguments that are checked. It leaves its warnings in the result."""
    maximum, summary = maximise(model, data.occupied()), data.summary
    own, others = maximum.model.parameters(), maximum.model.derived()
    parameters = {name: maximum.estimate(quantity) for name, quantity in own.items()}
    for name, value in parameters.items():
        if not math.isfinite(value) or (value == 0 and own[name].link.exponential):
            raise numerical_failure(f"the {name} does not fit in a float")
    method = choose(intervals, maximum, confidence, design, summary, replications, seed)
    errors = {name: maximum.errors(quantity) for name, quantity in (own | others).items()}
    found = {name: method.interval(quantity) for name, quantity in (own | others).items()}
    root = np.array([errors[name] for name in own])
    return Fit(
        model=model,
        parameters=parameters,
        loglik=maximum.loglik,
        se={name: math.hypot(*parts) for name, parts in errors.items()},
        intervals={name: ends for name, (ends, _) in found.items()},
        confidence=confidence,
        cov=root @ root.T,
        mttf=maximum.model.mean(maximum.point()),
        data=summary,
        aic=2 * len(own) - 2 * maximum.loglik,
        method=method.name,
        replications=method.replications,
        interval_se={name: noise for name, (_, noise) in found.items()},
        censoring=design.words,
        derived={name: maximum.estimate(quantity) for name, quantity in others.items()},
        quantiles=tuple(_quantile(method, p) for p in quantiles),
        warnings=tuple(method.doubts(summary)),
        _method=method,
        _lifetimes=data,
    )


def warn_of(doubts: Iterable[str]) -> None:
    """Warn at the line that called a public function."""
    for doubt in doubts:
        warnings.warn(doubt, McgenWarning, stacklevel=3)


def fit(
    model: str,
    data: Any,
    *,
    censored: int = 0,
    confidence: float = 0.95,
    intervals: str | None = None,
    censoring: Any = None,
    quantiles: Any = 0.1,
    replications: int | None = None,
    seed: int | None = None,
) -> Fit:
    """Fit a lifetime model by maximum likelihood.

    Parameters
    ----------
    model
        "exponential", "rayleigh", "weibull", "lognormal", "normal", "gumbel", "logistic", "gamma", "ged"
        or "lfr".
    data
        A list, an array, a pandas column, a `scipy.stats.CensoredData`, a path, or what `read_data` returns.
    censored
        Further units that outlived the last failure, if `data` holds the failures only.
    confidence, intervals
        The intervals' confidence, and their kind: "exact", "likelihood" or "wald". By default they are
        exact where the estimates give a pivot whose points are quick to find, and else by likelihood.
    censoring
        The life test's scheme, such as "progressive removals=2,0,3". By default, the one the data show.
    quantiles
        The probabilities for `Fit.quantiles`: one, several or None.
    replications, seed
        For exact intervals from simulated points.
    """
    model, confidence = checks.choice(*MODELS)("model", model), checks.probability("confidence", confidence)
    intervals = None if intervals is None else checks.choice(*METHODS)("intervals", intervals)
    unwanted = quantiles is None or (isinstance(quantiles, list | tuple) and not quantiles)
    listed = [] if unwanted else checks.numbers_in("quantiles", quantiles)
    shares = [checks.probability("quantiles", p) for p in listed]
    replications = None if replications is None else checks.replication_count("replications", replications)
    seed = None if seed is None else checks.seed_number("seed", seed)
    given = as_lifetimes(data)
    if model not in ON_THE_LINE:
        given.check_positive()
    given, design = designed(given, censoring, censored or None)
    result = fitted(model, given, design, confidence, intervals, shares, replications, seed)
    warn_of(result.warnings)
    return result
