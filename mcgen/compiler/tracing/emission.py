"""Write a program's instructions as LLVM code on packs.

The code needs no optimiser: the lowering has shared, hoisted and fused already. The user's own arithmetic
is never contracted or reordered, so ties that NumPy keeps exact stay exact.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from llvmlite import binding, ir

from mcgen.base.arrays import LANES
from mcgen.compiler import gamma, loader, special
from mcgen.compiler.packs import Pack, Splat, broadcast, where

# As the lowering writes them. Nothing of the tracer is imported, so that a change to it leaves the cache valid.
Instruction = tuple[Any, ...]

_DOUBLE, _WORD = ir.DoubleType(), ir.IntType(64)
_PACK = ir.VectorType(_DOUBLE, LANES)


def _real(x: Pack) -> Pack:
    return x if x.value.type == _PACK else where(x, 1.0, 0.0)


def _truth(x: Pack) -> Pack:
    return x.wrap(x.builder.fcmp_unordered("!=", x.value, Splat(_PACK, 0.0))) if x.value.type == _PACK else x


def _instruction(name: str, convert: Callable[[Pack], Pack], *first: str) -> Callable[..., Pack]:
    return lambda *xs: xs[0].wrap(getattr(xs[0].builder, name)(*first, *(convert(x).value for x in xs)))


def _extreme(symbol: str, a: Pack, b: Pack) -> Pack:
    """As in NumPy, a NaN on either side wins."""
    beats = _instruction("fcmp_ordered", _real, symbol)(a, b)
    return where(_not_equal(a, a), _real(a), where(beats, _real(a), _real(b)))


def _count(term: Pack, count: Pack) -> Pack:
    """A count is held as a word, from which a true comparison, being -1, is taken in one quick step."""
    words = count.bits()
    return (words - words.wrap(term.builder.sext(_truth(term).value, words.value.type))).real()


def _counted(count: Pack) -> Pack:
    return (count.bits() | count.like(2.0**52).bits()).real() - 2.0**52


_not_equal = _instruction("fcmp_unordered", _real, "!=")
_COMPARISONS = {"less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">=", "equal": "=="}

OPERATIONS: dict[str, Callable[..., Pack]] = {
    "positive": _real,
    "negative": _instruction("fneg", _real),
    "add": _instruction("fadd", _real),
    "subtract": _instruction("fsub", _real),
    "multiply": _instruction("fmul", _real),
    "divide": _instruction("fdiv", _real),
    "absolute": lambda x: abs(_real(x)),
    **{
        name: lambda x, name=name: _real(x).intrinsic(name)
        for name in ("sqrt", "floor", "ceil", "trunc", "rint")
    },
    **{name: _instruction("fcmp_ordered", _real, symbol) for name, symbol in _COMPARISONS.items()},
    "count": _count,
    "counted": _counted,
    "not_equal": _not_equal,
    "logical_and": _instruction("and_", _truth),
    "logical_or": _instruction("or_", _truth),
    "logical_xor": _instruction("xor", _truth),
    "logical_not": _instruction("not_", _truth),
    "where": lambda condition, a, b: where(_truth(condition), _real(a), _real(b)),
    "maximum": partial(_extreme, ">"),
    "minimum": partial(_extreme, "<"),
    "copysign": lambda size, sign: special.copysign(_real(size), _real(sign)),
}


class _Emitter:
    """Of `void run(tiles, arrays, wholes, reals)`. `arrays` has each one's address, and its bytes per tile."""

    def __init__(self, module: ir.Module) -> None:
        words = _WORD.as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [_WORD, words, words, _DOUBLE.as_pointer()])
        function = ir.Function(module, kind, loader.ENTRY)
        function.attributes.add("nounwind")
        self.tiles, self.arrays, self.wholes, self.reals = function.args
        self.builder = ir.IRBuilder(function.append_basic_block())
        self.values: dict[int, ir.Value] = {}
        self.starts: dict[int, ir.Value] = {}

    def read(self, table: ir.Value, position: ir.Value | int) -> ir.Value:
        position = _WORD(position) if isinstance(position, int) else position
        return self.builder.load(self.builder.gep(table, [position]))

    def row(self, array: int, position: int) -> ir.Value:
        return self.builder.gep(self.starts[array], [self.values[position]])

    def phi(self, kind: ir.Type, *incoming: tuple[ir.Value, ir.Block]) -> ir.Value:
        value = self.builder.phi(kind)
        for each in incoming:
            value.add_incoming(*each)
        return value

    @contextmanager
    def loop(
        self, start: ir.Value, stop: ir.Value, carried: Sequence[tuple[int, float, int]] = ()
    ) -> Iterator[ir.Value]:
        """Gives its counter. `carried` has the number, the first value and the next value of each running total."""
        builder, before, values = self.builder, self.builder.block, self.values
        inside, after = builder.append_basic_block(), builder.append_basic_block()
        builder.cbranch(builder.icmp_signed("<", start, stop), inside, after)
        builder.position_at_end(inside)
        values |= {number: self.phi(_PACK, (Splat(_PACK, first), before)) for number, first, _ in carried}
        yield (counter := self.phi(_WORD, (start, before)))
        following, last = builder.add(counter, _WORD(1), flags=["nsw"]), builder.block
        counter.add_incoming(following, last)
        builder.cbranch(builder.icmp_signed("<", following, stop), inside, after)
        builder.position_at_end(after)
        for number, first, updated in carried:
            values[number].add_incoming(values[updated], last)
            values[number] = self.phi(_PACK, (Splat(_PACK, first), before), (values[updated], last))

    def run(self, code: Sequence[Instruction], *, in_loop: bool) -> None:
        for number, name, *arguments in code:
            if name == "loop":
                start, stop, carried, body = arguments
                with self.loop(self.values[start], self.values[stop], carried) as self.values[number]:
                    self.run(body, in_loop=True)
            elif name in OPERATIONS:
                self.values[number] = OPERATIONS[name](*self.packs(arguments)).value
            elif function := getattr(special, name, None) or getattr(gamma, name, None):
                # Outside a loop, one copy serves a Python loop's many calls.
                function = function if in_loop else partial(special.outlined, name, function)
                self.values[number] = function(*map(_real, self.packs(arguments))).value
            else:
                self.values[number] = self.access(name, *arguments)

    def packs(self, numbers: Sequence[int]) -> list[Pack]:
        return [Pack(self.builder, self.values[each]) for each in numbers]

    def access(self, name: str, *arguments: int) -> ir.Value:
        """The instructions that reach memory, and the arithmetic of positions."""
        builder, values = self.builder, self.values
        if name == "whole":
            return self.read(self.wholes, 1 + arguments[0])
        if name == "load":
            return builder.load(self.row(*arguments), align=8)
        if name == "store":
            value = _real(Pack(builder, values[arguments[2]])).value
            return builder.store(value, self.row(*arguments[:2]), align=8)
        operands = [values[each] for each in arguments]
        if name == "index":
            return self.read(self.indices, *operands)
        if name == "real":
            return broadcast(builder, self.read(self.reals, *operands)).value
        if name in ("least", "greatest"):
            return builder.select(builder.icmp_signed("<" if name == "least" else ">", *operands), *operands)
        return {"plus": builder.add, "minus": builder.sub, "times": builder.mul}[name](*operands)

    def function(self, code: Sequence[Instruction]) -> None:
        builder = self.builder
        self.indices = builder.gep(self.wholes, [self.read(self.wholes, 0)])
        with self.loop(_WORD(0), self.tiles) as tile:
            for array in sorted(_arrays(code)):
                step = builder.mul(tile, self.read(self.arrays, 2 * array + 1))
                address = builder.add(self.read(self.arrays, 2 * array), step)
                self.starts[array] = builder.inttoptr(address, _PACK.as_pointer())
            self.run(code, in_loop=False)
        builder.ret_void()


def _arrays(code: Sequence[Instruction]) -> set[int]:
    direct = {each[2] for each in code if each[1] in ("load", "store")}
    return direct.union(*(_arrays(each[-1]) for each in code if each[1] == "loop"))


def llvm_module(code: Sequence[Instruction]) -> binding.ModuleRef:
    module = ir.Module()
    _Emitter(module).function(code)
    return binding.parse_assembly(str(module))
