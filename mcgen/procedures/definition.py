"""What the driver, the store and the command line know about a statistic.

Definitions import their kernels inside the functions that need them, so that a stored lookup can
read a definition without loading numba.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from mcgen.base.errors import ParameterError, listed
from mcgen.base.parameters import Parameter, Values, choice, label, resolve, sample_size
from mcgen.base.sample import Evaluator
from mcgen.designs.design import Design
from mcgen.designs.notation import NONE, SCHEMES, TITLES, scheme
from mcgen.designs.stated import CENSORED, CENSORING, CENSORING_Y, N_Y, OBSERVED_FRACTION, Stated
from mcgen.laws.law import Law
from mcgen.procedures.nuisance import FreeFamily, Nuisance

NUISANCE = Parameter("nuisance", choice("known", "estimated"), "known")
# The parameters that mean the same in every definition that has them.
SHARED = CENSORED, CENSORING, N_Y, CENSORING_Y, NUISANCE
ALTERNATIVES = {"two-sided": "both", "less": "lower", "greater": "upper"}

# Every definition by its name. The registry fills it.
DEFINITIONS: dict[str, "Statistic"] = {}


@dataclass(frozen=True, kw_only=True, eq=False)
class Definition:
    """
    Attributes
    ----------
    parameters
        With `CENSORED` among them it takes Type-II samples, and with `CENSORING` those of `schemes`.
        With `N_Y` it takes two samples, and `CENSORING_Y` then goes with either of those.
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
    def samples(self) -> int:
        return 2 if N_Y in self.parameters else 1

    @property
    def role(self) -> str:
        return "estimator"

    def check_supports(self, name: str, blame: str = "censoring") -> None:
        if name == NONE or name in self.supported:
            return
        titles = " or ".join(TITLES[each] for each in self.supported)
        takes = f"takes complete samples and {titles} censoring" if titles else "needs a complete sample"
        others = [
            each.name
            for each in DEFINITIONS.values()
            if name in each.supported and (each.role, each.samples) == (self.role, self.samples)
        ]
        flags = "an argument called failed" if self.samples == 1 else "the arguments failed_x and failed_y"
        raise ParameterError(
            f"{self.name} {takes}; it does not support {TITLES[name]} censoring. "
            f"These do: {listed([*others, 'a function of your own with ' + flags])}",
            blame,
        )

    def scheme(self, values: Values) -> Design | None:
        """The cell's scheme, unless its samples are complete or Type-II."""
        return scheme(values["censoring"]) if CENSORING in self.parameters else None

    def owns(self, name: str) -> bool:
        """Whether a user's function has taken, for a parameter of its own, a name that mcgen uses too."""
        return any(p.name == name and p not in SHARED for p in self.parameters)

    def _scheme_of(self, stated: Stated, n: int, size: str) -> Design | None:
        """The scheme of a sample of n units, if that leaves enough failures. `size` is what n is called."""
        found = stated.of_units(n)
        try:
            failures = found.most_failures(n) if found else n
        except ParameterError as error:
            where = "" if size == "n" else "in the second sample, "
            raise ParameterError(f"{where}{error}", stated.form) from None
        if failures < max(self.fewest, 1):
            sample = f"{size} = {n} with {n - failures} censored" if failures < n else f"{size} = {n}"
            raise ParameterError(
                f"{self.name} needs at least {max(self.fewest, 1)} observed values, not {sample}",
                size if n < self.fewest else stated.form,
            )
        return found

    def resolve(self, given: Values) -> dict[str, Any]:
        """Check a user's parameters, and bring them to the one form that names a cell."""
        given = dict(given)
        forms = [p for p in (CENSORED, OBSERVED_FRACTION, CENSORING) if not self.owns(p.name)]
        stated = {"n": Stated.taken(given, forms)}
        if self.samples == 2:
            own = given.pop("censoring_y", None)
            stated["n_y"] = stated["n"] if own is None else Stated.of(CENSORING_Y, own)
        for size, each in stated.items():
            self.check_supports(each.name, each.form)
            if given.get(size) is None:
                given[size] = each.units or given.get("n")
        values = resolve(self.name, self.all_parameters, given)
        first, *second = (self._scheme_of(each, values[size], size) for size, each in stated.items())
        values |= first.cell(values["n"]) if first else {}
        if second and CENSORING_Y in self.parameters:
            values["censoring_y"] = second[0] or NONE
        if self.settle:
            self.settle(values)
        return values

    def label(self, values: Values) -> str:
        return label(self.name, self.all_parameters, values)


