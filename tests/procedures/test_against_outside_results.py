"""Whole simulations, against closed forms and against results that others produced."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats._lilliefors_critical_values import critical_values

import mcgen
from tests.support import assert_within, config, points, power, run_one


@pytest.mark.parametrize("distribution", ["normal", "exponential"])
def test_lilliefors_tables_of_statsmodels(distribution):
    sizes, probabilities = (
        [5, 12, 30, 100],
        np.array([1, 5, 10, 25, 50, 75, 90, 92.5, 95, 97.5, 99, 99.5, 99.7, 99.9]) / 100,
    )
    table = run_one(points("lilliefors", probabilities, n=sizes, distribution=distribution), 400_000)
    theirs = [critical_values[distribution.replace("exponential", "exp")][n] for n in sizes]
    assert_within(table.value[:, 0], theirs, table.se[:, 0] * np.sqrt(1 + 4e5 / 1e7))


@pytest.mark.parametrize(
    ("name", "theirs", "family", "known"),
    [
        ("anderson_darling", "ad", stats.norm, {}),
        ("anderson_darling", "ad", stats.expon, {"loc": 0}),
        ("lilliefors", "ks", stats.norm, {}),
        ("ppcc", "filliben", stats.norm, {}),
    ],
)
def test_scipys_goodness_of_fit(name, theirs, family, known):
    x = np.random.default_rng(2).gamma(2, size=20)
    reference = stats.goodness_of_fit(
        family, x, known_params=known, statistic=theirs, n_mc_samples=20_000, rng=1
    )
    result = mcgen.apply_test(
        name, x, distribution="exponential" if known else "normal", replications=200_000
    )
    # For Filliben's positions, probplot uses his formula as we do, and goodness_of_fit the exact medians.
    expected = stats.probplot(x)[1][2] if theirs == "filliben" else reference.statistic
    assert result.statistic == pytest.approx(expected, rel=1e-9)
    assert_within(result.pvalue, reference.pvalue, result.pvalue_se * np.sqrt(1 + 10))


@pytest.mark.parametrize("n", [2, 3, 20])
def test_gini_is_a_mean_of_uniforms_far_into_both_tails(n):
    p = np.array([1e-5, 1e-4, 1e-3, 0.025, 0.5, 0.975, 0.999, 0.9999, 0.99999])
    table = run_one(points("gini", p, n=n), 5_000_000)
    assert_within(stats.irwinhall(n - 1).cdf(table.value[0] * (n - 1)), p, np.sqrt(p * (1 - p) / 5e6))


def test_case_one_statistics_have_inverse_gamma_laws():
    exact = stats.invgamma(10, scale=10).ppf([0.05, 0.5, 0.95])
    for table, factor in (
        (points("ca_shape", n=10, shape=3, rate=2), 3),
        (points("ca_rate", n=10, shape=1, rate=0.2), 0.2),
    ):
        found = run_one(table, 200_000)
        assert_within(found.value.ravel(), factor * exact, found.se.ravel())


@pytest.mark.parametrize(("alternative", "sign"), [("greater", 1), ("less", -1)])
def test_power_of_the_z_test(alternative, sign):
    found = mcgen.power(
        "ca_normal_mean", 0.05, against="normal mean=0.3 sd=2", n=16, sd=2, alternative=alternative
    )
    assert_within(found.value, stats.norm.sf(stats.norm.isf(0.05) - sign * 0.6), found.se)


@pytest.mark.parametrize("n", [5, 15])
def test_nested_bootstrap_has_the_exact_size_of_the_normal_case(n):
    # Given the data, the count of resamples below the mean is binomial; average that over the t statistic.
    t = stats.t(n - 1).ppf((np.arange(200_000) + 0.5) / 200_000)
    below = stats.norm.cdf(t * np.sqrt(n / (n - 1 + t * t)))
    exact = [2 * stats.binom(199, below).cdf(most).mean() for most in (4, 9)]
    table = run_one(power("ca_normal_mean", "normal sd=3", [0.05, 0.1], n=n) | {"resamples": 199}, 30_000)
    assert_within(table.value.ravel(), exact, table.se.ravel())


@pytest.mark.parametrize(
    ("name", "grid"), [("ca_rate", {}), ("t1", {"nuisance": "estimated", "censored": [0, 5]})]
)
def test_bootstrap_tests_have_a_size_near_their_level(name, grid):
    table = run_one(power(name, "ged shape=2", n=23, **grid) | {"resamples": 199}, 6000)
    assert (np.abs(table.value - 0.05) < 0.01 + 3 * table.se).all()


def test_mean_and_mse_of_an_estimator():
    table = run_one(
        {"kind": "estimator", "statistic": "ca_rate", "grid": {"n": 12, "shape": 1, "rate": 2}}, 300_000
    )
    mean, variance = stats.invgamma(12, scale=24).stats()
    assert_within(table.value.ravel(), [mean, variance + (mean - 2) ** 2], table.se.ravel())


def test_width_and_coverage_of_the_exponential_scale_interval():
    grid = {"n": 12, "censored": 4, "distribution": "exponential"}
    table = run_one({"kind": "interval", "statistic": "blue_p", "grid": grid, "confidence": 0.9}, 300_000)
    low, high = stats.gamma(8, scale=1 / 8).ppf([0.05, 0.95])
    assert_within(table.value.ravel(), [1 / low - 1 / high, 0.9], table.se.ravel())


def assert_matches_reference(value, se, count, reference, their_count, rounding):
    """The reference was simulated too, and is rounded."""
    assert (np.abs(value - np.array(reference)) < 4 * se * np.sqrt(1 + count / their_count) + rounding).all()


def test_reference_points_and_power():
    forms = ["hnbuet", "hnbuet_u", "hnbuet_scaled"]
    against = ["lfr beta=2", "makeham theta=2", "weibull shape=1", "weibull shape=2"]
    tables = {
        "shape": points("ca_shape", [0.025, 0.05, 0.95, 0.975], n=[23, 30]),
        "shape_power": power("ca_shape", "ged shape=1.5", n=[23, 30]),
        "hnbuet": points(forms, [0.95], n=[10, 20, 50]),
        "hnbuet_power": power(forms[::2], against, n=20),
        "units": power("hnbuet", {"distribution": "exponential", "scale": [0.5, 2, 5]}, n=20),
    }
    references = {
        "shape": (
            [0.653, 0.701, 1.82, 2.06, 0.683, 0.728, 1.66, 1.84],
            1e5,
            np.tile([5e-4, 5e-4, 5e-3, 5e-3], 2),
        ),
        "shape_power": ([0.23, 0.29], 1e5, 5e-3),
        "hnbuet": ([1.107, 0.657, 0.377, 0.774, 0.527, 0.335, 0.541, 0.439, 0.318], 4e5, 5e-4),
        "hnbuet_power": ([0, 0, 0.05, 0.08, 0.43, 0.27, 0.05, 0.97], 5e4, 5e-3),
        "units": ([0, 0.52, 0.68], 5e4, 5e-3),
    }
    for name, table in mcgen.run(config(400_000, **tables)).items():
        assert_matches_reference(table.value.ravel(), table.se.ravel(), 4e5, *references[name])


@pytest.mark.parametrize(
    ("methods", "replications"),
    [(["mle", "amle"], 30_000), (["bayes_prior1", "bayes_prior2"], 1000), (["boot_p", "boot_t"], 600)],
)
def test_stress_strength_study(methods, replications):
    """The reference was simulated independently of this package, at the same settings."""
    schemes = ["20,1", "25,1", "20,2", "25,2", "30,2"]
    grid = {"n": 30, "shape": 1.5, "scheme_x": schemes, "scheme_y": schemes, "method": methods}
    kinds = {
        kind: {"kind": kind, "statistic": "stress_strength", "grid": grid}
        for kind in ("estimator", "interval")
    }
    if "boot_p" in methods:  # The reference took rank 1 + (B - 1) p, which is (B + 1) p at this confidence.
        kinds = {"interval": kinds["interval"] | {"confidence": 1 - 2 * (1 + 249 * 0.025) / 251}}
    tables = mcgen.run(config(replications, **kinds))
    with open(Path(__file__).with_name("stress_reference.csv")) as file:
        rows = [row | {"method": row["method"].removesuffix("_parametric")} for row in csv.DictReader(file)]
    rows = [row for row in rows if row["method"] in methods]
    assert len(rows) >= 100
    for row in rows:
        cell = tables["estimator" if row["measure"] in ("mean", "mse") else "interval"].sel(
            scheme_x=f"{row['r1']},{row['T1']}",
            scheme_y=f"{row['r2']},{row['T2']}",
            method=row["method"],
            measure=row["measure"].replace("length", "width"),
        )
        se = float(row["sd_one_replication"]) * np.sqrt(1 / replications + 1 / int(row["replications"]))
        assert_within(cell.value, float(row["value"]), se, 4.5)  # There are hundreds of cells.


def test_stress_strength_counts_samples_without_a_failure():
    grid = {"n": 4, "shape": 1, "scheme_x": [4, 0.25], "method": "mle_known_shape"}
    with pytest.warns(mcgen.McgenWarning, match="had no value"):
        table = run_one({"kind": "estimator", "statistic": "stress_strength", "grid": grid}, 20_000)
    assert_within(table.failures / 20_000, np.exp(-1), np.sqrt(0.37 * 0.63 / 20_000))
