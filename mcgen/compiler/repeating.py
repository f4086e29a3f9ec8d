"""Repeat two generated kernels on each sample until it is finished, without a return to Python.

They work on one tile, which stays in cache. A lane whose sample is finished takes the next, so none waits for another.
"""

from typing import Any

from llvmlite import ir

from mcgen.base.arrays import LANES, Floats, Integers
from mcgen.compiler.jit import kernel
from mcgen.compiler.packs import NOTHING, load, packed, store

# The address of a generated kernel, and its three tables.
Call = tuple[int, Integers, Integers, Floats]


@packed(NOTHING, indexed=True)
def _run(address: ir.Value, *tables: Any) -> None:
    """Run a generated kernel on one tile."""
    builder, arguments = tables[0].builder, [address.type(1), *(each.data for each in tables)]
    kind = ir.FunctionType(ir.VoidType(), [each.type for each in arguments])
    builder.call(builder.inttoptr(address, kind.as_pointer()), arguments)


@kernel
def repeat(
    first: Call,
    second: Call,
    states: Floats,
    columns: tuple[Floats, ...],
    tile: Floats,
    held: Integers,
    most: int,
) -> None:
    """Update `states`, which is `(row, sample)`, up to `most` times each, and while its first row is 0.

    `tile` has the rows of a state, of the next state, and of each column in turn. `held` has for each lane the
    sample, which is -1 at first, and the turns that it has had.
    """
    size, count = states.shape
    following, busy = 0, 0
    while True:
        for lane in range(LANES):
            sample = held[lane, 0]
            if sample >= 0:
                held[lane, 1] += 1
                if tile[0, lane] == 0 and held[lane, 1] < most:
                    continue
                for i in range(size):
                    states[i, sample] = tile[i, lane]
                held[lane, 0], busy = -1, busy - 1
            while following < count and states[0, following] != 0:
                following += 1
            if following < count:
                for i in range(size):
                    tile[i, lane] = states[i, following]
                row, source, place = 2 * size, following // LANES, following % LANES
                for k in range(len(columns)):
                    column = columns[k]
                    for i in range(column.shape[1]):
                        tile[row + i, lane] = column[source, i, place]
                    row += column.shape[1]
                held[lane, 0], held[lane, 1], following, busy = following, 0, following + 1, busy + 1
        if not busy:
            return
        _run(first[0], first[1], first[2], first[3])
        _run(second[0], second[1], second[2], second[3])
        for i in range(size):
            store(load(tile, size + i), tile, i)
