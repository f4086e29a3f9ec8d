"""Run a NumPy function of one sample's vectors on a batch of samples, and again on those that need it.

A batch is arrays `(tile, length, lane)`. With `LANES` lanes it goes through a generated kernel. The plain route has
one tile with any number of lanes, or with one that all share, and goes through NumPy, which needs no compiling.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mcgen.base.arrays import LANES, Floats, Integers, tiles_for
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing import graph
from mcgen.compiler.tracing.errors import Untraceable
from mcgen.compiler.tracing.evaluator import TileFunction
from mcgen.compiler.tracing.symbols import Symbol, depends_on_data, lift


class Vectors(Protocol):
    """A function that reads its operands along their first axis, and returns a list of numbers or a vector."""

    def __call__(self, *operands: Numeric) -> Numeric: ...

    def __hash__(self) -> int: ...


_KERNELS: dict[tuple[Vectors, tuple[int, ...]], TileFunction | None] = {}


def _by_numpy(function: Vectors, *operands: Floats) -> Floats:
    """The lanes of all tiles lie along one axis."""
    count = len(operands[0])
    with np.errstate(all="ignore"):
        found = function(*(each[0] if count == 1 else by_sample(each) for each in operands))
    rows = found
    if isinstance(found, list):
        rows = np.empty((len(found), max(map(np.size, found))))
        for row, values in zip(rows, found, strict=True):
            row[:] = values
    return rows.reshape(len(rows), count, -1).transpose(1, 0, 2)


def _checked_kernel(function: Vectors, operands: Sequence[Floats]) -> TileFunction | None:
    """None if the function is too large for a kernel. A kernel's first tile is held against NumPy's."""
    try:
        kernel = TileFunction.of(function, [each.shape[1] for each in operands])
    except Untraceable:
        return None
    first = [each[:1] for each in operands]
    fast, plain = kernel(*first), _by_numpy(function, *first)
    with np.errstate(all="ignore"):
        differs = abs(fast - plain) > 1e-4 * abs(plain).max(axis=1, keepdims=True)
    if differs.any(axis=1).all():  # In single lanes, rounding may be all that is left of a formula.
        raise RuntimeError(f"a generated kernel disagrees with NumPy: {fast[0, :, 0]} for {plain[0, :, 0]}")
    return kernel


def by_sample(tiles: Floats) -> Floats:
    """`(length, sample)`."""
    return tiles.transpose(1, 0, 2).reshape(tiles.shape[1], -1)


@dataclass(frozen=True)
class Route:
    compiled: bool

    def run(self, function: Vectors, *operands: Floats) -> Floats:
        key = function, tuple(each.shape[1] for each in operands)
        if self.compiled and key not in _KERNELS:
            if len(_KERNELS) > 2048:
                _KERNELS.clear()
            _KERNELS[key] = _checked_kernel(function, operands)
        kernel = _KERNELS.get(key) if self.compiled else None
        return kernel(*operands) if kernel else _by_numpy(function, *operands)

    def _filled_up(self, samples: Integers) -> Integers:
        """`(tile, lane)`, with the last sample repeated."""
        if not self.compiled:
            return samples[None]
        return samples.take(np.arange(tiles_for(samples.size) * LANES), mode="clip").reshape(-1, LANES)

    def tiles(self, values: Floats) -> Floats:
        """From `(length, sample)`."""
        return np.ascontiguousarray(values[:, self._filled_up(np.arange(values.shape[1]))].transpose(1, 0, 2))

    def take(self, tiles: Floats, samples: Integers) -> Floats:
        """Those samples, packed together."""
        _, length, lanes = tiles.shape
        if lanes == 1:
            return tiles
        tile, lane = np.divmod(self._filled_up(samples), lanes)
        return tiles.take(
            (tile * (length * lanes) + lane)[:, None] + np.arange(0, length * lanes, lanes)[:, None]
        )


# Work that loops until each sample of a batch is done. It takes a route and tiles, returns tiles, and must pickle.
Iteration = Callable[..., Floats]


def _stage(iteration: Iteration, *tiles: Floats) -> None:
    with np.errstate(all="ignore"):
        tiles[-1][...] = iteration(Route(compiled=True), *tiles[:-1])


def iterated(iteration: Iteration, rows: int, *operands: Numeric) -> Numeric:
    """The vector that an iteration gives for one sample. Each operand is a vector, a list of numbers or a number.

    In a traced function it is a stage, which runs once for all the statistics that make the same call.
    """
    if depends_on_data(operands):
        return Symbol(graph.stage(_stage, (iteration,), rows, [lift(each) for each in operands]))
    with np.errstate(all="ignore"):
        arrays = (np.asarray(each, float).reshape(1, -1, 1) for each in operands)
        return iteration(Route(compiled=False), *arrays)[0, :, 0]
