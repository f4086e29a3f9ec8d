"""Let numba compile all that a user's function reaches: helpers, methods, and the attributes of objects.

numba knows nothing of objects, but it reads a module's attributes as it compiles. So each object becomes a module.
"""

import dis
import functools
import inspect
import itertools
import types
import warnings
from collections.abc import Callable, Iterable

import numba
import numpy as np

from mcgen.base.arrays import Floats
from mcgen.compiler.reflection import codes, copy_of, global_names, is_library, is_plain_class

# With bounds checked, a wrong index raises, as it does in Python.
_compiler = numba.njit(error_model="numpy", boundscheck=True, forceinline=True, nogil=True)


def written(parameters: Iterable[str], result: str, scope: dict[str, object]) -> Callable[..., object]:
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
    found[id(np.var)] = written(
        spread, "var(a, axis) * np.asarray(a).size / (np.asarray(a).size - ddof)", scope
    )
    found[id(np.std)] = written(spread, "np.sqrt(var(a, axis, ddof))", scope | {"var": found[id(np.var)]})
    found[id(warnings.warn)] = written(["message", "category=None", "stacklevel=1"], "None", {})
    return found


class Follower:
    """Gives for a value of the user's what numba can take in its place."""

    def __init__(self) -> None:
        self._made: dict[tuple[int, bool], tuple[object, object]] = {}
        self._dotted: set[str] = set()  # The names that some code reads an attribute of.

    def __call__(self, value: object, *, dotted: bool = False) -> object:
        if (key := (id(value), dotted)) not in self._made:
            self._made[key] = value, value  # Which ends a cycle.
            self._made[key] = value, self._replacement(value, dotted)
        return self._made[key][1]

    def _replacement(self, value: object, dotted: bool) -> object:
        if id(value) in _overrides():
            return _overrides()[id(value)]
        match value:
            case types.FunctionType() if not is_library(value.__globals__.get("__name__")):
                return self._function(value)
            case types.MethodType(__func__=types.FunctionType() as method) if not is_library(
                method.__module__
            ):
                owner = value.__self__
                return self._bound(value, self._function(method, owner), [self(owner, dotted=True)], {})
            case functools.partial():
                named = {name: self(each) for name, each in value.keywords.items()}
                return self._bound(value, self(value.func), [self(each) for each in value.args], named)
            case types.ModuleType():
                is_kept = is_library(value.__name__) and value not in (np, warnings)
                return value if is_kept else self._as_module(value)
            case list() if value and all(isinstance(each, int | float) for each in value):
                return np.array(value)
            case type() if is_plain_class(value):
                return self._as_module(value) if dotted else self._giving(value)
        if hasattr(value, "cache_info"):
            return self(getattr(value, "__wrapped__", value))
        if is_plain_class(type(value)) or isinstance(value, types.SimpleNamespace):
            return self(value.__call__) if callable(value) and not dotted else self._as_module(value)
        return value

    def _as_module(self, owner: object) -> types.ModuleType:
        def attribute(name: str) -> object:
            if name.startswith("__"):
                raise AttributeError(name)
            vars(module)[name] = self(getattr(owner, name), dotted=name in self._dotted)
            return vars(module)[name]

        module = types.ModuleType(getattr(owner, "__name__", type(owner).__name__))
        vars(module)["__getattr__"] = attribute
        return module

    def _giving(self, make: Callable[[], object]) -> object:
        """For a call without arguments whose result is an object, as `Statistic()` and `super()` are."""
        try:
            return written([], "made", {"made": self._as_module(make())})
        except TypeError:
            return make

    def _function(self, function: types.FunctionType, owner: object = None) -> object:
        """`owner` is the object of which it is a method."""
        for code in codes(function.__code__):
            for step, following in itertools.pairwise(dis.get_instructions(code)):
                if following.opname in ("LOAD_ATTR", "LOAD_METHOD") and isinstance(step.argval, str):
                    self._dotted.add(step.argval)
        code, scope = function.__code__, {"float": np.float64, **function.__globals__}  # As a dtype too.
        cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
        held = {name: cell.cell_contents for name, cell in cells.items()}
        held |= {
            p.name: p.default for p in inspect.signature(function, follow_wrapped=False).parameters.values()
        }
        dotted = {id(each) for name, each in held.items() if name in self._dotted}
        copy = _positional(copy_of(function, scope, lambda each: self(each, dotted=id(each) in dotted)))
        self._made[id(function), False] = function, (compiled := _compiler(copy))
        for name in scope.keys() & global_names(function):
            scope[name] = self(scope[name], dotted=name in self._dotted)
        if "__class__" in cells and owner is not None:
            scope["super"] = self._giving(functools.partial(super, cells["__class__"].cell_contents, owner))
        return compiled

    def _bound(
        self, original: Callable[..., object], target: object, first: list[object], named: dict[str, object]
    ) -> object:
        """A function of the arguments that a method or a partial leaves open."""
        found = inspect.signature(original).parameters.values()
        left = [p for p in found if p.name not in named and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
        left.sort(key=lambda p: p.default is not p.empty)
        fixed = {f"_{k}": each for k, each in enumerate(first)}
        defaults = {p.name: self(p.default) for p in left if p.default is not p.empty}
        parameters = [f"{p.name}={p.name}" if p.name in defaults else p.name for p in left]
        passed = ", ".join([*fixed, *(f"{name}={name}" for name in [*(p.name for p in left), *named])])
        return written(parameters, f"_target({passed})", {"_target": target, **fixed, **named, **defaults})
