"""Fast paths for the commonest distances: complete sorted samples, against a fitted normal.

The traced formulas of `catalogue.distances` give the same values, and take about half as long again.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from mcgen.base.arrays import Floats, Singles, Tiles
from mcgen.compiler.jit import helper, kernel
from mcgen.compiler.maths import exp, ordinary_log
from mcgen.compiler.packs import Pack, at_least, at_most, load, splat, sqrt, store, where, zeros_like
from mcgen.compiler.special import scaled_normal_tail
from mcgen.kernels.single_precision import tabulated

KOLMOGOROV, KUIPER, CRAMER_VON_MISES, WATSON = range(4)
GAPS = {"lilliefors": KOLMOGOROV, "kuiper": KUIPER, "cramer_von_mises": CRAMER_VON_MISES, "watson": WATSON}

Table = TypeVar("Table")
# An origin, the mean from there, and 1/sd.
Normal = tuple[Pack, Pack, Pack]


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
def _normal_cdf(_table: None, z: Pack) -> Pack:
    tail = scaled_normal_tail(abs(z)) * exp(-0.5 * z * z)
    return where(z < 0.0, tail, 1.0 - tail)


@helper
def _tabulated_cdf(table: Singles, z: Pack) -> Pack:
    return tabulated(table, z)


@helper
def _from_gaps(
    kind: int, cdf: Callable[[Table, Pack], Pack], table: Table, n: int, tiles: Tiles, t: int
) -> Pack:
    """The gaps lie between the fitted distribution function and the middle of each step of the sample's."""
    fit = _normal_fit(n, tiles, t)
    first = second = zeros_like(tiles)
    if kind >= CRAMER_VON_MISES:
        for i in range(n):
            gap = cdf(table, _score(load(tiles, t, i), fit)) - (i + 0.5) / n
            first, second = first + gap, second + gap * gap
        return second + 1 / (12 * n) - first * first * (1 / n if kind == WATSON else 0.0)
    lowest, highest = first + 1.0, first - 1.0
    for i in range(n):
        gap = cdf(table, _score(load(tiles, t, i), fit)) - (i + 0.5) / n
        lowest, highest = at_most(gap, lowest), at_least(gap, highest)
    return highest - lowest + 1 / n if kind == KUIPER else at_least(highest, -lowest) + 0.5 / n


@kernel
def from_gaps(kind: int, tiles: Floats, out: Floats) -> None:
    for t in range(tiles.shape[0]):
        store(_from_gaps(kind, _normal_cdf, None, tiles.shape[1], tiles, t), out, t)


@helper
def from_gaps_in_single(kind: int, cdf: Singles, _start: int, n: int, tiles: Singles, t: int) -> Pack:
    return _from_gaps(kind, _tabulated_cdf, cdf, n, tiles, t)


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


KERNELS: dict[tuple[str, str], Callable[[Floats, Floats], None]] = {
    **{(name, "normal"): partial(from_gaps, kind) for name, kind in GAPS.items()},
    ("anderson_darling", "normal"): anderson_darling_normal,
}
