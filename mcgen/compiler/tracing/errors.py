"""The refusal to trace a function. The caller then runs it in a slower way."""

import re
from collections.abc import Callable
from contextvars import ContextVar
from typing import NoReturn

from mcgen.compiler.primitives import Numeric

LONG_LOOP = "a Python loop is too long to be unrolled; array operations have no such limit"
SUM_OF_TRUTHS = "the sum of two truth values differs between Python and NumPy"
LARGE_WHOLE = "whole numbers that depend on the data may grow too large here; use reals"
WHOLE_POWER = (
    "a power of whole numbers that depend on the data may be too large, or no whole number; use reals"
)
# In these, numba would differ from Python too, and perhaps too rarely for a trial to show it.
ONLY_IN_PYTHON = SUM_OF_TRUTHS, LARGE_WHOLE, WHOLE_POWER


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
# Whether the function catches errors.
HANDLING: ContextVar[bool] = ContextVar("handling", default=False)


def in_users_words(error: Exception) -> str:
    """The error's text, without the names of the tracer's own functions and classes."""
    text = re.sub(r"[\w.<>]+\(\) (?=got|takes|missing)", "the traced form ", str(error))
    return re.sub(r"\b(Symbol|View|Unknown)\b", "array", text)


def refusal(reason: str) -> Untraceable:
    """An error to raise, which fails the trace even if the function catches it."""
    error = Untraceable(reason)
    REFUSALS.get([]).append(error)
    return error


def may_raise(what: str) -> None:
    """Call this where NumPy raises for some samples. A kernel gives them NaN, and would skip the user's handler."""
    if HANDLING.get():
        raise refusal(f"{what} may raise an error, which the function may catch")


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
