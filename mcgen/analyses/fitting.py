"""Fits of any law to complete, censored and grouped data."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from mcgen.analyses.fits.existence import check_support
from mcgen.analyses.fits.experiment import Experiment
from mcgen.analyses.fits.inference import Inference
from mcgen.analyses.fits.result import Fit
from mcgen.analyses.fits.terms import Terms
from mcgen.analyses.messages import warn_of
from mcgen.base import parameters as checks
from mcgen.base.errors import McgenWarning, ParameterError
from mcgen.designs.notation import either
from mcgen.fitting import choices
from mcgen.fitting.estimator import Estimator
from mcgen.fitting.mle import checked_start, checked_values
from mcgen.fitting.priors import prior_text
from mcgen.laws.law import family_to_fit
from mcgen.laws.model import Model


def posed(
    terms: Terms, known: object, censoring: object, censored: int, method: str = "mle", start: object = None
) -> tuple[Inference, Terms]:
    """The fit of data that have been read, with the usual intervals."""
    family, fixed = terms.family, checked_values("fixed", terms.family, known)
    terms = terms.settled(fixed, method, tied=start is not None)
    if not (model := Model(family, fixed | terms.origin)).axes:
        raise ParameterError(f"{family.name} has no parameter left; apply_test tests a stated law", "fixed")
    check_support(model, terms.data)
    experiment = Experiment(terms.seen_data, censoring, censored or None)
    estimator = Estimator(model, method, resamples=0, replications=0)
    return Inference(estimator, experiment, checked_start(family, model.fixed, start)), terms


def fit(
    model: object,
    data: object,
    *,
    failed: object = None,
    censored: int = 0,
    confidence: float = 0.95,
    intervals: str | None = None,
    side: str = "both",
    censoring: object = None,
    design: object = None,
    quantiles: object = 0.1,
    at: object = None,
    replications: int | None = None,
    seed: int | None = None,
    method: str = "mle",
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    resamples: int | None = None,
    prior: object = None,
    linex: float = 0.0,
    covariates: Sequence[str] | str | Mapping[str, object] = (),
    by: object = None,
) -> Fit:
    """Fit a lifetime model, by maximum likelihood or another method.

    Parameters
    ----------
    model
        A built-in family, such as "weibull", or one of your own, by its name or its function. Values given with
        it are known, as in "weibull shape=2".
    data, failed
        A list, an array, a data frame or its column, a `scipy.stats.CensoredData`, a path, a `Sample`, or what
        `read_data` returns. Beside times, `failed` is false for each unit that was still running.
    censored
        Further units that outlived the last failure, if `data` holds the failures only.
    confidence, intervals
        The intervals' confidence, and their kind: "exact", "calibrated", "likelihood", "wald", "log_wald",
        "boot_p", "boot_t", "credible" or "hpd". The MLE's are by default exact where the estimates give a pivot
        whose points are quick to find; else calibrated; or with many failures, by likelihood. Those of "bayes"
        are credible, and those of other methods calibrated.
    side
        "lower" or "upper", for one-sided bounds. Each interval's other end is then that of its range.
    censoring, design
        Two names for the experiment, such as "progressive removals=2,0,3" or "records". By default, the one
        that the data show.
    quantiles
        The probabilities for `Fit.quantiles`: one, several or None.
    at
        One time or several. `Fit.estimates` then has the survival at each, and the mean life; and unless
        the bounds are one-sided, the hazard.
    replications, resamples, seed
        For exact intervals from simulated points, and for those from resamples, which are at most 999 by default.
    method
        "mle", "mps", "ls", "wls", "cvm", "ad", "ad_right" or "bayes".
    fixed, start
        Parameters that are known; and a value of each other one to climb from, in place of a search.
    prior, linex
        For "bayes": a distribution for every parameter, or a mapping from each to its own; and the constant of
        the LINEX loss, or 0 for the posterior mean.
    covariates, by
        Columns of a frame or a file, each as "volts", "log(volts)" or "arrhenius(temp)"; and a column of groups,
        which each get their own scale. Beside plain times, they are a mapping from names to
        values, and each unit's label, whose column is called "group". See `Fit.given`.
    """
    checks.choice(*choices.METHODS)("method", method)
    kind = "" if intervals is None else checks.choice(*choices.SUITED_METHODS)("intervals", intervals)
    choices.check_suited(method, kind, "intervals")
    if method != "bayes" and (prior is not None or checks.number("linex", linex)):
        raise ParameterError(f"prior and linex are for the method bayes, not {method}", "method")
    unwanted = quantiles is None or (isinstance(quantiles, list | tuple) and not quantiles)
    asked = [] if unwanted else checks.numbers_in("quantiles", quantiles)
    shares = [checks.probability("quantiles", p) for p in asked]
    confidence = checks.probability("confidence", confidence)
    checks.choice(*choices.SIDES)("side", side)
    times = [] if at is None else checks.numbers_in("at", at)
    family, known = family_to_fit(model)
    terms = Terms.read(family, data, failed, covariates, by)
    known = known | checked_values("fixed", terms.family, fixed)
    inference, terms = posed(terms, known, either(censoring, design), censored, method, start)
    estimator = replace(
        inference.estimator,
        interval=kind,
        prior=None if prior is None else prior_text("prior", prior),
        linex=checks.number("linex", linex),
        resamples=0 if resamples is None else checks.resample_count("resamples", resamples),
        replications=0 if replications is None else checks.replication_count("replications", replications),
        seed=checks.DEFAULT_SEED if seed is None else checks.seed_number("seed", seed),
    )
    inference = replace(inference, estimator=estimator, confidence=confidence, side=side)
    result = Fit.of(inference, terms, shares, times)
    # Such intervals may be refused, and that should not come late.
    if kind in choices.RESAMPLED or times or family.users:
        _ = result.intervals, result.estimates
    warn_of(result.warnings)
    return result


def quiet_fit(model: object, data: object, **options: Any) -> Fit:
    """`fit`, as a step of another analysis. It leaves its warnings in the result."""
    with warnings.catch_warnings(action="ignore", category=McgenWarning):
        return fit(model, data, **options)
