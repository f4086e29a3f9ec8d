"""What a printed number estimates, what must be simulated for it, and how it is held against the result."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mcgen.base import kinds
from mcgen.base import parameters as checks
from mcgen.base.errors import McgenError
from mcgen.base.parameters import Values
from mcgen.checking import judge
from mcgen.checking.arithmetic import Formula
from mcgen.checking.scatter import Gap
from mcgen.engine import curve, parts
from mcgen.engine.series import Series
from mcgen.laws.law import law
from mcgen.procedures.cell import Cell
from mcgen.procedures.roles import ALTERNATIVES, as_test

# For each series, its Curve or its Sums.
Results = Mapping[Series, Any]


class Quantity(NamedTuple):
    """`compare` judges a number, given the table's replications. `gap` is what it says about those, if anything."""

    compare: Callable[[float], judge.Comparison]
    gap: Gap | None


@dataclass
class Target:
    """What one printed number estimates: a point of a cell, or its `measure`.

    `stated` are its labels as they are reported. `level` is the share of the `tail` that rejects; without a tail, it
    is a point's probability. `side` tells a two-sided test's lower point from its upper one, if the table does.
    """

    cell: Cell
    part: parts.Part
    stated: dict[str, object]
    measure: str = ""
    level: float = 0.5
    tail: str = ""
    side: str = ""
    critical: tuple[float, ...] | None = None
    printed_as: Formula | None = None

    @property
    def has_two_points(self) -> bool:
        """Whether the labels leave open which of a two-sided test's points is meant."""
        return self.tail == "both" and not (self.measure or self.side)

    @property
    def rarest(self) -> float:
        return min(self.level, 1 - self.level)

    def entry(self, results: Results) -> parts.Entry:
        """Our value, as a table of ours would have it. An interval has its width, and then its coverage."""
        return self.part.summarise(*(results[each] for each in self.part.series))[self.measure == "coverage"]

    def quantity(self, printed: str, results: Results) -> Quantity:
        series, words = self.part.series, {**self.cell.words, **self.stated}
        found = [results[each] for each in series]
        if not self.measure:
            return self._point(printed, found[0], words)
        scale = self.printed_as.factor(words) if self.printed_as else 1.0
        if self.measure == "power" and not self.critical:
            ours = judge.rejections(found[1] if len(found) > 1 else None, found[0], self.level, self.tail)
            return self._rate(series, printed, ours, scale)
        entry = self.entry(results)
        count = found[-1].replications - entry.failures
        if self.measure in ("power", "coverage"):
            return self._rate(series[-1:], printed, judge.Share(entry.value, entry.se, count), scale)
        # The gap of an average is scaled so that one replication varies as a share of one half does.
        value, se, gap = entry.value * scale, entry.se * scale, None
        if unit := 2 * se * math.sqrt(count):
            row = series[0].stream, series[0].draw, self.measure in ("mean", "bias", "relative_bias")
            size, digit = (float(printed) - value) / unit, judge.last_digit(printed) / unit
            gap = Gap(row, row, size, 0.5, digit**2 / 12, count, rivals=True)
        return Quantity(partial(judge.average, printed, value, se, count), gap)

    def _rate(self, series: Sequence[Series], printed: str, ours: judge.Share, scale: float) -> Quantity:
        """A power, a size or a coverage. One near 0 or 1 says little about the replications."""
        share, digit = ours.value, judge.last_digit(printed) / scale
        size = float(printed) / scale - share
        gap = Gap(series[-1], series[0], size, share, digit**2 / 12, ours.count, ours.critical, self.level)
        return Quantity(partial(judge.rate, printed, ours, scale=scale), gap if 0.02 < share < 0.98 else None)

    def _point(self, printed: str, null: curve.Curve, words: Values) -> Quantity:
        """A quantile of the printed quantity. A test rejects strictly beyond its point."""
        value, count, side, sides = float(printed), null.count, self.tail, 2 if self.tail == "both" else 1
        if self.printed_as:
            null = replace(null, x=self.printed_as.monotone(words, null.x))
        if null.x[0] > null.x[-1]:  # The formula turns the tails round.
            null = replace(null, x=null.x[::-1], rank=count - null.rank[::-1])
            side = {"lower": "upper", "upper": "lower"}.get(side, side)
        if side and (self.side or sides == 2):
            side = self.side or ("upper" if value > null.at(0.5) else "lower")
        p = 1 - self.level / sides if side == "upper" else self.level / sides
        hits = {"lower": null.below(value), "upper": null.above(value), "": count - null.above(value)}[side]
        attained, se = min(1.0, float(sides * hits / count)), float(sides * curve.share_se(hits, count))
        low, at, high = judge.shares_below(printed, null)
        size = judge.shares_z(np.clip(at, 0.5 / count, 1 - 0.5 / count), 1e6, p, 1) * math.sqrt(p * (1 - p))
        return Quantity(
            lambda theirs: replace(judge.point(printed, null, p, theirs), attained=attained, attained_se=se),
            Gap(self.part.series, self.part.series, size, p, (high - low) ** 2 / 12, count),
        )


