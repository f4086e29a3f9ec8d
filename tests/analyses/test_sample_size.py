"""The least n for a power, against closed forms."""

import json

import numpy as np
import pytest
from scipy import stats

import mcgen
from tests.support import assert_within

SIZES = np.arange(1, 3000)


@pytest.fixture
def total():
    @mcgen.statistic(null="exponential", tail="upper")
    def total(x, failed):
        return x.sum()

    return total


def chi_square_power(failures, scale):
    return stats.chi2.sf(stats.chi2.isf(0.05, 2 * failures) / scale, 2 * failures)


@pytest.mark.parametrize(
    ("scale", "design", "failures", "step"),
    [
        (2, {}, SIZES, 1),
        (1.12, {}, SIZES, 1),
        (2, {"censored": 40}, SIZES - 40, 1),
        (2, {"observed_fraction": 0.75}, 0.75 * SIZES, 4),
    ],
)
def test_against_the_chi_square_closed_form(total, scale, design, failures, step):
    found = mcgen.sample_size(total, against=f"exponential scale={scale}", replications=20_000, **design)
    exact = chi_square_power(failures, scale)
    least = SIZES[(exact >= 0.8) & (SIZES % step == 0)][0]
    assert found.n_range[0] <= least <= found.n_range[1] <= 1.15 * found.n_range[0]
    assert found.n_range[0] <= found.n <= found.n_range[1] and found.power >= 0.8
    assert_within(found.power.value, exact[found.n - 1], found.power.se)


def test_two_samples_against_the_f_distribution():
    ratio = mcgen.statistic(null="exponential", tail="lower", samples=2, name="ratio")(
        lambda x, y: x.mean() / y.mean()
    )
    for n_y in None, 9:
        exact = stats.f(2 * SIZES, 2 * (n_y or SIZES))
        least = SIZES[exact.cdf(3 * exact.ppf(0.05)) >= 0.8][0]
        found = mcgen.sample_size(ratio, against="exponential scale=3", n_y=n_y, replications=40_000)
        assert found.n_range[0] <= least <= found.n_range[1] <= least + 2
        assert found.n_y == (n_y or found.n)


def test_a_sample_without_a_value_does_not_reject():
    """With one failure the test all but surely rejects, so the power is the chance of seeing one."""
    earliest = mcgen.statistic(null="exponential scale=1", tail="lower", name="earliest")(
        lambda x, failed: np.where(failed[0], x[0], np.nan)
    )
    design = {"against": "exponential scale=1e-6", "censoring": "type1 share=0.9", "replications": 20_000}
    assert mcgen.sample_size(earliest, **design).n == 16  # 0.9 ** 15 is 0.206, and 0.9 ** 16 is 0.185.


def test_the_least_n_is_found_where_ties_make_the_power_fall_back():
    options = {"against": "exponential scale=3", "replications": 20_000}
    powers = [mcgen.power("smirnov", n=n, **options).value for n in range(15, 28)]
    assert powers[22 - 15] > 0.78 > powers[23 - 15]
    assert mcgen.sample_size("smirnov", power=0.78, **options).n == 15 + np.argmax(np.greater(powers, 0.78))


def test_the_command(cli):
    line = (
        "sample-size logrank --against 'exponential scale=4' --censoring 'type1 time=2' --replications 5000"
    )
    found = json.loads(cli(line + " --json"))
    assert f"{found['n']} in each sample" in cli(line)
    assert (found["tail"], found["laws"]) == ("both", ["exponential", "exponential scale=4"])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"against": "exponential"}, "no n up to 100,000"),
        ({"against": "weibull shape=1.1", "most_n": 50}, "no n up to 50 .* it is 0.1"),
        ({"against": "weibull shape=2", "power": 0.05}, "above the level"),
        ({"against": "weibull shape=2", "n": 5}, "n is what is to be found"),
        ({"against": "weibull shape=2", "censoring": "progressive removals=1,1"}, "fixes n"),
        ({"against": "weibull shape=2", "censored": 2}, "needs a complete sample"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(mcgen.McgenError, match=message):
        mcgen.sample_size("cox_oakes", **given)


@pytest.mark.filterwarnings("ignore::mcgen.McgenWarning")
def test_a_power_that_is_in_doubt_widens_the_range():
    """With no failure allowed, 10 units give a size of exp(-3) = 0.0498. A short simulation leaves that in doubt."""
    null = {"distribution": "exponential", "of": "scale", "value": 1000, "alternative": "greater"}
    design = {"against": "exponential scale=100000", "censoring": "type1 time=300", "replications": 300}
    low, high = mcgen.sample_size("ca", **null, **design).n_range
    assert low <= 10 < high


def test_a_resampled_test_that_warps_badly_gets_its_real_size():
    """The statistic is far from a pivot, but its bootstrap is nearly the t test."""
    found = mcgen.sample_size(
        "ca", distribution="normal", of="mean", value=0, against="normal mean=1.2", replications=2000
    )
    rng = np.random.default_rng(0)

    def power(n):
        x = rng.normal(1.2, 1, (20_000, n))
        return np.mean(abs(x.mean(1)) > 1.96 * np.sqrt((x**2).mean(1) / n))

    assert not found.approximate and power(found.n - 1) < 0.8 < power(found.n)
