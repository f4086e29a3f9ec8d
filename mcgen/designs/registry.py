"""All designs by name, and the decorator that adds one which is written as a function."""

import inspect
import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar, overload

from mcgen.base import parameters as checks
from mcgen.base.errors import McgenError, brief
from mcgen.base.parameters import MOST_N, REQUIRED, Parameter
from mcgen.base.sample import Sample
from mcgen.designs import settings
from mcgen.designs.design import COMPLETE, Design
from mcgen.designs.schemes import Inspections, Random, Stopped, TypeTwo
from mcgen.designs.written import Written
from mcgen.laws.registry import USERS

Function = TypeVar("Function", bound=Callable[..., Sample])


class Entry(NamedTuple):
    """`make` takes the checked settings. By `columns`, lists say which procedures take the design."""

    make: Callable[..., Design]
    parameters: tuple[Parameter, ...]
    columns: tuple[str, ...] = Design.columns


_LIMIT = Parameter("time", checks.number, None), Parameter("share", checks.probability, None)
_FAILURES = Parameter("failures", checks.whole(1, MOST_N))
_TIMES = Parameter("times", checks.choice("exponential", "uniform"), "exponential")
_INSPECTED = Parameter("times", settings.inspection_times, listed=True)

DESIGNS = {
    "type1": Entry(Stopped, _LIMIT),
    "type2": Entry(TypeTwo, (_FAILURES,)),
    "hybrid": Entry(Stopped, (_FAILURES, *_LIMIT)),
    "random": Entry(Random, (Parameter("share", checks.probability), _TIMES)),
    "inspections": Entry(Inspections, (_INSPECTED,), Inspections.columns),
}
# Procedures and shipped tables mean the built-in designs by these names, so a user's may not take one.
_RELIED_ON = {COMPLETE.name, "progressive", *DESIGNS}


def _parameters(name: str, function: Callable[..., Sample], kind: type[Written]) -> tuple[Parameter, ...]:
    """An argument whose default cannot be written as a setting, such as a function, just keeps that."""
    arguments, found = [*inspect.signature(function).parameters.values()], []
    if len(arguments) < 3 or any(each.kind != each.POSITIONAL_OR_KEYWORD for each in arguments[:3]):
        raise McgenError(f"a design takes (rng, law, n), and then its settings; {name} does not")
    for each in arguments[3:]:
        default = REQUIRED if each.default is each.empty else each.default
        try:
            if default is not REQUIRED and default is not None:
                default = settings.like(None)(each.name, default)
        except ValueError:
            continue
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            check = kind.checks.get(each.name) or settings.like(default)
            found.append(Parameter(each.name, check, default, listed=isinstance(default, tuple)))
    return tuple(found)


def _built_in(name: str, function: Callable[..., Sample], kind: type[Written], /, **values: object) -> Design:
    """Its label leaves the defaults out."""
    usual = {each.name: each.default for each in DESIGNS[name].parameters}
    return kind.of(name, {key: value for key, value in values.items() if value != usual[key]}, function)


def _users(name: str, function: Callable[..., Sample], /, **values: object) -> Design:
    """The function reads globals that may be bound or changed later, so its fingerprint is taken at each use."""
    from mcgen.laws.fingerprint import fingerprint

    return Written.of(name, values, function, fingerprint(function, laws=USERS))


@overload
def design(function: Function, /, *, name: str | None = ...) -> Function: ...
@overload
def design(*, name: str | None = ..., _kind: type[Written] = ...) -> Callable[[Function], Function]: ...
def design(
    function: Callable[..., Sample] | None = None,
    /,
    *,
    name: str | None = None,
    _kind: type[Written] = Written,
) -> object:
    """Register the way in which an experiment is run, as a NumPy function of one replication.

    The function takes `(rng, law, n)` and then its settings, and returns a `Sample`, always with the same number
    of rows. `rng` has the methods of NumPy's generator. `law` has `draw(rng, size)`, `cdf`, `sf`, `logsf`,
    `quantile`, `at_hazard` (the time at a cumulative hazard) and `given(z=column)`.

    It is returned unchanged. The design can then be named like a built-in one, as in ``design="inspected_once at=1"``.

    Parameters
    ----------
    name
        Its name in configs and lookups; by default, the function's.
    """
    if function is None:
        return partial(design, name=name, _kind=_kind)
    if not callable(function):
        raise McgenError("write @mcgen.design, or @mcgen.design(name=...), above a function")
    title = name or getattr(function, "__name__", "")
    if not isinstance(title, str) or not re.fullmatch(r"[^\W\d]\w*", title):
        raise McgenError(f"{brief(title)} cannot name a design; give name= with letters, digits and _")
    if title in _RELIED_ON and _kind is Written:
        raise McgenError(f"{title} is a built-in design; choose another name")
    make = (
        partial(_users, title, function) if _kind is Written else partial(_built_in, title, function, _kind)
    )
    DESIGNS[title] = Entry(make, _parameters(title, function, _kind), _kind.usual_columns)
    vars(function)["design_name"] = title
    return function
