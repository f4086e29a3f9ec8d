"""The posterior of R = P(X > Y), by quadrature and by Gibbs sampling.

`prior` is (a_x, b_x, a_y, b_y, a, b): inverse-gamma laws for the thetas, and a gamma law for the shape.
With k = failures + a and c = b + sum(value**shape), each theta given the shape is c over a Gamma(k)
variate, so both integrate out.
"""

import math

import numpy as np

from mcgen.base.arrays import LANES, Floats
from mcgen.compiler.jit import helper, kernel
from mcgen.compiler.maths import exp, log, log1p, short_exp, short_log
from mcgen.compiler.packs import Pack, at_least, at_most, load, splat, sqrt, store, where
from mcgen.kernels.stress_strength.estimates import Side, tilted
from mcgen.kernels.stress_strength.samples import FAILURES, GAP_SUM, LOG_STOP

MEAN, SD, LOWER, UPPER = range(4)
LOG_SHAPE, WEIGHT, LOG_RATIO = range(3)


@helper
def _marginal(sample: Side, t: int, shape: Pack, a: float, b: float) -> tuple[Pack, Pack]:
    """One sample's part of the shape's log density, and log(c)."""
    failures, log_stop = load(sample[1], t, FAILURES), load(sample[1], t, LOG_STOP)
    log_c = shape * log_stop + log(tilted(sample, t, shape)[0])
    if b > 0:
        log_c = at_least(log_c, math.log(b)) + log1p(exp(-abs(log_c - math.log(b))))
    return shape * (load(sample[1], t, GAP_SUM) + failures * log_stop) - (failures + a) * log_c, log_c


@helper
def _log_density(x: Side, y: Side, t: int, prior: Floats, log_shape: Pack) -> tuple[Pack, Pack]:
    """The log density of log(shape), up to a constant, and log(c_y/c_x)."""
    shape = exp(log_shape)
    from_x, log_cx = _marginal(x, t, shape, prior[0], prior[1])
    from_y, log_cy = _marginal(y, t, shape, prior[2], prior[3])
    power = load(x[1], t, FAILURES) + load(y[1], t, FAILURES) + prior[4]
    return power * log_shape - prior[5] * shape + from_x + from_y, log_cy - log_cx


@kernel
def shape_nodes(x: Side, y: Side, prior: Floats, known: bool, fitted: Floats, nodes: Floats) -> None:
    """Trapezoid nodes for the shape, `(tile, 3, node, lane)`, found by zooming in from around `fitted`."""
    count = nodes.shape[2]
    for t in range(nodes.shape[0]):
        low = high = log(load(fitted, t))
        if not known:
            low, high = low - 30.0, high + 6.0
        for _ in range(1 if known else 5):
            start, step, top = low, (high - low) * (1 / (count - 1)), splat(-math.inf)
            for j in range(count):
                log_weight, log_ratio = _log_density(x, y, t, prior, start + step * j)
                top = at_least(log_weight, top)
                store(start + step * j, nodes, t, LOG_SHAPE, j)
                store(log_weight, nodes, t, WEIGHT, j)
                store(log_ratio, nodes, t, LOG_RATIO, j)
            low, high = splat(math.inf), splat(-math.inf)
            for j in range(count):
                weight = exp(load(nodes, t, WEIGHT, j) - top)
                low = where(weight > 1e-11, at_most(low, start + step * (j - 1)), low)
                high = where(weight > 1e-11, start + step * (j + 1), high)
                store(weight, nodes, t, WEIGHT, j)


@helper
def _logit_range(nodes: Floats, t: int, kx: Pack, ky: Pack) -> tuple[Pack, Pack]:
    """Where logit(R) lies: log(G_y/G_x) - log(c_y/c_x), whose tails are normal, then exponential."""
    total = first = second = splat(0.0)
    for j in range(nodes.shape[2]):
        weight, log_ratio = load(nodes, t, WEIGHT, j), load(nodes, t, LOG_RATIO, j)
        total += weight
        first += weight * log_ratio
        second += weight * log_ratio * log_ratio
    mean = first / total
    reach = 6.0 * sqrt(second / total - mean * mean + 1.0 / kx + 1.0 / ky)
    centre = log(ky / kx) - mean
    return centre - reach - 12.0 / ky, centre + reach + 12.0 / kx


