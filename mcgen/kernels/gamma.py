"""Maximum likelihood for the gamma distribution, under any right censoring.

Everything is written in the shape k and in log(x/mean), where a large shape costs no digits.
"""

import math

import numpy as np

from mcgen.base.arrays import LANES, Floats
from mcgen.compiler import gamma
from mcgen.compiler.jit import helper, kernel
from mcgen.compiler.maths import exp, log, log1p
from mcgen.compiler.packs import Pack, any_lane, at_least, at_most, load, splat, sqrt, store, where
from mcgen.kernels.roots import LAST_NEWTON_STEP, MOST_STEPS, guard, open_bracket
from mcgen.kernels.survivors import COUNT, TIME, extent, gather

# The step in log(k) of the differences that stand in for the survival function's derivatives.
_NUDGE = 1e-4


@helper
def _survivor_sums(
    survivors: Floats, rows: int, k: Pack, offset: Pack, active: Pack
) -> tuple[Pack, Pack, Pack]:
    """The survivors' log-likelihood, its derivative in log(mean), and minus its second derivative."""
    value = score = curvature = splat(0.0)
    peak = gamma.log_peak(k) if rows else k
    for row in range(rows):
        level, count = load(survivors, row, TIME) - offset, load(survivors, row, COUNT)
        present = active & (count > 0.0)
        tail = gamma.gamma_tail(k, peak, where(present, level, math.nan))
        log_sf = where(tail > 0.0, -tail, log1p(-exp(tail)))
        hazard = exp(peak - k * gamma.deviance(level) - log_sf)
        value += where(present, count * log_sf, 0.0)
        score += where(present, count * hazard, 0.0)
        curvature += where(present, count * hazard * (hazard + k * (1.0 - exp(level))), 0.0)
    return value, score, curvature


@helper
def _summarise(
    times: Floats, failed: Floats, t: int, failures: Pack, first: Pack
) -> tuple[Pack, Pack, Pack, Pack]:
    """The failures' mean and their mean deviance from it, which are all that the likelihood needs of them.

    Then, for a start, the same of all units, with the mean as log(mean/the failures' mean).
    """
    n, total = times.shape[1], splat(0.0)
    for i in range(n):
        total += where(load(failed, t, i) > 0.5, load(times, t, i), 0.0)
    factor = failures / total
    deviance = ratios = levels = splat(0.0)
    for i in range(n):
        ratio = at_least(load(times, t, i), first) * factor
        level = log(ratio)
        deviance += load(failed, t, i) * (ratio - 1.0 - level)
        ratios, levels = ratios + (ratio - 1.0), levels + level
    offset = log1p(ratios * (1 / n))
    return total / failures, deviance / failures, offset, offset - levels * (1 / n)


@helper
def _rough_shape(deviance: Pack) -> Pack:
    """Minka's (2002) approximation to the estimate from a complete sample. It is within 1.5%."""
    gap = deviance - 3.0
    return (sqrt(gap * gap + 24.0 * deviance) - gap) / (12.0 * deviance)


@kernel
def fit_complete(times: Floats, out: Floats) -> None:
    """`fit`, for free shapes and no survivors. Three of Newton's steps in 1/shape leave only rounding."""
    n = times.shape[1]
    for t in range(times.shape[0]):
        mean, deviance, first, top = splat(0.0), splat(0.0), splat(math.inf), splat(0.0)
        for i in range(n):
            x = load(times, t, i)
            mean, first, top = mean + x * (1 / n), at_most(first, x), at_least(top, x)
        factor = 1.0 / mean
        for i in range(n):
            ratio = load(times, t, i) * factor
            deviance += ratio - 1.0 - log(ratio)
        deviance = at_least(deviance * (1 / n), 1e-30)
        k = where((first > 0.0) & (top > first), _rough_shape(deviance), math.nan)
        for _ in range(3):
            gap, slope = gamma.digamma_gap(k)
            k /= 1.0 + (gap - deviance) / (k * slope)
        store(k, out, t, 0)
        store(mean / k, out, t, 1)


@kernel
def fit(known: bool, times: Floats, failed: Floats, shapes: Floats, out: Floats) -> None:
    """The shape and the scale, as the two rows of `out`. If `known`, the shape is that in `shapes`.

    At each shape the solver finds the best offset, log(mean/the failures' mean), in which the likelihood
    is concave. It climbs that profile in log(shape). Without survivors, the offset is 0 at once.
    """
    n = times.shape[1]
    survivors = np.empty((n, 2, LANES))
    for t in range(times.shape[0]):
        failures, first, top = extent(times, failed, t)
        active = (first > 0.0) & (top < math.inf) & ((top >= first) if known else (top > first))
        mean, deviance, offset, s = _summarise(times, failed, t, failures, first)
        rows = gather(times, failed, t, survivors)
        for row in range(rows):
            store(log(load(survivors, row, TIME) / mean), survivors, row, TIME)
        s = at_least(s, 1e-30) * n / failures
        k = load(shapes, t, 0) if known else _rough_shape(s)
        offset += log(n / failures) / sqrt(k)
        position, bracket = splat(0.0), open_bracket()
        shape = scale = splat(math.nan)
        for _ in range(MOST_STEPS):
            offsets = open_bracket()
            for _ in range(MOST_STEPS):
                value, survivor_score, survivor_curvature = _survivor_sums(survivors, rows, k, offset, active)
                failure_score = failures * k * (gamma.deviance(-offset) - offset)
                curvature = failure_score + failures * k + survivor_curvature
                shift = (failure_score + survivor_score) / curvature
                far = active & (shift * shift * (k + curvature / failures) > 1e-9)
                if not any_lane(far):
                    break
                move, offsets = guard(offset, failure_score + survivor_score, shift, offsets, 1.0 + 1.0 / k)
                offset += where(far, move, 0.0)
            score = step = mixed = splat(0.0)
            if not known:
                gap, gap_slope = gamma.digamma_gap(k)
                score = failures * k * (gap - deviance - gamma.deviance(-offset))
                slope, mixed = score + failures * k * k * gap_slope, failure_score
                for side in -1.0, 1.0:
                    nudged = _survivor_sums(survivors, rows, k * math.exp(side * _NUDGE), offset, active)
                    score += (nudged[0] - value) * (0.5 * side / _NUDGE)
                    slope += (nudged[0] - value) * (1 / (_NUDGE * _NUDGE))
                    mixed += (nudged[1] - survivor_score) * (0.5 * side / _NUDGE)
                score += mixed * shift
                step = -score / (slope + mixed * mixed / curvature)
            done = active & ~far & (abs(step) < LAST_NEWTON_STEP)
            guarded, bracket = guard(position, score, step, bracket, 1.0)
            step = where(done, step, guarded)
            position, k, offset = position + step, k * exp(step), offset + shift + step * mixed / curvature
            shape, scale = where(done, k, shape), where(done, mean * exp(offset) / k, scale)
            active &= ~done & ~far & (abs(offset) < math.inf)
            if not any_lane(active):
                break
        store(where(scale < math.inf, shape, math.nan), out, t, 0)
        store(where(scale < math.inf, scale, math.nan), out, t, 1)
