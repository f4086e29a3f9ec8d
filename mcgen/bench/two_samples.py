"""The log-rank test of two randomly censored samples, beside batched NumPy."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from mcgen.base.arrays import Floats
from mcgen.bench.cases import Case, _points, _table

_SHARE = 0.2


def logrank(rng: Generator, count: int, n: int) -> Floats:
    """Unit exponential lifetimes, with exponential censoring times. The flags are sorted in their time's last bits."""
    lives, limits = rng.standard_exponential((2, count, 2 * n))
    limits *= (1 - _SHARE) / _SHARE
    times = np.minimum(lives, limits)
    bits = times.view(np.int64)
    bits &= -4
    bits |= lives <= limits
    bits[:, :n] |= 2
    times.sort(axis=1)
    latest_first = bits[:, ::-1].astype(np.int8)
    failed, of_x = latest_first & 1, (latest_first >> 1) & 1
    share = np.cumsum(of_x, axis=1, dtype=np.int32) * (1 / np.arange(1, 2 * n + 1))
    share *= failed
    expected = share @ np.ones(2 * n)
    return ((failed & of_x).sum(axis=1) - expected) / np.sqrt(expected - np.einsum("ij,ij->i", share, share))


def _logrank_case(n: int) -> Case:
    table = _table("logrank", n=n, censoring=f"random share={_SHARE}")
    return Case({"table": table}, 2 * n, 6, {"batched": _points(partial(logrank, n=n), 2 * n)})


CASES: dict[str, Callable[[int], Case]] = {"logrank_censored": _logrank_case}
