"""Maximum likelihood for a location and a scale, under any right censoring.

With z = (x - location)/scale, each unit adds to the log-likelihood a concave function of z, whose first
two derivatives are called g and -h here. The likelihood therefore has one maximum. The solver climbs
its profile in log(1/scale), and moves the location first whenever that is too far from its best.
"""

import math

import numpy as np

from mcgen.arrays import LANES, Floats
from mcgen.kernels.jit import helper, kernel
from mcgen.kernels.maths import decay, exp, log, short_exp
from mcgen.kernels.packs import Pack, any_lane, at_least, at_most, load, splat, sqrt, store, where
from mcgen.kernels.roots import LAST_NEWTON_STEP, MOST_STEPS, guard, halley, open_bracket
from mcgen.kernels.special import scaled_normal_tail
from mcgen.kernels.survivors import extent

# A kernel is told its law by the position in this list.
LAWS = ("smallest_extreme", "gumbel", "normal", "logistic")
_SMALLEST_EXTREME, _NORMAL, _LOGISTIC = map(LAWS.index, ("smallest_extreme", "normal", "logistic"))
_VARIANCES = (math.pi**2 / 6, math.pi**2 / 6, 1.0, math.pi**2 / 3)
_MEANS = (-np.euler_gamma, np.euler_gamma, 0.0, 0.0)
# Halley's method cubes the error, and its constant is small here: this leaves about 1e-9.
_LAST_HALLEY_STEP = 4e-3


@helper
def _derivatives(law: int, z: Pack, flag: Pack) -> tuple[Pack, Pack]:
    """g and h of one unit: from the density if it failed, and from the survival function if not."""
    if law == _LOGISTIC:
        odds = exp(-abs(z))
        larger = 1.0 / (1.0 + odds)
        cdf = where(z < 0.0, odds * larger, larger)
        return flag - (1.0 + flag) * cdf, (1.0 + flag) * odds * larger * larger
    survived = flag < 0.5
    if law == _NORMAL:
        if not any_lane(survived):
            return -z, splat(1.0)
        tail, bell = scaled_normal_tail(abs(z)), exp(-0.5 * z * z)
        hazard = where(z < 0.0, bell, 1.0) / (where(z < 0.0, 1.0 - tail * bell, tail) * math.sqrt(math.tau))
        return -where(survived, hazard, z), where(survived, hazard * (hazard - z), 1.0)
    depth = exp(at_least(at_most(-z, 200.0), -200.0))
    if not any_lane(survived):
        return depth - 1.0, depth
    cdf, survival = decay(-depth)
    hazard = depth * cdf / survival
    return where(survived, -hazard, depth - 1.0), where(survived, hazard * (hazard + depth - 1.0), depth)


@helper
def _profile(
    law: int, y: Floats, failed: Floats, t: int, failures: Pack, centre: Pack, steepness: Pack
) -> tuple[Pack, Pack, Pack, Pack, Pack]:
    """One pass over the sample, at z = (y - centre) * steepness.

    Returns the shift of z that makes the location best, and a bound on its error; then, at that
    location, the score in log(steepness), the step to take in it, and the z about which that step turns.
    """
    g0 = g1 = h0 = h1 = h2 = splat(0.0)
    for i in range(len(y)):
        z = (load(y, i) - centre) * steepness
        g, h = _derivatives(law, z, load(failed, t, i))
        g0, g1, h0, h1, h2 = g0 + g, g1 + g * z, h0 + h, h1 + h * z, h2 + h * z * z
    shift, pivot = -g0 / h0, h1 / h0
    score = failures + g1 + h1 * shift
    return shift, abs(shift), score, score / (failures + h2 - h1 * pivot), pivot


