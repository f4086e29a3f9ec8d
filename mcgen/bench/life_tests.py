"""The Weibull Anderson-Darling test, complete and randomly censored, beside batched NumPy."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from mcgen.base.arrays import Floats
from mcgen.bench.cases import Case, _points, _table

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


def randomly_censored(rng: Generator, count: int, n: int) -> Floats:
    """Unit exponential lifetimes, with exponential censoring times. A flag is sorted in its time's last bit."""
    lives, limits = rng.standard_exponential((2, count, n))
    limits *= (1 - _SHARE) / _SHARE
    x = np.minimum(lives, limits)
    bits = x.view(np.int64)
    bits |= 1
    bits -= lives <= limits
    x.sort(axis=1)
    failed, logs, ones = 1.0 - (bits & 1), np.log(x), np.ones(n)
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


def _weibull_case(peer: Callable[..., Floats], cost: float, n: int, **scheme: str) -> Case:
    table = _table("anderson_darling", n=n, distribution="weibull", **scheme)
    return Case({"table": table}, n, cost, {"batched": _points(partial(peer, n=n), n)})


CASES: dict[str, Callable[[int], Case]] = {
    "weibull_ad": partial(_weibull_case, complete, 12),
    "weibull_ad_censored": partial(_weibull_case, randomly_censored, 16, censoring=f"random share={_SHARE}"),
}
