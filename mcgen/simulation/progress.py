"""A progress bar on standard error, for a terminal and for work that lasts."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

_QUIET_SECONDS = 0.5


def _bar(description: str) -> Any:
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("left"),
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=4,
        redirect_stdout=False,
    )
    bar.add_task(description)
    bar.start()
    return bar


@contextlib.contextmanager
def progress_bar(description: str) -> Iterator[Callable[[float, float], None]]:
    """Yield a function to call with the work done and the total."""
    bar, due = None, time.monotonic() + _QUIET_SECONDS
    shown = sys.stderr is not None and sys.stderr.isatty()

    def report(done: float, total: float) -> None:
        nonlocal bar
        if shown and time.monotonic() > due:
            bar = bar or _bar(description)
            bar.update(bar.task_ids[0], completed=done, total=total)

    try:
        yield report
    finally:
        if bar:
            bar.stop()
