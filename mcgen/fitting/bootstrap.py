"""Percentile and bootstrap-t intervals, from parametric resamples under the sample's own scheme."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mcgen.base.arrays import LANES, Floats, State, tiles_for
from mcgen.base.failures import Failure
from mcgen.base.sample import Sample
from mcgen.compiler.primitives import Numeric
from mcgen.designs.design import Design
from mcgen.fitting.intervals import Estimated
from mcgen.fitting.newton import CONVERGED, STALLED, Point
from mcgen.fitting.resampling import at_hazards, on_tiles, resample
from mcgen.fitting.solution import Solution, solve
from mcgen.fitting.targets import Target
from mcgen.laws.family import Family
from mcgen.laws.law import Law
from mcgen.laws.model import Model
from mcgen.laws.sampling import seeded

_VALUES_AT_ONCE = 2**17
# The last bits of a draw differ between CPUs, so they stay out of a seed.
_UNSTEADY_BITS = np.uint64(24)


def _fit(
    family: Family, known: Sequence[str], method: str, start: Numeric, x: Numeric, *flags: Numeric
) -> list[Numeric]:
    """Only what intervals need: the coordinates, which are NaN without an estimate, and the information."""
    named = {name: start[k] for k, name in enumerate(family.names)}
    model = Model(family, {name: named[name] for name in known})
    found = solve(model, x, flags[0] > 0 if flags else None, method, named)
    return [*map(found.or_cause, found.point.coordinates), *found.point.information]


def _solution(model: Model, rows: Floats) -> Solution:
    size, status = len(model.axes), np.where(np.isnan(rows[0]), STALLED, CONVERGED)
    return Solution(model, (), Point(status, np.nan, np.nan, list(rows[:size]), (), list(rows[size:])), ())


def _order_statistics(values: Floats, probabilities: Sequence[float]) -> Floats:
    """Of each column's B finite values, those of rank (B + 1) p."""
    ordered = np.sort(np.where(np.isfinite(values), values, np.nan), axis=0)
    count = np.isfinite(values).sum(axis=0)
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
                ends = _order_statistics(again.value, tails)
            else:
                points = _order_statistics((again.value - own.value) / again.se, tails[::-1])
                ends = np.where(np.isnan(points), points, own.value - points * own.se)
        return np.where(self.fits.converged, ends, self.fits.point.coordinates[0])  # That NaN has the cause.


@dataclass(frozen=True)
class ParametricBootstrap:
    """`law` has the known parameters, and sets the censoring. It is the true law of a table, or the fit of data."""

    law: Law
    n: int
    scheme: Design | None
    method: str
    resamples: int
    known: tuple[str, ...] = ()

    @property
    def _model(self) -> Model:
        return Model(self.law.family, {name: self.law.values[name] for name in self.known})

    def _fitted(self, samples: Sample, start: Floats) -> Floats:
        """`(row, tile, lane)`, from a start for each lane."""
        flags = [] if samples.failed is None else [samples.failed]
        starts = np.broadcast_to(start, (len(samples.time), *start.shape))
        found = on_tiles(_fit, (self.law.family, self.known, self.method), starts, samples.time, *flags)
        return found.transpose(1, 0, 2)

    def _refitted(self, parameters: Floats, tiles: int, state: State) -> Floats:
        """That many resamples of each lane's own parameters, each fitted from there."""
        room = Sample.empty(
            max(1, _VALUES_AT_ONCE // (self.n * LANES)), self.n, self.scheme.columns if self.scheme else ()
        )
        found, to_values = [], at_hazards(self.law.family, parameters)
        for done in range(0, tiles, len(room.time)):
            resample(self.law, to_values, self.scheme, state, samples := room.first(tiles - done))
            found.append(self._fitted(samples, parameters))
        return np.concatenate(found, axis=1)

    def _in_every_lane(self) -> Floats:
        return np.array([[self.law.values[name]] * LANES for name in self.law.family.names], float)

    def of_data(self, fit: Solution, seed: int) -> Resampled:
        rows = self._refitted(self._in_every_lane(), tiles_for(self.resamples), seeded(seed, "resamples"))
        return Resampled(fit, _solution(self._model, rows.reshape(len(rows), -1, 1)[:, : self.resamples]))

    def of_tiles(self, samples: Sample) -> list[Resampled]:
        """A tile's own values seed its resamples, so these do not depend on who draws them, or when."""
        truth, found = self._in_every_lane(), []
        for times, rows in zip(samples.time, self._fitted(samples, truth).swapaxes(0, 1), strict=True):
            fits = _solution(self._model, rows)
            parameters = np.where(fits.converged, np.broadcast_arrays(*fits.parameters.values()), truth)
            state = seeded(0, (times[0].view(np.uint64) >> _UNSTEADY_BITS).tobytes().hex())
            found.append(
                Resampled(fits, _solution(self._model, self._refitted(parameters, self.resamples, state)))
            )
        return found
