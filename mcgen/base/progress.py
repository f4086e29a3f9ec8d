"""One line on a terminal that says what lasts, and how long it will.

rich draws it from a thread of its own, so that it also appears while one kernel call or one compilation lasts.
"""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from rich.console import RenderableType
    from rich.live import Live

# Work that ends sooner shows no line, and does not wait for rich to be imported.
QUIET_SECONDS = 0.5
_REFRESH_SECONDS = 0.2


def duration(seconds: float, decimals: int = 1) -> str:
    units = (86400, "days"), (3600, "hours"), (60, "minutes")
    size, unit = next((pair for pair in units if seconds > 2 * pair[0]), (1, "s"))
    return f"{seconds / size:.{decimals}f} {unit}"


@dataclass(eq=False)
class Step:
    """A piece of work that the line names.

    Attributes
    ----------
    share
        Tells how much of the work is done, from 0 to 1.
    units
        How many like pieces it comes in, if that is known. While the first lasts, that gives a lower bound.
    """

    label: str
    share: Callable[[], float] | None = None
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
        whole = (until - since) / (share - before) if share > before else None
        if whole is not None:
            return f"about {duration(max(whole * (1 - share) - (now - until), 1), 0)} left"
        if self.units > 2 and not share and now - since > QUIET_SECONDS:
            return f"over {duration((now - since) * (self.units - 1), 0)} left"
        return ""

    def line(self, now: float, width: int) -> "RenderableType":
        """The label yields to the bar and the forecast."""
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        label, spent = Text(self.label, no_wrap=True), duration(now - self.started, 0)
        label.truncate(max(width // 3, width - 45), overflow="crop")
        if self.share is None:
            return label + f"... {spent}"
        share = min(self.share(), 1.0)
        ending = Text(f"{int(100 * share):3}% {self._forecast(now, share) or spent}", no_wrap=True)
        bar = [ProgressBar(1, share, width=min(width - len(label) - 30, 40))] if width > 50 else []
        line = Table.grid(padding=(0, 1))
        line.add_row(label, *bar, ending)
        return line


class _Yielding:
    """A terminal's stream, whose text takes the place of the line.

    rich can redirect a stream itself, but `click.echo` writes past its proxy, into the middle of the line.
    """

    def __init__(self, stream: TextIO, live: "Live") -> None:
        self._stream, self._live = stream, live
        self.in_mid_line = False  # As after a prompt, which must stay in view.

    def write(self, text: str) -> int:
        with _DRAWING:
            if text and isinstance(text, str):
                self._live.stop()
                self.in_mid_line = not text.endswith("\n")
            return self._stream.write(text)

    def flush(self) -> None:
        self._stream.flush()

    def __getattr__(self, name: str) -> object:
        return getattr(self._stream, name)


def _show(ended: threading.Event) -> None:
    """Show the innermost step, until the outermost has `ended`."""
    if ended.wait(QUIET_SECONDS):
        return
    from rich.console import Console
    from rich.live import Live

    console = Console(file=sys.stderr)
    live = Live(
        console=console, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False
    )
    # A closed terminal must not end a run.
    with contextlib.suppress(OSError, ValueError), contextlib.ExitStack() as stack:
        stack.callback(live.stop)
        redirects = (sys.stdout, contextlib.redirect_stdout), (sys.stderr, contextlib.redirect_stderr)
        streams = [
            stack.enter_context(to(_Yielding(each, live))) for each, to in redirects if _is_terminal(each)
        ]
        while not ended.is_set():
            with _DRAWING:
                if (steps := _STEPS[-1:]) and not any(stream.in_mid_line for stream in streams):
                    live.start()
                    console.show_cursor()  # A run that is killed could not give it back.
                    live.update(steps[0].line(time.monotonic(), console.width), refresh=True)
            ended.wait(_REFRESH_SECONDS)


def _is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and not stream.closed and stream.isatty()


def _is_worker() -> bool:
    """A worker process shares its parent's terminal, and leaves the line to that."""
    processes = sys.modules.get("multiprocessing.process")
    return processes is not None and processes.current_process().name != "MainProcess"


_LOCK, _DRAWING = threading.Lock(), threading.RLock()
_STEPS: list[Step] = []
_SHOWN = contextlib.ExitStack()


@contextlib.contextmanager
def step(label: str, share: Callable[[], float] | None = None) -> Iterator[Step]:
    """Show `label` on a terminal, if the work inside lasts. Steps nest, and any thread may take one."""
    with _LOCK:
        if not _STEPS and _is_terminal(sys.stderr) and not _is_worker():
            ended = threading.Event()
            (drawer := threading.Thread(target=_show, args=(ended,), daemon=True)).start()
            _SHOWN.callback(drawer.join)
            _SHOWN.callback(ended.set)
        _STEPS.append(new := Step(label, share))
    try:
        yield new
    finally:
        with _LOCK:
            _STEPS.remove(new)
            if (now := time.monotonic()) - new.started > _REFRESH_SECONDS:
                for outer in _STEPS:  # A compilation says nothing of the pace of a simulation.
                    outer.time_from(now)
            if not _STEPS:
                _SHOWN.close()
