"""Trace an elementwise function, such as a law's, and read one element of its graph as an expression."""

import contextvars
import functools
import math
import pickle
from collections.abc import Callable, Sequence

import numpy as np

from mcgen.compiler.algebra import Expression, apply, lift, where
from mcgen.compiler.derivatives import Differenced
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing import elementwise, graph
from mcgen.compiler.tracing.errors import Untraceable
from mcgen.compiler.tracing.graph import Node
from mcgen.compiler.tracing.recording import recorded

_MOST_TERMS = 200


def _element(result: Node, variables: Sequence[Expression]) -> Expression:
    def real(node: Node, at: tuple[int, ...]) -> Expression:
        return where(element(node, at), 1.0, 0.0) if node.kind == "b" else element(node, at)

    @functools.cache
    def element(node: Node, at: tuple[int, ...]) -> Expression:
        first = node.operands[0] if node.operands else node
        if node.op in ("input", "constant"):
            return variables[node.detail] if node.op == "input" else lift(node.detail[at])
        if node.op == "view":
            return element(first, tuple(int(offset + np.dot(steps, at)) for offset, steps in node.detail))
        if node.op == "apply" and node.detail == "where":
            return where(element(first, at), *(real(each, at) for each in node.operands[1:]))
        if node.op == "apply":
            read = element if node.detail.startswith("logical") else real
            return apply(node.detail, *(read(each, at) for each in node.operands))
        if node.op == "join":
            start, piece = [each for each in graph.pieces(node) if each[0] <= at[0]][-1]
            return element(piece, (at[0] - start,))
        if node.op == "reduce" and first.shape[-1] <= _MOST_TERMS:
            terms = [real(first, (*at, k)) for k in range(first.shape[-1])]
            total = functools.reduce(functools.partial(apply, node.detail), terms)
            return total > 0.5 if node.kind == "b" else total
        if node.op == "stage" and node.size == 1:
            function, *rest = node.detail[1]
            if rest:  # The law raises an error here, as for a parameter that is out of range.
                return lift(math.nan)
            opaque = Differenced(repr(pickle.dumps(function)), function, (0,) * len(node.operands))
            return apply(opaque, *(real(each, (0,)) for each in node.operands))
        raise Untraceable("its value at one x is no formula of that x alone")

    return element(result, ())


def expression_of(
    function: Callable[..., Numeric], variables: Sequence[Expression], vectors: int = 1
) -> Expression:
    """`function(*variables)`. It gets the first `vectors` of them as arrays, and the others as numbers.

    Raises
    ------
    Untraceable
        With the reason, and the line of the user's code.
    """
    inputs = [graph.make("input", (1,) if k < vectors else (), "f", [], k) for k in range(len(variables))]

    def record() -> Expression:
        elementwise.UNEXPANDED.set(True)
        return recorded(
            lambda *operands: np.reshape(function(*operands), ()),
            inputs,
            lambda result: _element(result, variables),
        )

    return contextvars.Context().run(record)
