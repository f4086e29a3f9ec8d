"""The values of expressions, on arrays and on the tracer's symbols alike."""

import functools
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from mcgen.compiler.algebra import Expression, Opaque, Operand, apply, lift, topological_order, variable
from mcgen.compiler.primitives import ON_ARRAYS, Numeric, primitive
from mcgen.compiler.tracing.elementwise import by_library
from mcgen.compiler.tracing.symbols import depends_on_data, each_element

# The rule for integrals from 0 to infinity of what falls off within a few units (Takahasi and Mori): `total` of
# WEIGHT * f(ABSCISSA). It is the trapezoidal rule in t, where the abscissa is exp(t - exp(-t)).
ABSCISSA, WEIGHT = variable("abscissa of the rule", 1), variable("weight of the rule", 1)
_T = np.arange(-40, 80) / 12
_RULE = {
    ABSCISSA.detail: np.exp(_T - np.exp(-_T)),
    WEIGHT.detail: np.exp(_T - np.exp(-_T)) * (1 + np.exp(-_T)) / 12,
}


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


def by_scipy(e: Expression) -> bool:
    """Whether it takes an incomplete gamma or beta function, or something as slow."""
    slow = {*ON_ARRAYS, "gammainc", "gammaincc", "betainc"}
    return any(each.op in slow or not isinstance(each.op, str) for each in topological_order([e]))


def _function(op: str | Opaque) -> Callable[..., Numeric]:
    function = primitive(op) if isinstance(op, str) else op

    def on_arrays(*operands: Numeric) -> Numeric:
        if depends_on_data(operands):
            return each_element(lambda *nodes: by_library(function, nodes), *operands)
        return function(*operands)

    return function if isinstance(op, str) and op not in ON_ARRAYS else on_arrays


_Step = tuple[Expression, Callable[..., Numeric], tuple[Expression, ...], list[Expression]]


@functools.lru_cache(maxsize=512)
def _program(results: tuple[Expression, ...]) -> tuple[list[Expression], list[_Step]]:
    """The leaves; and each operation, with the values that are needed no more after it."""
    nodes = topological_order(results)
    last_user = {operand: node for node in nodes for operand in node.operands if operand not in results}
    return [node for node in nodes if not node.operands], [
        (
            node,
            _function(node.op),
            node.operands,
            [each for each in set(node.operands) if last_user.get(each) is node],
        )
        for node in nodes
        if node.operands
    ]


def evaluate(results: Sequence[Expression], values: Mapping[str, Numeric]) -> list[Numeric]:
    """`values` has those of the variables."""
    leaves, steps = _program(tuple(results))
    found: dict[Expression, Numeric] = {}
    for leaf in leaves:
        if leaf.op == "number":
            found[leaf] = np.float64(leaf.detail)
        elif leaf.detail in _RULE:
            found[leaf] = _RULE[leaf.detail].reshape(-1, *[1] * max(map(np.ndim, values.values())))
        else:
            value = values[leaf.detail]
            found[leaf] = value if depends_on_data(value) else np.asarray(value, float)
    with np.errstate(all="ignore"):
        for node, function, operands, spent in steps:
            found[node] = function(*[found[each] for each in operands])
            for each in spent:
                del found[each]
    return [found[each] for each in results]
