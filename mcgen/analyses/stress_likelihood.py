"""For stress and strength: the likelihood interval of R, and a check of the common shape that R rests on."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from mcgen.base.arrays import Floats

_LOG_SHAPES = -30.0, 40.0
_SHAPES_DIFFER_BELOW = 0.01


@dataclass(frozen=True)
class Ratio:
    """The MLE of R with its profile-likelihood interval, and the same for 1 - R in full precision."""

    value: float
    interval: tuple[float, float]
    complement: float
    complement_interval: tuple[float, float]


class Side(NamedTuple):
    """One sample. `gaps` holds log(time / stop) for each unit, which is 0 for a survivor."""

    gaps: Floats
    spare: float
    failures: float
    log_stop: float

    def log_exposure(self, shape: float) -> float:
        """The logarithm of the sum of (time / stop) ** shape, with `spare` further survivors."""
        return float(np.log(np.exp(shape * self.gaps).sum() + self.spare))

    def loglik(self, log_shape: float, lost: int = 0) -> float:
        """At the best theta, up to a constant. With a degree of freedom `lost`, it suits small samples."""
        shape = math.exp(log_shape)
        spread = shape * float(self.gaps.sum()) - self.failures * self.log_exposure(shape)
        return (self.failures - lost) * log_shape + spread

    def log_theta(self, shape: float, origin: float) -> float:
        """Its estimate, for times divided by exp(origin)."""
        return shape * (self.log_stop - origin) + self.log_exposure(shape) - math.log(self.failures)


def _highest(loglik: Callable[[float], float]) -> tuple[float, float]:
    """The best log(shape), and the height there. Each likelihood here is concave in the shape, so has one peak."""
    best = optimize.minimize_scalar(lambda k: -loglik(k), bounds=_LOG_SHAPES, options={"xatol": 1e-9})
    return float(best.x), -float(best.fun)


def likelihood_interval(x: Side, y: Side, shape: float, known: bool, confidence: float) -> Ratio:
    """Profile the log odds of R, which is log(theta_x / theta_y)."""

    def best_odds(shape: float) -> float:
        return x.log_theta(shape, y.log_stop) - y.log_theta(shape, y.log_stop)

    def loglik(log_odds: float, log_shape: float) -> float:
        """At a given shape, the odds have the likelihood of a binomial share of the failures."""
        logit = best_odds(math.exp(log_shape)) - log_odds + math.log(x.failures / y.failures)
        share = x.failures * special.log_expit(logit) + y.failures * special.log_expit(-logit)
        return x.loglik(log_shape) + y.loglik(log_shape) + float(share)

    top = best_odds(shape)
    floor = loglik(top, math.log(shape)) - special.chdtri(1, 1 - confidence) / 2

    def above_floor(log_odds: float) -> float:
        return (
            loglik(log_odds, math.log(shape)) if known else _highest(partial(loglik, log_odds))[1]
        ) - floor

    def end(step: float) -> float:
        if above_floor(top) <= 0:  # A confidence so low that rounding hides it.
            return top
        while above_floor(top + step) > 0:
            step *= 2
        return float(optimize.brentq(above_floor, top, top + step))

    odds = np.array([top, end(-1.0), end(1.0)])
    (value, low, high), (rest, most, least) = special.expit([odds, -odds]).tolist()
    return Ratio(value, (low, high), rest, (least, most))


def _best(sides: list[Side], lost: int) -> tuple[float, float]:
    return _highest(lambda log_shape: sum(side.loglik(log_shape, lost) for side in sides))


def _with_own_shapes(x: Side, y: Side, shape_x: float, shape_y: float) -> float:
    """R as the mean of X's survival over the quantiles of Y."""
    hazards = -np.log((np.arange(100_000) + 0.5) / 100_000)
    log_y = (np.log(hazards) + y.log_theta(shape_y, y.log_stop)) / shape_y
    return float(np.exp(-np.exp(shape_x * log_y - x.log_theta(shape_x, y.log_stop))).mean())


@np.errstate(all="ignore")
def doubts_of_shape(x: Side, y: Side, shape: float, known: bool) -> list[str]:
    """A warning if a likelihood ratio test rejects the one shape, be it `known` or fitted."""
    if not (x.gaps.any() and y.gaps.any()):  # Such a sample has no shape of its own.
        return []
    free = _best([x], 1)[1] + _best([y], 1)[1]
    held = x.loglik(math.log(shape), 1) + y.loglik(math.log(shape), 1) if known else _best([x, y], 1)[1]
    p = float(special.chdtrc(2 if known else 1, 2 * max(free - held, 0)))
    if p >= _SHAPES_DIFFER_BELOW:
        return []
    shape_x, shape_y = (math.exp(_best([side], 0)[0]) for side in (x, y))
    subject = f"the shapes differ from the given {shape:g}" if known else "the shapes differ"
    return [
        f"{subject}: X has {shape_x:.3g} and Y has {shape_y:.3g} (p = {p:.1g}). Every estimate here assumes one "
        f"shape; with a shape for each, R is about {_with_own_shapes(x, y, shape_x, shape_y):.3f}"
    ]
