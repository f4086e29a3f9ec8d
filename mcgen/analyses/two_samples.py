"""Test whether two samples of data differ."""

import math
import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mcgen.analyses.decision import TestResult, judged
from mcgen.analyses.fitted_null import fitted_null
from mcgen.analyses.life_tests import LifeTest, arranged, life_test, stated_survivors
from mcgen.analyses.messages import no_estimate
from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError, McgenWarning, ParameterError, listed
from mcgen.base.parameters import Values
from mcgen.base.sample import evaluate
from mcgen.data.lifetimes import DataSummary, Lifetimes
from mcgen.data.reading import as_lifetimes, read_groups
from mcgen.designs.notation import NONE
from mcgen.designs.observed import Observed
from mcgen.engine.permutation import permutations
from mcgen.engine.series import Series, sampled
from mcgen.procedures.catalogue.two_samples import RANK_TESTS, SAME_LAW
from mcgen.procedures.definition import Statistic
from mcgen.tables import nulls, sources

_OF_THE_DESIGN = "n", "censored", "observed_fraction", "censoring"
_INDEPENDENT = "the samples are independent"
_CENSORED_ALIKE = f"{_INDEPENDENT} and censored alike; if their censoring differs, the level is approximate"
# With fewer failures in a sample, a bootstrap rejects too seldom: see docs/accuracy.md.
_ENOUGH_FAILURES = 15


def two_groups(source: object, by: str | int | None, **options: object) -> list[Lifetimes]:
    groups = read_groups(source, by, **options)
    if len(groups) != 2:
        names = listed([*groups][:6] + ["more"] * (len(groups) > 6))
        hint = f"; pick two with --where {by}=A,B" if len(groups) > 2 else ""
        raise ParameterError(
            f"the test compares two groups, but {by} makes {len(groups)}: {names}{hint}", "by"
        )
    return list(groups.values())


def _samples(statistic: Statistic, data: object, given: dict[str, Any]) -> list[Lifetimes]:
    """Take the second sample, and all that says how to read the two, out of `given`."""
    y, by, failed = (
        None if statistic.owns(name) else given.pop(name, None) for name in ("y", "by", "failed")
    )
    if (y is None) == (by is None):
        raise ParameterError(
            f"{statistic.name} compares two samples: give either the second (y, or a second file), "
            "or the column that tells them apart (--by)",
            "y",
        )
    if y is None:
        return two_groups(data, by, failed=failed)
    # A status code holds for both files, and flags are the first sample's.
    failed_x = given.pop("failed_x", failed)
    failed_y = given.pop("failed_y", failed if np.isscalar(failed) else None)
    return [as_lifetimes(data, failed_x), as_lifetimes(y, failed_y)]


def _life_test(statistic: Statistic, data: Lifetimes, stated: dict[str, Any]) -> LifeTest:
    """One sample may well have no failure: that tells against the other."""
    if data.summary.failures:
        test = life_test(data, statistic.name, stated.get("censoring"), stated_survivors(data, stated))
    else:
        test = arranged(data, statistic.name)
        test = replace(test, scheme=Observed.estimated(test.times, test.failed))
    where = f"{data.origin}: " if data.origin else ""
    try:
        statistic.check_supports(test.name)
    except ParameterError as refusal:
        raise McgenError(f"{where}{test.survivors.size:,} units are censored. {refusal}") from None
    if test.failures.size < statistic.fewest and not statistic.is_users:
        raise McgenError(
            f"{where}{statistic.name} needs at least {statistic.fewest} failures in each sample, "
            f"not {test.failures.size}"
        )
    if not statistic.ordered and not test.survivors.size:
        test = replace(test, times=np.repeat(data.time, data.count))
    return test


def _life_tests(statistic: Statistic, samples: list[Lifetimes], given: dict[str, Any]) -> list[LifeTest]:
    """What `given` says of the first sample's size and censoring holds for the second too, unless that has its own."""
    names = [name for name in _OF_THE_DESIGN if name in given and (name == "n" or not statistic.owns(name))]
    first: dict[str, Any] = {name: given.pop(name) for name in names}
    second = {"censoring": given.pop("censoring_y")} if "censoring_y" in given else dict(first)
    second["n"] = given.pop("n_y", first.get("n"))
    return [_life_test(statistic, samples[0], first), _life_test(statistic, samples[1], second)]


def _summary(data: Lifetimes, test: LifeTest, said: tuple[str, ...] = ()) -> DataSummary:
    notes = tuple(note for note in (data.origin, *data.notes) if note and note not in said)
    return DataSummary(test.times.size, test.failures.size, test.survivors.size, 0, notes)


