"""Standard errors from the observed information, and Wald's limits. They can be traced."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from mcgen.compiler.algebra import variable
from mcgen.compiler.derivatives import derivative
from mcgen.compiler.evaluation import evaluate
from mcgen.compiler.primitives import Numeric
from mcgen.fitting.solution import Solution
from mcgen.fitting.targets import Target, Time, equation_of
from mcgen.laws.formulas import POSITION
from mcgen.laws.model import coordinate_names

normal_score, normal_share = NormalDist().inv_cdf, NormalDist().cdf


def named(coordinates: Numeric, position: Numeric) -> dict[str, Numeric]:
    """The values of the variables of a target's equation."""
    return dict(zip(coordinate_names(len(coordinates)), coordinates, strict=True)) | {POSITION: position}


@dataclass(frozen=True)
class Estimated:
    """A target's estimate, and its error by the delta method. A parameter on its bound has no error."""

    solution: Solution
    target: Target

    @functools.cached_property
    def value(self) -> Numeric:
        return self.target.value(self.solution.model, self.solution.parameters)

    @functools.cached_property
    def position(self) -> Numeric:
        """On the target's axis."""
        if isinstance(self.target, Time):
            return self.target.axis(self.solution.model).coordinate(self.value)
        equation, known = equation_of(self.target, self.solution.model)
        return evaluate([equation], known | named(self.solution.coordinates, 0.0))[0]

    @functools.cached_property
    def slopes(self) -> list[Numeric]:
        """Of the target's equation: in each coordinate, and last in the position."""
        equation, known = equation_of(self.target, self.solution.model)
        here = named(self.solution.coordinates, self.position)
        return evaluate([derivative(equation, name) for name in here], known | here)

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
        value = self.target.axis(self.solution.model).value(variable(POSITION))
        slope = evaluate([derivative(value, POSITION)], {POSITION: self.position})[0]
        return np.where(self.solution.on_bound.get(self.target.of, False), np.nan, slope)

    @property
    def se(self) -> Numeric:
        return self.position_se * self.stretch

    def covariance(self, other: "Estimated") -> Numeric:
        return self.solution.covariance(self.gradient, other.gradient) * self.stretch * other.stretch

    def moved(self, distance: Numeric) -> Numeric:
        """The value that lies this far along the target's axis."""
        return self.target.axis(self.solution.model).value(self.position + distance)


def wald(solution: Solution, targets: Sequence[Target], levels: Sequence[float]) -> list[Numeric]:
    """For each target in turn, its limit at each level: the estimate plus a multiple of its standard error."""
    estimates = [Estimated(solution, target) for target in targets]
    return [each.value + normal_score(p) * each.se for each in estimates for p in levels]


def log_wald(solution: Solution, targets: Sequence[Target], levels: Sequence[float]) -> list[Numeric]:
    """The same on the target's axis: the logarithm of what is positive, and the logit of what has two bounds."""
    estimates = [Estimated(solution, target) for target in targets]
    return [each.moved(normal_score(p) * each.se / each.stretch) for each in estimates for p in levels]
