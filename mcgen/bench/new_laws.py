"""Estimates for laws that a user writes, at n = 50, beside NumPy with the same derivatives and a loop over SciPy."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy import optimize

from mcgen.base.arrays import Floats
from mcgen.base.sample import Sample
from mcgen.bench.cases import Case, average, in_batches
from mcgen.compiler.batches import Route
from mcgen.fitting.newton import CONVERGED, Advance
from mcgen.fitting.objectives import terms_of
from mcgen.fitting.solver import MOST_PASSES, Objective, climb
from mcgen.laws.law import family_to_fit
from mcgen.laws.model import Model
from mcgen.plugins.distributions import distribution
from mcgen.tables.config import document

_N = 50
_I = np.arange(1, _N + 1)
_WEIGHTS = (_N + 1) ** 2 * (_N + 2) / (_I * (_N - _I + 1)) / _N
# What each method but the MLE minimises, from the survival function at the sorted sample.
_LOSSES = {
    "mps": lambda s: -np.log(-np.diff(s, prepend=1, append=0)).sum(),
    "ls": lambda s: np.square(1 - s - _I / (_N + 1)).sum(),
    "wls": lambda s: _WEIGHTS @ np.square(1 - s - _I / (_N + 1)),
    "cvm": lambda s: np.square(1 - s - (_I - 0.5) / _N).sum(),
    "ad": lambda s: -(2 * _I - 1) @ np.log((1 - s) * s[::-1]) / _N,
    "ad_right": lambda s: 2 * s.sum() - (2 * _I - 1) @ np.log(s[::-1]) / _N,
}


def power_lindley(x: Floats, a: float, b: float) -> Floats:
    return (1 + b * x**a / (1 + b)) * np.exp(-b * x**a)


def _draw_power_lindley(rng: Generator, shape: tuple[int, ...], a: float, b: float) -> Floats:
    """x**a is an exponential, or the sum of two."""
    first, second = rng.standard_exponential((2, *shape))
    return ((first + second * (rng.random(shape) * (1 + b) < 1)) / b) ** (1 / a)


def _power_lindley_loglik(log_x: Floats, a: float, b: float) -> float:
    power = np.exp(a * log_x)
    return len(log_x) * np.log(a * b * b / (1 + b)) + (np.log1p(power) + (a - 1) * log_x - b * power).sum()


def exponentiated_weibull(x: Floats, k: float, a: float, s: float) -> Floats:
    return 1 - (1 - np.exp(-((x / s) ** k))) ** a


def _draw_exponentiated(rng: Generator, shape: tuple[int, ...], k: float, a: float, s: float) -> Floats:
    return s * (-np.log1p(-(rng.random(shape) ** (1 / a)))) ** (1 / k)


def _exponentiated_loglik(log_x: Floats, k: float, a: float, s: float) -> float:
    z = k * (log_x - np.log(s))
    hazard = np.exp(z)
    return len(z) * np.log(a * k) + (z - log_x - hazard + (a - 1) * np.log(-np.expm1(-hazard))).sum()


@dataclass(frozen=True)
class _NewLaw:
    """The peers start from the true values, as the tables do."""

    survival: Callable[..., Floats]
    draw: Callable[..., Floats]
    loglik: Callable[..., float]
    truth: dict[str, float]
    cost: float

    def batched(self, model: Model, rng: Generator, count: int) -> Floats:
        """mcgen's own simplified formulas and Newton steps, evaluated by NumPy on the samples that still climb."""
        size, x = len(self.truth), self.draw(rng, (_N, count), **self.truth)
        objective, columns = Objective.of(terms_of(model, Sample(x)), size)
        starts = np.log([*self.truth.values()])[:, None].repeat(count, 1)
        advance, tiles = Advance((True,) * size), [each[None] for each in columns]
        point = climb(Route(compiled=False), objective, advance, starts, *tiles, most=MOST_PASSES)
        return np.where(point.status == CONVERGED, np.exp(point.coordinates[0]), np.nan)

    def looped(self, methods: Sequence[str], rng: Generator, count: int) -> Floats:
        """The estimates from a loop of SciPy's minimiser, as `(replication, method, parameter)`."""

        def loss(logs: Floats, method: str, x: Floats, log_x: Floats) -> float:
            if method == "mle":
                return -self.loglik(log_x, *np.exp(logs))
            return _LOSSES[method](self.survival(x, *np.exp(logs)))

        start, samples = np.log([*self.truth.values()]), np.sort(self.draw(rng, (count, _N), **self.truth))
        return np.exp(
            [[optimize.minimize(loss, start, (name, x, np.log(x))).x for name in methods] for x in samples]
        )

    def registered(self) -> str:
        """Make the law known to mcgen, and write its true member as a config does."""
        name = f"bench_{self.survival.__name__}"
        distribution(name=name)(self.survival)
        return " ".join([name, *(f"{key}={value}" for key, value in self.truth.items())])

    def mle(self, _n: int) -> Case:
        """The mean of the MLE of the first parameter."""
        grid = {"distribution": self.registered(), "n": _N, "of": next(iter(self.truth))}
        table = {"kind": "estimator", "statistic": "mle", "grid": grid, "measures": ["mean"]}
        peers = {
            "batched": average(partial(self.batched, Model(family_to_fit(grid["distribution"])[0])), _N),
            "scipy": average(lambda rng, count: self.looped(["mle"], rng, count)[:, 0, 0], _N),
        }
        return Case({"table": table}, _N, self.cost, peers)

    def study(self, _n: int) -> Case:
        """The biases of the shipped study of seven estimators. Each fit serves every parameter."""
        table = document.read("examples/estimation-study").data["tables"]["errors"]
        table["grid"] |= {"distribution": self.registered(), "n": _N}

        def biases(rng: Generator, count: int, batch: int) -> Floats:
            found = in_batches(partial(self.looped, ["mle", *_LOSSES]), _N, rng, count, batch)
            return (found.mean(axis=0) - [*self.truth.values()]).T.ravel()

        return Case({"table": table}, _N, 1000, {"scipy": biases}, entries=np.s_[::2])


_TWO = _NewLaw(power_lindley, _draw_power_lindley, _power_lindley_loglik, {"a": 1.5, "b": 0.8}, 50)
_THREE = _NewLaw(
    exponentiated_weibull, _draw_exponentiated, _exponentiated_loglik, {"k": 1.5, "a": 2, "s": 1}, 200
)
CASES = {"mle_of_two": _TWO.mle, "mle_of_three": _THREE.mle, "estimation_study": _TWO.study}
