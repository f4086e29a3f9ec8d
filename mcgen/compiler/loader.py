"""The one way from LLVM code to a running function: compile for the target CPU, keep on disk, and load.

An entry of the cache is sealed with its whole key, so code is only ever loaded under the key that it was made
for. A damaged entry, or a folder that cannot be written, costs a compilation and never the run.
"""

import contextlib
import functools
import gc
import os
import sys
import threading
from collections.abc import Callable
from typing import NamedTuple

import llvmlite
import numpy as np
from llvmlite import binding

from mcgen.base import sealed
from mcgen.base.background import interruptible
from mcgen.base.paths import cache_folder

# The one function that a piece of object code offers.
ENTRY = "run"

_LOCK = threading.Lock()
# Each address with the engine that owns its memory.
_LOADED: dict[object, tuple[int, binding.ExecutionEngine]] = {}


class Target(NamedTuple):
    triple: str
    cpu: str
    features: str

    def machine(self, level: int) -> binding.TargetMachine:
        triple = self.triple
        relocation = "static" if triple.startswith("x86") else "pic" if triple.startswith("p") else "default"
        return binding.Target.from_triple(triple).create_target_machine(
            self.cpu, self.features, level, relocation, codemodel="jitdefault", jit=True
        )


@functools.cache
def target() -> Target:
    """This CPU, unless numba's variables name another."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    cpu, features = os.environ.get("NUMBA_CPU_NAME") or binding.get_host_cpu_name(), ""
    if cpu.lower() != "generic":
        with contextlib.suppress(RuntimeError):  # LLVM cannot tell on some systems.
            features = binding.get_host_cpu_features().flatten()
    if os.environ.get("NUMBA_ENABLE_AVX") == "0":
        features = features.replace("+avx", "-avx")
    return Target(binding.get_process_triple(), cpu, os.environ.get("NUMBA_CPU_FEATURES", features))


def object_code(module: binding.ModuleRef, level: int) -> bytes:
    """`level` is the effort spent on choosing and ordering instructions, from 0 to 3."""
    machine = target().machine(level)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    return bytes(machine.emit_object(module))


def _uncollected(build: Callable[[], bytes]) -> bytes:
    """The compilers make so many lasting objects that searching them for garbage takes a twentieth of their time."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        return build()
    finally:
        if collecting:
            gc.enable()


def _kept(identity: str, build: Callable[[], bytes]) -> bytes:
    key = repr((identity, target(), llvmlite.__version__, np.__version__, sys.version))
    path = cache_folder("kernels", sealed.file_stem(key))
    if kept := sealed.read(path, key):
        return bytes(kept[0])
    content = _uncollected(build)
    sealed.keep(path, key, [np.frombuffer(content, np.uint8)])
    return content


def address(identity: str | None, build: Callable[[], bytes]) -> int:
    """Of the entry of the object code that `build` makes. `identity` tells it from all other code, or it is not kept.

    Inside the compilers, Ctrl-C would come late, be swallowed by a callback, or leave them half imported.
    """

    def load() -> int:
        with _LOCK:
            if (name := identity or build) not in _LOADED:
                content = _kept(identity, build) if identity else build()
                engine = binding.create_mcjit_compiler(binding.parse_assembly(""), target().machine(0))
                engine.add_object_file(binding.ObjectFileRef.from_data(content))
                engine.finalize_object()
                _LOADED[name] = engine.get_function_address(ENTRY), engine
            return _LOADED[name][0]

    return interruptible(load)
