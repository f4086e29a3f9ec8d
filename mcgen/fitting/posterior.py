"""Bayes estimates and credible intervals, for data or a stack of them. No random numbers enter."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from statistics import NormalDist

import numpy as np

from mcgen.base.arrays import LANES, Floats, Integers
from mcgen.base.failures import Failure
from mcgen.base.sample import Sample
from mcgen.compiler.algebra import apply, variable
from mcgen.compiler.derivatives import Differenced
from mcgen.compiler.evaluation import evaluate
from mcgen.compiler.primitives import Numeric
from mcgen.fitting.objectives import Term, as_sample, pooled, terms_of
from mcgen.fitting.priors import Prior, priors_of
from mcgen.fitting.quadrature import LEAST_WEIGHT, Rule, gap, integrate
from mcgen.fitting.solution import Parameters
from mcgen.fitting.solver import Heights
from mcgen.fitting.stacks import in_tiles, is_stack
from mcgen.fitting.targets import Target
from mcgen.laws.formulas import TIME, formulas
from mcgen.laws.model import Model

# Each parameter's prior, and where on its axis a rule has its origin.
Origins = tuple[tuple[Prior, float], ...]
# A mean counts as a failure if its error may exceed this share of the posterior's mean deviation.
_TOLERATED = 0.05
_FAINT = 1e4 * LEAST_WEIGHT
# A logarithm is v + _BEND v^3 from its start, in a rule's coordinate v. A vague prior spreads it over thousands.
_BEND = 0.02
# A kernel takes this many points of a rule in each lane, and NumPy this many terms at once.
_POINTS_IN_A_LANE, _TERMS_AT_ONCE = 8, 2**16
_LAST_LOGARITHM = 600.0


def _differenced(prior: Prior, value: Floats) -> Floats:
    """The logarithm of the density of a law that has no formula, from its smaller tail."""
    step = 1e-5 * prior.axis.room(value)
    below, above = prior.law.tails(value - step)
    further_below, further_above = prior.law.tails(value + step)
    return np.log(np.where(below < 0.5, further_below - below, above - further_above) / (2 * step))


def _log_density(prior: Prior, coordinate: Numeric) -> Numeric:
    """That of a coordinate on the prior's axis."""
    law, axis = prior
    if law.family.function:
        density = formulas(law.family).log_density
    else:
        density = apply(Differenced(repr(prior), partial(_differenced, prior), (0,)), variable(TIME))
    return evaluate([density], {**law.values, TIME: axis.value(coordinate)})[0] + axis.log_stretch(coordinate)


@lru_cache(maxsize=256)
def _at_the_end(prior: Prior, side: int) -> Floats:
    return _log_density(prior, side * (_LAST_LOGARITHM - np.arange(2)))


def _log_prior(prior: Prior, coordinate: Numeric) -> Numeric:
    """A gamma of shape 0.001 has half its mass below the least float. There its logarithm goes on as a line."""
    found = _log_density(prior, coordinate)
    for side in (-1, 1) if prior.axis.ends else ():
        (last, before), beyond = _at_the_end(prior, side), side * coordinate - _LAST_LOGARITHM
        found = np.where(beyond > 0, last + beyond * (last - before), found)
    return found


def _integrand(model: Model, origins: Origins, rows: Sample | list[Term], *points: Numeric) -> Numeric:
    """From a sample or its likelihood: the posterior's log density at a rule's points, then each parameter there."""
    total, slopes, values, coordinates = 0.0, 1.0, [], []
    for (prior, origin), own, v in zip(origins, model.axes.values(), points, strict=True):
        bend = _BEND * v * v if prior.axis.ends else 0.0
        u, slopes = origin + v * (1 + bend), slopes * (1 + 3 * bend)
        total = total + _log_prior(prior, u)
        values.append(prior.axis.value(u))
        coordinates.append(u if prior.axis == own else own.coordinate(values[-1]))
    # Where the prior rules a point out, the likelihood would overflow, which is slow.
    coordinates = [np.where(total < -1e30, 0.0, u) for u in coordinates]
    heights, columns = Heights.of(terms_of(model, rows) if isinstance(rows, Sample) else rows, len(points))
    total = total + np.log(slopes) + heights.at(coordinates, *columns)
    return np.concatenate([np.where(total < np.inf, total, np.nan), *values])


