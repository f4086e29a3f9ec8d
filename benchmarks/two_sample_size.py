"""The real size of the tests of two samples on data, under equal and unequal censoring.

NumPy draws both samples from one Weibull law of shape 1.5. docs/accuracy.md sums up its output.
"""

import os
import tempfile
import warnings

import numpy as np
from numpy.random import Generator

import mcgen
from mcgen.base.arrays import Floats

SIZES, RESAMPLES = [(10, 10), (30, 30), (10, 30), (30, 10)], 199
BY_PERMUTATION, BY_BOOTSTRAP = 5000, 1200

# When each unit's test ends, from the sorted lifetimes.
ENDS = {
    "none": lambda rng, lives: np.inf,
    "random 10%": lambda rng, lives: rng.exponential(8.33, lives.size),
    "random 30%": lambda rng, lives: rng.exponential(2.32, lives.size),
    "random 60%": lambda rng, lives: rng.exponential(0.78, lives.size),
    "Type-I 30%": lambda rng, lives: (-np.log(0.3)) ** (1 / 1.5),
    "Type-I 60%": lambda rng, lives: (-np.log(0.6)) ** (1 / 1.5),
    "Type-II 30%": lambda rng, lives: lives[round(0.7 * lives.size) - 1],
}
EQUAL = [(name, name) for name in ("random 30%", "Type-I 30%", "Type-II 30%")]
UNEQUAL = [("random 10%", "random 60%"), ("none", "Type-I 60%")]
COMPLETE = [("none", "none"), ("rounded", "rounded")]
DESIGNS = {
    "logrank": EQUAL + UNEQUAL,
    "gehan": EQUAL[:1] + UNEQUAL,
    "mann_whitney": COMPLETE,
    "smirnov": COMPLETE,
    "shape_ratio": [EQUAL[0], UNEQUAL[0]],
}


def sample(rng: Generator, n: int, censoring: str) -> tuple[Floats, Floats]:
    """Sorted times and their flags. Rounding is up to a quarter of the scale."""
    lives = np.sort(rng.weibull(1.5, n))
    if censoring == "rounded":
        return np.ceil(4 * lives) / 4, np.ones(n)
    ends = ENDS[censoring](rng, lives)
    order = np.argsort(times := np.minimum(lives, ends), kind="stable")
    return times[order], 1.0 * (lives <= ends)[order]


def rejects(name: str, x: tuple[Floats, Floats], y: tuple[Floats, Floats], seed: int) -> float:
    """Data that are refused, for too few failures, are left out."""
    options = {"failed_x": x[1], "failed_y": y[1], "replications": RESAMPLES, "seed": seed, "jobs": 1}
    try:
        return mcgen.apply_test(name, x[0], y=y[0], **options).reject
    except mcgen.McgenError:
        return np.nan


def main() -> None:
    print("| Test | Censoring of x, and of y |", " | ".join(f"{n}, {n_y}" for n, n_y in SIZES), "|")
    for name, designs in DESIGNS.items():
        count = BY_BOOTSTRAP if name == "shape_ratio" else BY_PERMUTATION
        for first, second in designs:
            rng, rates = np.random.default_rng(1), []
            for n, n_y in SIZES:
                trials = (
                    rejects(name, sample(rng, n, first), sample(rng, n_y, second), k) for k in range(count)
                )
                rates.append(f"{100 * np.nanmean(list(trials)):.1f}")
            print(f"| `{name}` | {first}, {second} |", " | ".join(rates), "|", flush=True)


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as os.environ["MCGEN_CACHE_DIR"],
        warnings.catch_warnings(action="ignore"),
    ):
        main()