def _tail(cell: Cell, labels: Values) -> str:
    if cell.procedure.tail is None:
        raise McgenError(f"{cell.procedure.name} is not a test: name a --measure, or its points' probability")
    if "alternative" not in labels:
        return cell.procedure.tail
    return ALTERNATIVES[checks.choice(*ALTERNATIVES)("alternative", labels["alternative"])]


def _level(labels: Values) -> float:
    if "confidence" in labels:
        return round(1 - checks.probability("confidence", labels["confidence"]), 12)
    return checks.probability("level", labels.get("level", 0.05))


def point(cell: Cell, labels: Values) -> Target:
    side = checks.choice("lower", "upper")("tail", labels["tail"]) if "tail" in labels else ""
    (part,) = parts.percentage_points(cell, [0.5])  # Points are read from its curve.
    if "probability" in labels:
        p = checks.probability("probability", labels["probability"])
        return Target(cell, part, {"probability": p}, level=p, side=side)
    tail, level = _tail(cell, labels), _level(labels)
    if not {"level", "confidence"} & labels.keys():
        raise McgenError(
            "the points need a level or a probability; give --level, or name the axis with --columns. "
            "If the numbers are a test's sizes, give its critical value with --critical"
        )
    return Target(cell, part, {"level": level}, level=level, tail=tail, side=side)


def power(cell: Cell, labels: Values) -> Target:
    """Without an alternative, it is the size. A critical value may be arithmetic, such as 0.886/sqrt(n)."""
    level, tail, critical = _level(labels), _tail(cell, labels), labels.get("critical")
    if isinstance(critical, str):
        critical = [float(Formula(text, "--critical")(cell.words)) for text in critical.split(",")]
    critical = None if critical is None else checks.critical_region("critical", critical)
    stated: dict[str, object] = {} if critical else {"level": level}
    if "against" in labels:
        against = law(labels["against"])
        stated["against"] = against.label
    elif critical or labels.get("measure") == "size":
        as_test(cell.procedure).check_stated(cell)
        against = cell.law
    else:
        raise McgenError("power against what? Give --against, or --rows against. For sizes, give --critical")
    side, bootstrap = labels.get("alternative") if critical else None, labels.get("bootstrap", "nested")
    resamples = checks.resample_count("resamples", labels.get("resamples", checks.DEFAULT_RESAMPLES))
    (part,) = parts.power(cell, [level], against, side, resamples, bootstrap, critical)
    return Target(cell, part, stated, "power", level, tail, critical=critical)


def measure(cell: Cell, labels: Values) -> Target:
    of_intervals = kinds.KINDS["interval"].measures
    name = checks.choice(*kinds.OF_ESTIMATES, *of_intervals)("measure", labels.get("measure"))
    if name not in of_intervals:
        (part,) = (parts.estimator if cell.groups else parts.summary)(cell, [name])
        return Target(cell, part, {"measure": name}, name)
    level = _level(labels)
    confidence = round(max(level, 1 - level) if "level" in labels else 1 - level, 12)
    (part,) = parts.interval(cell, [confidence])
    return Target(cell, part, {"confidence": confidence, "measure": name}, name)


# For each kind of table, how a target is made, and the words that it takes besides those of its cell.
_OF_ALL = {"level", "confidence", "alternative", "resamples"}
KINDS = {
    "points": (point, _OF_ALL | {"probability", "tail"}),
    "power": (power, _OF_ALL | {"against", "critical", "measure", "bootstrap"}),
    "measures": (measure, _OF_ALL | {"measure"}),
}
