"""Log-likelihoods of lifetime models under any censoring, with their gradients, and their maximum.

A model works on times divided by a typical one, in coordinates of its own choice that keep the
problem well scaled. It gives log S and log f, each with its gradient as `(coordinate, observation)`.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mcgen.arrays import Floats
from mcgen.data.lifetimes import Lifetimes
from mcgen.distributions.families import log_of
from mcgen.errors import McgenError

Terms = Callable[[Floats, Floats], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Model:
    log_survival: Terms
    log_density: Terms


def weibull(spread: float) -> Model:
    """The log cumulative hazard is shape log(x) + offset. Coordinates: log(shape * spread), offset."""

    def log_survival(x: Floats, at: Floats) -> tuple[Floats, Floats]:
        z = np.exp(at[0]) * np.log(x) / spread
        hazard = np.exp(z + at[1])
        return -hazard, -hazard * np.array([z, np.ones_like(z)])

    def log_density(x: Floats, at: Floats) -> tuple[Floats, Floats]:
        z, (value, slope) = np.exp(at[0]) * np.log(x) / spread, log_survival(x, at)
        return at[0] + at[1] + z - np.log(x * spread) + value, slope + np.array([1 + z, np.ones_like(z)])

    return Model(log_survival, log_density)


def _ged_terms(x: Floats, at: Floats) -> tuple[Floats, ...]:
    """y = rate x; log(1 - exp(-y)) and its slope in log(rate); log(-log F) and its gradient."""
    rate = np.exp(at[1])
    y = rate * x
    log_base, slope = log_of(-np.expm1(-y), np.exp(-y)), y / np.expm1(y)
    far = y > 35  # There, -log(1 - exp(-y)) is exp(-y) to the last digit.
    depth = at[0] + rate + np.where(far, -y, np.log(-log_base))
    return y, log_base, slope, depth, np.array([np.ones_like(y), rate + np.where(far, -y, slope / log_base)])


def _ged_log_survival(x: Floats, at: Floats) -> tuple[Floats, Floats]:
    *_, depth, gradient = _ged_terms(x, at)
    minus_log_cdf = np.exp(np.clip(depth, -40, 700))
    value = np.where(depth < -40, depth, log_of(-np.expm1(-minus_log_cdf), np.exp(-minus_log_cdf)))
    return value, gradient * (minus_log_cdf / np.expm1(minus_log_cdf))


def _ged_log_density(x: Floats, at: Floats) -> tuple[Floats, Floats]:
    y, log_base, slope, depth, gradient = _ged_terms(x, at)
    rate = np.exp(at[1])
    value = at[0] + rate + at[1] - y - log_base - np.exp(depth)
    return value, np.array([np.ones_like(y), rate + 1 - y - slope]) - np.exp(depth) * gradient


# Coordinates: log(shape) - rate, and log(rate). For tight data, log(shape) alone would follow the rate.
GED = Model(_ged_log_survival, _ged_log_density)


def linear_hazard(basis: Floats) -> Model:
    """The hazard is alpha + beta x, where (alpha, beta) = coordinates @ basis."""

    def log_survival(x: Floats, at: Floats) -> tuple[Floats, Floats]:
        gradient = -basis @ np.array([x, x * x / 2])
        return at @ gradient, gradient

    def log_density(x: Floats, at: Floats) -> tuple[Floats, Floats]:
        (value, gradient), parts = log_survival(x, at), basis @ np.array([np.ones_like(x), x])
        return value + np.log(at @ parts), gradient + parts / (at @ parts)

    return Model(log_survival, log_density)


class Likelihood:
    """Data divided by `unit`. The value is nonetheless that of the data in their own unit."""

    def __init__(self, data: Lifetimes, unit: float) -> None:
        lower, upper, spans = (
            np.maximum(data.lower, 0) / unit,
            data.upper / unit,
            ~(data.exact | data.survived),
        )
        self.exact = lower[data.exact], data.count[data.exact]
        self.survived = lower[data.survived & (lower > 0)], data.count[data.survived & (lower > 0)]
        self.spans = lower[spans], upper[spans], data.count[spans]
        self.offset = -np.log(unit) * self.exact[1].sum()

    def __call__(self, model: Model, at: Floats) -> tuple[float, Floats]:
        lower, upper, count = self.spans
        with np.errstate(all="ignore"):
            start, start_slope = (np.where(lower > 0, part, 0.0) for part in model.log_survival(lower, at))
            end, end_slope = model.log_survival(upper, at)
            odds = 1 / np.expm1(start - end)
            inside = start + np.log(-np.expm1(end - start))
            terms = [
                (*model.log_density(self.exact[0], at), self.exact[1]),
                (*model.log_survival(self.survived[0], at), self.survived[1]),
                (inside, start_slope + np.where(odds > 0, (start_slope - end_slope) * odds, 0.0), count),
            ]
            value, gradient = (
                sum(term[0] @ term[2] for term in terms),
                sum(term[1] @ term[2] for term in terms),
            )
        usable = np.isfinite(value) and np.isfinite(gradient).all()
        return float(value + self.offset) if usable else -np.inf, np.asarray(gradient)

    def information(self, model: Model, at: Floats) -> Floats:
        steps = 1e-6 * np.eye(at.size)
        with np.errstate(all="ignore"):
            rows = np.array([self(model, at - step)[1] - self(model, at + step)[1] for step in steps]) / 2e-6
        return (rows + rows.T) / 2

    def maximum(self, model: Model, start: Floats) -> Floats:
        """Newton's method, made to climb where the surface is not concave, with a line search."""
        at, (value, gradient) = start, self(model, start)
        for _ in range(500):
            information = self.information(model, at)
            if not (np.isfinite(value) and np.isfinite(information).all() and information.any()):
                break
            curvatures, axes = np.linalg.eigh(information)
            step = axes @ (gradient @ axes / np.maximum(np.abs(curvatures), 1e-13 * np.abs(curvatures).max()))
            if np.abs(step).max() < 1e-7:
                if curvatures[0] > 1e-10 * curvatures[-1]:
                    return at + step
                break
            step /= max(1, np.abs(step).max() / 2)
            # Near the top, the gain is lost in the rounding of the value.
            while (tried := self(model, at + step))[0] < value - 1e-11 * (1 + abs(value) + abs(self.offset)):
                step /= 2
            at, (value, gradient) = at + step, tried
        raise McgenError(
            "no finite estimate exists: the likelihood of these data has no maximum in this model"
        )
