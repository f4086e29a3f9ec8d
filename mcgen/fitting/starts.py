"""How far a simulation must search, so that it finds the maxima that a fit to data finds.

A fit to data searches hundreds of starts. A simulation knows the true values, and for most laws one climb from
there ends at the same place in a hundredth of the time. A trial on samples of its own shows whether it does.
"""

import functools
import itertools

import numpy as np

from mcgen.base.arrays import Floats, tiles_for
from mcgen.designs.design import Group
from mcgen.fitting.resampling import stacks_of
from mcgen.fitting.stacks import solutions
from mcgen.laws.family import Family
from mcgen.laws.model import Model
from mcgen.laws.sampling import seeded

# The trial has about this many units in all. So it has most samples where they are small, and least regular.
_UNITS, _FEWEST_SAMPLES, _MOST_SAMPLES = 6400, 16, 512


def has_one_maximum(family: Family, method: str) -> bool:
    return method in ("mle", "bayes") and bool(family.start or family.solver)


def search_of_data(family: Family, method: str) -> str:
    """Without a start from the user."""
    return "quick" if has_one_maximum(family, method) else "thorough"


def true_start(model: Model, groups: tuple[Group, ...]) -> Floats:
    return np.array([groups[0].law.values[name] for name in model.axes])


@functools.lru_cache(maxsize=1024)
def search_of_draws(
    model: Model, method: str, groups: tuple[Group, ...], covariates: tuple[str, ...] = ()
) -> str:
    """The least search after a climb from the true values that the next one does not better in any trial."""
    if has_one_maximum(model.family, method):
        return ""
    count = int(np.clip(_UNITS / sum(group.n for group in groups), _FEWEST_SAMPLES, _MOST_SAMPLES))
    stacks = list(stacks_of(groups, tiles_for(count), seeded(0, "starts"), covariates))

    @functools.cache
    def heights(search: str) -> Floats:
        found = (solutions(model, method, search, stack, true_start(model, groups)) for stack in stacks)
        return np.concatenate([each.height for each in found])

    for search, wider in itertools.pairwise(["", "broad", "thorough"]):
        if np.allclose(heights(search), heights(wider), rtol=0, atol=1e-4, equal_nan=True):
            return search
    return "thorough"
