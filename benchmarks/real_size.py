"""The real size of each test, and the coverage of each interval, as a user meets them.

NumPy draws the samples, and each goes through `apply_test` or `interval` in three units of time.
docs/accuracy.md sums up its output.
"""

import os
import tempfile
from collections.abc import Callable
from typing import Any

import joblib
import numpy as np
from scipy import stats

import mcgen

N, EXACT, BOOTSTRAP, RESAMPLES = 23, 20_000, 10_000, 999
UNITS = {"years": 1.0, "days": 365.25, "seconds": 365.25 * 86400}
INSPECTIONS = np.array([0, 0.25, 0.5, 0.75, 1, 1.5, np.inf])

Draw = Callable[[np.random.Generator], Any]
# Takes a sample, the unit and a seed; says whether the test rejected, or the interval covered.
Trial = Callable[[Any, float, int], bool]


def ged(shape: float, location: float = 0.0) -> Draw:
    return lambda rng: np.sort(location - np.log1p(-(rng.random(N) ** (1 / shape))))


def normal(rng: np.random.Generator) -> Any:
    return rng.normal(3, 0.5, N)


def measured(options: dict[str, Any], unit: float) -> dict[str, Any]:
    """Express the parameters that have a dimension in the unit."""
    powers = {"mean": 1, "sd": 1, "location": 1, "scale": 1, "rate": -1}
    return {
        name: value * unit ** powers[name] if name in powers else value for name, value in options.items()
    }


def test(name: str, *, bootstrap: bool = False, **options: Any) -> Trial:
    def rejects(x: Any, unit: float, seed: int) -> bool:
        own = {"replications": RESAMPLES, "seed": seed} if bootstrap else {}
        failures = x[: N - options.get("censored", 0)] * unit
        return mcgen.apply_test(name, failures, **measured(options, unit), **own).reject

    return rejects


def likelihood_ratio(x: Any, unit: float, seed: int) -> bool:
    slot = INSPECTIONS.searchsorted(x)
    counts = np.bincount(slot - 1, minlength=INSPECTIONS.size - 1)
    with tempfile.NamedTemporaryFile("w", suffix=".csv") as file:
        rows = zip(INSPECTIONS[:-1] * unit, INSPECTIONS[1:] * unit, counts, strict=True)
        print(
            "lower,upper,count",
            *(f"{a:.10e},{b:.10e},{count}" for a, b, count in rows),
            sep="\n",
            file=file,
            flush=True,
        )
        return mcgen.apply_test("lfr_lrt", file.name, replications=RESAMPLES, seed=seed).reject


def interval(pivot: str, truth: float, **options: Any) -> Trial:
    def covers(x: Any, unit: float, seed: int) -> bool:
        found = mcgen.interval(pivot, x[: N - options.get("censored", 0)] * unit, **measured(options, unit))
        return bool(found.lower <= truth * unit <= found.upper)

    return covers


ROWS: list[tuple[str, str, int, Draw, Trial]] = [
    ("`t1`, shape 2", "exact", EXACT, ged(2), test("t1", shape=2)),
    ("`t1`, shape 2, 5 censored", "exact", EXACT, ged(2), test("t1", shape=2, censored=5)),
    ("`t2`, shape 2", "exact", EXACT, ged(2, 4), test("t2", shape=2)),
    ("`t2`, shape 2, 5 censored", "exact", EXACT, ged(2, 4), test("t2", shape=2, censored=5)),
    ("`hnbuet`, mean given", "exact", EXACT, ged(1), test("hnbuet", mean=1)),
    ("`hnbuet_u`, mean given", "exact", EXACT, ged(1), test("hnbuet_u", mean=1)),
    ("`hnbuet_scaled`", "exact", EXACT, ged(1), test("hnbuet_scaled")),
    ("`ca_shape`", "exact", EXACT, ged(1), test("ca_shape")),
    ("`ca_shape`, rate given", "exact", EXACT, ged(1), test("ca_shape", rate=1)),
    ("`ca_rate`, shape given", "exact", EXACT, ged(2), test("ca_rate", rate=1, shape=2)),
    ("`ca_normal_mean`, sd given", "exact", EXACT, normal, test("ca_normal_mean", mean=3, sd=0.5)),
    ("`ppcc`", "exact", EXACT, normal, test("ppcc")),
    ("`lilliefors`", "exact", EXACT, normal, test("lilliefors")),
    ("`anderson_darling`", "exact", EXACT, normal, test("anderson_darling")),
    ("`gini`", "exact", EXACT, ged(1), test("gini")),
    ("`t1`, true shape 0.5", "bootstrap", BOOTSTRAP, ged(0.5), test("t1", bootstrap=True)),
    ("`t1`, true shape 5", "bootstrap", BOOTSTRAP, ged(5), test("t1", bootstrap=True)),
    (
        "`t1`, true shape 2, 5 censored",
        "bootstrap",
        BOOTSTRAP,
        ged(2),
        test("t1", bootstrap=True, censored=5),
    ),
    ("`ca_rate`, true shape 2", "bootstrap", BOOTSTRAP, ged(2), test("ca_rate", bootstrap=True, rate=1)),
    ("`ca_normal_mean`", "bootstrap", BOOTSTRAP, normal, test("ca_normal_mean", bootstrap=True, mean=3)),
    ("`lfr_lrt`, 5 inspections", "bootstrap", BOOTSTRAP, ged(1), likelihood_ratio),
    ("`blue_p`, shape 2", "exact", EXACT, ged(2, 4), interval("blue_p", 1, shape=2, location=4)),
    ("`blue_r1`, shape 2", "exact", EXACT, ged(2, 4), interval("blue_r1", 4, shape=2, scale=1)),
    (
        "`blue_r2`, shape 2, 5 censored",
        "exact",
        EXACT,
        ged(2, 4),
        interval("blue_r2", 1, shape=2, censored=5),
    ),
    (
        "`blue_r3`, shape 2, 5 censored",
        "exact",
        EXACT,
        ged(2, 4),
        interval("blue_r3", 4, shape=2, censored=5),
    ),
]


def row(seed: int, title: str, kind: str, count: int, draw: Draw, trial: Trial) -> str:
    with tempfile.TemporaryDirectory() as cache:
        os.environ["MCGEN_CACHE_DIR"] = cache
        rng = np.random.default_rng(seed)
        samples = (draw(rng) for _ in range(count))
        hits = np.array([[trial(x, unit, i) for unit in UNITS.values()] for i, x in enumerate(samples)])
    shares = " | ".join(f"{share:.2%}" for share in hits.mean(axis=0))
    return f"| {title} | {kind} | {shares} | {stats.sem(hits[:, 0]):.2%} |"


if __name__ == "__main__":
    print(f"| Test or interval | Kind | {' | '.join(UNITS)} | se |\n|---|---|{'---:|' * 4}")
    for line in joblib.Parallel(-1, return_as="generator")(
        joblib.delayed(row)(i, *item) for i, item in enumerate(ROWS)
    ):
        print(line, flush=True)
