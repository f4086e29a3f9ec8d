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

# With fewer failures, the real size of some bootstrap tests at 5% is outside 4% to 6%: see docs/accuracy.md.
_ENOUGH_FAILURES = 20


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


def of_bootstrap(statistic: Statistic, values: Values, test: LifeTest, level: float, tail: str) -> str:
    if statistic.name == "ca_normal_mean":
        # Measured against the sd about the null mean, the sample mean never lies beyond sqrt(n) of its errors.
        needed = NormalDist().inv_cdf(1 - (level / 2 if tail == "both" else level)) ** 2
        if values["n"] <= needed:
            return (
                f"with {values['n']} values, this method cannot reject at level {level:g}, whatever the data; "
                "Student's t test can"
            )
    if test.failures.size < _ENOUGH_FAILURES:
        return f"a bootstrap from {test.failures.size} failures is rough: the real size may differ from the level"
    return ""
