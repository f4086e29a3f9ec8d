"""Elementwise expressions, simplified as they are built.

The rules are those that save a law's tails: 1 - exp(u) is -expm1(u), the logarithm of a product is a sum, and so
on. Expressions take NumPy's operators and ufuncs, so plain NumPy code builds them. Equal ones are one object.
"""

import functools
import hashlib
import math
from collections.abc import Callable, Iterable
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from mcgen.compiler.primitives import primitive


class Opaque(Protocol):
    """An elementwise function that is known only by its values. Its `digest` names it in every process."""

    @property
    def digest(self) -> bytes: ...

    def __call__(self, *operands: Any) -> Any: ...


class Expression(NDArrayOperatorsMixin):
    """One operation on its operands, or a number, or a variable.

    Attributes
    ----------
    op
        The name of a primitive, or an opaque function. A "number" has its value as `detail`, a "variable" its name.
    sign
        1 or -1 if that is known, and else 0.
    """

    def __init__(self, op: str | Opaque, operands: tuple["Expression", ...], detail: Any, sign: int) -> None:
        self.op, self.operands, self.detail, self.sign = op, operands, detail, sign
        head = repr((op if isinstance(op, str) else op.digest, detail, sign)).encode()
        self.digest: bytes = hashlib.sha256(b"".join([head, *(each.digest for each in operands)])).digest()
        own = frozenset([detail] if op == "variable" else [])
        self.variables: frozenset[str] = own.union(*(each.variables for each in operands))

    __hash__ = object.__hash__

    def __eq__(self, other: object) -> bool:
        return self is other

    def __ne__(self, other: object) -> bool:
        return self is not other

    def __reduce__(self) -> tuple[Any, ...]:
        return _unique, (self.op, self.operands, self.detail, self.sign)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **_options: Any) -> "Expression":
        return apply(ufunc.__name__, *operands)


Operand: TypeAlias = Expression | float
_ALL: dict[bytes, Expression] = {}


def _unique(op: str | Opaque, operands: tuple[Expression, ...], detail: Any, sign: int) -> Expression:
    made = Expression(op, operands, detail, sign)
    return _ALL.setdefault(made.digest, made)


@functools.cache
def variable(name: str, sign: int = 0) -> Expression:
    return _unique("variable", (), name, sign)


def lift(value: Operand) -> Expression:
    if isinstance(value, Expression):
        return value
    value = float(value) + 0.0
    return _unique("number", (), value, (value > 0) - (value < 0))


ZERO, ONE = lift(0), lift(1)
_POSITIVE = {"exp", "sqrt", "cosh", "ndtr", "gammainc", "gammaincc", "betainc"}
_NEGATIVE = {"log1mexp", "log_extreme", "log_ndtr", "log_gammainc", "log_gammaincc"}
_ODD = {"reciprocal", "expm1", "log1p", "sinh", "tanh", "arctan", "arcsinh", "erf", "held", "total"}


def _sign(op: str | Opaque, operands: tuple[Expression, ...]) -> int:
    signs = [each.sign for each in operands]
    if op == "multiply":
        return 1 if operands[0] is operands[1] else signs[0] * signs[1]
    if op in ("add", "where"):
        return signs[-1] if signs[-1] == signs[-2] else 0
    return signs[0] if op in _ODD else (op in _POSITIVE) - (op in _NEGATIVE)


def _plain(op: str | Opaque, *operands: Expression) -> Expression:
    """The operation as it stands; but that of numbers is a number."""
    if operands and isinstance(op, str) and op != "total" and all(each.op == "number" for each in operands):
        with np.errstate(all="ignore"):
            return lift(primitive(op)(*(np.float64(each.detail) for each in operands)))
    return _unique(op, operands, None, _sign(op, operands))


def _commuted(op: str, a: Expression, b: Expression) -> Expression:
    return _plain(op, *sorted((a, b), key=lambda each: (each.op != "number", each.digest)))


def _split(op: str, e: Expression) -> tuple[float, Expression]:
    """A sum's constant term or a product's coefficient, and the rest."""
    neutral = ZERO if op == "add" else ONE
    if e.op == "number":
        return e.detail, neutral
    if e.op == op and e.operands[0].op == "number":
        return e.operands[0].detail, e.operands[1]
    return neutral.detail, e


def _multiply(a: Expression, b: Expression) -> Expression:
    (first, a), (second, b) = _split("multiply", a), _split("multiply", b)
    coefficient = first * second
    if any(one.op == "reciprocal" and one.operands[0] is other for one, other in ((a, b), (b, a))):
        a = b = ONE
    rest = b if a is ONE else a if b is ONE else _commuted("multiply", a, b)
    constant, summand = _split("add", rest)
    if coefficient == -1 and constant and summand is not ZERO:  # So that 1 - (1 - u) is u.
        return -constant + -summand
    return (
        ZERO if not coefficient else rest if coefficient == 1 else _plain("multiply", lift(coefficient), rest)
    )


