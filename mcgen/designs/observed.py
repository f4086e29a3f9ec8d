"""Kaplan and Meier's curve of a sorted sample, and the law of censoring times that it estimates."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from mcgen.base.arrays import Floats, State
from mcgen.base.parameters import rounded
from mcgen.base.sample import Filler, Sample
from mcgen.compiler.primitives import Numeric
from mcgen.designs.design import Design, OwnLaws
from mcgen.laws.law import Law


def kaplan_meier(ended: Numeric) -> Numeric:
    """The distribution function just after each unit, of the event that `ended` flags. It can be traced."""
    return 1 - np.cumprod(1 - ended * (1 / np.arange(len(ended), 0, -1)))


def randomly_censored(law: Law, own: OwnLaws | None, limits: tuple[Floats | None, bool, float]) -> Filler:
    """`limits` state the law of the censoring times, as `draw_hazards_and_limits` takes it."""
    from mcgen.kernels.censoring import censor_and_sort, draw_hazards_and_limits
    from mcgen.laws.sampling import at_hazards

    draw, to_values = partial(draw_hazards_and_limits, *limits), own or at_hazards(law)

    def fill(state: State, stack: Sample) -> None:
        draw(state, stack.time, stack.failed)
        to_values(stack.time)
        censor_and_sort(stack.time, stack.failed)

    return fill


@dataclass(frozen=True)
class Observed(Design):
    """Random censoring as a data set shows it.

    A censoring time is `times[i]` or less with chance `upto[i]`, and its distribution function is linear between.
    """

    digest: str
    times: Floats = field(compare=False)
    upto: Floats = field(compare=False)
    planned = False
    words = "random, independent of the lifetimes"

    @classmethod
    def of(cls, times: Floats, upto: Floats) -> "Observed":
        return cls(hashlib.sha256(times.tobytes() + upto.tobytes()).hexdigest()[:16], times, upto)

    @classmethod
    def estimated(cls, sample: Sample) -> "Observed":
        """Kaplan and Meier's curve of the censoring times of a sorted sample, interpolated and closed.

        Left open, it lets resamples fail far beyond the data, and a test of fit then seldom rejects. So after a
        last failure it ends one step later, where censoring times are as much sparser than units as they are
        fewer. Under light censoring that is far away.
        """
        times, failed = sample.time, sample.failed > 0
        knots, upto = times.copy(), kaplan_meier(~failed)
        upto[-1] = 1.0
        if failed[-1] and times.size > 1:
            knots[-1] += (times[-1] - times[-2]) * failed.sum() / max((~failed).sum(), 1e-6)
        return cls.of(knots, upto)

    @property
    def label(self) -> str:
        return f"random observed={self.digest}"

    def carried(self, fit: Law, law: Law) -> "Observed":
        below, above = np.maximum(fit.tails(self.times), 1e-30)
        return Observed.of(np.array([rounded(time) for time in law.quantile(below, above)]), self.upto)

    @cached_property
    def _table(self) -> Floats:
        """Censoring times at even steps of their probability."""
        from mcgen.kernels.censoring import TABLE_BITS

        return np.interp((np.arange(2**TABLE_BITS) + 0.5) / 2**TABLE_BITS, self.upto, self.times)

    def filler(self, law: Law, n: int, own: OwnLaws | None = None) -> Filler:
        return randomly_censored(law, own, (self._table, False, 1.0))