@kernel
def logit_density(x: Side, y: Side, prior: Floats, nodes: Floats, grid: Floats) -> None:
    """Fill `grid`, `(tile, 2, point, lane)`, with even steps of logit(R) and their probabilities."""
    points = grid.shape[2]
    for t in range(grid.shape[0]):
        kx, ky = load(x[1], t, FAILURES) + prior[0], load(y[1], t, FAILURES) + prior[2]
        low, high = _logit_range(nodes, t, kx, ky)
        peak, total = ky * log(ky / (kx + ky)) + kx * log(kx / (kx + ky)), splat(0.0)
        for g in range(points):
            logit, density = low + (high - low) * (g / (points - 1)), splat(0.0)
            for j in range(nodes.shape[2]):
                v = logit + load(nodes, t, LOG_RATIO, j)
                softplus = at_least(v, 0.0) + short_log(1.0 + short_exp(-abs(v)))
                density += load(nodes, t, WEIGHT, j) * short_exp(
                    at_least(ky * v - (kx + ky) * softplus - peak, -300.0)
                )
            total += density
            store(logit, grid, t, 0, g)
            store(density, grid, t, 1, g)
        for g in range(points):
            store(load(grid, t, 1, g) / total, grid, t, 1, g)


@helper
def _above(grid: Floats, t: int, heights: Floats, cut: Pack) -> tuple[Pack, Pack, Pack]:
    """The probability of the set where `heights` exceeds `cut`, and its two ends on the logit scale."""
    mass, low, high = splat(0.0), splat(math.inf), splat(-math.inf)
    step = load(grid, t, 0, 1) - load(grid, t, 0, 0)
    for g in range(grid.shape[2] - 1):
        left, right = load(heights, g) - cut, load(heights, g + 1) - cut
        crossing = left / (left - right)
        begin, end = where(left > 0.0, 0.0, crossing), where(right > 0.0, 1.0, crossing)
        inside, first = (left > 0.0) | (right > 0.0), load(grid, t, 1, g)
        middle = first + (load(grid, t, 1, g + 1) - first) * (0.5 * (begin + end))
        mass += where(inside, (end - begin) * middle, 0.0)
        low = where(inside, at_most(low, load(grid, t, 0, g) + begin * step), low)
        high = where(inside, load(grid, t, 0, g) + end * step, high)
    return mass, low, high


@kernel
def summarise(confidence: float, grid: Floats, out: Floats) -> None:
    """The mean and sd of R, and the interval of highest density, by bisection on that density."""
    heights = np.empty((grid.shape[2], LANES))
    for t in range(grid.shape[0]):
        mean = square = splat(0.0)
        top = splat(-math.inf)
        for g in range(grid.shape[2]):
            logit, probability = load(grid, t, 0, g), load(grid, t, 1, g)
            value, odds = 1.0 / (1.0 + exp(-logit)), exp(-abs(logit))
            mean += probability * value
            square += probability * value * value
            height = log(probability * (1.0 + odds) * (1.0 + odds)) + abs(logit)
            top = at_least(height, top)
            store(height, heights, g)
        cut, stride = top - 32.0, 16.0
        for _ in range(26):
            mass, low, high = _above(grid, t, heights, cut)
            cut += where(mass > confidence, stride, -stride)
            stride *= 0.5
        ends = 1.0 / (1.0 + exp(-low)), 1.0 / (1.0 + exp(-high))
        for row, item in enumerate((mean, sqrt(at_least(square - mean * mean, 0.0)), ends[0], ends[1])):
            store(item + 0.0 * mean, out, row, t)


@kernel
def gibbs(x: Side, y: Side, prior: Floats, start: float, stride: float, noise: Floats, out: Floats) -> None:
    """One chain per lane: a Metropolis step for log(shape), then both thetas given the shape.

    `noise` is `(4, step, lane)`: normal, exponential, Gamma(k_x) and Gamma(k_y) variates. `out` is
    `(2, step, lane)`: R and the shape.
    """
    log_shape = splat(math.log(start))
    density, log_ratio = _log_density(x, y, 0, prior, log_shape)
    for step in range(noise.shape[1]):
        proposal = log_shape + stride * load(noise, 0, step)
        new_density, new_ratio = _log_density(x, y, 0, prior, proposal)
        accepted = new_density - density > -load(noise, 1, step)
        log_shape = where(accepted, proposal, log_shape)
        density, log_ratio = where(accepted, new_density, density), where(accepted, new_ratio, log_ratio)
        store(1.0 / (1.0 + exp(log_ratio) * load(noise, 2, step) / load(noise, 3, step)), out, 0, step)
        store(exp(log_shape), out, 1, step)
