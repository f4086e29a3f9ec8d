"""A sum over pairs whose terms are symmetric needs only half of them."""

from collections.abc import Hashable
from functools import cache

import numpy as np

from mcgen.compiler.tracing import graph
from mcgen.compiler.tracing.graph import Node

_COMMUTATIVE = {"add", "multiply", "maximum", "minimum", "equal", "not_equal", "logical_and", "logical_or"}
_EVEN = {"absolute", "cos", "cosh"}


def _is_symmetric(matrix: Node) -> bool:
    """Whether the formula is the same with i and j exchanged. Only rules that hold to the last bit are used."""
    numbers: dict[Hashable, int] = {}

    def describe(node: Node, swapped: bool) -> Hashable:
        if node.op == "view":
            source, axes = node.operands[0], node.detail
            if source.op == "constant" and axes == ((node.shape[0] - 1, (-1, 1)),):
                if source.size == 2 * node.shape[0] - 1 and np.array_equal(
                    source.detail, source.detail[::-1]
                ):
                    return source  # Its diagonals mirror each other.
            return source, tuple((offset, steps[:: -1 if swapped else 1]) for offset, steps in axes)
        if node.op != "apply":
            return node, swapped
        first, name = node.operands[0], node.detail
        is_even = name in _EVEN or (name == "multiply" and first == node.operands[1])
        if is_even and first.op == "apply" and first.detail == "subtract":
            return "of a gap", name, *sorted(number(each, swapped) for each in first.operands)
        operands = [number(each, swapped) for each in node.operands]
        return name, *(sorted(operands) if name in _COMMUTATIVE else operands)

    @cache
    def number(node: Node, swapped: bool) -> int:
        return numbers.setdefault(describe(node, swapped), len(numbers))

    return number(matrix, False) == number(matrix, True)


def halved_sum(kind: str, terms: Node) -> Node | None:
    """The diagonal, plus twice what is below it. None if the terms are no symmetric matrix."""
    if terms.ndim != 2 or terms.shape[0] != terms.shape[1] or terms.size < 2 or not _is_symmetric(terms):
        return None
    n = terms.shape[0]
    below = graph.view(graph.constant(np.arange(2 * n - 1) < n - 1), (n, n), [(n - 1, (-1, 1))])
    lower = graph.apply("where", kind, below, terms, graph.constant(0), reach=terms.reach)
    half = graph.reduce("add", kind, graph.reduce("add", kind, lower))
    diagonal = graph.reduce("add", kind, graph.view(terms, (n,), [(0, (1,)), (0, (1,))]))
    return graph.apply("add", kind, diagonal, graph.apply("add", kind, half, half), reach=half.reach)
