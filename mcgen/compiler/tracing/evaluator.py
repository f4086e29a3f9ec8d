"""From a NumPy function of one sample to a compiled function of stacks of samples."""

import contextvars
import ctypes
import struct
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from mcgen.base.arrays import LANES, Floats, Integers, aligned
from mcgen.base.paths import source_digest
from mcgen.base.sample import Sample
from mcgen.compiler import loader
from mcgen.compiler.repeating import Call
from mcgen.compiler.tracing import graph
from mcgen.compiler.tracing.errors import Untraceable
from mcgen.compiler.tracing.graph import Node
from mcgen.compiler.tracing.lowering import Instruction, Program, effort, lower
from mcgen.compiler.tracing.recording import recorded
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


def _address(array: Any) -> int:
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # Several times quicker than the other way.
    except (TypeError, ValueError):  # It is read-only, or empty.
        return array.ctypes.data


@dataclass(frozen=True, eq=False)
class _Generated:
    """A generated kernel. It reads some stacks, and fills the last."""

    program: Program

    @cached_property
    def run(self) -> Callable[..., None]:
        return _loaded(self.program.code)

    def __reduce__(self) -> tuple[object, ...]:
        return _Generated, (self.program,)  # Each process loads the machine code for itself.

    def table(self, arrays: Sequence[Floats]) -> Integers:
        """The address of the scratch memory and of each array, with its bytes per tile. That memory follows them."""
        head = 2 + 2 * len(arrays)
        table = np.empty(head + self.program.scratch_rows * LANES + 8, np.int64)
        entries = [(_address(table) + 8 * head + 63) // 64 * 64, 0]  # On a cache line, and one for all tiles.
        for array in arrays:
            entries += _address(array), array.nbytes // max(len(array), 1)
        struct.pack_into(f"{head}Q", table.data, 0, *entries)
        return table

    def __call__(self, *arrays: Floats) -> None:
        table = self.table(arrays)
        self.run(len(arrays[-1]), _address(table), self.program.wholes, self.program.reals)


def _by_hand(kernel: Callable[..., None], lengths: list[int], *arrays: Floats) -> None:
    """Run a stage's kernel, which takes no more rows than were traced."""
    kernel(*(np.ascontiguousarray(each[:, :n]) for each, n in zip(arrays, lengths, strict=True)))


class _Step(NamedTuple):
    """A kernel, and the vector that it computes. It `reads` operands by their numbers, and vectors by their digests."""

    digest: bytes
    rows: int
    kernel: Callable[..., None]
    reads: list[Hashable]


@dataclass(frozen=True, eq=False)
class TileFunction:
    """A function from vectors to a vector, compiled. Both are `(tile, length, lane)` here.

    Its `stages` are hand-written kernels and their operands. It holds nothing of the function that it came from.
    """

    stages: list[_Step]
    last: _Step
    lengths: tuple[int, ...]

    @classmethod
    def of(cls, function: Callable[..., object], lengths: Sequence[int]) -> "TileFunction":
        """Compile one of mcgen's own, which may return a list of numbers. Raises `Untraceable` if it is too large."""
        inputs = [Symbol(graph.operand(k, length)) for k, length in enumerate(lengths)]
        quiet = np.errstate(all="ignore")(function)  # NumPy's own state is a part of the context.
        result = lift(contextvars.Context().run(quiet, *inputs))  # Apart from any trace in progress.
        return cls.of_graph(graph.flat(result), lengths, 16 * _MOST_VECTORS)

    @classmethod
    def of_graph(
        cls, result: Node, lengths: Sequence[int], most_vectors: int = _MOST_VECTORS
    ) -> "TileFunction":
        stages, keys = list[_Step](), dict[Node, Hashable]()

        def step(node: Node, kernel: Callable[..., None], reads: Sequence[Node], scratch: int = 0) -> _Step:
            if (rows := max(scratch, node.size)) > _MOST_ROWS + most_vectors * max(lengths):
                raise Untraceable(f"it would store {rows:,} values for each sample")
            return _Step(node.digest, node.size, kernel, [keys[each] for each in reads])

        def generated(node: Node) -> _Step:
            program, reads = lower(node, {each for each in keys if each.op not in ("view", "constant")})
            _loaded(program.code)
            return step(node, _Generated(program), reads, program.scratch_rows)

        for node in graph.topological_order([result]):
            if node.op == "input":
                keys[node] = node.detail
            elif node.op == "stage":
                for each in node.operands:
                    if each not in keys:
                        stages.append(generated(each))
                        keys[each] = each.digest
                (kernel, settings), sizes = node.detail, [each.size for each in (*node.operands, node)]
                stages.append(step(node, partial(_by_hand, partial(kernel, *settings), sizes), node.operands))
                keys[node] = node.digest
        return cls(stages, generated(result), tuple(lengths))

    def fill(self, operands: Sequence[Floats], known: dict[Hashable, Floats], out: Floats) -> None:
        """The vectors of stages are added to those `known`, where other functions of these operands may find them."""
        for k, (each, length) in enumerate(zip(operands, self.lengths, strict=True)):
            if each.ndim != 3 or each.shape[1] < length or each.shape[::2] != (len(out), LANES):
                raise ValueError(f"tiles of shape {each.shape} do not hold samples of {length}")
            known[k] = np.ascontiguousarray(each, float)
        for digest, rows, kernel, reads in self.stages:
            if digest not in known:
                kernel(*map(known.get, reads), vector := aligned(len(out), rows, LANES))
                known[digest] = vector
        self.last.kernel(*map(known.get, self.last.reads), out)

    def __call__(self, *operands: Floats) -> Floats:
        self.fill(operands, {}, out := aligned(len(operands[0]), self.last.rows, LANES))
        return out

    def call_on(self, *arrays: Floats) -> Call | None:
        """For another kernel to run it on these operands, into the last array. None if it has stages in Python."""
        if self.stages or not isinstance(kernel := self.last.kernel, _Generated):
            return None
        known = dict[Hashable, Floats](enumerate(arrays))
        program, table = kernel.program, kernel.table([*(known[k] for k in self.last.reads), arrays[-1]])
        address = ctypes.c_void_p.from_buffer(kernel.run).value  # type: ignore[arg-type]
        return address or 0, table, np.frombuffer(program.wholes, np.int64), np.frombuffer(program.reals)


@dataclass(frozen=True, eq=False)
class Traced:
    """An `Evaluator`, of the times and perhaps the flags. It shares its stages with the stack's others."""

    function: TileFunction

    @property
    def is_one_kernel(self) -> bool:
        """Whether it needs only the times, and never Python. An evaluator without this attribute is not."""
        return not self.function.stages and len(self.function.lengths) == 1

    def __call__(self, stack: Sample, out: Floats) -> None:
        if out.size != len(out) * self.function.last.rows * LANES:
            raise ValueError(f"an array of shape {out.shape} cannot take a kernel's values")
        operands = [stack.time]
        if len(self.function.lengths) > 1:
            operands.append(np.ones_like(stack.time) if stack.failed is None else stack.failed)
        values = out if out.dtype == float and out.flags.carray else np.empty(out.shape)
        self.function.fill(operands, stack.shared, values)
        if values is not out:
            out[...] = values


def traced(
    function: Callable[..., object],
    length: int,
    *,
    flagged: bool = False,
    ordered: bool = False,
    outputs: int = 1,
) -> Traced:
    """Compile `function(x)`, or `function(x, failed)` if `flagged`, for the first `length` units of a sample.

    `ordered` promises that the samples are sorted, so that sorting them again costs nothing. With several
    `outputs`, the evaluator fills `(tile, output, lane)`. Raises `Untraceable`, with the line of the user's code.
    """
    inputs = [replace(graph.operand(0, length), ordered=ordered)]
    if flagged:
        inputs.append(graph.operand(1, length, "b"))

    def compiled(result: Node) -> Traced:
        if result.size != outputs:
            raise Untraceable("the function does not return one number for each output")
        return Traced(TileFunction.of_graph(result, [length] * len(inputs)))

    return recorded(function, inputs, compiled)


def recorded_vector(function: Callable[..., object], length: int) -> Node:
    """The graph of a user's function from a vector of that length to an array or a list. Raises `Untraceable`."""
    return recorded(function, [graph.operand(0, length)], lambda result: result)
