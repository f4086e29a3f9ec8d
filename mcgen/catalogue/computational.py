"""The computational approach: a parametric bootstrap whose statistic is the MLE under test.

Giving the other parameter makes it known (case I). Leaving it out, or `nuisance: estimated`, refits it
in every replication (case II).
"""

import functools
from typing import Any

import numpy as np

from mcgen.arrays import Floats
from mcgen.distributions.law import builtin
from mcgen.families.registry import shape_range
from mcgen.parameters import Parameter, Values, number, positive
from mcgen.samples import Evaluator, on_times
from mcgen.statistics.definition import NUISANCE, Nuisance, Statistic
from mcgen.statistics.formula import formula
from mcgen.statistics.registry import register


def _ged_shape(values: Values) -> Evaluator:
    from mcgen.kernels import ged

    if values["rate"] is None:
        return on_times(ged.fit_both, False)
    return on_times(ged.fit_shape, values["rate"])


def _ged_rate(values: Values) -> Evaluator:
    from mcgen.kernels import ged

    if values["nuisance"] == "estimated":
        return on_times(ged.fit_both, True)
    return on_times(ged.fit_rate, values["shape"])


def _mean(x: Floats) -> Any:
    return x.mean()


def _sd_about(x: Floats, mean: float) -> Any:
    return np.sqrt(((x - mean) ** 2).mean())


def _hypotheses(model: str, tested: str, other: str, values: Values, tail: str) -> tuple[str, str]:
    known = values[other] is not None and values.get("nuisance") != "estimated"
    case = f"{other} known to be {values[other]:g}" if known else f"{other} estimated"
    relation = {"both": "differs from", "lower": "is less than", "upper": "is greater than"}[tail]
    what = "rate (1/scale)" if tested == "rate" else tested
    return f"the {model} {what} is {values[tested]:g} ({case})", f"the {tested} {relation} {values[tested]:g}"


_SHAPE, _SD = Nuisance("shape", _ged_shape), Nuisance("sd", functools.partial(formula, _sd_about))

register(
    Statistic(
        name="ca_shape",
        summary="MLE of the GED shape",
        parameters=(Parameter("shape", shape_range, 1.0), Parameter("rate", positive, None)),
        tail="both",
        fewest=3,
        null=lambda values: builtin("ged", shape=values["shape"], scale=1 / (values["rate"] or 1.0)),
        evaluator=_ged_shape,
        hypotheses=functools.partial(_hypotheses, "GED", "shape", "rate"),
        truth=lambda values: values["shape"],
    )
)
register(
    Statistic(
        name="ca_rate",
        summary="MLE of the GED rate",
        parameters=(Parameter("rate", positive, 1.0), Parameter("shape", shape_range, None), NUISANCE),
        tail="both",
        fewest=3,
        settle=_SHAPE.estimate_if_missing,
        null=lambda values: builtin("ged", shape=values["shape"], scale=1 / values["rate"]),
        evaluator=_ged_rate,
        hypotheses=functools.partial(_hypotheses, "GED", "rate", "shape"),
        nuisance=_SHAPE,
        truth=lambda values: values["rate"],
    )
)
register(
    Statistic(
        name="ca_normal_mean",
        summary="MLE of the normal mean",
        parameters=(Parameter("mean", number, 0.0), Parameter("sd", positive, None), NUISANCE),
        tail="both",
        settle=_SD.estimate_if_missing,
        null=lambda values: builtin("normal", mean=values["mean"], sd=values["sd"]),
        evaluator=functools.partial(formula, _mean),
        hypotheses=functools.partial(_hypotheses, "normal", "mean", "sd"),
        nuisance=_SD,
        truth=lambda values: values["mean"],
    )
)
