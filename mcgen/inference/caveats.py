"""Reasons to doubt a test's p-value. Each function returns a sentence, or nothing."""

import math
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from mcgen.estimate import Estimate
from mcgen.inference.life_tests import LifeTest
from mcgen.lookup import Null
from mcgen.parameters import Values
from mcgen.samples import Evaluator
from mcgen.statistics.definition import Statistic

# The real sizes behind these are in docs/accuracy.md. Fewer failures were not measured.
_FEWEST_MEASURED = 7
_CAUTIOUS = {
    "random": "random censoring, such a test at 5% rejects a true null about 3% of the time at n = 10, 4% at 30",
    "type1": "Type-I censoring, such a test at 5% rejects a true null about 3.5% of the time at n = 10, 4.5% at 30",
}


def _spread(test: LifeTest) -> LifeTest:
    """Undo rounding: spread each group of tied failures evenly, at most halfway to the nearest other value."""
    distinct, group, counts = np.unique(test.failures, return_inverse=True, return_counts=True)
    gaps = np.diff(distinct, prepend=0 if distinct[0] > 0 else -np.inf, append=np.inf)
    width = np.minimum(np.minimum(gaps[:-1], gaps[1:]), 2 * np.diff(distinct).min())
    order = np.argsort(group, kind="stable")
    place = np.empty(group.size)
    place[order] = np.arange(group.size) - np.repeat(np.cumsum(counts) - counts, counts)
    times = test.times.copy()
    times[test.failed] += width[group] * ((place + 0.5) / counts[group] - 0.5)
    # Survivors stay behind the failures that they followed.
    return replace(test, times=np.maximum.accumulate(times) if test.survivors.size else times)


def of_ties(test: LifeTest, evaluator: Evaluator, null: Null, tail: str, p: Estimate) -> str:
    """The null is continuous. Ties are mentioned only where they change the answer."""
    failures, distinct = test.failures.size, np.unique(test.failures).size
    if distinct in (1, failures) or not math.isfinite(value := _spread(test).value(evaluator)):
        return ""
    other = float(null.curve.p_value(value, tail)[0])
    low, high = sorted([p.value, other])
    if high < max(1.5 * low, low + 4 * p.se, 0.001) or low > 0.2:
        return ""
    return (
        f"the {failures:,} values are tied, with only {distinct:,} distinct, as rounding makes them; the null allows "
        f"no ties. With the tied values spread over their rounding, the p-value would be about {other:.2g}"
    )


def _normal_mean_size(n: int, level: float, tail: str) -> float:
    """Measured against the sd about the null mean, the sample mean is a function of Student's t, below sqrt(n)."""
    from scipy.special import stdtr

    sides = 2 if tail == "both" else 1
    z = NormalDist().inv_cdf(1 - level / sides)
    return sides * float(stdtr(n - 1, -z * math.sqrt((n - 1) / (n - z * z)))) if n > z * z else 0.0


def of_bootstrap(statistic: Statistic, values: Values, test: LifeTest, level: float, tail: str) -> str:
    if statistic.name == "ca_normal_mean":
        size = _normal_mean_size(values["n"], level, tail)
        fault = (
            f"has a real size of only {size:.2g} at level {level:g}"
            if size
            else f"cannot reject at level {level:g}"
        )
        return f"with {values['n']} values, this method {fault}; Student's t test is exact" * (
            size < level / 2
        )
    if test.failures.size < _FEWEST_MEASURED:
        return f"a bootstrap from {test.failures.size} failures is rough: the real size may differ from the level"
    return ""


def real_size(test: LifeTest) -> str:
    """Where a bootstrap is known to err on the side of caution, which calls for a note and not a warning."""
    return f"under {_CAUTIOUS[test.name]}" if test.name in _CAUTIOUS and test.times.size <= 100 else ""
