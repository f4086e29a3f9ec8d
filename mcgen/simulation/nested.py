"""The nested bootstrap: every replication fits its own null, and is ranked among resamples from it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mcgen.arrays import LANES, Floats, State, aligned, tiles_for
from mcgen.distributions.law import Law
from mcgen.samples import Evaluator
from mcgen.simulation.blocks import evaluate_draws, scratch
from mcgen.simulation.streams import Draw


@dataclass(frozen=True)
class NestedBootstrap:
    outer: Draw
    evaluator: Evaluator
    fit: Evaluator
    null: Callable[[float], Law]
    resamples: int

    def __call__(self, state: State, count: int) -> Floats:
        """For each replication, how many resamples lie at or below its statistic."""
        outer, inner = aligned(2, 1, LANES), aligned(1, tiles_for(self.resamples), LANES)
        resampled, tiles = inner.ravel()[: self.resamples], scratch(self.outer.n)
        draw = self.outer.filler()
        ranks = np.full(count, np.nan)
        for replication in range(count):
            if replication % LANES == 0:
                evaluate_draws(draw, [self.evaluator, self.fit], state, tiles, outer)
            observed, fitted = outer[:, 0, replication % LANES].tolist()
            if not (np.isfinite(observed) and 0 < fitted < np.inf):
                continue
            null = replace(self.outer, law=self.null(fitted)).filler()
            evaluate_draws(null, [self.evaluator], state, tiles, inner)
            below, above = np.count_nonzero(resampled <= observed), np.count_nonzero(resampled > observed)
            if below + above:  # Resamples without a value are left out, and the rank is scaled up.
                ranks[replication] = round(below * self.resamples / (below + above))
        return ranks
