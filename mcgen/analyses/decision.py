"""The outcome of a test on data."""

from dataclasses import dataclass
from typing import Any

from mcgen.data.lifetimes import DataSummary
from mcgen.designs.notation import NONE
from mcgen.show.notebook import card, short_repr
from mcgen.show.numbers import with_error
from mcgen.tables.estimate import CriticalValues, Estimate
from mcgen.tables.nulls import Null


@dataclass(frozen=True, repr=False)
class TestResult:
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
    warnings
        Reasons to doubt the p-value. Each is also issued as a `McgenWarning`.
    real_size
        What is known of it, where a bootstrap rejects less often than its level.
    data_y, method, assumption
        For two samples: the second, where the null distribution comes from, and what that takes for granted.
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

    def __repr__(self) -> str:
        return short_repr(
            self, name=self.name, statistic=self.statistic, pvalue=self.pvalue, reject=self.reject
        )

    def _repr_html_(self) -> str:
        method = self.method or ("exact" if self.exact else "by bootstrap")
        rows = {
            "Data": str(self.data) + (f"; and {self.data_y}" if self.data_y else ""),
            "Censoring": self.censoring,
            "Null": self.null_hypothesis,
            "Statistic": f"{self.statistic:.6g}",
            "p-value": f"{with_error(self.pvalue, self.pvalue_se)}, {method}",
            **({"Assumption": self.assumption} if self.assumption else {}),
            "Decision": f"{'reject' if self.reject else 'do not reject'} at level {self.level:g}",
        }
        return card(self.name, [*rows.items(), *(("Warning", text) for text in self.warnings)])


def _beyond(critical: CriticalValues, value: float) -> bool:
    lower, upper = critical.lower, critical.upper
    return (lower is not None and value < lower.value) or (upper is not None and value > upper.value)


def judged(null: Null, value: float, level: float, tail: str) -> tuple[Estimate, CriticalValues]:
    """The p-value, and critical values that lead to the same decision."""
    p, critical = null.p_value(value, tail), null.critical_values(level, tail)
    if _beyond(critical, value) != (p.value <= level):
        critical = null.critical_values(level, tail, crossing=True)
    return p, critical
