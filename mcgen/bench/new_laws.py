"""The MLE of laws that a user writes, at n = 50, beside NumPy with the same derivatives and a loop over SciPy."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy import optimize

from mcgen.base.arrays import Floats
from mcgen.bench.cases import Case, _average
from mcgen.compiler.batches import Route
from mcgen.fitting.newton import CONVERGED, Point
from mcgen.fitting.objectives import likelihood
from mcgen.fitting.solver import Objective, climb
from mcgen.laws.law import family_to_fit
from mcgen.laws.model import Model
from mcgen.plugins.distributions import distribution

_N = 50


def power_lindley(x: Floats, a: float, b: float) -> Floats:
    return (1 + b * x**a / (1 + b)) * np.exp(-b * x**a)


def draw_power_lindley(rng: Generator, shape: tuple[int, ...], a: float, b: float) -> Floats:
    """x**a is an exponential, or the sum of two."""
    first, second = rng.standard_exponential((2, *shape))
    return ((first + second * (rng.random(shape) * (1 + b) < 1)) / b) ** (1 / a)


def power_lindley_loglik(log_x: Floats, a: float, b: float) -> float:
    power = np.exp(a * log_x)
    return len(log_x) * np.log(a * b * b / (1 + b)) + (np.log1p(power) + (a - 1) * log_x - b * power).sum()


def exponentiated_weibull(x: Floats, k: float, a: float, s: float) -> Floats:
    return 1 - (1 - np.exp(-((x / s) ** k))) ** a


def _draw_exponentiated_weibull(
    rng: Generator, shape: tuple[int, ...], k: float, a: float, s: float
) -> Floats:
    return s * (-np.log1p(-(rng.random(shape) ** (1 / a)))) ** (1 / k)


def _exponentiated_weibull_loglik(log_x: Floats, k: float, a: float, s: float) -> float:
    z = k * (log_x - np.log(s))
    hazard = np.exp(z)
    return len(z) * np.log(a * k) + (z - log_x - hazard + (a - 1) * np.log(-np.expm1(-hazard))).sum()


@dataclass(frozen=True)
class _NewLaw:
    """The peers start from the true values, as the table does, and give the estimates of the first parameter."""

    survival: Callable[..., Floats]
    draw: Callable[..., Floats]
    loglik: Callable[..., float]
    truth: dict[str, float]
    cost: float

    def batched(self, model: Model, rng: Generator, count: int) -> Floats:
        """mcgen's own simplified formulas and Newton steps, evaluated by NumPy on the samples that still climb."""
        size, x = len(self.truth), self.draw(rng, (_N, count), **self.truth)
        objective, columns = Objective.of(likelihood(model, x, None), size)
        starts = np.log([*self.truth.values()])[:, None].repeat(count, 1)
        rows = climb(
            Route(compiled=False), objective, (True,) * size, [each[None] for each in columns], starts
        )
        point = Point.read(rows, size)
        return np.where(point.status == CONVERGED, np.exp(point.coordinates[0]), np.nan)

    def looped(self, rng: Generator, count: int) -> Floats:
        def loss(logs: Floats, log_x: Floats) -> float:
            return -self.loglik(log_x, *np.exp(logs))

        start, samples = np.log([*self.truth.values()]), np.log(self.draw(rng, (count, _N), **self.truth))
        return np.exp([optimize.minimize(loss, start, (each,)).x[0] for each in samples])

    def case(self, _n: int) -> Case:
        name = f"bench_{self.survival.__name__}"
        distribution(name=name)(self.survival)
        law = " ".join([name, *(f"{key}={value}" for key, value in self.truth.items())])
        grid = {"distribution": law, "n": _N, "of": next(iter(self.truth))}
        table = {"kind": "estimator", "statistic": "mle", "grid": grid, "measures": ["mean"]}
        batched = partial(self.batched, Model(family_to_fit(name)[0]))
        peers = {"batched": _average(batched, _N), "scipy": _average(self.looped, _N)}
        return Case({"table": table}, _N, self.cost, peers)


CASES: dict[str, Callable[[int], Case]] = {
    "mle_of_two": _NewLaw(
        power_lindley, draw_power_lindley, power_lindley_loglik, {"a": 1.5, "b": 0.8}, 50
    ).case,
    "mle_of_three": _NewLaw(
        exponentiated_weibull,
        _draw_exponentiated_weibull,
        _exponentiated_weibull_loglik,
        {"k": 1.5, "a": 2, "s": 1},
        200,
    ).case,
}
