"""Apply a test to a user's data: they become a cell and a stack of one, and take the path of a simulated sample."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mcgen.analyses import caveats
from mcgen.analyses.decision import TestResult, judged, sample_names
from mcgen.analyses.life_tests import LifeTest, inspected, life_test, stated_survivors
from mcgen.analyses.messages import no_estimate, warn_of
from mcgen.base import parameters as checks
from mcgen.base.errors import McgenError, ParameterError, listed
from mcgen.base.failures import ENDLESS
from mcgen.base.sample import Sample, evaluate
from mcgen.data.lifetimes import DataSummary, Lifetimes
from mcgen.data.reading import as_lifetimes, read_groups
from mcgen.designs.design import COMPLETE
from mcgen.designs.notation import either
from mcgen.designs.rounding import rounding_of
from mcgen.engine import series
from mcgen.engine.guards import guarded
from mcgen.procedures.catalogue import find_procedure
from mcgen.procedures.cell import Cell
from mcgen.procedures.parsing import accepted, cell_of, check_takes
from mcgen.procedures.roles import Test, as_test
from mcgen.tables.nulls import Null, level_tail
from mcgen.tables.sources import Simulated

_OF_THE_DESIGN = "n", "censored", "observed_fraction", "censoring"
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


def groups_for(test: Test, source: object, by: str | int | None, **options: Any) -> list[Lifetimes]:
    """Those of a file or a frame, if the test compares so many."""
    groups = read_groups(source, by, **options)
    if len(groups) != test.for_groups(len(groups)).samples:
        names = listed([*groups][:6] if len(groups) <= 6 else [*[*groups][:6], "more"])
        hint = f"; pick two with --where {by}=A,B, or take logrank" if len(groups) > 2 else ""
        raise ParameterError(
            f"the test compares two groups, but {by} makes {len(groups)}: {names}{hint}", "by"
        )
    return list(groups.values())


def _data_sets(test: Test, data: object, failed: object, given: dict[str, Any]) -> list[Lifetimes]:
    """One for each group. All that says how to read them is taken out of `given`."""
    if test.samples == 1:
        return [as_lifetimes(data, failed)]
    y, by = given.pop("y", None), given.pop("by", None)
    if (y is None) == (by is None):
        raise ParameterError(
            f"{test.name} compares two samples: give either the second (y, or a second file), "
            "or the column that tells them apart (--by)",
            "y",
        )
    if y is None:
        return groups_for(test, data, by, failed=failed)
    if isinstance(y, list) and y and all(isinstance(each, Lifetimes) for each in y):  # Groups that were read.
        if len(y) + 1 != test.for_groups(len(y) + 1).samples:
            raise ParameterError(f"{test.name} compares two samples, not {len(y) + 1}", "y")
        return [as_lifetimes(data, failed), *y]
    # A status code holds for both files, and flags are the first sample's.
    failed_y = given.pop("failed_y", failed if np.isscalar(failed) else None)
    return [as_lifetimes(data, given.pop("failed_x", failed)), as_lifetimes(y, failed_y)]


def _life_test(test: Test, data: Lifetimes, stated: dict[str, Any]) -> LifeTest:
    """`stated` has what the user said of this group's size and design."""
    censoring, survivors = stated.get("censoring"), stated_survivors(data, dict(stated))
    whole = data.with_censored(survivors)
    checks.sample_size("the number of units", whole.summary.units)
    if "inspections" in test.designs and (censoring is None or data.summary.in_intervals):
        if censoring is not None:
            raise McgenError("grouped data show their own inspections; leave inspections and censoring out")
        return inspected(whole)
    run, where = life_test(data, test.name, censoring, survivors), f"{data.origin}: " if data.origin else ""
    try:
        check_takes(test, run.design)
    except ParameterError as refusal:
        if run.inferred and run.failures.size and "type2" in test.supported:
            rows, last = whole.occupied(), run.failures[-1]
            problem = f"is censored, but not at the last failure ({last:g}). {refusal}"
            rows.refuse(rows.survived & (rows.time != last), rows.time, problem)
        found = f"{whole.summary.censored:,} units are censored. " if whole.summary.censored else ""
        raise McgenError(f"{where}{found}{refusal}") from None
    if run.sample.failed is not None and run.failures.size < test.fewest:
        each = " in each sample" if test.samples > 1 else ""
        raise McgenError(
            f"{where}{test.name} needs at least {test.fewest} failures{each}, not {run.failures.size}"
        )
    if run.design == COMPLETE and not test.ordered:
        return replace(run, sample=Sample(np.repeat(data.time, data.count), run.sample.failed))
    return run


