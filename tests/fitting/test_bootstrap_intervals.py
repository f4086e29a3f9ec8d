"""The MLE of an exponential rate from r failures is the rate times r over a gamma, which gives every answer."""

import numpy as np
import pytest
from scipy import stats

from mcgen.base.arrays import LANES, from_tiles
from mcgen.base.sample import Sample
from mcgen.designs.design import Group, OwnLaws
from mcgen.designs.schemes import Stopped, TypeTwo
from mcgen.fitting.estimator import Estimates, Estimator
from mcgen.fitting.targets import Target
from mcgen.laws.law import law
from mcgen.laws.model import Model
from mcgen.laws.sampling import seeded
from tests.fitting.own_laws import by_rate, lindley_power
from tests.support import assert_within, run_one

TAILS = np.array([0.05, 0.95])


def test_each_lane_is_drawn_from_its_own_parameters_under_one_clock():
    parameters = np.array([np.linspace(0.5, 3, LANES), np.linspace(2, 0.3, LANES)])
    samples = Sample.empty(100, 10, ["failed"])
    true = law("lindley_power a=1 b=1")
    Stopped(time=1.2).filler(true, 10, OwnLaws(true.family, parameters))(seeded(1, "test"), samples)
    left = lindley_power(1.2, *parameters)
    assert_within(1 - samples.failed.mean(axis=(0, 1)), left, np.sqrt(left * (1 - left) / 1000))
    shares = (1 - lindley_power(samples.time, *parameters)) / (1 - left)
    assert stats.kstest(from_tiles(shares)[from_tiles(samples.failed) > 0], "uniform").pvalue > 0.01


def test_the_ends_on_data():
    x, failed, resamples = np.array([1.0, 2, 4, 5, 9, 9, 9]), np.arange(7) < 5, 4001
    fitted = law({"distribution": by_rate, "rate": 5 / x.sum()})
    groups, model = (Group(7, TypeTwo(5), fitted),), Model(fitted.family)
    ratio, se = stats.gamma(5, scale=1 / 5), np.sqrt(0.05 * 0.95 / resamples)
    percentile, studentised = (
        Estimates(Estimator(model, "mle", name, resamples=resamples), Sample(x, failed), groups).limits(
            [Target("rate")], TAILS
        )[0]
        * x.sum()
        / 5
        for name in ("boot_p", "boot_t")
    )
    assert_within(ratio.sf(1 / percentile), TAILS, se)
    assert_within(ratio.cdf(studentised), TAILS, se)


def test_width_and_coverage_in_a_table():
    """With 39 resamples, the ends at 90% are the second from each side. The bootstrap-t is exact."""
    grid = {
        "distribution": "by_rate rate=2",
        "n": 8,
        "censored": 2,
        "interval": ["boot_t", "boot_p"],
        "resamples": 39,
    }
    table = run_one(
        {"kind": "interval", "statistic": "estimate", "grid": grid, "confidence": 0.9}, 2000, jobs=1
    )
    rng = np.random.default_rng(1)
    estimate = 2 * 6 / rng.gamma(6, size=50_000)
    low, high = np.sort(rng.gamma(6, 1 / 6, size=(50_000, 39)))[:, [1, 37]].T
    ends = {"boot_t": (estimate * low, estimate * high), "boot_p": (estimate / high, estimate / low)}
    for name, (lower, upper) in ends.items():
        found = table.sel(interval=name)
        expected = [np.mean(upper - lower), np.mean((lower <= 2) & (upper >= 2))]
        assert_within(found.value.ravel(), expected, found.se.ravel())
    assert np.mean((ends["boot_t"][0] <= 2) & (ends["boot_t"][1] >= 2)) == pytest.approx(0.9, abs=0.005)
