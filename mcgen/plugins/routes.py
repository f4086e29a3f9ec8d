"""The ways to run a user's statistic or experiment, from the fastest: traced, compiled by numba, and as it stands."""

import pickle
import random
import re
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from mcgen.base import progress
from mcgen.base.arrays import Floats
from mcgen.base.background import interruptible
from mcgen.base.errors import McgenWarning
from mcgen.compiler.tracing.errors import Untraceable
from mcgen.plugins.probes import agree

Form = TypeVar("Form")
Result = TypeVar("Result")

_WORDS = {
    "traced": "is traced into a vector kernel",
    "numba": "is compiled by numba, sample by sample",
    "batched": "runs in NumPy, on batches of samples",
    "python": "runs as plain Python, which is much slower",
}
ONE_AT_A_TIME = threading.RLock()


@dataclass(frozen=True)
class Route:
    """How a user's function runs.

    Attributes
    ----------
    path
        "traced", "numba", "batched" or "python", from the fastest to the slowest.
    reasons
        What prevented each faster path.
    error
        What the function raised on trial samples, if it did.
    warning
        What a run on this route warns of, if anything.
    """

    name: str
    path: str
    reasons: tuple[str, ...] = ()
    error: Exception | None = field(default=None, repr=False, compare=False)
    warning: str = field(default="", repr=False, compare=False)

    def __str__(self) -> str:
        return ". ".join([f"{self.name} {_WORDS[self.path]}", *self.reasons])

    def warned_of(self, *advice: str) -> "Route":
        return replace(self, warning=". ".join([str(self), *advice]))


def _in_numbas_words(error: Exception) -> str:
    """The innermost of its complaints, without addresses."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    lines = [line.strip() for line in text.splitlines() if line.strip() and "Failed in" not in line]
    first = (lines or ["no reason given"])[0]
    first = re.sub(r"Function\(<(?:built-in )?(?:function|ufunc) '?(\w+)[^>]*>\)", r"\1", first)
    first = re.sub(r"Module\(<module '([\w.]+)'[^>]*>\)", r"\1", first)
    first = first.replace("found for signature:", "for these arguments")
    return first.partition(": Cannot determine")[0][:160]


def compiled_form(
    name: str, traced: Callable[[], Form | None], by_numba: Callable[[], Form | None]
) -> tuple[Form | None, Route]:
    """The first of the two forms that passes its trial, and its route. None leaves the function to Python.

    Each of `traced` and `by_numba` raises if it cannot make its form, and gives None if that differs from Python.
    """
    try:
        if form := traced():
            return form, Route(name, "traced")
        untraced = "The traced kernel's values differed from Python's"
    except Untraceable as refusal:
        place = f" at {Path(refusal.file).name}, line {refusal.line}" if refusal.line else ""
        untraced = f"Tracing stopped{place}: {refusal.reason}"
    try:
        with progress.step(f"compiling {name}"):
            if form := interruptible(by_numba):
                return form, Route(name, "numba", (untraced,))
        uncompiled = "Compiled by numba, it gave other values"
    except Exception as error:
        uncompiled = f"numba cannot compile {name} ({_in_numbas_words(error)})"
    return None, Route(name, "python", (untraced, uncompiled))


def repeated(run: Callable[[], Floats]) -> Floats | None:
    """Its values; or None, unless it gives the same twice and leaves the global generators alone."""

    def generators() -> bytes:
        return pickle.dumps((np.random.get_state(), random.getstate()))

    before, values = generators(), run()
    return values if agree(run(), values) and generators() == before else None


def one_at_a_time(function: Callable[..., Result], *arguments: object) -> Result:
    """Keep other threads out of a function that may hold something of each sample."""
    with ONE_AT_A_TIME:
        return function(*arguments)


def or_else(form: Callable[..., Result], in_python: Callable[..., Result], *arguments: object) -> Result:
    """If a faster form raises, Python has the last word: it goes on, or shows the user's own error."""
    try:
        return form(*arguments)
    except Exception:
        return one_at_a_time(in_python, *arguments)


# The latest route of each function, by its name; and the warnings that have been given.
TAKEN: dict[str, Route] = {}
_WARNED: set[tuple[str, str]] = set()


def announce(route: Route, fingerprint: str) -> None:
    """Note the route of a run, and warn once of a slow or unrepeatable one."""
    TAKEN[route.name] = route
    if route.warning and (key := (fingerprint, route.warning)) not in _WARNED:
        _WARNED.add(key)
        warnings.warn(route.warning, McgenWarning, stacklevel=3)
