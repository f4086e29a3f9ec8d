"""NumPy's functions that join and rearrange elements, for symbols."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np
from numpy.lib.array_utils import normalize_axis_index, normalize_axis_tuple

from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing import elementwise, graph
from mcgen.compiler.tracing.errors import refusal
from mcgen.compiler.tracing.symbols import (
    FUNCTIONS,
    Mask,
    Operand,
    Symbol,
    View,
    depends_on_data,
    implements,
    lift,
    symbol,
)

FUNCTIONS |= {
    np.shape: lambda a: symbol(a).shape,
    np.ndim: lambda a: symbol(a).ndim,
    np.size: lambda a, axis=None: symbol(a).size if axis is None else symbol(a).shape[axis],
    np.iscomplexobj: lambda x: False,
    np.isrealobj: lambda x: True,
    np.copy: lambda a: a.__copy__(),
    np.real: lambda a: a,
    np.astype: lambda a, dtype, copy=True: a.astype(dtype, copy=copy),
    np.zeros_like: lambda a, dtype=None: np.full_like(a, 0, dtype),
    np.empty_like: lambda a, dtype=None: np.full_like(a, 0, dtype),
    np.ones_like: lambda a, dtype=None: np.full_like(a, 1, dtype),
    np.atleast_1d: lambda a: a if a.ndim else a[None].copy(),
    np.atleast_2d: lambda a: a[(None,) * max(2 - a.ndim, 0)],
    np.squeeze: lambda a: a[tuple(0 if size == 1 else slice(None) for size in a.node.shape)],
    np.broadcast_to: lambda a, shape: a.view_by(partial(graph.broadcast, shape=np.broadcast_shapes(shape))),
    np.append: lambda arr, values, axis=None: rearranged(partial(np.append, axis=axis), arr, values),
}


@implements(np.full_like)
def _full_like(a: Symbol, fill_value: Operand, dtype: Numeric = None) -> Symbol:
    kind = elementwise.kind_of(a.dtype if dtype is None else dtype)
    if not isinstance(fill_value, Symbol):
        fill_value = np.asarray(fill_value).astype(elementwise.DTYPES[kind])
    if a.mask and np.ndim(fill_value):
        raise refusal("a selection is filled with a vector")
    return Symbol(graph.broadcast(elementwise.convert(lift(fill_value), kind), a.values.shape), a.mask)


def rearranged(arrange: Callable[..., Numeric], *arrays: Numeric) -> Symbol:
    """Let NumPy arrange the elements' numbers, and put the elements where their numbers went."""
    nodes = [lift(each) for each in arrays]
    kind, ends = elementwise.common_kind(nodes), np.cumsum([node.size for node in nodes])
    numbers = [
        np.arange(end - node.size, end).reshape(node.shape) for end, node in zip(ends, nodes, strict=True)
    ]
    whole = graph.join([graph.flat(elementwise.convert(node, kind)) for node in nodes])
    return Symbol(graph.gather(whole, [np.asarray(arrange(*numbers))]))


def _joining(join: Callable[..., Numeric], arrays: Iterable[Operand], *arguments: int, **axis: int) -> Symbol:
    if axis.keys() - {"axis"}:
        raise refusal(f"these options of np.{join.__name__} are not traced")
    return rearranged(lambda *numbers: join(numbers, *arguments, **axis), *arrays)


def _moving(move: Callable[..., Numeric], a: Operand, *arguments: Numeric, **options: object) -> Symbol:
    if "out" in options or any(isinstance(each, Symbol) for each in (*arguments, *options.values())):
        raise refusal(f"np.{move.__name__} is traced without out, for places that do not depend on the data")
    return rearranged(lambda numbers: move(numbers, *arguments, **options), a)


FUNCTIONS |= {
    each: partial(_joining, each)
    for each in (np.concatenate, np.hstack, np.vstack, np.stack, np.column_stack)
}
FUNCTIONS |= {each: partial(_moving, each) for each in (np.roll, np.repeat, np.tile, np.delete)}


@implements(np.take)
def _take(a: Operand, indices: Numeric, *rest: Numeric, **options: Numeric) -> Symbol:
    if depends_on_data(indices) and not (rest or options):
        return symbol(a).flatten()[symbol(indices).astype(int)]
    return _moving(np.take, a, indices, *rest, **options)


@implements(np.insert)
def _insert(arr: Operand, obj: int | Sequence[int], values: Operand, axis: int | None = None) -> Symbol:
    values = symbol(values).astype(symbol(arr).dtype)
    return rearranged(lambda old, new: np.insert(old, obj, new, axis), arr, values)


@implements(np.pad)
def _pad(
    array: Symbol, pad_width: Numeric, mode: str = "constant", *, constant_values: Operand = 0
) -> Symbol:
    if mode in ("edge", "reflect", "symmetric", "wrap"):
        return _moving(np.pad, array, pad_width, mode)
    if mode != "constant":
        raise refusal(f"padding by {mode} is not traced")
    fill = symbol(constant_values).astype(array.dtype)
    return rearranged(lambda old, new: np.pad(old, pad_width, constant_values=new), array, fill)


