"""The outcome of a test on data, and the reasons to doubt it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcgen.analyses.life_tests import LifeTest
from mcgen.data.lifetimes import DataSummary
from mcgen.procedures.catalogue.distances import Distance
from mcgen.procedures.roles import Test
from mcgen.show.numbers import number, p_text
from mcgen.show.result import Result, Row
from mcgen.tables.estimate import CriticalValues

# The sizes and powers behind these limits are in docs/accuracy.md.
_FEWEST_MEASURED, _FEW_FAILURES, _ENOUGH_IN_EACH = 7, 12, 15
_SOME, _MODERATE, _HEAVY = 0.1, 0.25, 0.4


def sample_names(count: int) -> list[str]:
    return {1: ["data"], 2: ["first", "second"]}.get(count) or [f"group {k + 1}" for k in range(count)]


@dataclass(frozen=True, repr=False)
class TestResult(Result):
    """The outcome of a test.

    Attributes
    ----------
    pvalue, pvalue_se, bound
        The simulated p-value and its error. With `bound`, the statistic lies beyond every simulated value.
    reject
        Whether `pvalue` is at most `level`.
    estimated
        What a bootstrap took from the data. If it is empty, the test is `exact`.
    censoring
        The scheme in words, and whether it was inferred.
    rounding
        How the times seem to be rounded, if that is coarse. The null's samples are rounded alike.
    warnings
        Reasons to doubt the p-value. Each is also issued as a `McgenWarning`.
    method
        Where the null distribution comes from, and what that takes for granted.
    data_y, further_data
        The second sample, and those after it.
    """

    __test__ = False  # Not one for pytest to collect.

    name: str
    statistic: float
    pvalue: float
    pvalue_se: float
    bound: bool
    reject: bool
    level: float
    critical: CriticalValues
    null_hypothesis: str
    alternative_hypothesis: str
    parameters: dict[str, Any]
    estimated: dict[str, float]
    replications: int
    source: str
    data: DataSummary
    data_y: DataSummary | None
    further_data: tuple[DataSummary, ...]
    censoring: str
    rounding: str
    exact: bool
    method: str
    warnings: tuple[str, ...]

    _brief = "name", "statistic", "pvalue", "reject"

    def _rows(self) -> Iterator[Row]:
        samples = [each for each in (self.data, self.data_y, *self.further_data) if each]
        for label, data in zip(sample_names(len(samples)), samples, strict=True):
            yield label.capitalize(), str(data), *data.notes
        if any(data.censored for data in samples):
            yield "Censoring", self.censoring
        if self.rounding:
            yield (
                "Rounding",
                f"{self.rounding}, as the ties show; the null's samples are rounded alike, to the nearest",
            )
        yield "Null", self.null_hypothesis
        yield "Alternative", self.alternative_hypothesis
        yield "Method", self.method
        yield "Statistic", f"{self.name} = {number(self.statistic)}"
        yield "Critical", self.critical.region
        yield "p-value", p_text(self.pvalue, self.pvalue_se, self.bound), self.critical.origin
        verdict = "reject" if self.reject else "do not reject"
        is_close = abs(self.pvalue - self.level) < 2 * self.pvalue_se
        remark = " (the p-value is within Monte Carlo error of it)" if is_close else ""
        yield "Decision", f"{verdict} the null hypothesis at level {self.level:g}{remark}"


def _hard_case(run: LifeTest) -> str:
    """Where the noisy end of Kaplan and Meier's curve dominates every distance that is built on it."""
    if run.design.pivotal or run.share < _SOME:
        return ""
    if run.design.name == "random" and run.share >= _HEAVY:
        return f"{run.share:.0%} of the units censored at random"
    if run.design.name == "random" and 2 * np.unique(run.survivors).size <= run.survivors.size:
        return "survivors tied at a few times"
    failures = run.failures.size
    return f"only {failures} failures among censored units" if failures < _FEW_FAILURES else ""


def stronger_test(run: LifeTest) -> str:
    """The name of the test of fit that has the most power for these data, and keeps its level."""
    suits = _hard_case(run) or (not run.design.pivotal and run.share >= _MODERATE)
    return "martingale" if suits else "anderson_darling"


def doubts_of_bootstrap(test: Test, runs: list[LifeTest]) -> Iterator[str]:
    if isinstance(test, Distance) and test.name != "martingale" and (case := _hard_case(runs[0])):
        yield (
            f"with {case}, {test.name} is weak, and its real size may be far from its level. "
            "The test martingale keeps its level better there, and has more power against most alternatives"
        )
    failures = min(run.failures.size for run in runs)
    if len(runs) > 1 and failures < _ENOUGH_IN_EACH:
        size = "at level 5% it rejects a true null about 1.5% to 3% of the time"
        yield f"with only {failures} failures in a sample, the bootstrap is cautious: {size}"
    elif failures < _FEWEST_MEASURED:
        yield f"a bootstrap from {failures} failures is rough: the real size may differ from the level"


def doubts_of_default(test: Test, run: LifeTest, rejected: bool) -> Iterator[str]:
    """For one who named no distribution. Positive data that vary little, and that fit, may well be meant as normal."""
    is_normal = any((each.name, each.default) == ("distribution", "normal") for each in test.parameters)
    times = run.sample.time
    if (
        is_normal
        and not test.fingerprint
        and times.min() > 0
        and (rejected or run.share or (times / times.mean()).std() > 0.1)
    ):
        yield (
            "no distribution was named, so this tests the normal. For lifetimes, name one with --distribution "
            "(in Python, distribution=), such as weibull"
        )
