import numpy as np
import pytest
from scipy import optimize, stats

import mcgen
from mcgen.fitting.fitted import Fitted
from mcgen.laws.registry import FAMILIES
from tests.analyses.fits.plain_likelihood import MIXED, TWINS, lifetimes, loglik

pytestmark = pytest.mark.filterwarnings("ignore::mcgen.McgenWarning")
SHAPED = [model for model in TWINS if model not in ("exponential", "rayleigh", "lfr")]
Censored = stats.CensoredData


def quick(model, data, **options):
    return mcgen.fit(model, data, intervals="wald", **options)


@pytest.mark.parametrize("model", TWINS)
def test_mixed_censoring_and_late_entry_against_direct_maximisation(model):
    fitted = quick(model, MIXED)
    found = np.array(list(fitted.parameters.values()))
    start = np.log([0.05, 0.01] if model == "lfr" else [2, 3][-found.size :])
    best = optimize.minimize(
        lambda logs: -loglik(model, MIXED, *np.exp(logs)), start, method="Nelder-Mead", tol=1e-9
    )
    np.testing.assert_allclose(found, np.exp(best.x), rtol=1e-6)
    assert fitted.loglik == pytest.approx(-best.fun, abs=1e-9)
    assert fitted.aic == pytest.approx(2 * best.fun + 2 * found.size)
    steps = np.diag(found * 1e-4)
    corners = [(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]
    hessian = [
        [
            sum(s * loglik(model, MIXED, *found + i * a + j * b) for i, j, s in corners)
            / (4 * a.sum() * b.sum())
            for a in steps
        ]
        for b in steps
    ]
    np.testing.assert_allclose(fitted.cov, -np.linalg.inv(hessian), rtol=1e-3)


@pytest.mark.parametrize(
    ("model", "data", "expected"),
    [
        ("weibull", Censored([1, 2, 4], interval=[[0.3, 0.1 + 0.2]]), [1.273, 1.969]),
        ("exponential", [5, 5, 5], [5]),
        ("rayleigh", [5, 5, 5], [5 / np.sqrt(2)]),
        ("lfr", [5, 5, 5], [0, 2 / 25]),
        ("normal", [-3, 0, 3], [0, np.sqrt(6)]),
        ("normal", 1e9 + np.array([1, 2, 4, 9]), [1e9 + 4, np.sqrt(9.5)]),
        ("exponential", lifetimes([120, 250, 310], [120, 250, np.inf], entry=[100, 200, 200]), [90]),
    ],
)
def test_known_estimates(model, data, expected):
    assert list(quick(model, data).parameters.values()) == pytest.approx(expected, rel=4e-4, abs=1e-9)


@pytest.mark.parametrize("model", TWINS)
def test_a_narrow_interval_counts_as_an_exact_value(model):
    exact = quick(model, [0.3, 1, 2, 4])
    for width in 1e-10, 3e-6:  # The reader makes ends one that differ only in their last bits.
        narrow = quick(model, Censored([1, 2, 4], interval=[[0.3 - width, 0.3 + width]]))
        assert narrow.parameters == pytest.approx(exact.parameters, rel=1e-6)
        assert narrow.loglik == pytest.approx(exact.loglik + np.log(0.3 + width - (0.3 - width)), abs=1e-7)


def test_a_failure_far_out_in_the_left_tail():
    """Its probability is about 1e-336. There, log F is shape log(t / scale) to the last digit."""
    x = 100 * np.random.default_rng(1).weibull(400, 1000)

    def minus_loglik(at):
        return -stats.weibull_min.logpdf(x, at[0], scale=at[1]).sum() - at[0] * np.log(1 / at[1])

    best = optimize.minimize(minus_loglik, [200, 100], method="Nelder-Mead", tol=1e-9)
    fitted = quick("weibull", Censored(x, left=[1]))
    np.testing.assert_allclose([*fitted.parameters.values(), -fitted.loglik], [*best.x, best.fun], rtol=1e-6)


@pytest.mark.parametrize("model", SHAPED)
def test_censored_units_far_out_in_either_tail_are_fitted(model):
    """So far out, the tail's probability is the density at its end times a factor that hardly varies."""
    x = 100 + np.random.default_rng(2).normal(size=1500)
    for time, data in (60, Censored(x, left=[60])), (150, Censored(x, interval=[[150, 160]])):
        expected = quick(model, np.append(x, time)).parameters
        found = quick(model, data).parameters
        assert np.log([*found.values()]) == pytest.approx(np.log([*expected.values()]), abs=0.05)


@pytest.mark.parametrize(("shape", "x"), [(3, 900), (1e4, 1.5e4), (1e4, 5e3), (50, 1e-9), (1e-3, 1e-300)])
def test_gamma_tails_beyond_the_least_float(shape, x):
    import mpmath

    law = Fitted(FAMILIES["gamma"], {"shape": shape, "scale": 1.0})
    lower = mpmath.gammainc(shape, 0, x, regularized=True) if x < shape else None
    upper = 1 - lower if x < shape else mpmath.gammainc(shape, x, mpmath.inf, regularized=True)
    assert law.logsf(x) == pytest.approx(float(mpmath.log(upper)), rel=1e-11)
    assert law.logcdf(x) == pytest.approx(float(mpmath.log(lower or 1)), rel=1e-11)


@pytest.mark.parametrize("model", ["exponential", "weibull", "lognormal", "gamma", "ged", "lfr"])
@pytest.mark.parametrize(
    "data",
    [
        Censored([110.0, 350, 700, 980], right=[1000] * 200),
        np.append(np.random.default_rng(1).exponential(size=3000), 1100),
        Censored([2.0, 5, 5, 5], right=[5, 5]),
    ],
    ids=["mostly survivors", "800 times the scale", "ties"],
)
def test_hard_cases_converge_to_at_least_the_nested_model(model, data):
    fitted = quick(model, data)
    assert np.isfinite([fitted.loglik, *fitted.parameters.values()]).all()
    assert model == "lognormal" or fitted.loglik >= quick("exponential", data).loglik - 1e-9


@pytest.mark.parametrize(
    ("models", "data", "reason"),
    [
        (TWINS, Censored(right=[1, 2]), "no unit failed"),
        (TWINS, Censored(left=[1, 4]), "no unit is known to have lasted"),
        (SHAPED, Censored([9.0], right=[3, 5]), "at the one time 9"),
        (SHAPED, Censored(interval=[[2, 4]] * 5), "at the one time 4"),
        (SHAPED, [3, 3, 3], "all values are equal"),
        (SHAPED, Censored(left=[1, 1, 9], right=[1, 9, 9]), "does not rise"),
        # The hazard falls faster than any of the models' can.
        (SHAPED, lifetimes(*[[1.01, 1.1, 1.2, 1.5, 30, 1000]] * 2, entry=[1] * 6), "before the first entry"),
    ],
)
def test_no_finite_estimate(models, data, reason):
    for model in models:
        with pytest.raises(mcgen.McgenError, match="no finite estimate exists") as caught:
            quick(model, data)
        assert reason in str(caught.value)


def test_other_failures_are_not_blamed_on_the_data():
    with pytest.raises(mcgen.McgenError, match=r"failed numerically.*shape exceeds"):
        quick("ged", 1e9 + np.array([1, 2, 4, 8]))
    for model in "weibull", "lfr":
        with pytest.raises(mcgen.McgenError, match="no single estimate exists: one inspection"):
            quick(model, Censored(left=[4, 4], right=[4]))


@pytest.mark.parametrize("model", ["weibull", "lfr"])
def test_many_rows_are_condensed_without_loss(model, monkeypatch):
    rng = np.random.default_rng(3)
    x, kind = rng.weibull(1.5, 24_000), rng.choice(3, 24_000, p=[0.2, 0.2, 0.6])
    lower = np.where(kind == 0, x, x * rng.uniform(0.8, 1, x.size))
    data = lifetimes(lower, np.choose(kind, [x, np.inf, x * 1.1]), entry=lower * rng.random(x.size) / 4)
    options = {"intervals": "likelihood" if model == "weibull" else "wald", "quantiles": None}
    condensed = mcgen.fit(model, data, **options)
    monkeypatch.setattr("mcgen.fitting.objectives.FEW_ROWS", x.size)
    whole = mcgen.fit(model, data, **options)
    assert (
        max(each.columns["column x"].size for each in condensed._inference.estimates.solution.terms[:-1])
        < (kind == 2).sum() / 2
    )
    assert condensed.loglik == pytest.approx(whole.loglik, abs=1e-7)
    for name, value in whole.parameters.items():
        assert condensed.parameters[name] == pytest.approx(value, abs=1e-5 * whole.se[name])
        assert condensed.intervals[name] == pytest.approx(whole.intervals[name], abs=2e-3 * whole.se[name])
