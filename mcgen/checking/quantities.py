"""A printed number beside the simulated quantity that it speaks of, under one reading of the table."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from mcgen.base.errors import McgenError
from mcgen.checking import judge
from mcgen.checking.arithmetic import Formula
from mcgen.checking.cases import Case
from mcgen.checking.judge import Comparison, Share
from mcgen.checking.scatter import Gap
from mcgen.checking.simulate import Result
from mcgen.engine import curve
from mcgen.engine.curve import Curve
from mcgen.engine.series import Series

_OTHER = {"lower": "upper", "upper": "lower"}


@dataclass(frozen=True)
class Reading:
    """How a table's numbers are meant. `tail` and `level` overrule those of its cells."""

    printed_as: Formula | None = None
    tail: str | None = None
    level: float | None = None


@dataclass(frozen=True)
class Point:
    """A quantile of `null` at `p`. The table states its tail on this `side`, times `sides`.

    Cells of one `row` share a null. A level counts the values `strict`ly beyond the point, as a test rejects.
    """

    row: Series
    printed: str
    null: Curve
    p: float
    side: str
    sides: int
    strict: bool

    def compare(self, theirs: float) -> Comparison:
        null, value = self.null, float(self.printed)
        beyond = null.above(value) if self.side == "upper" else null.below(value)
        hits = beyond if self.strict else null.count - null.above(value)
        return replace(
            judge.point(self.printed, null, self.p, theirs),
            attained=min(1.0, float(self.sides * hits / null.count)),
            attained_se=float(self.sides * curve.share_se(hits, null.count)),
        )

    def gap(self) -> Gap | None:
        count, p = self.null.count, self.p
        low, at, high = judge.shares_below(self.printed, self.null)
        size = judge.shares_z(min(max(at, 0.5 / count), 1 - 0.5 / count), 1e6, p, 1) * math.sqrt(p * (1 - p))
        return Gap(self.row, self.row, size, p, (high - low) ** 2 / 12, count)


@dataclass(frozen=True)
class Rate:
    """A power, a size or a coverage. Rates of one `row` share a null, and those of one `sample` their draws."""

    row: object
    sample: object
    printed: str
    ours: Share
    level: float
    scale: float

    def compare(self, theirs: float) -> Comparison:
        return judge.rate(self.printed, self.ours, theirs, self.scale)

    def gap(self) -> Gap | None:
        """A rate near 0 or 1 says little about the replications."""
        ours = self.ours
        if not 0.02 < ours.value < 0.98:
            return None
        size = float(self.printed) / self.scale - ours.value
        unit = judge.last_digit(self.printed) / self.scale
        return Gap(
            self.row, self.sample, size, ours.value, unit**2 / 12, ours.count, ours.critical, self.level
        )


@dataclass(frozen=True)
class Average:
    """A bias, an MSE, a width or the like, in the table's units. Those of one `row` are all but the same number."""

    row: object
    printed: str
    value: float
    se: float
    count: int

    def compare(self, theirs: float) -> Comparison:
        return judge.average(self.printed, self.value, self.se, self.count, theirs)

    def gap(self) -> Gap | None:
        """In the units in which one replication varies as a share of one half does."""
        if not self.se:
            return None
        unit = 2 * self.se * math.sqrt(self.count)
        size, digit = (float(self.printed) - self.value) / unit, judge.last_digit(self.printed) / unit
        return Gap(self.row, self.row, size, 0.5, digit**2 / 12, self.count)


Quantity = Point | Rate | Average


def gaps_of(quantities: Iterable[Quantity]) -> list[Gap]:
    """Rival methods on the same samples are correlated in ways that we do not know, so one speaks for them all."""
    apart = {id(each) if isinstance(each, Point | Rate) else each.row: each for each in list(quantities)}
    return [gap for each in apart.values() if (gap := each.gap())]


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


def quantity(case: Case, results: Mapping[Series, Result], reading: Reading) -> Quantity:
    """A garbled number stands in as 0, for the sake of our own value."""
    target, printed, formula = case.target, case.printed or "0", reading.printed_as
    assert target is not None
    series, tail = target.part.series, reading.tail or target.tail
    level = reading.level or target.level or target.probability or 0.5
    found = [results[each] for each in series]
    curves = [each for each in found if isinstance(each, Curve)]
    scale = _factor(formula, target.numbers) if formula and target.measure else case.scale
    if target.measure == "power":
        drawn, null = curves[0], curves[1] if len(curves) > 1 else None
        if target.critical:
            ours = Share(*curve.rejection_rate(drawn, curve.fixed_limits(target.critical, tail)), drawn.count)
        else:
            ours = judge.rejections(null, drawn, level, tail)
        return Rate(series[-1], series[0], printed, ours, level, scale)
    if target.measure:
        entry = target.part.summarise(*found)[target.place]
        count, sample = found[-1].replications - entry.failures, (series[0].stream, series[0].draw)
        if target.measure == "coverage":
            return Rate(series[-1], series[-1], printed, Share(entry.value, entry.se, count), level, scale)
        row = sample, target.measure in ("mean", "bias", "relative_bias")
        return Average(row, printed, entry.value * scale, entry.se * scale, count)
    null, falls = _as_printed(curves[0], formula, target.numbers) if formula else (curves[0], False)
    if target.probability is not None and not reading.tail:
        return Point(series[0], printed, null, target.probability, "lower", 1, strict=False)
    sides = 2 if tail == "both" else 1
    if target.side or tail == "both":
        side = target.side or ("upper" if float(printed) > null.at(0.5) else "lower")
    else:
        side = _OTHER[tail] if falls else tail
    p = level / sides if side == "lower" else 1 - level / sides
    return Point(series[0], printed, null, p, side, sides, strict=True)
