"""The warp-speed and the nested bootstrap, against the same methods in NumPy."""

import numpy as np
import pytest
from scipy import optimize, stats

import mcgen
from tests.support import assert_within, power, run_one


def test_warp_speed_pools_one_resample_from_each_fit():
    """The resampled mean is normal, with the sd about the null mean that its replication fitted."""
    n, rng = 8, np.random.default_rng(1)
    table = run_one(
        power("ca_normal_mean", "normal mean=0.8 sd=2", n=n) | {"bootstrap": "warp"}, 60_000, out="w.h5"
    )
    errors = np.sqrt((rng.normal(0.8, 2, (200_000, n)) ** 2).mean(axis=1) / n)
    point = optimize.brentq(lambda x: stats.norm.sf(x / errors).mean() - 0.025, 0, 9)
    mean = stats.norm(0.8, 2 / np.sqrt(n))
    assert_within(table.value, mean.sf(point) + mean.cdf(-point), table.se)
    stored = mcgen.power(
        "ca_normal_mean", against="normal mean=0.8 sd=2", n=n, bootstrap="warp", store="w.h5"
    )
    assert stored.value == table.value.item()
    assert "warp" in mcgen.load("w.h5")["t"].to_text()


@pytest.mark.parametrize(
    ("censoring", "bootstrap", "count"), [("none", "warp", 16_000), ("type1 time=60", "nested", 3000)]
)
def test_a_fitted_ged_has_about_its_level(censoring, bootstrap, count):
    """The time limit must be moved to the unit of the resamples, or they would hardly be censored."""
    given = {"distribution": "ged", "n": 30, "censoring": censoring, "resamples": 79, "replications": count}
    found = mcgen.power("cramer_von_mises", against="ged shape=2 scale=40", bootstrap=bootstrap, **given)
    assert_within(found.value, 0.05, found.se)


@pytest.mark.parametrize("bootstrap", ["warp", "nested"])
def test_negative_lifetimes_are_rejections(bootstrap):
    given = {"distribution": "ged", "n": 10, "resamples": 19, "replications": 1000, "bootstrap": bootstrap}
    found = mcgen.power("cramer_von_mises", against="normal mean=1", **given)
    assert found.failures == 0 and found.value > 1 - stats.norm.cdf(1) ** 10 - 4 * found.se
    assert mcgen.power("cramer_von_mises", against="normal mean=-9", **given).value == 1
