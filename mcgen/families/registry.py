"""The families by name: the built-in ones, and the user's.

A quantile function takes both p and q = 1 - p, and uses the smaller; `tails` gives both for an x. So neither
tail loses digits. They describe the standard member; `Law` applies location and scale.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from mcgen.arrays import Floats
from mcgen.families.family import REAL, Family, Tails, log_of
from mcgen.families.family import tails_at_hazard as _at_hazard
from mcgen.parameters import Parameter, non_negative, number, positive, within

__all__ = ["FAMILIES", "Family", "Tails", "log_of"]


def _ged(p: Floats, q: Floats, shape: float | Floats) -> Floats:
    power = log_of(p, q) / shape
    return -log_of(-np.expm1(power), np.exp(power))


def _ged_tails(x: Floats, shape: float) -> Tails:
    return _at_hazard(-shape * log_of(*_at_hazard(x)))[::-1]


def _weibull(p: Floats, q: Floats, shape: float) -> Floats:
    return (-log_of(q, p)) ** (1 / shape)


def _lfr(p: Floats, q: Floats, alpha: float, beta: float) -> Floats:
    hazard = -log_of(q, p)
    return 2 * hazard / (alpha + np.sqrt(alpha**2 + 2 * beta * hazard))


def _makeham(p: Floats, q: Floats, theta: float) -> Floats:
    """Invert the cumulative hazard, which is convex, so Newton's steps fall to the root from above."""
    hazard = -log_of(q, p)
    x = np.minimum(hazard, (hazard + theta) / (1 + theta))
    moving = np.ones(
        x.shape, bool
    )  # Each value stops by itself, so its last bit does not depend on the others.
    for _ in range(100):
        step = (x + theta * (x + np.expm1(-x)) - hazard) / (1 - theta * np.expm1(-x))
        x = np.where(moving, x - step, x)
        moving &= np.abs(step) > 1e-10 * x
        if not moving.any():
            break
    return x


def _gamma(p: Floats, q: Floats, shape: float) -> Floats:
    from scipy.special import gammainccinv, gammaincinv

    x, lower = np.empty_like(p), p < 0.5
    x[lower], x[~lower] = gammaincinv(shape, p[lower]), gammainccinv(shape, q[~lower])
    return x


def _gamma_tails(x: Floats, shape: float) -> Tails:
    from scipy.special import gammainc, gammaincc

    return gammainc(shape, x), gammaincc(shape, x)


def _normal(p: Floats, q: Floats) -> Floats:
    from scipy.special import ndtri

    return np.where(p < 0.5, 1, -1) * ndtri(np.minimum(p, q))


def _normal_tails(x: Floats) -> Tails:
    from scipy.special import ndtr

    return ndtr(x), ndtr(-x)


def _half_normal(p: Floats, q: Floats) -> Floats:
    from scipy.special import erfcinv, erfinv

    return np.sqrt(2) * np.where(p < 0.5, erfinv(p), erfcinv(q))


def _half_normal_tails(x: Floats) -> Tails:
    from scipy.special import erf, erfc

    return erf(x / np.sqrt(2)), erfc(x / np.sqrt(2))


# Below a shape of 0.05, the smallest draws fall under the least double too often to ignore.
shape_range = within(0.05, 1e6)
_SHAPE, _SCALE = Parameter("shape", shape_range), Parameter("scale", positive, 1.0)

_scaled = partial(Family, "", (_SCALE,), scale="scale")
_shaped = partial(Family, "", (_SHAPE, _SCALE), shape="shape", scale="scale")
_located = partial(
    Family, "", (Parameter("location", number, 0.0), _SCALE), location="location", scale="scale", support=REAL
)