@helper
def _extreme_profile(
    known: bool, y: Floats, failures: Pack, failed_mean: Pack, centre: Pack, steepness: Pack
) -> tuple[Pack, Pack, Pack, Pack, Pack]:
    """`_profile` for the smallest extreme value, where a shift only rescales h = exp(z).

    The best shift is then exact, and the cumulants of z under the weights h give the rest. The score is
    1 - q, with q their mean less the failures' own. Halley's step solves log q = 0, which is nearly linear.
    """
    h0 = h1 = h2 = h3 = splat(0.0)
    for i in range(len(y)):
        z = (load(y, i) - centre) * steepness
        h = short_exp(z)
        hz, square = h * z, z * z
        h0, h1, h2, h3 = h0 + h, h1 + hz, h2 + hz * z, h3 + hz * square
    mean = h1 / h0
    variance = h2 / h0 - mean * mean
    third = h3 / h0 - mean * (3.0 * variance + mean * mean)
    q = mean - (failed_mean - centre) * steepness
    ratio = variance / q
    step = where(q > 0.1, halley(log(q), 1.0 + ratio, ratio * (1.0 - ratio) + third / q), 1.0)
    # The shift also takes up how the step bends the sum of h, which saves a pass at the end.
    stretch = (
        splat(0.0) if known else where(abs(step) < 0.1, step * (1.0 + step * (0.5 + step * (1 / 6))), 0.0)
    )
    shift = log(h0 / failures) + stretch * stretch * (0.5 * variance + stretch * third * (1 / 6))
    return shift, splat(0.0), 1.0 - q, step, mean


@helper
def _standardise(
    values: Floats, failed: Floats, t: int, top: Pack, span: Pack, y: Floats
) -> tuple[Pack, Pack, Pack]:
    """Fill `y` with (x - top)/span. Returns its sum over the failures; and for a start, its mean and sum of squares.

    A survivor long before the first failure says next to nothing, and must not spoil either.
    """
    factor = 1.0 / span
    failed_sum = total = squares = splat(0.0)
    for i in range(len(y)):
        value = (load(values, t, i) - top) * factor
        store(at_least(value, -1e6), y, i)
        value = at_least(value, -1.0)
        failed_sum += value * load(failed, t, i)
        total, squares = total + value, squares + value * value
    mean = total * (1 / len(y))
    return failed_sum, mean, squares - total * mean


@kernel
def fit(law: int, known: bool, values: Floats, failed: Floats, scales: Floats, out: Floats) -> None:
    """The location and the scale, as the two rows of `out`. If `known`, the scale is that in `scales`.

    An estimate exists if some unit outlasts a failure; with a known scale, if any unit fails.
    """
    y = np.empty((values.shape[1], LANES))
    last_step = _LAST_HALLEY_STEP if law == _SMALLEST_EXTREME else LAST_NEWTON_STEP
    for t in range(values.shape[0]):
        failures, first, top = extent(values, failed, t)
        span = at_least(top - first, load(scales, t, 0)) if known else top - first
        failed_sum, mean, squares = _standardise(values, failed, t, top, span, y)
        active = (failures > 0.5) & (span > 0.0) & (span < math.inf)
        by_moments = at_most(sqrt(_VARIANCES[law] * failures / squares), 20.0)
        steepness = span / load(scales, t, 0) if known else by_moments
        centre = splat(0.0) if law == _SMALLEST_EXTREME else mean - _MEANS[law] / steepness
        position, bracket = splat(0.0), open_bracket()
        location = scale = splat(math.nan)
        for _ in range(MOST_STEPS):
            centres = open_bracket()
            for _ in range(MOST_STEPS):
                shift, error, score, step, pivot = (
                    _extreme_profile(known, y, failures, failed_sum / failures, centre, steepness)
                    if law == _SMALLEST_EXTREME
                    else _profile(law, y, failed, t, failures, centre, steepness)
                )
                step = splat(0.0) if known else step
                # The score is off by about error**2, which must not change its sign.
                far = (
                    active & (error > LAST_NEWTON_STEP) & ((error > 0.5) | (error * error > 0.2 * abs(step)))
                )
                if not any_lane(far):
                    break
                move, centres = guard(centre, shift, shift / steepness, centres, 1.0 + 2.0 / steepness)
                centre += where(far, move, 0.0)
            done = active & (abs(step) < last_step) & (error <= LAST_NEWTON_STEP)
            guarded, bracket = guard(position, score, step, bracket, 1.5)
            step = where(abs(step) < last_step, step, guarded)
            growth = exp(step)
            centre += (pivot + (shift - pivot) / growth) / steepness
            position, steepness = position + step, steepness * growth
            location, scale = where(done, top + centre * span, location), where(done, span / steepness, scale)
            active &= ~done & (abs(centre) < math.inf)
            if not any_lane(active):
                break
        store(location, out, t, 0)
        store(scale, out, t, 1)
