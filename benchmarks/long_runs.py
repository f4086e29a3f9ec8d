"""What long runs cost: memory, growth with the work, checkpoints, the driver's time per task, and two workers.

    python benchmarks/long_runs.py [growth] [checkpoints] [driver] [workers]

Run nothing beside it. Memory is read from the operating system, so this needs Linux.
"""

import json
import multiprocessing
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from mcgen.bench.suite import timed_run
from mcgen.engine import checkpoints, driver

# The run reports its own peak memory. The one that its parent is told starts at the parent's.
RUN = """
from mcgen.cli import main
main(["run", "c.yaml", "--jobs", "2"], standalone_mode=False)
print(open("/proc/self/status").read())
"""


def tables(n: Any = 25, shape: Any = 2) -> dict[str, Any]:
    grid = {"n": n, "shape": shape}
    return {
        "t1": {"kind": "percentage_points", "statistic": "t1", "grid": grid, "probabilities": [0.01, 0.05]}
    }


def command(replications: float, config: dict[str, Any]) -> tuple[float, float]:
    """Seconds and peak megabytes of `mcgen run` on two workers, start-up included."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "c.yaml").write_text(json.dumps({"replications": replications, "tables": config}))
        started = time.perf_counter()
        status = subprocess.check_output([sys.executable, "-c", RUN], cwd=folder, text=True)
        return time.perf_counter() - started, int(status.partition("VmHWM:")[2].split()[0]) / 1024


def growth() -> None:
    shapes = {"from": 1, "to": 3.9, "step": 0.1}
    runs = {
        "30 cells, n = 25, 1e6 replications": (1e6, tables(shape=shapes)),
        "ten times the replications": (1e7, tables(shape=shapes)),
        "ten times n": (1e6, tables(250, shapes)),
        "ten times the cells": (1e6, tables(shape={"from": 1, "to": 3.99, "step": 0.01})),
        "1,000 cells, n = 5(5)1000, 1e4 replications": (1e4, tables("5(5)1000", [1, 2, 3, 4, 5])),
        "one cell, 1e8 replications": (1e8, tables()),
        "one cell, 5e8 replications": (5e8, tables()),
    }
    command(1000, tables())  # Compiles.
    for name, run in runs.items():
        print("{:45} {:6.1f} s {:5.0f} MB".format(name, *command(*run)), flush=True)


def time_inside(owner: Any, method: str, spent: list[float]) -> None:
    """Record the CPU time of each call, which waiting for workers does not add to."""
    original = getattr(owner, method)

    def wrapped(*arguments: Any, **options: Any) -> Any:
        started = time.thread_time()
        try:
            return original(*arguments, **options)
        finally:
            spent.append(time.thread_time() - started)

    setattr(owner, method, wrapped)


def checkpoint_cost() -> None:
    """Timed directly: the difference between two whole runs would drown in their noise."""
    spent: list[float] = []
    timed_run(tables(), 1000)
    time_inside(checkpoints.Checkpoints, "save", spent)
    for name, count, config in (
        ("one long cell", 10**8, tables()),
        ("30 short cells", 10**6, tables(list(range(10, 40)))),
    ):
        spent.clear()
        seconds = timed_run(config, count)[0]
        print(
            f"checkpoints, {name}: {len(spent)} writes, {sum(spent) / seconds:.2%} of the run on one worker"
        )


def driver_cost() -> None:
    """With worker processes, all CPU time of this process is the driver's and joblib's.

    A task's cost does not depend on its length, and tasks lengthen with the number of workers.
    """
    waves: list[tuple[int, float]] = []
    run_wave = driver.Driver._run_wave

    def timed_wave(self: driver.Driver, wave: list[Any]) -> None:
        started = time.process_time()
        run_wave(self, wave)
        waves.append((len(wave), time.process_time() - started))

    driver.Driver._run_wave = timed_wave  # type: ignore[method-assign]
    for name, cells, config, count in (
        ("one cell", 1, tables(), 10**8),
        ("n = 5(1)50", 46, tables("5(1)50"), 2 * 10**7),
    ):
        waves.clear()
        timed_run(config, count, 2, backend="processes")
        tasks, seconds = map(sum, zip(*waves[1:], strict=True))  # The first wave starts the workers.
        cost, length = seconds / tasks, driver.task_seconds(500, cells)
        print(
            f"driver, {name}: {cost * 1e3:.1f} ms a task. For 500 workers a task lasts {length:.1f} s, "
            f"and at that length it could feed {length / cost:,.0f}"
        )


def _after(barrier: Any, seconds: Any, config: dict[str, Any], count: int) -> None:
    timed_run(config, 1000)
    barrier.wait()
    seconds.put(timed_run(config, count)[0])


def separately(config: dict[str, Any], count: int) -> float:
    """The seconds in which two warm and unrelated processes do half of the work each."""
    context = multiprocessing.get_context("spawn")
    barrier, seconds = context.Barrier(2), context.Queue()
    pair = [context.Process(target=_after, args=(barrier, seconds, config, count // 2)) for _ in range(2)]
    for process in pair:
        process.start()
    taken = statistics.harmonic_mean([seconds.get() for _ in pair])
    for process in pair:
        process.join()
    return taken


def two_workers() -> None:
    for name, config, count in ("one cell", tables(), 4 * 10**7), ("n = 5(1)50", tables("5(1)50"), 5 * 10**6):
        timed_run(config, 10**6, 2, backend="processes")
        rounds = [
            [
                timed_run(config, count)[0],
                separately(config, count),
                *(timed_run(config, count, 2, backend=backend)[0] for backend in ("threads", "processes")),
            ]
            for _ in range(3)
        ]
        one, apart, threads, processes = map(min, zip(*rounds, strict=True))
        print(
            f"two workers, {name}: separate processes are {one / apart:.2f} times one. "
            f"Threads reach {apart / threads:.0%} of that, and worker processes {apart / processes:.0%}"
        )


if __name__ == "__main__":
    parts = {"growth": growth, "checkpoints": checkpoint_cost, "driver": driver_cost, "workers": two_workers}
    for part in sys.argv[1:] or parts:
        parts[part]()
