"""A copy of a user's function whose global names lead to stand-ins that accept symbols.

NumPy lets a symbol take over most of its functions, but not `np.asarray` or `np.r_`; and `float`, `max`
and `math.log` know nothing of arrays. The copy has globals of its own, so no other code sees a change.
"""

import builtins
import contextlib
import dis
import functools
import math
import sys
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mcgen.tracing.symbols import Symbol, attempt, depends_on_data, symbol

LIBRARIES = frozenset({"mcgen", "numpy", "scipy", "numba", *sys.stdlib_module_names})


def is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in LIBRARIES


def when_traced(original: Callable[..., Any], replacement: Callable[..., Any]) -> Callable[..., Any]:
    """A function that is the original unless an argument depends on the data."""

    def choose(*arguments: Any, **options: Any) -> Any:
        if depends_on_data([*arguments, *options.values()]):
            return attempt(original.__name__, replacement, *arguments, **options)
        return original(*arguments, **options)

    return choose


def _array(a: Any, dtype: Any = None, *, copy: bool | None = True) -> Symbol:
    a = symbol(a)
    return a.astype(a.dtype if dtype is None else dtype, copy=bool(copy))


class _Row:
    """`np.r_`."""

    def __getitem__(self, key: Any) -> Any:
        if not depends_on_data(key):
            return np.r_[key]
        parts = key if isinstance(key, tuple) else (key,)
        return np.concatenate([np.atleast_1d(symbol(p)) if depends_on_data(p) else np.r_[p] for p in parts])


def _number_type(original: Any) -> type:
    """Like `float` as a conversion, as a dtype and in `isinstance`."""
    convert = when_traced(original, lambda value: value.item().astype(original))

    class Like(type):
        def __call__(cls, *arguments: Any, **options: Any) -> Any:
            return convert(*arguments, **options)

        def __instancecheck__(cls, value: Any) -> bool:
            return isinstance(value, original)

        def __getattr__(cls, name: str) -> Any:
            return getattr(original, name)

    return Like(original.__name__, (), {"dtype": np.dtype(original)})


def _isinstance(value: Any, kinds: Any) -> bool:
    if isinstance(value, Symbol):
        value = np.empty(0) if value.ndim else value.dtype.type(0)
    return isinstance(value, kinds)


def _extreme(original: Any, beats: np.ufunc, of_vector: Any) -> Callable[..., Any]:
    """Python's `max` keeps what it has unless the next value beats it. So only a NaN in first place stays."""

    def extreme(*arguments: Any, **options: Any) -> Any:
        if options or not arguments:
            return original(*arguments, **options)
        first = arguments[0]
        if len(arguments) == 1 and isinstance(first, Symbol) and first.ndim == 1:
            return np.where(np.isnan(first[0]), first[0], of_vector(first))
        values = list(first if len(arguments) == 1 else arguments)
        if not depends_on_data(values) or any(isinstance(v, list | tuple) or np.ndim(v) for v in values):
            return original(values)
        return functools.reduce(lambda best, value: np.where(beats(value, best), value, best), values)

    return extreme


def _sum(values: Any, /, start: Any = 0) -> Any:
    return start + values.sum(0) if isinstance(values, Symbol) else sum(values, start)


def _sorted(values: Any, /, *, key: Any = None, reverse: bool = False) -> Any:
    values = list(values) if not isinstance(values, Symbol) else values
    if (
        key is not None
        or not depends_on_data(values)
        or any(isinstance(each, tuple | list) for each in values)
    ):
        return sorted(values, key=key, reverse=reverse)
    return list(np.sort(symbol(values))[:: -1 if reverse else 1])


def _on_numbers(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: function(*(symbol(each).item().astype(float) for each in values))


def _special(name: str) -> Callable[..., Any]:
    def call(value: Any) -> Any:
        from scipy import special

        return getattr(special, name)(value)

    return call


_MATH: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("sqrt", "exp", "expm1", "log1p", "log2", "log10", "fabs", "pow")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "hypot")},
    **{name: getattr(np, name) for name in ("sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "copysign")},
    **{name: getattr(np, name) for name in ("floor", "ceil", "trunc", "isnan", "isinf", "isfinite")},
    **{name: _special(name) for name in ("erf", "erfc", "gamma")},
    "lgamma": _special("gammaln"),
    "log": lambda x, base=None: np.log(x) if base is None else np.log(x) / np.log(base),
}
# Python's numbers raise errors where NumPy's give NaN, so these do not suit a function that handles errors.
_UNRAISING: list[tuple[Any, Any]] = [
    *((getattr(math, name), when_traced(getattr(math, name), _on_numbers(f))) for name, f in _MATH.items()),
    *((kind, _number_type(kind)) for kind in (float, int, bool)),
]
_ALWAYS: list[tuple[Any, Any]] = [
    (np.array, when_traced(np.array, _array)),
    *(
        (function, when_traced(function, functools.partial(_array, copy=None)))
        for function in (np.asarray, np.asanyarray)
    ),
    *(
        (
            function,
            when_traced(function, lambda a, *rest, f=function, **options: f(symbol(a), *rest, **options)),
        )
        for function in (
            np.sum,
            np.mean,
            np.max,
            np.min,
            np.prod,
            np.std,
            np.var,
            np.median,
            np.sort,
            np.cumsum,
        )
    ),
    (np.float64, _number_type(np.float64)),
    (np.r_, _Row()),
    (np.isscalar, when_traced(np.isscalar, lambda a: isinstance(a, Symbol) and not a.ndim)),
    (len, when_traced(len, lambda a: a.size if isinstance(a, Symbol) and a.mask else len(a))),
    (isinstance, _isinstance),
    (max, _extreme(max, np.greater, np.nanmax)),
    (min, _extreme(min, np.less, np.nanmin)),
    (sum, _sum),
    (sorted, _sorted),
    (any, lambda values: values.any() if isinstance(values, Symbol) and values.ndim == 1 else any(values)),
    (all, lambda values: values.all() if isinstance(values, Symbol) and values.ndim == 1 else all(values)),
]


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
    """Adapts a function and all that it names. `first` is the code of the first user's function that it met."""

    def __init__(self, *, cautious: bool = False) -> None:
        self.first: types.CodeType | None = None
        self.handles_errors = False
        self._adapted = {id(pair[0]): pair for pair in (_ALWAYS if cautious else _ALWAYS + _UNRAISING)}
        self._builtins = {name: self._adapted.get(id(v), (v, v))[1] for name, v in vars(builtins).items()}
        self._builtins["__import__"] = lambda *arguments, **options: self(__import__(*arguments, **options))

    def __call__(self, value: Any) -> Any:
        if id(value) in self._adapted:
            return self._adapted[id(value)][1]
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
            scope.update({name: self(scope[name]) for name in named if name in scope})
        return copy

    @staticmethod
    def _cell(cell: types.CellType, adapt: Callable[[Any], Any]) -> types.CellType:
        with contextlib.suppress(ValueError):  # An empty cell.
            if (adapted := adapt(cell.cell_contents)) is not cell.cell_contents:
                return types.CellType(adapted)
        return cell
