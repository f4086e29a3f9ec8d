"""Laws as a user writes them."""

import numpy as np

import mcgen


@mcgen.distribution
def by_rate(x, rate):
    return np.exp(-rate * x)


@mcgen.distribution
def lindley_power(x, a, b):
    return (1 + b * x**a / (1 + b)) * np.exp(-b * x**a)


@mcgen.distribution(given="cumulative_hazard", bounds=dict.fromkeys("bc", (0, np.inf)))
def weibull_with_shocks(x, a, b, c):
    return b * x**a + c * x


@mcgen.distribution(given="cdf", bounds={"lam": (-1, 1)})
def transmuted_exponential(x, rate, lam):
    """Its likelihood often has one maximum on each side of lam = 0."""
    g = -np.expm1(-rate * x)
    return g * (1 + lam - lam * g)


@mcgen.distribution(bounds={"start": (0, np.inf)})
def threshold_weibull(x, shape, scale, start):
    return np.exp(-((np.clip(x - start, 0, None) / scale) ** shape))
