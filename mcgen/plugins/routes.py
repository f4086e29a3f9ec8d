"""Choose the fastest way to run a user's function that gives Python's own answers on real samples."""

import pickle
import random
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mcgen.arrays import LANES, Floats
from mcgen.compiler.tracing.errors import Untraceable
from mcgen.errors import McgenWarning
from mcgen.plugins.running import Pick, UserFunction, blaming
from mcgen.samples import Evaluator, Samples
from mcgen.simulation.streams import Draw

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
    """

    name: str
    path: str
    reasons: tuple[str, ...] = ()

    def __str__(self) -> str:
        return ". ".join([f"{self.name} {_WORDS[self.path]}", *self.reasons])


# The latest route of each function, by its name.
TAKEN: dict[str, Route] = {}
_NUMBA_REFUSALS: dict[tuple[Any, ...], str] = {}
_WARNED: set[str] = set()


def _real_samples(draw: Draw) -> tuple[Samples, int]:
    """Samples from the cell's own draw, and how many of them Python is asked about."""
    from mcgen.distributions.sampling import seeded

    samples = Samples.empty(2 if draw.n < 200 else 1, draw.n, flagged=bool(draw.scheme))
    draw.filler()(seeded(0, "trial"), samples)
    count = min(max(4000 // draw.n, 4), len(samples.times) * LANES)
    # Were there as many samples as values, a batch with its axes confused might pass.
    return samples, count - (count == draw.n)


def agree(found: Floats, wanted: Floats) -> bool:
    """Equal but for rounding, which is judged by the values' size and by their spread."""
    finite = np.isfinite(wanted)
    if not np.array_equal(np.isfinite(found), finite):
        return False
    found, wanted = found[finite], wanted[finite]
    spread = np.median(np.abs(wanted - np.median(wanted))) if wanted.size else 0.0
    return bool(np.allclose(found, wanted, rtol=1e-9, atol=1e-7 * spread))


def _gives(evaluator: Evaluator, samples: Samples, wanted: Floats, compared: Any) -> bool:
    out = np.empty((len(samples.times), LANES))
    evaluator(samples.first(len(out)), out)
    return agree(out.ravel()[: wanted.size][compared], wanted[compared])


def _picked(function: Callable[..., Any], pick: Pick, truth: float, x: Any, **arguments: Any) -> Any:
    return pick(function(x, **arguments), truth)


def _traced(user: UserFunction, ordered: bool, checks: Callable[[Evaluator], bool]) -> Evaluator | str:
    """The evaluator, or the reason why there is none."""
    function = partial(_picked, user.formula.function, user.pick, user.truth)
    try:
        with warnings.catch_warnings(action="ignore"):
            evaluator = replace(user.formula, function=function).traced(ordered=ordered)
    except Untraceable as refusal:
        place = f" at {Path(refusal.file).name}, line {refusal.line}" if refusal.line else ""
        return f"Tracing stopped{place}: {refusal.reason}"
    return (
        partial(blaming, user.name, evaluator)
        if checks(evaluator)
        else "The traced kernel's values differed from Python's"
    )


def _compiled(user: UserFunction, checks: Callable[[Evaluator], bool]) -> Evaluator | str:
    key = user.fingerprint, user.pick, *map(type, user.formula.arguments.values())
    if key not in _NUMBA_REFUSALS:
        try:
            with warnings.catch_warnings(action="ignore"):
                return user.in_numba if checks(user.in_numba) else "Compiled by numba, it gave other values"
        except Exception as error:
            lines = [
                line.strip() for line in str(error).splitlines() if line.strip() and "Failed in" not in line
            ]
            _NUMBA_REFUSALS[key] = (
                f"numba cannot compile {user.name} ({(lines or ['no reason given'])[0][:160]})"
            )
    return _NUMBA_REFUSALS[key]


def _generators() -> bytes:
    return pickle.dumps((np.random.get_state(), random.getstate()))


def _choose(user: UserFunction, draw: Draw) -> tuple[Evaluator, str, list[str]]:
    samples, count = _real_samples(draw)
    batched, before = replace(user, batched=True), _generators()
    wanted = user.quiet_answers(samples, count)
    if wanted is None:
        if batched.quiet_answers(samples, count) is None:
            return user.in_python, "python", []
        return batched.in_python, "batched", ["It takes a batch of samples"]
    again = user.quiet_answers(samples, count)
    if _generators() != before or again is None or not agree(again, wanted):
        _warn_once(
            user, f"{user.name} draws random numbers of its own, so one seed will not repeat its results"
        )
        return user.in_python, "batched" if user.batched else "python", ["It draws random numbers"]
    if user.batched:
        return user.in_python, "batched", ["It takes a batch of samples"]

    failing = True if samples.failed is None else samples.failed.any(axis=1).ravel()[:count]
    checks = partial(_gives, samples=samples, wanted=wanted, compared=np.broadcast_to(failing, count))
    reasons: list[str] = []
    for path, attempt in (
        ("traced", partial(_traced, user, draw.ordered)),
        ("numba", partial(_compiled, user)),
    ):
        if not isinstance(outcome := attempt(checks), str):
            return outcome, path, reasons
        reasons.append(outcome)
    together = batched.quiet_answers(samples, count)
    if together is not None and agree(together, wanted):
        return batched.in_python, "batched", reasons
    route = Route(user.name, "python", tuple(reasons))
    _warn_once(user, f"{route}. A function of many samples at once (batched=True) avoids that")
    return user.in_python, "python", reasons


def _warn_once(user: UserFunction, message: str) -> None:
    if user.fingerprint not in _WARNED:
        _WARNED.add(user.fingerprint)
        warnings.warn(message, McgenWarning, stacklevel=2)


def fastest(user: UserFunction, draw: Draw) -> Evaluator:
    evaluator, path, reasons = _choose(user, draw)
    TAKEN[user.name] = Route(user.name, path, tuple(reasons))
    return evaluator
