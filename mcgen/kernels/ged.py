"""Maximum likelihood for the generalized exponential distribution.

Each solver works in log(rate). With y = rate x, let S0 = sum log(1 - exp(-y)), and S1, S2, S3 be its
derivatives in log(rate), over the failures. A sample that has no estimate gets NaN. Where `failed` is
None, every unit failed.
"""

import math

import numpy as np

from mcgen.base.arrays import LANES, Floats
from mcgen.compiler.jit import helper, kernel
from mcgen.compiler.maths import decay, exp, log, log1p, log_of_parts, short_exp, short_log, split
from mcgen.compiler.packs import Pack, any_lane, at_least, at_most, load, splat, sqrt, store, where
from mcgen.kernels.roots import (
    LAST_NEWTON_STEP,
    MOST_STEPS,
    guard,
    halley,
    log_derivatives,
    open_bracket,
    small_expm1,
)
from mcgen.kernels.survivors import COUNT, TIME, extent, gather

# Halley's method cubes the error, so a last step this small leaves about 1e-10.
_LAST_STEP = 1e-3
# Beside its time and its count, a row of survivors keeps -log(1 - exp(-y)) at the current rate.
_DEPTH = 2
# A product that only guides the search takes this many factors, and then its logarithm, in range or not.
_FACTORS = 32

Sums = tuple[Pack, Pack, Pack, Pack]


@helper
def _add_derivatives(y: Pack, w: Pack, s1: Pack, s2: Pack, s3: Pack) -> tuple[Pack, Pack, Pack]:
    """Add one failure to S1, S2 and S3, given w = y/(exp(y) - 1)."""
    rest = 1.0 - y - w
    slope = w * rest
    return s1 + w, s2 + slope, s3 + slope * (rest - w) - w * y


@helper
def _sums(tiles: Floats, failed: Floats | None, t: int, rate: Pack) -> Sums:
    """S0 to S3, with one logarithm for the whole product.

    The product is kept as 2**power * mantissa, lest it underflow. Where it is near 1, the digits
    are in its complement, which is accumulated beside it.
    """
    mantissa = splat(1.0)
    power = complement = s1 = s2 = s3 = splat(0.0)
    for i in range(tiles.shape[1]):
        y = load(tiles, t, i) * rate
        tail, cdf = decay(-y)
        if failed is not None:
            seen = load(failed, t, i) > 0.5
            tail, cdf = where(seen, tail, 0.0), where(seen, cdf, 1.0)
        complement = complement * cdf + tail
        shift, mantissa = split(mantissa * cdf)
        power += shift
        s1, s2, s3 = _add_derivatives(y, y * tail / cdf, s1, s2, s3)
    s0 = log_of_parts(power, where(complement < 0.29, -complement, mantissa - 1.0))
    return s0, s1, s2, s3


@helper
def _start(tiles: Floats, failed: Floats | None, t: int, shape: Pack | None) -> tuple[Pack, Pack, Pack]:
    """The failures' sum, a first log(rate), and which samples can have an estimate.

    At the MLE, rate * mean is nearly a function of s, the log of the arithmetic over the geometric
    mean. The formula below is a fit to it, good to a few percent; it affects only the number of steps.
    """
    count = tiles.shape[1]
    total, failures, smallest = splat(0.0), splat(count), splat(math.inf)
    for i in range(count):
        x = load(tiles, t, i)
        if failed is None:
            total, smallest = total + x, at_most(smallest, x)
        else:
            seen = load(failed, t, i) > 0.5
            total, failures = total + where(seen, x, 0.0), failures - where(seen, 0.0, 1.0)
            smallest = where(seen, at_most(smallest, x), smallest)
    per_mean, logs = failures / total, splat(0.0)
    if shape is not None:  # At a known shape, rate * mean is near digamma(shape + 1) - digamma(1).
        return total, log(per_mean * log1p(1.72 * shape)), smallest > 0.0
    for first in range(0, count, _FACTORS):
        product = splat(1.0)
        for i in range(first, min(count, first + _FACTORS)):
            ratio = load(tiles, t, i) * per_mean
            product *= ratio if failed is None else where(load(failed, t, i) > 0.5, ratio, 1.0)
        logs += short_log(product)
    s = at_least(-logs / failures, 1e-12)
    return total, short_log(per_mean / sqrt(s * (1.3 + s * (0.37 + 0.7 / (1.0 + s))))), smallest > 0.0


