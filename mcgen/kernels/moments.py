"""Statistics that are functions of a sample's power sums."""

from mcgen.arrays import Floats
from mcgen.kernels.jit import helper, kernel
from mcgen.kernels.maths import exp
from mcgen.kernels.packs import Pack, load, splat, sqrt, store


@helper
def mean_of(tiles: Floats, t: int, count: int) -> Pack:
    total = splat(0.0)
    for i in range(count):
        total += load(tiles, t, i)
    return total * (1 / count)


@kernel
def sample_mean(tiles: Floats, out: Floats) -> None:
    for t in range(tiles.shape[0]):
        store(mean_of(tiles, t, tiles.shape[1]), out, t)


@kernel
def spread_about(centre: float, tiles: Floats, out: Floats) -> None:
    """The root mean square distance from `centre`."""
    for t in range(tiles.shape[0]):
        squares = splat(0.0)
        for i in range(tiles.shape[1]):
            gap = load(tiles, t, i) - centre
            squares += gap * gap
        store(sqrt(squares * (1 / tiles.shape[1])), out, t)


@helper
def hnbuet_of_sums(total: Pack, rest: Pack, n: int) -> Pack:
    """m^3 + m^2 + (m + 1)(e - m2/2) - 1, from the sums of x and of 2 exp(-x) - x^2."""
    m = total * (1 / n)
    return (m + 1.0) * (m * m + rest * (0.5 / n)) - 1.0


@kernel
def hnbuet(scaled: bool, tiles: Floats, out: Floats) -> None:
    """Of the sample, or of the sample over its mean."""
    n = tiles.shape[1]
    for t in range(tiles.shape[0]):
        factor = -1.0 / mean_of(tiles, t, n) if scaled else splat(-1.0)
        total = rest = splat(0.0)
        for i in range(n):
            minus_x = load(tiles, t, i) * factor
            total -= minus_x
            rest += 2.0 * exp(minus_x) - minus_x * minus_x
        store(hnbuet_of_sums(total, rest, n), out, t)


@kernel
def hnbuet_unbiased(tiles: Floats, out: Floats) -> None:
    """The kernel's mean over triples of distinct indices, by inclusion and exclusion."""
    n = tiles.shape[1]
    for t in range(tiles.shape[0]):
        s1 = s2 = s3 = e = g = splat(0.0)
        for i in range(n):
            x = load(tiles, t, i)
            decayed, square = exp(-x), x * x
            s1 += x
            s2 += square
            s3 += square * x
            e += decayed
            g += decayed * x
        triples = (s1 * s1 * s1 - 3.0 * s1 * s2 + 2.0 * s3) * (1 / (n - 2))
        pairs = 0.5 * (s3 - s1 * s2) + s1 * s1 - s2 + s1 * e - g
        store(((triples + pairs) * (1 / (n - 1)) + e - 0.5 * s2) * (1 / n) - 1.0, out, t)
