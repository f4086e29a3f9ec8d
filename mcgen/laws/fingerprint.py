"""A hash of what a user's function computes, so that editing it invalidates its cached results."""

import contextlib
import dis
import gc
import hashlib
import importlib
import importlib.util
import os
import sys
import sysconfig
import types
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np

from mcgen.base.paths import PACKAGE
from mcgen.compiler.reflection import attributes, codes, global_names
from mcgen.laws.family import Family

_LIBRARIES = (*(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")), f"{PACKAGE}{os.sep}")
_PLAIN = types.NoneType, str, bytes, int, float, complex, np.generic, range, os.PathLike
# The attributes that mcgen's decorators give to a function.
_MARKS = "statistic_name", "design_name", "distribution"


def _is_library(file: str | None) -> bool:
    return file is None or file.startswith(_LIBRARIES) or "site-packages" in file


def _is_library_class(kind: type) -> bool:
    source = getattr(sys.modules.get(kind.__module__), "__file__", "a script")
    return kind.__module__ in sys.builtin_module_names or _is_library(source)


def _own_file(module: object) -> Path | None:
    file = getattr(module, "__file__", None)
    return Path(file) if isinstance(file, str) and not _is_library(file) and os.path.isfile(file) else None


def _imported(function: types.FunctionType) -> Iterator[types.ModuleType]:
    """The user's own modules that the function imports as it runs. They are imported now."""
    for code in codes(function.__code__):
        if dis.opmap["IMPORT_NAME"] not in code.co_code[::2]:  # To take code apart is slow.
            continue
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
    if not (spec := importlib.util.find_spec(name)):
        return False
    places = [spec.origin if spec.has_location else None, *(spec.submodule_search_locations or ())]
    return not all(map(_is_library, places))


def _members(module: types.ModuleType, names: list[str], seen: set[str]) -> Iterator[object]:
    """What the code may read from a module of the user's, and from the modules within it."""
    is_own = _own_file(module) or not all(map(_is_library, getattr(module, "__path__", ())))
    if module.__name__ in seen or not is_own:
        return
    seen.add(module.__name__)
    for member in (vars(module)[name] for name in names if name in vars(module)):
        yield member
        if isinstance(member, types.ModuleType):
            yield from _members(member, names, seen)


def _own_attributes(item: object) -> dict[str, object]:
    marks = _MARKS if isinstance(item, types.FunctionType) else _MARKS[:2]
    return {name: value for name, value in attributes(item).items() if name not in marks}


def _state(item: object) -> object:
    """That of a library's object is what pickling would save, since a frame's attributes do not show its values.

    A generator's is left out: SciPy's laws hold NumPy's global one, which differs in every process.
    """
    module = str(type(item).__module__)
    if isinstance(item, np.ufunc):  # One of `np.frompyfunc` holds a function.
        return [each for each in gc.get_referents(item) if isinstance(each, types.FunctionType)]
    if _is_library_class(type(item)) and not module.startswith(("mcgen", "numpy.random", "random")):
        with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
            saved = item.__reduce_ex__(2)
            if not isinstance(saved, str):
                return [list(part) if isinstance(part, Iterator) else part for part in saved]
    return _own_attributes(item)


def _function_parts(function: types.FunctionType) -> list[object]:
    """Its code and defaults, and all that it reaches through its closure, its globals and its imports."""
    names = global_names(function)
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
    defaults = function.__defaults__, function.__kwdefaults__
    return [function.__code__, *defaults, closed, used, modules, members, *_own_attributes(function).items()]


def _parts(item: object, is_first: bool) -> Iterable[object]:
    """All that decides what an item does."""
    if isinstance(item, types.FunctionType):
        if is_first or not _is_library(item.__code__.co_filename):
            return _function_parts(item)
        return [item.__module__, item.__qualname__, vars(item).get("__wrapped__")]
    if isinstance(item, types.CodeType):
        return [item.co_code, item.co_names, item.co_varnames, item.co_consts]
    if isinstance(item, types.ModuleType):
        file = _own_file(item)
        return [file.read_bytes() if file else item.__name__]
    if isinstance(item, np.ma.MaskedArray):  # Its own bytes hide the mask, and `np.ma.masked` has none.
        return [np.asarray(item), np.ma.getmaskarray(item)]
    if isinstance(item, np.ndarray):
        return [item.shape, item.tolist() if item.dtype == object else item.tobytes()]
    if isinstance(item, Mapping):
        return list(item.items())
    if isinstance(item, list | tuple | set | frozenset):
        items = sorted(item, key=repr) if isinstance(item, set | frozenset) else item
        return [*items, type(item)] if hasattr(item, "_fields") else items
    if isinstance(item, type):
        if _is_library_class(item):
            return [item.__qualname__]
        members = {k: v for k, v in vars(item).items() if k != "__slotnames__"}  # Pickling leaves that note.
        return [item.__qualname__, item.__bases__, members]
    # What numba or a cache keeps changes no value.
    if hasattr(item, "py_func") or hasattr(item, "cache_info"):
        return [getattr(item, "py_func", None), getattr(item, "__wrapped__", None)]
    # Such as an object, a bound method, a property, a partial, a frozen distribution or a ufunc.
    known = "__name__", "__func__", "__self__", "fget", "fset", "func", "args", "keywords"
    return [type(item), *(getattr(item, name, None) for name in known), _state(item)]


def _words(item: object, seen: dict[int, tuple[int, object]]) -> Iterator[bytes]:
    if isinstance(item, _PLAIN):
        yield repr(item).encode()
        return
    yield type(item).__name__.encode()
    if id(item) in seen:
        yield str(seen[id(item)][0]).encode()
        return
    if not isinstance(item, tuple):  # Equal tuples are sometimes one object, and none can contain itself.
        seen[id(item)] = len(seen), item  # Held, so that no other object gets its id.
    for part in _parts(item, len(seen) == 1):
        yield from _words(part, seen)


def fingerprint(
    function: object, *settings: object, laws: Mapping[str, Callable[[], Family]] | None = None
) -> str:
    """Of the `laws`, those count whose names occur, as in `mcgen.mle("lindley", x)`."""
    text = b"\0".join(_words((function, settings), {}))
    named = [law().fingerprint for name, law in (laws or {}).items() if name.encode() in text]
    return hashlib.sha256(text + repr(sorted(named)).encode()).hexdigest()[:16]
