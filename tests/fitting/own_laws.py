"""Laws as a user writes them."""

import numpy as np

import mcgen


@mcgen.distribution
def by_rate(x, rate):
    return np.exp(-rate * x)


@mcgen.distribution
def lindley_power(x, a, b):
    return (1 + b * x**a / (1 + b)) * np.exp(-b * x**a)


@mcgen.distribution(given="cumulative_hazard")
def weibull_with_shocks(x, a, b, c):
    return b * x**a + c * x
