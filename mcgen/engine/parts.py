"""For each kind of table: which series a cell needs, and how their results become its row of values."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mcgen.base.errors import ParameterError, listed
from mcgen.base.kinds import OF_EXPERIMENTS
from mcgen.base.parameters import DEFAULT_RESAMPLES
from mcgen.engine import curve, measures, series
from mcgen.engine.curve import Curve
from mcgen.engine.measures import Entry
from mcgen.engine.series import Series
from mcgen.engine.tally import Sums
from mcgen.laws.law import Law
from mcgen.procedures.cell import Cell
from mcgen.procedures.roles import Estimator, Experiment, Pivot, as_estimator, as_test


@dataclass(frozen=True)
class Part:
    """Some consecutive entries of a cell's row: `summarise` takes the results of `series`.

    `usual` is the kind of interval that an estimator chose, where the cell named none.
    """

    series: tuple[Series, ...]
    summarise: Callable[..., list[Entry]]
    usual: str = ""


def _no_value(*curves: Curve) -> Entry:
    return Entry(math.nan, math.nan, max(each.failures for each in curves), True)


def _point(null: Curve, p: float) -> Entry:
    if not null.count:
        return _no_value(null)
    value, se = null.quantile(p)
    return Entry(float(value), float(se), null.failures, null.shaky(p, math.sqrt(p * (1 - p) / null.count)))


def percentage_points(cell: Cell, probabilities: Sequence[float]) -> list[Part]:
    return [Part((series.sampled(cell),), lambda null: [_point(null, p) for p in probabilities])]


def power_entry(level: float, tail: str, drawn: Curve, null: Curve | None = None) -> Entry:
    if null and not null.count:
        return _no_value(drawn, null)
    size = null.share_beyond(*curve.critical_points(null, level, tail)) if null else math.nan
    return Entry(*curve.power(null, drawn, level, tail), drawn.failures, False, size)


def _beyond(limits: curve.Limits, drawn: Curve) -> list[Entry]:
    return [Entry(*curve.rejection_rate(drawn, limits), drawn.failures, False)]


def power(
    cell: Cell,
    levels: Sequence[float],
    against: Law,
    alternative: str | None = None,
    resamples: int = DEFAULT_RESAMPLES,
    bootstrap: str = "nested",
    critical: tuple[float, ...] | None = None,
) -> list[Part]:
    tail = as_test(cell.procedure).rejects(alternative)
    if critical:
        if len(levels) > 1:
            raise ParameterError("a fixed critical value has one level; make a table for each", "levels")
        summarise = partial(_beyond, curve.fixed_limits(critical, tail))
        return [Part((series.under_alternative(cell, against),), summarise)]
    needed = series.of_power(cell, against, bootstrap, resamples)
    if needed[0].resamples:
        curve.check_resamples(resamples, min(levels), tail)
    return [Part(needed, lambda *curves: [power_entry(level, tail, *curves) for level in levels])]


def _moments(cell: Cell, wanted: Sequence[str], centre: float) -> list[Part]:
    def summarise(sums: Sums) -> list[Entry]:
        return [measures.of_estimates(name, sums, centre) for name in wanted]

    return [Part((series.sampled(cell, centre),), summarise)]


def summary(cell: Cell, wanted: Sequence[str]) -> list[Part]:
    if not isinstance(experiment := cell.procedure, Experiment):
        raise ParameterError(f"{experiment.name} is not an experiment, so it has no summary", "statistic")
    if others := [name for name in wanted if name not in OF_EXPERIMENTS]:
        raise ParameterError(f"an experiment has no {others[0]}, only {listed(OF_EXPERIMENTS)}", "measure")
    experiment.check_runnable(cell)
    return _moments(cell, wanted, experiment.centre(cell))


def estimator(cell: Cell, wanted: Sequence[str]) -> list[Part]:
    truth = as_estimator(cell.procedure).truth(cell)
    if not truth and (relative := [name for name in wanted if name.startswith("relative_")]):
        raise ParameterError(f"the true value is 0, so there is no {relative[0]}", "measures")
    return _moments(cell, wanted, truth)


def width_variance(width: Callable[[float, float], float], null: Curve, each: float) -> float:
    """Times the replications, the variance of a width that is made from two of the null's quantiles."""
    (low, low_se), (high, high_se) = null.quantile(each), null.quantile(1 - each)
    centre, noise = width(low, high), math.sqrt(each * (1 - each) / null.count)
    slopes = (width(low + low_se, high) - centre) / noise, (width(low, high - high_se) - centre) / noise
    return curve.quantile_variance(slopes, each)


def _pivot_interval(
    width: Callable[[float, float], float], level: float, null: Curve, fresh: Curve
) -> list[Entry]:
    missed = power_entry(level, "both", fresh, null)
    if not null.count:
        return [missed, missed]
    value = width(float(null.at(level / 2)), float(null.at(1 - level / 2)))
    with np.errstate(invalid="ignore"):  # An interval without an upper limit has no standard error.
        se = math.sqrt(width_variance(width, null, level / 2) / null.count)
    return [
        Entry(value, se, null.failures, missed.shaky),
        Entry(1 - missed.value, missed.se, fresh.failures, missed.shaky),
    ]


def _interval(cell: Cell, confidence: float) -> Part:
    procedure = cell.procedure
    if isinstance(procedure, Pivot):
        # Coverage is measured on samples that played no part in the quantiles.
        needed = series.sampled(cell), series.sampled(replace(cell, against=cell.law, unstated=frozenset()))
        return Part(needed, partial(_pivot_interval, partial(procedure.mean_width, cell), 1 - confidence))
    if not isinstance(procedure, Estimator):
        raise ParameterError(f"{procedure.name} gives no interval", "statistic")
    chosen = procedure.with_interval(cell, confidence)
    return Part(
        tuple(series.of_interval(chosen, confidence, measure) for measure in ("width", "coverage")),
        lambda widths, covered: [measures.mean(widths), measures.mean(covered)],
        "" if chosen == cell else chosen.settings["interval"],
    )


def interval(cell: Cell, confidences: Sequence[float]) -> list[Part]:
    return [_interval(cell, confidence) for confidence in confidences]
