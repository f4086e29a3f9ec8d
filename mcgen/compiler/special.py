"""Functions of packs at full precision over their whole domain, for traced statistics.

Each has a short formula for ordinary arguments, and is mended for the others. Those of `maths` are for
hand-written kernels, which know the range of their arguments and want no branch.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache

from mcgen.base.arrays import LANES
from mcgen.compiler import maths
from mcgen.compiler.maths import split
from mcgen.compiler.packs import Pack, at_least, at_most, declared, packed, sqrt, where
from mcgen.compiler.rare_arguments import between, from_c, mended, within

_SIGN = 1 << 63
_SMALLEST_NORMAL, _LARGEST = 2.0**-1022, 1.7976931348623157e308
# Adding this rounds to a whole number, and leaves it in the low bits.
_ROUNDER = 1.5 * 2.0**52
_LN2 = Fraction("0.6931471805599453094172321214581765680755")
_HALF_PI = Fraction("1.5707963267948966192313216916397514420985846997")
_BEND = 5.0
# The polynomial of `scaled_normal_tail`, interpolated at Chebyshev's nodes in 50-digit arithmetic.
_NORMAL_TAIL = [
    0.769193049750063, -0.6653825028900577, 0.4953056159699768, -0.3135331566712138,
    0.16502036617034282, -0.06911863870881432, 0.020795066800941616, -0.00299337673822322,
    -0.0007978694094808063, 0.00054489883090093, -5.9375673286488655e-05, -4.976177118979218e-05,
    1.668109911586346e-05, 3.977912640593242e-06, -2.769337871043842e-06, -3.310698071526862e-07,
    4.3402625948296306e-07, 3.581840051543223e-08, -6.782555313290083e-08, -5.015649939857852e-09,
    9.446827519672871e-09, 5.037302126379835e-10, -8.166192624420847e-10,
]  # fmt: skip

_ERF = [(-1) ** j * 2 / math.sqrt(math.pi) / math.factorial(j) / (2 * j + 1) for j in range(16)]
# Taylor series in t, each with the range of t and the number of terms that it is shortened to.
_SERIES = {
    "exp": ([1 / math.factorial(j + 2) for j in range(16)], -0.3466, 0.3466, 10),
    "atanh": ([2 / (2 * j + 3) for j in range(14)], 0, 0.02944, 7),
    "sin": ([-((-1) ** j) / math.factorial(2 * j + 3) for j in range(11)], 0, 0.617, 6),
    "cos": ([-((-1) ** j) / math.factorial(2 * j + 2) for j in range(11)], 0, 0.617, 7),
    "atan": ([-((-1) ** j) / (2 * j + 3) for j in range(23)], 0, 0.1716, 11),
    "erf": (_ERF, 0, 0.25, 9),
}


def _is_normal(x: Pack) -> Pack:
    return between(x, _SMALLEST_NORMAL, _LARGEST)


def _horner(x: Pack, coefficients: Sequence[float]) -> Pack:
    """Constant term first. It has fewer products and live values than Estrin's scheme."""
    total = x.like(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


@cache
def _series(name: str) -> list[float]:
    return maths.economised(*_SERIES[name])


def _less_multiple(x: Pack, k: Pack, unit: Fraction, parts: int) -> Pack:
    """x - k * unit. The unit is cut into parts so short that their products with k are exact (Cody and Waite)."""
    for part in range(1, parts):
        leading = Fraction(math.floor(unit * 2 ** (32 * part)), 2 ** (32 * part))
        x, unit = x - k * float(leading), unit - leading
    return x - k * float(unit)


def copysign(size: Pack, sign: Pack) -> Pack:
    return (abs(size).bits() | (sign.bits() & _SIGN)).real()


def _doubled(x: Pack, shifted: Pack) -> Pack:
    """x * 2**k, where `shifted` is k + _ROUNDER and the result is a normal number."""
    return (x.bits() + (shifted.bits() << 52)).real()


def _exp_near_zero(r: Pack) -> Pack:
    """For |r| up to log(2) / 2."""
    return _horner(r, [1.0, 1.0, *_series("exp")])


def _ordinary_exp(x: Pack) -> Pack:
    shifted = x * (1 / math.log(2)) + _ROUNDER
    return _doubled(_exp_near_zero(_less_multiple(x, shifted - _ROUNDER, _LN2, 2)), shifted)


def _extreme_exp(x: Pack) -> Pack:
    root = _ordinary_exp(at_most(at_least(x * 0.5, -700.0), 700.0))
    return where(abs(x) >= 0.0, root * root, x)


def exp(x: Pack) -> Pack:
    return mended("exp", _ordinary_exp(x), within(700.0), _extreme_exp, x)


def _ordinary_expm1(x: Pack) -> Pack:
    shifted = x * (1 / math.log(2)) + _ROUNDER
    r, scale = _less_multiple(x, shifted - _ROUNDER, _LN2, 2), _doubled(x.like(1.0), shifted)
    return (scale - 1.0) + scale * (r * _horner(r, [1.0, *_series("exp")]))


def expm1(x: Pack) -> Pack:
    return mended("expm1", copysign(_ordinary_expm1(x), x), within(700.0), lambda x: _extreme_exp(x) - 1.0, x)


def _log_near_one(excess: Pack) -> Pack:
    """log(1 + excess) = 2 atanh(s), for the mantissas that `split` gives."""
    s = excess / (excess + 2.0)
    return s * _horner(s * s, [2.0, *_series("atanh")])


def log(x: Pack) -> Pack:
    k, m = split(x)
    return mended("log", k * math.log(2) + _log_near_one(m - 1.0), _is_normal, maths.log, x)


def hazard(u: Pack) -> Pack:
    """-log(u) for a random number, which needs neither mending nor the last digits, as in the samplers."""
    return -maths.short_log(u)


def log2(x: Pack) -> Pack:
    k, m = split(x)
    return mended("log2", k + _log_near_one(m - 1.0) * (1 / math.log(2)), _is_normal, from_c("log2"), x)


def _ordinary_log1p(x: Pack) -> Pack:
    k, m = split(x + 1.0)
    return _log_near_one(where(abs(k) < 0.5, x, m - 1.0)) - k * -math.log(2)


def log1p(x: Pack) -> Pack:
    value = copysign(_ordinary_log1p(x), x)
    return mended("log1p", value, lambda x: _is_normal(x + 1.0), lambda x: maths.log(x + 1.0), x)


def log_of_mantissa(x: Pack) -> Pack:
    """The first half of `power`: log(m), where x = 2**k * m."""
    return _log_near_one(split(x)[1] - 1.0)


def power(x: Pack, y: Pack, log_m: Pack) -> Pack:
    """x**y = 2**(k y) * exp(y log m). The whole part of k y is taken out exactly, so a large x costs no digits."""
    builder, k, rest = x.builder, split(x)[0], y * log_m
    binary = k * y + rest * (1 / math.log(2))
    shifted = binary + _ROUNDER
    terms = [each.value for each in (k, y, _ROUNDER - shifted)]
    fraction = builder.call(declared(builder, f"llvm.fmuladd.v{LANES}f64", x.value.type, *terms), terms)
    value = _doubled(_exp_near_zero(x.wrap(fraction) * math.log(2) + rest), shifted)

    def margin(x: Pack, _y: Pack, binary: Pack) -> Pack:
        return _is_normal(x) | within(1000.0)(binary)

    return mended("power", value, margin, lambda x, y, _: from_c("pow")(x, y), x, y, binary)


def _sine_and_cosine(x: Pack) -> tuple[Pack, Pack]:
    shifted = x * (2 / math.pi) + _ROUNDER
    r, quarter = _less_multiple(x, shifted - _ROUNDER, _HALF_PI, 3), shifted.bits()
    sine, cosine = r * _horner(r * r, [1.0, *_series("sin")]), _horner(r * r, [1.0, *_series("cos")])
    odd = ((quarter << 63) | x.like(1.0).bits()).real() < 0.0

    def signed(value: Pack, turns: Pack) -> Pack:
        return (value.bits() ^ ((turns << 62) & _SIGN)).real()

    return signed(where(odd, cosine, sine), quarter), signed(where(odd, sine, cosine), quarter + 1)


def sin(x: Pack) -> Pack:
    return mended("sin", _sine_and_cosine(x)[0], within(1e6), from_c("sin"), x)


def cos(x: Pack) -> Pack:
    return mended("cos", _sine_and_cosine(x)[1], within(1e6), from_c("cos"), x)


def tan(x: Pack) -> Pack:
    sine, cosine = _sine_and_cosine(x)
    return mended("tan", sine / cosine, within(1e6), from_c("tan"), x)


def _angle(rise: Pack, run: Pack) -> Pack:
    """arctan(rise / run), where neither is negative, from the nearest of 0, pi/4 and pi/2."""
    flat, steep = rise < run * (math.sqrt(2) - 1), rise > run * (math.sqrt(2) + 1)
    t = where(flat, rise, where(steep, -run, rise - run)) / where(flat, run, where(steep, rise, rise + run))
    start = where(flat, 0.0, where(steep, math.pi / 2, math.pi / 4))
    return start + t * _horner(t * t, [1.0, *_series("atan")])


def arctan(x: Pack) -> Pack:
    return copysign(_angle(abs(x), x.like(1.0)), x)


def arcsin(x: Pack) -> Pack:
    return copysign(_angle(abs(x), sqrt((1.0 - x) * (1.0 + x))), x)


def arccos(x: Pack) -> Pack:
    return 2.0 * _angle(sqrt(1.0 - x), sqrt(1.0 + x))


def sinh(x: Pack) -> Pack:
    excess = _ordinary_expm1(abs(x))
    value = 0.5 * (excess + excess / (excess + 1.0))
    return mended("sinh", copysign(value, x), within(700.0), from_c("sinh"), x)


def cosh(x: Pack) -> Pack:
    grown = _ordinary_exp(abs(x))
    return mended("cosh", 0.5 * grown + 0.5 / grown, within(700.0), from_c("cosh"), x)


def tanh(x: Pack) -> Pack:
    excess = _ordinary_expm1(at_least(-2.0 * abs(x), -80.0))
    return copysign(excess / (excess + 2.0), x)


def arcsinh(x: Pack) -> Pack:
    value = _ordinary_log1p(abs(x) + x * x / (1.0 + sqrt(x * x + 1.0)))
    return mended("arcsinh", copysign(value, x), within(1e150), from_c("asinh"), x)


def arccosh(x: Pack) -> Pack:
    value = _ordinary_log1p(x - 1.0 + sqrt((x - 1.0) * (x + 1.0)))
    return mended("arccosh", value, lambda x: between(x, 1.0, 1e150), from_c("acosh"), x)


def arctanh(x: Pack) -> Pack:
    value = 0.5 * _ordinary_log1p(2.0 * abs(x) / (1.0 - abs(x)))
    return mended("arctanh", copysign(value, x), within(1 - 2.0**-53), from_c("atanh"), x)


@packed()
def scaled_normal_tail(z: Pack) -> Pack:
    """P(Z > z) exp(z^2/2) for z >= 0. Times z + c, it is nearly a polynomial in (z - c)/(z + c)."""
    inverse = 1.0 / (z + _BEND)
    # In so long a series, the chain of Horner's scheme would leave the CPU waiting.
    return maths.polynomial(1.0 - inverse * (2 * _BEND), _NORMAL_TAIL) * inverse


def erf_near_zero(x: Pack) -> Pack:
    """For |x| up to 1/2."""
    return x * _horner(x * x, _series("erf"))
