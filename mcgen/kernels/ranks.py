"""Two samples pooled: who is at risk and who fails at each time, and permutations of the groups."""

import numpy as np

from mcgen.arrays import LANES, Floats, State
from mcgen.compiler.jit import kernel
from mcgen.compiler.packs import PAIR, Pack, at_least, at_most, load, packed, splat, store, where
from mcgen.kernels.generator import uniform
from mcgen.kernels.sorting import sort_further

_ONE = 0x3FF0000000000000
# An infinity with a mark in it would be NaN.
_LARGEST = 1e308


@packed()
def _marked(time: Pack, failed: Pack, of_x: Pack) -> Pack:
    """The last two bits hold the flags, so that a sort carries them along. Of 0 and 1, only 1 has bit 52 set."""
    return (time.bits() & -4 | (failed.bits() >> 52) & 1 | (of_x.bits() >> 51) & 2).real()


@packed()
def _time(marked: Pack) -> Pack:
    return (marked.bits() & -4).real()


@packed(PAIR)
def _flags(marked: Pack) -> tuple[Pack, Pack]:
    return ((marked.bits() & 1) * _ONE).real(), (((marked.bits() >> 1) & 1) * _ONE).real()


@kernel
def risk_table(n: int, times: Floats, failed: Floats, out: Floats) -> None:
    """Three vectors over the pooled times in order: x's units at risk, all failures, and x's failures.

    x is the first n units. The first of some tied times stands for them all, and the others have no failures.
    """
    units = times.shape[1]
    pooled = np.empty((1, units, LANES))
    for t in range(times.shape[0]):
        for i in range(units):
            time = at_least(at_most(load(times, t, i), _LARGEST), -_LARGEST)
            store(_marked(time, load(failed, t, i), splat(1.0 if i < n else 0.0)), pooled, 0, i)
        sort_further(pooled, 0, 0, units)
        at_risk_x = failures = failures_x = splat(0.0)
        for i in range(units - 1, -1, -1):
            unit = load(pooled, 0, i)
            flag, of_x = _flags(unit)
            at_risk_x, failures, failures_x = at_risk_x + of_x, failures + flag, failures_x + flag * of_x
            tied = (_time(load(pooled, 0, i - 1)) if i else splat(-np.inf)) >= _time(unit)
            store(at_risk_x, out, t, i)
            store(where(tied, 0.0, failures), out, t, units + i)
            store(where(tied, 0.0, failures_x), out, t, 2 * units + i)
            failures, failures_x = where(tied, failures, 0.0), where(tied, failures_x, 0.0)


@kernel
def permute(n: int, pooled: Floats, flags: Floats, state: State, times: Floats, failed: Floats) -> None:
    """Deal the sorted units at random, n of them to x and the rest to y. Both samples come out sorted."""
    units = pooled.size
    rows = np.empty((units, LANES))
    for t in range(times.shape[0]):
        dealt = splat(0.0)
        for i in range(units):
            to_x = uniform(state) * float(units - i) < float(n) - dealt
            store(where(to_x, dealt, float(n + i) - dealt), rows, i)
            dealt += where(to_x, 1.0, 0.0)
        for i in range(units):
            for lane in range(LANES):
                row = np.uint64(rows[i, lane])
                times[t, row, lane], failed[t, row, lane] = pooled[i], flags[i]
