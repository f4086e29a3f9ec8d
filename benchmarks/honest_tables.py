"""How often `check` calls a correct cell wrong, and how often it catches a cell moved by 8 standard errors.

    python benchmarks/honest_tables.py [TABLES]

The tables are of Gini's index, and of the MLE of an exponential rate, simulated by NumPy with 1,000 to 100,000
replications. Chance alone makes one cell in 15,800 differ.
"""

import functools
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np

import mcgen

SIZES, SHAPES = (5, 8, 10, 12, 15, 20), (1.3, 1.6, 2.0)
PROBABILITIES = np.array([0.01, 0.05, 0.1, 0.9, 0.95, 0.99])


def gini(x: np.ndarray) -> np.ndarray:
    n = x.shape[1]
    return np.sort(x) @ (2 * np.arange(1, n + 1) - n - 1) / ((n - 1) * x.sum(axis=1))


def null(rng: np.random.Generator, count: int, n: int) -> np.ndarray:
    return gini(rng.standard_exponential((count, n)))


@functools.cache
def slopes(n: int) -> np.ndarray:
    """Of the quantile function, from a long simulation."""
    values, step = null(np.random.default_rng(n), 500_000, n), 0.002
    return (np.quantile(values, PROBABILITIES + step) - np.quantile(values, PROBABILITIES - step)) / (
        2 * step
    )


# A table: its heading line, its sizes, its values and their standard errors.
Table = tuple[str, tuple[int, ...], np.ndarray, np.ndarray]


def points(rng: np.random.Generator, count: int, sizes: tuple[int, ...] = SIZES, first: int = 0) -> Table:
    p = PROBABILITIES[first:]
    values = np.array([np.quantile(null(rng, count, n), p) for n in sizes])
    errors = np.array([slopes(n)[first:] * np.sqrt(p * (1 - p) / count) for n in sizes])
    return "n " + " ".join(f"probability={each}" for each in p), sizes, values, errors


def small(rng: np.random.Generator, count: int) -> Table:
    return points(rng, count, SIZES[:4], 3)


def power(rng: np.random.Generator, count: int) -> Table:
    values, errors = [], []
    for n in SIZES:
        low, high, lower, higher = np.quantile(null(rng, count, n), [0.025, 0.975, 0.015, 0.035])
        drawn = [gini(rng.weibull(shape, (count, n))) for shape in SHAPES]
        rates = np.array([np.mean((each < low) | (each > high)) for each in drawn])
        gains = np.array([np.mean((lower < each) & (each < higher)) / 0.02 for each in drawn])
        values.append(rates)
        errors.append(np.sqrt((rates * (1 - rates) + gains**2 * 0.025 * 0.975) / count))
    return (
        "n " + "  ".join(f"weibull shape={shape}" for shape in SHAPES),
        SIZES,
        np.array(values),
        np.array(errors),
    )


def estimates(rng: np.random.Generator, count: int) -> Table:
    sizes = 10, 15, 20, 30, 50, 100
    terms = np.array([(n / rng.gamma(n, size=count) - 1) ** np.array([[1], [2]]) for n in sizes])
    return "n bias mse", sizes, terms.mean(axis=2), terms.std(axis=2) / np.sqrt(count)


def differing(path: Path, table: Table, values: np.ndarray, digits: int, count: int | None) -> list[bool]:
    rows = (
        f"{n} " + " ".join(f"{value:.{digits}f}" for value in row)
        for n, row in zip(table[1], values, strict=True)
    )
    path.write_text("\n".join([table[0], *rows]))
    of_rate = {"statistic": "mle", "distribution": "exponential", "of": "rate"}
    about = of_rate if "bias" in table[0] else {"statistic": "gini"}
    return [cell["verdict"] == "differs" for cell in mcgen.check(path, printed_replications=count, **about)]


def study(make: Callable[[np.random.Generator, int], Table], tables: int, path: Path) -> None:
    rng, counts = np.random.default_rng(2), Counter[str]()
    for index in range(tables):
        count, digits = round(10 ** rng.uniform(3, 5)), 3 + index % 2
        table = _, _, values, se = make(rng, count)
        moved, cell = values.copy(), rng.integers(values.size)
        moved.flat[cell] += rng.choice([-8, 8]) * np.hypot(se.flat[cell], 10.0**-digits / 12**0.5)
        counts["cells"] += values.size
        for way, given in ("given", count), ("estimated", None):
            counts[f"false {way}"] += sum(differing(path, table, values, digits, given))
            counts[f"caught {way}"] += differing(path, table, moved, digits, given)[cell]
    print(
        f"{make.__name__}: {tables} tables, {counts['cells']:,} cells; by chance {counts['cells'] / 15787:.2f} differ"
    )
    for way in "given", "estimated":
        print(
            f"  count {way}: {counts[f'false {way}']} differ; {counts[f'caught {way}']} moved cells caught",
            flush=True,
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        tables = int(sys.argv[1]) if sys.argv[1:] else 100
        for kind, count in (points, tables), (small, tables), (power, tables // 4), (estimates, tables):
            study(kind, count, Path(folder, "table.txt"))
