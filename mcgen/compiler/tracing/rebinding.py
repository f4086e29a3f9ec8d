"""A copy of a user's code and objects, in which names lead to overrides that accept symbols.

The copies have globals and attributes of their own, so no other code and no other thread sees a change.
"""

import abc
import builtins
import contextlib
import dataclasses
import dis
import functools
import sys
import types
import typing
from collections.abc import Callable, Iterator, Sequence

from mcgen.compiler.tracing import overrides, scipy_overrides

# These run as they are. Any other package counts as the user's code, since it may hold the statistic.
LIBRARIES = frozenset({
    *("mcgen", "numpy", "scipy", "numba", "pandas", "polars", "xarray", "mpmath", "sympy", "h5py", "joblib"),
    *sys.stdlib_module_names,
})  # fmt: skip
# A class with any other library's base, such as an exception or a named tuple, is left as it is.
_EMPTY_BASES = object, abc.ABC, typing.Generic, typing.Protocol
# A copy of a class keeps its attributes in a dict, and must not enter itself in the user's registries.
_NOT_COPIED = "__dict__", "__weakref__", "__slots__", "__init_subclass__", "__del__", "_abc_impl"

Item = typing.TypeVar("Item")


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
    own = [each for each in kind.__mro__ if each not in _EMPTY_BASES]
    members = (item for each in own for name, item in vars(each).items() if name not in _NOT_COPIED)
    compiled = types.GetSetDescriptorType, types.MethodDescriptorType, types.WrapperDescriptorType
    if not own or any(is_library(str(each.__module__)) for each in own):
        return False
    return not any(isinstance(member, compiled) for member in members)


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


def _handles_errors(code: types.CodeType) -> bool:
    """Whether it has a handler that is not that of a `with`."""
    if not code.co_exceptiontable:
        return False
    names = [instruction.opname for instruction in dis.get_instructions(code)]
    return names.count("PUSH_EXC_INFO") > names.count("WITH_EXCEPT_START")


class _Module:
    def __init__(self, module: types.ModuleType, rebind: Callable[[object], object]) -> None:
        self.__module, self.__rebind = module, rebind

    def __getattr__(self, name: str) -> object:
        return self.__rebind(getattr(self.__module, name))


class Rebinder:
    """Copies a function and all that it reaches, given `pairs` of an original and its override.

    Attributes
    ----------
    first
        The code of the first function of the user's that was called.
    names
        All those that the called functions use.
    handles_errors
        Whether one of them has an `except`.
    """

    def __init__(self, pairs: Sequence[overrides.Pair]) -> None:
        self.first: types.CodeType | None = None
        self.names: set[str] = set()
        self.handles_errors = False
        self._copies = {id(pair[0]): pair for pair in pairs}
        self._overridden = set(self._copies)
        self._builtins = {name: self._copies.get(id(v), (v, v))[1] for name, v in vars(builtins).items()}
        self._builtins["__import__"] = lambda *arguments, **options: self(__import__(*arguments, **options))

    def __call__(self, value: Item) -> Item:
        if id(value) not in self._copies:
            self._note(value, value)  # Which ends a cycle.
            self._note(value, self._copy(value))
        return typing.cast(Item, self._copies[id(value)][1])

    def _note(self, original: object, copy: Item) -> Item:
        self._copies[id(original)] = original, copy  # The original is held, so that no other gets its id.
        return copy

    def _copy(self, value: object) -> object:
        if override := overrides.of_numpy(value) or scipy_overrides.of_scipy(value):
            return override
        match value:
            case types.ModuleType():
                wanted = value.__name__.partition(".")[0] in ("numpy", "scipy", "math")
                return _Module(value, self) if wanted or not is_library(value.__name__) else value
            case types.FunctionType():
                library = is_library(value.__globals__.get("__name__"))
                return self._wrapper(value) if library else self._function(value)
            case functools.partial():
                return functools.partial(self(value.func), *self(value.args), **self(value.keywords))
            case types.MethodType() if not is_library(value.__func__.__module__):
                return types.MethodType(self(value.__func__), self(value.__self__))
            case staticmethod() | classmethod():
                return type(value)(self(value.__func__))
            case property():
                return property(self(value.fget), self(value.fset), self(value.fdel))
            case functools.cached_property():
                cached = functools.cached_property(self(value.func))
                cached.attrname = value.attrname
                return cached
            case list() | tuple() if type(value) in (list, tuple):
                return type(value)(each if type(each) in (int, float) else self(each) for each in value)
            case dict() if type(value) is dict:
                return {key: self(each) for key, each in value.items()}
            case type():
                return self._class(value) if is_plain_class(value) else value
        if is_plain_class(type(value)):
            copy = self._note(value, object.__new__(self(type(value))))
            vars(copy).update(self(attributes(value)))
            return copy
        if type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):
            return self(value.py_func)
        if dataclasses.is_dataclass(value) and callable(value):  # One of mcgen's, around a user's function.
            changed = {
                key: new for key, old in vars(value).items() if (new := self._if_users(old)) is not old
            }
            return dataclasses.replace(value, **changed) if changed else value
        return value

    def _class(self, original: type) -> type:
        bases = tuple(self(base) for base in original.__bases__ if base not in _EMPTY_BASES)
        copy = self._note(original, type(original.__name__, bases, {}))
        for name, member in list(vars(original).items()):
            if name not in _NOT_COPIED and not isinstance(member, types.MemberDescriptorType):
                setattr(copy, name, self(member))
        return copy

    def _function(self, function: types.FunctionType) -> Callable[..., object]:
        """It is copied at its first call, so that what is never called costs nothing and hinders nothing."""

        @functools.cache
        def copy() -> types.FunctionType:
            self.first = self.first or function.__code__
            self.handles_errors |= any(map(_handles_errors, codes(function.__code__)))
            self.names.update(names := global_names(function))
            scope = function.__globals__ | {"__builtins__": self._builtins}
            scope |= {name: self(scope[name]) for name in names if name in function.__globals__}
            return copy_of(function, scope, self)

        return functools.wraps(function)(lambda *arguments, **options: copy()(*arguments, **options))

    def _if_users(self, value: object) -> object:
        """Of what a library's code holds, only what may lead to the user's code is copied."""
        leads = callable(value) and id(value) not in self._overridden and not overrides.of_numpy(value)
        return self(value) if leads else value

    def _wrapper(self, function: types.FunctionType) -> types.FunctionType:
        if not function.__closure__:
            return function
        copy = copy_of(function, function.__globals__, self._if_users)
        copy.__dict__ = function.__dict__
        same = all(new is old for new, old in zip(copy.__closure__ or (), function.__closure__, strict=True))
        return function if same else copy
