"""The real size, at 5%, of tests on rounded data, which NumPy draws. docs/accuracy.md sums up its output."""

import os
import sys
import tempfile
import warnings

import numpy as np

import mcgen

SAMPLES, RESAMPLES = int(sys.argv[1]) if sys.argv[1:] else 2000, 199
# The test, the null, the Weibull's shape at a scale of 100, the step (or the digits), n, and the end of the test.
CASES = [
    ("anderson_darling", "weibull", 3, 10, 30, np.inf),
    ("anderson_darling", "weibull", 3, 10, 100, np.inf),
    ("anderson_darling", "weibull", 3, 10, 300, np.inf),
    ("anderson_darling", "weibull", 3, 25, 100, np.inf),
    ("anderson_darling", "weibull", 1.5, "2 digits", 300, np.inf),
    ("anderson_darling", "weibull", 3, 10, 100, 100),
    ("lilliefors", "weibull", 3, 10, 100, np.inf),
    ("martingale", "weibull", 3, 10, 100, 100),
    ("anderson_darling", "exponential", 1, 10, 100, np.inf),
    ("gini", None, 1, 10, 100, np.inf),
]


def written_down(lives: np.ndarray, step: float | str) -> np.ndarray:
    if isinstance(step, str):
        return np.array([float(f"{life:.2g}") for life in lives])
    return np.maximum(np.round(lives / step), 1) * step


def size(name: str, null: str | None, shape: float, step: float | str, n: int, end: float) -> float:
    rng, rejected = np.random.default_rng(1), 0
    for seed in range(SAMPLES):
        lives = 100 * rng.weibull(shape, n)
        times, options = written_down(np.minimum(lives, end), step), {"replications": RESAMPLES, "seed": seed}
        censoring = f"type1 time={end}" if end < np.inf else None
        rejected += mcgen.apply_test(
            name, times, failed=lives <= end, distribution=null, censoring=censoring, jobs=1, **options
        ).reject
    return rejected / SAMPLES


if __name__ == "__main__":
    warnings.simplefilter("ignore", mcgen.McgenWarning)
    print("| Test | Null | Weibull's shape | Rounded to | n | Stopped at | Size, % |\n" + "|---" * 7 + "|")
    with tempfile.TemporaryDirectory() as os.environ["MCGEN_CACHE_DIR"]:
        for case in CASES:
            name, null, shape, step, n, end = case
            cells = f"`{name}`", null or "exponential", shape, step, n, end if end < np.inf else ""
            print("|", " | ".join(map(str, cells)), f"| {100 * size(*case):.1f} |", flush=True)
