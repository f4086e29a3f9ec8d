"""The power of a bootstrap test, in which every replication fits a null of its own.

Fits are rounded to a fine grid, so that replications share samplers. The rounding errors have mean 0,
and move a rejection rate by less than 0.0001.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mcgen.arrays import LANES, Floats, State, aligned, tiles_for
from mcgen.censoring.schemes import Stopped
from mcgen.curve import IMPOSSIBLE
from mcgen.distributions.law import Law
from mcgen.samples import Evaluator, Filler
from mcgen.simulation.sharing import evaluate_draws, scratch
from mcgen.simulation.streams import Draw

WARP_BLOCK = 2**14
_STEPS_PER_OCTAVE, _STEPS_OF_SHARE = 16, 100

_filler = functools.lru_cache(maxsize=512)(Draw.filler)


@dataclass(frozen=True)
class Bootstrap:
    """
    Attributes
    ----------
    fits
        Evaluators of the nuisance parameter; and, if the test stops at a time, of the fitted share left then.
    null
        The null law at a value of the nuisance parameter.
    """

    outer: Draw
    evaluator: Evaluator
    fits: tuple[Evaluator, ...]
    null: Callable[[float], Law]

    def _values(self, draw: Filler, evaluators: list[Evaluator], state: State, count: int) -> Floats:
        out = aligned(len(evaluators), tiles_for(count), LANES)
        evaluate_draws(draw, evaluators, state, scratch(self.outer.n, flagged=bool(self.outer.scheme)), out)
        return out.reshape(len(evaluators), -1)[:, :count]

    def _resamples(self, steps: list[float], state: State, count: int) -> Floats:
        """The statistic on `count` samples from the null that is fitted at a point of the grid."""
        draw = replace(self.outer, law=self.null(2 ** (steps[0] / _STEPS_PER_OCTAVE)))
        if isinstance(draw.scheme, Stopped) and len(steps) > 1:
            share = min(max(steps[1], 0.1), _STEPS_OF_SHARE - 0.1) / _STEPS_OF_SHARE
            draw = replace(draw, scheme=Stopped(share=share, failures=draw.scheme.failures))
        return self._values(_filler(draw), [self.evaluator], state, count)[0]

    def nested(self, observe: Evaluator, resamples: int, state: State, count: int) -> Floats:
        """For each replication, how many of its own resamples lie at or below its statistic."""
        ranks = np.full(count, np.nan)
        for replication in range(count):
            lane = replication % LANES
            if lane == 0:
                outer = self._values(_filler(self.outer), [observe, *self.fits], state, LANES)
                observed, steps = outer[0].tolist(), _on_grid(outer[1:]).tolist()
            if observed[lane] == IMPOSSIBLE:
                ranks[replication] = IMPOSSIBLE
            elif all(map(math.isfinite, [observed[lane], *steps[lane]])):
                resampled = self._resamples(steps[lane], state, resamples)
                below, above = (resampled <= observed[lane]).sum(), (resampled > observed[lane]).sum()
                if below + above:  # Resamples without a value are left out, and the rank is scaled up.
                    ranks[replication] = round(below * resamples / (below + above))
        return ranks

    def pooled(self, state: State, count: int) -> Floats:
        """The warp-speed null: the statistic on one resample from each replication's own fit.

        A replication without a fit has no use for a critical value, so another's fit takes its place.
        """
        steps = _on_grid(self._values(_filler(self.outer), list(self.fits), state, WARP_BLOCK))
        fitted = steps[np.isfinite(steps).all(axis=1)]
        points, which = np.unique(np.resize(fitted, steps.shape), axis=0, return_inverse=True)
        values = np.empty(WARP_BLOCK)
        for number, point in enumerate(points.tolist()):
            here = np.flatnonzero(which == number)
            values[here] = self._resamples(point, state, here.size)
        return values[:count]


def _on_grid(fits: Floats) -> Floats:
    """One row of whole steps for each replication."""
    with np.errstate(all="ignore"):
        return np.rint(np.column_stack([np.log2(fits[0]) * _STEPS_PER_OCTAVE, *(fits[1:] * _STEPS_OF_SHARE)]))
