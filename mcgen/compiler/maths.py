"""Logarithms and exponentials of packs. Numba's own are scalar calls.

They have no branch, and are good to a few units in the last place, of the result or of an exponent. The `ordinary_`
forms trust their argument to be in range. So do the `short_` forms, for draws, which are good to 1e-10 relative.

Each takes out a multiple of a step, and sums a series in what is left. The step is a factor of 2; or with AVX-512,
which reads small tables cheaply, a sixteenth of that.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache, reduce

from mcgen.compiler import avx512
from mcgen.compiler.packs import PAIR, Pack, at_least, at_most, packed, where

_ONE, _ROOT_HALF, _MANTISSA = 0x3FF0000000000000, 0x3FE6A09E00000000, 2**52 - 1
_TWO_TO_52 = 0x4330000000000000
_EXACT_LN2 = Fraction("0.6931471805599453094172321214581765680755")
LN2 = float(_EXACT_LN2)
# Adding this rounds to a whole number, and leaves it in the low bits. A sixteenth of it rounds to sixteenths.
ROUNDER = 1.5 * 2.0**52
# Taylor series.
_EXP = tuple(1 / math.factorial(j + 2) for j in range(16))  # (exp(r) - 1 - r) / r**2
_LOG = tuple((-1) ** j / (j + 1) for j in range(12))  # log(1 + r) / r
_ATANH = tuple(2 / (2 * j + 3) for j in range(14))  # (2 atanh(s) - 2 s) / s**3, in s**2


@cache
def economised(taylor: tuple[float, ...], low: float, high: float, terms: int) -> list[float]:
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


def horner(x: Pack, coefficients: Sequence[float]) -> Pack:
    """Horner's scheme, which has fewer products and live values. Constant term first."""
    return reduce(lambda total, each: total * x + each, coefficients[-2::-1], x.like(coefficients[-1]))


def less_multiple(x: Pack, k: Pack, unit: Fraction, parts: int) -> Pack:
    """x - k * unit. The unit is cut into parts so short that their products with k are exact (Cody and Waite)."""
    for part in range(1, parts):
        leading = Fraction(math.floor(unit * 2 ** (32 * part)), 2 ** (32 * part))
        x, unit = x - k * float(leading), unit - leading
    return x - k * float(unit)


@packed(PAIR)
def split(x: Pack) -> tuple[Pack, Pack]:
    """Write a positive normal number as 2**k * m, with m between sqrt(1/2) and sqrt(2)."""
    bits = x.bits() + (_ONE - _ROOT_HALF)
    k = ((bits >> 52) | _TWO_TO_52).real() - (2.0**52 + 1023)
    return k, ((bits & _MANTISSA) + _ROOT_HALF).real()


def _log_near_one(excess: Pack, *, short: bool = False) -> Pack:
    """log(1 + excess) = 2 atanh(s), for the mantissas that `split` gives."""
    s = excess / (excess + 2.0)
    return s * horner(s * s, [2.0, *economised(_ATANH, 0, 0.02944, 4 if short else 7)])


def log_in_parts(x: Pack) -> tuple[Pack, Pack]:
    """A whole k and log(m), where x = 2**k * m and m is near 1."""
    if not avx512.is_available():
        k, m = split(x)
        return k, _log_near_one(m - 1.0)
    m = avx512.mantissa(x, centred=True)
    shifted = m + ROUNDER / 16
    nearest = shifted - ROUNDER / 16
    s, logs = (m - nearest) / (m + nearest), [math.log(j / 16) for j in (*range(16, 25), *range(9, 16))]
    rest = s * horner(s * s, [2.0, *economised(_ATANH, 0, 0.00044, 3)])
    return avx512.exponent(x) - avx512.exponent(m), avx512.look_up(logs, shifted) + rest


@packed()
def short_log(x: Pack) -> Pack:
    if not avx512.is_available():
        k, m = split(x)
        return k * LN2 + _log_near_one(m - 1.0, short=True)
    # With no division. The steps include both 1 and 2, so that nothing inexact cancels near x = 1.
    m, inverses = avx512.mantissa(x), [15 / j for j in range(15, 31)]
    nearest = m * 15.0 + (ROUNDER - 15)
    r = m * avx512.look_up(inverses, nearest) - 1.0
    rough = avx512.exponent(x) * LN2 + avx512.look_up([-math.log(each) for each in inverses], nearest)
    return rough + r * horner(r, economised(_LOG, -1 / 30, 1 / 30, 6))


@packed()
def short_log1p(x: Pack, one_plus_x: Pack) -> Pack:
    """log(1 + x) for x <= 0, from whichever of its two accurate arguments keeps the digits."""
    k, m = split(one_plus_x)
    return k * LN2 + _log_near_one(where(k < 0.0, m - 1.0, x), short=True)


