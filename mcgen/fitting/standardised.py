"""A regression sees its covariates centred and scaled, so that no unit or offset costs it digits."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from mcgen.compiler.algebra import Expression, variable
from mcgen.compiler.primitives import Numeric
from mcgen.fitting.solution import Parameters
from mcgen.fitting.targets import AT, Function, Target, target_of
from mcgen.laws.family import REAL, Family
from mcgen.laws.formulas import POSITION
from mcgen.laws.model import Model
from mcgen.laws.regression import INTERCEPT, Regression, value_of


@dataclass(frozen=True)
class Standardised:
    """A fit sees a term as (value - centre) / size. Its coefficient is then `size` times the user's."""

    centres: Mapping[str, Numeric] = field(default_factory=dict)
    sizes: Mapping[str, Numeric] = field(default_factory=dict)

    @classmethod
    def of(cls, columns: Mapping[str, Numeric], tied: bool) -> "Standardised":
        """A start, a prior or a known coefficient ties a fit to the columns as they are."""
        centres = {term: 0.0 if tied else each.mean() for term, each in columns.items()}
        sizes = {term: 1.0 if tied else abs(each - centres[term]).mean() for term, each in columns.items()}
        return cls(centres, sizes)

    def seen(self, values: Mapping[str, Numeric]) -> dict[str, Numeric]:
        """The values of the terms, as the parameters that hold them."""
        return {value_of(term): (values[term] - self.centres[term]) / self.sizes[term] for term in self.sizes}

    @property
    def origin(self) -> dict[str, Numeric]:
        """Where every term is 0."""
        return self.seen(dict.fromkeys(self.sizes, 0.0))


class Coefficient(Target):
    """That of a term which the fit sees divided by `at`."""

    def value(self, model: Model, parameters: Parameters) -> Numeric:
        return parameters[self.of] / self.at

    def equation(self, model: Model) -> Expression:
        return model.expressions[self.of] / variable(AT) - variable(POSITION)


@dataclass(frozen=True)
class _OfRegression:
    """The linear predictor, a parameter of the base family, or another form of one, at the known covariates."""

    family: Regression
    name: str

    def __call__(self, *values: Numeric) -> Numeric:
        link, named = self.family.link, dict(zip(self.family.names, values, strict=True))
        if self.name == INTERCEPT:
            return link.predictor(named)
        derived = link.base.derived.get(self.name)
        return derived.value(link.member(named)[derived.of]) if derived else link.member(named)[self.name]


def parameter_target(family: Family, name: str) -> Target:
    """As `target_of`. The intercept is that of the user's columns, if the model holds them at the `origin`."""
    if not isinstance(family, Regression) or (name in family.names and name != INTERCEPT):
        return target_of(family, name)
    bounds = REAL if name == INTERCEPT else family.link.base.range_of(name)
    return Function(name, form=_OfRegression(family, name), names=family.names, bounds=bounds)
