"""Apply a test to a user's data, with the same code that simulates its null distribution."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcgen import lookup
from mcgen import parameters as checks
from mcgen.catalogue import find_statistic
from mcgen.catalogue.stated_null import check_shape_stated
from mcgen.censoring.notation import NONE
from mcgen.data.lifetimes import DataSummary, Lifetimes
from mcgen.data.reading import as_lifetimes
from mcgen.display.notebook import card, short_repr
from mcgen.display.numbers import with_error
from mcgen.errors import McgenError, McgenWarning, ParameterError
from mcgen.estimate import CriticalValues
from mcgen.inference import caveats
from mcgen.inference.fitted_null import fitted_null
from mcgen.inference.life_tests import LifeTest, life_test
from mcgen.parameters import Values
from mcgen.statistics.definition import Statistic


@dataclass(frozen=True, repr=False)
class TestResult:
    """The outcome of a test.

    Attributes
    ----------
    pvalue, pvalue_se, bound
        The simulated p-value and its error. With `bound`, the statistic lies beyond every simulated value.
    reject
        Whether `pvalue` is at most `level`.
    estimated
        What a bootstrap took from the data. If it is empty, the test is `exact`.
    censoring
        The scheme in words, and whether it was inferred.
    warnings
        Reasons to doubt the p-value. Each is also issued as a `McgenWarning`.
    real_size
        What is known of it, where a bootstrap rejects less often than its level.
    """

    __test__ = False  # Not one for pytest to collect.

    name: str
    statistic: float
    pvalue: float
    pvalue_se: float
    bound: bool
    reject: bool
    level: float
    critical: CriticalValues
    null_hypothesis: str
    alternative_hypothesis: str
    parameters: dict[str, Any]
    estimated: dict[str, float]
    replications: int
    source: str
    data: DataSummary
    censoring: str = NONE
    exact: bool = True
    warnings: tuple[str, ...] = ()
    real_size: str = ""

    def __repr__(self) -> str:
        return short_repr(
            self, name=self.name, statistic=self.statistic, pvalue=self.pvalue, reject=self.reject
        )

    def _repr_html_(self) -> str:
        rows = {
            "Data": str(self.data),
            "Censoring": self.censoring,
            "Null": self.null_hypothesis,
            "Statistic": f"{self.statistic:.6g}",
            "p-value": f"{with_error(self.pvalue, self.pvalue_se)}, {'exact' if self.exact else 'by bootstrap'}",
            "Decision": f"{'reject' if self.reject else 'do not reject'} at level {self.level:g}",
        }
        return card(self.name, [*rows.items(), *(("Warning", text) for text in self.warnings)])


def _stated_survivors(lifetimes: Lifetimes, given: dict[str, Any]) -> int | None:
    """Take their number out of `given`, in whichever of its three forms it is stated."""
    n, fraction, censored = (given.pop(name, None) for name in ("n", "observed_fraction", "censored"))
    failures, stated = lifetimes.summary.failures, [] if censored is None else [censored]
    if n is not None:
        stated.append(checks.whole(failures, 10**12)("n", n) - failures)
    if fraction is not None:
        units = failures / checks.within(1e-6, 1)("observed_fraction", fraction)
        if abs(units - round(units)) > 1e-6:
            raise McgenError(
                f"{failures} failures are not {fraction:g} of a whole number of units; give censored"
            )
        stated.append(round(units) - failures)
    if any(count != stated[0] for count in stated):
        raise McgenError(
            f"n, censored and observed_fraction disagree for {failures} failures; give one of them"
        )
    return stated[0] if stated else None


def counted(data: Any, given: dict[str, Any]) -> Lifetimes:
    """The data, with the survivors that `given` counts."""
    lifetimes = as_lifetimes(data)
    return lifetimes.with_censored(_stated_survivors(lifetimes, given))


def stated_units(statistic: Statistic, needed: dict[str, str], given: dict[str, Any]) -> dict[str, float]:
    """Take out of `given` the location, scale or mean that the data must be measured against."""
    units = {}
    for name, reason in needed.items():
        if given.get(name) is None:
            raise ParameterError(f"{statistic.name} needs the {name} (--{name}): {reason}", name)
        units[name] = (checks.number if name == "location" else checks.positive)(name, given.pop(name))
    return units


def _grouped(data: Lifetimes, given: dict[str, Any]) -> LifeTest:
    """Each failure stands at the inspection that found it, and each survivor at infinity."""
    times, counts = data.grouped()
    if given.get("inspections") is not None:
        raise McgenError("grouped data show their own inspections; leave inspections out")
    given["inspections"] = times.tolist()
    sample = np.repeat(np.append(times, np.inf), counts.astype(int))
    return LifeTest(sample, np.ones(sample.size, bool))


def _read(statistic: Statistic, data: Any, given: dict[str, Any]) -> tuple[Lifetimes, LifeTest]:
    """The data and their life test. What `given` says of the size and the censoring is taken out of it."""
    stated = None if statistic.owns("censoring") else given.pop("censoring", None)
    read = as_lifetimes(data)
    survivors = _stated_survivors(read, given)
    lifetimes = read.with_censored(survivors)
    checks.sample_size("the number of units", lifetimes.summary.units)
    if "inspections" in statistic.accepted and not statistic.fingerprint:
        if given.get("inspections") is None or lifetimes.summary.in_intervals:
            if stated is not None:
                raise ParameterError(
                    "grouped data show their own censoring; leave censoring out", "censoring"
                )
            return lifetimes, _grouped(lifetimes, given)
    test = life_test(read, statistic.name, stated, survivors)
    if test.name != NONE:
        _check_support(statistic, lifetimes, test)
    if test.failures.size < statistic.fewest and test.scheme:
        raise McgenError(
            f"{statistic.name} needs at least {statistic.fewest} failures, not {test.failures.size}"
        )
    if not statistic.ordered:
        test = replace(test, times=np.repeat(lifetimes.occupied().lower, lifetimes.occupied().count))
    return lifetimes, test


def _check_support(statistic: Statistic, lifetimes: Lifetimes, test: LifeTest) -> None:
    try:
        statistic.check_supports(test.name)
    except ParameterError as refusal:
        if test.scheme and test.inferred:
            data, last = lifetimes.occupied(), test.failures[-1]
            problem = f"is censored, but not at the last failure ({last:g}). {refusal}"
            data.refuse(data.survived & (data.lower != last), data.lower, problem)
        raise McgenError(f"{test.survivors.size:,} units are censored. {refusal}") from None


def _resolved(statistic: Statistic, given: dict[str, Any]) -> dict[str, Any]:
    """On data, a GED's shape that is left out is estimated."""
    defaults = {parameter.name: parameter.default for parameter in statistic.parameters}
    if statistic.fingerprint:
        return statistic.resolve(given)
    if statistic.nuisance and statistic.nuisance.parameter not in given:
        if given.get("distribution", defaults.get("distribution")) == "ged":
            given.setdefault("nuisance", "estimated")
    values = statistic.resolve(given)
    check_shape_stated(statistic.name, values)
    return values


