"""The refusal to trace a function. The caller then runs it in a slower way."""

import re
from collections.abc import Callable
from contextvars import ContextVar
from typing import NoReturn

from mcgen.compiler.primitives import Numeric

LONG_LOOP = "a Python loop is too long to be unrolled; array operations have no such limit"


class Untraceable(Exception):
    """A refusal, with its reason and the place in the user's code that prevented tracing."""

    def __init__(self, reason: str, file: str = "", line: int = 0) -> None:
        super().__init__(reason, file, line)
        self.reason, self.file, self.line = reason, file, line

    def __str__(self) -> str:
        return f"{self.reason} ({self.file}, line {self.line})" if self.file else self.reason


# Those of the trace in progress. A function that caught one has not done what it does on real data.
REFUSALS: ContextVar[list[Untraceable]] = ContextVar("refusals")
# How many more operations it may record. Those of mcgen's own functions have no limit.
ALLOWANCE: ContextVar[int] = ContextVar("allowance", default=2**62)
# If set, a sample that takes a branch which cannot be traced gets NaN.
# A filter such as `x[~np.isnan(x)]` then counts as a branch, taken by a sample from which it removes something.
SKIPPING: ContextVar[bool] = ContextVar("skipping", default=False)


def in_users_words(error: Exception) -> str:
    """The error's text, without the names of the tracer's own functions and classes."""
    text = re.sub(r"[\w.<>]+\(\) (?=got|takes|missing)", "the traced form ", str(error))
    return re.sub(r"\b(Symbol|View|Unknown)\b", "array", text)


def refusal(reason: str) -> Untraceable:
    """An error to raise, which fails the trace even if the function catches it."""
    error = Untraceable(reason)
    REFUSALS.get([]).append(error)
    return error


def refusing(reason: str) -> Callable[..., NoReturn]:
    def method(*_arguments: object, **_options: object) -> NoReturn:
        raise refusal(reason)

    return method


def attempt(
    name: str, function: Callable[..., Numeric], /, *arguments: Numeric, **options: Numeric
) -> Numeric:
    """Record one operation. Any error is a refusal, since the same call may well work on real data."""
    ALLOWANCE.set(left := ALLOWANCE.get() - 1)
    if left < 0:
        raise refusal(LONG_LOOP)
    try:
        return function(*arguments, **options)
    except Untraceable:
        raise
    except Exception as error:
        raise refusal(f"this use of {name} is not traced ({in_users_words(error)})") from error
