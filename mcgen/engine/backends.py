"""The workers: threads, joblib's processes, or a dask cluster. Only the one that is chosen is imported."""

import contextlib
import copy
import functools
import math
import os
import threading
import time
import traceback
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mcgen.base.background import in_threads, interruptible
from mcgen.base.errors import McgenError
from mcgen.base.parameters import choice, whole

BACKENDS = ("threads", "processes", "dask")


@dataclass(frozen=True)
class Workers:
    """Those who simulate. `map` takes a function and tasks, and yields their results in order."""

    map: Callable[[Callable[[Any], Any], Iterable[Any]], Generator[Any, None, None]]
    count: int
    remote: bool = True


def _die_with(pid: int) -> None:
    """Run in each worker process: nothing else would stop it if its parent were killed outright.

    `os.getppid` would not show that on Windows, where it keeps its value.
    """
    import psutil

    def watch() -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            parent = psutil.Process(pid)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _in_process(function: Callable[[Any], Any], task: object) -> Any:
    """An error that the parent cannot rebuild would pass for the death of a worker, so it goes back in words."""
    try:
        return function(task)
    except Exception as error:
        try:
            copy.copy(error)
        except Exception:
            raise McgenError(" ".join("".join(traceback.format_exception_only(error)).split())) from error
        raise


@functools.cache
def cores() -> int:
    """Those that this process may use, within a container's quota and the limit that joblib's users set."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for names in ["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]:
        with contextlib.suppress(OSError, ValueError):  # No quota is written as "max" or as -1.
            quota, period = " ".join(Path("/sys/fs/cgroup", name).read_text() for name in names).split()
            limits.append(math.ceil(int(quota) / int(period)))
    with contextlib.suppress(KeyError, ValueError):
        limits.append(int(os.environ["LOKY_MAX_CPU_COUNT"]))
    return min(limit for limit in limits if limit > 0)


def check_backend(backend: str | None, scheduler: str | None, jobs: int | None) -> tuple[str, int]:
    backend = choice(*BACKENDS)("backend", backend or ("dask" if scheduler else "threads"))
    if scheduler and backend != "dask":
        raise McgenError(f"a scheduler belongs to the dask backend, not to {backend}")
    return backend, cores() if jobs in (None, -1) else whole(1, 4096)("jobs", jobs)


@contextlib.contextmanager
def start(
    backend: str | None = None, scheduler: str | None = None, jobs: int | None = None
) -> Iterator[Workers]:
    backend, count = check_backend(backend, scheduler, jobs)

    def threaded(function: Callable[[Any], Any], tasks: Iterable[Any]) -> Generator[Any, None, None]:
        """A lone worker waits while its result is merged, so that one job takes one core."""
        calls = (functools.partial(function, task) for task in tasks)
        return in_threads(calls, count) if count > 1 else (interruptible(call) for call in calls)

    if backend == "threads":
        yield Workers(threaded, count, remote=False)
    elif backend == "dask":
        from mcgen.engine.cluster import joined

        with joined(scheduler, count) as cluster:
            yield Workers(cluster.map, max(2, cluster.threads()))
    else:
        from joblib import Parallel, delayed, parallel_config

        with (
            parallel_config("loky", initializer=_die_with, initargs=(os.getpid(),), max_nbytes=None),
            Parallel(count, return_as="generator", batch_size=1, pre_dispatch="3*n_jobs") as pool,
        ):
            yield Workers(lambda run, tasks: pool(delayed(_in_process)(run, task) for task in tasks), count)
