"""The real size, at 5%, of the tests that fit a family, and of the tests of exponentiality and of a Weibull.

A size is a test's power against its own null. docs/accuracy.md sums up its output.
"""

import sys

import numpy as np

import mcgen
from mcgen.laws.law import law
from mcgen.procedures.catalogue import find_procedure

SIZES, EXACT, BOOTSTRAP, RESAMPLES = (10, 30), 40_000, 4000, 79
DISTANCES = ["anderson_darling", "lilliefors", "kuiper", "cramer_von_mises", "watson"]
LAWS = [
    *("exponential", "rayleigh", "weibull shape=2", "lognormal sigma=0.7", "normal mean=5"),
    *("gumbel", "logistic", "gamma shape=2", "ged shape=2"),
]
SCHEMES = ["complete", "type2", "progressive", "type1", "hybrid"]
STANDARD = {
    "exponential": """gini cox_oakes epps_pulley moran greenwood shapiro_wilk_exponential jackson gnedenko entropy
        baringhaus_henze mean_residual_life total_time_on_test hollander_proschan dmrl klefsjo_ifr klefsjo_ifra
        deshpande kochar""",
    "weibull shape=2": "mann tiku_singh",
}


def stated(truth: str, scheme: str, n: int) -> str:
    """The scheme that censors about 30%."""
    failures, time = round(0.7 * n), law(truth).quantile(np.array([0.7]), np.array([0.3]))[0]
    return {
        "complete": "none",
        "type2": f"type2 failures={failures}",
        "progressive": f"progressive removals={n - failures},0*{failures - 1}",
        "type1": f"type1 time={time}",
        "hybrid": f"hybrid failures={failures} time={time}",
    }[scheme]


def size(name: str, truth: str, scheme: str, n: int, **null: str) -> float:
    """In percent."""
    is_exact = truth.split()[0] not in ("gamma", "ged") and scheme in SCHEMES[:3]
    length = {"replications": EXACT} if is_exact else {"replications": BOOTSTRAP, "resamples": RESAMPLES}
    return (
        100
        * mcgen.power(name, n=n, censoring=stated(truth, scheme, n), against=truth, **length, **null).value
    )


def distances(names: list[str]) -> None:
    for name in names:
        print(f"\n| `{name}` | {' | '.join(SCHEMES)} |\n|---|{'---:|' * len(SCHEMES)}")
        for truth in LAWS:
            family = truth.split()[0]
            found = ([size(name, truth, scheme, n, distribution=family) for n in SIZES] for scheme in SCHEMES)
            print(
                f"| {family} |", " | ".join(f"{few:.1f} / {many:.1f}" for few, many in found), "|", flush=True
            )


def standard_tests() -> None:
    for truth, names in STANDARD.items():
        for name in names.split():
            for scheme in ["complete", *find_procedure(name).supported]:
                print(name, scheme, *(f"{size(name, truth, scheme, n):.1f}" for n in SIZES), flush=True)


if __name__ == "__main__":
    distances(sys.argv[1:] or DISTANCES)
    if not sys.argv[1:]:
        standard_tests()
