"""Derivatives of expressions: a table of rules, and differences for the few functions that have none."""

import functools
import hashlib
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.compiler.algebra import ONE, ZERO, Expression, Operand, add, apply, lift, variable, where
from mcgen.compiler.evaluation import function_of, substituted
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing.formulas import OF_SHAPES
from mcgen.compiler.tracing.stages import on_arrays

_ROOT_PI, _ROOT_TWO_PI = math.sqrt(math.pi), math.sqrt(2 * math.pi)


def _gamma_density(a: Expression, x: Expression) -> Expression:
    return np.exp((a - 1) * np.log(x) - x - apply("gammaln", a))


def _beta_density(a: Expression, b: Expression, x: Expression) -> Expression:
    return np.exp((a - 1) * np.log(x) + (b - 1) * np.log1p(-x) - apply("betaln", a, b))


# The slope in the last operand, given the function's value y and its operands.
_SLOPES: dict[str, Callable[..., Operand]] = {
    "sqrt": lambda y, u: 0.5 / y,
    "exp": lambda y, u: y,
    "expm1": lambda y, u: np.exp(u),
    "log": lambda y, u: 1 / u,
    "log1p": lambda y, u: 1 / (1 + u),
    "log1mexp": lambda y, u: np.exp(u) / np.expm1(u),
    "log_extreme": lambda y, z: np.exp(z - np.exp(z) - y),
    "sin": lambda y, u: np.cos(u),
    "cos": lambda y, u: -np.sin(u),
    "tan": lambda y, u: 1 + y * y,
    "arcsin": lambda y, u: 1 / np.sqrt(1 - u * u),
    "arccos": lambda y, u: -1 / np.sqrt(1 - u * u),
    "arctan": lambda y, u: 1 / (1 + u * u),
    "sinh": lambda y, u: np.cosh(u),
    "cosh": lambda y, u: np.sinh(u),
    "tanh": lambda y, u: np.cosh(u) ** -2,
    "arcsinh": lambda y, u: 1 / np.sqrt(u * u + 1),
    "arccosh": lambda y, u: 1 / np.sqrt(u * u - 1),
    "arctanh": lambda y, u: 1 / (1 - u * u),
    "erf": lambda y, u: np.exp(-u * u) * (2 / _ROOT_PI),
    "ndtr": lambda y, u: np.exp(-0.5 * u * u) / _ROOT_TWO_PI,
    "log_ndtr": lambda y, u: np.exp(-0.5 * u * u - y) / _ROOT_TWO_PI,
    "ndtri": lambda y, p: np.exp(0.5 * y * y) * _ROOT_TWO_PI,
    "gamma": lambda y, u: y * apply("psi", u),
    "gammaln": lambda y, u: apply("psi", u),
    "log_gamma": lambda y, u: apply("digamma", u),
    "gammainc": lambda y, a, x: _gamma_density(a, x),
    "gammaincc": lambda y, a, x: -_gamma_density(a, x),
    "log_gammainc": lambda y, a, x: np.exp(np.log(_gamma_density(a, x)) - y),
    "log_gammaincc": lambda y, a, x: -np.exp(np.log(_gamma_density(a, x)) - y),
    "betainc": lambda y, a, b, x: _beta_density(a, b, x),
    **dict.fromkeys(("held", "sign", "floor", "ceil", "trunc", "rint"), lambda y, u: 0.0),
}
# By the order of a derivative, the weights at -2, -1, 0, 1 and 2 steps. Their error is of the fourth order.
_WEIGHTS = ((0, 0, 12, 0, 0), (1, -8, 0, 8, -1), (-1, 16, -30, 16, -1), (-6, 12, 0, -12, 6))
_STEP = 2e-3


def _reach(*operands: Floats) -> list[Floats]:
    """How far each operand of a special function can move before its value changes much."""
    return [np.where(each == 0, 1.0, np.minimum(abs(each), 4 * np.sqrt(abs(each)))) for each in operands]


