"""Maximum likelihood fits to complete, censored and grouped data."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
from scipy import special

from mcgen import parameters as checks
from mcgen.arrays import Floats
from mcgen.data.lifetimes import DataSummary, Lifetimes
from mcgen.data.reading import as_lifetimes
from mcgen.distributions.families import log_of
from mcgen.errors import McgenError
from mcgen.inference import likelihood
from mcgen.inference.likelihood import Likelihood

MODELS = ("ged", "weibull", "lfr", "exponential", "rayleigh")


@dataclass(frozen=True)
class Fit:
    """A fitted model.

    Attributes
    ----------
    parameters
        `shape` and `scale`, or `alpha` and `beta` for the LFR. A scale is in the data's unit.
    se, intervals
        Standard errors from the observed information, and Wald intervals, which are not clipped. The
        GED and the exponential also have them for `rate`, which is 1/scale. An LFR parameter on its
        boundary of 0 has NaN.
    cov
        The covariance matrix of `parameters`, in their order.
    mttf
        The mean time to failure.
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

    def _curves(self, time: Any) -> tuple[Floats, Floats]:
        """The cumulative hazard and the hazard."""
        try:
            t, p = np.maximum(np.asarray(time, float), 0), self.parameters
        except (TypeError, ValueError):
            raise checks.refusal("time", "a number or an array of numbers", time) from None
        with np.errstate(all="ignore"):
            if self.model == "lfr":
                return p["alpha"] * t + p["beta"] * t * t / 2, p["alpha"] + p["beta"] * t
            y = t / p["scale"]
            if self.model == "ged":
                log_base = log_of(-np.expm1(-y), np.exp(-y))
                log_cdf = p["shape"] * log_base
                total = np.where(
                    y > 700, y - math.log(p["shape"]), -log_of(-np.expm1(log_cdf), np.exp(log_cdf))
                )
                head = (-np.expm1(-y)) ** (p["shape"] - 1) if p["shape"] < 1e3 else np.exp(log_cdf - log_base)
                return total, p["shape"] / p["scale"] * head * np.exp(total - y)
            power, factor = (2, 0.5) if self.model == "rayleigh" else (p.get("shape", 1), 1)
            return factor * y**power, factor * power / p["scale"] * y ** (power - 1)

    def survival(self, time: Any) -> Any:
        return np.exp(-self._curves(time)[0])

    def hazard(self, time: Any) -> Any:
        return self._curves(time)[1]


@dataclass(frozen=True)
class _Solution:
    """`jacobian` holds the derivatives of the parameters in the model's coordinates."""

    model: likelihood.Model
    at: Floats
    parameters: dict[str, float]
    jacobian: Any
    mttf: float


def lfr_mttf(alpha: float, beta: float) -> float:
    return (
        math.sqrt(math.pi / (2 * beta)) * float(special.erfcx(alpha / math.sqrt(2 * beta)))
        if beta
        else 1 / alpha
    )


def _midpoints(data: Lifetimes) -> Floats:
    return np.where(data.survived, data.lower, np.maximum(data.lower, 0) / 2 + data.upper / 2)


def _one_term(
    data: Lifetimes, loglik: Likelihood, unit: float, power: int
) -> tuple[likelihood.Model, Floats, float]:
    """Fit a hazard of alpha alone (power 1) or of beta x alone (power 2); return that coefficient too."""
    guess = data.summary.failures * power / (data.count @ (_midpoints(data) / unit) ** power)
    model = likelihood.linear_hazard(guess * np.eye(2)[power - 1 : power])
    at = loglik.maximum(model, np.ones(1))
    return model, at, float(guess * at[0])


def _single(name: str, data: Lifetimes, loglik: Likelihood, unit: float) -> _Solution:
    power = 1 if name == "exponential" else 2
    model, at, coefficient = _one_term(data, loglik, unit, power)
    scale = unit * coefficient ** (-1 / power)
    mttf = scale * (1 if power == 1 else math.sqrt(math.pi / 2))
    return _Solution(model, at, {"scale": scale}, [[-scale / power / at[0]]], mttf)


def _lfr(data: Lifetimes, loglik: Likelihood, unit: float) -> _Solution:
    """The likelihood is concave, so a boundary fit is the maximum if it slopes away from the inside."""
    if not 1e-150 < unit < 1e150:
        raise McgenError(f"with times near {unit:.0e}, beta does not fit in a float; use another unit")
    singles = [_one_term(data, loglik, unit, power) for power in (1, 2)]
    coefficients = np.array([single[2] for single in singles])
    model, units = likelihood.linear_hazard(np.diag(coefficients)), coefficients / [unit, unit * unit]
    for side, (own_model, own_at, _) in enumerate(singles):
        shares = np.eye(2)[side]
        if loglik(model, shares)[1][1 - side] <= 1e-9 * data.summary.failures:
            model, at, jacobian = own_model, own_at, np.where(shares, units / own_at, np.nan)[:, None]
            break
    else:
        at = loglik.maximum(model, np.full(2, 0.5))
        shares, jacobian = np.maximum(at, 0), np.diag(units)
    alpha, beta = (shares * units).tolist()
    return _Solution(model, at, {"alpha": alpha, "beta": beta}, jacobian, lfr_mttf(alpha, beta))


