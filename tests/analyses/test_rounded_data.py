"""Tests of fit allow for rounding, and stop simulating once the decision is clear."""

import numpy as np
import pytest
from scipy import stats

import mcgen
from mcgen.designs.rounding import rounding_of

NONE = np.empty(0)
LIVES = 100 * np.random.default_rng(3).weibull(3, 300)


@pytest.mark.parametrize(
    ("times", "words"),
    [
        (np.round(LIVES, -1), "to steps of 10"),
        (np.round(LIVES / 25) * 25 + 25, "to steps of 25"),
        (np.floor(LIVES / 10) * 10 + 5, "to steps of 10"),
        (np.round(np.round(LIVES) / 60, 4), "to steps of 0.01667"),
        (np.array([float(f"{life**2:.2g}") for life in LIVES]), "to 2 significant digits"),
    ],
)
def test_the_rounding_is_found(times, words):
    assert rounding_of(times, NONE, (0, np.inf)).words == words


@pytest.mark.parametrize("times", [LIVES, LIVES.round(3), np.repeat(LIVES, 2)])
def test_ties_that_no_coarse_step_explains_are_not_rounding(times):
    assert rounding_of(times, NONE, (0, np.inf)) is None


def test_the_p_value_is_that_of_a_plain_rounded_bootstrap():
    x = np.random.default_rng(1).normal(50, 2, 60).round()

    def distance(x):
        u = stats.norm.cdf(stats.zscore(np.sort(x), axis=-1, ddof=1))
        return ((u - np.arange(0.5, 60) / 60) ** 2).sum(axis=-1) + 1 / 720

    resamples = np.random.default_rng(2).normal(x.mean(), x.std(), (20_000, 60)).round()
    plain = np.mean(distance(resamples) >= distance(x))
    found = mcgen.apply_test("cramer_von_mises", x, distribution="normal", replications=20_000)
    assert 0.05 < plain < 0.95
    assert found.pvalue == pytest.approx(plain, abs=4 * np.sqrt(2) * found.pvalue_se)
    assert found.rounding == "to steps of 1"
    assert not found.warnings


@pytest.mark.parametrize("end", [np.inf, 110, 114])
def test_a_rounded_weibull_fits_in_any_unit_and_a_lognormal_does_not(end):
    times, failed = np.where(end >= LIVES, np.round(LIVES, -1), end), end >= LIVES
    found = [
        mcgen.apply_test("anderson_darling", times * unit, failed=failed, distribution=law, replications=500)
        for law, unit in [("weibull", 1), ("weibull", 24), ("lognormal", 1)]
    ]
    assert [each.reject for each in found] == [False, False, True]
    assert found[0].pvalue == pytest.approx(found[1].pvalue, abs=0.005)


def test_lives_computed_by_subtraction_give_the_same_answer():
    lives, starts = np.round(LIVES / 100, 1), np.random.default_rng(4).uniform(0, 50_000, LIVES.size).round(1)
    computed = (starts + lives) - starts
    assert np.unique(computed).size > 2 * np.unique(lives).size
    clean, noisy = (
        mcgen.apply_test("anderson_darling", x, distribution="weibull", replications=500)
        for x in (lives, computed)
    )
    assert noisy.rounding == clean.rounding == "to steps of 0.1"
    assert noisy.pvalue == pytest.approx(clean.pvalue, abs=0.005)


def test_a_stated_step_replaces_the_one_found():
    def test(rounding):
        return mcgen.apply_test(
            "kuiper", np.round(LIVES, -1), distribution="weibull", rounding=rounding, replications=500
        )

    assert test(10).pvalue == test(None).pvalue > 0.05 > test(0).pvalue
    with pytest.raises(mcgen.McgenError, match="not rounded to that step"):
        test(20)


def test_compare_does_not_reject_a_rounded_weibull():
    best = mcgen.compare(np.round(LIVES, -1), ["weibull", "lognormal"], replications=500).fits[0]
    assert (best.model, best.pvalue > 0.05) == ("weibull", True)


def test_a_p_value_near_the_level_is_simulated_further():
    x, y = LIVES[:25], LIVES[25:50]
    clear = mcgen.apply_test("logrank", x, y=y)
    near = mcgen.apply_test("logrank", x, y=y, level=clear.pvalue)
    assert abs(clear.pvalue - 0.05) > 0.02
    assert (clear.replications, near.replications > 10_000) == (10_000, True)
    assert mcgen.apply_test("logrank", x, y=y).pvalue == clear.pvalue


def test_significant_digits_are_found_across_a_power_of_ten():
    times = np.array([float(f"{life:.2g}") for life in [*LIVES, 99]])
    assert rounding_of(times, NONE, (0, np.inf)).words == "to 2 significant digits"


