"""Overrides of the functions that a symbol cannot take over by NumPy's protocols.

Those are `np.asarray` and `np.r_`, NumPy's functions on a list of symbols, `math`, and Python's own, such as `max`.
"""

import math
from collections.abc import Callable, Iterable
from functools import partial, reduce

import numpy as np

from mcgen.compiler.primitives import Numeric, primitive
from mcgen.compiler.tracing.elementwise import DTYPES
from mcgen.compiler.tracing.errors import attempt, refusal
from mcgen.compiler.tracing.symbols import FUNCTIONS, Operand, Symbol, depends_on_data, symbol

# An original, and what takes its place.
Pair = tuple[Numeric, object]
Function = Callable[..., Numeric]
# Their first argument is a list of arrays, which may differ in shape.
_OF_SEVERAL = np.concatenate, np.hstack, np.vstack, np.stack, np.column_stack, np.select


def when_traced(original: Function, replacement: Function) -> Function:
    """A function that is the original unless an argument depends on the data."""

    def choose(*arguments: Numeric, **options: object) -> Numeric:
        if depends_on_data([*arguments, *options.values()]):
            return attempt(original.__name__, replacement, *arguments, **options)
        return original(*arguments, **options)

    return choose


def _with_arrays(function: Function) -> Function:
    """NumPy does not look for symbols inside a list."""

    def lifted(value: object) -> object:
        is_list = type(value) in (list, tuple) and depends_on_data(value)
        return attempt("a list", symbol, value) if is_list else value

    return lambda *arguments, **options: function(*map(lifted, arguments), **options)


class _Ufunc:
    def __init__(self, ufunc: np.ufunc) -> None:
        self.__ufunc = ufunc

    def __call__(self, *arguments: object, **options: object) -> object:
        return _with_arrays(self.__ufunc)(*arguments, **options)

    def __getattr__(self, name: str) -> object:
        member = getattr(self.__ufunc, name)
        return _with_arrays(member) if name in ("reduce", "accumulate", "outer") else member


def of_numpy(value: object) -> Callable[..., object] | None:
    """The override of a ufunc, or of a function that NumPy hands over to its arguments."""
    if isinstance(value, np.ufunc):
        return _Ufunc(value)
    if type(value) is not type(np.sum):
        return None
    return when_traced(value, FUNCTIONS[value]) if value in _OF_SEVERAL else _with_arrays(value)


def _array(
    a: Operand, dtype: Numeric = None, order: object = None, *, copy: object = True, ndmin: int = 0
) -> Symbol:
    a = symbol(a)
    a = a.astype(a.dtype if dtype is None else dtype, copy=bool(copy))
    return a if a.ndim >= ndmin else a[(None,) * (ndmin - a.ndim)]


def _required(a: Operand, dtype: Numeric = None, requirements: object = None) -> Symbol:
    return _array(a, dtype, copy=False)


def _on_list(original: Function, replacement: Function) -> Function:
    """For a function of any iterable, such as a generator of symbols."""
    chosen = when_traced(original, lambda values, *rest, **named: replacement(symbol(values), *rest, **named))
    return lambda values, *rest, **named: chosen(
        values if isinstance(values, Symbol) else list(values), *rest, **named
    )


def _type(value: object, *more: Numeric) -> Numeric:
    if isinstance(value, Symbol) and value.ndim:
        return np.ndarray
    if isinstance(value, Symbol | int | float):  # The names float and int lead to overrides.
        raise refusal("type() of a number is not traced; isinstance is")
    return type(value, *more)


class _Row:
    """`np.r_`."""

    def __getitem__(self, key: object) -> Numeric:
        if not depends_on_data(key):
            return np.r_[key]
        parts = key if isinstance(key, tuple) else (key,)
        return np.concatenate([np.atleast_1d(symbol(p)) if depends_on_data(p) else np.r_[p] for p in parts])


def _number_type(original: type) -> type:
    """Like `float` as a conversion, as a dtype and in `isinstance`."""
    convert = when_traced(original, lambda value: value.item().astype(original))

    class Like(type):
        def __call__(cls, *arguments: Numeric, **options: object) -> Numeric:
            return convert(*arguments, **options)

        def __instancecheck__(cls, value: object) -> bool:
            return isinstance(value, original)

        def __getattr__(cls, name: str) -> Numeric:
            return getattr(original, name)

    return Like(original.__name__, (), {"dtype": np.dtype(original)})


