import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import mcgen
from mcgen.data.reading import as_lifetimes
from mcgen.inference.nonparametric import empirical_survival

MIXED = stats.CensoredData(
    [3.1, 4.7, 6.2, 9.9, 12.5], left=[2.5], right=[8, 14, 14], interval=[[0, 4], [5, 7], [6, 11]]
)
TWINS = {
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "ged": lambda shape, scale: stats.exponweib(shape, 1, scale=scale),
    "exponential": lambda scale: stats.expon(scale=scale),
    "rayleigh": lambda scale: stats.rayleigh(scale=scale),
}
MODELS = [*TWINS, "lfr"]


def slow_loglik(model, parameters):
    if model == "lfr":
        a, b = parameters
        sf, pdf = (
            (lambda t: np.exp(-a * t - b * t * t / 2)),
            (lambda t: (a + b * t) * np.exp(-a * t - b * t * t / 2)),
        )
    else:
        sf, pdf = TWINS[model](*parameters).sf, TWINS[model](*parameters).pdf
    terms = [pdf(t) for t in (3.1, 4.7, 6.2, 9.9, 12.5)] + [sf(t) for t in (8, 14, 14)]
    return np.log(terms + [sf(a) - sf(b) for a, b in ((0, 2.5), (0, 4), (5, 7), (6, 11))]).sum()


@pytest.mark.parametrize("model", MODELS)
def test_mixed_censoring_against_direct_maximisation(model):
    fitted = mcgen.fit(model, MIXED)
    found = np.array(list(fitted.parameters.values()))
    start = np.log([0.05, 0.01] if model == "lfr" else [2, 5][-found.size :])
    best = optimize.minimize(
        lambda logs: -slow_loglik(model, np.exp(logs)), start, method="Nelder-Mead", tol=1e-11
    )
    np.testing.assert_allclose(found, np.exp(best.x), rtol=1e-6)
    assert fitted.loglik == pytest.approx(-best.fun, abs=1e-9)
    steps = np.diag(found * 1e-3)
    corners = [(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]
    hessian = [
        [
            sum(s * slow_loglik(model, found + i * a + j * b) for i, j, s in corners)
            / (4 * a.sum() * b.sum())
            for a in steps
        ]
        for b in steps
    ]
    np.testing.assert_allclose(fitted.cov, -np.linalg.inv(hessian), rtol=1e-3)
    assert fitted.mttf == pytest.approx(integrate.quad(fitted.survival, 0, np.inf)[0], rel=1e-7)
    assert integrate.quad(fitted.hazard, 0, 6)[0] == pytest.approx(-np.log(fitted.survival(6)), rel=1e-7)


@pytest.mark.parametrize(
    ("data", "shape", "rate", "loglik", "restricted"),
    [
        ("ball_bearings", 5.283211, 0.03229609, -112.97622, 0.01384308),
        ("air_conditioning", 0.809287, 0.01454298, -152.20064, 0.01677852),
    ],
)
def test_reference_ged_fits(data, shape, rate, loglik, restricted):
    fitted = mcgen.fit("ged", data)
    assert fitted.parameters == pytest.approx({"shape": shape, "scale": 1 / rate}, rel=1e-6)
    assert fitted.loglik == pytest.approx(loglik, abs=1e-5)
    assert np.mean(fitted.intervals["rate"]) == pytest.approx(rate, rel=1e-6)
    assert mcgen.fit("exponential", data).parameters["scale"] == pytest.approx(1 / restricted, rel=1e-6)


def test_lfr_on_either_boundary():
    falling, rising = np.array([0.1, 0.2, 0.5, 3, 20]), np.array([9.0, 10, 11, 12])
    assert mcgen.fit("lfr", falling).parameters == pytest.approx({"alpha": 1 / falling.mean(), "beta": 0})
    fitted = mcgen.fit("lfr", rising)
    assert fitted.parameters == pytest.approx({"alpha": 0, "beta": 2 / (rising**2).mean()})
    assert np.isnan(fitted.se["alpha"]) and fitted.se["beta"] == pytest.approx(fitted.parameters["beta"] / 2)


@pytest.mark.parametrize("model", ["ged", "weibull"])
@pytest.mark.parametrize("unit", [365.25, 3.15e7, 1e-90])
def test_the_unit_changes_only_the_scale(model, unit):
    x = np.array([0.3, 0.9, 1.4, 2.2, 4.1])
    years, other = (mcgen.fit(model, x * factor, censored=3).parameters for factor in (1, unit))
    assert other == pytest.approx({"shape": years["shape"], "scale": years["scale"] * unit}, rel=1e-8, abs=0)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    "data",
    [
        stats.CensoredData([110.0, 350, 700, 980], right=[1000] * 200),
        np.append(np.random.default_rng(1).exponential(size=3000), 1100),
        stats.CensoredData([2.0, 5, 5, 5], right=[5, 5]),
    ],
    ids=["mostly survivors", "800 times the scale", "ties"],
)
def test_hard_cases_converge_to_at_least_the_nested_model(model, data):
    fitted = mcgen.fit(model, data)
    assert np.isfinite([fitted.loglik, *fitted.parameters.values()]).all()
    assert model == "rayleigh" or fitted.loglik >= mcgen.fit("exponential", data).loglik - 1e-9


@pytest.mark.parametrize(
    ("model", "data"),
    [
        *((model, stats.CensoredData([9.0], right=[3, 5])) for model in ("ged", "weibull")),
        *((model, stats.CensoredData(interval=[[2, 4]] * 5)) for model in ("ged", "weibull")),
        *((model, stats.CensoredData(interval=[[0, 4]] * 5)) for model in MODELS),
        ("exponential", stats.CensoredData(right=[1, 2])),
        ("weibull", stats.CensoredData(left=[1, 1, 9], right=[1, 9, 9])),
        ("ged", 1e9 + np.array([1, 2, 4, 8])),
    ],
)
def test_no_finite_estimate(model, data):
    with pytest.raises(mcgen.McgenError, match="no finite estimate exists"):
        mcgen.fit(model, data)


def test_python_containers_give_one_result():
    x = [3, 1, 4, 1.5, 9]
    forms = [
        tuple(x),
        np.array(x),
        pd.Series(x, index=list("abcde")),
        pd.Series(x, dtype="Float64"),
        pd.DataFrame({"x": x}),
        stats.CensoredData(x),
    ]
    assert all(mcgen.fit("exponential", form).parameters["scale"] == pytest.approx(3.7) for form in forms)


def test_empirical_survival():
    censored = stats.CensoredData([1.0, 2, 2, 5], right=[2, 3, 6])
    times, survival = empirical_survival(as_lifetimes(censored))
    np.testing.assert_allclose(survival, stats.ecdf(censored).sf.evaluate(times))
    counts = np.array([5, 16, 12, 18, 18, 2, 6, 17])
    np.testing.assert_allclose(empirical_survival(as_lifetimes("cracks"))[1], 1 - counts.cumsum() / 167)
