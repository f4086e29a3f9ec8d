"""The Weibull Anderson-Darling test and the log-rank test, beside batched NumPy."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from mcgen.base.arrays import Floats
from mcgen.bench.cases import Case, points, table_of_points

_SHARE = 0.2


def _weibull_z(logs: Floats, failed_mean: Floats, failures: Floats | int) -> Floats:
    """The fitted log cumulative hazards. Newton's method from moments, on the rows still moving."""
    count, n = logs.shape
    ones = np.ones(n)
    y = logs - failed_mean[:, None]
    shape = np.pi / np.sqrt(6 * (np.einsum("ij,ij->i", y, y) - (y @ ones) ** 2 / n) / failures)
    total, active, rows = np.empty(count), np.arange(count), y
    for _ in range(100):
        a = shape[active]
        power = np.exp(rows * a[:, None])
        s0 = power @ ones
        power *= rows
        mean = power @ ones / s0
        step = (1 / a - mean) / (1 / a**2 + np.einsum("ij,ij->i", power, rows) / s0 - mean**2)
        shape[active], total[active] = a + np.maximum(step, -a / 2), s0 * (1 + mean * step)
        moving = np.abs(step) > 1e-4 * a
        if not moving.any():
            break
        if not moving.all():
            active, rows = active[moving], rows[moving]
    y *= shape[:, None]
    y -= np.log(total / failures)[:, None]
    return y


def complete(rng: Generator, count: int, n: int) -> Floats:
    x = rng.standard_exponential((count, n))
    x.sort(axis=1)
    logs = np.log(x, out=x)
    minus_hazard = -np.exp(_weibull_z(logs, logs @ np.full(n, 1 / n), n))
    weights = (2 * np.arange(n) + 1) / n
    return -n - np.log(-np.expm1(minus_hazard)) @ weights - minus_hazard @ (2 - weights)


def _censored(rng: Generator, count: int, n: int, second: int = 0) -> Floats:
    """Sorted unit exponential lifetimes, with exponential censoring times.

    The last bit of a time marks a failure, and the bit before it one of the `second` units of another sample.
    """
    lives, limits = rng.standard_exponential((2, count, n + second))
    limits *= (1 - _SHARE) / _SHARE
    times = np.minimum(lives, limits)
    bits = times.view(np.int64)
    bits &= -4
    bits |= lives <= limits
    bits[:, n:] |= 2
    times.sort(axis=1)
    return times


def randomly_censored(rng: Generator, count: int, n: int) -> Floats:
    x = _censored(rng, count, n)
    failed, logs, ones = 1.0 * (x.view(np.int64) & 1), np.log(x), np.ones(n)
    failures = failed @ ones
    failures[failures < 3] = np.nan
    minus_hazard = -np.exp(_weibull_z(logs, np.einsum("ij,ij->i", logs, failed) / failures, failures))
    log_cdf = np.log(-np.expm1(minus_hazard))
    # At a failure, the Kaplan-Meier survival falls from `before` to `after`.
    later = np.arange(n - 1, -1, -1)
    before = np.ones((count, n + 1))
    np.cumprod(1 - failed / (later + 1), axis=1, out=before[:, 1:])
    before, after = before[:, :-1], before[:, 1:]
    jump, both = before - after, before + after
    steps = np.einsum("ij,ij->i", jump, both * (log_cdf - minus_hazard) - 2 * log_cdf)
    left, log_end = after[:, -1], log_cdf[:, -1] * (1 - failed[:, -1])
    return n * (steps + (1 - left) ** 2 * log_end - left**2 * minus_hazard[:, -1] - np.exp(log_end))


def logrank(rng: Generator, count: int, n: int) -> Floats:
    latest_first = _censored(rng, count, n, n).view(np.int64)[:, ::-1].astype(np.int8)
    failed, of_x = latest_first & 1, (latest_first >> 1) & 1
    share = np.cumsum(of_x, axis=1, dtype=np.int32) * (1 / np.arange(1, 2 * n + 1))
    share *= failed
    expected = share @ np.ones(2 * n)
    return ((failed & of_x).sum(axis=1) - expected) / np.sqrt(expected - np.einsum("ij,ij->i", share, share))


def _case(name: str, peer: Callable[..., Floats], cost: float, n: int, **grid: str) -> Case:
    draws = 2 * n if peer is logrank else n
    peers = {"batched": points(partial(peer, n=n), draws)}
    return Case({"table": table_of_points(name, n=n, **grid)}, draws, cost, peers)


_weibull_case, _RANDOM = partial(_case, "anderson_darling", distribution="weibull"), f"random share={_SHARE}"
CASES: dict[str, Callable[[int], Case]] = {
    "weibull_ad": partial(_weibull_case, complete, 12),
    "weibull_ad_censored": partial(_weibull_case, randomly_censored, 16, censoring=_RANDOM),
    "logrank_censored": partial(_case, "logrank", logrank, 6, censoring=_RANDOM),
}