@dataclass(frozen=True)
class Differenced:
    """An elementwise function known only by its values, or its partial derivative of those `orders`.

    Such is SciPy's incomplete gamma function in its shape, and a law that cannot be traced.
    """

    name: str
    function: Callable[..., Floats] = field(compare=False)
    orders: tuple[int, ...]
    reach: Callable[..., Sequence[Floats]] = field(default=_reach, compare=False)

    @property
    def digest(self) -> bytes:
        return hashlib.sha256(repr((self.name, self.orders)).encode()).digest()

    def __call__(self, *operands: Numeric) -> Numeric:
        """Where the function can be traced, its derivatives share their points."""
        if self.name in OF_SHAPES:
            return self._differences(*operands)
        return on_arrays(self._differences, *operands)

    def _differences(self, *operands: Floats) -> Floats:
        steps = [_STEP * each for each in self.reach(*operands)]
        stencils = [[(k - 2, w / 12) for k, w in enumerate(_WEIGHTS[order]) if w] for order in self.orders]
        total = np.zeros(())
        for point in itertools.product(*stencils):
            moved = (x + k * step if k else x for x, step, (k, _) in zip(operands, steps, point, strict=True))
            total = total + math.prod(weight for _, weight in point) * self.function(*moved)
        return total / math.prod(step**order for step, order in zip(steps, self.orders, strict=True) if order)


def _partial(e: Expression, which: int) -> Expression:
    """The slope of an operation in one of its operands."""
    op, count = e.op, len(e.operands)
    if op in _SLOPES and which == count - 1:
        return lift(_SLOPES[str(op)](e, *e.operands))
    so_far = Differenced(op, function_of(op), (0,) * count) if isinstance(op, str) else op
    assert isinstance(so_far, Differenced)
    if so_far.name in _SLOPES and which == count - 1:  # Derivatives commute, so take the exact one first.
        blanks = {f"operand {k}": each for k, each in enumerate(e.operands)}
        slope = _partial(
            apply(so_far.name, *(variable(name, each.sign) for name, each in blanks.items())), which
        )
        for name, order in zip(blanks, so_far.orders, strict=True):
            slope = functools.reduce(derivative, [name] * order, slope)
        return substituted(slope, blanks)
    orders = tuple(order + (k == which) for k, order in enumerate(so_far.orders))
    return apply(replace(so_far, orders=orders), *e.operands)


@functools.cache
def _growth(e: Expression, name: str, careful: bool) -> Expression | None:
    """The slope over the value, for a product of exponentials and reciprocals. None if that would take a division."""
    if name not in e.variables:
        return ZERO
    if e.op not in ("exp", "reciprocal", "multiply"):
        return None
    u, rates = e.operands[0], [_growth(each, name, careful) for each in e.operands]
    if e.op == "multiply":
        return rates[0] and rates[1] and add(rates[0], rates[1], careful)
    return derivative(u, name, careful) if e.op == "exp" else -(rates[0] or e * derivative(u, name, careful))


@functools.cache
def derivative(e: Expression, name: str, careful: bool = True) -> Expression:
    """In the variable of that name. Where it can, it is a multiple of the value, which is then computed only once.

    Unless it is `careful`, its sums may lose their relative precision. A score that is summed over rows needs none.
    """
    if name not in e.variables or e.op in ("variable", "held"):
        return ONE if e.op == "variable" and e.detail == name else ZERO
    if rate := _growth(e, name, careful):
        return e * rate
    if e.op == "where":
        return where(e.operands[0], *(derivative(each, name, careful) for each in e.operands[1:]))
    parts = [derivative(each, name, careful) for each in e.operands]
    if e.op == "total":
        return apply(e.op, *parts)
    if e.op == "multiply":
        rates = [_growth(each, name, careful) for each in e.operands]
        parts = [e * rate if rate else parts[k] * e.operands[1 - k] for k, rate in enumerate(rates)]
    elif e.op != "add":
        parts = [_partial(e, k) * slope for k, slope in enumerate(parts) if slope is not ZERO]
    return functools.reduce(functools.partial(add, careful=careful), parts, ZERO)
