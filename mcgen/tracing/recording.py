"""Run a function on symbols, once for each way through its `if`s, and give the graph of its result."""

import contextvars
import traceback
import types
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mcgen.tracing import arranging, elementwise, ordering, reductions  # noqa: F401 (they fill FUNCTIONS)
from mcgen.tracing.errors import REFUSALS, Untraceable, refusal
from mcgen.tracing.graph import Node
from mcgen.tracing.standins import Adapter, is_library
from mcgen.tracing.symbols import DECIDE, Symbol, lift

_MOST_DECISIONS, _MOST_RUNS = 8, 32


def _number(result: Any) -> Node:
    if not isinstance(result, Symbol | int | float | np.generic | np.ndarray) or np.ndim(result):
        raise Untraceable("the function does not return one number")
    return elementwise.convert(lift(result), "f")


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
        result = _number(self.function(*map(Symbol, self.inputs)))
        decisions = list(taken.items())
        for k in reversed(range(len(given), len(decisions))):
            condition = decisions[k][0]
            result = elementwise.where(
                condition, self.result({**dict(decisions[:k]), condition: True}), result
            )
        return result


def located(error: Exception, start: types.CodeType | None) -> Untraceable:
    """Name the innermost line of the user's that led to an error, or else the start of their function."""
    reason = error.reason if isinstance(error, Untraceable) else f"{type(error).__name__}: {error}"
    frames = [
        (frame.f_globals.get("__name__") or "", frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
    ]
    own = [place for module, *place in frames if module.startswith("mcgen.catalogue")]
    users = [place for module, *place in frames if not is_library(module)]
    fallback = [start.co_filename, start.co_firstlineno] if start else ["", 0]
    return Untraceable(reason, *(users or own or [fallback])[-1])


def adapted(function: Callable[..., Any]) -> tuple[Callable[..., Any], types.CodeType | None]:
    """The function with its stand-ins, and where the user's code starts."""
    adapter = Adapter()
    copy = adapter(function)
    return Adapter(cautious=True)(function) if adapter.handles_errors else copy, adapter.first


def record(function: Callable[..., Any], inputs: Sequence[Node]) -> Node:
    def run() -> Node:
        refusals: list[Untraceable] = []
        REFUSALS.set(refusals)
        try:
            with np.errstate(all="ignore"):
                return _Explorer(function, inputs).result({})
        finally:
            if refusals:
                raise refusals[0]

    return contextvars.copy_context().run(run)
