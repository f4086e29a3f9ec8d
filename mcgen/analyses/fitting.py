"""Fits of any law to complete, censored and grouped data."""

import contextlib
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mcgen.analyses.fits.design import designed
from mcgen.analyses.fits.existence import check_support
from mcgen.analyses.fits.findings import Findings, Found, View
from mcgen.analyses.fits.groups import Grouped
from mcgen.analyses.fits.regression import RegressionFit
from mcgen.analyses.fits.request import Request
from mcgen.analyses.fits.result import Fit, Quantile
from mcgen.analyses.fits.terms import read_with_terms
from mcgen.analyses.messages import warn_of
from mcgen.base import parameters as checks
from mcgen.base.errors import McgenError, McgenWarning, ParameterError
from mcgen.designs.design import Design
from mcgen.designs.notation import either
from mcgen.fitting import choices, targets
from mcgen.fitting.estimator import Estimator
from mcgen.fitting.fitted import Fitted
from mcgen.fitting.life import mean_life
from mcgen.fitting.mle import checked_start, checked_values
from mcgen.fitting.objectives import log_likelihood
from mcgen.fitting.priors import prior_text
from mcgen.fitting.targets import target_of
from mcgen.laws.law import Law, family_to_fit
from mcgen.laws.model import Model
from mcgen.laws.numerical import SomeNeverFail


def _check_estimates(model: Model, found: Mapping[str, Found]) -> None:
    for name, axis in model.axes.items():
        if math.isnan(found[name].value):
            raise McgenError(
                f"the Bayes estimate of {name} cannot be computed: its posterior has too heavy a tail, or "
                "the prior lies far from the data. A prior is in the data's unit"
            )
        if math.isinf(found[name].value) or (found[name].value == axis.low and found[name].se == 0):
            raise McgenError(
                f"the fit failed numerically: the {name} does not fit in a float; use another unit"
            )


