"""Likelihoods written plainly with SciPy's distributions, to hold `fit` against."""

from types import SimpleNamespace

import numpy as np
from scipy import stats

from mcgen.data.lifetimes import Lifetimes


def _lfr_sf(t, alpha, beta):
    return np.exp(-alpha * t - beta * t * t / 2)


def _twin(family, arguments):
    """Unfrozen, since freezing is slow."""
    return SimpleNamespace(
        sf=lambda t, *given: family.sf(t, *arguments(*given)),
        pdf=lambda t, *given: family.pdf(t, *arguments(*given)),
    )


TWINS = {
    "exponential": _twin(stats.expon, lambda scale: (0, scale)),
    "rayleigh": _twin(stats.rayleigh, lambda scale: (0, scale)),
    "weibull": _twin(stats.weibull_min, lambda shape, scale: (shape, 0, scale)),
    "lognormal": _twin(stats.lognorm, lambda mu, sigma: (sigma, 0, np.exp(mu))),
    "normal": _twin(stats.norm, lambda *given: given),
    "gumbel": _twin(stats.gumbel_r, lambda *given: given),
    "logistic": _twin(stats.logistic, lambda *given: given),
    "gamma": _twin(stats.gamma, lambda shape, scale: (shape, 0, scale)),
    "ged": _twin(stats.exponweib, lambda shape, scale: (shape, 1, 0, scale)),
    "lfr": SimpleNamespace(
        sf=lambda t, alpha, beta: _lfr_sf(np.maximum(t, 0), alpha, beta),
        pdf=lambda t, alpha, beta: (alpha + beta * t) * _lfr_sf(t, alpha, beta),
    ),
}


def lifetimes(lower, upper, count=1, entry=None):
    lower, upper = np.array(lower, float), np.array(upper, float)
    entry = None if entry is None else np.array(entry, float)
    return Lifetimes(
        lower,
        upper=upper,
        count=count * np.ones(lower.size, int),
        rows=np.arange(lower.size) + 1,
        entry=entry,
    )


def loglik(model, data, *parameters):
    """The parameters may be arrays of one shape."""
    twin, given = TWINS[model], [np.asarray(each)[..., None] for each in parameters]
    with np.errstate(all="ignore"):
        end = np.where(data.survived, 0, twin.sf(data.upper, *given))
        terms = np.where(data.exact, twin.pdf(data.upper, *given), twin.sf(data.time, *given) - end)
        if data.entry is not None:
            terms = terms / np.where(data.entry > 0, twin.sf(data.entry, *given), 1)
        return np.log(terms) @ data.count


# Exact, left-censored, surviving and inspected units, of which three entered late.
MIXED = lifetimes(
    lower=[3.1, 4.7, 6.2, 9.9, 12.5, -np.inf, 8, 14, 14, 0, 5, 6],
    upper=[3.1, 4.7, 6.2, 9.9, 12.5, 2.5, np.inf, np.inf, np.inf, 4, 7, 11],
    count=np.array([1, 1, 2, 3, 2, 1, 1, 1, 1, 1, 2, 2]),
    entry=[0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 0, 1.5],
)
