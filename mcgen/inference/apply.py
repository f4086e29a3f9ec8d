"""Apply a test to a user's data, with the same code that simulates its null distribution."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcgen import lookup
from mcgen import parameters as checks
from mcgen.arrays import Floats
from mcgen.catalogue import find_statistic
from mcgen.data.lifetimes import DataSummary, Lifetimes
from mcgen.data.reading import as_lifetimes
from mcgen.errors import McgenError, ParameterError
from mcgen.lookup import CriticalValues
from mcgen.parameters import Values
from mcgen.samples import Evaluator, evaluate
from mcgen.statistics.definition import Statistic


@dataclass(frozen=True)
class TestResult:
    """The outcome of a test.

    Attributes
    ----------
    pvalue, pvalue_se, bound
        The simulated p-value and its error. With `bound`, the statistic lies beyond every simulated value.
    reject
        Whether `pvalue` is at most `level`.
    estimated
        The nuisance parameter that a bootstrap took from the data. If it is empty, the test is exact.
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


def counted(data: Any, given: dict[str, Any]) -> Lifetimes:
    """Take the censoring out of `given`, in whichever of its three forms it is stated, and apply it."""
    lifetimes = as_lifetimes(data)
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
    return lifetimes.with_censored(stated[0] if stated else None)


def stated_units(statistic: Statistic, needed: dict[str, str], given: dict[str, Any]) -> dict[str, float]:
    """Take out of `given` the location, scale or mean that the data must be measured against."""
    units = {}
    for name, reason in needed.items():
        if given.get(name) is None:
            raise ParameterError(f"{statistic.name} needs the {name} (--{name}): {reason}", name)
        units[name] = (checks.number if name == "location" else checks.positive)(name, given.pop(name))
    return units


def _sample(statistic: Statistic, data: Lifetimes, given: dict[str, Any]) -> Floats:
    """The observed values, with the sample's size and censoring entered in `given`."""
    given["n"] = checks.sample_size("the number of units", data.summary.units)
    if "inspections" in statistic.accepted:  # Each failure stands at the inspection that found it.
        if given.get("inspections") is None or data.summary.in_intervals:
            times, counts = data.grouped()
            if given.get("inspections") is not None:
                raise McgenError("grouped data show their own inspections; leave inspections out")
            given["inspections"] = times.tolist()
            return np.repeat(np.append(times, np.inf), counts.astype(int))
    times = data.type_two(statistic.name)
    if "censored" in statistic.accepted:
        given["censored"] = data.summary.censored
    elif data.summary.censored:
        raise McgenError(
            f"{statistic.name} needs a complete sample, and {data.summary.censored} units are censored"
        )
    return times if statistic.ordered else np.repeat(data.occupied().lower, data.occupied().count)


def _value(evaluator: Evaluator, sample: Floats, n: int, what: str) -> float:
    value = float(evaluate(evaluator, np.pad(sample, (0, n - sample.size), mode="edge")[None])[0])
    if not math.isfinite(value):
        raise McgenError(f"no finite estimate exists: {what} has no value for these data")
    return value


def _null_is_positive(statistic: Statistic, values: Values) -> bool:
    if statistic.positive is not None:
        return statistic.positive
    stand_in = (
        {statistic.nuisance.parameter: 1.0} if statistic.nuisance and statistic.bootstrapped(values) else {}
    )
    null = statistic.null({**values, **stand_in})
    return null.family.positive and null.location >= 0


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
    """
    chosen, level = find_statistic(statistic), checks.probability("level", level)
    tail, given = (
        chosen.rejects(alternative),
        {key: value for key, value in parameters.items() if value is not None},
    )
    units = stated_units(chosen, dict(chosen.units or {}), given)
    lifetimes = counted(data, given)
    sample = _sample(chosen, lifetimes, given)
    if (
        chosen.nuisance
        and chosen.nuisance.parameter not in given
        and given.get("distribution", "ged") == "ged"
    ):
        given.setdefault("nuisance", "estimated")
    values, location = chosen.resolve(given), units.get("location", 0.0)
    if _null_is_positive(chosen, values):
        lifetimes.check_positive(location)
    lifetimes.check_spread()
    sample = (sample - location) / units.get("scale", units.get("mean", 1.0))
    value, estimated = _value(chosen.evaluator(values), sample, values["n"], chosen.name), {}
    if chosen.nuisance and chosen.bootstrapped(values):
        name = chosen.nuisance.parameter
        estimated[name] = _value(chosen.nuisance.fit(values), sample, values["n"], f"the {name}")
        # The shape names the random numbers, so its last bits, which vary with the unit, must not count.
        values[name] = float(f"{estimated[name]:.6g}") if name == "shape" else estimated[name]
    null = lookup.null_of(chosen, values, lookup.level_tail(level, tail), None, replications, seed)
    p = null.p_value(value, tail)
    if chosen.hypotheses:
        hypotheses = chosen.hypotheses(values | units, tail)
    else:
        side = {"lower": "smaller", "upper": "larger", "both": "smaller or larger"}[tail]
        hypotheses = f"the data follow {chosen.null(values).label}", f"{chosen.name} tends to be {side}"
    shown = {key: item for key, item in (values | units).items() if item is not None and key not in estimated}
    return TestResult(
        chosen.name,
        value,
        p.value,
        p.se,
        p.bound,
        p.value <= level,
        level,
        null.critical_values(level, tail),
        *hypotheses,
        parameters=shown,
        estimated=estimated,
        replications=p.replications,
        source=p.source,
        data=lifetimes.summary,
    )
