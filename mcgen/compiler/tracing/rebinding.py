"""A copy of a user's function whose global names lead to stand-ins that accept symbols.

The copy has globals of its own, so no other code and no other thread sees a change.
"""

import builtins
import contextlib
import dis
import functools
import sys
import types
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from mcgen.compiler.tracing import scipy_overrides

LIBRARIES = frozenset({"mcgen", "numpy", "scipy", "numba", *sys.stdlib_module_names})


def is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in LIBRARIES


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield from _codes(inner)


def _handles_errors(code: types.CodeType) -> bool:
    """Whether it has a handler that is not that of a `with`."""
    if not code.co_exceptiontable:
        return False
    names = [instruction.opname for instruction in dis.get_instructions(code)]
    return names.count("PUSH_EXC_INFO") > names.count("WITH_EXCEPT_START")


class _Module:
    def __init__(self, module: types.ModuleType, adapt: Callable[[Any], Any]) -> None:
        self.__module, self.__adapt = module, adapt

    def __getattr__(self, name: str) -> Any:
        return self.__adapt(getattr(self.__module, name))


class Adapter:
    """Adapts a function and all that it names, given `pairs` of an original and its stand-in.

    Attributes
    ----------
    first
        The code of the first function of the user's that it met.
    names
        All those that their code uses.
    handles_errors
        Whether it has an `except`.
    """

    def __init__(self, pairs: Sequence[tuple[Any, Any]]) -> None:
        self.first: types.CodeType | None = None
        self.names: set[str] = set()
        self.handles_errors = False
        self._adapted = {id(pair[0]): pair for pair in pairs}
        self._builtins = {name: self._adapted.get(id(v), (v, v))[1] for name, v in vars(builtins).items()}
        self._builtins["__import__"] = lambda *arguments, **options: self(__import__(*arguments, **options))

    def __call__(self, value: Any) -> Any:
        if id(value) in self._adapted:
            return self._adapted[id(value)][1]
        if stand_in := scipy_overrides.stand_in(value):
            return stand_in
        if isinstance(value, types.ModuleType):
            wanted = value.__name__.partition(".")[0] in ("numpy", "scipy", "math")
            return _Module(value, self) if wanted or not is_library(value.__name__) else value
        if type(value) is functools.partial:
            options = {name: self._if_function(each) for name, each in value.keywords.items()}
            return functools.partial(self(value.func), *map(self._if_function, value.args), **options)
        if isinstance(value, types.MethodType) and not is_library(value.__func__.__module__):
            return types.MethodType(self(value.__func__), value.__self__)
        if isinstance(value, types.FunctionType):
            return self._function(value)
        return value

    def _if_function(self, value: Any) -> Any:
        return self(value) if isinstance(value, types.FunctionType | functools.partial) else value

    def _function(self, function: types.FunctionType) -> types.FunctionType:
        """Of a library's function, only the user's functions that it wraps are adapted."""
        code, cells = function.__code__, function.__closure__ or ()
        library = is_library(function.__globals__.get("__name__"))
        self._adapted[id(function)] = function, function
        if library:
            scope, closure = (
                function.__globals__,
                tuple(self._cell(cell, self._if_function) for cell in cells),
            )
            if all(new is old for new, old in zip(closure, cells, strict=True)):
                return function
        else:
            self.first = self.first or code
            self.handles_errors |= any(map(_handles_errors, _codes(code)))
            scope = function.__globals__ | {"__builtins__": self._builtins}
            closure = tuple(self._cell(cell, self) for cell in cells)
        copy = types.FunctionType(code, scope, function.__name__, function.__defaults__, closure)
        copy.__kwdefaults__, copy.__dict__ = function.__kwdefaults__, function.__dict__
        self._adapted[id(function)] = function, copy
        if not library:
            named = dict.fromkeys(name for inner in _codes(code) for name in inner.co_names)
            self.names.update(named)
            scope.update({name: self(scope[name]) for name in named if name in scope})
        return copy

    @staticmethod
    def _cell(cell: types.CellType, adapt: Callable[[Any], Any]) -> types.CellType:
        with contextlib.suppress(ValueError):  # An empty cell.
            if (adapted := adapt(cell.cell_contents)) is not cell.cell_contents:
                return types.CellType(adapted)
        return cell
