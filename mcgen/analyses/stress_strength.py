"""R = P(X > Y) from two Weibull samples with a common shape, under hybrid censoring."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from mcgen.analyses.fits.methods import ENOUGH_FOR_LIKELIHOOD, few_failures
from mcgen.analyses.messages import no_estimate, warn_of
from mcgen.analyses.stress_likelihood import Ratio, Side, doubts_of_shape, likelihood_interval
from mcgen.base import parameters as checks
from mcgen.base.arrays import LANES, Floats, aligned, tiles_for, to_tiles
from mcgen.base.errors import McgenError
from mcgen.data.lifetimes import DataSummary, Lifetimes
from mcgen.data.reading import as_lifetimes
from mcgen.designs.schemes import Stopped
from mcgen.kernels.stress_strength import posterior, samples
from mcgen.kernels.stress_strength.estimates import SE, SHAPE, VALUE
from mcgen.laws.law import builtin
from mcgen.laws.sampling import sampler, seeded
from mcgen.procedures.catalogue.stress_strength import pairs
from mcgen.procedures.catalogue.stress_strength.pairs import Pair
from mcgen.procedures.catalogue.stress_strength.study import PRIORS, RESAMPLING, scheme
from mcgen.show.numbers import error_of_ends, interval_record, number, percent, span, supported
from mcgen.show.result import Columns, Result, Row

_BURN_IN = 1000


@dataclass(frozen=True)
class Likelihood:
    """An estimate of R with its delta-method interval. The Weibull scale is theta ** (1/shape)."""

    value: float
    se: float
    interval: tuple[float, float]
    shape: float
    theta_x: float
    theta_y: float


@dataclass(frozen=True)
class Bootstrap:
    """`interval_se` holds the Monte Carlo errors of the ends; `failures` counts resamples with no estimate."""

    value: float
    interval: tuple[float, float]
    interval_se: tuple[float, float]
    resamples: int
    failures: int


@dataclass(frozen=True)
class Posterior:
    """The posterior mean and sd of R, its HPD `interval`, and the posterior mean of the shape.

    `value_se` and `interval_se` are Monte Carlo errors, from the spread between chains; 0 for quadrature.
    """

    value: float
    sd: float
    interval: tuple[float, float]
    equal_tailed: tuple[float, float]
    shape: float
    value_se: float = 0.0
    interval_se: tuple[float, float] = (0.0, 0.0)
    # The sampled shapes, or the nodes of the shape over their density.
    _shapes: Floats = field(default_factory=lambda: np.empty(0), repr=False, compare=False)


@dataclass(frozen=True)
class StressStrength(Result):
    """`loglik` is that of the MLE. `likelihood` stands beside the paper's methods, and stays within [0, 1]."""

    mle: Likelihood
    amle: Likelihood
    boot_p: Bootstrap
    boot_t: Bootstrap
    bayes: Posterior
    loglik: float
    confidence: float
    data_x: DataSummary
    data_y: DataSummary
    likelihood: Ratio
    warnings: tuple[str, ...] = ()

    def _rows(self) -> Iterator[Row]:
        yield "X", str(self.data_x), *self.data_x.notes
        yield "Y", str(self.data_y), *self.data_y.notes
        mle, ratio, boot = self.mle, self.likelihood, self.boot_p
        thetas = f"theta_x {number(mle.theta_x)}, theta_y {number(mle.theta_y)}"
        yield "MLE", f"shape {number(mle.shape)}, {thetas}, loglik {self.loglik:.4f}"
        exact: dict[str, Ratio | Likelihood] = {
            "MLE, likelihood": ratio,
            "MLE, delta": mle,
            "AMLE, delta": self.amle,
        }
        drawn: dict[str, Bootstrap | Posterior] = {
            "Boot-p": boot,
            "Boot-t": self.boot_t,
            "Bayes, HPD": self.bayes,
        }
        records = [interval_record(name, each.value, each.interval) for name, each in exact.items()]
        records += [interval_record(name, e.value, e.interval, e.interval_se) for name, e in drawn.items()]
        yield Columns(
            records,
            {
                "R = P(X > Y)": "name",
                "estimate": lambda row: _chance(
                    row["estimate"], self.bayes.value_se if row is records[-1] else 0
                ),
                f"{percent(self.confidence)} interval": lambda row: " to ".join(
                    _chance(row[end], row[f"{end}_se"]) for end in ("lower", "upper")
                ),
            },
        )
        if ratio.complement < 0.01:
            yield (
                "1 - R",
                f"{number(ratio.complement)}, likelihood interval {span(*ratio.complement_interval)}",
            )
        yield "Intervals", error_of_ends(records)
        if boot.failures:
            yield f"{boot.failures:,} of {boot.resamples:,} resamples had no estimate, and are left out"


