"""This checkout beside another: the start-up of lookups, each case that both have, and peak memory.

    python benchmarks/versions.py FOLDER [start] [cases] [memory] [NAME OF A CASE...]

The two take turns, each in processes of its own, and the best round counts. Both run from copies with their
bytecode compiled, as after an installation. The exit status is 1 if anything here is more than a tenth worse.
Needs Linux.
"""

import compileall
import contextlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

ROUNDS, CASE_SECONDS = 5, 0.25
STORED = "critical t1 --n 23 --shape 2"
SIMULATED = {
    "simulated lookup": "critical t1 --n 23 --shape 2.2",
    "test": "test anderson_darling leukemia --distribution weibull",
}
# Prints the names of its cases, and then times each one that it reads. Both sides keep to the same core,
# since those of a shared machine differ in speed from moment to moment.
TIMER = """
import functools, os, sys, time
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
from mcgen.bench import suite
print(*suite.CASES, flush=True)
case = functools.cache(lambda name: suite.CASES[name](25))
for line in sys.stdin:
    name, count = line.split()
    tables, started = case(name).tables, time.process_time()
    suite.timed_run(tables, int(count))
    print(time.process_time() - started, flush=True)
"""
Row = tuple[str, float, float]


@dataclass(frozen=True)
class Checkout:
    folder: Path

    @classmethod
    def copied(cls, source: Path, folder: Path) -> "Checkout":
        shutil.copytree(source / "mcgen", folder / "mcgen")
        for shipped in "configs", "tables":
            (folder / shipped).symlink_to(source / shipped)
        compileall.compile_dir(folder / "mcgen", quiet=1)
        return cls(folder)

    def python(self, *arguments: str) -> subprocess.Popen[str]:
        """Python finds this copy first, since it runs in its folder."""
        settings = os.environ | {"MCGEN_CACHE_DIR": str(self.folder / "cache")}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        return subprocess.Popen([sys.executable, *arguments], cwd=self.folder, env=settings, **pipes)

    def usage(self, command: str, forget: str = "cache/curves") -> tuple[float, float]:
        """The seconds that a user waits for a command, and its peak megabytes."""
        shutil.rmtree(self.folder / forget, ignore_errors=True)
        started = time.perf_counter()
        with self.python("-m", "mcgen", *command.split()) as process:
            process.stdout.read()
            _, status, used = os.wait4(process.pid, 0)
        assert status == 0
        return time.perf_counter() - started, used.ru_maxrss / 1024


def best(rounds: Sequence[Sequence[float]]) -> list[float]:
    return [min(column) for column in zip(*rounds, strict=True)]


def start_up(sides: list[Checkout]) -> Iterator[Row]:
    def seconds(command: str, rounds: int, **options: str) -> list[float]:
        return best([[side.usage(command, **options)[0] for side in sides] for _ in range(rounds)])

    stored = seconds(STORED, 2 * ROUNDS)
    yield "stored lookup, s", *stored
    for name, command in SIMULATED.items():
        yield f"{name}, empty cache, s", *seconds(command, 2, forget="cache")
        warm = seconds(command, ROUNDS)
        yield f"{name}, kernels cached, s", *warm
        yield "    times a stored lookup", warm[0] / stored[0], warm[1] / stored[1]


def cases(sides: list[Checkout], names: Sequence[str] = ()) -> Iterator[Row]:
    def seconds(timer: subprocess.Popen[str], name: str, count: int) -> float:
        print(name, count, file=timer.stdin, flush=True)
        return float(timer.stdout.readline())

    with contextlib.ExitStack() as stack:
        timers = [stack.enter_context(side.python("-c", TIMER)) for side in sides]
        theirs, ours = (timer.stdout.readline().split() for timer in timers)
        for name in names or [name for name in theirs if name in ours]:
            count = 40
            fixed = min(seconds(timers[0], name, count) for _ in range(2))  # A first run may compile.
            enough = max(CASE_SECONDS, 4 * fixed)
            while (taken := seconds(timers[0], name, count)) < enough or seconds(
                timers[0], name, count
            ) < enough:
                count *= 8 if taken < 1.5 * fixed else 2
            rounds = [[seconds(timer, name, count) for timer in timers] for _ in range(ROUNDS)]
            yield f"{name}, {count:,} replications, CPU s", *best(rounds)


def memory(sides: list[Checkout]) -> Iterator[Row]:
    grids = {"one cell": (25, 2), "n = 5(1)50": ("5(1)50", 2), "30 shapes": (25, "1(0.1)3.9")}
    for number, (name, (n, shape)) in enumerate([("", (25, 1)), *grids.items()]):
        table = {"kind": "percentage_points", "statistic": "t1", "grid": {"n": n, "shape": shape}}
        config = json.dumps({"replications": 3e5, "tables": {"t": table | {"probabilities": [0.05]}}})
        for side in sides:
            (side.folder / f"{number}.yaml").write_text(config)
        peaks = [side.usage(f"run {number}.yaml --jobs 2")[1] for side in sides]
        if name:  # The first run compiles.
            yield f"peak memory, {name}, MB", *peaks


def main(other: str, *chosen: str) -> int:
    parts, worst = {"start": start_up, "cases": cases, "memory": memory}, 0.0
    wanted = [parts[name] for name in chosen or parts if name in parts]
    if names := [name for name in chosen if name not in parts]:
        wanted.append(partial(cases, names=names))
    with tempfile.TemporaryDirectory() as folder:
        sources = {"other": Path(other).resolve(), "this": Path(__file__).resolve().parents[1]}
        sides = [Checkout.copied(source, Path(folder, name)) for name, source in sources.items()]
        print(f"{'':56} {'other':>8} {'this':>8} {'ratio':>6}")
        for part in wanted:
            for name, theirs, ours in part(sides):
                print(f"{name:56} {theirs:8.2f} {ours:8.2f} {ours / theirs:6.2f}", flush=True)
                worst = max(worst, ours / theirs)
    return int(worst > 1.1)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
