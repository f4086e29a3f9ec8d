"""How the kernels read a Weibull sample that stopped at its r-th failure or at a time, and how they resample it.

They work in the logarithms of the times. A *gap* is such a logarithm less that of the stop, so it is 0 for a
survivor, and no power of a time overflows.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mcgen.base.arrays import LANES, Floats, State
from mcgen.compiler.jit import helper
from mcgen.compiler.maths import short_exp, short_log
from mcgen.compiler.packs import Pack, at_least, at_most, load, packed, splat, store, where
from mcgen.kernels.generator import uniform
from mcgen.kernels.roots import log_derivatives

# One group of a stack of sorted, complete samples: the stack, and the group's first row; n, r and the logarithm of
# the time limit; and the shape and log(theta) by which a value stands for the time (theta * value) ** (1 / shape).
Stack = tuple[Floats, int, int, int, float, float, float]
# A failure at the very limit counts, whatever the last bits of its logarithm.
_SLACK = 1e-11


class Side(NamedTuple):
    """One tile of samples of n units. The rows after the first r are survivors, and are left out."""

    logs: Floats
    r: int
    n: int
    failures: Pack
    gap_sum: Pack
    log_stop: Pack


@helper
def _summed(logs: Floats, r: int, n: int, failures: Pack, log_stop: Pack) -> Side:
    gap_sum = splat(0.0)
    for i in range(r):
        gap_sum += load(logs, i) - log_stop
    return Side(logs, r, n, failures, gap_sum, log_stop)


@helper
def _stopped(values: Floats, n: int, log_limit: float, shape: Pack, log_theta: Pack, logs: Floats) -> Side:
    """Censor the times for which the r least `values` stand. `logs` has room for r."""
    failures, inverse, r = splat(0.0), 1.0 / shape, len(logs)
    for i in range(r):
        value = (short_log(load(values, i)) + log_theta) * inverse
        failures += where(value <= log_limit + _SLACK, 1.0, 0.0)
        store(at_most(value, log_limit), logs, i)
    return _summed(logs, r, n, failures, load(logs, r - 1))


@helper
def side(stack: Stack, t: int) -> Side:
    values, first, n, r, log_limit, shape, log_theta = stack
    return _stopped(values[t, first:], n, log_limit, splat(shape), splat(log_theta), np.empty((r, LANES)))


@helper
def tilted(x: Side, shape: Pack) -> tuple[Pack, Pack, Pack, Pack]:
    """The sum of (time/stop)**shape, and the first three cumulants of the gaps under those weights."""
    s0 = splat(x.n - x.r)
    s1 = s2 = s3 = splat(0.0)
    for i in range(x.r):
        gap = load(x.logs, i) - x.log_stop
        weight = short_exp(gap * shape)
        first, square = weight * gap, gap * gap
        s0, s1, s2, s3 = s0 + weight, s1 + first, s2 + first * gap, s3 + first * square
    mean, variance, third = log_derivatives(s0, s1, s2, s3)
    return s0, mean, variance, third


@helper
def redrawn(x: Side, log_limit: float, shape: Pack, log_theta: Pack, state: State, logs: Floats) -> Side:
    """Run the test again under each lane's own law. Only the r least values are drawn, from their spacings."""
    hazard = splat(0.0)
    for i in range(x.r):
        hazard -= short_log(uniform(state)) * (1 / (x.n - i))
        store(hazard, logs, i)
    return _stopped(logs, x.n, log_limit, shape, log_theta, logs[: x.r])


@packed()
def _own_row(rows: Any, position: Pack) -> Pack:
    """For each lane, its own value in row floor(position)."""
    row = (position - 0.5 + 1.5 * 2.0**52).bits() & 0xFFFFFFFF
    lanes = row.wrap(row.value.type(list(range(LANES))))
    return rows.gather(row * LANES + lanes, 1)[0]


@helper
def with_replacement(x: Side, whole_units: bool, state: State, logs: Floats) -> Side:
    """Draw from all units; or from the failures alone, while a test that the clock stopped keeps its end."""
    rows, failures, log_stop = x.n if whole_units else x.r, splat(0.0), splat(-math.inf)
    for i in range(rows):
        position = uniform(state) * (splat(rows) if whole_units else x.failures)
        is_failure = (position if whole_units else splat(i)) < x.failures
        value = where(is_failure, _own_row(x.logs, where(is_failure, position, 0.5)), x.log_stop)
        failures, log_stop = failures + where(is_failure, 1.0, 0.0), at_least(value, log_stop)
        store(value, logs, i)
    return _summed(logs, rows, x.n, failures, log_stop)
