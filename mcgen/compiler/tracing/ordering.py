"""Sorting, quantiles, ranks, and indices that depend on the data, for symbols."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing import graph
from mcgen.compiler.tracing.dispatch import implements
from mcgen.compiler.tracing.errors import refusal
from mcgen.compiler.tracing.symbols import Mask, Operand, Symbol, depends_on_data, symbol

# The name of the input whose samples are known to be in order.
SORTED_TIMES = "sorted times"


def _sort_each(tiles: Floats, out: Floats) -> None:
    from mcgen.compiler.sorting import sort_tiles

    out[...] = tiles
    if math.isnan(out.max(initial=0.0)):  # The network cannot put NaN last.
        out.sort(axis=1)
    else:
        sort_tiles(out)


def _vector(a: Operand, axis: int | None) -> Symbol:
    a = symbol(a)
    if axis is None:
        return symbol(np.ravel(a.copy()))
    if a.ndim != 1 or axis not in (0, -1):
        raise refusal("only vectors are put in order")
    return a


def _is_ragged(a: Symbol) -> bool:
    return a.mask is not None and a.mask.known is None


def _as_kind(a: Numeric, like: graph.Node) -> graph.Node:
    """Values that were picked from `like`, and so are of its kind."""
    return a.node if like.kind == "f" else graph.apply("positive", like.kind, a.node, reach=like.reach)


@implements(np.sort)
def _sort(
    a: Operand, axis: int | None = -1, kind: str | None = None, *, stable: bool | None = None
) -> Symbol:
    a = _vector(a, axis)
    if a.mask and _is_ragged(a):
        # Infinities fill the gaps. They would come before a NaN, which is therefore put back.
        chosen, values = Symbol(a.mask.node), Symbol(a.values)
        ordered: Numeric = _sort(np.where(chosen & ~np.isnan(values), values, np.inf), None)
        places = np.arange(ordered.size)
        ordered = np.where(places < np.sum(~np.isnan(a)), ordered, np.nan)
        return Symbol(_as_kind(ordered, a.values), Mask((places < a.size).node))
    node = a.node
    if node.size < 2 or (node.op == "input" and node.detail == SORTED_TIMES):
        return Symbol(node)
    if node.op == "stage" and node.detail[0] is _sort_each:
        return Symbol(node)
    return Symbol(_as_kind(Symbol(graph.stage(_sort_each, (), node.size, [node])), node))


def _argsort_each(kind: Literal["stable"] | None, tiles: Floats, out: Floats) -> None:
    out[...] = tiles.argsort(axis=1, kind=kind)


@implements(np.argsort)
def _argsort(a: Operand, axis: int | None = -1, kind: str | None = None) -> Symbol:
    node = _vector(a, axis).node
    if node.kind == "b":
        raise refusal("the order of truth values is not traced")
    order = graph.stage(_argsort_each, (kind,), node.size, [node])
    return Symbol(graph.apply("positive", "i", order, reach=node.size))


def _unless_nan(ordered: Symbol, value: Operand) -> Numeric:
    last = ordered[-1]
    return np.where(np.isnan(last), np.nan, value)


@implements(np.median)
def _median(a: Operand, axis: int | None = None) -> Numeric:
    ordered = _sort(_vector(a, axis).astype(float))
    n = ordered.size
    low, high = ordered[(n - 1) // 2], ordered[n // 2]
    # Choosing by a constant keeps the code the same for odd and even n.
    return _unless_nan(ordered, np.where(n % 2 == 1, low, (low + high) / 2))


@implements(np.quantile)
def _quantile(a: Operand, q: Operand, axis: int | None = None, *, method: str = "linear") -> Numeric:
    if depends_on_data(q):
        raise refusal("the probability of a quantile depends on the data")
    ordered = _sort(_vector(a, axis))
    if ordered.dtype != float:
        raise refusal("quantiles are traced for real numbers only")
    # Every method interpolates between neighbours, at a place that is its answer for 0, 1, 2, ...
    place = np.quantile(np.arange(len(ordered), dtype=float), q, method=method)  # type: ignore[call-overload]
    below = np.floor(place).astype(int)
    low, high, share = ordered[below], ordered[np.minimum(below + 1, len(ordered) - 1)], place - below
    if method in ("lower", "higher", "nearest", "inverted_cdf", "closest_observation"):
        return _unless_nan(ordered, low)
    gap = high - low
    return _unless_nan(ordered, np.where(share < 0.5, low + gap * share, high - gap * (1 - share)))


@implements(np.percentile)
def _percentile(a: Operand, q: Operand, axis: int | None = None, *, method: str = "linear") -> Numeric:
    return _quantile(a, np.true_divide(q, 100), axis, method=method)


def _first_at(extreme: Callable[..., Numeric], a: Operand, axis: int | None) -> Numeric:
    a = _vector(a, axis)
    return np.where((a == extreme(a)) | np.isnan(a), np.arange(len(a)), len(a)).min()


@implements(np.argmax)
def _argmax(a: Operand, axis: int | None = None) -> Numeric:
    return _first_at(np.max, a, axis)


@implements(np.argmin)
def _argmin(a: Operand, axis: int | None = None) -> Numeric:
    return _first_at(np.min, a, axis)


def _precedes(a: Symbol, b: Symbol) -> Numeric:
    """In NumPy's order, where NaN is last."""
    return (a < b) | (np.isnan(b) & ~np.isnan(a))


@implements(np.searchsorted)
def _searchsorted(a: Operand, v: Operand, side: str = "left") -> Numeric:
    a, v = _vector(a, 0), symbol(v)[..., None]
    return {"left": _precedes(a, v), "right": ~_precedes(v, a)}[side].sum(-1)


@implements(np.digitize)
def _digitize(x: Operand, bins: Operand, right: bool = False) -> Numeric:
    if depends_on_data(bins) or (np.diff(bins) < 0).any():
        raise refusal("np.digitize is traced for fixed, rising edges")
    return _searchsorted(bins, x, "left" if right else "right")


@implements(np.histogram)
def _histogram(
    a: Operand, bins: Numeric = 10, range: tuple[float, float] | None = None, density: bool = False
) -> tuple[Numeric, Numeric]:
    """The last bin holds its right edge too."""
    a = _vector(a, None)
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


@implements("lookup")
def _lookup(a: Symbol, key: Symbol | slice | int) -> Symbol:
    """`a[key]`, where the key or the length of `a` depends on the data. An index out of range gives NaN."""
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
    found = chosen & (places == from_start(symbol(key))[..., None])
    picked = np.where(found.any(-1), np.where(found, values, -np.inf).max(-1), np.nan)
    return Symbol(_as_kind(picked, values.node))
