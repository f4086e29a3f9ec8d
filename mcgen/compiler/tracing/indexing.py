"""Reading and replacing parts of a node, by indices that do not depend on the data."""

import numpy as np
from numpy.typing import NDArray

from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing import graph
from mcgen.compiler.tracing.elementwise import convert, where
from mcgen.compiler.tracing.graph import Node

Key = tuple[Numeric, ...]


def is_basic(key: Key) -> bool:
    """Whether NumPy answers with a view."""
    basic = int, np.integer, slice, type(None), type(...)
    return all(isinstance(part, basic) and not isinstance(part, bool) for part in key)


def _shape_of(node: Node, key: Key) -> graph.Shape:
    """NumPy also checks the key here."""
    return np.shape(np.broadcast_to(0, node.shape)[key])


def _sliced(node: Node, key: Key) -> Node:
    shape = _shape_of(node, key)
    unnamed = [slice(None)] * (node.ndim - sum(part is not None and part is not ... for part in key))
    at = key.index(...) if ... in key else len(key)
    axes: list[graph.Axis] = []
    position = 0
    for part in (*key[:at], *unnamed, *key[at + 1 :]):
        if part is None:
            position += 1
            continue
        chosen = range(node.shape[len(axes)])[part]
        if isinstance(chosen, range):
            axes.append((chosen.start, graph.along(position, len(shape), chosen.step)))
            position += 1
        else:
            axes.append((chosen, graph.along(None, len(shape))))
    return graph.view(node, shape, axes)


def _indices(node: Node, key: Key) -> list[NDArray[np.intp]]:
    grids = np.indices(node.shape, sparse=True)
    return [np.asarray(np.broadcast_to(grid, node.shape)[key]) for grid in grids]


def read(node: Node, key: Key) -> Node:
    if node.ndim == len(key) == 1 and type(key[0]) is int and abs(key[0]) < node.size:  # As in Python loops.
        return graph.view(node, (), [(key[0] % node.size, ())])
    return _sliced(node, key) if is_basic(key) else graph.gather(node, _indices(node, key))


def _spliced(vector: Node, start: int, new: Node) -> Node:
    """Cut the pieces and not the whole, so that a loop of assignments copies nothing."""
    stop, parts = start + new.size, graph.pieces(vector)
    before = [graph.segment(part, 0, min(part.size, start - at)) for at, part in parts if at < start]
    after = [graph.segment(part, max(0, stop - at), part.size) for at, part in parts if at + part.size > stop]
    return graph.join([*before, new, *after])


def replaced(node: Node, key: Key, value: Node) -> Node:
    """What `node` is after `node[key] = value`."""
    value, shape = convert(value, node.kind), _shape_of(node, key)
    if 0 in shape:
        return node
    if node.ndim > 1 and not value.shape:
        chosen = np.zeros(node.shape, bool)
        chosen[key] = True
        return where(graph.constant(chosen), value, node)
    order = np.arange(node.size).reshape(node.shape)
    places, new = np.ravel(order[key]), graph.flat(graph.broadcast(value, shape))
    if node.ndim == 1 and (np.diff(places) == 1).all():
        return _spliced(node, int(places[0]), new)
    order.ravel()[places] = node.size + np.arange(new.size)
    return graph.gather(graph.join([graph.flat(node), new]), [order])
