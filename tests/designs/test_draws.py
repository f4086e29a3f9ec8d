"""Each scheme's kernels against a life test that is run unit by unit in NumPy."""

import numpy as np
import pytest
from scipy import stats

from mcgen.base.arrays import from_tiles
from mcgen.base.sample import Sample
from mcgen.designs.notation import design
from mcgen.designs.observed import Observed
from mcgen.laws.law import law
from mcgen.laws.sampling import seeded
from tests.support import assert_within

N, COUNT, REMOVALS = 11, 16_000, [2, 0, 0, 1, 3]
LIFE = stats.weibull_min(1.5, scale=2)


def drawn(spec, distribution="weibull shape=1.5 scale=2", n=N, count=COUNT):
    samples = Sample.empty(count // 16, n, ["failed"])
    design(spec).filler(law(distribution), n)(seeded(1, "test"), samples)
    return from_tiles(samples.time), from_tiles(samples.failed)


def ended(lives, ends):
    times, failed = np.minimum(lives, ends), lives <= ends
    order = np.lexsort((~failed, times))
    return np.take_along_axis(times, order, 1), np.take_along_axis(failed, order, 1).astype(float)


def withdrawals(lives, rng):
    """At each failure, the first survivors of a random order leave."""
    ends = np.full_like(lives, np.inf)
    for unit_lives, unit_ends in zip(lives, ends, strict=True):
        running = list(rng.permutation(N))
        for removed in REMOVALS:
            running.remove(first := min(running, key=unit_lives.__getitem__))
            unit_ends[running[:removed]], running = unit_lives[first], running[removed:]
    return ends


def scale_for(share, cdf):
    from scipy.optimize import brentq

    return brentq(lambda scale: LIFE.expect(lambda t: cdf(t / scale)) - share, 0.5, 50, xtol=1e-4)


LIMITS = {
    "type1 time=1.5": lambda lives, rng: 1.5,
    "type2 failures=7": lambda lives, rng: np.sort(lives)[:, 6:7],
    "type1 share=0.2": lambda lives, rng: LIFE.isf(0.2),
    "hybrid failures=7 time=2": lambda lives, rng: np.minimum(np.sort(lives)[:, 6:7], 2),
    "progressive removals=2,0*2,1,3": withdrawals,
    "random share=0.3": lambda lives, rng: rng.exponential(
        scale_for(0.3, lambda c: -np.expm1(-c)), lives.shape
    ),
    "random share=0.6 times=uniform": lambda lives, rng: rng.uniform(
        0, scale_for(0.6, lambda c: min(c, 1)), lives.shape
    ),
    Observed.of(np.array([0.5, 1, 3]), np.array([0.1, 0.4, 1])): lambda lives, rng: np.interp(
        rng.random(lives.shape), [0.1, 0.4, 1], [0.5, 1, 3]
    ),
}


def assert_alike(ours, plain):
    (times, failed), (plain_times, plain_failed) = ours, plain
    steps = np.diff(times)
    assert (steps >= 0).all() and (np.diff(failed)[steps == 0] <= 0).all()
    for feature in lambda x, d: x, lambda x, d: d, lambda x, d: d * np.log(x), lambda x, d: x * x[:, ::-1]:
        ours, plain = feature(times, failed), feature(plain_times, plain_failed)
        assert_within(ours.mean(0), plain.mean(0), np.sqrt((ours.var(0) + plain.var(0)) / COUNT) + 1e-12)


@pytest.mark.parametrize("spec", LIMITS, ids=str)
def test_draws_agree_with_a_life_test_run_unit_by_unit(spec):
    rng = np.random.default_rng(3)
    lives = LIFE.rvs((COUNT, N), random_state=rng)
    assert_alike(drawn(spec), ended(lives, LIMITS[spec](lives, rng)))


def test_exponential_lives_under_exponential_censoring():
    lives, ends = np.random.default_rng(3).exponential([[[2]], [[6]]], (2, COUNT, N))
    assert_alike(drawn("random share=0.25", "exponential scale=2"), ended(lives, ends))


@pytest.mark.parametrize("spec", LIMITS, ids=str)
def test_a_short_draw_is_a_prefix_of_a_long_one(spec):
    np.testing.assert_array_equal(drawn(spec, count=32), np.array(drawn(spec, count=80))[:, :32])


@pytest.mark.parametrize("distribution", ["lognormal sigma=3", "gamma shape=0.1 scale=1e9", "normal mean=1"])
@pytest.mark.parametrize("times", ["exponential", "uniform"])
def test_the_share_is_censored_under_any_law(distribution, times):
    x, failed = drawn(f"random share=0.25 times={times}", distribution, n=200, count=1600)
    assert (np.diff(x) >= 0).all()
    assert_within(1 - failed.mean(), 0.25, np.sqrt(0.25 * 0.75 / failed.size))
