"""Choose the fastest form of a user's function that gives Python's own values on trial samples."""

import contextlib
import pickle
import random
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from operator import attrgetter, methodcaller

import numpy as np
from numpy.typing import NDArray

from mcgen.base import progress
from mcgen.base.arrays import LANES, Floats, aligned, from_tiles
from mcgen.base.background import interruptible
from mcgen.base.sample import Evaluator, Sample
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing.errors import ONLY_IN_PYTHON, SKIPPING, Untraceable
from mcgen.plugins.function import Call, UserFunction
from mcgen.plugins.probes import agree
from mcgen.plugins.routes import Route, why_uncompiled, why_untraced

# From the outputs, which lie along a first axis, to the numbers to tally.
Pick = Callable[[Floats], Floats]
Chosen = tuple[Evaluator, Route]

RANDOM = "It draws random numbers"
_ONE_AT_A_TIME = threading.RLock()


def _one_at_a_time(form: Evaluator, stack: Sample, out: Floats) -> None:
    with _ONE_AT_A_TIME:
        form(stack, out)


def _with_failures(stack: Sample, groups: list[slice]) -> tuple[Sample, NDArray[np.bool_]]:
    """The stack with a failure in each of these groups of each sample; and the samples that lacked one."""
    failed, lacking = stack.failed.copy(), np.zeros((len(stack.time), LANES), bool)
    for rows in groups:
        none = np.ones(rows.stop - rows.start) @ failed[:, rows] == 0  # Several times quicker than `any`.
        failed[:, rows.start] += none
        lacking |= none
    return (Sample(stack.time, failed) if lacking.any() else stack), lacking


@dataclass(frozen=True)
class _Fast:
    """A faster form, for which Python has the last word: if it raises, Python goes on or shows the user's own error.

    A sample has no value without a failure in each of the groups `needed`. If the form `has_gaps`, Python is asked
    about the samples for which it has no value.
    """

    user: UserFunction
    form: Evaluator
    needed: list[slice]
    has_gaps: bool

    def __call__(self, stack: Sample, out: Floats) -> None:
        out = out.reshape(len(out), len(self.user.outputs), LANES)  # A lone output may come without its axis.
        harmless, lacking = _with_failures(stack, self.needed) if self.needed else (stack, None)
        try:
            self.form(harmless, out)
        except Exception:
            return _one_at_a_time(self.user.in_python, stack, out)
        if self.has_gaps and (gaps := np.isnan(out).any(axis=1)).any():
            tiles, lanes = np.nonzero(gaps)
            alone = harmless.map(lambda column: column[tiles, :, lanes]).stacked()
            with _ONE_AT_A_TIME:
                out[tiles, :, lanes] = self.user.results(alone, tiles.size)
        if lacking is not None:
            np.copyto(out, np.nan, where=lacking[:, None])


def _traced_with_gaps(user: UserFunction) -> Evaluator:
    """A kernel for the usual branches, which gives NaN for a sample that takes one that cannot be traced."""
    token = SKIPPING.set(True)
    try:
        return user.traced()
    finally:
        SKIPPING.reset(token)


@dataclass(frozen=True)
class _Trial:
    """Python's values on the first samples of a stack. `tried` is `user`, or the same function at a smaller n."""

    user: UserFunction
    tried: UserFunction
    samples: Sample
    wanted: Floats

    def accepted(self, form_of: Callable[[UserFunction], Evaluator]) -> Evaluator | None:
        """That form of `user`, if it passes."""
        form = form_of(self.user)
        tried = form if self.tried is self.user else form_of(self.tried)
        if not self._passes(tried):
            return None
        inputs = self.user.inputs
        groups = zip(inputs.groups, self.tried.inputs.groups, strict=True)
        needed = [rows for rows, here in groups if inputs.flagged and self._needs_failure(tried, here)]
        has_gaps = form_of is _traced_with_gaps
        if getattr(form, "is_one_kernel", False) and not has_gaps:  # It cannot raise, and reads no flags.
            return form
        return _Fast(self.user, form, needed, has_gaps)

    def _passes(self, form: Evaluator) -> bool:
        count, outputs = self.wanted.shape
        form(self.samples.first(tiles := len(self.samples.time)), out := np.empty((tiles, outputs, LANES)))
        return agree(from_tiles(out)[:count], self.wanted, self.user.slack)

    def _needs_failure(self, form: Evaluator, rows: slice) -> bool:
        """Whether Python has no value where these rows have no failure, while the form raises or has one."""
        samples = self.samples.map(np.copy)
        samples.failed[:, rows] = 0
        trial = replace(self, samples=samples, wanted=self.tried.results(samples, len(self.wanted)))
        with contextlib.suppress(Exception):
            return bool(np.isnan(trial.wanted).all()) and not trial._passes(form)
        return True

    def traced(self) -> Evaluator | None:
        try:
            return self.accepted(methodcaller("traced"))
        except Untraceable:
            with contextlib.suppress(Untraceable):
                if form := self.accepted(_traced_with_gaps):
                    return form
            raise

    def by_numba(self, own: Sample) -> Evaluator | None:
        """Its arithmetic differs from Python's in rare cases, so it is tried on all the cell's `own` samples too.

        If Python is slow at the cell's n, it is tried on one of them, where its integers may overflow.
        """
        if not self.accepted(attrgetter("in_numba")):
            return None
        user, own = self.user, _ordinary(self.user, own)
        wanted = user.results(own, None if self.tried is user else 1)
        return _Trial(user, user, own, wanted).accepted(attrgetter("in_numba"))


