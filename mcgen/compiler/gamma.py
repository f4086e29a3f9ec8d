"""The gamma function and the gamma law's tails, for packs of positive shapes k.

They are written in k and in a `level`, log(x/k), where a large shape costs no digits.
"""

import math
from collections.abc import Callable

from mcgen.compiler.maths import exp, log, log1p, polynomial
from mcgen.compiler.packs import PAIR, Pack, any_lane, packed, repeated, seldom, sqrt, where
from mcgen.compiler.special import scaled_normal_tail

# Stirling's series is summed at k + _SHIFT, with these Bernoulli numbers B2, B4, ...
_SHIFT, _BERNOULLI = 8, (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6)
# Above this shape, the series is long near the mean, and the first term of Temme's expansion is good to about 1e-10.
_LARGE = 1e5
# Below this shape, log Gamma(1 + k) / k is this series in -k: minus Euler's constant, and -zeta(j) / j.
_SMALL, _LOG_FACTORIAL = 0.003, (
    -0.5772156649015329, -0.8224670334241132, -0.4006856343865314,
    -0.2705808084277845, -0.2073855510286740, -0.1695571769974082,
)  # fmt: skip


@packed()
def log_peak(k: Pack) -> Pack:
    """log(k**k exp(-k) / Gamma(k)): the density of log x at the mean."""
    far, product = 1.0 / (k + _SHIFT), sqrt(k * (1 / math.tau))
    series = [b / ((2 * j + 1) * (2 * j + 2)) for j, b in enumerate(_BERNOULLI)]
    for j in range(1, _SHIFT):
        product = product * ((k + j) * far)
    return log(product) - ((k + 0.5) * log1p(_SHIFT / k) - _SHIFT) - far * polynomial(far * far, series)


@packed(PAIR)
def digamma_gap(k: Pack) -> tuple[Pack, Pack]:
    """log(k) - digamma(k), and its derivative."""
    far = 1.0 / (k + _SHIFT)
    series = [b / (2 * j + 2) for j, b in enumerate(_BERNOULLI)]
    gap = far * (0.5 + far * polynomial(far * far, series)) - log1p(_SHIFT / k)
    slope = _SHIFT * far / k - far * far * (0.5 + far * polynomial(far * far, _BERNOULLI))
    for j in range(_SHIFT):
        term = 1.0 / (k + j)
        gap, slope = gap + term, slope - term * term
    return gap, slope


def digamma(k: Pack) -> Pack:
    return log(k) - digamma_gap(k)[0]


@packed()
def deviance(level: Pack) -> Pack:
    """exp(level) - 1 - level."""
    series = 0.5 + level * (1 / 6 + level * (1 / 24 + level * (1 / 120 + level * (1 / 720))))
    return where(abs(level) < 0.01, level * level * series, exp(level) - 1.0 - level)


def _lower_series(k: Pack, x: Pack, wanted: Pack) -> Pack:
    """P(k, x) over the density of log x."""

    def two_terms(active: Pack, total: Pack, term: Pack, k: Pack) -> tuple[Pack, ...]:
        share = term * x / ((k + 1.0) * (k + 2.0))
        k, term = k + 2.0, share * x
        total = total + where(active, share * k + term, 0.0)
        return active & (term > 1e-16 * total), total, term, k

    return repeated(two_terms, wanted, first := 1.0 / k, first, k)[0]


def _upper_fraction(k: Pack, x: Pack, wanted: Pack) -> Pack:
    """Q(k, x) over the density of log x: Legendre's continued fraction, summed by Steed's method."""

    def one_term(active: Pack, total: Pack, term: Pack, ratio: Pack, j: Pack) -> tuple[Pack, ...]:
        numerator = j * (k - j) * ratio
        ratio = 1.0 / (start + 2.0 * j + numerator)
        term = -term * numerator * ratio
        total = total + where(active, term, 0.0)
        return active & (abs(term) > 1e-16 * total), total, term, ratio, j + 1.0

    start = x + 1.0 - k
    return repeated(one_term, wanted, first := 1.0 / start, first, first, k.like(1.0))[0]


def _by_temme(k: Pack, peak: Pack, level: Pack) -> Pack:
    """For a large shape: the smaller tail over the density of log x."""
    excess, side = deviance(level), where(level < 0.0, -1.0, 1.0)
    eta = side * sqrt(2.0 * excess)
    first = where(abs(eta) < 1e-4, eta * (1 / 12) - 1 / 3, 1.0 / (excess + level) - 1.0 / eta)
    return (scaled_normal_tail(abs(eta) * sqrt(k)) + side * first / sqrt(math.tau * k)) * exp(-peak)


def _near_one(k: Pack, level: Pack) -> Pack:
    """log P(k, x) for a small shape and x below 2.4, from terms that each have the factor k."""
    x, term, total = k * exp(level), k, k.like(0.0)
    for j in range(1, 27):
        term = term * x * (-1 / j)
        total = total + term / (k + j)
    return k * (level + log(k) - polynomial(-k, _LOG_FACTORIAL)) + log1p(total)


def _rarely(wanted: Pack, rare: Callable[[], Pack], usual: Pack) -> Pack:
    """`where`, but the rare value is computed only if a lane wants it."""
    return seldom(any_lane(wanted).value, lambda: where(wanted, rare(), usual), usual)


@packed()
def gamma_tail(k: Pack, peak: Pack, level: Pack) -> Pack:
    """The logarithm of the lower tail; or far up, where that has lost the digits, minus that of the upper one.

    So its sign says which. `peak` is `log_peak(k)`. A NaN costs little.
    """
    x, large = k * exp(level), (k > _LARGE) & (abs(level) < 0.5)
    lower = where(large, level, x - k - 3.0 * sqrt(k) - 2.0) < 0.0
    summed = (k > 0.0) & ~large & (x < math.inf)
    ratio = where(lower, _lower_series(k, x, summed & lower), _upper_fraction(k, x, summed & ~lower))
    ratio = _rarely(large, lambda: _by_temme(k, peak, level), ratio)
    tail = _rarely(lower & (k < _SMALL), lambda: _near_one(k, level), peak - k * deviance(level) + log(ratio))
    return where(lower, tail, where(x >= math.inf, math.inf, -tail))
