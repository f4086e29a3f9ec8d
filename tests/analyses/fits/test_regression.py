"""Fits with covariates and groups, against SciPy's optimiser and closed forms."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import mcgen
from mcgen.laws.registry import USERS
from tests.support import assert_within

pytestmark = pytest.mark.filterwarnings("ignore::mcgen.McgenWarning")
ARRHENIUS, PLAIN = "arrhenius(temp)", {"intervals": "likelihood"}
TEMP, STOP = np.repeat([150.0, 170, 200], 12), np.repeat([6000.0, 4000, 1000], 12)
Z = 11605 / (TEMP + 273.15)
LIVES = np.random.default_rng(2).weibull(2.5, 36) * np.exp(-13 + 0.8 * Z)
OVENS = pd.DataFrame({"temp": TEMP, "hours": np.minimum(LIVES, STOP), "failed": LIVES < STOP})


def loglik(shape, scale, data=OVENS):
    law = stats.weibull_min(shape, scale=scale)
    return np.where(data.failed, law.logpdf(data.hours), law.logsf(data.hours)).sum()


def highest(function, start):
    found = optimize.minimize(lambda v: -function(*v), start, method="Nelder-Mead", tol=1e-9)
    return found.x, -found.fun


def by_b10(shape, slope, log_b10):
    """The same model, with the B10 life at 130 degrees as a parameter."""
    return loglik(shape, np.exp(log_b10 + slope * (Z - 11605 / 403.15)) / (-np.log(0.9)) ** (1 / shape))


def test_an_accelerated_test_and_its_b10_at_the_conditions_of_use():
    (shape, slope, log_b10), top = highest(by_b10, [2, 0.8, 9])
    fit = mcgen.fit("weibull", OVENS, covariates=[ARRHENIUS], **PLAIN)
    assert list(fit.parameters) == ["shape", "intercept", ARRHENIUS]
    assert (fit.parameters["shape"], fit.parameters[ARRHENIUS]) == pytest.approx((shape, slope), 1e-6)
    assert (fit.loglik, fit.aic) == pytest.approx((top, 6 - 2 * top))
    used = pickle.loads(pickle.dumps(fit)).given(temp=130)
    b10, drop = used.quantile(0.1), stats.chi2(1).ppf(0.95) / 2
    assert b10.value == pytest.approx(np.exp(log_b10), 1e-6) and used.loglik == fit.loglik
    assert used.survival(b10.value) == pytest.approx(0.9)
    assert used.estimate("survival", at=b10.interval[0]).interval[0] == pytest.approx(0.9, abs=1e-4)
    assert used.mttf == pytest.approx(stats.weibull_min(shape, scale=used.parameters["scale"]).mean(), 1e-6)
    for end in b10.interval:
        held = highest(lambda a, b, end=end: by_b10(a, b, np.log(end)), [shape, slope])[1]
        assert top - held == pytest.approx(drop, abs=1e-3)
    for end in fit.intervals[ARRHENIUS]:
        held = highest(lambda a, c, end=end: by_b10(a, end, c), [shape, log_b10])[1]
        assert top - held == pytest.approx(drop, abs=1e-3)
    at_use = np.array([0, 1, 11605 / 403.15])
    assert used.se["scale"] / used.parameters["scale"] == pytest.approx(np.sqrt(at_use @ fit.cov @ at_use))


@pytest.mark.parametrize(("offset", "size"), [(1e9, 1), (0, 1e-12), (-3e18, 1e15)])
def test_no_unit_or_offset_costs_digits(offset, size):
    plain = mcgen.fit("weibull", OVENS, covariates="temp", **PLAIN)
    moved = mcgen.fit("weibull", OVENS.assign(temp=offset + size * TEMP), covariates="temp", **PLAIN)
    assert np.multiply(moved.intervals["temp"], size) == pytest.approx(plain.intervals["temp"], 1e-6)
    assert moved.given(temp=offset + size * 130).quantile(0.1).interval == pytest.approx(
        plain.given(temp=130).quantile(0.1).interval, 1e-6
    )


def test_a_known_coefficient_needs_only_one_stress():
    hot = OVENS[OVENS.temp == 200]
    fit = mcgen.fit("exponential", hot, covariates=["log(temp)"], fixed={"log(temp)": -3}, **PLAIN)
    assert fit.given(temp=100).parameters["scale"] == pytest.approx(8 * hot.hours.sum() / hot.failed.sum())


def test_a_users_law_is_fitted_in_the_same_way():
    @mcgen.distribution(given="cumulative_hazard", covariates=["z"], bounds={"b": (-np.inf, np.inf)})
    def hazards(x, rate, shape, b, z):
        return rate * x**shape * np.exp(b * z)

    try:
        own, built_in = (
            mcgen.fit(law, OVENS, covariates=[ARRHENIUS], **PLAIN) for law in (hazards, "weibull")
        )
        assert own.parameters["b"] == pytest.approx(
            -built_in.parameters["shape"] * built_in.parameters[ARRHENIUS]
        )
        assert own.given(temp=130).quantile(0.1).interval == pytest.approx(
            built_in.given(temp=130).quantile(0.1).interval, 1e-4
        )
        assert mcgen.fit(hazards, OVENS.rename(columns={"temp": "z"}), **PLAIN).plot().axes
    finally:
        del USERS["hazards"]


def test_groups_have_their_own_scales_and_one_shape():
    marks = np.equal.outer(TEMP, [150, 170, 200])
    (shape, *logs), top = highest(lambda shape, *logs: loglik(shape, np.exp(marks @ logs)), [2, 9, 8, 7])
    apart = sum(
        highest(lambda a, b, data=data: loglik(a, np.exp(b), data), [2, 8])[1]
        for _, data in OVENS.groupby("temp")
    )
    fit = mcgen.fit("weibull", OVENS, by="temp", **PLAIN)
    assert fit.given(temp=170).parameters == pytest.approx({"shape": shape, "scale": np.exp(logs[1])}, 1e-5)
    assert fit.ratios["200"].value == pytest.approx(np.exp(logs[2] - logs[0]), 1e-5)
    assert fit.one_shape.statistic == pytest.approx(2 * (apart - top), abs=1e-5)
    assert (fit.one_shape.degrees_of_freedom, fit.one_shape.resamples > 900) == (2, True)


LOTS = pd.DataFrame(
    {
        "lot": [*"a" * 8, *"b" * 9],
        "hours": [1, 2, 4, 5, 7, 9, 9, 9, *range(1, 10)],
        "failed": [1] * 6 + [0] * 2 + [1] * 9,
    }
)
RATIO, TAILS = (45 / 9) / (46 / 6), [0.025, 0.975]


def test_resamples_keep_each_groups_own_censoring():
    """With 9 and 6 failures, a ratio of estimated exponential means over its true value is F(18, 12)."""
    expected = {
        "boot_p": RATIO * stats.f(18, 12).ppf(TAILS),
        "calibrated": RATIO * stats.f(12, 18).ppf(TAILS),
    }
    for kind, ends in expected.items():
        ratio = mcgen.fit("exponential", LOTS, by="lot", intervals=kind, resamples=9999).ratios["b"]
        assert ratio.value == pytest.approx(RATIO)
        assert_within(ratio.interval, ends, np.array(ratio.interval_se))


def test_one_sided_bounds_of_the_ratios():
    fit = mcgen.fit("exponential", LOTS, by="lot", side="upper", resamples=9999)
    ratio = fit.ratios["b"]
    assert ratio.interval[0] == 0 and "95% upper bound" in str(fit)
    assert_within(ratio.interval[1], RATIO * stats.f(12, 18).ppf(0.95), ratio.interval_se[1])


def test_a_posterior_under_flat_priors_gives_the_exact_interval():
    prior = "lot=b: normal sd=1000; intercept: normal sd=1000"
    fit = mcgen.fit("exponential", LOTS, by="lot", method="bayes", prior=prior)
    assert fit.ratios["b"].interval == pytest.approx(RATIO * stats.f(12, 18).ppf(TAILS), 0.01)
    assert fit.given(lot="b").parameters["scale"] == pytest.approx(45 / 8, 0.002)


def test_large_groups_test_their_one_spread_by_chi_square():
    x, y = np.random.default_rng(0).normal(size=(2, 100)) * [[1], [1.2]]
    found = mcgen.fit("normal", np.append(x, y), by=np.repeat(["a", "b"], 100), **PLAIN).one_shape
    ratio = 100 * np.log((x.var() + y.var()) ** 2 / (4 * x.var() * y.var()))
    assert (found.statistic, found.pvalue) == pytest.approx((ratio, stats.chi2.sf(ratio, 1)), 1e-5)
    assert "chi-square" in str(found)


def test_a_measured_covariate_under_random_censoring_is_calibrated():
    rng = np.random.default_rng(0)
    z = rng.normal(size=60)
    lives, limits = rng.weibull(2, 60) * np.exp(z), rng.exponential(4, 60)
    given = {"failed": lives < limits, "covariates": {"z": z}}
    fit, plain = (mcgen.fit("weibull", np.minimum(lives, limits), **given, **how) for how in ({}, PLAIN))
    assert fit.method == "calibrated"
    # With about 45 failures, calibration moves an end by a small part of a standard error.
    assert fit.intervals["z"] == pytest.approx(plain.intervals["z"], abs=0.4 * fit.se["z"])


def test_the_test_of_one_spread_is_the_f_test_for_two_normal_groups_of_one_size():
    x, y = [3.1, 4.0, 4.4, 5.2, 4.7], [2.0, 9.5, 6.1, 5.0, 7.7]
    frame = pd.DataFrame({"treated": np.repeat([False, True], 5), "value": x + y})
    fit = mcgen.fit("normal", frame, by="treated", resamples=9999, **PLAIN)
    exact = 2 * stats.f(4, 4).cdf(np.var(x) / np.var(y))
    assert_within(fit.one_shape.pvalue, exact, fit.one_shape.pvalue_se)
    assert fit.given(treated=True).parameters["mean"] == pytest.approx(np.mean(y)) and not fit.ratios
    as_number = mcgen.fit("normal", frame, covariates="treated", **PLAIN)
    assert as_number.parameters["treated"] == pytest.approx(np.mean(y) - np.mean(x))


def test_counts_between_inspections():
    frame = pd.DataFrame(
        {"lot": [*"aabb"], "lower": [0, 1] * 2, "upper": [1, np.inf] * 2, "count": [5, 8, 4, 3]}
    )
    fit = mcgen.fit("exponential", frame, by="lot", intervals="boot_p")
    assert fit.given(lot="b").parameters["scale"] == pytest.approx(1 / np.log(7 / 3))


def test_plots_show_the_groups_and_reach_the_conditions_of_use():
    used = mcgen.fit("weibull", OVENS, covariates=[ARRHENIUS], **PLAIN).given(temp=130)
    figure = used.plot()
    assert [each.get_text() for each in figure.legends[0].texts][:4] == [
        f"temp={t}" for t in (150, 170, 200, "130 (in use)")
    ]
    assert figure.axes[0].get_xlim()[1] > used.quantile(0.5).value
    spread = OVENS.assign(temp=TEMP + np.arange(36) / 10)
    fit = mcgen.fit("weibull", spread, covariates="temp", **PLAIN)
    brought = (spread.hours * np.exp(fit.parameters["temp"] * (130 - spread.temp)))[spread.failed]
    assert fit.given(temp=130).plot().axes[0].lines[0].get_xdata() == pytest.approx(np.sort(brought))


def test_the_command(cli):
    OVENS.to_csv("ovens.csv", index=False)
    found = json.loads(cli(f"fit weibull ovens.csv --covariate '{ARRHENIUS}' --given temp=130 --json"))
    fit = mcgen.fit("weibull", OVENS, covariates=[ARRHENIUS])
    assert found["parameters"] == pytest.approx(fit.given(temp=130).parameters)
    assert found["whole"]["parameters"] == pytest.approx(fit.parameters)
    output = cli("fit weibull ovens.csv --by temp --given temp=170")
    assert "One shape" in output and "B10 life" in output and "life over that of temp=150" in output
    assert "given is for" in cli("fit weibull ovens.csv --given temp=170", status=2)


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (OVENS[TEMP == 170], {"covariates": "temp"}, "temp is the same for every unit"),
        (OVENS.assign(f=1.8 * TEMP + 32), {"covariates": ["temp", "f"]}, "f is a linear function of temp"),
        (OVENS.assign(failed=TEMP > 160), {"by": "temp"}, "no unit of temp=150 failed"),
        (
            OVENS.assign(failed=OVENS.failed & (TEMP > 180)),
            {"covariates": "temp"},
            "no finite estimate.*one end",
        ),
        (
            OVENS.assign(temp=TEMP - 170),
            {"covariates": "log(temp)"},
            "row 1: the value -20 of temp is not above 0",
        ),
        (OVENS.assign(temp=range(36), failed=1), {"by": "temp"}, "at most 20 coefficients"),
        (LOTS, {"covariates": "lot"}, "labels.*--by"),
        (
            OVENS.assign(failed=1),
            {"by": "temp", "censoring": "progressive removals=1*12"},
            "must have all those rows",
        ),
        (LOTS[:8], {"by": "lot"}, "only one group"),
        (LOTS, {"by": "lot", "method": "mps"}, "mle or bayes"),
        (LOTS, {"by": "lot", "method": "bayes", "prior": "gamma shape=2"}, "give each its own"),
        ([1, 2, 3], {"by": "lot"}, "no covariate lot"),
    ],
)
def test_refusals(data, options, words):
    with pytest.raises(mcgen.McgenError, match=words):
        mcgen.fit("weibull", data, **options)


def test_nothing_that_depends_on_the_covariates_is_given_without_them():
    fit = mcgen.fit("weibull", LOTS, by="lot", **PLAIN)
    for ask in (
        fit.quantile,
        fit.survival,
        fit.hazard,
        lambda _: fit.estimate("mean"),
        lambda _: fit.distribution,
    ):
        with pytest.raises(mcgen.McgenError, match=r"fit.given\(lot=...\)"):
            ask(0.1)
    for conditions, words in (
        ({}, "needs a value of lot"),
        ({"lot": "c"}, "a, b"),
        ({"temp": 1}, "unknown column"),
    ):
        with pytest.raises(mcgen.McgenError, match=words):
            fit.given(**conditions)


@pytest.mark.parametrize(
    ("heading", "name", "times", "plus", "unit"),
    [
        ("Temp (C)", "temp", 1, 0, "degrees Celsius"),
        ("Temp (K)", "temp", 1, 273.15, "kelvins"),
        ("Temp [kelvin]", "Temp [kelvin]", 1, 273.15, "kelvins"),
        ("temp_K", "temp_K", 1, 273.15, "kelvins"),
        ("Temp (°F)", "Temp (°F)", 1.8, 32, "degrees Fahrenheit"),
    ],
)
def test_a_temperature_has_the_unit_of_its_heading(heading, name, times, plus, unit):
    data = OVENS.assign(temp=TEMP * times + plus).rename(columns={"temp": heading})
    fit = mcgen.fit("weibull", data, covariates=f"arrhenius({name})", **PLAIN)
    used = fit.given(**{heading.split()[0].lower(): 130 * times + plus})
    (_, _, log_b10), _ = highest(by_b10, [2, 0.8, 9])
    assert used.quantile(0.1).value == pytest.approx(np.exp(log_b10), 1e-6)
    assert f"{name} is taken in {unit}" in str(used)
    with pytest.raises(mcgen.McgenError, match="unknown column"):
        fit.given(**{"Temp (R)": 700})


def test_a_temperature_in_doubt_is_asked_about(cli, tmp_path):
    hot = OVENS.assign(temp=TEMP + 100)
    with pytest.raises(mcgen.McgenError, match="are they kelvins"):
        mcgen.fit("weibull", hot, covariates=ARRHENIUS)
    hot = hot.rename(columns={"temp": "temp (C)"})
    assert "Celsius" in str(mcgen.fit("weibull", hot, covariates=ARRHENIUS, **PLAIN))
    with pytest.raises(mcgen.McgenError, match="drop the unit"):
        mcgen.fit("weibull", OVENS.assign(temp=[f"{t:g}C" for t in TEMP]), covariates=ARRHENIUS)
    hot.to_csv(path := tmp_path / "hot.csv", index=False)
    assert "--covariate: unknown column" in cli(f"fit weibull {path} --covariate volts", status=2)
    assert "--by: unknown column" in cli(f"fit weibull {path} --by lot", status=2)


def test_a_one_sided_fit_shows_no_hazard_and_draws_its_bound_as_a_line():
    used = mcgen.fit("weibull", OVENS, covariates=ARRHENIUS, side="lower", at=1000, **PLAIN).given(temp=130)
    assert [each.name for each in used.estimates] == ["survival at 1,000", "mean life"]
    figure = used.plot()
    lines = {line.get_label(): line for line in figure.axes[0].lines}
    time, height = lines["95% lower bound\nof each quantile"].get_xydata()[0]
    assert time == pytest.approx(used.quantile(1 - used.survival(np.exp(height))).interval[0], 1e-4)
    assert "temp=130 (in use)" in lines and not figure.axes[0].collections
    assert figure.get_suptitle() == "weibull with arrhenius(temp)"


def test_columns_may_be_given_by_their_values():
    times, options = OVENS.hours.to_numpy(), {"failed": OVENS.failed.to_numpy(), **PLAIN}
    named = mcgen.fit("weibull", OVENS, covariates="temp", **PLAIN)
    assert mcgen.fit("weibull", times, covariates={"temp": TEMP}, **options).parameters == named.parameters
    groups = mcgen.fit("weibull", times, by=TEMP, **options)
    assert (
        groups.given(group=170).intervals
        == mcgen.fit("weibull", OVENS, by="temp", **PLAIN).given(temp=170).intervals
    )
    for data, by in (times, TEMP[1:]), (times, np.append(TEMP[1:], np.nan)), (times, 3):
        with pytest.raises(mcgen.McgenError):
            mcgen.fit("weibull", data, by=by)
    with pytest.raises(mcgen.McgenError, match="order"):
        mcgen.fit("weibull", OVENS.hours, failed=OVENS.failed[::-1], by=OVENS.temp)


def test_laws_are_compared_with_their_covariates(cli):
    laws = ["exponential", "weibull", "lognormal"]
    compared = mcgen.compare(OVENS, laws, covariates=ARRHENIUS)
    fits = {law: mcgen.fit(law, OVENS, covariates=ARRHENIUS) for law in laws}
    assert {each.model: each.aic for each in compared} == {law: each.aic for law, each in fits.items()}
    assert compared[0].given(temp=130).quantiles == fits[compared[0].model].given(temp=130).quantiles
    OVENS.to_csv("ovens.csv", index=False)
    assert "these have covariates or groups" in cli("compare ovens.csv weibull normal --by temp")
    assert "a plot of its own" in cli("compare ovens.csv weibull --by temp --plot p.png", status=2)
