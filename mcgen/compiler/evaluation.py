"""The values of expressions, on arrays and on the tracer's symbols alike."""

import functools
import operator
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from mcgen.compiler.algebra import Expression, Opaque, Operand, apply, lift, variable
from mcgen.compiler.primitives import Numeric, primitive
from mcgen.compiler.tracing.formulas import OF_SHAPES
from mcgen.compiler.tracing.graph import topological_order
from mcgen.compiler.tracing.symbols import Symbol, depends_on_data

# The rule for integrals from 0 to infinity of what falls off within a few units (Takahasi and Mori): `total` of
# WEIGHT * f(ABSCISSA). It is the trapezoidal rule in t, where the abscissa is exp(t - exp(-t)).
ABSCISSA, WEIGHT = variable("abscissa of the rule", 1), variable("weight of the rule", 1)
_T = np.arange(-40, 80) / 12
_RULE = {
    ABSCISSA.detail: np.exp(_T - np.exp(-_T)),
    WEIGHT.detail: np.exp(_T - np.exp(-_T)) * (1 + np.exp(-_T)) / 12,
}
_DEAR = {"log", "log1p", "exp", "expm1", "reciprocal", "sqrt"}


def substituted(e: Expression, values: Mapping[str, Operand]) -> Expression:
    """With some variables replaced, and simplified again."""
    new: dict[Expression, Expression] = {}
    for each in topological_order([e]):
        if each.variables.isdisjoint(values):
            new[each] = each
        elif each.op == "variable":
            new[each] = lift(values[each.detail])
        else:
            new[each] = apply(each.op, *(new[operand] for operand in each.operands))
    return new[e]


@functools.lru_cache(maxsize=512)
def hoisted(e: Expression, known: frozenset[str]) -> tuple[Expression, dict[str, Expression]]:
    """With a variable for each dear part in the `known` variables alone; and the parts that it then needs."""
    new: dict[Expression, Expression] = {}
    parts = {name: variable(name) for name in known}
    for each in topological_order([e]):
        if each.op in _DEAR and each.variables <= known:
            name = f"part {each.digest.hex()[:12]}"
            new[each], parts[name] = variable(name, each.sign), each
        else:
            new[each] = apply(each.op, *map(new.__getitem__, each.operands)) if each.operands else each
    return new[e], {name: parts[name] for name in sorted(new[e].variables & parts.keys())}


def is_slow(e: Expression) -> bool:
    """Whether it takes an incomplete gamma or beta function, or something as slow."""
    slow = {"gammainc", "gammaincc", "log_gammainc", "log_gammaincc", "gammaincinv", "betainc"}
    return any(each.op in slow or not isinstance(each.op, str) for each in topological_order([e]))


def _of_shapes(op: str, *operands: Numeric) -> Numeric:
    return (OF_SHAPES[op] if depends_on_data(operands) else primitive(op))(*operands)


def function_of(op: str | Opaque) -> Callable[..., Numeric]:
    """What computes an operation, on arrays and on symbols."""
    if not isinstance(op, str):
        return op
    return functools.partial(_of_shapes, op) if op in OF_SHAPES else primitive(op)


_Step = tuple[Expression, Callable[..., Numeric], tuple[Expression, ...], list[Expression]]


def _operation(e: Expression) -> tuple[Callable[..., Numeric], tuple[Expression, ...]]:
    """The function that gives an expression's value, and its operands. To add -1 times a value is to subtract it."""
    for first, second in (e.operands, e.operands[::-1]) if e.op == "add" else ():
        if second.op == "multiply" and second.operands[0] is lift(-1):
            return operator.sub, (first, second.operands[1])
    return function_of(e.op), e.operands


@functools.lru_cache(maxsize=512)
def _program(
    results: tuple[Expression, ...],
) -> tuple[dict[Expression, Numeric], list[Expression], list[_Step]]:
    """The numbers; the variables; and each operation, with the values that are needed no more after it."""
    needed, steps = set(results), []
    for node in reversed(topological_order(results)):
        if node in needed and node.operands:
            function, operands = _operation(node)
            steps.append((node, function, operands, list(set(operands) - needed)))
            needed.update(operands)
    numbers = {each: np.float64(each.detail) for each in needed if each.op == "number"}
    return numbers, [each for each in needed if each.op == "variable"], steps[::-1]


@np.errstate(all="ignore")
def evaluate(results: Sequence[Expression], values: Mapping[str, Numeric]) -> list[Numeric]:
    """`values` has those of the variables."""
    numbers, variables, steps = _program(tuple(results))
    found = numbers.copy()
    for each in variables:
        if each.detail in _RULE:
            found[each] = _RULE[each.detail].reshape(-1, *[1] * max(map(np.ndim, values.values())))
        else:
            value = values[each.detail]
            found[each] = value if isinstance(value, Symbol) else np.asarray(value, float)[()]
    value_of = found.__getitem__
    for node, function, operands, spent in steps:
        found[node] = function(*map(value_of, operands))
        for each in spent:
            del found[each]
    return [*map(value_of, results)]
