"""Random censoring whose law is estimated from a data set."""

import hashlib
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import NDArray

from mcgen.arrays import Floats
from mcgen.censoring.schemes import Scheme
from mcgen.distributions.law import Law
from mcgen.samples import Filler


@dataclass(frozen=True)
class Observed(Scheme):
    """Random censoring as a data set shows it: a censoring time is `times[i]` or less with chance `upto[i]`."""

    digest: str
    times: Floats = field(compare=False)
    upto: Floats = field(compare=False)

    @classmethod
    def of(cls, times: Floats, upto: Floats) -> "Observed":
        return cls(hashlib.sha256(times.tobytes() + upto.tobytes()).hexdigest()[:16], times, upto)

    @classmethod
    def estimated(cls, times: Floats, failed: NDArray[np.bool_]) -> "Observed":
        """Kaplan and Meier's estimate of the law of the censoring times, from a sorted sample."""
        at_risk = np.arange(times.size, 0, -1)[~failed]
        return cls.of(times[~failed], 1 - np.cumprod(1 - 1 / at_risk))

    @property
    def label(self) -> str:
        return f"random observed={self.digest}"

    def filler(self, law: Law, n: int) -> Filler:
        """What the discrete law leaves over is never censored."""
        from mcgen.censoring import drawing
        from mcgen.kernels.censoring import TABLE_BITS, look_up_uniforms

        centres = (np.arange(2**TABLE_BITS) + 0.5) / 2**TABLE_BITS
        table = np.append(self.times, np.inf)[self.upto.searchsorted(centres)]
        return drawing.randomly_censored(law, partial(look_up_uniforms, table))
