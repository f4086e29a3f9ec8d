"""Overrides of the summaries, the test statistics and the continuous distributions of `scipy.stats`.

SciPy is never imported for their sake: a function that names one of them has imported it already.
"""

import inspect
import math
import sys
import types
from collections.abc import Callable
from functools import partial

import numpy as np

from mcgen.compiler.primitives import Numeric
from mcgen.compiler.reflection import without_defaults
from mcgen.compiler.tracing.errors import refusal
from mcgen.compiler.tracing.overrides import Function, when_traced
from mcgen.compiler.tracing.stages import on_arrays
from mcgen.compiler.tracing.symbols import Operand, Symbol, Unknown, symbol

_LAW_METHODS = ("cdf", "sf", "pdf", "logcdf", "logsf", "logpdf", "ppf", "isf")
_NORMAL_QUARTILE = 0.6744897501960817
# With these values, an option changes nothing for a vector. The last skips SciPy's checks.
_NEUTRAL = {"axis": (0, -1, None), "_no_deco": (True,)}


class _Result(tuple[Symbol, ...]):
    """Like one of SciPy's: a tuple whose items have names. Those that are None are not traced."""

    fields: dict[str, Symbol]

    def __new__(cls, **fields: Symbol | None) -> "_Result":
        known = {key: Unknown(f"SciPy's {key}") if each is None else each for key, each in fields.items()}
        result = super().__new__(cls, known.values())
        result.fields = known
        return result

    def __getattr__(self, name: str) -> Symbol:
        name = "statistic" if name == "correlation" else name
        return self.fields[name] if name in self.fields else Unknown(f"SciPy's {name}")


def _test(statistic: Symbol) -> _Result:
    return _Result(statistic=statistic, pvalue=None)


def _moment(x: Symbol, order: int = 1, *, moment: int | None = None) -> Numeric:
    order = order if moment is None else moment
    return ((x - x.mean()) ** order).mean() if order != 1 else 0 * x.mean()


def _standardised_moment(x: Symbol, order: int) -> Numeric:
    """SciPy gives NaN where the spread is lost in the rounding of the mean."""
    variance = _moment(x, 2)
    is_lost = variance <= (np.finfo(float).eps * x.mean()) ** 2
    return np.where(is_lost, np.nan, _moment(x, order) / variance ** (order / 2))


def _skew(x: Symbol, *, bias: bool = True) -> Numeric:
    n = len(x)
    return _standardised_moment(x, 3) * (1 if bias or n < 3 else math.sqrt(n * (n - 1)) / (n - 2))


def _kurtosis(x: Symbol, *, fisher: bool = True, bias: bool = True) -> Numeric:
    n, value = len(x), _standardised_moment(x, 4)
    if not bias and n > 3:
        value = ((n * n - 1) * value - 3 * (n - 1) ** 2) / ((n - 2) * (n - 3)) + 3
    return value - 3 if fisher else value


def _rankdata(x: Symbol, method: str = "average") -> Numeric:
    below, up_to = (x < x[:, None]).sum(1), (x <= x[:, None]).sum(1)
    ranks = {"average": (below + 1 + up_to) / 2, "min": below + 1.0, "max": up_to + 0.0}[method]
    return np.where(np.isnan(x).any(), np.nan, ranks)


def _trim_mean(x: Symbol, proportiontocut: float) -> Numeric:
    cut = int(proportiontocut * len(x))
    if not 0 <= cut < len(x) - cut:
        raise refusal("nothing is left of the sample")
    return np.where(np.isnan(x).any(), np.nan, np.sort(x)[cut : len(x) - cut].mean())


def _median_abs_deviation(x: Symbol, *, scale: float | str = 1.0) -> Numeric:
    return np.median(abs(x - np.median(x))) / (_NORMAL_QUARTILE if scale == "normal" else scale)


