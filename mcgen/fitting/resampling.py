"""Draw samples in which each replication has parameters of its own, as a parametric bootstrap does."""

import functools
from collections.abc import Callable, Hashable

import numpy as np

from mcgen.base.arrays import Floats, State
from mcgen.base.sample import InPlace, Sample
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing.evaluator import TileFunction
from mcgen.designs.design import Design
from mcgen.designs.drawing import in_order
from mcgen.laws.family import Family
from mcgen.laws.formulas import formulas
from mcgen.laws.law import Law


@functools.lru_cache(maxsize=256)
def _compiled(
    function: Callable[..., Numeric], settings: tuple[Hashable, ...], *lengths: int
) -> TileFunction:
    return TileFunction.of(functools.partial(function, *settings), lengths)


def on_tiles(function: Callable[..., Numeric], settings: tuple[Hashable, ...], *operands: Floats) -> Floats:
    """`function(*settings, *vectors)` for each sample of a stack, in a generated kernel."""
    return _compiled(function, settings, *(each.shape[1] for each in operands))(*operands)


def _lifetimes(family: Family, hazards: Numeric, parameters: Numeric) -> Numeric:
    named = {name: parameters[k] for k, name in enumerate(family.names)}
    return formulas(family).quantile(-np.expm1(-hazards), named, np.exp(-hazards))


def _to_lifetimes(family: Family, parameters: Floats, hazards: Floats) -> None:
    each = np.broadcast_to(parameters, (len(hazards), *parameters.shape[-2:]))
    hazards[...] = on_tiles(_lifetimes, (family,), hazards, each)


def at_hazards(family: Family, parameters: Floats) -> InPlace:
    """Replaces cumulative hazards by the lifetimes that have them.

    `parameters` is `(tile, parameter, lane)` in the order of the family's names, or `(parameter, lane)` for all tiles.
    """
    return functools.partial(_to_lifetimes, family, parameters)


def resample(law: Law, to_values: InPlace, scheme: Design | None, state: State, samples: Sample) -> None:
    """Fill sorted samples through `at_hazards`. The law only sets when a test stops, or its censoring times."""
    if scheme is None:
        in_order(law, to_values)(state, samples.time)
    else:
        scheme.filler(law, samples.time.shape[1], to_values)(state, samples)
