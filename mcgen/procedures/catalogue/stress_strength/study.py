"""The simulation study of R = P(X > Y) for Weibull samples under hybrid censoring."""

import math
from functools import partial
from typing import TYPE_CHECKING, Any

from mcgen.base.errors import ParameterError
from mcgen.base.parameters import (
    Parameter,
    Values,
    choice,
    numbers_in,
    positive,
    refusal,
    resample_count,
    spell,
    within,
)
from mcgen.base.sample import Evaluator
from mcgen.designs.schemes import Stopped
from mcgen.designs.stated import N_Y
from mcgen.laws.law import builtin
from mcgen.procedures.definition import Statistic
from mcgen.procedures.registry import register

if TYPE_CHECKING:
    from mcgen.procedures.catalogue.stress_strength.pairs import Analysis

RESAMPLING = ("parametric", "units", "failures")
PRIORS = {1: (0.0,) * 6, 2: (1.0, 2.0) * 3}
_METHODS = ("mle", "amle", "mle_known_shape", "boot_p", "boot_t", "bayes_prior1", "bayes_prior2")


def scheme(name: str, value: object, n: int) -> Stopped:
    """Read (r, T): stop at the r-th failure or at time T. None means a complete sample."""
    if value is None:
        return Stopped(math.inf, failures=n)
    found = numbers_in(name, value)
    if len(found) != 2 or not found[0].is_integer() or found[0] < 1 or found[1] <= 0:
        raise refusal(name, "R,T: a whole number of failures, and a positive time or inf", value)
    if found[0] > n:
        raise ParameterError(f"{name} waits for {found[0]:g} failures, but only {n} units are on test", name)
    return Stopped(found[1], failures=int(found[0]))


def _scheme_text(name: str, value: object) -> str:
    found = scheme(name, value, 10**9)
    return spell([found.failures, found.time])


def _schemes(values: Values) -> tuple[Stopped, Stopped]:
    of_x = scheme("scheme_x", values["scheme_x"], values["n"])
    return of_x, scheme("scheme_y", values["scheme_y"], values["n_y"])


def _settle(values: dict[str, Any]) -> None:
    _schemes(values)


def _truth(values: Values) -> float:
    return values["theta_x"] / (values["theta_x"] + values["theta_y"])


def _analysis(values: Values, confidence: float = 0.95) -> "Analysis":
    from mcgen.procedures.catalogue.stress_strength.pairs import Analysis

    method = values["method"]
    sizes = values["n"], values["n_y"]
    thetas = values["theta_x"], values["theta_y"]
    of_cell = partial(Analysis, sizes, _schemes(values), values["shape"], thetas, confidence)
    if method.startswith("boot"):  # Both intervals come from one bootstrap.
        return of_cell("bootstrap", resampling=values["resampling"], resamples=values["resamples"])
    return of_cell(method, PRIORS[int(method[-1])] if method.startswith("bayes") else ())


def _interval(values: Values, confidence: float, measure: str) -> Evaluator:
    analysis, row = _analysis(values, confidence), 3 if values["method"] == "boot_t" else 1
    return (
        partial(analysis.width, row) if measure == "width" else partial(analysis.covers, row, _truth(values))
    )


def _cost(values: Values) -> float:
    method = values["method"]
    return values["resamples"] if method.startswith("boot") else 200 if method.startswith("bayes") else 1


register(
    Statistic(
        name="stress_strength",
        summary="estimates and intervals of P(X > Y) for hybrid-censored Weibull samples",
        parameters=(
            N_Y,
            Parameter("shape", within(0.05, 1000)),
            Parameter("theta_x", positive, 1.0),
            Parameter("theta_y", positive, 1.0),
            Parameter("scheme_x", _scheme_text, None, listed=True),
            Parameter("scheme_y", _scheme_text, None, listed=True),
            Parameter("method", choice(*_METHODS), "mle"),
            Parameter("resampling", choice(*RESAMPLING), "parametric"),
            Parameter("resamples", resample_count, 250),
        ),
        settle=_settle,
        tail=None,
        ordered=True,
        # Every shape, theta and scheme is applied to the same hazards, so a table's cells share their samples.
        null=lambda _values: builtin("exponential"),
        evaluator=lambda values: _analysis(values).estimate,
        truth=_truth,
        interval=_interval,
        cost=_cost,
        kin=lambda values: spell(
            [values[name] for name in ("shape", "theta_x", "theta_y", "scheme_x", "scheme_y")]
        ),
    )
)