def _life_tests(test: Test, data_sets: list[Lifetimes], given: dict[str, Any]) -> list[LifeTest]:
    """What `given` says of the first group's size and design holds for the second too, unless that has its own."""
    if "design" in given:
        given["censoring"] = either(given.get("censoring"), given.pop("design"))
    if "inspections" in given and "inspections" in test.designs:
        given["censoring"] = {"scheme": "inspections", "times": given.pop("inspections")}
    stated = [{name: given.pop(name) for name in _OF_THE_DESIGN if name in given}]
    if test.samples > 1:
        second = {"censoring": given.pop("censoring_y")} if "censoring_y" in given else stated[0]
        stated += [second | {"n": given.pop("n_y", stated[0].get("n"))}] * (test.samples - 1)
    return [_life_test(test, *each) for each in zip(data_sets, stated, strict=True)]


def _check_values(test: Test, cell: Cell, data: Lifetimes, location: float) -> None:
    if test.needs_positive(cell):
        data.check_positive(location)
    (low, high), rows = test.support(cell), data.occupied()
    problem = f"is outside the null distribution, which lies between {low:g} and {high:g}"
    rows.refuse((rows.upper <= low) | (rows.time >= high), rows.time, problem)
    if test.samples == 1:
        data.check_spread()


def check_nothing_assumed(test: Test, cell: Cell) -> None:
    """Data must not be held to a default unawares."""
    if assumed := test.assumed(cell):
        raise ParameterError(
            f"{test.name} needs the {cell.null.name}'s {assumed[0]}, which it cannot fit; give it with the "
            "distribution. If it is unknown, anderson_darling tests a built-in family without it",
            assumed[0],
        )


def _no_value(test: Test, cell: Cell, sample: Sample) -> McgenError:
    if trouble := test.trouble(cell, sample):
        return McgenError(trouble)
    failures = sample.time[sample.failed] if sample.failed is not None else np.empty(0)
    tied = ", in which values are tied" if np.unique(failures).size < failures.size else ""
    return no_estimate(f"{test.name} has no value for these data{tied}")


def _own_null(test: Test, cell: Cell, sample: Sample) -> tuple[Cell, dict[str, float]]:
    """The cell of a bootstrap, and what it takes from the data."""
    groups, fits = cell.split(sample), test.fit_null(cell, sample)
    null = test.bootstrap(cell)(groups, fits)
    estimated = {name: fits[0][name] for name in test.nuisance(cell)}
    for name, stated, seen, part in zip(("share", "share_y"), cell.groups, null.groups, groups, strict=False):
        if not stated.design.distribution_free and part.failed is not None:
            estimated[name] = getattr(seen.design, "share", None) or float(np.mean(~part.failed))
    return null, estimated


def _with_rounding(test: Test, cell: Cell, runs: list[LifeTest], step: object) -> Cell:
    """Permutations have the data's own ties, and inspections have no exact times. Any other null must be rounded."""
    if step == 0 or cell.model is None or any(run.sample.failed is None for run in runs):
        return cell
    stated = None if step is None else checks.positive("rounding", step)
    found = [rounding_of(run.failures, run.survivors, test.needs_positive(cell), stated) for run in runs]
    groups = (replace(group, rounding=each) for group, each in zip(cell.groups, found, strict=True))
    return replace(cell, groups=tuple(groups))


def _null(
    test: Test, cell: Cell, sample: Sample, source: Simulated, level: float, tail: str, value: float
) -> tuple[Null, dict[str, float]]:
    """The null distribution for a sample whose statistic has that value, and what the null has estimated."""
    if cell.model is None:
        return source.until_decided(series.permutations(cell, sample), level, tail, value), {}
    own, estimated = (cell, {}) if test.is_exact(cell) else _own_null(test, cell, sample)
    longest_reused = _LONGEST_IN_PAIRS if test.quadratic else _LONGEST_REUSED
    if estimated or cell.units > longest_reused or cell.groups[0].rounding:
        return source.until_decided(series.sampled(own), level, tail, value).with_values(own), estimated
    return source.null(own, level_tail(level, tail)), estimated


def _method(cell: Cell, exact: bool) -> dict[str, str]:
    """For several groups: where the null distribution comes from, and what that takes for granted."""
    independent = "the samples are independent"
    if cell.model is None:
        alike = " and censored alike; if their censoring differs, the level is approximate"
        method = "by permutations of the units between the samples, which allows for ties"
        return {"method": method, "assumption": independent if exact else independent + alike}
    method = (
        "exact, under the null's law" if exact else "by a bootstrap, with each sample under its own design"
    )
    return {
        "method": method,
        "assumption": f"{independent}, and each follows the null's family of distributions",
    }


