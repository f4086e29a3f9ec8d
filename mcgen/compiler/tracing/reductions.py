"""NumPy's sums, moments, extremes, running totals and products of vectors, for symbols."""

import math
from functools import partial

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple
from numpy.typing import DTypeLike

from mcgen.base.arrays import LANES, Floats
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing import elementwise, graph
from mcgen.compiler.tracing.errors import may_raise, refusal
from mcgen.compiler.tracing.graph import Node
from mcgen.compiler.tracing.stages import along_axis, through_kernel
from mcgen.compiler.tracing.symbols import (
    FUNCTIONS,
    Axes,
    Operand,
    Symbol,
    as_kind,
    implements,
    lift,
    symbol,
    with_axis,
)
from mcgen.compiler.tracing.symmetry import halved_sum

_MOST_PRODUCTS = 10**5  # Each product of a moving window has an index of its own.
_LOGICAL = {"logical_and": "minimum", "logical_or": "maximum"}


def _prepared(ufunc: np.ufunc, node: Node, dtype: DTypeLike | None) -> tuple[str, str, Node]:
    """The operation, the kind of its result, and its operand."""
    name = _LOGICAL.get(ufunc.__name__, ufunc.__name__)
    if name not in graph.NEUTRAL:
        raise refusal(f"a reduction by {name} is not traced")
    kind = elementwise.kind_of(ufunc.reduce(np.ones(1, elementwise.DTYPES[node.kind]), dtype=dtype).dtype)
    if kind == "b":
        name = {"add": "maximum", "multiply": "minimum"}.get(name, name)
    return name, kind, node if node.kind == "b" else elementwise.convert(node, kind)


def _only(mask: Node, node: Node, name: str) -> Node:
    """Replace what the mask leaves out by values that have no effect."""
    if node.kind == "b":
        if name in ("add", "maximum"):
            return graph.apply("logical_and", "b", mask, node)
        return graph.apply("logical_or", "b", graph.apply("logical_not", "b", mask), node)
    return graph.apply("where", node.kind, mask, node, graph.constant(graph.NEUTRAL[name]), reach=node.reach)


@implements("reduce")
def _reduce(
    ufunc: np.ufunc,
    a: Operand,
    axis: Axes = 0,
    dtype: DTypeLike | None = None,
    *,
    keepdims: bool = False,
    initial: Operand | None = None,
    where: Operand = True,
) -> Numeric:
    a = symbol(a)
    axes = tuple(range(a.ndim)) if axis is None else normalize_axis_tuple(axis, a.ndim)
    if a.mask and where is True and axes and not keepdims:
        values, mask, axes = a.values, a.mask.node, tuple(range(a.values.ndim))
    else:
        values, mask = a.node, None if where is True else graph.broadcast(lift(where), a.shape)
    name, kind, node = _prepared(ufunc, values, dtype)
    node = node if mask is None else _only(mask, node, name)
    node = graph.transpose(node, [*(k for k in range(node.ndim) if k not in axes), *sorted(axes)])
    if name == "add" and len(axes) == 2 and (halved := halved_sum(kind, node)):
        node = halved
    else:
        for _ in axes:
            node = graph.reduce(name, kind, node)
    result: Numeric = Symbol(elementwise.convert(node, kind))
    if initial is not None:
        result = ufunc(result, result.dtype.type(initial) if np.isscalar(initial) else initial)
    elif mask is not None and kind != "b" and name in ("maximum", "minimum"):
        may_raise(f"the {name} of a selection")
        nothing: Numeric = ~np.any(Symbol(mask), axes)
        missing = graph.constant(math.nan)
        result = Symbol(graph.apply("where", kind, nothing.node, missing, node, reach=node.reach))
    return np.expand_dims(result, axes).copy() if keepdims else result


def _total(ufunc: np.ufunc, a: Operand, axis: Axes = None, *more: Numeric, **options: Numeric) -> Numeric:
    return _reduce(ufunc, a, axis, *more, **options)


def _accumulate_each(name: str, tiles: Floats, out: Floats) -> None:
    """Row by row, which is several times quicker than NumPy's own way along this axis."""
    out[:, 0] = tiles[:, 0]
    with np.errstate(all="ignore"):
        for i in range(1, tiles.shape[1]):
            getattr(np, name)(out[:, i - 1], tiles[:, i], out=out[:, i])