@helper
def _rough_sums(tiles: Floats, t: int, rate: Pack) -> Sums:
    """S0 to S3 to about four digits, at half the cost. At extreme shapes, S0 may be 0 or infinite."""
    n = tiles.shape[1]
    s0 = s1 = s2 = s3 = splat(0.0)
    for first in range(0, n, _FACTORS):
        product = splat(1.0)
        for i in range(first, min(n, first + _FACTORS)):
            y = load(tiles, t, i) * rate
            odds = y * (1 / 8 + y * (1 / 128 + y * (1 / 3072 + y * (1 / 98304))))  # exp(y/8) - 1.
            for _ in range(3):
                odds *= odds + 2.0
            inverse = 1.0 / odds
            product += product * inverse
            s1, s2, s3 = _add_derivatives(y, y * inverse, s1, s2, s3)
        s0 -= short_log(product)
    return s0, s1, s2, s3


@helper
def _profile(n: int, exposure: Pack, sums: Sums, shape: Pack | None) -> tuple[Pack, Pack, Pack, Pack]:
    """The score and Halley's step, at that shape or else at -n/S0; and the slope of log(shape), and its change."""
    s0, s1, s2, s3 = sums
    if shape is not None:
        score, fixed = n + (shape - 1.0) * s1 - exposure, splat(0.0)
        return (
            score,
            halley(score, (shape - 1.0) * s2 - exposure, (shape - 1.0) * s3 - exposure),
            fixed,
            fixed,
        )
    d1, d2, d3 = log_derivatives(s0, s1, s2, s3)
    score = n * (1.0 - d1) - s1 - exposure
    step = halley(score, -n * d2 - s2 - exposure, -n * d3 - s3 - exposure)
    return score, step, -d1, -step * (d1 + step * (0.5 * d2 + step * d3 * (1 / 6)))


@helper
def _solve_complete(tiles: Floats, t: int, shape: Pack | None) -> tuple[Pack, Pack]:
    """The best shape and rate of complete samples. The last step is taken by a Taylor series, not a pass."""
    n = tiles.shape[1]
    total, position, usable = _start(tiles, None, t, shape)
    rate = short_exp(position)
    step = _profile(n, rate * total, _rough_sums(tiles, t, rate), shape)[1]
    position += where(abs(step) < 0.5, step, 0.0)
    bracket = open_bracket()
    for _ in range(MOST_STEPS):
        rate = short_exp(position)
        sums = _sums(tiles, None, t, rate)
        score, step, shape_slope, change = _profile(n, rate * total, sums, shape)
        if shape is None:
            usable &= sums[0] < -1e-300
        moving = usable & ~(abs(step) * (1.0 + shape_slope) < _LAST_STEP)
        if not any_lane(moving):
            break
        move, bracket = guard(position, score, step, bracket, 1.5)
        position += where(moving, move, 0.0)
    found = where(usable & ~moving, 1.0, math.nan)
    return found * -n / sums[0] * (1.0 + small_expm1(change)), found * rate * (1.0 + small_expm1(step))


@kernel
def fit_complete(tiles: Floats, out: Floats) -> None:
    """The shape and the scale of complete samples, as the two rows of `out`."""
    for t in range(tiles.shape[0]):
        shape, rate = _solve_complete(tiles, t, None)
        store(shape, out, t, 0)
        store(1.0 / rate, out, t, 1)


@kernel
def fit_scale(tiles: Floats, shapes: Floats, out: Floats) -> None:
    """The scale of complete samples whose shapes are known."""
    for t in range(tiles.shape[0]):
        store(1.0 / _solve_complete(tiles, t, load(shapes, t, 0))[1], out, t, 0)


@helper
def _odds_term(survivors: Floats, row: int, shape: Pack) -> tuple[Pack, Pack]:
    """With d = -log F at a row of survivors: their count times q = d F/(1 - F), and q + d."""
    d = at_most(at_least(shape * load(survivors, row, _DEPTH), 1e-300), 700.0)  # Where `decay` holds.
    cdf, survival = decay(-d)
    q, count = d * cdf / survival, load(survivors, row, COUNT)
    return where(count > 0.0, count * q, 0.0), where(count > 0.0, q + d, 0.0)


