"""Best linear unbiased estimates of location and scale, with the intervals that their pivots give."""

from dataclasses import dataclass
from typing import Any

from mcgen import lookup
from mcgen import parameters as checks
from mcgen.catalogue import find_statistic
from mcgen.catalogue.pivots import PIVOTS, weights
from mcgen.catalogue.shaped import standard_law
from mcgen.data.lifetimes import DataSummary
from mcgen.errors import McgenError, ParameterError
from mcgen.inference.apply import counted, stated_units


@dataclass(frozen=True)
class Interval:
    """An interval for `target`, the location or the scale, around its BLUE `estimate`.

    `lower_se` and `upper_se` are the Monte Carlo errors of the ends. The interval is `approximate` if
    the shape was estimated from the same data.
    """

    pivot: str
    target: str
    estimate: float
    lower: float
    upper: float
    lower_se: float
    upper_se: float
    confidence: float
    approximate: bool
    parameters: dict[str, Any]
    source: str
    data: DataSummary


def interval(
    pivot: str,
    data: Any,
    *,
    confidence: float = 0.95,
    replications: int | None = None,
    seed: int | None = None,
    **parameters: Any,
) -> Interval:
    """A confidence interval from a complete or Type-II censored sample.

    Parameters
    ----------
    pivot
        "blue_p" (the scale, given `location`), "blue_r1" (the location, given `scale`), "blue_r2" (the
        scale) or "blue_r3" (the location).
    data
        As for `apply_test`.
    **parameters
        `shape`; `location` or `scale` where the pivot needs it; `censored` and `distribution`. With
        ``shape="estimate"``, the shape is the MLE of a GED or Weibull at the given location, or at 0.
    """
    kind, statistic = PIVOTS[checks.choice(*PIVOTS)("pivot", pivot)], find_statistic(pivot)
    confidence = checks.probability("confidence", confidence)
    given = {key: value for key, value in parameters.items() if value is not None}
    known = stated_units(statistic, {kind.needs: "this pivot takes it as known"} if kind.needs else {}, given)
    lifetimes, location = counted(data, given), known.get("location", 0.0)
    times, approximate = lifetimes.type_two(pivot), given.get("shape") == "estimate"
    lifetimes.check_spread()
    if approximate:
        from mcgen.inference.fitting import fit

        lifetimes.check_positive(location)
        model = checks.choice("ged", "weibull")("distribution", given.get("distribution", "ged"))
        given["shape"] = float(f"{fit(model, lifetimes.shifted(location)).parameters['shape']:.6g}")
    values = statistic.resolve(given | {"n": lifetimes.summary.units, "censored": lifetimes.summary.censored})
    try:
        law = standard_law(values)
    except ParameterError as error:
        hint = (
            "; give --shape a number, or 'estimate' for an approximate interval"
            if values["shape"] is None
            else ""
        )
        raise McgenError(f"{error}{hint}") from None
    blue = weights(values)
    if kind.needs == "location":
        if law.family.positive:
            lifetimes.check_positive(location)
        estimate = scale = float(blue.scale_only @ (times - location))
    else:  # Measured from the first value, a large offset costs no digits.
        scale = float(blue.scale @ (times - times[0]))
        estimate = scale if kind.target == "scale" else float(times[0] + blue.location @ (times - times[0]))
    if scale <= 0 and "scale" not in known:
        raise McgenError("no finite estimate exists: the BLUE of the scale is not positive for these data")
    tail = (1 - confidence) / 2
    null = lookup.null_of(statistic, values, tail, None, replications, seed)

    def end(p: float) -> tuple[float, float]:
        point = null.quantile(p)
        at, moved = (
            kind.end(estimate, known.get("scale", scale), kind.sd(blue), q)
            for q in (point.value, point.value + point.se)
        )
        return at, abs(moved - at)

    (lower, lower_se), (upper, upper_se) = end(1 - tail), end(tail)
    shown = {key: value for key, value in (values | known).items() if value is not None}
    return Interval(
        pivot,
        kind.target,
        estimate,
        lower,
        upper,
        lower_se,
        upper_se,
        confidence,
        approximate,
        shown,
        null.source,
        lifetimes.summary,
    )
