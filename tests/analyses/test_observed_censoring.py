"""Censoring times that are resampled from a data set's own."""

import numpy as np
import pytest

from mcgen.base.sample import Sample
from mcgen.designs.observed import Observed
from mcgen.laws.law import law
from mcgen.laws.sampling import seeded
from tests.support import assert_within


def resampled(lives, ends):
    order = np.argsort(times := np.minimum(lives, ends))
    samples, failed = Sample.empty(20, lives.size, ["failed"]), (lives <= ends)[order]
    Observed.estimated(Sample(times[order], failed)).filler(law("exponential"), lives.size)(
        seeded(1, "test"), samples
    )
    return samples


@pytest.mark.parametrize("mean", [0.25, 1, 30, 1e9])
def test_resamples_are_censored_as_much_as_the_data(mean):
    """Closing the curve must not crowd it into the data's range where few units, or none, are censored."""
    lives, ends = np.random.default_rng(1).exponential([[1], [mean]], (2, 2000))
    share = 1 / (1 + mean)
    assert_within(1 - resampled(lives, ends).failed.mean(), share, np.sqrt(share / 2000 + 1e-8))


def test_no_resample_outlasts_a_bounded_test_by_much_when_the_last_unit_failed():
    rng = np.random.default_rng(2)
    lives, ends = np.append(rng.exponential(size=99), 1.49), np.append(rng.uniform(0, 1.45, 99), 1.5)
    assert resampled(lives, ends).time.max() < 2


def test_tied_survivors_stay_tied():
    rng = np.random.default_rng(3)
    samples = resampled(rng.exponential(size=300), rng.integers(1, 4, 300) / 2)
    survivors = samples.time[samples.failed == 0]
    assert np.isin(survivors, [0.5, 1, 1.5]).mean() > 0.9
