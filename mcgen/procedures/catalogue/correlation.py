"""Sultan's correlation tests: the sorted sample against the means of the order statistics."""

import functools
from typing import Any

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import ParameterError
from mcgen.base.parameters import Values
from mcgen.base.sample import Evaluator, Sample, on_times
from mcgen.laws import order
from mcgen.laws.law import Law, builtin
from mcgen.laws.registry import FAMILIES
from mcgen.procedures.catalogue.stated_null import (
    fits,
    observed,
    shaped_parameters,
    standard_law,
    stated_law,
    unit_length,
)
from mcgen.procedures.definition import NUISANCE, Nuisance, Statistic
from mcgen.procedures.linear_forms import linear_form
from mcgen.procedures.registry import register

# The range of asinh(log(shape)) over which weights follow an estimated shape: from 0.02 to exp(600).
_LOW, _HIGH, _TERMS = float(np.arcsinh(np.log(0.02))), float(np.arcsinh(600)), 64


def _null(values: Values) -> Law:
    estimated = values.get("nuisance") == "estimated"
    null = builtin("ged", shape=values["shape"]) if estimated else standard_law(values)
    order.check_moments(null, values["n"], covariances=False)
    return null


def _cosine(from_first: bool, values: Values) -> Evaluator:
    from mcgen.kernels import linear

    if values.get("nuisance") == "estimated":
        return functools.partial(_refitted, _fit(values), weight_series(values["n"], observed(values)))
    means = order.means(standard_law(values), values["n"])[: observed(values)]
    kind = linear.COSINE_FROM_FIRST if from_first else linear.COSINE
    return linear_form(kind, standard_law(values), unit_length(means - from_first * means[0]))


def _fit(values: Values) -> Evaluator:
    from mcgen.kernels import ged

    if values["censored"]:
        return on_times(ged.fit_shape_censored, observed(values))
    return on_times(ged.fit_both, False)


@functools.lru_cache(maxsize=16)
def weight_series(n: int, k: int) -> Floats:
    """The weights of t1 as Chebyshev series in asinh(log(shape)), one row per order statistic."""

    def weights(position: Floats) -> Any:
        shapes = np.exp(np.sinh(_LOW + (position + 1) / 2 * (_HIGH - _LOW)))
        means = order.expected(lambda p, q: FAMILIES["ged"].quantile(p[:, None], q[:, None], shapes), n)
        return unit_length(means[:k]).T

    return np.ascontiguousarray(np.polynomial.chebyshev.chebinterpolate(weights, _TERMS - 1).T)


def _refitted(fit: Evaluator, series: Floats, samples: Sample, out: Floats) -> None:
    from mcgen.kernels import linear

    fit(samples, out)
    linear.cosine_at_shape(series, _LOW, _HIGH, out, samples.time, out)


def _settle_t1(values: dict[str, Any]) -> None:
    if values["nuisance"] == "estimated":
        if values["distribution"] != "ged":
            raise ParameterError("t1 estimates the shape of the ged only; give shape", "shape")
        if observed(values) < 3:
            raise ParameterError("t1 needs at least 3 observed values to estimate the shape", "n")
    elif values["distribution"] == "ged" and values["shape"] is None:
        raise ParameterError("t1 needs the parameter shape", "shape")


def _settle_t2(values: dict[str, Any]) -> None:
    if values["distribution"] == "ged" and values["shape"] is None:
        raise ParameterError(
            "t2 needs the parameter shape. It cannot be estimated soundly here: with the location unknown too, "
            "the likelihood grows without limit as the location nears the smallest value. "
            "If the location is 0, t1 estimates the shape",
            "shape",
        )


def _t1_hypotheses(values: Values, _tail: str) -> tuple[str, str]:
    if values["nuisance"] == "estimated":
        return fits("ged, with location 0 and some shape and scale")
    return fits(f"{stated_law(values)}, with location 0 and some scale")


register(
    Statistic(
        name="t1",
        summary="correlation with the expected order statistics; location 0, any scale",
        parameters=(*shaped_parameters("ged"), NUISANCE),
        tail="lower",
        ordered=True,
        settle=_settle_t1,
        null=_null,
        evaluator=functools.partial(_cosine, False),
        hypotheses=_t1_hypotheses,
        nuisance=Nuisance("shape", _fit),
    )
)
register(
    Statistic(
        name="t2",
        summary="the same, from the smallest value; any location, any scale",
        parameters=shaped_parameters("ged"),
        tail="lower",
        ordered=True,
        fewest=3,
        settle=_settle_t2,
        null=_null,
        evaluator=functools.partial(_cosine, True),
        hypotheses=lambda values, _: fits(f"{stated_law(values)}, with some location and scale"),
        positive=False,
    )
)
