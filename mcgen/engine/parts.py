"""For each kind of table: which series a cell needs, and how their results become its row of values."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from mcgen.base.errors import ParameterError
from mcgen.base.parameters import DEFAULT_RESAMPLES, Values
from mcgen.engine import bootstrap_series, curve, measures, series
from mcgen.engine.curve import Curve
from mcgen.engine.measures import Entry
from mcgen.engine.series import Series
from mcgen.engine.tally import Sums
from mcgen.laws.law import Law
from mcgen.procedures.catalogue.estimator import OfAnyLaw
from mcgen.procedures.definition import Statistic


@dataclass(frozen=True)
class Part:
    """Some consecutive entries of a cell's row: `summarise` takes the results of `series`.

    `other_starts` is 1 where a fit from other starts than the true values is higher, and otherwise 0.
    """

    series: tuple[Series, ...]
    summarise: Callable[..., list[Entry]]
    other_starts: Series | None = None


def _empty(count: int, *curves: Curve) -> list[Entry]:
    return [Entry(math.nan, math.nan, max(each.failures for each in curves), True)] * count


def _points(probabilities: Sequence[float], null: Curve) -> list[Entry]:
    if not null.count:
        return _empty(len(probabilities), null)
    entries = []
    for p in probabilities:
        value, se = null.quantile(p)
        entries.append(
            Entry(float(value), float(se), null.failures, null.shaky(p, math.sqrt(p * (1 - p) / null.count)))
        )
    return entries


def percentage_points(statistic: Statistic, values: Values, probabilities: Sequence[float]) -> list[Part]:
    needed = (series.sampled(statistic, values),)
    return [Part(needed, partial(_points, probabilities), _other_starts(statistic, values))]


def power_entry(level: float, tail: str, drawn: Curve, null: Curve | None = None) -> Entry:
    if not drawn.count or (null and not null.count):
        return _empty(1, drawn, null or drawn)[0]
    rate, se = curve.power(null, drawn, level, tail)
    if null is None:
        return Entry(rate, se, drawn.failures, drawn.shaky(rate, se))
    size = null.share_beyond(*curve.critical_points(null, level, tail))
    shaky = drawn.shaky(rate, se) or null.shaky(level, math.sqrt(level * (1 - level) / null.count))
    return Entry(rate, se, drawn.failures, shaky, size)


def under_alternative(statistic: Statistic, values: Values, against: Law) -> Series:
    """The statistic itself. A bootstrap test's plain key belongs to its ranks among resamples."""
    if statistic.bootstrapped(values):
        return bootstrap_series.warp(statistic, values, against)[0]
    return series.sampled(statistic, values, against)


def _beyond(limits: curve.Limits, drawn: Curve) -> list[Entry]:
    if not drawn.count:
        return _empty(1, drawn)
    rate, se = curve.rejection_rate(drawn, limits)
    return [Entry(rate, se, drawn.failures, drawn.shaky(rate, se))]


def power(
    statistic: Statistic,
    values: Values,
    levels: Sequence[float],
    against: Law,
    alternative: str | None = None,
    resamples: int = DEFAULT_RESAMPLES,
    bootstrap: str = "nested",
    critical: tuple[float, ...] | None = None,
) -> list[Part]:
    tail = statistic.rejects(alternative)
    if critical:
        if len(levels) > 1:
            raise ParameterError("a fixed critical value has one level; make a table for each", "levels")
        summarise = partial(_beyond, curve.fixed_limits(critical, tail))
        return [Part((under_alternative(statistic, values, against),), summarise)]
    needed: Sequence[Series]
    if not statistic.bootstrapped(values):
        needed = series.sampled(statistic, values, against), series.sampled(statistic, values)
    elif bootstrap == "warp":
        needed = bootstrap_series.warp(statistic, values, against)
    else:
        needed = [bootstrap_series.nested(statistic, values, against, resamples)]
        curve.check_resamples(resamples, min(levels), tail)
    return [Part(tuple(needed), lambda *curves: [power_entry(level, tail, *curves) for level in levels])]


def _other_starts(statistic: Statistic, values: Values) -> Series | None:
    cell = statistic.other_starts(values)
    return series.sampled(*cell, centre=0.0) if cell else None


def estimator(statistic: Statistic, values: Values, wanted: Sequence[str]) -> list[Part]:
    if not statistic.truth:
        raise ParameterError(f"{statistic.name} is not an estimator", "statistic")
    truth = statistic.truth(values)
    if not truth and (relative := [name for name in wanted if name.startswith("relative_")]):
        raise ParameterError(f"the true value is 0, so there is no {relative[0]}", "measures")

    def summarise(errors: Sums) -> list[Entry]:
        return [measures.of_estimates(name, errors, truth) for name in wanted]

    return [
        Part((series.sampled(statistic, values, centre=truth),), summarise, _other_starts(statistic, values))
    ]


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


def _interval(statistic: Statistic, values: Values, confidence: float) -> Part:
    if isinstance(statistic, OfAnyLaw):
        values = statistic.with_interval(values, confidence)
    if statistic.interval:
        return Part(
            series.of_interval(statistic, values, confidence),
            lambda widths, covered: [measures.mean(widths), measures.share(covered)],
            _other_starts(statistic, values),
        )
    if not statistic.width:
        raise ParameterError(f"{statistic.name} gives no interval", "statistic")
    # Coverage is measured on samples that played no part in the quantiles.
    needed = series.sampled(statistic, values), series.sampled(statistic, values, statistic.null(values))
    return Part(needed, partial(_pivot_interval, partial(statistic.width, values), 1 - confidence))


def interval(statistic: Statistic, values: Values, confidences: Sequence[float]) -> list[Part]:
    return [_interval(statistic, values, confidence) for confidence in confidences]
