"""The gamma distribution: its tails, its quantiles, and maximum likelihood under any right censoring.

Everything is written in the shape k and in log(x/mean), where a large shape costs no digits.
"""

import math

import numpy as np

from mcgen.base.arrays import LANES, Floats
from mcgen.compiler.jit import helper, kernel
from mcgen.compiler.maths import exp, log, log1p, polynomial
from mcgen.compiler.packs import (
    PAIR,
    Pack,
    any_lane,
    at_least,
    at_most,
    load,
    packed,
    splat,
    sqrt,
    store,
    where,
)
from mcgen.compiler.special import scaled_normal_tail
from mcgen.kernels.roots import LAST_NEWTON_STEP, MOST_STEPS, guard, open_bracket
from mcgen.kernels.survivors import COUNT, TIME, extent, gather

# Stirling's series is summed at k + _SHIFT, with these Bernoulli numbers B2, B4, ...
_SHIFT, _BERNOULLI = 8, (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6)
# Above this shape, the first term of Temme's expansion is good to about 1e-10, and the series is long.
_LARGE = 1e5
# The step in log(k) of the differences that stand in for the survival function's derivatives.
_NUDGE = 1e-4


@packed()
def _log_peak(k: Pack) -> Pack:
    """log(k**k exp(-k) / Gamma(k)): the density of log x at the mean."""
    inverse, far = 1.0 / k, 1.0 / (k + _SHIFT)
    series = [b / ((2 * j + 1) * (2 * j + 2)) for j, b in enumerate(_BERNOULLI)]
    product = k * (1 / math.tau)
    for j in range(1, _SHIFT):
        product = product * (1.0 + j * inverse) * (1.0 + j * inverse)
    excess = (k + (_SHIFT - 0.5)) * log1p(_SHIFT * inverse) - _SHIFT
    return 0.5 * log(product) - excess - far * polynomial(far * far, series)


@packed(PAIR)
def _digamma_gap(k: Pack) -> tuple[Pack, Pack]:
    """log(k) - digamma(k), and its derivative."""
    far = 1.0 / (k + _SHIFT)
    series = [b / (2 * j + 2) for j, b in enumerate(_BERNOULLI)]
    gap = far * (0.5 + far * polynomial(far * far, series)) - log1p(_SHIFT / k)
    slope = _SHIFT * far / k - far * far * (0.5 + far * polynomial(far * far, _BERNOULLI))
    for j in range(_SHIFT):
        term = 1.0 / (k + j)
        gap, slope = gap + term, slope - term * term
    return gap, slope


@helper
def _deviance(level: Pack) -> Pack:
    """exp(level) - 1 - level."""
    series = 0.5 + level * (1 / 6 + level * (1 / 24 + level * (1 / 120 + level * (1 / 720))))
    return where(abs(level) < 0.01, level * level * series, exp(level) - 1.0 - level)


@helper
def _lower_series(k: Pack, y: Pack, active: Pack) -> Pack:
    """P(k, y) over the density of log y."""
    total = term = 1.0 / k
    while any_lane(active):
        # Two terms for one division.
        share = term * y / ((k + 1.0) * (k + 2.0))
        k, term = k + 2.0, share * y
        total += where(active, share * k + term, 0.0)
        active &= term > 1e-16 * total
    return total


@helper
def _upper_fraction(k: Pack, y: Pack, active: Pack) -> Pack:
    """Q(k, y) over the density of log y: Legendre's continued fraction, summed by Steed's method."""
    denominator = y + 1.0 - k
    total = term = ratio = 1.0 / denominator
    j = 0.0
    while any_lane(active):
        j, denominator = j + 1.0, denominator + 2.0
        numerator = j * (k - j) * ratio
        ratio = 1.0 / (denominator + numerator)
        term *= -numerator * ratio
        total += where(active, term, 0.0)
        active &= abs(term) > 1e-16 * total
    return total


