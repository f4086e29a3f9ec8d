"""Closed forms and kernels that find a family's MLE at least twice as fast as the general solver.

Each takes the times, their flags or None if all failed, and the shape if that is known. They work on plain arrays
and in traced functions, and give NaN where there is no estimate.
"""

from collections.abc import Callable

import numpy as np

from mcgen.compiler.primitives import Numeric

Estimates = dict[str, Numeric]


def _through_kernel(
    kernel: Callable[..., None], rows: int, *operands: Numeric, settings: tuple[int, ...] = ()
) -> Numeric:
    from mcgen.compiler.tracing.stages import through_kernel

    return through_kernel(kernel, rows, *operands, settings=settings)


def _flags(x: Numeric, failed: Numeric) -> Numeric:
    return np.ones(len(x)) if failed is None else failed


def _two(kernel: Callable[..., None], x: Numeric, failed: Numeric, known: Numeric, *settings: int) -> Numeric:
    """The two parameters that a kernel finds. `known` is the one that it may be told, or None."""
    given = 1.0 if known is None else known
    return _through_kernel(kernel, 2, x, _flags(x, failed), given, settings=(*settings, known is not None))


def _per_failure(total: Numeric, x: Numeric, failed: Numeric) -> Numeric:
    mean = total / np.sum(_flags(x, failed))
    return mean * np.where((mean > 0) & (mean < np.inf) & ~(x < 0).any(), 1.0, np.nan)


def exponential(x: Numeric, failed: Numeric, _shape: None) -> Estimates:
    return {"scale": _per_failure(x.sum(), x, failed)}


def weibull(x: Numeric, failed: Numeric, shape: Numeric) -> Estimates:
    if shape is not None:
        unit = x.max()  # Powers in this unit neither overflow nor all vanish.
        return {"scale": unit * _per_failure(((x * (1 / unit)) ** shape).sum(), x, failed) ** (1 / shape)}
    from mcgen.kernels.weibull import fit

    found = _through_kernel(fit, 2, x, _flags(x, failed))
    return {"shape": found[0], "scale": found[1]}


def rayleigh(x: Numeric, failed: Numeric, _shape: None) -> Estimates:
    return {"scale": weibull(x, failed, 2)["scale"] / np.sqrt(2)}


def located(law: str, x: Numeric, failed: Numeric, scale: Numeric) -> Estimates:
    from mcgen.kernels.location_scale import LAWS, fit

    found = _two(fit, x, failed, scale, LAWS.index(law))
    return {"location": found[0], "scale": found[1]}


def normal(x: Numeric, failed: Numeric, sd: Numeric) -> Estimates:
    if failed is not None or sd is not None:
        return dict(zip(("mean", "sd"), located("normal", x, failed, sd).values(), strict=True))
    y = x - x[0]
    mean, unit = y.mean(), np.abs(y).sum()  # Squares in this unit neither overflow nor vanish.
    sd = unit * np.sqrt(np.square((y - mean) * (1 / unit)).mean())
    return {"mean": x[0] + np.where(sd > 0, mean, np.nan), "sd": sd}


def lognormal(x: Numeric, failed: Numeric, sigma: Numeric) -> Estimates:
    found = normal(np.log(np.maximum(x, 0.0)), failed, sigma)
    return {"mu": found["mean"], "sigma": found["sd"]}


def ged(x: Numeric, failed: Numeric, shape: Numeric) -> Estimates:
    from mcgen.kernels.ged import fit, fit_complete, fit_scale

    if failed is None and shape is not None:
        return {"scale": _through_kernel(fit_scale, 1, x, shape)[0]}
    found = _through_kernel(fit_complete, 2, x) if failed is None else _two(fit, x, failed, shape)
    return {"shape": found[0], "scale": found[1]}


def gamma(x: Numeric, failed: Numeric, shape: Numeric) -> Estimates:
    from mcgen.kernels.gamma import fit, fit_complete

    is_plain = failed is None and shape is None
    found = _through_kernel(fit_complete, 2, x) if is_plain else _two(fit, x, failed, shape)
    return {"shape": found[0], "scale": found[1]}
