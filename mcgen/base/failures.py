"""Why a replication has no value.

A NaN has spare bits, and the lowest of them carry the cause from an evaluator to its tally. An ordinary NaN has
none of them set.
"""

import enum

import numpy as np

from mcgen.base.arrays import Floats

_QUIET_NAN = np.uint64(0x7FF8 << 48)
# Stands for the value of a sample that the null could not have produced. It rejects, whichever tail does.
IMPOSSIBLE = 1e300
# Stands in a tally for an infinite statistic, such as the mean life that a sample without a failure shows.
ENDLESS = 1e299


class Failure(enum.IntEnum):
    UNKNOWN = 0
    INFINITE = 1
    FEW_FAILURES = 2
    BOUNDARY = 3
    NO_CONVERGENCE = 4
    RESAMPLES = 5
    QUADRATURE = 6
    NO_END = 7
    OUTSIDE = 8

    @property
    def words(self) -> str:
        return _WORDS[self]

    @property
    def nan(self) -> Floats:
        return (_QUIET_NAN | np.array(self, np.uint64)).view(float)


_WORDS = {
    Failure.UNKNOWN: "there was no value",
    Failure.INFINITE: "the value was infinite",
    Failure.FEW_FAILURES: "too few units failed",
    Failure.BOUNDARY: "the fit ran to a boundary",
    Failure.NO_CONVERGENCE: "the fit did not converge",
    Failure.RESAMPLES: "most resamples had no fit",
    Failure.QUADRATURE: "the posterior could not be integrated",
    Failure.NO_END: "the interval had no finite end",
    Failure.OUTSIDE: "a value lay outside the law's support, or on its end",
}
