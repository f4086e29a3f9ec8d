"""How often each side of a default 95% interval of `fit` misses. docs/accuracy.md sums up its tables.

    python benchmarks/fit_coverage.py [PART ...]

The parts are the laws' names, "likelihood", "methods" and "data". All but the last are tables of `estimate`.
"""

import sys
import time
import warnings

import numpy as np

import mcgen

SAMPLES, RESAMPLES = 2000, 39


@mcgen.distribution
def power_lindley(x, a, b):  # type: ignore[no-untyped-def]
    return (1 + b * x**a / (1 + b)) * np.exp(-b * x**a)


LAWS = {
    "weibull": {"shape": 2, "scale": 1},
    "lognormal": {"mu": 0, "sigma": 1},
    "gamma": {"shape": 2, "scale": 1},
    "ged": {"shape": 2, "scale": 1},
    "lfr": {"alpha": 0.5, "beta": 1},
    "power_lindley": {"a": 1.5, "b": 0.8},
}


def designs(failures: int) -> dict[str, dict[str, object]]:
    """Each gives that many failures, at least on average."""
    return {
        "Complete": {"n": failures},
        "Type-II": {"n": 4 * failures, "censored": 3 * failures},
        "Type-I": {"n": 2 * failures, "censoring": "type1 share=0.5"},
        "Random": {"n": 2 * failures, "censoring": "random share=0.5"},
    }


def text(misses: np.ndarray) -> str:
    """From the share of misses, as `(target, side)`. A side that is not within 1.5% to 3.5% is marked."""
    percents = np.round(100 * misses, 1)
    ranges = [(each.min(), each.max()) for each in percents.T]
    return " / ".join(
        "-".join(dict.fromkeys([f"{low:.1f}", f"{high:.1f}"])) + ("" if 1.5 <= low <= high <= 3.5 else " !")
        for low, high in ranges
    )


def in_a_table(law: str, samples: int, **cell: object) -> str:
    """For the parameters and the B10 life. Each end of an interval of 95% is a bound of 97.5%."""
    true = LAWS.get(law, {"scale": 1})
    grid = {"distribution": {"distribution": law, **true}, "of": [*true, "quantile"], "p": 0.1, **cell}
    table = {"kind": "interval", "statistic": "estimate", "confidence": 0.975}
    tables = {"t": table | {"grid": grid | {"side": ["lower", "upper"]}}}
    covered = mcgen.run({"seed": 1, "replications": samples, "tables": tables}, jobs=1)["t"].sel(
        measure="coverage"
    )
    misses = 1 - covered.value.reshape(-1, 2)
    print(
        law, cell, np.round(100 * misses, 1).tolist(), f"{covered.failures.max()} left out", file=sys.stderr
    )
    return text(misses)


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def defaults(law: str) -> None:
    for failures in 5, 10, 20:
        texts = []
        for name, cell in designs(failures).items():
            # SciPy evaluates the gamma's tails, at a twentieth of a kernel's speed.
            samples, resamples = (500, 19) if law == "gamma" and name != "Complete" else (SAMPLES, RESAMPLES)
            texts.append(in_a_table(law, samples, resamples=resamples, **cell))
        row(f"`{law}`", failures, *texts)


def likelihood() -> None:
    for law, counts in ("exponential", [5, 20]), ("weibull", [50, 150]), ("ged", [50, 150]):
        for failures in counts:
            cells = designs(failures).values()
            row(
                f"`{law}`",
                failures,
                *(in_a_table(law, 5000, interval="likelihood", **cell) for cell in cells),
            )


def methods() -> None:
    for law in "weibull", "ged":
        names = "mps", "ls", "wls", "cvm", "ad", "ad_right"
        row(f"`{law}`", *(in_a_table(law, SAMPLES, n=15, method=name, resamples=RESAMPLES) for name in names))


def on_data(count: int = 1000) -> None:
    """Weibull lives that NumPy draws, each sample through `fit`, which must infer the design."""
    rng, truth = np.random.default_rng(1), np.array([2, 1, np.sqrt(-np.log(0.9))])

    def watched(entry: np.ndarray, span: np.ndarray | float) -> mcgen.Sample:
        lives = np.sqrt(entry**2 + rng.standard_exponential(entry.size))
        return mcgen.Sample(np.minimum(lives, entry + span), lives < entry + span, entry=entry)

    def inspected() -> mcgen.Sample:
        ends = np.array([0, 0.2, 0.4, 0.6, 0.8, np.inf])
        return mcgen.Sample(ends[:-1], upper=ends[1:], count=np.histogram(rng.weibull(2, 20), ends)[0])

    draws = {
        "20 units, censored at uniform times": lambda: watched(np.zeros(20), rng.uniform(0, 1.8, 20)),
        "2,000 units, censored at uniform times": lambda: watched(np.zeros(2000), rng.uniform(0, 0.12, 2000)),
        "30 units that enter late, each watched equally long": lambda: watched(rng.uniform(0, 1, 30), 0.3),
        "20 units, inspected four times": inspected,
    }
    for name, draw in draws.items():
        ends = []
        for seed in range(count):
            try:
                fit = mcgen.fit("weibull", draw(), resamples=RESAMPLES, seed=seed)
            except mcgen.McgenError:
                continue
            ends.append([*fit.intervals.values(), fit.quantiles[0].interval])
        lower, upper = np.transpose(ends, (2, 0, 1))
        row(name, len(ends), text(np.column_stack([(lower > truth).mean(0), (upper < truth).mean(0)])))


if __name__ == "__main__":
    warnings.simplefilter("ignore", mcgen.McgenWarning)
    others = {"likelihood": likelihood, "methods": methods, "data": on_data}
    for part in sys.argv[1:] or [*LAWS, *others]:
        start = time.process_time()
        others[part]() if part in others else defaults(part)
        print(f"{part}: {time.process_time() - start:.0f} s", file=sys.stderr)
