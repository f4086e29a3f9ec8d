"""Tests of fit for any law, with some of its parameters known; and the computational approach."""

import json

import numpy as np
import pytest
from scipy import optimize, stats

import mcgen
from mcgen.laws.registry import USERS
from mcgen.procedures.catalogue import find_procedure
from mcgen.procedures.parsing import parse
from tests.support import assert_within, config, power, run_one

X = mcgen.read_data("ball_bearings").lower / 200
QUICK = {"replications": 20_000, "jobs": 1}


@pytest.fixture
def unit_law():
    """Kumaraswamy's law. Its lifetimes, raised to a and taken from 1, have exponential logarithms."""

    @mcgen.distribution(given="cdf", support=(0, 1))
    def unit_law(x, a, b):
        return 1 - (1 - x**a) ** b

    yield unit_law
    USERS.pop("unit_law", None)


def plain_fit(x):
    """By the profile likelihood on a grid, for each row."""
    a = np.exp(np.linspace(-0.5, 2, 200))[:, None]
    rest = np.log1p(-(x ** a[..., None])).mean(axis=-1)
    best = (np.log(-a / rest) + a * np.log(x).mean(axis=-1) - rest).argmax(axis=0)
    return a[best], -1 / rest[best, np.arange(len(x))][:, None]


def plain_distance(x):
    a, b = plain_fit(x)
    u, n = np.sort(1 - (1 - x**a) ** b), x.shape[1]
    return 1 / (12 * n) + ((u - (np.arange(n) + 0.5) / n) ** 2).sum(axis=1)


def test_a_users_law_is_bootstrapped_with_all_its_parameters(unit_law):
    result = mcgen.apply_test("cramer_von_mises", X, distribution=unit_law, **QUICK)
    a, b = (each.item() for each in plain_fit(X[None]))
    assert result.estimated == pytest.approx({"a": a, "b": b}, rel=0.02) and not result.exact
    resamples = (1 - np.random.default_rng(1).random((800, X.size)) ** (1 / b)) ** (1 / a)
    p = (plain_distance(resamples) >= result.statistic).mean()
    assert result.statistic == pytest.approx(plain_distance(X[None]).item(), rel=0.02)
    assert_within(result.pvalue, p, np.sqrt(p * (1 - p) / 800))


def test_a_given_parameter_is_known(unit_law):
    known = mcgen.apply_test("cramer_von_mises", X, distribution="unit_law a=2", **QUICK)
    same = mcgen.apply_test("cramer_von_mises", -np.log1p(-(X**2)), distribution="exponential", **QUICK)
    assert known.statistic == pytest.approx(same.statistic) and list(known.estimated) == ["b"]
    assert "with a 2 and any b" in known.null_hypothesis
    assert_within(known.pvalue, same.pvalue, np.hypot(known.pvalue_se, same.pvalue_se))


@pytest.mark.parametrize(
    ("distribution", "law"),
    [
        ("weibull shape=2 scale=0.4", stats.weibull_min(2, scale=0.4)),
        ("uniform", stats.uniform()),
        (stats.t(3, 0.3, 0.1), stats.t(3, 0.3, 0.1)),
    ],
)
def test_a_fully_stated_null_has_kolmogorovs_distribution(distribution, law):
    result, exact = (
        mcgen.apply_test("lilliefors", X, distribution=distribution, **QUICK),
        stats.kstest(X, law.cdf),
    )
    assert result.exact and result.statistic == pytest.approx(exact.statistic)
    assert_within(result.pvalue, exact.pvalue, np.sqrt(exact.pvalue / 20_000))


@pytest.mark.parametrize(("bootstrap", "count"), [("warp", 4000), ("nested", 400)])
def test_a_users_law_has_its_level_in_a_table_that_is_read_without_it(unit_law, bootstrap, count):
    cell = {"n": X.size, "distribution": "unit_law"}
    table = power("cramer_von_mises", ["unit_law a=2 b=3", "exponential"], [0.1], **cell)
    found = run_one(table | {"bootstrap": bootstrap, "resamples": 19}, count, out="t.h5", jobs=1)
    size, beyond_one = found.value.ravel()
    assert_within(size, 0.1, found.se.ravel()[0])
    assert beyond_one > 0.99
    del USERS["unit_law"]
    stored = {"against": "unit_law a=2 b=3", "bootstrap": bootstrap, "store": "t.h5"}
    assert mcgen.power("cramer_von_mises", 0.1, **stored, **cell).value == size


