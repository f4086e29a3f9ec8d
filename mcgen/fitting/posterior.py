"""Bayes estimates and credible intervals, for one sample or a stack of them. No random numbers enter."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from mcgen.base.arrays import LANES, Floats, Integers, from_tiles
from mcgen.base.failures import Failure
from mcgen.base.sample import Sample
from mcgen.compiler.evaluation import evaluate
from mcgen.compiler.primitives import Numeric
from mcgen.fitting.objectives import Term, likelihood
from mcgen.fitting.priors import Prior
from mcgen.fitting.quadrature import LogDensity, Rule, halves, integrate
from mcgen.fitting.resampling import on_tiles
from mcgen.fitting.targets import Target
from mcgen.laws.axis import Axis
from mcgen.laws.family import Family
from mcgen.laws.model import Model, coordinate_names

# A mean counts as a failure if its error may exceed this share of the posterior's mean deviation.
_TOLERATED = 0.05
# A kernel takes this many points of a rule in each lane, and NumPy this many terms at once.
_POINTS_IN_A_LANE, _TERMS_AT_ONCE = 8, 2**18


def _heights(terms: Sequence[Term], coordinates: Sequence[Numeric]) -> Numeric:
    """The sum of the terms at each of several points."""
    points = {
        name: each[None] for name, each in zip(coordinate_names(len(coordinates)), coordinates, strict=True)
    }
    total = 0.0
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


def _in_kernel(family: Family, x: Numeric, failed: Numeric, *coordinates: Numeric) -> Numeric:
    """`failed` has a single row where no unit is censored."""
    return _heights(likelihood(Model(family), x, failed > 0 if len(failed) > 1 else None), coordinates)


def _of_stack(family: Family, times: Floats, failed: Floats, which: Integers, coordinates: Floats) -> Floats:
    """Here the lanes of a tile hold one sample, and different points."""
    points = coordinates.reshape(len(coordinates), -1, _POINTS_IN_A_LANE, LANES)
    rows = which.repeat(points.shape[1] // which.size)
    x, flags = (each[rows, :, None].repeat(LANES, axis=2) for each in (times, failed))
    return on_tiles(_in_kernel, (family,), x, flags, *points).reshape(which.size, -1)


def _mean(values: Floats, weights: Floats, linex: float) -> Floats:
    """Under LINEX loss, -log(E exp(-c value)) / c. Points without weight may have no value."""
    values = np.where(weights > 0, values, 0.0)
    mean = (weights * values).sum(axis=1, keepdims=True)
    deviation = (weights * abs(values - mean)).sum(axis=1)
    if linex:
        logs = np.log(weights) - linex * (values - mean)
        highest = logs.max(axis=1, keepdims=True)
        tilted = np.exp(logs - highest)
        total = tilted.sum(axis=1, keepdims=True)
        error = halves(tilted / total - weights)[1] / abs(linex)
        mean = mean - (highest + np.log(total)) / linex
    else:
        error = halves(weights * (values - mean))[1]
    return np.where(
        error <= _TOLERATED * deviation + 1e-12 * abs(mean[:, 0]), mean[:, 0], Failure.QUADRATURE.nan
    )


def _sd(values: Floats, weights: Floats) -> Floats:
    return np.sqrt(_mean(np.square(values - _mean(values, weights, 0)[:, None]), weights, 0))


@functools.cache
def _smoothing(p: float) -> tuple[Floats, Floats]:
    """Probabilities about p, and weights for their quantiles that reproduce any cubic in the normal score.

    A rule's distribution function has steps. This average removes nine tenths of their error.
    """
    u = np.linspace(-3, 3, 19)
    bell = np.exp(-u * u / 2)
    weights = bell * (bell @ u**4 - (bell @ u**2) * u * u)
    normal = NormalDist()
    return np.array([normal.cdf(normal.inv_cdf(p) + 0.15 * each) for each in u]), weights / weights.sum()


def _quantiles(values: Floats, weights: Floats, probabilities: Sequence[float]) -> Floats:
    order = values.argsort(axis=1)
    values, weights = (np.take_along_axis(each, order, axis=1) for each in (values, weights))
    below = weights.cumsum(axis=1) - weights / 2
    found = []
    for near, shares in map(_smoothing, probabilities):
        after = np.clip((below[:, None] < near[:, None]).sum(axis=2), 1, below.shape[1] - 1)
        (p0, p1), (x0, x1) = (
            [np.take_along_axis(each, after + k, axis=1) for k in (-1, 0)] for each in (below, values)
        )
        raw = x0 + (x1 - x0) * np.clip((near - p0) / (p1 - p0), 0, 1)
        found.append(np.clip((raw * shares).sum(axis=1), raw[:, 0], raw[:, -1]))
    return np.array(found)


@dataclass(frozen=True)
class Posterior:
    """Each method gives one value for each of `count` samples: a NaN with its cause, where the rule failed its check.

    The points of `rules` are the free parameters.
    """

    model: Model
    count: int
    rules: Sequence[Rule]

    @classmethod
    def of_data(
        cls, model: Model, terms: Sequence[Term], priors: Mapping[str, Prior], start: Mapping[str, float]
    ) -> "Posterior":
        """Of one sample, by the finest rule. `terms` are those of its log-likelihood."""
        return cls._of(model, functools.partial(_of_data, terms), priors, start, 1, finest=True)

    @classmethod
    def of_stack(
        cls, family: Family, samples: Sample, priors: Mapping[str, Prior], start: Mapping[str, float]
    ) -> "Posterior":
        times = from_tiles(samples.time)
        failed = np.ones((len(times), 1)) if samples.failed is None else from_tiles(samples.failed)
        return cls._of(
            Model(family), functools.partial(_of_stack, family, times, failed), priors, start, len(times)
        )

    @classmethod
    def _of(
        cls,
        model: Model,
        log_likelihood: LogDensity,
        priors: Mapping[str, Prior],
        start: Mapping[str, float],
        count: int,
        *,
        finest: bool = False,
    ) -> "Posterior":
        """The rule runs along axes that end where the priors do, so that the integrand has no edge."""
        axes = {name: Axis(*priors[name].bounds) for name in model.axes}

        def parameters(points: Floats) -> dict[str, Floats]:
            return {name: axis.value(each) for (name, axis), each in zip(axes.items(), points, strict=True)}

        def log_density(which: Integers, points: Floats) -> Floats:
            values = parameters(points)
            total = log_likelihood(
                which, points if axes == model.axes else np.array(model.coordinates(values))
            )
            for (name, axis), each in zip(axes.items(), points, strict=True):
                total = total + priors[name].log_density(values[name]) + _log_stretch(axis, each)
            return total

        with np.errstate(all="ignore"):
            first = np.array(
                [axis.coordinate(np.float64(start.get(name, np.nan))) for name, axis in axes.items()]
            )
            rules = integrate(
                log_density, np.tile(np.where(np.isfinite(first), first, 0), (count, 1)), finest=finest
            )
            return cls(
                model,
                count,
                [Rule(r.which, np.array([*parameters(r.points).values()]), r.weights) for r in rules],
            )

    def _summary(self, target: Target, summarise: Callable[[Floats, Floats], Floats], *rows: int) -> Floats:
        found = np.full((*rows, self.count), Failure.QUADRATURE.nan)
        with np.errstate(all="ignore"):
            for rule in self.rules:
                parameters = {**self.model.fixed, **dict(zip(self.model.axes, rule.points, strict=True))}
                found[..., rule.which] = summarise(target.value(self.model, parameters), rule.weights)
        return found

    def estimate(self, target: Target, linex: float = 0.0) -> Floats:
        """The posterior mean; or with `linex` c, the estimate under the loss exp(c error) - c error - 1."""
        return self._summary(target, functools.partial(_mean, linex=linex))

    def sd(self, target: Target) -> Floats:
        return self._summary(target, _sd)

    def interval(self, target: Target, confidence: float) -> Floats:
        """The lower and the upper ends, with equal tails."""
        tails = (1 - confidence) / 2, (1 + confidence) / 2
        return self._summary(target, functools.partial(_quantiles, probabilities=tails), 2)


def _log_stretch(axis: Axis, coordinate: Floats) -> Floats | float:
    """Of the value's slope in its coordinate, but for a constant."""
    if axis.ends == 2:
        return -abs(coordinate) - 2 * np.log1p(np.exp(-abs(coordinate)))
    return 0.0 if not axis.ends else coordinate if np.isfinite(axis.low) else -coordinate
