import mpmath
import numpy as np
import pytest
from scipy import special, stats

import mcgen


def alternating_sum(shape, n, i):
    """Sultan's equation (1.5), with enough digits to survive its cancellation."""
    with mpmath.workdps(150):
        terms = (
            (-1) ** j
            * mpmath.binomial(n - i, j)
            / (j + i)
            * (mpmath.digamma(1 + (j + i) * mpmath.mpf(shape)) + mpmath.euler)
            for j in range(n - i + 1)
        )
        return float(i * mpmath.binomial(n, i) * mpmath.fsum(terms))


@pytest.mark.parametrize("shape", [0.05, 0.5, 2, 1000])
def test_means_match_the_closed_form(shape):
    ranks = [1, 2, 20, 39, 40]
    expected = [alternating_sum(shape, 40, i) for i in ranks]
    np.testing.assert_allclose(
        mcgen.order_moments("ged", 40, shape=shape).mean[np.array(ranks) - 1], expected, rtol=1e-10
    )


def test_exponential_moments_at_the_largest_sizes():
    np.testing.assert_allclose(
        mcgen.order_moments("exponential", 10_000).mean, np.cumsum(1 / np.arange(10_000, 0, -1)), rtol=1e-10
    )
    variances, ranks = np.cumsum(1 / np.arange(1000, 0, -1) ** 2), np.arange(1000)
    np.testing.assert_allclose(
        mcgen.order_moments("ged", 1000, shape=1).cov, variances[np.minimum.outer(ranks, ranks)], rtol=1e-9
    )


def test_the_smallest_of_many_with_a_steep_quantile_function():
    assert mcgen.order_moments("weibull", 10_000, shape=0.05).mean[0] == pytest.approx(
        special.gamma(21) / 1e80, rel=1e-10, abs=0
    )


@pytest.mark.parametrize(
    ("name", "parameters", "twin"),
    [
        ("ged", {"shape": 0.05}, None),
        ("ged", {"shape": 1000}, None),
        ("normal", {"mean": 3, "sd": 2}, stats.norm(3, 2)),
        ("gamma", {"shape": 0.5}, stats.gamma(0.5)),
        ("gumbel", {}, stats.gumbel_r()),
        ("lognormal", {"sigma": 2}, stats.lognorm(2)),
        (stats.logistic(), {}, stats.logistic()),
    ],
)
def test_moments_add_up_to_those_of_the_sample_total(name, parameters, twin):
    a = parameters.get("shape", 0) + 1
    mean, variance = (
        twin.stats()
        if twin
        else (special.digamma(a) + np.euler_gamma, np.pi**2 / 6 - special.polygamma(1, a))
    )
    moments = mcgen.order_moments(name, 30, **parameters)
    assert moments.mean.sum() == pytest.approx(30 * mean, rel=1e-10, abs=1e-12)
    assert moments.cov.sum() == pytest.approx(30 * variance, rel=1e-10)


@pytest.mark.parametrize(
    ("shape", "n", "v1", "v2"),
    [
        (0.5, 10, 0.00086424907, 0.19014753),
        (0.5, 25, 0.00003261134, 0.07531279),
        (2, 10, 0.05531615, 0.08301609),
        (2, 25, 0.01468314, 0.02954714),
    ],
)
def test_reference_variances_of_the_blues(shape, n, v1, v2):
    np.testing.assert_allclose(np.diag(mcgen.blue("ged", n, shape=shape).cov), [v1, v2], rtol=3e-7)


def test_blues_with_known_forms():
    np.testing.assert_allclose(mcgen.blue("normal", 9).location, 1 / 9, rtol=1e-9)
    np.testing.assert_allclose(
        mcgen.blue("exponential", 8, censored=3).scale_only, [0.2, 0.2, 0.2, 0.2, 0.8], rtol=1e-9
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mcgen.order_moments("cauchy", 5), "no finite mean"),
        (lambda: mcgen.blue("scipy.t", 5, df=2), "no finite variance"),
        (lambda: mcgen.order_moments("normal", 10_001), "at most 10,000"),
        (lambda: mcgen.order_moments("normal", 1001).cov, "at most 1,000"),
        (lambda: mcgen.blue("normal", 5, censored=4), "at most 3"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(mcgen.McgenError, match=message):
        call()
