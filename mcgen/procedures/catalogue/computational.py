"""The computational approach: a parametric bootstrap whose statistic is the MLE under test.

`ca` is the general method. The paper's three cases have names of their own. In all of them, giving another
parameter makes it known (case I). Leaving it out, or `nuisance: estimated`, refits it in every replication (case II).
"""

import functools
import math
from typing import Any

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import ParameterError, listed
from mcgen.base.parameters import Parameter, Values, choice, number, plain, positive, refusal
from mcgen.base.sample import Evaluator, on_times
from mcgen.compiler.primitives import Numeric
from mcgen.laws.defining import shape_range
from mcgen.laws.family import Family
from mcgen.laws.law import builtin, family_to_fit, fitted_text
from mcgen.procedures.catalogue import composite
from mcgen.procedures.catalogue.stated_null import RELATIONS
from mcgen.procedures.definition import NUISANCE, Statistic
from mcgen.procedures.formula import formula
from mcgen.procedures.nuisance import Nuisance
from mcgen.procedures.registry import register

# From a derived parameter, such as a rate, back to the family's own.
_INVERSES = {"scale": lambda rate: 1 / rate, "mu": math.log}


class _Restricted(composite.Composite):
    """The null that the parameter `of` has the given `value`."""

    def held(self, values: Values, family: Family) -> dict[str, float]:
        if derived := family.derived.get(values["of"]):
            return {derived.of: _INVERSES[derived.of](positive("value", values["value"]))}
        return {values["of"]: values["value"]}

    def ignored(self, values: Values, family: Family) -> tuple[str, ...]:
        """The estimate of a position varies as much as the law is spread."""
        position, spread = composite.position_and_spread(family)
        return () if position in self.held(values, family) else (position, spread)

    def needs_bootstrap(self, values: Values) -> bool:
        timed = not composite.is_distribution_free(values)
        return super().needs_bootstrap(values) or (timed and bool(self.free_family(values).free))

    def given(self, values: dict[str, Any]) -> dict[str, float]:
        """The value under test may come with the distribution too, and is taken out of it."""
        given, family = super().given(values), None
        if composite.has_code(values):
            family, _ = family_to_fit(values["distribution"])
            names = [*family.names, *family.derived]
            if values["of"] is None and len(family.names) > 1:
                raise ParameterError(f"ca needs the parameter of: one of {', '.join(names)}", "of")
            values["of"] = choice(*names)("of", values["of"] or names[0])
        if values["null_value"] is not None:  # Its name where `value` means a result, as in a table.
            if values["value"] is not None:
                raise ParameterError("give value or null_value, not both", "value")
            values["value"], values["null_value"] = values["null_value"], None
        if values["value"] is None:
            values["value"] = given.get(values["of"])
        if values["value"] is None:
            raise ParameterError(
                f"ca needs the parameter value: that of {values['of']} under the null", "value"
            )
        ((name, value),) = (self.held(values, family) if family else {values["of"]: values["value"]}).items()
        if given.pop(name, value) != value:
            raise ParameterError(f"the distribution's {name} contradicts the value under test", "value")
        if family:
            low, high = family.range_of(name)
            if not low < value < high:
                raise refusal("value", f"strictly between {low:g} and {high:g}", values["value"])
            family_to_fit({"distribution": family.name, name: value})
        return given

    def is_single(self, values: Values) -> bool:
        return False

    def hypotheses(self, values: Values, tail: str) -> tuple[str, str]:
        null, of, value = self.free_family(values), values["of"], values["value"]
        others = [f"{name} known to be {known:g}" for name, known in self.estimated_family(values).known]
        others += [f"{listed(null.free)} estimated"] if null.free else []
        what = f"{of} ({null.family.derived[of].words})" if of in null.family.derived else of
        case = f" ({'; '.join(others)})" if others else ""
        model = null.family.title or null.family.name
        return f"the {model} {what} is {value:g}{case}", f"the {of} {RELATIONS[tail]} {value:g}"


_RESTRICTED = _Restricted()
register(
    Statistic(
        name="ca",
        summary="MLE of any parameter of any law, against its null value",
        parameters=(
            Parameter("distribution", fitted_text),
            Parameter("of", plain, None),
            Parameter("value", number, None),
            Parameter("null_value", number, None),
            *composite.PARAMETERS,
        ),
        tail="both",
        ordered=True,
        settle=_RESTRICTED.settle,
        null=_RESTRICTED.null,
        evaluator=lambda values: _RESTRICTED.estimated_family(values).estimator(values["of"], values),
        cost=_RESTRICTED.cost,
        hypotheses=_RESTRICTED.hypotheses,
        fitted_family=_RESTRICTED.fitted_family,
        nuisance=_RESTRICTED,
        truth=lambda values: values["value"],
    )
)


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


def _mean(x: Floats) -> Numeric:
    return x.mean()


def _sd_about(x: Floats, mean: float) -> Numeric:
    return np.sqrt(((x - mean) ** 2).mean())


def _hypotheses(model: str, tested: str, other: str, values: Values, tail: str) -> tuple[str, str]:
    known = values[other] is not None and values.get("nuisance") != "estimated"
    case = f"{other} known to be {values[other]:g}" if known else f"{other} estimated"
    relation = RELATIONS[tail]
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
