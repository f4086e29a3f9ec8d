import json
import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import mcgen
from tests.analyses.fits.plain_likelihood import MIXED, TWINS, lifetimes, loglik
from tests.support import assert_within

pytestmark = pytest.mark.filterwarnings("ignore::mcgen.McgenWarning")
X = np.array([1.2, 2.9, 3.4, 5.0, 7.7])
Censored = stats.CensoredData


@pytest.mark.parametrize("model", TWINS)
def test_likelihood_intervals_are_the_extremes_of_the_likelihood_region(model):
    fitted = mcgen.fit(model, MIXED, confidence=0.9)
    assert fitted.method == "likelihood"
    around = [(fitted.intervals[name], fitted.se[name]) for name in fitted.parameters]
    points = 20_000 if len(around) == 1 else 120
    sides = [np.linspace(max(low - se / 5, 0), high + se / 5, points) for (low, high), se in around]
    grid = np.array(np.meshgrid(*sides))
    inside = grid[:, 2 * (fitted.loglik - loglik(model, MIXED, *grid)) <= stats.chi2.ppf(0.9, 1)]
    for values, ((low, high), _) in zip(inside, around, strict=True):
        assert (values.min(), values.max()) == pytest.approx((low, high), abs=2 * (high - low) / points)
    early, late = fitted.quantile(0.1).interval
    survival = TWINS[model].sf(early, *inside).min(), TWINS[model].sf(late, *inside).max()
    assert survival == pytest.approx((0.9, 0.9), abs=1.5e-3)


def test_intervals_stay_in_range_and_may_be_unbounded(cli):
    with open("once.csv", "w") as file:
        file.write("lower,upper,count\n0,1,1\n0,9,2\n1,,2\n9,,1\n")
    fitted = mcgen.fit("weibull", "once.csv")
    assert fitted.intervals["shape"][0] == 0 and fitted.intervals["scale"] == (0, np.inf)
    assert "0 to inf" in cli("fit weibull once.csv")
    assert json.loads(cli("fit weibull once.csv --json"), parse_constant=pytest.fail)["intervals"][
        "scale"
    ] == [0, None]


def test_an_lfr_parameter_on_its_boundary_has_an_interval():
    x = np.array([9.0, 10, 11, 12])
    fitted, data = mcgen.fit("lfr", x, intervals="likelihood"), lifetimes(x, x)
    low, high = fitted.intervals["alpha"]
    best = optimize.minimize_scalar(lambda beta: -loglik("lfr", data, high, beta), bounds=(0, 1), tol=None)
    assert low == 0 and 2 * (fitted.loglik + best.fun) == pytest.approx(3.84146, abs=1e-4)


def test_the_exponential_and_the_rayleigh_have_chi_square_intervals():
    fitted = mcgen.fit("exponential", [400, 900], censored=8)
    assert (fitted.method, fitted.replications, fitted.warnings) == ("exact", 0, ())
    assert fitted.intervals["scale"] == pytest.approx((1526, 35_094), abs=0.5)
    assert fitted.intervals["rate"] == pytest.approx(stats.chi2(4).ppf([0.025, 0.975]) / 17_000)
    assert fitted.quantile(0.5).interval == pytest.approx(np.log(2) * np.array(fitted.intervals["scale"]))
    for censored in 3, 10**7:
        squares = X @ X + censored * X[-1] ** 2
        expected = np.sqrt(squares / stats.chi2(10).ppf([0.975, 0.025]))
        assert mcgen.fit("rayleigh", X, censored=censored).intervals["scale"] == pytest.approx(expected)


