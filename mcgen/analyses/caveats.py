"""Reasons to doubt a test's p-value. Each function returns a sentence, or nothing."""

import numpy as np

from mcgen.analyses.life_tests import LifeTest
from mcgen.procedures.catalogue.distances import Distance
from mcgen.procedures.cell import Procedure

# The sizes and powers behind these limits are in docs/accuracy.md.
_FEWEST_MEASURED, _FEW_FAILURES, _ENOUGH_IN_EACH = 7, 12, 15
_SOME, _MODERATE, _HEAVY = 0.1, 0.25, 0.4


def of_bootstrap(tests: list[LifeTest]) -> str:
    failures = min(test.failures.size for test in tests)
    if len(tests) > 1 and failures < _ENOUGH_IN_EACH:
        return (
            f"with only {failures} failures in a sample, the bootstrap is cautious: "
            "at level 5% it rejects a true null about 1.5% to 3% of the time"
        )
    if failures < _FEWEST_MEASURED:
        return f"a bootstrap from {failures} failures is rough: the real size may differ from the level"
    return ""


def _share(test: LifeTest) -> float:
    return test.survivors.size / test.n


def _hard_case(test: LifeTest) -> str:
    """Where the noisy end of Kaplan and Meier's curve dominates every distance that is built on it."""
    if test.design.pivotal or _share(test) < _SOME:
        return ""
    if test.design.name == "random" and _share(test) >= _HEAVY:
        return f"{_share(test):.0%} of the units censored at random"
    if test.design.name == "random" and 2 * np.unique(test.survivors).size <= test.survivors.size:
        return "survivors tied at a few times"
    return (
        f"only {test.failures.size} failures among censored units"
        if test.failures.size < _FEW_FAILURES
        else ""
    )


def stronger_test(test: LifeTest) -> str:
    """The better of the two for these data, where a family is fitted to them."""
    suits = _hard_case(test) or (not test.design.pivotal and _share(test) >= _MODERATE)
    return "martingale" if suits else "anderson_darling"


def of_kaplan_meier(statistic: Procedure, test: LifeTest) -> str:
    if (
        not isinstance(statistic, Distance)
        or statistic.name == "martingale"
        or not (case := _hard_case(test))
    ):
        return ""
    return (
        f"with {case}, {statistic.name} is weak, and its real size may be far from its level. "
        "The test martingale keeps its level better there, and has more power against most alternatives"
    )


def of_default_normal(statistic: Procedure, test: LifeTest, rejected: bool) -> str:
    """For one who named no distribution. Positive data that vary little, and that fit, may well be meant so."""
    default = next((each.default for each in statistic.parameters if each.name == "distribution"), None)
    if default != "normal" or statistic.fingerprint or test.sample.time.min() <= 0:
        return ""
    if not (rejected or test.survivors.size or (test.sample.time / test.sample.time.mean()).std() > 0.1):
        return ""
    return (
        "no distribution was named, so this tests the normal. For lifetimes, name one with --distribution "
        "(in Python, distribution=), such as weibull"
    )


def real_size(statistic: Procedure, test: LifeTest) -> str:
    """A figure would hold for one law and one way of censoring only, so none is quoted."""
    measured = isinstance(statistic, Distance) and not test.design.pivotal
    return "the manual's page on accuracy gives its real size under some such censoring" if measured else ""