@helper
def _best_shape(survivors: Floats, rows: int, failures: Pack, s0: Pack, shape: Pack, active: Pack) -> Pack:
    """Solve the shape's equation at a fixed rate, starting from `shape`.

    Times the shape, the equation is convex and falling, so after the first, Newton's steps rise to the root.
    """
    for _ in range(MOST_STEPS):
        value, slope = failures + shape * s0, shape * s0
        for row in range(rows):
            term, q_plus_d = _odds_term(survivors, row, shape)
            value, slope = value + term, slope + term * (1.0 - q_plus_d)
        step = -value / slope
        shape = where(active, at_least(shape + shape * step, -failures / s0), shape)
        active &= abs(step) > 1e-6
        if not any_lane(active):
            break
    return shape


@helper
def _solve_censored(
    tiles: Floats, failed: Floats, t: int, survivors: Floats, given: Pack, known: bool
) -> tuple[Pack, Pack]:
    """The shape and the rate, by Newton's steps on the profile in log(rate). If `known`, the shape is `given`."""
    failures, first, top = extent(tiles, failed, t)
    rows = gather(tiles, failed, t, survivors)
    total, position, active = _start(tiles, failed, t, given) if known else _start(tiles, failed, t, None)
    position += log(failures * (1 / tiles.shape[1]))
    active &= (top < math.inf) & ((top >= first) if known else (top > first)) & (abs(position) < math.inf)
    bracket, shape, weight = open_bracket(), given, failures
    found_shape = found_rate = splat(math.nan)
    for _ in range(MOST_STEPS):
        rate = exp(position)
        s0, s1, s2, _ = _sums(tiles, failed, t, rate)
        for row in range(rows):
            tail, cdf = decay(-load(survivors, row, TIME) * rate)
            store(-where(tail < 0.25, log1p(-tail), log(cdf)), survivors, row, _DEPTH)
        usable = active
        if not known:
            usable = active & (s0 < -1e-300)  # Otherwise the rate is so high that the shape overflows.
            shape = _best_shape(survivors, rows, failures, s0, -weight / s0, usable)
            weight = where(usable, -shape * s0, weight)
        # `score` and `slope` are in log(rate), `information` is in log(shape), and `mixed` is in both.
        # `log_slope` is how fast a survivor's log(-log F) falls with log(rate).
        score, slope = failures + (shape - 1.0) * s1 - rate * total, (shape - 1.0) * s2 - rate * total
        mixed, information = shape * s1, failures
        for row in range(rows):
            term, q_plus_d = _odds_term(survivors, row, shape)
            y = where(term > 0.0, load(survivors, row, TIME) * rate, 1.0)
            tail, cdf = decay(-y)
            w = y * tail / cdf
            log_slope = where(term > 0.0, w / load(survivors, row, _DEPTH), 0.0)
            score -= term * log_slope
            slope -= term * log_slope * (1.0 - y - w + q_plus_d * log_slope)
            mixed -= term * log_slope * (1.0 - q_plus_d)
            information += term * q_plus_d
        drift = splat(0.0) if known else mixed / information
        score = where(usable, score, -1.0)
        step = where(usable, -score / (slope + mixed * drift), -1.5)
        done = usable & (abs(step) * (1.0 + abs(drift) + rate * total / failures) < LAST_NEWTON_STEP)
        found_shape = where(done, shape * exp(step * drift), found_shape)
        found_rate = where(done, rate * exp(step), found_rate)
        step, bracket = guard(position, score, step, bracket, 1.5)
        active &= ~done & (abs(step) > 1e-12) & (rate > 0.0)
        if not any_lane(active):
            break
        position += step
    return found_shape, found_rate


@kernel
def fit(known: bool, times: Floats, failed: Floats, shapes: Floats, out: Floats) -> None:
    """The shape and the scale under any right censoring. If `known`, the shape is that in `shapes`."""
    survivors = np.empty((times.shape[1], 3, LANES))
    for t in range(times.shape[0]):
        shape, rate = _solve_censored(times, failed, t, survivors, load(shapes, t, 0), known)
        store(shape, out, t, 0)
        store(1.0 / rate, out, t, 1)