DAYS = np.maximum(np.round(6 * np.random.default_rng(7).weibull(2, 100)), 1)


@pytest.mark.parametrize("times", [(DAYS / 7).round(2), (DAYS / 24).round(2), np.append(DAYS[:-1], 4.5)])
def test_a_step_is_found_though_the_values_miss_it(times):
    clean, found = (
        mcgen.apply_test("anderson_darling", x, distribution="weibull", replications=2000)
        for x in (DAYS, times)
    )
    assert found.critical.upper.value == pytest.approx(clean.critical.upper.value, rel=0.1)
    assert not found.reject


def test_heaps_at_uneven_steps_draw_a_question():
    times = np.repeat([24, 48, 96, 168, 500, 1000], [5, 8, 12, 9, 6, 4])
    with pytest.raises(mcgen.McgenError, match="no even step"):
        mcgen.apply_test("anderson_darling", times, distribution="weibull")


def test_a_rounded_pivot_still_tests_the_stated_value():
    x = np.random.default_rng(0).normal(101, 2, 30).round()
    t = stats.ttest_1samp(x, 100).pvalue
    chi_square = 2 * stats.chi2.sf(29 * x.var(ddof=1) / (1.2**2 + 1 / 12), 29)  # With Sheppard's correction.
    for name, stated, plain in ("blue_r3", {"location": 100}, t), ("blue_r2", {"scale": 1.2}, chi_square):
        found = mcgen.apply_test(name, x, distribution="normal", replications=4000, **stated)
        assert found.rounding == "to steps of 1"
        assert found.pvalue == pytest.approx(plain, abs=4 * found.pvalue_se)


def test_a_rounded_test_of_a_stated_mean_has_the_plain_p_value():
    def hnbuet(x):
        m = x.mean(-1)
        return (m + 1) * (m**2 + (np.exp(-x) - x**2 / 2).mean(-1)) - 1

    null = np.maximum(np.random.default_rng(1).exponential(5, (20_000, 100)).round(), 1)
    x = np.maximum(np.random.default_rng(2).exponential(6, 100).round(), 1)
    found = mcgen.apply_test("hnbuet", x, mean=5, replications=20_000)
    assert found.pvalue == pytest.approx(np.mean(hnbuet(null / 5) >= hnbuet(x / 5)), abs=6 * found.pvalue_se)


@pytest.mark.parametrize(("name", "null"), [("shapiro_wilk_exponential", {}), ("t2", {"shape": 1})])
def test_a_test_of_any_origin_allows_for_rounding_wherever_the_data_start(name, null):
    x = np.random.default_rng(5).exponential(2, 80).round()
    first, *others = (
        mcgen.apply_test(name, x + origin, replications=2000, **null) for origin in (0, -3, 100)
    )
    assert [each.pvalue for each in others] == pytest.approx([first.pvalue] * 2, abs=0.01)
    assert first.rounding and not first.reject


def test_rounded_shapes_are_compared_at_any_scales():
    found = [mcgen.apply_test("shape_ratio", DAYS[:50], y=DAYS[50:] * k, replications=1000) for k in (1, 7)]
    assert found[0].pvalue == pytest.approx(found[1].pvalue, abs=0.01)


@pytest.mark.parametrize(
    ("null", "times"),
    [("uniform", (LIVES / 250).round(2)), (stats.expon(100, 90), 100 + np.round(LIVES, -1))],
)
def test_resamples_are_not_rounded_onto_the_end_of_the_support(null, times):
    """There they would be infinitely far from the null, and nothing could be rejected."""
    found = mcgen.apply_test("anderson_darling", times, distribution=null, replications=500)
    assert found.rounding and found.reject and found.critical.upper.value < found.statistic / 2


def test_significant_digits_are_found_beside_a_tiny_value():
    times = np.array([float(f"{life:.2g}") for life in [*np.tile(LIVES, 2), 0.37, 4.6]])
    assert rounding_of(times, NONE, (0, np.inf)).words == "to 2 significant digits"


def test_mps_spreads_ties_over_a_grid_that_misses_zero():
    x = np.random.default_rng(0).normal(10, 1, 200).round()
    fits = [mcgen.fit("normal", x + shift, method="mps", intervals="wald").parameters for shift in (0, 0.5)]
    assert fits[1] == pytest.approx({"mean": fits[0]["mean"] + 0.5, "sd": fits[0]["sd"]}, rel=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_the_step_of_months_in_years_is_found_across_empty_places(seed):
    months = np.maximum(np.random.default_rng(seed).exponential(10, 200).round(), 1)
    assert rounding_of((months / 12).round(2), NONE, (0, np.inf)).step == pytest.approx(1 / 12, rel=0.01)
