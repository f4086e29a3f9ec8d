"""The workers: threads, processes or a dask cluster, all through joblib."""

import contextlib
import logging
import os
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import joblib

from mcgen.errors import McgenError
from mcgen.parameters import choice, whole
from mcgen.paths import code_version

BACKENDS = ("threads", "processes", "dask")


@dataclass(frozen=True)
class Workers:
    """`task_seconds` is long enough to hide the cost of handing a task over."""

    parallel: Any
    count: int
    task_seconds: float
    remote: bool


def _die_with(parent: int) -> None:
    """Run in each worker process: nothing else would stop it if its parent were killed outright."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _check_versions(client: Any) -> None:
    def version() -> str:  # Local, so that it travels by value to a worker without mcgen.
        try:
            from mcgen import paths

            return paths.code_version()
        except (ImportError, AttributeError):
            return "none"

    for address, found in client.run(version).items():
        if found != code_version():
            raise McgenError(
                f"the worker at {address} has mcgen version {found}, but this is {code_version()}; "
                "install the same version on all"
            )


@contextlib.contextmanager
def _dask_client(scheduler: str | None, jobs: int) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise McgenError(
            "the dask backend needs the extra 'dask': pip install '.[dask]' in mcgen's folder"
        ) from None
    with contextlib.ExitStack() as stack:
        target = scheduler or stack.enter_context(
            distributed.LocalCluster(
                n_workers=jobs,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.ERROR,
            )
        )
        try:
            client = stack.enter_context(distributed.Client(target, timeout=10))
        except (OSError, ValueError) as error:
            raise McgenError(f"cannot reach a dask scheduler at {scheduler}: {error}") from None
        client.wait_for_workers(1)
        _check_versions(client)
        yield client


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
    with contextlib.ExitStack() as stack:
        options: dict[str, Any] = {"backend": "threading"}
        if backend == "processes":
            options = {
                "backend": "loky",
                "initializer": _die_with,
                "initargs": (os.getpid(),),
                "max_nbytes": None,
            }
        elif backend == "dask":
            client = stack.enter_context(_dask_client(scheduler, count))
            options, count = {"backend": "dask"}, max(2, sum(client.nthreads().values()))
        stack.enter_context(joblib.parallel_config(**options))
        parallel = joblib.Parallel(n_jobs=count, return_as="generator", batch_size=1, pre_dispatch=3 * count)
        remote = backend != "threads"
        yield Workers(stack.enter_context(parallel), count, 0.25 if remote else 0.03, remote)
