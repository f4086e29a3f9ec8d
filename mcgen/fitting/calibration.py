"""The points that make a profile's limits miss as often as they claim, on each side.

The signed root of the deviance, sign(estimate - v) sqrt(2 (maximum - profile at v)), is very nearly normal at the
true v, even with few failures. But its mean is then not 0, nor its variance 1. Resamples show both.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mcgen.base.arrays import LANES, Floats
from mcgen.base.failures import Failure
from mcgen.base.sample import Sample
from mcgen.compiler.algebra import Expression, variable
from mcgen.compiler.batches import Route, by_sample, iterated
from mcgen.compiler.primitives import Numeric
from mcgen.fitting import unfailed
from mcgen.fitting.bootstrap import Resamples, order_statistics
from mcgen.fitting.information import Estimated, normal_score, normal_share
from mcgen.fitting.newton import CONVERGED, FLAT, Advance
from mcgen.fitting.objectives import terms_of
from mcgen.fitting.profile import Equation
from mcgen.fitting.solution import Solution
from mcgen.fitting.solver import Objective, climb
from mcgen.fitting.stacks import per_sample
from mcgen.fitting.targets import Target
from mcgen.laws.formulas import POSITION
from mcgen.laws.model import Model

_SLACK, _MOST_PASSES = "the slack", 30


@functools.lru_cache(maxsize=256)
def _penalty(equation: Expression) -> Expression:
    return -0.5 * (equation / variable(_SLACK)) ** 2


@dataclass(frozen=True)
class _ProfileAt:
    """An `Iteration` that gives the profile at one position, and 1 or -1 as the estimate lies above or below that.

    A penalty on its equation holds the target there. The operand has the coordinates to climb from, the penalty's
    slack, the position and the equation's known values.
    """

    objective: Objective
    equation: Equation

    def __call__(self, route: Route, outsets: Floats, *columns: Floats) -> Floats:
        (start, holding), equation = np.split(by_sample(outsets), [self.equation.size]), self.equation
        term = _penalty(equation.formula), (_SLACK, POSITION, *equation.known)
        objective, used = self.objective.in_use(columns)
        held = replace(objective, terms=(term, *objective.terms))
        columns = *(route.tiles(each[None]) for each in holding), *used
        point = climb(route, held, Advance(equation.logged), start, *columns, most=_MOST_PASSES)
        slope, miss = route.by_sample(equation, np.vstack([point.coordinates, holding[1:]]))[:2]
        is_top = np.isin(point.status, (CONVERGED, FLAT))
        height = np.where(is_top, point.height - (miss / holding[0]) ** 2 / 2, np.nan)
        return route.tiles(np.array([height, -np.sign(miss * slope)]))


def _profile(model: Model, method: str, equation: Equation, sample: Sample, outset: Numeric) -> Numeric:
    objective, columns = Objective.of(terms_of(model, sample, method), equation.size)
    return iterated(_ProfileAt(objective, equation), 2, outset, *columns)


def _slack(own: Estimated) -> Numeric:
    """How much the equation changes over a tenth of a standard error; or over less, where that is many powers of e."""
    most = (np.inf, 0.3, 0.3 * (1 + abs(own.position)))[own.target.axis(own.solution.model).ends]
    return 0.1 * abs(np.minimum(own.position_se, most) * own.slopes[-1])


def signed_roots(resamples: Resamples, refits: Solution, method: str, targets: Sequence[Target]) -> Floats:
    """`(target, resample, ...)`, each at the value that the target has in the law that the resample is drawn from."""
    model = refits.model
    (equation, known), start, outsets = Equation.of(model, targets), resamples.starts, []
    coordinates = model.coordinates(dict(zip(model.axes, start, strict=True)))
    for target, values in zip(targets, known, strict=True):
        own = Estimated(resamples.fits, target)
        outsets.append(np.array(np.broadcast_arrays(*coordinates, _slack(own), own.position, *values)))

    def profiles(stack: Sample, lanes: slice) -> Floats:
        copies = len(stack.time) * LANES // start[0, lanes].size
        vectors = (np.tile(each[:, lanes], copies) for each in outsets)
        return np.vstack([per_sample(_profile, model, (method, equation), stack, each) for each in vectors])

    found, top = resamples.measured(profiles), refits.height
    if method == "mle" and unfailed.way_to_longer_lives(model, 1.0):
        # A resample without a failure has no estimate, but it has a root: its likelihood rises to 1.
        top = np.where(refits.cause == float(Failure.FEW_FAILURES), 0.0, top)
    return found[1::2] * np.sqrt(2 * np.maximum(top - found[::2], 0))


def points(roots: Floats, refits: Solution, levels: Sequence[float], *, standard: bool) -> list[Floats]:
    """For `profile.limits`, from one target's roots. In large samples a `standard` root has variance 1.

    A resample that has no estimate, or one on a bound, was held back from a larger root, which the laws at the limits
    would allow. Where those could fill a tail, a point lies no further in than the plain one, nor than that one
    moved by the roots' median.
    """
    has_root = np.isfinite(roots)
    regular = has_root & refits.converged & ~np.any([*refits.on_bound.values()], axis=0)
    mean = _mean(roots, has_root)
    sd, count = np.sqrt(_mean((roots - mean) ** 2, has_root)), has_root.sum(axis=0)
    median = order_statistics(roots.reshape(len(roots), -1), [0.5]).reshape(np.shape(mean))
    plain, found = 1.0 if standard else np.sqrt(_mean(roots**2, regular)), []
    for p in levels:
        z = normal_score(p)
        # The factor allows for the error of the two moments, as Student's point does for a further value.
        point = z * sd * (1 + (5 + z * z) / (4 * count)) - mean
        outermost = np.fmin if z < 0 else np.fmax
        outer = outermost(point, outermost(z * plain, z * plain - median))
        found.append(np.where(1 - regular.mean(axis=0) > min(p, 1 - p), outer, point))
    return found


def _mean(values: Floats, which: Numeric) -> Floats:
    return np.where(which, values, 0.0).sum(axis=0) / which.sum(axis=0)


def levels_beside(levels: Sequence[float], count: int) -> tuple[list[float], list[float]]:
    """Each less and plus the error that the two moments give its point."""
    scores = np.array([normal_score(p) for p in levels])
    errors = np.sqrt((1 + scores**2 / 2) / count)
    return [*map(normal_share, scores - errors)], [*map(normal_share, scores + errors)]
