"""Functions of packs at full precision over their whole domain, for traced statistics.

Each has a short formula for ordinary arguments. The rare others, such as NaN or a result that underflows,
are mended out of line, lane by lane; so a sample's value never depends on its neighbours.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import ir

from mcgen.arrays import LANES
from mcgen.kernels import maths
from mcgen.kernels.maths import polynomial, split
from mcgen.kernels.packs import Pack, any_lane, at_least, at_most, packed, where

_SIGN = 1 << 63
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_SMALLEST_NORMAL = 2.0**-1022
# Adding this rounds to a whole number, and leaves it, with the exponent's bias, in the low bits.
_ROUNDER = 1.5 * 2.0**52 + 1023


def outlined(name: str, function: Callable[..., Pack], *arguments: Pack) -> Pack:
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


def _from_c(name: str) -> Callable[..., Pack]:
    """The C library's function, on one lane after another."""

    def call(*arguments: Pack) -> Pack:
        builder, kind, lane = arguments[0].builder, arguments[0].value.type, ir.IntType(32)
        signature = ir.FunctionType(kind.element, [kind.element] * len(arguments))
        function = builder.module.globals.get(name) or ir.Function(builder.module, signature, name)
        before, inside, after = builder.block, builder.append_basic_block(), builder.append_basic_block()
        builder.branch(inside)
        builder.position_at_end(inside)
        k, so_far = builder.phi(lane), builder.phi(kind)
        value = builder.call(function, [builder.extract_element(each.value, k) for each in arguments])
        result, following = builder.insert_element(so_far, value, k), builder.add(k, lane(1))
        for phi, first, later in (k, lane(0), following), (so_far, arguments[0].value, result):
            phi.add_incoming(first, before)
            phi.add_incoming(later, inside)
        builder.cbranch(builder.icmp_signed("<", following, lane(LANES)), inside, after)
        builder.position_at_end(after)
        return Pack(builder, result)

    return call


def _mended(
    name: str, value: Pack, is_ordinary: Callable[..., Pack], careful: Callable[..., Pack], *arguments: Pack
) -> Pack:
    """`value` in the lanes whose arguments are ordinary, and `careful(*arguments)` in any others."""

    def mend(value: Pack, *arguments: Pack) -> Pack:
        rare = careful(*arguments)
        return where(is_ordinary(*arguments), value, rare)

    builder = value.builder
    needed, before = any_lane(~is_ordinary(*arguments)).value, builder.block
    with builder.if_then(needed, likely=False):
        mended, inside = outlined(f"mend.{name}", mend, value, *arguments), builder.block
    result: Any = builder.phi(value.value.type)
    result.add_incoming(value.value, before)
    result.add_incoming(mended.value, inside)
    return value.wrap(result)


def _is_normal(x: Pack) -> Pack:
    return (x >= _SMALLEST_NORMAL) & (x < math.inf)


@packed()
def copysign(size: Pack, sign: Pack) -> Pack:
    return (abs(size).bits() | (sign.bits() & _SIGN)).real()


@cache
def _exp_series() -> list[float]:
    return maths._economised([1 / math.factorial(j + 2) for j in range(16)], -0.3466, 0.3466, 10)


def _expm1_near_zero(r: Pack) -> Pack:
    """For |r| up to log(2) / 2."""
    return r + r * r * polynomial(r, _exp_series())


def _exp_parts(x: Pack) -> tuple[Pack, Pack]:
    """Write exp(x) as scale * (1 + excess), where scale is a power of two. For |x| up to 708."""
    shifted = x * (1 / math.log(2)) + _ROUNDER
    k = shifted - _ROUNDER
    return (shifted.bits() << 52).real(), _expm1_near_zero(x - k * _LN2_HIGH - k * _LN2_LOW)


def _ordinary_exp(x: Pack) -> Pack:
    scale, excess = _exp_parts(x)
    return scale + scale * excess


def _extreme_exp(x: Pack) -> Pack:
    root = _ordinary_exp(at_most(at_least(x * 0.5, -700.0), 700.0))
    return root * root


@packed()
def exp(x: Pack) -> Pack:
    return _mended("exp", _ordinary_exp(x), lambda x: abs(x) < 700.0, _extreme_exp, x)


@packed()
def expm1(x: Pack) -> Pack:
    scale, excess = _exp_parts(at_least(x, -700.0))
    value = copysign((scale - 1.0) + scale * excess, x)
    return _mended("expm1", value, lambda x: x < 700.0, _extreme_exp, x)


@packed()
def log(x: Pack) -> Pack:
    return _mended("log", maths.ordinary_log(x), _is_normal, maths.log, x)


@packed()
def log1p(x: Pack) -> Pack:
    k, m = split(x + 1.0)
    value = maths.log_of_parts(k, where(abs(k) < 0.5, x, m - 1.0))
    return _mended("log1p", value, lambda x: _is_normal(x + 1.0), lambda x: maths.log(x + 1.0), x)


@packed()
def log_of_mantissa(x: Pack) -> Pack:
    """The first half of `power`: log(m), where x = 2**k * m."""
    return maths.log_of_parts(x.like(0.0), split(x)[1] - 1.0)


@packed()
def power(x: Pack, y: Pack, log_m: Pack) -> Pack:
    """x**y = 2**(k y) * exp(y log m). The whole part of k y is taken out exactly, so a large x costs no digits."""
    k, rest = split(x)[0], y * log_m
    binary = k * y + rest * (1 / math.log(2))
    shifted = binary + _ROUNDER
    excess = _expm1_near_zero(_fused(k, y, _ROUNDER - shifted) * math.log(2) + rest)
    scale = (shifted.bits() << 52).real()

    def is_ordinary(x: Pack, _y: Pack, binary: Pack) -> Pack:
        return _is_normal(x) & (abs(binary) < 1000.0)

    return _mended(
        "power", scale + scale * excess, is_ordinary, lambda x, y, _: _from_c("pow")(x, y), x, y, binary
    )


def _fused(a: Pack, b: Pack, c: Pack) -> Pack:
    """a * b + c, rounded once where the CPU can, even if the product has other uses."""
    module, kind, name = a.builder.module, a.value.type, f"llvm.fmuladd.v{LANES}f64"
    function = module.globals.get(name) or ir.Function(module, ir.FunctionType(kind, [kind] * 3), name)
    return a.wrap(a.builder.call(function, [a.value, b.value, c.value]))
