"""Best linear unbiased estimates of location and scale, with the intervals that their pivots give."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from mcgen.analyses.apply import check_nothing_assumed, counted, stated_units
from mcgen.analyses.messages import no_estimate, warn_of
from mcgen.base import parameters as checks
from mcgen.base.errors import McgenError, ParameterError
from mcgen.data.lifetimes import DataSummary, Lifetimes
from mcgen.data.reading import as_lifetimes
from mcgen.procedures.catalogue.order_statistics import PIVOTS, BluePivot, weights
from mcgen.procedures.parsing import parse
from mcgen.show.numbers import error_of_ends, number, percent, record_span
from mcgen.show.result import Columns, Record, Result, Row
from mcgen.tables.sources import Simulated

if TYPE_CHECKING:
    from mcgen.analyses.fits.result import Fit


@dataclass(frozen=True)
class Interval(Result):
    """An interval for `target`, the location or the scale, around its BLUE `estimate`.

    `lower_se` and `upper_se` are the Monte Carlo errors of the ends. If the shape was estimated from the
    same data, the result is `approximate`, and its interval is that of `fit`. `method` says
    which it is: "pivot", or the kind of that fit's intervals. `warnings` says why it may cover less than it claims.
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
    method: str = "pivot"
    warnings: tuple[str, ...] = ()

    def _rows(self) -> Iterator[Row]:
        return interval_rows([self])


def interval_rows(intervals: Sequence[Interval]) -> Iterator[Row]:
    """Intervals from the same data, in one table."""
    first = intervals[0]
    yield "Data", str(first.data), *first.data.notes
    model = first.parameters["distribution"]
    if "shape" in first.parameters:
        model += f", shape {first.parameters['shape']:g}"
    yield "Model", f"{model} (estimated)" if first.approximate else model
    fields = "pivot", "target", "estimate", "lower", "upper", "lower_se", "upper_se", "source", "parameters"
    records = [{name: getattr(each, name) for name in fields} for each in intervals]
    shown = {
        "BLUE": lambda row: number(row["estimate"]),
        f"{percent(first.confidence)} interval": record_span,
    }
    yield Columns(records, {"pivot": "pivot", "for": _purpose, **shown, "source": "source"})
    yield "Intervals", error_of_ends(records)
    for method in dict.fromkeys(each.method for each in intervals if each.method != "pivot"):
        yield f"The scale has the {method} interval of fit, which allows for the unknown shape, and is approximate"


def _purpose(row: Record) -> str:
    given = row["parameters"]
    known = [f"at {name} {given[name]:g}" for name in ("location", "scale") if name in given]
    return " ".join([row["target"], *known])


def _with_estimated_shape(kind: BluePivot, model: str, data: Lifetimes, start: float, **more: Any) -> "Fit":
    from mcgen.analyses.fitting import quiet_fit

    if kind.target == "location":
        reason = "an estimate of the shape would assume the very location that is sought"
        raise ParameterError(f"{kind.name} needs a stated shape: {reason}. Give shape a number", "shape")
    data.check_positive(start)
    checks.choice("ged", "weibull", "gamma")("distribution", model)
    return quiet_fit(model, data.shifted(start), quantiles=None, **more)


def interval(
    pivot: str,
    data: object,
    *,
    failed: object = None,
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
    data, failed
        As for `apply_test`.
    **parameters
        `shape`; `location` or `scale` where the pivot needs it; `censored` and `distribution`. With
        ``shape="estimate"``, the shape is the MLE of a GED, Weibull or gamma at the given location, or at 0.
        An interval for the scale then allows for the unknown shape, at that location. One for the location
        needs a stated shape.
    """
    kind = PIVOTS[checks.choice(*PIVOTS)("pivot", pivot)]
    confidence = checks.probability("confidence", confidence)
    given = {key: value for key, value in parameters.items() if value is not None}
    known = stated_units(pivot, {kind.needs: "this pivot takes it as known"} if kind.needs else {}, given)
    lifetimes, location = counted(as_lifetimes(data, failed), given), known.get("location", 0.0)
    times, approximate = lifetimes.type_two(pivot), given.get("shape") == "estimate"
    lifetimes.check_spread()
    fitted = None
    if approximate:
        options = {"confidence": confidence, "replications": replications, "seed": seed}
        fitted = _with_estimated_shape(kind, given.get("distribution", "ged"), lifetimes, location, **options)
        given["shape"] = float(f"{fitted.parameters['shape']:.6g}")
    try:
        cell = parse(kind, given | {"n": lifetimes.summary.units, "censored": lifetimes.summary.censored})
    except ParameterError as error:
        if error.parameter != "shape" or "shape" in given:
            raise
        raise McgenError(f"{error}; give --shape a number, or 'estimate'") from None
    check_nothing_assumed(kind, cell)
    law, blue = cell.null, weights(cell)
    if kind.needs == "location":
        if law.family.positive:
            lifetimes.check_positive(location)
        estimate = scale = float(blue.scale_only @ (times - location))
    else:  # Measured from the first value, a large offset costs no digits.
        scale = float(blue.scale @ (times - times[0]))
        estimate = scale if kind.target == "scale" else float(times[0] + blue.location @ (times - times[0]))
    if scale <= 0 and "scale" not in known:
        raise no_estimate("the BLUE of the scale is not positive for these data")
    shown = {**cell.words, "censored": lifetimes.summary.censored, **known}
    if fitted:
        ends, errors = fitted.intervals["scale"], fitted.interval_se["scale"]
        method, doubts = fitted.method, fitted.warnings
        source, shown["location"] = "simulated" if fitted.replications else "computed", location
    else:
        tail = (1 - confidence) / 2
        null = Simulated(replications, seed).null(cell, tail)
        points = null.quantile(1 - tail), null.quantile(tail)
        end = partial(kind.end, estimate, known.get("scale", scale), kind.sd(blue))
        ends = end(points[0].value), end(points[1].value)
        moved = [abs(end(point.value + point.se) - end(point.value)) for point in points]
        errors = moved[0], moved[1]
        source, method, doubts = null.source, "pivot", ()
    warn_of(doubts)
    found = estimate, *ends, *errors, confidence, approximate
    return Interval(pivot, kind.target, *found, shown, source, lifetimes.summary, method, doubts)
