"""A hash of what a user's function computes, so that editing it invalidates its cached results."""

import contextlib
import dis
import hashlib
import importlib.util
import os
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def _is_library(file: str | None) -> bool:
    return file is None or file.startswith(_LIBRARIES) or "site-packages" in file


def _names(code: types.CodeType) -> set[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, types.CodeType))
    return set(code.co_names).union(*inner)


def _imported(code: types.CodeType) -> Iterator[bytes]:
    """The source of the user's own modules that the code imports as it runs."""
    for name in (step.argval for step in dis.get_instructions(code) if step.opname == "IMPORT_NAME"):
        with contextlib.suppress(ImportError, ValueError, AttributeError, OSError):
            file = importlib.util.find_spec(name).origin  # type: ignore[union-attr]
            if not _is_library(file):
                yield Path(str(file)).read_bytes()


def _function_parts(function: types.FunctionType) -> list[Any]:
    """Its code and defaults, and all that it reaches through its closure and its globals."""
    names = sorted(_names(function.__code__) & function.__globals__.keys())
    closed = []
    for cell in function.__closure__ or ():
        try:
            closed.append(cell.cell_contents)
        except ValueError:  # The variable is not bound yet.
            closed.append(None)
    used = {name: function.__globals__[name] for name in names}
    return [function.__code__, function.__defaults__, function.__kwdefaults__, closed, used]


def _words(item: Any, seen: dict[int, Any]) -> Iterator[bytes]:
    item = getattr(item, "py_func", None) or getattr(item, "__wrapped__", item) if callable(item) else item
    if item is None or isinstance(
        item, str | bytes | int | float | complex | np.generic | range | os.PathLike
    ):
        yield repr(item).encode()
        return
    yield type(item).__name__.encode()
    if id(item) in seen:
        return
    seen[id(item)] = item  # Held, so that no other object gets its id.
    parts: Any
    if isinstance(item, types.FunctionType):
        own = len(seen) == 1 or not _is_library(item.__code__.co_filename)
        parts = _function_parts(item) if own else [item.__module__, item.__qualname__]
    elif isinstance(item, types.CodeType):
        parts = [item.co_code, item.co_names, item.co_varnames, item.co_consts, *_imported(item)]
    elif isinstance(item, types.ModuleType):
        file = getattr(item, "__file__", None)
        own = not _is_library(file) and os.path.isfile(str(file))
        parts = [Path(str(file)).read_bytes()] if own else [item.__name__]
    elif isinstance(item, np.ndarray):
        parts = [item.shape, item.tolist() if item.dtype == object else item.tobytes()]
    elif isinstance(item, Mapping):
        parts = list(item.items())
    elif isinstance(item, list | tuple | set | frozenset):
        parts = sorted(item, key=repr) if isinstance(item, set | frozenset) else item
    elif isinstance(item, type):
        own = not _is_library(getattr(sys.modules.get(item.__module__), "__file__", "a script"))
        parts = [item.__qualname__, vars(item) if own else None]
    else:  # Such as a bound method, a partial, a frozen distribution or a ufunc.
        known = ("__name__", "__func__", "__self__", "func", "args", "keywords", "__dict__")
        parts = [type(item), *(getattr(item, name, None) for name in known)]
    for part in parts:
        yield from _words(part, seen)


def fingerprint(function: Any, *settings: Any) -> str:
    seen: dict[int, Any] = {}
    words = [*_words(function, seen), *_words(settings, seen)]
    return hashlib.sha256(b"\0".join(words)).hexdigest()[:16]
