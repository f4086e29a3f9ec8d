"""From a NumPy function of one sample to an evaluator of stacks of samples."""

import contextvars
import ctypes
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from mcgen.base.arrays import LANES, Floats, Integers, aligned
from mcgen.base.paths import source_digest
from mcgen.base.sample import Evaluator, Sample
from mcgen.compiler import loader
from mcgen.compiler.repeating import Call
from mcgen.compiler.tracing import graph
from mcgen.compiler.tracing.dispatch import ALLOWANCE
from mcgen.compiler.tracing.errors import Untraceable
from mcgen.compiler.tracing.graph import Node
from mcgen.compiler.tracing.lowering import Instruction, Program, effort, lower
from mcgen.compiler.tracing.ordering import SORTED_TIMES
from mcgen.compiler.tracing.recording import Recording, as_vector
from mcgen.compiler.tracing.symbols import Symbol, lift

# What may be stored for one sample, beyond a few dozen vectors: 32 MB a tile.
_MOST_ROWS, _MOST_VECTORS = 2**18, 64
# Longer code, which comes of unrolled loops, is compiled three times as fast and less well.
_MOST_TO_POLISH = 1200
# Of `run(tiles, arrays, wholes, reals)`. A call through this releases the GIL.
_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_char_p)


@cache
def _loaded(code: tuple[Instruction, ...]) -> Callable[..., None]:
    """The machine code of a program's instructions. llvmlite alone compiles them."""
    level = 2 if effort(code) <= _MOST_TO_POLISH else 0

    def build() -> bytes:
        from mcgen.compiler.tracing.emission import llvm_module

        return loader.object_code(llvm_module(code), level)

    identity = repr((code, level, source_digest("mcgen.compiler.tracing.emission")))
    return _SIGNATURE(loader.address(identity, build))


@dataclass(frozen=True, eq=False)
class _Input:
    flags: bool
    rows: int

    def tiles(self, samples: Sample) -> Floats:
        array = samples.failed if self.flags else samples.time
        if array is None:
            return np.ones((len(samples.time), self.rows, LANES))
        if array.ndim != 3 or array.shape[1] < self.rows or array.shape[::2] != (len(samples.time), LANES):
            raise ValueError(f"tiles of shape {array.shape} do not hold samples of {self.rows}")
        return np.ascontiguousarray(array, float)


@dataclass(frozen=True, eq=False)
class _Operand:
    """One of the arrays that a `TileFunction` is called with."""

    number: int
    rows: int

    def tiles(self, samples: Sample) -> Floats:
        return samples.shared[self.number]


def _address(array: Any) -> int:
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # Several times quicker than the other way.
    except (TypeError, ValueError):  # It is read-only, or empty.
        return array.ctypes.data


