"""Run a function on symbols, once for each way through its `if`s, and give the graph of its result."""

import contextvars
import dis
import functools
import types
from collections.abc import Callable, Sequence

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.reflection import is_library
from mcgen.compiler.tracing import array_manipulation, elementwise, graph, ordering, reductions  # noqa: F401 (they fill FUNCTIONS)
from mcgen.compiler.tracing.dispatch import ALLOWANCE
from mcgen.compiler.tracing.errors import (
    LONG_LOOP,
    MANY_DECISIONS,
    REFUSALS,
    SKIPPING,
    Untraceable,
    in_users_words,
    refusal,
)
from mcgen.compiler.tracing.graph import Node
from mcgen.compiler.tracing.overrides import ALWAYS, BLANKS, RANGES, UNRAISING, Pair
from mcgen.compiler.tracing.rebinding import Rebinder
from mcgen.compiler.tracing.symbols import DECIDE, Symbol, lift

# Beyond these, tracing and compiling would take seconds.
_MOST_DECISIONS, _MOST_RUNS, _MOST_OPERATIONS = 12, 32, 3000

# Makes a node of what a function returns.
AsNode = Callable[[object], Node]


def _number(result: object) -> Node:
    if not isinstance(result, Symbol | int | float | np.generic | np.ndarray) or np.ndim(result):
        raise Untraceable("the function does not return one number")
    return elementwise.convert(lift(result), "f")


def as_vector(result: object) -> Node:
    """Of an array, or of a list of numbers."""
    return elementwise.convert(graph.flat(lift(result)), "f")


def _is_deliberate(error: Exception) -> bool:
    """Whether a `raise` or an `assert` of the user's own is its origin."""
    last = error.__traceback__
    while last and last.tb_next:
        last = last.tb_next
    if not last or is_library(last.tb_frame.f_globals.get("__name__")) or error.__context__:
        return False
    return dis.opname[last.tb_frame.f_code.co_code[last.tb_lasti]] == "RAISE_VARARGS"


def _reason(error: Exception) -> str:
    return (
        error.reason if isinstance(error, Untraceable) else f"{type(error).__name__}: {in_users_words(error)}"
    )


def _library_function(frame: types.FrameType, called: Sequence[str]) -> str:
    """The public name of what runs in a frame, or is wrapped by it, if that is one of the names `called`."""
    running = frame.f_globals.get("__name__", ""), frame.f_code.co_qualname
    if not is_library(running[0]) or running[0].startswith(("mcgen", "numpy")):
        return ""
    wrapped = [each for each in frame.f_locals.values() if isinstance(each, types.FunctionType)]
    for module, name in running, *((each.__module__, each.__qualname__) for each in wrapped):
        if name.rpartition(".")[2] in called:
            return f"{module.partition('._')[0]}.{name.replace('_gen.', '.')}"
    return ""


def _raise_if(kind: type[Exception], arguments: tuple[Numeric, ...], reached: Floats, out: Floats) -> None:
    if reached.any():
        raise kind(*arguments)
    out[...] = 0.0


def _guard(error: Exception, decisions: dict[Node, bool]) -> Node:
    """A stage that raises the error, if a sample makes these decisions."""
    conditions = (each if way else graph.apply("logical_not", "b", each) for each, way in decisions.items())
    reached = functools.reduce(functools.partial(graph.apply, "logical_and", "b"), conditions)
    return graph.reshape(graph.stage(_raise_if, (type(error), error.args), 1, [reached]), ())


class _Explorer:
    """Runs a function along each way through its `if`s. A kernel computes all, and each sample takes its own."""

    def __init__(self, function: Callable[..., Numeric], inputs: Sequence[Node], as_node: AsNode) -> None:
        self.function, self.inputs, self.as_node, self.runs = function, inputs, as_node, 0
        self.has_returned = False
        self.skipped: list[Exception] = []

    def result(self, given: dict[Node, bool]) -> Node:
        """For the samples that meet the given conditions."""
        taken = dict(given)

        def decide(condition: Node) -> bool:
            if condition not in taken and (len(taken) >= _MOST_DECISIONS or self.runs >= _MOST_RUNS):
                raise refusal(MANY_DECISIONS)
            return taken.setdefault(condition, False)

        self.runs += 1
        DECIDE.set(decide)
        try:
            result = self.as_node(self.function(*map(Symbol, self.inputs)))
            self.has_returned = True
        except Exception as error:
            if taken and _is_deliberate(error):
                result = _guard(error, taken)
            elif taken and SKIPPING.get() and _reason(error) not in (LONG_LOOP, MANY_DECISIONS):
                self.skipped.append([*REFUSALS.get(), error][0])
                REFUSALS.get().clear()
                result = graph.constant(np.nan)
            else:
                raise
        decisions = list(taken.items())
        for k in reversed(range(len(given), len(decisions))):
            condition = decisions[k][0]
            result = elementwise.where(
                condition, self.result({**dict(decisions[:k]), condition: True}), result
            )
        return result