def _linregress(x: Symbol, y: Operand) -> _Result:
    slope, intercept = np.polyfit(x, symbol(y), 1)
    r = np.corrcoef(x, symbol(y))[0, 1]
    stderr = np.sqrt((1 - r * r) * symbol(y).var() / x.var() / (x.size - 2))
    return _Result(slope=slope, intercept=intercept, rvalue=r, pvalue=None, stderr=stderr)


def _probabilities(x: Symbol, cdf: str | Function, args: Numeric) -> Numeric:
    function = _Law(getattr(sys.modules["scipy.stats"], cdf)).cdf if isinstance(cdf, str) else cdf
    return function(np.sort(x), *args)


def _kstest(x: Symbol, cdf: str | Function, args: Numeric = (), *, alternative: str = "two-sided") -> _Result:
    p, steps = _probabilities(x, cdf, args), np.arange(len(x) + 1) / len(x)
    above, below = (steps[1:] - p).max(), (p - steps[:-1]).max()
    return _test({"greater": above, "less": below, "two-sided": np.maximum(above, below)}[alternative])


def _cramervonmises(x: Symbol, cdf: str | Function, args: Numeric = ()) -> _Result:
    n = len(x)
    return _test(1 / (12 * n) + ((_probabilities(x, cdf, args) - (np.arange(n) + 0.5) / n) ** 2).sum())


_SUMMARIES: dict[str, Function] = {
    "moment": _moment,
    "skew": _skew,
    "kurtosis": _kurtosis,
    "rankdata": _rankdata,
    "trim_mean": _trim_mean,
    "gmean": lambda x: np.exp(np.log(x).mean()),
    "hmean": lambda x: np.where(x.min() < 0, np.nan, 1 / (1 / x).mean()),
    "sem": lambda x, *, ddof=1: x.std(ddof=ddof) / np.sqrt(x.size),
    "variation": lambda x, *, ddof=0: x.std(ddof=ddof) / x.mean(),
    "zscore": lambda x, *, ddof=0: (x - x.mean()) / x.std(ddof=ddof),
    "iqr": lambda x: np.quantile(x, 0.75) - np.quantile(x, 0.25),
    "median_abs_deviation": _median_abs_deviation,
    "linregress": _linregress,
    "pearsonr": lambda x, y: _test(np.corrcoef(x, symbol(y))[0, 1]),
    "spearmanr": lambda x, y: _test(np.corrcoef(_rankdata(x), _rankdata(symbol(y)))[0, 1]),
    "jarque_bera": lambda x: _test(x.size / 6 * (_skew(x) ** 2 + _kurtosis(x) ** 2 / 4)),
    "kstest": _kstest,
    "ks_1samp": _kstest,
    "cramervonmises": _cramervonmises,
}


def _of_vector(original: Function, summary: Function, /, *arguments: Numeric, **options: Numeric) -> Numeric:
    """Arguments after the second get SciPy's names, so that `axis` is known wherever it stands."""
    names = list(inspect.signature(original).parameters)
    placed = next((k for k, name in enumerate(names) if name == "axis" or k == 2), 2)
    options |= dict(zip(names[placed:], arguments[placed:], strict=False))
    x, *rest = arguments[:placed] or [options.pop(names[0])]
    if symbol(x).ndim != 1:
        raise refusal("SciPy's summaries are traced for vectors only")
    options = without_defaults(original, options)
    telling = {key: each for key, each in options.items() if key not in _NEUTRAL or each not in _NEUTRAL[key]}
    return summary(symbol(x), *rest, **telling)


