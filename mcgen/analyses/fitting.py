"""Fits of any law to complete, censored and grouped data."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from mcgen.analyses.fits.design import Design, designed
from mcgen.analyses.fits.existence import check_support
from mcgen.analyses.fits.life import mean_life
from mcgen.analyses.fits.maximum import best_by, highest
from mcgen.analyses.fits.methods import Found, Method, choose
from mcgen.analyses.fits.result import Fit, Quantile
from mcgen.analyses.messages import warn_of
from mcgen.base import parameters as checks
from mcgen.base.errors import McgenError, ParameterError, listed
from mcgen.compiler.algebra import variable
from mcgen.compiler.derivatives import derivative
from mcgen.compiler.evaluation import evaluate
from mcgen.data.lifetimes import Lifetimes
from mcgen.data.reading import as_lifetimes
from mcgen.fitting.choices import METHODS, RESAMPLED, SUITED_METHODS
from mcgen.fitting.fitted import Fitted
from mcgen.fitting.mle import checked_start, checked_values
from mcgen.fitting.targets import Target
from mcgen.laws.family import Derived
from mcgen.laws.law import Law, family_to_fit
from mcgen.laws.model import Model
from mcgen.laws.registry import FAMILIES

_SUITS = {"exact": ("mle",), **SUITED_METHODS}


def _derived(form: Derived, own: Found, method: Method) -> Found:
    """A form that rises or falls with a parameter has its interval; but Wald's stays symmetric."""
    at = np.array([own.value, *own.interval])
    value, *ends = form.value(at).tolist()
    slope, *slopes = abs(evaluate([derivative(form.value(variable("v")), "v")], {"v": at})[0]).tolist()
    if method.name == "wald":
        ends = [value + slope * (end - own.value) for end in own.interval]
    errors = [each * error if error else 0.0 for each, error in zip(slopes, own.interval_se, strict=True)]
    lower, upper = sorted(zip(ends, errors, strict=True))
    return Found(value, slope * own.se, (lower[0], upper[0]), (lower[1], upper[1]))


def _result(
    model: Model, data: Lifetimes, design: Design, method: Method, estimator: str, quantiles: Sequence[float]
) -> Fit:
    family, summary = model.family, data.summary
    found = method.find([*map(Target, model.axes), *(Target("quantile", p) for p in quantiles)])
    known = {name: Found(value, 0.0, (value, value)) for name, value in model.fixed.items()}
    own = {name: known.get(name) or found.pop(0) for name in family.names}
    law = Fitted(family, {name: each.value for name, each in own.items()})
    for name, axis in model.axes.items():
        if not math.isfinite(own[name].value) or (own[name].value == axis.low and own[name].se == 0):
            raise McgenError(
                f"the fit failed numerically: the {name} does not fit in a float; use another unit"
            )
    if family.users:  # This refuses a function that is no law at its estimates.
        Law.of(family, law.parameters).tails(np.ones(1))
    forms = family.derived if method.name != "credible" else {}
    others = {name: _derived(form, own[form.of], method) for name, form in forms.items()}
    loglik = method.loglik(law)
    targets = [Target(name) if name in model.axes else None for name in family.names]
    return Fit(
        model=family.name,
        parameters=dict(law.parameters),
        loglik=loglik,
        se={name: each.se for name, each in (own | others).items()},
        intervals={name: each.interval for name, each in (own | others).items()},
        confidence=method.confidence,
        cov=np.array([[method.covariance(a, b) if a and b else 0.0 for a in targets] for b in targets]),
        mttf=mean_life(law),
        data=summary,
        aic=2 * len(model.axes) - 2 * loglik,
        method=method.name,
        replications=method.replications,
        interval_se={name: each.interval_se for name, each in (own | others).items()},
        censoring=design.words,
        derived={name: each.value for name, each in others.items()},
        quantiles=tuple(Quantile(p, *each) for p, each in zip(quantiles, found, strict=True)),
        warnings=tuple(method.doubts(summary)),
        estimator=estimator,
        fixed=tuple(model.fixed),
        _law=law,
        _method=method,
        _lifetimes=data,
    )


