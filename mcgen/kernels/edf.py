"""Fast paths for the commonest distances: complete sorted samples, against a fitted normal or exponential.

The traced formulas of `catalogue.distances` give the same values, but a table takes 7% to 20% longer.
"""

import math

from mcgen.arrays import Floats
from mcgen.compiler.jit import helper, kernel
from mcgen.compiler.maths import decay, exp, log, ordinary_log
from mcgen.compiler.packs import Pack, at_least, load, splat, sqrt, store, where
from mcgen.compiler.special import scaled_normal_tail


@helper
def _mean(tiles: Floats, t: int, count: int) -> Pack:
    total = splat(0.0)
    for i in range(count):
        total += load(tiles, t, i)
    return total * (1 / count)


@helper
def _standardiser(tiles: Floats, t: int) -> tuple[Pack, Pack, Pack]:
    """Origin, mean from there, and 1/sd. The origin is a data value, so an offset costs no digits."""
    n = tiles.shape[1]
    origin = load(tiles, t, n // 2)
    factor = 1.0 / (load(tiles, t, n - 1) - load(tiles, t, 0))
    total = squares = splat(0.0)
    for i in range(n):
        x = (load(tiles, t, i) - origin) * factor
        total += x
        squares += x * x
    mean = total * (1 / n)
    return origin, mean / factor, factor / sqrt((squares - total * mean) * (1 / (n - 1)))


@kernel
def lilliefors_normal(tiles: Floats, out: Floats) -> None:
    n = tiles.shape[1]
    for t in range(tiles.shape[0]):
        origin, mean, factor = _standardiser(tiles, t)
        gap = splat(0.0)
        for i in range(n):
            z = (load(tiles, t, i) - origin - mean) * factor
            tail = scaled_normal_tail(abs(z)) * exp(-0.5 * z * z)
            gap = at_least(abs(where(z < 0.0, tail, 1.0 - tail) - (i + 0.5) / n), gap)
        store(gap + 0.5 / n, out, t)


@kernel
def lilliefors_exponential(tiles: Floats, out: Floats) -> None:
    n = tiles.shape[1]
    for t in range(tiles.shape[0]):
        factor = -1.0 / _mean(tiles, t, n)
        gap = splat(0.0)
        for i in range(n):
            gap = at_least(abs(exp(load(tiles, t, i) * factor) - (n - i - 0.5) / n), gap)
        store(where(load(tiles, t, 0) < 0.0, math.nan, gap + 0.5 / n), out, t)


@kernel
def anderson_darling_normal(tiles: Floats, out: Floats) -> None:
    n = tiles.shape[1]
    for t in range(tiles.shape[0]):
        origin, mean, factor = _standardiser(tiles, t)
        total = splat(0.0)
        for i in range(n):
            z = (load(tiles, t, i) - origin - mean) * factor
            scaled, exponent = scaled_normal_tail(abs(z)), -0.5 * z * z
            near_weight = where(z < 0.0, 2 * i + 1, 2 * (n - i) - 1)
            total += near_weight * (ordinary_log(scaled) + exponent)
            total += (2 * n - near_weight) * ordinary_log(1.0 - scaled * exp(exponent))
        store(total * (-1 / n) - n, out, t)


@kernel
def anderson_darling_exponential(tiles: Floats, out: Floats) -> None:
    n = tiles.shape[1]
    for t in range(tiles.shape[0]):
        factor = -1.0 / _mean(tiles, t, n)
        total = splat(0.0)
        for i in range(n):
            log_survival = load(tiles, t, i) * factor
            total += log(decay(log_survival)[1]) * (2 * i + 1) + log_survival * (2 * (n - i) - 1)
        store(where(load(tiles, t, 0) > 0.0, total * (-1 / n) - n, math.nan), out, t)


KERNELS = {
    ("lilliefors", "normal"): lilliefors_normal,
    ("lilliefors", "exponential"): lilliefors_exponential,
    ("anderson_darling", "normal"): anderson_darling_normal,
    ("anderson_darling", "exponential"): anderson_darling_exponential,
}