def _summary(data: Lifetimes, run: LifeTest, named: bool, said: tuple[str, ...] = ()) -> DataSummary:
    """With the survivors that only the user's words or the design have counted."""
    notes = tuple(note for note in (data.origin if named else "", *data.notes) if note and note not in said)
    return replace(data.summary, units=run.n, censored=run.n - data.summary.failures, notes=notes)


def better_test(data: Lifetimes, censoring: object = None) -> str:
    """The name of the test of fit that has the most power for these data, and keeps its level."""
    return caveats.stronger_test(life_test(data, "a test of fit", censoring))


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
        tells them apart. `logrank` and `gehan` then take any number of groups.
        `rounding` is the step that the times were rounded to, or 0 for none; by default their ties tell it.
    """
    test, level = as_test(find_procedure(statistic)), checks.probability("level", level)
    named = {"n": n, "censored": censored, "censoring": censoring}
    given = {key: value for key, value in (parameters | named).items() if value is not None}
    units = stated_units(test.name, test.units, given)
    step = None if "rounding" in accepted(test) else given.pop("rounding", None)
    data_sets = _data_sets(test, data, failed, given)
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

    runs = [
        replace(run, sample=replace(run.sample, time=(run.sample.time - location) / scale)) for run in runs
    ]
    cell = _with_rounding(test, cell, runs, step and checks.number("rounding", step) / scale)
    exact = test.is_exact(cell)
    if cell.model and not exact:  # Values that were given for what is fitted play no part.
        cell = replace(cell.drawn_from(cell.null), unstated=frozenset(cell.model.free))
    sample = Sample.of(
        {name: np.hstack([run.sample.columns[name] for run in runs]) for name in runs[0].sample.columns}
    )
    value = float(evaluate(guarded(cell, test.on_data(cell)), **sample.columns)[0])
    if not math.isfinite(value):
        raise _no_value(test, cell, sample)
    null, estimated = _null(test, cell, sample, Simulated(replications, seed, jobs), level, tail, value)
    p, critical = judged(null, value, level, tail)

    doubts, first, several = [test.doubt(cell, level, tail)], runs[0], len(runs) > 1
    if first.sample.failed is not None and not several:
        doubts.append(caveats.of_kaplan_meier(test, first) if estimated else "")
        doubts.append(
            "" if distribution is not None else caveats.of_default_normal(test, first, p.value <= level)
        )
    if estimated and first.sample.failed is not None:
        doubts.append(caveats.of_bootstrap(runs))
    warn_of(filter(None, doubts))

    worded = replace(cell, words={**cell.words, **units})
    hypothesis, rival = test.hypotheses(worded, tail)
    if several and tail == "both" and p.value <= level:
        rival += f"; here, {test.hypotheses(worded, 'upper' if value > null.curve.at(0.5) else 'lower')[1]}"
    shown = {"n": first.n, **{key: item for key, item in worded.words.items() if key not in estimated}}
    if several:
        shown["n_y"] = runs[1].n
    elif first.design.name in ("none", "type2"):
        shown["censored"] = first.survivors.size
    else:
        shown["censoring"] = first.design.label if first.design.planned else first.design.name
    schemes = [run.words for run in runs]
    others = [
        _summary(each, run, True, data_sets[0].notes)
        for each, run in zip(data_sets[1:], runs[1:], strict=True)
    ]
    return TestResult(
        name=test.name,
        statistic=value if abs(value) < ENDLESS else value * math.inf,
        pvalue=p.value,
        pvalue_se=p.se,
        bound=p.bound,
        reject=p.value <= level,
        level=level,
        critical=critical,
        null_hypothesis=hypothesis,
        alternative_hypothesis=rival,
        parameters=shown,
        estimated=estimated,
        replications=p.replications,
        source=p.source,
        data=_summary(data_sets[0], first, several),
        data_y=others[0] if several else None,
        further_data=tuple(others[1:]),
        censoring=schemes[0]
        if len(set(schemes)) == 1
        else "; ".join(map("{}: {}".format, sample_names(len(runs)), schemes)),
        exact=exact,
        rounding=rounding.words if (rounding := cell.groups[0].rounding) else "",
        warnings=tuple(filter(None, doubts)),
        real_size=caveats.real_size(test, first) if estimated else "",
        **(_method(cell, exact) if several else {}),
    )
