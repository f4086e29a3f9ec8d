"""Maximum likelihood for one right-censored sample. The same code serves plain arrays and traced functions."""

from collections.abc import Callable
from functools import partial

import numpy as np

from mcgen.arrays import Floats
from mcgen.compiler.tracing.stages import through_kernel
from mcgen.compiler.tracing.symbols import depends_on_data
from mcgen.errors import McgenError, ParameterError
from mcgen.estimation import Value, fitted
from mcgen.estimation.fitted import Fitted, log_time
from mcgen.families.registry import FAMILIES
from mcgen.parameters import choice, positive


def _flags(x: Value, failed: Value) -> Value:
    return np.ones(len(x)) if failed is None else failed


def _solve(
    kernel: Callable[..., None], x: Value, failed: Value, known: Value, *settings: int
) -> tuple[Value, Value]:
    """The two parameters that a solver finds. `known` is the one that it may be told, or None."""
    given = 1.0 if known is None else known
    found = through_kernel(kernel, 2, x, _flags(x, failed), given, settings=(*settings, known is not None))
    return found[0], found[1]


def _location_and_scale(law: str, x: Value, failed: Value, scale: Value = None) -> tuple[Value, Value]:
    if law == "normal" and failed is None and scale is None:
        y = x - x[0]
        mean, unit = y.mean(), np.abs(y).sum()  # Squares in this unit neither overflow nor vanish.
        sd = unit * np.sqrt(np.square((y - mean) * (1 / unit)).mean())
        return x[0] + np.where(sd > 0, mean, np.nan), sd
    from mcgen.kernels import location_scale

    return _solve(location_scale.fit, x, failed, scale, location_scale.LAWS.index(law))


def _per_failure(total: Value, x: Value, failed: Value) -> Value:
    mean = total / np.sum(_flags(x, failed))
    return mean * np.where((mean > 0) & (mean < np.inf) & ~(x < 0).any(), 1.0, np.nan)


def _exponential(x: Value, failed: Value, _shape: None) -> Fitted:
    return fitted.Exponential(scale=_per_failure(x.sum(), x, failed))


def _weibull_scale(x: Value, failed: Value, shape: Value) -> Value:
    unit = x.max()  # Powers in this unit neither overflow nor all vanish.
    return unit * _per_failure(((x * (1 / unit)) ** shape).sum(), x, failed) ** (1 / shape)


def _rayleigh(x: Value, failed: Value, _shape: None) -> Fitted:
    return fitted.Rayleigh(scale=_weibull_scale(x, failed, 2) / np.sqrt(2))


def _weibull(x: Value, failed: Value, shape: Value) -> Fitted:
    if shape is not None:
        return fitted.Weibull(shape=shape, scale=_weibull_scale(x, failed, shape))
    from mcgen.kernels import weibull

    found = through_kernel(weibull.fit, 2, x, _flags(x, failed))
    return fitted.Weibull(shape=found[0], scale=found[1])


def _lognormal(x: Value, failed: Value, shape: Value) -> Fitted:
    mu, sigma = _location_and_scale("normal", log_time(x), failed, shape)
    return fitted.Lognormal(shape=sigma if shape is None else shape, scale=np.exp(mu))


def _located(kind: type[Fitted], law: str, x: Value, failed: Value, _shape: None) -> Fitted:
    location, scale = _location_and_scale(law, x, failed)
    return kind(location=location, scale=scale)


def _ged(x: Value, failed: Value, shape: Value) -> Fitted:
    from mcgen.kernels import ged

    complete = failed is None and shape is None
    found = through_kernel(ged.fit_complete, 2, x) if complete else _solve(ged.fit, x, failed, shape)
    return fitted.GeneralizedExponential(shape=found[0] if shape is None else shape, scale=found[1])


def _gamma(x: Value, failed: Value, shape: Value) -> Fitted:
    from mcgen.kernels import gamma

    found = _solve(gamma.fit, x, failed, shape)
    return fitted.Gamma(shape=found[0] if shape is None else shape, scale=found[1])


