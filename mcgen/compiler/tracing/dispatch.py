"""Which function stands in for each of NumPy's, and how a call of one becomes a result or a refusal."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import NoReturn, TypeVar

from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing.errors import LONG_LOOP, Untraceable, in_users_words, refusal

Function = TypeVar("Function", bound=Callable[..., Numeric])

# By NumPy's function, or by the name of a ufunc's method. The modules of functions fill it.
FUNCTIONS: dict[Numeric, Callable[..., Numeric]] = {}
# How many more operations it may record.
ALLOWANCE: ContextVar[int] = ContextVar("allowance", default=0)


def implements(*originals: Numeric) -> Callable[[Function], Function]:
    def register(function: Function) -> Function:
        FUNCTIONS.update(dict.fromkeys(originals, function))
        return function

    return register


def attempt(
    name: str, function: Callable[..., Numeric], /, *arguments: Numeric, **options: Numeric
) -> Numeric:
    """Any error is a refusal, since the same call may well work on real data."""
    ALLOWANCE.set(left := ALLOWANCE.get() - 1)
    if left < 0:
        raise refusal(LONG_LOOP)
    try:
        return function(*arguments, **options)
    except Untraceable:
        raise
    except Exception as error:
        raise refusal(f"this use of {name} is not traced ({in_users_words(error)})") from error


def refusing(reason: str) -> Callable[..., NoReturn]:
    def method(*_arguments: object, **_options: object) -> NoReturn:
        raise refusal(reason)

    return method
