"""Laws as a user writes them, as families."""

import numpy as np

import mcgen
from mcgen.laws.law import family_to_fit


def family(function, **options):
    name = f"tested_{function.__name__}"
    mcgen.distribution(name=name, **options)(function)
    return family_to_fit(name)[0]


def power_lindley(x, a, b):
    return (1 + b * x**a / (1 + b)) * np.exp(-b * x**a)


def power_lindley_density(x, a, b):
    return a * b**2 / (b + 1) * (1 + x**a) * x ** (a - 1) * np.exp(-b * x**a)


def power_lindley_in_a_buffer(x, a, b):
    """It cannot be traced."""
    return np.frombuffer(power_lindley(x, a, b).tobytes())


def exponentiated_weibull(x, a, k, s):
    return (1 - np.exp(-((x / s) ** k))) ** a


def power_lindley_samples(a, b, shape, seed):
    """x**a is a mixture of an exponential and a gamma of shape 2."""
    rng = np.random.default_rng(seed)
    return np.sort(rng.gamma(1 + (rng.random(shape) > b / (b + 1)), 1 / b) ** (1 / a))
