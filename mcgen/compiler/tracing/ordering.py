"""Sorting, quantiles, ranks, and indices that depend on the data, for symbols."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing import graph
from mcgen.compiler.tracing.errors import may_raise, refusal
from mcgen.compiler.tracing.graph import Node
from mcgen.compiler.tracing.stages import along_axis
from mcgen.compiler.tracing.symbols import (
    FUNCTIONS,
    Mask,
    Operand,
    Symbol,
    as_kind,
    depends_on_data,
    implements,
    symbol,
    with_axis,
)

_SHORT = 8
# A search compares with every point, so beyond this NumPy's bisection is quicker.
_MOST_KNOTS = 40


def _sort_each(tiles: Floats, out: Floats) -> None:
    from mcgen.compiler.sorting import sort_tiles

    out[...] = tiles
    if math.isnan(out.max(initial=0.0)):  # The network cannot put NaN last.
        out.sort(axis=1)
    else:
        sort_tiles(out)


def _is_ragged(a: Symbol) -> bool:
    return a.mask is not None and a.mask.known is None


@implements(np.sort)
def _sort(a: Operand, axis: int | None = -1, kind: object = None, *, stable: object = None) -> Symbol:
    a, axis = with_axis(a, axis)
    if a.mask and _is_ragged(a):
        # Infinities fill the gaps. They would come before a NaN, which is therefore put back.
        chosen, values = Symbol(a.mask.node), Symbol(a.values)
        ordered: Numeric = _sort(np.where(chosen & ~np.isnan(values), values, np.inf), None)
        places = np.arange(ordered.size)
        ordered = np.where(places < np.sum(~np.isnan(a)), ordered, np.nan)
        return Symbol(as_kind(ordered, a.values), Mask((places < a.size).node))
    if (node := a.node).size < 2 or node.ordered:
        return Symbol(node)
    return Symbol(replace(as_kind(along_axis(_sort_each, node, axis), node), ordered=a.ndim == 1))


def _argsort_each(kind: Numeric, tiles: Floats, out: Floats) -> None:
    out[...] = tiles.argsort(axis=1, kind=kind)


@implements(np.argsort)
def _argsort(a: Operand, axis: int | None = -1, kind: str | None = None) -> Symbol:
    a, axis = with_axis(a, axis)
    if a.node.kind == "b":
        raise refusal("the order of truth values is not traced")
    order = along_axis(partial(_argsort_each, kind), a.node, axis)
    return Symbol(graph.apply("positive", "i", order.node, reach=a.shape[axis]))


def _in_order(a: Operand, axis: int | None) -> Symbol:
    """Sorted along that axis, which then comes first."""
    a, axis = with_axis(a, axis)
    ordered = _sort(a, axis)
    return ordered.transpose(axis, *(k for k in range(a.ndim) if k != axis)) if axis else ordered


def _unless_nan(ordered: Symbol, value: Operand) -> Numeric:
    return np.where(np.isnan(ordered[-1]), np.nan, value)


@implements(np.median)
def _median(a: Operand, axis: int | None = None) -> Numeric:
    ordered = _in_order(symbol(a).astype(float), axis)
    n = ordered.shape[0]
    low, high = ordered[(n - 1) // 2], ordered[n // 2]
    # Choosing by a constant keeps the code the same for odd and even n.
    return _unless_nan(ordered, np.where(n % 2 == 1, low, (low + high) / 2))


@implements(np.quantile)
def _quantile(a: Operand, q: Operand, axis: int | None = None, *, method: str = "linear") -> Numeric:
    if depends_on_data(q):
        raise refusal("the probability of a quantile depends on the data")
    ordered = _in_order(a, axis)
    if ordered.dtype != float:
        raise refusal("quantiles are traced for real numbers only")
    # Every method interpolates between neighbours, at a place that is its answer for 0, 1, 2, ...
    place = np.quantile(np.arange(len(ordered), dtype=float), q, method=method)  # type: ignore[call-overload]
    below = np.floor(place).astype(int)
    low, high, share = ordered[below], ordered[np.minimum(below + 1, len(ordered) - 1)], place - below
    if method in ("lower", "higher", "nearest", "inverted_cdf", "closest_observation"):
        return _unless_nan(ordered, low)
    gap, share = high - low, np.reshape(share, np.shape(share) + (1,) * (ordered.ndim - 1))
    return _unless_nan(ordered, np.where(share < 0.5, low + gap * share, high - gap * (1 - share)))


def _first_at(extreme: Callable[..., Numeric], a: Operand, axis: int | None = None) -> Numeric:
    a, axis = with_axis(a, axis)
    size, is_extreme = len(a.swapaxes(0, axis)), a == extreme(a, axis, keepdims=a.ndim > 1)
    places = np.arange(size).reshape(-1, *[1] * (a.ndim - 1 - axis))
    return np.where(is_extreme | np.isnan(a), places, size).min(axis)


FUNCTIONS |= {
    np.percentile: lambda a, q, *more, **options: _quantile(a, np.true_divide(q, 100), *more, **options),
    np.partition: lambda a, kth, axis=-1: _sort(a, axis),  # One of the orders that NumPy may give.
    np.argpartition: lambda a, kth, axis=-1: _argsort(a, axis),
    np.flatnonzero: lambda a: np.nonzero(a.flatten())[0],
    np.argmax: partial(_first_at, np.max),
    np.argmin: partial(_first_at, np.min),
}


def _precedes(a: Symbol, b: Symbol) -> Numeric:
    """In NumPy's order, where NaN is last."""
    return (a < b) | (np.isnan(b) & ~np.isnan(a))


