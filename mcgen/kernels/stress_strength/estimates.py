"""Estimates of R = P(X > Y) from two censored Weibull samples with a common shape.

A positive `known` fixes the shape. `out` is `(5, tile, lane)`, with the rows named below; a pair that has no
estimate gets NaN.
"""

import math

import numpy as np

from mcgen.base.arrays import LANES, Floats, State
from mcgen.compiler.jit import helper, kernel
from mcgen.compiler.maths import exp, log, log1p
from mcgen.compiler.packs import Pack, any_lane, at_least, load, splat, sqrt, store, where
from mcgen.kernels.roots import MOST_STEPS, guard, halley, open_bracket
from mcgen.kernels.stress_strength.samples import Side, Stack, redrawn, side, tilted, with_replacement

VALUE, SE, SHAPE, LOG_THETA_X, LOG_THETA_Y = range(5)
# The ways to resample. "alone" is parametric, for a sample that is paired with itself to get its own shape.
RULES, (_PARAMETRIC, _UNITS, _FAILURES) = ("parametric", "units", "failures", "alone"), range(3)


@helper
def _estimable(x: Side, y: Side, known: float) -> Pack:
    return (x.failures > 0.0) & (y.failures > 0.0) & (x.gap_sum + y.gap_sum < known)


@helper
def _report(usable: Pack, shape: Pack, log_x: Pack, log_y: Pack, variance: Pack, out: Floats, t: int) -> None:
    """`variance` is that of log(theta_x / theta_y)."""
    odds = exp(-abs(log_x - log_y))
    larger = 1.0 / (1.0 + odds)
    value = where(log_x > log_y, larger, odds * larger)
    for row, item in enumerate((value, odds * larger * larger * sqrt(variance), shape, log_x, log_y)):
        store(where(usable, item, math.nan), out, row, t)


@helper
def _linearised(x: Side, slopes: Floats) -> tuple[Pack, Pack, Pack, Pack]:
    """A, B, D and E of the AMLE, with A measured from the stop. exp(z) is replaced by c + b z."""
    b = -log1p(-where(x.failures < x.r, x.failures + 0.5, x.failures) / (x.n + 1))
    sum_b, sum_c = (x.n - x.failures) * b, (x.n - x.failures) * b * (1.0 - log(b))
    b_gap = b_square = c_gap = splat(0.0)
    for i in range(x.r):
        gap, seen = load(x.logs, i) - x.log_stop, where(x.failures > i, 1.0, 0.0)
        sum_b += seen * slopes[0, i]
        sum_c += seen * slopes[1, i]
        b_gap += gap * slopes[0, i]
        b_square += gap * gap * slopes[0, i]
        c_gap += gap * slopes[1, i]
    centre, excess = b_gap / sum_b, sum_c - x.failures
    return centre, excess / sum_b, x.gap_sum - c_gap + excess * centre, b_square - b_gap * centre


@helper
def _tangents(stack: Stack) -> Floats:
    """b and c at each expected order statistic."""
    n = stack[2]
    slopes = np.empty((2, n))
    for i in range(n):
        b = -math.log1p(-(i + 1) / (n + 1))
        slopes[0, i], slopes[1, i] = b, b * (1 - math.log(b))
    return slopes


@helper
def _approximate(x: Side, y: Side, slopes: tuple[Floats, Floats], known: float) -> tuple[Pack, Pack, Pack]:
    """The AMLE of the shape and of both log(theta)."""
    ax, bx, dx, ex = _linearised(x, slopes[0])
    ay, by, dy, ey = _linearised(y, slopes[1])
    count, d, e = x.failures + y.failures, dx + dy, ex + ey
    shape = splat(known) if known > 0 else (d + sqrt(d * d + 4.0 * count * e)) / (2.0 * e)
    return shape, (ax + x.log_stop) * shape + bx, (ay + y.log_stop) * shape + by


