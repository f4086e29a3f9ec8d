"""Large-sample theory of the HNBUET statistic: its variance and its Pitman efficiency."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.integrate import quad

from mcgen.base import parameters as checks
from mcgen.data.reading import as_lifetimes
from mcgen.procedures.catalogue.ageing import hnbuet

# For each alternative, the derivative in theta of the cumulative hazard, at the exponential.
_DEPARTURES: dict[str, Callable[[float], float]] = {
    "lfr": lambda x: x * x / 2,
    "makeham": lambda x: x + math.expm1(-x),
    "weibull": lambda x: x * math.log(x),
}


def _coefficients(m: float, m2: float, e: float) -> tuple[float, float, float]:
    """The statistic's gradient in the means of x, x**2 and exp(-x)."""
    return 3 * m * m - m2 / 2 + 2 * m + e, -(m + 1) / 2, m + 1


def _null_mean(function: Callable[[float], float]) -> float:
    return quad(lambda x: function(x) * math.exp(-x), 0, np.inf, epsabs=1e-11, epsrel=1e-11)[0]


# Under the unit exponential, the influence function is _A x + _B x**2 + _C exp(-x).
_A, _B, _C = _coefficients(1, 2, 1 / 2)


def null_variance() -> float:
    def influence(x: float) -> float:
        return _A * x + _B * x * x + _C * math.exp(-x)

    return _null_mean(lambda x: influence(x) ** 2) - _null_mean(influence) ** 2


@dataclass(frozen=True)
class Asymptotics:
    """`variance` and `null_variance` are those of sqrt(n) times the statistic; `se` uses the first."""

    statistic: float
    variance: float
    se: float
    null_variance: float


@dataclass(frozen=True)
class Efficiency:
    """`efficiency` is `slope` over the null standard deviation."""

    slope: float
    null_variance: float
    efficiency: float

    def ratio(self, rival: float) -> float:
        """Its ratio to another test's efficiency."""
        return self.efficiency / checks.positive("rival", rival)


def hnbuet_asymptotics(data: object, *, mean: float) -> Asymptotics:
    """`hnbuet` of `data / mean`, with its asymptotic variance estimated from the data and under the null.

    The estimate is the sample variance of the influence function
    (3 m^2 - m2/2 + 2 m + e) x - (m + 1) x^2/2 + (m + 1) exp(-x).
    """
    lifetimes = as_lifetimes(data)
    lifetimes.check_positive()
    lifetimes.check_spread()
    lifetimes.refuse(lifetimes.survived, lifetimes.time, "is censored, and hnbuet needs a complete sample")
    x = lifetimes.failure_times("hnbuet") / checks.positive("mean", mean)
    terms = np.array([x, x * x, np.exp(-x)])
    variance = float(np.var(np.array(_coefficients(*terms.mean(axis=1))) @ terms, ddof=1))
    return Asymptotics(float(hnbuet(x)), variance, math.sqrt(variance / x.size), null_variance())


def hnbuet_efficiency(against: str) -> Efficiency:
    """The Pitman efficiency of the HNBUET test against "lfr", "makeham" or "weibull".

    The slope of the statistic's mean in theta is the integral of the influence function's derivative
    times the slope of the survival function.
    """
    departure = _DEPARTURES[checks.choice(*_DEPARTURES)("against", against)]
    slope = -_null_mean(lambda x: (_A + 2 * _B * x - _C * math.exp(-x)) * departure(x))
    return Efficiency(slope, variance := null_variance(), slope / math.sqrt(variance))
