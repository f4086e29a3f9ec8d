"""A few cells of other people's tables. None states its replications, so each gets the error that its scatter shows."""

import numpy as np
import pytest

import mcgen

REPLICATIONS = 20_000


def distance(printed, their_replications, name, probability, **cell):
    """In standard errors of the difference, rounding to three decimals included."""
    point = mcgen.quantile(name, probability, replications=REPLICATIONS, seed=1, **cell)
    return abs(point.value - printed) / np.sqrt(
        point.se**2 * (1 + REPLICATIONS / their_replications) + 1e-6 / 12
    )


# US EPA, ProUCL 5.1 Technical Guide, appendix A, by way of the R package EnvStats.
@pytest.mark.parametrize(
    ("name", "n", "shape", "printed"),
    [
        ("lilliefors", 10, 0.025, 0.315236),
        ("lilliefors", 25, 5, 0.175),
        ("anderson_darling", 25, 0.025, 1.173062),
        ("anderson_darling", 10, 0.5, 0.777),
    ],
)
def test_proucls_gamma_points(name, n, shape, printed):
    assert (
        distance(printed, 1e5, name, 0.95, n=n, distribution="gamma", shape=shape, nuisance="estimated") < 4
    )


# Stephens' large-sample 5% points, by way of SciPy. His factors in n are rough below about 100.
@pytest.mark.parametrize(
    ("family", "factor", "printed"),
    [
        ("exponential", 1 + 0.6 / 100, 1.321),
        ("weibull", 1 + 0.2 / 10, 0.757),
        ("logistic", 1 + 0.25 / 100, 0.660),
    ],
)
def test_stephens_points(family, factor, printed):
    assert distance(printed / factor, np.inf, "anderson_darling", 0.95, n=100, distribution=family) < 4


# A web copy, presumably of Shapiro and Wilk (1972).
@pytest.mark.parametrize(
    ("n", "probability", "printed"), [(8, 0.05, 0.0710), (8, 0.95, 0.3497), (15, 0.95, 0.1485)]
)
def test_shapiro_and_wilks_points(n, probability, printed):
    assert distance(printed, 5000, "shapiro_wilk_exponential", probability, n=n) < 4
