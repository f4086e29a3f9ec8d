"""The probability plot correlation and Gini's index. No small-sample factor is applied, since the null is simulated."""

from typing import Any

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import ParameterError
from mcgen.base.parameters import Parameter, Values, refusal, within
from mcgen.base.sample import Evaluator
from mcgen.laws.law import Law, builtin, law
from mcgen.procedures.catalogue.stated_null import (
    any_member,
    fits,
    lacks_shape,
    observed,
    shaped_parameters,
    standard_law,
    stated_law,
    unit_length,
)
from mcgen.procedures.definition import NUISANCE, Statistic
from mcgen.procedures.formula import formula
from mcgen.procedures.linear_forms import linear_form
from mcgen.procedures.registry import register


def _positions(name: str, value: object) -> str | float:
    if isinstance(value, str) and value != "filliben":
        raise refusal(name, "filliben, or the constant a of (i - a)/(n + 1 - 2a)", value)
    return "filliben" if isinstance(value, str) else within(0, 0.999)(name, value)


def plotting_positions(n: int, positions: str | float) -> Floats:
    a = 0.3175 if isinstance(positions, str) else positions
    p = (np.arange(1, n + 1) - a) / (n + 1 - 2 * a)
    if isinstance(positions, str):
        p[-1] = 0.5 ** (1 / n)
        p[0] = 1 - p[-1]
    return p


def _takes_logarithms(values: Values) -> bool:
    """On logarithms, the shape of a Weibull or a lognormal is a scale, which no correlation notices."""
    return values["nuisance"] == "estimated"


def _settle_ppcc(values: dict[str, Any]) -> None:
    """An unknown shape is marked in the cell's name, since the plain `lognormal` there means sigma = 1."""
    name = values["distribution"].split()[0]
    if lacks_shape(values, "weibull", "lognormal"):
        values["nuisance"] = "estimated"
    if _takes_logarithms(values):
        if name not in ("weibull", "lognormal"):
            raise ParameterError("ppcc can do without the shape of a weibull or a lognormal only", "nuisance")
        law(values["distribution"], 1.0 if values["shape"] is None else values["shape"])
        values["distribution"], values["shape"] = name, None


def _ppcc_null(values: Values) -> Law:
    return law(values["distribution"], 1.0) if _takes_logarithms(values) else standard_law(values)


def _standardised(scores: Floats) -> Floats:
    return unit_length(scores - scores.mean())


def _log_correlation(x: Floats, scores: Floats) -> float:
    y = np.log(x)
    y = y - y.mean()
    return y @ scores / np.sqrt(y @ y)


def _ppcc(values: Values) -> Evaluator:
    from mcgen.kernels import linear

    p, null = plotting_positions(values["n"], values["positions"]), _ppcc_null(values)
    scores = null.quantile(p, p[::-1])[: observed(values)]
    if _takes_logarithms(values):
        return formula(_log_correlation, values, scores=_standardised(np.log(scores)))
    return linear_form(linear.COSINE_FROM_MEAN, null, _standardised(scores))


def _ppcc_hypotheses(values: Values, _tail: str) -> tuple[str, str]:
    if _takes_logarithms(values):
        return fits(any_member(values["distribution"]))
    return fits(f"{stated_law(values)}, with some location and scale")


def _gini(values: Values) -> Evaluator:
    from mcgen.kernels import linear

    n = values["n"]
    return linear_form(
        linear.RATIO, builtin("exponential"), (2 * np.arange(1, n + 1) - n - 1) / (n - 1), np.ones(n)
    )


def _gini_hypotheses(_values: Values, tail: str) -> tuple[str, str]:
    spread = {"both": "more or less", "lower": "less", "upper": "more"}[tail]
    return "the data are exponential, with some mean", f"they are {spread} unequal than exponential data"


register(
    Statistic(
        name="ppcc",
        summary="probability plot correlation coefficient",
        parameters=(*shaped_parameters("normal"), Parameter("positions", _positions, "filliben"), NUISANCE),
        tail="lower",
        ordered=True,
        fewest=3,
        settle=_settle_ppcc,
        null=_ppcc_null,
        evaluator=_ppcc,
        hypotheses=_ppcc_hypotheses,
        positive=_takes_logarithms,
    )
)
register(
    Statistic(
        name="gini",
        summary="Gini's index; ageing in the lower tail",
        tail="both",
        ordered=True,
        null=lambda _: builtin("exponential"),
        evaluator=_gini,
        hypotheses=_gini_hypotheses,
    )
)
