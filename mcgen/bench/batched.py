"""Batched NumPy, as a careful user writes it: cache-sized batches of rows; draw, transform and sort.

A statistic takes one sample per row, so it also serves SciPy's `monte_carlo_test`.
"""

import numpy as np
from numpy.random import Generator
from scipy import special

from mcgen.base.arrays import Floats


def ged(rng: Generator, count: int, n: int, shape: float | Floats) -> Floats:
    return -np.log1p(-(rng.random((count, n)) ** (1 / shape)))


def sorted_ged(rng: Generator, count: int, n: int, shape: float) -> Floats:
    x = ged(rng, count, n, shape)
    x.sort(axis=1)
    return x


def _squares(x: Floats) -> Floats:
    return np.einsum("ij,ij->i", x, x)


def t1(x: Floats, means: Floats) -> Floats:
    return x @ means / np.sqrt(_squares(x) * (means @ means))


def t2(x: Floats, means: Floats) -> Floats:
    return t1(x - x[:, :1], means - means[0])


def hnbuet(x: Floats) -> Floats:
    n = x.shape[1]
    share = np.full(n, 1 / n)  # A matrix product sums short rows faster than mean() does.
    m = x @ share
    return (m + 1) * (m * m - _squares(x) / (2 * n) + np.exp(-x) @ share) - 1


def ged_mle(x: Floats) -> tuple[Floats, Floats]:
    """Shapes and rates, by Newton's method in log(rate), on the rows that have not converged yet."""
    count, n = x.shape
    ones = np.ones(n)
    mean = x @ ones / n
    x = x / mean[:, None]
    log_rate = -0.5 * np.log(_squares(x) / n - 1)
    shape, active = np.empty(count), np.arange(count)
    for _ in range(100):
        rate = np.exp(log_rate[active])
        y = x[active] * rate[:, None]
        cdf = -np.expm1(-y)
        w = y / cdf - y
        s0, s1, s2 = np.log(cdf) @ ones, w @ ones, (w * (1 - y - w)) @ ones
        score = n - n * s1 / s0 - s1 - n * rate
        step = np.clip(score / np.abs(n * (s2 / s0 - (s1 / s0) ** 2) + s2 + n * rate), -1, 1)
        log_rate[active] += step
        shape[active] = -n / (s0 + s1 * step)
        active = active[np.abs(step) > 1e-6]
        if not active.size:
            break
    return shape, np.exp(log_rate) / mean


def nested_rate_test(
    rng: Generator, count: int, n: int, shape: float, scale: float, resamples: int
) -> Floats:
    """Whether the two-sided 5% bootstrap test of rate 1 rejects."""
    x = ged(rng, count, n, shape) * scale
    observed, null_shapes = ged_mle(x)[1], -n / np.log(-np.expm1(-x)).sum(axis=1)
    below = np.array(
        [
            np.count_nonzero(ged_mle(ged(rng, resamples, n, a))[1] <= rate)
            for rate, a in zip(observed, null_shapes, strict=True)
        ]
    )
    return ((np.minimum(below, resamples - below) + 1) / (resamples + 1) <= 0.025).astype(float)


def _hybrid(
    rng: Generator, shape: Floats, theta: Floats, n: int, r: int, limit: float
) -> tuple[Floats, Floats, Floats]:
    """Log times, with survivors at the end of the test; the number of failures; and their sum of logs."""
    e = rng.standard_exponential((shape.size, n))
    e.sort(axis=1)
    logs = np.log(e[:, :r] * theta[:, None]) / shape[:, None]
    failed = logs <= np.log(limit)
    return np.minimum(logs, np.log(limit)), failed.sum(axis=1), np.einsum("ij,ij->i", logs, failed)


def weibull_fits(
    rng: Generator, shape: Floats, log_thetas: Floats, n: int, r: int, limit: float
) -> tuple[Floats, Floats]:
    """Draw a pair of hybrid-censored samples for each shape, and fit that shape and both log(theta)."""
    thetas = np.exp(log_thetas)
    samples = [_hybrid(rng, shape, theta, n, r, limit) for theta in thetas]
    weights = np.append(np.ones(r - 1), n - r + 1)
    failures, log_sum = samples[0][1] + samples[1][1], samples[0][2] + samples[1][2]
    shape, active = shape.copy(), np.arange(shape.size)
    for _ in range(100):
        a = shape[active]
        score, information = failures[active] / a + log_sum[active], failures[active] / a**2
        for side, (all_logs, counts, _) in enumerate(samples):
            logs, d = all_logs[active], counts[active]
            power = np.exp(logs * a[:, None])
            tilted = power * logs
            s0 = power @ weights
            mean = tilted @ weights / s0
            score -= d * mean
            information += d * ((tilted * logs) @ weights / s0 - mean**2)
            thetas[side, active] = s0 / d
        step = np.maximum(score / information, -a / 2)
        shape[active] += step
        active = active[np.abs(step) > 1e-6 * a]
        if not active.size:
            break
    return shape, np.log(thetas)


def _centred(x: Floats) -> Floats:
    return x - (x @ np.full(x.shape[1], 1 / x.shape[1]))[:, None]


def ppcc(x: Floats, scores: Floats) -> Floats:
    return t1(_centred(x), scores - scores.mean())


def _normal_cdf(x: Floats) -> Floats:
    x = _centred(x)
    return special.ndtr(x / np.sqrt(_squares(x) / (x.shape[1] - 1))[:, None])


def lilliefors(x: Floats) -> Floats:
    n = x.shape[1]
    return np.abs(_normal_cdf(x) - (np.arange(n) + 0.5) / n).max(axis=1) + 0.5 / n


def anderson_darling(x: Floats) -> Floats:
    n, z = x.shape[1], _normal_cdf(x)
    return -n - np.log(z * (1 - z[:, ::-1])) @ (2 * np.arange(n) + 1) / n


def gini(x: Floats) -> Floats:
    n = x.shape[1]
    return x @ (2.0 * np.arange(n) + 1 - n) / ((n - 1) * (x @ np.ones(n)))
