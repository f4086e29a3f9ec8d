"""Tables of `estimate` for users' laws, against closed forms and a slow loop over SciPy."""

import tracemalloc

import numpy as np
import pytest
from scipy import optimize, stats

import mcgen
from mcgen.base.arrays import LANES
from mcgen.base.sample import evaluate
from mcgen.engine import series
from mcgen.laws.registry import USERS
from mcgen.procedures.catalogue import find_procedure
from mcgen.procedures.parsing import parse
from tests.fitting.own_laws import lindley_power
from tests.support import assert_within, draw, run_one

ESTIMATE = find_procedure("estimate")


def estimators(measures=("bias", "mse"), statistic="estimate", **grid):
    return {"kind": "estimator", "statistic": statistic, "grid": grid, "measures": list(measures)}


def test_the_topp_leone_in_closed_form():
    """Its MLE is v n over a gamma with shape n."""

    @mcgen.distribution(given="cdf", support=(0, 1))
    def topp_leone(x, v):
        return (x * (2 - x)) ** v

    measures = "relative_bias", "relative_mse", "variance", "mae"
    table = run_one(estimators(measures, "mle", distribution="topp_leone", v=[0.5, 3], n=25), 20_000, jobs=1)
    for v in 0.5, 3:
        exact = stats.invgamma(25, scale=25 * v)
        found, expected = (
            table.sel(v=v),
            [1 / 24, 27 / (24 * 23), exact.var(), exact.expect(lambda e, v=v: abs(e - v))],
        )
        assert_within(found.value.ravel(), expected, found.se.ravel())


def test_the_exponential_in_closed_form():
    """Of its rate, from 10 failures. Wald's interval is the estimate times 1 plus or minus z over the root of 10."""
    grid = {"distribution": "exponential scale=0.5", "n": 14, "censored": 4, "of": "rate"}
    wanted = {"kind": "interval", "statistic": "estimate", "grid": grid | {"interval": ["wald", "log_wald"]}}
    table, rate, half = run_one(wanted, 20_000, jobs=1), stats.invgamma(10, scale=20), 1.959964 / np.sqrt(10)
    for name, (low, high) in ("wald", (1 - half, 1 + half)), ("log_wald", np.exp([-half, half])):
        found, expected = (
            table.sel(interval=name),
            [rate.mean() * (high - low), rate.cdf(2 / low) - rate.cdf(2 / high)],
        )
        assert_within(found.value.ravel(), expected, found.se.ravel())


def slow_fit(method, x):
    n, i = len(x), np.arange(1, len(x) + 1)

    def loss(logs):
        a, b = np.exp(logs)
        u = 1 - lindley_power(x, a, b)
        return {
            "mle": -np.log(a * b * b / (1 + b) * (1 + x**a) * x ** (a - 1) * np.exp(-b * x**a)).sum(),
            "mps": -np.log(np.diff([0, *u, 1])).sum(),
            "ls": ((u - i / (n + 1)) ** 2).sum(),
            "wls": ((u - i / (n + 1)) ** 2 / (i * (n - i + 1))).sum() * n * n,
            "cvm": ((u - (2 * i - 1) / (2 * n)) ** 2).sum(),
            "ad": -((2 * i - 1) * np.log(u * (1 - u[::-1]))).sum() / n,
            "ad_right": -2 * u.sum() - ((2 * i - 1) * np.log(1 - u[::-1])).sum() / n,
        }[method]

    with np.errstate(all="ignore"):
        return np.exp(optimize.minimize(loss, [0.4, -0.2], tol=1e-9).x)


@pytest.mark.parametrize("method", ["mle", "mps", "ls", "wls", "cvm", "ad", "ad_right"])
def test_each_method_against_a_loop_over_scipy(method):
    law = "lindley_power a=1.5 b=0.8"
    samples = draw(law, 6, 15, ordered=True)
    a, b = np.transpose([slow_fit(method, x) for x in samples])
    targets = [({"of": "b"}, b)]
    if method == "mps":
        hazard = a * b * b * (1 + 2**a) * 2 ** (a - 1) / (1 + b + b * 2**a)
        targets += [
            ({"of": "hazard", "at": 2}, hazard),
            ({"of": "survival", "at": 2}, lindley_power(2, a, b)),
        ]
    for target, expected in targets:
        values = parse(ESTIMATE, {"n": 15, "distribution": law, "method": method, **target})
        np.testing.assert_allclose(evaluate(ESTIMATE.evaluator(values), samples), expected, rtol=1e-4)


def test_cheap_and_costly_methods_see_the_same_samples():
    """Under the prior 1/rate, the posterior mean of a rate is its MLE. Bayes runs in much shorter blocks."""
    grid = {
        "distribution": "by_rate rate=2",
        "n": 60,
        "method": ["mle", "bayes"],
        "prior": "gamma shape=1e-9 scale=1e9",
    }
    table = run_one(estimators(**grid), 1100, jobs=1)
    np.testing.assert_allclose(table.sel(method="bayes").value, table.sel(method="mle").value, rtol=1e-5)


def test_mle_is_the_default_method():
    given = {"n": 9, "distribution": "weibull shape=2", "of": "shape"}
    table = run_one(
        estimators(statistic=["mle", {"name": "estimate", "method": "mle"}], **given), 500, jobs=1
    )
    assert np.array_equal(*table.value)


def test_a_rival_keeps_its_own_parameter_though_some_law_has_that_name():
    @mcgen.estimator(distribution="exponential", of="scale")
    def shrunk(x, k=1.0):
        return k * x.mean()

    wanted = estimators(["mean"], [{"name": "mle", "distribution": "exponential"}, "shrunk"], n=5, k=[1, 0.5])
    (mle, again), (whole, half) = run_one(wanted, 100, jobs=1).value.squeeze()
    assert [again, whole, 2 * half] == pytest.approx([mle] * 3)


