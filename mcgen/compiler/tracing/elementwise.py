"""NumPy's and SciPy's ufuncs, as nodes. NumPy itself decides the type of each result."""

import math
from collections.abc import Callable, Sequence
from contextvars import ContextVar

import numpy as np
from numpy.typing import DTypeLike

from mcgen.base.arrays import Floats
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing import graph
from mcgen.compiler.tracing.errors import SUM_OF_TRUTHS, WHOLE_POWER, refusal
from mcgen.compiler.tracing.graph import Node, apply, constant

DTYPES: dict[str, np.dtype[np.generic]] = {"b": np.dtype(bool), "i": np.dtype(np.int64), "f": np.dtype(float)}

# These take so long that each gets a loop of its own.
COSTLY = frozenset({
    *("exp", "expm1", "log", "log2", "log1p", "log_of_mantissa", "power", "scaled_normal_tail", "erf_near_zero"),
    *("sin", "cos", "tan", "arcsin", "arccos", "arctan", "sinh", "cosh", "tanh", "arcsinh", "arccosh", "arctanh"),
    *("hazard", "log_peak", "digamma", "gamma_tail"),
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


def _real(name: str, *operands: Node | float) -> Node:
    return apply(name, "f", *operands)


def _whole(node: Node, reach: float) -> Node:
    """Integers have no negative zero, and adding 0 removes it."""
    return apply("add", "i", node, 0.0, reach=reach)


def convert(node: Node, kind: str) -> Node:
    if kind == node.kind:
        return node
    if kind == "b":
        return apply("not_equal", "b", node, 0.0)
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


def _on_integers(name: str, operands: Sequence[Node]) -> Node:
    reaches = [each.reach for each in operands]
    if name in ("add", "subtract"):
        return apply(name, "i", *operands, reach=sum(reaches))
    if name in ("absolute", "maximum", "minimum"):
        return apply(name, "i", *operands, reach=max(reaches))
    if name in ("multiply", "negative"):
        return _whole(_real(name, *operands), math.prod(reaches))
    if name in ("positive", "square"):
        return _on_integers("power", [*operands, constant(2 if name == "square" else 1)])
    if name == "sign":
        return apply("minimum", "i", _real("maximum", *operands, -1.0), 1.0, reach=1.0)
    known = graph.number_in(operands[-1])
    if name == "power" and known is not None and 0 <= known <= _LARGEST_UNROLLED_POWER:
        return _whole(_power(*operands), reaches[0] ** known)
    if name in ("floor_divide", "remainder") and known:
        quotient = _real("floor", _real("divide", *operands))
        rest = _real("subtract", operands[0], _real("multiply", quotient, known))
        return _whole(quotient if name == "floor_divide" else rest, 2 * max(reaches))
    if name == "power":
        raise refusal(WHOLE_POWER)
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


def call(ufunc: np.ufunc, kind: str, operands: Sequence[Node]) -> Node:
    """Apply one of NumPy's or SciPy's. `kind` is that of the result."""
    name = ufunc.__name__
    if kind == "i":
        return _on_integers(name, operands)
    if kind == "b" and name == "add" and not any(each.shape for each in operands):
        raise refusal(SUM_OF_TRUTHS)
    name = _ON_BOOLEANS.get(name, name) if kind == "b" else name
    if name in _DIRECT or UNEXPANDED.get():
        return apply(name, kind, *operands)
    return (
        _power(*operands) if name in ("power", "float_power") else convert(by_library(ufunc, operands), kind)
    )
