"""Functions of packs at full precision over their whole domain, for traced statistics.

Each has a short formula for ordinary arguments. Rare ones, such as NaN, are mended out of line and lane by lane, so
a sample's value never depends on its neighbours. For an intrinsic such as sin, LLVM calls the C library.
"""

import math
import sys
from collections.abc import Callable
from fractions import Fraction

from llvmlite import ir

from mcgen.compiler import avx512, maths
from mcgen.compiler.maths import LN2, ROUNDER, horner, ordinary_exp, ordinary_expm1, ordinary_log1p
from mcgen.compiler.packs import Pack, at_least, at_most, declared, packed, seldom, sqrt, where

Function = Callable[..., Pack]

_SIGN = 1 << 63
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

# Taylor series in t, each with the range of t and the number of terms that it is shortened to.
_SIN = tuple(-((-1) ** j) / math.factorial(2 * j + 3) for j in range(11)), 0, 0.617, 6
_COS = tuple(-((-1) ** j) / math.factorial(2 * j + 2) for j in range(11)), 0, 0.617, 7
_ATAN = tuple(-((-1) ** j) / (2 * j + 3) for j in range(23)), 0, 0.1716, 11
_ERF = (
    tuple((-1) ** j * 2 / math.sqrt(math.pi) / math.factorial(j) / (2 * j + 1) for j in range(16)),
    0,
    0.25,
    9,
)


def outlined(name: str, function: Function, *arguments: Pack) -> Pack:
    """Call one shared copy of a function's code."""
    builder, kind, name = arguments[0].builder, arguments[0].value.type, f"outlined.{name}"
    if name not in builder.module.globals:
        copy = ir.Function(builder.module, ir.FunctionType(kind, [kind] * len(arguments)), name)
        copy.linkage = "internal"
        copy.attributes.add("noinline")
        copy.attributes.add("nounwind")
        inner = ir.IRBuilder(copy.append_basic_block())
        inner.ret(function(*(Pack(inner, each) for each in copy.args)).value)
    return Pack(builder, builder.call(builder.module.globals[name], [each.value for each in arguments]))


def _mended(name: str, value: Pack, margin: Function, careful: Function, *arguments: Pack) -> Pack:
    """`value`, but `careful(*arguments)` in the lanes where the word `margin(*arguments)` is negative."""

    def mend(value: Pack, *arguments: Pack) -> Pack:
        words = margin(*arguments).value
        is_rare = value.wrap(value.builder.icmp_signed("<", words, words.type(None)))
        return where(is_rare, careful(*arguments), value)

    builder, signs = value.builder, (margin(*arguments) & _SIGN).value
    either = declared(builder, f"llvm.vector.reduce.or.v{value.lanes}i64", signs.type.element, signs)
    any_rare = builder.icmp_signed("!=", builder.call(either, [signs]), signs.type.element(0))
    return seldom(any_rare, lambda: outlined(f"mend.{name}", mend, value, *arguments), value)


def _is_normal(x: Pack) -> Pack:
    """A margin. Positive reals are in the order of their bits, with NaN last."""
    return (x.bits() - x.like(sys.float_info.min).bits()) | (x.like(sys.float_info.max).bits() - x.bits())


def _within(limit: float) -> Function:
    return lambda x: x.like(limit).bits() - abs(x).bits()


def _series(t: Pack, taylor: tuple[tuple[float, ...], float, float, int]) -> Pack:
    """1 + t times a series in t."""
    return horner(t, [1.0, *maths.economised(*taylor)])


def copysign(size: Pack, sign: Pack) -> Pack:
    return size.intrinsic("copysign", sign)


def _extreme_exp(x: Pack) -> Pack:
    root = ordinary_exp(at_most(at_least(x * 0.5, -700.0), 700.0))
    return where(abs(x) >= 0.0, root * root, x)


def exp(x: Pack) -> Pack:
    return (
        maths.exp(x)
        if avx512.is_available()
        else _mended("exp", ordinary_exp(x), _within(700.0), _extreme_exp, x)
    )


def log(x: Pack) -> Pack:
    return (
        maths.log(x)
        if avx512.is_available()
        else _mended("log", maths.ordinary_log(x), _is_normal, maths.log, x)
    )


def expm1(x: Pack) -> Pack:
    return _mended(
        "expm1", copysign(ordinary_expm1(x), x), _within(700.0), lambda x: _extreme_exp(x) - 1.0, x
    )


def log1p(x: Pack) -> Pack:
    return copysign(maths.log1p(x), x)  # For the sake of -0.


def hazard(u: Pack) -> Pack:
    """-log(u) for a random number, which needs neither mending nor the last digits, as in the samplers."""
    return -maths.short_log(u)


def log2(x: Pack) -> Pack:
    k, rest = maths.log_in_parts(x)
    return _mended("log2", k + rest * (1 / LN2), _is_normal, lambda x: maths.log(x) * (1 / LN2), x)


def log_of_mantissa(x: Pack) -> Pack:
    """The first half of `power`: log(m), where x = 2**k * m."""
    return maths.log_in_parts(x)[1]


