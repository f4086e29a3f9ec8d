"""What long runs cost: memory, growth with the work, checkpoints, and the driver's time per task.

Run nothing beside it. Memory is read from the operating system, so this needs Linux.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from mcgen.bench.suite import timed_run
from mcgen.simulation import checkpoints, driver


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
        arguments = [sys.executable, "-m", "mcgen", "run", "c.yaml", "--jobs", "2"]
        _, status, usage = os.wait4(subprocess.Popen(arguments, cwd=folder, stdout=subprocess.DEVNULL).pid, 0)
        assert status == 0
        return time.perf_counter() - started, usage.ru_maxrss / 1024


def growth() -> None:
    shapes = {"from": 1, "to": 3.9, "step": 0.1}
    runs = {
        "30 cells, n = 25, 1e6 replications": (1e6, tables(shape=shapes)),
        "ten times the replications": (1e7, tables(shape=shapes)),
        "ten times n": (1e6, tables(250, shapes)),
        "ten times the cells": (1e6, tables(shape={"from": 1, "to": 3.99, "step": 0.01})),
        "one cell, 1e8 replications": (1e8, tables()),
        "one cell, 1e9 replications": (1e9, tables()),
    }
    command(1000, tables())  # Compiles.
    for name, run in runs.items():
        print("{:40} {:6.1f} s {:5.0f} MB".format(name, *command(*run)), flush=True)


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
    """With worker processes, all CPU time of this process is the driver's and joblib's."""
    tasks: list[float] = []
    plan_wave = driver.Driver._wave

    def counted(*arguments: Any) -> Any:
        wave = plan_wave(*arguments)
        tasks.extend([0.0] * len(wave))
        return wave

    driver.Driver._wave = counted  # type: ignore[method-assign]
    timed_run(tables(), 10**6, 2, backend="processes")
    tasks.clear()
    started = time.process_time()
    seconds = timed_run(tables(), 3 * 10**8, 2, backend="processes")[0]
    own = time.process_time() - started
    print(
        f"driver: {own / len(tasks) * 1e3:.1f} ms for a task of {2 * seconds / len(tasks) * 1e3:.0f} ms, "
        f"so it could keep about {2 * seconds / own:.0f} workers busy"
    )


if __name__ == "__main__":
    growth()
    timed_run(tables(), 1000)
    checkpoint_cost()
    driver_cost()
