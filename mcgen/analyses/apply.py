"""Apply a test to a user's data: they become a cell and a stack of one, and take the path of a simulated sample."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mcgen.analyses.decision import TestResult, doubts_of_bootstrap, doubts_of_default, sample_names
from mcgen.analyses.life_tests import LifeTest, inspected, life_test, stated_survivors
from mcgen.analyses.messages import no_estimate, warn_of
from mcgen.base import parameters as checks
from mcgen.base.errors import McgenError, ParameterError, listed
from mcgen.base.failures import ENDLESS
from mcgen.base.sample import Sample, evaluate
from mcgen.data.lifetimes import DataSummary, Lifetimes, without_noise
from mcgen.data.reading import as_lifetimes, read_groups, with_columns
from mcgen.designs.design import COMPLETE
from mcgen.designs.notation import either
from mcgen.designs.rounding import rounding_of
from mcgen.engine import series
from mcgen.engine.guards import guarded
from mcgen.procedures.catalogue import find_procedure
from mcgen.procedures.cell import Cell
from mcgen.procedures.parsing import accepted, cell_of, not_taken
from mcgen.procedures.roles import Test, as_test
from mcgen.show.numbers import number
from mcgen.tables.nulls import Null, level_tail
from mcgen.tables.sources import Simulated

_OF_THE_DESIGN = "n", "censored", "observed_fraction", "censoring"
# The key of what a bootstrap estimates of each group's censoring, and the words for that group.
_SHARES = {"share": "", "share_y": " in the second sample"}
# Up to this many units, an exact null is simulated in full, since other samples may need it too.
_LONGEST_REUSED, _LONGEST_IN_PAIRS = 1000, 50


def counted(data: object, given: dict[str, Any]) -> Lifetimes:
    """The data, with the survivors that `given` counts."""
    lifetimes = as_lifetimes(data)
    return lifetimes.with_censored(stated_survivors(lifetimes, given))


def stated_units(name: str, needed: Mapping[str, str], given: dict[str, Any]) -> dict[str, float]:
    """Take out of `given` the location, scale or mean that the data must be measured against."""
    units = {}
    for unit, reason in needed.items():
        if given.get(unit) is None:
            raise ParameterError(f"{name} needs the {unit} (--{unit}): {reason}", unit)
        units[unit] = (checks.number if unit == "location" else checks.positive)(unit, given.pop(unit))
    return units


def _data_sets(test: Test, data: object, failed: object, given: dict[str, Any]) -> list[Lifetimes]:
    """One for each group. All that says how to read them is taken out of `given`."""
    if test.samples == 1:
        return [as_lifetimes(data, failed)]
    y, by = given.pop("y", None), given.pop("by", None)
    if (y is None) == (by is None):
        ways = "the second (y, or a second file), or the column that tells them apart (--by)"
        raise ParameterError(f"{test.name} compares two samples: give either {ways}", "y")
    if isinstance(by, str) and isinstance(data, Sample):
        by = as_lifetimes(data, None, [by]).labels(by)
    if isinstance(by, str | int):
        return list(read_groups(data, by, failed=failed).values())
    first_failed = given.pop("failed_x", failed)
    if by is not None:
        both = with_columns(data, first_failed, {"by": by}, "by")
        labels, both = both.labels("by"), replace(both, covariates=None)
        return [replace(both.at(labels == each), origin=f"by={each}") for each in dict.fromkeys(labels)]
    first = as_lifetimes(data, first_failed)
    if isinstance(y, list) and all(isinstance(each, Lifetimes) for each in y):  # Groups that were read.
        return [first, *y]
    # A status code holds for both files, and flags are the first sample's.
    return [first, as_lifetimes(y, given.pop("failed_y", failed if np.isscalar(failed) else None))]


def _life_test(test: Test, data: Lifetimes, stated: dict[str, Any]) -> LifeTest:
    """`stated` has what the user said of this group's size and design."""
    censoring, survivors = stated.get("censoring"), stated_survivors(data, dict(stated))
    if "inspections" in test.designs and (censoring is None or data.summary.in_intervals):
        if censoring is not None:
            raise McgenError("grouped data show their own inspections; leave inspections and censoring out")
        run = inspected(data.with_censored(survivors))
        checks.sample_size("the number of units", run.n)
        return run
    run, where = life_test(data, test.name, censoring, survivors), f"{data.origin}: " if data.origin else ""
    if not test.takes(run.design):
        found = f"{run.survivors.size:,} units are censored. " if run.inferred else ""
        raise McgenError(f"{where}{found}{not_taken(test, run.design)}")
    if run.sample.failed is not None and run.failures.size < test.fewest:
        each = " in each sample" if test.samples > 1 else ""
        raise McgenError(
            f"{where}{test.name} needs at least {test.fewest} failures{each}, not {run.failures.size}"
        )
    if run.design == COMPLETE and not test.ordered:
        return replace(run, sample=Sample(np.repeat(data.time, data.count), run.sample.failed))
    return run


