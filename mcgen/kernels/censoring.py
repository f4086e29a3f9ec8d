"""The steps of censored draws. A flag is 1 for a failure, and 0 for a survivor."""

from typing import Any

from mcgen.base.arrays import Floats, Integers, State
from mcgen.compiler.jit import helper, kernel
from mcgen.compiler.maths import short_log
from mcgen.compiler.packs import PAIR, Pack, at_most, load, packed, splat, store, where
from mcgen.compiler.sorting import merge_exchange, sort_further
from mcgen.kernels.generator import uniform

# A discrete law is drawn from 2**TABLE_BITS equally likely entries, which moves no probability by 0.00004.
TABLE_BITS = 14
_ONE = 0x3FF0000000000000


@kernel
def stop(time: float, failures: int, times: Floats, failed: Floats) -> None:
    """End each sorted sample at `time`, or at that many failures if they come sooner."""
    for t in range(times.shape[0]):
        end = at_most(load(times, t, failures - 1), time)
        for i in range(times.shape[1]):
            x = load(times, t, i)
            store(where(x <= time, splat(1.0 if i < failures else 0.0), 0.0), failed, t, i)
            store(at_most(x, end), times, t, i)


@kernel
def draw_progressive_hazards(removals: Integers, state: State, hazards: Floats) -> None:
    """The hazard grows between failures by a unit exponential over the number at risk."""
    units = removals.size + removals.sum()
    for t in range(hazards.shape[0]):
        hazard, at_risk = splat(0.0), units
        for i in range(removals.size):
            hazard -= short_log(uniform(state)) * (1 / at_risk)
            store(hazard, hazards, t, i)
            at_risk -= removals[i] + 1


@kernel
def add_withdrawals(removals: Integers, failures: Floats, times: Floats, failed: Floats) -> None:
    for t in range(times.shape[0]):
        unit = 0
        for i in range(removals.size):
            for copy in range(removals[i] + 1):
                store(load(failures, t, i), times, t, unit)
                store(splat(0.0 if copy else 1.0), failed, t, unit)
                unit += 1


@packed()
def _entry(table: Any, u: Pack) -> Pack:
    """The leading bits of a uniform pick the entry."""
    return table.gather(((u + 1.0).bits() << 12) >> (64 - TABLE_BITS), 1)[0]


@kernel
def draw_hazards_and_limits(
    table: Floats | None, exponential: bool, scale: float, state: State, hazards: Floats, limits: Floats
) -> None:
    """Each unit's censoring time comes from the table; or else it is exponential or uniform, with that scale."""
    for t in range(hazards.shape[0]):
        for i in range(hazards.shape[1]):
            store(-short_log(uniform(state)), hazards, t, i)
            u = uniform(state)
            if table is not None:
                store(_entry(table, u), limits, t, i)
            else:
                store((-short_log(u) if exponential else u) * scale, limits, t, i)


@kernel
def draw_competing_exponentials(
    mean: float, share: float, state: State, times: Floats, failed: Floats
) -> None:
    """The earlier of two exponential times is exponential, whichever it is. So samples need no sort."""
    n = times.shape[1]
    for t in range(times.shape[0]):
        time = splat(0.0)
        for i in range(n):
            time -= short_log(uniform(state)) * (mean / (n - i))
            store(time, times, t, i)
        for i in range(n):
            store(where(uniform(state) < share, 0.0, 1.0), failed, t, i)


@packed()
def _marked(lifetime: Pack, limit: Pack) -> Pack:
    return where(limit < lifetime, (limit.bits() | 1).real(), (lifetime.bits() & -2).real())


@packed(PAIR)
def _unmarked(value: Pack) -> tuple[Pack, Pack]:
    return (value.bits() & -2).real(), 1.0 - ((value.bits() & 1) * _ONE).real()


@kernel
def censor_and_sort(times: Floats, failed: Floats) -> None:
    """`failed` holds the censoring times at first. A time's last bit marks a survivor, so the sort carries the flag."""
    n = times.shape[1]
    for t in range(times.shape[0]):
        for i in range(n):
            store(_marked(load(times, t, i), load(failed, t, i)), times, t, i)
        sort_further(times, t, 0, n)
        for i in range(n):
            time, flag = _unmarked(load(times, t, i))
            store(time, times, t, i)
            store(flag, failed, t, i)


@kernel
def void_if_few_failures(fewest: int, void: float, failed: Floats, out: Floats) -> None:
    for t in range(failed.shape[0]):
        failures = splat(0.0)
        for i in range(failed.shape[1]):
            failures += load(failed, t, i)
        store(where(failures < fewest, void, load(out, t)), out, t)


@helper
def _exchange_rows(columns: tuple[bool, Floats], t: int, i: int, j: int) -> None:
    flagged, tiles = columns
    first, second = load(tiles, t, 0, i), load(tiles, t, 0, j)
    swapped = second < first
    if flagged:
        swapped = swapped | ((second <= first) & (load(tiles, t, 1, j) > load(tiles, t, 1, i)))
    for column in range(tiles.shape[1]):
        first, second = load(tiles, t, column, i), load(tiles, t, column, j)
        store(where(swapped, second, first), tiles, t, column, i)
        store(where(swapped, first, second), tiles, t, column, j)


@kernel
def sort_rows(flagged: bool, tiles: Floats) -> None:
    """Sort `(tile, column, row, lane)` by its first column. If the second has flags, failures come first at a tie."""
    for t in range(tiles.shape[0]):
        merge_exchange(_exchange_rows, (flagged, tiles), t, tiles.shape[2])
