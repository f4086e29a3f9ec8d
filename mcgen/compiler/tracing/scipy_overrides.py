"""Stand-ins for the summaries and the continuous distributions of `scipy.stats`.

SciPy is never imported for their sake: a function that names one of them has imported it already.
"""

import math
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mcgen.compiler.tracing import elementwise
from mcgen.compiler.tracing.errors import refusal
from mcgen.compiler.tracing.overrides import when_traced
from mcgen.compiler.tracing.symbols import Symbol, each_element, symbol

_LAW_METHODS = ("cdf", "sf", "pdf", "logcdf", "logsf", "logpdf", "ppf", "isf")


def _moment(x: Symbol, order: int = 1) -> Any:
    return ((x - x.mean()) ** order).mean() if order != 1 else 0 * x.mean()


def _standardised_moment(x: Symbol, order: int) -> Any:
    """SciPy gives NaN where the spread is lost in the rounding of the mean."""
    variance = _moment(x, 2)
    is_lost = variance <= (np.finfo(float).eps * x.mean()) ** 2
    return np.where(is_lost, np.nan, _moment(x, order) / variance ** (order / 2))


def _skew(x: Symbol, *, bias: bool = True) -> Any:
    n = len(x)
    return _standardised_moment(x, 3) * (1 if bias or n < 3 else math.sqrt(n * (n - 1)) / (n - 2))


def _kurtosis(x: Symbol, *, fisher: bool = True, bias: bool = True) -> Any:
    n, value = len(x), _standardised_moment(x, 4)
    if not bias and n > 3:
        value = ((n * n - 1) * value - 3 * (n - 1) ** 2) / ((n - 2) * (n - 3)) + 3
    return value - 3 if fisher else value


def _rankdata(x: Symbol, method: str = "average") -> Any:
    below, up_to = (x < x[:, None]).sum(1), (x <= x[:, None]).sum(1)
    ranks = {"average": (below + 1 + up_to) / 2, "min": below + 1.0, "max": up_to + 0.0}[method]
    return np.where(np.isnan(x).any(), np.nan, ranks)


def _trim_mean(x: Symbol, proportiontocut: float) -> Any:
    cut = int(proportiontocut * len(x))
    if not 0 <= cut < len(x) - cut:
        raise refusal("nothing is left of the sample")
    return np.where(np.isnan(x).any(), np.nan, np.sort(x)[cut : len(x) - cut].mean())


_SUMMARIES: dict[str, Callable[..., Any]] = {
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
    "median_abs_deviation": lambda x: np.median(abs(x - np.median(x))),
}


def _of_vector(summary: Callable[..., Any], x: Any, *arguments: Any, **options: Any) -> Any:
    if symbol(x).ndim != 1:
        raise refusal("SciPy's summaries are traced for vectors only")
    return summary(symbol(x), *arguments, **options)


def _standard_forms(law: str) -> dict[str, Callable[[Any], Any]]:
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
    return {"norm": normal, "expon": exponential}.get(law, {})


def _by_scipy(law: str, method: str, names: tuple[str, ...], *values: Any) -> Any:
    from scipy import stats

    unnamed = len(values) - len(names)
    return getattr(getattr(stats, law), method)(
        *values[:unnamed], **dict(zip(names, values[unnamed:], strict=True))
    )


def _law_method(law: str, method: str, *arguments: Any, **options: Any) -> Any:
    def located(x: Any, loc: Any = 0.0, scale: Any = 1.0) -> Any:
        scale = np.where(np.greater(scale, 0), scale, np.nan)
        value = forms[method](np.subtract(x, loc) / scale)
        return value / scale if method == "pdf" else value - np.log(scale) if method == "logpdf" else value

    if method in (forms := _standard_forms(law)):
        return located(*arguments, **options)
    function = partial(_by_scipy, law, method, tuple(options))
    function(*[1.0] * (len(arguments) + len(options)))  # Wrong arguments must fail now, not in a simulation.
    return each_element(lambda *nodes: elementwise.by_library(function, nodes), *arguments, *options.values())


class _Law:
    """A distribution of SciPy's. With `parameters`, it is frozen."""

    def __init__(self, law: Any, parameters: tuple[tuple[Any, ...], dict[str, Any]] | None = None) -> None:
        self._law, self._parameters = law, parameters

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return _Law(self._law, (arguments, options))

    def __getattr__(self, name: str) -> Any:
        arguments, options = self._parameters or ((), {})
        if name not in _LAW_METHODS:
            return getattr(self._law(*arguments, **options) if self._parameters else self._law, name)
        method = when_traced(getattr(self._law, name), partial(_law_method, self._law.name, name))
        return lambda *first, **named: method(*first, *arguments, **named, **options)


def stand_in(value: Any) -> Any:
    """None, unless the value is one of SciPy's that has a stand-in."""
    if (stats := sys.modules.get("scipy.stats")) is None or not hasattr(stats, "rv_continuous"):
        return None
    if isinstance(value, stats.rv_continuous) and getattr(stats, value.name, None) is value:
        return _Law(value)
    for name, summary in _SUMMARIES.items():
        if getattr(stats, name, None) is value:
            return when_traced(getattr(stats, name), partial(_of_vector, summary))
    return None
