"""SIMD packs as a numba type, so that a kernel reads like scalar code and is always vectorized.

A `Pack` holds one number for each of `LANES` replications. It is an LLVM vector, which the compiler
splits over the CPU's registers; the parts are independent chains of instructions that hide each
other's latency. Inside a kernel, packs take `+ - * /` and comparisons with packs or scalars, and masks
take `& | ~`. Functions marked `@packed` run once, at compile time, and emit straight-line vector code.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import signature
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from mcgen.arrays import LANES

Function = TypeVar("Function", bound=Callable[..., Any])

_DOUBLE, _WORD, _INDEX = ir.DoubleType(), ir.IntType(64), ir.IntType(32)


class _PackType(types.Type):
    def __init__(self, name: str) -> None:
        super().__init__(name)


REAL, MASK = _PackType("Pack"), _PackType("Mask")


@register_model(_PackType)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _PackType) -> None:
        super().__init__(manager, kind, ir.VectorType(_DOUBLE if kind == REAL else ir.IntType(1), LANES))


def _arithmetic(real: str, whole: str, *, swap: bool = False) -> Callable[[Pack, Any], Pack]:
    def apply(self: Pack, other: Any) -> Pack:
        operands = (self.value, self.like(other).value)[:: -1 if swap else 1]
        if self.value.type.element == _DOUBLE:
            return self.wrap(getattr(self.builder, real)(*operands, flags=("contract",)))
        return self.wrap(getattr(self.builder, whole)(*operands))

    return apply


def _comparison(symbol: str) -> Callable[[Pack, Any], Pack]:
    def apply(self: Pack, other: Any) -> Pack:
        return self.wrap(self.builder.fcmp_ordered(symbol, self.value, self.like(other).value))

    return apply


class Pack:
    """A vector of reals, 64-bit words or truth values, in code that is being generated."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def wrap(self, value: Any) -> Pack:
        return Pack(self.builder, value)

    def like(self, other: Any) -> Pack:
        """Turn a Python number into a constant pack of this one's kind."""
        return other if isinstance(other, Pack) else self.wrap(ir.Constant(self.value.type, [other] * LANES))

    def bits(self) -> Pack:
        return self.wrap(self.builder.bitcast(self.value, ir.VectorType(_WORD, LANES)))

    def real(self) -> Pack:
        return self.wrap(self.builder.bitcast(self.value, ir.VectorType(_DOUBLE, LANES)))

    def intrinsic(self, name: str) -> Pack:
        kind = ir.FunctionType(self.value.type, [self.value.type])
        function = cgutils.get_or_insert_function(self.builder.module, kind, f"llvm.{name}.v{LANES}f64")
        return self.wrap(self.builder.call(function, [self.value]))

    def __neg__(self) -> Pack:
        return self.wrap(self.builder.fneg(self.value))

    def __invert__(self) -> Pack:
        return self ^ -1

    def __abs__(self) -> Pack:
        return self.intrinsic("fabs")

    __add__ = __radd__ = _arithmetic("fadd", "add")
    __mul__ = __rmul__ = _arithmetic("fmul", "mul")
    __sub__, __rsub__ = _arithmetic("fsub", "sub"), _arithmetic("fsub", "sub", swap=True)
    __truediv__, __rtruediv__ = _arithmetic("fdiv", "udiv"), _arithmetic("fdiv", "udiv", swap=True)
    __and__, __or__, __xor__ = _arithmetic("", "and_"), _arithmetic("", "or_"), _arithmetic("", "xor")
    __lshift__, __rshift__ = _arithmetic("", "shl"), _arithmetic("", "lshr")
    __lt__, __le__, __gt__, __ge__ = map(_comparison, ("<", "<=", ">", ">="))


class Rows:
    """A C-contiguous array, in code that is being generated. Its last axis holds the lanes."""

    def __init__(self, context: Any, builder: Any, kind: Any, value: Any) -> None:
        self.builder, self.array = builder, context.make_array(kind)(context, builder, value)

    def _pointer(self, index: tuple[Any, ...]) -> Any:
        builder, offset = self.builder, _WORD(0)
        for position, size in zip(index, cgutils.unpack_tuple(builder, self.array.shape)[:-1], strict=True):
            step = _WORD(position) if isinstance(position, int) else position
            offset = builder.add(builder.mul(offset, size), step)
        first = builder.gep(self.array.data, [builder.mul(offset, _WORD(LANES))])
        return builder.bitcast(first, ir.VectorType(first.type.pointee, LANES).as_pointer())

    def read(self, *index: Any) -> Pack:
        return Pack(self.builder, self.builder.load(self._pointer(index), align=8))

    def write(self, pack: Pack, *index: Any) -> None:
        self.builder.store(pack.value, self._pointer(index), align=8)

    def gather(self, offsets: Pack, count: int) -> list[Pack]:
        """Read `count` reals (1, or an even number) from each lane's own offset in the flat array."""
        builder, width = self.builder, min(count, 2)
        lanes = (builder.extract_element(offsets.value, _INDEX(lane)) for lane in range(LANES))
        starts = [builder.gep(self.array.data, [offset]) for offset in lanes]

        def shuffle(first: Any, second: Any, order: range) -> Any:
            return builder.shuffle_vector(first, second, ir.VectorType(_INDEX, len(order))(list(order)))

        packs, kind = [], ir.VectorType(_DOUBLE, width).as_pointer()
        for k in range(0, count, width):  # Two at a time, which halves the loads.
            parts = [builder.load(builder.bitcast(builder.gep(s, [_WORD(k)]), kind), align=8) for s in starts]
            while len(parts) > 1:
                joined = range(2 * parts[0].type.count)
                parts = [shuffle(a, b, joined) for a, b in zip(parts[::2], parts[1::2], strict=True)]
            packs += [shuffle(parts[0], parts[0], range(j, LANES * width, width)) for j in range(width)]
        return [Pack(builder, pack) for pack in packs]


