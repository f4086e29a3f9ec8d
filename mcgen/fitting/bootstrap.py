"""Percentile and bootstrap-t limits, from parametric resamples under the sample's own design."""

from collections.abc import Sequence

import numpy as np

from mcgen.base.arrays import LANES, Floats, State, tiles_for
from mcgen.base.failures import Failure
from mcgen.base.sample import Sample
from mcgen.designs.design import Group
from mcgen.fitting.information import Estimated
from mcgen.fitting.resampling import stacks_of
from mcgen.fitting.solution import Solution
from mcgen.fitting.stacks import is_stack, solutions
from mcgen.fitting.starts import search_of_draws, true_start
from mcgen.laws.sampling import seeded

# The last bits of a draw differ between CPUs, so they stay out of a seed.
_UNSTEADY_BITS = np.uint64(24)


def _seeded_by(stack: Sample, tile: int, seed: int) -> State:
    """A tile's own values seed its resamples, so these do not depend on who draws them, or when."""
    values = np.vstack([each[tile] for each in stack.columns.values() if each.ndim == 3])
    return seeded(seed, (values.view(np.uint64) >> _UNSTEADY_BITS).tobytes().hex())


def refitted(
    fits: Solution, method: str, sample: Sample, groups: tuple[Group, ...], resamples: int, seed: int
) -> Solution:
    """The fits of resamples from each fit. Its numbers are `(resample, replication)`, or for data `(resample,)`.

    The groups' laws set the censoring and the covariates, and must lie inside the bounds.
    """
    model, covariates = fits.model, tuple(sample.covariates or ())
    search, truth = search_of_draws(model, method, groups, covariates), true_start(model, groups)[:, None]
    own = np.array([fits.parameters[name] for name in model.axes]).reshape(len(truth), -1)
    own = np.where(fits.converged, own, truth)
    starts = np.where(np.any([*fits.on_bound.values()], axis=0), truth, own)

    def rows(lanes: slice, tiles: int, state: State) -> Floats:
        """`(row, tile, lane)`."""
        stacks = stacks_of(
            groups, tiles, state, covariates, dict(zip(model.axes, own[:, lanes], strict=True))
        )
        found = np.hstack(
            [solutions(model, method, search, stack, starts[:, lanes]).rows for stack in stacks]
        )
        return found.reshape(len(found), tiles, LANES)

    if not is_stack(sample):
        found = rows(slice(1), tiles_for(resamples), seeded(seed, "resamples"))
        return Solution.read(model, found.reshape(len(found), -1)[:, :resamples])
    tiles = (
        rows(slice(k * LANES, (k + 1) * LANES), resamples, _seeded_by(sample, k, seed))
        for k in range(len(sample.time))
    )
    return Solution.read(model, np.dstack(list(tiles)))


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


def percentile(_own: Estimated, again: Estimated, levels: Sequence[float]) -> Floats:
    return order_statistics(again.value, levels)


def studentised(own: Estimated, again: Estimated, levels: Sequence[float]) -> Floats:
    """A resample whose estimate lies on a bound has no standard error, and takes the sample's."""
    se = np.where(again.solution.on_bound.get(own.target.of, False), own.se, again.se)
    points = order_statistics((again.value - own.value) / se, [1 - p for p in levels])
    return np.where(np.isnan(points) & ~np.isnan(own.se), points, own.value - points * own.se)
