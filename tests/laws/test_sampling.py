import mpmath
import numpy as np
import pytest
from scipy import stats

from mcgen.laws.law import law
from tests.support import assert_within, draw


def by_hazard(hazard):
    return lambda x: -np.expm1(-hazard(x))


CDFS = {
    "ged shape=0.05": stats.exponweib(0.05, 1).cdf,
    "ged shape=2 scale=3": stats.exponweib(2, 1, scale=3).cdf,
    "ged shape=1000": stats.exponweib(1000, 1).cdf,
    "exponential scale=2": stats.expon(scale=2).cdf,
    "weibull shape=0.3 scale=2": stats.weibull_min(0.3, scale=2).cdf,
    "rayleigh scale=2": stats.rayleigh(scale=2).cdf,
    "lfr alpha=0.5 beta=2": by_hazard(lambda x: 0.5 * x + x * x),
    "lfr alpha=0 beta=2": by_hazard(lambda x: x * x),
    "makeham theta=3": by_hazard(lambda x: x + 3 * (x + np.expm1(-x))),
    "gamma shape=0.05": stats.gamma(0.05).cdf,
    "gamma shape=7 scale=2": stats.gamma(7, scale=2).cdf,
    "normal mean=3 sd=2": stats.norm(3, 2).cdf,
    "lognormal mu=1 sigma=5": stats.lognorm(5, scale=np.e).cdf,
    "cauchy location=1 scale=2": stats.cauchy(1, 2).cdf,
    "gumbel location=1 scale=2": stats.gumbel_r(1, 2).cdf,
    "logistic location=1 scale=2": stats.logistic(1, 2).cdf,
    "uniform loc=1 scale=2": stats.uniform(1, 2).cdf,
    "half_normal": stats.halfnorm.cdf,
    "chen shape=0.5": by_hazard(lambda x: 2 * np.expm1(x**0.5)),
    "extreme_value shape=1.5": by_hazard(lambda x: np.expm1(x) / 1.5),
    "dhillon shape=1.5": by_hazard(lambda x: np.log1p(x) ** 2.5),
    "scipy.t df=3": stats.t(3).cdf,
    "scipy.triang c=0.3 loc=1": stats.triang(0.3, 1).cdf,
}


@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize("spec", CDFS)
def test_sampler_follows_its_law_in_both_tails(spec, ordered):
    u = CDFS[spec](draw(spec, 100_000, 10, ordered))
    p = np.array([1e-4, 1e-3, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999, 0.9999])
    assert_within([(u <= each).mean() for each in p], p, np.sqrt(p * (1 - p) / u.size))
    if ordered:
        assert (np.diff(u, axis=1) >= -1e-10).all()
        for i in 0, 4, 9:
            assert stats.kstest(u[:, i], stats.beta(i + 1, 10 - i).cdf).pvalue > 1e-4


@pytest.mark.parametrize("spec", CDFS)
def test_each_draw_is_the_quantile_of_its_uniform(spec):
    hazard = draw("exponential", 5000, 4)  # The same stream gives the same uniforms.
    # The GED sampler takes each uniform as a lower tail, and fills a sample from its last place.
    expected = np.exp(-hazard[:, ::-1]) if spec.startswith("ged") else -np.expm1(-hazard)
    np.testing.assert_allclose(CDFS[spec](draw(spec, 5000, 4)), expected, rtol=1e-8, atol=1e-15)


def test_the_lower_tail_of_a_small_shape_does_not_round_to_zero():
    smallest = draw("ged shape=0.05", 20_000, 1000, ordered=True)[:, 0]
    assert 0 < smallest.min() < 1e-120


@pytest.mark.parametrize("shape", [0.05, 1000])
def test_ged_quantiles_keep_their_digits_at_both_ends(shape):
    with mpmath.workdps(300):
        tail = mpmath.mpf("1e-12")
        expected = [float(-mpmath.log(1 - p ** (1 / mpmath.mpf(shape)))) for p in (tail, 1 - tail)]
    p = np.array([1e-12, 1 - 1e-12])
    np.testing.assert_allclose(law("ged", shape).quantile(p, p[::-1]), expected, rtol=1e-12)


def test_a_frozen_distribution_of_ones_own():
    histogram = stats.rv_histogram(([1, 3], [0, 1, 2]), density=False)()
    x = draw(histogram, 20_000, 2).ravel()
    assert_within((x < 1).mean(), 0.25, np.sqrt(0.25 * 0.75 / x.size))
