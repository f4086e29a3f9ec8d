"""Fast paths for the commonest distances: complete sorted samples, against a fitted normal or exponential.

The traced formulas of `catalogue.distances` give the same values, in about twice the time.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from mcgen.base.arrays import Floats, Singles, Tiles
from mcgen.compiler.jit import helper, kernel
from mcgen.compiler.maths import decay, exp, log, ordinary_log
from mcgen.compiler.packs import Pack, at_least, at_most, load, splat, sqrt, store, where, zeros_like
from mcgen.compiler.special import scaled_normal_tail
from mcgen.kernels.single_precision import tabulated

KOLMOGOROV, KUIPER, CRAMER_VON_MISES, WATSON = range(4)
GAPS = {"lilliefors": KOLMOGOROV, "kuiper": KUIPER, "cramer_von_mises": CRAMER_VON_MISES, "watson": WATSON}

Fit = TypeVar("Fit")
# An origin, the mean from there, and 1/sd.
Normal = tuple[Pack, Pack, Pack]


@helper
def _exponential_fit(n: int, tiles: Floats, t: int) -> Pack:
    """Minus the rate."""
    total = splat(0.0)
    for i in range(n):
        total += load(tiles, t, i)
    return where(load(tiles, t, 0) < 0.0, math.nan, -n / total)


@helper
def _exponential_cdf(x: Pack, slope: Pack) -> Pack:
    return 1.0 - exp(x * slope)


@helper
def _normal_fit(n: int, tiles: Tiles, t: int) -> Normal:
    """The origin is a data value, so an offset costs no digits."""
    origin = load(tiles, t, n // 2)
    factor = 1.0 / (load(tiles, t, n - 1) - load(tiles, t, 0))
    total = squares = zeros_like(tiles)
    for i in range(n):
        x = (load(tiles, t, i) - origin) * factor
        total += x
        squares += x * x
    mean = total * (1 / n)
    return origin, mean / factor, factor / sqrt((squares - total * mean) * (1 / (n - 1)))


@helper
def _score(x: Pack, fit: Normal) -> Pack:
    origin, mean, precision = fit
    return (x - origin - mean) * precision


@helper
def _normal_cdf(x: Pack, fit: Normal) -> Pack:
    z = _score(x, fit)
    tail = scaled_normal_tail(abs(z)) * exp(-0.5 * z * z)
    return where(z < 0.0, tail, 1.0 - tail)


@helper
def _tabulated_cdf(x: Pack, table_and_fit: tuple[Singles, Normal]) -> Pack:
    return tabulated(table_and_fit[0], _score(x, table_and_fit[1]))


@helper
def _from_gaps(kind: int, cdf: Callable[[Pack, Fit], Pack], fit: Fit, n: int, tiles: Tiles, t: int) -> Pack:
    """The gaps lie between the fitted distribution function and the middle of each step of the sample's."""
    first = second = zeros_like(tiles)
    if kind >= CRAMER_VON_MISES:
        for i in range(n):
            gap = cdf(load(tiles, t, i), fit) - (i + 0.5) / n
            first, second = first + gap, second + gap * gap
        return second + 1 / (12 * n) - first * first * (1 / n if kind == WATSON else 0.0)
    lowest, highest = first + 1.0, first - 1.0
    for i in range(n):
        gap = cdf(load(tiles, t, i), fit) - (i + 0.5) / n
        lowest, highest = at_most(gap, lowest), at_least(gap, highest)
    return highest - lowest + 1 / n if kind == KUIPER else at_least(highest, -lowest) + 0.5 / n


@kernel
def from_gaps(
    kind: int,
    fit: Callable[[int, Floats, int], Fit],
    cdf: Callable[[Pack, Fit], Pack],
    tiles: Floats,
    out: Floats,
) -> None:
    n = tiles.shape[1]
    for t in range(tiles.shape[0]):
        store(_from_gaps(kind, cdf, fit(n, tiles, t), n, tiles, t), out, t)


@helper
def from_gaps_in_single(kind: int, cdf: Singles, _start: int, n: int, tiles: Singles, t: int) -> Pack:
    return _from_gaps(kind, _tabulated_cdf, (cdf, _normal_fit(n, tiles, t)), n, tiles, t)


@helper
def anderson_darling_in_single(
    _kind: int, log_cdf: Singles, _start: int, n: int, tiles: Singles, t: int
) -> Pack:
    """Each term has its share of -n, which keeps the sum small and so keeps its digits."""
    fit, total = _normal_fit(n, tiles, t), zeros_like(tiles)
    for i in range(n):
        z = _score(load(tiles, t, i), fit)
        total -= tabulated(log_cdf, z) * (2 * i + 1) + tabulated(log_cdf, -z) * (2 * (n - i) - 1) + n
    return total / n


@kernel
def anderson_darling_normal(tiles: Floats, out: Floats) -> None:
    n = tiles.shape[1]
    for t in range(tiles.shape[0]):
        fit, total = _normal_fit(n, tiles, t), splat(0.0)
        for i in range(n):
            z = _score(load(tiles, t, i), fit)
            scaled, exponent = scaled_normal_tail(abs(z)), -0.5 * z * z
            near_weight = where(z < 0.0, 2 * i + 1, 2 * (n - i) - 1)
            total += near_weight * (ordinary_log(scaled) + exponent)
            total += (2 * n - near_weight) * ordinary_log(1.0 - scaled * exp(exponent))
        store(total * (-1 / n) - n, out, t)


@kernel
def anderson_darling_exponential(tiles: Floats, out: Floats) -> None:
    n = tiles.shape[1]
    for t in range(tiles.shape[0]):
        slope, total = _exponential_fit(n, tiles, t), splat(0.0)
        for i in range(n):
            log_survival = load(tiles, t, i) * slope
            total += log(decay(log_survival)[1]) * (2 * i + 1) + log_survival * (2 * (n - i) - 1)
        store(where(load(tiles, t, 0) > 0.0, total * (-1 / n) - n, math.nan), out, t)


KERNELS: dict[tuple[str, str], Callable[[Floats, Floats], None]] = {
    **{(name, "normal"): partial(from_gaps, kind, _normal_fit, _normal_cdf) for name, kind in GAPS.items()},
    **{
        (name, "exponential"): partial(from_gaps, kind, _exponential_fit, _exponential_cdf)
        for name, kind in GAPS.items()
    },
    ("anderson_darling", "normal"): anderson_darling_normal,
    ("anderson_darling", "exponential"): anderson_darling_exponential,
}
