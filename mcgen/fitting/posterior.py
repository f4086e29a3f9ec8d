"""Bayes estimates and credible intervals, for data or a stack of them. No random numbers enter."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from mcgen.base.arrays import LANES, Floats, Integers
from mcgen.base.failures import Failure
from mcgen.base.sample import Sample
from mcgen.compiler.evaluation import evaluate
from mcgen.compiler.primitives import Numeric
from mcgen.fitting.objectives import Term, likelihood
from mcgen.fitting.pooling import pooled
from mcgen.fitting.priors import priors_of
from mcgen.fitting.quadrature import LEAST_WEIGHT, Rule, halves, integrate
from mcgen.fitting.solution import Parameters, as_sample, with_covariates
from mcgen.fitting.stacks import in_tiles, is_stack
from mcgen.fitting.targets import Target
from mcgen.laws.model import Model, coordinate_names

# A mean counts as a failure if its error may exceed this share of the posterior's mean deviation.
_TOLERATED = 0.05
_FAINT = 1e4 * LEAST_WEIGHT
# A logarithm is v + _BEND v^3 from its start, in a rule's coordinate v. A vague prior spreads it over thousands.
_BEND = 0.02
# A kernel takes this many points of a rule in each lane, and NumPy this many terms at once.
_POINTS_IN_A_LANE, _TERMS_AT_ONCE = 8, 2**18


def _heights(terms: Sequence[Term], coordinates: Sequence[Numeric]) -> Numeric:
    """The sum of the terms at each of several points."""
    points = {
        name: each[None] for name, each in zip(coordinate_names(len(coordinates)), coordinates, strict=True)
    }
    total: Numeric = 0.0
    for term in terms:
        values = points | {
            name: each[:, None] if np.ndim(each) else each for name, each in term.columns.items()
        }
        shape = np.broadcast_shapes(*map(np.shape, values.values()))
        total = total + np.broadcast_to(evaluate([term.formula], values)[0], shape).sum(0)
    return total


def _of_data(terms: Sequence[Term], _which: Integers, coordinates: Floats) -> Floats:
    units = max(np.size(column) for term in terms for column in term.columns.values())
    pieces = np.array_split(coordinates[:, 0], 1 + units * coordinates.shape[2] // _TERMS_AT_ONCE, axis=1)
    return np.concatenate([_heights(terms, list(piece)) for piece in pieces if piece.size])[None]


def _in_kernel(model: Model, sample: Sample, *coordinates: Numeric) -> Numeric:
    return _heights(likelihood(with_covariates(model, sample), sample), coordinates)


def _of_stack(model: Model, stack: Sample, which: Integers, coordinates: Floats) -> Floats:
    """Here the lanes of a tile hold one sample, and different points."""
    points = coordinates.reshape(len(coordinates), -1, _POINTS_IN_A_LANE, LANES)
    tile, lane = np.divmod(which.repeat(points.shape[1] // which.size), LANES)
    copies = stack.map(
        lambda each: each[tile, :, lane, None].repeat(LANES, axis=2) if each.ndim == 3 else each
    )
    return in_tiles(_in_kernel, model, (), copies, *points).reshape(which.size, -1)


def _error(terms: Floats, weights: Floats) -> Floats:
    """Of a sum over a rule. One that rests on the points of least weight would go on growing beyond them."""
    return halves(terms)[1] + abs(np.where(weights < _FAINT, terms, 0.0).sum(axis=1))


def _mean(values: Floats, weights: Floats, linex: float = 0.0) -> Floats:
    """Under LINEX loss, -log(E exp(-c value)) / c."""
    mean = (weights * values).sum(axis=1, keepdims=True)
    deviation = (weights * abs(values - mean)).sum(axis=1)
    if linex:
        logs = np.log(weights) - linex * (values - mean)
        highest = logs.max(axis=1, keepdims=True)
        tilted = np.exp(logs - highest)
        total = tilted.sum(axis=1, keepdims=True)
        error = _error(tilted / total - weights, weights) / abs(linex)
        mean = mean - (highest + np.log(total)) / linex
    else:
        error = _error(weights * (values - mean), weights)
    return np.where(
        error <= _TOLERATED * deviation + 1e-12 * abs(mean[:, 0]), mean[:, 0], Failure.QUADRATURE.nan
    )


def _covariance(first: Floats, second: Floats, weights: Floats) -> Floats:
    one, other = (each - _mean(each, weights)[:, None] for each in (first, second))
    return _mean(one * other, weights)


@functools.cache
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
        after = np.clip((below[:, None] < near[:, None]).sum(axis=2), 1, below.shape[1] - 1)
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
        if is_stack(sample):
            shape: tuple[int, ...] = (len(sample.time) * LANES,)
            log_likelihood = functools.partial(_of_stack, model, sample)
        else:
            shape, terms = (), likelihood(with_covariates(model, sample), as_sample(sample))
            log_likelihood = functools.partial(
                _of_data, [pooled(each, model.formulas.support) for each in terms]
            )

        def integrand(which: Integers, points: Floats) -> tuple[Floats, Floats]:
            coordinates, values = np.empty_like(points), np.empty_like(points)
            total, slopes = np.zeros(points.shape[1:]), 1.0
            for k, (name, prior) in enumerate(priors.items()):
                axis, own = prior.axis, model.axes[name]
                bend = _BEND * points[k] ** 2 if axis.ends else 0.0
                first = np.nan_to_num(
                    axis.coordinate(np.float64(start.get(name, np.nan))), posinf=0, neginf=0
                )
                u, slopes = first + points[k] * (1 + bend), slopes * (1 + 3 * bend)
                values[k] = axis.value(u)
                coordinates[k] = u if axis == own else own.coordinate(values[k])
                total += prior.along(u, values[k])
            # Where the prior rules a point out, the likelihood would overflow, which is slow.
            np.copyto(coordinates, 0.0, where=total < -1e30)
            total += np.log(slopes) + log_likelihood(which, coordinates)
            total[total == np.inf] = np.nan
            return total, values

        return cls(model, shape, integrate(integrand, math.prod(shape), len(priors), finest=not shape))

    @np.errstate(all="ignore")
    def _summary(self, summarise: Callable[..., Floats], targets: Sequence[Target], *rows: int) -> Floats:
        """`summarise` takes the values of each target at a rule's points, and then their weights."""
        found = np.full((*rows, math.prod(self.shape)), Failure.QUADRATURE.nan)
        for rule in self.rules:
            parameters = {**self.model.fixed, **dict(zip(self.model.axes, rule.values, strict=True))}
            found[..., rule.which] = summarise(
                *(each.value(self.model, parameters) for each in targets), rule.weights
            )
        return found.reshape((*rows, *self.shape))

    def estimate(self, target: Target, linex: float = 0.0) -> Floats:
        """The posterior mean; or with `linex` c, the estimate under the loss exp(c error) - c error - 1."""
        return self._summary(functools.partial(_mean, linex=linex), [target])

    def covariance(self, first: Target, second: Target) -> Floats:
        return self._summary(_covariance, [first, second])

    def quantiles(self, target: Target, levels: Sequence[float]) -> Floats:
        return self._summary(functools.partial(_quantiles, probabilities=levels), [target], len(levels))
