"""Parametric resamples under the sample's own design, and the percentile and bootstrap-t limits."""

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mcgen.base.arrays import LANES, Floats, State, tiles_for
from mcgen.base.failures import Failure
from mcgen.base.sample import Sample
from mcgen.designs.design import Group
from mcgen.fitting.information import Estimated
from mcgen.fitting.resampling import stacks_of
from mcgen.fitting.solution import Solution
from mcgen.fitting.stacks import is_stack, search_of_draws, solutions, true_start
from mcgen.laws.sampling import seeded

# The last bits of a draw differ between CPUs, so they stay out of a seed.
_UNSTEADY_BITS = np.uint64(24)
_MOST_KEPT = 2**18


def _seeded_by(stack: Sample, tile: int, seed: int) -> State:
    """A tile's own values seed its resamples, so these do not depend on who draws them, or when."""
    values = np.vstack([each[tile] for each in stack.columns.values() if each.ndim == 3])
    return seeded(seed, (values.view(np.uint64) >> _UNSTEADY_BITS).tobytes().hex())


@dataclass(frozen=True, eq=False)
class Resamples:
    """Of each fit, drawn from the fitted law. The same ones are drawn again each time.

    The groups' laws set the censoring and the covariates, and must lie inside the bounds.
    """

    fits: Solution
    sample: Sample
    groups: tuple[Group, ...]
    count: int
    seed: int

    @property
    def _truth(self) -> Floats:
        return true_start(self.fits.model, self.groups)[:, None]

    @functools.cached_property
    def _fitted(self) -> Floats:
        own = np.array([self.fits.parameters[name] for name in self.fits.model.axes])
        return np.where(self.fits.converged, own.reshape(len(own), -1), self._truth)

    @property
    def starts(self) -> Floats:
        """`(parameter, replication)`: where to climb from in each one's resamples."""
        return np.where(np.any([*self.fits.on_bound.values()], axis=0), self._truth, self._fitted)

    def drawn(self, lanes: slice) -> Iterator[Sample]:
        """Those of data; or of the tile of a stack that has this slice of the replications."""
        own = dict(zip(self.fits.model.axes, self._fitted[:, lanes], strict=True))
        if is_stack(self.sample):
            tiles, state = self.count, _seeded_by(self.sample, lanes.start // LANES, self.seed)
        else:
            tiles, state = tiles_for(self.count), seeded(self.seed, "resamples")
        return stacks_of(self.groups, tiles, state, tuple(self.sample.covariates or ()), own)

    def measured(self, measure: Callable[[Sample, slice], Floats]) -> Floats:
        """`(row, resample, replication)`, or for data `(row, resample)`.

        `measure` gives `(row, sample)` for a stack of resamples, whose lanes belong to that slice of the replications.
        """
        if not is_stack(self.sample):
            is_small = self.count * sum(group.rows for group in self.groups) <= _MOST_KEPT
            stacks: Iterable[Sample] = _kept(self) if is_small else self.drawn(slice(1))
            return np.hstack([measure(stack, slice(1)) for stack in stacks])[:, : self.count]
        tiles = (slice(k * LANES, (k + 1) * LANES) for k in range(len(self.sample.time)))
        found = (np.hstack([measure(stack, lanes) for stack in self.drawn(lanes)]) for lanes in tiles)
        return np.dstack([each.reshape(-1, self.count, LANES) for each in found])

    def refitted(self, method: str, search: str | None) -> Solution:
        """Their fits. By default a trial shows how far they must search."""
        model, starts = self.fits.model, self.starts
        if search is None:
            search = search_of_draws(model, method, self.groups, tuple(self.sample.covariates or ()))
        rows = self.measured(
            lambda stack, lanes: solutions(model, method, search, stack, starts[:, lanes]).rows
        )
        return Solution(model, rows)


@functools.lru_cache(maxsize=1)
def _kept(resamples: Resamples) -> list[Sample]:
    """Those of the last small data set, since a calibration goes through them twice or more."""
    return list(resamples.drawn(slice(1)))


def order_statistics(values: Floats, probabilities: Sequence[float]) -> Floats:
    """Of each column's B finite values, those of rank (B + 1) p. Fewer than half of the column give none."""
    ordered = np.sort(np.where(np.isfinite(values), values, np.nan), axis=0)
    count = np.isfinite(values).sum(axis=0)
    places = np.clip(np.multiply.outer(probabilities, count + 1) - 1, 0, np.maximum(count - 1, 0))
    low, high = (
        np.take_along_axis(ordered, whole(places).astype(int), axis=0) for whole in (np.floor, np.ceil)
    )
    return np.where(2 * count > len(values), low + (high - low) * (places % 1), Failure.RESAMPLES.nan)


def levels_beside(levels: Sequence[float], count: int) -> tuple[list[float], list[float]]:
    """Each less and plus its binomial error. A simulated limit's own error is half of how far it moves between."""
    errors = np.sqrt(np.multiply(levels, np.subtract(1, levels)) / count)
    return np.subtract(levels, errors).clip(0, 1).tolist(), np.add(levels, errors).clip(0, 1).tolist()


def studentised(own: Estimated, again: Estimated, levels: Sequence[float]) -> Floats:
    """A resample whose estimate lies on a bound has no standard error, and takes the sample's."""
    se = np.where(again.solution.on_bound.get(own.target.of, False), own.se, again.se)
    points = order_statistics((again.value - own.value) / se, [1 - p for p in levels])
    return np.where(np.isnan(points) & ~np.isnan(own.se), points, own.value - points * own.se)