def _chance(value: float, se: float) -> str:
    """Write a probability. Near 1, the distance from it is what matters."""
    if not abs(1 - value) <= 1e-4:
        return supported(value, se) if se else number(value)
    return f"1 {'-' if value < 1 else '+'} {abs(1 - value):.2g}" if value != 1 else "1 (to 16 digits)"


def _observe(
    side: str, data: Lifetimes, shift: float, stated: object, units: int | None
) -> tuple[Stopped, pairs.Side, DataSummary]:
    """Censor a complete sample by its scheme, or check a censored one against it."""
    data.check_positive(shift)
    data.check_spread()
    data = data.shifted(shift)
    name, marked = f"scheme_{side}", data.summary.censored
    times = (
        data.type_two("stress_strength without a scheme")
        if stated is None
        else data.failure_times("stress_strength")
    )
    n = data.summary.units if units is None else checks.whole(times.size, checks.MOST_N)(f"n_{side}", units)
    if marked and n != data.summary.units:
        raise McgenError(f"n_{side} is {n}, but the data list {data.summary.units} units")
    plan = scheme(name, stated, times.size if stated is None else n)
    r, limit = plan.most_failures(n), plan.stops_at or math.inf
    stop = min(times[r - 1] if r <= times.size else math.inf, limit)
    if math.isinf(stop):
        raise McgenError(
            f"{name} waits for {r} failures with no time limit, but the data hold only {times.size}"
        )
    if times.size < n and (times.size > r or (times > limit * (1 + 1e-12)).any()):
        raise McgenError(
            f"sample {side} is already censored, yet holds failures after {name} would have stopped it"
        )
    early = data.survived & (data.time < stop * (1 - 1e-9)) & (data.count > 0)
    data.refuse(early, data.time, f"is censored before {name} stops the test at {stop:g}")
    # Subtracting a shift must not push a failure at exactly T past it.
    times = np.where(np.isclose(times, limit, rtol=1e-12, atol=0), np.minimum(times, limit), times)
    logs = np.array([math.log(time) for time in times[:r]] + [math.inf] * (r - times.size))
    sample = pairs.censored(plan, n, to_tiles(logs[None]))
    failures = int(sample[1][0, samples.FAILURES, 0])
    return plan, sample, DataSummary(n, failures, n - failures, 0, (*data.notes, f"stopped at {stop:g}"))


def _likelihood(fitted: Floats, confidence: float) -> Likelihood:
    value, se, shape = fitted[: SHAPE + 1, 0, 0].tolist()
    with np.errstate(over="ignore"):
        thetas = np.exp(fitted[SHAPE + 1 :, 0, 0]).tolist()
    reach = pairs.normal_point(confidence) * se
    return Likelihood(value, se, (value - reach, value + reach), shape, *thetas)


def _bootstraps(resampled: Floats, fitted: Floats, resamples: int, confidence: float) -> list[Bootstrap]:
    value, se, tail = float(fitted[VALUE, 0, 0]), float(fitted[SE, 0, 0]), (1 - confidence) / 2
    values, pivots = resampled.reshape(2, -1)[:, :resamples]
    noise, results = min(math.sqrt(tail * (1 - tail) / resamples), tail / 2), []
    for drawn in values, value - pivots * se:
        around = [p + step * noise for p in (tail, 1 - tail) for step in (-2, 0, 2)]
        q = pairs.quantiles(drawn[None].copy(), around)[:, 0].tolist()
        errors = (q[2] - q[0]) / 4, (q[5] - q[3]) / 4
        results.append(Bootstrap(value, (q[1], q[4]), errors, resamples, int(np.isnan(drawn).sum())))
    return results