def _ordinary(user: UserFunction, samples: Sample) -> Sample:
    """Trial samples have a failure in each group, since those without one are tried apart."""
    return _with_failures(samples, user.inputs.groups)[0] if user.inputs.flagged else samples


def _repeated(run: Callable[[], Floats]) -> Floats | None:
    """Its values; or None, unless it gives the same twice and leaves the global generators alone."""

    def generators() -> bytes:
        return pickle.dumps((np.random.get_state(), random.getstate()))

    before, values = generators(), run()
    return values if agree(run(), values) and generators() == before else None


def _fastest(trial: _Trial, own: Sample) -> Chosen:
    user, reasons, suits_numba = trial.user, ["It takes a batch of samples"], not trial.user.batched
    if not user.batched:
        try:
            if form := trial.traced():
                return form, Route(user.name, "traced")
            reasons = ["The traced kernel's values differed from Python's"]
        except Untraceable as refusal:
            reasons, suits_numba = [why_untraced(refusal)], refusal.reason not in ONLY_IN_PYTHON
    if suits_numba:
        try:
            with progress.step(f"compiling {user.name}"):
                if form := interruptible(partial(trial.by_numba, own)):
                    return form, Route(user.name, "numba", tuple(reasons))
            reasons.append("Compiled by numba, it gave other values")
        except Exception as error:
            reasons.append(why_uncompiled(user.name, error))
    if user.generator:
        return user.in_python, Route(user.name, "python", tuple(reasons))
    with contextlib.suppress(Exception):
        if form := trial.accepted(attrgetter("in_batches")):
            return form, Route(user.name, "batched", tuple(reasons))
    advice = "A function of many samples at once (batched=True) avoids that"
    if user.batched:
        reasons.append("On a batch, it does not give the values that each sample has alone")
        advice = "Is axis=1 missing?"
    route = Route(user.name, "python", tuple(reasons))
    return user.in_python, replace(route, warning=f"{route}. {advice}")


def choose(user: UserFunction, tried: UserFunction, samples: Sample, count: int, own: Sample) -> Chosen:
    """The fastest form of `user`, by how `tried` does on the first samples. Its `own` samples have the cell's n."""
    samples = _ordinary(tried, samples)
    with warnings.catch_warnings(action="ignore"):
        try:
            wanted = _repeated(partial(tried.results, samples, count))
        except Exception as error:  # A run reports it, if its own samples meet it too.
            return user.in_python, Route(user.name, "python", error=error)
        if wanted is None:
            warning = (
                f"{user.name} draws random numbers of its own, so one seed will not repeat its results. "
                "An argument called rng gets a generator with which they do"
            )
            route = Route(user.name, "batched" if user.batched else "python", (RANDOM,), None, warning)
            return user.in_batches if user.batched and not user.generator else user.in_python, route
        form, route = _fastest(_Trial(user, tried, samples, wanted), own)
    if route.path in ("batched", "python") and tried.keeps_notes(samples):
        form = partial(_one_at_a_time, form)
    return form, route


def _picking(pick: Pick, call: Call, x: Numeric, failed: Numeric = None) -> Numeric:
    return pick(call(x, failed))


def _picked(user: UserFunction, form: Evaluator, pick: Pick, stack: Sample, out: Floats) -> None:
    if user.key not in stack.shared:
        form(stack, results := aligned(len(out), len(user.outputs), LANES))
        stack.shared[user.key] = results.swapaxes(0, 1).copy()
    with np.errstate(all="ignore"):
        out[...] = pick(stack.shared[user.key])


def evaluator(user: UserFunction, form: Evaluator, route: Route, pick: Pick) -> Evaluator:
    """Tally what `pick` makes of the outputs. One run serves all picks, such as an interval's width and coverage."""
    route.announce(user.fingerprint)
    if route.path == "traced" and len(user.outputs) == 1:
        return form
    if user.has_interval and getattr(
        form, "is_one_kernel", False
    ):  # Computing it again is quicker than storing it.
        return user.inputs.traced(partial(_picking, pick, user.call), ordered=user.ordered)
    return partial(_picked, user, form, pick)
