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

from mcgen.base.errors import McgenError, McgenWarning

# Seconds: between looks at a cluster that gives no result; for an answer; and for a dead worker's successor.
LOOK_EVERY, ANSWER_WITHIN, WORKER_WITHIN = 0.5, 30.0, 20.0
_CALLS_PER_THREAD = 4
_RESUME = "The same command resumes the run"
_WHY_DEAD = f"Is memory short, or does a function of yours crash? See the workers' logs. {_RESUME}"


def _job(function: Callable[[Any], Any], task: object) -> Callable[[], Any]:
    """Wrap a call for a worker. It returns the result, or in words why it cannot be loaded.

    The wrapper travels by value, and the call as bytes, so the scheduler needs neither mcgen nor a plugin's modules.
    """
    import cloudpickle

    try:
        packed = cloudpickle.dumps((function, task))
    except (TypeError, pickle.PicklingError) as error:
        raise McgenError(f"a function of yours uses what cannot be sent to a worker: {error}") from None

    def simulate() -> Any:
        try:
            function, task = cloudpickle.loads(packed)
        except Exception as error:
            return f"{type(error).__name__}: {error}"
        return function(task)

    return simulate


class Cluster:
    """The workers of one scheduler. It waits for the first, since a batch system may take hours to start one."""

    def __init__(self, client: Any) -> None:
        self._client, self._address = client, client.scheduler.address
        self._executor = client.get_executor(pure=False)
        if not self.threads():
            warnings.warn(f"waiting for a worker to join {self._address}", McgenWarning, stacklevel=2)
        while not self.threads():
            time.sleep(LOOK_EVERY)

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        """Put dask's failures into words. A task's own error passes as it is."""
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker:
            raise McgenError(f"a task killed each dask worker that ran it. {_WHY_DEAD}") from None
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, CancelledError):
                raise
            raise self._lost() from None

    def _lost(self) -> McgenError:
        return McgenError(f"lost the dask scheduler at {self._address}. {_RESUME}")

    def threads(self) -> int:
        with contextlib.suppress(OSError):
            if self._client.status == "running":
                return sum(self._client.nthreads(callback_timeout=ANSWER_WITHIN).values())
        raise self._lost()

    def _result(self, future: Future[Any]) -> Any:
        last_seen = time.monotonic()
        while not wait([future], LOOK_EVERY).done:
            if self.threads():
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > WORKER_WITHIN:
                gone = f"every dask worker has died or left, and none joined in {WORKER_WITHIN:g} seconds"
                raise McgenError(f"{gone}. {_WHY_DEAD}")
        if isinstance(result := future.result(), str):
            needs = "Every worker needs this version of mcgen, and the modules that your plugins import"
            raise McgenError(f"a dask worker cannot load its task ({result}). {needs}. {_RESUME}")
        return result

    def map(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Generator[Any, None, None]:
        """The results, in order."""
        futures: deque[Future[Any]] = deque()
        most = _CALLS_PER_THREAD * self.threads()
        with self._explained():
            for task in tasks:
                futures.append(self._executor.submit(_job(function, task)))
                if len(futures) >= most:
                    yield self._result(futures.popleft())
            while futures:
                yield self._result(futures.popleft())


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
                silence_logs=logging.CRITICAL,
            )
        )
        try:
            client = distributed.Client(target, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise McgenError(f"cannot reach a dask scheduler at {scheduler}: {error}") from None
        try:
            yield Cluster(client)
        finally:
            with contextlib.suppress(
                OSError
            ):  # A lost scheduler must neither delay the end nor hide its cause.
                client.close(timeout=2)
