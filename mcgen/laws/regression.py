"""A family whose log scale, or location, is linear in some covariates. It is a family like any other."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import ParameterError
from mcgen.base.parameters import Parameter, number
from mcgen.compiler.primitives import Numeric
from mcgen.laws.family import REAL, Family, Tails
from mcgen.laws.law import Law
from mcgen.laws.model import Model

INTERCEPT = "intercept"
# The formulas of a fit grow as the square of their number, and its steps as the cube.
MOST_COEFFICIENTS = 20


def value_of(term: str) -> str:
    """The name of the parameter that holds a covariate. Its own name is its coefficient's."""
    return f"the value of {term}"


@dataclass(frozen=True)
class Link:
    """How the parameter `moved` of `base` follows from the intercept and the `terms`."""

    base: Family
    moved: str
    terms: tuple[str, ...]

    @property
    def logged(self) -> bool:
        return self.base.range_of(self.moved) != REAL

    def predictor(self, values: Mapping[str, Numeric]) -> Numeric:
        return sum((values[term] * values[value_of(term)] for term in self.terms), values[INTERCEPT])

    def member(self, values: Mapping[str, Numeric]) -> dict[str, Numeric]:
        """The parameters of the base family."""
        moved = np.exp(self.predictor(values)) if self.logged else self.predictor(values)
        return {name: moved if name == self.moved else values[name] for name in self.base.names}

    def of_base(self, model: Model) -> Model:
        """The base family, with those of its parameters known that the regression's model knows."""
        return Model(self.base, {name: each for name, each in model.fixed.items() if name in self.base.names})

    def function(self, x: Floats, /, **values: Numeric) -> Floats:
        assert self.base.function
        return self.base.function(x, **self.member(values))

    def quantile(self, p: Floats, q: Floats, /, **values: Numeric) -> Floats:
        return Law.of(self.base, self.member(values)).quantile(p, q)

    def tails(self, x: Floats, /, **values: Numeric) -> Tails:
        return Law.of(self.base, self.member(values)).tails(x)

    def start(
        self, x: Numeric, failed: Numeric, known: Mapping[str, Numeric] | None = None
    ) -> dict[str, Numeric]:
        """That of the base family, once each covariate that has a column among the `known` is regressed out."""
        assert self.base.start
        u, slopes = np.log(x) if self.logged else x, dict.fromkeys(self.terms, 0.0)
        for term in self.terms:
            if known and np.shape(column := known[value_of(term)]) == x.shape:
                gaps = column - column.mean()
                slopes[term] = known.get(term, (gaps * u).sum() / ((gaps * gaps).sum() + 1e-300))
                u = u - slopes[term] * column
        rest = self.base.start(np.exp(u) if self.logged else u, failed)
        return {**rest, INTERCEPT: np.log(rest[self.moved]) if self.logged else rest[self.moved], **slopes}


@dataclass(frozen=True, eq=False)
class Regression(Family):
    """Its parameters are the base family's but one, the intercept, the coefficients, and then the covariates."""

    link: Link = field(kw_only=True)

    def __reduce__(self) -> tuple[object, ...]:
        return regression, (self.link.base, self.link.terms)


def _moved(base: Family) -> str:
    named = base.location or base.scale or (base.pivot.location if base.pivot else "")
    found = named or next((name for name in ("location", "scale") if name in base.names), "")
    if not found:
        raise ParameterError(
            f"{base.name} has no scale or location for a covariate to move. Write the law with its covariates, "
            "under @mcgen.distribution(covariates=[...])",
            "covariates",
        )
    return found


@functools.lru_cache(maxsize=256)
def regression(base: Family, terms: tuple[str, ...]) -> Regression:
    """The family with a coefficient for each term."""
    link = Link(base, _moved(base), terms)
    if taken := {INTERCEPT, *base.names, *base.derived}.intersection(terms):
        raise ParameterError(f"{min(taken)} names a parameter here; rename that covariate", "covariates")
    if len(terms) > MOST_COEFFICIENTS:
        raise ParameterError(
            f"a fit takes at most {MOST_COEFFICIENTS} coefficients, one for each covariate and each group "
            f"but the first; here are {len(terms)}",
            "covariates",
        )
    covariates = tuple(map(value_of, terms))
    added = (INTERCEPT, *terms, *covariates)
    kept = [each for each in base.parameters if each.name != link.moved]
    return Regression(
        base.name,
        (*kept, *(Parameter(name, number) for name in added)),
        link.quantile,
        link.tails,
        link.function,
        base.given,
        base.support,
        {**base.bounds, **dict.fromkeys(added, REAL)},
        start=link.start if base.start else None,
        shape=base.shape if base.shape != link.moved else "",
        title=base.title,
        fingerprint=f"{base.fingerprint} linear in {terms}",
        users=base.users,
        covariates=covariates,
        link=link,
    )
