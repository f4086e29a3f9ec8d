"""Run a function of one sample on each sample of a stack, in a generated kernel."""

import functools
from collections.abc import Callable, Hashable

import numpy as np

from mcgen.base.arrays import LANES, Floats
from mcgen.base.sample import Sample
from mcgen.compiler.batches import by_sample
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing.evaluator import TileFunction
from mcgen.fitting.solution import Solution, as_sample, solve
from mcgen.laws.model import Model

Function = Callable[..., Numeric]


def is_stack(sample: Sample) -> bool:
    return sample.time.ndim == 3


@functools.lru_cache(maxsize=256)
def _compiled(function: Function, settings: tuple[Hashable, ...], *lengths: int) -> TileFunction:
    return TileFunction.of(functools.partial(function, *settings), lengths)


def on_tiles(function: Function, settings: tuple[Hashable, ...], *operands: Floats) -> Floats:
    """`function(*settings, *vectors)` for each sample of a stack, in a generated kernel."""
    return _compiled(function, settings, *(each.shape[1] for each in operands))(*operands)


def _of_columns(
    function: Function,
    model: Model,
    settings: tuple[Hashable, ...],
    common: tuple[tuple[str, bytes], ...],
    names: tuple[str, ...],
    *vectors: Numeric,
) -> Numeric:
    columns = {name: np.frombuffer(each) for name, each in common} | dict(zip(names, vectors, strict=False))
    return function(model, *settings, as_sample(Sample.of(columns)), *vectors[len(names) :])


def in_tiles(
    function: Function, model: Model, settings: tuple[Hashable, ...], stack: Sample, *operands: Floats
) -> Floats:
    """`function(model, *settings, sample, *vectors)` for each sample of a stack.

    A column that all samples share may be a plain vector.
    """
    own = {name: each for name, each in stack.columns.items() if each.ndim == 3}
    common = tuple(
        (name, each.astype(float).tobytes()) for name, each in stack.columns.items() if name not in own
    )
    known = function, model, settings, common, tuple(own)
    return on_tiles(_of_columns, known, *own.values(), *operands)


def per_sample(
    function: Function, model: Model, settings: tuple[Hashable, ...], stack: Sample, *vectors: Floats
) -> Floats:
    """The same, with the vectors and the result as `(row, replication)`."""
    tiles = [each.reshape(len(each), -1, LANES).swapaxes(0, 1) for each in vectors]
    return by_sample(in_tiles(function, model, settings, stack, *tiles))


def _solved(model: Model, method: str, search: str | None, sample: Sample, *start: Numeric) -> list[Numeric]:
    named = {name: start[0][k] for k, name in enumerate(model.axes)} if start else None
    return solve(model, sample, None, method, named, search=search).rows


def solutions(model: Model, method: str, search: str | None, stack: Sample, start: Floats | None) -> Solution:
    """Fit each sample. `start` has the free parameters: for all samples, or for each lane."""
    lanes = [] if start is None else [np.broadcast_to(start.reshape(len(start), -1), (len(start), LANES))]
    starts = (np.tile(each, len(stack.time)) for each in lanes)
    return Solution.read(model, per_sample(_solved, model, (method, search), stack, *starts))
