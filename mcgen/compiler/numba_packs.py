"""Teach numba the types of packs, their operators, and the functions marked `@packed`."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing.templates import AbstractTemplate, Signature, infer_global
from numba.extending import lower_builtin, models, register_model

from mcgen.base.arrays import LANES, SINGLE_LANES
from mcgen.compiler import packs
from mcgen.compiler.packs import Pack, Returns, Rows


class _PackType(types.Type):
    def __init__(self, name: str, vector: ir.VectorType) -> None:
        super().__init__(name)
        self.vector = vector


@register_model(_PackType)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: object, kind: _PackType) -> None:
        super().__init__(manager, kind, kind.vector)


_REAL, _SINGLE = _PackType("Pack", packs.vector(LANES)), _PackType("SinglePack", packs.vector(SINGLE_LANES))
_MASK = _PackType("Mask", ir.VectorType(ir.IntType(1), LANES))
_IN_SINGLE = {_REAL: _SINGLE, _MASK: _PackType("SingleMask", ir.VectorType(ir.IntType(1), SINGLE_LANES))}
_TYPES = {
    Returns.REAL: _REAL,
    Returns.SINGLE: _SINGLE,
    Returns.MASK: _MASK,
    Returns.PAIR: types.UniTuple(_REAL, 2),
    Returns.TRUTH: types.boolean,
    Returns.NOTHING: types.none,
}


def _is_single(kind: types.Type) -> bool:
    return kind in _IN_SINGLE.values() or getattr(kind, "dtype", None) == types.float32


def _symbol(
    context: BaseContext,
    builder: ir.IRBuilder,
    kind: types.Type,
    value: ir.Value,
    indexed: bool,
    single: bool,
) -> Rows | Pack | ir.Value:
    """Wrap one argument. A scalar is copied to every lane, unless it is an index."""
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        shape = cgutils.unpack_tuple(builder, array.shape)
        return Rows(builder, array.data, shape, SINGLE_LANES if _is_single(kind) else LANES)
    if indexed and isinstance(kind, types.Integer):
        return context.cast(builder, value, kind, types.int64)
    if isinstance(kind, _PackType):
        return Pack(builder, value)
    number = context.cast(builder, value, kind, types.float32 if single else types.float64)
    return packs.broadcast(builder, number)


def _register(
    function: Callable[..., Any], returns: types.Type, indexed: bool = False, operand: _PackType | None = None
) -> None:
    """With `operand`, only for calls that have an argument of that type."""

    class Template(AbstractTemplate):
        key = function

        def generic(self, kinds: tuple[types.Type, ...], _keywords: object) -> Signature | None:
            if any(isinstance(kind, types.Array) and kind.layout != "C" for kind in kinds):
                return None
            if operand is not None and operand not in kinds and _IN_SINGLE[operand] not in kinds:
                return None
            single = any(map(_is_single, kinds))
            return Signature(_IN_SINGLE.get(returns, returns) if single else returns, kinds, None)

    def lower(context: BaseContext, builder: ir.IRBuilder, call: Signature, values: list[Any]) -> ir.Value:
        pairs, single = zip(call.args, values, strict=True), any(map(_is_single, call.args))
        result = function(*(_symbol(context, builder, *pair, indexed, single) for pair in pairs))
        if isinstance(result, tuple):
            return context.make_tuple(builder, returns, [pack.value for pack in result])
        return context.get_dummy_value() if result is None else result.value

    infer_global(function, types.Function(Template))
    if operand is None:
        lower_builtin(function, types.VarArg(types.Any))(lower)
        return
    own, scalar = _PackType, types.Number
    for pattern in (own,), (own, own), (own, scalar), (scalar, own):
        lower_builtin(function, *pattern)(lower)


def register_new() -> None:
    while packs.new_functions:
        function, returns, indexed = packs.new_functions.pop()
        _register(function, _TYPES[returns], indexed=indexed)


for _name in "add", "sub", "mul", "truediv", "iadd", "isub", "imul", "itruediv", "neg":
    _register(getattr(operator, _name), _REAL, operand=_REAL)
_register(abs, _REAL, operand=_REAL)
for _name in "lt", "le", "gt", "ge":
    _register(getattr(operator, _name), _MASK, operand=_REAL)
for _name in "and_", "or_", "iand", "ior", "invert":
    _register(getattr(operator, _name), _MASK, operand=_MASK)
