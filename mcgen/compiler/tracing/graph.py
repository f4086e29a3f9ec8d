"""What a function did to one sample, as a graph of arrays that never change.

Only vectors and numbers are ever stored. An array of more axes is a formula for its elements.
"""

import functools
import hashlib
import io
import itertools
import math
import pickle
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from mcgen.compiler.tracing.errors import LARGE_WHOLE, refusal

Shape = tuple[int, ...]
# The index along one axis of a view's source: an offset, and a step for each axis of the view.
Axis = tuple[int, tuple[int, ...]]
# A node, or anything else that has `operands` of its own type.
Step = TypeVar("Step", bound=Any)

_LARGEST_CONSTANT = 2**24
# What a reduction or a running total starts from.
NEUTRAL = {"add": 0.0, "multiply": 1.0, "maximum": -math.inf, "minimum": math.inf}


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    """An array that one operation makes of its operands.

    Attributes
    ----------
    op, detail
        "input" (its number), "constant" (its values), "view" (an `Axis` for each of the source's), "gather",
        "join", "apply" (the operation), "reduce" (the operation, over the last axis), "scan" (the
        operation) or "stage" (a kernel and its settings).
    kind
        NumPy's letter for booleans, integers or reals. Kernels hold all three as reals.
    reach
        For integers, a bound on their size, which shows that reals hold them exactly.
    digest
        Of the whole computation. Nodes with equal digests are equal, so nothing is computed twice.
    ordered
        Whether a vector is known to be sorted.
    """

    op: str
    shape: Shape
    kind: str
    operands: tuple["Node", ...]
    detail: Any
    reach: float
    digest: bytes
    ordered: bool = False

    def __hash__(self) -> int:
        return hash(self.digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Node) and self.digest == other.digest

    @functools.cached_property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def ndim(self) -> int:
        return len(self.shape)


class _Digester(pickle.Pickler):
    """Pickles for a hash. What has a digest of its own is named by it, since it may hold a user's function."""

    def persistent_id(self, obj: object) -> str | None:
        if isinstance(obj, np.ufunc):  # Pickle would search every module for one of SciPy's.
            return obj.__name__
        digest = getattr(obj, "digest", None)
        return digest.hex() if isinstance(digest, bytes) else None


def _pickled(detail: object) -> bytes:
    _Digester(file := io.BytesIO()).dump(detail)
    return file.getvalue()


def make(
    op: str, shape: Shape, kind: str, operands: Sequence[Node], detail: Any, reach: float | None = None
) -> Node:
    shape = tuple(map(int, shape))
    if 0 in shape:
        op, operands, detail = "view", [constant(0.0)], ()
    if kind != "i":
        reach = 1.0
    elif reach is None:
        reach = max(each.reach for each in operands)
    elif reach > 2.0**53 and op != "constant":
        raise refusal(LARGE_WHOLE)
    content = detail.tobytes() if op == "constant" else _pickled(detail) if op == "stage" else b""
    described = repr((op, shape, kind, None if content else detail)).encode()
    digest = hashlib.sha256(b"".join([described, *(each.digest for each in operands), content])).digest()
    return Node(op, shape, kind, tuple(operands), detail, reach, digest)


def operand(number: int, length: int, kind: str = "f") -> Node:
    """A vector that the function is given."""
    return make("input", (length,), kind, [], number)


def topological_order(
    results: Iterable[Step], is_leaf: Callable[[Step], bool] = lambda _: False
) -> list[Step]:
    """Every node that the results need, each after its operands. It serves expressions too."""
    ordered: dict[Step, None] = {}
    pending = [(node, False) for node in results]
    while pending:
        node, ready = pending.pop()
        if ready or is_leaf(node):
            ordered[node] = None
        elif node not in ordered:
            pending += [(node, True), *((each, False) for each in reversed(node.operands))]
    return list(ordered)


def _same(first: NDArray[Any], second: NDArray[Any]) -> bool:
    if first.dtype.kind == "f":  # By their bits, for the sake of NaN and of -0.
        first, second = first.view(np.int64), second.view(np.int64)
    return bool((first == second).all())