@implements(np.diff)
def _diff(a: Numeric, n: int = 1, axis: int = -1, prepend: Numeric = None, append: Numeric = None) -> Numeric:
    a = symbol(a)
    axis = normalize_axis_index(axis, a.ndim)
    if n <= 0:
        raise refusal("differences of order 0 are not traced")
    if prepend is not None or append is not None:
        edge = (*a.shape[:axis], 1, *a.shape[axis + 1 :])
        parts = [symbol(each) for each in (prepend, a, append) if each is not None]
        a = np.concatenate([each if each.ndim else np.broadcast_to(each, edge) for each in parts], axis)
    before = (slice(None),) * axis
    for _ in range(n):
        later, earlier = a[(*before, slice(1, None))], a[(*before, slice(-1))]
        a = later != earlier if a.dtype == bool else later - earlier
    return a


@implements(np.ediff1d)
def _ediff1d(ary: Symbol, to_end: Operand | None = None, to_begin: Operand | None = None) -> Numeric:
    gaps = _diff(np.ravel(ary.copy()))
    parts = [symbol(each).astype(gaps.dtype) for each in (to_begin, gaps, to_end) if each is not None]
    return np.concatenate(parts, axis=None)


@implements(np.transpose)
def _transpose(a: Symbol, axes: Sequence[int] | None = None) -> Symbol:
    if a.ndim < 2:
        return a
    order = range(a.ndim)[::-1] if axes is None else normalize_axis_tuple(axes, a.ndim)
    back = np.argsort(order).tolist()
    return a.view_by(lambda whole: graph.transpose(whole, order), lambda _, new: graph.transpose(new, back))


@implements(np.swapaxes)
def _swapaxes(a: Symbol, axis1: int, axis2: int) -> Symbol:
    order = list(range(a.ndim))
    order[axis1], order[axis2] = order[axis2], order[axis1]
    return _transpose(a, order)


@implements(np.ravel)
def _ravel(a: Symbol) -> Symbol:
    if a.ndim == 1:
        return a.freeze() if isinstance(a, View) else a
    if sum(size > 1 for size in a.shape) < 2:
        return a.view_by(graph.flat).freeze()
    # As a selection of everything, the pairs can still be summed without being listed.
    everything = Mask(graph.broadcast(graph.constant(True), a.shape), np.broadcast_to(True, a.shape))
    return Symbol(a.freeze().node, everything).freeze()


@implements(np.reshape)
def _reshape(a: Symbol, shape: int | Sequence[int]) -> Symbol:
    if shape in (-1, (-1,)):
        return _ravel(a)
    shape = np.broadcast_to(0, a.node.shape).reshape(shape).shape
    result = a.view_by(partial(graph.reshape, shape=shape), lambda old, new: graph.reshape(new, old.shape))
    return result if a.ndim == 1 else result.freeze()


@implements(np.expand_dims)
def _expand_dims(a: Symbol, axis: int | Sequence[int]) -> Symbol:
    ndim = a.ndim + np.size(axis)
    return a[tuple(None if k in normalize_axis_tuple(axis, ndim) else slice(None) for k in range(ndim))]


@implements(np.diagonal)
def _diagonal(a: Symbol, offset: int = 0) -> Symbol:
    if a.ndim != 2:
        raise refusal("only the diagonal of a matrix is traced")
    shape = np.broadcast_to(0, a.shape).diagonal(offset).shape
    return a.view_by(partial(graph.view, shape=shape, axes=[(max(-offset, 0), (1,)), (max(offset, 0), (1,))]))


@implements(np.diag)
def _diag(v: Symbol, k: int = 0) -> Numeric:
    is_vector = v.ndim == 1 and not k
    return np.where(np.eye(len(v), dtype=bool), v, v.dtype.type(0)) if is_vector else _diagonal(v, k)


@implements(np.fill_diagonal)
def _fill_diagonal(a: Symbol, val: Operand) -> None:
    if a.ndim != 2 or np.ndim(val):
        raise refusal("np.fill_diagonal is traced for a matrix and a number")
    a[np.eye(a.shape[0], a.shape[1], dtype=bool)] = val


@implements(np.meshgrid)
def _meshgrid(first: Operand, second: Operand, *, indexing: str = "xy") -> tuple[Symbol, ...]:
    across, down = (None, slice(None)), (slice(None), None)
    keys = {"xy": (across, down), "ij": (down, across)}[indexing]
    nodes = [_ravel(symbol(each).copy())[key].node for each, key in zip((first, second), keys, strict=True)]
    shape = np.broadcast_shapes(*(node.shape for node in nodes))
    return tuple(Symbol(graph.broadcast(node, shape)) for node in nodes)
