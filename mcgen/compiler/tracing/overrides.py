"""What stands in for the functions that a symbol cannot take over by NumPy's protocols.

Those are `np.asarray` and `np.r_`, Python's own such as `float` and `max`, and `math`.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mcgen.compiler.tracing.elementwise import DTYPES
from mcgen.compiler.tracing.symbols import Symbol, attempt, depends_on_data, refusing, symbol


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


def _asking_of_type(question: Callable[[Any, Any], bool]) -> Callable[[Any, Any], bool]:
    def ask(value: Any, about: Any) -> bool:
        if isinstance(value, Symbol):
            value = np.empty(0) if value.ndim else value.dtype.type(0)
        return question(value, about)

    return ask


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
UNRAISING: list[tuple[Any, Any]] = [
    *((getattr(math, name), when_traced(getattr(math, name), _on_numbers(f))) for name, f in _MATH.items()),
    *((kind, _number_type(kind)) for kind in (float, int, bool)),
]
ALWAYS: list[tuple[Any, Any]] = [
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
    *((question, _asking_of_type(question)) for question in (isinstance, hasattr)),
    (type, refusing("type() is not traced; isinstance is")),
    (max, _extreme(max, np.greater, np.nanmax)),
    (min, _extreme(min, np.less, np.nanmin)),
    (sum, _sum),
    (sorted, _sorted),
    (any, lambda values: values.any() if isinstance(values, Symbol) and values.ndim == 1 else any(values)),
    (all, lambda values: values.all() if isinstance(values, Symbol) and values.ndim == 1 else all(values)),
]


def _as_symbol(make: Callable[..., Any]) -> Callable[..., Any]:
    def made(*arguments: Any, **options: Any) -> Any:
        array = make(*arguments, **options)
        return symbol(array) if isinstance(array, np.ndarray) and array.dtype in DTYPES.values() else array

    return made


# A plain array can neither be filled with symbols nor be indexed by one. These make arrays that can.
BLANKS: list[tuple[Any, Any]] = [
    *((make, _as_symbol(make)) for make in (np.zeros, np.ones, np.full)),
    (np.empty, _as_symbol(np.zeros)),
]
RANGES: list[tuple[Any, Any]] = [(make, _as_symbol(make)) for make in (np.arange, np.linspace)]