def add(a: Expression, b: Expression, careful: bool = True) -> Expression:
    """A `careful` sum takes a form that does not cancel, though that may cost another exponential."""
    (first, a), (second, b) = _split("add", a), _split("add", b)
    (left, one), (right, other) = _split("multiply", a), _split("multiply", b)
    if a is ZERO or b is ZERO:
        rest = b if a is ZERO else a
    else:
        rest = (left + right) * one if one is other else _commuted("add", a, b)
    constant = first + second
    if not constant:
        return rest
    careful = careful and math.isfinite(constant)
    known = _complement(rest * -1 if constant == 1 else rest / -constant) if careful else None
    return constant * known if known else _plain("add", lift(constant), rest)


_TAILS = {"gammainc": "gammaincc", "gammaincc": "gammainc"}


def _complement(e: Expression) -> Expression | None:
    """1 - e, if there is a form that does not cancel."""
    coefficient, rest = _split("multiply", e)
    if rest.op == "expm1" and coefficient == -1:
        return np.exp(rest.operands[0])
    if rest.op == "erf" and abs(coefficient) == 1:
        return apply("erfc", rest.operands[0] * coefficient)
    if e.op == "ndtr":
        return _plain("ndtr", -e.operands[0])
    if e.op in _TAILS:
        return _plain(_TAILS[str(e.op)], *e.operands)
    if e.op == "betainc":
        return _plain("betainc", e.operands[1], e.operands[0], 1 - e.operands[2])
    if e.op == "where":
        return where(e.operands[0], 1 - e.operands[1], 1 - e.operands[2])
    if e.op == "reciprocal" and _split("add", e.operands[0])[0] == 1:
        return (e.operands[0] - 1) * e
    if coefficient == 1 and e is not ONE and all(each.op == "exp" for each in _factors(e)):
        return -np.expm1(np.log(e))
    return None


def _reciprocal(a: Expression) -> Expression:
    coefficient, rest = _split("multiply", a)
    inverse = rest.operands[0] if rest.op == "reciprocal" else _plain("reciprocal", rest)
    return _plain("reciprocal", lift(coefficient)) * inverse


