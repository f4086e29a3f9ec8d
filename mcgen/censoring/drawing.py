"""Fillers that draw censored samples.

Each takes a tile's random numbers in one pass, so that a shorter run is a prefix of a longer one.
"""

from collections.abc import Callable
from functools import partial

from mcgen.arrays import LANES, Floats, Integers, State, aligned
from mcgen.distributions.law import Law
from mcgen.distributions.sampling import at_hazards, sampler
from mcgen.kernels import censoring
from mcgen.kernels.sorting import sort_tiles
from mcgen.samples import Filler, Samples

InPlace = Callable[[Floats], None]


def _flags(samples: Samples) -> Floats:
    assert samples.failed is not None
    return samples.failed


def _stopped(
    draw: Callable[[State, Floats], None], time: float, failures: int, state: State, samples: Samples
) -> None:
    draw(state, samples.times)
    censoring.stop(time, failures, samples.times, _flags(samples))


def stopped(law: Law, time: float, failures: int) -> Filler:
    return partial(_stopped, sampler(law, True), time, failures)


def _progressive(to_values: InPlace, removals: Integers, state: State, samples: Samples) -> None:
    failures = aligned(len(samples.times), removals.size, LANES)
    censoring.draw_progressive_hazards(removals, state, failures)
    to_values(failures)
    censoring.add_withdrawals(removals, failures, samples.times, _flags(samples))


def progressive(law: Law, removals: Integers) -> Filler:
    return partial(_progressive, at_hazards(law), removals)


def _random(to_values: InPlace, to_limits: InPlace, state: State, samples: Samples) -> None:
    times, limits = samples.times, _flags(samples)
    censoring.draw_hazards_and_uniforms(state, times, limits)
    to_values(times)
    to_limits(limits)
    censoring.mark_earlier(times, limits)
    sort_tiles(times)
    censoring.read_marks(times, _flags(samples))


def randomly_censored(law: Law, to_limits: InPlace) -> Filler:
    """`to_limits` turns each unit's uniform into its censoring time."""
    return partial(_random, at_hazards(law), to_limits)


def scaled_limits(law: Law, exponential: bool, scale: float) -> Filler:
    return randomly_censored(law, partial(censoring.scale_uniforms, exponential, scale))
