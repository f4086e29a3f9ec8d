"""What is estimated: a parameter, a quantile, the survival or the hazard."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mcgen.compiler.algebra import Expression, variable
from mcgen.compiler.evaluation import substituted
from mcgen.compiler.primitives import Numeric
from mcgen.fitting.objectives import ModelFormulas
from mcgen.laws.axis import Axis
from mcgen.laws.family import Family
from mcgen.laws.formulas import POSITION
from mcgen.laws.model import Model, coordinate_names

_AT = "the target's argument"


@dataclass(frozen=True)
class Target:
    """`of` is a free parameter; or "quantile", with the share p as `at`; or "survival" or "hazard", with the time."""

    of: str
    at: float | None = None

    def axis(self, model: Model) -> Axis:
        if self.at is None:
            return model.axes[self.of]
        return {"quantile": model.formulas.support, "survival": Axis(0, 1), "hazard": Axis(0, math.inf)}[
            self.of
        ]

    def value(self, model: Model, parameters: Mapping[str, Numeric]) -> Numeric:
        if self.at is None:
            return parameters[self.of]
        if self.of == "quantile":
            return model.formulas.quantile(self.at, parameters)
        log_survival = model.formulas.logsf(self.at, parameters)
        return np.exp(
            log_survival
            if self.of == "survival"
            else model.formulas.logpdf(self.at, parameters) - log_survival
        )

    def equation(self, model: Model) -> tuple[Expression, dict[str, Numeric]]:
        """What is 0 where the target stands at `POSITION` on its axis; and the values of its further variables."""
        equation = _equation(model.family, tuple(model.fixed), self.of, self.at is None)
        return equation, {**model.fixed, _AT: self.at or 0.0}


@functools.lru_cache(maxsize=256)
def _equation(family: Family, fixed: tuple[str, ...], of: str, is_parameter: bool) -> Expression:
    model, position = Model(family, dict.fromkeys(fixed)), variable(POSITION)
    if is_parameter:
        return variable(coordinate_names(len(model.axes))[list(model.axes).index(of)]) - position
    if of == "quantile":
        level = np.log(-np.log1p(-variable(_AT)))
        return substituted(model.formulas.log_hazard_by_position, model.expressions) - level
    law, time = ModelFormulas(model), model.formulas.support.variable(_AT)
    if of == "survival":
        return law.logsf(time) - law.logcdf(time) - position
    return law.logpdf(time) - law.logsf(time) - position
