"""Turn a schedule into nested loops of simple instructions.

Every length, offset and constant goes into two tables that the kernel reads when it runs. So the
instructions, and the machine code, are the same for every n and every value of a parameter.
"""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mcgen.arrays import Floats, Integers
from mcgen.tracing.errors import Untraceable
from mcgen.tracing.graph import NEUTRAL, Node
from mcgen.tracing.schedule import Pass, Task, schedule

# (the number of its result, its name, its arguments...). `emission` says what each one does.
Instruction = tuple[Any, ...]

_MOST_INSTRUCTIONS = 6000  # About a second of compilation.
SCRATCH = 0  # The number of the array that holds the stored vectors. The given arrays and the outputs follow.


@dataclass(frozen=True, eq=False)
class Program:
    code: tuple[Instruction, ...]
    wholes: Integers
    reals: Floats
    scratch_rows: int


class Value(NamedTuple):
    """The result of an instruction, and how many loops are around it."""

    number: int
    depth: int


class Index(NamedTuple):
    """An offset, plus multiples of whole values such as the counters of loops."""

    offset: int
    terms: tuple[tuple[Value, int], ...] = ()


def _combined(offset: int, steps: Sequence[int], indices: Sequence[Index]) -> Index:
    terms: dict[Value, int] = {}
    for step, index in zip(steps, indices, strict=True):
        offset += step * index.offset
        for value, factor in index.terms:
            terms[value] = terms.get(value, 0) + step * factor
    return Index(offset, tuple(sorted(term for term in terms.items() if term[1])))


@dataclass
class _Block:
    """The body of a loop. `carried` has the number, the first value and the next value of each running total."""

    counter: Index
    code: list[Instruction] = field(default_factory=list)
    carried: list[tuple[int, float, int]] = field(default_factory=list)


