"""Decide which vectors get a place of their own, and which loops are fused into one pass over a tile."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from mcgen.compiler.tracing import graph
from mcgen.compiler.tracing.elementwise import COSTLY
from mcgen.compiler.tracing.graph import Node


@dataclass(frozen=True, eq=False)
class Task:
    """Compute a node, which is `target` itself or its piece from `start` on. No target means the output."""

    target: Node | None
    node: Node
    start: int | None = None

    @cached_property
    def length(self) -> int | None:
        """Of its loop, if it needs one."""
        if self.is_total:
            return self.node.operands[0].size
        return None if self.node.size == 1 and (self.is_piece or not self.node.shape) else self.node.size

    @property
    def is_piece(self) -> bool:
        return self.start is not None

    @property
    def is_total(self) -> bool:
        return not self.is_piece and self.node.op == "reduce" and not self.node.shape

    def is_ready(self, in_step: bool) -> bool:
        """Whether a later task of the same pass can read its result."""
        return not self.is_piece and not self.is_total and (in_step or not self.node.shape)


@dataclass
class Pass:
    length: int | None
    tasks: list[Task] = field(default_factory=list)


@dataclass(frozen=True)
class Schedule:
    """The passes over a tile. `given` are read from arrays. `stored` outlive their pass, in scratch memory."""

    given: list[Node]
    stored: list[Node]
    passes: list[Pass]


def _is_costly(node: Node) -> bool:
    return node.op == "apply" and node.detail in COSTLY


def _named(nodes: list[Node], results: Sequence[Node], given: Collection[Node]) -> list[Node]:
    """The nodes that get a task. Any other is computed where it is used.

    They are every number, and the vectors that would be computed twice or cannot be computed in place.
    """
    uses = Counter(results)
    for node in reversed(nodes):
        repeats = node.op == "gather" or (node.op == "view" and node.ndim > 1)
        for operand in set(node.operands):
            uses[operand] += 2 if repeats else uses[node] if node.op == "view" else 1

    def is_named(node: Node) -> bool:
        if node in given or node.op in ("constant", "view") or node.ndim > 1:
            return False
        if node.op == "gather":
            return not node.shape
        return not node.shape or uses[node] > 1 or node.op in ("join", "scan") or _is_costly(node)

    return [node for node in nodes if is_named(node)]


def _reads(task: Task, named: set[Node], given: Collection[Node]) -> set[tuple[Node, bool]]:
    """The named nodes that a task reads, and whether it reads only the element that its loop has reached."""
    operands = [task.node] if task.is_piece else task.node.operands
    pending, seen = [(operand, True) for operand in operands], set()
    while pending:
        node, in_step = item = pending.pop()
        if item not in seen:
            seen.add(item)
            if node not in named and node not in given:
                pending += [(each, in_step and node.op == "apply") for each in node.operands]
    return {(node, in_step) for node, in_step in seen if node in named}


def _tasks(target: Node | None, node: Node) -> list[Task]:
    if target and node.op != "join":
        return [Task(target, node)]
    return [Task(target, piece, start) for start, piece in graph.pieces(node) if piece.size]


def schedule(result: Node, given: Collection[Node]) -> Schedule:
    """Put each task in the last pass that can take it, so that a value is mostly used where it is made."""
    parts = [piece for _, piece in graph.pieces(result)]
    nodes = graph.topological_order(parts, given.__contains__)
    in_order = _named(nodes, parts, given)
    named = set(in_order)
    tasks = [task for node in in_order for task in _tasks(node, node)] + _tasks(None, result)

    passes: list[Pass] = []  # From the last to the first.
    readers: dict[Node | None, list[tuple[int, bool]]] = defaultdict(list)
    stored: dict[Node, None] = {}
    for task in reversed(tasks):
        places = [k if task.is_ready(in_step) else k + 1 for k, in_step in readers[task.target]]
        costly = task.length is not None and not task.is_piece and _is_costly(task.node)
        fitting = (k for k in range(max(places, default=0), len(passes)) if passes[k].length == task.length)
        # In a short loop of its own, the CPU overlaps successive rows.
        place = len(passes) if costly else next(fitting, len(passes))
        if place == len(passes):
            passes.append(Pass(task.length))
        passes[place].tasks.insert(0, task)
        if task.target and task.target.shape and any(k != place for k, _ in readers[task.target]):
            stored[task.target] = None
        for source, in_step in _reads(task, named, given):
            readers[source].append((place, in_step))
    return Schedule([node for node in nodes if node in given], list(stored), passes[::-1])