def _hypotheses(statistic: Statistic, values: Values, tail: str) -> tuple[str, str]:
    if statistic.hypotheses:
        return statistic.hypotheses(values, tail)
    return f"the data follow {statistic.null(values).description}", "they follow another distribution"


def _beyond(critical: CriticalValues, value: float) -> bool:
    lower, upper = critical.lower, critical.upper
    return (lower is not None and value < lower.value) or (upper is not None and value > upper.value)


def apply_test(
    statistic: Any,
    data: Any,
    *,
    level: float = 0.05,
    alternative: str | None = None,
    replications: int | None = None,
    seed: int | None = None,
    **parameters: Any,
) -> TestResult:
    """Test a sample.

    Parameters
    ----------
    statistic
        Its name, or a function decorated with `mcgen.statistic`.
    data
        A list, an array, a pandas column, a `scipy.stats.CensoredData`, a path, or what `read_data` returns.
    level, alternative, replications, seed
        As for `critical_values`.
    **parameters
        The statistic's own. With ``censored=3``, `data` holds the failures only. A nuisance parameter
        that is given is known; one that is left out is estimated, and refitted in every replication.
        Without `censoring`, the scheme is inferred from where the survivors stand.
    """
    chosen, level = find_statistic(statistic), checks.probability("level", level)
    tail, given = (
        chosen.rejects(alternative),
        {key: value for key, value in parameters.items() if value is not None},
    )
    units = stated_units(chosen, dict(chosen.units or {}), given)
    lifetimes, test = _read(chosen, data, given)
    values, location = _resolved(chosen, given | test.values), units.get("location", 0.0)
    if chosen.needs_positive(values):
        lifetimes.check_positive(location)
    lifetimes.check_spread()
    scaled = replace(test, times=(test.times - location) / units.get("scale", units.get("mean", 1.0)))
    evaluator = chosen.evaluator(values)
    value = scaled.value(chosen.on_data(values) if chosen.on_data else evaluator)
    if not math.isfinite(value):
        tied = ", in which values are tied" * (np.unique(test.failures).size < test.failures.size)
        raise McgenError(f"no finite estimate exists: {chosen.name} has no value for these data{tied}")
    cell, estimated = fitted_null(chosen, values, scaled)
    null = lookup.null_of(chosen, cell, lookup.level_tail(level, tail), None, replications, seed)
    p, critical = null.p_value(value, tail), null.critical_values(level, tail)
    if _beyond(critical, value) != (p.value <= level):
        critical = null.critical_values(level, tail, crossing=True)
    doubts = [
        chosen.caveat(values),
        "" if "inspections" in values else caveats.of_ties(scaled, evaluator, null, tail, p),
        caveats.of_bootstrap(chosen, values, test, level, tail) if estimated else "",
    ]
    for doubt in filter(None, doubts):
        warnings.warn(doubt, McgenWarning, stacklevel=2)
    shown = {key: item for key, item in (values | units).items() if item is not None and key not in estimated}
    if test.scheme:
        shown["censoring"] = test.name if test.name == "random" else test.scheme.label
    added = test.survivors.size - lifetimes.summary.censored  # A progressive scheme counts its own.
    return TestResult(
        chosen.name,
        value,
        p.value,
        p.se,
        p.bound,
        p.value <= level,
        level,
        critical,
        *_hypotheses(chosen, cell | units, tail),
        parameters=shown,
        estimated=estimated,
        replications=p.replications,
        source=p.source,
        data=(lifetimes.with_censored(added) if added > 0 else lifetimes).summary,
        censoring="survivors of the last inspection" if added < 0 else test.words,
        exact=not estimated,
        warnings=tuple(filter(None, doubts)),
        real_size=caveats.real_size(test) if estimated else "",
    )