def test_failed_fits_are_counted_by_cause():
    """A Lomax has no MLE if the sample is less spread than an exponential; nearly so for the converse."""
    law, n, count = "lomax shape=4 scale=1", 12, 1000
    with pytest.warns(mcgen.McgenWarning) as caught:
        run_one(estimators(distribution=law, n=n, of="shape"), count, out="t.h5", jobs=1)
    table, x = mcgen.load("t.h5")["t"], stats.lomax(4).rvs((20_000, n), random_state=1)
    share = table.failures.max() / count
    assert_within(share, np.mean(x.std(axis=1) < x.mean(axis=1)), np.sqrt(0.25 / count))
    assert "the fit ran to a boundary" in str(caught[0].message)
    assert f"{share:.1%}" in table.to_text() and "the fit ran to a boundary" in table.to_text()


def test_an_interval_keeps_the_cause_of_a_failed_fit():
    grid = {
        "distribution": "lomax shape=4 scale=1",
        "n": 12,
        "of": "shape",
        "interval": "boot_p",
        "resamples": 19,
    }
    with pytest.warns(mcgen.McgenWarning) as caught:
        run_one({"kind": "interval", "statistic": "estimate", "grid": grid}, 64, jobs=1)
    assert "the fit ran to a boundary" in str(caught[0].message)
    assert "most resamples had no fit" in str(caught[0].message)


def test_memory_does_not_grow_with_replications():
    def peak(replications):
        grid = {"distribution": "by_rate rate=2", "n": 60, "interval": "boot_t", "resamples": 99}
        tracemalloc.start()
        run_one({"kind": "interval", "statistic": "estimate", "grid": grid}, replications, jobs=1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(40)
    assert peak(640) < 1.2 * peak(64)


@pytest.mark.parametrize(
    ("grid", "words"),
    [
        ({"method": "cvm", "censored": 2}, "cvm needs a complete sample; mle, mps and bayes take censoring"),
        ({"method": "ls", "interval": "wald"}, "ls has no wald intervals, only calibrated and boot_p"),
        ({"method": "bayes"}, "bayes needs a prior"),
        ({"method": ["mle", "mps"], "linex": 1}, "linex belongs to the method bayes"),
        ({"of": ["a", "b"], "at": 1}, "go together"),
        ({"of": "survival", "at": -1}, "inside the support"),
        ({"a": 2}, "a is given twice"),
        ({"k": 2}, "lindley_power: unknown parameter 'k'"),
        ({"distribution": "not_loaded", "zeta": 2}, "Load one of your own with --plugin"),
    ],
)
def test_refusals(grid, words):
    with pytest.raises(mcgen.McgenError, match=words):
        run_one(estimators(**{"distribution": "lindley_power a=1.5 b=0.8", "n": 10, "of": "a"} | grid), 100)


def test_a_law_without_parameters_is_refused(monkeypatch):
    monkeypatch.setitem(USERS, "bare", None)
    mcgen.distribution(name="bare")(lambda x: np.exp(-x))
    with pytest.raises(mcgen.McgenError, match="bare has no parameter to estimate"):
        run_one(estimators(distribution="bare", n=10), 100)


def test_a_prior_that_may_be_meant_for_the_rate_is_asked_about():
    """An inverse gamma prior on the scale is the conjugate gamma on the rate."""
    table = estimators(["mean"], distribution="exponential", n=10, of="rate", method="bayes")
    table["grid"]["prior"] = "invgamma a=2"
    with pytest.raises(mcgen.McgenError, match="be that of the exponential's scale, not of its rate"):
        run_one(table, 4000)
    table["grid"]["prior"] = {"scale": "invgamma a=2"}
    found = run_one(table, 4000)
    assert_within(found.value, stats.gamma(10).expect(lambda total: 12 / (1 + total)), found.se)


@pytest.mark.parametrize(
    ("of", "side", "design"),
    [
        ("scale", "both", "type1 time=0.1"),
        ("rate", "upper", "type1 time=0.1"),
        ("scale", "lower", "random share=0.9"),
    ],
)
def test_a_sample_without_a_failure_has_the_bound_of_fit(of, side, design):
    estimate = find_procedure("estimate")
    grid = {"distribution": "exponential", "n": 8, "of": of, "side": side, "design": design}
    cell = parse(estimate, grid | {"interval": "likelihood"})
    stack, covered = series.sampled(cell).draw.trial(4), np.empty((4, LANES))
    estimate.interval(cell, 0.5, "coverage")(stack, covered)
    without = np.flatnonzero(stack.failed.sum(axis=1) == 0)
    samples = map(stack.replication, without)
    ends = [mcgen.fit("exponential", each, confidence=0.5, side=side).intervals[of] for each in samples]
    assert len(without) > 10 and covered.flat[without].tolist() == [low <= 1 <= high for low, high in ends]
    chi_square = -np.log(0.5) / stack.time.sum(axis=1).flat[without]  # The bound of the rate.
    assert covered.flat[without].tolist() == (chi_square >= 1).tolist()


def test_without_a_failure_the_estimated_survival_is_one():
    grid = {"distribution": "exponential", "n": 2, "design": "type1 time=0.5"}
    table = run_one(estimators(["mean"], of="survival", at=1, **grid), 20_000)
    lives = np.random.default_rng(1).exponential(size=(200_000, 2))
    survivals = np.exp(-(lives <= 0.5).sum(axis=1) / np.minimum(lives, 0.5).sum(axis=1))
    assert not table.failures.any()
    assert_within(table.value, survivals.mean(), 1.05 * table.se)
