"""Keep the rare arguments of a function of packs, such as NaN, out of its hot path.

They are mended out of line and lane by lane, so a sample's value never depends on its neighbours.
"""

import sys
from collections.abc import Callable

from llvmlite import ir

from mcgen.base.arrays import LANES
from mcgen.compiler.packs import Pack, declared, where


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


def from_c(name: str) -> Callable[..., Pack]:
    """The C library's function, on one lane after another."""

    def call(*arguments: Pack) -> Pack:
        builder, kind, lane = arguments[0].builder, arguments[0].value.type, ir.IntType(32)
        before, inside, after = builder.block, builder.append_basic_block(), builder.append_basic_block()
        builder.branch(inside)
        builder.position_at_end(inside)
        k, so_far = builder.phi(lane), builder.phi(kind)
        numbers = [builder.extract_element(each.value, k) for each in arguments]
        value = builder.call(declared(builder, name, kind.element, *numbers), numbers)
        result, following = builder.insert_element(so_far, value, k), builder.add(k, lane(1))
        for phi, first, later in (k, lane(0), following), (so_far, arguments[0].value, result):
            phi.add_incoming(first, before)
            phi.add_incoming(later, inside)
        builder.cbranch(builder.icmp_signed("<", following, lane(LANES)), inside, after)
        builder.position_at_end(after)
        return Pack(builder, result)

    return call


def mended(
    name: str, value: Pack, margin: Callable[..., Pack], careful: Callable[..., Pack], *arguments: Pack
) -> Pack:
    """`value`, but `careful(*arguments)` in the lanes where the word `margin(*arguments)` is negative."""

    def mend(value: Pack, *arguments: Pack) -> Pack:
        rare, words = careful(*arguments), margin(*arguments).value
        return where(value.wrap(value.builder.icmp_signed("<", words, words.type(None))), rare, value)

    builder, words = value.builder, margin(*arguments).value
    signs = builder.call(
        declared(builder, f"llvm.vector.reduce.or.v{LANES}i64", words.type.element, words), [words]
    )
    before = builder.block
    with builder.if_then(builder.icmp_signed("<", signs, signs.type(0)), likely=False):
        whole, inside = outlined(f"mend.{name}", mend, value, *arguments), builder.block
    result = builder.phi(value.value.type)
    result.add_incoming(value.value, before)
    result.add_incoming(whole.value, inside)
    return value.wrap(result)


def between(x: Pack, low: float, high: float) -> Pack:
    """A margin, for positive limits. Positive reals are in the order of their bits, with NaN last."""
    return (x.bits() - x.like(low).bits()) | (x.like(high).bits() - x.bits())


def is_normal(x: Pack) -> Pack:
    return between(x, sys.float_info.min, sys.float_info.max)


def within(limit: float) -> Callable[[Pack], Pack]:
    return lambda x: x.like(limit).bits() - abs(x).bits()
