"""Exact limits, from the pivots that maximum likelihood gives in a location-scale family.

With location m and scale s, their estimates M and S, and a standard score z, they are S/s and
(M - m - z s)/S. Under complete, Type-II and progressive sampling, neither depends on m or s. Here a
`score` of None means the first.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from mcgen.base import sealed
from mcgen.base.arrays import Floats, tiles_for
from mcgen.base.paths import cache_folder, code_version
from mcgen.base.sample import Sample
from mcgen.compiler.primitives import Numeric
from mcgen.designs.design import Group
from mcgen.fitting.choices import closed_pivots
from mcgen.fitting.information import Estimated
from mcgen.fitting.mle import estimate
from mcgen.fitting.resampling import stacks_of
from mcgen.fitting.stacks import per_sample
from mcgen.fitting.targets import Quantile
from mcgen.laws.law import builtin
from mcgen.laws.model import Model
from mcgen.laws.sampling import seeded


def _location_and_scale(model: Model, sample: Sample) -> list[Numeric]:
    pivot, found = model.family.pivot, estimate(model, sample).parameters
    assert pivot
    return [model.axes[pivot.location].coordinate(found[pivot.location]), pivot.s(found)]


@functools.lru_cache(maxsize=4)
def _estimates(standard: Group, replications: int, seed: int) -> Floats:
    """M and S, in samples from the standard member."""
    stacks = stacks_of([standard], tiles_for(replications), seeded(seed, "pivots"))
    found = [per_sample(_location_and_scale, Model(standard.law.family), (), stack) for stack in stacks]
    return np.hstack(found)[:, :replications]


@functools.lru_cache(maxsize=256)
def _simulated(
    standard: Group, replications: int, seed: int, score: float | None, levels: tuple[float, ...]
) -> Floats:
    """The points are kept in the cache, if it can be written."""
    identity = repr((code_version(), standard, replications, seed, score, levels))
    path = cache_folder("pivots", sealed.file_stem(identity))
    if kept := sealed.read(path, identity):
        return kept[0]
    m, s = _estimates(standard, replications, seed)
    points = np.nanquantile(s if score is None else (m - score) / s, levels, method="weibull")
    sealed.keep(path, identity, [points])
    return points


def points(
    model: Model, group: Group, replications: int, seed: int, score: float | None, levels: Floats
) -> Floats:
    """A pivot's quantiles, in samples like the group's. Without a closed form, they take so many `replications`."""
    n = group.n
    if not (closed := closed_pivots(model, n, group.design)):
        standard = Group(n, group.design, builtin(model.family.name, shape=1.0))
        return _simulated(standard, replications, seed, score, tuple(levels.tolist()))
    from scipy import special

    if closed == "chi-square":  # With r failures, 2 r exp((M - m)/s) has 2 r degrees of freedom.
        failures = group.design.most_failures(n)
        return np.log(special.gammaincinv(failures, levels) / failures)
    if score is None:
        return np.sqrt(2 * special.gammaincinv((n - 1) / 2, levels) / n)
    t = special.nctdtrit(n - 1, -score * math.sqrt(n), levels) if score else special.stdtrit(n - 1, levels)
    return t / math.sqrt(n - 1)


def limits(own: Estimated, points: Callable[[float | None, Floats], Floats], levels: Floats) -> list[Numeric]:
    """The values of a parameter or a quantile at which its pivot equals the `points` of a score at some levels."""
    model, target, score = own.solution.model, own.target, 0.0
    pivot, axis = model.family.pivot, target.axis(model)
    assert pivot
    if target.of == pivot.spread:
        return [
            own.value / each**pivot.power for each in points(None, 1 - levels if pivot.power > 0 else levels)
        ]
    if isinstance(target, Quantile):
        score = float(axis.coordinate(target.value(model, builtin(model.family.name, shape=1.0).values)))
    spread = pivot.s(own.solution.parameters)
    return [axis.value(own.position - spread * (score + each)) for each in points(score, 1 - levels)]
