"""Apply a test to a user's data, with the same code that simulates its null distribution."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from mcgen.analyses import caveats
from mcgen.analyses.decision import TestResult, judged
from mcgen.analyses.fitted_null import fitted_null
from mcgen.analyses.life_tests import LifeTest, life_test, stated_survivors
from mcgen.analyses.messages import no_estimate, warn_of
from mcgen.analyses.two_samples import apply_to_two
from mcgen.base import parameters as checks
from mcgen.base.errors import McgenError, ParameterError
from mcgen.base.parameters import Values
from mcgen.data.lifetimes import Lifetimes
from mcgen.data.reading import as_lifetimes
from mcgen.designs.notation import NONE
from mcgen.procedures.catalogue import find_statistic
from mcgen.procedures.catalogue.composite import Composite
from mcgen.procedures.catalogue.stated_null import check_shape_stated
from mcgen.procedures.definition import Statistic
from mcgen.tables import nulls


def counted(data: object, given: dict[str, Any]) -> Lifetimes:
    """The data, with the survivors that `given` counts."""
    lifetimes = as_lifetimes(data)
    return lifetimes.with_censored(stated_survivors(lifetimes, given))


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


def _read(statistic: Statistic, read: Lifetimes, given: dict[str, Any]) -> tuple[Lifetimes, LifeTest]:
    """The data and their life test. What `given` says of the size and the censoring is taken out of it."""
    stated = None if statistic.owns("censoring") else given.pop("censoring", None)
    survivors = stated_survivors(read, given)
    lifetimes = read.with_censored(survivors)
    checks.sample_size("the number of units", lifetimes.summary.units)
    if "inspections" in statistic.accepted and not statistic.is_users:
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
            data.refuse(data.survived & (data.time != last), data.time, problem)
        raise McgenError(f"{test.survivors.size:,} units are censored. {refusal}") from None


def _resolved(statistic: Statistic, given: dict[str, Any]) -> dict[str, Any]:
    """On data, a GED's shape that is left out is estimated. Values given for what is estimated play no part."""
    if statistic.is_users:
        return statistic.resolve(given)
    if statistic.name == "t1" and "shape" not in given and given.get("distribution", "ged") == "ged":
        given.setdefault("nuisance", "estimated")
    values = statistic.resolve(given)
    check_shape_stated(statistic.name, values)
    if statistic.nuisance and statistic.bootstrapped(values):
        return dict(statistic.nuisance.without(values))
    return values


def _check_values(statistic: Statistic, values: Values, lifetimes: Lifetimes, location: float) -> None:
    if statistic.needs_positive(values):
        lifetimes.check_positive(location)
    if isinstance(statistic.nuisance, Composite):
        (low, high), data = statistic.null(values).family.support, lifetimes.occupied()
        problem = f"is outside the null distribution, which lies between {low:g} and {high:g}"
        data.refuse((data.upper <= low) | (data.time >= high), data.time, problem)
    lifetimes.check_spread()


def _no_value(statistic: Statistic, values: Values, test: LifeTest) -> McgenError:
    if isinstance(statistic.nuisance, Composite):
        if trouble := statistic.nuisance.estimated_family(values).trouble(test.times, test.failed):
            return McgenError(trouble)
    tied = ", in which values are tied" * (np.unique(test.failures).size < test.failures.size)
    return no_estimate(f"{statistic.name} has no value for these data{tied}")


def better_test(data: Lifetimes, censoring: object = None) -> str:
    """The name of the test of fit that has the most power for these data, and keeps its level."""
    return caveats.stronger_test(life_test(data, "a test of fit", censoring))


def _hypotheses(statistic: Statistic, values: Values, tail: str) -> tuple[str, str]:
    if statistic.hypotheses:
        return statistic.hypotheses(values, tail)
    return f"the data follow {statistic.null(values).description}", "they follow another distribution"


def apply_test(
    statistic: object,
    data: object,
    *,
    failed: object = None,
    distribution: object = None,
    n: int | None = None,
    censored: int | None = None,
    censoring: object = None,
    level: float = 0.05,
    alternative: str | None = None,
    replications: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    **parameters: Any,
) -> TestResult:
    """Test a sample, or two.

    Parameters
    ----------
    statistic
        Its name, or a function decorated with `mcgen.statistic`.
    data
        A list, an array, a column, a data frame, a `scipy.stats.CensoredData`, a path, or what `read_data` returns.
    failed
        For each value, whether the unit failed. Beside a file or a frame, the status that marks a failure.
    distribution
        For a test of fit, the null: ``"weibull"``, or ``"weibull shape=2"``. A parameter that is given is known.
        One that is left out is estimated, and fitted again in every replication.
    n, censored
        The units on test, or the number that survived, if `data` holds the failures only.
    censoring
        The scheme, such as ``"type1 time=500"``. Without it, it is inferred from where the survivors stand.
    level, alternative, replications, seed, jobs
        As for `critical_values`.
    **parameters
        The statistic's own, such as `of` and `value` for ``"ca"``. A test of two samples takes the second as `y`,
        with flags as `failed_x` and `failed_y`; or both from one file or frame, with `by` for the column that
        tells them apart.
    """
    chosen, level = find_statistic(statistic), checks.probability("level", level)
    tail = chosen.rejects(alternative)
    if chosen.owns("jobs"):
        parameters["jobs"], jobs = jobs, None
    parameters |= {"distribution": distribution, "n": n, "censored": censored, "censoring": censoring}
    given = {key: value for key, value in parameters.items() if value is not None}
    if chosen.samples == 2:
        flags = {} if failed is None else {"failed": failed}
        return apply_to_two(chosen, data, given | flags, level, tail, replications, seed, jobs)
    units = stated_units(chosen, dict(chosen.units or {}), given)
    lifetimes, test = _read(chosen, as_lifetimes(data, failed), given)
    values, location = _resolved(chosen, given | test.values), units.get("location", 0.0)
    _check_values(chosen, values, lifetimes, location)
    scaled = replace(test, times=(test.times - location) / units.get("scale", units.get("mean", 1.0)))
    evaluator = chosen.evaluator(values)
    value = scaled.value(chosen.on_data(values) if chosen.on_data else evaluator)
    if not math.isfinite(value):
        raise _no_value(chosen, values, test)
    cell, estimated = fitted_null(chosen, values, scaled)
    null = nulls.null_of(chosen, cell, nulls.level_tail(level, tail), None, replications, seed, jobs)
    p, critical = judged(null, value, level, tail)
    doubts = [
        chosen.caveat(values),
        "" if "inspections" in values else caveats.of_ties(scaled, evaluator, null, tail, p),
        caveats.of_bootstrap(chosen, values, test, level, tail) if estimated else "",
        caveats.of_kaplan_meier(chosen, test) if estimated else "",
        "" if distribution is not None else caveats.of_default_normal(chosen, test, p.value <= level),
    ]
    warn_of(filter(None, doubts))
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
        real_size=caveats.real_size(chosen, test) if estimated else "",
    )
