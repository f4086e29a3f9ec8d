"""Each estimate of R = P(X > Y) from one pair of Weibull samples, with its interval."""

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mcgen.base.arrays import LANES, Floats, tiles_for
from mcgen.base.sample import Sample
from mcgen.fitting.bootstrap import levels_beside, order_statistics
from mcgen.fitting.estimator import Estimates, Estimator, equal_tails
from mcgen.fitting.targets import Function
from mcgen.kernels.stress_strength.estimates import LOG_THETA_X, SHAPE, VALUE
from mcgen.kernels.stress_strength.posterior import gibbs
from mcgen.laws.built_in import weibull
from mcgen.laws.family import REAL, tails_at_logit
from mcgen.laws.model import Model
from mcgen.laws.regression import INTERCEPT, regression, value_of
from mcgen.laws.sampling import seeded
from mcgen.procedures.catalogue.stress_strength import Pairs, bootstrap_values, delta_interval

_BURN_IN, _PIVOTS = 1000, 4000
# The nodes of the posterior of the shape, and the points of that of logit(R).
_FINE = 257, 8192
Ends = tuple[float, float]


@dataclass(frozen=True)
class Reliability:
    """An estimate of R with its interval. What a method does not give is None.

    Attributes
    ----------
    value_se, interval_se
        The Monte Carlo errors of the estimate and of the ends.
    se, shape, theta_x, theta_y
        The delta method's standard error, and the other estimates. The Weibull scale is theta ** (1/shape).
    complement, complement_interval
        1 - R, in full precision.
    resamples, failures
        The size of a bootstrap, and how many of its resamples had no estimate.
    sd, equal_tailed
        Of the posterior, whose `interval` is the shortest, and whose `shape` is a mean.
    """

    value: float
    interval: Ends
    interval_se: Ends = (0.0, 0.0)
    value_se: float = 0.0
    se: float | None = None
    shape: float | None = None
    theta_x: float | None = None
    theta_y: float | None = None
    complement: float | None = None
    complement_interval: Ends | None = None
    resamples: int | None = None
    failures: int | None = None
    sd: float | None = None
    equal_tailed: Ends | None = None
    # The sampled shapes, or the nodes of the shape over their density.
    _shapes: Floats = field(default_factory=lambda: np.empty(0), repr=False, compare=False)


def _between_quantiles(value: float, values: Floats, confidence: float) -> Reliability:
    levels = equal_tails(confidence)
    all_levels = np.ravel([levels, *levels_beside(levels, values.size)]).tolist()
    ends, below, above = order_statistics(values, all_levels).reshape(3, 2)
    errors, lost = tuple(((above - below) / 2).tolist()), int(np.isnan(values).sum())
    return Reliability(float(value), tuple(ends.tolist()), errors, resamples=values.size, failures=lost)


def _refitted(pairs: Pairs, rule: str, resamples: int, seed: int, stream: str) -> Floats:
    """`(row, resample)`. Every lane holds the data, so each adds resamples of its own."""
    return pairs.refitted(0, rule, tiles_for(resamples), seeded(seed, stream)).reshape(5, -1)[:, :resamples]


def _exceeds(location: Floats, spread: Floats) -> Floats:
    """P(X > Y) where log X and log Y, the two rows, are location + spread * log(a unit exponential).

    The trapezoids span the narrower law, over which the other's distribution function is smooth.
    """
    w = np.arange(-36, 4, 0.4)[:, None]
    weights, over_y = np.exp(w - np.exp(w)), spread[1] < spread[0]
    apart = np.where(over_y, 1, -1) * (location[1] - location[0])
    hazard = np.exp((apart + w * spread.min(axis=0)) / spread.max(axis=0))
    chances = np.where(over_y, np.exp(-hazard), -np.expm1(-hazard))
    return np.minimum((weights * chances).sum(axis=0) / weights.sum(), 1.0)


def with_own_shapes(pairs: Pairs, confidence: float, seed: int) -> Reliability:
    """The MLE with a shape for each sample, unless that is known, and the interval of generalised pivots.

    In the logarithms of the times, each fit to a resample says how far a fit may lie from the truth: in the
    ratio of the spreads, and in the gap of the locations over the fitted spread. Moving the data's fit back by
    as much gives a plausible truth, and the interval holds the middle of their values of R.
    """
    fits, truths = [], []
    for name, stack in ("x", pairs.x), ("y", pairs.y):
        alone = Pairs(stack, stack, pairs.known)  # Paired with itself, a sample has its own shape.
        shape, log_theta = alone.mle[[SHAPE, LOG_THETA_X], 0, :1]
        shapes, log_thetas = _refitted(alone, "alone", _PIVOTS, seed, name)[[SHAPE, LOG_THETA_X]]
        location, stretch = log_theta / shape, shapes / shape
        fits.append([location, 1 / shape])
        truths.append([location - (log_thetas / shapes - location) * stretch, stretch / shape])
    value, values = (_exceeds(*np.swapaxes(each, 0, 1)) for each in (fits, truths))
    found = _between_quantiles(value.item(), values, confidence)
    return Reliability(found.value, (0.0, 1.0)) if np.isnan(found.interval).any() else found


