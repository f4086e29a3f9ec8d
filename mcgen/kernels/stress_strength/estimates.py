"""Estimates of R = P(X > Y) from two censored Weibull samples with a common shape.

A sample is `(gaps, facts, spare)`, as in `samples`. A positive `known` fixes the shape. `out` is
`(5, tile, lane)`, with the rows named below; a pair that has no estimate gets NaN.
"""

import math

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.compiler.jit import helper, kernel
from mcgen.compiler.maths import decay, exp, log, log1p
from mcgen.compiler.packs import Pack, any_lane, at_least, load, splat, sqrt, store, where
from mcgen.kernels.roots import MOST_STEPS, guard, halley, open_bracket
from mcgen.kernels.stress_strength.samples import FAILURES, GAP_SUM, LOG_STOP

Side = tuple[Floats, Floats, float]

VALUE, SE, SHAPE, LOG_THETA_X, LOG_THETA_Y = range(5)


@helper
def tilted(sample: Side, t: int, shape: Pack) -> tuple[Pack, Pack, Pack, Pack]:
    """The sum of (value/u)**shape, and the first three cumulants of the gaps under those weights."""
    gaps = sample[0]
    s0 = splat(sample[2])
    s1 = s2 = s3 = splat(0.0)
    for i in range(gaps.shape[1]):
        gap = load(gaps, t, i)
        term = decay(gap * shape)[0]
        s0 += term
        term *= gap
        s1 += term
        term *= gap
        s2 += term
        s3 += term * gap
    inverse = 1.0 / s0
    mean = s1 * inverse
    variance = s2 * inverse - mean * mean
    return s0, mean, variance, s3 * inverse - mean * (3.0 * variance + mean * mean)


@helper
def _estimable(x: Side, y: Side, t: int, known: float) -> Pack:
    spread = load(x[1], t, GAP_SUM) + load(y[1], t, GAP_SUM) - known
    return (load(x[1], t, FAILURES) > 0.0) & (load(y[1], t, FAILURES) > 0.0) & (spread < 0.0)


@helper
def _report(usable: Pack, shape: Pack, log_x: Pack, log_y: Pack, variance: Pack, out: Floats, t: int) -> None:
    """`variance` is that of log(theta_x / theta_y)."""
    odds = exp(-abs(log_x - log_y))
    larger = 1.0 / (1.0 + odds)
    value = where(log_x > log_y, larger, odds * larger)
    for row, item in enumerate((value, odds * larger * larger * sqrt(variance), shape, log_x, log_y)):
        store(where(usable, item, math.nan), out, row, t)


@helper
def _linearised(sample: Side, t: int, slopes: Floats) -> tuple[Pack, Pack, Pack, Pack]:
    """A, B, D and E of the AMLE, with A measured from log(u). exp(z) is replaced by c + b z."""
    gaps, failures = sample[0], load(sample[1], t, FAILURES)
    n = gaps.shape[1] + sample[2]
    b = -log1p(-where(failures < gaps.shape[1], failures + 0.5, failures) / (n + 1))
    sum_b, sum_c = (n - failures) * b, (n - failures) * b * (1.0 - log(b))
    b_gap = b_square = c_gap = splat(0.0)
    for i in range(gaps.shape[1]):
        gap, seen = load(gaps, t, i), where(failures > i, 1.0, 0.0)
        sum_b += seen * slopes[0, i]
        sum_c += seen * slopes[1, i]
        b_gap += gap * slopes[0, i]
        b_square += gap * gap * slopes[0, i]
        c_gap += gap * slopes[1, i]
    centre, excess = b_gap / sum_b, sum_c - failures
    return (
        centre,
        excess / sum_b,
        load(sample[1], t, GAP_SUM) - c_gap + excess * centre,
        b_square - b_gap * centre,
    )


@helper
def _tangents(sample: Side) -> Floats:
    slopes = np.empty((2, sample[0].shape[1]))
    for i in range(slopes.shape[1]):
        b = -math.log1p(-(i + 1) / (slopes.shape[1] + sample[2] + 1))
        slopes[0, i], slopes[1, i] = b, b * (1 - math.log(b))
    return slopes