@np.errstate(all="ignore")
def fitted(
    model: Model | str,
    data: Lifetimes,
    design: Design,
    confidence: float,
    intervals: str | None = None,
    quantiles: Sequence[float] = (),
    replications: int | None = None,
    seed: int | None = None,
    *,
    method: str = "mle",
    start: Mapping[str, float] | None = None,
    resamples: int = checks.DEFAULT_RESAMPLES,
    prior: object = None,
    linex: float = 0.0,
) -> Fit:
    """`fit` for arguments that are checked. A name is a built-in family's. It leaves its warnings in the result."""
    model, rows = Model(FAMILIES[model]) if isinstance(model, str) else model, data.occupied()
    if method == "bayes":
        from mcgen.analyses.fits.sampled import Credible
        from mcgen.fitting.priors import prior_text

        credible = Credible.of(confidence, model, rows, prior, linex, start)
        loss = f"LINEX loss with c = {linex:g}" if linex else "squared loss"
        return _result(
            model, data, design, credible, f"bayes: {loss}, prior {prior_text('prior', prior)}", quantiles
        )
    if method == "mle":
        maximum = highest(model, rows, start, rescaled=intervals not in RESAMPLED)
    else:
        maximum = best_by(method, model, rows, design.listed_test(method), start)
        intervals = intervals or "boot_p"
    if intervals in RESAMPLED:
        from mcgen.analyses.fits.sampled import Bootstrapped

        chosen: Method = Bootstrapped.of(intervals, confidence, maximum, design, method, resamples, seed or 0)
    else:
        chosen = choose(intervals, maximum, confidence, design, data.summary, replications, seed)
    return _result(model, data, design, chosen, method, quantiles)


def _check_method(method: str, intervals: str | None, prior: object, linex: float) -> None:
    checks.choice(*METHODS)("method", method)
    if intervals is not None and method not in _SUITS[checks.choice(*_SUITS)("intervals", intervals)]:
        suited = listed(name for name, methods in _SUITS.items() if method in methods)
        raise ParameterError(f"{method} has no {intervals} intervals, only {suited}", "intervals")
    if method != "bayes" and (prior is not None or linex):
        raise ParameterError(f"prior and linex are for the method bayes, not {method}", "method")


def fit(
    model: object,
    data: object,
    *,
    failed: object = None,
    censored: int = 0,
    confidence: float = 0.95,
    intervals: str | None = None,
    censoring: object = None,
    quantiles: object = 0.1,
    replications: int | None = None,
    seed: int | None = None,
    method: str = "mle",
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    resamples: int = checks.DEFAULT_RESAMPLES,
    prior: object = None,
    linex: float = 0.0,
) -> Fit:
    """Fit a lifetime model, by maximum likelihood or another method.

    Parameters
    ----------
    model
        A built-in family, such as "weibull", or one of your own, by its name or its function. Values given with
        it are known, as in "weibull shape=2".
    data, failed
        A list, an array, a data frame or its column, a `scipy.stats.CensoredData`, a path, or what `read_data`
        returns. Beside times, `failed` is false for each unit that was still running.
    censored
        Further units that outlived the last failure, if `data` holds the failures only.
    confidence, intervals
        The intervals' confidence, and their kind: "exact", "likelihood", "wald", "log_wald", "boot_p", "boot_t"
        or "credible". The MLE's are by default exact where the estimates give a pivot whose points are quick
        to find, and else by likelihood. Those of "bayes" are credible, and those of other methods "boot_p".
    censoring
        The life test's scheme, such as "progressive removals=2,0,3". By default, the one the data show.
    quantiles
        The probabilities for `Fit.quantiles`: one, several or None.
    replications, resamples, seed
        For exact intervals from simulated points, and for the bootstrap.
    method
        "mle", "mps", "ls", "wls", "cvm", "ad", "ad_right" or "bayes".
    fixed, start
        Parameters that are known; and a value of each other one to climb from, in place of a search.
    prior, linex
        For "bayes": a distribution for every parameter, or a mapping from each to its own; and the constant of
        the LINEX loss, or 0 for the posterior mean.
    """
    family, known = family_to_fit(model)
    chosen = Model(family, known | checked_values("fixed", family, fixed))
    if not chosen.axes:
        raise ParameterError(
            f"{family.name} has no parameter left to fit; apply_test tests a stated law", "fixed"
        )
    _check_method(method, intervals, prior, checks.number("linex", linex))
    unwanted = quantiles is None or (isinstance(quantiles, list | tuple) and not quantiles)
    shares = [
        checks.probability("quantiles", p)
        for p in ([] if unwanted else checks.numbers_in("quantiles", quantiles))
    ]
    given = as_lifetimes(data, failed)
    check_support(chosen, given)
    result = fitted(
        chosen,
        *designed(given, censoring, censored or None),
        checks.probability("confidence", confidence),
        intervals,
        shares,
        None if replications is None else checks.replication_count("replications", replications),
        None if seed is None else checks.seed_number("seed", seed),
        method=method,
        start=checked_start(family, chosen.fixed, start),
        resamples=checks.resample_count("resamples", resamples),
        prior=prior,
        linex=linex,
    )
    warn_of(result.warnings)
    return result
