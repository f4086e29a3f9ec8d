"""The real size, at 5%, of the tests that fit a family, and of the tests of exponentiality and of a Weibull.

NumPy runs the life tests. Each sample takes the steps of `apply_test`, without the cost of a run of its own.
Prints the tables of docs/accuracy.md.
"""

import sys
from typing import Any
from unittest import mock

import joblib
import numpy as np
from bootstrap_steps import LEVEL, censored, rejections
from scipy import stats

import mcgen
from mcgen.base.sample import evaluate
from mcgen.procedures import catalogue
from mcgen.procedures.catalogue import ageing, composite, exponentiality, weibull_spacings
from mcgen.procedures.parsing import parse

SIZES, EXACT, BOOTSTRAP, RESAMPLES = (10, 30), 40_000, 4000, 79
DISTANCES = ["anderson_darling", "lilliefors", "kuiper", "cramer_von_mises", "watson"]
LAWS = {
    "exponential": stats.expon(scale=50),
    "rayleigh": stats.rayleigh(scale=50),
    "weibull": stats.weibull_min(2, scale=50),
    "lognormal": stats.lognorm(0.7, scale=50),
    "normal": stats.norm(50, 10),
    "gumbel": stats.gumbel_r(50, 10),
    "logistic": stats.logistic(50, 4),
    "gamma": stats.gamma(2, scale=25),
    "ged": stats.exponweib(2, 1, scale=30),
}
SCHEMES = ["complete", "type2", "progressive", "type1", "hybrid"]


def run_life_tests(
    law: Any, scheme: str, n: int, count: int, rng: np.random.Generator
) -> tuple[Any, Any, Any]:
    """Sorted times and flags, with about 30% censored; and the scheme as its user would state it."""
    lives, failures, time = np.sort(law.rvs((count, n), random_state=rng)), round(0.7 * n), law.ppf(0.7)
    last = lives[:, failures - 1 : failures]
    if scheme == "progressive":  # All the survivors leave at the first failure.
        leaving = rng.random((count, n)) + (np.arange(n) == 0)
        ends = np.where(leaving.argsort().argsort() < n - failures, lives[:, :1], np.inf)
    else:
        ends = {"complete": np.inf, "type2": last, "type1": time, "hybrid": np.minimum(last, time)}[scheme]
    stated = {
        "complete": "none",
        "type2": f"type2 failures={failures}",
        "progressive": f"progressive removals={n - failures},0*{failures - 1}",
        "type1": f"type1 time={time}",
        "hybrid": f"hybrid failures={failures} time={time}",
    }[scheme]
    return *censored(lives, ends), stated


def exact_size(name: str, times: Any, failed: Any, **given: Any) -> float:
    statistic, given = catalogue.find_procedure(name), given | {"n": times.shape[1]}
    values = parse(statistic, given)
    found = evaluate(statistic.evaluator(values), times, 1.0 * failed if statistic.scheme(values) else None)
    critical = mcgen.critical_values(name, LEVEL, replications=400_000, **given)
    lower = critical.lower.value if critical.lower else -np.inf
    upper = critical.upper.value if critical.upper else np.inf
    return float(((found < lower) | (found > upper)).mean())


def bootstrap_sizes(family: str, times: Any, failed: Any, stated: str) -> list[float]:
    """Fitted shapes that are within 2% share one sampler."""
    with mock.patch.object(
        composite, "rounded", lambda shape: float(np.exp(np.rint(np.log(shape) * 25) / 25))
    ):
        return (
            rejections(DISTANCES, times, failed, stated, RESAMPLES, distribution=family).mean(axis=0).tolist()
        )


def is_exact(family: str, scheme: str) -> bool:
    return family not in ("gamma", "ged") and scheme in SCHEMES[:3]


def sizes(family: str) -> dict[tuple[str, int], list[float]]:
    rng, found = np.random.default_rng(list(LAWS).index(family)), {}
    for scheme in SCHEMES:
        for n in SIZES:
            exact = is_exact(family, scheme)
            times, failed, stated = run_life_tests(
                LAWS[family], scheme, n, EXACT if exact else BOOTSTRAP, rng
            )
            if exact:
                given = {"distribution": family, "censoring": stated}
                found[scheme, n] = [exact_size(name, times, failed, **given) for name in DISTANCES]
            else:
                found[scheme, n] = bootstrap_sizes(family, times, failed, stated)
            print(family, scheme, n, np.round(found[scheme, n], 4), file=sys.stderr, flush=True)
    return found


def other_tests() -> None:
    rng = np.random.default_rng(99)
    for module, family in (
        (exponentiality, "exponential"),
        (ageing, "exponential"),
        (weibull_spacings, "weibull"),
    ):
        names = [
            name for name, item in vars(module).items() if getattr(item, "__module__", "") == module.__name__
        ]
        for name in (name for name in names if name in catalogue.PROCEDURES):
            for scheme in ["complete", *catalogue.find_procedure(name).supported]:
                tests = (run_life_tests(LAWS[family], scheme, n, EXACT, rng) for n in SIZES)
                found = [exact_size(name, x, failed, censoring=stated) for x, failed, stated in tests]
                print(name, scheme, *(f"{size:.2%}" for size in found), flush=True)


if __name__ == "__main__":
    families = sys.argv[1:] or list(LAWS)
    results = joblib.Parallel(-1 if len(families) > 2 else 1)(map(joblib.delayed(sizes), families))
    print(f"| Family | {' | '.join(SCHEMES)} |\n|---|{'---:|' * len(SCHEMES)}")
    for family, found in zip(families, results, strict=True):
        cells = (" / ".join(f"{100 * found[scheme, n][0]:.1f}" for n in SIZES) for scheme in SCHEMES)
        print(f"| {family} | {' | '.join(cells)} |")
    if not sys.argv[1:]:
        other_tests()
