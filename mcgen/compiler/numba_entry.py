"""Compile a kernel with numba, into object code that runs without it.

The kernel gets an entry that Python can call, and an allocator of its own. All that it then needs from outside
is in the C library and in Python's.
"""

from collections.abc import Callable
from types import FunctionType, SimpleNamespace

import numba
import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.registry import cpu_target
from numba.extending import register_jitable

from mcgen.base.errors import McgenError
from mcgen.compiler import loader, numba_packs


class _Unfinished(JITCodeLibrary):
    """LLVM code that numba neither optimises nor loads. That is done once, for a kernel with all its helpers."""

    codegen = SimpleNamespace(set_env=lambda *_: None)

    def _optimize_functions(self, _module: object = None) -> None:
        pass

    _optimize_final_module = _optimize_functions

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Pipeline(Compiler):
    def __init__(self, typing: object, target: BaseContext, _library: None, *rest: object) -> None:
        super().__init__(typing, target, _Unfinished(target.codegen(), "kernel"), *rest)


# Every flag is explicit, because numba lets unset ones leak from caller to callee.
# Full fastmath would remove the NaN checks by which failed replications are counted.
_FLAGS = {
    "fastmath": {"contract"},
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": _Pipeline,
}

_WORD, _POINTER = ir.IntType(64), cgutils.voidptr_t
# How NumPy lays out an array: Python's header, the data, the number of dimensions, the shape and the strides.
_ARRAY = ir.LiteralStructType(
    [ir.ArrayType(ir.IntType(8), object.__basicsize__), _POINTER, ir.IntType(32), _POINTER, _POINTER]
)

# In place of numba's runtime. A block starts with its count of references, and has its data's address in the
# fourth word. The data start on a cache line. No block leaves its thread, so the count is a plain one.
_ALLOCATOR = """
declare ptr @malloc(i64)
declare void @free(ptr)

define ptr @NRT_MemInfo_alloc_aligned(i64 %size, i32 %alignment) {
  %whole = add i64 %size, 128
  %block = call ptr @malloc(i64 %whole)
  %failed = icmp eq ptr %block, null
  br i1 %failed, label %done, label %fill
fill:
  %start = ptrtoint ptr %block to i64
  %beyond = add i64 %start, 127
  %data = and i64 %beyond, -64
  %place = getelementptr i64, ptr %block, i64 3
  store i64 1, ptr %block
  store i64 %data, ptr %place
  br label %done
done:
  ret ptr %block
}

define void @count(ptr %block, i64 %change) alwaysinline {
  %foreign = icmp eq ptr %block, null
  br i1 %foreign, label %done, label %own
own:
  %before = load i64, ptr %block
  %after = add i64 %before, %change
  store i64 %after, ptr %block
  %last = icmp eq i64 %after, 0
  br i1 %last, label %release, label %done
release:
  call void @free(ptr %block)
  br label %done
done:
  ret void
}

define void @NRT_incref(ptr %block) { call void @count(ptr %block, i64 1) ret void }
define void @NRT_decref(ptr %block) { call void @count(ptr %block, i64 -1) ret void }
"""


def _numba_type(kind: object) -> types.Type:
    match kind:
        case (np.dtype() as dtype, dimensions, contiguous, writeable, aligned):
            layout = "C" if contiguous else "A"
            return types.Array(numba.from_dtype(dtype), dimensions, layout, not writeable, aligned=aligned)
        case FunctionType():
            cpu_target.typing_context.refresh()
            return cpu_target.typing_context.resolve_value_type(kind)
        case tuple():
            return types.Tuple([_numba_type(item) for item in kind])
    return types.none if kind is type(None) else numba.from_dtype(kind)


