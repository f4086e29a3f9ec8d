"""Maximum likelihood for the generalized exponential distribution.

Each solver works in log(rate). With y = rate x, let S0 = sum log(1 - exp(-y)), and S1, S2, S3 be its
derivatives in log(rate). A sample that has no estimate gets NaN.
"""

import math

from mcgen.arrays import Floats
from mcgen.kernels.jit import helper, kernel
from mcgen.kernels.maths import decay, exp, log, log1p, log_of_parts, short_exp, short_log, split
from mcgen.kernels.packs import Pack, any_lane, at_least, at_most, load, splat, store, where
from mcgen.kernels.roots import MOST_STEPS, guard, halley, open_bracket

# Halley's method cubes the error, so a last step this small leaves about 1e-10.
_LAST_STEP = 1e-3


@helper
def _sums(tiles: Floats, t: int, count: int, rate: Pack) -> tuple[Pack, Pack, Pack, Pack]:
    """S0 to S3, with one logarithm for the whole product.

    The product is kept as 2**power * mantissa, lest it underflow. Where it is near 1, the digits
    are in its complement, which is accumulated beside it.
    """
    mantissa = splat(1.0)
    power = complement = s1 = s2 = s3 = splat(0.0)
    for i in range(count):
        y = load(tiles, t, i) * rate
        tail, cdf = decay(-y)
        complement = complement * cdf + tail
        shift, mantissa = split(mantissa * cdf)
        power += shift
        w = y * tail / cdf
        rest = 1.0 - y - w
        slope = w * rest
        s1 += w
        s2 += slope
        s3 += slope * (rest - w) - w * y
    s0 = log_of_parts(power, where(complement < 0.29, -complement, mantissa - 1.0))
    return s0, s1, s2, s3


@helper
def _start(tiles: Floats, t: int, count: int) -> tuple[Pack, Pack, Pack]:
    """The sample's sum, a first log(rate), and which samples can have an estimate.

    At the MLE, rate * mean is nearly a function of s, the log of the arithmetic over the geometric
    mean. The formula below is a fit to it, good to a few percent; it affects only the number of steps.
    """
    total = power = splat(0.0)
    mantissa, smallest = splat(1.0), splat(math.inf)
    for i in range(count):
        x = load(tiles, t, i)
        shift, mantissa = split(mantissa * x)
        total, power, smallest = total + x, power + shift, at_most(smallest, x)
    log_mean = short_log(total * (1 / count))
    s = at_least(log_mean - log_of_parts(power, mantissa - 1.0) * (1 / count), 1e-12)
    return total, -0.5 * short_log(s * (1.3 + s * (0.37 + 0.7 / (1.0 + s)))) - log_mean, smallest > 0.0


@kernel
def fit_both(want_rate: bool, tiles: Floats, out: Floats) -> None:
    """The shape or the rate of the joint MLE of complete samples. Given the rate, shape = -n/S0."""
    n = tiles.shape[1]
    for t in range(tiles.shape[0]):
        total, position, active = _start(tiles, t, n)
        bracket, result, correction = open_bracket(), splat(math.nan), splat(0.0)
        for _ in range(MOST_STEPS):
            rate = short_exp(position)
            s0, s1, s2, s3 = _sums(tiles, t, n, rate)
            inverse = 1.0 / s0
            # The derivatives of log(-S0).
            d1 = s1 * inverse
            d2 = s2 * inverse - d1 * d1
            d3 = s3 * inverse - d1 * (3.0 * d2 + d1 * d1)
            exposure = rate * total
            score = n * (1.0 - d1) - s1 - exposure
            step = halley(score, -n * d2 - s2 - exposure, -n * d3 - s3 - exposure)
            active &= s0 < -1e-300
            done = active & (abs(step) * (1.0 - d1) < _LAST_STEP)
            # The last step moves S0 by its Taylor series, which saves a pass over the data.
            moved = step if want_rate else -step * (d1 + step * (0.5 * d2 + step * d3 * (1 / 6)))
            result = where(done, rate if want_rate else -n * inverse, result)
            correction = where(done, moved, correction)
            active &= ~done
            if not any_lane(active):
                break
            step, bracket = guard(position, score, step, bracket, 1.5)
            position += step
        store(result * exp(correction), out, t)


