"""Turn a schedule into nested loops of simple instructions.

Every length, offset and constant goes into two tables that the kernel reads when it runs. So the
instructions, and the machine code, are the same for every n and every value of a parameter.
"""

from collections.abc import Collection, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.compiler.tracing.elementwise import COSTLY
from mcgen.compiler.tracing.errors import LONG_LOOP, Untraceable
from mcgen.compiler.tracing.graph import NEUTRAL, Node, number_in
from mcgen.compiler.tracing.schedule import Pass, Task, schedule

# (the number of its result, its name, its arguments...). `emission` says what each one does.
Instruction = tuple[Any, ...]

_MOST_EFFORT = 6000  # About a second and a half of compilation.
SCRATCH = 0  # The number of the array that holds the stored vectors. The given arrays and the output follow.


@dataclass(frozen=True, eq=False)
class Program:
    code: tuple[Instruction, ...]
    wholes: bytes
    reals: bytes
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


def _counter(value: Value) -> Index:
    return Index(0, ((value, 1),))


def _through(view: Node, at: Sequence[Index]) -> tuple[Index, ...]:
    return tuple(_combined(offset, steps, at) for offset, steps in view.detail)


# These stand for the counters of the loop that is about to be written, and of any loop inside it.
_NEXT, _INNER = Value(-1, 0), Value(-2, 0)


def _gates(node: Node, at: tuple[Index, ...]) -> Iterator[tuple[Node, Index]]:
    """Elements of constant masks, such that this element is 0 wherever one of them is false."""
    if node.op == "view":
        yield from _gates(node.operands[0], _through(node, at))
    elif node.op == "constant" and node.kind == "b" and at and _INNER not in dict(at[0].terms):
        yield node, at[0]
    elif node.op == "reduce" and node.detail == "add" and node.ndim > 1:
        yield from _gates(node.operands[0], (*at, _counter(_INNER)))
    elif node.op == "apply" and node.detail == "logical_and":
        for each in node.operands:
            yield from _gates(each, at)
    elif node.op == "apply" and node.detail == "where" and number_in(node.operands[2]) == 0:
        yield from _gates(node.operands[0], at)
        yield from _gates(node.operands[1], at)


@dataclass
class _Block:
    """The body of a loop. `carried` has the number, the first value and the next value of each running total."""

    code: list[Instruction] = field(default_factory=list)
    carried: list[tuple[int, float, int]] = field(default_factory=list)


@dataclass
class _Table:
    """Constant arrays, end to end. Equal numbers get a place each, or the code would change when two were equal."""

    parts: list[Floats] = field(default_factory=lambda: [np.empty(0)])
    starts: dict[Node, int] = field(default_factory=dict)
    size: int = 0

    def start(self, node: Node) -> int:
        if not node.shape or node not in self.starts:
            self.starts[node], self.size = self.size, self.size + node.size
            self.parts.append(node.detail.ravel())
        return self.starts[node]


