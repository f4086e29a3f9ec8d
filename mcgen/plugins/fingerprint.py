"""A hash of what a user's function computes, so that editing it invalidates its cached results."""

import contextlib
import dis
import hashlib
import importlib
import importlib.util
import os
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mcgen.paths import PACKAGE

_LIBRARIES = (*(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")), f"{PACKAGE}{os.sep}")


def _is_library(file: str | None) -> bool:
    return file is None or file.startswith(_LIBRARIES) or "site-packages" in file


def _own_file(module: Any) -> Path | None:
    file = getattr(module, "__file__", None)
    return Path(file) if isinstance(file, str) and not _is_library(file) and os.path.isfile(file) else None


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _codes(constant)


def _imported(function: types.FunctionType) -> Iterator[types.ModuleType]:
    """The user's own modules that the function imports as it runs. They are imported now."""
    for code in _codes(function.__code__):
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname != "IMPORT_NAME":
                continue
            for member in "", *(f".{name}" for name in members.argval or ()):
                with contextlib.suppress(Exception):  # It is no module; or the call itself will report it.
                    name = "." * level.argval + (step.argval + member).lstrip(".")
                    name = importlib.util.resolve_name(name, function.__globals__.get("__package__"))
                    if _is_own_package(name.partition(".")[0]):
                        yield importlib.import_module(name)


def _is_own_package(name: str) -> bool:
    spec = importlib.util.find_spec(name)
    places = (
        [spec.origin if spec.has_location else None, *(spec.submodule_search_locations or ())] if spec else []
    )
    return not all(map(_is_library, places))


def _members(module: types.ModuleType, names: list[str], seen: set[str]) -> Iterator[Any]:
    """What the code may read from a module of the user's, and from the modules within it."""
    if module.__name__ in seen or not (
        _own_file(module) or not all(map(_is_library, getattr(module, "__path__", ())))
    ):
        return
    seen.add(module.__name__)
    for member in (vars(module)[name] for name in names if name in vars(module)):
        yield member
        if isinstance(member, types.ModuleType):
            yield from _members(member, names, seen)


def _function_parts(function: types.FunctionType) -> list[Any]:
    """Its code and defaults, and all that it reaches through its closure, its globals and its imports."""
    names = sorted({name for code in _codes(function.__code__) for name in code.co_names})
    closed = []
    for cell in function.__closure__ or ():
        try:
            closed.append(cell.cell_contents)
        except ValueError:  # The variable is not bound yet.
            closed.append(None)
    used = {name: function.__globals__[name] for name in names if name in function.__globals__}
    reached = [*closed, *used.values(), *(function.__defaults__ or ()), *_imported(function)]
    modules = [item for item in reached if isinstance(item, types.ModuleType)]
    members = [member for module in modules for member in _members(module, names, set())]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, closed, used, modules, members]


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
        parts = [item.co_code, item.co_names, item.co_varnames, item.co_consts]
    elif isinstance(item, types.ModuleType):
        file = _own_file(item)
        parts = [file.read_bytes() if file else item.__name__]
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
