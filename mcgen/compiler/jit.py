"""Mark the hand-written kernels and their helpers. numba is imported only to compile one that the cache lacks."""

import ctypes
import functools
import os
import pickle
import sys
from collections.abc import Callable
from typing import TypeVar, cast

import numpy as np

from mcgen.compiler import loader
from mcgen.paths import installed_version, source_digest

Function = TypeVar("Function", bound=Callable[..., object])
# An array's is (dtype, dimensions, flags), a tuple's is those of its items, and anything else's is its type.
Kind = type | tuple[object, ...]

CONTIGUOUS, ALIGNED, WRITEABLE = 0x1, 0x100, 0x400  # Among NumPy's flags.
_TELLING_FLAGS = CONTIGUOUS | ALIGNED | WRITEABLE
_AS_IN_NUMPY: dict[type, type] = {bool: np.bool_, int: np.int64, float: np.float64}
# The entry takes the tuple of arguments, and releases the GIL itself.
_ENTRY = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.py_object)

# Those that numba has not been told of yet.
new_helpers: list[Callable[..., object]] = []


def _kind(value: object) -> Kind:
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.num & _TELLING_FLAGS
    if isinstance(value, tuple):
        return tuple(map(_kind, value))
    return _AS_IN_NUMPY.get(type(value), type(value))


@functools.cache
def _announce() -> None:
    if sys.stderr is not None and sys.stderr.isatty():
        print("compiling for this CPU; later runs will start sooner", file=sys.stderr, flush=True)


def _loaded(function: Callable[..., object], kinds: tuple[Kind, ...]) -> Callable[..., object]:
    def build() -> bytes:
        _announce()
        from mcgen.compiler.numba_entry import compiled

        return compiled(function, kinds)

    # Only of our own plain functions can we tell all that decides their code.
    keep = function.__module__.startswith("mcgen.") and "<locals>" not in function.__qualname__
    origin = source_digest(function.__module__) if keep else os.urandom(16)
    settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
    identity = function.__module__, function.__qualname__, kinds, origin, installed_version("numba"), settings
    return _ENTRY(loader.address(repr(identity), build, keep=keep))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, on first use, and keep it on disk.

    It takes arrays, numbers, None and tuples of those, and returns a number or nothing.
    """
    entries: dict[tuple[Kind, ...], Callable[..., object]] = {}

    @functools.wraps(function)
    def call(*arguments: object) -> object:
        kinds = tuple(map(_kind, arguments))
        if (entry := entries.get(kinds)) is None:
            entry = entries[kinds] = _loaded(function, kinds)
        result = entry(arguments)
        if type(result) is bytes:  # What the kernel raised, as numba keeps it.
            error, details, _place = pickle.loads(result)
            raise error(*details or ())
        return result

    return cast(Function, call)


def helper(function: Function) -> Function:
    """Mark a function that only kernels call."""
    new_helpers.append(function)
    return function