def _life_tests(test: Test, data_sets: list[Lifetimes], given: dict[str, Any]) -> list[LifeTest]:
    """What `given` says of the first group's size and design holds for the others too, unless they have their own."""
    if len(data_sets) != test.samples:
        way = "; pick two with --where COLUMN=A,B, or take logrank" if len(data_sets) > 2 else ""
        raise ParameterError(f"{test.name} compares two groups, not {len(data_sets)}{way}", "by")
    if "design" in given:
        given["censoring"] = either(given.get("censoring"), given.pop("design"))
    if "inspections" in given and "inspections" in test.designs:
        given["censoring"] = {"scheme": "inspections", "times": given.pop("inspections")}
    stated = [{name: given.pop(name) for name in _OF_THE_DESIGN if name in given}]
    if test.samples > 1:
        second = {"censoring": given.pop("censoring_y")} if "censoring_y" in given else stated[0]
        stated += [second | {"n": given.pop("n_y", stated[0].get("n"))}] * (test.samples - 1)
    return [_life_test(test, *each) for each in zip(data_sets, stated, strict=True)]


def check_nothing_assumed(test: Test, cell: Cell) -> None:
    """Data must not be held to a default unawares."""
    if assumed := test.assumed(cell):
        raise ParameterError(
            f"{test.name} needs the {cell.null.name}'s {assumed[0]}, which it cannot fit; give it with the "
            "distribution. If it is unknown, anderson_darling tests a built-in family without it",
            assumed[0],
        )


def _check_values(test: Test, cell: Cell, data: Lifetimes, location: float) -> None:
    if test.needs_positive(cell):
        data.check_positive(location)
    low, high = test.support(cell)
    problem = f"is outside the null distribution, which lies between {low:g} and {high:g}"
    data.refuse(((data.upper <= low) | (data.time >= high)) & (data.count > 0), data.time, problem)
    if test.samples == 1:
        data.check_spread()


def _with_rounding(test: Test, cell: Cell, samples: list[Sample], step: object) -> Cell:
    """Permutations have the data's own ties, and inspections have no exact times. Any other null must be rounded."""
    if step == 0 or cell.model is None or samples[0].failed is None:
        return cell
    stated = None if step is None else checks.positive("rounding", step)
    ends = np.array([0.0, 1.0])
    low, high = cell.null.family.support if cell.free else cell.null.quantile(ends, ends[::-1]).tolist()
    if low == 0 and not test.needs_positive(cell):  # The test allows any origin.
        low, high = -math.inf, math.inf
    found = [rounding_of(x.time[x.failed], x.time[~x.failed], (low, high), stated) for x in samples]
    groups = (replace(group, rounding=each) for group, each in zip(cell.groups, found, strict=True))
    return replace(cell, groups=tuple(groups))


def _origin(cell: Cell, sample: Sample, step: float, has_scale: bool) -> float:
    """Where the null's law must start to give rounded data as many units as they have at their least value."""
    failures = np.sort(sample.time[sample.failed])
    at_least_value = min(np.sum(failures == failures[0]), cell.n - 0.5)
    p = np.append(np.arange(failures.size) + 0.5, at_least_value) / cell.n
    points = cell.null.quantile(p, 1 - p)
    scale = 1.0 if has_scale else failures.std() / points[:-1].std()
    return float(failures[0] + step / 2 - scale * points[-1])