def test_spellings_of_one_experiment_are_one_cell():
    spellings = [
        [{"distribution": "weibull shape=2"}, {"distribution": "weibull", "shape": 2}],
        [{"distribution": "weibull shape=2", "nuisance": "estimated"}, {"distribution": "weibull"}],
        [
            {"distribution": "gamma shape=2", "nuisance": "estimated"},
            {"distribution": "gamma", "fitted": "shape=2"},
        ],
        [{"distribution": "gamma shape=2"}],
        [
            {"distribution": "burr c=2 k=3 scale=9", "nuisance": "estimated"},
            {"distribution": "burr", "fitted": "c=2,k=3"},
        ],
        [{"distribution": "burr k=3", "fitted": "c=2"}],
        [
            {"censored": 3},
            {"censoring": "type2 failures=6"},
            {"design": "type2 failures=6"},
            {"observed_fraction": 2 / 3},
        ],
        [
            {},
            {"censored": 0},
            {"censoring": "none"},
            {"distribution": "normal"},
            {"censoring": "type2 failures=9"},
        ],
        [{"distribution": "weibull", "censoring": "random share=0.2"}],
        [{"distribution": "weibull", "censoring": "random share=0.2", "fitted": "shape=2"}],
    ]
    cells = [{parse(find_procedure("watson"), {"n": 9, **given}) for given in each} for each in spellings]
    assert [len(each) for each in cells] == [1] * len(spellings)
    distinct = set().union(*cells)
    assert len(distinct) == len({cell.key for cell in distinct}) == len(spellings)
    assert all(parse(cell.procedure, cell.words) == cell for cell in distinct)


@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        ("watson", {"distribution": "lomax"}, "shape runs to infinity"),
        ("watson", {"distribution": "uniform scale=0.5"}, "row 19: .* between 0 and 0.5"),
        ("watson", {"distribution": "uniform", "nuisance": "estimated"}, "not fitted"),
        ("watson", {"distribution": "weibull shape=2", "shape": 3}, "not both"),
        ("ca", {"distribution": "weibull", "value": 2}, "one of shape, scale"),
        ("ca", {"distribution": "weibull", "of": "shape"}, "needs the parameter value"),
        ("ca", {"distribution": "weibull shape=3", "of": "shape", "value": 2}, "contradicts"),
        ("ca", {"distribution": "weibull", "of": "scale", "value": -1}, "strictly between 0 and inf"),
    ],
)
def test_refusals(name, given, message):
    with pytest.raises(mcgen.McgenError, match=message):
        mcgen.apply_test(name, X, **given)


def test_a_lookup_asks_for_the_parameters_that_its_null_depends_on():
    with pytest.raises(mcgen.McgenError, match="depends on c and k"):
        mcgen.critical_values("watson", n=9, distribution="burr")


def test_the_computational_approach_is_the_chi_square_test_of_a_censored_exponential_mean():
    x = np.sort(X)[:15]
    given = {"distribution": "exponential", "of": "rate", "value": 3, "alternative": "less", "n": X.size}
    result, total = mcgen.apply_test("ca", x, **given, **QUICK), x.sum() + 8 * x[-1]
    assert result.exact and result.statistic == pytest.approx(15 / total)
    assert_within(result.pvalue, stats.chi2(30).sf(2 * 3 * total), result.pvalue_se)


def test_the_computational_approach_fits_the_others_under_the_null():
    result = mcgen.apply_test("ca", X, distribution="weibull", of="scale", value=0.35, **QUICK)
    best = optimize.minimize_scalar(lambda k: -stats.weibull_min(k, scale=0.35).logpdf(X).sum(), (1, 2, 3))
    assert result.estimated == pytest.approx({"shape": best.x}, rel=1e-5)
    assert result.statistic == pytest.approx(81.8934 / 200, rel=1e-5)


def test_the_general_method_has_the_power_of_the_papers_case():
    """Measured against the sd about the null mean, the sample mean is a function of Student's t."""
    n, z, given = 10, stats.norm.isf(0.025), {"distribution": "normal", "of": "mean", "value": 0}
    found = mcgen.power("ca", against="normal mean=1.4 sd=2", n=n, replications=1500, jobs=1, **given)
    t, law = z * np.sqrt((n - 1) / (n - z * z)), stats.nct(n - 1, 0.7 * np.sqrt(n))
    assert_within(found.value, law.sf(t), found.se)


def test_the_value_under_test_as_an_axis_and_beside_an_observed_value(cli):
    """The mean of 5 exponential lifetimes has a gamma distribution."""
    table = power("ca", ["exponential scale=2"], n=5, distribution="exponential", value=[1, 2])
    mcgen.run(config(20_000, t=table), "ca.h5", jobs=1)
    found, total = mcgen.load("ca.h5")["t"], stats.gamma(5)
    low, high = total.cdf(total.ppf([0.025, 0.975]) / 2)
    assert_within(found.value.ravel(), [low + 1 - high, 0.05], found.se.ravel())
    assert list(found.to_pandas()["null_value"]) == [1, 2]
    assert "All 2 printed numbers agree" in cli("check - --replications 20000", stdin=str(found))
    p = json.loads(cli("pvalue ca 4 --n 5 --distribution exponential --value 2 --store ca.h5 --json"))
    assert_within(p["value"], 2 * total.sf(10), p["se"])