def _by_quadrature(
    pair: Pair, prior: tuple[float, ...], fitted: Floats, known: bool, confidence: float
) -> Posterior:
    nodes, grid = pairs.posterior_grid(pair, prior, fitted[SHAPE], known, fine=True)
    mean, sd, lower, upper = pairs.posterior_summary(grid, confidence)[:, 0, 0].tolist()
    (logits, mass), (log_shapes, weights, _) = grid[0, ..., 0], nodes[0, ..., 0]
    ends = np.interp([0.5 - confidence / 2, 0.5 + confidence / 2], np.cumsum(mass) - mass / 2, logits)
    with np.errstate(over="ignore"):
        low, high = (1 / (1 + np.exp(-ends))).tolist()
    shapes, weights = np.exp(log_shapes), weights / weights.sum()
    density = np.array([shapes, weights / shapes / ((log_shapes[1] - log_shapes[0]) or 1)])
    return Posterior(mean, sd, (lower, upper), (low, high), float(shapes @ weights), _shapes=density)


def _shortest(draws: Floats, confidence: float) -> tuple[float, float]:
    ordered, span = np.sort(draws), int(confidence * draws.size)
    start = int(np.argmin(ordered[span:] - ordered[: ordered.size - span]))
    return float(ordered[start]), float(ordered[start + span])


def _by_gibbs(
    pair: Pair,
    prior: tuple[float, ...],
    exact: Posterior,
    known: bool,
    confidence: float,
    draws: int,
    seed: int,
) -> Posterior:
    """Sixteen chains, started at the posterior mean of the shape."""
    failures = [float(sample[1][0, samples.FAILURES, 0]) for sample in pair]
    laws = [builtin("normal"), builtin("exponential")]
    laws += [builtin("gamma", shape=count + a) for count, a in zip(failures, prior[:4:2], strict=True)]
    noise, state = aligned(4, _BURN_IN + tiles_for(draws), LANES), seeded(seed, "gibbs")
    for index, law in enumerate(laws):
        sampler(law, False)(state, noise[index : index + 1])
    chains = np.empty_like(noise[:2])
    posterior.gibbs(
        *pair, np.array(prior), exact.shape, 0.0 if known else 2 / math.sqrt(sum(failures)), noise, chains
    )
    values, shapes = chains[:, _BURN_IN:]
    low, high = np.quantile(values, [0.5 - confidence / 2, 0.5 + confidence / 2]).tolist()
    # The ends of a shortest interval converge only as the cube root of the draws.
    ends_se = (
        np.std([_shortest(chain, confidence) for chain in values.T], axis=0, ddof=1) / LANES ** (1 / 3)
    ).tolist()
    return Posterior(
        value=float(values.mean()),
        sd=float(values.std()),
        interval=_shortest(values.ravel(), confidence),
        equal_tailed=(low, high),
        shape=float(shapes.mean()),
        value_se=float(values.mean(axis=0).std(ddof=1) / math.sqrt(LANES)),
        interval_se=(ends_se[0], ends_se[1]),
        _shapes=shapes.ravel(),
    )


def _prior(prior: object) -> tuple[float, ...]:
    found = [checks.non_negative("prior", number) for number in checks.numbers_in("prior", prior)]
    if found in ([1], [2]):
        return PRIORS[int(found[0])]
    if len(found) != 6:
        raise checks.refusal("prior", "1, 2, or the six numbers a_x, b_x, a_y, b_y, a, b", prior)
    return tuple(found)


def _loglik(pair: Pair, fitted: Floats) -> float:
    shape, *log_thetas = fitted[SHAPE:, 0, 0]
    total = 0.0
    for (_, facts, _), log_theta in zip(pair, log_thetas, strict=True):
        failures, gap_sum, log_stop = facts[0, :, 0]
        total += failures * (math.log(shape) - log_theta - 1) + (shape - 1) * (gap_sum + failures * log_stop)
    return float(total)


