"""The power of a bootstrap test, in which every replication fits a null of its own."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mcgen.base.arrays import LANES, Floats, State, aligned, tiles_for, to_tiles
from mcgen.base.sample import Evaluator
from mcgen.engine.curve import IMPOSSIBLE
from mcgen.engine.sharing import evaluate_draws, scratch
from mcgen.engine.streams import Draw
from mcgen.laws.family import Family
from mcgen.laws.law import Law

WARP_BLOCK = 2**14
_STEPS_PER_OCTAVE, _STEPS_OF_SHARE = 16, 100

_filler = functools.lru_cache(maxsize=512)(Draw.filler)


def _values(draw: Draw, evaluators: list[Evaluator], state: State, count: int) -> Floats:
    """`(evaluator, replication)`."""
    out = aligned(len(evaluators), tiles_for(count), LANES)
    evaluate_draws(_filler(draw), evaluators, state, scratch(draw.n, flagged=draw.flagged), out)
    return out.reshape(len(evaluators), -1)[:, :count]


@dataclass(frozen=True)
class OwnFits:
    """Draws each resample from a fit of its own, under the censoring that the alternative's samples have.

    `fits` estimate each of the family's parameters under the null.
    """

    outer: Draw
    evaluator: Evaluator
    fits: tuple[Evaluator, ...]
    family: Family

    def points(self, fits: Floats) -> Floats:
        return fits.T

    def from_one(self, point: Floats, state: State, count: int) -> Floats:
        return self.from_each(np.tile(point, (count, 1)), state)

    def from_each(self, points: Floats, state: State) -> Floats:
        from mcgen.fitting.resampling import at_hazards, resample

        outer, parameters = self.outer, to_tiles(points)
        out, room = aligned(len(parameters), LANES), scratch(outer.n, flagged=outer.flagged)
        for start in range(0, len(out), len(room.time)):
            samples, tiles = room.first(len(out) - start), slice(start, start + len(room.time))
            resample(outer.law, at_hazards(self.family, parameters[tiles]), outer.scheme, state, samples)
            self.evaluator(samples, out[tiles])
        return out.ravel()[: len(points)]


@dataclass(frozen=True)
class RoundedFits:
    """For one nuisance parameter: rounds it to a fine grid, so that replications share the fastest samplers.

    The rounding errors have mean 0, and move a rejection rate by less than 0.0001. A scheme's `share` holds under
    each fit. `fits` estimate the parameter; and, if the test stops at a time, the share that is left then.
    """

    outer: Draw
    evaluator: Evaluator
    fits: tuple[Evaluator, ...]
    null: Callable[[float], Law]

    @np.errstate(all="ignore")
    def points(self, fits: Floats) -> Floats:
        return np.rint(np.column_stack([np.log2(fits[0]) * _STEPS_PER_OCTAVE, *(fits[1:] * _STEPS_OF_SHARE)]))

    def from_one(self, point: Floats, state: State, count: int) -> Floats:
        steps = point.tolist()
        draw = replace(self.outer, law=self.null(2 ** (steps[0] / _STEPS_PER_OCTAVE)))
        if draw.scheme and len(steps) > 1:
            share = min(max(steps[1], 0.1), _STEPS_OF_SHARE - 0.1) / _STEPS_OF_SHARE
            draw = replace(draw, scheme=draw.scheme.at_share(share))
        return _values(draw, [self.evaluator], state, count)[0]

    def from_each(self, points: Floats, state: State) -> Floats:
        (distinct, which), values = np.unique(points, axis=0, return_inverse=True), np.empty(len(points))
        for number, point in enumerate(distinct):
            here = np.flatnonzero(which == number)
            values[here] = self.from_one(point, state, here.size)
        return values


# Each turns fits into `points`, a row for each replication, and gives the statistic on resamples from those.
Resampler = OwnFits | RoundedFits


def ranks(resampler: Resampler, observe: Evaluator, resamples: int, state: State, count: int) -> Floats:
    """For each replication, how many of its own resamples lie at or below its statistic."""
    found = np.full(count, np.nan)
    for replication in range(count):
        lane = replication % LANES
        if lane == 0:
            outer = _values(resampler.outer, [observe, *resampler.fits], state, LANES)
            observed, points = outer[0], resampler.points(outer[1:])
        if observed[lane] == IMPOSSIBLE or math.isnan(observed[lane]):
            found[replication] = observed[lane]
        elif math.isfinite(observed[lane] + points[lane].sum()):
            resampled = resampler.from_one(points[lane], state, resamples)
            below, above = (resampled <= observed[lane]).sum(), (resampled > observed[lane]).sum()
            if below + above:  # Resamples without a value are left out, and the rank is scaled up.
                found[replication] = round(below * resamples / (below + above))
    return found


def pooled(resampler: Resampler, state: State, count: int) -> Floats:
    """The warp-speed null: the statistic on one resample from each replication's own fit.

    A replication without a fit has no use for a critical value, so another's fit takes its place.
    """
    points = resampler.points(_values(resampler.outer, list(resampler.fits), state, WARP_BLOCK))
    fitted = points[np.isfinite(points).all(axis=1)]
    if not fitted.size:  # Every sample is impossible under the null, and is rejected at any critical value.
        fitted = resampler.points(np.full((len(resampler.fits), 1), 0.5))
    return resampler.from_each(np.resize(fitted, points.shape), state)[:count]
