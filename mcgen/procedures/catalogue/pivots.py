"""Pivots of the best linear unbiased estimators (BLUEs), and the intervals that they give."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

from mcgen.base.parameters import Values
from mcgen.base.sample import Evaluator
from mcgen.laws import order
from mcgen.laws.law import Law
from mcgen.laws.order import Blue
from mcgen.procedures.catalogue.stated_null import RELATIONS, shaped_parameters, standard_law, stated_law
from mcgen.procedures.definition import Statistic
from mcgen.procedures.linear_forms import linear_form
from mcgen.procedures.registry import register


@dataclass(frozen=True)
class Pivot:
    """`end(estimate, scale, sd, q)` is the value of `target` at which the pivot equals q.

    `scale` is the known one if the pivot `needs` it, and otherwise its BLUE.
    """

    target: str
    needs: str
    summary: str
    sd: Callable[[Blue], float]
    end: Callable[[float, float, float, float], float]


def _over(numerator: float, denominator: float) -> float:
    """A pivot that can be negative leaves the scale without an upper limit."""
    return numerator / denominator if denominator > 0 else math.inf


def _location_sd(blue: Blue) -> float:
    return math.sqrt(blue.cov[0, 0])


def _location_end(estimate: float, scale: float, sd: float, q: float) -> float:
    return estimate - scale * sd * q


PIVOTS = {
    "blue_p": Pivot(
        "scale",
        "location",
        "pivot for the scale, with the location known",
        lambda blue: math.sqrt(blue.scale_only_variance),
        lambda estimate, _, sd, q: _over(estimate, sd * q),
    ),
    "blue_r1": Pivot(
        "location", "scale", "pivot for the location, with the scale known", _location_sd, _location_end
    ),
    "blue_r2": Pivot(
        "scale",
        "",
        "pivot for the scale, with the location unknown",
        lambda blue: math.sqrt(blue.cov[1, 1]),
        lambda estimate, _, sd, q: _over(estimate, 1 + sd * q),
    ),
    "blue_r3": Pivot(
        "location", "", "pivot for the location, with the scale unknown", _location_sd, _location_end
    ),
}


def weights(values: Values) -> Blue:
    return order.estimators(standard_law(values), values["n"], values["censored"])


def _null(values: Values) -> Law:
    order.check_moments(standard_law(values), values["n"], covariances=True)
    return standard_law(values)


def _evaluator(name: str, values: Values) -> Evaluator:
    from mcgen.kernels import linear

    blue = weights(values)
    sd = PIVOTS[name].sd(blue)
    if name == "blue_r3":
        return linear_form(linear.RATIO, standard_law(values), blue.location / sd, blue.scale)
    row = {"blue_p": blue.scale_only, "blue_r1": blue.location, "blue_r2": blue.scale}[name]
    return linear_form(
        linear.SUM, standard_law(values), row / sd, offset=-1 / sd if name == "blue_r2" else 0.0
    )


def _mean_width(pivot: Pivot, values: Values, low: float, high: float) -> float:
    """A width is proportional to the scale or to its BLUE, whose mean is 1."""
    sd, estimate = pivot.sd(weights(values)), float(pivot.target == "scale")
    return pivot.end(estimate, 1.0, sd, low) - pivot.end(estimate, 1.0, sd, high)


def _hypotheses(pivot: Pivot, values: Values, tail: str) -> tuple[str, str]:
    relation = RELATIONS[tail]
    stated = f"{values[pivot.target]:g}"
    return (
        f"the {pivot.target} is {stated}, in {stated_law(values)}",
        f"the {pivot.target} {relation} {stated}",
    )


for _name, _pivot in PIVOTS.items():
    register(
        Statistic(
            name=_name,
            summary=_pivot.summary,
            parameters=shaped_parameters("ged"),
            tail="both",
            ordered=True,
            fewest=1 if _name == "blue_p" else 2,
            null=_null,
            evaluator=functools.partial(_evaluator, _name),
            hypotheses=functools.partial(_hypotheses, _pivot),
            positive=None if _name == "blue_p" else False,
            units={_pivot.target: "it is the value under test"}
            | ({_pivot.needs: "this pivot takes it as known"} if _pivot.needs else {}),
            width=functools.partial(_mean_width, _pivot),
        )
    )