@dataclass(frozen=True, eq=False)
class _Generated:
    """A generated kernel, with the sources of the arrays that it reads."""

    program: Program
    sources: tuple["_Source", ...]

    @cached_property
    def run(self) -> Callable[..., None]:
        return _loaded(self.program.code)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Generated, (self.program, self.sources)  # Each process loads the machine code for itself.

    def table(self, arrays: Sequence[Floats]) -> Integers:
        """The address of the scratch memory and of each array, with its bytes per tile. That memory follows them."""
        head = 2 + 2 * len(arrays)
        table = np.empty(head + self.program.scratch_rows * LANES + 8, np.int64)
        entries = [(_address(table) + 8 * head + 63) // 64 * 64, 0]  # On a cache line, and one for all tiles.
        for array in arrays:
            entries += _address(array), array.nbytes // max(len(array), 1)
        struct.pack_into(f"{head}Q", table.data, 0, *entries)
        return table

    def __call__(self, samples: Sample, out: Floats) -> None:
        arrays = [*[source.tiles(samples) for source in self.sources], out]
        table = self.table(arrays)
        self.run(len(out), _address(table), self.program.wholes, self.program.reals)


@dataclass(frozen=True, eq=False)
class _HandWritten:
    kernel: Callable[..., None]
    settings: tuple[Any, ...]
    sources: tuple["_Source", ...]

    def __call__(self, samples: Sample, out: Floats) -> None:
        operands = [np.ascontiguousarray(each.tiles(samples)[:, : each.rows]) for each in self.sources]
        self.kernel(*self.settings, *operands, out)


@dataclass(frozen=True, eq=False)
class _Shared:
    """A stage's result or operand, which is computed once for all the statistics of a stack of samples."""

    key: bytes
    rows: int
    fill: Evaluator

    def tiles(self, samples: Sample) -> Floats:
        if self.key not in samples.shared:
            self.fill(samples, out := aligned(len(samples.time), self.rows, LANES))
            samples.shared[self.key] = out
        return samples.shared[self.key]


_Source = _Input | _Operand | _Shared


@dataclass(frozen=True, eq=False)
class Traced:
    """An `Evaluator`. It holds instructions and constants, and nothing of the function that it came from."""

    kernel: _Generated

    def __call__(self, samples: Sample, out: Floats) -> None:
        if out.shape != (len(samples.time), LANES):
            raise ValueError(f"an array of shape {out.shape} cannot take {len(samples.time)} tiles' values")
        if out.dtype == float and out.flags.carray:
            self.kernel(samples, out)
        else:
            self.kernel(samples, values := np.empty(out.shape))
            out[...] = values


def _assembled(result: Node, most_rows: int) -> Traced:
    sources: dict[Node, _Source] = {}

    def checked(rows: int) -> int:
        if rows > most_rows:
            raise Untraceable(f"it would store {rows:,} values for each sample")
        return rows

    def generated(node: Node) -> _Generated:
        program, given = lower(node, {each for each in sources if each.op not in ("view", "constant")})
        checked(program.scratch_rows)
        _loaded(program.code)
        return _Generated(program, tuple(sources[each] for each in given))

    for node in graph.topological_order([result]):
        if node.op == "input":
            numbered = isinstance(node.detail, int)
            sources[node] = (
                _Operand(node.detail, node.size) if numbered else _Input(node.kind == "b", node.size)
            )
        elif node.op == "stage":
            for each in node.operands:
                if each not in sources:
                    sources[each] = _Shared(each.digest, checked(each.size), generated(each))
            kernel = _HandWritten(
                node.detail[0], node.detail[1], tuple(sources[each] for each in node.operands)
            )
            sources[node] = _Shared(node.digest, checked(node.size), kernel)
    return Traced(generated(result))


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
    recording = Recording(function)
    try:
        return _assembled(recording.result(inputs), _MOST_ROWS + _MOST_VECTORS * length)
    except Exception as error:
        raise recording.located(error) from error


@dataclass(frozen=True, eq=False)
class TileFunction:
    """A function from vectors to a vector, compiled. Both are `(tile, length, lane)` here."""

    kernel: _Generated
    lengths: tuple[int, ...]
    rows: int

    @classmethod
    def of(cls, function: Callable[..., object], lengths: Sequence[int]) -> "TileFunction":
        """One of mcgen's own, which may return a list of numbers. Raises `Untraceable` if it is too large."""
        inputs = [Symbol(graph.make("input", (length,), "f", [], k)) for k, length in enumerate(lengths)]

        def record() -> Node:
            ALLOWANCE.set(2**30)
            with np.errstate(all="ignore"):
                return graph.flat(lift(function(*inputs)))

        return cls.of_graph(contextvars.Context().run(record), lengths, 16 * _MOST_VECTORS)

    @classmethod
    def of_graph(
        cls, result: Node, lengths: Sequence[int], most_vectors: int = _MOST_VECTORS
    ) -> "TileFunction":
        kernel = _assembled(result, _MOST_ROWS + most_vectors * max(lengths)).kernel
        return cls(kernel, tuple(lengths), result.size)

    def __call__(self, *operands: Floats) -> Floats:
        count = len(operands[0])
        if [each.shape for each in operands] != [(count, length, LANES) for length in self.lengths]:
            raise ValueError(f"the operands are not stacks of {count} tiles of the lengths {self.lengths}")
        stack = Sample(operands[0])
        stack.shared.update((k, np.ascontiguousarray(each, float)) for k, each in enumerate(operands))
        self.kernel(stack, out := aligned(count, self.rows, LANES))
        return out

    def call_on(self, *arrays: Floats) -> Call | None:
        """For another kernel to run it on these operands, into the last array. None if it has stages in Python."""
        numbers = [each.number for each in self.kernel.sources if isinstance(each, _Operand)]
        if len(numbers) < len(self.kernel.sources):
            return None
        program, table = self.kernel.program, self.kernel.table([arrays[k] for k in (*numbers, -1)])
        address = ctypes.c_void_p.from_buffer(self.kernel.run).value  # type: ignore[arg-type]
        return address or 0, table, np.frombuffer(program.wholes, np.int64), np.frombuffer(program.reals)


def recorded_vector(function: Callable[..., object], length: int) -> Node:
    """The graph of a user's function from a vector of that length to an array or a list. Raises `Untraceable`."""
    recording = Recording(function, as_vector)
    try:
        return recording.result([graph.make("input", (length,), "f", [], 0)])
    except Exception as error:
        raise recording.located(error) from error
