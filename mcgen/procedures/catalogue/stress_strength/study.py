"""The simulation study of R = P(X > Y) for Weibull samples under hybrid censoring."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from mcgen.base import parameters as checks
from mcgen.base.arrays import Floats
from mcgen.base.errors import ParameterError
from mcgen.base.parameters import Parameter
from mcgen.base.sample import Evaluator, Sample
from mcgen.designs.schemes import Stopped
from mcgen.laws.law import builtin
from mcgen.procedures.cell import Cell, Settings, Statement
from mcgen.procedures.registry import register
from mcgen.procedures.roles import Estimator

RESAMPLING = ("parametric", "units", "failures")
PRIORS = {1: (0.0,) * 6, 2: (1.0, 2.0) * 3}
_METHODS = ("mle", "amle", "mle_known_shape", "boot_p", "boot_t", "bayes_prior1", "bayes_prior2")


def scheme(name: str, value: object, n: int) -> Stopped:
    """Read (r, T): stop at the r-th failure or at time T. None means a complete sample."""
    if value is None:
        return Stopped(math.inf, failures=n)
    found = checks.numbers_in(name, value)
    if len(found) != 2 or not found[0].is_integer() or found[0] < 1 or found[1] <= 0:
        raise checks.refusal(name, "R,T: a whole number of failures, and a positive time or inf", value)
    if found[0] > n:
        raise ParameterError(f"{name} waits for {found[0]:g} failures, but only {n} units are on test", name)
    return Stopped(found[1], failures=int(found[0]))


def _scheme_text(name: str, value: object) -> str:
    found = scheme(name, value, 10**9)
    return checks.spell([found.failures, found.time])


def _estimates(cell: Cell, confidence: float, stack: Sample) -> Floats:
    """The estimate and the two ends of its interval. Methods on the same samples share the MLE and the resamples."""
    from mcgen.procedures.catalogue.stress_strength.pairs import Pairs, by_bootstrap, by_delta_method

    method, designs = cell.settings["method"], [cast(Stopped, group.design) for group in cell.groups]
    known = cell.law.values["shape"] if method == "mle_known_shape" else 0.0
    pairs = stack.once((Pairs, known), partial(Pairs.of, stack, cell.n, designs, known))
    if method.startswith("boot"):
        resampled = pairs.resampled(cell.settings["resampling"], cell.settings["resamples"])
        return by_bootstrap(method, pairs.mle, resampled, confidence)
    if method.startswith("bayes"):
        return pairs.posterior(PRIORS[int(method[-1])], confidence)[0][:3]
    return by_delta_method(pairs.amle if method == "amle" else pairs.mle, confidence)


def _measure(cell: Cell, confidence: float, measure: str, truth: float, stack: Sample, out: Floats) -> None:
    value, lower, upper = stack.once(
        (cell.settings, confidence), partial(_estimates, cell, confidence, stack)
    )
    if measure == "coverage":
        out[...] = np.where(np.isfinite(upper - lower), (lower <= truth) & (truth <= upper), np.nan)
    else:
        out[...] = upper - lower if measure == "width" else value


class _Study(Estimator):
    parameters = (
        Parameter("shape", checks.within(0.05, 1000)),
        Parameter("theta_x", checks.positive, 1.0),
        Parameter("theta_y", checks.positive, 1.0),
        Parameter("scheme_x", _scheme_text, None, listed=True),
        Parameter("scheme_y", _scheme_text, None, listed=True),
        Parameter("method", checks.choice(*_METHODS), "mle"),
        Parameter("resampling", checks.choice(*RESAMPLING), "parametric"),
        Parameter("resamples", checks.resample_count, 250),
    )
    samples, fewest = 2, 1

    def state(self, words: dict[str, Any]) -> Statement:
        shape = words.pop("shape")
        with np.errstate(over="ignore"):
            scales = np.power([words.pop("theta_x"), words.pop("theta_y")], 1 / shape).tolist()
        return Statement(tuple(builtin("weibull", shape=shape, scale=scale) for scale in scales))

    def checked(self, cell: Cell) -> Cell:
        """The paper's two schemes become the designs of the groups."""
        settings = dict(cell.settings)
        groups = tuple(
            replace(group, design=scheme(name, settings.pop(name), group.n))
            for name, group in zip(("scheme_x", "scheme_y"), cell.groups, strict=True)
        )
        return replace(cell, settings=Settings(settings), groups=groups)

    def truth(self, cell: Cell) -> float:
        x, y = (group.law for group in cell.groups)
        return 1 / (1 + (y.scale / x.scale) ** x.values["shape"])

    def evaluator(self, cell: Cell) -> Evaluator:
        return self.interval(cell, 0.95, "estimate")

    def with_interval(self, cell: Cell, confidence: float) -> Cell:
        return cell

    def interval(self, cell: Cell, confidence: float, measure: str) -> Evaluator:
        return partial(_measure, cell, confidence, measure, self.truth(cell))

    def cost(self, cell: Cell) -> float:
        method = cell.settings["method"]
        if method.startswith("boot"):
            return cell.settings["resamples"]
        return 200 if method.startswith("bayes") else 1


register(_Study("stress_strength", "estimates and intervals of P(X > Y) for hybrid-censored Weibull samples"))
