"""How far a simulation must search, so that it finds the maxima that a fit to data finds.

A fit to data searches hundreds of starts. A simulation knows the true values, and for most laws one climb from
there ends at the same place in a hundredth of the time. A trial on samples of its own shows whether it does.
"""

import contextlib
import functools
import itertools

import numpy as np

from mcgen.base.arrays import Floats, tiles_for
from mcgen.base.errors import McgenError
from mcgen.designs.design import COMPLETE, Group
from mcgen.fitting.resampling import stacks_of
from mcgen.fitting.stacks import solutions
from mcgen.laws.family import Family
from mcgen.laws.law import Law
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
        found = [solutions(model, method, search, stack, true_start(model, groups)) for stack in stacks]
        for each in found:
            each.ask_if_cut()
        return np.concatenate([each.height for each in found])

    for search, wider in itertools.pairwise(["", "broad", "thorough"]):
        if np.allclose(heights(search), heights(wider), rtol=0, atol=1e-4, equal_nan=True):
            return search
    return "thorough"


@functools.lru_cache(maxsize=256)
def search_of_family(family: Family, known: tuple[str, ...], n: int) -> str:
    """The same for the MLE where the true law is not known, as in a traced function. Two plain members stand in."""
    if has_one_maximum(family, "mle") or family.covariates:
        return ""
    for coordinate in 0.7, -0.3:
        whole = Model(family)
        values = {name: float(v) for name, v in whole.parameters([coordinate] * len(whole.axes)).items()}
        with contextlib.suppress(McgenError):  # The function may be no law there.
            groups = (Group(n, COMPLETE, Law.of(family, values)),)
            if search := search_of_draws(
                Model(family, {name: values[name] for name in known}), "mle", groups
            ):
                return search
    return ""
