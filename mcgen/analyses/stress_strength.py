"""R = P(X > Y) from two Weibull samples under hybrid censoring."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from mcgen.analyses import stress_methods as methods
from mcgen.analyses.apply import counted
from mcgen.analyses.messages import no_estimate
from mcgen.analyses.stress_methods import Ends, Reliability
from mcgen.base import parameters as checks
from mcgen.base.arrays import to_tiles
from mcgen.base.errors import McgenError
from mcgen.base.sample import Sample
from mcgen.data.lifetimes import DataSummary, Lifetimes
from mcgen.data.reading import as_lifetimes
from mcgen.kernels.stress_strength.samples import Stack
from mcgen.procedures.catalogue.stress_strength import PRIORS, RESAMPLING, Pairs, scheme
from mcgen.show.numbers import error_of_ends, interval_record, number, percent, span, supported
from mcgen.show.result import Columns, Record, Result, Row

_SHOWN = {"MLE, likelihood": "likelihood", "MLE, delta": "mle", "AMLE, delta": "amle"}
_SHOWN |= {"Boot-p": "boot_p", "Boot-t": "boot_t", "Bayes, HPD": "bayes"}


@dataclass(frozen=True, repr=False)
class StressStrength(Result):
    """Estimates of R = P(X > Y).

    Attributes
    ----------
    value, interval, interval_se
        The MLE when each sample has its own shape, or both have the known `shape`; its interval; and the Monte
        Carlo errors of the ends. If a sample has too few failures for a shape, they are NaN and (0, 1).
    mle, amle, boot_p, boot_t, bayes
        The paper's methods, which hold only if the samples have one shape.
    likelihood, loglik
        The profile likelihood interval under that assumption, and the log-likelihood of its MLE.
    """

    value: float
    interval: Ends
    interval_se: Ends
    mle: Reliability
    amle: Reliability
    boot_p: Reliability
    boot_t: Reliability
    bayes: Reliability
    likelihood: Reliability
    loglik: float
    shape: float | None
    confidence: float
    data_x: DataSummary
    data_y: DataSummary
    warnings: tuple[str, ...] = ()
    _brief = "value", "interval", "confidence"

    def _rows(self) -> Iterator[Row]:
        yield "X", str(self.data_x), *self.data_x.notes
        yield "Y", str(self.data_y), *self.data_y.notes
        mle, ratio, boot = self.mle, self.likelihood, self.boot_p
        own, common = [f"shape {self.shape:g}"] * 2 if self.shape else ["a shape each", "one shape"]
        records = [
            interval_record("MLE", self.value, self.interval, self.interval_se, estimate_se=0.0, assumes=own)
        ]
        for name, field in _SHOWN.items():
            each = getattr(self, field)
            more = {"estimate_se": each.value_se, "assumes": common}
            records.append(interval_record(name, each.value, each.interval, each.interval_se, **more))
        shown = {"estimate": partial(_chances, ["estimate"])}
        shown[f"{percent(self.confidence)} interval"] = partial(_chances, ["lower", "upper"])
        yield Columns(records, {"R = P(X > Y)": "name", "assumes": "assumes", **shown})
        yield (
            "Intervals",
            "the first is the one to quote; the others follow the paper",
            error_of_ends(records),
        )
        if math.isnan(self.value):
            yield "A sample has too few failures for a shape of its own, so R is unknown without a given shape"
        shape, theta_x, theta_y = (number(each or 0) for each in (mle.shape, mle.theta_x, mle.theta_y))
        yield "One shape", f"{shape}, with theta_x {theta_x}, theta_y {theta_y}, loglik {self.loglik:.4f}"
        if ratio.complement and ratio.complement_interval and ratio.complement < 0.01:
            yield (
                "",
                f"1 - R is {number(ratio.complement)}, likelihood interval {span(*ratio.complement_interval)}",
            )
        if boot.failures:
            yield f"{boot.failures:,} of {boot.resamples:,} resamples had no estimate, and are left out"


def _chances(keys: list[str], row: Record) -> str:
    return " to ".join(_chance(row[key], row[f"{key}_se"]) for key in keys)


def _chance(value: float, se: float) -> str:
    """Write a probability. Near 1, the distance from it is what matters."""
    if not abs(1 - value) <= 1e-4:
        return supported(value, se) if se else number(value)
    return f"1 {'-' if value < 1 else '+'} {abs(1 - value):.2g}" if value != 1 else "1 (to 16 digits)"


def _observed(
    name: str, data: Lifetimes, shift: float, stated: object, units: int | None
) -> tuple[Sample, Stack, DataSummary]:
    """Censor a complete sample by its scheme, or check a censored one against it. Also gives the kernels' form."""
    data.check_positive(shift)
    data.check_spread()
    data = data.shifted(shift).occupied()
    times = data.type_two("stress_strength without a scheme") if stated is None else data.failure_times(name)
    n = checks.sample_size("n", counted(data, {"n": units}).summary.units)
    r, limit = scheme(name, stated, times.size if stated is None else n)
    seen = times[:r][
        times[:r] <= limit * (1 + 1e-12)
    ]  # A shift must not push a failure at exactly T past it.
    stop = seen[-1] if seen.size == r else limit
    if math.isinf(stop) or seen.size < times.size < n or (data.time[data.survived] < stop * (1 - 1e-9)).any():
        raise McgenError(f"a sample is already censored, but not as {name} would have stopped it")
    if not seen.size:
        raise no_estimate("a sample has no failure")
    lives = np.append(seen, [1e300] * (n - seen.size))
    summary = DataSummary(n, seen.size, n - seen.size, 0, (*data.notes, f"stopped at {stop:g}"))
    stack = to_tiles(lives[None]), 0, n, r, math.log(limit), 1.0, 0.0
    return Sample(np.minimum(lives, stop), np.arange(n) < seen.size), stack, summary


