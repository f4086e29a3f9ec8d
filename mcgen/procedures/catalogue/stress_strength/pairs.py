"""The paper's methods for R = P(X > Y), on a stack of pairs of samples. A user's data are a stack of one."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from mcgen.base.arrays import LANES, Floats, State, aligned
from mcgen.base.sample import Sample
from mcgen.designs.schemes import Stopped
from mcgen.fitting.bootstrap import order_statistics
from mcgen.fitting.estimator import equal_tails
from mcgen.fitting.information import normal_score
from mcgen.kernels.stress_strength import estimates, posterior
from mcgen.kernels.stress_strength.estimates import SE, SHAPE, VALUE
from mcgen.kernels.stress_strength.samples import Stack
from mcgen.laws.sampling import seeded

# A kernel cannot be interrupted, so one call resamples about this many rows.
_ROWS_AT_ONCE = 2**16
# The nodes of the shape and the points of logit(R). The coarse posterior errs by under 1e-4.
COARSE, FINE = (25, 320), (257, 8192)


@dataclass(frozen=True)
class Pairs:
    """Strengths and stresses with one Weibull shape, which is `known` unless that is 0."""

    x: Stack
    y: Stack
    known: float = 0.0
    _resampled: dict[tuple[str, int], Floats] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, both: Sample, n_x: int, designs: Sequence[Stopped], known: float = 0.0) -> "Pairs":
        """From a stack of two groups, each under its design. The first `n_x` rows are X."""
        x, y = (
            (both.time, both.failed, first, n, design.most_failures(n), math.log(design.time or math.inf))
            for first, n, design in zip((0, n_x), (n_x, both.time.shape[1] - n_x), designs, strict=True)
        )
        return cls(x, y, known)

    def _fitted(self, method: Callable[..., None]) -> Floats:
        method(self.x, self.y, self.known, out := np.empty((5, len(self.x[0]), LANES)))
        return out

    @functools.cached_property
    def mle(self) -> Floats:
        """`(row, tile, lane)`, with the rows that `estimates` names."""
        return self._fitted(estimates.mle)

    @functools.cached_property
    def amle(self) -> Floats:
        return self._fitted(estimates.amle)

    def refitted(self, t: int, rule: str, resamples: int, state: State) -> Floats:
        """The MLEs of that many resamples of each pair in tile t, as `(row, resample, lane)`."""
        step, found = max(1, _ROWS_AT_ONCE // self.x[0].shape[1]), []
        for done in range(0, resamples, step):
            found.append(out := np.empty((5, min(step, resamples - done), LANES)))
            estimates.refit(self.x, self.y, t, self.known, estimates.RULES.index(rule), self.mle, state, out)
        return np.concatenate(found, axis=1)

    def resampled(self, rule: str, resamples: int) -> Floats:
        """R and its standard error, as `(2, resample, tile, lane)`.

        A tile's own values seed its resamples, so these do not depend on who draws them, or when.
        """
        if (rule, resamples) not in self._resampled:
            states = [seeded(0, tile[0].astype(np.float32).tobytes().hex()) for tile in self.x[0]]
            found = [self.refitted(t, rule, resamples, state)[: SE + 1] for t, state in enumerate(states)]
            self._resampled[rule, resamples] = np.stack(found, axis=2)
        return self._resampled[rule, resamples]

    def posterior(
        self, prior: Sequence[float], confidence: float, points: tuple[int, int] = COARSE
    ) -> tuple[Floats, Floats, Floats]:
        """The mean of R, its HPD interval and its sd, as four rows; then the last tile's nodes and grid."""
        nodes, grid = aligned(3, 2 if self.known else points[0], LANES), aligned(3, points[1], LANES)
        out, shapes = np.empty_like(self.mle[:4]), self.mle[SHAPE]
        posterior.integrate(
            self.x, self.y, np.array(prior), bool(self.known), confidence, shapes, (nodes, grid), out
        )
        return out, nodes, grid


def by_delta_method(fitted: Floats, confidence: float) -> Floats:
    """The estimate, and the two ends of its interval."""
    reach = normal_score((1 + confidence) / 2) * fitted[SE]
    return np.array([fitted[VALUE], fitted[VALUE] - reach, fitted[VALUE] + reach])


@np.errstate(all="ignore")
def bootstrap_values(method: str, fitted: Floats, resampled: Floats) -> Floats:
    """The values whose quantiles are the ends of "boot_p" or "boot_t": R*, or R - se (R* - R)/se*."""
    if method == "boot_p":
        return resampled[VALUE]
    return fitted[VALUE] - fitted[SE] * (resampled[VALUE] - fitted[VALUE]) / resampled[SE]


def by_bootstrap(method: str, fitted: Floats, resampled: Floats, confidence: float) -> Floats:
    """The estimate, and the two ends of its interval."""
    ends = order_statistics(bootstrap_values(method, fitted, resampled), equal_tails(confidence))
    return np.array([fitted[VALUE], *ends]) + 0 * fitted[VALUE]  # Without an estimate there is no interval.
