"""Run a function on symbols, once for each way through its `if`s, and give the graph of its result."""

import contextvars
import dis
import functools
import traceback
import types
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.reflection import is_library
from mcgen.compiler.tracing import (  # noqa: F401 (they fill FUNCTIONS)
    array_manipulation,
    elementwise,
    errors,
    formulas,
    graph,
    ordering,
    reductions,
)
from mcgen.compiler.tracing.errors import LONG_LOOP, Untraceable, in_users_words, refusal
from mcgen.compiler.tracing.graph import Node
from mcgen.compiler.tracing.overrides import BLANKS, RANGES, Pair
from mcgen.compiler.tracing.rebinding import Rebinder, Seen
from mcgen.compiler.tracing.symbols import DECIDE, Symbol, lift

_Made = TypeVar("_Made")

# Beyond these, tracing and compiling would take seconds.
_MOST_DECISIONS, _MOST_RUNS, _MOST_OPERATIONS = 12, 32, 3000
_MANY_DECISIONS = (
    "too many decisions depend on the data, as in a loop that runs until it converges; in list.sort(), "
    "which np.sort replaces; or in an `if` for each value, which np.where replaces"
)


def _is_deliberate(error: Exception) -> bool:
    """Whether a `raise` or an `assert` of the user's own is its origin."""
    last = error.__traceback__
    while last and last.tb_next:
        last = last.tb_next
    if not last or is_library(last.tb_frame.f_globals.get("__name__")) or error.__context__:
        return False
    return dis.opname[last.tb_frame.f_code.co_code[last.tb_lasti]] == "RAISE_VARARGS"


def _reason(error: Exception) -> str:
    if isinstance(error, Untraceable):
        return error.reason
    return f"{type(error).__name__}: {in_users_words(error)}"


def _raise_if(kind: type[Exception], arguments: tuple[Numeric, ...], reached: Floats, out: Floats) -> None:
    if reached.any():
        raise kind(*arguments)
    out[...] = 0.0


def _guard(error: Exception, decisions: dict[Node, bool]) -> Node:
    """A stage that raises the error, if a sample makes these decisions."""
    conditions = (each if way else graph.apply("logical_not", "b", each) for each, way in decisions.items())
    reached = functools.reduce(functools.partial(graph.apply, "logical_and", "b"), conditions)
    return graph.reshape(graph.stage(_raise_if, (type(error), error.args), 1, [reached]), ())


def _explored(function: Callable[..., Numeric], inputs: Sequence[Node]) -> Node:
    """Run a function along each way through its `if`s. A kernel computes all, and each sample takes its own."""
    refusals, skipped, runs, returns = list[Untraceable](), list[Exception](), 0, 0

    def result_given(given: dict[Node, bool]) -> Node:
        nonlocal runs, returns
        taken, runs = dict(given), runs + 1

        def decide(condition: Node) -> bool:
            if condition not in taken and (len(taken) >= _MOST_DECISIONS or runs >= _MOST_RUNS):
                raise refusal(_MANY_DECISIONS)
            return taken.setdefault(condition, False)

        DECIDE.set(decide)
        try:
            result, returns = elementwise.convert(lift(function(*map(Symbol, inputs))), "f"), returns + 1
        except Exception as error:
            if taken and _is_deliberate(error):
                result = _guard(error, taken)
            elif taken and errors.SKIPPING.get() and _reason(error) not in (LONG_LOOP, _MANY_DECISIONS):
                skipped.append([*refusals, error][0])
                refusals.clear()
                result = graph.constant(np.nan)
            else:
                raise
        decisions = list(taken.items())
        for k, (condition, _) in reversed(list(enumerate(decisions))[len(given) :]):
            result = elementwise.where(
                condition, result_given({**dict(decisions[:k]), condition: True}), result
            )
        return result

    errors.REFUSALS.set(refusals)
    errors.ALLOWANCE.set(_MOST_OPERATIONS)
    try:
        with np.errstate(all="ignore"):
            result = result_given({})
        if skipped and not returns:
            raise skipped[-1]
        return graph.flat(result) if result.ndim else result
    finally:
        if refusals:
            raise refusals[0]


def _graph(function: Callable[..., Numeric], inputs: Sequence[Node], seen: Seen) -> Node:
    """Plain arrays stay plain if they can, since NumPy then works on them once and for all."""

    def once(more: list[Pair]) -> Node:
        context = contextvars.copy_context()
        context.run(errors.HANDLING.set, seen.handles_errors)
        return context.run(_explored, Rebinder(more, seen)(function), inputs)

    def repeatably(more: list[Pair]) -> Node:
        handled, result = seen.handles_errors, once(more)
        if seen.handles_errors != handled:  # That shows only as it runs, and changes its overrides.
            return repeatably(more)
        if seen.first and result != once(more):
            raise Untraceable("it does something else at each call, as when it draws random numbers")
        return result

    try:
        return repeatably([])
    except Untraceable as error:
        failure = error
    for more, pairs in (BLANKS, BLANKS), (RANGES, BLANKS + RANGES):
        try:
            if failure.reason != LONG_LOOP and any(make.__name__ in seen.names for make, _ in more):
                return repeatably(pairs)
        except Exception as error:  # With ranges as symbols, code that was fine may be what fails.
            failure = error if more is BLANKS and isinstance(error, Untraceable) else failure
    raise failure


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


def _located(error: Exception, start: types.CodeType | None) -> Untraceable:
    """Name the innermost line of the user's that led to an error, or else the start of their function."""
    file, line, callee = (start.co_filename, start.co_firstlineno, "") if start else ("", 0, "")
    steps = list(traceback.walk_tb(error.__traceback__))
    for k, (frame, at) in enumerate(steps):
        module = frame.f_globals.get("__name__") or ""
        if not is_library(module) or module.startswith("mcgen.procedures.catalogue"):
            file, line = frame.f_code.co_filename, at
            callee = _library_function(steps[k + 1][0], frame.f_code.co_names) if steps[k + 1 :] else ""
    return Untraceable(f"{callee} is not traced" if callee else _reason(error), file, line)


def recorded(function: Callable[..., Numeric], inputs: Sequence[Node], use: Callable[[Node], _Made]) -> _Made:
    """What `use` makes of the number or the vector that a function returns. Any error becomes a located refusal.

    A refusal is kept, and sent to workers. So it is raised without its cause, which may hold symbols:
    they cannot be pickled, and dask pickles an error with all its causes.
    """
    seen = Seen()
    try:
        return use(_graph(function, inputs, seen))
    except Exception as error:
        located = _located(error, seen.first)
    raise located
