"""A printed number beside the simulated quantity that it speaks of, under one reading of the table."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mcgen.base.errors import McgenError
from mcgen.checking import judge
from mcgen.checking.arithmetic import Formula
from mcgen.checking.cases import Case
from mcgen.checking.judge import Comparison, Share
from mcgen.checking.scatter import Gap
from mcgen.checking.targets import numbers_in
from mcgen.engine import curve
from mcgen.engine.curve import Curve
from mcgen.engine.series import Series
from mcgen.engine.tally import Sums

Results = Mapping[Series, Curve | Sums]

_OTHER = {"lower": "upper", "upper": "lower"}


@dataclass(frozen=True)
class Reading:
    """How a table's numbers are meant. `tail` and `level` overrule those of its cells.

    `words` describe a reading that is not the user's, and `flags` ask for it.
    """

    printed_as: Formula | None = None
    tail: str | None = None
    level: float | None = None
    words: str = ""
    flags: str = ""


class Quantity(NamedTuple):
    """`compare` judges the number, given the table's replications. `gap` is what it says about those, if anything."""

    compare: Callable[[float], Comparison]
    gap: Gap | None


def _point(row: Series, printed: str, null: Curve, p: float, hits: float, sides: int) -> Quantity:
    """A quantile of `null` at `p`. `hits` of our values lie in the tail that the table states, or in one of two."""
    count = null.count
    attained, se = min(1.0, float(sides * hits / count)), float(sides * curve.share_se(hits, count))
    low, at, high = judge.shares_below(printed, null)
    size = judge.shares_z(min(max(at, 0.5 / count), 1 - 0.5 / count), 1e6, p, 1) * math.sqrt(p * (1 - p))
    return Quantity(
        lambda theirs: replace(judge.point(printed, null, p, theirs), attained=attained, attained_se=se),
        Gap(row, row, size, p, (high - low) ** 2 / 12, count),
    )


def _rate(series: Sequence[Series], printed: str, ours: Share, level: float, scale: float) -> Quantity:
    """A power, a size or a coverage. One near 0 or 1 says little about the replications."""
    size, digit = float(printed) / scale - ours.value, judge.last_digit(printed) / scale
    gap = Gap(series[-1], series[0], size, ours.value, digit**2 / 12, ours.count, ours.critical, level)
    return Quantity(
        partial(judge.rate, printed, ours, scale=scale), gap if 0.02 < ours.value < 0.98 else None
    )


def _average(row: object, printed: str, value: float, se: float, count: int) -> Quantity:
    """A bias, an MSE or a width. Its gap is scaled so that one replication varies as a share of one half does."""
    unit, gap = 2 * se * math.sqrt(count), None
    if unit:
        size, digit = (float(printed) - value) / unit, judge.last_digit(printed) / unit
        gap = Gap(row, row, size, 0.5, digit**2 / 12, count, rivals=True)
    return Quantity(partial(judge.average, printed, value, se, count), gap)


def gaps_of(quantities: Iterable[Quantity]) -> list[Gap]:
    """Estimators that share samples are correlated in ways that we do not know, so only one of them is kept."""
    gaps = [each.gap for each in quantities if each.gap]
    return list({gap.row if gap.rivals else index: gap for index, gap in enumerate(gaps)}.values())


def _as_printed(null: Curve, formula: Formula, numbers: dict[str, float]) -> tuple[Curve, bool]:
    """The curve of the printed quantity, and whether that falls as the statistic rises."""
    x = formula(numbers | {"x": null.x})
    if x.shape == null.x.shape and np.isfinite(x).all() and x[0] != x[-1]:
        if (np.diff(x) >= 0).all():
            return replace(null, x=x), False
        if (np.diff(x) <= 0).all():
            return replace(null, x=x[::-1], rank=null.count - null.rank[::-1]), True
    raise McgenError(
        f"--printed-as {formula.text} must be finite and only rise or only fall with x, "
        f"from {null.x[0]:.3g} to {null.x[-1]:.3g}"
    )


def _factor(formula: Formula, numbers: dict[str, float]) -> float:
    found = formula(numbers | {"x": np.array([0.0, 0.5, 1.0])})
    if found.shape != (3,) or not (1e-6 < found[2] < 1e9 and np.allclose(found, [0, found[2] / 2, found[2]])):
        raise McgenError(f"here --printed-as takes a factor, such as '1000*x', not {formula.text}")
    return float(found[2])


def quantity(case: Case, results: Results, reading: Reading) -> Quantity:
    """A garbled number stands in as 0, for the sake of our own value."""
    target, printed, formula = case.target, case.printed or "0", reading.printed_as
    assert target is not None
    series, tail = target.part.series, reading.tail or target.tail
    level = reading.level or target.level or target.probability or 0.5
    found = [results[each] for each in series]
    curves = [each for each in found if isinstance(each, Curve)]
    numbers = numbers_in({**target.cell.words, **case.parameters}) if formula else {}
    scale = _factor(formula, numbers) if formula and target.measure else case.scale
    if target.measure == "power":
        drawn, null = curves[0], curves[1] if len(curves) > 1 else None
        if target.critical:
            ours = Share(*curve.rejection_rate(drawn, curve.fixed_limits(target.critical, tail)), drawn.count)
        else:
            ours = judge.rejections(null, drawn, level, tail)
        return _rate(series, printed, ours, level, scale)
    if target.measure:
        entry = target.part.summarise(*found)[target.place]
        count, sample = found[-1].replications - entry.failures, (series[0].stream, series[0].draw)
        if target.measure == "coverage":
            return _rate(series[-1:], printed, Share(entry.value, entry.se, count), level, scale)
        row = sample, target.measure in ("mean", "bias", "relative_bias")
        return _average(row, printed, entry.value * scale, entry.se * scale, count)
    null, falls = _as_printed(curves[0], formula, numbers) if formula else (curves[0], False)
    if target.probability is not None and not reading.tail:
        hits = null.count - null.above(float(printed))
        return _point(series[0], printed, null, target.probability, hits, 1)
    sides = 2 if tail == "both" else 1
    if target.side or tail == "both":
        side = target.side or ("upper" if float(printed) > null.at(0.5) else "lower")
    else:
        side = _OTHER[tail] if falls else tail
    p = level / sides if side == "lower" else 1 - level / sides
    # A test rejects strictly beyond its point.
    hits = null.below(float(printed)) if side == "lower" else null.above(float(printed))
    return _point(series[0], printed, null, p, hits, sides)
