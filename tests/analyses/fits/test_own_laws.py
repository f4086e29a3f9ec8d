"""Users' laws whose fits are irregular: each gets the right answer, the true reason, or a question."""

import numpy as np
import pytest
from scipy import special, stats

import mcgen

SMALL, NEAR_ONE = [3, 5, 8, 11, 16, 23], [0.3, 0.5, 0.7, 1.1, 1.3, 1.8, 2.6, 4.1]


def by_mu(x, mu, sigma):
    return special.ndtr((mu - np.log(x)) / sigma)


def by_log_rate(x, log_rate):
    return np.exp(-np.exp(log_rate) * x)


def with_start(x, shape, scale, start):
    return np.exp(-((np.clip(x - start, 0, None) / scale) ** shape))


def with_least(x, a, least):
    return np.minimum(least / x, 1) ** a


def unscaled(x, a, b):
    return x ** (a - 1) * np.exp(-x / b)


def weibull_density(x, shape, scale):
    return shape / scale * (x / scale) ** (shape - 1) * np.exp(-((x / scale) ** shape))


def some_weak(x, weak, shape, scale):
    return 1 - weak + weak * np.exp(-((x / scale) ** shape))


def two_maxima(x, rate, lam):
    s = np.exp(-rate * x)
    return s * (1 - lam + lam * s)


def test_a_limit_that_nobody_stated_cuts_nothing_in_silence():
    law = mcgen.distribution(by_mu)
    with pytest.raises(mcgen.McgenError, match=r"the interval of mu reaches 0.*bounds="):
        mcgen.fit(law, NEAR_ONE, intervals="likelihood")
    with pytest.raises(mcgen.McgenError, match="the prior of mu reaches 0"):
        mcgen.fit(law, SMALL, method="bayes", prior={"mu": "normal", "sigma": "gamma shape=2"})
    with pytest.raises(mcgen.McgenError, match="the estimate of log_rate reaches 0"):
        mcgen.fit(mcgen.distribution(by_log_rate), SMALL)
    with pytest.raises(mcgen.McgenError, match="the estimate of log_rate reaches 0"):
        mcgen.apply_test("anderson_darling", SMALL, distribution="by_log_rate", replications=200)
    with pytest.raises(mcgen.McgenError, match="the estimate of mu reaches 0"):
        mcgen.quantile("estimate", 0.5, distribution="by_mu mu=0.1 sigma=1", n=10, of="mu", replications=1000)
    far_from_it = mcgen.fit(law, SMALL, intervals="likelihood")
    assert far_from_it.parameters["mu"] == pytest.approx(np.log(SMALL).mean())


def test_stated_bounds_settle_the_question():
    law = mcgen.distribution(by_mu, bounds={"mu": (-np.inf, np.inf)})
    ends = mcgen.fit(law, NEAR_ONE, intervals="likelihood").intervals["mu"]
    assert ends == pytest.approx((-0.503, 0.768), abs=5e-4)
    law = mcgen.distribution(by_mu, bounds={"mu": (0, np.inf)})
    assert mcgen.fit(law, NEAR_ONE, intervals="likelihood").intervals["mu"][0] == 0


def test_spacings_spread_a_tie_over_its_rounding():
    law, x = (
        mcgen.distribution(with_start, bounds={"start": (0, np.inf)}),
        [12, 12, 13, 14, 15, 17, 18, 21, 25],
    )
    fit = mcgen.fit(law, [*x, 31, 40, 58], method="mps", resamples=99, quantiles=None)
    assert [*fit.parameters.values()] == pytest.approx([0.6545, 10.79, 11.52], rel=3e-4)
    shape, scale, start = fit.parameters.values()
    assert fit.mttf == pytest.approx(start + scale * special.gamma(1 + 1 / shape), rel=1e-5)


def test_a_failed_fit_gives_its_true_reason():
    with pytest.raises(mcgen.McgenError, match="least meets the observation 201"):
        mcgen.fit(mcgen.distribution(with_least), [201, 203, 204, 207, 211, 214, 219, 226, 240, 263, 288])
    with pytest.raises(mcgen.McgenError, match=r"is not a density: its integral is \S+ not 1"):
        mcgen.fit(mcgen.distribution(unscaled, given="pdf"), SMALL)


def test_a_law_under_which_most_never_fail():
    law, x = mcgen.distribution(some_weak, bounds={"weak": (0, 1)}), [3, 5, 8, 9, 12, 14, 17, 21, 22, 30]
    fit = mcgen.fit(law, stats.CensoredData(x, right=[100] * 40))
    assert [*fit.parameters.values()] == pytest.approx([0.2, 1.83144, 15.8997], rel=1e-5)
    assert fit.intervals["weak"] == pytest.approx(stats.binomtest(10, 50).proportion_ci(), abs=0.025)
    assert fit.mttf == fit.quantile(0.5).value == np.inf


def test_intervals_under_a_density_give_the_fit_of_its_survival():
    x = 50 * np.random.default_rng(2).weibull(1.5, 200)
    rows = mcgen.Sample(0.8 * x, upper=1.3 * x)
    own, built_in = (
        mcgen.fit(law, rows, intervals="wald").parameters
        for law in (mcgen.distribution(weibull_density, given="pdf"), "weibull")
    )
    assert own == pytest.approx(built_in, rel=1e-6)


def test_mle_finds_the_higher_of_two_maxima_on_data_and_in_kernels():
    from mcgen.compiler.tracing.evaluator import TileFunction
    from mcgen.laws.law import law as member
    from mcgen.laws.model import Model
    from mcgen.procedures.fits import Fitter

    law = mcgen.distribution(two_maxima, bounds={"lam": (-1, 1)})
    true, u = member("two_maxima rate=1 lam=0.5"), np.sort(np.random.default_rng(4).random((32, 30)))
    rows, lam = true.quantile(u, 1 - u), np.linspace(-1, 1, 401)[:, None, None]

    def highest(x):
        rate = np.geomspace(0.3, 2.5, 300)[:, None] / x.mean()
        heights = (np.log(rate * (1 - lam + 2 * lam * np.exp(-rate * x))) - rate * x).sum(axis=2)
        return lam.flat[heights.max(axis=1).argmax()]

    expected, tiles = [*map(highest, rows)], mcgen.Sample(rows).stacked().time
    assert [mcgen.mle(law, x).lam for x in rows] == pytest.approx(expected, abs=0.04)
    for fitter in Fitter(Model(true.family)), Fitter(Model(true.family), true):
        found = TileFunction.of(lambda x, fit=fitter: [fit(x, None).lam], [30])(tiles)
        assert found.ravel() == pytest.approx(expected, abs=0.04)