def test_a_complete_normal_sample_has_the_textbook_intervals():
    normal, sd = mcgen.fit("normal", X), X.std(ddof=1)
    assert normal.intervals["mean"] == pytest.approx(stats.ttest_1samp(X, 0).confidence_interval())
    assert normal.intervals["sd"] == pytest.approx(sd * np.sqrt(4 / stats.chi2(4).ppf([0.975, 0.025])))
    factors = stats.nct(4, stats.norm.ppf(0.9) * np.sqrt(5)).ppf([0.975, 0.025]) / np.sqrt(5)
    assert normal.quantile(0.1).interval == pytest.approx(X.mean() - sd * factors)
    assert np.log(mcgen.fit("lognormal", np.exp(X)).quantiles[0].interval) == pytest.approx(
        X.mean() - sd * factors
    )


def weibull_fits(logs, weights):
    """Location and scale of the logarithms of failures, each of which stands for `weights` units."""
    low, high = np.full(len(logs), 1e-4), np.full(len(logs), 50.0)
    gaps = logs - logs[:, -1:]
    for _ in range(30):
        scale = np.sqrt(low * high)
        terms = weights * np.exp(gaps / scale[:, None])
        above = scale > (terms * gaps).sum(axis=1) / terms.sum(axis=1) - gaps.mean(axis=1)
        low, high = np.where(above, low, scale), np.where(above, scale, high)
    return logs[:, -1] + scale * np.log(terms.sum(axis=1) / logs.shape[1]), scale


@pytest.mark.parametrize("removals", [[0, 0, 0, 0, 95], [3, 0, 0, 6, 1]], ids=["5 of 100", "progressive"])
def test_exact_weibull_intervals_cover(removals):
    """An end lies a fixed number of fitted scales from the fitted location, so one fit serves all samples."""
    weights, count = np.array(removals) + 1, 20_000
    at_risk = np.cumsum(weights[::-1])[::-1]
    logs = (
        np.log(80) + np.log(np.cumsum(np.random.default_rng(4).exponential(size=(count, 5)) / at_risk, 1)) / 2
    )
    location, scale = weibull_fits(logs, weights)
    first = np.exp(logs[0])
    fitted = mcgen.fit("weibull", Censored(first, right=np.repeat(first, removals)), replications=20_000)
    assert (fitted.method, fitted.replications, fitted.warnings) == ("exact", 20_000, ())
    ends = {2: np.outer(fitted.intervals["shape"], scale[0] / scale)}
    for truth, found in (
        (80, fitted.intervals["scale"]),
        (80 * np.sqrt(-np.log(0.9)), fitted.quantiles[0].interval),
    ):
        ends[truth] = np.exp(location + np.outer((np.log(found) - location[0]) / scale[0], scale))
    misses = [[np.mean(truth < low), np.mean(truth > high)] for truth, (low, high) in ends.items()]
    assert_within(misses, 0.025, np.sqrt(2 * 0.025 * 0.975 / count))


def test_simulated_points_agree_with_the_closed_ones_within_their_errors(monkeypatch):
    closed = mcgen.fit("lognormal", X)
    for module in "pivots", "estimator":
        monkeypatch.setattr(f"mcgen.fitting.{module}.closed_pivots", lambda *_: "")
    simulated = mcgen.fit("lognormal", X, replications=20_000)
    for name, ends in closed.intervals.items():
        assert_within(simulated.intervals[name], ends, np.array(simulated.interval_se[name]))
    b10 = simulated.quantiles[0]
    assert_within(b10.interval, closed.quantiles[0].interval, np.array(b10.interval_se))


@pytest.mark.parametrize(
    ("data", "options", "method", "censoring"),
    [
        (X, {}, "exact", "none"),
        (X, {"censored": 3}, "exact", "Type-II"),
        (X, {"censoring": "progressive removals=2,0*3,1"}, "exact", "progressive"),
        (Censored(X, right=[9, 9]), {}, "calibrated", "Type-I, stopped at 9"),
        (X, {"censored": 2, "censoring": "type1 time=9"}, "calibrated", "Type-I, stopped at 9"),
        (Censored(X, right=[2, 9]), {}, "calibrated", "random"),
        (Censored(X, right=[7.7]), {"censoring": "random"}, "calibrated", "random"),
        ("cracks", {}, "likelihood", "inspections"),
        (lifetimes(X, X, entry=X / 2), {}, "calibrated", "late entries"),
    ],
)
def test_the_scheme_decides_the_method(data, options, method, censoring):
    fitted = mcgen.fit("exponential", data, **options)
    assert fitted.method == method and fitted.censoring.startswith(censoring)
    if method != "exact":
        with pytest.raises(mcgen.McgenError, match="no exact intervals here"):
            mcgen.fit("exponential", data, intervals="exact", **options)


