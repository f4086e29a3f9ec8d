"""The workers: joblib's threads or processes, or a dask cluster."""

import contextlib
import os
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import joblib

from mcgen.errors import McgenError
from mcgen.parameters import choice, whole

BACKENDS = ("threads", "processes", "dask")


@dataclass(frozen=True)
class Workers:
    """`parallel` takes `joblib.delayed` calls, and yields their results in order.

    `task_seconds` is long enough to hide the cost of handing a task over.
    """

    parallel: Any
    count: int
    task_seconds: float
    remote: bool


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


def check_backend(backend: str | None, scheduler: str | None, jobs: int | None) -> tuple[str, int]:
    backend = choice(*BACKENDS)("backend", backend or ("dask" if scheduler else "threads"))
    if scheduler and backend != "dask":
        raise McgenError(f"a scheduler belongs to the dask backend, not to {backend}")
    return backend, joblib.cpu_count() if jobs in (None, -1) else whole(1, 4096)("jobs", jobs)


@contextlib.contextmanager
def start(
    backend: str | None = None, scheduler: str | None = None, jobs: int | None = None
) -> Iterator[Workers]:
    backend, count = check_backend(backend, scheduler, jobs)
    if backend == "dask":
        from mcgen.simulation.cluster import joined

        with joined(scheduler, count) as cluster:
            yield Workers(cluster, max(2, cluster.threads), 0.25, remote=True)
        return
    remote = backend == "processes"
    options: dict[str, Any] = {"backend": "threading"}
    if remote:
        options = {
            "backend": "loky",
            "initializer": _die_with,
            "initargs": (os.getpid(),),
            "max_nbytes": None,
        }
    with (
        joblib.parallel_config(**options),
        joblib.Parallel(
            n_jobs=count, return_as="generator", batch_size=1, pre_dispatch=3 * count
        ) as parallel,
    ):
        yield Workers(parallel, count, 0.25 if remote else 0.03, remote)