def _weibull(data: Lifetimes, loglik: Likelihood, unit: float) -> _Solution:
    times = _midpoints(data)
    logs, weights = np.log(times[times > 0] / unit), data.count[times > 0]
    spread = float(np.abs(logs).max()) or 1.0
    model = likelihood.weibull(spread)
    at = loglik.maximum(
        model, np.array([0.0, math.log(data.summary.failures / (weights @ np.exp(logs / spread)))])
    )
    with np.errstate(over="ignore"):
        shape = float(np.exp(at[0]) / spread)
        scale = float(unit * np.exp(-at[1] / shape))
    jacobian = [[shape, 0], [scale * at[1] / shape, -scale / shape]]
    return _Solution(
        model, at, {"shape": shape, "scale": scale}, jacobian, scale * float(special.gamma(1 + 1 / shape))
    )


def _ged(data: Lifetimes, loglik: Likelihood, unit: float) -> _Solution:
    rate = _one_term(data, loglik, unit, 1)[2]
    at = loglik.maximum(likelihood.GED, np.array([-rate, math.log(rate)]))
    rate = math.exp(at[1])
    if at[0] + rate > 700:
        raise McgenError(
            "no finite estimate exists: the values lie so close together that the GED shape overflows"
        )
    shape, scale = math.exp(at[0] + rate), unit / rate
    mttf = scale * float(special.digamma(shape + 1) - special.digamma(1))
    return _Solution(
        likelihood.GED, at, {"shape": shape, "scale": scale}, [[shape, shape * rate], [0, -scale]], mttf
    )


def _check_existence(model: str, data: Lifetimes) -> None:
    ends = np.unique(np.concatenate([data.lower, data.upper]))
    if not data.summary.failures:
        reason = "no unit failed"
    elif data.lower.max() <= 0:
        reason = "every unit failed in an interval that starts at 0"
    elif model in ("ged", "weibull") and data.lower.max() <= data.upper.min():
        reason = f"all units could have failed at the one time {data.upper.min():g}, so the shape grows without limit"
    elif model == "lfr" and not data.exact.any() and np.count_nonzero((ends > 0) & np.isfinite(ends)) < 2:
        reason = "a single inspection cannot separate two parameters"
    else:
        return
    raise McgenError(f"no finite estimate exists: {reason}")


def fit(model: str, data: Any, *, censored: int = 0, confidence: float = 0.95) -> Fit:
    """Fit a lifetime model by maximum likelihood.

    Parameters
    ----------
    model
        "ged", "weibull", "lfr", "exponential" or "rayleigh".
    data
        A list, an array, a pandas column, a `scipy.stats.CensoredData`, a path, or what `read_data` returns.
    censored
        Further units that outlived the last failure, if `data` holds the failures only.
    confidence
        That of the Wald intervals.
    """
    model, confidence = checks.choice(*MODELS)("model", model), checks.probability("confidence", confidence)
    given = as_lifetimes(data)
    given.check_positive()
    given = given.with_censored(censored or None)
    given.check_spread()
    used = given.occupied()
    _check_existence(model, used)
    unit = float(np.average(_midpoints(used)[~used.survived], weights=used.count[~used.survived]))
    loglik = Likelihood(used, unit)
    solvers = {"ged": _ged, "weibull": _weibull, "lfr": _lfr}
    solved = solvers[model](used, loglik, unit) if model in solvers else _single(model, used, loglik, unit)
    if not all(map(math.isfinite, solved.parameters.values())):
        raise McgenError("no finite estimate exists: a parameter overflows")
    root = np.array(solved.jacobian) @ np.linalg.cholesky(
        np.linalg.inv(loglik.information(solved.model, solved.at))
    )
    estimates = dict(solved.parameters)
    se = {name: math.hypot(*row) for name, row in zip(estimates, root, strict=True)}
    if model in ("ged", "exponential"):
        estimates["rate"] = 1 / estimates["scale"]
        se["rate"] = se["scale"] / estimates["scale"] * estimates["rate"]
    z = NormalDist().inv_cdf(0.5 + confidence / 2)
    intervals = {name: (value - z * se[name], value + z * se[name]) for name, value in estimates.items()}
    with np.errstate(over="ignore", invalid="ignore"):
        cov = root @ root.T
    value = loglik(solved.model, solved.at)[0]
    return Fit(model, solved.parameters, value, se, intervals, confidence, cov, solved.mttf, given.summary)
