"""Statistics written as a user would write them, each beside a careful batched NumPy version.

The peers work in place, and use matrix products for their sums.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.bench.cases import Case, OfRows, beside_scipy, points, standard, table_of_points
from mcgen.plugins.decorators import statistic


def greenwood(x: Floats) -> float:
    return (x * x).sum() / x.sum() ** 2


def cox_oakes(x: Floats) -> float:
    y = x / x.mean()
    return len(x) + ((1 - y) * np.log(y)).sum()


def epps_pulley(x: Floats) -> float:
    return np.sqrt(48 * len(x)) * (np.exp(-x / x.mean()).mean() - 0.5)


def atkinson(x: Floats, p: float = 0.3) -> float:
    return np.mean(x**p) ** (1 / p) / x.mean()


def squared_spacings(x: Floats) -> float:
    d = np.arange(len(x), 0, -1) * np.diff(x, prepend=0)
    return np.sum(d**2) / d.sum() ** 2


def kolmogorov(x: Floats) -> float:
    n = len(x)
    u, i = 1 - np.exp(-x / x.mean()), np.arange(1, n + 1)
    return np.maximum(i / n - u, u - (i - 1) / n).max()


def laplace(x: Floats, a: float = 1.0) -> float:
    y = x / x.mean()
    return (1 / (y[:, None] + y + a)).mean()


def _sums(x: Floats) -> Floats:
    return x @ np.ones(x.shape[1])


def _over_mean(x: Floats, sign: float = 1.0) -> Floats:
    x *= (sign * x.shape[1] / _sums(x))[:, None]
    return x


def _cox_oakes(x: Floats) -> Floats:
    logs = np.log(_over_mean(x))
    return x.shape[1] + _sums(logs) - np.einsum("ij,ij->i", x, logs)


def _epps_pulley(x: Floats) -> Floats:
    n = x.shape[1]
    return np.sqrt(48 * n) * (_sums(np.exp(_over_mean(x, -1), out=x)) / n - 0.5)


def _atkinson(x: Floats) -> Floats:
    n = x.shape[1]
    mean = _sums(x) / n
    return (_sums(np.power(x, 0.3, out=x)) / n) ** (1 / 0.3) / mean


def _squared_spacings(x: Floats) -> Floats:
    gaps = np.diff(x, prepend=0)
    gaps *= gaps
    return gaps @ np.arange(x.shape[1], 0.0, -1) ** 2 / _sums(x) ** 2


def _kolmogorov(x: Floats) -> Floats:
    n = x.shape[1]
    np.exp(_over_mean(x, -1), out=x)
    x -= 1 - (np.arange(n) + 0.5) / n
    return np.abs(x, out=x).max(axis=1) + 0.5 / n


def _laplace(x: Floats) -> Floats:
    y = _over_mean(x) + 0.5
    pairs = (y[:, :, None] + y[:, None, :]).reshape(len(y), -1)
    return _sums(np.reciprocal(pairs, out=pairs)) / pairs.shape[1]


def _table(function: Callable[..., float], n: int, ordered: bool = False) -> dict[str, Any]:
    name = f"bench_{function.__name__}"
    statistic(null="exponential", tail="upper", name=name, sorted=ordered)(function)
    return table_of_points(name, n=n)


def _greenwood(n: int) -> Case:
    draw = standard("exponential", n)
    return beside_scipy(_table(greenwood, n), 6, draw, lambda x: (x * x).sum(axis=1) / x.sum(axis=1) ** 2)


def _case(function: Callable[..., float], of_rows: OfRows, n: int, ordered: bool = False) -> Case:
    draw, terms = standard("exponential", n, ordered), n if function is laplace else 1
    peer = points(lambda rng, count: of_rows(draw(rng, count)), n * terms)
    return Case({"table": _table(function, n, ordered)}, n, 4 + 0.3 * terms, {"batched": peer})


CASES: dict[str, Callable[[int], Case]] = {
    "greenwood": _greenwood,
    "user_log": partial(_case, cox_oakes, _cox_oakes),
    "user_exp": partial(_case, epps_pulley, _epps_pulley),
    "user_power": partial(_case, atkinson, _atkinson),
    "user_spacings": partial(_case, squared_spacings, _squared_spacings, ordered=True),
    "user_maximum": partial(_case, kolmogorov, _kolmogorov, ordered=True),
    "user_pairs": partial(_case, laplace, _laplace),
}
