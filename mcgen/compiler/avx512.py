"""AVX-512's instructions for exponents and small tables. With them, a logarithm or an exponential needs a series
of half the length, and no care for rare arguments."""

from collections.abc import Sequence

from llvmlite import ir

from mcgen.compiler import loader
from mcgen.compiler.packs import Pack, declared, joined, part_of

_WIDTH, _NUMBER = 8, ir.IntType(32)
_REGISTER = ir.VectorType(ir.DoubleType(), _WIDTH)
# The last arguments of a masked instruction: it fills every lane, and rounds as usual.
_UNMASKED = _REGISTER(ir.Undefined), ir.IntType(_WIDTH)(-1), _NUMBER(4)


def is_available() -> bool:
    return "+avx512f" in loader.target().features.split(",")


def _instruction(name: str, *arguments: Pack | ir.Value) -> Pack:
    """Apply it to each of the registers that the packs fill."""
    pack = next(each for each in arguments if isinstance(each, Pack))
    builder, results = pack.builder, []
    for first in range(0, pack.lanes, _WIDTH):
        own = [part_of(each, first, _WIDTH) if isinstance(each, Pack) else each for each in arguments]
        results.append(
            builder.call(declared(builder, f"llvm.x86.avx512.{name}.pd.512", _REGISTER, *own), own)
        )
    return pack.wrap(joined(builder, results))


def exponent(x: Pack) -> Pack:
    """floor(log2(|x|)), which is infinite for 0 and for infinity."""
    return _instruction("mask.getexp", x, *_UNMASKED)


def mantissa(x: Pack, *, centred: bool = False) -> Pack:
    """x over a power of two: from 1 to 2, or if `centred` from 3/4 to 3/2. It is NaN below 0."""
    return _instruction("mask.getmant", x, _NUMBER(0b1111 if centred else 0b1100), *_UNMASKED)


def scaled(x: Pack, k: Pack) -> Pack:
    """x * 2**floor(k)."""
    return _instruction("mask.scalef", x, k, *_UNMASKED)


def look_up(table: Sequence[float], index: Pack) -> Pack:
    """The one of 16 numbers that the lowest four bits of `index` name."""
    return _instruction("vpermi2var", _REGISTER(table[:_WIDTH]), index.bits(), _REGISTER(table[_WIDTH:]))