class _Entry:
    """Of `object run(tuple arguments)`. It returns the kernel's result, or the pickle of what that raised."""

    def __init__(self, context: BaseContext) -> None:
        self.context, self.module = context, ir.Module()
        function = ir.Function(self.module, ir.FunctionType(_POINTER, [_POINTER]), loader.ENTRY)
        (self.arguments,), self.builder = function.args, ir.IRBuilder(function.append_basic_block())
        self.python = context.get_python_api(self.builder)

    def array(self, kind: types.Array, item: ir.Value) -> ir.Value:
        builder = self.builder
        fields = builder.load(builder.bitcast(item, _ARRAY.as_pointer()))
        sizes = ir.ArrayType(_WORD, kind.ndim).as_pointer()
        shape, strides = (
            builder.load(builder.bitcast(builder.extract_value(fields, k), sizes)) for k in (3, 4)
        )
        array = self.context.make_array(kind)(self.context, builder)
        data = builder.bitcast(builder.extract_value(fields, 1), array.data.type)
        size = self.context.get_abi_sizeof(array.data.type.pointee)
        self.context.populate_array(
            array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None
        )
        return array._getvalue()

    def items(self, kinds: tuple[types.Type, ...], items: ir.Value) -> list[ir.Value]:
        return [self.native(kind, self.python.tuple_getitem(items, k)) for k, kind in enumerate(kinds)]

    def native(self, kind: types.Type, item: ir.Value) -> ir.Value:
        if isinstance(kind, types.Array):
            return self.array(kind, item)
        if isinstance(kind, types.BaseTuple):
            return self.context.make_tuple(self.builder, kind, self.items(kind.types, item))
        return item if isinstance(kind, types.Function) else self.python.to_native_value(kind, item).value

    def call(self, kernel: CompileResult) -> None:
        builder, python, signature = self.builder, self.python, kernel.signature
        arguments = self.items(signature.args, self.arguments)
        with builder.if_then(python.c_api_error(), likely=False):  # An integer does not fit.
            builder.ret(_POINTER(None))
        thread = python.save_thread()
        status, result = self.context.call_conv.call_function(
            builder,
            self.context.declare_function(self.module, kernel.fndesc),
            signature.return_type,
            signature.args,
            arguments,
        )
        python.restore_thread(thread)
        with builder.if_then(status.is_error, likely=False):
            pickled, length = cgutils.unpack_tuple(builder, builder.load(status.excinfoptr), 2)
            builder.ret(python.bytes_from_string_and_size(pickled, builder.zext(length, _WORD)))
        builder.ret(python.from_native_value(signature.return_type, result))


def _self_contained(module: binding.ModuleRef, name: str) -> binding.ModuleRef:
    """Only what the entry reaches. What numba would supply is refused now, since a later process lacks it."""
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != loader.ENTRY:
            value.linkage = "internal"
    builder = binding.create_pass_builder(loader.target().machine(2), binding.PipelineTuningOptions(2))
    builder.getModulePassManager().run(module, builder)
    outside = [function.name for function in module.functions if function.is_declaration]
    addresses = [variable.name for variable in module.global_variables]
    if needed := [each for each in outside + addresses if each.startswith(("numba", "NRT", ".numba"))]:
        raise TypeError(f"the kernel {name} needs numba's runtime, for {', '.join(needed)}")
    return module


def llvm_module(
    function: Callable[..., object], kinds: tuple[object, ...], new_helpers: list[Callable[..., object]]
) -> binding.ModuleRef:
    """Compile a kernel for arguments of these kinds. The helpers are registered first, and leave their list."""
    if numba.config.DISABLE_JIT:
        raise McgenError(
            "mcgen's kernels exist only in compiled form; unset NUMBA_DISABLE_JIT to simulate or fit"
        )
    numba_packs.register_new()
    while new_helpers:
        register_jitable(forceinline=True, **_FLAGS)(new_helpers.pop())
    signature = tuple(map(_numba_type, kinds))
    dispatcher = numba.njit(**_FLAGS)(function)
    dispatcher.compile(signature)
    entry = _Entry(dispatcher.targetctx)
    entry.call(dispatcher.overloads[signature])
    module = binding.parse_assembly(dispatcher.inspect_llvm(signature))
    for part in str(entry.module), _ALLOCATOR:
        linked = binding.parse_assembly(part)
        linked.triple, linked.data_layout = module.triple, module.data_layout
        module.link_in(linked)
    return _self_contained(module, function.__name__)
