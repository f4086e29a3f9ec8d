"""Tests of a Weibull that need no fit: its logarithms have spacings of known relative size."""

import functools

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.compiler.primitives import Numeric
from mcgen.laws import order
from mcgen.laws.family import log_of
from mcgen.procedures.catalogue.exponentiality import built_in

_test = functools.partial(built_in, family="weibull", designs=("type2",), fewest=3)


@functools.lru_cache(maxsize=16)
def _expected_gaps(n: int) -> Floats:
    """Between the order statistics of n values from the smallest-extreme-value law."""
    return np.diff(order.expected(lambda p, q: np.log(-log_of(q, p)), n))


def _gaps(x: Floats, n: int) -> Floats:
    return np.diff(np.log(x)) * (1 / _expected_gaps(n)[: len(x) - 1])


@_test("upper")
def mann(x: Floats, n: int) -> Numeric:
    """Weibull, by the share of the later spacings (Mann, Scheuer and Fertig 1973)."""
    gaps = _gaps(x, n)
    return gaps[len(x) // 2 :].sum() / gaps.sum()


@_test("both")
def tiku_singh(x: Floats, n: int) -> Numeric:
    """Weibull, by the trend of the spacings (Tiku and Singh 1981)."""
    gaps, m = _gaps(x, n), len(x)
    return 2 * np.arange(m - 2, -1, -1) @ gaps / ((m - 2) * gaps.sum())
