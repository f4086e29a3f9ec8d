"""SIMD packs, so that a kernel reads like scalar code and is always vectorized.

A `Pack` holds one number for each of `LANES` replications. It is an LLVM vector, which the compiler
splits over the CPU's registers; the parts are independent chains of instructions that hide each
other's latency. Inside a kernel, packs take `+ - * /` and comparisons with packs or scalars, and masks
take `& | ~`. Functions marked `@packed` run once, at compile time, and emit straight-line vector code.

A pack that is loaded from an array of single precision has twice the lanes. A call with such a pack or
array among its arguments is made in single precision throughout, so one source serves both.
"""

from __future__ import annotations

import enum
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeVar

from llvmlite import ir

from mcgen.base.arrays import LANES, SINGLE_LANES

Function = TypeVar("Function", bound=Callable[..., Any])

Index: TypeAlias = int | ir.Value
_DOUBLE, _FLOAT, _WORD, _INDEX = ir.DoubleType(), ir.FloatType(), ir.IntType(64), ir.IntType(32)


def vector(lanes: int, *, real: bool = True) -> ir.VectorType:
    """The type of that many reals, or of words of the same width."""
    single = lanes == SINGLE_LANES
    return ir.VectorType((_FLOAT if single else _DOUBLE) if real else (_INDEX if single else _WORD), lanes)


class Splat(ir.Constant):
    """A vector of one number. It is quicker to write and to read than a list of them."""

    def __init__(self, kind: ir.VectorType, number: float) -> None:
        self.type, self.constant = kind, kind.element(number)

    def get_reference(self) -> str:
        return f"splat ({self.constant})"


def declared(builder: ir.IRBuilder, name: str, result: ir.Type, *arguments: ir.Value) -> ir.Function:
    signature = ir.FunctionType(result, [each.type for each in arguments])
    return builder.module.globals.get(name) or ir.Function(builder.module, signature, name)


def _arithmetic(real: str, whole: str, *, swap: bool = False) -> Callable[[Pack, Pack | float], Pack]:
    def apply(self: Pack, other: Pack | float) -> Pack:
        operands = (self.value, self.like(other).value)[:: -1 if swap else 1]
        if self.value.type.element in (_DOUBLE, _FLOAT):
            return self.wrap(getattr(self.builder, real)(*operands, flags=("contract",)))
        return self.wrap(getattr(self.builder, whole)(*operands))

    return apply


def _comparison(symbol: str) -> Callable[[Pack, Pack | float], Pack]:
    def apply(self: Pack, other: Pack | float) -> Pack:
        return self.wrap(self.builder.fcmp_ordered(symbol, self.value, self.like(other).value))

    return apply


class Pack:
    """A vector of reals, words or truth values, in code that is being generated."""

    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self.builder, self.value = builder, value

    @property
    def lanes(self) -> int:
        return self.value.type.count

    def wrap(self, value: ir.Value) -> Pack:
        return Pack(self.builder, value)

    def like(self, other: Pack | float) -> Pack:
        """Turn a Python number into a constant pack of this one's kind."""
        if isinstance(other, Pack):
            return other
        return self.wrap(Splat(self.value.type, other))

    def bits(self) -> Pack:
        return self.wrap(self.builder.bitcast(self.value, vector(self.lanes, real=False)))

    def real(self) -> Pack:
        return self.wrap(self.builder.bitcast(self.value, vector(self.lanes)))

    def halves(self) -> Pack:
        """Cut 64-bit words into twice as many words of 32 bits."""
        return self.wrap(self.builder.bitcast(self.value, vector(SINGLE_LANES, real=False)))

    def converted(self) -> Pack:
        """The reals that are nearest to these signed words."""
        return self.wrap(self.builder.sitofp(self.value, vector(self.lanes)))

    def intrinsic(self, name: str, *others: Pack, flags: tuple[str, ...] = ()) -> Pack:
        arguments = [pack.value for pack in (self, *others)]
        full_name = f"llvm.{name}.v{self.lanes}{self.value.type.element.intrinsic_name}"
        function = declared(self.builder, full_name, self.value.type, *arguments)
        return self.wrap(self.builder.call(function, arguments, fastmath=flags))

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


