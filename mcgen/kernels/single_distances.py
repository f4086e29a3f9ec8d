"""Distances from a fitted normal, for `single_precision.sweep`. Each reads a table of cubics in the standard score."""

from mcgen.arrays import Singles
from mcgen.compiler.jit import helper
from mcgen.compiler.packs import Pack, larger, load, smaller, sqrt, zeros_like
from mcgen.kernels.single_precision import tabulated

KOLMOGOROV, KUIPER, CRAMER_VON_MISES, WATSON = range(4)
GAPS = {"lilliefors": KOLMOGOROV, "kuiper": KUIPER, "cramer_von_mises": CRAMER_VON_MISES, "watson": WATSON}


@helper
def _mean_and_precision(n: int, tiles: Singles, t: int) -> tuple[Pack, Pack]:
    total = squares = zeros_like(tiles)
    for i in range(n):
        total += load(tiles, t, i)
    mean = total / n
    for i in range(n):
        deviation = load(tiles, t, i) - mean
        squares += deviation * deviation
    return mean, sqrt((n - 1) / squares)


@helper
def from_gaps(kind: int, cdf: Singles, _start: int, n: int, tiles: Singles, t: int) -> Pack:
    """The gaps lie between the fitted distribution function and the middle of each step of the sample's."""
    mean, precision = _mean_and_precision(n, tiles, t)
    total = squares = zeros_like(tiles)
    lowest, highest = total + 1.0, total - 1.0
    for i in range(n):
        gap = tabulated(cdf, (load(tiles, t, i) - mean) * precision) - (i + 0.5) / n
        lowest, highest = smaller(lowest, gap), larger(highest, gap)
        total, squares = total + gap, squares + gap * gap
    if kind == KOLMOGOROV:
        return larger(highest, -lowest) + 0.5 / n
    if kind == KUIPER:
        return highest - lowest + 1 / n
    return squares + 1 / (12 * n) - total * total * (1 / n if kind == WATSON else 0.0)


@helper
def anderson_darling(_kind: int, log_cdf: Singles, _start: int, n: int, tiles: Singles, t: int) -> Pack:
    """Each term has its share of -n, which keeps the sum small and so keeps its digits."""
    mean, precision = _mean_and_precision(n, tiles, t)
    total = zeros_like(tiles)
    for i in range(n):
        z = (load(tiles, t, i) - mean) * precision
        total -= tabulated(log_cdf, z) * (2 * i + 1) + tabulated(log_cdf, -z) * (2 * (n - i) - 1) + n
    return total / n