def _standard_forms(law: str) -> dict[str, Callable[[Numeric], Numeric]]:
    """Of the laws that have vector forms, at location 0 and scale 1."""
    from scipy.special import log_ndtr, ndtr

    normal = {
        "cdf": ndtr,
        "sf": lambda z: ndtr(-z),
        "logcdf": log_ndtr,
        "logsf": lambda z: log_ndtr(-z),
        "pdf": lambda z: np.exp(-z * z / 2) / math.sqrt(2 * math.pi),
        "logpdf": lambda z: -z * z / 2 - math.log(2 * math.pi) / 2,
    }
    exponential = {
        "cdf": lambda z: -np.expm1(-np.maximum(z, 0.0)),
        "sf": lambda z: np.exp(-np.maximum(z, 0.0)),
    }
    uniform = {"cdf": lambda z: np.clip(z, 0.0, 1.0), "sf": lambda z: 1 - np.clip(z, 0.0, 1.0)}
    return {"norm": normal, "expon": exponential, "uniform": uniform}.get(law, {})


def _by_scipy(law: str, method: str, names: tuple[str, ...], *values: Numeric) -> Numeric:
    from scipy import stats

    unnamed = len(values) - len(names)
    options = dict(zip(names, values[unnamed:], strict=True))
    return getattr(getattr(stats, law), method)(*values[:unnamed], **options)


def _law_method(law: str, method: str, *arguments: Numeric, **options: Numeric) -> Numeric:
    def located(x: Operand, loc: Operand = 0.0, scale: Operand = 1.0) -> Numeric:
        scale = np.where(np.greater(scale, 0), scale, np.nan)
        value = forms[method](np.subtract(x, loc) / scale)
        return value / scale if method == "pdf" else value - np.log(scale) if method == "logpdf" else value

    if method in (forms := _standard_forms(law)):
        return located(*arguments, **options)
    function = partial(_by_scipy, law, method, tuple(options))
    function(*[1.0] * (len(arguments) + len(options)))  # Wrong arguments must fail now, not in a simulation.
    return on_arrays(function, *arguments, *options.values())


def _fit_exponential(x: Operand, *, floc: float | None = None) -> tuple[Numeric, Numeric]:
    location = symbol(x).min() if floc is None else floc
    return location, symbol(x).mean() - location


_FITS: dict[str, Function] = {
    "norm": lambda x: (symbol(x).mean(), symbol(x).std()),
    "expon": _fit_exponential,
}


class _Law:
    """A distribution of SciPy's. With `parameters`, it is frozen."""

    def __init__(self, law: Numeric, parameters: tuple[Numeric, Numeric] | None = None) -> None:
        self._law, self._parameters = law, parameters

    def __call__(self, *arguments: Numeric, **options: Numeric) -> Numeric:
        return _Law(self._law, (arguments, options))

    def __getattr__(self, name: str) -> Numeric:
        arguments, options = self._parameters or ((), {})
        if name == "fit" and self._law.name in _FITS:
            return when_traced(self._law.fit, _FITS[self._law.name])
        if name not in _LAW_METHODS:
            return getattr(self._law(*arguments, **options) if self._parameters else self._law, name)
        method = when_traced(getattr(self._law, name), partial(_law_method, self._law.name, name))
        return lambda *first, **named: method(*first, *arguments, **named, **options)


def of_scipy(value: object) -> object:
    """None, unless the value is one of SciPy's that has an override."""
    if (stats := sys.modules.get("scipy.stats")) is None or not hasattr(stats, "rv_continuous"):
        return None
    if isinstance(value, types.MethodType):
        return (law := of_scipy(value.__self__)) and getattr(law, value.__name__, None)
    if isinstance(value, stats.rv_continuous) and getattr(stats, value.name, None) is value:
        return _Law(value)
    if isinstance(value, stats.distributions.rv_frozen) and isinstance(value.dist, stats.rv_continuous):
        if type(named := getattr(stats, value.dist.name, None)) is type(value.dist):
            return _Law(named, (value.args, value.kwds))
    if isinstance(value, types.FunctionType) and value.__name__ in _SUMMARIES:
        if getattr(stats, value.__name__) is value:
            return when_traced(value, partial(_of_vector, value, _SUMMARIES[value.__name__]))
    return None
