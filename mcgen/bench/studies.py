"""The power study of exponentiality. Its peers give all the tests the same sorted samples, as mcgen does.

The batched peer computes each test by itself. The tuned one also shares their logarithms, exponentials and spacings.
"""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from mcgen.base.arrays import Floats
from mcgen.bench.cases import Case, in_batches
from mcgen.bench.tuned import dots
from mcgen.tables.config import document

Sampler = Callable[[Generator, tuple[int, int]], Floats]


def _of_hazard(quantile: Callable[[Floats, float], Floats], shape: float) -> Sampler:
    return lambda rng, size: quantile(rng.standard_exponential(size), shape)


# In the order of the shipped config.
_ALTERNATIVES: list[Sampler] = [
    Generator.standard_exponential,
    *(_of_hazard(lambda h, k: h ** (1 / k), k) for k in (0.8, 1.4)),
    lambda rng, size: rng.standard_gamma(0.4, size),
    lambda rng, size: rng.standard_gamma(2, size),
    lambda rng, size: np.exp(0.8 * rng.standard_normal(size)),
    lambda rng, size: np.exp(1.5 * rng.standard_normal(size)),
    lambda rng, size: np.abs(rng.standard_normal(size)),
    Generator.random,
    *(_of_hazard(lambda h, k: np.log1p(h / 2) ** (1 / k), k) for k in (0.5, 1, 1.5)),
    *(_of_hazard(lambda h, k: 2 * h / (1 + np.sqrt(1 + 2 * k * h)), k) for k in (2, 4)),
    *(_of_hazard(lambda h, k: np.log1p(k * h), k) for k in (0.5, 1.5)),
    *(_of_hazard(lambda h, k: np.expm1(h ** (1 / (k + 1))), k) for k in (1, 1.5)),
]
_UPPER_ONLY = np.isin(np.arange(23), [0, 1, 2, 3, 4, 13, 14, 15])


class _Parts:
    """What the tests derive from sorted samples, which are the columns of `x`."""

    def __init__(self, x: Floats) -> None:
        self.x, self.n, self.i = x, len(x), np.arange(1.0, len(x) + 1)

    @cached_property
    def mean(self) -> Floats:
        return np.full(self.n, 1 / self.n) @ self.x

    @cached_property
    def y(self) -> Floats:
        return self.x * (1 / self.mean)

    @cached_property
    def logs(self) -> Floats:
        return np.log(self.y)

    @cached_property
    def survival(self) -> Floats:
        return np.exp(-self.y)

    @cached_property
    def gaps(self) -> Floats:
        return (1 - (self.i - 0.5) / self.n)[:, None] - self.survival

    def weighted(self, weights: Floats) -> Floats:
        return weights @ self.x / self.mean

    def of_spacings(self, weights: Floats) -> Floats:
        """A weighted sum of the normalised spacings, by parts."""
        return self.weighted(-np.diff(weights * self.i[::-1], append=0))


def _baringhaus_henze(y: Floats) -> Floats:
    """Row by row, over half the pairs, which is faster than a cube of values."""
    total = np.zeros(y.shape[1])
    for j in range(len(y)):
        r = 1 / (y[: j + 1] + (y[j] + 1))
        q = r * (1 + r)
        terms = q + y[: j + 1] * y[j] * r * (1 + 2 * q)
        total += 2 * terms.sum(axis=0) - terms[-1]
    return total


def _mean_residual_life(p: _Parts) -> Floats:
    least = np.cumsum(p.y, axis=0) + (p.n - p.i)[:, None] * p.y
    return (10 * p.i - 6 * p.n - 5) @ p.survival - 4 * dots(p.survival, least)


def _entropy(y: Floats) -> Floats:
    ranks = np.arange(len(y))
    return -np.log(y[np.minimum(ranks + 3, len(y) - 1)] - y[np.maximum(ranks - 3, 0)]).sum(axis=0)


def _count(x: Floats, holds: Callable[[int], NDArray[np.bool_]]) -> Floats:
    """For each sample, how many of the comparisons of all its rows hold."""
    return np.sum([holds(j).reshape(-1, x.shape[1]).sum(axis=0, dtype=np.int32) for j in range(len(x))], 0)


# In the order of the shipped config, each up to a rising function that depends on n alone.
_TESTS: list[Callable[[_Parts], Floats]] = [
    lambda p: np.abs(p.gaps).max(axis=0),
    lambda p: np.ptp(p.gaps, axis=0),
    lambda p: dots(p.gaps, p.gaps),
    lambda p: dots(p.gaps, p.gaps) - p.gaps.sum(axis=0) ** 2 / p.n,
    lambda p: p.weighted(2 * p.i[::-1] - 1) - (2 * p.i - 1) @ np.log(1 - p.survival + 1e-300),
    lambda p: p.weighted(p.i),
    lambda p: dots(1 - p.y, p.logs),
    lambda p: p.survival.sum(axis=0),
    lambda p: p.logs.sum(axis=0),
    lambda p: dots(p.x, p.x) / p.mean**2,
    lambda p: (p.mean - p.x[0]) ** 2 / (dots(p.x, p.x) - p.n * p.mean**2),
    lambda p: p.weighted(np.cumsum(1 / p.i[::-1])),
    lambda p: p.of_spacings(np.where(p.i <= p.n // 2, 1.0, 0.0)),
    lambda p: _entropy(p.y),
    lambda p: _baringhaus_henze(p.y),
    _mean_residual_life,
    lambda p: p.of_spacings(p.n - p.i),
    lambda p: _count(p.x, lambda j: p.x[j + 1 :, None] > p.x[:j] + p.x[j]),
    lambda p: p.weighted(4 * p.i**3 / 3 - (4 * p.n + 0.5) * p.i**2 + (3 * p.n**2 + 1 / 6) * p.i),
    lambda p: p.of_spacings((p.n + 1) ** 2 * p.i - 3 * (p.n + 1) * p.i**2 + 2 * p.i**3),
    lambda p: p.of_spacings(2 * p.i**3 - 3 * p.i**2 + p.i * (1 - 3 * p.n - 3 * p.n**2)),
    lambda p: _count(p.x, lambda j: p.x[j] > 0.44 * p.x[j + 1 :]),
    lambda p: p.weighted(p.i[::-1] * (1 - np.log(p.i[::-1] / (p.n + 1)))),
]


def _powers(sharing: bool, n: int, rng: Generator, count: int, batch: int) -> Floats:
    def statistics(sampler: Sampler, rng: Generator, count: int) -> Floats:
        parts = _Parts(np.sort(sampler(rng, (count, n))).T.copy())
        return np.transpose([test(parts if sharing else _Parts(parts.x)) for test in _TESTS])

    def simulated(sampler: Sampler) -> Floats:
        return in_batches(partial(statistics, sampler), n, rng, count, batch)

    low, high, upper = np.quantile(simulated(Generator.standard_exponential), [0.025, 0.975, 0.95], axis=0)
    low, high = np.where(_UPPER_ONLY, -np.inf, low), np.where(_UPPER_ONLY, upper, high)
    powers = [((each < low) | (each > high)).mean(axis=0) for each in map(simulated, _ALTERNATIVES)]
    return np.transpose(powers).ravel()


def _study(n: int) -> Case:
    table = document.read("examples/exponentiality-power").data["tables"]["power"] | {"grid": {"n": n}}
    peers = {"batched": partial(_powers, False, n), "tuned": partial(_powers, True, n)}
    return Case({"table": table}, (1 + len(_ALTERNATIVES)) * n, 40, peers, fewest=2000)


CASES = {"exponentiality_study": _study}