def test_a_stated_scheme_places_the_survivors():
    for options, survivors in (
        ({"censoring": "progressive removals=2,0*3,1"}, 2 * X[0] + X[-1]),
        ({"censoring": "type1 time=9", "censored": 2}, 18),
    ):
        assert mcgen.fit("exponential", X, **options).mttf == pytest.approx((X.sum() + survivors) / 5)


def test_large_samples_and_models_without_a_pivot_take_the_likelihood():
    x = np.random.default_rng(5).weibull(2, 600)
    assert [mcgen.fit(model, x).method for model in ("weibull", "gamma")] == ["likelihood"] * 2
    with pytest.raises(mcgen.McgenError, match="give no pivot"):
        mcgen.fit("ged", X, intervals="exact")


def test_poor_methods_warn():
    with pytest.warns(mcgen.McgenWarning, match="only 5 failed.*cannot be calibrated"):
        assert mcgen.fit("gamma", lifetimes(X, 2 * X)).method == "likelihood"
    with pytest.warns(mcgen.McgenWarning, match="Wald intervals can cover far less"):
        wald = mcgen.fit("exponential", [400, 900], censored=8, intervals="wald")
    assert wald.intervals["scale"] == pytest.approx(4250 * (1 + np.array([-1, 1]) * 1.959964 / np.sqrt(2)))
    assert not mcgen.fit("gamma", X).warnings


def test_the_curves_of_a_bayes_fit_are_the_posteriors():
    """A gamma prior on a rate gives a gamma posterior, under which the survival is a Lomax's."""
    law = mcgen.distribution(lambda x, rate: np.exp(-rate * x), name="by_a_rate")
    fit, times = mcgen.fit(law, X, method="bayes", prior="gamma shape=2 scale=1"), np.array([[1.0, 30.0]])
    shape, rate = 2 + X.size, 1 + X.sum()
    assert fit.survival(times) == pytest.approx(stats.lomax(shape, scale=rate).sf(times), rel=1e-3)
    assert fit.hazard(3) == pytest.approx(shape / rate, rel=1e-3)
    assert fit.mttf == pytest.approx(rate / (shape - 1), rel=1e-3)
    drawn, shares = next(each for each in fit.plot().axes[1].lines if "fit" in each.get_label()).get_data()
    assert shares == pytest.approx(stats.lomax(shape, scale=rate).sf(drawn), rel=1e-3)


def test_intervals_that_come_later_are_of_the_data_as_they_were():
    x, failed = X.copy(), X != 2.9
    fit = mcgen.fit("gamma", mcgen.Sample(x, failed))
    x[:], failed[:] = 1, True
    same = mcgen.fit("gamma", X, failed=X != 2.9)
    assert (fit.intervals, fit.loglik, fit.censoring) == (same.intervals, same.loglik, same.censoring)


def test_a_fit_keeps_neither_the_callers_arrays_nor_its_resamples():
    def sample():
        return np.random.default_rng(3).weibull(2, 40), np.arange(40) % 4 > 0

    x, failed = sample()
    fit, size = mcgen.fit("weibull", x, failed=failed), 999 * 8
    x[:], failed[:] = 1.0, False
    before = len(pickle.dumps(fit))
    x, failed = sample()
    assert fit.method == "calibrated" and fit.intervals == mcgen.fit("weibull", x, failed=failed).intervals
    assert len(pickle.dumps(fit)) - before < size  # That of one number for each resample.
