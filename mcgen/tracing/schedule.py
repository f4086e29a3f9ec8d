"""Decide which vectors get a place of their own, and which loops are fused into one pass over a tile."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from mcgen.tracing import graph
from mcgen.tracing.elementwise import COSTLY
from mcgen.tracing.graph import Node


@dataclass(frozen=True, eq=False)
class Task:
    """Compute `node`, or the `piece` of it from `start` on. With a number for `node`, it fills that output."""

    node: Node | int
    piece: Node | None = None
    start: int = 0

    @property
    def operands(self) -> tuple[Node, ...]:
        if self.piece is not None:
            return (self.piece,)
        assert isinstance(self.node, Node)
        return self.node.operands

    @property
    def length(self) -> int | None:
        """Of its loop, if it needs one."""
        over = self.piece or self.node
        assert isinstance(over, Node)
        if self.piece is not None and self.piece.size == 1:
            return None
        if self.piece is None and over.op == "reduce" and not over.shape:
            over = over.operands[0]
        return over.shape[0] if over.shape else None


@dataclass
class Pass:
    length: int | None
    tasks: list[Task] = field(default_factory=list)
    costly: bool = False


@dataclass(frozen=True)
class Schedule:
    """`named` are computed once, by a task, and other nodes where they are used. `stored` outlive their pass."""

    given: list[Node]
    named: set[Node]
    stored: list[Node]
    passes: list[Pass]


def is_given(node: Node) -> bool:
    return node.op in ("input", "stage")


def _is_costly(node: Node | int) -> bool:
    return isinstance(node, Node) and node.op == "apply" and node.detail in COSTLY


def _named(nodes: list[Node], results: Sequence[Node]) -> list[Node]:
    """Every number, and the vectors that would otherwise be computed twice or cannot be computed in place."""
    uses = Counter(results)
    for node in reversed(nodes):
        repeats = node.op == "gather" or (node.op == "view" and node.ndim > 1)
        for operand in set(node.operands):
            uses[operand] += 2 if repeats else uses[node] if node.op == "view" else 1

    def is_named(node: Node) -> bool:
        if is_given(node) or node.op in ("constant", "view") or node.ndim > 1:
            return False
        if node.op == "gather":
            return not node.shape
        return not node.shape or uses[node] > 1 or node.op in ("join", "scan") or _is_costly(node)

    return [node for node in nodes if is_named(node)]


def _reads(task: Task, named: set[Node]) -> set[tuple[Node, bool]]:
    """The named nodes that a task reads, and whether it reads only the element that its loop has reached."""
    direct = task.piece is not None or (isinstance(task.node, Node) and task.node.op != "gather")
    pending, seen = [(operand, direct) for operand in task.operands], set()
    while pending:
        node, in_step = item = pending.pop()
        if item not in seen:
            seen.add(item)
            if node not in named and not is_given(node):
                pending += [(each, in_step and node.op == "apply") for each in node.operands]
    return {(node, in_step) for node, in_step in seen if node in named}


def _tasks(node: Node | int, value: Node) -> list[Task]:
    if isinstance(node, Node) and node.op != "join":
        return [Task(node)]
    return [Task(node, piece, start) for start, piece in graph.pieces(value) if piece.size]


def schedule(results: Sequence[Node]) -> Schedule:
    """Put each task in the last pass that can take it, so that a value is mostly used where it is made."""
    parts = [piece for result in results for _, piece in graph.pieces(result)]
    nodes = graph.in_order(parts, is_given)
    in_order = _named(nodes, parts)
    named = set(in_order)
    tasks = [task for node in in_order for task in _tasks(node, node)]
    tasks += [task for number, result in enumerate(results) for task in _tasks(number, result)]

    passes: list[Pass] = []  # From the last to the first.
    readers: dict[Node | int, list[tuple[int, bool]]] = defaultdict(list)
    stored: dict[Node, None] = {}
    for task in reversed(tasks):
        node, length = task.node, task.length
        if isinstance(node, Node) and not readers[node]:
            continue
        # A reader may share the pass if the value that it wants is ready by then.
        passes_on = task.piece is None and isinstance(node, Node) and (length is None or bool(node.shape))
        lone = passes_on and isinstance(node, Node) and not node.shape
        latest = max((k + (not (lone or (passes_on and in_step))) for k, in_step in readers[node]), default=0)
        costly = length is not None and _is_costly(node)
        fitting = (k for k in range(latest, len(passes)) if passes[k].length == length)
        place = next((k for k in fitting if not (costly and passes[k].costly)), len(passes))
        if place == len(passes):
            passes.append(Pass(length))
        passes[place].tasks.insert(0, task)
        passes[place].costly |= costly
        if isinstance(node, Node) and node.shape and any(k != place for k, _ in readers[node]):
            stored[node] = None
        for source, in_step in _reads(task, named):
            readers[source].append((place, in_step))
    return Schedule([node for node in nodes if is_given(node)], named, list(stored), passes[::-1])
