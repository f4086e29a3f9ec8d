import pickle
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import mcgen
from mcgen.laws.law import law
from mcgen.laws.registry import FAMILIES, USERS
from tests.analyses.fits.plain_likelihood import MIXED, TWINS
from tests.support import assert_within

pytestmark = pytest.mark.filterwarnings("ignore::mcgen.McgenWarning")


@pytest.mark.parametrize("model", TWINS)
def test_what_a_fit_describes(model):
    fitted = pickle.loads(pickle.dumps(mcgen.fit(model, MIXED, intervals="wald")))
    twin, found, times = TWINS[model], fitted.parameters.values(), np.array([[0.01, 3], [9, 30]])
    np.testing.assert_allclose(fitted.survival(times), twin.sf(times, *found))
    np.testing.assert_allclose(fitted.hazard(times), twin.pdf(times, *found) / twin.sf(times, *found))
    grid = np.linspace(-100, 400, 100_001)
    mean = integrate.trapezoid(twin.sf(grid, *found), grid) - 100
    assert fitted.mttf == pytest.approx(mean, rel=1e-5)
    assert twin.sf(fitted.quantile(0.1).value, *found) == pytest.approx(0.9)
    assert law(fitted).quantile(np.array([0.7]), np.array([0.3])) == pytest.approx(fitted.quantile(0.7).value)
    assert fitted.survival([-np.inf, np.inf]).tolist() == [1, 0]
    assert not np.isnan(fitted.hazard([0, 1e6, 1e300, np.inf])).any()


def test_hazards_have_their_limits():
    falling = np.array([0.1, 0.2, 0.5, 3, 20])
    for model in "lfr", "exponential":  # This LFR has beta = 0.
        fitted = mcgen.fit(model, falling)
        assert fitted.survival(np.inf) == 0
        assert fitted.hazard([0, 1e30, np.inf]) == pytest.approx(1 / falling.mean())
    for model in "gamma", "ged":
        fitted = mcgen.fit(model, falling, intervals="wald")
        assert fitted.hazard([0, 1e30, np.inf]) == pytest.approx(
            [np.inf, *[1 / fitted.parameters["scale"]] * 2]
        )


@pytest.mark.parametrize("model", ["weibull", "normal"])
def test_every_route_gives_the_same_hazard_far_out(model):
    x, far = np.random.default_rng(0).weibull(10, 50), 1e9
    fitted = mcgen.fit(model, x)
    first, second = fitted.parameters.values()
    wanted = first / far * (far / second) ** first if model == "weibull" else (far - first) / second**2
    found = fitted.hazard(far), fitted.estimate("hazard", at=far).value, mcgen.mle(model, x).hazard(far)
    assert found == pytest.approx([wanted] * 3, rel=1e-6)
    assert mcgen.mle(model, x).hazard([-np.inf, 0, np.inf]) == pytest.approx([0, 0, np.inf], abs=1e-9)


def test_a_fit_is_an_alternative():
    fitted, options = mcgen.fit("ged", "ball_bearings"), {"n": 10, "replications": 2000}
    spelled = {"distribution": "ged", **fitted.parameters}
    assert (
        mcgen.power("gini", against=fitted, **options).value
        == mcgen.power("gini", against=spelled, **options).value
    )


@pytest.mark.parametrize(
    ("data", "shape", "rate", "loglik", "restricted"),
    [
        ("ball_bearings", 5.283211, 0.03229609, -112.97622, 0.01384308),
        ("air_conditioning", 0.809287, 0.01454298, -152.20064, 0.01677852),
    ],
)
def test_reference_ged_fits(data, shape, rate, loglik, restricted):
    fitted = mcgen.fit("ged", data, intervals="wald")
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


@pytest.mark.parametrize("model", ["ged", "weibull", "gamma"])
@pytest.mark.parametrize("unit", [365.25, 3.15e7, 1e-90])
def test_the_unit_changes_only_the_scale(model, unit):
    x = np.array([0.3, 0.9, 1.4, 2.2, 4.1])
    years, other = (
        mcgen.fit(model, x * factor, censored=3, intervals="wald").parameters for factor in (1, unit)
    )
    assert other == pytest.approx({"shape": years["shape"], "scale": years["scale"] * unit}, rel=1e-8, abs=0)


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


@pytest.mark.parametrize(("model", "logged"), [("weibull", True), ("normal", False)])
def test_the_probability_plot_is_on_the_models_paper(model, logged):
    """Each of n failures stands at the share (i - 1/2)/n, and the axis is linear in its standard score."""
    x = np.sort(mcgen.read_data("leukemia").lower) + np.arange(40) * 1e-6
    axes = mcgen.fit(model, x, intervals="wald").plot().axes[0]
    times, heights = axes.lines[0].get_data()
    scores = (stats.gumbel_l if logged else stats.norm).ppf
    line = stats.linregress(scores((np.arange(40) + 0.5) / 40), heights)
    assert times == pytest.approx(x) and line.rvalue == pytest.approx(1, abs=1e-12)
    percents = np.array([float(label.get_text()) for label in axes.get_yticklabels()])
    assert axes.get_yticks() == pytest.approx(line.intercept + line.slope * scores(percents / 100))
    assert (axes.get_xscale() == "log") == logged


