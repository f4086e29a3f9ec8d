"""Large-sample theory of the HNBUET statistic: its variance and its Pitman efficiency."""

import math
from dataclasses import dataclass

import numpy as np

from mcgen.base import parameters as checks
from mcgen.data.reading import as_lifetimes
from mcgen.procedures.catalogue.ageing import hnbuet

# Under the unit exponential, the influence function is 9 x/2 - x^2 + 2 exp(-x), and this is its variance.
NULL_VARIANCE = 37 / 12
# The slope of the statistic's mean in theta is -E[(9/2 - 2 X - 2 exp(-X)) h(X)], for a unit exponential X. Here h is
# the derivative in theta of the alternative's cumulative hazard: x^2/2, x + exp(-x) - 1, and x log x.
_SLOPES = {"lfr": 7 / 4, "makeham": 5 / 12, "weibull": 2 - math.log(2) / 2}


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
    m, m2, e = x.mean(), (x * x).mean(), np.exp(-x).mean()
    influence = (3 * m * m - m2 / 2 + 2 * m + e) * x + (m + 1) * (np.exp(-x) - x * x / 2)
    variance = float(influence.var(ddof=1))
    return Asymptotics(float(hnbuet(x)), variance, math.sqrt(variance / x.size), NULL_VARIANCE)


def hnbuet_efficiency(against: str) -> Efficiency:
    """The Pitman efficiency of the HNBUET test against "lfr", "makeham" or "weibull".

    The slope of the statistic's mean in theta is the integral of the influence function's derivative
    times the slope of the survival function.
    """
    slope = _SLOPES[checks.choice(*_SLOPES)("against", against)]
    return Efficiency(slope, NULL_VARIANCE, slope / math.sqrt(NULL_VARIANCE))