@implements(np.searchsorted)
def _searchsorted(a: Operand, v: Operand, side: str = "left") -> Numeric:
    a, v = symbol(a), symbol(v)[..., None]
    if a.ndim != 1:
        raise refusal("only a vector is searched")
    return {"left": _precedes(a, v), "right": ~_precedes(v, a)}[side].sum(-1)


@implements(np.interp)
def _interp(x: Operand, xp: Operand, fp: Operand, left: Numeric = None, right: Numeric = None) -> Numeric:
    x, xp, fp = (symbol(each).astype(float) for each in (x, xp, fp))
    if not 2 <= len(xp) == len(fp) <= _MOST_KNOTS:
        raise refusal(f"np.interp is traced for 2 to {_MOST_KNOTS:,} points")
    j = np.maximum(_searchsorted(xp, x, "right") - 1, 0)
    k = np.minimum(j, len(xp) - 2)
    slope = (np.diff(fp) / np.diff(xp))[k]
    # As NumPy: exactly at a knot; and beside an infinity, from the other end.
    inside, from_above = slope * (x - xp[j]) + fp[j], slope * (x - xp[k + 1]) + fp[k + 1]
    is_known = (x == xp[j]) | ((fp[k] == fp[k + 1]) & (x == x))
    inside = np.where(inside == inside, inside, np.where(is_known, fp[j], from_above))
    beyond = fp[0] if left is None else left, fp[-1] if right is None else right
    return np.select([x < xp[0], x > xp[-1]], beyond, inside)


@implements(np.histogram)
def _histogram(a: Operand, bins: Numeric = 10, range: Numeric = None, density: bool = False) -> Numeric:
    """The last bin holds its right edge too."""
    a, _ = with_axis(a, None)
    if isinstance(bins, str):
        raise refusal("np.histogram is traced for given edges, or a given number of bins")
    if np.ndim(bins):
        edges = bins if isinstance(bins, Symbol) else np.asarray(bins)
    else:
        low, high = (a.min(), a.max()) if range is None else range
        edges = np.append(np.arange(bins) * ((high - low) / bins) + low, high)
    below = np.append((a < edges[:-1, None]).sum(1), (a <= edges[-1]).sum())
    counts = np.diff(below)
    return counts / np.diff(edges) / counts.sum() if density else counts, edges


