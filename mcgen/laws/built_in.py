"""The built-in families. Each is one function of x and its parameters, as a user's law is.

A closed quantile function is an optional extra. It belongs to the member with location 0 and scale 1, and takes
both p and q = 1 - p, so that neither tail loses digits. A cumulative hazard H has the quantile H^-1(-log q).
"""

from functools import partial
from types import ModuleType

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.parameters import Parameter, non_negative, number, positive, within
from mcgen.laws import solvers
from mcgen.laws.defining import FAMILIES, family, shape_range
from mcgen.laws.family import REAL, Derived, Family, Pivot, log_of

_HAZARD = "cumulative_hazard"
_LOCATED, _POWERS = Pivot("location", "scale"), Pivot("scale", "shape", -1)
_RATE = {"rate": Derived("scale", np.reciprocal, "1/scale")}


def _special() -> ModuleType:
    """SciPy is slow to import, so it comes late."""
    import scipy.special

    return scipy.special


@family(_HAZARD, lambda p, q: -log_of(q, p), solver=solvers.exponential, pivot=Pivot("scale"), derived=_RATE)
def exponential(x: Floats, scale: float = 1.0) -> Floats:
    return x / scale


@family(
    _HAZARD,
    lambda p, q, shape: (-log_of(q, p)) ** (1 / shape),
    solver=solvers.weibull,
    pivot=_POWERS,
    title="Weibull",
)
def weibull(x: Floats, shape: float, scale: float = 1.0) -> Floats:
    return (x / scale) ** shape


@family(
    _HAZARD,
    lambda p, q: np.sqrt(-2 * log_of(q, p)),
    solver=solvers.rayleigh,
    pivot=Pivot("scale", factor=0.5),
    title="Rayleigh",
)
def rayleigh(x: Floats, scale: float = 1.0) -> Floats:
    return (x / scale) ** 2 / 2


def _ged_quantile(p: Floats, q: Floats, shape: float | Floats) -> Floats:
    power = log_of(p, q) / shape
    return -log_of(-np.expm1(power), np.exp(power))


@family(
    "cdf",
    _ged_quantile,
    start=lambda x, _: {"shape": np.expm1(x.mean() / x.std()) / 1.72, "scale": x.std()},
    solver=solvers.ged,
    derived=_RATE,
    title="generalized exponential",
)
def ged(x: Floats, shape: float, scale: float = 1.0) -> Floats:
    return (-np.expm1(-x / scale)) ** shape


def _gamma_quantile(p: Floats, q: Floats, shape: float) -> Floats:
    x, lower = np.empty_like(p), p < 0.5
    x[lower], x[~lower] = _special().gammaincinv(shape, p[lower]), _special().gammainccinv(shape, q[~lower])
    return x


@family(
    "cdf",
    _gamma_quantile,
    checks={"shape": within(0.025, 1e6)},  # Published tables go this low, and few draws underflow there.
    start=lambda x, _: {"shape": x.mean() ** 2 / x.var(), "scale": x.var() / x.mean()},
    solver=solvers.gamma,
    derived=_RATE,
)
def gamma(x: Floats, shape: float, scale: float = 1.0) -> Floats:
    return _special().gammainc(shape, x / scale)


def _lfr_quantile(p: Floats, q: Floats, alpha: float, beta: float) -> Floats:
    hazard = -log_of(q, p)
    return 2 * hazard / (alpha + np.sqrt(alpha**2 + 2 * beta * hazard))


@family(
    _HAZARD,
    _lfr_quantile,
    checks={"alpha": non_negative, "beta": non_negative},
    start=lambda x, _: {"alpha": 0.5 / x.mean(), "beta": 1 / (x * x).mean()},
    shape="beta",
    title="linear failure rate",
)
def lfr(x: Floats, alpha: float = 1.0, *, beta: float) -> Floats:
    return x * (alpha + beta * x / 2)


def _makeham_quantile(p: Floats, q: Floats, theta: float) -> Floats:
    """Invert the cumulative hazard, which is convex, so Newton's steps fall to the root from above."""
    hazard = -log_of(q, p)
    x = np.minimum(hazard, (hazard + theta) / (1 + theta))
    # Each value stops by itself, so its last bit does not depend on the others.
    moving = np.ones(x.shape, bool)
    for _ in range(100):
        step = (x + theta * (x + np.expm1(-x)) - hazard) / (1 - theta * np.expm1(-x))
        x = np.where(moving, x - step, x)
        moving &= np.abs(step) > 1e-10 * x
        if not moving.any():
            break
    return x


@family(_HAZARD, _makeham_quantile, checks={"theta": within(0, 1e4)}, shape="theta", title="Makeham")
def makeham(x: Floats, theta: float) -> Floats:
    return x + theta * (x + np.expm1(-x))


def _score(p: Floats, q: Floats) -> Floats:
    """Python's own inverse builds a table for draws in a twentieth of the time that SciPy takes to import."""
    from statistics import NormalDist

    tail, inverse = np.minimum(p, q), NormalDist().inv_cdf
    if not isinstance(tail, np.ndarray):
        return np.where(p < 0.5, 1, -1) * _special().ndtri(tail)
    lower = np.reshape([inverse(each) if each else -np.inf for each in tail.ravel().tolist()], tail.shape)
    return np.where(p < 0.5, lower, -lower)


@family(
    "cdf",
    _score,
    REAL,
    {"mean": number},
    solver=solvers.normal,
    pivot=Pivot("mean", "sd"),
    location="mean",
    scale="sd",
)
def normal(x: Floats, mean: float = 0.0, sd: float = 1.0) -> Floats:
    return _special().ndtr((x - mean) / sd)


