"""The refusal to trace a function. The caller then runs it in a slower way."""

from contextvars import ContextVar

LONG_LOOP = "a Python loop is too long to be unrolled; array operations have no such limit"


class Untraceable(Exception):
    """`file` and `line` name the place in the user's code that prevented tracing."""

    def __init__(self, reason: str, file: str = "", line: int = 0) -> None:
        super().__init__(reason, file, line)
        self.reason, self.file, self.line = reason, file, line

    def __str__(self) -> str:
        return f"{self.reason} ({self.file}, line {self.line})" if self.file else self.reason


# Those of the trace in progress. A function that caught one has not done what it does on real data.
REFUSALS: ContextVar[list[Untraceable]] = ContextVar("refusals")


def refusal(reason: str) -> Untraceable:
    """An error to raise, which fails the trace even if the function catches it."""
    error = Untraceable(reason)
    REFUSALS.get([]).append(error)
    return error
