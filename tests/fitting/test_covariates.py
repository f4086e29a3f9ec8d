"""Covariates in `mle`, and its standard errors, against SciPy's optimiser and differences."""

import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import mcgen
from mcgen.base.arrays import to_tiles
from mcgen.compiler.tracing.evaluator import TileFunction
from mcgen.laws.registry import USERS

RNG = np.random.default_rng(3)
Z, W = RNG.normal(size=60), RNG.random(60) < 0.5
LIVES = RNG.weibull(1.5, 60) * np.exp(1 + 0.7 * Z - 0.4 * W)
X, FAILED = np.minimum(LIVES, 5), LIVES < 5
LAWS = {
    "weibull": ("shape", lambda s, m: stats.weibull_min(s, scale=np.exp(m))),
    "gamma": ("shape", lambda s, m: stats.gamma(s, scale=np.exp(m))),
    "lognormal": ("sigma", lambda s, m: stats.lognorm(s, scale=np.exp(m))),
    "normal": ("sd", lambda s, m: stats.norm(m, s)),
    "gompertz": ("shape", lambda s, m: stats.gompertz(s, scale=np.exp(m))),
}


@pytest.fixture
def hazards():
    @mcgen.distribution(given="cumulative_hazard", covariates=["z"], bounds={"b": (-np.inf, np.inf)})
    def hazards(x, rate, shape, b, z):
        return rate * x**shape * np.exp(b * z)

    yield hazards
    del USERS["hazards"]


def by_scipy(law, start):
    """The estimates, and their errors from second differences."""

    def loss(v):
        return -np.where(FAILED, law(v).logpdf(X), law(v).logsf(X)).sum()

    bounds = [(0.01 if each > 0.9 else -3, 5) for each in start]
    with np.errstate(all="ignore"):
        top = optimize.minimize(loss, start, method="SLSQP", jac="3-point", tol=1e-14, bounds=bounds).x
    steps = 1e-4 * np.eye(len(top))
    second = [
        [loss(top + a + b) - loss(top + a - b) - loss(top - a + b) + loss(top - a - b) for a in steps]
        for b in steps
    ]
    return top, np.sqrt(np.diag(np.linalg.inv(np.array(second) / 4e-8)))


@pytest.mark.parametrize("name", LAWS)
def test_a_built_in_law_is_linear_in_its_covariates(name):
    spread, law = LAWS[name]
    fit, names = mcgen.mle(name, X, FAILED, covariates={"z": Z, "w": W}), [spread, "intercept", "z", "w"]
    top, se = by_scipy(lambda v: law(v[0], v[1] + v[2] * Z + v[3] * W), [1.0, 0.8, 0.5, 0])
    assert [fit.parameters[each] for each in names] == pytest.approx(top, rel=1e-5)
    assert [fit.se[each] for each in names] == pytest.approx(se, rel=1e-4)
    assert fit.given(z=2, w=True).quantile(0.1) == pytest.approx(
        law(top[0], top[1:] @ [1, 2, 1]).ppf(0.1), 1e-4
    )
    assert fit.cdf(X) == pytest.approx(law(top[0], top[1] + top[2] * Z + top[3] * W).cdf(X), abs=1e-5)


def test_a_law_of_ones_own(hazards):
    fit = mcgen.mle(hazards, X, FAILED, covariates={"z": Z})
    top, se = by_scipy(
        lambda v: stats.weibull_min(v[1], scale=(v[0] * np.exp(v[2] * Z)) ** (-1 / v[1])), [1.0, 1, -1]
    )
    assert [fit.rate, fit.shape, fit.b] == pytest.approx(top, rel=1e-5)
    assert list(fit.se.values()) == pytest.approx(se, rel=1e-4)
    assert fit.given(z=-1).sf(2) == pytest.approx(np.exp(-top[0] * 2 ** top[1] * np.exp(-top[2])), 1e-4)


@pytest.mark.parametrize(("name", "unit"), [("weibull", 1e12), ("normal", 1e9), ("normal", 1e-9)])
@pytest.mark.parametrize(("offset", "size"), [(1e9, 1), (0, 1e-12), (2e20, 1e18)])
def test_no_unit_or_offset_costs_digits(name, unit, offset, size):
    plain = mcgen.mle(name, X, FAILED, covariates={"z": Z})
    moved = mcgen.mle(name, X * unit, FAILED, covariates={"z": offset + size * Z})
    assert moved.z / moved.se["z"] == pytest.approx(plain.z / plain.se["z"], 1e-6)
    assert moved.given(z=offset).quantile(0.5) / unit == pytest.approx(plain.given(z=0).quantile(0.5), 1e-6)


def test_errors_without_covariates():
    fit = mcgen.mle("exponential", X, FAILED)
    assert fit.se == pytest.approx(
        {"scale": fit.scale / FAILED.sum() ** 0.5, "rate": fit.rate / FAILED.sum() ** 0.5}
    )
    assert mcgen.mle("weibull", X, FAILED, shape=1).se == pytest.approx(
        {"shape": 0, "scale": fit.se["scale"]}
    )
    assert pickle.loads(pickle.dumps(mcgen.mle("weibull", X, covariates={"z": Z}))).se["z"] > 0


def test_a_known_coefficient_is_in_the_columns_own_unit():
    fit = mcgen.mle("exponential", X, FAILED, fixed={"z": 0.5}, covariates={"z": Z})
    assert fit.intercept == pytest.approx(np.log((X * np.exp(-0.5 * Z)).sum() / FAILED.sum()))


def answers(x, failed, z):
    own = mcgen.mle("hazards", x, failed > 0, covariates={"z": z > 0})
    linear, plain = (
        mcgen.mle("weibull", x, failed > 0, covariates={"z": z}),
        mcgen.mle("weibull", x, failed > 0),
    )
    return [own.b, own.se["b"], linear.z, linear.se["intercept"], linear.given(z=1).scale, plain.se["shape"]]


def test_traced_fits_are_the_plain_ones(hazards):
    columns = X, FAILED * 1.0, Z
    traced = TileFunction.of(answers, [len(X)] * 3)(*(to_tiles(each[None]) for each in columns))
    assert traced[0, :, 0] == pytest.approx(answers(*columns), rel=1e-8)


def test_refusals(hazards):
    for law, covariates, words in [
        (hazards, None, "needs its covariate z"),
        (hazards, {"z": Z, "w": W}, "unknown parameter 'w'"),
        ("lindley", {"z": Z}, "no scale or location"),
        ("weibull", {"z": Z[1:]}, "60 times but 59"),
        ("weibull", {"intercept": Z}, "rename that covariate"),
        ("weibull", [Z], "a mapping from names to columns"),
    ]:
        with pytest.raises(mcgen.McgenError, match=words):
            mcgen.mle(law, X, covariates=covariates)
    with pytest.raises(mcgen.McgenError, match="unknown covariate 'y'"):
        mcgen.mle("weibull", X, covariates={"z": Z}).given(y=1)
    with pytest.raises(mcgen.McgenError, match="unknown parameter 'z'"):
        mcgen.distribution(lambda x, a: np.exp(-a * x), name="mine", covariates=["z"])
    assert np.isnan(mcgen.mle("weibull", X, covariates={"z": np.ones(60)}).z)
