"""Run calls on a dask cluster, and end with the cause if it fails.

joblib's own dask backend waits for ever on an error that is not the call's own, so the client is used directly.
Calls and results travel as bytes, so the scheduler needs neither mcgen nor a plugin's modules.
"""

import contextlib
import itertools
import logging
import pickle
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from mcgen.base.background import Call
from mcgen.base.errors import McgenError, McgenWarning
from mcgen.base.paths import code_version

# Seconds: between looks at a cluster that gives no result; for an answer; and for a dead worker's successor.
LOOK_EVERY, ANSWER_WITHIN, WORKER_WITHIN = 0.5, 30.0, 20.0
_CALLS_PER_THREAD = 4
_RESUME = "The same command resumes the run"


def _for_workers() -> tuple[Callable[[], str], Callable[[bytes], tuple[str, bytes, str]]]:
    """These are local, so that they travel by value, even through a machine without mcgen."""

    def version() -> str:
        try:
            from mcgen.base import paths

            return paths.code_version()
        except (ImportError, AttributeError):
            return "none"

    def simulate(packed: bytes) -> tuple[str, bytes, str]:
        """How the call ended, its result or its error, and what went wrong in words."""
        import traceback

        import cloudpickle

        try:
            function, arguments, keywords = cloudpickle.loads(packed)
        except Exception as error:
            return "not loaded", b"", f"{type(error).__name__}: {error}"
        try:
            return "returned", cloudpickle.dumps(function(*arguments, **keywords)), ""
        except Exception as error:
            return "raised", cloudpickle.dumps(error), traceback.format_exc()

    return version, simulate


def _packed(call: Call) -> bytes:
    import cloudpickle

    try:
        return cloudpickle.dumps(call)
    except (TypeError, pickle.PicklingError) as error:
        raise McgenError(
            f"a function of yours uses something that cannot be sent to a worker: {error}"
        ) from None


def _unpacked(ending: str, content: bytes, words: str) -> Any:
    if ending == "returned":
        return pickle.loads(content)
    if ending == "not loaded":
        raise McgenError(
            f"a dask worker cannot load its task ({words}). "
            f"Every worker needs mcgen, and the modules that your plugins import. {_RESUME}"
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
        version, self._simulate = _for_workers()
        with self._explained():
            self.threads = self._first_workers()
            for address, found in client.run(version).items():
                if found != code_version():
                    raise McgenError(
                        f"the worker at {address} has mcgen version {found}, but this is {code_version()}; "
                        "install the same version on all"
                    )

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker as error:
            raise McgenError(
                f"a task killed each dask worker that ran it, last {error.last_worker.address}. "
                f"Is memory short, or does a function of yours crash? See the workers' logs. {_RESUME}"
            ) from None
        except McgenError:
            raise
        except Exception as error:
            lost = self._client.status != "running" or isinstance(error, OSError | CancelledError)
            what = "lost the dask scheduler" if lost else "an error came from the dask scheduler"
            cause = str(error).partition("\n")[0].rstrip(".") or type(error).__name__
            if isinstance(error, CancelledError):
                cause = "its tasks were cancelled"
            raise McgenError(f"{what} at {self._address} ({cause}). {_RESUME}") from None

    def _threads_now(self) -> int:
        if self._client.status != "running":
            raise ConnectionError("the connection closed")
        return sum(self._client.nthreads(callback_timeout=ANSWER_WITHIN).values())

    def _first_workers(self) -> int:
        """A batch system may take hours to start them, so there is no limit to this wait."""
        for looks in itertools.count():
            if threads := self._threads_now():
                break
            if looks == 4:
                warnings.warn(f"waiting for a worker to join {self._address}", McgenWarning, stacklevel=2)
            time.sleep(LOOK_EVERY)
        return threads

    def _ready(self, futures: deque[Any], patience: float) -> list[Any]:
        """The outcomes of the first future and of those after it that have finished; or none yet."""
        try:
            futures[0].exception(timeout=LOOK_EVERY)  # Waits until it has ended, in whatever way.
            finished = [*itertools.takewhile(lambda future: future.status == "finished", futures)]
            return self._client.sync(
                lambda: self._client.gather(finished or [futures[0]], asynchronous=True),
                callback_timeout=patience,
            )
        except TimeoutError:
            return []

    def _next_outcomes(self, futures: deque[Any]) -> list[Any]:
        started = last_seen = time.monotonic()
        # Fetching from a worker that has just died stalls, so give up soon; but less soon each time, for slow links.
        while not (outcomes := self._ready(futures, 2 + time.monotonic() - started)):
            if self._threads_now():
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > WORKER_WITHIN:
                raise McgenError(
                    f"every dask worker has died or left, and none joined in {WORKER_WITHIN:g} seconds. "
                    f"Is memory short, or does a function of yours crash? See the workers' logs. {_RESUME}"
                )
        return outcomes

    def __call__(self, calls: Iterable[Call]) -> Generator[Any, None, None]:
        waiting = map(_packed, calls)
        futures: deque[Any] = deque()
        try:
            while True:
                with self._explained():
                    for packed in itertools.islice(waiting, _CALLS_PER_THREAD * self.threads - len(futures)):
                        futures.append(self._client.submit(self._simulate, packed, pure=False))
                    if not futures:
                        return
                    outcomes = self._next_outcomes(futures)
                for outcome in outcomes:
                    futures.popleft()
                    yield _unpacked(*outcome)
        finally:
            futures.clear()  # The scheduler drops the tasks that nobody holds.


@contextlib.contextmanager
def _quiet(logger: logging.Logger) -> Iterator[None]:
    """The client logs a traceback for each failure that is explained here in a line."""
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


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
        for name in "distributed.client", "distributed.batched":
            stack.enter_context(_quiet(logging.getLogger(name)))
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
