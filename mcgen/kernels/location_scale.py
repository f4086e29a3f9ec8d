"""Maximum likelihood for a location and a scale, under any right censoring.

With z = (x - location)/scale, each unit adds to the log-likelihood a concave function of z, whose first
two derivatives are called g and -h here. The likelihood therefore has one maximum. The solver climbs
its profile in log(1/scale), and moves the location first whenever that is too far from its best.
"""

import math

import numpy as np

from mcgen.base.arrays import LANES, Floats
from mcgen.compiler.jit import helper, kernel
from mcgen.compiler.maths import decay, exp
from mcgen.compiler.packs import Pack, any_lane, at_least, at_most, load, splat, sqrt, store, where
from mcgen.compiler.special import scaled_normal_tail
from mcgen.kernels.roots import LAST_NEWTON_STEP, MOST_STEPS, guard, open_bracket
from mcgen.kernels.survivors import extent

# A kernel is told its law by the position in this list.
LAWS = ("normal", "logistic", "gumbel")
_NORMAL, _LOGISTIC = LAWS.index("normal"), LAWS.index("logistic")
_MEANS, _VARIANCES = (0.0, 0.0, np.euler_gamma), (1.0, math.pi**2 / 3, math.pi**2 / 6)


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
) -> tuple[Pack, Pack, Pack, Pack]:
    """One pass over the sample, at z = (y - centre) * steepness.

    Returns Newton's shift of z towards the best location; then, at that location, the score in
    log(steepness), Newton's step in it, and the z about which that step turns.
    """
    g0 = g1 = h0 = h1 = h2 = splat(0.0)
    for i in range(len(y)):
        z = (load(y, i) - centre) * steepness
        g, h = _derivatives(law, z, load(failed, t, i))
        g0, g1, h0, h1, h2 = g0 + g, g1 + g * z, h0 + h, h1 + h * z, h2 + h * z * z
    shift, pivot = -g0 / h0, h1 / h0
    score = failures + g1 + h1 * shift
    return shift, score, score / (failures + h2 - h1 * pivot), pivot


@helper
def _standardise(values: Floats, t: int, top: Pack, span: Pack, y: Floats) -> tuple[Pack, Pack]:
    """Fill `y` with (x - top)/span. Returns its mean and its sum of squares about that, for a start.

    A survivor long before the first failure says next to nothing, and must not spoil either.
    """
    factor = 1.0 / span
    total = squares = splat(0.0)
    for i in range(len(y)):
        value = (load(values, t, i) - top) * factor
        store(at_least(value, -1e6), y, i)
        value = at_least(value, -1.0)
        total, squares = total + value, squares + value * value
    mean = total * (1 / len(y))
    return mean, squares - total * mean


@kernel
def fit(law: int, known: bool, values: Floats, failed: Floats, scales: Floats, out: Floats) -> None:
    """The location and the scale, as the two rows of `out`. If `known`, the scale is that in `scales`.

    An estimate exists if some unit outlasts a failure; with a known scale, if any unit fails.
    """
    y = np.empty((values.shape[1], LANES))
    for t in range(values.shape[0]):
        failures, first, top = extent(values, failed, t)
        span = at_least(top - first, load(scales, t, 0)) if known else top - first
        mean, squares = _standardise(values, t, top, span, y)
        active = (failures > 0.5) & (span > 0.0) & (span < math.inf)
        by_moments = at_most(sqrt(_VARIANCES[law] * failures / squares), 20.0)
        steepness = span / load(scales, t, 0) if known else by_moments
        centre = mean - _MEANS[law] / steepness
        position, bracket = splat(0.0), open_bracket()
        location = scale = splat(math.nan)
        for _ in range(MOST_STEPS):
            centres = open_bracket()
            for _ in range(MOST_STEPS):
                shift, score, step, pivot = _profile(law, y, failed, t, failures, centre, steepness)
                step = splat(0.0) if known else step
                # The score is off by about shift**2, which must not change its sign.
                settled = abs(shift) < LAST_NEWTON_STEP
                far = active & ~settled & ((abs(shift) > 0.5) | (shift * shift > 0.2 * abs(step)))
                if not any_lane(far):
                    break
                move, centres = guard(centre, shift, shift / steepness, centres, 1.0 + 2.0 / steepness)
                centre += where(far, move, 0.0)
            done = active & (abs(step) < LAST_NEWTON_STEP) & settled
            guarded, bracket = guard(position, score, step, bracket, 1.5)
            step = where(abs(step) < LAST_NEWTON_STEP, step, guarded)
            growth = exp(step)
            centre += (pivot + (shift - pivot) / growth) / steepness
            position, steepness = position + step, steepness * growth
            location, scale = where(done, top + centre * span, location), where(done, span / steepness, scale)
            active &= ~done & (abs(centre) < math.inf)
            if not any_lane(active):
                break
        store(location, out, t, 0)
        store(scale, out, t, 1)
