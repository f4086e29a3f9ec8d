"""The points that make a profile's limits miss as often as they claim, on each side.

The signed root of the deviance, sign(estimate - v) sqrt(2 (maximum - profile at v)), is very nearly normal at the
true v, even with few failures. But its mean is then not 0, nor its variance 1. Resamples show both.
"""

from collections.abc import Sequence

import numpy as np

from mcgen.base.arrays import LANES, Floats
from mcgen.base.sample import Sample
from mcgen.compiler.batches import iterated
from mcgen.compiler.primitives import Numeric
from mcgen.fitting.bootstrap import Resamples, order_statistics
from mcgen.fitting.information import Estimated, normal_score, normal_share
from mcgen.fitting.objectives import terms_of
from mcgen.fitting.profile import Constraint, ProfileAt, spread_of
from mcgen.fitting.solution import Solution
from mcgen.fitting.solver import Objective
from mcgen.fitting.stacks import per_sample
from mcgen.fitting.targets import Target
from mcgen.laws.model import Model


def _profile(model: Model, method: str, constraint: Constraint, sample: Sample, outset: Numeric) -> Numeric:
    terms = terms_of(model, sample, method)
    objective, columns = Objective.of(terms, len(model.axes))
    return iterated(ProfileAt(objective, constraint), 2, outset, *columns)


def signed_roots(resamples: Resamples, refits: Solution, method: str, targets: Sequence[Target]) -> Floats:
    """`(target, resample, ...)`, each at the value that the target has in the law that the resample is drawn from."""
    model = refits.model
    (constraint, known), start, outsets = Constraint.on(model, targets), resamples.starts, []
    coordinates = model.coordinates(dict(zip(model.axes, start, strict=True)))
    for target, values in zip(targets, known, strict=True):
        own = Estimated(resamples.fits, target)
        outsets.append(np.array(np.broadcast_arrays(own.position, spread_of(own), *coordinates, *values)))

    def profiles(stack: Sample, lanes: slice) -> Floats:
        copies = len(stack.time) * LANES // start[0, lanes].size
        vectors = (np.tile(each[:, lanes], copies) for each in outsets)
        return np.vstack([per_sample(_profile, model, (method, constraint), stack, each) for each in vectors])

    found = resamples.measured(profiles)
    return found[1::2] * np.sqrt(2 * np.maximum(refits.height - found[::2], 0))


def points(roots: Floats, refits: Solution, levels: Sequence[float], *, standard: bool) -> list[Floats]:
    """For `profile.limits`, from one target's roots. In large samples a `standard` root has variance 1.

    A resample that has no estimate, or one on a bound, was held back from a larger root, which the laws at the limits
    would allow. Where those could fill a tail, a point lies no further in than the plain one, nor than that one
    moved by the roots' median.
    """
    has_root = np.isfinite(roots)
    regular = has_root & ~np.any([*refits.on_bound.values()], axis=0)
    mean = _mean(roots, has_root)
    sd, count = np.sqrt(_mean((roots - mean) ** 2, has_root)), has_root.sum(axis=0)
    median = order_statistics(roots.reshape(len(roots), -1), [0.5]).reshape(np.shape(mean))
    plain, found = 1.0 if standard else np.sqrt(_mean(roots**2, regular)), []
    for p in levels:
        z = normal_score(p)
        # The factor allows for the error of the two moments, as Student's point does for a further value.
        point = z * sd * (1 + (5 + z * z) / (4 * count)) - mean
        outer = (np.fmin if z < 0 else np.fmax).reduce(
            np.broadcast_arrays(point, z * plain, z * plain - median)
        )
        found.append(np.where(1 - regular.mean(axis=0) > min(p, 1 - p), outer, point))
    return found


def _mean(values: Floats, which: Numeric) -> Floats:
    return np.where(which, values, 0.0).sum(axis=0) / which.sum(axis=0)


def levels_beside(levels: Sequence[float], count: int) -> tuple[list[float], list[float]]:
    """Each less and plus the error that the two moments give its point."""
    scores = np.array([normal_score(p) for p in levels])
    errors = np.sqrt((1 + scores**2 / 2) / count)
    return [*map(normal_share, scores - errors)], [*map(normal_share, scores + errors)]