@dataclass(frozen=True)
class _Reference:
    """What the data's value is held against: the series of the null, and the words that go with it."""

    series: Series
    hypothesis: str
    method: str
    assumption: str
    exact: bool
    estimated: dict[str, float] = field(default_factory=dict)
    doubt: str = ""


def _by_permutation(statistic: Statistic, values: Values, times: Floats, failed: Floats) -> _Reference:
    complete = bool(failed.all())
    return _Reference(
        permutations(statistic, values, times, failed),
        SAME_LAW,
        "by permutations of the units between the samples, which allows for ties",
        _INDEPENDENT if complete else _CENSORED_ALIKE,
        exact=complete,
    )


def _by_the_null(statistic: Statistic, values: Values, tests: list[LifeTest], hypothesis: str) -> _Reference:
    """Where it matters, each sample's censoring moves to where it stands in that sample's own fit."""
    cell, estimated = dict(values), dict[str, float]()
    for suffix, test in zip(("", "_y"), tests, strict=True):
        if not test.pivotal:
            moved, found = fitted_null(statistic, values, test)
            cell["censoring" + suffix] = moved["censoring"] if found else test.scheme
            estimated |= {name + suffix: value for name, value in found.items()}
    doubt, fewest = statistic.caveat(values), min(test.failures.size for test in tests)
    if estimated and fewest < _ENOUGH_FAILURES:
        doubt = (
            f"with only {fewest} failures in a sample, the bootstrap is cautious: "
            "at level 5% it rejects a true null about 1.5% to 3% of the time"
        )
    return _Reference(
        sampled(statistic, cell),
        hypothesis,
        "by a bootstrap from each sample's fit" if estimated else "exact, under the null's law",
        f"{_INDEPENDENT}, and each follows the null's family of distributions",
        not estimated,
        estimated,
        doubt,
    )


def apply_to_two(
    statistic: Statistic,
    data: object,
    given: dict[str, Any],
    level: float,
    tail: str,
    replications: int | None,
    seed: int | None,
    jobs: int | None,
) -> TestResult:
    """A rank test is judged by permutations. So is any other, if its null does not say how the data are censored."""
    if statistic in RANK_TESTS and "distribution" in given:
        message = f"on data, {statistic.name} assumes no distribution; leave distribution out"
        raise ParameterError(message, "distribution")
    samples = _samples(statistic, data, given)
    x, y = tests = _life_tests(statistic, samples, given)
    if not x.failures.size + y.failures.size:
        raise McgenError(f"{statistic.name} needs failures, and every unit is censored")
    sizes = {"n": x.times.size, "n_y": y.times.size}
    schemes = {"censoring": x.any_scheme or NONE, "censoring_y": y.any_scheme or NONE}
    values = statistic.resolve(given | sizes | schemes)
    for sample in samples if statistic.needs_positive(values) else ():
        sample.check_positive()
    times, failed = np.append(x.times, y.times), np.append(x.failed, y.failed).astype(float)
    value = float(evaluate((statistic.on_data or statistic.evaluator)(values), times[None], failed[None])[0])
    if not math.isfinite(value):
        raise no_estimate(f"{statistic.name} has no value for these data")

    assert statistic.hypotheses is not None
    hypothesis, rival = statistic.hypotheses(values, tail)
    if statistic in RANK_TESTS or not ((x.pivotal and y.pivotal) or statistic.fitted_family(values)):
        reference = _by_permutation(statistic, values, times, failed)
    else:
        reference = _by_the_null(statistic, values, tests, hypothesis)
    count = replications or sources.replications_for(nulls.level_tail(level, tail), statistic, values)
    null = nulls.fetch(reference.series.key, lambda: reference.series, count, None, replications, seed, jobs)
    if reference.doubt:
        warnings.warn(reference.doubt, McgenWarning, stacklevel=3)
    p, critical = judged(null, value, level, tail)
    if tail == "both" and p.value <= level:
        rival += (
            f"; here, {statistic.hypotheses(values, 'upper' if value > null.curve.at(0.5) else 'lower')[1]}"
        )
    shown = {name: values[name] for name in (*given, *sizes)}
    return TestResult(
        name=statistic.name,
        statistic=value,
        pvalue=p.value,
        pvalue_se=p.se,
        bound=p.bound,
        reject=p.value <= level,
        level=level,
        critical=critical,
        null_hypothesis=reference.hypothesis,
        alternative_hypothesis=rival,
        parameters=shown,
        estimated=reference.estimated,
        replications=p.replications,
        source=p.source,
        data=_summary(samples[0], x),
        data_y=_summary(samples[1], y, said=samples[0].notes),
        censoring=x.words if x.words == y.words else f"first: {x.words}; second: {y.words}",
        exact=reference.exact,
        warnings=tuple(filter(None, [reference.doubt])),
        method=reference.method,
        assumption=reference.assumption,
    )
