import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import mcgen
from mcgen.distributions.law import law
from tests.inference.fits.plain_likelihood import MIXED, TWINS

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
        words in text for words in ("95% likelihood interval", "inspections", "B1 life", "B50 life", "AIC")
    )
    assert "<svg" in Path("cracks.svg").read_text()