class _Writer:
    def __init__(self, result: Node, given: Collection[Node]) -> None:
        self.plan = schedule(result, given)
        self.blocks, self.count = [_Block()], 0
        self.known: dict[Hashable, Value] = {}
        self.certain: set[tuple[Node, Index]] = set()
        self.wholes: list[int] = []
        self.reals, self.indices = _Table(), _Table()
        self.places: dict[Node | None, tuple[int, int]] = {}
        self.scratch_rows = 0
        for node in self.plan.stored:
            self.places[node] = SCRATCH, self.scratch_rows
            self.scratch_rows += node.size
        for number, array in enumerate([*self.plan.given, None], SCRATCH + 1):
            self.places[array] = number, 0

    def fresh(self, depth: int) -> Value:
        self.count += 1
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
    def loop(self, start: Value, stop: Value) -> Iterator[Index]:
        counter = self.fresh(len(self.blocks))
        self.blocks.append(block := _Block())
        yield _counter(counter)
        self.blocks.pop()
        self.known = {key: value for key, value in self.known.items() if value.depth < counter.depth}
        loop = counter.number, "loop", start.number, stop.number, tuple(block.carried), tuple(block.code)
        self.blocks[-1].code.append(loop)

    def fold(self, name: str, term: Value, *, running: bool = False) -> tuple[Value, Value]:
        """A running total in the innermost loop: as it is after the loop, and after this turn."""
        depth = len(self.blocks) - 1
        before = self.fresh(depth)
        after = self.emit(name, term, before)
        # As NumPy, keep the sign of a leading 0.
        first = -0.0 if running and name == "add" else 0.0 if name == "count" else NEUTRAL[name]
        self.blocks[-1].carried.append((before.number, first, after.number))
        return Value(before.number, depth - 1), after

    def index(self, node: Node, at: tuple[Index, ...]) -> Index:
        """An element of a constant array of indices."""
        if node.op == "view":
            return self.index(node.operands[0], _through(node, at))
        if not node.shape:
            return Index(int(node.detail))
        if (key := ("index", node, at)) not in self.known:
            self.known[key] = self.emit("index", self.position(at[0], self.indices.start(node)))
        return _counter(self.known[key])

    def element(self, node: Node, at: tuple[Index, ...]) -> Value:
        if node.op == "view":
            return self.element(node.operands[0], _through(node, at))
        if node.op == "constant":
            return self.emit("real", self.position(at[0] if at else Index(0), self.reals.start(node)))
        if (node, at) not in self.known:
            if node in self.places:
                array, start = self.places[node]
                self.known[node, at] = self.emit("load", array, self.position(at[0], start))
            else:
                self.known[node, at] = self.computed(node, at)
        return self.known[node, at]

    def computed(self, node: Node, at: tuple[Index, ...]) -> Value:
        first, *others = node.operands
        if node.op == "gather":
            return self.element(first, tuple(self.index(each, at) for each in others))
        if node.op == "reduce":
            return self.inner_total(node, at)
        if node.detail in ("logical_and", "where") and self.is_certain(first, at):
            if node.detail == "where" or others[0].kind == "b":
                return self.element(others[0], at)
        if node.detail == "logical_and" and first.kind == "b" and self.is_certain(others[0], at):
            return self.element(first, at)
        return self.emit(node.detail, *(self.element(each, at) for each in node.operands))

    def is_certain(self, mask: Node, at: tuple[Index, ...]) -> bool:
        """Whether the limits of the loops have made a mask true."""
        if mask.op == "view":
            return self.is_certain(mask.operands[0], _through(mask, at))
        if mask.op == "apply" and mask.detail == "logical_and":
            return all(self.is_certain(each, at) for each in mask.operands)
        return bool(at) and (mask, at[0]) in self.certain

    def inner_total(self, node: Node, at: tuple[Index, ...]) -> Value:
        """A loop inside another. A sum leaves out the ends of its range that a constant mask makes 0."""
        (terms,) = node.operands
        start, stop, solid = self.whole(0), self.whole(terms.shape[-1]), []
        for table, index in _gates(terms, (*at, _counter(_NEXT))) if node.detail == "add" else ():
            step, allowed = dict(index.terms).get(_NEXT), np.flatnonzero(table.detail)
            if step not in (1, -1) or not allowed.size:
                continue
            rest = _combined(0, [1, -step], [index, _counter(_NEXT)])
            low, high = sorted([step * int(allowed[0]), step * int(allowed[-1])])
            start = self.emit("greatest", start, self.position(_combined(low, [-step], [rest])))
            stop = self.emit("least", stop, self.position(_combined(high + 1, [-step], [rest])))
            if allowed.size == high + 1 - low:
                solid.append((table, step, rest))
        counts = node.detail == "add" and terms.kind == "b"
        with self.loop(start, stop) as i:
            self.certain |= {(table, _combined(0, [step, 1], [i, rest])) for table, step, rest in solid}
            total, _ = self.fold("count" if counts else node.detail, self.element(terms, (*at, i)))
        return self.emit("counted", total) if counts else total

    def run_task(self, task: Task, i: Index) -> None:
        node, at = task.node, (i,) * task.node.ndim
        if task.is_piece:
            value = self.element(node, at)
        elif task.is_total or node.op == "scan":
            term = self.element(node.operands[0], (i,))
            total, running = self.fold(node.detail, term, running=not task.is_total)
            value = self.known[node, at] = total if task.is_total else running
        else:
            value = self.known[node, at] = self.computed(node, at)
        if task.target in self.places:
            array, first = self.places[task.target]
            self.emit("store", array, self.position(i, first + (task.start or 0)), value)

    def run_pass(self, each: Pass) -> None:
        if each.length is None:
            for task in each.tasks:
                self.run_task(task, Index(0))
            return
        with self.loop(self.whole(0), self.whole(each.length)) as i:
            for task in each.tasks:
                self.run_task(task, i)


def effort(code: Sequence[Instruction], *, in_loop: bool = False) -> int:
    """Roughly how many operations on packs the code is, once written out."""
    total = 0
    for _, name, *arguments in code:
        if name == "loop":
            total += effort(arguments[-1], in_loop=True)
        elif name not in ("whole", "plus", "minus", "times"):
            total += (40 if in_loop else 4) if name in COSTLY else 1
    return total


def lower(result: Node, given: Collection[Node]) -> tuple[Program, list[Node]]:
    """The program that writes a number or a vector, and those of the `given` vectors that it reads."""
    writer = _Writer(result, given)
    for each in writer.plan.passes:
        writer.run_pass(each)
    if effort(writer.blocks[0].code) > _MOST_EFFORT:
        raise Untraceable(LONG_LOOP)
    # The first whole number says where the tables of indices start.
    wholes = np.concatenate([[1 + len(writer.wholes)], writer.wholes, *writer.indices.parts]).astype(np.int64)
    tables = wholes.tobytes(), np.concatenate(writer.reals.parts).tobytes()
    return Program(tuple(writer.blocks[0].code), *tables, writer.scratch_rows), writer.plan.given
