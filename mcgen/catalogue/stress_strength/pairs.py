"""Drive the stress-strength kernels over stacks of sample pairs, for the study and for a user's data."""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from mcgen.arrays import LANES, Floats, State, aligned, tiles_for
from mcgen.kernels.stress_strength import estimates, posterior, samples
from mcgen.kernels.stress_strength.estimates import LOG_THETA_X, SE, SHAPE, VALUE, Sample

Pair = tuple[Sample, Sample]


class Plan(NamedTuple):
    """n units are on test until the r-th failure or the time `limit`."""

    n: int
    r: int
    limit: float


Plans = tuple[Plan, Plan]


def censored(plan: Plan, logs: Floats) -> Sample:
    """Censor tiles that hold the logarithms of the r smallest values. They are changed in place."""
    facts = aligned(len(logs), 3, LANES)
    samples.censor(math.log(plan.limit), logs, facts)
    return logs, facts, float(plan.n - plan.r)


def draw(plans: Plans, model: Floats, state: State, tiles: int) -> Pair:
    """`model` holds each lane's shape and its two log(theta)."""

    def one(side: int) -> Sample:
        logs = aligned(tiles, plans[side].r, LANES)
        samples.draw_logs(plans[side].n, model[[0, side + 1]], state, logs)
        return censored(plans[side], logs)

    return one(0), one(1)


def _resampled(sample: Sample, plan: Plan, whole_units: bool, state: State, tiles: int) -> Sample:
    gaps, facts = aligned(tiles, plan.n if whole_units else plan.r, LANES), aligned(tiles, 3, LANES)
    samples.resample(whole_units, sample[0][0], sample[1][0], state, gaps, facts)
    return gaps, facts, 0.0 if whole_units else sample[2]


def mle(pair: Pair, known: float) -> Floats:
    out = np.empty((5, len(pair[0][0]), LANES))
    estimates.mle(*pair, known, out)
    return out


def amle(pair: Pair, known: float) -> Floats:
    out = np.empty((5, len(pair[0][0]), LANES))
    estimates.amle(*pair, known, out)
    return out


def bootstrap(
    plans: Plans, pair: Pair, fitted: Floats, known: float, rule: str, state: State, tiles: int
) -> Floats:
    """R* and t* of resamples of one tile, as `(2, resample, lane)`."""
    lost = np.isnan(fitted[VALUE, 0])
    model = np.where(lost, 1.0, fitted[SHAPE : LOG_THETA_X + 2, 0])
    chunk, results = max(1, 12_000 // (plans[0].r + plans[1].r)), np.empty((2, tiles, LANES))
    for start in range(0, tiles, chunk):
        size = min(chunk, tiles - start)
        if rule == "parametric":
            again = draw(plans, model, state, size)
        else:
            x, y = (_resampled(*side, rule == "units", state, size) for side in zip(pair, plans, strict=True))
            again = x, y
        results[:, start : start + size] = mle(again, known)[: SE + 1]
    with np.errstate(all="ignore"):
        results[1] = (results[0] - fitted[VALUE]) / results[1]
    results[:, :, lost] = np.nan
    return results


def quantiles(rows: Floats, probabilities: list[float]) -> Floats:
    """Linear quantiles of each row, leaving NaN out; far faster than `np.nanquantile`. Sorts in place."""
    rows.sort(axis=1)
    last = np.full(len(rows), rows.shape[1] - 1)
    if np.isnan(rows[:, -1]).any():
        last = np.maximum(last - np.isnan(rows).sum(axis=1), 0)
    position = np.multiply.outer(probabilities, last)
    below, each = position.astype(int), np.arange(len(rows))
    low, high = rows[each, below], rows[each, np.minimum(below + 1, last)]
    with np.errstate(invalid="ignore"):
        return low + (position - below) * (high - low)


def posterior_grid(
    pair: Pair, prior: tuple[float, ...], shapes: Floats, known: bool, fine: bool
) -> tuple[Floats, Floats]:
    """The nodes for the shape and the grid for logit(R). A study's coarse grid errs by under 1e-4."""
    nodes = aligned(len(shapes), 3, 2 if known else 257 if fine else 25, LANES)
    grid = aligned(len(shapes), 2, 8192 if fine else 320, LANES)
    posterior.shape_nodes(*pair, np.array(prior), known, shapes, nodes)
    posterior.logit_density(*pair, np.array(prior), nodes, grid)
    return nodes, grid


def posterior_summary(grid: Floats, confidence: float) -> Floats:
    out = np.empty((4, len(grid), LANES))
    posterior.summarise(confidence, grid, out)
    return out


def normal_point(confidence: float) -> float:
    return NormalDist().inv_cdf(0.5 + confidence / 2)


# A method of the study returns the estimate, then the lower and upper ends of each of its intervals.
Method = Callable[[Plans, Pair, float, State], list[Floats]]


def by_delta_method(
    approximate: bool,
    known: float,
    _plans: Plans,
    pair: Pair,
    confidence: float,
    _state: State,
) -> list[Floats]:
    value, se = (amle(pair, known) if approximate else mle(pair, known))[: SE + 1]
    return [value, value - normal_point(confidence) * se, value + normal_point(confidence) * se]


def by_bootstrap(
    rule: str, resamples: int, plans: Plans, pair: Pair, confidence: float, state: State
) -> list[Floats]:
    fitted, ends = mle(pair, 0.0), [0.5 - confidence / 2, 0.5 + confidence / 2]
    resampled = bootstrap(plans, pair, fitted, 0.0, rule, state, resamples)
    low, high = quantiles(resampled.transpose(0, 2, 1).reshape(2 * LANES, -1), ends).reshape(2, 2, LANES)
    value, se = fitted[: SE + 1, 0]
    return [value, low[0], high[0], value - high[1] * se, value - low[1] * se]


def by_posterior(
    prior: tuple[float, ...], _plans: Plans, pair: Pair, confidence: float, _state: State
) -> list[Floats]:
    grid = posterior_grid(pair, prior, mle(pair, 0.0)[SHAPE], known=False, fine=False)[1]
    mean, _, lower, upper = posterior_summary(grid, confidence)
    return [mean, lower, upper]


def study(
    plans: Plans,
    model: tuple[float, float, float],
    truth: float,
    method: Method,
    confidence: float,
    tiles: int,
    state: State,
    count: int,
) -> Floats:
    """Columns of error, then width and coverage. Whole chunks are drawn, so a shorter run is a prefix."""
    lanes = np.outer([model[0], math.log(model[1]), math.log(model[2])], np.ones(LANES))
    chunks = [
        np.reshape(method(plans, draw(plans, lanes, state, tiles), confidence, state), (-1, tiles * LANES))
        for _ in range(0, tiles_for(count), tiles)
    ]
    value, *ends = np.concatenate(chunks, axis=1)[:, :count]
    columns = [value - truth]
    for lower, upper in zip(ends[::2], ends[1::2], strict=True):
        columns += [
            upper - lower,
            np.where(np.isfinite(upper - lower), (lower <= truth) & (truth <= upper), np.nan),
        ]
    return np.array(columns)
