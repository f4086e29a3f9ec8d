"""A user's own distribution: the decorator."""

import functools
import inspect
import numbers
import re
from collections.abc import Callable
from typing import Any, TypeVar, overload

from mcgen.errors import McgenError, brief
from mcgen.families.registry import FAMILIES, USERS, YIELDING, Family
from mcgen.families.users import Survival
from mcgen.parameters import REQUIRED, Parameter, number
from mcgen.plugins.fingerprint import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

# These already mean something in an entry of `against`.
_TAKEN = ("distribution", "label", "math")


def _parameters(name: str, function: Callable[..., Any]) -> tuple[Parameter, ...]:
    """The arguments after x. One whose default is no number is the function's own business."""
    found = list(inspect.signature(function).parameters.values())
    if not found or any(p.kind not in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY) for p in found[1:]):
        raise McgenError(f"{name} must take x first, and then only named parameters")
    parameters = []
    for argument in found[1:]:
        if argument.name in _TAKEN:
            raise McgenError(
                f"{name} cannot have a parameter called {argument.name}, since mcgen uses that name"
            )
        if argument.default is argument.empty:
            parameters.append(Parameter(argument.name, number, REQUIRED))
        elif isinstance(argument.default, numbers.Real) and not isinstance(argument.default, bool):
            parameters.append(Parameter(argument.name, number, float(argument.default)))
    return tuple(parameters)


def _family(name: str, function: Callable[..., Any], parameters: tuple[Parameter, ...]) -> Family:
    survival = Survival(name, fingerprint(function), function)
    names = [parameter.name for parameter in parameters]
    required = [parameter.name for parameter in parameters if parameter.default is REQUIRED]
    shapes = ["shape"] if "shape" in names else required or names
    return Family(
        name,
        parameters,
        survival.quantile,
        survival.tails,
        function,
        shape=shapes[0] if len(shapes) == 1 else "",
        fingerprint=survival.fingerprint,
        users=True,
    )


@overload
def distribution(function: Function, /, *, name: str | None = None) -> Function: ...
@overload
def distribution(*, name: str | None = None) -> Callable[[Function], Function]: ...
def distribution(function: Any = None, /, *, name: str | None = None) -> Any:
    """Register a distribution on x > 0 by its survival function. The function is returned unchanged.

    The function takes an array x, then the distribution's parameters, and returns the probability of
    exceeding each x. It is checked when the parameters are known. The distribution can then be named like
    a built-in one, as in ``against="lindley theta=2"``; the function itself also stands for its name.

    Parameters
    ----------
    name
        Its name in configs and lookups; by default, the function's.
    """
    if function is None:
        return functools.partial(distribution, name=name)
    if not callable(function):
        raise McgenError("write @mcgen.distribution, or @mcgen.distribution(name=...), above a function")
    python = getattr(function, "py_func", function)
    title = name or getattr(python, "__name__", "")
    if not isinstance(title, str) or not re.fullmatch(r"[^\W\d]\w*", title):
        raise McgenError(f"{brief(title)} cannot name a distribution; give name= with letters, digits and _")
    if title in FAMILIES and title not in YIELDING:
        raise McgenError(f"{title} is a built-in distribution; choose another name")
    USERS[title] = functools.partial(_family, title, python, _parameters(title, python))
    function.distribution = {"distribution": title}
    return function
