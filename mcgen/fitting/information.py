"""Standard errors from the observed information, and Wald's limits. They can be traced."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from mcgen.compiler.algebra import Expression
from mcgen.compiler.derivatives import derivative
from mcgen.compiler.evaluation import evaluate
from mcgen.compiler.primitives import Numeric
from mcgen.fitting.solution import Solution
from mcgen.fitting.targets import Target, Time, equation_of
from mcgen.laws.formulas import POSITION
from mcgen.laws.model import coordinate_names

normal_score, normal_share = NormalDist().inv_cdf, NormalDist().cdf


@dataclass(frozen=True)
class Estimated:
    """A target's estimate, and its error by the delta method. A parameter on its bound has no error."""

    solution: Solution
    target: Target

    @functools.cached_property
    def value(self) -> Numeric:
        return self.target.value(self.solution.model, self.solution.parameters)

    def _equation_at(self, position: Numeric) -> tuple[Expression, dict[str, Numeric]]:
        equation, known = equation_of(self.target, self.solution.model)
        return equation, known | dict(zip(self._names, [*self.solution.coordinates, position], strict=True))

    @property
    def _names(self) -> list[str]:
        return [*coordinate_names(len(self.solution.coordinates)), POSITION]

    @functools.cached_property
    def position(self) -> Numeric:
        """On the target's axis."""
        if isinstance(self.target, Time):
            return self.target.axis(self.solution.model).coordinate(self.value)
        equation, values = self._equation_at(0.0)
        return evaluate([equation], values)[0]

    @functools.cached_property
    def slopes(self) -> list[Numeric]:
        """Of the target's equation: in each coordinate, and last in the position."""
        equation, values = self._equation_at(self.position)
        return evaluate([derivative(equation, name) for name in self._names], values)

    @functools.cached_property
    def gradient(self) -> list[Numeric]:
        """Of the position."""
        return [-each / self.slopes[-1] for each in self.slopes[:-1]]

    @functools.cached_property
    def position_se(self) -> Numeric:
        return np.sqrt(self.solution.covariance(self.gradient, self.gradient))

    @functools.cached_property
    def stretch(self) -> Numeric:
        """The value's slope in the position."""
        axis = self.target.axis(self.solution.model)
        slope = np.exp(axis.log_stretch(self.position)) * (axis.high - axis.low if axis.ends == 2 else 1.0)
        return np.where(self.solution.on_bound.get(self.target.of, False), np.nan, slope)

    @functools.cached_property
    def se(self) -> Numeric:
        return self.position_se * self.stretch

    def covariance(self, other: "Estimated") -> Numeric:
        return self.solution.covariance(self.gradient, other.gradient) * self.stretch * other.stretch

    def wald(self, levels: Sequence[float]) -> list[Numeric]:
        """Its limit at each level: the estimate plus a multiple of its standard error."""
        return [self.value + normal_score(p) * self.se for p in levels]

    def log_wald(self, levels: Sequence[float]) -> list[Numeric]:
        """The same on its axis: the logarithm of what is positive, and the logit of what has two bounds."""
        axis = self.target.axis(self.solution.model)
        return [axis.value(self.position + normal_score(p) * self.se / self.stretch) for p in levels]
