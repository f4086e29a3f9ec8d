"""What the operations of an expression do to arrays and to the tracer's symbols. Most are just ufuncs."""

import functools
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

# A number or an array, or what stands in for one: a symbol while a function is traced, or an expression.
# NumPy's annotations have no type that covers these.
Numeric: TypeAlias = Any


def choose(condition: Numeric, chosen: Numeric, otherwise: Numeric) -> Numeric:
    """`np.where`, but ten times as quick on numbers. A lone condition broadcasts nothing."""
    if isinstance(condition, np.bool_):
        return chosen if condition else otherwise
    return np.where(condition, chosen, otherwise)


def _log1mexp(u: Numeric) -> Numeric:
    """log(1 - exp(u)). Where the difference is near 1, its rounding error is put back."""
    small, difference = np.exp(u), -np.expm1(u)
    return np.log(difference) + np.where(u < -1, ((1 - difference) - small) / difference, 0.0)


def _log_gamma_tail(upper: bool, a: Numeric, x: Numeric) -> Numeric:
    """Of the regularised incomplete gamma function. Where that underflows, its continued fraction ends at once."""
    from scipy.special import gammainc, gammaincc, gammaln

    tail = (gammaincc if upper else gammainc)(a, x)
    if ((tail > 1e-16) & (tail < 0.99)).all():
        return np.log(tail)
    a, x = np.broadcast_arrays(a, x)
    value, near, far = np.array(np.log(tail)), tail > 0.99, (tail < 1e-280) & (x > 0) & (x < np.inf)
    value[near] = np.log1p(-np.exp(_log_gamma_tail(not upper, a[near], x[near])))
    if not far.any():
        return value
    a, x, fraction = a[far], x[far], np.inf
    for k in reversed(range(8)):
        if upper:
            fraction = x + 2 * k + 1 - a - (k + 1) * (k + 1 - a) / fraction
        else:
            fraction = a + 2 * k - (a + k) * x / (a + 2 * k + 1 + (k + 1) * x / fraction)
    value[far] = a * np.log(x) - x - gammaln(a) - np.log(fraction)
    return value


_OWN: dict[str, Callable[..., Numeric]] = {
    "log_gammainc": functools.partial(_log_gamma_tail, False),
    "log_gammaincc": functools.partial(_log_gamma_tail, True),
    "add": operator.add,  # On numbers, these are ten times as quick as the ufuncs.
    "multiply": operator.mul,
    "log1mexp": _log1mexp,
    "log_extreme": lambda z: np.where(z < -40, z, _log1mexp(-np.exp(z))),  # log(1 - exp(-exp(z))).
    "held": lambda u: u,  # Counts as constant in derivatives.
    "total": lambda u: u.sum(0),  # Over the abscissae of a quadrature, which lie along a first axis.
}


@functools.cache
def primitive(name: str) -> Callable[..., Numeric]:
    if found := _OWN.get(name) or getattr(np, name, None):
        return found
    from scipy import special

    return getattr(special, "gammaln" if name == "log_gamma" else name)  # That is of positive numbers only.
