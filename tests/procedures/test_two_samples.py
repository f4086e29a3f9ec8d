"""Tests of two samples: their values, and their distributions against exact ones."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

import mcgen
from mcgen.base.sample import evaluate
from mcgen.laws.law import law
from mcgen.laws.reliability import reliability
from mcgen.procedures.catalogue import find_procedure
from mcgen.procedures.parsing import parse
from tests.support import assert_within, points, run_one

COUNT = 40_000


def values_of(name, x, y, failed=None):
    """Each of `x` and `y` holds sorted rows."""
    statistic = find_procedure(name)
    censoring = {} if failed is None else {"censoring": "random share=0.5"}
    values = parse(statistic, {"n": x.shape[1], "n_y": y.shape[1], **censoring})
    return evaluate(statistic.evaluator(values), np.hstack([x, y]), failed)


def plain_logrank(times, failed, n, power):
    excess = variance = 0.0
    for time in np.unique(times[failed]):
        at_risk, failing = times >= time, failed & (times == time)
        r, d, share = at_risk.sum(), failing.sum(), at_risk[:n].sum() / at_risk.sum()
        excess += r**power * (failing[:n].sum() - d * share)
        variance += r ** (2 * power) * d * share * (1 - share) * (r - d) / max(r - 1, 1)
    return excess / math.sqrt(variance) if variance else 0.0


@pytest.mark.parametrize(("n", "n_y"), [(1, 1), (1, 6), (7, 2), (8, 8), (13, 20), (70, 59)])
def test_values_with_ties_and_negative_times(n, n_y):
    rng = np.random.default_rng(n)
    x, y = (np.sort(rng.integers(-4, 3 + size, (20, size))) / 10 for size in (n, n_y))
    failed = rng.random((20, n + n_y)) < 0.7
    for name, power in ("logrank", 0), ("gehan", 1):
        plain = [plain_logrank(*row, n, power) for row in zip(np.hstack([x, y]), failed, strict=True)]
        np.testing.assert_allclose(values_of(name, x, y, 1.0 * failed), plain, atol=1e-7)
    pairs = stats.mannwhitneyu(x, y, axis=1, method="asymptotic").statistic
    np.testing.assert_allclose(values_of("mann_whitney", x, y), pairs / (n * n_y))
    np.testing.assert_allclose(values_of("smirnov", x, y), stats.ks_2samp(x, y, axis=1).statistic)


@pytest.mark.parametrize(("n", "n_y"), [(8, 8), (6, 11)])
def test_mann_whitney_and_smirnov_have_scipys_exact_p_values(n, n_y):
    rng = np.random.default_rng(2)
    for shift in 0, 0.5, 1, 1.5:
        x, y = rng.normal(shift, size=n), rng.normal(size=n_y)
        ranks, gap = stats.mannwhitneyu(x, y, method="exact"), stats.ks_2samp(x, y, method="exact")
        for name, value, exact in (
            ("mann_whitney", ranks.statistic / (n * n_y), ranks.pvalue),
            ("smirnov", gap.statistic, gap.pvalue),
        ):
            found = mcgen.p_value(name, value, n=n, n_y=n_y, replications=COUNT)
            assert_within(found.value, exact, found.se)


def test_mann_whitney_has_the_exact_critical_values():
    counts = np.bincount([sum(ranks) - 10 for ranks in itertools.combinations(range(12), 5)])
    lower = np.searchsorted(np.cumsum(counts) / counts.sum(), 0.05)
    found = mcgen.critical_values("mann_whitney", 0.1, n=5, n_y=7, replications=COUNT)
    assert (found.lower.value, found.upper.value) == pytest.approx((lower / 35, 1 - lower / 35))


@pytest.fixture
def ratio():
    @mcgen.statistic(null="exponential", tail="both", samples=2)
    def ratio(x, y, failed_x, failed_y):
        return x.sum() / failed_x.sum() / (y.sum() / failed_y.sum())

    return ratio


@pytest.mark.parametrize(
    ("design", "failures"),
    [
        ({"n": 6}, (6, 6)),
        ({"n": 9, "n_y": 5}, (9, 5)),
        ({"n": 9, "n_y": 7, "censored": 3}, (6, 4)),
        ({"n": 9, "censored": 3, "censoring_y": "none"}, (6, 9)),
        ({"n": 5, "censoring_y": "progressive removals=2,0,3"}, (5, 3)),
    ],
)
def test_a_ratio_of_exponential_means_has_the_f_distribution(ratio, design, failures):
    exact = stats.f(2 * failures[0], 2 * failures[1])
    found = mcgen.quantile(ratio, [0.025, 0.5, 0.975], replications=COUNT, **design)
    assert_within(found.value, exact.ppf([0.025, 0.5, 0.975]), found.se)
    power = mcgen.power(ratio, against="exponential scale=3", replications=COUNT, **design)
    assert_within(power.value, exact.cdf(3 * exact.ppf(0.025)) + exact.sf(3 * exact.ppf(0.975)), power.se)


def test_each_sample_has_its_own_law_and_censoring():
    rng = np.random.default_rng(4)
    lives = np.hstack([rng.weibull(1.5, (3000, 12)), 2 * rng.weibull(1.5, (3000, 8))])
    ends = np.repeat([1.2, 2.0], [12, 8])
    plain = np.array([plain_logrank(np.minimum(row, ends), row <= ends, 12, 0) for row in lives]) > 1.96
    design = {"n": 12, "n_y": 8, "censoring": "type1 time=1.2", "censoring_y": "type1 time=2"}
    laws = {"distribution": "weibull shape=1.5", "against": "weibull shape=1.5 scale=2"}
    found = mcgen.power("logrank", critical=1.96, alternative="greater", replications=COUNT, **laws, **design)
    assert_within(found.value, plain.mean(), math.hypot(found.se, stats.sem(plain)))


def test_shape_ratio_is_a_pivot_and_its_table_is_found_again():
    table = run_one(
        points("shape_ratio", [0.95], n=10, distribution=["weibull shape=1", "weibull shape=3 scale=9"]),
        COUNT,
        out="t.h5",
    )
    # The 95% point from shapes fitted by bisection on the profile score.
    logs = np.log(np.random.default_rng(1).exponential(size=(2, 10_000, 10)))
    logs -= logs.mean(axis=2, keepdims=True)
    low, high = np.full((2, 10_000, 1), 0.1), np.full((2, 10_000, 1), 20.0)
    for _ in range(20):
        shape = (low + high) / 2
        weights = np.exp(shape * logs)
        small = (weights * logs).sum(2, keepdims=True) * shape < weights.sum(2, keepdims=True)
        low, high = np.where(small, shape, low), np.where(small, high, shape)
    assert_within(table.value, np.quantile(shape[0] / shape[1], 0.95), math.sqrt(5) * table.se)
    assert mcgen.quantile("shape_ratio", 0.95, n=10, n_y=10, store="t.h5").value == table.value[0, 0, 0]


@pytest.mark.parametrize(
    ("x", "y", "exact"),
    [
        ("exponential scale=3", "exponential", 0.75),
        ("weibull shape=0.3 scale=2", "weibull shape=0.3", 2**0.3 / (1 + 2**0.3)),
        ("normal mean=1 sd=2", "normal mean=0.3 sd=1e-6", stats.norm.cdf(0.35)),
        ("normal mean=0.3 sd=1e-6", "normal mean=1 sd=2", stats.norm.cdf(-0.35)),
        ("uniform", "exponential", math.exp(-1)),
        ("gamma shape=2", "exponential scale=1000", 1 - 1.001**-2),
    ],
)
def test_reliability(x, y, exact):
    assert reliability(law(x), law(y)) == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        ("mann_whitney", {"censored": 2}, "needs a complete sample.*These do: logrank, gehan"),
        ("smirnov", {"censoring_y": "type1 time=1"}, "needs a complete sample"),
        ("logrank", {"n_y": 5, "censoring": "type2 failures=8"}, "in the second sample, .* at least 8"),
        ("shape_ratio", {"n_y": 1}, "at least 2 observed values, not n_y = 1"),
        ("gini", {"n_y": 5}, "unknown parameter 'n_y'"),
    ],
)
def test_refusals(name, given, message):
    with pytest.raises(mcgen.McgenError, match=message):
        mcgen.quantile(name, 0.5, n=10, **given)