@helper
def _tails(k: Pack, peak: Pack, level: Pack, wanted: Pack) -> tuple[Pack, Pack, Pack]:
    """At x = mean * exp(level), the logarithms of the cdf, the survival function and the density of log x."""
    deviance, y = _deviance(level), k * exp(level)
    log_density = peak - k * deviance
    large = wanted & (k > _LARGE)
    lower = where(large, level, y - k - 3.0 * sqrt(k) - 2.0) < 0.0
    summed = wanted & ~large & (y < math.inf)
    ratio = where(lower, _lower_series(k, y, summed & lower), _upper_fraction(k, y, summed & ~lower))
    if any_lane(large):
        eta = where(lower, -1.0, 1.0) * sqrt(2.0 * deviance)
        first = where(abs(eta) < 1e-4, eta * (1 / 12) - 1 / 3, 1.0 / (deviance + level) - 1.0 / eta)
        scaled = scaled_normal_tail(abs(eta) * sqrt(k)) + where(lower, -first, first) / sqrt(math.tau * k)
        ratio = where(large, scaled * exp(-peak), ratio)
    direct = where(y >= math.inf, -math.inf, at_most(log_density + log(ratio), 0.0))
    other = log1p(-exp(direct))
    return where(lower, direct, other), where(lower, other, direct), log_density


@kernel
def log_tails(x: Floats, shapes: Floats, out: Floats) -> None:
    """For a scale of 1, the logarithms of the cdf at each x, and then those of the survival function."""
    count = x.shape[1]
    for t in range(x.shape[0]):
        k = load(shapes, t, 0)
        peak = _log_peak(k)
        for i in range(count):
            log_cdf, log_sf, _ = _tails(k, peak, log(load(x, t, i) / k), k > 0.0)
            store(log_cdf, out, t, i)
            store(log_sf, out, t, count + i)


@kernel
def quantiles(probabilities: Floats, shapes: Floats, out: Floats) -> None:
    """For a scale of 1. The logarithm of either tail is concave in log x, so Newton's steps are safe."""
    for t in range(probabilities.shape[0]):
        k = load(shapes, t, 0)
        peak = _log_peak(k)
        for i in range(probabilities.shape[1]):
            p = load(probabilities, t, i)
            lower, active = p < 0.5, (p > 0.0) & (p < 1.0) & (k > 0.0)
            target, level = where(lower, log(p), log1p(-p)), splat(0.0)
            for _ in range(MOST_STEPS):
                log_cdf, log_sf, log_density = _tails(k, peak, level, active)
                tail = where(lower, log_cdf, log_sf)
                step = where(lower, target - tail, tail - target) * exp(tail - log_density)
                level += where(active, at_most(step, 1.0 + at_least(-level, 0.0)), 0.0)
                active &= abs(tail - target) > 1e-7
                if not any_lane(active):
                    break
            value = where(p <= 0.0, 0.0, where(p >= 1.0, math.inf, exp(level)))
            store(where((p >= 0.0) & (p <= 1.0), k * value, math.nan), out, t, i)


@helper
def _survivor_sums(
    survivors: Floats, rows: int, k: Pack, offset: Pack, active: Pack
) -> tuple[Pack, Pack, Pack]:
    """The survivors' log-likelihood, its derivative in log(mean), and minus its second derivative."""
    value = score = curvature = splat(0.0)
    peak = _log_peak(k) if rows else k
    for row in range(rows):
        level, count = load(survivors, row, TIME) - offset, load(survivors, row, COUNT)
        present = active & (count > 0.0)
        _, log_sf, log_density = _tails(k, peak, level, present)
        hazard = exp(log_density - log_sf)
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
            gap, slope = _digamma_gap(k)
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
                failure_score = failures * k * (_deviance(-offset) - offset)
                curvature = failure_score + failures * k + survivor_curvature
                shift = (failure_score + survivor_score) / curvature
                far = active & (shift * shift * (k + curvature / failures) > 1e-9)
                if not any_lane(far):
                    break
                move, offsets = guard(offset, failure_score + survivor_score, shift, offsets, 1.0 + 1.0 / k)
                offset += where(far, move, 0.0)
            score = step = mixed = splat(0.0)
            if not known:
                gap, gap_slope = _digamma_gap(k)
                score = failures * k * (gap - deviance - _deviance(-offset))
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
