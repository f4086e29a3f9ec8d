"""Rival estimators of the Weibull shape, for the config examples/weibull-shape."""

import numpy as np
from scipy.special import ndtri

import mcgen

of_shape = mcgen.estimator(distribution="weibull", of="shape")


@of_shape
def menon(x):
    """From the spread of the logarithms (Menon 1963)."""
    return np.pi / (np.sqrt(6) * np.log(x).std(ddof=1))


@of_shape
def l_moments(x, n):
    """From the coefficient of L-variation (Hosking 1990)."""
    variation = np.linspace(-1, 1, n) @ np.sort(x) / x.sum()
    return -np.log(2) / np.log1p(-variation)


@of_shape
def rank_regression(x, n):
    """The slope of the probability plot, with Benard's median ranks."""
    scores = np.log(-np.log1p(-(np.arange(1, n + 1) - 0.3) / (n + 0.4)))
    logs = np.log(np.sort(x)) - np.log(x).mean()
    return logs @ scores / (logs @ logs)


@of_shape
def wald(x, n, confidence):
    """The MLE, with its large-sample standard error."""
    shape = mcgen.mle("weibull", x).shape
    half = ndtri((1 + confidence) / 2) * shape * np.sqrt(6 / n) / np.pi
    return shape, shape - half, shape + half