@packed()
def ordinary_log(x: Pack) -> Pack:
    """log(x), for x known to be positive, finite and normal."""
    k, rest = log_in_parts(x)
    return k * LN2 + rest


def _or_limit(x: Pack, logarithm: Pack) -> Pack:
    return where(x > 0.0, where(x < math.inf, logarithm, x), where(x >= 0.0, -math.inf, math.nan))


@packed()
def log(x: Pack) -> Pack:
    if avx512.is_available():
        return ordinary_log(x)
    tiny = x < 2.0**-1022
    k, rest = log_in_parts(where(tiny, x * 2.0**54, x))
    return _or_limit(x, where(tiny, k - 54.0, k) * LN2 + rest)


@packed()
def log_of_parts(k: Pack, excess: Pack) -> Pack:
    """log(2**k * (1 + excess)), where 1 + excess is in the range that `split` gives."""
    return k * LN2 + _log_near_one(excess)


def ordinary_log1p(x: Pack) -> Pack:
    k, m = split(x + 1.0)
    return log_of_parts(k, where(abs(k) < 0.5, x, m - 1.0))


@packed()
def log1p(x: Pack) -> Pack:
    return _or_limit(x + 1.0, ordinary_log1p(x))


def step_rounder() -> float:
    """Adding this rounds a binary logarithm to a whole number of steps."""
    return ROUNDER / 16 if avx512.is_available() else ROUNDER


def _reduced(x: Pack, rounder: float, parts: int) -> tuple[Pack, Pack]:
    """k + `rounder` and r, where exp(x) = 2**k * exp(r). With log 2 in one part, r errs in the last place of x."""
    shifted = x * (1 / LN2) + rounder
    return shifted, less_multiple(x, shifted - rounder, _EXACT_LN2, parts)


def _doubled(x: Pack, shifted: Pack) -> Pack:
    """x * 2**k, where `shifted` is k + ROUNDER and the result is a normal number."""
    return (x.bits() + (shifted.bits() << 52)).real()


def _excess_series(short: bool = False) -> list[float]:
    """Of (exp(r) - 1) / r, for |r| up to log(2) / 2."""
    return [1.0, *economised(_EXP, -0.3466, 0.3466, 7 if short else 10)]


def exp_of_parts(shifted: Pack, r: Pack, *, short: bool = False) -> Pack:
    """2**k * exp(r), where `shifted` is k + `step_rounder()`, and r is at most half a step."""
    if not avx512.is_available():
        return _doubled(horner(r, [1.0, *_excess_series(short)]), shifted)
    value = horner(r, [1.0, 1.0, *economised(_EXP, -0.0217, 0.0217, 3 if short else 5)])
    fraction = avx512.look_up([2 ** (j / 16) for j in range(16)], shifted)
    return avx512.scaled(value * fraction, shifted - step_rounder())


def ordinary_exp(x: Pack) -> Pack:
    return exp_of_parts(*_reduced(x, step_rounder(), 2))


@packed()
def short_exp(x: Pack) -> Pack:
    """exp(x), held within the normal numbers."""
    return exp_of_parts(*_reduced(at_most(at_least(x, -708.0), 709.0), step_rounder(), 1), short=True)


def ordinary_expm1(x: Pack) -> Pack:
    """It takes whole steps, since a table's rounding would show in a small result."""
    shifted, r = _reduced(x, ROUNDER, 2)
    power = _doubled(x.like(1.0), shifted)
    return (power - 1.0) + power * (r * horner(r, _excess_series()))


def _power_and_excess(x: Pack, *, short: bool = False) -> tuple[Pack, Pack]:
    """Write exp(x) as power * (1 + excess), by the short chains that a solver's loop wants."""
    shifted, r = _reduced(x, ROUNDER + 1023, 1)
    return (shifted.bits() << 52).real(), r * polynomial(r, _excess_series(short))


@packed()
def exp(x: Pack) -> Pack:
    """Without AVX-512, it is 0 below exp(-708.7), where the subnormals begin, and infinite above exp(709.4)."""
    if avx512.is_available():
        return ordinary_exp(at_least(x, -800.0))  # The series is never negative, so a large x overflows.
    power, excess = _power_and_excess(at_most(at_least(x, -709.0), 710.0))
    return power * (1.0 + excess)


def _decay(x: Pack, *, short: bool) -> tuple[Pack, Pack]:
    power, excess = _power_and_excess(at_least(x, -708.0), short=short)
    return power + power * excess, (1.0 - power) - power * excess


@packed(PAIR)
def decay(x: Pack) -> tuple[Pack, Pack]:
    """exp(x) and 1 - exp(x) for x <= 0, each with relative accuracy. x is held above -708."""
    return _decay(x, short=False)


@packed(PAIR)
def short_decay(x: Pack) -> tuple[Pack, Pack]:
    return _decay(x, short=True)