def _asking_of_type(question: Callable[[Numeric, Numeric], bool]) -> Callable[[Numeric, Numeric], bool]:
    def ask(value: Operand, about: object) -> bool:
        if isinstance(value, Symbol):
            value = np.empty(0) if value.ndim else value.dtype.type(0)
        return question(value, about)

    return ask


def _extreme(original: Function, beats: np.ufunc, of_vector: Function) -> Function:
    """Python's `max` keeps what it has unless the next value beats it. So only a NaN in first place stays."""

    def extreme(*arguments: Numeric, **options: object) -> Numeric:
        if options or not arguments:
            return original(*arguments, **options)
        first = arguments[0]
        if len(arguments) == 1 and isinstance(first, Symbol) and first.ndim == 1:
            return np.where(np.isnan(first[0]), first[0], of_vector(first))
        values = list(first if len(arguments) == 1 else arguments)
        if not depends_on_data(values) or any(isinstance(v, list | tuple) or np.ndim(v) for v in values):
            return original(values)
        return reduce(lambda best, value: np.where(beats(value, best), value, best), values)

    return extreme


def _sum(values: Iterable[Numeric], /, start: Numeric = 0) -> Numeric:
    return start + values.sum(0) if isinstance(values, Symbol) else sum(values, start)


def _sorted(values: Iterable[Numeric], /, *, key: Function | None = None, reverse: bool = False) -> Numeric:
    values = list(values) if not isinstance(values, Symbol) else values
    if key or not depends_on_data(values) or any(isinstance(each, tuple | list) for each in values):
        return sorted(values, key=key, reverse=reverse)
    return list(np.sort(symbol(values))[:: -1 if reverse else 1])


def _of_math(name: str) -> Pair:
    """A function of `math`, with the ufunc of its name as the override."""

    def by_ufunc(*values: Numeric) -> Numeric:
        numbers = [symbol(each).item().astype(float) for each in values]
        if name == "log" and len(numbers) == 2:
            return np.log(numbers[0]) / np.log(numbers[1])
        return primitive("gammaln" if name == "lgamma" else name)(*numbers)

    return getattr(math, name), when_traced(getattr(math, name), by_ufunc)


_MATH = """sqrt exp expm1 log log1p log2 log10 fabs pow sin cos tan asin acos atan atan2 hypot sinh cosh tanh asinh
acosh atanh copysign floor ceil trunc isnan isinf isfinite erf erfc gamma lgamma"""
# Python's numbers raise errors where NumPy's give NaN, so these do not suit a function that handles errors.
UNRAISING = [*map(_of_math, _MATH.split()), *((kind, _number_type(kind)) for kind in (float, int, bool))]
ALWAYS: list[Pair] = [
    (np.array, when_traced(np.array, _array)),
    *((each, when_traced(each, partial(_array, copy=None))) for each in (np.asarray, np.asanyarray)),
    *((each, when_traced(each, _required)) for each in (np.require, np.ascontiguousarray)),
    (np.fromiter, _on_list(np.fromiter, lambda values, dtype, count=-1: values.astype(dtype))),
    (math.fsum, _on_list(math.fsum, np.sum)),
    (math.prod, _on_list(math.prod, np.prod)),
    (np.float64, _number_type(np.float64)),
    (np.r_, _Row()),
    (np.isscalar, when_traced(np.isscalar, lambda a: isinstance(a, Symbol) and not a.ndim)),
    (len, when_traced(len, lambda a: a.size if isinstance(a, Symbol) and a.mask else len(a))),
    *((question, _asking_of_type(question)) for question in (isinstance, hasattr)),
    (type, _type),
    (max, _extreme(max, np.greater, np.nanmax)),
    (min, _extreme(min, np.less, np.nanmin)),
    (sum, _sum),
    (sorted, _sorted),
    (any, _on_list(any, lambda values: values.any(0))),
    (all, _on_list(all, lambda values: values.all(0))),
]


def _as_symbol(make: Function) -> Function:
    def made(*arguments: Numeric, **options: object) -> Numeric:
        array = make(*arguments, **options)
        return symbol(array) if isinstance(array, np.ndarray) and array.dtype in DTYPES.values() else array

    return made


# A plain array can neither be filled with symbols nor be indexed by one. These make arrays that can.
BLANKS: list[Pair] = [
    *((make, _as_symbol(make)) for make in (np.zeros, np.ones, np.full)),
    (np.empty, _as_symbol(np.zeros)),
]
RANGES: list[Pair] = [
    *((make, _as_symbol(make)) for make in (np.arange, np.linspace)),
    (np.array, _as_symbol(when_traced(np.array, _array))),
]
