"""Look into a user's functions and objects, and tell them from a library's."""

import abc
import contextlib
import functools
import inspect
import sys
import types
import typing
from collections.abc import Callable, Iterator

# These run as they are. Any other package counts as the user's code, since it may hold the statistic.
LIBRARIES = frozenset({
    *("mcgen", "numpy", "scipy", "numba", "pandas", "polars", "xarray", "mpmath", "sympy", "h5py", "joblib"),
    *sys.stdlib_module_names,
})  # fmt: skip
# A class with any other library's base, such as an exception or a named tuple, is left as it is.
EMPTY_BASES = object, abc.ABC, typing.Generic, typing.Protocol


def is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in LIBRARIES


def codes(code: types.CodeType) -> Iterator[types.CodeType]:
    """A function's code, and that of the functions and comprehensions inside it."""
    yield code
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield from codes(inner)


def global_names(function: types.FunctionType) -> list[str]:
    """Those that it may read, with the names of attributes."""
    return sorted({name for code in codes(function.__code__) for name in code.co_names})


def attributes(item: object) -> dict[str, object]:
    """An object's own, from its dict and its slots."""
    found = dict(getattr(item, "__dict__", None) or {})
    for kind in type(item).__mro__:
        for name, slot in vars(kind).items():
            if "__slots__" in vars(kind) and isinstance(slot, types.MemberDescriptorType):
                with contextlib.suppress(AttributeError):  # It is not set.
                    found[name] = slot.__get__(item)
    return found


def is_plain_class(kind: type) -> bool:
    """Whether it is made of the user's code alone."""
    own = [each for each in kind.__mro__ if each not in EMPTY_BASES]
    if not own or any(is_library(str(each.__module__)) for each in own):
        return False
    compiled = types.GetSetDescriptorType, types.MethodDescriptorType, types.WrapperDescriptorType
    return not any(
        isinstance(member, compiled)
        and member.__objclass__ is each
        and name not in ("__dict__", "__weakref__")
        for each in own
        for name, member in vars(each).items()
    )


@functools.cache
def _defaults(function: Callable[..., object]) -> dict[str, object]:
    with contextlib.suppress(ValueError):  # A compiled function may not tell.
        return {name: each.default for name, each in inspect.signature(function).parameters.items()}
    return {}


def without_defaults(function: Callable[..., object], options: dict[str, object]) -> dict[str, object]:
    """Those of its options that say something."""

    def is_default(value: object, default: object) -> bool:
        return value is default or (type(value) is type(default) and value == default)

    return {
        key: each for key, each in options.items() if not is_default(each, _defaults(function).get(key, ...))
    }


def copy_of(
    function: types.FunctionType, scope: dict[str, object], rebind: Callable[[object], object]
) -> types.FunctionType:
    """With other globals, and with `rebind` applied to its closure and its defaults."""

    def cell_like(cell: types.CellType) -> types.CellType:
        with contextlib.suppress(ValueError):  # An empty cell.
            if (rebound := rebind(cell.cell_contents)) is not cell.cell_contents:
                return types.CellType(rebound)
        return cell

    defaults = tuple(map(rebind, function.__defaults__ or ()))
    closure = tuple(map(cell_like, function.__closure__ or ()))
    copy = types.FunctionType(function.__code__, scope, function.__name__, defaults or None, closure)
    copy.__kwdefaults__ = {name: rebind(each) for name, each in (function.__kwdefaults__ or {}).items()}
    return copy