def constant(values: Any) -> Node:
    """A copy of plain values. A matrix with constant diagonals, such as a triangular mask, is kept as a vector."""
    array: Any = np.asarray(values)
    kind, shape = array.dtype.kind.replace("u", "i"), array.shape
    if kind not in "bif":
        raise refusal(f"values of type {array.dtype} are not traced")
    if not array.size:
        return make("view", shape, kind, [], ())
    array = array.astype(float, copy=False) if kind == "f" else array
    for axis in range(array.ndim):
        if array.ndim > 1 or kind == "f":
            first = array.take([0], axis)
            array = first if _same(array, first) else array
    varying = [axis for axis, size in enumerate(array.shape) if size > 1]
    array, offset = array.squeeze(), 0
    if kind == "b" and len(shape) == array.ndim == 3 and (factored := _as_pairs(array)):
        return factored
    if array.ndim == 2 and _same(array[1:, 1:], array[:-1, :-1]):
        offset, strides = len(array) - 1, [-1, 1]
        array = np.concatenate([array[:0:-1, 0], array[0]])
    else:
        strides = _strides(array.shape)
    if array.size > _LARGEST_CONSTANT:
        raise refusal(f"an array of {array.size:,} constants is too large for a kernel")
    table = array.astype(float).reshape(-1 if varying else ())
    node = make("constant", table.shape, kind, [], table, float(np.abs(table).max()))
    steps = dict(zip(varying, strides, strict=True))
    return view(node, shape, [(offset, tuple(steps.get(k, 0) for k in range(len(shape))))] if varying else [])


def _as_pairs(mask: NDArray[np.bool_]) -> Node | None:
    """A mask of triples as three conditions on the differences of indices, if it is that; as is i > j > k."""
    factors = []
    for axis in range(3):
        pairs = mask.any(axis)
        gaps = np.subtract.outer(*map(np.arange, np.shape(pairs)))
        factors.append(np.expand_dims(np.isin(gaps, gaps[pairs]), axis))
    if not _same(factors[0] & factors[1] & factors[2], mask):
        return None
    return functools.reduce(functools.partial(apply, "logical_and", "b"), map(constant, factors))


def number_in(node: Node) -> float | None:
    """The value, if every element is one known number."""
    source = node.operands[0] if node.op == "view" else node
    return float(source.detail) if source.op == "constant" and not source.shape else None


def _strides(shape: Shape) -> list[int]:
    return [math.prod(shape[k + 1 :]) for k in range(len(shape))]


def along(axis: int | None, ndim: int, step: int = 1) -> tuple[int, ...]:
    """The steps of an index that follows one axis of a view, or none."""
    return tuple(step * (k == axis) for k in range(ndim))


def view(node: Node, shape: Shape, axes: Sequence[Axis]) -> Node:
    """Slices, single elements, new axes, transposes, diagonals and broadcasts are all this."""

    def tidy(axes: Iterable[Axis]) -> tuple[Axis, ...]:
        return tuple(
            (int(offset), tuple(int(step) * (size > 1) for step, size in zip(steps, shape, strict=True)))
            for offset, steps in axes
        )

    def through(offset: int, steps: tuple[int, ...]) -> Axis:
        pairs = list(zip(steps, axes, strict=True))
        combined = (sum(step * inner[k] for step, (_, inner) in pairs) for k in range(len(shape)))
        return offset + sum(step * start for step, (start, _) in pairs), tuple(combined)

    kind, shape = node.kind, tuple(map(int, shape))
    if node.op == "view":
        node, axes = node.operands[0], [through(*axis) for axis in node.detail]
    axes = tidy(axes)
    if shape == node.shape and axes == tidy((0, along(k, len(shape))) for k in range(len(shape))):
        return node
    if node.op == "join" and 0 not in shape:
        ((offset, steps),) = axes
        ends = [step * (size - 1) for step, size in zip(steps, shape, strict=True)]
        low, high = offset + sum(min(end, 0) for end in ends), offset + sum(max(end, 0) for end in ends)
        for start, piece in pieces(node):
            if start <= low and high < start + piece.size:
                return view(piece, shape, [(offset - start, steps)])
    return make("view", shape, kind, [node], axes)


def broadcast(node: Node, shape: Shape) -> Node:
    if node.shape == shape:
        return node
    if np.broadcast_shapes(node.shape, shape) != shape:
        raise ValueError(f"cannot broadcast the shape {node.shape} to {shape}")
    extra = len(shape) - node.ndim
    return view(node, shape, [(0, along(extra + k, len(shape), m > 1)) for k, m in enumerate(node.shape)])


def transpose(node: Node, order: Sequence[int]) -> Node:
    shape = tuple(node.shape[k] for k in order)
    return view(node, shape, [(0, along(list(order).index(k), node.ndim)) for k in range(node.ndim)])


