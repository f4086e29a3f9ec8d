"""Drive the stress-strength kernels over stacks of sample pairs, for the study and for a user's data."""

import functools
import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from mcgen.base.arrays import LANES, Floats, State, aligned
from mcgen.base.sample import Sample
from mcgen.designs.schemes import Stopped
from mcgen.kernels.censoring import draw_progressive_hazards
from mcgen.kernels.stress_strength import estimates, posterior, samples
from mcgen.kernels.stress_strength.estimates import LOG_THETA_X, SE, SHAPE, VALUE, Side
from mcgen.laws.sampling import seeded

Pair = tuple[Side, Side]
Schemes = tuple[Stopped, Stopped]


def censored(scheme: Stopped, n: int, logs: Floats) -> Side:
    """Censor tiles that hold the logarithms of the smallest values that can fail. They are changed in place."""
    facts = aligned(len(logs), 3, LANES)
    samples.censor(math.log(scheme.stops_at or math.inf), logs, facts)
    return logs, facts, float(n - logs.shape[1])


def _at_hazards(scheme: Stopped, n: int, model: Floats, hazards: Floats, start: int = 0) -> Side:
    logs = aligned(len(hazards), scheme.most_failures(n), LANES)
    samples.to_logs(model, start, hazards, logs)
    return censored(scheme, n, logs)


def _redrawn(sample: Side, scheme: Stopped, model: Floats, state: State, tiles: int) -> Side:
    """The values that can fail are those of a progressive test that withdraws the others at its end."""
    removals = np.zeros(sample[0].shape[1], np.int64)
    removals[-1] = sample[2]
    draw_progressive_hazards(removals, state, hazards := aligned(tiles, removals.size, LANES))
    samples.to_logs(model, 0, hazards, hazards)
    return censored(scheme, removals.size + int(sample[2]), hazards)


def _resampled(sample: Side, whole_units: bool, state: State, tiles: int) -> Side:
    rows = sample[0].shape[1] + int(sample[2]) * whole_units
    gaps, facts = aligned(tiles, rows, LANES), aligned(tiles, 3, LANES)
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
    schemes: Schemes, pair: Pair, fitted: Floats, known: float, rule: str, state: State, tiles: int
) -> Floats:
    """R* and t* of resamples of one tile, as `(2, resample, lane)`."""
    lost = np.isnan(fitted[VALUE, 0])
    model = np.where(lost, 1.0, fitted[SHAPE : LOG_THETA_X + 2, 0])
    chunk, results = max(1, 12_000 // sum(sample[0].shape[1] for sample in pair)), np.empty((2, tiles, LANES))
    for start in range(0, tiles, chunk):
        size = min(chunk, tiles - start)
        x, y = (
            _redrawn(pair[side], schemes[side], model[[0, side + 1]], state, size)
            if rule == "parametric"
            else _resampled(pair[side], rule == "units", state, size)
            for side in (0, 1)
        )
        results[:, start : start + size] = mle((x, y), known)[: SE + 1]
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


def _by_delta_method(fitted: Floats, confidence: float) -> list[Floats]:
    value, se = fitted[: SE + 1]
    reach = normal_point(confidence) * se
    return [value, value - reach, value + reach]


def _by_bootstrap(
    schemes: Schemes, pair: Pair, rule: str, resamples: int, confidence: float, state: State
) -> list[Floats]:
    """Of one tile. The percentile interval comes first, and then the studentised one."""
    fitted, ends = mle(pair, 0.0), [0.5 - confidence / 2, 0.5 + confidence / 2]
    resampled = bootstrap(schemes, pair, fitted, 0.0, rule, state, resamples)
    low, high = quantiles(resampled.transpose(0, 2, 1).reshape(2 * LANES, -1), ends).reshape(2, 2, 1, LANES)
    value, se = fitted[: SE + 1]
    return [value, low[0], high[0], value - high[1] * se, value - low[1] * se]


def _by_posterior(pair: Pair, prior: tuple[float, ...], confidence: float) -> list[Floats]:
    grid = posterior_grid(pair, prior, mle(pair, 0.0)[SHAPE], known=False, fine=False)[1]
    mean, _, lower, upper = posterior_summary(grid, confidence)
    return [mean, lower, upper]


@dataclass(frozen=True)
class Analysis:
    """One method, on two sorted samples of unit exponentials: the cumulative hazards of x and of y."""

    sizes: tuple[int, int]
    schemes: Schemes
    shape: float
    thetas: tuple[float, float]
    confidence: float
    method: str
    prior: tuple[float, ...] = ()
    resampling: str = ""
    resamples: int = 0

    @functools.cached_property
    def _models(self) -> Floats:
        """For x and for y, the shape and log(theta) of every lane."""
        return np.multiply.outer([[self.shape, math.log(theta)] for theta in self.thetas], np.ones(LANES))

    def _of_tiles(self, hazards: Floats) -> list[Floats]:
        x = _at_hazards(self.schemes[0], self.sizes[0], self._models[0], hazards)
        y = _at_hazards(self.schemes[1], self.sizes[1], self._models[1], hazards, start=self.sizes[0])
        if self.resamples:  # A tile's own values seed its resamples, which are then the same on any worker.
            state = seeded(0, hazards[0, 0].tobytes().hex())
            return _by_bootstrap(
                self.schemes, (x, y), self.resampling, self.resamples, self.confidence, state
            )
        if self.prior:
            return _by_posterior((x, y), self.prior, self.confidence)
        known = self.shape if self.method == "mle_known_shape" else 0.0
        return _by_delta_method((amle if self.method == "amle" else mle)((x, y), known), self.confidence)

    def results(self, drawn: Sample) -> Floats:
        """The estimate, then the lower and upper end of each interval. All who ask for them share one analysis."""
        if (found := drawn.shared.get(self)) is None:
            step = 1 if self.resamples else 4 if self.prior else len(drawn.time)
            parts = [self._of_tiles(drawn.time[t : t + step]) for t in range(0, len(drawn.time), step)]
            found = drawn.shared[self] = np.concatenate(parts, axis=1)
        return found

    def estimate(self, drawn: Sample, out: Floats) -> None:
        out[...] = self.results(drawn)[0]

    def width(self, row: int, drawn: Sample, out: Floats) -> None:
        lower, upper = self.results(drawn)[row : row + 2]
        out[...] = upper - lower

    def covers(self, row: int, truth: float, drawn: Sample, out: Floats) -> None:
        lower, upper = self.results(drawn)[row : row + 2]
        out[...] = np.where(np.isfinite(upper - lower), (lower <= truth) & (truth <= upper), np.nan)
