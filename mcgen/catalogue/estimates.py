"""The maximum likelihood estimate as an estimator: tables of its bias, its percentage points and its pivots."""

import math
from typing import Any

import numpy as np

from mcgen.distributions.law import Law, law
from mcgen.errors import ParameterError
from mcgen.estimation import FITTED_FAMILIES, Value
from mcgen.families.registry import FAMILIES
from mcgen.parameters import Parameter, Values, choice, like, number, positive, probability
from mcgen.statistics.definition import CENSORED, CENSORING, Statistic
from mcgen.statistics.formula import formula
from mcgen.statistics.registry import register

# The parameters of the nine laws. A lognormal's may also be given by role, and so may a normal's.
_NAMES = ("shape", "scale", "location", "mean", "sd", "mu", "sigma")
_SYNONYMS = {
    "normal": {"location": "mean", "scale": "sd"},
    "lognormal": {"shape": "sigma"},
    "exponential": {"mean": "scale"},
}


def _law(values: Values) -> Law:
    return law({"distribution": values["distribution"]} | {name: values[name] for name in _NAMES})


def _targets(name: str) -> list[str]:
    """What can be estimated in a family."""
    derived = {"lognormal": ["scale"], "exponential": ["rate"], "gamma": ["rate"], "ged": ["rate"]}
    return [*(each.name for each in FAMILIES[name].parameters), *derived.get(name, []), "quantile"]


def _rename(values: dict[str, Any], old: str, new: str, value: float) -> None:
    if values[new] is not None:
        raise ParameterError(f"give {new} or {old}, not both", old)
    values[old], values[new] = None, value


def _settle(values: dict[str, Any]) -> None:
    """Bring the law and the target to the law's own names, and leave its defaults out of the cell's name."""
    name, targets = values["distribution"], _targets(values["distribution"])
    synonyms = _SYNONYMS.get(name, {})
    for old, new in synonyms.items():
        if values[old] is not None:
            _rename(values, old, new, values[old])
    if name == "lognormal" and values["scale"] is not None:
        _rename(values, "scale", "mu", math.log(positive("scale", values["scale"])))
    if values["pivot"] and name == "weibull" and values["shape"] is None:
        values["shape"] = 1.0
    parameters = _law(values).family.parameters
    values.update({each.name: None for each in parameters if values[each.name] == each.default})
    if values["of"] is None and len(parameters) > 1:
        raise ParameterError(f"mle needs the parameter of: one of {', '.join(targets)}", "of")
    values["of"] = choice(*targets)("of", synonyms.get(values["of"], values["of"] or "scale"))
    if (values["of"] == "quantile") != (values["p"] is not None):
        raise ParameterError("of = quantile and p, the share that has failed by then, go together", "p")
    if values["pivot"] and name in ("gamma", "ged"):
        raise ParameterError(f"the {name} has no pivots, since its shape is no scale on any axis", "pivot")
    if values["n"] - values["censored"] < len(parameters):
        raise ParameterError(f"mle needs at least 2 failures to fit a {name}", "n")


def _target(fit: Any, of: str, p: float | None) -> Value:
    if of == "quantile":
        return fit.quantile(p)
    if of in ("mu", "rate"):
        return np.log(fit.scale) if of == "mu" else 1 / fit.scale
    return getattr(fit, {"mean": "location", "sd": "scale", "sigma": "shape"}.get(of, of))


def _pivot(fit: Any, estimate: Value, truth: float, distribution: str, of: str) -> Value:
    """A spread over its true value. A position's error over the fitted spread, on the log axis for lifetimes."""
    if fit.location is not None:
        return estimate / truth if of in ("scale", "sd") else (estimate - truth) / fit.scale
    if fit.shape is None or of in ("shape", "sigma"):
        return estimate / truth
    error = estimate - truth if of == "mu" else np.log(estimate / truth)
    return error * fit.shape if distribution == "weibull" else error / fit.shape


def mle(
    x: Value, failed: Value, distribution: str, of: str, p: float | None, pivot: bool, truth: float
) -> Value:
    """A sample needs as many failures as the law has parameters."""
    from mcgen.estimation.mle import estimate

    fit = estimate(distribution, x, failed)
    value = _target(fit, of, p)
    if pivot:
        value = _pivot(fit, value, truth, distribution, of)
    return np.where(np.sum(failed) >= len(FAMILIES[distribution].parameters), value, np.nan)


def _true_value(values: Values) -> float:
    true, of = _law(values), values["of"]
    if of == "quantile":
        p = np.array([values["p"]])
        return float(true.quantile(p, 1 - p)[0])
    if of in true.values:
        return true.values[of]
    return 1 / true.scale if of == "rate" else math.exp(true.values["mu"])


def _truth(values: Values) -> float:
    """A pivot is measured from its value at the true law: 1 for a ratio, and 0 for an error."""
    if not values["pivot"]:
        return _true_value(values)
    family = FAMILIES[values["distribution"]]
    return float(len(family.parameters) == 1 or values["of"] == (family.shape or family.scale))


register(
    Statistic(
        name="mle",
        summary="maximum likelihood estimate of a parameter or a quantile, or its pivot",
        parameters=(
            Parameter("distribution", choice(*FITTED_FAMILIES)),
            Parameter("of", choice(*_NAMES, "rate", "quantile"), None),
            *(Parameter(name, number, None) for name in _NAMES),
            Parameter("p", probability, None),
            Parameter("pivot", like(False), False),
            CENSORED,
            CENSORING,
        ),
        tail=None,
        ordered=True,
        fewest=1,
        settle=_settle,
        null=_law,
        evaluator=lambda values: formula(mle, values, truth=_true_value(values)),
        truth=_truth,
    )
)
