"""A copy of a user's code and objects, in which names lead to overrides that accept symbols.

The copies have globals and attributes of their own, so no other code and no other thread sees a change.
"""

import builtins
import dataclasses
import dis
import functools
import types
import typing
from collections.abc import Callable

from mcgen.compiler import reflection
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.reflection import copy_of, is_library, is_plain_class
from mcgen.compiler.tracing import overrides, scipy_overrides
from mcgen.compiler.tracing.errors import REFUSALS, refusal
from mcgen.compiler.tracing.symbols import implements

# A copy of a class keeps its attributes in a dict, and must not enter itself in the user's registries.
_NOT_COPIED = "__dict__", "__weakref__", "__slots__", "__init_subclass__", "__del__", "_abc_impl"

Item = typing.TypeVar("Item")


def _handles_errors(code: types.CodeType) -> bool:
    """Whether it has a handler that is not that of a `with`, or names the `with` that drops an error."""
    if not code.co_exceptiontable:
        return False
    if "suppress" in code.co_names:
        return True
    names = [instruction.opname for instruction in dis.get_instructions(code)]
    return names.count("PUSH_EXC_INFO") > names.count("WITH_EXCEPT_START")


class _Module:
    def __init__(self, module: types.ModuleType, rebind: Callable[[object], object]) -> None:
        self.__module, self.__rebind = module, rebind

    def __getattr__(self, name: str) -> object:
        return self.__rebind(getattr(self.__module, name))


@dataclasses.dataclass
class Seen:
    """Of the user's functions that were called: the code of the first, their names, and whether one has an `except`."""

    first: types.CodeType | None = None
    names: set[str] = dataclasses.field(default_factory=set)
    handles_errors: bool = False


class Rebinder:
    """Copies a function and all that it reaches. `more` are further pairs of an original and its override."""

    def __init__(self, more: list[overrides.Pair], seen: Seen) -> None:
        pairs = overrides.ALWAYS + ([] if seen.handles_errors else overrides.UNRAISING) + more
        self._seen, self._copies = seen, {id(pair[0]): pair for pair in pairs}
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
                return self._wrapper(value) if library else self.function(value)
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
            vars(copy).update(self(reflection.attributes(value)))
            return copy
        if type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):
            return self(value.py_func)
        if dataclasses.is_dataclass(type(value)) and callable(
            value
        ):  # One of mcgen's, around a user's function.
            changed = {
                key: new for key, old in vars(value).items() if (new := self._if_users(old)) is not old
            }
            return dataclasses.replace(value, **changed) if changed else value  # type: ignore[type-var]
        return value

    def _class(self, original: type) -> type:
        bases = tuple(self(base) for base in original.__bases__ if base not in reflection.EMPTY_BASES)
        copy = self._note(original, type(original.__name__, bases, {}))
        for name, member in list(vars(original).items()):
            if name not in _NOT_COPIED and not isinstance(member, types.MemberDescriptorType):
                setattr(copy, name, self(member))
        return copy

    def function(self, function: types.FunctionType) -> Callable[..., object]:
        """It is copied at its first call, so that what is never called costs nothing and hinders nothing."""

        @functools.cache
        def copy() -> types.FunctionType:
            self._seen.first = self._seen.first or function.__code__
            self._seen.handles_errors |= any(map(_handles_errors, reflection.codes(function.__code__)))
            self._seen.names.update(names := reflection.global_names(function))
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


@implements("any other")
def _as_numpy_has_it(function: Numeric, *arguments: Numeric, **options: Numeric) -> Numeric:
    """Much of NumPy is Python that calls its simpler functions, and so is traced as a user's own code is."""
    refusals = REFUSALS.get([])
    earlier = len(refusals)
    try:
        return Rebinder(overrides.BLANKS, Seen()).function(function.__wrapped__)(*arguments, **options)
    except Exception as error:
        del refusals[earlier:]  # They speak of code that the user never wrote.
        raise refusal(f"np.{function.__name__} is not traced") from error
