"""The Weibull fit, and the field's commonest test. Its scale has a closed form, so it outruns `location_scale`.

With y = log(x / the largest x) and z = shape * y, take the cumulants of z under the weights h = exp(z). The
shape is best where q, their mean less the failures' own, is 1. Halley's method solves log q = 0, which is
nearly linear in log(shape). Results are good to about 1e-9. Where `failed` is None, every unit failed.
"""

import math

import numpy as np

from mcgen.base.arrays import LANES, Floats
from mcgen.compiler.jit import helper, kernel
from mcgen.compiler.maths import exp, short_decay, short_exp, short_log
from mcgen.compiler.packs import Pack, any_lane, at_least, at_most, load, splat, sqrt, store, where
from mcgen.kernels.roots import MOST_STEPS, guard, halley, log_derivatives, open_bracket, small_expm1
from mcgen.kernels.survivors import extent

# Halley's method cubes the error, and its constant is small here.
_LAST_STEP = 4e-3
_LEAST_RATIO = 1e-300


@helper
def _rough_exp(z: Pack) -> Pack:
    """For z <= 0, as a sixteenth power. It is within 0.1% where it matters, which will do for a first step."""
    z = at_least(z, -20.0)
    root = 1.0 + z * (1 / 16 + z * (1 / 512 + z * (1 / 24576)))
    for _ in range(4):
        root *= root
    return root


@helper
def _step(rough: bool, y: Floats, h: Floats, shape: Pack, failed_mean: Pack) -> tuple[Pack, Pack, Pack, Pack]:
    """One pass, which fills `h`. Returns the score, the step in log(shape), the sum of h, and how its log moves."""
    h0 = h1 = h2 = h3 = splat(0.0)
    for i in range(len(y)):
        z = load(y, i) * shape
        weight = _rough_exp(z) if rough else short_exp(z)
        store(weight, h, i)
        first, square = weight * z, z * z
        h0, h1, h2, h3 = h0 + weight, h1 + first, h2 + first * z, h3 + first * square
    mean, variance, third = log_derivatives(h0, h1, h2, h3)
    q = mean - failed_mean * shape
    ratio = variance / q
    step = where(q > 0.1, halley(short_log(q), 1.0 + ratio, ratio * (1.0 - ratio) + third / q), 1.0)
    stretch = small_expm1(step)
    return 1.0 - q, step, h0, stretch * (mean + stretch * (variance * (1 / 2) + stretch * third * (1 / 6)))


@helper
def _solve(
    times: Floats, failed: Floats | None, t: int, failures: Pack, first: Pack, top: Pack, y: Floats, h: Floats
) -> tuple[Pack, Pack, Pack, Pack]:
    """Fill `y` and `h` at a shape that is one small step from the estimate.

    Returns that shape, or NaN; the `stretch`, such that the estimate is shape * (1 + stretch); and `factor` and
    `drift`, such that the fitted cumulative hazards are h * factor * exp(stretch * z - drift).
    """
    n, per_top = len(y), 1.0 / top
    for i in range(n):
        store(short_log(at_least(load(times, t, i) * per_top, _LEAST_RATIO)), y, i)
    active = (first > _LEAST_RATIO * top) & (first < top) & (top * per_top < 2.0)
    lowest = short_log(first * per_top)
    total = squares = failed_sum = splat(0.0)
    for i in range(n):
        value = load(y, i)
        if failed is not None:  # A survivor long before the first failure must not spoil the start.
            failed_sum, value = failed_sum + value * load(failed, t, i), at_least(value, lowest)
        total, squares = total + value, squares + value * value
    failed_mean = (total if failed is None else failed_sum) / failures
    shape = sqrt(math.pi * math.pi / 6 * failures / (squares - total * total * (1 / n)))
    shape *= short_exp(at_most(at_least(_step(True, y, h, shape, failed_mean)[1], -1.5), 1.5))
    position, bracket = splat(0.0), open_bracket()
    for _ in range(MOST_STEPS):
        score, step, h0, drift = _step(False, y, h, shape, failed_mean)
        moving = active & ~(abs(step) < _LAST_STEP)
        if not any_lane(moving):
            break
        move, bracket = guard(position, score, step, bracket, 1.5)
        position, shape = position + where(moving, move, 0.0), where(moving, shape * short_exp(move), shape)
    return where(active & ~moving, shape, math.nan), small_expm1(step), failures / h0, drift


@kernel
def fit(times: Floats, failed: Floats, out: Floats) -> None:
    """The shape and the scale, as the two rows of `out`."""
    y, h = np.empty((times.shape[1], LANES)), np.empty((times.shape[1], LANES))
    for t in range(times.shape[0]):
        failures, first, top = extent(times, failed, t)
        shape, stretch, factor, drift = _solve(times, failed, t, failures, first, top, y, h)
        shape += shape * stretch
        store(shape, out, t, 0)
        store(top * exp((drift - short_log(factor)) / shape), out, t, 1)


@kernel
def anderson_darling(times: Floats, failed: Floats | None, out: Floats) -> None:
    """Of sorted samples: a fast path for the formula in `catalogue.distances`, which reuses the fit's last pass."""
    n = times.shape[1]
    y, h = np.empty((n, LANES)), np.empty((n, LANES))
    for t in range(times.shape[0]):
        failures, first, top = splat(n), load(times, t, 0), load(times, t, n - 1)
        if failed is not None:
            failures, first, top = extent(times, failed, t)
        shape, stretch, factor, drift = _solve(times, failed, t, failures, first, top, y, h)
        slope, steepness, offset = shape * stretch, shape + shape * stretch, short_log(factor) - drift
        for i in range(n):
            hazard = load(h, i) * factor
            store(hazard + hazard * small_expm1(at_least(load(y, i) * slope - drift, -1.0)), h, i)
        for i in range(n):
            log_hazard = load(y, i) * steepness + offset
            store(where(log_hazard < -22.0, log_hazard, short_log(short_decay(-load(h, i))[1])), y, i)
        # Now h holds -log(1 - u), and y holds log u. `left` is the Kaplan-Meier survival.
        total, left = splat(0.0), splat(1.0)
        for i in range(n):
            jump = left * (1 / (n - i))
            if failed is not None:
                jump *= load(failed, t, i)
            both, left = left + left - jump, left - jump
            total += jump * (both * (load(y, i) + load(h, i)) - 2.0 * load(y, i))
        log_end = where(left > 0.0, load(y, n - 1), 0.0)
        end = (1.0 - left) * (1.0 - left) * log_end + left * left * load(h, n - 1) - exp(log_end)
        store(n * (total + end), out, t)
