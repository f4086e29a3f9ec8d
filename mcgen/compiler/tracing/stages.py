"""Call a hand-written kernel, such as a solver, from a NumPy function of one sample."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mcgen.base.arrays import LANES, to_tiles
from mcgen.compiler.tracing import graph
from mcgen.compiler.tracing.symbols import Symbol, depends_on_data, lift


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
