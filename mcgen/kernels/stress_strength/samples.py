"""Weibull samples under hybrid censoring: stop at the r-th failure or at time T, whichever is first.

A stack of samples is two arrays. `gaps` is `(tile, r, lane)`: log(value/u) for the r smallest units,
where u is the time at which the test stopped, and 0 for survivors. Each power of u is then 1, so
nothing overflows. `facts` is `(tile, 3, lane)`: see the row names below. The `spare` n - r units
that could never have failed also stand at u.
"""

import math
from typing import Any

from mcgen.base.arrays import LANES, Floats, State
from mcgen.compiler.jit import helper, kernel
from mcgen.compiler.maths import short_log
from mcgen.compiler.packs import Pack, at_least, at_most, load, packed, splat, store, where
from mcgen.kernels.generator import uniform

FAILURES, GAP_SUM, LOG_STOP = range(3)


@helper
def _record(failures: Pack, gap_sum: Pack, log_stop: Pack, facts: Floats, t: int) -> None:
    store(failures, facts, t, FAILURES)
    store(gap_sum, facts, t, GAP_SUM)
    store(log_stop, facts, t, LOG_STOP)


@kernel
def to_logs(model: Floats, start: int, hazards: Floats, logs: Floats) -> None:
    """The logarithms of the values that have the cumulative hazards in the rows from `start` on.

    `model` holds each lane's shape and log(theta).
    """
    inverse_shape, log_theta = 1.0 / load(model, 0), load(model, 1)
    for t in range(logs.shape[0]):
        for i in range(logs.shape[1]):
            store((short_log(load(hazards, t, start + i)) + log_theta) * inverse_shape, logs, t, i)


@kernel
def censor(log_limit: float, gaps: Floats, facts: Floats) -> None:
    """Turn the sorted logarithms in `gaps` into a censored sample."""
    for t in range(gaps.shape[0]):
        log_stop = at_most(load(gaps, t, gaps.shape[1] - 1), log_limit)
        failures = gap_sum = splat(0.0)
        for i in range(gaps.shape[1]):
            value = load(gaps, t, i)
            gap = at_most(value - log_stop, 0.0)
            failures += where(value <= log_limit, 1.0, 0.0)
            gap_sum += gap
            store(gap, gaps, t, i)
        _record(failures, gap_sum, log_stop, facts, t)


@packed()
def _own_row(rows: Any, position: Pack) -> Pack:
    """For each lane, its own value in row floor(position)."""
    row = (position - 0.5 + 1.5 * 2.0**52).bits() & 0xFFFFFFFF
    lanes = row.wrap(row.value.type(list(range(LANES))))
    return rows.gather(row * LANES + lanes, 1)[0]


@kernel
def resample(
    whole_units: bool, source: Floats, known: Floats, state: State, gaps: Floats, facts: Floats
) -> None:
    """Resample one tile, given as `source` and `known`, with replacement.

    With `whole_units`, `gaps` has a row for each of the n units, and survivors are drawn too.
    Otherwise only the failures are redrawn, and a test stopped by the clock keeps its end.
    """
    rows, failed = gaps.shape[1], load(known, FAILURES)
    for t in range(gaps.shape[0]):
        failures = gap_sum = splat(0.0)
        top = splat(-math.inf)
        for i in range(rows):
            position = uniform(state) * (splat(rows) if whole_units else failed)
            is_failure = (position if whole_units else splat(i)) < failed
            gap = where(is_failure, _own_row(source, where(is_failure, position, 0.5)), 0.0)
            failures += where(is_failure, 1.0, 0.0)
            top = at_least(gap, top)
            store(gap, gaps, t, i)
        for i in range(rows):
            gap = load(gaps, t, i) - top
            gap_sum += gap
            store(gap, gaps, t, i)
        _record(failures, gap_sum, load(known, LOG_STOP) + top, facts, t)
