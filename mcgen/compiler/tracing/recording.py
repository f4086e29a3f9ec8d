"""Run a function on symbols, once for each way through its `if`s, and give the graph of its result."""

import contextvars
import dis
import functools
import traceback
import types
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mcgen.arrays import Floats
from mcgen.compiler.tracing import array_manipulation, elementwise, graph, ordering, reductions  # noqa: F401 (they fill FUNCTIONS)
from mcgen.compiler.tracing.errors import LONG_LOOP, REFUSALS, Untraceable, refusal
from mcgen.compiler.tracing.graph import Node
from mcgen.compiler.tracing.overrides import ALWAYS, BLANKS, RANGES, UNRAISING
from mcgen.compiler.tracing.rebinding import Adapter, is_library
from mcgen.compiler.tracing.symbols import ALLOWANCE, DECIDE, Symbol, lift

# Beyond these, tracing and compiling would take seconds.
_MOST_DECISIONS, _MOST_RUNS, _MOST_OPERATIONS = 12, 32, 3000


def _number(result: Any) -> Node:
    if not isinstance(result, Symbol | int | float | np.generic | np.ndarray) or np.ndim(result):
        raise Untraceable("the function does not return one number")
    return elementwise.convert(lift(result), "f")


def _is_deliberate(error: Exception) -> bool:
    """Whether a `raise` or an `assert` of the user's own is its origin."""
    last = error.__traceback__
    while last and last.tb_next:
        last = last.tb_next
    if not last or is_library(last.tb_frame.f_globals.get("__name__")) or error.__context__:
        return False
    return dis.opname[last.tb_frame.f_code.co_code[last.tb_lasti]] == "RAISE_VARARGS"


def _raise_if(kind: type[Exception], arguments: tuple[Any, ...], reached: Floats, out: Floats) -> None:
    if reached.any():
        raise kind(*arguments)
    out[...] = 0.0


def _guard(error: Exception, decisions: dict[Node, bool]) -> Node:
    """A stage that raises the error, if a sample makes these decisions."""
    conditions = (each if way else graph.apply("logical_not", "b", each) for each, way in decisions.items())
    reached = functools.reduce(functools.partial(graph.apply, "logical_and", "b"), conditions)
    return graph.reshape(graph.stage(_raise_if, (type(error), error.args), 1, [reached]), ())


class _Explorer:
    """A kernel computes both sides of every `if`, and each sample takes the result of its own side."""

    def __init__(self, function: Callable[..., Any], inputs: Sequence[Node]) -> None:
        self.function, self.inputs, self.runs = function, inputs, 0

    def result(self, given: dict[Node, bool]) -> Node:
        """For the samples that meet the given conditions."""
        taken = dict(given)

        def decide(condition: Node) -> bool:
            if condition not in taken and (len(taken) >= _MOST_DECISIONS or self.runs >= _MOST_RUNS):
                raise refusal("too many decisions depend on the data; np.where makes them all at once")
            return taken.setdefault(condition, False)

        self.runs += 1
        DECIDE.set(decide)
        try:
            result = _number(self.function(*map(Symbol, self.inputs)))
        except Exception as error:
            if not taken or not _is_deliberate(error):
                raise
            result = _guard(error, taken)
        decisions = list(taken.items())
        for k in reversed(range(len(given), len(decisions))):
            condition = decisions[k][0]
            result = elementwise.where(
                condition, self.result({**dict(decisions[:k]), condition: True}), result
            )
        return result


def _record(function: Callable[..., Any], inputs: Sequence[Node]) -> Node:
    refusals: list[Untraceable] = []
    REFUSALS.set(refusals)
    ALLOWANCE.set(_MOST_OPERATIONS)
    try:
        with np.errstate(all="ignore"):
            return _Explorer(function, inputs).result({})
    finally:
        if refusals:
            raise refusals[0]


class Recording:
    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.start: types.CodeType | None = None

    def _with(self, pairs: list[tuple[Any, Any]], inputs: Sequence[Node]) -> Node:
        copy = Adapter(pairs)(self.function)
        result = contextvars.copy_context().run(_record, copy, inputs)
        if self.start and result != contextvars.copy_context().run(_record, copy, inputs):
            raise Untraceable("it does something else at each call, as when it draws random numbers")
        return result

    def result(self, inputs: Sequence[Node]) -> Node:
        """Plain arrays stay plain if they can, since NumPy then works on them once and for all."""
        survey = Adapter([])
        survey(self.function)
        self.start = survey.first
        pairs = ALWAYS if survey.handles_errors else ALWAYS + UNRAISING
        try:
            return self._with(pairs, inputs)
        except Untraceable as error:
            failure = error
        for more in BLANKS, RANGES:
            pairs = pairs + more
            try:
                if failure.reason != LONG_LOOP and any(make.__name__ in survey.names for make, _ in more):
                    return self._with(pairs, inputs)
            except Exception as error:  # With ranges as symbols, code that was fine may be what fails.
                failure = error if more is BLANKS and isinstance(error, Untraceable) else failure
        raise failure

    def located(self, error: Exception) -> Untraceable:
        """Name the innermost line of the user's that led to an error, or else the start of their function."""
        reason = error.reason if isinstance(error, Untraceable) else f"{type(error).__name__}: {error}"
        file, line = (self.start.co_filename, self.start.co_firstlineno) if self.start else ("", 0)
        for frame, number in traceback.walk_tb(error.__traceback__):
            module = frame.f_globals.get("__name__") or ""
            if not is_library(module) or module.startswith("mcgen.catalogue"):
                file, line = frame.f_code.co_filename, number
        return Untraceable(reason, file, line)
