"""A function with an argument called rng gets random numbers that repeat."""

import numpy as np
import pytest
from scipy import stats

import mcgen
from mcgen.plugins import binding
from tests.support import assert_same_tables, assert_within, config

pytestmark = pytest.mark.filterwarnings("error::mcgen.McgenWarning")
normal = mcgen.statistic(null="normal", tail="upper")


def test_a_bootstrap_repeats_on_any_backend_and_after_a_resume(monkeypatch):
    monkeypatch.setattr(binding, "_RESAMPLES", 10**5)  # For short blocks.

    @mcgen.estimator(distribution="exponential", of="scale", batched=True)
    def resampled(x, confidence, rng):
        means = rng.choice(x[0], (2, x.size)).mean(axis=1, keepdims=True)
        return x.mean(axis=1), means.min(axis=0), means.max(axis=0)

    table = {"kind": "interval", "statistic": resampled, "grid": {"n": 2}}
    whole = mcgen.run(config(1500, t=table), jobs=2, backend="processes")
    mcgen.run(config(700, t=table), "t.h5", jobs=1)
    assert_same_tables(whole, mcgen.run(config(1500, t=table), "t.h5", jobs=2))
    # Two means of two differ by 3/8 of the values' gap on average, and that gap has mean 1.
    width = whole["t"].sel(measure="width")
    assert_within(width.value, 3 / 8, width.se)


def test_the_numbers_are_independent_of_the_sample_and_numba_draws_the_same():
    @normal
    def noisy(x, rng=None):
        return x.sum() + 2 * rng.standard_normal()

    found = mcgen.quantile(noisy, 0.9, n=5, replications=4000)
    assert_within(found.value, stats.norm(0, 3).ppf(0.9), found.se)
    assert mcgen.explain(noisy).path == "numba"


def test_random_numbers_do_not_hide_that_the_unit_is_ignored():
    @mcgen.statistic(null="exponential", tail="upper", batched=True)
    def share(x, rng):
        return x[:, rng.integers(x.size)] / x.sum(axis=1)

    first, again = (mcgen.apply_test(share, [30, 10, 60], replications=4000) for _ in range(2))
    assert first.statistic == again.statistic and "any mean" in first.null_hypothesis
    assert_within(first.pvalue, (1 - first.statistic) ** 2, first.pvalue_se)


@pytest.mark.parametrize(("default", "given", "scale"), [(2.0, None, 2), (2.0, 3, 3), ((1, 4), None, 4)])
def test_a_parameter_called_rng_stays_one(default, given, scale):
    @normal
    def ranged(x, rng=default):
        return x[0] * np.max(rng)

    found = mcgen.quantile(ranged, 0.9, n=2, rng=given, replications=4000)
    assert_within(found.value, stats.norm(0, scale).ppf(0.9), found.se)
