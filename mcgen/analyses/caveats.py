"""Reasons to doubt a test's p-value. Each function returns a sentence, or nothing."""

import math
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from mcgen.analyses.life_tests import LifeTest
from mcgen.base.parameters import Values
from mcgen.base.sample import Evaluator
from mcgen.procedures.catalogue.distances import DISTANCES
from mcgen.procedures.definition import Statistic
from mcgen.tables.estimate import Estimate
from mcgen.tables.nulls import Null

# The sizes and powers behind these limits are in docs/accuracy.md.
_FEWEST_MEASURED, _FEW_FAILURES = 7, 12
_SOME, _MODERATE, _HEAVY = 0.1, 0.25, 0.4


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


def _share(test: LifeTest) -> float:
    return test.survivors.size / test.times.size


def _hard_case(test: LifeTest) -> str:
    """Where the noisy end of Kaplan and Meier's curve dominates every distance that is built on it."""
    if test.pivotal or _share(test) < _SOME:
        return ""
    if test.name == "random" and _share(test) >= _HEAVY:
        return f"{_share(test):.0%} of the units censored at random"
    if test.name == "random" and 2 * np.unique(test.survivors).size <= test.survivors.size:
        return "survivors tied at a few times"
    return f"only {test.failures.size} failures among censored units" * (test.failures.size < _FEW_FAILURES)


def stronger_test(test: LifeTest) -> str:
    """The better of the two for these data, where a family is fitted to them."""
    suits = _hard_case(test) or (not test.pivotal and _share(test) >= _MODERATE)
    return "martingale" if suits else "anderson_darling"


def of_kaplan_meier(statistic: Statistic, test: LifeTest) -> str:
    if statistic not in DISTANCES or statistic.name == "martingale" or not (case := _hard_case(test)):
        return ""
    return (
        f"with {case}, {statistic.name} is weak, and its real size may be far from its level. "
        "The test martingale keeps its level better there, and has more power against most alternatives"
    )


def of_default_normal(statistic: Statistic, test: LifeTest, rejected: bool) -> str:
    """For one who named no distribution. Positive data that vary little, and that fit, may well be meant so."""
    default = next((each.default for each in statistic.parameters if each.name == "distribution"), None)
    if default != "normal" or statistic.is_users or test.times.min() <= 0:
        return ""
    if not (rejected or test.survivors.size or (test.times / test.times.mean()).std() > 0.1):
        return ""
    return (
        "no distribution was named, so this tests the normal. For lifetimes, name one with --distribution "
        "(in Python, distribution=), such as weibull"
    )


def real_size(statistic: Statistic, test: LifeTest) -> str:
    """A figure would hold for one law and one way of censoring only, so none is quoted."""
    measured = statistic in DISTANCES and not test.pivotal
    return "the manual's page on accuracy gives its real size under some such censoring" * measured