def _record(function: Callable[..., Numeric], inputs: Sequence[Node], as_node: AsNode) -> Node:
    refusals: list[Untraceable] = []
    REFUSALS.set(refusals)
    ALLOWANCE.set(_MOST_OPERATIONS)
    try:
        with np.errstate(all="ignore"):
            result = (explorer := _Explorer(function, inputs, as_node)).result({})
        if explorer.skipped and not explorer.has_returned:
            raise explorer.skipped[-1]
        return result
    finally:
        if refusals:
            raise refusals[0]


class Recording:
    """Traces one function, and remembers enough of its code to say where that failed."""

    def __init__(self, function: Callable[..., Numeric], as_node: AsNode = _number) -> None:
        self.function, self._as_node = function, as_node
        self.start: types.CodeType | None = None
        self._names: set[str] = set()
        self._handles_errors = False

    def _once(self, more: list[Pair], inputs: Sequence[Node]) -> Node:
        """Whether the function handles errors shows only as it runs, and it must then run again."""
        rebinder = Rebinder(ALWAYS + ([] if self._handles_errors else UNRAISING) + more)
        try:
            result = contextvars.copy_context().run(_record, rebinder(self.function), inputs, self._as_node)
        finally:
            self.start, self._names = rebinder.first, self._names | rebinder.names
        if rebinder.handles_errors and not self._handles_errors:
            self._handles_errors = True
            return self._once(more, inputs)
        return result

    def _with(self, more: list[Pair], inputs: Sequence[Node]) -> Node:
        result = self._once(more, inputs)
        if self.start and result != self._once(more, inputs):
            raise Untraceable("it does something else at each call, as when it draws random numbers")
        return result

    def result(self, inputs: Sequence[Node]) -> Node:
        """Plain arrays stay plain if they can, since NumPy then works on them once and for all."""
        try:
            return self._with([], inputs)
        except Untraceable as error:
            failure = error
        for more, pairs in (BLANKS, BLANKS), (RANGES, BLANKS + RANGES):
            try:
                if _reason(failure) != LONG_LOOP and any(
                    getattr(make, "__name__", "") in self._names for make, _ in more
                ):
                    return self._with(pairs, inputs)
            except Exception as error:  # With ranges as symbols, code that was fine may be what fails.
                failure = error if more is BLANKS and isinstance(error, Untraceable) else failure
        raise failure

    def located(self, error: Exception) -> Untraceable:
        """Name the innermost line of the user's that led to an error, or else the start of their function."""
        reason, callee, by_call = _reason(error), "", False
        file, line = (self.start.co_filename, self.start.co_firstlineno) if self.start else ("", 0)
        step = error.__traceback__
        while step:
            code, module = step.tb_frame.f_code, step.tb_frame.f_globals.get("__name__") or ""
            if not is_library(module) or module.startswith("mcgen.procedures.catalogue"):
                file, line = code.co_filename, step.tb_lineno
                by_call = "CALL" in dis.opname[code.co_code[step.tb_lasti]]
                callee = _library_function(step.tb_next.tb_frame, code.co_names) if step.tb_next else ""
            step = step.tb_next
        if callee:
            reason = f"{callee} is not traced"
        elif reason == MANY_DECISIONS and by_call:
            reason = (
                "a call such as list.sort() compares values pair by pair; sorted() and np.sort are traced"
            )
        elif reason == MANY_DECISIONS:
            reason += ", as in a loop that runs until it converges, or an `if` for each value, which np.where replaces"
        return Untraceable(reason, file, line)