FAMILIES = {
    "ged": _shaped(_ged, _ged_tails, title="generalized exponential"),
    "exponential": _scaled(lambda p, q: -log_of(q, p), _at_hazard),
    "weibull": _shaped(_weibull, lambda x, shape: _at_hazard(x**shape), title="Weibull"),
    "rayleigh": _scaled(
        lambda p, q: np.sqrt(-2 * log_of(q, p)), lambda x: _at_hazard(x * x / 2), title="Rayleigh"
    ),
    "lfr": Family(
        "",
        (Parameter("alpha", non_negative, 1.0), Parameter("beta", non_negative)),
        _lfr,
        lambda x, alpha, beta: _at_hazard(x * (alpha + beta * x / 2)),
        shape="beta",
        title="linear failure rate",
    ),
    "makeham": Family(
        "",
        (Parameter("theta", within(0, 1e4)),),
        _makeham,
        lambda x, theta: _at_hazard(x + theta * (x + np.expm1(-x))),
        shape="theta",
        title="Makeham",
    ),
    "gamma": _shaped(_gamma, _gamma_tails),
    "normal": Family(
        "",
        (Parameter("mean", number, 0.0), Parameter("sd", positive, 1.0)),
        _normal,
        _normal_tails,
        location="mean",
        scale="sd",
        support=REAL,
    ),
    "lognormal": Family(
        "",
        (Parameter("mu", within(-200, 200), 0.0), Parameter("sigma", within(1e-6, 20), 1.0)),
        lambda p, q, mu, sigma: np.exp(mu + sigma * _normal(p, q)),
        lambda x, mu, sigma: _normal_tails((np.log(x) - mu) / sigma),
        shape="sigma",
    ),
    "cauchy": _located(
        lambda p, q: np.where(p < 0.5, -1, 1) / np.tan(np.pi * np.minimum(p, q)),
        lambda x: (np.arctan2(1, -x) / np.pi, np.arctan2(1, x) / np.pi),
        title="Cauchy",
    ),
    "gumbel": _located(
        lambda p, q: -np.log(-log_of(p, q)), lambda x: _at_hazard(np.exp(-x))[::-1], title="Gumbel"
    ),
    "logistic": _located(
        lambda p, q: log_of(p, q) - log_of(q, p), lambda x: (1 / (1 + np.exp(-x)), 1 / (1 + np.exp(x)))
    ),
    "uniform": _located(
        lambda p, q: p, lambda x: (np.minimum(x, 1), np.maximum(1 - x, 0)), support=(0.0, 1.0)
    ),
    "half_normal": _scaled(_half_normal, _half_normal_tails, title="half-normal"),
    "chen": _shaped(
        lambda p, q, shape: np.log1p(-log_of(q, p) / 2) ** (1 / shape),
        lambda x, shape: _at_hazard(2 * np.expm1(x**shape)),
        title="Chen",
    ),
    "extreme_value": _shaped(
        lambda p, q, shape: np.log1p(-shape * log_of(q, p)),
        lambda x, shape: _at_hazard(np.expm1(x) / shape),
        title="modified extreme value",
    ),
    "dhillon": Family(
        "",
        (Parameter("shape", within(0, 1e6)), _SCALE),
        lambda p, q, shape: np.expm1(_weibull(p, q, shape + 1)),
        lambda x, shape: _at_hazard(np.log1p(x) ** (shape + 1)),
        shape="shape",
        scale="scale",
        title="Dhillon",
    ),
}


def _special(name: str, *arguments: Floats) -> Floats:
    import scipy.special

    return getattr(scipy.special, name)(*arguments)


_H = "cumulative_hazard"
_FUNCTIONS: dict[str, tuple[str, Callable[..., Floats]]] = {
    "ged": ("cdf", lambda x, shape, scale: (1 - np.exp(-x / scale)) ** shape),
    "exponential": (_H, lambda x, scale: x / scale),
    "weibull": (_H, lambda x, shape, scale: (x / scale) ** shape),
    "rayleigh": (_H, lambda x, scale: (x / scale) ** 2 / 2),
    "lfr": (_H, lambda x, alpha, beta: x * (alpha + beta * x / 2)),
    "makeham": (_H, lambda x, theta: x + theta * (x + np.expm1(-x))),
    "gamma": ("cdf", lambda x, shape, scale: _special("gammainc", shape, x / scale)),
    "normal": ("cdf", lambda x, mean, sd: _special("ndtr", (x - mean) / sd)),
    "lognormal": ("cdf", lambda x, mu, sigma: _special("ndtr", (np.log(x) - mu) / sigma)),
    "cauchy": ("cdf", lambda x, location, scale: 0.5 + np.arctan((x - location) / scale) / np.pi),
    "gumbel": ("cdf", lambda x, location, scale: np.exp(-np.exp(-(x - location) / scale))),
    "logistic": (_H, lambda x, location, scale: np.logaddexp(0, (x - location) / scale)),
    "half_normal": ("cdf", lambda x, scale: _special("erf", x / scale / np.sqrt(2))),
    "chen": (_H, lambda x, shape, scale: 2 * np.expm1((x / scale) ** shape)),
    "extreme_value": (_H, lambda x, shape, scale: np.expm1(x / scale) / shape),
    "dhillon": (_H, lambda x, shape, scale: np.log1p(x / scale) ** (shape + 1)),
}
FAMILIES = {name: replace(family, name=name) for name, family in FAMILIES.items()}
for _name, (_given, _function) in _FUNCTIONS.items():
    _bounds = {each: REAL for each in FAMILIES[_name].names if each in ("location", "mean", "mu")}
    FAMILIES[_name] = replace(FAMILIES[_name], function=_function, given=_given, bounds=_bounds)

# A user's law may take these names, since no statistic or fit relies on them.
YIELDING = ("half_normal", "chen", "extreme_value", "dhillon")

# A user's function reads globals that may be bound or changed later, so its family is made at each use.
USERS: dict[str, Callable[[], Family]] = {}


def users_fingerprints() -> tuple[str, ...]:
    """Changes whenever a user's law is added or edited, for those who remember answers by name."""
    return tuple(name + current().fingerprint for name, current in USERS.items())


def respelled(text: str) -> str:
    """One spelling for a key or a label that names the logistic or the uniform.

    Files of the first release know these two only as SciPy's, even where the config did not say so.
    """
    return re.sub(
        r"\b(?:scipy\.)?(logistic|uniform)\b( loc=)?",
        lambda found: found[1] + " location=" * bool(found[2]),
        text,
    )
