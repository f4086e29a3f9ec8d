"""What the driver, the store and the command line know about a statistic.

Definitions import their kernels inside the functions that need them, so that a stored lookup can
read a definition without loading numba.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from mcgen.arrays import Floats, State
from mcgen.censoring.notation import NONE, SCHEMES, TITLES, TypeTwo, checked_scheme, scheme, scheme_text
from mcgen.censoring.observed import Observed
from mcgen.censoring.schemes import Progressive, Scheme, Stopped
from mcgen.distributions.law import Law
from mcgen.errors import ParameterError, listed
from mcgen.parameters import MOST_N, Parameter, Values, choice, label, resolve, sample_size, whole, within
from mcgen.samples import Evaluator
from mcgen.statistics.nuisance import FreeFamily, Nuisance

CENSORED = Parameter("censored", whole(0, MOST_N), 0)
OBSERVED_FRACTION = Parameter("observed_fraction", within(1e-6, 1), 1)
CENSORING = Parameter("censoring", scheme_text, NONE)
NUISANCE = Parameter("nuisance", choice("known", "estimated"), "known")
ALTERNATIVES = {"two-sided": "both", "less": "lower", "greater": "upper"}

# Every definition by its name. The registry fills it.
DEFINITIONS: dict[str, "Definition"] = {}


def censored_count(n: int, observed_fraction: Any) -> int:
    observed = OBSERVED_FRACTION.check("observed_fraction", observed_fraction) * n
    if abs(observed - round(observed)) > 1e-6:
        fewer = n - int(observed) - 1
        raise ParameterError(
            f"observed_fraction {observed_fraction:g} of n = {n} is {observed:g} units, not a whole number; "
            f"give censored = {fewer} or {fewer + 1} ({n - fewer} or {n - fewer - 1} observed)",
            "observed_fraction",
        )
    return n - round(observed)


def _most_failures(n: int, form: str, censoring: Any) -> int:
    """The failures at which the test ends at the latest. `form` is the parameter that states `censoring`."""
    if form in ("censored", "observed_fraction"):
        return n - (censoring if form == "censored" else censored_count(n, censoring))
    if isinstance(censoring, Progressive):
        if censoring.units != n:
            message = f"{censoring} accounts for {censoring.units:,} units, not {n:,}; leave n out"
            raise ParameterError(message, form)
        return len(censoring.removals)
    failures = (censoring.failures or n) if isinstance(censoring, Stopped | TypeTwo) else n
    if failures > n:
        raise ParameterError(f"{censoring} needs n of at least {failures:,}, not {n:,}", form)
    return failures


@dataclass(frozen=True, kw_only=True, eq=False)
class Definition:
    """
    Attributes
    ----------
    parameters
        With `CENSORED` among them it takes Type-II samples, and with `CENSORING` those of `schemes`.
    fewest
        The failures that a sample needs.
    settle
        Checks the parameters against each other, and may complete them in place.
    """

    name: str
    summary: str
    parameters: tuple[Parameter, ...] = ()
    schemes: tuple[str, ...] = tuple(SCHEMES)
    fewest: int = 2
    settle: Callable[[dict[str, Any]], None] | None = None

    @property
    def all_parameters(self) -> tuple[Parameter, ...]:
        return (Parameter("n", sample_size), *self.parameters)

    @property
    def accepted(self) -> list[str]:
        names = [parameter.name for parameter in self.all_parameters]
        return [*names, "observed_fraction"] if "censored" in names else names

    @property
    def supported(self) -> list[str]:
        """The censoring schemes that it takes."""
        flagged = self.schemes if CENSORING in self.parameters else ()
        return [
            name for name in SCHEMES if name in flagged or (name == "type2" and CENSORED in self.parameters)
        ]

    @property
    def role(self) -> str:
        return "estimator"

    def check_supports(self, name: str, blame: str = "censoring") -> None:
        if name in self.supported:
            return
        titles = " or ".join(TITLES[each] for each in self.supported)
        takes = f"takes complete samples and {titles} censoring" if titles else "needs a complete sample"
        others = [
            each.name for each in DEFINITIONS.values() if name in each.supported and each.role == self.role
        ]
        raise ParameterError(
            f"{self.name} {takes}; it does not support {TITLES[name]} censoring. "
            f"These do: {listed([*others, 'a function of your own with an argument called failed'])}",
            blame,
        )

    def scheme(self, values: Values) -> Scheme | None:
        """The cell's scheme, unless its samples are complete or Type-II."""
        return checked_scheme(values["censoring"]) if CENSORING in self.parameters else None

    def owns(self, name: str) -> bool:
        """Whether a user's function has taken, for a parameter of its own, a name that mcgen uses too."""
        return any(p.name == name and p not in (CENSORED, CENSORING, NUISANCE) for p in self.parameters)

    def _take_censoring(self, given: dict[str, Any]) -> tuple[str, Any] | None:
        """Take out of `given` whichever of its three forms states the censoring, and return that."""
        forms = [p for p in (CENSORED, OBSERVED_FRACTION, CENSORING) if not self.owns(p.name)]
        stated = {p: value for p in forms if (value := given.pop(p.name, None)) is not None}
        if CENSORED in stated and OBSERVED_FRACTION in stated:
            raise ParameterError("give censored or observed_fraction, not both", "observed_fraction")
        checked = {
            p: (scheme(value) or NONE) if p is CENSORING else p.check(p.name, value)
            for p, value in stated.items()
        }
        censoring = [(p.name, value) for p, value in checked.items() if value != p.default]
        if len(censoring) > 1:
            raise ParameterError(f"give {censoring[0][0]} or censoring, not both", "censoring")
        return censoring[0] if censoring else None

    def resolve(self, given: Values) -> dict[str, Any]:
        """Check a user's parameters, and bring them to the one form that names a cell."""
        given = dict(given)
        form, censoring = self._take_censoring(given) or ("n", None)
        if censoring is not None:
            self.check_supports(censoring.name if form == "censoring" else "type2", form)
        if isinstance(censoring, Progressive) and given.get("n") is None:
            given["n"] = censoring.units
        values = resolve(self.name, self.all_parameters, given)
        n = values["n"]
        failures = _most_failures(n, form, censoring)
        if failures < self.fewest:
            found = f"n = {n} with {n - failures} censored" if failures < n else f"n = {n}"
            raise ParameterError(
                f"{self.name} needs at least {self.fewest} observed values, not {found}",
                "n" if n < self.fewest else form,
            )
        if isinstance(censoring, Scheme) and not isinstance(censoring, TypeTwo):
            values["censoring"] = censoring if isinstance(censoring, Observed) else censoring.label
        elif censoring is not None:
            values["censored"] = n - failures
        if self.settle:
            self.settle(values)
        return values

    def label(self, values: Values) -> str:
        return label(self.name, self.all_parameters, values)


