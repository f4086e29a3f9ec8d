"""Run calls on a dask cluster, through its executor, and end with the cause if the cluster fails.

dask waits for ever for a worker or a silent scheduler, and so does joblib's backend for it. Hence the watch kept here.
"""

import contextlib
import logging
import pickle
import time
import traceback
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, Future, wait
from functools import partial
from typing import Any

from mcgen.base.errors import McgenError, McgenWarning
from mcgen.base.paths import code_version

# Seconds: between looks at a cluster that gives no result; for an answer; and for a dead worker's successor.
LOOK_EVERY, ANSWER_WITHIN, WORKER_WITHIN = 0.5, 30.0, 20.0
_CALLS_PER_THREAD = 4
_RESUME = "The same command resumes the run"
_WHY_DEAD = f"Is memory short, or does a function of yours crash? See the workers' logs. {_RESUME}"


def _job(function: Callable[[Any], Any], task: object) -> Callable[[], tuple[bytes, str]]:
    """Wrap a call for a worker. It returns its pickled result or error, and an error's traceback.

    The wrapper travels by value, and the call as bytes, so the scheduler needs neither mcgen nor a plugin's modules.
    """
    import cloudpickle

    try:
        packed, version = cloudpickle.dumps(partial(function, task)), code_version()
    except (TypeError, pickle.PicklingError) as error:
        raise McgenError(f"a function of yours uses what cannot be sent to a worker: {error}") from None

    def simulate() -> tuple[bytes, str]:
        try:
            from mcgen.base import paths

            if paths.code_version() != version:
                return b"", f"it has mcgen version {paths.code_version()}, but this is {version}"
            call = cloudpickle.loads(packed)
        except Exception as error:
            return b"", f"{type(error).__name__}: {error}"
        try:
            return cloudpickle.dumps(call()), ""
        except Exception as error:
            return cloudpickle.dumps(error), traceback.format_exc()

    return simulate


def _unpacked(content: bytes, fault: str) -> Any:
    if not fault:
        return pickle.loads(content)
    if not content:
        needs = "Every worker needs this version of mcgen, and the modules that your plugins import"
        raise McgenError(f"a dask worker cannot load its task ({fault}). {needs}. {_RESUME}")
    try:
        error = pickle.loads(content)
    except Exception:  # Not every exception can be rebuilt.
        raise McgenError(f"a dask worker failed:\n{fault}") from None
    raise error from RuntimeError(f"on a dask worker:\n{fault}")


class Cluster:
    """The workers of one scheduler."""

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

    def map(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Generator[Any, None, None]:
        """The results, in order."""
        futures: deque[Future[Any]] = deque()
        for job in (_job(function, task) for task in tasks):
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
        raise McgenError("the dask backend needs an extra: pip install '.[dask]' in mcgen's folder") from None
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
