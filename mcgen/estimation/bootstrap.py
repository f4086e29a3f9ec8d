"""Percentile and bootstrap-t intervals, from parametric resamples under the sample's own scheme."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mcgen.arrays import LANES, Floats, State, tiles_for
from mcgen.censoring.schemes import Scheme
from mcgen.compiler.primitives import Numeric
from mcgen.distributions.law import Law
from mcgen.distributions.sampling import seeded
from mcgen.estimation.estimates import Solution, solve
from mcgen.estimation.intervals import Estimated
from mcgen.estimation.model import Model
from mcgen.estimation.newton import Point
from mcgen.estimation.resampling import at_hazards, on_tiles, resample
from mcgen.estimation.targets import Target
from mcgen.failures import Failure
from mcgen.families.family import Family
from mcgen.samples import Samples

_VALUES_AT_ONCE = 2**17
# The last bits of a draw differ between CPUs, so they stay out of a seed.
_UNSTEADY_BITS = np.uint64(24)


def _fit(
    family: Family, known: Sequence[str], method: str, start: Numeric, x: Numeric, *flags: Numeric
) -> list[Numeric]:
    named = {name: start[k] for k, name in enumerate(family.names)}
    model = Model(family, {name: named[name] for name in known})
    found = solve(model, x, flags[0] > 0 if flags else None, method, named)
    return [*found.point.rows, *found.way]


def _solution(model: Model, rows: Floats) -> Solution:
    size = len(model.axes)
    return Solution(model, (), Point.read(rows, size), list(rows[-size:]))


def _order_statistics(values: Floats, probabilities: Sequence[float]) -> Floats:
    """Of each column's B finite values, those of rank (B + 1) p."""
    ordered, count = (
        np.sort(np.where(np.isfinite(values), values, np.nan), axis=0),
        np.isfinite(values).sum(axis=0),
    )
    places = np.clip(np.multiply.outer(probabilities, count + 1) - 1, 0, np.maximum(count - 1, 0))
    low, high = (
        np.take_along_axis(ordered, whole(places).astype(int), axis=0) for whole in (np.floor, np.ceil)
    )
    return np.where(2 * count > len(values), low + (high - low) * (places % 1), Failure.RESAMPLES.nan)


@dataclass(frozen=True)
class Resampled:
    """Some samples' fits, and those of their resamples, `(resample, sample)`. Resamples without a fit are left out."""

    fits: Solution
    refits: Solution

    def interval(self, name: str, target: Target, confidence: float) -> Floats:
        """The lower and the upper ends of "boot_p" or "boot_t", for each sample."""
        own, again = Estimated(self.fits, target), Estimated(self.refits, target)
        tails = [(1 - confidence) / 2, (1 + confidence) / 2]
        with np.errstate(all="ignore"):
            if name == "boot_p":
                return self.fits.or_cause(_order_statistics(again.value, tails))
            points = _order_statistics((again.value - own.value) / again.se, tails[::-1])
            return self.fits.or_cause(np.where(np.isnan(points), points, own.value - points * own.se))


@dataclass(frozen=True)
class Bootstrap:
    """`law` has the known parameters, and sets the censoring. It is the true law of a table, or the fit of data."""

    law: Law
    n: int
    scheme: Scheme | None
    method: str
    resamples: int
    known: tuple[str, ...] = ()

    @property
    def _model(self) -> Model:
        return Model(self.law.family, {name: self.law.values[name] for name in self.known})

    def _fitted(self, samples: Samples, start: Floats) -> Floats:
        """`(row, tile, lane)`, from a start for each lane."""
        flags = [] if samples.failed is None else [samples.failed]
        starts = np.broadcast_to(start, (len(samples.times), *start.shape))
        found = on_tiles(_fit, (self.law.family, self.known, self.method), starts, samples.times, *flags)
        return found.transpose(1, 0, 2)

    def _refitted(self, parameters: Floats, tiles: int, state: State) -> Floats:
        """That many resamples of each lane's own parameters, each fitted from there."""
        room = Samples.empty(
            max(1, _VALUES_AT_ONCE // (self.n * LANES)), self.n, flagged=self.scheme is not None
        )
        found, to_values = [], at_hazards(self.law.family, parameters)
        for done in range(0, tiles, len(room.times)):
            resample(self.law, to_values, self.scheme, state, samples := room.first(tiles - done))
            found.append(self._fitted(samples, parameters))
        return np.concatenate(found, axis=1)

    def _in_every_lane(self) -> Floats:
        return np.array([[self.law.values[name]] * LANES for name in self.law.family.names], float)

    def of_data(self, fit: Solution, seed: int) -> Resampled:
        rows = self._refitted(self._in_every_lane(), tiles_for(self.resamples), seeded(seed, "resamples"))
        return Resampled(fit, _solution(self._model, rows.reshape(len(rows), -1, 1)[:, : self.resamples]))

    def of_stack(self, samples: Samples) -> Resampled:
        """A tile's own values seed its resamples, so these do not depend on who draws them, or when."""
        rows, truth = self._fitted(samples, self._in_every_lane()), self._in_every_lane()
        refits = []
        for tile, times in enumerate(samples.times):
            fit = _solution(self._model, rows[:, tile])
            parameters = np.where(fit.converged, np.broadcast_arrays(*fit.parameters.values()), truth)
            state = seeded(0, (times[0].view(np.uint64) >> _UNSTEADY_BITS).tobytes().hex())
            refits.append(self._refitted(parameters, self.resamples, state))
        return Resampled(
            _solution(self._model, rows.reshape(len(rows), -1)),
            _solution(self._model, np.concatenate(refits, axis=2)),
        )
