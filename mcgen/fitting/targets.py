"""What is estimated: a parameter or a function of the parameters, a quantile, the mean, the survival or the hazard."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.compiler.algebra import Expression, apply, variable, where
from mcgen.compiler.derivatives import derivative
from mcgen.compiler.evaluation import ABSCISSA, WEIGHT, evaluate, substituted
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing.symbols import depends_on_data
from mcgen.fitting.objectives import ModelFormulas
from mcgen.fitting.solution import Parameters
from mcgen.laws.axis import Axis
from mcgen.laws.family import POSITIVE, REAL, Family, Range, log_of, tails_at_logit
from mcgen.laws.formulas import POSITION, TIME, Formulas
from mcgen.laws.model import Model, coordinate_names
from mcgen.laws.regression import INTERCEPT, Regression

AT = "the target's argument"
# A mean's rule over the quantiles has this step. That over the tails takes so many values of parameters at once.
_STEP, _AT_ONCE = 0.04, 1024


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

    def between(self, model: Model, parameters: Parameters, name: str, span: Floats) -> Floats:
        """`(value, ...)`, among which are its extremes while the parameter `name` goes through its `span`."""
        axis = model.axes[name]
        far = 800 if axis.ends else 1e300
        ends = np.clip(axis.coordinate(span), -far, far)

        def at(shares: Floats) -> Floats:
            moved = axis.value(np.multiply.outer(1 - shares, ends[0]) + np.multiply.outer(shares, ends[1]))
            return self.value(model, {**parameters, name: moved}) + np.zeros(moved.shape)

        values = at(np.array([0, 1e-3, 1 - 1e-3, 1]))
        turns = ~((values[1] - values[0]) * (values[3] - values[2]) >= 0) & ~np.isnan(span).any(axis=0)
        if not turns.any():
            return values
        return np.concatenate([values, np.where(turns, at(np.linspace(0, 1, 257)), np.nan)])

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


@dataclass(frozen=True, kw_only=True)
class Function(Target):
    """`form(*values)` of the parameters `names`, such as a rate of a scale. It lies within `bounds`."""

    form: Callable[..., Numeric]
    names: tuple[str, ...]
    bounds: Range = POSITIVE

    def axis(self, model: Model) -> Axis:
        return Axis(*self.bounds)

    def formula(self, model: Model, parameters: Parameters) -> Numeric:
        return self.form(*(parameters[name] for name in self.names))

    def equation(self, model: Model) -> Expression:
        return self.axis(model).coordinate(self.formula(model, model.expressions)) - variable(POSITION)


@dataclass(frozen=True)
class _OfRegression:
    """The linear predictor, a parameter of the base family, or another form of one."""

    family: Regression
    name: str

    def __call__(self, *values: Numeric) -> Numeric:
        link, named = self.family.link, dict(zip(self.family.names, values, strict=True))
        if self.name == INTERCEPT:
            return link.predictor(named)
        derived = link.base.derived.get(self.name)
        return derived.value(link.member(named)[derived.of]) if derived else link.member(named)[self.name]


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
        terms = where(abs(logs - log_slope) < 600, terms, 0.0)
        reach = ABSCISSA * (where(width > 0.75, width, 0.75) if law.support.ends else 0.75)
        whole, last = apply("total", terms), apply("total", where(reach > 300, terms, 0.0))
        found.append(where(last > 0.01 * whole, np.inf, whole))
    return found


def _mean_of_quantiles(law: Formulas, parameters: Parameters) -> Numeric:
    """Of one law, by the trapezoidal rule in t, where the logit of a quantile's probability is sinh t.

    A tail whose terms have not died out by the last that the formulas can reach has no finite mean.
    """
    t = np.arange(-180, 181) * _STEP
    p, q = tails_at_logit(np.sinh(t))
    x, weights, total = law.quantile(p, parameters, q), _STEP * np.cosh(t) * p * q, 0.0
    miss = np.where(t < 0, law.logcdf(x, parameters) - log_of(p, q), law.logsf(x, parameters) - log_of(q, p))
    for side, end in zip((slice(179, None, -1), slice(180, None)), law.family.support, strict=True):
        terms = (x * weights)[side][(abs(miss[side]) < 0.1) | np.isfinite(end + x[side])]
        total += end if np.isinf(end) and not abs(terms[-1:]).sum() < 1e-4 * abs(terms).sum() else terms.sum()
    return total


class Mean(Time):
    """The mean life."""

    @np.errstate(all="ignore")
    def formula(self, model: Model, parameters: Parameters) -> Numeric:
        law, is_traced = model.formulas, depends_on_data([*parameters.values()])
        table = np.empty((0, 0)) if is_traced else np.array(np.broadcast_arrays(*parameters.values()))
        if (parts := table.size // _AT_ONCE) > 1:
            pieces = np.array_split(table.reshape(len(table), -1), parts, axis=1)
            means = [self.formula(model, dict(zip(parameters, each, strict=True))) for each in pieces]
            return np.concatenate(means).reshape(table.shape[1:])
        if law.family.users and table.ndim == 1:
            # A user's law may have a kink, which costs the quadrature of its tails some digits.
            return _mean_of_quantiles(law, parameters)

        def about(time: Numeric) -> Numeric:
            short, over = evaluate(_excesses(law), {**parameters, POSITION: law.support.coordinate(time)})
            return time + over - short

        mean = about(median := law.quantile(0.5, parameters))
        # The quadrature is best about the mean itself.
        is_far = (mean > 5 * median) & (mean < np.inf) & law.family.positive
        return np.where(is_far, about(mean), mean) if is_traced or is_far.any() else mean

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
        return model.formulas.hazard(self.at, parameters)

    def equation(self, model: Model) -> Expression:
        time = model.formulas.support.variable(AT)
        return substituted(model.formulas.log_hazard, {**model.expressions, TIME: time}) - variable(POSITION)


_FUNCTIONS = {"quantile": Quantile, "mean": Mean, "survival": Survival, "hazard": Hazard}


def target_of(family: Family, of: str, at: float = 0.0) -> Target:
    """By the name that a user gives it. An intercept is that of the user's columns, where the model holds them at 0."""
    if isinstance(family, Regression) and of in (INTERCEPT, family.link.moved, *family.link.base.derived):
        bounds = REAL if of == INTERCEPT else family.link.base.range_of(of)
        return Function(of, form=_OfRegression(family, of), names=family.names, bounds=bounds)
    if derived := family.derived.get(of):
        return Function(of, form=derived.value, names=(derived.of,))
    return Target(of) if of in family.names else _FUNCTIONS[of](of, at)


@functools.lru_cache(maxsize=256)
def _equation(target: Target, family: Family, fixed: tuple[str, ...]) -> Expression:
    return target.equation(Model(family, dict.fromkeys(fixed)))


def equation_of(target: Target, model: Model) -> tuple[Expression, dict[str, Numeric]]:
    """With the values of its variables but the coordinates and the position."""
    known = {**model.fixed, **dict(target.given), AT: target.at}
    return _equation(replace(target, at=0.0, given=()), model.family, tuple(model.fixed)), known
