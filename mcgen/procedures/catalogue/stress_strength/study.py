"""The simulation study of R = P(X > Y) for Weibull samples under hybrid censoring."""

import math
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from mcgen.base.arrays import Floats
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
from mcgen.base.sample import Sample
from mcgen.designs.schemes import Stopped
from mcgen.designs.stated import N_Y
from mcgen.laws.law import builtin
from mcgen.procedures.definition import Statistic
from mcgen.procedures.registry import register

if TYPE_CHECKING:
    from mcgen.procedures.catalogue.stress_strength.pairs import Pairs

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


def _pairs(values: Values, known: float, hazards: Sample) -> "Pairs":
    from mcgen.kernels.censoring import stop
    from mcgen.procedures.catalogue.stress_strength.pairs import Pairs

    groups = []
    for name, design, part in zip(
        "xy", _schemes(values), np.split(hazards.time, [values["n"]], 1), strict=True
    ):
        time = (part * values[f"theta_{name}"]) ** (1 / values["shape"])
        stop(
            design.time or math.inf, design.most_failures(time.shape[1]), time, failed := np.empty_like(time)
        )
        groups.append((time, failed))
    return Pairs.of(Sample(*np.concatenate(groups, axis=2)), values["n"], _schemes(values), known)


def _results(values: Values, confidence: float, stack: Sample) -> Floats:
    """The estimate and the two ends of its interval. All the methods of a cell share its MLE and its resamples."""
    from mcgen.procedures.catalogue.stress_strength.pairs import by_bootstrap, by_delta_method

    method = values["method"]
    known = values["shape"] if method == "mle_known_shape" else 0.0
    pairs = stack.once((_kin(values), known), partial(_pairs, values, known, stack))
    if method.startswith("boot"):
        return by_bootstrap(
            method, pairs.mle, pairs.resampled(values["resampling"], values["resamples"]), confidence
        )
    if method.startswith("bayes"):
        return pairs.posterior(PRIORS[int(method[-1])], confidence)[0][:3]
    return by_delta_method(pairs.amle if method == "amle" else pairs.mle, confidence)


def _measure(values: Values, confidence: float, measure: str, stack: Sample, out: Floats) -> None:
    key = _kin(values), values["method"], values["resampling"], values["resamples"], confidence
    value, lower, upper = stack.once(key, partial(_results, values, confidence, stack))
    if measure == "estimate":
        out[...] = value
    elif measure == "width":
        out[...] = upper - lower
    else:
        out[...] = np.where(
            np.isfinite(upper - lower), (lower <= _truth(values)) & (_truth(values) <= upper), np.nan
        )


def _kin(values: Values) -> str:
    return spell([values[name] for name in ("shape", "theta_x", "theta_y", "scheme_x", "scheme_y")])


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
        evaluator=lambda values: partial(_measure, values, 0.95, "estimate"),
        truth=_truth,
        interval=lambda values, confidence, measure: partial(_measure, values, confidence, measure),
        cost=_cost,
        kin=_kin,
    )
)