@helper
def _approximate(
    x: Side, y: Side, t: int, slopes: tuple[Floats, Floats], known: float
) -> tuple[Pack, Pack, Pack]:
    """The AMLE of the shape and of both log(theta)."""
    ax, bx, dx, ex = _linearised(x, t, slopes[0])
    ay, by, dy, ey = _linearised(y, t, slopes[1])
    count, d, e = load(x[1], t, FAILURES) + load(y[1], t, FAILURES), dx + dy, ex + ey
    shape = splat(known) if known > 0 else (d + sqrt(d * d + 4.0 * count * e)) / (2.0 * e)
    return shape, (ax + load(x[1], t, LOG_STOP)) * shape + bx, (ay + load(y[1], t, LOG_STOP)) * shape + by


@kernel
def mle(x: Side, y: Side, known: float, out: Floats) -> None:
    """The MLE, by Halley's method from the AMLE, with the delta method's standard error."""
    slopes = _tangents(x), _tangents(y)
    for t in range(x[0].shape[0]):
        dx, dy = load(x[1], t, FAILURES), load(y[1], t, FAILURES)
        gap_sum = load(x[1], t, GAP_SUM) + load(y[1], t, GAP_SUM)
        usable = _estimable(x, y, t, known)
        shape, bracket = _approximate(x, y, t, slopes, known)[0], open_bracket()
        shape = where(shape > 0.0, shape, 1.0)
        for _ in range(MOST_STEPS):
            sx, mx, vx, cx = tilted(x, t, shape)
            sy, my, vy, cy = tilted(y, t, shape)
            per_shape = (dx + dy) / shape
            score = per_shape + gap_sum - dx * mx - dy * my
            information = per_shape / shape + dx * vx + dy * vy
            curvature = 2.0 * per_shape / (shape * shape) - dx * cx - dy * cy
            step = splat(0.0) if known > 0 else halley(score, -information, curvature)
            moving = usable & ~(abs(step) < 1e-4 * shape)
            if not any_lane(moving):
                break
            taken, bracket = guard(shape, score, at_least(step, -0.75 * shape), bracket, 3.0 * shape)
            shape = where(moving, shape + taken, shape)
        # The last, small step moves every sum by its Taylor series.
        shape += step
        stop_x, stop_y = load(x[1], t, LOG_STOP), load(y[1], t, LOG_STOP)
        log_x = shape * stop_x + log(sx / dx) + step * (mx + 0.5 * step * vx)
        log_y = shape * stop_y + log(sy / dy) + step * (my + 0.5 * step * vy)
        tilt = stop_x - stop_y + mx - my + step * (vx - vy)
        shared = splat(0.0) if known > 0 else tilt * tilt / (information - step * curvature)
        _report(usable & ~moving, shape, log_x, log_y, 1.0 / dx + 1.0 / dy + shared, out, t)


@helper
def _information(sample: Side, t: int, shape: Pack, log_theta: Pack) -> tuple[Pack, Pack, Pack]:
    """Away from the MLE: the variance of log(theta) at a fixed shape, its slope, and the shape's share."""
    total, mean, variance, _ = tilted(sample, t, shape)
    log_stop = load(sample[1], t, LOG_STOP)
    total, mean = total * exp(shape * log_stop - log_theta), mean + log_stop
    own = 1.0 / (2.0 * total - load(sample[1], t, FAILURES))
    return own, total * mean * own, total * (variance + mean * mean * (1.0 - total * own))


@kernel
def amle(x: Side, y: Side, known: float, out: Floats) -> None:
    """The approximate MLE, which needs no iteration."""
    slopes = _tangents(x), _tangents(y)
    for t in range(x[0].shape[0]):
        shape, log_x, log_y = _approximate(x, y, t, slopes, known)
        count = load(x[1], t, FAILURES) + load(y[1], t, FAILURES)
        own_x, tilt_x, share_x = _information(x, t, shape, log_x)
        own_y, tilt_y, share_y = _information(y, t, shape, log_y)
        tilt = tilt_x - tilt_y
        shared = splat(0.0) if known > 0 else tilt * tilt / (count / (shape * shape) + share_x + share_y)
        _report(_estimable(x, y, t, known), shape, log_x, log_y, own_x + own_y + shared, out, t)
