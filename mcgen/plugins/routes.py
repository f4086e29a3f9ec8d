"""Choose the fastest form of a user's function that gives Python's own values on trial samples."""

import contextlib
import pickle
import random
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from mcgen.base import progress
from mcgen.base.arrays import tiles_for
from mcgen.base.background import interruptible
from mcgen.base.errors import McgenWarning
from mcgen.base.sample import Evaluator, Sample
from mcgen.compiler.tracing.errors import Untraceable
from mcgen.laws.fingerprint import fingerprint
from mcgen.plugins import forms
from mcgen.plugins.function import UserFunction
from mcgen.plugins.probes import Probe, agree
from mcgen.plugins.trials import Trial

_WORDS = {
    "traced": "is traced into a vector kernel",
    "numba": "is compiled by numba, sample by sample",
    "batched": "runs in NumPy, on batches of samples",
    "python": "runs as plain Python, which is much slower",
}
_RANDOM, _GENERATOR = "It draws random numbers", "A function with random numbers is not traced"
_MIXED = "On a batch, it does not give the values that each sample has alone"
# numba takes seconds to refuse a function, so it is not asked again for each cell.
_NUMBA_REFUSALS: dict[tuple[object, ...], str] = {}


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
    """

    name: str
    path: str
    reasons: tuple[str, ...] = ()
    error: Exception | None = field(default=None, repr=False, compare=False)

    def __str__(self) -> str:
        return ". ".join([f"{self.name} {_WORDS[self.path]}", *self.reasons])

    @property
    def warning(self) -> str:
        if _RANDOM in self.reasons:
            return (
                f"{self.name} draws random numbers of its own, so one seed will not repeat its results. "
                "An argument called rng gets a generator with which they do"
            )
        if _MIXED in self.reasons:
            return f"{self}. Is axis=1 missing?"
        if self.path == "python" and self.reasons and _GENERATOR not in self.reasons:
            return f"{self}. A function of many samples at once (batched=True) avoids that"
        return ""


def stopped(refusal: Untraceable) -> str:
    place = f" at {Path(refusal.file).name}, line {refusal.line}" if refusal.line else ""
    return f"Tracing stopped{place}: {refusal.reason}"


def _traced(user: UserFunction, trial: Trial) -> Evaluator | str:
    """The evaluator of a kernel, or the reason why there is none."""
    if user.generator:
        return _GENERATOR
    try:
        if kernel := trial.accepted(forms.traced, user):
            return kernel
        return "The traced kernel's values differed from Python's"
    except Untraceable as refusal:
        with contextlib.suppress(Untraceable):
            if kernel := trial.accepted(forms.traced_with_gaps, user):
                return partial(forms.filling_gaps, user, kernel)
        return stopped(refusal)


def in_numbas_words(error: Exception) -> str:
    """The innermost of its complaints, without addresses."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    lines = [line.strip() for line in text.splitlines() if line.strip() and "Failed in" not in line]
    first = (lines or ["no reason given"])[0]
    first = re.sub(r"Function\(<(?:built-in )?(?:function|ufunc) '?(\w+)[^>]*>\)", r"\1", first)
    first = re.sub(r"Module\(<module '([\w.]+)'[^>]*>\)", r"\1", first)
    first = first.replace("found for signature:", "for these arguments")
    return first.partition(": Cannot determine")[0][:160]


def _compiled(user: UserFunction, trial: Trial, draw: Callable[[int], Sample]) -> Evaluator | str:
    """The evaluator that numba makes, or the reason why there is none."""
    key = (
        user.fingerprint,
        user.pick,
        user.original is None,
        user.formula.flagged,
        *map(type, user.formula.arguments.values()),
    )
    if key not in _NUMBA_REFUSALS:
        try:
            with progress.step(f"compiling {user.name}"):
                loop = interruptible(partial(trial.accepted, forms.by_numba, user))
            if loop and trial.user != user:  # Its integers may overflow only at the cell's own n.
                with progress.step(f"checking {user.name} against Python"):
                    loop = interruptible(partial(Trial.of(user, draw(1), 1).accepted, forms.by_numba, user))
            return loop or "Compiled by numba, it gave other values"
        except Exception as error:
            _NUMBA_REFUSALS[key] = f"numba cannot compile {user.name} ({in_numbas_words(error)})"
    return _NUMBA_REFUSALS[key]


def global_generators() -> bytes:
    return pickle.dumps((np.random.get_state(), random.getstate()))


def _as_it_stands(user: UserFunction, trial: Trial, *reasons: str) -> tuple[Evaluator, Route]:
    """Run it on batches, if that gives the same values, and else sample by sample."""
    evaluator: Evaluator = user.evaluate
    path, states = "python", set()
    with contextlib.suppress(Exception):
        if not user.generator and (batches := trial.accepted(forms.in_batches, user)):
            evaluator, path = batches, "batched"
    if user.batched and path == "python":
        reasons += (_GENERATOR if user.generator else _MIXED,)
    for count in 1, 2:
        trial.user.quiet_results(trial.samples, count)
        states.add(fingerprint(user.formula.function))
    if len(states) > 1:  # It notes each sample in its attributes, so it must not serve two threads at once.
        evaluator = partial(forms.one_at_a_time, evaluator)
    return evaluator, Route(user.name, path, reasons)


def choose(probe: Probe, draw: Callable[[int], Sample]) -> tuple[Evaluator, Route]:
    """The fastest evaluator of a probe's function, and its route. `draw` gives that many tiles of real samples."""
    user, count, before = probe.user, probe.count, global_generators()
    samples = probe.samples(probe.rows(count)) if probe.shrunk else draw(tiles_for(count))
    with warnings.catch_warnings(action="ignore"):
        try:
            trial = Trial.of(probe.tried, samples, count)
            repeats = agree(Trial.of(probe.tried, samples, count).wanted, trial.wanted)
        except Exception as error:  # A run reports it, if its own samples meet it too.
            return user.evaluate, Route(user.name, "python", error=error)
        if not repeats or global_generators() != before:
            together = user.batched and not user.generator
            return partial(user.evaluate, together=together), Route(
                user.name, "batched" if user.batched else "python", (_RANDOM,)
            )
        if user.batched:
            return _as_it_stands(user, trial, "It takes a batch of samples")
        if not isinstance(kernel := _traced(user, trial), str):
            return kernel, Route(user.name, "traced")
        if not isinstance(loop := _compiled(user, trial, draw), str):
            return loop, Route(user.name, "numba", (kernel,))
        return _as_it_stands(user, trial, kernel, loop)


# The latest route of each function, by its name; and the warnings that have been given.
TAKEN: dict[str, Route] = {}
_WARNED: set[tuple[str, str]] = set()


def announce(route: Route, fingerprint: str) -> None:
    """Note the route of a run, and warn once of a slow or unrepeatable one."""
    TAKEN[route.name] = route
    if route.warning and (key := (fingerprint, route.warning)) not in _WARNED:
        _WARNED.add(key)
        warnings.warn(route.warning, McgenWarning, stacklevel=3)


def fastest(probe: Probe, draw: Callable[[int], Sample]) -> Evaluator:
    """The evaluator for a run."""
    evaluator, route = choose(probe, draw)
    announce(route, probe.user.fingerprint)
    return evaluator
