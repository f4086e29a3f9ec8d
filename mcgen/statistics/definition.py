"""What the driver, the store and the command line know about a statistic.

Definitions import their kernels inside the functions that need them, so that a stored lookup can
read a definition without loading numba.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from mcgen.arrays import Floats, State
from mcgen.distributions.law import Law
from mcgen.errors import ParameterError
from mcgen.parameters import MOST_N, Parameter, Values, choice, label, resolve, sample_size, whole, within
from mcgen.samples import Evaluator

CENSORED = Parameter("censored", whole(0, MOST_N), 0)
NUISANCE = Parameter("nuisance", choice("known", "estimated"), "known")
ALTERNATIVES = {"two-sided": "both", "less": "lower", "greater": "upper"}


def censored_count(n: int, observed_fraction: Any) -> int:
    observed = within(1e-6, 1)("observed_fraction", observed_fraction) * n
    if abs(observed - round(observed)) > 1e-6:
        fewer = n - int(observed) - 1
        raise ParameterError(
            f"observed_fraction {observed_fraction:g} of n = {n} is {observed:g} units, not a whole number; "
            f"give censored = {fewer} or {fewer + 1} ({n - fewer} or {n - fewer - 1} observed)",
            "observed_fraction",
        )
    return n - round(observed)


@dataclass(frozen=True, kw_only=True, eq=False)
class Definition:
    """`settle` checks the parameters against each other, and may complete them in place."""

    name: str
    summary: str
    parameters: tuple[Parameter, ...] = ()
    fewest: int = 2
    settle: Callable[[dict[str, Any]], None] | None = None

    @property
    def all_parameters(self) -> tuple[Parameter, ...]:
        return (Parameter("n", sample_size), *self.parameters)

    @property
    def accepted(self) -> list[str]:
        names = [parameter.name for parameter in self.all_parameters]
        return [*names, "observed_fraction"] if "censored" in names else names

    def resolve(self, given: Values) -> dict[str, Any]:
        """Check a user's parameters, and bring them to the one form that names a cell."""
        given = dict(given)
        fraction = given.pop("observed_fraction", None) if "observed_fraction" in self.accepted else None
        values = resolve(self.name, self.all_parameters, given)
        if fraction is not None:
            if given.get("censored") is not None:
                raise ParameterError("give censored or observed_fraction, not both", "observed_fraction")
            values["censored"] = censored_count(values["n"], fraction)
        n, censored = values["n"], values.get("censored", 0)
        if n - censored < self.fewest:
            found = f"n = {n} with {censored} censored" if censored else f"n = {n}"
            blame = "n" if n < self.fewest else "censored" if fraction is None else "observed_fraction"
            raise ParameterError(
                f"{self.name} needs at least {self.fewest} observed values, not {found}", blame
            )
        if self.settle:
            self.settle(values)
        return values

    def label(self, values: Values) -> str:
        return label(self.name, self.all_parameters, values)


@dataclass(frozen=True)
class Nuisance:
    """A parameter of the null law that a bootstrap takes from `fit`, the MLE under the null."""

    parameter: str
    fit: Callable[[Values], Evaluator]

    def estimate_if_missing(self, values: dict[str, Any]) -> None:
        if values[self.parameter] is None:
            values["nuisance"] = "estimated"


@dataclass(frozen=True, kw_only=True, eq=False)
class Statistic(Definition):
    """A function of one sample.

    Attributes
    ----------
    tail
        The values that reject: "lower", "upper" or "both". None for a statistic that is not a test.
    null
        The law of the observations. It also refuses parameters that cannot be simulated.
    ordered
        Whether the evaluator needs sorted samples. It then reads only the first n - censored.
    fused
        One kernel that draws the null's samples and evaluates them. The null then always takes that path,
        so its bits do not depend on which other statistics share the samples.
    hypotheses
        The null hypothesis in words, and the alternative for the given tail.
    positive
        Whether data must be positive. By default, if the null law is.
    units
        Parameters that only data need: they bring the data to the standard location and scale.
    truth
        For an estimator, the value that it estimates.
    width
        For a pivot, the mean width of the interval that two of its quantiles give.
    fingerprint
        For a user's statistic, a hash of its code.
    """

    tail: str | None
    null: Callable[[Values], Law]
    evaluator: Callable[[Values], Evaluator]
    ordered: bool = False
    fused: Callable[[Values], Callable[[State, Floats], None]] | None = None
    hypotheses: Callable[[Values, str], tuple[str, str]] | None = None
    positive: bool | None = None
    nuisance: Nuisance | None = None
    units: Mapping[str, str] | None = None
    truth: Callable[[Values], float] | None = None
    width: Callable[[Values, float, float], float] | None = None
    fingerprint: str = ""

    def rejects(self, alternative: str | None) -> str:
        """The tail that `alternative` picks."""
        if self.tail is None:
            raise ParameterError(f"{self.name} is an estimator, not a test", "statistic")
        if alternative is None:
            return self.tail
        tail = ALTERNATIVES[choice(*ALTERNATIVES)("alternative", alternative)]
        if self.tail not in ("both", tail):
            message = f"{self.name} rejects in its {self.tail} tail only; leave alternative out"
            raise ParameterError(message, "alternative")
        return tail

    def bootstrapped(self, values: Values) -> bool:
        """Whether the null distribution depends on the data."""
        return self.nuisance is not None and values["nuisance"] == "estimated"


@dataclass(frozen=True)
class Experiment:
    """One simulation of a study. Designs that are equal in `stream` and `name` are simulated once.

    `run(state, count)` returns `(column, replication)`, and must give a prefix for a smaller count.
    `columns` says which column holds the cell's `error` (estimate minus truth), `width` and `covered`.
    `work` is the cost of a replication, in draws.
    """

    stream: str
    name: str
    block: int
    work: float
    run: Callable[[State, int], Floats]
    columns: Mapping[str, int]
    truth: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Study(Definition):
    """An estimator or an interval that needs more than one plain sample, and so draws its own."""

    experiment: Callable[[Values, float], Experiment]
