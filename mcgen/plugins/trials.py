"""Hold a faster form of a user's function against Python's own values."""

import contextlib
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from mcgen.base.arrays import LANES, Floats
from mcgen.base.sample import Evaluator, Sample
from mcgen.plugins.forms import Form, one_at_a_time
from mcgen.plugins.function import UserFunction
from mcgen.plugins.probes import agree


def _given_failures(stack: Sample, groups: list[slice]) -> tuple[Sample, NDArray[np.bool_]]:
    """The stack with a failure in each of these groups of each sample; and the samples that lacked one."""
    failed, lacking = stack.failed.copy(), np.zeros((len(stack.time), LANES), bool)
    for rows in groups:
        none = np.ones(rows.stop - rows.start) @ failed[:, rows] == 0  # Several times quicker than `any`.
        failed[:, rows.start] += none
        lacking |= none
    return (Sample(stack.time, failed) if lacking.any() else stack), lacking


def _guarded(
    user: UserFunction, evaluator: Evaluator, needed: list[slice], stack: Sample, out: Floats
) -> None:
    """Run a faster form. A sample has no value unless it has a failure in each of the groups `needed`.

    If the form raises, Python has the last word: it goes on past a sample without a failure, or shows the error.
    """
    try:
        if needed:
            harmless, lacking = _given_failures(stack, needed)
            evaluator(harmless, out)
            out[lacking] = np.nan
        else:
            evaluator(stack, out)
    except Exception:
        one_at_a_time(user.evaluate, stack, out)


@dataclass(frozen=True)
class Trial:
    """Python's values on the first samples of a stack."""

    user: UserFunction
    samples: Sample
    wanted: Floats

    @classmethod
    def of(cls, user: UserFunction, samples: Sample, count: int) -> "Trial":
        """Each group is given a failure, since samples without one are tried apart."""
        if user.formula.flagged:
            samples, _ = _given_failures(samples, user.formula.groups)
        return cls(user, samples, user.picked(user.results(samples, count)))

    def accepted(self, form: Form, user: UserFunction) -> Evaluator | None:
        """That form of `user`, if it passes. The trial may be of the same function at a smaller n."""
        evaluator = form(user)
        tried = evaluator if self.user == user else form(self.user)
        if not self._passes(tried):
            return None
        groups = zip(user.formula.groups, self.user.formula.groups, strict=True)
        needed = [rows for rows, here in groups if user.formula.flagged and self._needs_failure(tried, here)]
        return partial(_guarded, user, evaluator, needed)

    def _passes(self, evaluator: Evaluator) -> bool:
        out = np.empty((len(self.samples.time), LANES))
        evaluator(self.samples.first(len(out)), out)
        return agree(out.ravel()[: self.wanted.size], self.wanted)

    def _needs_failure(self, evaluator: Evaluator, rows: slice) -> bool:
        """Whether Python has no value where these rows have no failure, while the evaluator raises or has one."""
        user, samples = self.user, self.samples.map(np.copy)
        samples.failed[:, rows] = 0
        wanted = user.picked(user.results(samples, self.wanted.size))
        with contextlib.suppress(Exception):
            return bool(np.isnan(wanted).all()) and not Trial(user, samples, wanted)._passes(evaluator)
        return True
