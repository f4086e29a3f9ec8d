"""The classical tests of fit. No small-sample factor is applied, since the null is simulated."""

import functools

import numpy as np

from mcgen.arrays import Floats
from mcgen.catalogue.shaped import fits, observed, shaped_parameters, standard_law, unit_length
from mcgen.distributions.law import builtin
from mcgen.parameters import Parameter, Values, choice, refusal, within
from mcgen.samples import Evaluator, on_times
from mcgen.statistics.definition import Statistic
from mcgen.statistics.forms import linear_form
from mcgen.statistics.registry import register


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


def _ppcc(values: Values) -> Evaluator:
    from mcgen.kernels import linear

    p = plotting_positions(values["n"], values["positions"])
    scores = standard_law(values).quantile(p, p[::-1])[: observed(values)]
    return linear_form(linear.COSINE_FROM_MEAN, standard_law(values), unit_length(scores - scores.mean()))


def _distance(name: str, values: Values) -> Evaluator:
    from mcgen.kernels import edf

    kernel = {
        ("lilliefors", "normal"): edf.lilliefors_normal,
        ("lilliefors", "exponential"): edf.lilliefors_exponential,
        ("anderson_darling", "normal"): edf.anderson_darling_normal,
        ("anderson_darling", "exponential"): edf.anderson_darling_exponential,
    }[name, values["distribution"]]
    return on_times(kernel)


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
        parameters=(*shaped_parameters("normal"), Parameter("positions", _positions, "filliben")),
        tail="lower",
        ordered=True,
        fewest=3,
        null=standard_law,
        evaluator=_ppcc,
        hypotheses=lambda values, _: fits(f"{standard_law(values).label}, with some location and scale"),
        positive=False,
    )
)
for _name, _summary in ("lilliefors", "Kolmogorov-Smirnov"), ("anderson_darling", "Anderson-Darling"):
    register(
        Statistic(
            name=_name,
            summary=f"{_summary} distance from a fitted normal or exponential",
            parameters=(Parameter("distribution", choice("normal", "exponential"), "normal"),),
            tail="upper",
            ordered=True,
            fewest=3,
            null=lambda values: builtin(values["distribution"]),
            evaluator=functools.partial(_distance, _name),
            hypotheses=lambda values, _: fits(f"some {values['distribution']} distribution"),
        )
    )
register(
    Statistic(
        name="gini",
        summary="Gini's index, as a test of exponentiality",
        tail="both",
        ordered=True,
        null=lambda _: builtin("exponential"),
        evaluator=_gini,
        hypotheses=_gini_hypotheses,
    )
)
