"""Al-khedhairi's analysis of counts between inspections with the linear failure rate model."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from mcgen.analyses.apply import apply_test
from mcgen.analyses.fits.result import Fit
from mcgen.analyses.fitting import quiet_fit
from mcgen.analyses.messages import warn_of
from mcgen.base import parameters as checks
from mcgen.base.arrays import LANES, Floats, to_tiles
from mcgen.base.errors import McgenError
from mcgen.data.lifetimes import DataSummary
from mcgen.data.reading import as_lifetimes
from mcgen.kernels import grouped
from mcgen.show.numbers import number, p_text, span
from mcgen.show.result import Result, Row
from mcgen.tables.lookup import Estimate


@dataclass(frozen=True)
class GroupedLfr(Result):
    """The fits of a linear failure rate to counts between inspections, and the test of beta = 0.

    Attributes
    ----------
    mle, exponential, rayleigh
        The fits of the model and of its two boundaries, with the paper's Wald intervals.
    least_squares, bayes
        Other estimates of `alpha` and `beta`. Least squares gives NaN with under two usable inspections, and
        `bayes` is None without a prior.
    likelihood_ratio
        Twice the gain in log-likelihood over the exponential.
    pvalue_chi2, pvalue_boundary, pvalue_simulated
        Its p-value from chi-square(1); from the limit that allows for beta = 0 being a boundary; and from
        a bootstrap of this inspection plan.
    distances
        For each fitted model, the largest gap to the empirical survival at the inspections.
    likelihood_intervals
        Those of `fit`, so calibrated if few units failed. Unlike Wald's, they do not reach below 0.
    """

    mle: Fit
    exponential: Fit
    rayleigh: Fit
    least_squares: dict[str, float]
    bayes: dict[str, float] | None
    likelihood_ratio: float
    pvalue_chi2: float
    pvalue_boundary: float
    pvalue_simulated: Estimate
    distances: dict[str, float]
    data: DataSummary
    likelihood_intervals: dict[str, tuple[float, float]]

    def _rows(self) -> Iterator[Row]:
        yield from self.mle._rows()
        intervals = self.likelihood_intervals.items()
        yield "Likelihood", "intervals: " + "; ".join(f"{name} {span(*ends)}" for name, ends in intervals)
        for label, each in ("Least sq.", self.least_squares), ("Bayes", self.bayes):
            if each:
                yield label, f"alpha {number(each['alpha'])}, beta {number(each['beta'])}"
        for fit in self.exponential, self.rayleigh:
            scale = number(fit.parameters["scale"])
            yield (
                fit.model.capitalize(),
                f"scale {scale}, mean life {number(fit.mttf)}, loglik {fit.loglik:.4f}",
            )
        yield "Largest gap", ", ".join(f"{model} {gap:.4f}" for model, gap in self.distances.items())
        yield "beta = 0", f"likelihood ratio {number(self.likelihood_ratio)}"
        simulated = self.pvalue_simulated
        yield "p-value", f"simulated {p_text(simulated.value, simulated.se, simulated.bound)}"
        yield "", f"boundary-corrected {self.pvalue_boundary:.4g}; chi-square(1) {self.pvalue_chi2:.4g}"


def posterior_mean(times: Floats, counts: Floats, prior: Sequence[float]) -> dict[str, float]:
    """Under exponential priors, by Gauss-Legendre quadrature on a box that closes in on the posterior.

    The closed form is an alternating sum, with 181 million terms for the paper's own example. The rule of
    `fit` is made for open ranges, and errs in the fifth digit here, where the density does not vanish at 0.
    """
    edges = np.append(0.0, times)
    growth = np.diff([edges, edges**2 / 2])[:, counts[:-1] > 0]
    decay = np.array([edges, edges**2 / 2]) @ counts + prior
    nodes, weights = np.polynomial.legendre.leggauss(200)
    # Each factor 1 - exp(-D) grows no faster than D, so the tails are at most those of a gamma law.
    box = np.column_stack([np.zeros(2), (2 * counts[:-1].sum() + 60) / decay])
    for _ in range(8):
        alpha, beta = box[:, :1] + np.diff(box) * (nodes + 1) / 2
        log_density = -np.add.outer(alpha * decay[0], beta * decay[1])
        for count, (a, b) in zip(counts[:-1][counts[:-1] > 0], growth.T, strict=True):
            log_density += count * np.log(-np.expm1(-np.add.outer(alpha * a, beta * b)))
        log_density -= log_density.max()
        for side, axis in enumerate((alpha, beta)):
            inside = np.flatnonzero(log_density.max(axis=1 - side) > -36)
            box[side] = np.concatenate([box[side, :1], axis, box[side, 1:]])[[inside[0], inside[-1] + 2]]
    mass = np.exp(log_density) * np.outer(weights, weights)
    mass /= mass.sum()
    return {"alpha": float(alpha @ mass.sum(axis=1)), "beta": float(beta @ mass.sum(axis=0))}


def _least_squares(times: Floats, counts: Floats) -> dict[str, float]:
    found = np.empty((2, 1, LANES))
    for row in grouped.ALPHA, grouped.BETA:
        grouped.least_squares(row, np.append(0.0, times), to_tiles(counts[None]), found[row])
    return dict(zip(("alpha", "beta"), found[:, 0, 0].tolist(), strict=True))


def lfr_grouped(
    data: object,
    *,
    prior: tuple[float, float] | None = None,
    confidence: float = 0.95,
    replications: int | None = None,
    seed: int | None = None,
) -> GroupedLfr:
    """Estimate the hazard alpha + beta t from grouped data in three ways, and test beta = 0.

    Parameters
    ----------
    data
        Counts between the inspections of one plan: a path, what `read_data` returns, or a `CensoredData`.
    prior
        The rates of the exponential priors of alpha and beta. They depend on the unit of time, so there is no
        default, and no Bayes estimate without them.
    confidence
        That of the intervals.
    replications, seed
        For the simulated p-value.
    """
    stated = [] if prior is None else checks.numbers_in("prior", prior)
    rates = [checks.positive("prior", rate) for rate in stated]
    if prior is not None and len(rates) != 2:
        raise McgenError("prior must be two rates, one for alpha and one for beta")
    lifetimes, confidence = as_lifetimes(data), checks.probability("confidence", confidence)
    lifetimes.check_positive()
    times, counts = lifetimes.grouped()
    fit = partial(quiet_fit, data=lifetimes, confidence=confidence, quantiles=None)
    fits = {model: fit(model, intervals="wald") for model in ("lfr", "exponential", "rayleigh")}
    profiled = fit("lfr")
    warn_of(profiled.warnings)
    test = apply_test("lfr_lrt", lifetimes, replications=replications, seed=seed)
    chi2, surviving = math.erfc(math.sqrt(test.statistic / 2)), 1 - np.cumsum(counts[:-1]) / counts.sum()
    return GroupedLfr(
        mle=fits["lfr"],
        exponential=fits["exponential"],
        rayleigh=fits["rayleigh"],
        least_squares=_least_squares(times, counts),
        bayes=posterior_mean(times, counts, rates) if rates else None,
        likelihood_ratio=test.statistic,
        pvalue_chi2=chi2,
        pvalue_boundary=chi2 / 2 if test.statistic > 0 else 1.0,
        pvalue_simulated=Estimate(
            test.pvalue, test.pvalue_se, test.replications, test.source, bound=test.bound
        ),
        distances={
            model: float(np.abs(each.survival(times) - surviving).max()) for model, each in fits.items()
        },
        data=lifetimes.summary,
        likelihood_intervals=profiled.intervals,
    )