@helper
def _maximise(x: Side, y: Side, slopes: tuple[Floats, Floats], known: float, out: Floats, t: int) -> None:
    """The MLE, by Halley's method from the AMLE, with the delta method's standard error."""
    dx, dy, usable = x.failures, y.failures, _estimable(x, y, known)
    shape, bracket = _approximate(x, y, slopes, known)[0], open_bracket()
    shape = where(shape > 0.0, shape, 1.0)
    for _ in range(MOST_STEPS):
        sx, mx, vx, cx = tilted(x, shape)
        sy, my, vy, cy = tilted(y, shape)
        per_shape = (dx + dy) / shape
        score = per_shape + x.gap_sum + y.gap_sum - dx * mx - dy * my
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
    log_x = shape * x.log_stop + log(sx / dx) + step * (mx + 0.5 * step * vx)
    log_y = shape * y.log_stop + log(sy / dy) + step * (my + 0.5 * step * vy)
    tilt = x.log_stop - y.log_stop + mx - my + step * (vx - vy)
    shared = splat(0.0) if known > 0 else tilt * tilt / (information - step * curvature)
    _report(usable & ~moving, shape, log_x, log_y, 1.0 / dx + 1.0 / dy + shared, out, t)


@kernel
def mle(xs: Stack, ys: Stack, known: float, out: Floats) -> None:
    slopes = _tangents(xs), _tangents(ys)
    for t in range(out.shape[1]):
        _maximise(side(xs, t), side(ys, t), slopes, known, out, t)


@kernel
def refit(
    xs: Stack, ys: Stack, t: int, known: float, rule: int, fitted: Floats, state: State, out: Floats
) -> None:
    """The MLEs of resamples of tile t, whose own MLE is in `fitted`. The rule is a position in `RULES`."""
    slopes, x, y = (_tangents(xs), _tangents(ys)), side(xs, t), side(ys, t)
    room_x, room_y, shape = np.empty((x.n, LANES)), np.empty((y.n, LANES)), load(fitted, SHAPE, t)
    for k in range(out.shape[1]):
        if rule in (_UNITS, _FAILURES):
            new_x = with_replacement(x, rule == _UNITS, state, room_x)
            new_y = with_replacement(y, rule == _UNITS, state, room_y)
        else:
            new_x = new_y = redrawn(x, xs[4], shape, load(fitted, LOG_THETA_X, t), state, room_x)
            if rule == _PARAMETRIC:
                new_y = redrawn(y, ys[4], shape, load(fitted, LOG_THETA_Y, t), state, room_y)
        _maximise(new_x, new_y, slopes, known, out, k)


@helper
def _information(x: Side, shape: Pack, log_theta: Pack) -> tuple[Pack, Pack, Pack]:
    """Away from the MLE: the variance of log(theta) at a fixed shape, its slope, and the shape's share."""
    total, mean, variance, _ = tilted(x, shape)
    total, mean = total * exp(shape * x.log_stop - log_theta), mean + x.log_stop
    own = 1.0 / (2.0 * total - x.failures)
    return own, total * mean * own, total * (variance + mean * mean * (1.0 - total * own))


@kernel
def amle(xs: Stack, ys: Stack, known: float, out: Floats) -> None:
    """The approximate MLE, which needs no iteration."""
    slopes = _tangents(xs), _tangents(ys)
    for t in range(out.shape[1]):
        x, y = side(xs, t), side(ys, t)
        shape, log_x, log_y = _approximate(x, y, slopes, known)
        own_x, tilt_x, share_x = _information(x, shape, log_x)
        own_y, tilt_y, share_y = _information(y, shape, log_y)
        information = (x.failures + y.failures) / (shape * shape) + share_x + share_y
        shared = splat(0.0) if known > 0 else (tilt_x - tilt_y) * (tilt_x - tilt_y) / information
        _report(_estimable(x, y, known), shape, log_x, log_y, own_x + own_y + shared, out, t)
