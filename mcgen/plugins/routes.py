"""Choose the fastest way to run a user's function that gives Python's own answers on real samples."""

import contextlib
import pickle
import random
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from mcgen.base import progress
from mcgen.base.arrays import LANES, Floats, tiles_for
from mcgen.base.background import interruptible
from mcgen.base.errors import McgenWarning
from mcgen.base.sample import Evaluator, Sample
from mcgen.compiler.tracing.errors import SKIPPING, Untraceable
from mcgen.engine.streams import Draw
from mcgen.plugins.fingerprint import fingerprint
from mcgen.plugins.probes import Probe, agree
from mcgen.plugins.running import UserFunction, blaming, one_by_one

_WORDS = {
    "traced": "is traced into a vector kernel",
    "numba": "is compiled by numba, sample by sample",
    "batched": "runs in NumPy, on batches of samples",
    "python": "runs as plain Python, which is much slower",
}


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


class LawRoute(Route):
    """How a distribution runs: "traced", or "batched" as plain NumPy."""

    def __str__(self) -> str:
        if self.path == "traced":
            return f"{self.name} is traced and differentiated, so its fits run as vector kernels"
        return ". ".join(
            [f"{self.name} runs as plain NumPy, and its derivatives are differences", *self.reasons]
        )


# The latest route of each function, by its name; and the warnings that have been given.
TAKEN: dict[str, Route] = {}
WARNED: set[tuple[str, str]] = set()
_RANDOM = "It draws random numbers"
_NUMBA_REFUSALS: dict[tuple[object, ...], str] = {}


@dataclass(frozen=True)
class _Trial:
    """Python's values on some samples, which a faster form must give too."""

    user: UserFunction
    samples: Sample
    wanted: Floats

    def passes(self, evaluator: Evaluator) -> bool:
        out = np.empty((len(self.samples.time), LANES))
        evaluator(self.samples.first(len(out)), out)
        return agree(out.ravel()[: self.wanted.size], self.wanted)

    def refused(self, evaluator: Evaluator) -> list[int]:
        """The groups on which, if they have no failure, Python has no value, while a fast form raises or has one."""
        found = []
        for k, group in enumerate(self.user.groups if self.user.formula.flagged else ()):
            samples = self.samples.map(np.copy)
            samples.failed[:, group] = 0
            empty = _Trial(self.user, samples, self.user.answers(samples, self.wanted.size))
            with contextlib.suppress(Exception):
                if not np.isnan(empty.wanted).all() or empty.passes(evaluator):
                    continue
            found.append(k)
        return found


def _stopped(refusal: Untraceable) -> str:
    place = f" at {Path(refusal.file).name}, line {refusal.line}" if refusal.line else ""
    return f"Tracing stopped{place}: {refusal.reason}"


def _kernel(user: UserFunction, trial: _Trial, ordered: bool) -> Evaluator | str:
    """The evaluator, or the reason why there is none."""
    try:
        kernel = user.picked.traced(ordered=ordered)
        tried = kernel if trial.user.cell == user.cell else trial.user.picked.traced(ordered=ordered)
    except Untraceable as refusal:
        return _stopped(refusal)
    if not trial.passes(partial(blaming, user.name, tried)):
        return "The traced kernel's values differed from Python's"
    return partial(user.guarded, kernel, trial.refused(tried))


def _traced(user: UserFunction, trial: _Trial, ordered: bool) -> Evaluator | str:
    """A branch that cannot be traced, such as one that drops NaN, is left to Python if no trial sample takes it."""
    if user.generator:
        return "A function with random numbers is not traced"
    whole = _kernel(user, trial, ordered)
    if not isinstance(whole, str):
        return whole
    token = SKIPPING.set(True)
    try:
        usual = _kernel(user, trial, ordered)
    finally:
        SKIPPING.reset(token)
    return whole if isinstance(usual, str) else partial(user.filling_gaps, usual)


