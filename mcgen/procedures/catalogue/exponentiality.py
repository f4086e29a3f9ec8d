"""Tests of exponentiality with the mean unknown, and the decorator that makes a test of a formula. x is sorted.

No small-sample factor is applied, since the null is simulated.
"""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import ParameterError
from mcgen.base.parameters import MOST_N, Parameter, whole, within
from mcgen.base.sample import Evaluator
from mcgen.compiler.primitives import Numeric
from mcgen.laws.registry import FAMILIES
from mcgen.procedures.cell import Cell, Statement
from mcgen.procedures.formula import formula
from mcgen.procedures.hypotheses import null
from mcgen.procedures.linear_forms import linear_form
from mcgen.procedures.registry import register
from mcgen.procedures.roles import Test

Function = TypeVar("Function", bound=Callable[..., Numeric])
_VARY = "they vary {} than exponential data do"


class OfOneFamily(Test):
    """A `function` of one sorted sample, which has the same null distribution for every member of a `family`."""

    function: Callable[..., Numeric]
    family = "exponential"
    rejects_negatives = True

    def state(self, words: dict[str, Any]) -> Statement:
        return null(FAMILIES[self.family], {})

    def evaluator(self, cell: Cell) -> Evaluator:
        return formula(self.function, cell)


def built_in(
    tail: str, kind: type[Test] = OfOneFamily, **attributes: object
) -> Callable[[Function], Function]:
    """Register the function below as a test with those attributes. Its docstring's first line is the summary."""

    def decorate(function: Function) -> Function:
        summary = str(inspect.getdoc(function)).splitlines()[0].removesuffix(".")
        register(kind(function.__name__, summary, function=function, tail=tail, **attributes))
        return function

    return decorate


def scaled(x: Floats) -> Floats:
    return x * (1 / x.mean())


def spacings(x: Floats) -> Floats:
    """The time on test between failures. Under the null they are independent, with the mean of x."""
    return np.arange(len(x), 0, -1) * np.diff(x, prepend=0)


def _gini_weights(n: int) -> Floats:
    return (2 * np.arange(1, n + 1) - n - 1) / (n - 1)


class _Gini(OfOneFamily):
    """A ratio of two sums, which can run in single precision. As in the papers, it takes any values."""

    rejects_negatives = False

    def evaluator(self, cell: Cell) -> Evaluator:
        return linear_form("RATIO", cell.null, _gini_weights(cell.n), np.ones(cell.n))


@built_in("both", _Gini, rivals={"lower": _VARY.format("less"), "upper": _VARY.format("more")})
def gini(x: Floats) -> Numeric:
    """Gini's index; ageing in the lower tail."""
    return _gini_weights(len(x)) @ x / x.sum()


@built_in("both")
def cox_oakes(x: Floats) -> Numeric:
    """Score test against a Weibull; ageing in the upper tail (Cox and Oakes 1984)."""
    y = scaled(x)
    return len(x) + ((1 - y) * np.log(y)).sum()


@built_in("both")
def epps_pulley(x: Floats) -> Numeric:
    """Laplace transform at 1; ageing in the lower tail (Epps and Pulley 1986)."""
    return np.sqrt(48 * len(x)) * (np.exp(-scaled(x)).mean() - 0.5)


@built_in("both")
def moran(x: Floats) -> Numeric:
    """Score test against a gamma; ageing in the upper tail (Moran 1951)."""
    return np.euler_gamma + np.log(scaled(x)).mean()


@built_in("both")
def greenwood(x: Floats) -> Numeric:
    """Sum of squares over the squared sum; ageing in the lower tail (Greenwood 1946)."""
    return (scaled(x) ** 2).mean() / len(x)


@built_in("both", any_location=True, fewest=3)
def shapiro_wilk_exponential(x: Floats) -> Numeric:
    """Exponentiality with the origin unknown too; ageing in the upper tail (Shapiro and Wilk 1972)."""
    n = len(x)
    return n / (n - 1) / ((scaled(x - x[0]) - 1) ** 2).sum()


@built_in("both")
def jackson(x: Floats) -> Numeric:
    """Correlation with the expected order statistics; ageing in the lower tail (Jackson 1967)."""
    return np.cumsum(1 / np.arange(len(x), 0, -1)) @ x / x.sum()


class _Gnedenko(OfOneFamily):
    parameters = (Parameter("first", whole(1, MOST_N), None),)

    def checked(self, cell: Cell) -> Cell:
        if (cell.settings["first"] or 0) >= cell.n:
            raise ParameterError(f"first must be below n = {cell.n}, not {cell.settings['first']}", "first")
        return cell


@built_in("both", _Gnedenko)
def gnedenko(x: Floats, first: int | None) -> Numeric:
    """First spacings over the rest; ageing in the upper tail (Gnedenko, Belyayev and Solovyev 1969)."""
    gaps, r = spacings(x), first or len(x) // 2
    return gaps[:r].mean() / gaps[r:].mean()


@built_in("upper", parameters=(Parameter("window", whole(1, MOST_N), 3),))
def entropy(x: Floats, window: int) -> Numeric:
    """Kullback-Leibler distance, by Vasicek's entropy (Ebrahimi, Habibullah and Soofi 1992)."""
    n, i = len(x), np.arange(len(x))
    spans = x[np.minimum(i + window, n - 1)] - x[np.maximum(i - window, 0)]
    return 1 - np.log(spans * (n / (2 * window) / x.mean())).mean()


@built_in("upper", parameters=(Parameter("a", within(1e-6, 1e6), 1.0),), quadratic=True)
def baringhaus_henze(x: Floats, a: float) -> Numeric:
    """Differential equation of the Laplace transform (Baringhaus and Henze 1991)."""
    y = scaled(x)
    z = y + a / 2
    r = 1 / (z[:, None] + z)
    w = y[:, None] * y * r  # The published sum, with its terms collected.
    return (w + (a + 2 * w) * r * (1 + r)).sum() / len(x) - len(x)


@built_in("upper")
def mean_residual_life(x: Floats) -> Numeric:
    """Constancy of the mean residual life (Baringhaus and Henze 2000)."""
    n, y = len(x), scaled(x)
    decay, below = np.exp(-y), np.arange(n)
    # Each value is the smaller of 2 (n - below) - 1 ordered pairs, and the larger of 2 below + 1.
    as_smaller, as_larger = 2 * (n - below) - 1, 2 * below + 1
    least = np.cumsum(y) + (n - 1 - below) * y  # The sum over k of min(y, y[k]).
    return 2 * n + (decay * (2 * as_larger - 3 * as_smaller - 4 * least)).sum() / n


@built_in("both", designs=("type2", "progressive"))
def total_time_on_test(x: Floats, failed: Numeric) -> Numeric:
    """Mean scaled total time on test; ageing in the upper tail (Barlow and Campo 1975)."""
    elapsed, failures = np.cumsum(spacings(x)), failed.sum()
    return ((elapsed * failed).sum() / x.sum() - 1) / (failures - 1)