class _Writer:
    def __init__(self, results: Sequence[Node]) -> None:
        self.plan = schedule(results)
        self.blocks, self.count = [_Block(Index(0))], 0
        self.known: dict[Hashable, Value] = {}
        self.wholes: list[int] = []
        self.tables: dict[bool, dict[Node, int]] = {False: {}, True: {}}
        self.reals: list[Floats] = []
        self.real_count = 0
        self.places: dict[Node | int, tuple[int, int]] = {}
        self.scratch_rows = 0
        for node in self.plan.stored:
            self.places[node] = SCRATCH, self.scratch_rows
            self.scratch_rows += node.size
        for number, array in enumerate([*self.plan.given, *range(len(results))], SCRATCH + 1):
            self.places[array] = number, 0

    def fresh(self, depth: int) -> Value:
        self.count += 1
        if self.count > _MOST_INSTRUCTIONS:
            raise Untraceable("a Python loop is too long to be unrolled; array operations have no such limit")
        return Value(self.count, depth)

    def emit(self, name: str, *arguments: Value | int, depth: int = 0) -> Value:
        """Put an instruction in the outermost loop that has its arguments."""
        result = self.fresh(max([depth, *(each.depth for each in arguments if isinstance(each, Value))]))
        numbers = (each.number if isinstance(each, Value) else each for each in arguments)
        self.blocks[result.depth].code.append((result.number, name, *numbers))
        return result

    def whole(self, number: int) -> Value:
        self.wholes.append(number)
        return self.emit("whole", len(self.wholes) - 1)

    def position(self, index: Index, start: int = 0) -> Value:
        total = self.whole(start + index.offset)
        for value, factor in index.terms:
            term = value if abs(factor) == 1 else self.emit("times", value, self.whole(factor))
            total = self.emit("minus" if factor == -1 else "plus", total, term)
        return total

    @contextmanager
    def loop(self, start: Value, stop: Value) -> Iterator[_Block]:
        counter = self.fresh(len(self.blocks))
        self.blocks.append(block := _Block(Index(0, ((counter, 1),))))
        yield block
        self.blocks.pop()
        self.known = {key: value for key, value in self.known.items() if value.depth < counter.depth}
        loop = counter.number, "loop", start.number, stop.number, tuple(block.carried), tuple(block.code)
        self.blocks[-1].code.append(loop)

    def fold(self, name: str, term: Value) -> tuple[Value, Value]:
        """A running total in the innermost loop: as it is after the loop, and after this turn."""
        depth = len(self.blocks) - 1
        before = self.fresh(depth)
        after = self.emit(name, term, before)
        self.blocks[-1].carried.append((before.number, NEUTRAL[name], after.number))
        return Value(before.number, depth - 1), after

    def real(self, node: Node, at: tuple[Index, ...]) -> Value:
        """Equal numbers get a place each, or the code would change whenever two happened to be equal."""
        starts = self.tables[False]
        if not node.shape or node not in starts:
            starts[node] = self.real_count
            self.reals.append(node.detail.ravel())
            self.real_count += node.size
        return self.emit("real", self.position(at[0] if at else Index(0), starts[node]))

    def index(self, node: Node, at: tuple[Index, ...]) -> Index:
        """An element of a constant array of indices."""
        if node.op == "view":
            return self.index(node.operands[0], tuple(_combined(*axis, at) for axis in node.detail))
        if not node.shape:
            return Index(int(node.detail))
        if (key := ("index", node, at)) not in self.known:
            starts = self.tables[True]
            starts.setdefault(node, sum(table.size for table in starts))
            self.known[key] = self.emit("index", self.position(at[0], starts[node]))
        return Index(0, ((self.known[key], 1),))

    def element(self, node: Node, at: tuple[Index, ...]) -> Value:
        if node.op == "view":
            return self.element(node.operands[0], tuple(_combined(*axis, at) for axis in node.detail))
        if node.op == "constant":
            return self.real(node, at)
        if (node, at) not in self.known:
            if node in self.places:
                array, start = self.places[node]
                self.known[node, at] = self.emit("load", array, self.position(at[0], start))
            else:
                self.known[node, at] = self.computed(node, at)
        return self.known[node, at]

    def computed(self, node: Node, at: tuple[Index, ...]) -> Value:
        if node.op == "apply":
            return self.emit(node.detail, *(self.element(each, at) for each in node.operands))
        source, *indices = node.operands
        if node.op == "gather":
            return self.element(source, tuple(self.index(each, at) for each in indices))
        with self.loop(self.whole(0), self.whole(source.shape[-1])) as block:
            total, _ = self.fold(node.detail, self.element(source, (*at, block.counter)))
        return total

    def store(self, node: Node | int, index: Index, start: int, value: Value) -> None:
        array, first = self.places[node]
        self.emit("store", array, self.position(index, first + start), value)

    def run_task(self, task: Task, i: Index) -> None:
        node = task.node
        if task.piece is not None:
            self.store(node, i, task.start, self.element(task.piece, (i,) * task.piece.ndim))
            return
        assert isinstance(node, Node)
        at = (i,) * node.ndim
        if node.op == "scan" or (node.op == "reduce" and not node.shape):
            total, running = self.fold(node.detail, self.element(node.operands[0], (i,)))
            value = running if node.op == "scan" else total
        else:
            value = self.computed(node, at)
        self.known[node, at] = value
        if node in self.places:
            self.store(node, i, 0, value)

    def run_pass(self, each: Pass) -> None:
        if each.length is None:
            for task in each.tasks:
                self.run_task(task, Index(0))
            return
        with self.loop(self.whole(0), self.whole(each.length)) as block:
            for task in each.tasks:
                self.run_task(task, block.counter)


def lower(results: Sequence[Node]) -> tuple[Program, list[Node]]:
    """The program that writes these numbers or vectors, and the inputs and stages that it reads."""
    writer = _Writer(results)
    for each in writer.plan.passes:
        writer.run_pass(each)
    indices = [table.detail.astype(np.int64) for table in writer.tables[True]]
    # The first whole number says where the tables of indices start.
    wholes = np.concatenate([[1 + len(writer.wholes)], np.array(writer.wholes, np.int64), *indices])
    reals = np.concatenate([np.empty(0), *writer.reals])
    return Program(tuple(writer.blocks[0].code), wholes, reals, writer.scratch_rows), writer.plan.given
