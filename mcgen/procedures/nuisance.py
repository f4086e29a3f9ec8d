"""What a null hypothesis leaves free, and a parametric bootstrap must fit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.failures import Failure
from mcgen.base.parameters import Values
from mcgen.base.sample import Evaluator, evaluate
from mcgen.compiler.primitives import Numeric
from mcgen.laws.family import Family
from mcgen.laws.law import family_to_fit
from mcgen.procedures.formula import formula

if TYPE_CHECKING:
    from mcgen.fitting.fitted import Fitted

# Parameters by name, in a form that can be a key.
Items = tuple[tuple[str, float], ...]


@dataclass(frozen=True)
class FreeFamily:
    """A family, of which any member with the `known` values satisfies the null. Its fits climb from `start`."""

    family: Family
    known: Items = ()
    start: Items = ()

    @classmethod
    def named(cls, name: str, shape: float | None = None) -> "FreeFamily":
        family, _ = family_to_fit(name)
        return cls(family, () if shape is None else ((family.shape, shape),))

    @property
    def free(self) -> list[str]:
        return [name for name in self.family.names if name not in dict(self.known)]

    @property
    def is_climbed(self) -> bool:
        """Whether its fits take the general solver."""
        return bool(self.free) and not self.family.solves(dict(self.known))

    def trouble(self, x: Numeric, failed: Numeric) -> str:
        """Why data have no estimate, if the general solver can tell."""
        from mcgen.fitting.solution import solve
        from mcgen.laws.model import Model

        found = solve(Model(self.family, dict(self.known)), x, failed) if self.is_climbed else None
        return found.trouble if found and not found.converged else ""

    def fit(self, x: Numeric, failed: Numeric) -> "Fitted":
        from mcgen.fitting.mle import estimate

        return estimate(self.family, x, failed, fixed=dict(self.known), start=dict(self.start) or None)

    def estimator(self, name: str, values: Values) -> Evaluator:
        """Of one parameter, on a cell's samples. Those of a family share one fit."""
        return formula(_estimate, values, family=self, name=name)


def _estimate(x: Numeric, failed: Numeric, family: FreeFamily, name: str) -> Numeric:
    fit = family.fit(x, failed)
    return with_cause(fit, fit.parameters[name] if name in fit.parameters else getattr(fit, name))


def with_cause(fit: "Fitted", value: Numeric) -> Numeric:
    """A value from a fit that failed is the NaN that carries the cause to a tally."""
    for cause in Failure.BOUNDARY, Failure.NO_CONVERGENCE:
        value = np.where(fit.cause == float(cause), cause.nan, value)
    return value


def rounded(value: float) -> float:
    """A cell's name seeds its random numbers, so the last bits, which vary with the unit, must not count."""
    return float(f"{value:.6g}")


@dataclass(frozen=True)
class Nuisance:
    """A positive parameter of the null law, which a bootstrap takes from `fit`, the MLE under the null."""

    parameter: str
    fit: Callable[[Values], Evaluator]

    def estimate_if_missing(self, values: dict[str, Any]) -> None:
        if values[self.parameter] is None:
            values["nuisance"] = "estimated"

    def missing(self, values: Values) -> list[str]:
        """What the null distribution depends on, and a cell does not say."""
        return [self.parameter] * (values[self.parameter] is None)

    def estimates(self, values: Values, times: Floats, failed: Floats) -> dict[str, float]:
        return {self.parameter: float(evaluate(self.fit(values), times[None], failed[None])[0])}

    def at(self, values: Values, estimates: Mapping[str, float]) -> dict[str, Any]:
        """The cell whose null has these values. Only a shape is the same in every unit."""
        shapes = {name: rounded(value) for name, value in estimates.items() if name in ("shape", "sigma")}
        return {**values, **estimates, **shapes}

    def without(self, values: Values) -> Values:
        """The cell in which each replication fits its own."""
        return {**values, self.parameter: None}

    def filled(self, values: Values) -> Values:
        """The cell with a stand-in for what is still to be estimated."""
        return {**values, self.parameter: 1.0} if self.missing(values) else values

    def is_single(self, values: Values) -> bool:
        """Whether `parameter` and `fit` are all that there is to it."""
        return True