def power(x: Pack, y: Pack, log_m: Pack) -> Pack:
    """x**y = 2**(k y) * exp(y log m). The whole steps of k y are taken out exactly, so a large x costs no digits."""
    # As in `log_in_parts`, by fewer operations. The product may overflow, which is then mended.
    k = avx512.exponent(x * (4 / 3)) if avx512.is_available() else maths.split(x)[0]
    shifted = y * (k + log_m * (1 / LN2)) + maths.step_rounder()
    steps = shifted - maths.step_rounder()
    value = maths.exp_of_parts(shifted, k.intrinsic("fmuladd", y, -steps) * LN2 + y * log_m)

    def margin(x: Pack, _y: Pack, steps: Pack) -> Pack:
        return _within(1000.0)(steps) | (0 if avx512.is_available() else _is_normal(x))

    return _mended("power", value, margin, lambda x, y, _: x.intrinsic("pow", y), x, y, steps)


def _sine_and_cosine(x: Pack) -> tuple[Pack, Pack]:
    shifted = x * (2 / math.pi) + ROUNDER
    r, quarter = maths.less_multiple(x, shifted - ROUNDER, _HALF_PI, 3), shifted.bits()
    sine, cosine = r * _series(r * r, _SIN), _series(r * r, _COS)
    odd = ((quarter << 63) | x.like(1.0).bits()).real() < 0.0

    def signed(value: Pack, turns: Pack) -> Pack:
        return (value.bits() ^ ((turns << 62) & _SIGN)).real()

    return signed(where(odd, cosine, sine), quarter), signed(where(odd, sine, cosine), quarter + 1)


def sin(x: Pack) -> Pack:
    return _mended("sin", _sine_and_cosine(x)[0], _within(1e6), lambda x: x.intrinsic("sin"), x)


def cos(x: Pack) -> Pack:
    return _mended("cos", _sine_and_cosine(x)[1], _within(1e6), lambda x: x.intrinsic("cos"), x)


def tan(x: Pack) -> Pack:
    sine, cosine = _sine_and_cosine(x)
    return _mended("tan", sine / cosine, _within(1e6), lambda x: x.intrinsic("tan"), x)


def _angle(rise: Pack, run: Pack) -> Pack:
    """arctan(rise / run), where neither is negative, from the nearest of 0, pi/4 and pi/2."""
    flat, steep = rise < run * (math.sqrt(2) - 1), rise > run * (math.sqrt(2) + 1)
    t = where(flat, rise, where(steep, -run, rise - run)) / where(flat, run, where(steep, rise, rise + run))
    start = where(flat, 0.0, where(steep, math.pi / 2, math.pi / 4))
    return start + t * _series(t * t, _ATAN)


def arctan(x: Pack) -> Pack:
    return copysign(_angle(abs(x), x.like(1.0)), x)


def arcsin(x: Pack) -> Pack:
    return copysign(_angle(abs(x), sqrt((1.0 - x) * (1.0 + x))), x)


def arccos(x: Pack) -> Pack:
    return 2.0 * _angle(sqrt(1.0 - x), sqrt(1.0 + x))


def sinh(x: Pack) -> Pack:
    excess = ordinary_expm1(abs(x))
    value = 0.5 * (excess + excess / (excess + 1.0))
    return _mended("sinh", copysign(value, x), _within(700.0), lambda x: x.intrinsic("sinh"), x)


def cosh(x: Pack) -> Pack:
    grown = ordinary_exp(abs(x))
    return _mended("cosh", 0.5 * grown + 0.5 / grown, _within(700.0), lambda x: x.intrinsic("cosh"), x)


def tanh(x: Pack) -> Pack:
    excess = ordinary_expm1(at_least(-2.0 * abs(x), -80.0))
    return copysign(excess / (excess + 2.0), x)


def arcsinh(x: Pack) -> Pack:
    value = ordinary_log1p(abs(x) + x * x / (1.0 + sqrt(x * x + 1.0)))
    return copysign(_mended("arcsinh", value, _within(1e150), lambda x: maths.log(abs(x)) + LN2, x), x)


def arccosh(x: Pack) -> Pack:
    value = ordinary_log1p(x - 1.0 + sqrt((x - 1.0) * (x + 1.0)))
    return where(
        x < 1.0, math.nan, _mended("arccosh", value, _within(1e150), lambda x: maths.log(x) + LN2, x)
    )


def arctanh(x: Pack) -> Pack:
    return copysign(0.5 * maths.log1p(2.0 * abs(x) / (1.0 - abs(x))), x)


@packed()
def scaled_normal_tail(z: Pack) -> Pack:
    """P(Z > z) exp(z^2/2) for z >= 0. Times z + c, it is nearly a polynomial in (z - c)/(z + c)."""
    inverse = 1.0 / (z + _BEND)
    # In so long a series, the chain of Horner's scheme would leave the CPU waiting.
    return maths.polynomial(1.0 - inverse * (2 * _BEND), _NORMAL_TAIL) * inverse


def erf_near_zero(x: Pack) -> Pack:
    """For |x| up to 1/2."""
    return x * horner(x * x, maths.economised(*_ERF))
