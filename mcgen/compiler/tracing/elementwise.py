"""NumPy's and SciPy's ufuncs, as nodes. NumPy itself decides the type of each result."""

import math
from collections.abc import Callable, Sequence
from contextvars import ContextVar

import numpy as np
from numpy.typing import DTypeLike

from mcgen.base.arrays import Floats
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing import graph
from mcgen.compiler.tracing.errors import refusal
from mcgen.compiler.tracing.graph import Node, apply, constant

DTYPES: dict[str, np.dtype[np.generic]] = {"b": np.dtype(bool), "i": np.dtype(np.int64), "f": np.dtype(float)}

# These take so long that each gets a loop of its own.
COSTLY = frozenset({
    *("exp", "expm1", "log", "log2", "log1p", "log_of_mantissa", "power", "scaled_normal_tail", "erf_near_zero"),
    *("sin", "cos", "tan", "arcsin", "arccos", "arctan", "sinh", "cosh", "tanh", "arcsinh", "arccosh", "arctanh"),
    "hazard",
})  # fmt: skip
_DIRECT = COSTLY - {"power"} | {
    *("add", "subtract", "multiply", "divide", "negative", "absolute", "sqrt", "floor", "ceil", "trunc", "rint"),
    *("less", "less_equal", "greater", "greater_equal", "equal", "not_equal", "maximum", "minimum"),
    *("logical_and", "logical_or", "logical_xor", "logical_not", "copysign"),
}  # fmt: skip
_ON_BOOLEANS = {
    "add": "logical_or", "maximum": "logical_or", "bitwise_or": "logical_or", "bitwise_xor": "logical_xor",
    "multiply": "logical_and", "minimum": "logical_and", "bitwise_and": "logical_and", "invert": "logical_not",
}  # fmt: skip
_LARGEST_UNROLLED_POWER = 16
# Set while a law is traced. Its graph is to be differentiated, which the expansion of ndtr, say, would spoil.
UNEXPANDED: ContextVar[bool] = ContextVar("unexpanded", default=False)


def kind_of(dtype: DTypeLike) -> str:
    """Narrower types round and overflow in ways of their own."""
    if np.dtype(dtype) not in DTYPES.values():
        raise refusal(f"arithmetic in {np.dtype(dtype)} is not traced")
    return str(np.dtype(dtype).kind)


def _call(name: str, kind: str, *operands: Node | float) -> Node:
    return apply(name, kind, *(each if isinstance(each, Node) else constant(each) for each in operands))


def _real(name: str, *operands: Node | float) -> Node:
    return _call(name, "f", *operands)


def _test(name: str, *operands: Node | float) -> Node:
    return _call(name, "b", *operands)


def _whole(node: Node, reach: float) -> Node:
    """Integers have no negative zero, and adding 0 removes it."""
    return apply("add", "i", node, constant(0.0), reach=reach)


def convert(node: Node, kind: str) -> Node:
    if kind == node.kind:
        return node
    if kind == "b":
        return _test("not_equal", node, 0.0)
    if kind == "i" and node.kind == "f":
        raise refusal("a real number that depends on the data is made an integer; np.floor keeps it real")
    if node.op == "constant":
        return graph.make("constant", node.shape, kind, [], node.detail, node.reach)
    if node.op == "view" and node.size:
        return graph.view(convert(node.operands[0], kind), node.shape, node.detail)
    return apply("positive", kind, node)


def common_kind(nodes: Sequence[Node]) -> str:
    return max((node.kind for node in nodes), key="bif".index)


def where(condition: Node, chosen: Node, otherwise: Node) -> Node:
    kind = common_kind([chosen, otherwise])
    return apply("where", kind, condition, chosen, otherwise, reach=max(chosen.reach, otherwise.reach))


