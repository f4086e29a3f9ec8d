"""The CPU time to read data files and frames, at two sizes. Ten times the rows should take ten times as long.

Usage: python benchmarks/data_files.py
"""

import tempfile
import time
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import mcgen


def seconds(read: Callable[[], object]) -> float:
    """The best of three."""
    return min(timeit.repeat(read, timer=time.process_time, repeat=3, number=1))


def cases(n: int, folder: Path) -> dict[str, Callable[[], object]]:
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"id": np.arange(1, n + 1), "time": (1000 * rng.weibull(1.5, n)).round(4) + 1})
    frame = frame.assign(status=rng.integers(0, 2, n), load=rng.normal(50, 9, n).round(1))
    frame[["time"]].to_csv(folder / "one.csv", index=False)
    frame.to_csv(folder / "four.csv", index=False)
    frame.to_csv(folder / "commas.csv", index=False, sep=";", decimal=",")
    wide = pd.DataFrame(rng.random((n // 10, 50))).add_prefix("x").join(frame[["time", "status"]])
    return {
        "a file of one column": partial(mcgen.read_data, folder / "one.csv"),
        "the same, by np.loadtxt": partial(np.loadtxt, folder / "one.csv", skiprows=1),
        "a file of four columns": partial(mcgen.read_data, folder / "four.csv"),
        "the same, by pandas": partial(pd.read_csv, folder / "four.csv"),
        "with decimal commas": partial(mcgen.read_data, folder / "commas.csv"),
        "a frame of four columns": partial(mcgen.read_data, frame),
        "52 columns, a tenth as long": partial(mcgen.read_data, wide, column="time", status="status"),
    }


if __name__ == "__main__":
    mcgen.read_data(pd.DataFrame({"time": [1, 2]}))  # Imports are not timed.
    with tempfile.TemporaryDirectory() as folder:
        for n in 100_000, 1_000_000:
            for name, read in cases(n, Path(folder)).items():
                print(f"{n:>9,} rows  {name:28} {seconds(read):7.3f} s")