@dataclass(frozen=True, kw_only=True, eq=False)
class Statistic(Definition):
    """A function of one sample.

    Attributes
    ----------
    tail
        The values that reject: "lower", "upper" or "both". None for a statistic that is not a test.
    null
        The law of the observations. It also refuses parameters that cannot be simulated.
    quadratic
        Whether its cost grows with the pairs of a sample, so that long samples get fewer replications unasked.
    ordered
        Whether the evaluator needs sorted samples. It then reads only the first n - censored.
    takes_sorted
        Whether it does as well on sorted samples, though it does not need them.
    hypotheses
        The null hypothesis in words, and the alternative for the given tail.
    caveat
        A warning, if any, for one who tests data.
    positive
        Whether data must be positive. By default, if the null law is.
    rejects_negatives
        Whether a sample with a value that is not positive counts as a rejection, whatever the formula gives.
    fitted_family
        For a statistic that has one value for all the locations and scales of its null. Under a scheme that
        is not pivotal, data are fitted by it, to find where their censoring times stand in the null law.
    units
        Parameters that only data need: they bring the data to the standard location and scale.
    truth
        For an estimator, the value that it estimates.
    width
        For a pivot, the mean width of the interval that two of its quantiles give.
    interval
        For an estimator with an interval, at a confidence: the evaluator of its "width" or its "coverage".
    fingerprint, probe
        For a user's statistic, a hash of its code; and one of its values on fixed samples of a cell.
    """

    tail: str | None
    null: Callable[[Values], Law]
    evaluator: Callable[[Values], Evaluator]
    quadratic: bool = False
    ordered: bool = False
    takes_sorted: Callable[[Values], bool] = lambda _values: False
    hypotheses: Callable[[Values, str], tuple[str, str]] | None = None
    caveat: Callable[[Values], str] = lambda _values: ""
    positive: bool | Callable[[Values], bool] | None = None
    rejects_negatives: bool = False
    fitted_family: Callable[[Values], FreeFamily | None] = lambda _values: None
    nuisance: Nuisance | None = None
    units: Mapping[str, str] | None = None
    truth: Callable[[Values], float] | None = None
    width: Callable[[Values, float, float], float] | None = None
    interval: Callable[[Values, float, str], Evaluator] | None = None
    fingerprint: str = ""
    probe: Callable[[Values], str] | None = None

    @property
    def role(self) -> str:
        return "pivot" if self.width else "test" if self.tail else "estimator"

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

    def some_null(self, values: Values) -> Law:
        """The null law, with a stand-in for a nuisance parameter that is still to be estimated."""
        if self.nuisance and self.bootstrapped(values) and values[self.nuisance.parameter] is None:
            values = {**values, self.nuisance.parameter: 1.0}
        return self.null(values)

    def needs_positive(self, values: Values) -> bool:
        if self.positive is not None:
            return self.positive(values) if callable(self.positive) else self.positive
        null = self.some_null(values)
        return null.family.positive and null.location >= 0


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