def segment(vector: Node, start: int, stop: int) -> Node:
    return vector if stop - start == vector.size else view(vector, (stop - start,), [(start, (1,))])


def gather(node: Node, indices: Sequence[NDArray[Any]]) -> Node:
    """`node[*indices]`, for known indices of one shape, all within range and none negative."""
    first = indices[0]
    if node.ndim == first.ndim == 1 and first.size and (np.diff(first) == 1).all():
        return segment(node, first[0], first[-1] + 1)
    return make("gather", first.shape, node.kind, [node, *map(constant, indices)], None, node.reach)


def reshape(node: Node, shape: Shape) -> Node:
    if shape == node.shape:
        return node
    if len(long_axes := [k for k, size in enumerate(node.shape) if size > 1]) > 1:
        return gather(node, np.unravel_index(np.arange(node.size).reshape(shape), node.shape))
    still, moving = along(None, len(shape)), tuple(_strides(shape))
    return view(node, shape, [(0, moving if k in long_axes else still) for k in range(node.ndim)])


def flat(node: Node) -> Node:
    return reshape(node, (node.size,))


def pieces(vector: Node) -> list[tuple[int, Node]]:
    """The parts that a vector was joined from, each with its place."""
    parts = vector.operands if vector.op == "join" else (vector,)
    starts = itertools.accumulate((part.size for part in parts), initial=0)
    return list(zip(starts, parts, strict=False))


def join(vectors: Sequence[Node]) -> Node:
    """Vectors of one kind, end to end."""
    parts = [
        part for each in vectors for part in (each.operands if each.op == "join" else [each]) if part.size
    ]
    if len(parts) == 1:
        return parts[0]
    return make("join", (sum(part.size for part in parts),), vectors[0].kind, parts, None)


def _varies(node: Node, axis: int) -> bool:
    return node.shape[axis] > 1 and (node.op != "view" or any(steps[axis] for _, steps in node.detail))


def compactly(build: Callable[[Shape, list[Node]], Node], operands: Sequence[Node]) -> Node:
    """Broadcast for an elementwise operation, but build it only over the axes along which something varies.

    So `exp(x[None, :])` is a view of `exp(x)`, and costs n exponentials however it is used.
    """
    if not any(each.shape for each in operands):
        return build((), list(operands))
    shape = np.broadcast_shapes(*(each.shape for each in operands))
    operands = [broadcast(each, shape) for each in operands]
    kept = [k for k in range(len(shape)) if any(_varies(each, k) for each in operands)]
    if len(kept) == len(shape) or 0 in shape:
        return build(shape, list(operands))
    small = tuple(shape[k] for k in kept)
    inward = [(0, along(kept.index(k) if k in kept else None, len(kept))) for k in range(len(shape))]
    result = build(small, [view(each, small, inward) for each in operands])
    return view(result, shape, [(0, along(k, len(shape))) for k in kept])


def apply(name: str, kind: str, *operands: Node | float, reach: float | None = None) -> Node:
    """One of the operations that `emission` knows, element by element."""
    nodes = [each if isinstance(each, Node) else constant(each) for each in operands]
    return compactly(lambda shape, each: make("apply", shape, kind, each, name, reach), nodes)


def _reach_of_all(name: str, node: Node) -> float:
    count = node.shape[-1]
    if name == "multiply":
        return node.reach ** min(count, 54) if node.reach < 2.0**16 else math.inf
    return node.reach * count if name == "add" else node.reach


def reduce(name: str, kind: str, node: Node) -> Node:
    """Over the last axis."""
    if node.shape[-1]:
        return make("reduce", node.shape[:-1], kind, [node], name, _reach_of_all(name, node))
    if math.isinf(NEUTRAL[name]) and kind != "b":
        raise ValueError(f"an empty array has no {name}")
    empty = name == "minimum" if kind == "b" else np.array(NEUTRAL[name], kind + "8")
    return constant(np.full(node.shape[:-1], empty))


def scan(name: str, kind: str, vector: Node) -> Node:
    return make("scan", vector.shape, kind, [vector], name, _reach_of_all(name, vector))


def stage(
    kernel: Callable[..., None], settings: tuple[Any, ...], rows: int, operands: Sequence[Node]
) -> Node:
    """The vector that `kernel(*settings, *tiles, out)` computes."""
    return make("stage", (rows,), "f", [flat(each) for each in operands], (kernel, settings))
