"""The compiler's options and its cache, in one place."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

from mcgen.errors import McgenError
from mcgen.paths import cache_folder, source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

# Every flag is explicit, because numba lets unset ones leak from caller to callee.
# Full fastmath would remove the NaN checks by which failed replications are counted.
_FLAGS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy", "nogil": True}

if numba.config.DISABLE_JIT:
    raise McgenError(
        "mcgen's kernels exist only in compiled form; unset NUMBA_DISABLE_JIT to simulate or fit"
    )


class _ForgivingCache(FunctionCache):
    """A damaged entry or a full disk costs a compilation, never the run."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


def _attach_cache(dispatcher: Any) -> None:
    """Cache under a hash of all kernel sources: numba alone misses a change in a callee's file."""
    folder = cache_folder("kernels", source_digest("compiler", "kernels"))
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        cache = _ForgivingCache(dispatcher.py_func)
    except RuntimeError:  # No folder is writable.
        return
    finally:
        numba.config.CACHE_DIR = previous
    if cache.cache_path.startswith(str(folder)):  # Numba's fallback folders lack the hash.
        dispatcher._cache = cache


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, on first use, and keep it on disk."""
    dispatcher = numba.njit(no_cfunc_wrapper=True, **_FLAGS)(function)
    _attach_cache(dispatcher)

    # A plain function travels to workers by name; a dispatcher would be compiled again there.
    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return dispatcher(*arguments)

    return cast(Function, call)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options, **_FLAGS)(function))