@dataclass(frozen=True, kw_only=True, eq=False)
class _Sampled(Definition):
    """What a simulation draws, and what it computes from each sample or pair of samples.

    Attributes
    ----------
    null
        The law of the observations. It also refuses parameters that cannot be simulated.
    law_y
        For an estimator of two samples, the law of the second. A test draws both from its null.
    ordered
        Whether the evaluator needs sorted samples. It then reads only the first n - censored.
    takes_sorted
        Whether it does as well on sorted samples, though it does not need them.
    quadratic
        Whether its cost grows with the pairs of a sample, so that long samples get fewer replications unasked.
    cost
        The rough work for each unit of a sample, in draws. A costly statistic runs in shorter blocks.
    kin
        Cells of one draw are simulated together only if this is equal: it names the work that they can share.
    """

    null: Callable[[Values], Law]
    evaluator: Callable[[Values], Evaluator]
    law_y: Callable[[Values], Law] | None = None
    ordered: bool = False
    takes_sorted: Callable[[Values], bool] = lambda _values: False
    quadratic: bool = False
    cost: Callable[[Values], float] = lambda _values: 1
    kin: Callable[[Values], str] = lambda _values: ""


@dataclass(frozen=True, kw_only=True, eq=False)
class _Test(_Sampled):
    """What makes it a test.

    Attributes
    ----------
    tail
        The values that reject: "lower", "upper" or "both". None for a statistic that is not a test.
    fitted_family
        For a statistic that has one value for all the locations and scales of its null. Under a scheme that
        is not pivotal, data are fitted by it, to find where their censoring times stand in the null law.
    positive
        Whether data must be positive. By default, if the null law is.
    rejects_negatives
        Whether a sample with a value that is not positive counts as a rejection, whatever the formula gives.
    hypotheses
        The null hypothesis in words, and the alternative for the given tail.
    caveat
        A warning, if any, for one who tests data.
    units
        Parameters that only data need: they bring the data to the standard location and scale.
    """

    tail: str | None
    nuisance: Nuisance | None = None
    fitted_family: Callable[[Values], FreeFamily | None] = lambda _values: None
    positive: bool | Callable[[Values], bool] | None = None
    rejects_negatives: bool = False
    hypotheses: Callable[[Values, str], tuple[str, str]] | None = None
    caveat: Callable[[Values], str] = lambda _values: ""
    units: Mapping[str, str] | None = None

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

    def check_nuisance(self, values: Values) -> None:
        """Refuse a cell that does not settle its null distribution."""
        if self.nuisance and self.bootstrapped(values) and (missing := self.nuisance.missing(values)):
            raise ParameterError(
                f"the null distribution of {self.name} depends on {' and '.join(missing)}; give "
                f"{'it' if len(missing) == 1 else 'them'}. What you give counts as known, unless you give "
                "nuisance as estimated too",
                missing[0],
            )

    def some_null(self, values: Values) -> Law:
        """The null law, with a stand-in for a nuisance parameter that is still to be estimated."""
        return self.null(
            self.nuisance.filled(values) if self.nuisance and self.bootstrapped(values) else values
        )

    def needs_positive(self, values: Values) -> bool:
        if self.positive is not None:
            return self.positive(values) if callable(self.positive) else self.positive
        return self.some_null(values).positive


@dataclass(frozen=True, kw_only=True, eq=False)
class _Estimator(_Sampled):
    """What makes it an estimator, or gives it an interval.

    Attributes
    ----------
    truth
        For an estimator, the value that it estimates.
    width
        For a pivot, the mean width of the interval that two of its quantiles give.
    interval
        For an estimator with an interval, at a confidence: the evaluator of its "width" or its "coverage".
    other_starts
        For a fit that starts from the true values, a cell that is 1 where other starts find a better one.
    """

    truth: Callable[[Values], float] | None = None
    width: Callable[[Values, float, float], float] | None = None
    interval: Callable[[Values, float, str], Evaluator] | None = None
    other_starts: Callable[[Values], tuple["Statistic", Values] | None] = lambda _values: None


@dataclass(frozen=True, kw_only=True, eq=False)
class Statistic(_Test, _Estimator):
    """A function of one sample, or of two. It may be a test and an estimator at once.

    Attributes
    ----------
    fingerprint, probe
        For a user's statistic, a hash of its code; and one of its values on fixed samples of a cell.
    on_data
        The evaluator for data, where it is not the simulation's: a user's function is asked itself.
    """

    fingerprint: str = ""
    probe: Callable[[Values], str] | None = None
    on_data: Callable[[Values], Evaluator] | None = None

    @property
    def is_users(self) -> bool:
        return bool(self.fingerprint)

    @property
    def role(self) -> str:
        return "pivot" if self.width else "test" if self.tail else "estimator"