def _prior(prior: object) -> tuple[float, ...]:
    found = [checks.non_negative("prior", number) for number in checks.numbers_in("prior", prior)]
    if found in ([1], [2]):
        return PRIORS[int(found[0])]
    if len(found) != 6:
        raise checks.refusal("prior", "1, 2, or the six numbers a_x, b_x, a_y, b_y, a, b", prior)
    return tuple(found)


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
    """Estimate R = P(X > Y) for two Weibull samples, each with S(x) = exp(-x**shape / theta).

    The result's `value` and `interval` give each sample its own shape, unless `shape` is given. Its other
    estimates are those of Asgharzadeh, Kazemi and Kundu, who assume one shape.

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
        The shape of both samples, if it is known.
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
    sample_x, stack_x, data_x = _observed("scheme_x", as_lifetimes(x, failed_x), shift, scheme_x, n_x)
    sample_y, stack_y, data_y = _observed("scheme_y", as_lifetimes(y, failed_y), shift, scheme_y, n_y)
    pairs = Pairs(stack_x, stack_y, known)
    if np.isnan(pairs.mle[:, 0, 0]).any():
        raise no_estimate("every failure is at the end of its test")
    with np.errstate(all="ignore"):
        first = methods.with_own_shapes(pairs, confidence, seed)
        boot_p, boot_t = methods.by_bootstraps(pairs, rule, resamples, confidence, seed)
        if bayes == "gibbs":
            posterior = methods.by_gibbs(
                pairs, (data_x.failures, data_y.failures), numbers, confidence, draws, seed
            )
        else:
            posterior = methods.by_quadrature(pairs, numbers, confidence)
        mle, amle = (
            methods.by_delta(fitted, confidence) for fitted in (pairs.mle, pairs.fitted(approximately=True))
        )
        profiled = methods.by_profile(sample_x, sample_y, pairs, confidence)
    own = first.value, first.interval, first.interval_se
    return StressStrength(
        *own, mle, amle, boot_p, boot_t, posterior, *profiled, known or None, confidence, data_x, data_y
    )
