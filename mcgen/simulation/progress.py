"""To be removed: the driver shows its own progress."""

import contextlib


def progress_bar(_description: str) -> contextlib.AbstractContextManager[None]:
    return contextlib.nullcontext()
