"""Mark the hand-written kernels and their helpers. numba is imported only to compile one that the cache lacks."""

import ctypes
import functools
import os
import pickle
import re
from collections.abc import Callable
from types import FunctionType
from typing import TypeVar, cast

import numpy as np

from mcgen.base import progress
from mcgen.base.paths import installed_version, source_digest
from mcgen.compiler import loader

Function = TypeVar("Function", bound=Callable[..., object])
# An array's is (dtype, dimensions, contiguous, writeable, aligned), a tuple's is those of its items, a helper
# is its own, and anything else's is its type.
Kind = type | FunctionType | tuple[object, ...]

_AS_IN_NUMPY: dict[type, type] = {bool: np.bool_, int: np.int64, float: np.float64}
# The entry takes the tuple of arguments, and releases the GIL itself.
_ENTRY = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.py_object)

# Those that numba has not been told of yet.
_new_helpers: list[Callable[..., object]] = []


def _kind(value: object) -> Kind:
    if scalar := _AS_IN_NUMPY.get(type(value)):
        return scalar
    if isinstance(value, np.ndarray):
        flags = value.flags
        return value.dtype, value.ndim, flags.c_contiguous, flags.writeable, flags.aligned
    if isinstance(value, tuple):
        return tuple(map(_kind, value))
    return value if isinstance(value, FunctionType) else type(value)


def _origin(function: FunctionType) -> tuple[str, str, str] | None:
    """All that decides a function's code. That is known only of mcgen's own, and not of a closure."""
    module, name = function.__module__, function.__qualname__
    return (module, name, source_digest(module)) if module.startswith("mcgen.") and "<" not in name else None


def _loaded(function: FunctionType, kinds: tuple[Kind, ...]) -> Callable[..., object]:
    def build() -> bytes:
        with progress.step("compiling kernels (only the first time)"):
            from mcgen.compiler.numba_entry import llvm_module

            return loader.object_code(llvm_module(function, kinds, _new_helpers), 2)

    parts = [_origin(each) if isinstance(each, FunctionType) else each for each in (function, *kinds)]
    # The settings for threads decide no code, and joblib makes one in each of its processes.
    settings = sorted(item for item in os.environ.items() if re.match("NUMBA_(?!.*THREAD)", item[0]))
    identity = repr((parts, installed_version("numba"), settings))
    return _ENTRY(loader.address(None if None in parts else identity, build))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, on first use, and keep it on disk.

    It takes arrays, numbers, None, tuples of those, and helpers. It returns a number or nothing.
    """
    entries: dict[tuple[Kind, ...], Callable[..., object]] = {}

    @functools.wraps(function)
    def call(*arguments: object) -> object:
        kinds = tuple(map(_kind, arguments))
        if (entry := entries.get(kinds)) is None:
            entry = entries[kinds] = _loaded(cast(FunctionType, function), kinds)
        result = entry(arguments)
        if type(result) is bytes:  # What the kernel raised, as numba keeps it.
            error, details, _place = pickle.loads(result)
            raise error(*details or ())
        return result

    return cast(Function, call)


def helper(function: Function) -> Function:
    """Mark a function that only kernels call."""
    _new_helpers.append(function)
    return function
