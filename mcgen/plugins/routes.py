"""The ways to run a user's function, from the fastest, and what the user is told of them."""

import re
import warnings
from dataclasses import dataclass, field
from pathlib import Path

from mcgen.base.errors import McgenWarning
from mcgen.compiler.tracing.errors import Untraceable

_WORDS = {
    "traced": "is traced into a vector kernel",
    "numba": "is compiled by numba, sample by sample",
    "batched": "runs in NumPy, on batches of samples",
    "python": "runs as plain Python, which is much slower",
}
# The latest route of each function, by its name; and the warnings that have been given.
TAKEN: dict[str, "Route"] = {}
_WARNED: set[tuple[str, str]] = set()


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

    def announce(self, fingerprint: str) -> None:
        """Note that a run takes it, and warn once of a slow or unrepeatable one."""
        TAKEN[self.name] = self
        if self.warning and (key := (fingerprint, self.warning)) not in _WARNED:
            _WARNED.add(key)
            warnings.warn(self.warning, McgenWarning, stacklevel=4)


class LawRoute(Route):
    """How a distribution runs: "traced", or "batched" as plain NumPy."""

    def __str__(self) -> str:
        if self.path == "traced":
            return f"{self.name} is traced and differentiated, so its fits run as vector kernels"
        return f"{self.name} runs as plain NumPy, and its derivatives are differences. {self.reasons[0]}"


def why_untraced(refusal: Untraceable) -> str:
    place = f" at {Path(refusal.file).name}, line {refusal.line}" if refusal.line else ""
    return f"Tracing stopped{place}: {refusal.reason}"


def why_uncompiled(name: str, error: Exception) -> str:
    """With the innermost of numba's complaints, less its addresses."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    lines = [line.strip() for line in text.splitlines() if line.strip() and "Failed in" not in line]
    first = (lines or ["no reason given"])[0]
    first = re.sub(r"(?:Function|Module)\(<(?:built-in )?\w+ '?([\w.]+)[^>]*>\)", r"\1", first)
    first = first.replace("found for signature:", "for these arguments").partition(": Cannot determine")[0]
    return f"numba cannot compile {name} ({first[:160]})"
