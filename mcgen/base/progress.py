"""One line on a terminal that says what lasts, and how long it will.

A thread of its own draws the line, so that it also appears while one kernel call or one compilation lasts.
"""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TextIO, cast

QUIET_SECONDS, _REFRESH_SECONDS = 0.5, 0.2
_WIDEST_BAR = 40


def duration(seconds: float, decimals: int = 1) -> str:
    units = (86400, "days"), (3600, "hours"), (60, "minutes")
    size, unit = next((pair for pair in units if seconds > 2 * pair[0]), (1, "s"))
    return f"{seconds / size:.{decimals}f} {unit}"


@dataclass(eq=False)
class Step:
    """
    Attributes
    ----------
    share
        Tells how much of the work is done, from 0 to 1.
    expected
        The seconds that all of it may take, until its pace has been seen.
    units
        How many like pieces it comes in, if that is known. While the first lasts, that gives a lower bound.
    """

    label: str
    share: Callable[[], float] | None = None
    expected: float | None = None
    units: float = 0
    started: float = field(default_factory=time.monotonic)

    def __post_init__(self) -> None:
        self.time_from(self.started)

    def time_from(self, now: float) -> None:
        self._first = self._latest = now, self.share() if self.share else 0.0

    def _forecast(self, now: float, share: float) -> str:
        if share != self._latest[1]:
            self._latest = now, share
        (since, before), (until, _) = self._first, self._latest
        whole = (until - since) / (share - before) if share > before else self.expected
        if whole is not None:
            return f"about {duration(max(whole * (1 - share) - (now - until), 1), 0)} left"
        if self.units > 2 and not share and now - since > QUIET_SECONDS:
            return f"over {duration((now - since) * (self.units - 1), 0)} left"
        return ""

    def text(self, now: float, width: int) -> str:
        label = self.label.encode("ascii", "replace").decode()  # One column for each letter.
        spent = duration(now - self.started, 0)
        if self.share is None:
            return f"{label[: max(width - len(spent) - 4, 0)]}... {spent}"[:width]
        share = min(self.share(), 1.0)
        ending = f"{int(100 * share):3}% " + (self._forecast(now, share) or spent)
        label = label[: max(width // 3, width - 45)]
        room = max(min(width - len(label) - 32, _WIDEST_BAR), 0)
        bar = f"[{'#' * int(room * share):-<{room}}] " if room > 4 else ""
        return f"{label} {bar}{ending}"[:width]


class _Line:
    """Shows the innermost step, whenever nothing else has been written for a while."""

    def __init__(self, terminal: TextIO) -> None:
        self._terminal, self._length = terminal, 0
        self._due = time.monotonic() + QUIET_SECONDS
        self._ended = threading.Event()
        self._streams = {name: getattr(sys, name) for name in ("stdout", "stderr")}
        for name, stream in self._streams.items():
            if _is_terminal(stream):
                setattr(sys, name, _Interrupting(stream, self))
        threading.Thread(target=self._refresh, daemon=True).start()

    def _draw(self, text: str) -> None:
        if text or self._length:
            with contextlib.suppress(OSError, ValueError):  # A closed terminal must not end a run.
                self._terminal.write(f"\r{text:{self._length}}" + "\r" * (not text))
                self._terminal.flush()
        self._length = len(text)

    def _refresh(self) -> None:
        while not self._ended.wait(_REFRESH_SECONDS):
            with _LOCK, contextlib.suppress(OSError, ValueError):
                if not self._ended.is_set() and (now := time.monotonic()) >= self._due:
                    width = (os.get_terminal_size(self._terminal.fileno()).columns or 80) - 1
                    self._length = min(self._length, width)
                    self._draw(_STEPS[-1].text(now, width))

    def make_way(self, text: str) -> None:
        """Text that does not end its line, such as a prompt, stays in view until more comes."""
        self._draw("")
        self._due = time.monotonic() + (QUIET_SECONDS if text.endswith("\n") else float("inf"))

    def end(self) -> None:
        self._ended.set()
        self._length += 2 * bool(self._length)  # The terminal may have echoed ^C.
        self._draw("")
        for name, stream in self._streams.items():
            if isinstance(getattr(sys, name), _Interrupting):
                setattr(sys, name, stream)


class _Interrupting:
    """A stream whose text takes the line's place."""

    def __init__(self, stream: TextIO, line: _Line) -> None:
        self._stream, self._line = stream, line

    def write(self, text: str) -> int:
        with _LOCK:
            if text and isinstance(text, str):
                self._line.make_way(text)
            return self._stream.write(text)

    def __getattr__(self, name: str) -> object:
        return getattr(self._stream, name)


def _is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and not stream.closed and stream.isatty()


def _is_worker() -> bool:
    """A worker process shares its parent's terminal, and leaves the line to that."""
    processes = sys.modules.get("multiprocessing.process")
    return processes is not None and processes.current_process().name != "MainProcess"


_LOCK = threading.RLock()
_STEPS: list[Step] = []
_LINES: list[_Line] = []  # One at most.


@contextlib.contextmanager
def step(label: str, share: Callable[[], float] | None = None) -> Iterator[Step]:
    """Show `label` on a terminal, if the work inside lasts. Steps nest, and any thread may take one."""
    with _LOCK:
        _STEPS.append(new := Step(label, share))
        if not _LINES and _is_terminal(sys.stderr) and not _is_worker():
            _LINES.append(_Line(cast(TextIO, sys.stderr)))
    try:
        yield new
    finally:
        with _LOCK:
            _STEPS.remove(new)
            if (now := time.monotonic()) - new.started > _REFRESH_SECONDS:
                for outer in _STEPS:  # A compilation says nothing of the pace of a simulation.
                    outer.time_from(now)
            if _LINES and not _STEPS:
                _LINES.pop().end()
