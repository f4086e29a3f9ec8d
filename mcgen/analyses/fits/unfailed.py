"""What a test without a failure shows: lives are at least so long that all could well have survived it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mcgen.analyses.fits.findings import Findings, Found
from mcgen.base.sample import Sample
from mcgen.fitting.objectives import log_likelihood
from mcgen.fitting.solution import Parameters
from mcgen.fitting.targets import Target
from mcgen.laws.model import Model


def _farthest(model: Model) -> float:
    """The inverse hyperbolic sine of the largest coordinate that the one free parameter can have."""
    return 7.0 if model.axes[model.free[0]].ends else 700.0


@np.errstate(all="ignore")
def way_to_longer_lives(model: Model, rows: Sample) -> int:
    """1 or -1, if the model has one free parameter, which can make lives endlessly longer than these; else 0."""
    for way in (1, -1) if len(model.free) == 1 else ():
        far = model.parameters([way * math.sinh(_farthest(model))])
        if model.formulas.logsf(1e9 * abs(rows.time).max(), far) > -1e-9:
            return way
    return 0


@dataclass(frozen=True)
class Unfailed(Findings):
    """Each estimate is an end of its range. The bound at the interval's other end takes all the risk."""

    @property
    def simulated(self) -> int:
        return 0

    def _law_at(self, chance: float) -> Parameters:
        """That under which no unit fails with this chance. A Weibull has scale^b = sum t^b / -log(chance)."""
        model, rows = self.estimates.estimator.model, self.estimates.sample
        long = way_to_longer_lives(model, rows) * _farthest(model)
        short = -long
        for _ in range(64):
            law = model.parameters([math.sinh(middle := (short + long) / 2)])
            is_long = log_likelihood(Model(model.family, law), rows) > math.log(chance)
            short, long = (short, middle) if is_long else (middle, long)
        return law

    @np.errstate(all="ignore")
    def of(self, targets: Sequence[Target]) -> list[Found]:
        model, found = self.estimates.estimator.model, []
        least, longer = self._law_at(1 - self.confidence), self._law_at(1 - self.confidence / 2)
        for target in targets:
            bound, axis = target.value(model, least), target.axis(model)
            end = axis.high if target.value(model, longer) >= bound else axis.low
            found.append(self._found(target, end, math.nan, np.sort([bound, end]), np.zeros(2)))
        return found

    def covariance(self, first: Target, second: Target) -> float:
        return math.nan