def test_the_command_names_the_method_and_the_scheme_and_plots_any_data(cli):
    text = cli("fit gamma cracks --quantiles 0.01,0.5 --plot cracks.svg")
    assert all(
        words in text for words in ("95% calibrated interval", "inspections", "B1 life", "B50 life", "AIC")
    )
    assert "<svg" in Path("cracks.svg").read_text()


def power_lindley(x, a, b):
    return (1 + b * x**a / (1 + b)) * np.exp(-b * x**a)


@pytest.fixture
def bearings():
    """In hundreds. The values that are expected of them come from SciPy's optimisers and R's fitdistrplus."""
    mcgen.distribution(power_lindley)
    yield np.sort(mcgen.read_data("ball_bearings").lower) / 100
    USERS.clear()


def test_other_methods_give_their_reference_estimates(bearings):
    spacings = mcgen.fit("weibull", "ball_bearings", method="mps", intervals="log_wald")
    assert spacings.parameters == pytest.approx({"shape": 1.85838, "scale": 83.0932}, rel=1e-5)
    squares = mcgen.fit(power_lindley, bearings, method="ls", resamples=199)
    assert squares.parameters == pytest.approx({"a": 1.87335, "b": 2.08206}, rel=1e-5)
    assert (squares.method, squares.estimator, squares.replications) == ("calibrated", "ls", 199)


def test_reference_intervals_and_posterior(bearings):
    for kind, ends in {
        "wald": (1.36849, 2.59203),
        "log_wald": (1.45396, 2.69706),
        "likelihood": (1.41120, 2.63174),
    }.items():
        fitted = mcgen.fit("power_lindley", bearings, intervals=kind)
        assert (*fitted.intervals["a"], fitted.se["a"], fitted.loglik) == pytest.approx(
            (*ends, 0.31213, -7.928378), abs=2e-5
        )
    stopped = mcgen.fit("power_lindley", bearings[:15], censored=8)
    assert (*stopped.parameters.values(), stopped.loglik) == pytest.approx(
        (3.15450, 3.98091, -4.479741), abs=1e-5
    )
    bayes = partial(mcgen.fit, "power_lindley", bearings, method="bayes", prior="gamma shape=2 scale=1")
    assert bayes().parameters == pytest.approx({"a": 1.96572, "b": 2.01700}, abs=1e-4)
    assert bayes().intervals["a"] == pytest.approx((1.402, 2.589), abs=2e-3)
    assert bayes(linex=0.5).parameters["a"] == pytest.approx(1.94296, abs=1e-4)
    assert np.diag(bayes().cov) == pytest.approx(np.square([*bayes().se.values()]))
    three = mcgen.fit("exponentiated_weibull", "ball_bearings")
    assert three.parameters == pytest.approx({"shape": 1.0448, "power": 4.7403, "scale": 33.624}, rel=1e-4)
    assert three.loglik == pytest.approx(-112.973954, abs=1e-6)


def test_bootstrap_intervals_of_an_exponential_have_their_closed_forms():
    """The estimate over the truth is a gamma of shape r and mean 1, and its studentised form is a pivot."""
    x, points = [3.0, 5, 11, 12, 20, 26], stats.gamma(6, scale=1 / 6).ppf([0.025, 0.975])
    for kind, expected in ("boot_p", points), ("boot_t", 1 / points[::-1]):
        fitted = mcgen.fit("exponential", x, censored=4, intervals=kind, resamples=9999)
        ends, errors = (np.array(each["scale"]) for each in (fitted.intervals, fitted.interval_se))
        assert_within(ends, 181 / 6 * expected, errors)


@pytest.mark.parametrize(
    "name", [name for name, family in FAMILIES.items() if family.function and name not in TWINS]
)
def test_every_family_with_a_function_is_fitted(name):
    """The sample is the law's own quantiles, so the estimates are nearly its parameters."""
    truth, p = dict(zip(FAMILIES[name].names, (1.5, 2, 0.7), strict=False)), (np.arange(4000) + 0.5) / 4000
    x = law({"distribution": name, **truth}).quantile(p, 1 - p)
    fitted = mcgen.fit(name, x, intervals="likelihood")
    assert fitted.parameters == pytest.approx(truth, rel=0.01)
    assert np.isnan(fitted.mttf) if name == "cauchy" else x.mean() < 1.001 * fitted.mttf < 1.1 * x.mean()


