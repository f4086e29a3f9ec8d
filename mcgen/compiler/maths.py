"""Logarithms and exponentials of packs. Numba's own are scalar calls.

`log`, `log1p`, `exp` and `decay` are good to a few units in the last place, of the result or of
an exponent. The `short_` forms, for draws, are good to 1e-10 relative and trust their argument to be in range.
"""

import math
from collections.abc import Sequence

from mcgen.compiler.packs import PAIR, Pack, at_least, at_most, packed, where

_ONE, _ROOT_HALF, _MANTISSA = 0x3FF0000000000000, 0x3FE6A09E00000000, 2**52 - 1
_TWO_TO_52 = 0x4330000000000000
_LN2 = math.log(2)
# Adding this rounds to a whole number, and leaves it, with the exponent's bias, in the low bits.
_ROUNDER = 1.5 * 2.0**52 + 1023
_SMALLEST_NORMAL = 2.0**-1022


def economised(taylor: Sequence[float], low: float, high: float, terms: int) -> list[float]:
    """Shorten a Taylor series by dropping its last Chebyshev terms, which is nearly minimax."""
    from numpy.polynomial import Chebyshev, Polynomial  # Only a compilation needs them.

    series = Polynomial(taylor).convert(domain=[low, high], kind=Chebyshev)
    return series.truncate(terms).convert(kind=Polynomial).coef.astype(float).tolist()


def polynomial(x: Pack, coefficients: Sequence[float | Pack]) -> Pack:
    """Estrin's scheme, whose chains are short enough to keep the CPU's units busy. Constant term first."""
    terms = [x.like(coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        pairs = [low + high * x for low, high in zip(terms[::2], terms[1::2], strict=False)]
        terms, x = pairs + terms[2 * len(pairs) :], x * x
    return terms[0]


@packed(PAIR)
def split(x: Pack) -> tuple[Pack, Pack]:
    """Write a positive normal number as 2**k * m, with m between sqrt(1/2) and sqrt(2)."""
    bits = x.bits() + (_ONE - _ROOT_HALF)
    k = ((bits >> 52) | _TWO_TO_52).real() - (2.0**52 + 1023)
    return k, ((bits & _MANTISSA) + _ROOT_HALF).real()


def _log(k: Pack, excess: Pack, terms: int) -> Pack:
    """log(2**k * (1 + excess)), by the series of 2 atanh(s) in s = excess / (2 + excess)."""
    s = excess / (excess + 2.0)
    series = economised([2 / (2 * j + 1) for j in range(14)], 0, 0.02944, terms)
    return k * _LN2 + s * polynomial(s * s, series)


@packed()
def short_log(x: Pack) -> Pack:
    k, m = split(x)
    return _log(k, m - 1.0, 5)


@packed()
def short_log1p(x: Pack, one_plus_x: Pack) -> Pack:
    """log(1 + x) for x <= 0, from whichever of its two accurate arguments keeps the digits."""
    k, m = split(one_plus_x)
    return _log(k, where(k < 0.0, m - 1.0, x), 5)


@packed()
def ordinary_log(x: Pack) -> Pack:
    """log(x) at full precision, for x known to be positive, finite and normal."""
    k, m = split(x)
    return _log(k, m - 1.0, 8)


@packed()
def log(x: Pack) -> Pack:
    tiny = x < _SMALLEST_NORMAL
    k, m = split(where(tiny, x * 2.0**54, x))
    value = _log(where(tiny, k - 54.0, k), m - 1.0, 8)
    return where(x > 0.0, where(x < math.inf, value, x), where(x >= 0.0, -math.inf, math.nan))


@packed()
def log_of_parts(k: Pack, excess: Pack) -> Pack:
    """log(2**k * (1 + excess)), where 1 + excess is in the range that `split` gives."""
    return _log(k, excess, 8)


@packed()
def log1p(x: Pack) -> Pack:
    return where(abs(x) < 0.29, log_of_parts(x.like(0.0), x), log(x + 1.0))


def _reduce(x: Pack, *, short: bool) -> tuple[Pack, Pack]:
    """Write exp(x) as power * (1 + excess), where power is a power of two."""
    shifted = x * (1 / _LN2) + _ROUNDER
    k = shifted - _ROUNDER
    r = x - k * _LN2
    taylor = [1 / math.factorial(j + 1) for j in range(16)]
    series = economised(taylor, -0.3466, 0.3466, 8 if short else 10)
    return (shifted.bits() << 52).real(), r * polynomial(r, series)


@packed()
def short_exp(x: Pack) -> Pack:
    """exp(x), held within the normal numbers."""
    power, excess = _reduce(at_most(at_least(x, -708.0), 709.0), short=True)
    return power + power * excess


@packed()
def exp(x: Pack) -> Pack:
    """exp(x). Below exp(-708.7), where the subnormals begin, it is 0; above exp(709.4), infinite."""
    power, excess = _reduce(at_most(at_least(x, -709.0), 710.0), short=False)
    return power * (1.0 + excess)


def _decay(x: Pack, *, short: bool) -> tuple[Pack, Pack]:
    power, excess = _reduce(at_least(x, -708.0), short=short)
    return power + power * excess, (1.0 - power) - power * excess


@packed(PAIR)
def decay(x: Pack) -> tuple[Pack, Pack]:
    """exp(x) and 1 - exp(x) for x <= 0, each with relative accuracy. x is held above -708."""
    return _decay(x, short=False)


@packed(PAIR)
def short_decay(x: Pack) -> tuple[Pack, Pack]:
    return _decay(x, short=True)