def _repeated_product(base: Node, count: int) -> Node:
    if count == 1:
        return base
    half = _repeated_product(base, count // 2)
    square = _real("multiply", half, half)
    return _real("multiply", square, base) if count % 2 else square


def _power(base: Node, exponent: Node) -> Node:
    known = graph.number_in(exponent)
    base = graph.broadcast(convert(base, "f"), np.broadcast_shapes(base.shape, exponent.shape))
    if known == 0.5:
        return _real("sqrt", base)
    if known == 0:
        return graph.broadcast(constant(1.0), base.shape)
    if known is not None and known.is_integer() and abs(known) <= _LARGEST_UNROLLED_POWER:
        product = _repeated_product(base, int(abs(known)))
        return product if known > 0 else _real("divide", 1.0, product)
    return _real("power", base, exponent, _real("log_of_mantissa", base))


def _is_nan(x: Node) -> Node:
    return _test("not_equal", x, x)


def _sign(x: Node) -> Node:
    at_zero = where(_is_nan(x), x, constant(0.0))
    return where(
        _test("greater", x, 0.0), constant(1.0), where(_test("less", x, 0.0), constant(-1.0), at_zero)
    )


def _ignoring_nan(name: str) -> Callable[[Node, Node], Node]:
    return lambda a, b: where(_is_nan(a), b, where(_is_nan(b), a, _real(name, a, b)))


def _times(logarithm: str) -> Callable[[Node, Node], Node]:
    def product(x: Node, y: Node) -> Node:
        vanishes = _test("logical_and", _test("equal", x, 0.0), _test("equal", y, y))
        return where(vanishes, constant(0.0), _real("multiply", x, _real(logarithm, y)))

    return product


def _log_of_sum(a: Node, b: Node) -> Node:
    gap = where(_test("equal", a, b), constant(0.0), _real("absolute", _real("subtract", a, b)))
    return _real("add", _real("maximum", a, b), _real("log1p", _real("exp", _real("negative", gap))))


def _size(x: Node) -> Node:
    """The same node for x and -x, so that the two tails of a law share their work."""
    return _real("absolute", x.operands[0] if x.op == "apply" and x.detail == "negative" else x)


def _normal_tail(size: Node) -> tuple[Node, Node, Node]:
    """P(Z > size), and the factor and the exponent that it is made of."""
    factor = _real("scaled_normal_tail", size)
    exponent = _real("multiply", _real("multiply", size, size), -0.5)
    tail = _real("multiply", factor, _real("exp", exponent))
    return where(_test("equal", size, 0.0), constant(0.5), tail), factor, exponent


def _ndtr(z: Node) -> Node:
    tail = _normal_tail(_size(z))[0]
    return where(_test("less", z, 0.0), tail, _real("subtract", 1.0, tail))


def _log_ndtr(z: Node) -> Node:
    tail, factor, exponent = _normal_tail(_size(z))
    lower = _real("add", _real("log", factor), exponent)
    return where(_test("less", z, 0.0), lower, _real("log1p", _real("negative", tail)))


def _erfc(x: Node) -> Node:
    return _real("multiply", _ndtr(_real("multiply", x, -math.sqrt(2))), 2.0)


def _erf(x: Node) -> Node:
    far = _real("copysign", _real("subtract", 1.0, _erfc(_size(x))), x)
    return where(_test("less", _size(x), 0.5), _real("erf_near_zero", x), far)


def _logit(p: Node) -> Node:
    """log(p / (1 - p)), which near 1/2 is better had from 2p - 1."""
    rest = _real("subtract", 1.0, p)
    central = _real("log1p", _real("divide", _real("subtract", _real("add", p, p), 1.0), rest))
    return where(_test("less", p, 0.25), _real("log", _real("divide", p, rest)), central)


_COMPOSED: dict[str, Callable[..., Node]] = {
    "positive": lambda x: x,
    "conjugate": lambda x: x,
    "fabs": lambda x: _real("absolute", x),
    "square": lambda x: _real("multiply", x, x),
    "reciprocal": lambda x: _real("divide", 1.0, x),
    "power": _power,
    "float_power": _power,
    "exp2": lambda x: _power(constant(2.0), x),
    "sign": _sign,
    "isnan": _is_nan,
    "isinf": lambda x: _test("equal", _real("absolute", x), math.inf),
    "isfinite": lambda x: _test("less", _real("absolute", x), math.inf),
    "fmax": _ignoring_nan("maximum"),
    "fmin": _ignoring_nan("minimum"),
    "logaddexp": _log_of_sum,
    "expit": lambda x: _real("divide", 1.0, _real("add", 1.0, _real("exp", _real("negative", x)))),
    "logit": _logit,
    "ndtr": _ndtr,
    "log_ndtr": _log_ndtr,
    "erf": _erf,
    "erfc": _erfc,
    "xlogy": _times("log"),
    "xlog1py": _times("log1p"),
}


def _on_integers(name: str, operands: Sequence[Node]) -> Node:
    reaches = [each.reach for each in operands]
    if name in ("add", "subtract"):
        return apply(name, "i", *operands, reach=sum(reaches))
    if name in ("absolute", "maximum", "minimum"):
        return apply(name, "i", *operands, reach=max(reaches))
    if name in ("multiply", "negative"):
        return _whole(_real(name, *operands), math.prod(reaches))
    if name in ("positive", "sign", "square"):
        return _whole(_COMPOSED[name](*operands), reaches[0] ** (2 if name == "square" else 1))
    known = graph.number_in(operands[-1])
    if name == "power" and known is not None and 0 <= known <= _LARGEST_UNROLLED_POWER:
        return _whole(_power(*operands), reaches[0] ** known)
    if name in ("floor_divide", "remainder") and known:
        quotient = _real("floor", _real("divide", *operands))
        rest = _real("subtract", operands[0], _real("multiply", quotient, known))
        return _whole(quotient if name == "floor_divide" else rest, 2 * max(reaches))
    raise refusal(f"{name} of whole numbers that depend on the data is not traced")


def _run_on_tiles(function: Callable[..., Numeric], *arrays: Floats) -> None:
    *operands, out = arrays
    with np.errstate(all="ignore"):
        out[...] = function(*operands)


def by_library(function: Callable[..., Numeric], operands: Sequence[Node]) -> Node:
    """An elementwise function with no vector form here runs as it is, on whole tiles, between two kernels."""

    def build(shape: graph.Shape, each: list[Node]) -> Node:
        unrepeated = [node.operands[0] if node.op == "view" and not node.detail else node for node in each]
        return graph.reshape(graph.stage(_run_on_tiles, (function,), math.prod(shape), unrepeated), shape)

    return graph.compactly(build, operands)


def _is_standard(ufunc: np.ufunc) -> bool:
    """Whether its name can be trusted to say what it does."""
    if getattr(np, ufunc.__name__, None) is ufunc:
        return True
    from scipy import special

    return getattr(special, ufunc.__name__, None) is ufunc


def call(ufunc: np.ufunc, kind: str, operands: Sequence[Node]) -> Node:
    """`kind` is that of the result."""
    name = ufunc.__name__
    if not _is_standard(ufunc):
        raise refusal(f"{name} is not traced")
    if kind == "i":
        return _on_integers(name, operands)
    if kind == "b" and name == "add" and not any(each.shape for each in operands):
        raise refusal("the sum of two truth values differs between Python and NumPy")
    name = _ON_BOOLEANS.get(name, name) if kind == "b" else name
    if name in _DIRECT or UNEXPANDED.get():
        return apply(name, kind, *operands)
    if name in _COMPOSED:
        return convert(_COMPOSED[name](*operands), kind)
    return convert(by_library(ufunc, operands), kind)
