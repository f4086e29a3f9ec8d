"""The tests that are written as formulas: reference values, plain versions and closed null distributions."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

import mcgen
from tests.support import assert_within, points, power, run_one, values_of

BEARINGS = np.sort(mcgen.read_data("ball_bearings").lower)
# From plain NumPy. Most agree with the R packages exptest, EWGoF or NSM3, up to a factor in n.
REFERENCE = {
    "cox_oakes": 17.217515,
    "epps_pulley": -2.968562,
    "moran": 0.447986,
    "greenwood": 0.0546732,
    "shapiro_wilk_exponential": 0.0999597,
    "jackson": 1.457049,
    "gnedenko": 2.371806,
    "entropy": 0.513866,
    "baringhaus_henze": 0.807814,
    "mean_residual_life": 1.072664,
    "total_time_on_test": 0.711451,
    "hollander_proschan": 678,
    "dmrl": 0.0179283,
    "klefsjo_ifr": 2.079029,
    "klefsjo_ifra": 4.511102,
    "deshpande": 0.849802,
    "kochar": 3.394912,
    "mann": 0.566189,
    "tiku_singh": 0.853132,
}
PROBABILITIES = [0.05, 0.5, 0.95]


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_values_in_any_unit(name):
    found = values_of(name, BEARINGS * np.array([[1], [1e-150], [1e150]]))
    np.testing.assert_allclose(found, REFERENCE[name], rtol=3e-6)


@pytest.mark.parametrize(("name", "value"), [("mann", 0.639465), ("tiku_singh", 0.822797)])
def test_reference_values_with_five_censored(name, value):
    assert values_of(name, BEARINGS[None], censored=5)[0] == pytest.approx(value, abs=1e-6)


def test_the_count_of_triples_with_ties():
    rows = np.sort(np.ceil(np.random.default_rng(1).exponential(4, (40, 12))))
    plain = [sum(c > a + b for a, b, c in itertools.combinations(x, 3)) for x in rows]
    np.testing.assert_array_equal(values_of("hollander_proschan", rows), plain)


def test_gnedenko_is_f():
    table = run_one(points("gnedenko", n=11, first=[2, 5]), 50_000)
    assert_within(table.value[0], stats.f([[4], [10]], [[18], [12]]).ppf(PROBABILITIES), table.se[0])


def test_total_time_on_test_is_a_mean_of_uniforms():
    schemes = ["type2 failures=5", "progressive removals=2,0*3,3"]
    table = run_one(points("total_time_on_test", n=10, censoring=schemes), 50_000)
    x = 4 * table.value
    cdf = sum((-1) ** k * math.comb(4, k) * np.maximum(x - k, 0) ** 4 for k in range(5)) / 24
    assert_within(cdf, PROBABILITIES, np.sqrt(np.multiply(PROBABILITIES, 1 - np.array(PROBABILITIES)) / 5e4))


def test_a_ratio_of_linear_forms_has_its_closed_null():
    """Jackson's statistic is a weighted mean of normalized spacings, whose tail is a divided difference."""
    n = 6
    scores = np.cumsum(1 / np.arange(n, 0, -1))
    weights = np.array([scores[i:].mean() for i in range(n)])
    point = mcgen.quantile("jackson", 0.9, n=n, replications=50_000).value
    tail = sum(
        max(w - point, 0) ** (n - 1) / np.prod(w - np.delete(weights, i)) for i, w in enumerate(weights)
    )
    assert_within(tail, 0.1, np.sqrt(0.09 / 5e4))


@pytest.mark.parametrize("alternative", ["less", "greater", "two-sided"])
def test_a_negative_lifetime_is_a_rejection(alternative):
    n, count, rng = 5, 40_000, np.random.default_rng(2)
    table = run_one(power("greenwood", "normal mean=1", n=n) | {"alternative": alternative}, count)
    null, x = rng.exponential(size=(400_000, n)), rng.normal(1, 1, (count, n))
    of = lambda x: (x * x).sum(1) / x.sum(1) ** 2  # noqa: E731
    tails = {"less": [0.05, 1], "greater": [0, 0.95], "two-sided": [0.025, 0.975]}[alternative]
    low, high = np.quantile(of(null), tails)
    plain = ((x.min(1) <= 0) | (of(x) < low * (tails[0] > 0)) | (of(x) > high)).mean()
    assert_within(table.value, plain, 1.5 * table.se)
    assert not table.failures.any()
