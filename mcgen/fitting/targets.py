"""What is estimated: a parameter or a function of the parameters, a quantile, the mean, the survival or the hazard."""

import functools
from dataclasses import dataclass

import numpy as np

from mcgen.compiler.algebra import Expression, apply, variable, where
from mcgen.compiler.derivatives import derivative
from mcgen.compiler.evaluation import ABSCISSA, WEIGHT, evaluate, substituted
from mcgen.compiler.primitives import Numeric
from mcgen.fitting.objectives import ModelFormulas
from mcgen.fitting.solution import Parameters
from mcgen.laws.axis import Axis
from mcgen.laws.family import POSITIVE, REAL, Family
from mcgen.laws.formulas import POSITION, TIME, Formulas
from mcgen.laws.model import Model, coordinate_names
from mcgen.laws.regression import INTERCEPT, Regression

AT = "the target's argument"


@dataclass(frozen=True)
class Target:
    """The free parameter `of`. A subclass with its own `axis`, `formula` and `equation` has every interval too.

    `given` has the covariates that it is taken at, where those differ from the model's.
    """

    of: str
    at: float = 0.0
    given: tuple[tuple[str, float], ...] = ()

    def value(self, model: Model, parameters: Parameters) -> Numeric:
        return self.formula(model, {**parameters, **dict(self.given)})

    def axis(self, model: Model) -> Axis:
        """The range of its values."""
        return model.axes[self.of]

    def formula(self, model: Model, parameters: Parameters) -> Numeric:
        return parameters[self.of]

    def equation(self, model: Model) -> Expression:
        """What is 0 where it stands at `POSITION` on its axis: in the coordinates, the known parameters and `AT`."""
        return variable(coordinate_names(len(model.axes))[model.free.index(self.of)]) - variable(POSITION)


class Coefficient(Target):
    """That of a term which the fit sees divided by `at`."""

    def formula(self, model: Model, parameters: Parameters) -> Numeric:
        return parameters[self.of] / self.at

    def equation(self, model: Model) -> Expression:
        return model.expressions[self.of] / variable(AT) - variable(POSITION)


class Derived(Target):
    """Another usual form of a parameter, such as the rate of a scale."""

    def axis(self, model: Model) -> Axis:
        return Axis(*POSITIVE)

    def formula(self, model: Model, parameters: Parameters) -> Numeric:
        derived = model.family.derived[self.of]
        return derived.value(parameters[derived.of])

    def equation(self, model: Model) -> Expression:
        return self.axis(model).coordinate(self.formula(model, model.expressions)) - variable(POSITION)


class OfRegression(Derived):
    """A parameter of a regression's base family, or another form of one; or the predictor, as the intercept.

    That is the intercept of the user's own columns, since the model holds them at 0.
    """

    def axis(self, model: Model) -> Axis:
        assert isinstance(model.family, Regression)
        return Axis(*(REAL if self.of == INTERCEPT else model.family.link.base.range_of(self.of)))

    def formula(self, model: Model, parameters: Parameters) -> Numeric:
        assert isinstance(model.family, Regression)
        link = model.family.link
        if self.of == INTERCEPT:
            return link.predictor(parameters)
        derived, member = link.base.derived.get(self.of), link.member(parameters)
        return derived.value(member[derived.of]) if derived else member[self.of]


class Time(Target):
    """A target that is a time. Its equation gives its position only implicitly."""

    def axis(self, model: Model) -> Axis:
        return model.formulas.support


class Quantile(Time):
    """The time by which the share `at` has failed."""

    def formula(self, model: Model, parameters: Parameters) -> Numeric:
        return model.formulas.quantile(self.at, parameters)

    def equation(self, model: Model) -> Expression:
        level = np.log(-np.log1p(-variable(AT)))
        return substituted(model.formulas.log_hazard_by_position, model.expressions) - level


