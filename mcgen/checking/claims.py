"""A printed number beside the simulated curves that it speaks of, under one reading of the table."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mcgen.checking import judge
from mcgen.checking.arithmetic import Formula
from mcgen.checking.cases import Test
from mcgen.checking.judge import Comparison
from mcgen.checking.scatter import Gap
from mcgen.curve import Curve, critical_variance, power, share_se
from mcgen.errors import McgenError
from mcgen.simulation.series import Series
from mcgen.statistics.definition import ALTERNATIVES

_OTHER = {"lower": "upper", "upper": "lower"}


@dataclass(frozen=True)
class Reading:
    """How a table's numbers are meant. `alternative` and `level` overrule those of its cells."""

    printed_as: Formula | None = None
    scale: float = 1.0
    alternative: str | None = None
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
            attained_se=float(self.sides * share_se(hits, null.count)),
        )

    def gap(self) -> Gap | None:
        count, p = self.null.count, self.p
        low, at, high = judge.shares_below(self.printed, self.null)
        size = judge.shares_z(min(max(at, 0.5 / count), 1 - 0.5 / count), 1e6, p, 1) * math.sqrt(p * (1 - p))
        return Gap(self.row, self.row, size, p, (high - low) ** 2 / 12, count)


@dataclass(frozen=True)
class Rate:
    row: Series
    printed: str
    null: Curve | None
    drawn: Curve
    level: float
    tail: str
    scale: float

    def compare(self, theirs: float) -> Comparison:
        return judge.rejection_rate(
            self.printed, self.null, self.drawn, self.level, self.tail, theirs, self.scale
        )

    def gap(self) -> Gap | None:
        """A rate near 0 or 1 says little about the replications."""
        rate, _ = power(self.null, self.drawn, self.level, self.tail)
        if not 0.02 < rate < 0.98:
            return None
        critical = critical_variance(self.null, self.drawn, self.level, self.tail) if self.null else 0.0
        size, unit = float(self.printed) / self.scale - rate, judge.last_digit(self.printed) / self.scale
        return Gap(self.row, id(self.drawn), size, rate, unit**2 / 12, self.drawn.count, critical, self.level)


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
        raise McgenError(f"for power, --printed-as takes a factor, such as '1000*x', not {formula.text}")
    return float(found[2])


def claim(printed: str, test: Test, curves: list[Curve], reading: Reading, *, is_power: bool) -> Point | Rate:
    row = test.series[-1]
    formula, tail = (
        reading.printed_as,
        ALTERNATIVES[reading.alternative] if reading.alternative else test.tail,
    )
    level = reading.level or test.level or test.probability or 0.5
    if is_power:
        scale = _factor(formula, test.numbers) if formula else reading.scale
        return Rate(row, printed, curves[1] if len(curves) > 1 else None, curves[0], level, tail, scale)
    null, falls = _as_printed(curves[0], formula, test.numbers) if formula else (curves[0], False)
    if test.probability is not None and not reading.alternative:
        return Point(row, printed, null, test.probability, "lower", 1, strict=False)
    sides = 2 if tail == "both" else 1
    if test.side or tail == "both":
        side = test.side or ("upper" if float(printed) > null.at(0.5) else "lower")
    else:
        side = _OTHER[tail] if falls else tail
    return Point(
        row, printed, null, level / sides if side == "lower" else 1 - level / sides, side, sides, strict=True
    )
