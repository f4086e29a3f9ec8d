"""Keep the rare arguments of a function of packs, such as NaN, out of its hot path.

They are mended out of line and lane by lane, so a sample's value never depends on its neighbours.
"""

import sys
from collections.abc import Callable

from llvmlite import ir

from mcgen.base.arrays import LANES
from mcgen.compiler.packs import Pack, declared, where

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

    def mend(value: Pack, *arguments: Pack) -> Pack:
        rare, words = careful(*arguments), margin(*arguments).value
        return where(value.wrap(value.builder.icmp_signed("<", words, words.type(None))), rare, value)

    builder, words = value.builder, margin(*arguments).value
    either = declared(builder, f"llvm.vector.reduce.or.v{LANES}i64", words.type.element, words)
    signs = builder.call(either, [words])
    before = builder.block
    with builder.if_then(builder.icmp_signed("<", signs, signs.type(0)), likely=False):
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
