"""The posterior of R = P(X > Y), by quadrature and by Gibbs sampling.

`prior` is (a_x, b_x, a_y, b_y, a, b): inverse-gamma laws for the thetas, and a gamma law for the shape.
With k = failures + a and c = b + sum(value**shape), each theta given the shape is c over a Gamma(k)
variate, so both integrate out.
"""

import math

from mcgen.base.arrays import Floats
from mcgen.compiler.jit import helper, kernel
from mcgen.compiler.maths import exp, log, log1p, short_exp, short_log
from mcgen.compiler.packs import Pack, at_least, at_most, load, splat, sqrt, store, where
from mcgen.kernels.stress_strength.samples import Side, Stack, side, tilted

LOG_SHAPE, WEIGHT, LOG_RATIO = range(3)
LOGIT, PROBABILITY, HEIGHT = range(3)


@helper
def _marginal(x: Side, shape: Pack, a: float, b: float) -> tuple[Pack, Pack]:
    """One sample's part of the shape's log density, and log(c)."""
    log_c = shape * x.log_stop + log(tilted(x, shape)[0])
    if b > 0:
        log_c = at_least(log_c, math.log(b)) + log1p(exp(-abs(log_c - math.log(b))))
    return shape * (x.gap_sum + x.failures * x.log_stop) - (x.failures + a) * log_c, log_c


@helper
def _log_density(x: Side, y: Side, prior: Floats, log_shape: Pack) -> tuple[Pack, Pack]:
    """The log density of log(shape), up to a constant, and log(c_y/c_x)."""
    shape = exp(log_shape)
    from_x, log_cx = _marginal(x, shape, prior[0], prior[1])
    from_y, log_cy = _marginal(y, shape, prior[2], prior[3])
    power = x.failures + y.failures + prior[4]
    return power * log_shape - prior[5] * shape + from_x + from_y, log_cy - log_cx


@helper
def _place_nodes(x: Side, y: Side, prior: Floats, known: bool, log_shape: Pack, nodes: Floats) -> None:
    """Trapezoid nodes for the shape, found by zooming in from around `log_shape`."""
    count = nodes.shape[1]
    low, high = (log_shape, log_shape) if known else (log_shape - 30.0, log_shape + 6.0)
    for _ in range(1 if known else 5):
        start, step, top = low, (high - low) * (1 / (count - 1)), splat(-math.inf)
        for j in range(count):
            log_weight, log_ratio = _log_density(x, y, prior, start + step * j)
            top = at_least(log_weight, top)
            store(start + step * j, nodes, LOG_SHAPE, j)
            store(log_weight, nodes, WEIGHT, j)
            store(log_ratio, nodes, LOG_RATIO, j)
        low, high = splat(math.inf), splat(-math.inf)
        for j in range(count):
            weight = exp(load(nodes, WEIGHT, j) - top)
            low = where(weight > 1e-11, at_most(low, start + step * (j - 1)), low)
            high = where(weight > 1e-11, start + step * (j + 1), high)
            store(weight, nodes, WEIGHT, j)


@helper
def _logit_range(nodes: Floats, kx: Pack, ky: Pack) -> tuple[Pack, Pack]:
    """Where logit(R) lies: log(G_y/G_x) - log(c_y/c_x), whose tails are normal, then exponential."""
    total = first = second = splat(0.0)
    for j in range(nodes.shape[1]):
        weight, log_ratio = load(nodes, WEIGHT, j), load(nodes, LOG_RATIO, j)
        total += weight
        first += weight * log_ratio
        second += weight * log_ratio * log_ratio
    mean = first / total
    reach = 6.0 * sqrt(second / total - mean * mean + 1.0 / kx + 1.0 / ky)
    centre = log(ky / kx) - mean
    return centre - reach - 12.0 / ky, centre + reach + 12.0 / kx


@helper
def _fill_grid(nodes: Floats, kx: Pack, ky: Pack, grid: Floats) -> None:
    """Even steps of logit(R), and their probabilities."""
    points, (low, high) = grid.shape[1], _logit_range(nodes, kx, ky)
    peak, total = ky * log(ky / (kx + ky)) + kx * log(kx / (kx + ky)), splat(0.0)
    for g in range(points):
        logit, density = low + (high - low) * (g / (points - 1)), splat(0.0)
        for j in range(nodes.shape[1]):
            v = logit + load(nodes, LOG_RATIO, j)
            softplus = at_least(v, 0.0) + short_log(1.0 + short_exp(-abs(v)))
            density += load(nodes, WEIGHT, j) * short_exp(
                at_least(ky * v - (kx + ky) * softplus - peak, -300.0)
            )
        total += density
        store(logit, grid, LOGIT, g)
        store(density, grid, PROBABILITY, g)
    for g in range(points):
        store(load(grid, PROBABILITY, g) / total, grid, PROBABILITY, g)


