"""R = P(X > Y) for two Weibull samples with one shape, under hybrid censoring: the paper's methods, and their study.

The methods run on a stack of pairs of complete samples, and censor them. A user's data are a stack of one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from mcgen.base import parameters as checks
from mcgen.base.arrays import LANES, Floats, State, aligned
from mcgen.base.errors import ParameterError
from mcgen.base.parameters import MOST_N, Parameter
from mcgen.base.sample import Evaluator, Sample
from mcgen.compiler.primitives import Numeric
from mcgen.laws.law import builtin
from mcgen.procedures.cell import Cell, Settings, Statement
from mcgen.procedures.registry import register
from mcgen.procedures.roles import Estimator, measured

if TYPE_CHECKING:
    from mcgen.kernels.stress_strength.samples import Stack

RESAMPLING = "parametric", "units", "failures"
PRIORS = {1: (0.0,) * 6, 2: (1.0, 2.0) * 3}
_METHODS = "mle", "amle", "mle_known_shape", "boot_p", "boot_t", "bayes_prior1", "bayes_prior2"
# A kernel cannot be interrupted, so one call resamples about this many rows.
_ROWS_AT_ONCE = 2**16


def scheme(name: str, value: object, n: int = MOST_N) -> tuple[int, float]:
    """Read (r, T): stop at the r-th failure or at time T. None means a complete sample."""
    found = [n, math.inf] if value is None else checks.numbers_in(name, value)
    if len(found) != 2 or found[0] % 1 != 0 or found[0] < 1 or found[1] <= 0:
        raise checks.refusal(name, "R,T: a whole number of failures, and a positive time or inf", value)
    if found[0] > n:
        raise ParameterError(f"{name} waits for {found[0]:g} failures, but only {n} units are on test", name)
    return int(found[0]), found[1]


@dataclass(frozen=True)
class Pairs:
    """Strengths and stresses with one Weibull shape, which is `known` unless that is 0.

    A fit is `(row, tile, lane)`. Its rows are R, its standard error, the shape, and the logarithms of both thetas.
    """

    x: "Stack"
    y: "Stack"
    known: float = 0.0

    def fitted(self, approximately: bool = False) -> Floats:
        from mcgen.kernels.stress_strength.estimates import amle, mle

        (amle if approximately else mle)(
            self.x, self.y, self.known, out := np.empty((5, len(self.x[0]), LANES))
        )
        return out

    mle = cached_property(fitted)

    def refitted(self, t: int, rule: str, resamples: int, state: State) -> Floats:
        """The MLEs of that many resamples of each pair in tile t, as `(row, resample, lane)`."""
        from mcgen.kernels.stress_strength.estimates import RULES, refit

        step, found = max(1, _ROWS_AT_ONCE // (self.x[2] + self.y[2])), []
        for done in range(0, resamples, step):
            found.append(out := np.empty((5, min(step, resamples - done), LANES)))
            refit(self.x, self.y, t, self.known, RULES.index(rule), self.mle, state, out)
        return np.concatenate(found, axis=1)

    def posterior(
        self, prior: Sequence[float], confidence: float, shapes: int = 25, logits: int = 320
    ) -> tuple[Floats, Floats, Floats]:
        """The mean of R, its HPD interval and its sd, as four rows; then the last tile's nodes and grid.

        With the default numbers of those, it errs by under 1e-4.
        """
        from mcgen.kernels.stress_strength.posterior import integrate

        room = aligned(3, 2 if self.known else shapes, LANES), aligned(3, logits, LANES)
        out, shape = np.empty_like(self.mle[:4]), self.mle[2]
        integrate(self.x, self.y, np.array(prior), bool(self.known), confidence, shape, room, out)
        return out, *room


def delta_interval(value: Numeric, se: Numeric, confidence: float) -> tuple[Numeric, Numeric]:
    reach = NormalDist().inv_cdf((1 + confidence) / 2) * se
    return value - reach, value + reach


@np.errstate(all="ignore")
def bootstrap_values(method: str, fit: Floats, refits: Floats) -> Floats:
    """The values whose quantiles are the ends of "boot_p" or "boot_t": R*, or R - se (R* - R)/se*."""
    (value, se), (values, errors) = fit[:2], refits[:2]
    return values if method == "boot_p" else value - se * (values - value) / errors


def _resampled(pairs: Pairs, rule: str, resamples: int) -> Floats:
    """A tile's own values seed its resamples, so these do not depend on who draws them, or when."""
    from mcgen.laws.sampling import seeded

    states = (seeded(0, tile[0].astype(np.float32).tobytes().hex()) for tile in pairs.x[0])
    return np.stack([pairs.refitted(t, rule, resamples, state)[:2] for t, state in enumerate(states)], axis=2)


