"""The simulation study of R = P(X > Y) for Weibull samples under hybrid censoring."""

import functools
import math
from typing import Any

from mcgen.errors import ParameterError
from mcgen.parameters import (
    Parameter,
    Values,
    choice,
    numbers_in,
    positive,
    refusal,
    resample_count,
    sample_size,
    spell,
    within,
)
from mcgen.statistics.definition import Experiment, Study
from mcgen.statistics.registry import register

RESAMPLING = ("parametric", "units", "failures")
PRIORS = {1: (0.0,) * 6, 2: (1.0, 2.0) * 3}
_METHODS = ("mle", "amle", "mle_known_shape", "boot_p", "boot_t", "bayes_prior1", "bayes_prior2")


def scheme(name: str, value: Any, n: int) -> tuple[int, float]:
    """Read (r, T): stop at the r-th failure or at time T. None means a complete sample."""
    if value is None:
        return n, math.inf
    found = numbers_in(name, value)
    if len(found) != 2 or not found[0].is_integer() or found[0] < 1 or found[1] <= 0:
        raise refusal(name, "R,T: a whole number of failures, and a positive time or inf", value)
    if found[0] > n:
        raise ParameterError(f"{name} waits for {found[0]:g} failures, but only {n} units are on test", name)
    return int(found[0]), found[1]


def _scheme_text(name: str, value: Any) -> str:
    return spell(scheme(name, value, 10**9))


def _settle(values: dict[str, Any]) -> None:
    values["n_y"] = values["n_y"] or values["n"]
    scheme("scheme_x", values["scheme_x"], values["n"])
    scheme("scheme_y", values["scheme_y"], values["n_y"])


def _experiment(values: Values, confidence: float) -> Experiment:
    from mcgen.catalogue.stress_strength import pairs

    plans = (
        pairs.Plan(values["n"], *scheme("scheme_x", values["scheme_x"], values["n"])),
        pairs.Plan(values["n_y"], *scheme("scheme_y", values["scheme_y"], values["n_y"])),
    )
    model, method = (values["shape"], values["theta_x"], values["theta_y"]), values["method"]
    truth, rows = model[1] / (model[1] + model[2]), plans[0].r + plans[1].r
    columns = {"error": 0, "width": 1, "covered": 2}
    estimate: Any
    if method.startswith("boot"):  # Both intervals come from one bootstrap.
        options = values["resampling"], values["resamples"]
        name, work, tiles = f"bootstrap {spell(options)}", rows * values["resamples"], 1
        estimate = functools.partial(pairs.by_bootstrap, *options)
        columns = {"width": 1, "covered": 2} if method == "boot_p" else {"width": 3, "covered": 4}
    elif method.startswith("bayes"):
        name, work, tiles = method, 200 * rows, 4
        estimate = functools.partial(pairs.by_posterior, PRIORS[int(method[-1])])
    else:
        name, work, tiles = method, rows, max(1, 2048 // rows)
        known = model[0] if method == "mle_known_shape" else 0.0
        estimate = functools.partial(pairs.by_delta_method, method == "amle", known)
    return Experiment(
        stream=f"stress_strength {spell([*plans, model])}",
        name=f"{name} confidence={confidence}",
        block=max(16, min(2**14, 2**21 // work // 16 * 16)),
        work=work,
        run=functools.partial(pairs.study, plans, model, truth, estimate, confidence, tiles),
        columns=columns,
        truth=truth,
    )


register(
    Study(
        name="stress_strength",
        summary="estimates and intervals of P(X > Y) for hybrid-censored Weibull samples",
        parameters=(
            Parameter("n_y", sample_size, None),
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
        experiment=_experiment,
    )
)
