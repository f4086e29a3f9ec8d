"""Fit each sample of a stack in a generated kernel, searching as far as it takes to find what a fit to data finds.

A fit to data searches hundreds of starts. A simulation knows the true values, and for most laws one climb from
there ends at the same place in a hundredth of the time. A trial on samples of its own shows whether it does.
"""

import contextlib
import functools
import itertools
from collections.abc import Callable, Hashable

import numpy as np

from mcgen.base.arrays import LANES, Floats, tiles_for
from mcgen.base.errors import McgenError
from mcgen.base.sample import Sample
from mcgen.compiler.batches import by_sample
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing.evaluator import TileFunction
from mcgen.designs.design import COMPLETE, Group
from mcgen.fitting.objectives import as_sample
from mcgen.fitting.resampling import stacks_of
from mcgen.fitting.solution import Solution, solve
from mcgen.laws.family import Family
from mcgen.laws.law import Law
from mcgen.laws.model import Model
from mcgen.laws.sampling import seeded

Function = Callable[..., Numeric]
Settings = tuple[Hashable, ...]
# The name of each of a sample's columns, with its bytes if it is the same in all samples.
Shared = tuple[tuple[str, bytes], ...]
# The trial has about this many units in all. So it has most samples where they are small, and least regular.
_UNITS, _FEWEST_SAMPLES, _MOST_SAMPLES = 6400, 16, 512


def is_stack(sample: Sample) -> bool:
    return sample.time.ndim == 3


@functools.lru_cache(maxsize=256)
def _compiled(function: Function, settings: Settings, shared: Shared, *lengths: int) -> TileFunction:
    def of_vectors(*vectors: Numeric) -> Numeric:
        left = iter(vectors)
        columns = {name: np.frombuffer(values) if values else next(left) for name, values in shared}
        return function(*settings, as_sample(Sample.of(columns)), *left)

    return TileFunction.of(of_vectors, lengths)


def in_tiles(
    function: Function, model: Model, settings: Settings, stack: Sample, *operands: Floats
) -> Floats:
    """`function(model, *settings, sample, *vectors)` for each sample of a stack, whose shared columns may be plain."""
    shared = tuple((k, b"" if v.ndim == 3 else v.astype(float).tobytes()) for k, v in stack.columns.items())
    tiles = [*(each for each in stack.columns.values() if each.ndim == 3), *operands]
    return _compiled(function, (model, *settings), shared, *(each.shape[1] for each in tiles))(*tiles)


def per_sample(
    function: Function, model: Model, settings: Settings, stack: Sample, *vectors: Floats
) -> Floats:
    """The same, with the vectors and the result as `(row, replication)`."""
    tiles = [each.reshape(len(each), -1, LANES).swapaxes(0, 1) for each in vectors]
    return by_sample(in_tiles(function, model, settings, stack, *tiles))


def _solved(model: Model, method: str, search: str | None, sample: Sample, *start: Numeric) -> Numeric:
    named = dict(zip(model.axes, start[0], strict=True)) if start else None
    return solve(model, sample, None, method, named, search=search).rows


def solutions(model: Model, method: str, search: str | None, stack: Sample, start: Floats | None) -> Solution:
    """Fit each sample. `start` has the free parameters: for all samples, or for each lane."""
    lanes = [] if start is None else [np.broadcast_to(start.reshape(len(start), -1), (len(start), LANES))]
    starts = (np.tile(each, len(stack.time)) for each in lanes)
    return Solution(model, per_sample(_solved, model, (method, search), stack, *starts))


def search_of_data(family: Family, method: str) -> str:
    """Without a start from the user. It is quick where there is only one maximum."""
    return "quick" if method in ("mle", "bayes") and (family.start or family.solver) else "thorough"


def true_start(model: Model, groups: tuple[Group, ...]) -> Floats:
    return np.array([groups[0].law.values[name] for name in model.axes])


@functools.lru_cache(maxsize=1024)
def search_of_draws(
    model: Model, method: str, groups: tuple[Group, ...], covariates: tuple[str, ...] = ()
) -> str:
    """The least search after a climb from the true values that the next one does not better in any trial."""
    if search_of_data(model.family, method) == "quick":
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
    if search_of_data(family, "mle") == "quick" or family.covariates:
        return ""
    whole = Model(family)
    for coordinate in 0.7, -0.3:
        values = {name: float(v) for name, v in whole.parameters([coordinate] * len(whole.axes)).items()}
        model = Model(family, {name: values[name] for name in known})
        with contextlib.suppress(McgenError):  # The function may be no law there.
            if search := search_of_draws(model, "mle", (Group(n, COMPLETE, Law.of(family, values)),)):
                return search
    return ""
