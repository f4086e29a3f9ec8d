import numpy as np
import pytest
from scipy import stats

import mcgen
from mcgen.laws.registry import USERS
from tests.support import assert_within, run_one

of_mean = mcgen.estimator(distribution="exponential", of="scale")


def table(kind, statistic, replications=40_000, grid=None, **keys):
    return run_one(
        {"kind": kind, "statistic": statistic, "grid": grid or {"n": 8, "scale": 3}, **keys}, replications
    )


def test_measures_side_by_side_on_the_same_samples():
    @of_mean
    def average(x):
        return x.mean()

    @of_mean
    def shrunk(x, failed, n):
        return x.sum() / (n + 1)

    @of_mean
    def first(x):
        return x[0]

    found = table("estimator", [average, shrunk, first], measures=["mean", "bias", "mse", "rmse"])
    exact = [[3, 0, 9 / 8, np.sqrt(9 / 8)], [8 / 3, -1 / 3, 1, 1], [3, 0, 9, 3]]
    assert_within(found.value[:, 0, 0], exact, found.se[:, 0, 0])
    assert found.value[1, 0, 0, 0] == pytest.approx(found.value[0, 0, 0, 0] * 8 / 9, rel=1e-12)
    assert table("estimator", average, 100).axes["measure"] == ("mean", "mse")
    point = mcgen.quantile(average, 0.9, n=8, scale=3, replications=20_000)
    assert_within(point.value, stats.gamma(8, scale=3 / 8).ppf(0.9), point.se)


def test_width_and_coverage_under_censoring():
    @of_mean
    def pivotal(x, failed, confidence):
        total, tails = x.sum(), stats.gamma.ppf([(1 + confidence) / 2, (1 - confidence) / 2], 4)
        return total / failed.sum(), total / tails[0], total / tails[1]

    grid = {"n": 7, "scale": 3, "censoring": ["type2 failures=4", "progressive removals=2,0,1,0"]}
    found = table("interval", pivotal, grid=grid, confidence=[0.8, 0.95])
    for confidence in 0.8, 0.95:
        width = 12 * -np.diff(1 / stats.gamma(4).ppf([(1 - confidence) / 2, (1 + confidence) / 2]))[0]
        cells = found.sel(confidence=confidence)
        assert_within(cells.value, [width, confidence], cells.se)
    means = table("estimator", pivotal, grid=grid).sel(measure="mean")
    assert_within(means.value, 3, means.se)


def test_a_function_of_the_parameters_and_a_known_one():
    @mcgen.estimator(distribution="weibull shape=2", of=lambda scale, shape: scale**shape)
    def powered(x, shape):
        return (x**shape).mean()

    found = table("estimator", powered, measures=["bias", "mse"])
    assert_within(found.value.ravel(), [0, 81 / 8], found.se.ravel())


def test_the_true_value_gets_several_numbers_as_the_estimator_does():
    @mcgen.estimator(distribution="exponential", of=lambda scale, units: scale * len(units))
    def total(x, units=(0, 1, 2)):
        return sum(x[k] for k in units)

    found = table("estimator", total, 4000, measures=["mean", "bias"])
    assert_within(found.value.ravel(), [9, 0], found.se.ravel())


def test_a_users_law_and_sets_of_values(monkeypatch):
    monkeypatch.setitem(USERS, "topp", None)
    topp = mcgen.distribution(name="topp", given="cdf", support=(0, 1))(lambda x, v: (x * (2 - x)) ** v)

    @mcgen.estimator(distribution=topp, of="v")
    def closed(x):
        return -1 / np.log(x * (2 - x)).mean()

    grid = {"n": 8, "distribution": ["topp v=0.5", "topp v=3"]}
    found = table("estimator", closed, grid=grid, measures=["bias"])
    assert_within(found.value.ravel(), np.array([0.5, 3]) / 7, found.se.ravel())
    apart = table("estimator", closed, grid={"n": 8, "v": 3}, measures=["bias"])
    assert apart.value.item() == found.value.ravel()[1]
    rivals = table("estimator", [closed, "estimate"], 2000, grid | {"of": "v"}, measures=["mean"]).value
    np.testing.assert_allclose(rivals[0], rivals[1], rtol=1e-7)  # The same estimator, on the same samples.
    for cell, refusal in (
        ({}, "needs the parameter v"),
        ({"distribution": "topp v=1", "v": 2}, "v is given twice"),
        ({"distribution": "exponential"}, "needs the true v, which this distribution does not have"),
    ):
        with pytest.raises(mcgen.McgenError, match=refusal):
            mcgen.quantile(closed, 0.5, n=8, **cell)


def test_no_estimator_stands_under_a_label_that_is_untrue_of_it():
    @mcgen.estimator(distribution="weibull shape=1", of="scale")
    def typical(x):
        return x.mean()

    @mcgen.estimator(distribution="weibull shape=1", of=lambda scale: scale * np.log(2))
    def middle(x):
        return np.median(x)

    grid = {"n": 8, "distribution": "weibull", "shape": 1}
    for mine, labels, refusal in (
        (typical, {"of": ["shape", "scale"]}, "whatever of is in the grid"),
        (typical, {"of": "shape", "scale": 2}, "whatever of is in the grid"),
        (middle, {"of": "quantile", "p": [0.5, 0.9]}, "whatever of is in the grid"),
        (typical, {"of": "scale", "shape": [1, 2]}, "takes no shape from the grid"),
    ):
        with pytest.raises(mcgen.McgenError, match=refusal):
            table("estimator", [mine, "mle"], 100, grid | labels)
    found = table("estimator", [middle, "mle"], 100, grid | {"of": "quantile", "p": 0.5})
    assert np.isfinite(found.value).all()


def test_the_argument_n_is_the_size_though_the_law_has_an_n(monkeypatch):
    monkeypatch.setitem(USERS, "lettered", None)
    mcgen.distribution(name="lettered")(lambda x, n: np.exp(-x / n))

    @mcgen.estimator(distribution="lettered n=3", of="n")
    def average(x, n):
        return x.sum() / n

    found = table("estimator", average, 4000, {"n": 8}, measures=["mean", "bias"])
    assert_within(found.value.ravel(), [3, 0], found.se.ravel())


def test_a_sample_without_a_failure_is_counted():
    @of_mean
    def last(x, failed):
        return x[failed].max()

    with pytest.warns(mcgen.McgenWarning, match="had no value"):
        found = table("estimator", last, grid={"n": 3, "censoring": "type1 share=0.6"})
    assert_within(found.failures / 4e4, 0.6**3, np.sqrt(0.17 / 4e4))


def test_refusals():
    with pytest.raises(mcgen.McgenError, match="did you mean 'shape'"):
        mcgen.estimator(distribution="weibull", of="shap", name="f")(lambda x: 1)
    mcgen.estimator(distribution="exponential", of="scale", name="plain")(lambda x: x.mean())
    with pytest.raises(mcgen.McgenError, match="gives no interval"):
        table("interval", "plain")
    with pytest.raises(mcgen.McgenError, match="unknown measure 'mad'"):
        table("estimator", "plain", measures=["mad"])
    mcgen.estimator(distribution="exponential", of="scale", name="short")(lambda x, confidence: x.mean())
    with pytest.raises(mcgen.McgenError, match=r"\(estimate, lower, upper\)"):
        table("interval", "short")
