"""Each estimate of R = P(X > Y) from one pair of Weibull samples, with its interval."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mcgen.base.arrays import LANES, Floats, aligned, tiles_for
from mcgen.base.parameters import Parameter, number
from mcgen.base.sample import Sample
from mcgen.fitting.bootstrap import levels_beside, order_statistics
from mcgen.fitting.estimator import Estimates, Estimator, equal_tails
from mcgen.fitting.targets import Target
from mcgen.kernels.stress_strength import posterior
from mcgen.kernels.stress_strength.estimates import LOG_THETA_X, SHAPE
from mcgen.laws.built_in import weibull
from mcgen.laws.family import REAL, Family, tails_at_logit
from mcgen.laws.law import builtin
from mcgen.laws.model import Model
from mcgen.laws.sampling import sampler, seeded
from mcgen.procedures.catalogue.stress_strength.pairs import FINE, Pairs, bootstrap_values, by_delta_method

_BURN_IN, _PIVOTS = 1000, 4000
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
    ends, below, above = (
        order_statistics(values, each) for each in (levels, *levels_beside(levels, values.size))
    )
    errors, lost = tuple(((above - below) / 2).tolist()), int(np.isnan(values).sum())
    return Reliability(value, tuple(ends.tolist()), errors, resamples=values.size, failures=lost)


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


def by_delta(fitted: Floats, confidence: float) -> Reliability:
    value, lower, upper = by_delta_method(fitted, confidence)[:, 0, 0].tolist()
    se, shape, *log_thetas = fitted[1:, 0, 0].tolist()
    theta_x, theta_y = np.exp(log_thetas).tolist()
    return Reliability(value, (lower, upper), se=se, shape=shape, theta_x=theta_x, theta_y=theta_y)


def _hazard(x: Floats, shape: float, scale: float, odds: float, of_x: float) -> Floats:
    return np.exp(shape * np.log(x / scale) - odds * of_x)


# Two groups with one shape. `odds` is the logit of R, and the covariate `of_x` is 1 for a strength.
_ONE_SHAPE = Family(
    "weibull pair",
    tuple(Parameter(name, number) for name in ("shape", "scale", "odds", "of_x")),
    *(weibull.quantile, weibull.tails, _hazard, weibull.given),
    bounds={"odds": REAL, "of_x": REAL},
)


def by_profile(both: Sample, pairs: Pairs, confidence: float) -> tuple[Reliability, float]:
    """The likelihood interval under one shape, and the highest log-likelihood."""
    shape, log_x, log_y = pairs.mle[SHAPE:, 0, 0].tolist()
    model = Model(_ONE_SHAPE, {"of_x": 0.0} | ({"shape": shape} if pairs.known else {}))
    start = {"shape": shape, "scale": math.exp(log_y / shape), "odds": log_x - log_y}
    found = Estimates(Estimator(model, interval="likelihood"), both, start=start)
    odds = np.append(start["odds"], found.limits([Target("odds")], equal_tails(confidence)))
    (value, low, high), (rest, most, least) = np.array(tails_at_logit(odds)).tolist()
    ratio = Reliability(value, (low, high), complement=rest, complement_interval=(least, most))
    return ratio, float(found.solution.height)


def by_bootstraps(pairs: Pairs, rule: str, resamples: int, confidence: float, seed: int) -> list[Reliability]:
    """Boot-p and Boot-t, from the same resamples."""
    fitted, again = pairs.mle[:, 0, 0], _refitted(pairs, rule, resamples, seed, "bootstrap")
    values = (bootstrap_values(method, fitted, again) for method in ("boot_p", "boot_t"))
    return [_between_quantiles(float(fitted[0]), each, confidence) for each in values]


def by_quadrature(pairs: Pairs, prior: Sequence[float], confidence: float) -> Reliability:
    summary, nodes, grid = pairs.posterior(prior, confidence, FINE)
    mean, lower, upper, sd = summary[:, 0, 0].tolist()
    (logits, mass, _), (log_shapes, weights, _) = grid[..., 0], nodes[..., 0]
    ends = np.interp(equal_tails(confidence), np.cumsum(mass) - mass / 2, logits)
    low, high = tails_at_logit(ends)[0].tolist()
    shapes, weights = np.exp(log_shapes), weights / weights.sum()
    density = np.array([shapes, weights / shapes / ((log_shapes[1] - log_shapes[0]) or 1)])
    shape = float(shapes @ weights)
    return Reliability(mean, (lower, upper), sd=sd, equal_tailed=(low, high), shape=shape, _shapes=density)


def _shortest(draws: Floats, confidence: float) -> Ends:
    ordered, span = np.sort(draws), int(confidence * draws.size)
    start = int(np.argmin(ordered[span:] - ordered[: ordered.size - span]))
    return float(ordered[start]), float(ordered[start + span])


def by_gibbs(pairs: Pairs, prior: Sequence[float], confidence: float, draws: int, seed: int) -> Reliability:
    """Sixteen chains, which start at the MLE of the shape. The errors are from the spread between them."""
    failures = [
        float(failed[0, first : first + n, 0].sum()) for _, failed, first, n, *_ in (pairs.x, pairs.y)
    ]
    laws = [builtin("normal"), builtin("exponential")]
    laws += [builtin("gamma", shape=count + a) for count, a in zip(failures, prior[:4:2], strict=True)]
    noise, state = aligned(4, _BURN_IN + tiles_for(draws), LANES), seeded(seed, "gibbs")
    for index, law in enumerate(laws):
        sampler(law, False)(state, noise[index : index + 1])
    chains, stride = np.empty_like(noise[:2]), 0.0 if pairs.known else 2 / math.sqrt(sum(failures))
    posterior.gibbs(pairs.x, pairs.y, np.array(prior), float(pairs.mle[SHAPE, 0, 0]), stride, noise, chains)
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
