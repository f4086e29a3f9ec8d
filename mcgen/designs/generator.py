"""NumPy's `Generator`, as formulas of a vector of uniform numbers, so that code which draws can be traced.

No method rejects a draw, so each takes a count of numbers that depends on shapes alone. Each gives the same values
whether its parameters are symbols or plain. The laws are NumPy's; the values for a seed are not.
"""

import functools
import inspect
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar, cast

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing import graph
from mcgen.compiler.tracing.errors import may_raise, refusal
from mcgen.compiler.tracing.evaluator import TileFunction, recorded_vector
from mcgen.compiler.tracing.stages import on_arrays, through_kernel
from mcgen.compiler.tracing.symbols import Symbol, depends_on_data, symbol
from mcgen.laws.law import builtin

Size = int | tuple[int, ...] | None
Class = TypeVar("Class", bound=type)

# A replication that is not traced is seeded by this many uniforms.
SEEDS = 2
# Below this shape, a gamma's quantiles are too steep for a table.
_SMALL_SHAPE = 0.1
# Whole numbers are traced with a bound on their size. This is that of a count which has none.
_LARGE_COUNT = 2.0**40
# Up to about this mean, a count is found quicker by adding up its probabilities than by SciPy.
_SMALL_COUNT = 200
_NEVER_NEGATIVE = "scale", "sigma", "a", "b"


def _shape(size: Size, *parameters: Numeric) -> tuple[int, ...]:
    return np.broadcast_shapes(*map(np.shape, parameters)) if size is None else np.broadcast_shapes(size)


def _whole(values: Numeric, *bounds: Numeric) -> Numeric:
    """Reals that are whole, as integers. None is larger in size than the largest of `bounds`."""
    if not isinstance(values, Symbol):
        return np.asarray(values).astype(np.int64)[()]
    reach = max(symbol(each).node.reach if depends_on_data(each) else np.abs(each).max() for each in bounds)
    return Symbol(graph.apply("positive", "i", values.node, reach=float(reach)))


def _gammas(shape: float, hazards: Floats, out: Floats) -> None:
    from mcgen.laws.sampling import at_hazards

    out[...] = hazards
    at_hazards(builtin("gamma", shape=shape))(out)


def _gamma_quantile(u: Floats, shape: Floats) -> Floats:
    from scipy import special

    return np.where(shape == 0, 0.0, special.gammaincinv(shape, u))[()]


def _count_quantile(u: Floats, mean: Floats, p: Floats) -> Floats:
    """Of the binomial with that mean and chance, which at p = 0 is the Poisson. Small counts are found in turn."""
    u, mean, p = np.broadcast_arrays(u, mean, p)
    with np.errstate(all="ignore"):
        log_first = np.where(p == 0, -mean, mean * np.log1p(-p) / p)
        is_small = (log_first > -_SMALL_COUNT) & (mean >= 0) & (p >= 0)
        term, counts = np.exp(np.where(is_small, log_first, np.inf)), np.zeros(u.shape)
        k, left, start, step = 0, u - term, mean / (1 - p), p / (1 - p)
        while (beyond := (left > 0) & (term > 0)).any():
            term = np.where(beyond, term * (start - k * step) / (k + 1), 0.0)
            k, left, counts = k + 1, left - term, counts + beyond
        if is_small.all():
            return counts[()]
        from scipy import stats

        poisson, binomial = ~is_small & (p == 0), ~is_small & (p != 0)
        counts = np.array(counts)
        counts[poisson] = stats.poisson.ppf(u[poisson], mean[poisson])
        counts[binomial] = stats.binom.ppf(u[binomial], np.rint(mean / p)[binomial], p[binomial])
    return counts[()]


def _argument(method: str, name: str, value: Numeric) -> Numeric:
    """A list becomes an array. A drawn value that NumPy would refuse, such as a negative scale, becomes NaN."""
    if isinstance(value, list | tuple | range) and method != "shuffle":
        value = symbol(value) if depends_on_data(value) else np.asarray(value)
    if name in _NEVER_NEGATIVE and method != "choice" and depends_on_data(value):
        may_raise(f"a drawn {name} in rng.{method}")
        return np.where(value >= 0, value, np.nan)
    return value


def _checked_by_numpy(kind: Class) -> Class:
    """Let each method refuse what NumPy's does, take lists as arrays, and give a lone real as Python's float."""

    def checked(name: str, method: Callable[..., Numeric]) -> Callable[..., Numeric]:
        _, *names = inspect.signature(method).parameters

        @functools.wraps(method)
        def call(self: object, *arguments: object, **options: object) -> Numeric:
            if not depends_on_data([*arguments, *options.values()]) and name != "shuffle":
                getattr(np.random.default_rng(0), name)(*arguments, **options)
            placed = map(
                functools.partial(_argument, name), itertools.chain(names, itertools.repeat("")), arguments
            )
            found = method(self, *placed, **{key: _argument(name, key, options[key]) for key in options})
            return float(found) if isinstance(found, np.float64) and name != "choice" else found

        return call

    for name in vars(kind).keys() & dir(np.random.Generator):
        if not name.startswith("_"):
            setattr(kind, name, checked(name, getattr(kind, name)))
    return cast(Class, kind)