def _statistic(test: Test, cell: Cell, sample: Sample) -> float:
    value = float(evaluate(guarded(cell, test.on_data(cell)), **sample.columns)[0])
    if math.isfinite(value):
        return value
    if trouble := test.trouble(cell, sample):
        raise McgenError(trouble)
    failures = sample.time[sample.failed] if sample.failed is not None else np.empty(0)
    tied = ", in which values are tied" if np.unique(failures).size < failures.size else ""
    raise no_estimate(f"{test.name} has no value for these data{tied}")


def _bootstrap(test: Test, cell: Cell, sample: Sample) -> tuple[Cell, dict[str, float], str]:
    """The cell of the sample's own null distribution, and what was estimated for it: by name, and in words."""
    parts, fits = cell.split(sample), test.fit_null(cell, sample)
    own = test.bootstrap(cell)(parts, fits)
    estimated = {name: fits[0][name] for name in test.nuisance(cell)}
    words = [f"{name} {number(value, 4)}" for name, value in estimated.items()]
    for key, stated, seen, part in zip(_SHARES, cell.groups, own.groups, parts, strict=False):
        if not stated.design.distribution_free and part.failed is not None:
            outliving = getattr(seen.design, "share", None)  # A hybrid test may stop before its limit.
            estimated[key] = outliving or float(np.mean(~part.failed))
            what = "chance of outliving the time limit" if outliving else "censored share"
            words.append(f"{what} {number(estimated[key], 4)}{_SHARES[key]}")
    return (
        own,
        estimated,
        f"a bootstrap from the fitted null, with {listed(words)}, so the level is approximate",
    )


def _null(
    test: Test, cell: Cell, sample: Sample, source: Simulated, level: float, tail: str, value: float
) -> tuple[Null, dict[str, float], str]:
    """The null distribution for a sample whose statistic has that value, what it has estimated, and its method."""
    if cell.model is None:
        method = "permutations of the units between independent samples, which allow for ties"
        method += "" if test.is_exact(cell) else ". The level is approximate unless all are censored alike"
        return source.until_decided(series.permutations(cell, sample), level, tail, value), {}, method
    estimated, method = dict[str, float](), "exact: the null distribution has no unknown parameter"
    if not test.is_exact(cell):
        cell, estimated, method = _bootstrap(test, cell, sample)
    longest = _LONGEST_IN_PAIRS if test.quadratic else _LONGEST_REUSED
    if estimated or cell.groups[0].rounding or cell.units > longest:
        null = source.until_decided(series.sampled(cell), level, tail, value).with_values(cell)
    else:
        null = source.null(cell, level_tail(level, tail))
    return null, estimated, method


def _parameters(cell: Cell, runs: list[LifeTest], estimated: Mapping[str, float]) -> dict[str, Any]:
    """The words for the data's sizes and design, and for the test as it was applied."""
    words = {key: value for key, value in cell.words.items() if key not in estimated}
    if "nuisance" in words and estimated.keys() & cell.free:
        words["nuisance"] = "estimated"
    if cell.model is None:  # Permutations assume none.
        words.pop("distribution", None)
    first, design = runs[0], runs[0].design
    if len(runs) > 1:
        return {"n": first.n, "n_y": runs[1].n} | words
    if design.name in ("none", "type2"):
        return {"n": first.n, "censored": first.survivors.size, "censoring": "none"} | words
    return {"n": first.n, "censored": 0, "censoring": design.label if design.planned else design.name} | words


