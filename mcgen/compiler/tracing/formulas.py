"""The elementwise functions that are formulas in simpler ones, for symbols."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from mcgen.compiler.primitives import Numeric, primitive
from mcgen.compiler.tracing import elementwise, graph
from mcgen.compiler.tracing.errors import refusal
from mcgen.compiler.tracing.symbols import (
    FUNCTIONS,
    UFUNCS,
    Symbol,
    each_element,
    example,
    implements,
    symbol,
)


def _own(name: str, *operands: Numeric) -> Numeric:
    """One of the functions of packs that NumPy lacks."""
    return each_element(partial(graph.apply, name, "f"), *operands)


def _size(x: Symbol) -> Numeric:
    """The same node for x and -x, so that the two tails of a law share their work."""
    return abs(Symbol(x.node.operands[0]) if x.node.op == "apply" and x.node.detail == "negative" else x)


def _normal_tail(z: Symbol) -> tuple[Numeric, Numeric, Numeric]:
    """P(Z > |z|), and the factor and the exponent that it is made of."""
    size = _size(z)
    factor, exponent = _own("scaled_normal_tail", size), size * size * -0.5
    return np.where(size == 0.0, 0.5, factor * np.exp(exponent)), factor, exponent


def _ndtr(z: Symbol) -> Numeric:
    return np.where(z < 0.0, tail := _normal_tail(z)[0], 1.0 - tail)


def _log_ndtr(z: Symbol) -> Numeric:
    tail, factor, exponent = _normal_tail(z)
    return np.where(z < 0.0, np.log(factor) + exponent, np.log1p(-tail))


def _erfc(x: Symbol) -> Numeric:
    return _ndtr(x * -math.sqrt(2)) * 2.0


def _log_gamma_tail(side: float, k: Numeric, x: Numeric) -> Numeric:
    """The lower one for the side 1, and the upper for -1. The two share their work."""
    tail = side * _own("gamma_tail", k, _own("log_peak", k), np.log(x / k))
    return np.where(tail < 0.0, tail, primitive("log1mexp")(-tail))


# For the expressions of laws, whose shapes are positive. A user's own call goes to SciPy, and has its very digits.
OF_SHAPES: dict[str, Callable[..., Numeric]] = {
    "log_gamma": lambda k: k * np.log(k) - k - _own("log_peak", k),
    "digamma": partial(_own, "digamma"),
    "log_gammainc": partial(_log_gamma_tail, 1.0),
    "log_gammaincc": partial(_log_gamma_tail, -1.0),
    "gammainc": lambda k, x: np.exp(_log_gamma_tail(1.0, k, x)),
    "gammaincc": lambda k, x: np.exp(_log_gamma_tail(-1.0, k, x)),
}
UFUNCS |= {
    "positive": lambda x: x,
    "conjugate": lambda x: x,
    "fabs": abs,
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1.0 / x,
    "exp2": lambda x: 2.0**x,
    "sign": lambda x: np.where(x > 0.0, 1.0, np.where(x < 0.0, -1.0, abs(x))),
    "isnan": lambda x: x != x,
    "isinf": lambda x: abs(x) == math.inf,
    "isfinite": lambda x: abs(x) < math.inf,
    "fmax": lambda a, b: np.where((a > b) | (b != b), a, b),
    "fmin": lambda a, b: np.where((a < b) | (b != b), a, b),
    "logaddexp": lambda a, b: np.maximum(a, b) + np.log1p(np.exp(-np.where(a == b, 0.0, abs(a - b)))),
    "expit": lambda x: 1.0 / (1.0 + np.exp(-x)),
    # Near 1/2, the digits are in 2p - 1.
    "logit": lambda p: np.where(p < 0.25, np.log(p / (1.0 - p)), np.log1p((p + p - 1.0) / (1.0 - p))),
    "ndtr": _ndtr,
    "log_ndtr": _log_ndtr,
    "erf": lambda x: np.where(
        _size(x) < 0.5, _own("erf_near_zero", x), np.copysign(1.0 - _erfc(_size(x)), x)
    ),
    "erfc": _erfc,
    "xlogy": lambda x, y: np.where((x == 0.0) & (y == y), 0.0, x * np.log(y)),
    "xlog1py": lambda x, y: np.where((x == 0.0) & (y == y), 0.0, x * np.log1p(y)),
}
FUNCTIONS |= {
    np.isclose: lambda a, b, rtol=1e-5, atol=1e-8: (
        (abs(np.subtract(a, b)) <= atol + rtol * np.abs(b)) & np.isfinite(b) | np.equal(a, b)
    ),
    np.allclose: lambda *arguments, **options: np.isclose(*arguments, **options).all(),
}


@implements(np.where)
def _where(condition: Numeric, *choices: Numeric) -> Numeric:
    if not choices:
        return np.nonzero(condition)
    elementwise.kind_of(np.result_type(*map(example, choices)))
    return each_element(elementwise.where, condition, *choices)


@implements(np.select)
def _select(condlist: Sequence[Numeric], choicelist: Sequence[Numeric], default: Numeric = 0) -> Numeric:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = _where(condition, choice, default)
    return default


@implements(np.clip)
def _clip(
    a: Numeric, a_min: Numeric = None, a_max: Numeric = None, *, min: Numeric = None, max: Numeric = None
) -> Numeric:
    a = symbol(a).copy()
    for bound, limit in (a_min, np.maximum), (min, np.maximum), (a_max, np.minimum), (max, np.minimum):
        a = a if bound is None else limit(a, bound)
    return a


@implements(np.nan_to_num)
def _nan_to_num(x: Symbol, *, nan: Numeric = 0.0, posinf: Numeric = None, neginf: Numeric = None) -> Numeric:
    largest = np.finfo(float).max
    fills = [nan, largest if posinf is None else posinf, -largest if neginf is None else neginf]
    return _select([np.isnan(x), x == np.inf, x == -np.inf], fills, x) if x.dtype == float else x.copy()


@implements(np.round, np.around)
def _round(a: Symbol, decimals: int = 0) -> Numeric:
    if a.dtype != float:
        raise refusal("only real numbers are rounded")
    scale = 10.0 ** abs(decimals)
    return np.rint(a * scale) / scale if decimals >= 0 else np.rint(a / scale) * scale
