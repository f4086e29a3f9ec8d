"""How often a harmless column draws a warning or a question, and how long a million rows take to read.

Usage: python benchmarks/data_files.py covariates | speed
"""

import sys
import tempfile
import time
import warnings
from collections import Counter
from itertools import product
from pathlib import Path

import numpy as np

import mcgen

# Each kind of covariate, under a usual English heading and under one that mcgen does not know.
COVARIATES = {
    ("temperature", "lämpö"): lambda rng, n: np.repeat([150, 170], [n // 2, n - n // 2]),
    ("age", "ikä"): lambda rng, n: rng.integers(35, 80, n),
    ("humidity", "kosteus"): lambda rng, n: rng.normal(50, 9, n).round(1),
    ("sex", "sukupuoli"): lambda rng, n: rng.choice(["M", "F"], n),
    ("treatment", "hoito"): lambda rng, n: rng.integers(0, 2, n),
    ("batch", "erä"): lambda rng, n: rng.integers(1, 5, n),
    ("supplier", "toimittaja"): lambda rng, n: rng.choice(["north", "south", "east"], n),
    ("serial", "sarja"): lambda rng, n: rng.choice(np.arange(100_000, 200_000), n, replace=False),
    ("id", "tunnus"): lambda rng, n: np.char.add("U", np.arange(n).astype(str)),
    ("date", "päivä"): lambda rng, n: np.datetime64("2024-01-01") + rng.integers(0, 300, n),
}


def write(path: Path, columns: dict[str, np.ndarray]) -> None:
    rows = zip(*(map(str, column.tolist()) for column in columns.values()), strict=True)
    path.write_text("\n".join(map(",".join, [columns, *rows])), encoding="utf-8")


def reception(path: Path) -> str:
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            mcgen.read_data(path)
        except mcgen.McgenError:
            return "question"
    return "warning" if caught else "quiet"


def covariates(path: Path) -> None:
    rng = np.random.default_rng(1)
    totals: list[Counter[str]] = [Counter(), Counter()]
    for names, draw in COVARIATES.items():
        for name, total in zip(names, totals, strict=True):
            seen: Counter[str] = Counter()
            for n, censored, ordered, _ in product((10, 30, 200), (False, True), (False, True), range(5)):
                times = (1000 * rng.weibull(1.5, n)).round(1) + 1
                columns = {"time": np.sort(times) if ordered else times, name: draw(rng, n)}
                write(path, columns | ({"status": rng.integers(0, 2, n)} if censored else {}))
                seen[reception(path)] += 1
            total.update(seen)
            print(f"{name:12} {dict(seen)}")
    print(f"usual headings: {dict(totals[0])}\nunknown headings: {dict(totals[1])}")


def speed(path: Path) -> None:
    import pandas as pd

    rng, n = np.random.default_rng(1), 999_999
    alone = {"time": (1000 * rng.weibull(1.5, n)).round(4) + 1}
    others = {
        "id": np.arange(1, n + 1),
        "status": rng.integers(0, 2, n),
        "load": rng.normal(50, 9, n).round(1),
    }
    for columns in alone, alone | others:
        write(path, columns)
        seconds = []
        for read in mcgen.read_data, pd.read_csv:
            start = time.process_time()
            read(path)
            seconds.append(time.process_time() - start)
        print(f"{len(columns)} columns: {seconds[0]:.1f} s of CPU; pandas {seconds[1]:.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        {"covariates": covariates, "speed": speed}[sys.argv[1]](Path(folder) / "data.csv")