FITTERS: dict[str, Callable[[Value, Value, Value], Fitted]] = {
    "exponential": _exponential,
    "rayleigh": _rayleigh,
    "weibull": _weibull,
    "lognormal": _lognormal,
    "gamma": _gamma,
    "ged": _ged,
    "normal": partial(_located, fitted.Normal, "normal"),
    "gumbel": partial(_located, fitted.Gumbel, "gumbel"),
    "logistic": partial(_located, fitted.Logistic, "logistic"),
}


def _is_complete(failed: Value) -> bool:
    """Whether every unit is known to have failed, before any sample is seen."""
    return failed is None or (not depends_on_data(failed) and bool(np.all(failed)))


def estimate(family: str, x: Value, failed: Value = None, shape: Value = None) -> Fitted:
    """`mle` without its checks: a sample outside the family's support just has no estimate."""
    with np.errstate(all="ignore"):
        return FITTERS[family](x, None if _is_complete(failed) else failed, shape)


def _numbers(name: str, given: object) -> Floats:
    if np.ma.is_masked(given):
        raise McgenError(f"mle: {name} has masked values; leave those units out")
    try:
        values = np.asarray(given)
        if values.dtype.kind not in "biufO" or values.ndim != 1 or not values.size:
            raise ValueError
        return values.astype(float)
    except (TypeError, ValueError):
        raise McgenError(f"mle: {name} must be a sequence of numbers, one for each unit") from None


def _refuse(name: str, values: Floats, wrong: Value, reason: str) -> None:
    if wrong.any():
        first = int(wrong.argmax())
        raise McgenError(f"mle: {name}[{first}] is {values[first]:g}, but {reason}")


def _checked(family: str, x: Value, failed: Value) -> tuple[Value, Value]:
    if not depends_on_data(x):
        x = _numbers("x", x)
        _refuse("x", x, ~np.isfinite(x), "every time must be finite")
    if failed is not None and not depends_on_data(failed):
        flags = _numbers("failed", failed)
        _refuse("failed", flags, (flags != 0) & (flags != 1), "a flag is 1 for a failure or 0 for a survivor")
        failed = flags == 1
    if failed is not None and len(failed) != len(x):
        raise McgenError(
            f"mle: there are {len(x)} times but {len(failed)} flags; give one of each for every unit"
        )
    if FAMILIES[family].positive and not depends_on_data(x) and not depends_on_data(failed):
        _refuse("x", x, x < 0, f"the {family} has no negative values")
        if family != "exponential":
            _refuse(
                "x",
                x,
                (x == 0) & (True if failed is None else failed),
                f"the {family} has no failures at time 0",
            )
    return x, failed


def mle(family: str, x: Value, failed: Value = None, *, shape: float | None = None) -> Fitted:
    """Fit a family to one sample by maximum likelihood, under any right censoring.

    It works on plain arrays, and at kernel speed inside a statistic or an estimator. For intervals and
    other kinds of data, see `fit`.

    Parameters
    ----------
    family
        exponential, rayleigh, weibull, lognormal, gamma, ged, normal, gumbel (of largest values) or logistic.
    x
        The time of every unit, in any order.
    failed
        True for a failure, and False for a unit that was still running at its time. By default all failed.
    shape
        The shape, if it is known.

    Returns
    -------
    The fitted law, with `shape`, `scale` and `location` (None where the family has no such parameter), and
    `cdf(x)`, `sf(x)`, `logcdf(x)`, `logsf(x)` and `quantile(p)`. The lognormal's shape is sigma, and its scale
    exp(mu). The estimates are NaN if no unit failed, or if two are needed and no unit outlasted a failure.

    Examples
    --------
    >>> round(float(mle("exponential", [400, 900, 900], [True, True, False]).scale))
    1100
    """
    choice(*FITTERS)("family", family)
    if shape is not None:
        if not FAMILIES[family].shape:
            raise ParameterError(f"{family} has no shape parameter; leave shape out", "shape")
        shape = shape if depends_on_data(shape) else positive("shape", shape)
    return estimate(family, *_checked(family, x, failed), shape)