@np.errstate(all="ignore")
def _result(
    findings: Findings,
    view: View,
    request: Request,
    censoring: str,
    quantiles: Sequence[float],
    at: Sequence[float],
) -> Fit:
    estimator, family, data = findings.estimates.estimator, view.family, request.data
    model, method = Model(family, view.known), estimator.method
    unfailed = method == "mle" and not data.summary.failures
    forms = {} if method == "bayes" else family.derived
    parameters = [name for name in family.names if name not in family.covariates]
    names, free = [*parameters, *forms], view.targets
    answers = findings.of([*free.values(), *(targets.Quantile("quantile", p) for p in quantiles)])
    found = dict(zip(free, answers, strict=False))
    for name in set(names) - set(free):
        known = float(target_of(family, name).value(model, model.fixed))
        found[name] = Found(known, 0.0, (known, known))
    if not unfailed:
        _check_estimates(model, found)
    law = Fitted(
        family, {name: found[name].value if name in found else view.known[name] for name in family.names}
    )
    is_one_law = not any(map(np.ndim, view.known.values()))
    if family.users and is_one_law and not unfailed:  # Refuse a function that is no law at its estimates.
        with contextlib.suppress(*[SomeNeverFail] if data.summary.censored else []):
            Law.of(family, law.parameters).tails(np.ones(1))
    if method == "bayes":
        loss = f"LINEX loss with c = {estimator.linex:g}" if estimator.linex else "squared loss"
        method = f"bayes: {loss}, prior {estimator.prior}"
    loglik = 0.0 if unfailed else log_likelihood(Model(family, law.parameters), data)
    own = [free.get(name) for name in parameters]
    result = Fit(
        model=family.name,
        parameters={name: found[name].value for name in parameters},
        loglik=loglik,
        se={name: found[name].se for name in names},
        intervals={name: found[name].interval for name in names},
        confidence=findings.confidence,
        cov=np.array([[findings.covariance(a, b) if a and b else 0.0 for a in own] for b in own]),
        mttf=math.inf if unfailed else mean_life(law) if is_one_law else math.nan,
        data=data.summary,
        aic=2 * len(model.axes) - 2 * loglik,
        method=estimator.interval,
        replications=findings.simulated,
        interval_se={name: found[name].interval_se for name in names},
        censoring=censoring,
        derived={name: found[name].value for name in forms},
        quantiles=tuple(Quantile(p, *each) for p, each in zip(quantiles, answers[len(free) :], strict=True)),
        warnings=request.doubts(findings),
        estimator=method,
        fixed=tuple(name for name in model.fixed if name in parameters),
        side=findings.side,
        estimates=(),
        _law=law,
        _findings_for=request.findings,
        _findings=findings,
        _lifetimes=data,
    )
    if not (at and is_one_law):
        return result
    # The side that is cautious for a life is the hopeful one for a hazard.
    wanted = ("survival", "hazard") if result.side == "both" else ("survival",)
    more = [result.estimate(of, time) for time in at for of in wanted]
    if "mean" not in names and (unfailed or math.isfinite(result.mttf)):
        more.append(result.estimate("mean"))
    return replace(result, estimates=tuple(more))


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
    covariates: Sequence[str] | str = (),
    by: str | None = None,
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
        which each get their own scale. The result is then a `RegressionFit`, which has `given`.
    """
    family, known = family_to_fit(model)
    given, terms = read_with_terms(family, data, failed, covariates, by)
    if terms:
        family = terms.family
        known = checked_values("fixed", family, known) | checked_values("fixed", family, fixed)
        terms = terms.settled(known, method, tied=start is not None)
        given, known = terms.seen_data, known | terms.origin
    chosen = Model(family, known | checked_values("fixed", family, fixed))
    if not chosen.axes:
        raise ParameterError(
            f"{family.name} has no parameter left to fit; apply_test tests a stated law", "fixed"
        )
    checks.choice(*choices.METHODS)("method", method)
    if intervals is not None:
        choices.check_suited(
            method, checks.choice(*choices.SUITED_METHODS)("intervals", intervals), "intervals"
        )
    if method != "bayes" and (prior is not None or checks.number("linex", linex)):
        raise ParameterError(f"prior and linex are for the method bayes, not {method}", "method")
    unwanted = quantiles is None or (isinstance(quantiles, list | tuple) and not quantiles)
    shares = [
        checks.probability("quantiles", p)
        for p in ([] if unwanted else checks.numbers_in("quantiles", quantiles))
    ]
    confidence = checks.probability("confidence", confidence)
    if replications is not None:
        replications = checks.replication_count("replications", replications)
    check_support(chosen, given)
    censoring = either(censoring, design)
    if terms:
        whole = given.with_censored(censored or None)
        plan: Design = (grouped := Grouped(whole, censoring))
        words = plan.words
    else:
        whole, plan, words = designed(given, censoring, censored or None)
    n = plan.units or whole.summary.units
    estimator = Estimator(
        chosen,
        method,
        intervals or "",
        None if prior is None else prior_text("prior", prior),
        checks.number("linex", linex),
        0 if resamples is None else checks.resample_count("resamples", resamples),
        replications or choices.pivot_replications(n, confidence),
        checks.DEFAULT_SEED if seed is None else checks.seed_number("seed", seed),
    )
    first, side = checked_start(family, chosen.fixed, start), checks.choice(*choices.SIDES)("side", side)
    request = Request(estimator, whole, plan, first, confidence, side, replications)
    times = [] if at is None else checks.numbers_in("at", at)
    findings, report = request.findings(), partial(_result, request=request, censoring=words, at=times)
    if terms:
        result: Fit = RegressionFit.of(report, findings, terms, grouped, shares)
    else:
        result = report(findings, View.of(estimator), quantiles=shares)
    warn_of(result.warnings)
    return result


def quiet_fit(model: object, data: object, **options: Any) -> Fit:
    """`fit`, as a step of another analysis. It leaves its warnings in the result."""
    with warnings.catch_warnings(action="ignore", category=McgenWarning):
        return fit(model, data, **options)
