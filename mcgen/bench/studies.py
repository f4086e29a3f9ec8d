"""The power study of exponentiality. Its peers give all the tests the same sorted samples, as mcgen does.

The batched peer has a function for each test. The tuned one also shares their logarithms, exponentials and spacings.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from mcgen.base.arrays import Floats
from mcgen.bench.cases import Case
from mcgen.tables.config import document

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


def _scaled(x: Floats) -> Floats:
    return x / x.mean(axis=1, keepdims=True)


def _spacings(x: Floats, i: Floats) -> Floats:
    return np.diff(x, prepend=0) * i[::-1]


def _gaps(x: Floats, i: Floats) -> Floats:
    return -np.expm1(-_scaled(x)) - (i - 0.5) / i.size


def _anderson_darling(x: Floats, i: Floats) -> Floats:
    y = _scaled(x)
    return (y[:, ::-1] - np.log(-np.expm1(-y))) @ (2 * i - 1)


def _cox_oakes(x: Floats, _i: Floats) -> Floats:
    y = _scaled(x)
    return ((1 - y) * np.log(y)).sum(axis=1)


def _entropy(x: Floats, i: Floats) -> Floats:
    y, ranks = _scaled(x), np.arange(i.size)
    return -np.log(y[:, np.minimum(ranks + 3, i.size - 1)] - y[:, np.maximum(ranks - 3, 0)]).sum(axis=1)


def _baringhaus_henze(x: Floats, i: Floats) -> Floats:
    """Row by row, over half the pairs, which is faster than a cube of values."""
    y, total = _scaled(x).T.copy(), np.zeros(len(x))
    for j in range(i.size):
        r = 1 / (y[: j + 1] + (y[j] + 1))
        q = r * (1 + r)
        terms = q + y[: j + 1] * y[j] * r * (1 + 2 * q)
        total += 2 * terms.sum(axis=0) - terms[-1]
    return total


def _mean_residual_life(x: Floats, i: Floats) -> Floats:
    y, n = _scaled(x), i.size
    return (np.exp(-y) * (10 * i - 6 * n - 5 - 4 * (np.cumsum(y, axis=1) + (n - i) * y))).sum(axis=1)


def _hollander_proschan(x: Floats, i: Floats) -> Floats:
    t = x.T.copy()
    return sum(
        (t[j + 1 :, None] > t[:j] + t[j]).reshape(-1, len(x)).sum(axis=0, dtype=np.int32)
        for j in range(i.size)
    ) + np.zeros(len(x))


def _deshpande(x: Floats, i: Floats) -> Floats:
    t = x.T.copy()
    return sum((t[j] > 0.44 * t[j + 1 :]).sum(axis=0, dtype=np.int32) for j in range(i.size)) + np.zeros(
        len(x)
    )


def _weights(i: Floats) -> dict[str, Floats]:
    n, q = i.size, 1 - i / (i.size + 1)
    return {
        "jackson": np.cumsum(1 / i[::-1]),
        "dmrl": 4 * i**3 / 3 - 4 * n * i**2 + 3 * n**2 * i - i**2 / 2 + i / 6,
        "ifr": (n + 1) ** 2 * i - 3 * (n + 1) * i**2 + 2 * i**3,
        "ifra": 2 * i**3 - 3 * i**2 + i * (1 - 3 * n - 3 * n**2),
        "kochar": q * (1 - np.log(q)),
    }


def _batched(x: Floats) -> Floats:
    n = x.shape[1]
    i = np.arange(1.0, n + 1)
    weights = _weights(i)
    return np.array(
        [
            np.abs(_gaps(x, i)).max(axis=1),
            np.ptp(_gaps(x, i), axis=1),
            (_gaps(x, i) ** 2).sum(axis=1),
            _gaps(x, i).var(axis=1),
            _anderson_darling(x, i),
            x @ i / x.sum(axis=1),
            _cox_oakes(x, i),
            np.exp(-_scaled(x)).sum(axis=1),
            np.log(_scaled(x)).sum(axis=1),
            (x * x).sum(axis=1) / x.sum(axis=1) ** 2,
            (x.mean(axis=1) - x[:, 0]) ** 2 / x.var(axis=1),
            x @ weights["jackson"] / x.sum(axis=1),
            _spacings(x, i)[:, : n // 2].sum(axis=1) / x.sum(axis=1),
            _entropy(x, i),
            _baringhaus_henze(x, i),
            _mean_residual_life(x, i),
            _spacings(x, i) @ (n - i) / x.sum(axis=1),
            _hollander_proschan(x, i),
            x @ weights["dmrl"] / x.sum(axis=1),
            _spacings(x, i) @ weights["ifr"] / x.sum(axis=1),
            _spacings(x, i) @ weights["ifra"] / x.sum(axis=1),
            _deshpande(x, i),
            x @ weights["kochar"] / x.sum(axis=1),
        ]
    )


def _tuned(x: Floats) -> Floats:
    """All 23 from their shared parts, each up to a rising function that depends on n alone."""
    n, y = x.shape[1], np.ascontiguousarray(x.T)
    y /= y.mean(axis=0)
    i = np.arange(1.0, n + 1)
    survival, logs, squares = np.exp(-y), np.log(y), np.einsum("ij,ij->j", y, y)
    gaps = (1 - (i - 0.5) / n)[:, None] - survival
    above, below, cramer = -gaps.min(axis=0), gaps.max(axis=0), np.einsum("ij,ij->j", gaps, gaps)
    spacings = np.diff(y, axis=0, prepend=0) * i[::-1, None]
    ranks, weights = np.arange(n), _weights(i)
    spans = y[np.minimum(ranks + 3, n - 1)] - y[np.maximum(ranks - 3, 0)]
    least = np.cumsum(y, axis=0) + (n - i)[:, None] * y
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
            weights["jackson"] @ y,
            spacings[: n // 2].sum(axis=0),
            -np.log(spans).sum(axis=0),
            _baringhaus_henze(x, i),
            (10 * i - 6 * n - 5) @ survival - 4 * np.einsum("ij,ij->j", survival, least),
            (n - i) @ spacings,
            _hollander_proschan(x, i),
            weights["dmrl"] @ y,
            weights["ifr"] @ spacings,
            weights["ifra"] @ spacings,
            _deshpande(x, i),
            weights["kochar"] @ y,
        ]
    )


def _powers(statistics: Callable[[Floats], Floats], n: int, rng: Generator, count: int, batch: int) -> Floats:
    def simulated(sampler: Sampler) -> Floats:
        size = max(1, batch // n)
        return np.hstack(
            [
                statistics(np.sort(sampler(rng, (min(size, count - done), n))))
                for done in range(0, count, size)
            ]
        )

    low, high, upper = np.quantile(simulated(Generator.standard_exponential), [0.025, 0.975, 0.95], axis=1)
    low, high = np.where(_UPPER_ONLY, -np.inf, low)[:, None], np.where(_UPPER_ONLY, upper, high)[:, None]
    return np.transpose(
        [((each < low) | (each > high)).mean(axis=1) for each in map(simulated, _ALTERNATIVES)]
    ).ravel()


def _study(n: int) -> Case:
    table = document.read("examples/exponentiality-power").data["tables"]["power"] | {"grid": {"n": n}}
    return Case(
        {"table": table},
        (1 + len(_ALTERNATIVES)) * n,
        40,
        {"batched": partial(_powers, _batched, n), "tuned": partial(_powers, _tuned, n)},
        fewest=2000,
    )


CASES: dict[str, Callable[[int], Case]] = {"exponentiality_study": _study}
