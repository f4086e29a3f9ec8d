"""The power study of exponentiality, and a peer that gives all its tests the same samples, as mcgen does."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from mcgen.arrays import Floats
from mcgen.bench.cases import Case
from mcgen.config import document

Sampler = Callable[[Generator, tuple[int, int]], Floats]


def _of_hazard(quantile: Callable[[Floats, float], Floats], shape: float) -> Sampler:
    return lambda rng, size: quantile(rng.standard_exponential(size), shape)


def _gamma(shape: float) -> Sampler:
    return lambda rng, size: rng.standard_gamma(shape, size)


def _lognormal(sigma: float) -> Sampler:
    return lambda rng, size: np.exp(sigma * rng.standard_normal(size))


# In the order of the shipped config.
_ALTERNATIVES: list[Sampler] = [
    Generator.standard_exponential,
    *(_of_hazard(lambda h, k: h ** (1 / k), k) for k in (0.8, 1.4)),
    *map(_gamma, (0.4, 2)),
    *map(_lognormal, (0.8, 1.5)),
    lambda rng, size: np.abs(rng.standard_normal(size)),
    Generator.random,
    *(_of_hazard(lambda h, k: np.log1p(h / 2) ** (1 / k), k) for k in (0.5, 1, 1.5)),
    *(_of_hazard(lambda h, k: 2 * h / (1 + np.sqrt(1 + 2 * k * h)), k) for k in (2, 4)),
    *(_of_hazard(lambda h, k: np.log1p(k * h), k) for k in (0.5, 1.5)),
    *(_of_hazard(lambda h, k: np.expm1(h ** (1 / (k + 1))), k) for k in (1, 1.5)),
]
_UPPER_ONLY = np.isin(np.arange(23), [0, 1, 2, 3, 4, 13, 14, 15])


def _over_pairs(y: Floats) -> list[Floats]:
    """Baringhaus-Henze, Hollander-Proschan and Deshpande. `y` has a column for each sample."""
    n, count = y.shape
    laplace, triples, ratios = np.zeros(count), np.zeros(count), np.zeros(count)
    for j in range(n):
        total, product = y[: j + 1] + y[j], y[: j + 1] * y[j]
        r = 1 / (total + 1)
        terms = r * (1 - total + product + r * (2 * product * (1 + r) - total))
        laplace += 2 * terms.sum(axis=0) - terms[-1]
        triples += (y[j + 1 :, None] > total[:j]).reshape(-1, count).sum(axis=0, dtype=np.int32)
        ratios += j + (y[j] > 0.44 * y[j + 1 :]).sum(axis=0, dtype=np.int32)
    return [laplace / n, triples, ratios]


def _statistics(x: Floats) -> Floats:
    """All 23 from their shared parts, each up to a rising linear function that depends on n alone."""
    x.sort(axis=1)
    n, y = x.shape[1], np.ascontiguousarray(x.T)
    y /= y.mean(axis=0)
    i = np.arange(1.0, n + 1)
    survival, logs, squares = np.exp(-y), np.log(y), np.einsum("ij,ij->j", y, y)
    gaps = (1 - (i - 0.5) / n)[:, None] - survival
    above, below, cramer = -gaps.min(axis=0), gaps.max(axis=0), np.einsum("ij,ij->j", gaps, gaps)
    spacings = np.diff(y, axis=0, prepend=0) * i[::-1, None]
    ranks, q = np.arange(n), 1 - i / (n + 1)
    spans = y[np.minimum(ranks + 3, n - 1)] - y[np.maximum(ranks - 3, 0)]
    least = np.cumsum(y, axis=0) + (n - i)[:, None] * y
    laplace, triples, ratios = _over_pairs(y)
    return np.array(
        [
            np.maximum(above, below),
            above + below,
            cramer,
            cramer - n * gaps.mean(axis=0) ** 2,
            (2 * i[::-1] - 1) @ y - (2 * i - 1) @ np.log(1 - survival + 1e-300),
            i @ y,
            np.einsum("ij,ij->j", 1 - y, logs),
            survival.sum(axis=0),
            logs.sum(axis=0),
            squares,
            (1 - y[0]) ** 2 / (squares - n),
            np.cumsum(1 / i[::-1]) @ y,
            spacings[: n // 2].sum(axis=0),
            -np.log(spans).sum(axis=0),
            laplace,
            (10 * i - 6 * n - 5) @ survival - 4 * np.einsum("ij,ij->j", survival, least),
            (n - i) @ spacings,
            triples,
            (4 * i**3 / 3 - 4 * n * i**2 + 3 * n**2 * i - i**2 / 2 + i / 6) @ y,
            ((n + 1) ** 2 * i - 3 * (n + 1) * i**2 + 2 * i**3) @ spacings,
            (2 * i**3 - 3 * i**2 + i * (1 - 3 * n - 3 * n**2)) @ spacings,
            ratios,
            q * (1 - np.log(q)) @ y,
        ]
    )


def _powers(n: int, rng: Generator, count: int, batch: int) -> Floats:
    def simulated(sampler: Sampler) -> Floats:
        size = max(1, batch // n)
        return np.hstack(
            [_statistics(sampler(rng, (min(size, count - done), n))) for done in range(0, count, size)]
        )

    low, high, upper = np.quantile(simulated(Generator.standard_exponential), [0.025, 0.975, 0.95], axis=1)
    low, high = np.where(_UPPER_ONLY, -np.inf, low)[:, None], np.where(_UPPER_ONLY, upper, high)[:, None]
    return np.transpose(
        [((each < low) | (each > high)).mean(axis=1) for each in map(simulated, _ALTERNATIVES)]
    ).ravel()


def _study(n: int) -> Case:
    table = document.read("examples/exponentiality-power").data["tables"]["power"] | {"grid": {"n": n}}
    return Case({"table": table}, (1 + len(_ALTERNATIVES)) * n, 40, {"batched": partial(_powers, n)})


CASES: dict[str, Callable[[int], Case]] = {"exponentiality_study": _study}