def _of_data(model: Model, origins: Origins, terms: list[Term], _which: Integers, points: Floats) -> Floats:
    units = max(np.size(column) for term in terms for column in term.columns.values())
    pieces = np.array_split(points[:, 0], 1 + units * points.shape[2] // _TERMS_AT_ONCE, axis=1)
    return np.dstack([_integrand(model, origins, terms, *v).reshape(1 + len(v), 1, -1) for v in pieces])


def _of_stack(model: Model, origins: Origins, stack: Sample, which: Integers, points: Floats) -> Floats:
    """Here the lanes of a tile hold one sample, and different points."""
    tiles = points.reshape(len(points), -1, _POINTS_IN_A_LANE, LANES)
    tile, lane = np.divmod(which.repeat(tiles.shape[1] // which.size), LANES)
    copies = stack.map(lambda each: each[tile, :, lane, None].repeat(LANES, 2) if each.ndim == 3 else each)
    found = in_tiles(_integrand, model, (origins,), copies, *tiles).reshape(tile.size, 1 + len(points), -1)
    return found.swapaxes(0, 1).reshape(1 + len(points), which.size, -1)


def _mean(values: Floats, weights: Floats, linex: float = 0.0) -> Floats:
    """Under LINEX loss, -log(E exp(-c value)) / c."""
    mean = np.einsum("dp,dp->d", weights, values)
    terms = weights * (values - mean[:, None])
    deviation = np.einsum("dp->d", abs(terms))
    if linex:
        logs = np.log(weights) - linex * (values - mean[:, None])
        tilted = np.exp(logs - (highest := logs.max(axis=1))[:, None])
        total = tilted.sum(axis=1)
        terms, mean = (tilted / total[:, None] - weights) / linex, mean - (highest + np.log(total)) / linex
    # A sum that rests on the points of least weight would go on growing beyond them.
    error = gap(terms) + abs(np.einsum("dp->d", terms * (weights < _FAINT)))
    return np.where(error <= _TOLERATED * deviation + 1e-12 * abs(mean), mean, Failure.QUADRATURE.nan)


def _covariance(first: Floats, second: Floats, weights: Floats) -> Floats:
    one, other = (each - _mean(each, weights)[:, None] for each in (first, second))
    return _mean(one * other, weights)


@cache
def _smoothing(p: float, points: int) -> tuple[Floats, Floats]:
    """Probabilities about p, and weights for their quantiles that reproduce any cubic in the normal score.

    A rule's distribution function has steps. This average removes nine tenths of their error. A fine rule needs next
    to none, and along a ridge its quantiles are no cubic.
    """
    u = np.linspace(-3, 3, 19)
    bell = np.exp(-u * u / 2)
    weights = bell * (bell @ u**4 - (bell @ u**2) * u * u)
    normal, width = NormalDist(), 0.15 if points <= 4096 else 0.01
    return np.array([normal.cdf(normal.inv_cdf(p) + width * each) for each in u]), weights / weights.sum()


def _quantiles(values: Floats, weights: Floats, probabilities: Sequence[float]) -> Floats:
    order = values.argsort(axis=1)
    values, weights = (np.take_along_axis(each, order, axis=1) for each in (values, weights))
    below = weights.cumsum(axis=1) - weights / 2
    found = []
    for near, shares in (_smoothing(p, values.shape[1]) for p in probabilities):
        after = np.clip([row.searchsorted(near) for row in below], 1, below.shape[1] - 1)
        (p0, p1), (x0, x1) = (
            [np.take_along_axis(each, after + k, axis=1) for k in (-1, 0)] for each in (below, values)
        )
        raw = x0 + (x1 - x0) * np.clip((near - p0) / (p1 - p0), 0, 1)
        found.append(np.clip((raw * shares).sum(axis=1), raw[:, 0], raw[:, -1]))
    return np.array(found)


@dataclass(frozen=True)
class Posterior:
    """Each method gives an array of this `shape`, which is () for data. Where the rule failed its check, a NaN says so.

    The values of `rules` are the free parameters.
    """

    model: Model
    shape: tuple[int, ...]
    rules: Sequence[Rule]

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, model: Model, sample: Sample, prior: object, start: Parameters) -> "Posterior":
        """The rule runs along axes that end where the priors do, so that the integrand has no edge.

        Data get the finest rule at once, and a stack the coarsest that passes its check.
        """
        priors = priors_of(prior, model.family, tuple(model.axes))
        places = [each.axis.coordinate(np.float64(start.get(name, np.nan))) for name, each in priors.items()]
        origins = tuple(zip(priors.values(), np.nan_to_num(places, posinf=0, neginf=0), strict=True))
        if is_stack(sample):
            count, integrand = len(sample.time) * LANES, partial(_of_stack, model, origins, sample)
            return cls(model, (count,), integrate(integrand, count, len(priors)))
        terms = [pooled(each, model.formulas.support) for each in terms_of(model, as_sample(sample))]
        return cls(
            model, (), integrate(partial(_of_data, model, origins, terms), 1, len(priors), finest=True)
        )

    @np.errstate(all="ignore")
    def _summary(self, summarise: Callable[..., Floats], targets: Sequence[Target], *rows: int) -> Floats:
        """`summarise` takes the values of each target at a rule's points, and then their weights."""
        found = np.full((*rows, math.prod(self.shape)), Failure.QUADRATURE.nan)
        for rule in self.rules:
            parameters = {**self.model.fixed, **dict(zip(self.model.axes, rule.values, strict=True))}
            values = [each.value(self.model, parameters) for each in targets]
            found[..., rule.which] = summarise(*values, rule.weights)
        return found.reshape((*rows, *self.shape))

    def estimate(self, target: Target, linex: float = 0.0) -> Floats:
        """The posterior mean; or with `linex` c, the estimate under the loss exp(c error) - c error - 1."""
        return self._summary(partial(_mean, linex=linex), [target])

    def covariance(self, first: Target, second: Target) -> Floats:
        return self._summary(_covariance, [first, second])

    def quantiles(self, target: Target, levels: Sequence[float]) -> Floats:
        return self._summary(partial(_quantiles, probabilities=levels), [target], len(levels))
