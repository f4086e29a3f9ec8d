"""Plain numba loops: one replication at a time, with scalar log and exp."""

import math

import numpy as np
from numba import njit
from numpy.random import Generator

from mcgen.base.arrays import Floats


@njit(error_model="numpy")
def linear(rng: Generator, count: int, shape: float, first: Floats, second: Floats, kind: int) -> Floats:
    """`kind` 1 and 2 are t1 and t2, with unit weights `first`; 3 is the ratio of two weighted sums."""
    out, x = np.empty(count), np.empty(first.size)
    for replication in range(count):
        log_cdf = 0.0
        for i in range(x.size - 1, -1, -1):
            log_cdf -= rng.standard_exponential() / (i + 1)
            x[i] = -math.log1p(-math.exp(log_cdf / shape))
        origin = x[0] if kind == 2 else 0.0
        above = below = 0.0
        for i in range(x.size):
            above += (x[i] - origin) * first[i]
            below += x[i] * second[i] if kind == 3 else (x[i] - origin) ** 2
        out[replication] = above / (below if kind == 3 else math.sqrt(below))
    return out


@njit(error_model="numpy")
def hnbuet(rng: Generator, count: int, n: int) -> Floats:
    out = np.empty(count)
    for replication in range(count):
        total = rest = 0.0
        for _ in range(n):
            x = rng.standard_exponential()
            total += x
            rest += math.exp(-x) - x * x / 2
        out[replication] = (total / n + 1) * ((total / n) ** 2 + rest / n) - 1
    return out


@njit(error_model="numpy")
def ged_shape(rng: Generator, count: int, n: int) -> Floats:
    out = np.empty(count)
    for replication in range(count):
        x = rng.standard_exponential(n)
        x /= x.mean()
        rate = 1 / x.std()
        for _ in range(100):
            s0 = s1 = s2 = 0.0
            for value in x:
                y = rate * value
                cdf = -math.expm1(-y)
                w = y / cdf - y
                s0, s1, s2 = s0 + math.log(cdf), s1 + w, s2 + w * (1 - y - w)
            step = (n - n * s1 / s0 - s1 - n * rate) / abs(n * (s2 / s0 - (s1 / s0) ** 2) + s2 + n * rate)
            rate *= math.exp(min(max(step, -1.0), 1.0))
            if not abs(step) > 1e-6:
                break
        out[replication] = -n / (s0 + s1 * step)
    return out