@helper
def _above(grid: Floats, cut: Pack) -> tuple[Pack, Pack, Pack]:
    """The probability of the set where the log density of R exceeds `cut`, and its two ends on the logit scale."""
    mass, low, high = splat(0.0), splat(math.inf), splat(-math.inf)
    step = load(grid, LOGIT, 1) - load(grid, LOGIT, 0)
    for g in range(grid.shape[1] - 1):
        left, right = load(grid, HEIGHT, g) - cut, load(grid, HEIGHT, g + 1) - cut
        crossing = left / (left - right)
        begin, end = where(left > 0.0, 0.0, crossing), where(right > 0.0, 1.0, crossing)
        inside, first = (left > 0.0) | (right > 0.0), load(grid, PROBABILITY, g)
        middle = first + (load(grid, PROBABILITY, g + 1) - first) * (0.5 * (begin + end))
        mass += where(inside, (end - begin) * middle, 0.0)
        low = where(inside, at_most(low, load(grid, LOGIT, g) + begin * step), low)
        high = where(inside, load(grid, LOGIT, g) + end * step, high)
    return mass, low, high


@helper
def _summary(grid: Floats, confidence: float) -> tuple[Pack, Pack, Pack, Pack]:
    """The mean of R; the ends of the interval of highest density, by bisection on that density; and the sd."""
    mean = square = splat(0.0)
    top = splat(-math.inf)
    for g in range(grid.shape[1]):
        logit, probability = load(grid, LOGIT, g), load(grid, PROBABILITY, g)
        value, odds = 1.0 / (1.0 + exp(-logit)), exp(-abs(logit))
        mean += probability * value
        square += probability * value * value
        height = log(probability * (1.0 + odds) * (1.0 + odds)) + abs(logit)
        top = at_least(height, top)
        store(height, grid, HEIGHT, g)
    cut, stride = top - 32.0, 16.0
    for _ in range(26):
        mass, low, high = _above(grid, cut)
        cut += where(mass > confidence, stride, -stride)
        stride *= 0.5
    return mean, 1.0 / (1.0 + exp(-low)), 1.0 / (1.0 + exp(-high)), sqrt(at_least(square - mean * mean, 0.0))


@kernel
def integrate(
    xs: Stack,
    ys: Stack,
    prior: Floats,
    known: bool,
    confidence: float,
    shapes: Floats,
    room: tuple[Floats, Floats],
    out: Floats,
) -> None:
    """Fill the four rows of `out` as `_summary` says, from the MLEs of the shape.

    `room` has the nodes and the grid, each `(3, point, lane)`. They are left as the last tile had them.
    """
    nodes, grid = room
    for t in range(out.shape[1]):
        x, y = side(xs, t), side(ys, t)
        _place_nodes(x, y, prior, known, log(load(shapes, t)), nodes)
        _fill_grid(nodes, x.failures + prior[0], y.failures + prior[2], grid)
        found = _summary(grid, confidence)
        for row, item in enumerate(found):
            store(item + 0.0 * found[0], out, row, t)  # Without a mean there is no interval.


@kernel
def gibbs(
    xs: Stack, ys: Stack, prior: Floats, start: float, stride: float, noise: Floats, out: Floats
) -> None:
    """One chain per lane: a Metropolis step for log(shape), then both thetas given the shape.

    `noise` is `(4, step, lane)`: normal, exponential, Gamma(k_x) and Gamma(k_y) variates. `out` is
    `(2, step, lane)`: R and the shape.
    """
    x, y, log_shape = side(xs, 0), side(ys, 0), splat(math.log(start))
    density, log_ratio = _log_density(x, y, prior, log_shape)
    for step in range(noise.shape[1]):
        proposal = log_shape + stride * load(noise, 0, step)
        new_density, new_ratio = _log_density(x, y, prior, proposal)
        accepted = new_density - density > -load(noise, 1, step)
        log_shape = where(accepted, proposal, log_shape)
        density, log_ratio = where(accepted, new_density, density), where(accepted, new_ratio, log_ratio)
        store(1.0 / (1.0 + exp(log_ratio) * load(noise, 2, step) / load(noise, 3, step)), out, 0, step)
        store(exp(log_shape), out, 1, step)