def _in_numbas_words(error: Exception) -> str:
    """The innermost of its complaints, without addresses."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    lines = [line.strip() for line in text.splitlines() if line.strip() and "Failed in" not in line]
    first = (lines or ["no reason given"])[0]
    first = re.sub(r"Function\(<(?:built-in )?(?:function|ufunc) '?(\w+)[^>]*>\)", r"\1", first)
    first = re.sub(r"Module\(<module '([\w.]+)'[^>]*>\)", r"\1", first)
    first = first.replace("found for signature:", "for these arguments")
    return first.partition(": Cannot determine")[0][:160]


def _with_failures(user: UserFunction, samples: Sample) -> Sample:
    """Those without are tried apart."""
    for group in user.groups if samples.failed is not None else ():
        flags = samples.failed[:, group]
        flags[:, 0] += ~flags.any(axis=1)
    return samples


def _compiled(user: UserFunction, trial: _Trial, draw: Draw) -> Evaluator | str:
    """Its integers may overflow only at the cell's own n, so Python is asked about one sample of that too."""
    if user.original is None:
        return "numba cannot fit the shape for it"
    key = user.fingerprint, user.pick, user.formula.flagged, *map(type, user.formula.arguments.values())
    if key not in _NUMBA_REFUSALS:
        try:
            with progress.step(f"compiling {user.name}"):
                passes = interruptible(partial(trial.passes, trial.user.in_numba))
            if passes and trial.user.cell != user.cell:
                with progress.step(f"checking {user.name} against Python"):
                    whole = _Trial(
                        user, samples := _with_failures(user, draw.trial(1)), user.answers(samples, 1)
                    )
                    passes = interruptible(partial(whole.passes, user.in_numba))
            return (
                partial(user.guarded, user.in_numba, trial.refused(trial.user.in_numba))
                if passes
                else "Compiled by numba, it gave other values"
            )
        except Exception as error:
            _NUMBA_REFUSALS[key] = f"numba cannot compile {user.name} ({_in_numbas_words(error)})"
    return _NUMBA_REFUSALS[key]


def _generators() -> bytes:
    return pickle.dumps((np.random.get_state(), random.getstate()))


def _as_it_stands(user: UserFunction, trial: _Trial) -> Evaluator:
    """An object that notes each sample in its attributes must not serve two threads at once."""
    states = set()
    for count in 1, 2:
        trial.user.quiet_answers(trial.samples, count)
        states.add(fingerprint(user.formula.function))
    return user.in_python if len(states) == 1 else partial(one_by_one, user.in_python)


def _choose(user: UserFunction, probe: Probe, draw: Draw) -> tuple[Evaluator, Route]:
    route, count = partial(Route, user.name), probe.count
    samples = probe.samples(probe.rows(count)) if probe.shrunk else draw.trial(tiles_for(count))
    samples = _with_failures(probe.user, samples)
    batches, before = replace(probe.user, batched=True), _generators()
    try:
        trial = _Trial(probe.user, samples, probe.user.answers(samples, count))
    except Exception as error:
        if (wanted := batches.quiet_answers(samples, count)) is None:
            return user.in_python, route("python", error=error)
        user, trial = replace(user, batched=True), _Trial(batches, samples, wanted)
    again = trial.user.quiet_answers(samples, count)
    if _generators() != before or again is None or not agree(again, trial.wanted):
        return user.in_python, route("batched" if user.batched else "python", (_RANDOM,))
    if user.batched:
        return _as_it_stands(user, trial), route("batched", ("It takes a batch of samples",))

    reasons: tuple[str, ...] = ()
    attempts: dict[str, Callable[[UserFunction, _Trial], Evaluator | str]]
    attempts = {"traced": partial(_traced, ordered=draw.ordered), "numba": partial(_compiled, draw=draw)}
    for path, attempt in attempts.items():
        if not isinstance(outcome := attempt(user, trial), str):
            return outcome, route(path, reasons)
        reasons += (outcome,)
    together = None if user.generator else batches.quiet_answers(samples, count)
    if together is not None and agree(together, trial.wanted):
        return _as_it_stands(replace(user, batched=True), trial), route("batched", reasons)
    return _as_it_stands(user, trial), route("python", reasons)


def _warn_once(user: UserFunction, message: str) -> None:
    if (user.fingerprint, message) not in WARNED:
        WARNED.add((user.fingerprint, message))
        warnings.warn(message, McgenWarning, stacklevel=2)


def fastest(user: UserFunction, probe: Probe, draw: Draw) -> Evaluator:
    with warnings.catch_warnings(action="ignore"):
        evaluator, route = _choose(user, probe, draw)
    TAKEN[user.name] = route
    if _RANDOM in route.reasons:
        _warn_once(
            user,
            f"{user.name} draws random numbers of its own, so one seed will not repeat its results. "
            "An argument called rng gets a generator with which they do",
        )
    elif route.path == "python" and route.reasons and not user.generator:
        _warn_once(user, f"{route}. A function of many samples at once (batched=True) avoids that")
    return evaluator
