"""Compile a user's plain function with numba, and the helpers that it calls. Methods and objects are refused."""

import functools
import inspect
import operator
import types
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numba
import numpy as np

from mcgen.base.arrays import LANES, Floats
from mcgen.compiler.reflection import copy_of, global_names, is_library

# With bounds checked, a wrong index raises, as it does in Python.
_compiler = numba.njit(error_model="numpy", boundscheck=True, forceinline=True, nogil=True)
# Each remembers the types that it has refused, so a refusal takes its seconds once, and not for each cell.
_COMPILED: dict[tuple[object, ...], tuple[Callable[..., object], Callable[..., None]]] = {}


def _written(parameters: Iterable[str], result: str, scope: dict[str, object]) -> Callable[..., object]:
    """Compile a function from its text: numba cannot pass on `**arguments`."""
    return _compiler(eval(f"lambda {', '.join(parameters)}: {result}", scope))


def _positional(function: types.FunctionType) -> types.FunctionType:
    """numba confuses keyword-only arguments, and takes no `**options`. Code that reads those is still refused."""
    code = function.__code__
    named = code.co_varnames[code.co_argcount :][: code.co_kwonlyargcount]
    function.__defaults__ = (*(function.__defaults__ or ()), *map((function.__kwdefaults__ or {}).get, named))
    function.__kwdefaults__ = None
    function.__code__ = code.replace(
        co_argcount=code.co_argcount + len(named),
        co_kwonlyargcount=0,
        co_flags=code.co_flags & ~inspect.CO_VARKEYWORDS,
    )
    return function


def _of_a_vector(summary: Callable[..., Floats]) -> Callable[..., object]:
    @_compiler
    def with_axis(a: Floats, axis: int | None = None) -> Floats:
        if axis is not None and np.asarray(a).ndim > 1:
            raise ValueError("axis is taken for vectors only")
        return summary(np.asarray(a))

    return with_axis


@functools.cache
def _overrides() -> dict[int, object]:
    """By their ids, for what ordinary code uses and numba lacks. A kernel gives no warnings."""
    found: dict[int, object] = {id(each): _of_a_vector(each) for each in (np.mean, np.median, np.max, np.min)}
    spread, variance = ["a", "axis=None", "ddof=0"], _of_a_vector(np.var)
    scope = {"var": variance, "np": np}
    found[id(np.var)] = _written(
        spread, "var(a, axis) * np.asarray(a).size / (np.asarray(a).size - ddof)", scope
    )
    found[id(np.std)] = _written(spread, "np.sqrt(var(a, axis, ddof))", scope | {"var": found[id(np.var)]})
    found[id(warnings.warn)] = _written(["message", "category=None", "stacklevel=1"], "None", {})
    return found


class _Follower:
    """Gives for a value that the user's code reaches what numba can take in its place."""

    def __init__(self) -> None:
        self._compiled: dict[types.FunctionType, object] = {}

    def __call__(self, value: object) -> object:
        match value:
            case _ if id(value) in _overrides():
                return _overrides()[id(value)]
            case types.FunctionType() if not is_library(value.__globals__.get("__name__")):
                return self._compiled.get(value) or self._function(value)
            case types.ModuleType() if value in (np, warnings) or not is_library(value.__name__):
                module = types.ModuleType(value.__name__)
                # numba reads a module's attributes as it compiles, so only those in use are followed.
                vars(module)["__getattr__"] = functools.cache(lambda name: self(getattr(value, name)))
                return module
            case list() if value and all(isinstance(each, int | float) for each in value):
                return np.array(value)
            case functools._lru_cache_wrapper():
                return self(value.__wrapped__)
        return value

    def _function(self, function: types.FunctionType) -> object:
        scope = {"float": np.float64, **function.__globals__}  # As a dtype too.
        self._compiled[function] = function  # Which ends a cycle through a closure.
        self._compiled[function] = _compiler(_positional(copy_of(function, scope, self)))
        for name in scope.keys() & global_names(function):
            scope[name] = self(scope[name])
        return self._compiled[function]


def _over_tiles(call: Callable[..., object], keys: Sequence[object]) -> Callable[..., None]:
    """The loop of a call over some tiles' samples. `out` gets those keys of its result; None is the whole."""
    items = ["result" if key is None else f"result[{key!r}]" for key in keys]
    stores = "".join(f"setitem(out, (t, {k}, lane), {item}), " for k, item in enumerate(items))
    store = _written(["result", "out", "t", "lane"], f"({stores})", {"setitem": operator.setitem})

    @numba.njit(nogil=True)
    def loop(given: Any, length: int, tiles: Floats, flags: Floats | None, rng: Any, out: Floats) -> None:
        x, failed = np.empty(length), np.empty(length, np.bool_)
        for t in range(tiles.shape[0]):
            for lane in range(LANES):
                for i in range(length):
                    x[i] = tiles[t, i, lane]
                if flags is not None:
                    for i in range(length):
                        failed[i] = flags[t, i, lane] > 0
                store(call(given, x, failed, rng), out, t, lane)

    return loop


def compiled(
    fingerprint: str, function: object, passed: str, given: tuple[object, ...], keys: tuple[object, ...]
) -> tuple[Callable[..., object], Callable[..., None]]:
    """The call `(x, failed, rng)`, and its loop `(length, tiles, flags, rng, out)`, which keeps those `keys`.

    The function is `passed` that text, in those three and `given`. Each process compiles its own.
    """
    if not isinstance(function, types.FunctionType):
        raise TypeError("it is no plain function")
    if any(map(callable, given)):
        raise TypeError("it takes a fitted parameter, or a function")
    if (key := (fingerprint, passed, keys)) not in _COMPILED:
        scope = {"function": _Follower()(function)}
        call = _written(["given", "x", "failed=None", "rng=None"], f"function({passed})", scope)
        _COMPILED[key] = call, _over_tiles(call, keys)
    call, loop = _COMPILED[key]
    return functools.partial(call, given), functools.partial(loop, given)
