"""A user's function of two samples, on every route."""

import warnings

import numpy as np
import pytest
from scipy import stats

import mcgen
from mcgen.base.sample import evaluate
from mcgen.procedures.catalogue import find_procedure
from mcgen.procedures.parsing import parse
from tests.support import assert_within, points, run_one

of_two = mcgen.statistic(null="exponential", tail="both", samples=2)


def test_a_ratio_of_means_has_the_f_distribution(cli):
    @of_two
    def ratio(x, y):
        return x.mean() / y.mean()

    table, law = run_one(points(ratio, n=6, n_y=9), 20_000, out="r.h5"), stats.f(12, 18)
    assert_within(table.value.ravel(), law.ppf([0.05, 0.5, 0.95]), table.se.ravel())
    assert mcgen.quantile("ratio", 0.5, n=6, n_y=9, store="r.h5").value == table.value.ravel()[1]
    power = mcgen.power(ratio, n=6, n_y=9, against="exponential scale=2", replications=20_000)
    assert_within(power.value, law.cdf(2 * law.ppf(0.025)) + law.sf(2 * law.ppf(0.975)), power.se)
    result = mcgen.apply_test(ratio, np.arange(1, 7) * 3, y=np.arange(1, 10), replications=20_000)
    assert_within(result.pvalue, 2 * law.sf(2.1), result.pvalue_se)
    assert result.null_hypothesis.startswith("both samples follow") and not result.warnings


def rates(x, y, n_y, failed_y, failed_x):
    return failed_x.sum(-1) / x.sum(-1) - failed_y.sum(-1) / y.sum(-1) + n_y


def looped(x, y, n_y, failed_y, failed_x):
    return int(y[failed_y].max()) + rates(x, y, n_y, failed_y, failed_x)


def in_python(x, y, n_y, failed_y, failed_x):
    return stats.tmean(x) + max(y[failed_y]) + n_y * failed_x[0]


@pytest.mark.parametrize(
    ("function", "path"), [(rates, "traced"), (looped, "numba"), (rates, "batched"), (in_python, "python")]
)
def test_each_route_gets_both_samples_and_their_flags(function, path):
    mcgen.statistic(null="exponential", tail="both", samples=2, name="f", batched=path == "batched")(function)
    cell = {"n": 4, "n_y": 7, "censoring": "type1 time=1", "censoring_y": "random share=0.3"}
    rng, statistic = np.random.default_rng(1), find_procedure("f")
    times, failed = rng.exponential(size=(20, 11)), rng.random((20, 11)) < 0.6
    failed[:, 4], failed[3, :4] = True, False
    wanted = [function(x[:4], x[4:], 7, f[4:], f[:4]) for x, f in zip(times, failed, strict=True)]
    if path in ("numba", "python"):  # The function raises where y has no failure.
        failed[0, 4:], wanted[0] = False, np.nan
    with warnings.catch_warnings(action="ignore"):
        assert mcgen.explain("f", **cell).path == path
        found = evaluate(statistic.evaluator(parse(statistic, cell)), times, failed.astype(float))
    np.testing.assert_allclose(found, wanted, rtol=1e-12)


def test_sorted_samples_come_without_their_survivors():
    @mcgen.statistic(null="exponential", tail="upper", samples=2, sorted=True)
    def last(x, y):
        return x[-1] + y[-1] + 100 * len(y)

    found = mcgen.quantile(last, 0.5, n=60, n_y=60, censored=59, replications=5000)
    assert_within(found.value, 100 + stats.gamma(2, scale=1 / 60).median(), found.se)


@pytest.mark.parametrize(
    ("declared", "cell"),
    [
        ({"distribution": "exponential scale=3", "distribution_y": "exponential"}, {}),
        ({"distribution": "exponential", "distribution_y": "exponential"}, {"scale": 6, "scale_y": 2}),
        ({"distribution": "exponential"}, {"scale": 6, "scale_y": 2}),
        ({"distribution": "exponential"}, {"distribution_y": "weibull shape=1 scale=2", "scale": 6}),
    ],
)
def test_the_share_of_pairs_estimates_the_reliability(declared, cell):
    @mcgen.estimator(**declared, of="reliability", samples=2)
    def share(x, y):
        return (x[:, None] > y).mean()

    table = {"kind": "estimator", "statistic": share, "grid": {"n": 5, "n_y": 3, **cell}}
    found = run_one(table | {"measures": ["mean", "bias"]}, 10_000)
    assert_within(found.value.ravel(), [0.75, 0], found.se.ravel())


def test_a_second_sample_given_as_a_parameter_draws_a_warning():
    @mcgen.statistic(null="normal", tail="both")
    def shift(x, y):
        return x.mean() - np.mean(y)

    with pytest.warns(mcgen.McgenWarning, match="y is a parameter of shift.*samples=2"):
        mcgen.apply_test(shift, [1.0, 2, 3], y=[4.0, 5, 7], replications=999)


def test_refusals():
    with pytest.raises(mcgen.McgenError, match="takes the two samples first"):
        mcgen.statistic(null="normal", tail="both", samples=2, name="f")(lambda x: 1)
    with pytest.raises(mcgen.McgenError, match="failed_x and failed_y in place of failed"):
        mcgen.statistic(null="normal", tail="both", samples=2, name="f")(lambda x, y, failed: 1)
    with pytest.raises(mcgen.McgenError, match="needs samples=2"):
        mcgen.estimator(distribution="normal", distribution_y="normal", of="scale")


@pytest.mark.parametrize(
    ("labels", "refusal"),
    [
        ({"censoring_y": "type1 time=1"}, "ratio needs a complete sample"),
        ({"distribution": "weibull shape=2"}, "first sample from its own null, exponential"),
    ],
)
def test_beside_a_rival_it_ignores_neither_the_first_law_nor_the_second_scheme(labels, refusal):
    @of_two
    def ratio(x, y):
        return x.mean() / y.mean()

    with pytest.raises(mcgen.McgenError, match=refusal):
        run_one(points(["logrank", ratio], n=6, **labels), 100)
    beside, alone = (
        run_one(points(["logrank", ratio], n=6, **more), 100)
        for more in ({"distribution": "exponential"}, {})
    )
    np.testing.assert_array_equal(beside.value.ravel(), alone.value.ravel())
