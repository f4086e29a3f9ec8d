"""The likelihood of rows, on data and on stacks, against SciPy."""

import numpy as np
import pytest
from scipy import optimize, stats

import mcgen
from mcgen.base.sample import Sample
from mcgen.designs.design import COMPLETE, Group
from mcgen.designs.schemes import TypeTwo
from mcgen.fitting.estimator import Estimates, Estimator
from mcgen.fitting.targets import Function, Target
from mcgen.laws.law import Law
from mcgen.laws.model import Model
from tests.fitting import laws
from tests.support import assert_within

TRUTH, LEVELS = {"k": 1.5, "rate": 1.0, "b": 0.7}, (0.05, 0.95)


def hazards(x, k, rate, b, z):
    return rate * x**k * np.exp(b * z)


@pytest.fixture
def family():
    real = -np.inf, np.inf
    return laws.family(hazards, given="cumulative_hazard", bounds={"b": real, "z": real})


def rows(replications):
    """Of every kind, in another order in each replication."""
    rng, size = np.random.default_rng(1), (replications, 40)
    z, kind = rng.normal(size=size), rng.integers(4, size=size)
    x = (rng.exponential(size=size) * np.exp(-0.7 * z)) ** (1 / 1.5)
    lower, upper = np.choose(kind, [x, x / 2, 0, 0.7 * x]), np.choose(kind, [x, np.inf, 2 * x, 1.5 * x])
    entry = lower * (rng.random(size) < 0.3) / 3
    return Sample(lower, upper=upper, entry=entry, count=rng.integers(3, size=size), covariates={"z": z})


def scipys(one):
    def loss(v):
        law = stats.weibull_min(v[0], scale=(v[1] * np.exp(v[2] * one.covariates["z"])) ** (-1 / v[0]))
        chance = np.where(one.time == one.upper, law.pdf(one.upper), law.sf(one.time) - law.sf(one.upper))
        return -one.count @ np.log(chance / law.sf(one.entry))

    with np.errstate(all="ignore"):
        return optimize.minimize(loss, [*TRUTH.values()], method="Nelder-Mead", tol=1e-8).x


def test_mle_of_rows_with_a_covariate(family):
    one = rows(1).map(lambda column: column[0])
    fit = mcgen.mle(family.name, one)
    assert [fit.k, fit.rate, fit.b] == pytest.approx(scipys(one), rel=1e-6)


@pytest.mark.parametrize(
    ("method", "interval"), [("mle", "likelihood"), ("mle", "wald"), ("bayes", "credible")]
)
def test_a_stack_of_rows_gives_what_each_sample_does(family, method, interval):
    estimator = Estimator(Model(family, {"z": 0.0}), method, interval, "gamma shape=2")
    stack = Estimates(estimator, rows(5).stacked(), start=TRUTH)
    one, b = Estimates(estimator, rows(5).map(lambda column: column[3] * 1.0), start=TRUTH), Target("b")
    close = 0.03 * np.sqrt(one.covariance(b, b)) if method == "bayes" else 1e-4
    assert stack.value(b)[3] == pytest.approx(one.value(b), abs=close)
    assert stack.limits([b], LEVELS)[0, :, 3] == pytest.approx(one.limits([b], LEVELS)[0], abs=close)


def test_two_groups_are_resampled_under_their_own_designs(family):
    """With 6 and 9 failures, a ratio of estimated exponential rates over its true value is F(18, 12)."""
    x = np.array([1.0, 2, 4, 5, 7, 9, 9, 9, *range(1, 10)])
    sample = Sample(x, ~np.isin(np.arange(17), [6, 7]), covariates={"z": np.repeat([1.0, 0], [8, 9])})
    values, ratio = {"k": 1.0, "rate": 9 / 45, "b": np.log(6 / 46 * 5)}, 6 / 46 * 5
    groups = (
        Group(8, TypeTwo(6), Law.of(family, values | {"z": 1.0})),
        Group(9, COMPLETE, Law.of(family, values | {"z": 0.0})),
    )
    found = Estimates(
        Estimator(Model(family, {"k": 1.0, "z": 0.0}), "mle", "boot_p", resamples=9999), sample, groups
    )
    target = Function("ratio", form=np.exp, names=("b",))
    assert found.value(target) == pytest.approx(ratio)
    expected = ratio * stats.f(18, 12).ppf(LEVELS)
    (limits,), (errors,) = found.limits_and_errors([target], LEVELS)
    assert_within(limits, expected, errors)


def test_fit_and_mle_take_a_sample():
    sample = Sample([0, 2, 3, 6], upper=[2, 4, 3, np.inf], entry=[0, 0, 1, 5], count=[20, 5, 1, 3])
    assert mcgen.fit("weibull", sample).parameters == pytest.approx(mcgen.mle("weibull", sample).parameters)
    assert mcgen.fit("exponential", Sample([1, 2, 9], [1, 0, 1], count=[9, 1, 0])).mttf == pytest.approx(
        11 / 9
    )


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"failed": [1, 1], "upper": [1, 3]}, "not both"),
        ({"upper": [1, 1]}, r"upper\[1\] is 1"),
        ({"entry": [0, 3]}, "cannot enter after"),
        ({"count": [1, 0.5]}, "whole number"),
        ({"count": [1]}, "2 times but 1 values of count"),
        ({"covariates": {"z": [0, np.nan]}}, "must be finite"),
    ],
)
def test_a_wrong_sample_is_refused(columns, words):
    with pytest.raises(mcgen.McgenError):
        mcgen.fit("weibull", Sample([1, 2], **columns))
    with pytest.raises(mcgen.McgenError, match=words):
        mcgen.mle("weibull", Sample([1, 2], **columns))
