"""Choose the fastest form of a user's statistic that gives Python's own values on trial samples."""

import contextlib
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from mcgen.base.arrays import LANES, Floats, tiles_for
from mcgen.base.sample import Evaluator, Sample
from mcgen.compiler.tracing.errors import Untraceable
from mcgen.laws.fingerprint import fingerprint
from mcgen.plugins import forms, routes
from mcgen.plugins.function import UserFunction
from mcgen.plugins.probes import Probe, agree
from mcgen.plugins.routes import Route

_MIXED = "On a batch, it does not give the values that each sample has alone"


def _given_failures(stack: Sample, groups: list[slice]) -> tuple[Sample, NDArray[np.bool_]]:
    """The stack with a failure in each of these groups of each sample; and the samples that lacked one."""
    failed, lacking = stack.failed.copy(), np.zeros((len(stack.time), LANES), bool)
    for rows in groups:
        none = np.ones(rows.stop - rows.start) @ failed[:, rows] == 0  # Several times quicker than `any`.
        failed[:, rows.start] += none
        lacking |= none
    return (Sample(stack.time, failed) if lacking.any() else stack), lacking


def _needing_failures(evaluator: Evaluator, needed: list[slice], stack: Sample, out: Floats) -> None:
    """A sample has no value unless it has a failure in each of the groups `needed`."""
    harmless, lacking = _given_failures(stack, needed)
    evaluator(harmless, out)
    out[lacking] = np.nan


def _with_failures(user: UserFunction, samples: Sample) -> Sample:
    """Trial samples have a failure in each group, since those without one are tried apart."""
    return _given_failures(samples, user.formula.groups)[0] if user.formula.flagged else samples


@dataclass(frozen=True)
class Trial:
    """Python's values on the first samples of a stack."""

    user: UserFunction
    samples: Sample
    wanted: Floats

    def accepted(self, form: forms.Form, user: UserFunction) -> Evaluator | None:
        """That form of `user`, if it passes. The trial may be of the same function at a smaller n."""
        evaluator = form(user)
        tried = evaluator if self.user == user else form(self.user)
        if not self._passes(tried):
            return None
        groups = zip(user.formula.groups, self.user.formula.groups, strict=True)
        needed = [rows for rows, here in groups if user.formula.flagged and self._needs_failure(tried, here)]
        if needed:
            evaluator = partial(_needing_failures, evaluator, needed)
        return partial(routes.or_else, evaluator, user.evaluate)

    def _passes(self, evaluator: Evaluator) -> bool:
        out = np.empty((len(self.samples.time), LANES))
        evaluator(self.samples.first(len(out)), out)
        return agree(out.ravel()[: self.wanted.size], self.wanted)

    def _needs_failure(self, evaluator: Evaluator, rows: slice) -> bool:
        """Whether Python has no value where these rows have no failure, while the evaluator raises or has one."""
        user, samples = self.user, self.samples.map(np.copy)
        samples.failed[:, rows] = 0
        wanted = user.values(samples, self.wanted.size)
        with contextlib.suppress(Exception):
            return bool(np.isnan(wanted).all()) and not Trial(user, samples, wanted)._passes(evaluator)
        return True


def _traced(user: UserFunction, trial: Trial) -> Evaluator | None:
    if user.generator:
        raise Untraceable("a function with random numbers is not traced")
    try:
        return trial.accepted(forms.traced, user)
    except Untraceable:
        with contextlib.suppress(Untraceable):
            if kernel := trial.accepted(forms.traced_with_gaps, user):
                return partial(forms.filling_gaps, user, kernel)
        raise


def _by_numba(user: UserFunction, trial: Trial, draw: Callable[[int], Sample]) -> Evaluator | None:
    loop = trial.accepted(forms.by_numba, user)
    if loop and trial.user != user:  # Its integers may overflow only at the cell's own n.
        samples = _with_failures(user, draw(1))
        return Trial(user, samples, user.values(samples, 1)).accepted(forms.by_numba, user)
    return loop


def _as_it_stands(user: UserFunction, trial: Trial, route: Route) -> tuple[Evaluator, Route]:
    """Run it on batches, if that gives the same values, and else sample by sample."""
    evaluator: Evaluator = user.evaluate
    with contextlib.suppress(Exception):
        if not user.generator and (batches := trial.accepted(forms.in_batches, user)):
            evaluator, route = batches, replace(route, path="batched")
    if route.path == "python" and not user.generator:
        if user.batched:
            route = replace(route, reasons=(*route.reasons, _MIXED)).warned_of("Is axis=1 missing?")
        else:
            route = route.warned_of("A function of many samples at once (batched=True) avoids that")
    states = set()
    for count in 1, 2:
        trial.user.quiet_results(trial.samples, count)
        states.add(fingerprint(user.formula.function))
    if len(states) > 1:  # It notes each sample in its attributes, so it must not serve two threads at once.
        evaluator = partial(routes.one_at_a_time, evaluator)
    return evaluator, route


def _unrepeatable(user: UserFunction) -> tuple[Evaluator, Route]:
    warning = (
        f"{user.name} draws random numbers of its own, so one seed will not repeat its results. "
        "An argument called rng gets a generator with which they do"
    )
    route = Route(
        user.name, "batched" if user.batched else "python", ("It draws random numbers",), None, warning
    )
    return partial(user.evaluate, together=user.batched and not user.generator), route


def choose(probe: Probe, draw: Callable[[int], Sample]) -> tuple[Evaluator, Route]:
    """The fastest evaluator of a probe's function, and its route. `draw` gives that many tiles of real samples."""
    user, tried, count = probe.user, probe.tried, probe.count
    samples = _with_failures(
        tried, probe.samples(probe.rows(count)) if probe.shrunk else draw(tiles_for(count))
    )
    with warnings.catch_warnings(action="ignore"):
        try:
            wanted = routes.repeated(partial(tried.values, samples, count))
        except Exception as error:  # A run reports it, if its own samples meet it too.
            return user.evaluate, Route(user.name, "python", error=error)
        if wanted is None:
            return _unrepeatable(user)
        trial = Trial(tried, samples, wanted)
        if user.batched:
            return _as_it_stands(user, trial, Route(user.name, "python", ("It takes a batch of samples",)))
        form, route = routes.compiled_form(
            user.name, partial(_traced, user, trial), partial(_by_numba, user, trial, draw)
        )
        return (form, route) if form else _as_it_stands(user, trial, route)
