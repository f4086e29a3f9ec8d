"""The law that a design's function draws from. It takes plain arrays and the tracer's symbols alike."""

import functools
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError, unknown
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing.evaluator import TileFunction
from mcgen.compiler.tracing.stages import on_arrays
from mcgen.compiler.tracing.symbols import depends_on_data, symbol
from mcgen.laws.family import Family, log_of, tails_at_hazard
from mcgen.laws.formulas import formulas
from mcgen.laws.law import Law
from mcgen.laws.registry import FAMILIES


@dataclass(frozen=True)
class _Standard:
    """A law that is the same in every replication, so that a table can give its quantiles."""

    law: Law

    @property
    def digest(self) -> bytes:
        """Names it in a traced function."""
        return (self.law.label + self.law.fingerprint).encode()

    def at_hazard(self, hazards: Floats) -> Floats:
        if hazards.ndim != 3:
            return self.law.quantile(*tails_at_hazard(hazards))
        from mcgen.laws.sampling import at_hazards

        at_hazards(self.law)(values := hazards.copy())
        return values

    def logsf(self, x: Floats) -> Floats:
        return log_of(*self.law.tails(x)[::-1])


def _of_each(function: Callable[[Floats], Floats], values: Numeric) -> Numeric:
    if depends_on_data(values):
        return on_arrays(function, values)
    return function(np.ravel(values)).reshape(np.shape(values))[()]


def as_array(values: Numeric) -> Numeric:
    return symbol(values) if depends_on_data(values) else np.asarray(values, float)


@dataclass(frozen=True)
class Lives:
    """The true law of an experiment's units; in a bootstrap, the fitted one.

    `standard` is its member with location 0 and scale 1, if that is to be read from a table.
    """

    family: Family
    parameters: Mapping[str, Numeric]
    standard: Law | None = None

    @classmethod
    def of(cls, family: Family, values: Numeric, standard: Law | None = None) -> "Lives":
        """From a vector that starts with the values of the family's parameters."""
        return cls(family, {name: values[k] for k, name in enumerate(family.names)}, standard)

    @property
    def _placing(self) -> tuple[Numeric, Numeric]:
        return self.parameters.get(self.family.location, 0.0), self.parameters.get(self.family.scale, 1.0)

    def given(self, /, **columns: Numeric) -> "Lives":
        """The law of units that have these covariates: one value for all, or one for each."""
        if strange := sorted(columns.keys() - self.family.covariates):
            raise McgenError(
                f"{self.family.name}: {unknown('covariate', strange[0], self.family.covariates)}"
            )
        values = {name: 1.0 * as_array(column) for name, column in columns.items()}
        return replace(self, parameters={**self.parameters, **values}, standard=None)

    def at_hazard(self, hazard: Numeric) -> Numeric:
        """The time at which the cumulative hazard reaches that value."""
        hazard, (location, scale) = as_array(hazard), self._placing
        if self.standard:
            return location + scale * _of_each(_Standard(self.standard).at_hazard, hazard)
        return formulas(self.family).quantile(-np.expm1(-hazard), self.parameters, np.exp(-hazard))

    def logsf(self, x: Numeric) -> Numeric:
        x, (location, scale) = as_array(x), self._placing
        if self.standard and not self.family.function:
            return _of_each(_Standard(self.standard).logsf, (x - location) / scale)
        return formulas(self.family).logsf(x, self.parameters)

    def draw(self, rng: "np.random.Generator", size: int | tuple[int, ...] | None = None) -> Numeric:
        """Independent lifetimes."""
        return self.at_hazard(rng.standard_exponential(size))

    def quantile(self, p: Numeric) -> Numeric:
        """The time by which a share p has failed."""
        return self.at_hazard(-np.log1p(-as_array(p)))

    def sf(self, x: Numeric) -> Numeric:
        """The probability of surviving x."""
        return np.exp(self.logsf(x))

    def cdf(self, x: Numeric) -> Numeric:
        """The probability of failing by x."""
        return -np.expm1(self.logsf(x))


class _AnyLaw(Lives):
    def given(self, /, **columns: Numeric) -> Lives:
        return self


# Stands in for a law that is not yet known. It spans many powers of ten, so that a loop which waits for some time ends.
ANY_LAW = _AnyLaw(FAMILIES["loglogistic"], defaultdict(lambda: 1.0, shape=0.3, scale=1.0))
# The same for a law on the whole line. Two fifths of its values are negative.
ANY_REAL_LAW = _AnyLaw(FAMILIES["logistic"], defaultdict(lambda: 1.0, location=4e8, scale=1e9))


@functools.lru_cache(maxsize=256)
def inverse(family: Family, rows: int) -> TileFunction:
    """The kernel from that many cumulative hazards, and the family's parameters, to lifetimes."""
    return TileFunction.of(lambda h, values: Lives.of(family, values).at_hazard(h), [rows, len(family.names)])
