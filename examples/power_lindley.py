"""A lifetime law that is not built in, for the config examples/estimation-study."""

import numpy as np

import mcgen


@mcgen.distribution
def power_lindley(x, a, b):
    """The survival function (Ghitany, Al-Mutairi, Balakrishnan and Al-Enezi 2013)."""
    return (1 + b * x**a / (1 + b)) * np.exp(-b * x**a)