def _side(sample: pairs.Side) -> Side:
    gaps, facts, spare = sample
    return Side(
        gaps[0, :, 0], spare, float(facts[0, samples.FAILURES, 0]), float(facts[0, samples.LOG_STOP, 0])
    )


def stress_strength(
    x: object,
    y: object,
    *,
    scheme_x: tuple[int, float] | None = None,
    scheme_y: tuple[int, float] | None = None,
    failed_x: object = None,
    failed_y: object = None,
    n_x: int | None = None,
    n_y: int | None = None,
    shift: float = 0.0,
    shape: float | None = None,
    confidence: float = 0.95,
    resamples: int = 10_000,
    resampling: str = "parametric",
    prior: object = 1,
    bayes: str = "quadrature",
    draws: int = 200_000,
    seed: int = 0,
) -> StressStrength:
    """Estimate R = P(X > Y) = theta_x / (theta_x + theta_y), where S(x) = exp(-x**shape / theta).

    Parameters
    ----------
    x, y
        The strengths and the stresses, in any form that `fit` takes.
    scheme_x, scheme_y
        (r, T): the test stops at the r-th failure or at time T, on the shifted scale.
    failed_x, failed_y
        Flags beside an array: true for a failure, false for a survivor.
    n_x, n_y
        The units on test, for a sample that is already censored and holds its failures only.
    shift
        Subtracted from every value first.
    shape
        The common shape, if it is known.
    resamples, resampling
        The bootstrap's size, and its rule: "parametric", "units" or "failures". The last holds the
        number of failures fixed, and its intervals are far too short under censoring.
    prior
        1 (all zeros), 2 (a = 1 and b = 2, which depends on the unit), or six numbers: (a, b) of the
        inverse-gamma priors of both thetas, then of the shape's gamma prior.
    bayes, draws
        "quadrature", or "gibbs" with that many draws.
    """
    confidence, shift = checks.probability("confidence", confidence), checks.number("shift", shift)
    known = 0.0 if shape is None else checks.positive("shape", shape)
    resamples = checks.whole(19, 10**7)("resamples", resamples)
    draws = checks.whole(1000, 10**7)("draws", draws)
    rule, numbers = checks.choice(*RESAMPLING)("resampling", resampling), _prior(prior)
    bayes, seed = checks.choice("quadrature", "gibbs")("bayes", bayes), checks.seed_number("seed", seed)
    plan_x, sample_x, data_x = _observe("x", as_lifetimes(x, failed_x), shift, scheme_x, n_x)
    plan_y, sample_y, data_y = _observe("y", as_lifetimes(y, failed_y), shift, scheme_y, n_y)
    pair = sample_x, sample_y
    approximate = pairs.amle(pair, known)
    fitted = pairs.mle(pair, known)
    if np.isnan(fitted[VALUE, 0, 0]):
        reason = (
            "every failure is at the end of its test"
            if data_x.failures and data_y.failures
            else "a sample has no failure"
        )
        raise no_estimate(reason)
    resampled = pairs.bootstrap(
        (plan_x, plan_y), pair, fitted, known, rule, seeded(seed, "bootstrap"), tiles_for(resamples)
    )
    boot_p, boot_t = _bootstraps(resampled, fitted, resamples, confidence)
    bayesian = _by_quadrature(pair, numbers, fitted, bool(known), confidence)
    if bayes == "gibbs":
        bayesian = _by_gibbs(pair, numbers, bayesian, bool(known), confidence, draws, seed)
    estimates = _likelihood(fitted, confidence), _likelihood(approximate, confidence)
    model = _side(sample_x), _side(sample_y), estimates[0].shape, bool(known)
    doubts, failures = doubts_of_shape(*model), data_x.failures + data_y.failures
    if failures < 2 * ENOUGH_FOR_LIKELIHOOD:
        doubts.append(f"{few_failures(failures)}, and those of the delta method more so")
    warn_of(doubts)
    return StressStrength(
        *estimates,
        boot_p,
        boot_t,
        bayesian,
        _loglik(pair, fitted),
        confidence,
        data_x,
        data_y,
        likelihood_interval(*model, confidence),
        tuple(doubts),
    )