def by_delta(fit: Floats, confidence: float) -> Reliability:
    value, se, shape, *log_thetas = fit[:, 0, 0].tolist()
    theta_x, theta_y = np.exp(log_thetas).tolist()
    return Reliability(
        value, delta_interval(value, se, confidence), se=se, shape=shape, theta_x=theta_x, theta_y=theta_y
    )


def by_profile(x: Sample, y: Sample, pairs: Pairs, confidence: float) -> tuple[Reliability, float]:
    """The likelihood interval under one shape, and the highest log-likelihood.

    That is a regression on the group. The logit of R is the shape times the coefficient of X.
    """
    shape, log_x, log_y = pairs.mle[SHAPE:, 0, 0].tolist()
    of_x = {value_of("x"): np.repeat([1.0, 0.0], [x.time.size, y.time.size])}
    both = Sample(np.append(x.time, y.time), np.append(x.failed, y.failed), covariates=of_x)
    model = Model(
        regression(weibull, ("x",)), {value_of("x"): 0.0} | ({"shape": shape} if pairs.known else {})
    )
    start = {"shape": shape, INTERCEPT: log_y / shape, "x": (log_x - log_y) / shape}
    found = Estimates(Estimator(model, interval="likelihood"), both, start=start)
    logit = Function("logit", form=operator.mul, names=("shape", "x"), bounds=REAL)
    logits = np.append(log_x - log_y, found.limits([logit], equal_tails(confidence)))
    (value, low, high), (rest, most, least) = np.array(tails_at_logit(logits)).tolist()
    ratio = Reliability(value, (low, high), complement=rest, complement_interval=(least, most))
    return ratio, float(found.solution.height)


def by_bootstraps(pairs: Pairs, rule: str, resamples: int, confidence: float, seed: int) -> list[Reliability]:
    """Boot-p and Boot-t, from the same resamples."""
    fit, refits = pairs.mle[:, 0, 0], _refitted(pairs, rule, resamples, seed, "bootstrap")
    values = (bootstrap_values(method, fit, refits) for method in ("boot_p", "boot_t"))
    return [_between_quantiles(fit[VALUE], each, confidence) for each in values]


def by_quadrature(pairs: Pairs, prior: Sequence[float], confidence: float) -> Reliability:
    summary, nodes, grid = pairs.posterior(prior, confidence, *_FINE)
    mean, lower, upper, sd = summary[:, 0, 0].tolist()
    (logits, mass, _), (log_shapes, weights, _) = grid[..., 0], nodes[..., 0]
    low, high = tails_at_logit(np.interp(equal_tails(confidence), np.cumsum(mass) - mass / 2, logits))[
        0
    ].tolist()
    shapes, weights = np.exp(log_shapes), weights / weights.sum()
    density = np.array([shapes, weights / shapes / ((log_shapes[1] - log_shapes[0]) or 1)])
    shape = float(shapes @ weights)
    return Reliability(mean, (lower, upper), sd=sd, equal_tailed=(low, high), shape=shape, _shapes=density)


def _shortest(draws: Floats, confidence: float) -> Ends:
    ordered, span = np.sort(draws), int(confidence * draws.size)
    start = int(np.argmin(ordered[span:] - ordered[: ordered.size - span]))
    return float(ordered[start]), float(ordered[start + span])


def by_gibbs(
    pairs: Pairs, failures: Sequence[int], prior: Sequence[float], confidence: float, draws: int, seed: int
) -> Reliability:
    """Sixteen chains, which start at the MLE of the shape. The errors are from the spread between them."""
    rng, size = np.random.default_rng(seed), (_BURN_IN + tiles_for(draws), LANES)
    gammas = (rng.gamma(count + a, size=size) for count, a in zip(failures, prior[:4:2], strict=True))
    noise = np.array([rng.normal(size=size), rng.exponential(size=size), *gammas])
    chains, stride = np.empty_like(noise[:2]), 0.0 if pairs.known else 2 / math.sqrt(sum(failures))
    gibbs(pairs.x, pairs.y, np.array(prior), float(pairs.mle[SHAPE, 0, 0]), stride, noise, chains)
    values, shapes = chains[:, _BURN_IN:]
    # The ends of a shortest interval converge only as the cube root of the draws.
    errors = np.std([_shortest(chain, confidence) for chain in values.T], axis=0, ddof=1) / LANES ** (1 / 3)
    return Reliability(
        value=float(values.mean()),
        interval=_shortest(values.ravel(), confidence),
        interval_se=tuple(errors.tolist()),
        value_se=float(values.mean(axis=0).std(ddof=1) / math.sqrt(LANES)),
        sd=float(values.std()),
        equal_tailed=tuple(np.quantile(values, equal_tails(confidence)).tolist()),
        shape=float(shapes.mean()),
        _shapes=shapes.ravel(),
    )
