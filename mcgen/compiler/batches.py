"""Run a NumPy function of one sample's vectors on a batch of samples, and again on those that need it.

A batch is arrays `(tile, length, lane)`. With `LANES` lanes it goes through a generated kernel. The plain route has
one tile with any number of lanes, or with one that all share, and goes through NumPy, which needs no compiling.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mcgen.base.arrays import LANES, Floats, Integers, aligned, tiles_for
from mcgen.compiler import repeating
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing.errors import Untraceable
from mcgen.compiler.tracing.evaluator import TileFunction
from mcgen.compiler.tracing.stages import through_kernel
from mcgen.compiler.tracing.symbols import depends_on_data


class Vectors(Protocol):
    """A function that reads its operands along their first axis, and returns a list of numbers or a vector."""

    def __call__(self, *operands: Numeric) -> Numeric: ...

    def __hash__(self) -> int: ...


_KERNELS: dict[tuple[Vectors, tuple[int, ...]], TileFunction | None] = {}
# A process first repeats its steps from Python, to the same bits, since the kernel that does so must be compiled.
_CALLS, _CALLS_FROM_PYTHON = itertools.count(), 32


def _by_numpy(function: Vectors, *operands: Floats) -> Floats:
    """The lanes of all tiles lie along one axis. A lone sample has none, since numbers are quicker than arrays."""
    count = len(operands[0])
    with np.errstate(all="ignore"):
        if count == 1 and all(each.shape[2] == 1 for each in operands):
            return np.array(function(*(each[0, :, 0] for each in operands)), float)[None, :, None]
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


def _kernel(function: Vectors, *operands: Floats) -> TileFunction | None:
    key = function, tuple(each.shape[1] for each in operands)
    if key not in _KERNELS:
        if len(_KERNELS) > 2048:
            _KERNELS.clear()
        _KERNELS[key] = _checked_kernel(function, operands)
    return _KERNELS.get(key)


def by_sample(tiles: Floats) -> Floats:
    """`(length, sample)`."""
    return tiles.transpose(1, 0, 2).reshape(tiles.shape[1], -1)


def _in_kernel(
    measure: Vectors, advance: Vectors, states: Floats, columns: Sequence[Floats], most: int
) -> bool:
    """Do `Route.repeat` inside one kernel. False if a function has no kernel, or has stages in Python."""
    first = [each[:1] for each in (states, states, *columns)]
    ends = [0, *itertools.accumulate(each.shape[1] for each in first)]
    tile = np.concatenate(first, axis=1, out=aligned(1, ends[-1], LANES))
    state, following, *own = (tile[:, a:b] for a, b in itertools.pairwise(ends))
    if not (measuring := _kernel(measure, state, *own)):
        return False
    advancing = _kernel(advance, state, sums := measuring(state, *own))
    one, two = measuring.call_on(state, *own, sums), advancing and advancing.call_on(state, sums, following)
    if one and two:
        sources = tuple(each if each.flags.carray else each.copy() for each in columns)
        turns, held = np.zeros(len(states), np.int64), np.full((LANES, 2), -1)
        repeating.repeat(repeating.addresses([one, two]), states, sources, tile[0], turns, held, most)
    return bool(one and two)


@dataclass(frozen=True)
class Route:
    compiled: bool

    def run(self, function: Vectors, *operands: Floats) -> Floats:
        kernel = _kernel(function, *operands) if self.compiled else None
        return kernel(*operands) if kernel else _by_numpy(function, *operands)

    def by_sample(self, function: Vectors, rows: Floats, *operands: Floats) -> Floats:
        """The same, with the first operand and the result as `(row, sample)`."""
        return by_sample(self.run(function, self.tiles(rows), *operands))[:, : rows.shape[1]]

    def repeat(
        self, measure: Vectors, advance: Vectors, states: Floats, columns: Sequence[Floats], most: int
    ) -> None:
        """While a state's first row is 0, replace it by `advance(state, measure(state, *columns))`, up to `most` times.

        `advance` must leave a finished state as it is, so that none depends on another.
        """
        if (states[:, 0] != 0).all():
            return
        is_hot = self.compiled and next(_CALLS) >= _CALLS_FROM_PYTHON
        if is_hot and _in_kernel(measure, advance, states, columns, most):
            return
        state, samples, lanes = states, np.arange(states[:, 0].size), states.shape[2]
        for turn in range(most + 1):
            going = (state[:, 0].ravel()[: samples.size] == 0).nonzero()[0]
            if going.size < 0.6 * samples.size or turn == most:
                states[samples // lanes, :, samples % lanes] = by_sample(state).T[: samples.size]
                if not going.size or turn == most:
                    return
                state, *columns = (self.take(each, going) for each in (state, *columns))
                samples = samples[going]
            state = self.run(advance, state, self.run(measure, state, *columns))

    def _filled_up(self, samples: Integers) -> Integers:
        """`(tile, lane)`, with the last sample repeated."""
        if not self.compiled:
            return samples[None]
        return samples.take(np.arange(tiles_for(samples.size) * LANES), mode="clip").reshape(-1, LANES)

    def tiles(self, values: Floats) -> Floats:
        """From `(length, sample)`."""
        if not self.compiled:
            return values[None]
        if values.shape[1] % LANES:
            values = values[:, self._filled_up(np.arange(values.shape[1]))]
        return np.ascontiguousarray(values.reshape(len(values), -1, LANES).transpose(1, 0, 2))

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
        return through_kernel(_stage, rows, *operands, settings=(iteration,))
    with np.errstate(all="ignore"):
        arrays = (np.asarray(each, float).reshape(1, -1, 1) for each in operands)
        return iteration(Route(compiled=False), *arrays)[0, :, 0]