def _found(cell: Cell, confidence: float, stack: Sample) -> tuple[Floats, ...]:
    """The estimate and the two ends of its interval. Methods on the same samples share the MLE and the resamples."""
    from mcgen.fitting.bootstrap import order_statistics
    from mcgen.fitting.estimator import equal_tails

    given, method = cell.settings, cell.settings["method"]
    sides = []
    for side, first, group in zip("xy", (0, cell.n), cell.groups, strict=True):
        r, limit = given[f"scheme_{side}"]
        sides.append((first, group.n, r, math.log(limit), given["shape"], math.log(given[f"theta_{side}"])))
    (x, y), known = sides, given["shape"] if method == "mle_known_shape" else 0.0
    pairs = stack.once((x, y, known), partial(Pairs, (stack.time, *x), (stack.time, *y), known))
    if method.startswith("bayes"):
        return tuple(pairs.posterior(PRIORS[int(method[-1])], confidence)[0][:3])
    value, se = fit = (pairs.fitted(approximately=True) if method == "amle" else pairs.mle)[:2]
    if not method.startswith("boot"):
        return value, *delta_interval(value, se, confidence)
    plan = given["resampling"], given["resamples"]
    values = bootstrap_values(method, fit, stack.once((x, y, plan), partial(_resampled, pairs, *plan)))
    return value, *np.where(np.isnan(value), np.nan, order_statistics(values, equal_tails(confidence)))


def _scheme_text(name: str, value: object) -> str:
    return checks.spell(scheme(name, value))


class _Study(Estimator):
    """It draws x**shape / theta, which is a standard exponential. So all shapes, thetas and schemes share one draw."""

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
    samples, fewest, has_interval = 2, 1, True
    censoring = "hybrid, by scheme_x and scheme_y"

    def state(self, words: dict[str, Any]) -> Statement:
        return Statement((builtin("exponential"),))

    def checked(self, cell: Cell) -> Cell:
        names = zip(("scheme_x", "scheme_y"), cell.groups, strict=True)
        schemes = {name: scheme(name, cell.settings[name], group.n) for name, group in names}
        return replace(cell, settings=Settings(cell.settings | schemes))

    def truth(self, cell: Cell) -> float:
        return 1 / (1 + cell.settings["theta_y"] / cell.settings["theta_x"])

    def evaluator(self, cell: Cell) -> Evaluator:
        return self.interval(cell, 0.95, "estimate")

    def interval(self, cell: Cell, confidence: float, measure: str) -> Evaluator:
        return partial(self._measure, cell, confidence, measure)

    def _measure(self, cell: Cell, confidence: float, measure: str, stack: Sample, out: Floats) -> None:
        value, *ends = stack.once((cell.settings, confidence), partial(_found, cell, confidence, stack))
        out[...] = value if measure == "estimate" else measured(measure, self.truth(cell), *ends)

    def cost(self, cell: Cell) -> float:
        return {"boot": cell.settings["resamples"], "bayes": 200}.get(
            cell.settings["method"].split("_")[0], 1
        )


register(_Study("stress_strength", "estimates and intervals of P(X > Y) for hybrid-censored Weibull samples"))
