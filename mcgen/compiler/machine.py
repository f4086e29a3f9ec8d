"""Compile a program's instructions for this CPU, keep the result on disk, and load it."""

import contextlib
import ctypes
import functools
import threading
from collections.abc import Callable
from typing import Any

import llvmlite
import numpy as np
from llvmlite import binding

from mcgen import sealed
from mcgen.arrays import LANES
from mcgen.compiler.tracing.lowering import Instruction, effort
from mcgen.paths import cache_folder, source_digest

# A call through this releases the GIL.
_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_int64, *[ctypes.c_char_p] * 3)

# Longer code, which comes of unrolled loops, is compiled three times as fast and less well.
_MOST_TO_POLISH = 1200

_LOCK = threading.Lock()
# Each function with the engine that owns its memory.
_LOADED: dict[tuple[Instruction, ...], tuple[Callable[..., None], Any]] = {}


@functools.cache
def _host() -> tuple[str, str, str]:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on some systems.
        features = ""
    return binding.get_process_triple(), binding.get_host_cpu_name(), features


def _target(level: int = 2) -> Any:
    triple, cpu, features = _host()
    relocation = "static" if triple.startswith("x86") else "pic" if triple.startswith("p") else "default"
    return binding.Target.from_triple(triple).create_target_machine(
        cpu=cpu, features=features, opt=level, reloc=relocation, codemodel="jitdefault", jit=True
    )


def _module(text: str) -> Any:
    module = binding.parse_assembly(text)
    module.triple = _host()[0]
    return module


def _compiled(code: tuple[Instruction, ...]) -> bytes:
    from mcgen.compiler.tracing.emission import assembly

    target, module = _target(2 if effort(code) <= _MOST_TO_POLISH else 0), _module(assembly(code))
    module.data_layout = str(target.target_data)
    module.verify()
    return bytes(target.emit_object(module))


def _object_code(code: tuple[Instruction, ...]) -> bytes:
    """A damaged entry, or a folder that cannot be written, costs a compilation."""
    identity = repr((code, _host(), llvmlite.__version__, LANES))
    folder = cache_folder("kernels", "traced-" + source_digest("compiler"))
    path = folder / sealed.file_stem(identity)
    if kept := sealed.read(path, folder.name + identity):
        return bytes(kept[0])
    content = _compiled(code)
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        sealed.write(path, folder.name + identity, [np.frombuffer(content, np.uint8)])
    return content


def loaded(code: tuple[Instruction, ...]) -> Callable[..., None]:
    """The function `run(tiles, arrays, wholes, reals)`."""
    with _LOCK:
        if code not in _LOADED:
            content = _object_code(code)
            engine = binding.create_mcjit_compiler(_module(""), _target())
            engine.add_object_file(binding.ObjectFileRef.from_data(content))
            engine.finalize_object()
            _LOADED[code] = _SIGNATURE(engine.get_function_address("run")), engine
        return _LOADED[code][0]