@kernel
def fit_shape(rate: float, tiles: Floats, out: Floats) -> None:
    """The MLE of the shape when the rate is known."""
    n = tiles.shape[1]
    for t in range(tiles.shape[0]):
        usable = _start(tiles, t, n)[2]
        s0 = _sums(tiles, t, n, splat(rate))[0]
        store(where(usable & (s0 < -1e-300), -n / s0, math.nan), out, t)


@kernel
def fit_rate(shape: float, tiles: Floats, out: Floats) -> None:
    """The MLE of the rate when the shape is known."""
    n = tiles.shape[1]
    for t in range(tiles.shape[0]):
        total, _, active = _start(tiles, t, n)
        position = log(n * math.log1p(1.72 * shape) / total)  # Near digamma(shape + 1) - digamma(1).
        bracket, result = open_bracket(), splat(math.nan)
        for _ in range(MOST_STEPS):
            rate = exp(position)
            _, s1, s2, s3 = _sums(tiles, t, n, rate)
            exposure = rate * total
            score = n + (shape - 1) * s1 - exposure
            step = halley(score, (shape - 1) * s2 - exposure, (shape - 1) * s3 - exposure)
            done = active & (abs(step) < 0.1 * _LAST_STEP)
            result = where(done, rate * exp(step), result)
            active &= ~done
            if not any_lane(active):
                break
            step, bracket = guard(position, score, step, bracket, 1.5)
            position += step
        store(result, out, t)


@helper
def _censored_shape(observed: int, censored: int, s0: Pack, last: Pack) -> tuple[Pack, Pack]:
    """Solve the shape's equation at a fixed rate. Returns the shape and the odds F/(1 - F) at the end.

    Times the shape, the equation is convex and falling, so Newton's steps rise to the root.
    """
    shape = -observed / s0
    for _ in range(MOST_STEPS):
        cdf, survival = decay(shape * last)
        odds, depth = cdf / survival, -shape * last
        value = observed + shape * s0 + censored * depth * odds
        step = -value / (s0 - censored * last * odds * (1.0 - depth / survival))
        shape += step
        if not any_lane(abs(step) > 1e-8 * shape):
            break
    cdf, survival = decay(shape * last)
    return shape, cdf / survival


@kernel
def fit_shape_censored(observed: int, tiles: Floats, out: Floats) -> None:
    """The shape of the joint MLE of sorted samples whose first `observed` values are seen."""
    censored = tiles.shape[1] - observed
    for t in range(tiles.shape[0]):
        total, position, active = _start(tiles, t, observed)
        position += math.log(observed / tiles.shape[1])
        bracket, result = open_bracket(), splat(math.nan)
        for _ in range(MOST_STEPS):
            rate = exp(position)
            s0, s1, s2, _ = _sums(tiles, t, observed, rate)
            y = load(tiles, t, observed - 1) * rate
            tail, cdf = decay(-y)
            last = where(tail < 0.25, log1p(-tail), log(cdf))
            shape, odds = _censored_shape(observed, censored, s0, last)
            # Derivatives in log(shape) and log(rate); the first is profiled out.
            w = y * tail / cdf
            level, climb, bend = shape * last, shape * w, censored * odds * (1.0 + odds)
            pull = shape * s1 - censored * odds * climb
            score = observed - s1 + pull - rate * total
            mixed = pull - bend * level * climb
            slope = (shape - 1.0) * s2 - rate * total - censored * odds * climb * (1.0 - y - w)
            slope += mixed * mixed / (observed + bend * level * level) - bend * climb * climb
            step = -score / slope
            active &= s0 < -1e-300
            done = active & (abs(step) * (1.0 + y) < 1e-6)
            result = where(done, shape * (1.0 + step * mixed / (observed + bend * level * level)), result)
            active &= ~done
            if not any_lane(active):
                break
            step, bracket = guard(position, score, step, bracket, 1.5)
            position += step
        store(result, out, t)
