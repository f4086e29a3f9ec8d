"""Draw samples as an experiment did: from a law, or with parameters of each replication's own."""

import functools
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from mcgen.base.arrays import LANES, Floats, State
from mcgen.base.sample import InPlace, Sample
from mcgen.compiler.primitives import Numeric
from mcgen.designs.design import Group
from mcgen.fitting.stacks import on_tiles
from mcgen.laws.family import Family
from mcgen.laws.formulas import formulas

_VALUES_AT_ONCE = 2**17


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


def _drawn(group: Group, lanes: Mapping[str, Floats] | None, tiles: int, state: State) -> Sample:
    stack, law, to_values = Sample.empty(tiles, group.rows, group.design.columns), group.law, None
    if lanes is not None:
        values = [np.broadcast_to(lanes.get(name, law.values[name]), LANES) for name in law.family.names]
        to_values = at_hazards(law.family, np.array(values))
    group.design.filler(law, group.n, to_values)(state, stack)
    return stack


def _joined(parts: Sequence[Sample]) -> dict[str, Floats]:
    """The columns of several groups, one after another. A group without flags has only failures."""
    if len(parts) == 1:
        return parts[0].columns
    names = dict.fromkeys(name for part in parts for name in part.columns)
    return {
        name: np.hstack([part.columns.get(name, np.ones(part.time.shape)) for part in parts])
        for name in names
    }


def stacks_of(
    groups: Sequence[Group],
    tiles: int,
    state: State,
    covariates: Collection[str] = (),
    lanes: Mapping[str, Floats] | None = None,
) -> Iterator[Sample]:
    """That many tiles of samples, in stacks of a bounded size.

    Parameters
    ----------
    covariates
        The parameters that tell the groups' laws apart. Each becomes a column.
    lanes
        Values of some parameters for each lane. A group's law then has the others, and sets the censoring.
    """
    sizes = [group.rows for group in groups]
    columns = {name: np.repeat([group.law.values[name] for group in groups], sizes) for name in covariates}
    at_once = max(1, _VALUES_AT_ONCE // (sum(group.n for group in groups) * LANES))
    given = (
        each.tolist() == [group.law.values[name]] for name, each in (lanes or {}).items() for group in groups
    )
    if tiles > at_once and all(
        given
    ):  # As for data. The laws' own samplers are quicker, once they have their tables.
        lanes = None
    for done in range(0, tiles, at_once):
        parts = [_drawn(group, lanes, min(at_once, tiles - done), state) for group in groups]
        yield Sample.of(_joined(parts) | columns)
