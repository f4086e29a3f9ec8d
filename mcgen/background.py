"""Run work in other threads, so that this one answers Ctrl-C at once: a kernel call cannot be interrupted.

The threads are daemons. Work that is left behind ends at its next `heartbeat`, or with the process.
"""

import contextlib
import contextvars
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from queue import Empty, SimpleQueue
from typing import TypeVar

Result = TypeVar("Result")

# Hears how much more work has been done, in draws. It raises if the work is no longer wanted.
LISTENER: contextvars.ContextVar[Callable[[float], None]] = contextvars.ContextVar("listener")


def heartbeat(work: float) -> None:
    """For a loop that may last to call at each turn."""
    if listener := LISTENER.get(None):
        listener(work)


def in_threads(calls: Iterable[Callable[[], Result]], count: int) -> Generator[Result, None, None]:
    """The results of the calls, in order."""
    boxes: deque[SimpleQueue[list[Result] | BaseException]] = deque()
    pending = deque((call, SimpleQueue[list[Result] | BaseException]()) for call in calls)
    boxes.extend(box for _, box in pending)

    def work() -> None:
        with contextlib.suppress(IndexError):  # Nothing is pending.
            while True:
                call, box = pending.popleft()
                try:
                    box.put([call()])
                except BaseException as error:
                    box.put(error)

    try:
        for _ in range(min(count, len(pending))):
            threading.Thread(target=contextvars.copy_context().run, args=(work,), daemon=True).start()
        while boxes:
            try:
                outcome = boxes[0].get(timeout=0.1)  # On Windows, only a wait that ends hears Ctrl-C.
            except Empty:
                continue
            if isinstance(outcome, BaseException):
                raise outcome
            boxes.popleft()
            yield outcome[0]
    finally:
        pending.clear()


def interruptible(call: Callable[[], Result]) -> Result:
    """Only the main thread hears Ctrl-C."""
    return next(in_threads([call], 1)) if threading.current_thread() is threading.main_thread() else call()
