"""The size and the power, at 5%, of `anderson_darling` and `martingale` as tests of a Weibull.

NumPy runs the life tests, and `apply_test` tests each sample. Prints the table of docs/accuracy.md.
"""

import itertools
import os
import tempfile
import warnings
from typing import Any

import numpy as np
from scipy import optimize, stats

import mcgen

TESTS, RESAMPLES = ["anderson_darling", "martingale"], 39
# The null, and the two alternatives, each with its number of samples.
LAWS = [
    (stats.weibull_min(1.5), 4000),
    (stats.lognorm(0.9), 1000),
    (stats.gompertz(0.3), 1000),
]
# Censoring times, up to their scale. "tied" has three batches that entered at different times.
TIMES = {
    "exponential": stats.expon(),
    "uniform": stats.uniform(),
    "tied": stats.randint(1, 4),
    "Type-I": stats.randint(1, 2),
}
SHARES = {"exponential": (0.1, 0.3, 0.5, 0.8)}
OTHER_NULLS = {
    "exponential": stats.expon(),
    "lognormal": stats.lognorm(0.9),
    "ged": stats.exponweib(2, 1),
    "loglogistic": stats.fisk(2),
}


def rejects(name: str, lives: Any, ends: Any, null: str, seed: int) -> float:
    """Data that are refused, for too few failures, are left out."""
    options = {"distribution": null, "replications": RESAMPLES, "seed": seed, "jobs": 1}
    try:
        return mcgen.apply_test(name, np.minimum(lives, ends), failed=lives <= ends, **options).reject
    except mcgen.McgenError:
        return np.nan


def rates(
    law: Any, count: int, times: str, share: float, n: int, rng: np.random.Generator, null: str = "weibull"
) -> str:
    lives, ends = (each.rvs(size=(count, n), random_state=rng) for each in (law, TIMES[times]))
    scale = optimize.brentq(lambda scale: (lives > scale * ends).mean() - share, 1e-3, 1e3)
    rejected = [[rejects(name, lives[k], scale * ends[k], null, k) for name in TESTS] for k in range(count)]
    return " / ".join(f"{100 * rate:.{int(count > 1000)}f}" for rate in np.nanmean(rejected, axis=0))


def weibull_table() -> None:
    print("| Censoring times | Censored | n | Size | Power, lognormal | Power, Gompertz |")
    print("|---|---:|---:|---:|---:|---:|")
    for seed, times in enumerate(TIMES):
        rng = np.random.default_rng(seed)
        for share, n in itertools.product(SHARES.get(times, (0.3, 0.5, 0.8)), (30, 100)):
            cells = [rates(law, count, times, share, n, rng) for law, count in LAWS]
            print(f"| {times} | {share:.0%} | {n} | {' | '.join(cells)} |", flush=True)


def other_nulls() -> None:
    for null, count in *((null, 2000) for null in OTHER_NULLS), ("lognormal", 8000):
        sizes = rates(OTHER_NULLS[null], count, "uniform", 0.5, 100, np.random.default_rng(9), null)
        print(null, count, sizes, flush=True)


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as os.environ["MCGEN_CACHE_DIR"],
        warnings.catch_warnings(action="ignore"),
    ):
        weibull_table()
        other_nulls()
