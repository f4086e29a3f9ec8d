"""Fillers that draw censored samples.

Each takes a tile's random numbers in one pass, so that a shorter run is a prefix of a longer one.
"""

from functools import partial

from mcgen.base.arrays import LANES, Floats, Integers, State, aligned
from mcgen.base.sample import Filler, InPlace, Sample
from mcgen.compiler.sorting import sort_tiles
from mcgen.kernels import censoring, draws, grouped
from mcgen.laws.law import Law
from mcgen.laws.sampling import Sampler, at_hazards, is_exponential, sampler


def _from_hazards(to_values: InPlace, state: State, tiles: Floats) -> None:
    draws.draw_exponential(True, 1.0, state, tiles)
    to_values(tiles)


def in_order(law: Law, to_values: InPlace | None) -> Sampler:
    """Complete sorted samples."""
    return partial(_from_hazards, to_values) if to_values else sampler(law, True)


def _flags(samples: Sample) -> Floats:
    assert samples.failed is not None
    return samples.failed


def _stopped(draw: Sampler, time: float, failures: int, state: State, samples: Sample) -> None:
    draw(state, samples.time)
    censoring.stop(time, failures, samples.time, _flags(samples))


def stopped(law: Law, time: float, failures: int, to_values: InPlace | None) -> Filler:
    return partial(_stopped, in_order(law, to_values), time, failures)


def _progressive(to_values: InPlace, removals: Integers, state: State, samples: Sample) -> None:
    failures = aligned(len(samples.time), removals.size, LANES)
    censoring.draw_progressive_hazards(removals, state, failures)
    to_values(failures)
    censoring.add_withdrawals(removals, failures, samples.time, _flags(samples))


def progressive(law: Law, removals: Integers, to_values: InPlace | None) -> Filler:
    return partial(_progressive, to_values or at_hazards(law), removals)


def _random(to_values: InPlace, to_limits: InPlace, state: State, samples: Sample) -> None:
    times, limits = samples.time, _flags(samples)
    censoring.draw_hazards_and_uniforms(state, times, limits)
    to_values(times)
    to_limits(limits)
    censoring.mark_earlier(times, limits)
    sort_tiles(times)
    censoring.read_marks(times, _flags(samples))


def randomly_censored(law: Law, to_limits: InPlace, to_values: InPlace | None = None) -> Filler:
    """`to_limits` turns each unit's uniform into its censoring time."""
    return partial(_random, to_values or at_hazards(law), to_limits)


def _inspected(draw: Sampler, n: int, ends: Floats, state: State, stack: Sample) -> None:
    draw(state, lives := aligned(len(stack.time), n, LANES))
    grouped.count_groups(ends[:-1], lives, stack.count)
    stack.time[...], stack.upper[...] = ends[:-1, None], ends[1:, None]


def inspected(law: Law, n: int, ends: Floats, to_values: InPlace | None) -> Filler:
    """`ends` are 0, the inspections and infinity."""
    return partial(_inspected, in_order(law, to_values) if to_values else sampler(law, False), n, ends)


def _competing(mean: float, share: float, state: State, samples: Sample) -> None:
    censoring.draw_competing_exponentials(mean, share, state, samples.time, _flags(samples))


def scaled_limits(law: Law, exponential: bool, scale: float, to_values: InPlace | None) -> Filler:
    """Censoring times are exponential with that mean, or else uniform up to it."""
    if exponential and is_exponential(law) and not to_values:
        share = law.scale / (law.scale + scale)
        return partial(_competing, law.scale * (1 - share), share)
    return randomly_censored(law, partial(censoring.scale_uniforms, exponential, scale), to_values)
