"""Tuned NumPy: the kernels' own algorithms and layout, with one sample per column and work done in place.

It also takes shortcuts that the kernels may not: 1 - exp(x) for expm1, products that could underflow,
and exp(-x) read off the uniform that gave x. It works in single precision wherever mcgen does.
"""

from typing import Any

import numpy as np
from numpy.random import Generator

from mcgen.base.arrays import Floats, Singles


def _single_uniforms(rng: Generator, n: int, count: int) -> Any:
    """Two from each 64 bits, which is faster than `random`."""
    words = rng.bit_generator.random_raw((n * count + 1) // 2).view(np.int32)[: n * count]
    x = words.astype(np.float32).reshape(n, count)
    np.abs(x, out=x)
    x *= 2.0**-31
    return x


def _running_sum(x: Floats) -> None:
    """Down the rows; faster than cumsum, which walks each column in turn."""
    if x.shape[1] < 200:
        np.cumsum(x, axis=0, out=x)
        return
    for i in range(1, len(x)):
        x[i] += x[i - 1]


def minus_sorted_ged(rng: Generator, count: int, n: int, shape: float, precision: type) -> Floats:
    """Order statistics without a sort, negated to save a pass."""
    weights: Floats = (1 / (np.arange(1, n + 1) * shape)).astype(precision)[:, None]
    if precision is np.float64:
        x, weights = rng.standard_exponential((n, count)), -weights
    else:
        x = _single_uniforms(rng, n, count)
        np.log(x, out=x)
    x *= weights
    _running_sum(x[::-1])
    return np.log(np.subtract(1, np.exp(x, out=x), out=x), out=x)


def dots(x: Floats, y: Floats) -> Floats:
    """The dot product of each pair of columns."""
    return np.einsum("ij,ij->j", x, y)


def t1(minus_x: Floats, means: Floats) -> Floats:
    return -(means @ minus_x) / np.sqrt(dots(minus_x, minus_x) * (means @ means))


def t2(minus_x: Floats, means: Floats) -> Floats:
    minus_x[1:] -= minus_x[0]
    return t1(minus_x[1:], means[1:] - means[0])


def t1_column(rng: Generator, count: int, shape: float, weights: dict[int, Singles]) -> Floats:
    """`(replication, n)`, from one draw. Each value is inserted into the sorted ones before it."""
    x = _single_uniforms(rng, max(weights), count)
    np.log(x, out=x)
    x *= 1 / shape
    x = np.log(np.subtract(1, np.exp(x, out=x), out=x), out=x)
    ordered, spare, squares, values = np.empty_like(x), np.empty_like(x), np.zeros_like(x[0]), []
    for last, new in enumerate(x):  # Negated, so that the order falls.
        np.maximum(ordered[:last], new, out=spare[:last])
        spare[last] = new
        np.minimum(spare[1 : last + 1], ordered[:last], out=spare[1 : last + 1])
        ordered, spare = spare, ordered
        squares += new * new
        if last + 1 in weights:
            values.append(-(weights[last + 1] @ ordered[: last + 1]) / np.sqrt(squares))
    return np.array(values).T


def hnbuet(rng: Generator, count: int, n: int) -> Floats:
    u, share = _single_uniforms(rng, n, count), np.full(n, 1 / n, np.float32)
    e = share @ u
    m = -(share @ np.log(u, out=u))
    return (m + 1) * (m * m - dots(u, u) / (2 * n) + e) - 1


def _log_product(x: Floats) -> Floats:
    return np.sum([np.log(x[start : start + 50].prod(axis=0)) for start in range(0, len(x), 50)], axis=0)


def ged_shape(x: Floats) -> Floats:
    """Halley's method from the kernel's start, with one logarithm per product of 50 terms."""
    n, count = x.shape
    ones = np.ones(n)
    x *= n / (ones @ x)
    s = -_log_product(x) / n
    log_rate = -0.5 * np.log(s * (1.3 + s * (0.37 + 0.7 / (1 + s))))
    shape, active = np.empty(count), np.arange(count)
    for _ in range(100):
        rate = np.exp(log_rate)
        minus_y = x * -rate
        w = np.exp(minus_y)
        cdf = 1 - w
        s0 = _log_product(cdf)
        w *= minus_y
        w /= cdf  # Now minus y/(exp(y) - 1).
        rest = np.add(minus_y, w, out=cdf)
        rest += 1
        s1, wy = -(ones @ w), dots(w, minus_y)
        slope = np.multiply(w, rest, out=minus_y)
        rest += w
        s2, s3 = -(ones @ slope), -dots(slope, rest) - wy
        d1 = s1 / s0
        d2 = s2 / s0 - d1 * d1
        d3 = s3 / s0 - d1 * (3 * d2 + d1 * d1)
        falling = np.abs(n * d2 + s2 + n * rate)
        step = (n * (1 - d1 - rate) - s1) / falling
        step = np.clip(step / np.maximum(1 + 0.5 * step * (n * d3 + s3 + n * rate) / falling, 0.5), -1, 1)
        shape[active] = -n / s0 * np.exp(-step * (d1 + step * d2 / 2))
        moving = np.abs(step) > 1e-3
        if not moving.any():
            break
        log_rate += step
        if moving.mean() < 0.8:
            x, log_rate, active = x.compress(moving, axis=1), log_rate[moving], active[moving]
    return shape


def weibull_fits(
    rng: Generator, shape: Floats, log_thetas: Floats, n: int, r: int, limit: float
) -> tuple[Floats, Floats]:
    """As in `batched`, but only r values are drawn, already sorted. Axis 1 of `gaps` is the sample, X or Y."""
    gaps = rng.standard_exponential((r, 2, shape.size))
    gaps *= 1 / (n - np.arange(r))[:, None, None]
    _running_sum(gaps.reshape(r, -1))
    np.log(gaps, out=gaps)
    gaps += log_thetas
    gaps /= shape
    failures, log_stop = (gaps <= np.log(limit)).sum(axis=0), np.minimum(gaps[-1], np.log(limit))
    gaps -= log_stop
    np.minimum(gaps, 0, out=gaps)
    total, gap_sum = failures.sum(axis=0), gaps.sum(axis=(0, 1))
    shape, log_thetas, active = shape.copy(), log_thetas.copy(), np.arange(shape.size)
    for _ in range(100):
        a, d = shape[active], failures[:, active]
        term = gaps * a
        s0 = np.exp(term, out=term).sum(axis=0) + (n - r)
        term *= gaps
        mean = term.sum(axis=0) / s0
        term *= gaps
        variance = term.sum(axis=0) / s0 - mean**2
        skew = np.einsum("ijk,ijk->jk", term, gaps) / s0 - mean * (3 * variance + mean**2)
        information = total[active] / a**2 + (d * variance).sum(axis=0)
        step = (total[active] / a + gap_sum[active] - (d * mean).sum(axis=0)) / information
        step /= np.maximum(
            1 - 0.5 * step * (2 * total[active] / a**3 - (d * skew).sum(axis=0)) / information, 0.5
        )
        shape[active] = np.maximum(a + step, a / 4)
        log_thetas[:, active] = shape[active] * log_stop[:, active] + np.log(s0 / d) + step * mean
        moving = np.abs(step) > 1e-4 * a
        if not moving.any():
            break
        if moving.mean() < 0.8:
            gaps, active = gaps.compress(moving, axis=2), active[moving]
    return shape, log_thetas
