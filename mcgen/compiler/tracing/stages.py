"""Call a hand-written kernel, such as a solver, from a NumPy function of one sample."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mcgen.base.arrays import LANES, Floats, to_tiles
from mcgen.compiler.tracing import graph
from mcgen.compiler.tracing.elementwise import by_library
from mcgen.compiler.tracing.graph import Node
from mcgen.compiler.tracing.symbols import Symbol, depends_on_data, each_element, lift


def through_kernel(
    kernel: Callable[..., None], rows: int, *operands: Any, settings: tuple[Any, ...] = ()
) -> Any:
    """The vector of `rows` values that `kernel(*settings, *tiles, out)` computes for one sample.

    Each operand is a vector or a number, and reaches the kernel as `(tile, length, lane)`. `out` is
    `(tile, rows, lane)`. The kernel must not change its operands. It and its `settings` must pickle.

    In a traced function the kernel runs between two generated ones, once for all the statistics that
    make the same call on the same samples.
    """
    if depends_on_data(operands):
        return Symbol(graph.stage(kernel, settings, rows, [lift(operand) for operand in operands]))
    tiles = [to_tiles(np.asarray(operand, float).reshape(1, -1)) for operand in operands]
    out = np.empty((1, rows, LANES))
    kernel(*settings, *tiles, out)
    return out[0, :, 0].copy()


def on_arrays(function: Callable[..., Any], *operands: Any) -> Any:
    """Apply an elementwise function that takes plain arrays only. On symbols, it runs between two kernels."""
    if depends_on_data(operands):
        return each_element(lambda *nodes: by_library(function, nodes), *operands)
    return function(*operands)


def _on_lines(kernel: Callable[..., None], length: int, tiles: Floats, out: Floats) -> None:
    kernel(tiles.reshape(-1, length, LANES), out.reshape(-1, length, LANES))


def along_axis(kernel: Callable[..., None], a: Node, axis: int) -> Symbol:
    """Replace each line of an array along an axis by what `kernel(tiles, out)` makes of it, as of a vector."""
    if a.ndim == 1:
        return Symbol(graph.stage(kernel, (), a.size, [a]))
    lines = Symbol(a).swapaxes(axis, -1).node
    found = graph.stage(_on_lines, (kernel, lines.shape[-1]), lines.size, [lines])
    return Symbol(graph.reshape(found, lines.shape)).swapaxes(axis, -1).copy()
