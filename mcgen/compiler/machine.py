"""From a traced program's instructions to a function. llvmlite alone compiles them."""

import ctypes
import functools
from collections.abc import Callable

from mcgen.base.paths import source_digest
from mcgen.compiler import loader
from mcgen.compiler.tracing.lowering import Instruction, effort

# A call through this releases the GIL.
_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_int64, *[ctypes.c_char_p] * 3)

# Longer code, which comes of unrolled loops, is compiled three times as fast and less well.
_MOST_TO_POLISH = 1200


@functools.cache
def loaded(code: tuple[Instruction, ...]) -> Callable[..., None]:
    """The function `run(tiles, arrays, wholes, reals)`."""
    level = 2 if effort(code) <= _MOST_TO_POLISH else 0

    def build() -> bytes:
        from mcgen.compiler.tracing.emission import compiled

        return compiled(code, level)

    return _SIGNATURE(
        loader.address(repr((code, level, source_digest("mcgen.compiler.tracing.emission"))), build)
    )