def _shuffled(builder: ir.IRBuilder, first: ir.Value, second: ir.Value, order: Sequence[int]) -> ir.Value:
    return builder.shuffle_vector(first, second, ir.VectorType(_INDEX, len(order))(list(order)))


def part_of(x: Pack, first: int, count: int) -> ir.Value:
    """Some consecutive lanes."""
    return _shuffled(x.builder, x.value, x.value, range(first, first + count))


def joined(builder: ir.IRBuilder, parts: Sequence[ir.Value]) -> ir.Value:
    """Vectors of one length, end to end."""
    if len(parts) == 1:
        return parts[0]
    first, second = joined(builder, parts[: len(parts) // 2]), joined(builder, parts[len(parts) // 2 :])
    return _shuffled(builder, first, second, range(2 * first.type.count))


class Rows:
    """A C-contiguous array, in code that is being generated. Its last axis holds the lanes."""

    def __init__(self, builder: ir.IRBuilder, data: ir.Value, shape: Sequence[ir.Value], lanes: int) -> None:
        self.builder, self.data, self.shape, self.lanes = builder, data, shape, lanes

    def _pointer(self, index: tuple[Index, ...]) -> ir.Value:
        builder, offset = self.builder, _WORD(0)
        for position, size in zip(index, self.shape[:-1], strict=True):
            step = _WORD(position) if isinstance(position, int) else position
            offset = builder.add(builder.mul(offset, size), step)
        first = builder.gep(self.data, [builder.mul(offset, _WORD(self.lanes))])
        return builder.bitcast(first, ir.VectorType(first.type.pointee, self.lanes).as_pointer())

    def after(self, position: Index, steps: int) -> Index:
        """An index that lies some steps further on."""
        return position + steps if isinstance(position, int) else self.builder.add(position, _WORD(steps))

    def read(self, *index: Index) -> Pack:
        return Pack(self.builder, self.builder.load(self._pointer(index), align=8))

    def write(self, pack: Pack, *index: Index) -> None:
        self.builder.store(pack.value, self._pointer(index), align=8)

    def gather(self, offsets: Pack, count: int) -> list[Pack]:
        """Read `count` reals from each lane's own offset in the flat array: 1, or a multiple of 16 bytes.

        Each load takes 16 bytes, and these are transposed in place, as every kind of CPU does cheaply.
        """
        builder, lanes = self.builder, self.lanes
        width = min(count, lanes // 8)
        places = (builder.extract_element(offsets.value, _INDEX(lane)) for lane in range(lanes))
        starts = [builder.gep(self.data, [builder.zext(place, _WORD)]) for place in places]
        kind = ir.VectorType(vector(lanes).element, width).as_pointer()

        def interleaved(first: ir.Value, second: ir.Value, half: int) -> ir.Value:
            order = [i - i % width + (half * width + i % width) // 2 + i % 2 * lanes for i in range(lanes)]
            return _shuffled(builder, first, second, order)

        packs = []
        for k in range(0, count, width):
            parts = [builder.load(builder.bitcast(builder.gep(s, [_WORD(k)]), kind), align=4) for s in starts]
            rows = [joined(builder, parts[j::width]) for j in range(width)]
            for _ in range(width.bit_length() - 1):
                pairs = zip(rows[: width // 2], rows[width // 2 :], strict=True)
                rows = [interleaved(*pair, half) for pair in pairs for half in (0, 1)]
            packs += [Pack(builder, row) for row in rows]
        return packs


def broadcast(builder: ir.IRBuilder, number: ir.Value) -> Pack:
    lanes = SINGLE_LANES if number.type == _FLOAT else LANES
    blank = ir.Constant(vector(lanes), ir.Undefined)
    first = builder.insert_element(blank, number, _INDEX(0))
    return Pack(builder, builder.shuffle_vector(first, blank, ir.VectorType(_INDEX, lanes)(None)))


Returns = enum.Enum("Returns", "REAL SINGLE MASK PAIR TRUTH NOTHING")
REAL, SINGLE, MASK, PAIR, TRUTH, NOTHING = Returns

# Those that numba has not been told of yet.
new_functions: list[tuple[Callable[..., Any], Returns, bool]] = []


def packed(returns: Returns = REAL, *, indexed: bool = False) -> Callable[[Function], Function]:
    """Make a function of `Pack`s and `Rows` callable from kernels, and from other such functions.

    A scalar argument is copied to every lane. If the function is `indexed`, an integer stays as it is.
    """

    def decorate(function: Function) -> Function:
        new_functions.append((function, returns, indexed))
        return function

    return decorate


@packed(indexed=True)
def load(array: Any, *index: Index) -> Pack:
    """Read `array[*index, :]`."""
    return array.read(*index)


@packed(NOTHING, indexed=True)
def store(pack: Pack, array: Any, *index: Index) -> None:
    """Write `array[*index, :]`."""
    array.write(pack, *index)


@packed()
def splat(value: Any) -> Pack:
    """Copy a scalar to every lane."""
    return value


@packed()
def zeros_like(array: Any) -> Pack:
    """Zeros in the precision of an array."""
    return Pack(array.builder, vector(array.lanes)(None))


@packed(PAIR)
def widened(x: Pack) -> tuple[Pack, ...]:
    """The two halves of a pack of single precision, in double precision."""
    return tuple(x.wrap(x.builder.fpext(part_of(x, first, LANES), vector(LANES))) for first in (0, LANES))


@packed()
def where(mask: Pack, chosen: Pack | float, otherwise: Pack | float) -> Pack:
    real = mask.wrap(vector(mask.lanes)(None))
    return mask.wrap(mask.builder.select(mask.value, real.like(chosen).value, real.like(otherwise).value))


@packed(TRUTH)
def any_lane(mask: Pack) -> Any:
    flags = mask.builder.bitcast(mask.value, ir.IntType(mask.lanes))
    return mask.wrap(mask.builder.icmp_unsigned("!=", flags, flags.type(0)))


def seldom(condition: ir.Value, rare: Callable[[], Pack], usual: Pack) -> Pack:
    """`rare()` if a lone truth value holds, and else `usual`. The rare code is kept out of the way."""
    builder, before = usual.builder, usual.builder.block
    with builder.if_then(condition, likely=False):
        value, inside = rare().value, builder.block
    result = builder.phi(usual.value.type)
    result.add_incoming(usual.value, before)
    result.add_incoming(value, inside)
    return usual.wrap(result)


def repeated(step: Callable[..., Sequence[Pack]], active: Pack, *values: Pack) -> list[Pack]:
    """The values after a loop of `active, *values = step(active, *values)`, which runs while any lane is active."""
    builder, before = active.builder, active.builder.block
    head, body, after = (builder.append_basic_block() for _ in range(3))
    builder.branch(head)
    builder.position_at_end(head)
    state = [each.wrap(builder.phi(each.value.type)) for each in (active, *values)]
    builder.cbranch(any_lane(state[0]).value, body, after)
    builder.position_at_end(body)
    for each, first, following in zip(state, (active, *values), step(*state), strict=True):
        each.value.add_incoming(first.value, before)
        each.value.add_incoming(following.value, builder.block)
    builder.branch(head)
    builder.position_at_end(after)
    return state[1:]


@packed()
def at_least(x: Pack, floor: Pack | float) -> Pack:
    """The larger of the two; NaN in `x` stays NaN."""
    return where(x < floor, floor, x)


@packed()
def at_most(x: Pack, ceiling: Pack | float) -> Pack:
    """The smaller of the two; NaN in `x` stays NaN."""
    return where(x > ceiling, ceiling, x)


@packed()
def smaller(x: Pack, y: Pack) -> Pack:
    """Neither may be NaN. Stored over x, a `where` becomes a masked store, which some CPUs do very slowly."""
    return x.intrinsic("minnum", y, flags=("nnan",))


@packed()
def larger(x: Pack, y: Pack) -> Pack:
    """Neither may be NaN."""
    return x.intrinsic("maxnum", y, flags=("nnan",))


@packed()
def sqrt(x: Pack) -> Pack:
    return x.intrinsic("sqrt")
