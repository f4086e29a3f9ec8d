"""All designs by name, and the decorator that adds one which is written as a function."""

import contextlib
import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar, cast, overload

import numpy as np

from mcgen.base import parameters as checks
from mcgen.base.errors import McgenError
from mcgen.base.parameters import MOST_N, REQUIRED, Check, Parameter
from mcgen.base.sample import Sample
from mcgen.designs.design import COMPLETE, Design, spelled
from mcgen.designs.schemes import Inspections, Random, Stopped, TypeTwo
from mcgen.designs.settings import inspection_times, removals, users_setting, whole_floats
from mcgen.designs.written import Written
from mcgen.laws.registry import USERS

Function = TypeVar("Function", bound=Callable[..., Sample])


class Entry(NamedTuple):
    """`make` takes the checked settings. By `columns`, lists say which procedures take the design."""

    make: Callable[..., Design]
    parameters: tuple[Parameter, ...]
    columns: tuple[str, ...] = Design.columns


# For the settings of the built-in designs that are functions.
_CHECKS: dict[str, Check] = {"removals": removals, "time": checks.number, "size": checks.whole(1, 100)}
_CHECKS["group"] = _CHECKS["k"] = checks.whole(1, 10**6)
_LIMIT = Parameter("time", checks.number, None), Parameter("share", checks.probability, None)
_FAILURES = Parameter("failures", checks.whole(1, MOST_N))
_TIMES = Parameter("times", checks.choice("exponential", "uniform"), "exponential")
_INSPECTED = Parameter("times", inspection_times, listed=True)

DESIGNS = {
    "type1": Entry(Stopped, _LIMIT),
    "type2": Entry(TypeTwo, (_FAILURES,)),
    "hybrid": Entry(Stopped, (_FAILURES, *_LIMIT)),
    "random": Entry(Random, (Parameter("share", checks.probability), _TIMES)),
    "inspections": Entry(Inspections, (_INSPECTED,), Inspections.columns),
}
# Procedures and shipped tables mean the built-in designs by these names, so a user's may not take one.
_RELIED_ON = {COMPLETE.name, "progressive", *DESIGNS}


def _parameters(
    title: str, function: Callable[..., Sample], known: dict[str, Check]
) -> tuple[Parameter, ...]:
    """An argument whose default cannot be written as a setting, such as a function, just keeps that."""
    arguments, found = [*inspect.signature(function).parameters.values()], []
    if len(arguments) < 3 or any(each.kind != each.POSITIONAL_OR_KEYWORD for each in arguments[:3]):
        raise McgenError(f"a design takes (rng, law, n), and then its settings; {title} does not")
    for each in arguments[3:]:
        default = REQUIRED if each.default is each.empty else each.default
        with contextlib.suppress(ValueError):
            if default is not REQUIRED and default is not None:
                default = users_setting(tuple(default) if np.ndim(default) else None, each.name, default)
            if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
                check = known.get(each.name) or partial(users_setting, default)
                found.append(Parameter(each.name, check, default, listed=isinstance(default, tuple)))
    return tuple(found)


def _made(kind: type[Written], title: str, function: Callable[..., Sample], /, **values: Any) -> Design:
    """A built-in design leaves its defaults out. A user's may read globals that change, so each use hashes it."""
    usual = {each.name: each.default for each in DESIGNS[title].parameters}
    if kind is not Written:
        return kind.of(title, {key: value for key, value in values.items() if value != usual[key]}, function)
    from mcgen.laws.fingerprint import fingerprint

    # A label is read again, so there 1.0 must stay a float.
    reals = {key: ",".join(map(str, np.ravel(values[key]))) for key in whole_floats(values, usual)}
    made = cast(Written, Written.of(title, values, function, fingerprint(function, *reals, laws=USERS)))
    return replace(made, name=spelled(title, values | reals))


@overload
def design(function: Function, /, *, name: str | None = ...) -> Function: ...
@overload
def design(*, name: str | None = ..., _kind: type[Written] = ...) -> Callable[[Function], Function]: ...
def design(
    function: Function | None = None, /, *, name: str | None = None, _kind: type[Written] = Written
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
    title = checks.title_of(function, name, "design")
    if title in _RELIED_ON and _kind is Written:
        raise McgenError(f"{title} is a built-in design; choose another name")
    parameters = _parameters(title, function, {} if _kind is Written else _CHECKS)
    DESIGNS[title] = Entry(partial(_made, _kind, title, function), parameters, _kind.usual_columns)
    vars(function)["design_name"] = title
    return function