@pytest.mark.parametrize("unit", [1e-3, 1, 1e6])
def test_a_users_law_takes_inspections_and_late_entry_in_any_unit(unit, bearings):
    @mcgen.distribution(given="pdf")
    def own_weibull(x, k, rate):
        return k * rate * x ** (k - 1) * np.exp(-rate * x**k)

    data = replace(MIXED, time=MIXED.time * unit, upper=MIXED.upper * unit, entry=MIXED.entry * unit)
    own, built_in = mcgen.fit(own_weibull, data), mcgen.fit("weibull", data)
    assert (own.loglik, own.mttf) == pytest.approx((built_in.loglik, built_in.mttf), rel=1e-6)
    assert own.intervals["k"] == pytest.approx(built_in.intervals["shape"], rel=1e-4)
    assert own.quantiles[0].interval == pytest.approx(built_in.quantiles[0].interval, rel=1e-4)


def test_a_known_shape_leaves_an_exact_interval_and_one_parameter(bearings):
    fitted = mcgen.fit("weibull", bearings, failed=bearings < 2, fixed={"shape": 3})
    expected = np.cbrt(2 * (bearings**3).sum() / stats.chi2(46).ppf([0.975, 0.025]))
    assert fitted.intervals["scale"] == pytest.approx(expected)
    assert (fitted.fixed, fitted.aic) == (("shape",), pytest.approx(2 - 2 * fitted.loglik))
    assert mcgen.fit("weibull shape=3", bearings).parameters == fitted.parameters


def test_a_maximum_may_lie_on_a_stated_bound(bearings):
    @mcgen.distribution(given="cdf", bounds={"lam": (-1, 1)})
    def transmuted(x, rate, lam):
        g = -np.expm1(-rate * x)
        return g * (1 + lam - lam * g)

    fitted, same = mcgen.fit(transmuted, bearings), mcgen.fit("ged shape=2", bearings)
    assert (fitted.parameters["lam"], fitted.intervals["lam"][0]) == (-1, -1)
    assert fitted.parameters["rate"] == pytest.approx(same.derived["rate"])


def test_a_height_that_is_only_rounding_does_not_pass_for_the_maximum(bearings):
    """As alpha falls to 1e-16, the denominator cancels."""

    @mcgen.distribution
    def marshall_olkin(x, alpha, k, s):
        return alpha * np.exp(-((x / s) ** k)) / (1 - (1 - alpha) * np.exp(-((x / s) ** k)))

    p = np.random.default_rng([0, 1, 22]).random(60)
    x = law("marshall_olkin alpha=3 k=1.5 s=0.001").quantile(p, 1 - p)
    assert mcgen.fit(marshall_olkin, x).parameters["alpha"] == pytest.approx(6, abs=0.01)


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        ("lomax", {}, "no finite estimate exists.*shape runs to infinity"),
        ("uniform", {}, "no regular MLE"),
        ("scipy.t", {}, "drawn from, but not fitted"),
        ("weibull", {"fixed": {"k": 1}}, "unknown parameter 'k'"),
        ("exponential scale=2", {}, "no parameter left"),
        ("weibull", {"start": {"shape": 1}}, "lacks scale"),
        ("weibull", {"method": "ls", "intervals": "wald"}, "only calibrated and boot_p"),
        ("weibull", {"method": "ls", "censored": 2}, "needs a complete sample"),
        ("weibull", {"prior": "gamma shape=2"}, "for the method bayes"),
        ("weibull", {"method": "bayes"}, "needs a prior"),
    ],
)
def test_refusals_name_their_cause(model, options, words):
    with pytest.raises(mcgen.McgenError, match=words):
        mcgen.fit(model, "ball_bearings", **options)


def test_one_early_failure_does_not_end_the_plotted_curve():
    Path("early.csv").write_text(
        "entry,hours,event\n5,15,1\n20,48,1\n22,61,1\n25,70,1\n30,82,1\n31,90,1\n35,104,1\n40,118,1\n42,140,1\n"
    )
    figure = mcgen.fit("exponential", "early.csv", intervals="wald").plot()
    points = figure.axes[0].lines[0]
    assert points.get_xdata().tolist() == [48, 61, 70, 82, 90, 104, 118, 140]
    assert "from 20" in points.get_label() and figure.axes[0].get_xlabel() == "hours"
    assert figure.get_suptitle() == f"exponential: scale = {(728 - 250) / 9:.5g}"


def test_a_known_value_must_keep_the_bounds():
    def signless(x, k, c):
        return np.exp(-np.abs(c) * x**k)

    x = [0.3, 0.5, 1.1, 1.7, 2.2, 0.9]
    mcgen.distribution(signless)
    with pytest.raises(mcgen.McgenError, match="give the law bounds="):
        mcgen.fit(signless, x, fixed={"c": -1})
    with pytest.raises(mcgen.McgenError, match="give the law bounds="):
        mcgen.apply_test("lilliefors", x, distribution="signless k=2 c=-1")
    mcgen.distribution(bounds={"c": (-np.inf, np.inf)})(signless)
    logs = np.log(x)
    score = 6 / (k := mcgen.fit(signless, x, fixed={"c": -1}).parameters["k"]) + logs @ (1 - np.exp(k * logs))
    assert score == pytest.approx(0, abs=1e-7)
