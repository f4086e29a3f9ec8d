"""Run work in other threads, so that this one answers Ctrl-C at once: a kernel call cannot be interrupted.

The threads are daemons. Work that is left behind ends at its next `heartbeat`, or with the process.
"""

import contextlib
import contextvars
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import TypeVar

Result = TypeVar("Result")

_LISTENER: contextvars.ContextVar[Callable[[float], None]] = contextvars.ContextVar("listener")


@contextlib.contextmanager
def listening(listener: Callable[[float], None]) -> Iterator[None]:
    """It hears how much more work has been done, in draws, and raises if the work is no longer wanted."""
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)


def heartbeat(work: float) -> None:
    """For a loop that may last to call at each turn."""
    if listener := _LISTENER.get(None):
        listener(work)


def in_threads(calls: Iterable[Callable[[], Result]], count: int) -> Generator[Result, None, None]:
    """The results of the calls, in order."""
    from concurrent.futures import Future, wait  # A stored lookup need not wait for it.

    pending = deque((call, Future[Result]()) for call in calls)
    outcomes = deque(outcome for _, outcome in pending)

    def work() -> None:
        with contextlib.suppress(IndexError):  # Nothing is pending.
            while True:
                call, outcome = pending.popleft()
                try:
                    outcome.set_result(call())
                except BaseException as error:
                    outcome.set_exception(error)

    try:
        for _ in range(min(count, len(pending))):
            threading.Thread(target=contextvars.copy_context().run, args=(work,), daemon=True).start()
        while outcomes:
            if wait([outcomes[0]], timeout=0.1).done:  # On Windows, only a wait that ends hears Ctrl-C.
                yield outcomes.popleft().result()
    finally:
        pending.clear()


def interruptible(call: Callable[[], Result]) -> Result:
    """Only the main thread hears Ctrl-C."""
    return next(in_threads([call], 1)) if threading.current_thread() is threading.main_thread() else call()
