"""What a null hypothesis leaves free, and a parametric bootstrap must fit."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from mcgen.errors import ParameterError
from mcgen.parameters import Values
from mcgen.samples import Evaluator

if TYPE_CHECKING:
    from mcgen.statistics.definition import Statistic


@dataclass(frozen=True)
class Nuisance:
    """A parameter of the null law that a bootstrap takes from `fit`, the MLE under the null."""

    parameter: str
    fit: Callable[[Values], Evaluator]

    def without(self, values: Values) -> Values:
        """The cell in which each replication fits its own."""
        return {**values, self.parameter: None}

    def filled(self, values: Values) -> Values:
        """The cell with a stand-in for what is still to be estimated."""
        return {**values, self.parameter: 1.0} if values[self.parameter] is None else values

    def estimate_if_missing(self, values: dict[str, Any]) -> None:
        if values[self.parameter] is None:
            values["nuisance"] = "estimated"


@dataclass(frozen=True)
class FreeFamily:
    """A family of `mcgen.mle`, any member of which satisfies the null. `shape` is set if that is known."""

    name: str
    shape: float | None = None

    @classmethod
    def named(cls, name: str, shape: float | None = None) -> "FreeFamily":
        return cls(name, shape)


def check_nuisance(statistic: "Statistic", values: Values) -> None:
    if statistic.nuisance and statistic.bootstrapped(values) and values[statistic.nuisance.parameter] is None:
        name = statistic.nuisance.parameter
        raise ParameterError(
            f"the null distribution of {statistic.name} depends on {name}; give it. It counts as known, "
            "unless you give nuisance as estimated too",
            name,
        )
