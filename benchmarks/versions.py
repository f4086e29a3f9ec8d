"""This checkout beside another: each case that both have, the start-up of lookups, and peak memory.

    python benchmarks/versions.py FOLDER [cases] [start] [memory]

The two take turns, each in processes of its own, and the best CPU time counts. The exit status is 1 if
anything here is more than a tenth worse. Needs Linux.
"""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

ROUNDS = 3
# Prints the names of its cases, and then times each one that it reads.
TIMER = """
import sys, time
from mcgen.bench import suite
print(*suite.CASES, flush=True)
for line in sys.stdin:
    name, count = line.split()
    tables = suite.CASES[name](25).tables
    started = time.process_time()
    suite.timed_run(tables, int(count))
    print(time.process_time() - started, flush=True)
"""
Row = tuple[str, float, float]


def start(checkout: Path, cache: Path, *arguments: str) -> subprocess.Popen[str]:
    settings = {"PYTHONPATH": str(checkout), "MCGEN_CACHE_DIR": str(cache), "OPENBLAS_NUM_THREADS": "1"}
    cache.mkdir(exist_ok=True)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, *arguments], cwd=cache, env=os.environ | settings, **pipes)


def usage(checkout: Path, cache: Path, *arguments: str) -> tuple[float, float]:
    """The CPU seconds and peak megabytes of a command."""
    with start(checkout, cache, "-m", "mcgen", *arguments) as process:
        process.stdout.read()
        _, status, used = os.wait4(process.pid, 0)
    assert status == 0
    return used.ru_utime + used.ru_stime, used.ru_maxrss / 1024


def cases(sides: list[tuple[Path, Path]]) -> Iterator[Row]:
    def seconds(timer: subprocess.Popen[str], name: str, count: int) -> float:
        print(name, count, file=timer.stdin, flush=True)
        return float(timer.stdout.readline())

    with contextlib.ExitStack() as stack:
        timers = [stack.enter_context(start(*side, "-c", TIMER)) for side in sides]
        theirs, ours = (timer.stdout.readline().split() for timer in timers)
        for name in (name for name in theirs if name in ours):
            count = 40
            seconds(timers[0], name, count)  # Compiles.
            while (taken := seconds(timers[0], name, count)) < 0.4:
                count *= 8 if taken < 0.1 else 2
            rounds = [[seconds(timer, name, count) for timer in timers] for _ in range(ROUNDS)]
            yield f"{name}, {count:,} replications, s", *map(min, zip(*rounds, strict=True))


def start_up(sides: list[tuple[Path, Path]]) -> Iterator[Row]:
    stored = "quantile", "t1", "0.05", "--n", "25", "--shape"
    cold = [(checkout, cache.with_suffix(".cold")) for checkout, cache in sides]
    yield "first simulated lookup, s", *(usage(*side, *stored, "2.345")[0] for side in cold)
    for name, shapes in (
        ("later simulated lookup, s", ["2.31", "2.32", "2.33"]),
        ("stored lookup, s", ["2"] * 5),
    ):
        rounds = [[usage(*side, *stored, shape)[0] for side in cold] for shape in shapes]
        yield name, *map(min, zip(*rounds, strict=True))


def memory(sides: list[tuple[Path, Path]]) -> Iterator[Row]:
    grids = {"one cell": (25, 2), "n = 5(1)50": ("5(1)50", 2), "30 shapes": (25, "1(0.1)3.9")}
    for number, (name, (n, shape)) in enumerate([("", (25, 1)), *grids.items()]):
        table = {"kind": "percentage_points", "statistic": "t1", "grid": {"n": n, "shape": shape}}
        peaks = []
        for checkout, cache in sides:
            cache.mkdir(exist_ok=True)
            config = cache / f"{number}.yaml"
            config.write_text(
                json.dumps({"replications": 3e5, "tables": {"t": table | {"probabilities": [0.05]}}})
            )
            peaks.append(usage(checkout, cache, "run", config.name, "--jobs", "2")[1])
        if name:  # The first run compiles.
            yield f"peak memory, {name}, MB", *peaks


def main(other: str, *chosen: str) -> int:
    parts, worst = {"cases": cases, "start": start_up, "memory": memory}, 0.0
    with tempfile.TemporaryDirectory() as folder:
        sides = [
            (Path(other).resolve(), Path(folder, "other")),
            (Path(__file__).resolve().parents[1], Path(folder, "this")),
        ]
        print(f"{'':48} {'other':>8} {'this':>8} {'ratio':>6}")
        for part in chosen or parts:
            for name, theirs, ours in parts[part](sides):
                print(f"{name:48} {theirs:8.2f} {ours:8.2f} {ours / theirs:6.2f}", flush=True)
                worst = max(worst, ours / theirs)
    return int(worst > 1.1)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