@implements("accumulate")
def _accumulate(ufunc: np.ufunc, a: Operand, axis: int | None = 0, dtype: DTypeLike | None = None) -> Symbol:
    a, axis = with_axis(a, axis)
    if a.ndim > 1:
        name, kind, node = _prepared(ufunc, a.node, dtype)
        totals = along_axis(partial(_accumulate_each, name), node, axis)
        last = graph.reduce(name, kind, Symbol(node).swapaxes(axis, -1).node)
        return Symbol(as_kind(totals, last))
    if a.mask and a.values.ndim == 1:
        name, kind, node = _prepared(ufunc, a.values, dtype)
        return Symbol(graph.scan(name, kind, _only(a.mask.node, node, name)), a.mask)
    return Symbol(graph.scan(*_prepared(ufunc, a.node, dtype)))


def _count(a: Symbol, axis: Axes, keepdims: bool, where: Operand) -> Numeric:
    if where is not True:
        mask: Numeric = np.broadcast_to(where, a.shape)
        return mask.sum(axis, keepdims=keepdims)
    return a.size if axis is None else math.prod(a.shape[k] for k in normalize_axis_tuple(axis, a.ndim))


@implements(np.mean)
def _mean(
    a: Operand, axis: Axes = None, dtype: Numeric = None, *, keepdims: bool = False, where: Operand = True
) -> Numeric:
    if dtype is not None and np.dtype(dtype) != float:
        raise refusal(f"a mean in {np.dtype(dtype)} is not traced")
    return _total(np.add, a, axis, keepdims=keepdims, where=where) / _count(symbol(a), axis, keepdims, where)


@implements(np.var)
def _var(
    a: Operand,
    axis: Axes = None,
    dtype: Numeric = None,
    *,
    ddof: float = 0,
    keepdims: bool = False,
    where: Operand = True,
) -> Numeric:
    a = symbol(a)
    deviations = a - _mean(a, axis, dtype, keepdims=axis is not None and a.ndim > 1, where=where)
    freedom = np.maximum(_count(a, axis, keepdims, where) - ddof, 0)
    return _total(np.add, deviations * deviations, axis, keepdims=keepdims, where=where) / freedom


def _without_nan(function: Numeric, a: Symbol, axis: Axes = None, **options: Numeric) -> Numeric:
    if axis is not None and a.ndim > 1:
        return function(a, axis, where=~np.isnan(a), **options)
    return function(a[~np.isnan(a)], **options)


@implements(np.average)
def _average(a: Operand, axis: Axes = None, weights: Operand | None = None) -> Numeric:
    if weights is None:
        return _mean(a, axis)
    a, weights = symbol(a), symbol(weights)
    if a.ndim != weights.ndim or (not a.mask and a.shape != weights.shape):
        raise refusal("weights of another shape than the values are not traced")
    return np.sum(a * weights.astype(float), axis) / np.sum(weights, axis)


@implements(np.matmul)
def _matmul(a: Operand, b: Operand) -> Numeric:
    a, b = symbol(a), symbol(b)
    if not (1 <= a.ndim <= 2 and 1 <= b.ndim <= 2) or (not (a.mask and b.mask) and a.shape[-1] != len(b)):
        raise refusal("this product of arrays is not traced")
    terms = a * b if b.ndim == 1 else a[..., None, :] * b.T
    return np.any(terms, -1) if terms.dtype == bool else np.sum(terms, -1)


@implements(np.inner, np.vdot, np.vecdot)
def _inner(a: Operand, b: Operand) -> Numeric:
    if symbol(a).ndim != 1 or symbol(b).ndim != 1:
        raise refusal("inner products are traced for vectors only")
    return _matmul(a, b)


@implements(np.linalg.norm)
def _norm(x: Symbol, ord: float | None = None, axis: int | None = None) -> Numeric:
    sizes = abs(x.astype(float))
    if ord is None:
        return np.sqrt((sizes * sizes).sum(axis))
    if ord == 0 or (x.ndim != 1 and not isinstance(axis, int)):
        raise refusal("this norm is not traced")
    if math.isinf(ord):
        return sizes.max(axis) if ord > 0 else sizes.min(axis)
    return (sizes**ord).sum(axis) ** (1 / ord)


def _solve_each(size: int, matrices: Floats, sides: Floats, out: Floats) -> None:
    a, b, x = (np.moveaxis(each.reshape(len(out), size, -1, LANES), -1, 1) for each in (matrices, sides, out))
    x[...] = np.linalg.solve(a, b)


@implements(np.linalg.solve)
def _solve(a: Operand, b: Operand) -> Numeric:
    """By LAPACK, which raises its own error for a singular matrix."""
    a, b = symbol(a), symbol(b)
    if b.ndim > 2 or a.shape != (len(b), len(b)):
        raise refusal("one square system at a time is solved")
    return through_kernel(_solve_each, b.size, a, b, settings=(len(b),)).reshape(b.shape).copy()


