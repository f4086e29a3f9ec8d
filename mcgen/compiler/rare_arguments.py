"""Keep the rare arguments of a function of packs, such as NaN, out of its hot path.

They are mended out of line and lane by lane, so a sample's value never depends on its neighbours.
"""

import sys
from collections.abc import Callable

from llvmlite import ir

from mcgen.compiler.packs import Pack, any_lane, where

Function = Callable[..., Pack]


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


def mended(name: str, value: Pack, margin: Function, careful: Function, *arguments: Pack) -> Pack:
    """`value`, but `careful(*arguments)` in the lanes where the word `margin(*arguments)` is negative."""

    def is_rare(*arguments: Pack) -> Pack:
        words = margin(*arguments)
        return words.wrap(words.builder.icmp_signed("<", words.value, words.value.type(None)))

    def mend(value: Pack, *arguments: Pack) -> Pack:
        return where(is_rare(*arguments), careful(*arguments), value)

    builder, any_rare = value.builder, any_lane(is_rare(*arguments))
    before = builder.block
    with builder.if_then(any_rare.value, likely=False):
        whole, inside = outlined(f"mend.{name}", mend, value, *arguments), builder.block
    result = builder.phi(value.value.type)
    result.add_incoming(value.value, before)
    result.add_incoming(whole.value, inside)
    return value.wrap(result)


def is_normal(x: Pack) -> Pack:
    """A margin. Positive reals are in the order of their bits, with NaN last."""
    return (x.bits() - x.like(sys.float_info.min).bits()) | (x.like(sys.float_info.max).bits() - x.bits())


def within(limit: float) -> Function:
    return lambda x: x.like(limit).bits() - abs(x).bits()
