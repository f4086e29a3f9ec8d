"""Tests on data under every scheme: which scheme is taken, and whether the p-value is right."""

import numpy as np
import pytest
from scipy import stats

import mcgen
from tests.support import assert_within, power, run_one

X = np.array([1.2, 1.9, 2.3, 3.1, 4.0, 5.5])
QUICK = {"distribution": "weibull", "replications": 999}
pytestmark = pytest.mark.filterwarnings("ignore:a bootstrap from", "ignore:with only 6 failures")


def weibull_test(data, **options):
    return mcgen.apply_test("anderson_darling", data, **QUICK | options)


@pytest.mark.parametrize(
    ("survivors", "words", "exact"),
    [
        ([], "none", True),
        ([5.5, 5.5], "Type-II", True),
        ([1.2, 1.2, 5.5], "progressive Type-II, with removals 2,0*4,1", True),
        ([6, 6], "Type-I, stopped at 6", False),
        ([2, 6], "random", False),
    ],
)
def test_the_scheme_is_inferred_and_named_in_any_unit(survivors, words, exact):
    days, seconds = (
        weibull_test(stats.CensoredData(X * unit, right=np.multiply(survivors, unit))) for unit in (1, 86400)
    )
    assert days.censoring.startswith(words) and ("inferred" in days.censoring) == bool(survivors)
    assert (days.exact, not days.estimated) == (exact, exact)
    assert days.method.startswith("exact" if exact else "a bootstrap")
    assert days.pvalue == seconds.pvalue


@pytest.mark.parametrize(
    ("given", "survivors"),
    [
        ({"censoring": "progressive removals=2,0*4,1"}, [1.2, 1.2, 5.5]),
        ({"censoring": "type1 time=6", "n": 8}, [6, 6]),
        ({"censoring": "hybrid failures=7 time=6", "censored": 2}, [6, 6]),
        ({"censoring": "hybrid failures=6 time=6", "n": 8}, [5.5, 5.5]),
    ],
)
def test_a_stated_scheme_places_the_survivors(given, survivors):
    stated, full = weibull_test(X, **given), weibull_test(stats.CensoredData(X, right=survivors))
    assert stated.statistic == pytest.approx(full.statistic)
    assert str(stated.data) == str(full.data) and "inferred" not in stated.censoring


@pytest.mark.parametrize(
    ("data", "given", "message"),
    [
        (X, {"censoring": "type1 time=5"}, "failed at 5.5, after the test"),
        (X, {"censoring": "progressive removals=1,1"}, "6 failures, but 2 removals"),
        (X, {"censoring": "hybrid failures=5 time=9", "n": 8}, "6 failures"),
        (X, {"censoring": "random", "n": 8}, "each survivor's time"),
        (stats.CensoredData(X, right=[2]), {"censoring": "type1 time=6"}, "censored at 2, where"),
        (stats.CensoredData(X, right=[2]), {"censoring": "none"}, "1 survivors"),
        (stats.CensoredData(X[:2], right=[3, 4]), {}, "at least 3 failures"),
    ],
)
def test_data_that_contradict_their_scheme_are_refused(data, given, message):
    with pytest.raises(mcgen.McgenError, match=message):
        weibull_test(data, **given)


def test_a_hybrid_tests_share_is_not_called_the_censored_one():
    """It stopped at its sixth failure with half of the units censored, long before its limit."""
    result = weibull_test(X, distribution="exponential", censoring="hybrid failures=6 time=20", n=12)
    chance = np.exp(-20 / ((X.sum() + 6 * X[-1]) / 6))
    assert result.estimated["share"] == pytest.approx(chance, 1e-5)
    assert f"chance of outliving the time limit {chance:.4g}," in result.method
    assert "censored share 0.25," in weibull_test(stats.CensoredData(X, right=[2, 6])).method


@pytest.mark.parametrize("survivors", [[], [6, 6]])
def test_a_fit_under_inspections_refuses_exact_times(survivors):
    with pytest.raises(mcgen.McgenError, match=r"1\.2 is an exact time.*counts between inspections"):
        mcgen.fit("exponential", stats.CensoredData(X, right=survivors), design="inspections times=2,4")


def test_inspections_without_a_failure_give_a_bound():
    fit = mcgen.fit("exponential", stats.CensoredData(right=[4] * 5), design="inspections times=2,4")
    assert fit.intervals["scale"] == pytest.approx((20 / np.log(20), np.inf))


@pytest.mark.parametrize("survivors", [[6, 6, 6], [0.7, 2, 3.5, 6]])
def test_a_users_bootstrap_against_one_in_numpy(survivors):
    def plain(x, failed):
        return (x * x).sum(axis=-1) / x.sum(axis=-1) ** 2 * failed.sum(axis=-1)

    spread = mcgen.statistic(null="exponential", tail="lower", name="spread")(plain)
    result = mcgen.apply_test(spread, stats.CensoredData(X, right=survivors), replications=40_000)
    rng, times = np.random.default_rng(1), np.append(X, survivors)
    limits, knots = stats.ecdf(stats.CensoredData(survivors, right=X)).cdf, np.sort(times)
    ends = (
        np.interp(rng.random((40_000, times.size)), limits.evaluate(knots), knots) if survivors[0] < 6 else 6
    )
    lives = rng.exponential(times.sum() / X.size, (40_000, times.size))
    resampled = plain(np.minimum(lives, ends), lives <= ends)
    observed = plain(times, np.arange(times.size) < X.size)
    assert_within(result.pvalue, (resampled[resampled > 0] <= observed).mean(), 1.42 * result.pvalue_se)


def test_a_users_null_has_its_shape_fitted():
    @mcgen.statistic(null="weibull", tail="upper")
    def largest_gap(x, failed):
        return np.diff(mcgen.mle("weibull", x, failed).cdf(x)).max()

    @mcgen.statistic(null="weibull", tail="upper")
    def powered(x, shape):
        return (x**shape).max() / (x**shape).mean()

    @mcgen.statistic(null="weibull", tail="upper")
    def peak(x):
        return x.max() / x.mean()

    shape = stats.weibull_min.fit(X, floc=0)[0]
    for statistic in largest_gap, powered:
        result = mcgen.apply_test(statistic, X, replications=999)
        assert result.exact and "some Weibull" in result.null_hypothesis
    assert result.statistic == pytest.approx(powered(X, shape), rel=1e-4)
    result = mcgen.apply_test(peak, X, replications=40_000)
    assert result.estimated == {"shape": pytest.approx(shape, rel=1e-4)}
    x = np.random.default_rng(1).weibull(shape, (40_000, X.size))
    assert_within(result.pvalue, (x.max(1) / x.mean(1) >= peak(X)).mean(), 1.42 * result.pvalue_se)
    with pytest.raises(mcgen.McgenError, match="depends on shape"):
        mcgen.quantile(peak, 0.5, n=5)
    table = run_one(power(peak, "gamma shape=2", n=8) | {"bootstrap": "warp"}, 1000, out="peak.h5")
    stored = mcgen.power("peak", against="gamma shape=2", n=8, bootstrap="warp", store="peak.h5")
    assert stored.value == table.value.item()