@_checked_by_numpy
class Generator:
    """Hands out consecutive slices of `uniforms`, which are strictly between 0 and 1: a symbol, or a plain vector.

    `used` counts the numbers that have been asked for. Without `uniforms` there is no end to them, and they
    are always the same, so that one plain run tells how many a function takes.
    """

    def __init__(self, uniforms: Numeric = None) -> None:
        self._uniforms, self.used = uniforms, 0

    def __getattr__(self, name: str) -> Numeric:
        if not name.startswith("_") and hasattr(np.random.Generator, name):
            raise refusal(f"rng.{name} is not traced")
        raise AttributeError(f"a generator has no attribute {name!r}")

    def _next(self, size: Size, *parameters: Numeric) -> Numeric:
        """Uniforms of the shape `size`, or else of the shape that the parameters broadcast to."""
        shape = _shape(size, *parameters)
        start, self.used = self.used, self.used + math.prod(shape)
        if self._uniforms is None:
            return np.random.default_rng(start).random(shape)[()]
        if self.used > len(self._uniforms):
            raise refusal(f"it takes more than {len(self._uniforms):,} random numbers")
        return self._uniforms[start : self.used].reshape(shape).copy() if shape else self._uniforms[start]

    def _exponentials(self, size: Size, *parameters: Numeric) -> Numeric:
        u = self._next(size, *parameters)
        return Symbol(graph.apply("hazard", "f", u.node)) if isinstance(u, Symbol) else -np.log(u)

    def random(self, size: Size = None) -> Numeric:
        return self._next(size)

    def uniform(self, low: Numeric = 0.0, high: Numeric = 1.0, size: Size = None) -> Numeric:
        return low + (high - low) * self._next(size, low, high)

    def standard_exponential(self, size: Size = None) -> Numeric:
        return self._exponentials(size)

    def exponential(self, scale: Numeric = 1.0, size: Size = None) -> Numeric:
        return scale * self._exponentials(size, scale)

    def standard_normal(self, size: Size = None) -> Numeric:
        """Box and Muller's pairs."""
        count = math.prod(shape := _shape(size))
        pairs = (count + 1) // 2
        radius, angle = np.sqrt(2 * self._exponentials(pairs)), math.tau * self._next(pairs)
        values = np.concatenate([radius * np.cos(angle), radius * np.sin(angle)])
        return values[:count].reshape(shape).copy() if shape else values[0]

    def normal(self, loc: Numeric = 0.0, scale: Numeric = 1.0, size: Size = None) -> Numeric:
        return loc + scale * self.standard_normal(_shape(size, loc, scale))

    def multivariate_normal(self, mean: Numeric, cov: Numeric, size: Size = None) -> Numeric:
        variances, directions = np.linalg.eigh(cov)
        scores = self.standard_normal((*_shape(size), 1, len(mean)))
        return mean + (scores * (directions * np.sqrt(np.maximum(variances, 0)))).sum(-1)

    def lognormal(self, mean: Numeric = 0.0, sigma: Numeric = 1.0, size: Size = None) -> Numeric:
        return np.exp(self.normal(mean, sigma, size))

    def weibull(self, a: Numeric, size: Size = None) -> Numeric:
        return self._exponentials(size, a) ** (1 / a)

    def standard_gamma(self, shape: Numeric, size: Size = None) -> Numeric:
        """One known shape is read from the table of its quantiles."""
        u = self._next(size, shape)
        if depends_on_data(shape) or np.ndim(shape) or shape < _SMALL_SHAPE:
            return on_arrays(_gamma_quantile, u, shape)
        values = through_kernel(_gammas, np.size(u), -np.log(1 - u), settings=(float(shape),))
        return values.reshape(np.shape(u)).copy() if np.ndim(u) else values[0]

    def gamma(self, shape: Numeric, scale: Numeric = 1.0, size: Size = None) -> Numeric:
        return scale * self.standard_gamma(shape, _shape(size, shape, scale))

    def beta(self, a: Numeric, b: Numeric, size: Size = None) -> Numeric:
        """A ratio of gammas. Each is gamma(shape + 1) u**(1 / shape), whose logarithm cannot underflow."""
        size = _shape(size, a, b)
        first, second = (np.log(self.gamma(k + 1, size=size)) + np.log(self._next(size)) / k for k in (a, b))
        return np.exp(-np.logaddexp(0, second - first))

    def chisquare(self, df: Numeric, size: Size = None) -> Numeric:
        return 2 * self.standard_gamma(df / 2, size)

    def f(self, dfnum: Numeric, dfden: Numeric, size: Size = None) -> Numeric:
        size = _shape(size, dfnum, dfden)
        return self.chisquare(dfnum, size) / self.chisquare(dfden, size) * dfden / dfnum

    def standard_t(self, df: Numeric, size: Size = None) -> Numeric:
        return self.standard_normal(_shape(size, df)) * np.sqrt(df / self.chisquare(df, size))

    def standard_cauchy(self, size: Size = None) -> Numeric:
        return np.tan(math.pi * (self._next(size) - 0.5))

    def logistic(self, loc: Numeric = 0.0, scale: Numeric = 1.0, size: Size = None) -> Numeric:
        u = self._next(size, loc, scale)
        return loc + scale * np.log(u / (1 - u))

    def gumbel(self, loc: Numeric = 0.0, scale: Numeric = 1.0, size: Size = None) -> Numeric:
        return loc - scale * np.log(self._exponentials(size, loc, scale))

    def laplace(self, loc: Numeric = 0.0, scale: Numeric = 1.0, size: Size = None) -> Numeric:
        u = self._next(size, loc, scale)
        return loc + scale * np.copysign(np.log(2 * np.minimum(u, 1 - u)), u - 0.5)

    def pareto(self, a: Numeric, size: Size = None) -> Numeric:
        return np.expm1(self._exponentials(size, a) / a)

    def power(self, a: Numeric, size: Size = None) -> Numeric:
        return self._next(size, a) ** (1 / a)

    def rayleigh(self, scale: Numeric = 1.0, size: Size = None) -> Numeric:
        return scale * np.sqrt(2 * self._exponentials(size, scale))

    def triangular(self, left: Numeric, mode: Numeric, right: Numeric, size: Size = None) -> Numeric:
        u, base = self._next(size, left, mode, right), right - left
        rising, falling = np.sqrt(u * base * (mode - left)), np.sqrt((1 - u) * base * (right - mode))
        return np.where(u * base < mode - left, left + rising, right - falling)[()]

    def wald(self, mean: Numeric, scale: Numeric, size: Size = None) -> Numeric:
        """Michael, Schucany and Haas's choice between two roots, whose product is the square of the mean."""
        y = mean / (2 * scale) * self.standard_normal(size := _shape(size, mean, scale)) ** 2
        ratio = 1 + y + np.sqrt(y * (y + 2))
        return mean * np.where(self._next(size) * (1 + ratio) < 1, ratio, 1 / ratio)

    def integers(
        self, low: Numeric, high: Numeric = None, size: Size = None, endpoint: bool = False
    ) -> Numeric:
        """52 random bits share out a range, so a range beyond 2**32 is left to NumPy."""
        low, high = (0, low) if high is None else (low, high)
        if not depends_on_data([low, high]) and np.max(1.0 * high - low) > 2**32:
            raise refusal("rng.integers is traced for ranges up to 2**32")
        count = high + endpoint - low
        if depends_on_data(count):
            may_raise("a drawn range in rng.integers")
            count = np.where(count > 0, count, np.nan)
        return _whole(low + np.floor(count * self._next(size, low, high)), low, high)

    def binomial(self, n: Numeric, p: Numeric, size: Size = None) -> Numeric:
        u = self._next(size, n, p)
        is_one_trial = not depends_on_data(n) and np.all(n == 1)
        return (u > 1 - p) * 1 if is_one_trial else _whole(on_arrays(_count_quantile, u, n * p, p), n)

    def poisson(self, lam: Numeric = 1.0, size: Size = None) -> Numeric:
        return _whole(on_arrays(_count_quantile, self._next(size, lam), lam, 0.0), _LARGE_COUNT)

    def geometric(self, p: Numeric, size: Size = None) -> Numeric:
        return _whole(1 + np.floor(np.log(self._next(size, p)) / np.log1p(-p)), _LARGE_COUNT)

    def choice(self, a: Numeric, size: Size = None, replace: bool = True, p: Numeric = None) -> Numeric:
        """Without replacement, the items come in the order of exponential clocks whose rates are `p`."""
        count, shape = len(a) if np.ndim(a) else a, _shape(size)
        if not replace:
            order = np.argsort(self.standard_exponential(count) / (1.0 if p is None else p))
            index = order[: math.prod(shape)].reshape(shape) if shape else order[0]
        elif p is None:
            index = self.integers(count, size=size)
        else:
            index = np.searchsorted(np.cumsum(p)[:-1], self._next(size), "right")
        return (symbol(a) if depends_on_data(index) else a)[index] if np.ndim(a) else index

    def permutation(self, x: Numeric) -> Numeric:
        return self.choice(x, len(x) if np.ndim(x) else x, replace=False)

    def shuffle(self, x: Numeric) -> None:
        x[:] = self.permutation(x)


@dataclass(frozen=True)
class Recorded:
    """The trace of a function that draws. Its input is some `known` values, and then the uniform `numbers`."""

    result: graph.Node
    known: int
    numbers: int

    @classmethod
    def of(cls, function: Callable[[Generator, Numeric], object], most: int, known: int = 0) -> "Recorded":
        """Of `function(rng, values)`, which may take `most` numbers on any way through it. Raises `Untraceable`."""
        generators: list[Generator] = []

        def of_vector(given: Numeric) -> object:
            generators.append(rng := Generator(given[known:]))
            return function(rng, given)

        result = recorded_vector(of_vector, known + most)
        return cls(result, known, max(SEEDS, *(rng.used for rng in generators)))

    def kernel(self) -> TileFunction:
        """It reads no further than the numbers that were taken, so its input ends there."""
        return TileFunction.of_graph(self.result, [self.known + self.numbers])
