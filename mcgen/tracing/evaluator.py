"""From a NumPy function of one sample to an evaluator of stacks of samples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mcgen.arrays import LANES, Floats, aligned
from mcgen.samples import Evaluator, Samples
from mcgen.tracing import graph, machine
from mcgen.tracing.errors import Untraceable
from mcgen.tracing.graph import Node
from mcgen.tracing.lowering import Program, lower
from mcgen.tracing.ordering import SORTED_TIMES
from mcgen.tracing.recording import adapted, located, record

# What may be stored for one sample, beyond a few dozen vectors: 32 MB a tile.
_MOST_ROWS, _MOST_VECTORS = 2**18, 64


@dataclass(frozen=True, eq=False)
class _Input:
    flags: bool
    rows: int

    def tiles(self, samples: Samples) -> Floats:
        array = samples.failed if self.flags else samples.times
        if array is None:
            return np.ones((len(samples.times), self.rows, LANES))
        if array.ndim != 3 or array.shape[1] < self.rows or array.shape[::2] != (len(samples.times), LANES):
            raise ValueError(f"tiles of shape {array.shape} do not hold samples of {self.rows}")
        return np.ascontiguousarray(array, float)


@dataclass(frozen=True, eq=False)
class _Kernel:
    """A generated kernel, with the sources of the arrays that it reads."""

    program: Program
    sources: tuple["_Input | _Stage", ...]

    @cached_property
    def entry(self) -> tuple[Callable[..., None], int, int]:
        program = self.program
        return machine.loaded(program.code), program.wholes.ctypes.data, program.reals.ctypes.data

    def __reduce__(self) -> tuple[Any, ...]:
        return _Kernel, (self.program, self.sources)  # Addresses mean nothing in another process.

    def fill(self, samples: Samples, outputs: Sequence[Floats]) -> None:
        run, wholes, reals = self.entry
        scratch = aligned(self.program.scratch_rows, LANES)
        arrays = [*(source.tiles(samples) for source in self.sources), *outputs]
        places = [(scratch.ctypes.data, 0), *((each.ctypes.data, each[:1].nbytes) for each in arrays)]
        table = np.array(places, np.uint64)
        run(len(samples.times), table.ctypes.data, wholes, reals)


@dataclass(frozen=True, eq=False)
class _Stage:
    """A hand-written kernel. Each operand is a source as it stands, or the length of an output of `before`."""

    key: bytes
    kernel: Callable[..., None]
    settings: tuple[Any, ...]
    rows: int
    operands: tuple["_Input | _Stage | int", ...]
    before: _Kernel | None

    def tiles(self, samples: Samples) -> Floats:
        if self.key not in samples.shared:
            count = len(samples.times)
            operands = [
                aligned(count, each, LANES)
                if isinstance(each, int)
                else np.ascontiguousarray(each.tiles(samples)[:, : each.rows])
                for each in self.operands
            ]
            if self.before:
                pairs = zip(operands, self.operands, strict=True)
                self.before.fill(samples, [array for array, each in pairs if isinstance(each, int)])
            out = aligned(count, self.rows, LANES)
            self.kernel(*self.settings, *operands, out)
            samples.shared[self.key] = out
        return samples.shared[self.key]


@dataclass(frozen=True, eq=False)
class Traced:
    """An `Evaluator`. It holds instructions and constants, and nothing of the function that it came from."""

    kernel: _Kernel

    def __call__(self, samples: Samples, out: Floats) -> None:
        if out.shape != (len(samples.times), LANES):
            raise ValueError(f"an array of shape {out.shape} cannot take {len(samples.times)} tiles' values")
        if out.dtype == float and out.flags.c_contiguous and out.flags.writeable:
            self.kernel.fill(samples, [out])
        else:
            self.kernel.fill(samples, [values := np.empty(out.shape)])
            out[...] = values


def _assembled(result: Node, most_rows: int) -> Traced:
    sources: dict[Node, _Input | _Stage] = {}

    def check(rows: int) -> None:
        if rows > most_rows:
            raise Untraceable(f"it would store {rows:,} values for each sample")

    def kernel(results: Sequence[Node]) -> _Kernel:
        program, given = lower(results)
        check(program.scratch_rows)
        machine.loaded(program.code)
        return _Kernel(program, tuple(sources[node] for node in given))

    for node in graph.in_order([result]):
        if node.op == "input":
            sources[node] = _Input(node.kind == "b", node.size)
        elif node.op == "stage":
            check(node.size + sum(each.size for each in node.operands))
            computed = [each for each in node.operands if each not in sources]
            operands = tuple(sources.get(each, each.size) for each in node.operands)
            before = kernel(computed) if computed else None
            sources[node] = _Stage(node.digest, *node.detail, node.size, operands, before)
    return Traced(kernel([result]))


def traced(
    function: Callable[..., Any], length: int, *, flagged: bool = False, ordered: bool = False
) -> Evaluator:
    """Compile `function(x)`, or `function(x, failed)` if `flagged`, for the first `length` units of a sample.

    `ordered` promises that the samples are sorted, so that sorting them again costs nothing.

    Raises
    ------
    Untraceable
        With the reason, and the line of the user's code.
    """
    times = graph.make("input", (length,), "f", [], "times")
    inputs = [replace(times, detail=SORTED_TIMES) if ordered else times]  # With one digest, to share stages.
    if flagged:
        inputs.append(graph.make("input", (length,), "b", [], "failed"))
    start = None
    try:
        function, start = adapted(function)
        return _assembled(record(function, inputs), _MOST_ROWS + _MOST_VECTORS * length)
    except Exception as error:
        raise located(error, start) from error