@functools.lru_cache(maxsize=64)
def _excesses(law: Formulas) -> list[Expression]:
    """By how much a life falls short of the time at `POSITION`, and by how much it exceeds it, on average.

    Each is the integral of a tail, by a quadrature that is scaled to the law's spread there. A law that is given by
    its density has a quadrature in each tail already, so it is integrated by parts.
    """
    here = law.support.value(variable(POSITION))
    log_slope = np.log(derivative(here, POSITION))
    log_spread = substituted(law.log_survival + law.log_distribution - law.log_density, {TIME: here})
    width, found = apply("held", np.exp(log_spread - log_slope)), []
    for side, log_tail in (-1, law.log_distribution), (1, law.log_survival):
        further = {POSITION: variable(POSITION) + side * width * ABSCISSA}
        time = substituted(here, further)
        logs = substituted(law.log_density if law.family.given == "pdf" else log_tail, {TIME: time})
        logs = logs + substituted(log_slope, further)
        terms = WEIGHT * width * np.exp(logs) * (abs(time - here) if law.family.given == "pdf" else 1)
        # Far out, a formula may overflow. If the terms have not died out before, there is no mean.
        terms = where(abs(logs - log_slope) < 600, where(ABSCISSA < 300, terms, 0.0), 0.0)
        whole, last = (
            apply("total", terms),
            apply("total", where(ABSCISSA * where(width > 3, width, 3.0) > 300, terms, 0.0)),
        )
        found.append(where(last > 0.01 * whole, np.inf, whole))
    return found


class Mean(Time):
    """The mean life."""

    def formula(self, model: Model, parameters: Parameters) -> Numeric:
        median = model.formulas.quantile(0.5, parameters)
        position = model.formulas.support.coordinate(median)
        short, over = evaluate(_excesses(model.formulas), {**parameters, POSITION: position})
        return median + over - short

    def equation(self, model: Model) -> Expression:
        short, over = _excesses(model.formulas)
        return substituted(np.log(short) - np.log(over), model.expressions)


class Survival(Target):
    """The share that outlives the time `at`."""

    def axis(self, model: Model) -> Axis:
        return Axis(0, 1)

    def formula(self, model: Model, parameters: Parameters) -> Numeric:
        return np.exp(model.formulas.logsf(self.at, parameters))

    def equation(self, model: Model) -> Expression:
        law, time = ModelFormulas(model), model.formulas.support.variable(AT)
        return law.logsf(time) - law.logcdf(time) - variable(POSITION)


class Hazard(Target):
    """At the time `at`."""

    def axis(self, model: Model) -> Axis:
        return Axis(*POSITIVE)

    def formula(self, model: Model, parameters: Parameters) -> Numeric:
        return np.exp(model.formulas.logpdf(self.at, parameters) - model.formulas.logsf(self.at, parameters))

    def equation(self, model: Model) -> Expression:
        law, time = ModelFormulas(model), model.formulas.support.variable(AT)
        return law.logpdf(time) - law.logsf(time) - variable(POSITION)


_FUNCTIONS = {"quantile": Quantile, "mean": Mean, "survival": Survival, "hazard": Hazard}


def target_of(family: Family, of: str, at: float = 0.0) -> Target:
    """By the name that a user gives it."""
    if isinstance(family, Regression) and of in (INTERCEPT, family.link.moved, *family.link.base.derived):
        return OfRegression(of)
    if of in family.derived:
        return Derived(of)
    return Target(of) if of in family.names else _FUNCTIONS[of](of, at)


@functools.lru_cache(maxsize=256)
def _equation(kind: type[Target], of: str, family: Family, fixed: tuple[str, ...]) -> Expression:
    return kind(of).equation(Model(family, dict.fromkeys(fixed)))


def equation_of(target: Target, model: Model) -> tuple[Expression, dict[str, Numeric]]:
    """With the values of its variables but the coordinates and the position."""
    known = {**model.fixed, **dict(target.given), AT: target.at}
    return _equation(type(target), target.of, model.family, tuple(model.fixed)), known