@family(
    "cdf",
    lambda p, q, mu, sigma: np.exp(mu + sigma * _score(p, q)),
    checks={"mu": within(-200, 200), "sigma": within(1e-6, 20)},
    bounds={"mu": REAL},
    solver=solvers.lognormal,
    pivot=Pivot("mu", "sigma"),
    derived={"scale": Derived("mu", np.exp, "exp mu")},
    shape="sigma",
)
def lognormal(x: Floats, mu: float = 0.0, sigma: float = 1.0) -> Floats:
    return _special().ndtr((np.log(x) - mu) / sigma)


@family(
    "cdf",
    lambda p, q: np.sqrt(2) * np.where(p < 0.5, _special().erfinv(p), _special().erfcinv(q)),
    title="half-normal",
)
def half_normal(x: Floats, scale: float = 1.0) -> Floats:
    return _special().erf(x / scale / np.sqrt(2))


@family("cdf", lambda p, q: np.where(p < 0.5, -1, 1) / np.tan(np.pi * np.minimum(p, q)), REAL, title="Cauchy")
def cauchy(x: Floats, location: float = 0.0, scale: float = 1.0) -> Floats:
    return 0.5 + np.arctan((x - location) / scale) / np.pi


@family(
    "cdf",
    lambda p, q: -np.log(-log_of(p, q)),
    REAL,
    solver=partial(solvers.located, "gumbel"),
    pivot=_LOCATED,
    title="Gumbel",
)
def gumbel(x: Floats, location: float = 0.0, scale: float = 1.0) -> Floats:
    """The law of largest values."""
    return np.exp(-np.exp((location - x) / scale))


@family(
    _HAZARD,
    lambda p, q: log_of(p, q) - log_of(q, p),
    REAL,
    solver=partial(solvers.located, "logistic"),
    pivot=_LOCATED,
)
def logistic(x: Floats, location: float = 0.0, scale: float = 1.0) -> Floats:
    return np.logaddexp(0, (x - location) / scale)


@family(_HAZARD, lambda p, q, shape: np.log1p(-log_of(q, p) / 2) ** (1 / shape), title="Chen")
def chen(x: Floats, shape: float, scale: float = 1.0) -> Floats:
    return 2 * np.expm1((x / scale) ** shape)


@family(_HAZARD, lambda p, q, shape: np.log1p(-shape * log_of(q, p)), title="modified extreme value")
def extreme_value(x: Floats, shape: float, scale: float = 1.0) -> Floats:
    return np.expm1(x / scale) / shape


@family(
    _HAZARD,
    lambda p, q, shape: np.expm1((-log_of(q, p)) ** (1 / (shape + 1))),
    checks={"shape": within(0, 1e6)},
    title="Dhillon",
)
def dhillon(x: Floats, shape: float, scale: float = 1.0) -> Floats:
    return np.log1p(x / scale) ** (shape + 1)


@family(_HAZARD, lambda p, q, shape: (p / q) ** (1 / shape), pivot=_POWERS, title="log-logistic")
def loglogistic(x: Floats, shape: float, scale: float = 1.0) -> Floats:
    return np.log1p((x / scale) ** shape)


@family(
    _HAZARD, lambda p, q, shape: np.log1p(-log_of(q, p) / shape), checks={"shape": positive}, title="Gompertz"
)
def gompertz(x: Floats, shape: float, scale: float = 1.0) -> Floats:
    return shape * np.expm1(x / scale)


@family(_HAZARD, lambda p, q, shape: np.expm1(-log_of(q, p) / shape), title="Lomax")
def lomax(x: Floats, shape: float, scale: float = 1.0) -> Floats:
    return shape * np.log1p(x / scale)


@family(
    _HAZARD,
    lambda p, q, c, k: np.expm1(-log_of(q, p) / k) ** (1 / c),
    checks={"c": shape_range},
    title="Burr XII",
)
def burr(x: Floats, c: float, k: float, scale: float = 1.0) -> Floats:
    return k * np.log1p((x / scale) ** c)


@family(_HAZARD, shape="theta", title="Lindley")
def lindley(x: Floats, theta: float) -> Floats:
    return theta * x - np.log1p(theta * x / (1 + theta))


@family("cdf", lambda p, q, shape: (-log_of(p, q)) ** (-1 / shape), pivot=_POWERS, title="inverse Weibull")
def inverse_weibull(x: Floats, shape: float, scale: float = 1.0) -> Floats:
    return np.exp(-((x / scale) ** -shape))


@family(
    "cdf",
    lambda p, q, shape, power: _ged_quantile(p, q, power) ** (1 / shape),
    checks={"power": shape_range},
    title="exponentiated Weibull",
)
def exponentiated_weibull(x: Floats, shape: float, power: float, scale: float = 1.0) -> Floats:
    return (-np.expm1(-((x / scale) ** shape))) ** power


@family(
    "cdf",
    lambda p, q, shape: np.exp(2 * np.arcsinh(shape * _score(p, q) / 2)),
    checks={"shape": within(1e-6, 1e6)},
    title="Birnbaum-Saunders",
)
def birnbaum_saunders(x: Floats, shape: float, scale: float = 1.0) -> Floats:
    return _special().ndtr((np.sqrt(x / scale) - np.sqrt(scale / x)) / shape)


# Its parameters are its ends, so it has no regular MLE, and is only drawn.
FAMILIES["uniform"] = Family(
    "uniform",
    (Parameter("location", number, 0.0), Parameter("scale", positive, 1.0)),
    quantile=lambda p, q: p,
    tails=lambda x: (np.minimum(x, 1), np.maximum(1 - x, 0)),
    support=(0.0, 1.0),
    location="location",
    scale="scale",
)
