"""The values of a table, and how the measures of an estimator follow from the sums of its errors."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from mcgen.base.failures import Failure
from mcgen.engine.curve import share_se
from mcgen.engine.tally import GREATEST, LEAST, SIZES, Sums

# A standard error rests on the sum of squares, or for a mean square on that of fourth powers. It is noise
# if the squares are carried by fewer replications than this, by the order of the moment.
_FEWEST_CARRIERS = {1: 10, 2: 100}
# Normal errors have a third of their replications as carriers, so a short run alone is no cause for alarm.
_MOST_SHARE_OF_CARRIERS = 1 / 30
# In a heavy tail, the fourth powers add up to little more than their largest: seldom to this many times it.
_ALIKE = 8


@dataclass(frozen=True)
class Entry:
    """One value of a table.

    Attributes
    ----------
    shaky
        Failed replications could move it by more than its error.
    size
        For a power, the test's attained size.
    causes
        The failures by cause, where those are known.
    carried
        A few replications carry it, so its error cannot be trusted.
    """

    value: float
    se: float
    failures: int
    shaky: bool
    size: float = math.nan
    causes: Mapping[Failure, int] = field(default_factory=dict)
    carried: bool = False

    def scaled(self, factor: float) -> "Entry":
        return replace(self, value=self.value * factor, se=self.se * abs(factor))


def _has_tail(sums: Sums) -> bool:
    """Whether the farthest values stand out. Those of a bounded quantity are alike, however rare they are."""
    count, second, fourth = sums.central_moments()
    below, above = sums.moment(1) - sums.totals[LEAST], sums.totals[GREATEST] - sums.moment(1)
    takes_two_values = second >= (1 - 1e-7) * below * above  # Bhatia and Davis's bound on a variance.
    return not takes_two_values and not count * fourth > _ALIKE * max(below, above) ** 4


def _average(sums: Sums, mean: float, mean_square: float, order: int) -> Entry:
    """Failed replications make a mean shaky if, one standard deviation away, they would."""
    count, second, fourth = sums.central_moments()
    failures, fewest = (
        sums.replications - count,
        min(_FEWEST_CARRIERS[order], count * _MOST_SHARE_OF_CARRIERS),
    )
    with np.errstate(all="ignore"):
        se = float(np.sqrt(np.maximum(mean_square - mean * mean, 0) / (count - 1)))
        carried = bool(count * second * second / fourth < fewest and _has_tail(sums))
    return Entry(
        float(mean), se, failures, failures > math.sqrt(count), causes=sums.failures, carried=carried
    )


def mean(sums: Sums, centre: float = 0.0) -> Entry:
    """Of values that were summed about `centre`. An event that never happened, or always, still has an error."""
    found = _average(sums, sums.moment(1), sums.moment(2), 1)
    least, greatest = sums.totals[[LEAST, GREATEST]]
    is_share = least == greatest and centre + least in (0, 1)
    se = share_se(0, sums.totals[0]) if is_share else found.se
    return replace(found, value=centre + found.value, se=se)


def _mae(errors: Sums) -> Entry:
    return _average(errors, errors.moment(SIZES), errors.moment(2), 1)


def _mse(errors: Sums) -> Entry:
    return _average(errors, errors.moment(2), errors.moment(4), 2)


def _root(square: Entry) -> Entry:
    root = math.sqrt(square.value)
    return replace(square, value=root, se=square.se / (2 * root) if root else 0.0)


def _variance(errors: Sums) -> Entry:
    count, second, fourth = errors.central_moments()
    return _average(errors, second, fourth, 2).scaled(count / (count - 1) if count > 1 else math.nan)


def of_estimates(name: str, errors: Sums, truth: float) -> Entry:
    """One of `kinds.OF_ESTIMATES`."""
    if name == "mean":
        return mean(errors, truth)
    plain = name.removeprefix("relative_")
    entry = _MEASURES[plain](errors)
    return entry if name == plain else entry.scaled(1 / truth if plain == "bias" else 1 / truth / truth)


_MEASURES: dict[str, Callable[[Sums], Entry]] = {
    "bias": mean,
    "variance": _variance,
    "mse": _mse,
    "sd": lambda errors: _root(_variance(errors)),
    "rmse": lambda errors: _root(_mse(errors)),
    "mae": _mae,
}
