"""A user's own distribution: the decorator."""

import functools
import inspect
import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar, overload

from mcgen.base.errors import McgenError, brief, unknown
from mcgen.base.parameters import REQUIRED, Parameter, choice, number, title_of, within
from mcgen.base.sample import COLUMNS
from mcgen.laws.family import GIVEN, POSITIVE, REAL, Family, Range
from mcgen.laws.fingerprint import fingerprint
from mcgen.laws.numerical import Numerical
from mcgen.laws.registry import RELIED_ON, USERS
from mcgen.plugins.signature import refuse_taken

Function = TypeVar("Function", bound=Callable[..., Any])

# These already mean something in an entry of `against`.
_TAKEN = {"distribution", "label", "math"}


def _range(what: str, ends: Any, hint: str = "") -> Range:
    """None stands for no end."""
    try:
        low, high = (
            side * math.inf if end is None else end + 0.0 for end, side in zip(ends, (-1, 1), strict=True)
        )
        if low < high:
            return float(low), float(high)
    except (TypeError, ValueError):
        pass
    raise McgenError(
        f"{what} must be two numbers, the lower first, such as (0, np.inf), not {brief(ends)}{hint}"
    )


def _parameters(name: str, function: Any, bounds: Mapping[str, Range]) -> tuple[Parameter, ...]:
    """The arguments after x. One whose default is no number is the function's own business."""
    found = list(inspect.signature(function).parameters.values())
    if not found or any(p.kind not in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY) for p in found[1:]):
        raise McgenError(f"{name} must take x first, and then only named parameters")
    refuse_taken(name, _TAKEN & {p.name for p in found[1:]})
    parameters = []
    for argument in found[1:]:
        check = within(*bounds[argument.name]) if argument.name in bounds else number
        if argument.default is argument.empty:
            parameters.append(Parameter(argument.name, check, REQUIRED))
        elif isinstance(argument.default, numbers.Real) and not isinstance(argument.default, bool):
            parameters.append(Parameter(argument.name, check, float(argument.default)))
    names = [parameter.name for parameter in parameters]
    if others := bounds.keys() - names:
        raise McgenError(f"the bounds of {name}: {unknown('parameter', min(others), names)}")
    return tuple(parameters)


def _covariates(name: str, function: Callable[..., Any], given: object) -> tuple[str, ...]:
    names = [given] if isinstance(given, str) else given
    if not isinstance(names, list | tuple):
        raise McgenError(f'write covariates like ["z"], not {brief(given)}')
    parameters = [parameter.name for parameter in _parameters(name, function, {})]
    for each in names:
        if each not in parameters:
            raise McgenError(f"the covariates of {name}: {unknown('parameter', each, parameters)}")
        if each in ("time", *COLUMNS):
            raise McgenError(f"{name} cannot have a covariate called {each}, since a sample has that column")
    return tuple(dict.fromkeys(names))


@overload
def distribution(function: Function, /) -> Function: ...
@overload
def distribution(
    *,
    name: str | None = None,
    given: str = ...,
    support: Range = ...,
    bounds: Mapping[str, Range] | None = None,
    covariates: Sequence[str] = (),
) -> Callable[[Function], Function]: ...
def distribution(
    function: Any = None,
    /,
    *,
    name: str | None = None,
    given: str = "survival",
    support: Range = POSITIVE,
    bounds: Mapping[str, Range] | None = None,
    covariates: Sequence[str] = (),
) -> Any:
    """Register a distribution by one function, from which it is drawn, fitted and tested.

    The function takes an array x, then the distribution's parameters. It is checked when the parameters
    are known, and is returned unchanged. The distribution can then be named like a built-in one, as in
    ``against="power_lindley a=2 b=1"``; the function itself also stands for its name.

    Parameters
    ----------
    name
        Its name in configs and lookups; by default, the function's.
    given
        What the function is: "survival", "cdf", "pdf" or "cumulative_hazard".
    support
        The least and the greatest x. Either may be infinite, and neither may depend on a parameter.
    bounds
        The range of a parameter, such as ``{"mu": (-np.inf, np.inf)}``. A fit keeps the others positive.
    covariates
        The arguments that are no parameters to fit, but have a value for each unit, such as a stress. They may
        be any number, unless `bounds` has them.
    """
    if function is None:
        return functools.partial(
            distribution, name=name, given=given, support=support, bounds=bounds, covariates=covariates
        )
    if not callable(function):
        raise McgenError("write @mcgen.distribution, or @mcgen.distribution(name=...), above a function")
    python = getattr(function, "py_func", function)
    title = title_of(python, name, "distribution")
    if title in RELIED_ON:
        raise McgenError(f"{title} is a built-in distribution; choose another name")
    if not isinstance(bounds, Mapping | None):
        raise McgenError(f'write bounds like {{"a": (-1, 1)}}, not {brief(bounds)}')
    ranges = {key: _range(f"the bounds of {key}", ends) for key, ends in (bounds or {}).items()}
    declared = _covariates(title, python, covariates)
    ranges = dict.fromkeys(declared, REAL) | ranges
    moving = (
        ". A law whose end is a parameter can be drawn, with np.where in its function, but has no regular MLE"
    )
    parameters = _parameters(title, python, ranges)
    given, support = choice(*GIVEN)("given", given), _range("support", support, moving)
    free = [each for each in parameters if each.name not in declared]
    shapes = [p for p in free if p.name == "shape"] or [p for p in free if p.default is REQUIRED] or free

    def family() -> Family:
        """With a fingerprint that is taken afresh at each use."""
        identity = fingerprint(python, given, support, sorted(ranges.items()), *declared)
        numerical = Numerical(title, identity, python, given, support)
        return Family(
            title,
            parameters,
            numerical.quantile,
            numerical.tails,
            python,
            given,
            support,
            ranges,
            shape=shapes[0].name if len(shapes) == 1 else "",
            fingerprint=identity,
            users=True,
            covariates=declared,
        )

    USERS[title] = family
    function.distribution = {"distribution": title}
    return function
