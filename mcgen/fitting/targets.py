"""What is estimated: a parameter or a function of the parameters, a quantile, the survival or the hazard."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mcgen.compiler.algebra import Expression, variable
from mcgen.compiler.evaluation import substituted
from mcgen.compiler.primitives import Numeric
from mcgen.fitting.objectives import ModelFormulas
from mcgen.fitting.solution import Parameters
from mcgen.laws.axis import Axis
from mcgen.laws.family import POSITIVE, Family, Range
from mcgen.laws.formulas import POSITION
from mcgen.laws.model import Model, coordinate_names

AT = "the target's argument"


@dataclass(frozen=True)
class Target:
    """The free parameter `of`. A subclass that gives these three methods has every estimate and interval too."""

    of: str
    at: float = 0.0

    def axis(self, model: Model) -> Axis:
        """The range of its values."""
        return model.axes[self.of]

    def value(self, model: Model, parameters: Parameters) -> Numeric:
        return parameters[self.of]

    def equation(self, model: Model) -> Expression:
        """What is 0 where it stands at `POSITION` on its axis: in the coordinates, the known parameters and `AT`."""
        return variable(coordinate_names(len(model.axes))[list(model.axes).index(self.of)]) - variable(
            POSITION
        )


@dataclass(frozen=True, kw_only=True)
class Function(Target):
    """`form(*values)` of the parameters `names`, such as a rate of a scale. It lies within `bounds`."""

    form: Callable[..., Numeric]
    names: tuple[str, ...]
    bounds: Range = POSITIVE

    def axis(self, model: Model) -> Axis:
        return Axis(*self.bounds)

    def value(self, model: Model, parameters: Parameters) -> Numeric:
        return self.form(*(parameters[name] for name in self.names))

    def equation(self, model: Model) -> Expression:
        return self.axis(model).coordinate(self.value(model, model.expressions)) - variable(POSITION)


class Quantile(Target):
    """The time by which the share `at` has failed."""

    def axis(self, model: Model) -> Axis:
        return model.formulas.support

    def value(self, model: Model, parameters: Parameters) -> Numeric:
        return model.formulas.quantile(self.at, parameters)

    def equation(self, model: Model) -> Expression:
        level = np.log(-np.log1p(-variable(AT)))
        return substituted(model.formulas.log_hazard_by_position, model.expressions) - level


class Survival(Target):
    """The share that outlives the time `at`."""

    def axis(self, model: Model) -> Axis:
        return Axis(0, 1)

    def value(self, model: Model, parameters: Parameters) -> Numeric:
        return np.exp(model.formulas.logsf(self.at, parameters))

    def equation(self, model: Model) -> Expression:
        law, time = ModelFormulas(model), model.formulas.support.variable(AT)
        return law.logsf(time) - law.logcdf(time) - variable(POSITION)


class Hazard(Target):
    """At the time `at`."""

    def axis(self, model: Model) -> Axis:
        return Axis(*POSITIVE)

    def value(self, model: Model, parameters: Parameters) -> Numeric:
        return np.exp(model.formulas.logpdf(self.at, parameters) - model.formulas.logsf(self.at, parameters))

    def equation(self, model: Model) -> Expression:
        law, time = ModelFormulas(model), model.formulas.support.variable(AT)
        return law.logpdf(time) - law.logsf(time) - variable(POSITION)


_FUNCTIONS = {"quantile": Quantile, "survival": Survival, "hazard": Hazard}


def target_of(family: Family, of: str, at: float = 0.0) -> Target:
    """By the name that a user gives it."""
    if derived := family.derived.get(of):
        return Function(of, form=derived.value, names=(derived.of,))
    return Target(of) if of in family.names else _FUNCTIONS[of](of, at)


@functools.lru_cache(maxsize=256)
def _equation(target: Target, family: Family, fixed: tuple[str, ...]) -> Expression:
    return target.equation(Model(family, dict.fromkeys(fixed)))


def equation_of(target: Target, model: Model) -> tuple[Expression, dict[str, Numeric]]:
    """With the values of its variables but the coordinates and the position."""
    return _equation(target, model.family, tuple(model.fixed)), {**model.fixed, AT: target.at}
