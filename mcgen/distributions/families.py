"""The built-in families.

A quantile function takes both p and q = 1 - p, and uses the smaller, so neither tail loses digits.
It describes the standard member; `Law` applies location and scale.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mcgen.arrays import Floats
from mcgen.parameters import Parameter, non_negative, number, positive, within


@dataclass(frozen=True)
class Family:
    """`shape`, `location` and `scale` name the parameters that play those roles, where there are any.

    `title` is the family's name in a sentence, where that differs from its name in a config.
    """

    parameters: tuple[Parameter, ...]
    quantile: Callable[..., Floats]
    shape: str = ""
    location: str = ""
    scale: str = ""
    positive: bool = True
    title: str = ""


def log_of(p: Floats, q: Floats) -> Floats:
    return np.where(p < 0.5, np.log(p), np.log1p(-q))


def _ged(p: Floats, q: Floats, shape: float | Floats) -> Floats:
    power = log_of(p, q) / shape
    return -log_of(-np.expm1(power), np.exp(power))


def _lfr(p: Floats, q: Floats, alpha: float, beta: float) -> Floats:
    hazard = -log_of(q, p)
    return 2 * hazard / (alpha + np.sqrt(alpha**2 + 2 * beta * hazard))


def _makeham(p: Floats, q: Floats, theta: float) -> Floats:
    """Invert the cumulative hazard, which is convex, so Newton's steps fall to the root from above."""
    hazard = -log_of(q, p)
    x = np.minimum(hazard, (hazard + theta) / (1 + theta))
    for _ in range(100):
        step = (x + theta * (x + np.expm1(-x)) - hazard) / (1 - theta * np.expm1(-x))
        x = x - step
        if not np.any(np.abs(step) > 1e-10 * x):
            break
    return x


def _gamma(p: Floats, q: Floats, shape: float) -> Floats:
    from scipy.special import gammainccinv, gammaincinv

    x, lower = np.empty_like(p), p < 0.5
    x[lower], x[~lower] = gammaincinv(shape, p[lower]), gammainccinv(shape, q[~lower])
    return x


def _normal(p: Floats, q: Floats) -> Floats:
    from scipy.special import ndtri

    return np.where(p < 0.5, 1, -1) * ndtri(np.minimum(p, q))


def _cauchy(p: Floats, q: Floats) -> Floats:
    return np.where(p < 0.5, -1, 1) / np.tan(np.pi * np.minimum(p, q))


def _half_normal(p: Floats, q: Floats) -> Floats:
    from scipy.special import erfcinv, erfinv

    return np.sqrt(2) * np.where(p < 0.5, erfinv(p), erfcinv(q))


# Below a shape of 0.05, the smallest draws fall under the least double too often to ignore.
shape_range = within(0.05, 1e6)
_SHAPE, _SCALE = Parameter("shape", shape_range), Parameter("scale", positive, 1.0)
_LOCATED = (Parameter("location", number, 0.0), _SCALE)


def _shaped(quantile: Callable[..., Floats], title: str = "", shape: Parameter = _SHAPE) -> Family:
    return Family((shape, _SCALE), quantile, shape="shape", scale="scale", title=title)


def _located(quantile: Callable[..., Floats], title: str = "", *, positive: bool = False) -> Family:
    return Family(_LOCATED, quantile, location="location", scale="scale", positive=positive, title=title)


def _weibull(p: Floats, q: Floats, shape: float) -> Floats:
    return (-log_of(q, p)) ** (1 / shape)


def _chen(p: Floats, q: Floats, shape: float) -> Floats:
    """The survival function is exp(2 (1 - exp(x**shape)))."""
    return np.log1p(-log_of(q, p) / 2) ** (1 / shape)


def _extreme_value(p: Floats, q: Floats, shape: float) -> Floats:
    """The survival function is exp((1 - exp(x)) / shape)."""
    return np.log1p(-shape * log_of(q, p))


def _dhillon(p: Floats, q: Floats, shape: float) -> Floats:
    """The survival function is exp(-log(1 + x)**(shape + 1))."""
    return np.expm1(_weibull(p, q, shape + 1))


FAMILIES = {
    "ged": _shaped(_ged, "generalized exponential"),
    "exponential": Family((_SCALE,), lambda p, q: -log_of(q, p), scale="scale"),
    "weibull": _shaped(_weibull, "Weibull"),
    "rayleigh": Family((_SCALE,), lambda p, q: np.sqrt(-2 * log_of(q, p)), scale="scale", title="Rayleigh"),
    "lfr": Family(
        (Parameter("alpha", non_negative, 1.0), Parameter("beta", non_negative)),
        _lfr,
        shape="beta",
        title="linear failure rate",
    ),
    "makeham": Family((Parameter("theta", within(0, 1e4)),), _makeham, shape="theta", title="Makeham"),
    "gamma": _shaped(_gamma),
    "normal": Family(
        (Parameter("mean", number, 0.0), Parameter("sd", positive, 1.0)),
        _normal,
        location="mean",
        scale="sd",
        positive=False,
    ),
    "lognormal": Family(
        (Parameter("mu", within(-200, 200), 0.0), Parameter("sigma", within(1e-6, 20), 1.0)),
        lambda p, q, mu, sigma: np.exp(mu + sigma * _normal(p, q)),
        shape="sigma",
    ),
    "cauchy": _located(_cauchy, "Cauchy"),
    "gumbel": _located(lambda p, q: -np.log(-log_of(p, q)), "Gumbel"),
    "logistic": _located(lambda p, q: log_of(p, q) - log_of(q, p)),
    "uniform": _located(lambda p, q: p, positive=True),
    "half_normal": Family((_SCALE,), _half_normal, scale="scale", title="half-normal"),
    "chen": _shaped(_chen, "Chen"),
    "extreme_value": _shaped(_extreme_value, "modified extreme value"),
    "dhillon": _shaped(_dhillon, "Dhillon", Parameter("shape", within(0, 1e6))),
}


def respelled(text: str) -> str:
    """One spelling for a key or a label that names the logistic or the uniform.

    Files of the first release know these two only as SciPy's, even where the config did not say so.
    """
    return re.sub(
        r"\bscipy\.(logistic|uniform)\b( loc=)?", lambda found: found[1] + " location=" * bool(found[2]), text
    )
