"""Draw samples as an experiment did: from a law, or with parameters of each replication's own."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from mcgen.base.arrays import LANES, Floats, State
from mcgen.base.sample import Filler, Sample
from mcgen.designs.design import Group, OwnLaws, fill_in_turn

_VALUES_AT_ONCE = 2**17


def _filler(group: Group, lanes: Mapping[str, Floats] | None) -> Filler:
    law, own = group.law, None
    if lanes is not None:
        values = [np.broadcast_to(lanes.get(name, law.values[name]), LANES) for name in law.family.names]
        own = OwnLaws(law.family, np.array(values))
    return group.design.filler(law, group.n, own)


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
    fillers = [(group, _filler(group, lanes)) for group in groups]
    fill = partial(fill_in_turn, fillers) if len(groups) > 1 else fillers[0][1]
    drawn = dict.fromkeys(name for group in groups for name in group.design.columns)
    for done in range(0, tiles, at_once):
        fill(state, stack := Sample.empty(min(at_once, tiles - done), sum(sizes), drawn))
        yield Sample.of(stack.columns | columns)
