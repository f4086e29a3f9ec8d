"""The laws of the pivots that maximum likelihood gives in a location-scale family.

With location m and scale s, their estimates M and S, and a standard score z, they are S/s and
(M - m - z s)/S. Under complete, Type-II and progressive sampling, neither depends on m or s. Here a
`score` of None means the first.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mcgen.base.parameters import Parameter, Values, number, plain
from mcgen.compiler.primitives import Numeric
from mcgen.fitting.mle import estimate
from mcgen.laws.axis import Axis
from mcgen.laws.family import Family
from mcgen.laws.law import builtin
from mcgen.laws.registry import FAMILIES
from mcgen.procedures.definition import CENSORED, CENSORING, Statistic
from mcgen.procedures.formula import formula
from mcgen.tables import lookup


class Pivots(Protocol):
    @property
    def replications(self) -> int: ...

    def point(self, score: float | None, p: float) -> tuple[float, float]:
        """A pivot's p-quantile, and the Monte Carlo error of that."""


@dataclass(frozen=True)
class ChiSquare:
    """A Weibull of known shape. With r failures, 2 r exp((M - m)/s) is chi-square with 2 r degrees."""

    failures: int
    replications: int = 0

    def point(self, score: float | None, p: float) -> tuple[float, float]:
        from scipy import special

        return math.log(special.gammaincinv(self.failures, p) / self.failures) - (score or 0.0), 0.0


@dataclass(frozen=True)
class Student:
    """A complete normal sample, whose pivots are chi and noncentral t."""

    n: int
    replications: int = 0

    def point(self, score: float | None, p: float) -> tuple[float, float]:
        from scipy import special

        degrees = self.n - 1
        if score is None:
            return math.sqrt(2 * special.gammaincinv(degrees / 2, p) / self.n), 0.0
        t = special.nctdtrit(degrees, -score * math.sqrt(self.n), p) if score else special.stdtrit(degrees, p)
        return float(t) / math.sqrt(degrees), 0.0


def _pivot(x: Numeric, failed: Numeric, family: str, score: float | None) -> Numeric:
    """On a sample from the standard member."""
    chosen, found = FAMILIES[family], estimate(family, x, failed).parameters
    pivot = chosen.pivot
    assert pivot
    m, s = Axis(*chosen.range_of(pivot.location)).coordinate(found[pivot.location]), pivot.s(found)
    return s if score is None else (m - score) / s


def score_of(family: Family, p: float) -> float:
    """That of the p-quantile, from the standard member."""
    standard = builtin(family.name, shape=1.0).quantile(np.array([p]), np.array([1 - p]))
    return float(Axis(*family.support).coordinate(standard[0]))


_PIVOT = Statistic(
    name="likelihood_pivot",
    summary="a pivot of the maximum likelihood estimates",
    parameters=(Parameter("family", plain), Parameter("score", number, None), CENSORED, CENSORING),
    tail=None,
    ordered=True,
    null=lambda values: builtin(values["family"], shape=1.0),
    evaluator=lambda values: formula(_pivot, values),
)


@dataclass(frozen=True)
class Simulated:
    """`cell` holds n and the censoring."""

    model: str
    cell: Values
    replications: int
    seed: int | None

    def point(self, score: float | None, p: float) -> tuple[float, float]:
        family = "normal" if self.model == "lognormal" else self.model
        values = _PIVOT.resolve({"family": family, "score": score, **self.cell})
        found = lookup.null_of(_PIVOT, values, replications=self.replications, seed=self.seed).quantile(p)
        return found.value, found.se


def replications_for(n: int, confidence: float) -> int:
    """Fewer for large samples, so that a fit stays quick; but always a hundred beyond each point."""
    return max(100_000 if n <= 100 else 20_000, 10 ** math.ceil(math.log10(200 / (1 - confidence)) - 1e-6))
