"""Repeat two generated kernels on each sample until it is finished, without a return to Python.

They work on one tile, which stays in cache. Each tile of samples is taken in whole, for as long as enough of its lanes
are busy. The stragglers then follow one by one, each into a lane that has become free, so none waits for another.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir

from mcgen.base.arrays import LANES, Floats, Integers
from mcgen.compiler.jit import helper, kernel
from mcgen.compiler.packs import NOTHING, load, packed, store

# The address of a generated kernel, and its three tables.
Call = tuple[int, Integers, Integers, Floats]
# To move one sample into a lane costs about as much as a turn. So a tile is left when fewer lanes than this are busy.
_FEWEST_BUSY = 8


def addresses(calls: Sequence[Call]) -> Integers:
    """A row for each. They hold only while the calls are kept."""
    return np.array([[call[0], *(each.ctypes.data for each in call[1:])] for call in calls])


@packed(NOTHING, indexed=True)
def run_generated(calls: Any, k: ir.Value, tiles: ir.Value) -> None:
    """Run a generated kernel on so many tiles, by row k of some `addresses`."""
    builder, word = calls.builder, k.type
    first = builder.gep(calls.data, [builder.mul(k, word(4))])
    address, *tables = (builder.load(builder.gep(first, [word(j)])) for j in range(4))
    kind = ir.FunctionType(ir.VoidType(), [word] * 4)
    builder.call(builder.inttoptr(address, kind.as_pointer()), [tiles, *tables])


@helper
def _turn(calls: Integers, tile: Floats, size: int) -> None:
    run_generated(calls, 0, 1)
    run_generated(calls, 1, 1)
    for i in range(size):
        store(load(tile, size + i), tile, i)


@helper
def _busy(tile: Floats) -> int:
    count = 0
    for lane in range(LANES):
        count += tile[0, lane] == 0
    return count


@kernel
def repeat(
    calls: Integers,
    states: Floats,
    columns: tuple[Floats, ...],
    tile: Floats,
    turns: Integers,
    held: Integers,
    most: int,
) -> None:
    """Update each sample of the tiles `states` up to `most` times, and while its first row is 0.

    `tile` has the rows of a state, of the next state, and of each column in turn. `turns` counts those that each
    tile had as a whole, from 0. `held` has for each lane its straggler, which is -1 at first, and that one's turns.
    """
    count, size, _ = states.shape
    for t in range(count):
        if _busy(states[t]) < _FEWEST_BUSY:
            continue
        for i in range(size):
            store(load(states, t, i), tile, i)
        row = 2 * size
        for k in range(len(columns)):
            column = columns[k]
            for i in range(column.shape[1]):
                store(load(column, t, i), tile, row + i)
            row += column.shape[1]
        while turns[t] < most and _busy(tile) >= _FEWEST_BUSY:
            _turn(calls, tile, size)
            turns[t] += 1
        for i in range(size):
            store(load(tile, i), states, t, i)

    following, busy = 0, 0
    while True:
        for lane in range(LANES):
            sample = held[lane, 0]
            if sample >= 0:
                held[lane, 1] += 1
                if tile[0, lane] == 0 and held[lane, 1] < most:
                    continue
                for i in range(size):
                    states[sample // LANES, i, sample % LANES] = tile[i, lane]
                held[lane, 0], busy = -1, busy - 1
            while held[lane, 0] < 0 and following < count * LANES:
                t, place = following // LANES, following % LANES
                if states[t, 0, place] == 0 and turns[t] < most:
                    for i in range(size):
                        tile[i, lane] = states[t, i, place]
                    row = 2 * size
                    for k in range(len(columns)):
                        column = columns[k]
                        for i in range(column.shape[1]):
                            tile[row + i, lane] = column[t, i, place]
                        row += column.shape[1]
                    held[lane, 0], held[lane, 1], busy = following, turns[t], busy + 1
                following += 1
        if not busy:
            return
        _turn(calls, tile, size)