def _variables(first: Operand, second: Operand | None, rowvar: bool = True) -> list[Symbol]:
    """Vectors as they are; of a matrix, its rows or its columns."""
    arrays = [symbol(each) for each in (first, second) if each is not None]
    return [vector for a in arrays for vector in ([a] if a.ndim == 1 else a if rowvar else a.T)]


def _comoments(vectors: list[Symbol]) -> Numeric:
    """The matrix of the sums of products about the means."""
    centred, places = [each - each.mean() for each in vectors], range(len(vectors))
    return [[centred[min(j, k)] @ centred[max(j, k)] for k in places] for j in places]


@implements(np.cov)
def _cov(
    m: Operand, y: Operand | None = None, rowvar: bool = True, bias: bool = False, ddof: int | None = None
) -> Numeric:
    vectors = _variables(m, y, rowvar)
    freedom = np.maximum(vectors[0].size - (int(not bias) if ddof is None else ddof), 0)
    return np.squeeze(symbol(_comoments(vectors)) / freedom)


@implements(np.corrcoef)
def _corrcoef(x: Operand, y: Operand | None = None, rowvar: bool = True) -> Numeric:
    sums = _comoments(_variables(x, y, rowvar))
    roots = np.sqrt(symbol([row[k] for k, row in enumerate(sums)]))
    return np.squeeze(np.clip(symbol(sums) / roots[:, None] / roots, -1, 1))


@implements(np.polyfit)
def _polyfit(x: Operand, y: Operand, deg: int) -> Symbol:
    if deg != 1 or np.ndim(y) != 1:
        raise refusal("np.polyfit is traced for a straight line only")
    (squares, products), _ = _comoments(_variables(x, y))
    return symbol([products / squares, symbol(y).mean() - products / squares * symbol(x).mean()])


@implements(np.correlate)
def _correlate(a: Operand, v: Operand, mode: str = "valid") -> Numeric:
    a, v = symbol(a), symbol(v)
    if len(a) < len(v) or len(a) * len(v) > _MOST_PRODUCTS:
        raise refusal("the window is too long to be traced")
    zeros = {"valid": 0, "same": len(v) - 1, "full": 2 * len(v) - 2}[mode]
    padded: Numeric = np.pad(a, (zeros - zeros // 2, zeros // 2))
    return padded[np.arange(len(padded) - len(v) + 1)[:, None] + np.arange(len(v))] @ v


FUNCTIONS |= {
    np.sum: partial(_total, np.add),
    np.prod: partial(_total, np.multiply),
    np.all: partial(_total, np.logical_and),
    np.any: partial(_total, np.logical_or),
    np.max: partial(_total, np.maximum),
    np.amax: partial(_total, np.maximum),
    np.min: partial(_total, np.minimum),
    np.amin: partial(_total, np.minimum),
    np.cumsum: lambda a, axis=None, dtype=None: _accumulate(np.add, a, axis, dtype),
    np.cumprod: lambda a, axis=None, dtype=None: _accumulate(np.multiply, a, axis, dtype),
    np.std: lambda a, axis=None, **options: np.sqrt(_var(a, axis, **options)),
    np.ptp: lambda a, axis=None, *, keepdims=False: (
        a.max(axis, keepdims=keepdims) - a.min(axis, keepdims=keepdims)
    ),
    np.count_nonzero: lambda a, axis=None, *, keepdims=False: a.astype(bool).sum(axis, keepdims=keepdims),
    np.nanvar: lambda a, axis=None, *, ddof=0: np.where(
        np.sum(~np.isnan(a), axis) > ddof, _without_nan(np.var, a, axis, ddof=ddof), np.nan
    ),
    np.nanstd: lambda a, axis=None, *, ddof=0: np.sqrt(np.nanvar(a, axis, ddof=ddof)),
    "outer": lambda ufunc, a, b: ufunc(symbol(a)[(..., *[None] * np.ndim(b))], b),
    np.outer: lambda a, b: np.multiply.outer(symbol(a).flatten(), symbol(b).flatten()),
    np.convolve: lambda a, v, mode="full": _correlate(a, symbol(v)[::-1], mode),
    np.isin: lambda element, test_elements: (symbol(element)[..., None] == np.ravel(test_elements)).any(-1),
    np.dot: lambda a, b: _matmul(a, b) if symbol(a).ndim and symbol(b).ndim else np.multiply(a, b),
    np.trace: lambda a, offset=0: np.diagonal(a, offset).sum(),
    np.linalg.inv: lambda a: _solve(a, np.eye(len(a))),
}
for _name in "sum", "prod", "mean", "max", "min", "median":
    FUNCTIONS[getattr(np, f"nan{_name}")] = partial(_without_nan, getattr(np, _name))
