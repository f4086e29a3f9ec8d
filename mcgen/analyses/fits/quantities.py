"""An estimate with its interval, and the table that shows several."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from mcgen.fitting import targets
from mcgen.show.numbers import interval_record, number, record_span, supported
from mcgen.show.result import Columns, Record

# In words.
METHODS = {
    "mle": "maximum likelihood",
    "mps": "maximum product of spacings",
    "ls": "least squares",
    "wls": "weighted least squares",
    "cvm": "least Cramer-von Mises distance",
    "ad": "least Anderson-Darling distance",
    "ad_right": "least right-tail Anderson-Darling distance",
}
INTERVALS = {
    "exact": "exact, from the known distribution of a pivot such as scale estimate / true scale",
    "simulated exact": "exact, from {:,} simulated values of a pivot such as shape estimate / true shape",
    "no failure": "exact: the values at which a test like this could well end without a failure",
    "calibrated": "profile likelihood, calibrated on each side by {:,} parametric resamples",
    "likelihood": "profile likelihood: the values that a likelihood ratio test does not reject",
    "wald": "Wald's: the estimate plus or minus a multiple of its standard error",
    "log_wald": "Wald's, for the logarithm of what is positive and the logit of what has two bounds",
    "boot_p": "percentiles of {:,} parametric resamples",
    "boot_t": "bootstrap-t, from {:,} parametric resamples",
    "credible": "equal tails of the posterior; se is its standard deviation",
    "hpd": "the shortest that hold this much of the posterior; se is its standard deviation",
}


@dataclass(frozen=True)
class Quantity:
    """An estimate. `method` is its interval's kind, and `interval_se` holds the Monte Carlo errors of the ends."""

    name: str
    value: float
    se: float
    interval: tuple[float, float]
    interval_se: tuple[float, float]
    method: str

    def __float__(self) -> float:
        return self.value


@dataclass(frozen=True)
class Quantile(Quantity):
    """The time by which the share `p` has failed."""

    p: float


@np.errstate(over="ignore")
def exponential_of(log: Quantity) -> Quantity:
    value, lower, upper = np.exp([log.value, *log.interval]).tolist()
    errors = [end * se if se else 0.0 for end, se in zip((lower, upper), log.interval_se, strict=True)]
    return Quantity(log.name, value, value * log.se, (lower, upper), (errors[0], errors[1]), log.method)


def name_of(target: targets.Target) -> str:
    if isinstance(target, targets.Quantile):
        return f"B{100 * target.at:g} life"
    if isinstance(target, targets.Survival | targets.Hazard):
        return f"{target.of} at {number(target.at)}"
    return "mean life" if isinstance(target, targets.Mean) else target.of


def _interval_text(side: str, record: Record) -> str:
    if record["lower"] == record["upper"] and record["se"] == 0:
        return "fixed"
    if math.isnan(record["lower"]) or math.isnan(record["upper"]):
        return "none: on the boundary"
    if side == "both":
        return record_span(record)
    end, error = record[side], record[f"{side}_se"]
    return supported(end, error) if error else number(end, beside=abs(end - record["estimate"]))


def table(found: Iterable[Quantity], what: str, bounds: str, side: str, labels: dict[str, str]) -> Columns:
    """`what` and `bounds` head the estimates and the intervals. `labels` stand for some names."""
    return Columns(
        [
            interval_record(each.name, each.value, each.interval, each.interval_se, se=each.se)
            for each in found
        ],
        {
            "": lambda row: f"{labels.get(row['name'], row['name']):<11}",
            what: lambda row: number(row["estimate"], beside=row["se"]),
            "se": lambda row: number(row["se"], 4) if row["se"] > 0 else "",
            bounds: partial(_interval_text, side),
        },
    )