def _summaries(data_sets: list[Lifetimes], runs: list[LifeTest]) -> Iterator[DataSummary]:
    """With the survivors that only the user's words or the design have counted. A note is said once."""
    for data, run in zip(data_sets, runs, strict=True):
        notes = [data.origin] if len(runs) > 1 and data.origin else []
        notes += [note for note in data.notes if data is data_sets[0] or note not in data_sets[0].notes]
        summary = data.summary
        yield replace(summary, units=run.n, censored=run.n - summary.failures, notes=tuple(notes))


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
        As for `critical_values`. Unless `replications` are given, a null that serves these data alone is
        simulated until the decision is clear.
    **parameters
        The statistic's own, such as `of` and `value` for ``"ca"``. A test of two samples takes the second as `y`,
        with flags as `failed_x` and `failed_y`; or both from one file or frame, with `by` for the column that
        tells them apart; or both from one array, with their labels as `by`.
        `logrank` and `gehan` then take any number of groups.
        `rounding` is the step that the times were rounded to, or 0 for none; by default their ties tell it.
    """
    test, level = as_test(find_procedure(statistic)), checks.probability("level", level)
    named = {"n": n, "censored": censored, "censoring": censoring}
    given = {key: value for key, value in (parameters | named).items() if value is not None}
    units = stated_units(test.name, test.units, given)
    step = None if "rounding" in accepted(test) else given.pop("rounding", None)
    data_sets = without_noise(*_data_sets(test, data, failed, given))
    test = test.for_groups(len(data_sets))
    tail, runs = test.rejects(alternative), _life_tests(test, data_sets, given)
    cell = cell_of(test, given | {"distribution": distribution}, [(run.n, run.design) for run in runs])
    if cell.model is None and distribution is not None:
        raise ParameterError(
            f"on data, {test.name} assumes no distribution; leave distribution out", "distribution"
        )
    if cell.model is None and not any(run.failures.size for run in runs):
        raise McgenError(f"{test.name} needs failures, and every unit is censored")
    if isinstance(distribution, str | Mapping | None):  # One of SciPy's objects is a whole law.
        check_nothing_assumed(test, cell)
    location, scale = units.get("location", 0.0), units.get("scale", units.get("mean", 1.0))
    for each in data_sets:
        _check_values(test, cell, each, location)

    samples = [replace(run.sample, time=(run.sample.time - location) / scale) for run in runs]
    step = step and checks.number("rounding", step) / scale
    cell = _with_rounding(test, cell, samples, step)
    if (rounding := cell.groups[0].rounding) and test.takes_any_origin(cell) and "location" not in units:
        origin = _origin(cell, samples[0], rounding.step, "scale" in units)
        samples = [replace(samples[0], time=samples[0].time - origin)]
        cell = _with_rounding(test, cell, samples, rounding.step)
    exact = test.is_exact(cell)
    if cell.model and not exact:  # Values that were given for what is fitted play no part.
        cell = replace(cell.drawn_from(cell.null), unstated=frozenset(cell.free))
    sample = Sample.of({name: np.hstack([s.columns[name] for s in samples]) for name in samples[0].columns})
    value, source = _statistic(test, cell, sample), Simulated(replications, seed, jobs)
    null, estimated, method = _null(test, cell, sample, source, level, tail, value)
    p, critical = null.p_value(value, tail), null.critical_values(level, tail)
    reject, lower, upper = p.value <= level, critical.lower, critical.upper
    if reject != ((lower is not None and value < lower.value) or (upper is not None and value > upper.value)):
        critical = null.critical_values(level, tail, crossing=True)  # These lead to the same decision.

    doubts = [doubt] if (doubt := test.doubt(cell, level, tail)) else []
    if sample.failed is not None:
        if estimated:
            doubts += doubts_of_bootstrap(test, runs)
        if distribution is None:
            doubts += doubts_of_default(test, runs[0], reject)
    warn_of(doubts)

    cell = replace(cell, words={**cell.words, **units})
    hypothesis, rival = test.hypotheses(cell, tail)
    if len(runs) > 1 and tail == "both" and reject:
        rival += f"; here, {test.hypotheses(cell, 'upper' if value > null.curve.at(0.5) else 'lower')[1]}"
    schemes = [run.words for run in runs]
    if len(set(schemes)) > 1:
        schemes = [f"{name}: {words}" for name, words in zip(sample_names(len(runs)), schemes, strict=True)]
    first, *others = _summaries(data_sets, runs)
    return TestResult(
        name=test.name,
        statistic=value if abs(value) < ENDLESS else value * math.inf,
        pvalue=p.value,
        pvalue_se=p.se,
        bound=p.bound,
        reject=reject,
        level=level,
        critical=critical,
        null_hypothesis=hypothesis,
        alternative_hypothesis=rival,
        parameters=_parameters(cell, runs, estimated),
        estimated=estimated,
        replications=p.replications,
        source=p.source,
        data=first,
        data_y=others[0] if others else None,
        further_data=tuple(others[1:]),
        censoring="; ".join(dict.fromkeys(schemes)),
        rounding=replace(rounding, step=rounding.step * scale).words if rounding else "",
        exact=exact,
        method=method,
        warnings=tuple(doubts),
    )