@implements(np.unique)
def _unique(ar: Operand) -> Symbol:
    ordered = _sort(ar, None)
    is_new = np.append(True, (ordered[1:] != ordered[:-1]) & ~np.isnan(ordered[:-1]))
    return ordered[is_new]


@implements(np.nonzero)
def _nonzero(a: Symbol) -> tuple[Symbol]:
    if a.ndim != 1:
        raise refusal("the places of what is true are traced for a vector only")
    return (Symbol(graph.constant(np.arange(len(a))), Mask(a.astype(bool).node)),)


def _take_each(tiles: Floats, places: Floats, out: Floats) -> None:
    from mcgen.compiler.sorting import take

    take(tiles, places, out)


def _taken(a: Node, *keys: Operand) -> Symbol:
    """`a[*keys]`, for arrays of integers."""
    may_raise("an index that depends on the data")
    place: Numeric = 0
    for key, size in zip(map(symbol, keys), a.shape[: len(keys)], strict=True):
        if key.dtype.kind != "i":
            raise refusal("this index is not traced")
        place = place * size + np.where((key >= -size) & (key < size), key + size * (key < 0), np.nan)
    rest = a.shape[len(keys) :]
    places = place[(..., *[None] * len(rest))] * math.prod(rest) + np.arange(math.prod(rest)).reshape(rest)
    found = graph.stage(_take_each, (), places.size, [a, places.node])
    return Symbol(as_kind(Symbol(graph.reshape(found, places.shape)), a))


@implements(np.take_along_axis)
def _take_along_axis(arr: Operand, indices: Operand, axis: int | None = -1) -> Symbol:
    a, axis = with_axis(arr, axis)
    grids = np.indices(a.node.shape, sparse=True)
    return _taken(a.node, *grids[:axis], indices, *grids[axis + 1 :])


@implements("lookup")
def _lookup(a: Symbol, key: Symbol | slice | int, *more: Operand) -> Symbol:
    """`a[key]`, where the key or the length of `a` depends on the data. An index out of range gives NaN.

    In a vector, every place is compared with the key, unless both are long.
    """
    is_long = isinstance(key, Symbol) and not (_is_ragged(a) or key.mask) and min(a.size, key.size) > _SHORT
    if more or a.ndim > 1 or is_long:
        return _taken(a.node, key, *more)  # type: ignore[arg-type]
    if a.mask and isinstance(key, Symbol) and key.mask and key.dtype == bool and key.mask.node == a.mask.node:
        return Symbol(a.values, Mask(graph.apply("logical_and", "b", a.mask.node, key.values)))
    chosen: Numeric
    if not _is_ragged(a):
        values, chosen, places = Symbol(a.node), np.True_, np.arange(len(a))
    elif a.mask:
        values, chosen = Symbol(a.values), Symbol(a.mask.node)
        places = np.cumsum(chosen) - 1

    def from_start(index: Symbol | int) -> Numeric:
        if symbol(index).dtype.kind != "i":
            raise refusal("this index is not traced")
        return index + a.size * (index < 0)

    if values.ndim != 1 or (isinstance(key, slice) and key.step is not None):
        raise refusal("this index depends on the data, and is not traced")
    if isinstance(key, slice):
        for bound, compare in (key.start, np.greater_equal), (key.stop, np.less):
            chosen = chosen if bound is None else chosen & compare(places, from_start(bound))
        a.freeze()
        return Symbol(values.node, Mask(symbol(chosen).node)).freeze()
    may_raise("an index that depends on the data, or one into a selection,")
    found = chosen & (places == from_start(symbol(key))[..., None])
    picked: Numeric = np.where(found.any(-1), np.where(found, values, -np.inf).max(-1), np.nan)
    return Symbol(as_kind(picked, values.node))
