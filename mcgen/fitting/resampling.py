"""Draw samples as an experiment did: from a law, or with parameters of each replication's own."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from mcgen.base.arrays import LANES, Floats, State
from mcgen.base.sample import Sample
from mcgen.designs.design import Group, OwnLaws

_VALUES_AT_ONCE = 2**17


def _drawn(group: Group, lanes: Mapping[str, Floats] | None, tiles: int, state: State) -> Sample:
    stack, law, own = Sample.empty(tiles, group.rows, group.design.columns), group.law, None
    if lanes is not None:
        values = [np.broadcast_to(lanes.get(name, law.values[name]), LANES) for name in law.family.names]
        own = OwnLaws(law.family, np.array(values))
    group.design.filler(law, group.n, own)(state, stack)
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
        The parameters that tell the groups' laws apart. Each becomes a column, unless the design draws it.
    lanes
        Values of some parameters for each lane. A group's law then has the others, and sets the censoring.
    """
    sizes = [group.rows for group in groups]
    covariates = [name for name in covariates if name not in groups[0].design.columns]
    columns = {name: np.repeat([group.law.values[name] for group in groups], sizes) for name in covariates}
    at_once = max(1, _VALUES_AT_ONCE // (sum(group.n for group in groups) * LANES))
    given = (
        each.tolist() == [group.law.values[name]] for name, each in (lanes or {}).items() for group in groups
    )
    # As for data. A law's own sampler is quicker once it has its table, but covariates would need one for each group.
    if tiles > at_once and not columns and all(given):
        lanes = None
    for done in range(0, tiles, at_once):
        parts = [_drawn(group, lanes, min(at_once, tiles - done), state) for group in groups]
        yield Sample.of(_joined(parts) | columns)
