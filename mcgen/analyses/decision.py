"""The outcome of a test on data."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from mcgen.base.errors import listed
from mcgen.data.lifetimes import DataSummary
from mcgen.designs.notation import NONE
from mcgen.show.numbers import number, p_text
from mcgen.show.result import Result, Row
from mcgen.tables.estimate import CriticalValues, Estimate
from mcgen.tables.nulls import Null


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
    real_size
        What is known of it, where a bootstrap rejects less often than its level.
    data_y, method, assumption
        For two samples: the second, where the null distribution comes from, and what that takes for granted.
    further_data
        The samples after the second.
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
    censoring: str = NONE
    exact: bool = True
    warnings: tuple[str, ...] = ()
    real_size: str = ""
    data_y: DataSummary | None = None
    method: str = ""
    assumption: str = ""
    further_data: tuple[DataSummary, ...] = ()
    rounding: str = ""

    _brief = "name", "statistic", "pvalue", "reject"

    def _rows(self) -> Iterator[Row]:
        samples = [each for each in (self.data, self.data_y, *self.further_data) if each]
        for label, data in zip(sample_names(len(samples)), samples, strict=True):
            yield label.capitalize(), str(data), *data.notes
        if any(data.censored for data in samples):
            yield "Censoring", self.censoring
        if self.rounding:
            yield "Rounding", f"{self.rounding}, as the ties show; the null's samples are rounded alike"
        yield "Null", self.null_hypothesis
        yield "Alternative", self.alternative_hypothesis
        if self.method:
            yield "Method", self.method
            yield "Assumption", self.assumption
        elif self.exact:
            yield "Method", "exact: the null distribution has no unknown parameter"
        else:
            names = {"share": "censored share"}
            fitted = listed(
                f"{names.get(name, name)} {number(value, 4)}" for name, value in self.estimated.items()
            )
            yield "Bootstrap", f"from the fitted null, with {fitted}, so the level is approximate"
        if self.real_size:
            yield "", self.real_size
        yield "Statistic", f"{self.name} = {number(self.statistic)}"
        yield "Critical", self.critical.region
        yield "p-value", p_text(self.pvalue, self.pvalue_se, self.bound), self.critical.origin
        decision = (
            f"{'reject' if self.reject else 'do not reject'} the null hypothesis at level {self.level:g}"
        )
        if abs(self.pvalue - self.level) < 2 * self.pvalue_se:
            decision += " (the p-value is within Monte Carlo error of it)"
        yield "Decision", decision


def _beyond(critical: CriticalValues, value: float) -> bool:
    lower, upper = critical.lower, critical.upper
    return (lower is not None and value < lower.value) or (upper is not None and value > upper.value)


def judged(null: Null, value: float, level: float, tail: str) -> tuple[Estimate, CriticalValues]:
    """The p-value, and critical values that lead to the same decision."""
    p, critical = null.p_value(value, tail), null.critical_values(level, tail)
    if _beyond(critical, value) != (p.value <= level):
        critical = null.critical_values(level, tail, crossing=True)
    return p, critical
