"""Run calls on a dask cluster, through its executor, and end with the cause if the cluster fails.

dask waits for ever for a worker or a silent scheduler, and so does joblib's backend for it. Hence the watch kept here.
"""

import contextlib
import logging
import pickle
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, Future, wait
from typing import Any

from mcgen.base.background import Call
from mcgen.base.errors import McgenError, McgenWarning
from mcgen.base.paths import code_version

# Seconds: between looks at a cluster that gives no result; for an answer; and for a dead worker's successor.
LOOK_EVERY, ANSWER_WITHIN, WORKER_WITHIN = 0.5, 30.0, 20.0
_CALLS_PER_THREAD = 4
_RESUME = "The same command resumes the run"
_WHY_DEAD = f"Is memory short, or does a function of yours crash? See the workers' logs. {_RESUME}"


def _job(call: Call) -> Callable[[], tuple[str, bytes, str]]:
    """Wrap a call for a worker. It returns how the call ended, its result or its error, and the fault in words.

    The wrapper travels by value, and the call as bytes, so the scheduler needs neither mcgen nor a plugin's modules.
    """
    import cloudpickle

    try:
        packed, version = cloudpickle.dumps(call), code_version()
    except (TypeError, pickle.PicklingError) as error:
        raise McgenError(
            f"a function of yours uses something that cannot be sent to a worker: {error}"
        ) from None

    def simulate() -> tuple[str, bytes, str]:
        import traceback

        try:
            from mcgen.base import paths

            if paths.code_version() != version:
                return (
                    "not loaded",
                    b"",
                    f"it has mcgen version {paths.code_version()}, but this is {version}",
                )
            function, arguments, keywords = cloudpickle.loads(packed)
        except Exception as error:
            return "not loaded", b"", f"{type(error).__name__}: {error}"
        try:
            return "returned", cloudpickle.dumps(function(*arguments, **keywords)), ""
        except Exception as error:
            return "raised", cloudpickle.dumps(error), traceback.format_exc()

    return simulate


def _unpacked(ending: str, content: bytes, words: str) -> Any:
    if ending == "returned":
        return pickle.loads(content)
    if ending == "not loaded":
        raise McgenError(
            f"a dask worker cannot load its task ({words}). "
            f"Every worker needs this version of mcgen, and the modules that your plugins import. {_RESUME}"
        )
    try:
        error = pickle.loads(content)
    except Exception:  # Not every exception can be rebuilt.
        raise McgenError(f"a dask worker failed:\n{words}") from None
    raise error from RuntimeError(f"on a dask worker:\n{words}")


class Cluster:
    """Called like `joblib.Parallel`, it yields results in order."""

    def __init__(self, client: Any) -> None:
        self._client, self._address = client, client.scheduler.address
        self._executor = client.get_executor(pure=False)
        with self._explained():
            if not self._threads():  # A batch system may take hours, so this wait has no limit.
                warnings.warn(f"waiting for a worker to join {self._address}", McgenWarning, stacklevel=2)
            while not (threads := self._threads()):
                time.sleep(LOOK_EVERY)
        self.threads = threads

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except McgenError:
            raise
        except KilledWorker:
            raise McgenError(f"a task killed each dask worker that ran it. {_WHY_DEAD}") from None
        except Exception as error:
            lost = self._client.status != "running" or isinstance(error, OSError | CancelledError)
            what = "lost the dask scheduler" if lost else "an error came from the dask scheduler"
            cause = str(error).partition("\n")[0].rstrip(".") or type(error).__name__
            raise McgenError(f"{what} at {self._address} ({cause}). {_RESUME}") from None

    def _threads(self) -> int:
        if self._client.status != "running":
            raise ConnectionError("the connection closed")
        return sum(self._client.nthreads(callback_timeout=ANSWER_WITHIN).values())

    def _result(self, future: Future[Any]) -> Any:
        last_seen = time.monotonic()
        with self._explained():
            while not wait([future], LOOK_EVERY).done:
                if self._threads():
                    last_seen = time.monotonic()
                elif time.monotonic() - last_seen > WORKER_WITHIN:
                    gone = f"every dask worker has died or left, and none joined in {WORKER_WITHIN:g} seconds"
                    raise McgenError(f"{gone}. {_WHY_DEAD}")
            outcome = future.result()
        return _unpacked(*outcome)

    def __call__(self, calls: Iterable[Call]) -> Generator[Any, None, None]:
        futures: deque[Future[Any]] = deque()
        for job in map(_job, calls):
            with self._explained():
                futures.append(self._executor.submit(job))
            if len(futures) >= _CALLS_PER_THREAD * self.threads:
                yield self._result(futures.popleft())
        while futures:
            yield self._result(futures.popleft())


def _close(client: Any) -> None:
    with contextlib.suppress(OSError):  # A lost scheduler must neither delay the end nor hide its cause.
        client.close(timeout=2)


@contextlib.contextmanager
def joined(scheduler: str | None, jobs: int) -> Iterator[Cluster]:
    """The cluster of that scheduler; without one, a cluster of `jobs` workers on the loopback address."""
    try:
        import distributed
    except ImportError:
        raise McgenError(
            "the dask backend needs the extra 'dask': pip install '.[dask]' in mcgen's folder"
        ) from None
    with contextlib.ExitStack() as stack:
        # These log a traceback for each failure that is explained here in a line.
        for logger in map(logging.getLogger, ("distributed.client", "distributed.batched")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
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
            client = distributed.Client(target, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise McgenError(f"cannot reach a dask scheduler at {scheduler}: {error}") from None
        stack.callback(_close, client)
        yield Cluster(client)