def _whole_power(base: Expression, count: int) -> Expression:
    if count < 0:
        return _whole_power(1 / base, -count)
    half = _whole_power(base, count // 2) if count > 1 else ONE
    return half * half * base if count % 2 else half * half


def _power(base: Expression, exponent: Expression) -> Expression:
    if exponent.op == "number" and (2 * exponent.detail).is_integer() and abs(exponent.detail) <= 16:
        root = ONE if exponent.detail.is_integer() else np.sqrt(base)
        return _whole_power(base, math.floor(exponent.detail)) * root
    factors = _factors(base)
    for cut in (f for f, power in factors.items() if f.op == "where" and ZERO in f.operands and power == 1):
        # As in (max(x - c, 0) / s)**k.
        rest = _product(item for item in factors.items() if item[0] is not cut)
        return where(cut.operands[0], *((each * rest) ** exponent for each in cut.operands[1:]))
    return ZERO if base is ZERO and exponent.sign > 0 else np.exp(exponent * np.log(base))


def _product(powers: Iterable[tuple[Expression, int]]) -> Expression:
    return functools.reduce(_multiply, (_whole_power(*each) for each in powers), ONE)


@functools.cache
def _factors(e: Expression) -> dict[Expression, int]:
    """Each factor's power. An exponential that divides every term of a sum is a factor too."""
    if e.op == "reciprocal":
        return {factor: -power for factor, power in _factors(e.operands[0]).items()}
    if e.op not in ("multiply", "add"):
        return {e: 1}
    left, right = map(_factors, e.operands)
    if e.op == "multiply":
        return {f: power for f in left | right if (power := left.get(f, 0) + right.get(f, 0))}
    common = {f: min(left[f], right[f]) for f in left if f in right and f.op == "exp"}
    rests = [_product((f, power - common.get(f, 0)) for f, power in side.items()) for side in (left, right)]
    return common | {rests[0] + rests[1]: 1} if common else {e: 1}


def _log_of_factor(e: Expression) -> Expression:
    """Where exp(u) underflows or overflows, the logarithms of 1 - exp(-exp(u)) and the like are just u."""
    coefficient, rest = _split("multiply", e)
    u = rest.operands[-1] if rest.operands else rest
    if coefficient == -1 and rest.op == "expm1":
        return apply("log1mexp", u)
    if coefficient == -1 and rest.op in ("log1mexp", "log_extreme"):
        exponent = u if rest.op == "log1mexp" else -np.exp(u)
        return where(exponent < -40, exponent, _plain("log", e))
    if e.op == "where":
        return where(e.operands[0], np.log(e.operands[1]), np.log(u))
    if e.op == "add" and e.operands[0] is ONE:
        return np.log1p(u)
    if e.op in ("ndtr", "gammainc", "gammaincc"):
        return _plain(f"log_{e.op}", *e.operands)
    return u if e.op == "exp" else np.log(u) / 2 if e.op == "sqrt" else _plain("log", e)


def _log(e: Expression) -> Expression:
    """Factors of known sign get a logarithm each. The others share one."""
    total, sign, others = ZERO, 1, []
    for factor, power in _factors(e).items():
        if factor.sign:
            total = total + power * _log_of_factor(factor * factor.sign)
            sign = sign * factor.sign ** abs(power)
        else:
            others.append((factor, power))
    if len(others) == 1 and others[0][1] % 2:
        return total + others[0][1] * _log_of_factor(others[0][0] * sign)
    return total + _plain("log", _product(others) * sign)


def _exp(u: Expression) -> Expression:
    return u.operands[0] if u.op == "log" else 1 + u.operands[0] if u.op == "log1p" else _plain("exp", u)


def _log1p(u: Expression) -> Expression:
    if u.op == "exp":
        return where(u.operands[0] > 40, u.operands[0], _plain("log1p", u))
    return np.log(known) if (known := _complement(-u)) else _plain("log1p", u)


def _log1mexp(u: Expression) -> Expression:
    """A `u` that may underflow is given by its logarithm."""
    if u.op in ("log1mexp", "log_extreme"):
        return u.operands[0] if u.op == "log1mexp" else -np.exp(u.operands[0])
    if u.op == "log":
        return _plain("log1p", -u.operands[0])
    if u.sign < 0 and any(each.op in ("exp", "log1mexp", "log_extreme") for each in _factors(u)):
        return _plain("log_extreme", np.log(-u))
    return _plain("log1mexp", u)


def _comparison(op: str, sign: int) -> Callable[[Expression, Expression], Expression]:
    return lambda a, b: lift((a - b).sign == sign) if (a - b).sign else _plain(op, a, b)


def where(condition: Expression, chosen: Operand, otherwise: Operand) -> Expression:
    a, b = lift(chosen), lift(otherwise)
    if condition.op == "number" or a is b:
        return b if condition is ZERO else a
    a, b = (
        e.operands[k] if e.op == "where" and e.operands[0] is condition else e for k, e in ((1, a), (2, b))
    )
    return _plain("where", condition, a, b)


_RULES: dict[str, Callable[..., Expression]] = {
    "add": add,
    "multiply": _multiply,
    "reciprocal": _reciprocal,
    "power": _power,
    "float_power": _power,
    "log": _log,
    "log1p": _log1p,
    "log1mexp": _log1mexp,
    "where": where,
    "exp": _exp,
    "total": lambda u: u if u is ZERO else _plain("total", u),
    **{op: _comparison(op, -1) for op in ("less", "less_equal")},
    **{op: _comparison(op, 1) for op in ("greater", "greater_equal")},
    # The rest are only other words for those.
    "positive": lambda u: u,
    "negative": lambda u: u * -1,
    "subtract": lambda a, b: a + -b,
    "divide": lambda a, b: a * np.reciprocal(b),
    "square": lambda u: u * u,
    "cbrt": lambda u: where(u < 0, -((-u) ** (1 / 3)), u ** (1 / 3)),
    "hypot": lambda a, b: np.sqrt(a * a + b * b),
    "absolute": lambda u: where(u < 0, -u, u),
    "fabs": np.absolute,
    "maximum": lambda a, b: where(a < b, b, a),
    "minimum": lambda a, b: where(a > b, b, a),
    "exp2": lambda u: 2.0**u,
    "log2": lambda u: np.log(u) / math.log(2),
    "log10": lambda u: np.log(u) / math.log(10),
    "logaddexp": lambda a, b: a + np.log1p(np.exp(b - a)),
    "expit": lambda u: 1 / (1 + np.exp(-u)),
    "log_expit": lambda u: -np.log1p(np.exp(-u)),
    "logit": lambda p: np.log(p) - np.log1p(-p),
    "xlogy": lambda a, b: a * np.log(b),
    "xlog1py": lambda a, b: a * np.log1p(b),
    "erfc": lambda u: 2 * apply("ndtr", u * -math.sqrt(2)),
    "gamma": lambda u: np.exp(apply("gammaln", u)) if u.sign > 0 else _plain("gamma", u),
    "gammaln": lambda u: _plain("log_gamma" if u.sign > 0 else "gammaln", u),
    "betaln": lambda a, b: apply("gammaln", a) + apply("gammaln", b) - apply("gammaln", a + b),
    "betaincc": lambda a, b, x: 1 - apply("betainc", a, b, x),
    "beta": lambda a, b: np.exp(apply("betaln", a, b)),
}


def apply(op: str | Opaque, *operands: Operand) -> Expression:
    lifted = [lift(each) for each in operands]
    return _RULES[op](*lifted) if isinstance(op, str) and op in _RULES else _plain(op, *lifted)