def _symbol(context: Any, builder: Any, kind: Any, value: Any, *, indexed: bool) -> Any:
    """Wrap one argument. A scalar is copied to every lane, unless it is an index."""
    if isinstance(kind, types.Array):
        return Rows(context, builder, kind, value)
    if indexed and isinstance(kind, types.Integer):
        return context.cast(builder, value, kind, types.int64)
    if not isinstance(kind, _PackType):
        value = context.cast(builder, value, kind, types.float64)
        blank = ir.Constant(ir.VectorType(_DOUBLE, LANES), ir.Undefined)
        first = builder.insert_element(blank, value, _INDEX(0))
        value = builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(_INDEX, LANES), [0] * LANES))
    return Pack(builder, value)


def _register(function: Any, returns: Any, *, indexed: bool = False, operand: Any = None) -> None:
    """Teach numba `function`. With `operand`, only for calls that have an argument of that type."""

    class Template(AbstractTemplate):
        key = function

        def generic(self, kinds: tuple[Any, ...], _keywords: Any) -> Any:
            if any(isinstance(kind, types.Array) and kind.layout != "C" for kind in kinds):
                return None
            return signature(returns, *kinds) if operand is None or operand in kinds else None

    def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
        pairs = zip(call.args, values, strict=True)
        result = function(*(_symbol(context, builder, *pair, indexed=indexed) for pair in pairs))
        if isinstance(result, tuple):
            return context.make_tuple(builder, returns, [pack.value for pack in result])
        return context.get_dummy_value() if result is None else result.value

    infer_global(function, types.Function(Template))
    if operand is None:
        lower_builtin(function, types.VarArg(types.Any))(lower)
        return
    own, scalar = _PackType, types.Number
    for pattern in (own,), (own, own), (own, scalar), (scalar, own):
        lower_builtin(function, *pattern)(lower)


def packed(returns: Any = REAL, *, indexed: bool = False) -> Callable[[Function], Function]:
    """Make a function of `Pack`s and `Rows` callable from kernels, and from other such functions."""

    def decorate(function: Function) -> Function:
        _register(function, returns, indexed=indexed)
        return function

    return decorate


PAIR = types.UniTuple(REAL, 2)

for _name in "add", "sub", "mul", "truediv", "iadd", "isub", "imul", "itruediv", "neg":
    _register(getattr(operator, _name), REAL, operand=REAL)
_register(abs, REAL, operand=REAL)
for _name in "lt", "le", "gt", "ge":
    _register(getattr(operator, _name), MASK, operand=REAL)
for _name in "and_", "or_", "iand", "ior", "invert":
    _register(getattr(operator, _name), MASK, operand=MASK)


@packed(indexed=True)
def load(array: Any, *index: Any) -> Pack:
    """Read `array[*index, :]`."""
    return array.read(*index)


@packed(types.none, indexed=True)
def store(pack: Pack, array: Any, *index: Any) -> None:
    """Write `array[*index, :]`."""
    array.write(pack, *index)


@packed()
def splat(value: Any) -> Pack:
    """Copy a scalar to every lane."""
    return value


@packed()
def where(mask: Pack, chosen: Any, otherwise: Any) -> Pack:
    real = mask.wrap(ir.Constant(ir.VectorType(_DOUBLE, LANES), None))
    return mask.wrap(mask.builder.select(mask.value, real.like(chosen).value, real.like(otherwise).value))


@packed(types.boolean)
def any_lane(mask: Pack) -> Any:
    flags = mask.builder.bitcast(mask.value, ir.IntType(LANES))
    return mask.wrap(mask.builder.icmp_unsigned("!=", flags, flags.type(0)))


@packed()
def at_least(x: Pack, floor: Any) -> Pack:
    """The larger of the two; NaN in `x` stays NaN."""
    return where(x < floor, floor, x)


@packed()
def at_most(x: Pack, ceiling: Any) -> Pack:
    """The smaller of the two; NaN in `x` stays NaN."""
    return where(x > ceiling, ceiling, x)


@packed()
def sqrt(x: Pack) -> Pack:
    return x.intrinsic("sqrt")
