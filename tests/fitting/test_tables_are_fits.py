"""A table is what `fit` would give on data, repeated."""

import numpy as np
import pytest

import mcgen
from mcgen.base.arrays import LANES
from mcgen.base.sample import Sample
from mcgen.fitting.choices import METHODS, RESAMPLED, SUITED_METHODS, TAKE_CENSORING
from mcgen.laws.sampling import seeded
from mcgen.procedures.catalogue import find_procedure
from mcgen.procedures.parsing import parse
from tests.fitting.own_laws import threshold_weibull, transmuted_exponential  # noqa: F401
from tests.support import assert_within, run_one

pytestmark = pytest.mark.filterwarnings("ignore::mcgen.McgenWarning")
ESTIMATE, N, PRIOR = find_procedure("estimate"), 16, "gamma shape=2"
PIVOTAL = ["none", "type2 failures=11", "progressive removals=2,0*9,3"]
SCHEMES = [*PIVOTAL, "type1 time=1.2", "hybrid failures=12 time=1.2", "random share=0.3"]
INSPECTIONS = "inspections times=0.3,0.6,1,1.5"


def drawn(true, censoring):
    """A stack, and each of its samples as data."""
    group = parse(
        ESTIMATE, {"n": N, "distribution": true, "of": "quantile", "p": 0.5, "censoring": censoring}
    ).groups[0]
    stack = Sample.empty(1, group.rows, group.design.columns)
    group.filler()(seeded(1, censoring), stack)
    return stack, [stack.map(lambda column, k=k: column[0, :, k]) for k in range(LANES)]


def in_a_table(stack, measure=None, **cell):
    values, out = parse(ESTIMATE, {"n": N, **cell}), np.empty((1, LANES))
    if measure:
        ESTIMATE.interval(ESTIMATE.with_interval(values, 0.95), 0.95, measure)(stack, out)
    else:
        ESTIMATE.evaluator(values)(stack, out)
    return out[0]


def cases(methods, intervals):
    return [
        (method, interval, censoring)
        for method in methods
        for interval in intervals
        for censoring in ([*SCHEMES, INSPECTIONS] if method in TAKE_CENSORING else ["none"])
        if (method, censoring) != ("mps", INSPECTIONS)
        if interval is None or method in SUITED_METHODS[interval]
        if interval != "exact" or censoring in PIVOTAL
    ]


@pytest.mark.parametrize(("method", "interval", "censoring"), cases(METHODS, [None, *SUITED_METHODS]))
def test_each_method_and_interval_under_each_scheme(method, interval, censoring):
    """Resamples differ by chance. A table takes a coarser rule for a posterior, which is good to 0.01 of its sd."""
    stack, samples = drawn("weibull shape=1.5", censoring)
    options = {"method": method, "censoring": censoring} | ({"prior": PRIOR} if method == "bayes" else {})
    shown = {"censoring": None} if censoring == INSPECTIONS else {}
    fit = mcgen.fit("weibull", samples[3], intervals=interval, **options | shown)
    cell = {"distribution": "weibull shape=1.5", "of": "quantile", "p": 0.1, "interval": interval, **options}
    b10, loose = fit.quantiles[0], 0.01 if method == "bayes" else 1e-4
    assert in_a_table(stack, **cell)[3] == pytest.approx(b10.value, abs=loose * b10.se)
    width = in_a_table(stack, "width", **cell)[3]
    if fit.method in RESAMPLED:
        assert_within(width, np.ptp(b10.interval), np.sqrt(2) * np.hypot(*b10.interval_se))
    else:
        assert width == pytest.approx(np.ptp(b10.interval), abs=4 * loose * b10.se)


@pytest.mark.parametrize(
    ("true", "of", "method"),
    [
        ("lfr alpha=1 beta=0.2", "beta", "mle"),
        ("transmuted_exponential rate=1 lam=0.5", "lam", "mle"),
        ("threshold_weibull shape=3 scale=100 start=90", "start", "mps"),
    ],
)
def test_maxima_on_a_bound_count(true, of, method):
    stack, samples = drawn(true, "none")
    cell, interval = (
        {"distribution": true, "of": of, "censoring": "none"},
        "likelihood" if method == "mle" else "wald",
    )
    fits = [mcgen.fit(true.split()[0], each, method=method, intervals=interval) for each in samples]
    estimates = [each.parameters[of] for each in fits]
    assert {0, -1, 1} & set(estimates)
    assert in_a_table(stack, method=method, **cell) == pytest.approx(estimates, rel=1e-4, abs=1e-6)
    widths = in_a_table(stack, "width", method=method, interval=interval, **cell)
    assert widths == pytest.approx([np.ptp(each.intervals[of]) for each in fits], rel=2e-3, nan_ok=True)


@pytest.mark.parametrize(
    ("grid", "measure", "expected", "errors"),
    [
        (
            {"distribution": "lfr alpha=1 beta=0.2", "n": 20, "of": ["alpha", "beta"]},
            "bias",
            [-0.095, 0.278],
            0,
        ),
        (
            {"distribution": "transmuted_exponential rate=1 lam=0.5", "n": 30, "of": "lam"},
            "mse",
            0.371,
            0.005,
        ),
        (
            {
                "distribution": "threshold_weibull shape=3 scale=100 start=90",
                "n": [20, 50],
                "of": "shape",
                "method": "mps",
            },
            "bias",
            [0.46, 0.26],
            [0.03, 0.02],
        ),
    ],
)
def test_tables_of_irregular_laws(grid, measure, expected, errors):
    """The expected values are from independent simulations, with their errors where those are known."""
    table = run_one(
        {"kind": "estimator", "statistic": "estimate", "grid": grid, "measures": [measure]}, 4000, jobs=1
    )
    assert_within(table.value.ravel(), expected, np.hypot(table.se.ravel(), errors))
    assert table.failures.max() <= 2


def test_mle_returns_a_maximum_on_a_bound():
    falling = np.array([0.1, 0.2, 0.5, 3, 20])
    assert mcgen.mle("lfr", falling).parameters == {"alpha": pytest.approx(1 / falling.mean()), "beta": 0}


def test_a_bound_at_which_the_formula_fails_is_no_estimate():
    @mcgen.distribution(given="cumulative_hazard", bounds={"a": (0, np.inf)})
    def own_gompertz(x, a, b):
        return b * np.expm1(a * x) / a

    assert np.isnan(mcgen.mle(own_gompertz, [0.1, 0.2, 0.5, 3, 20]).a)


def test_resamples_on_a_bound_count():
    x = [
        2.4,
        5.5,
        11.3,
        0.6,
        1.3,
        38,
        0.8,
        2,
        3,
        7.1,
        3.6,
        8.2,
        10.3,
        1.4,
        14.8,
        13.7,
        27.4,
        29.6,
        17.5,
        13.5,
    ]
    fit = mcgen.fit("lfr", x, intervals="boot_p", resamples=9999)
    assert fit.intervals["beta"][0] == 0 and not fit.warnings
    assert_within(fit.intervals["beta"][1], 0.0115, np.hypot(fit.interval_se["beta"][1], 0.0003))
    plain, usual = (mcgen.fit("lfr", x, intervals=kind).intervals["beta"] for kind in ("likelihood", None))
    assert plain == pytest.approx((0, 0.005082), abs=1e-6) and usual[0] == 0 and 0.005082 <= usual[1] < 0.007
    on_bound = mcgen.fit("lfr", [*x, 90], intervals="boot_p")
    assert on_bound.parameters["beta"] == on_bound.intervals["beta"][0] == 0 < on_bound.intervals["beta"][1]


def test_a_table_that_names_no_interval_has_that_of_fit():
    """Wald's would cover 63%."""
    grid = {"distribution": "weibull shape=2", "n": 100, "censored": 95, "of": "scale"}
    table = run_one({"kind": "interval", "statistic": "estimate", "grid": grid}, 2000, jobs=1)
    covered = table.sel(measure="coverage")
    assert_within(covered.value, 0.95, covered.se)
    assert "by default: exact" in table.to_text() and "interval" not in table.axes


def test_a_gamma_has_a_rate():
    stack, samples = drawn("gamma shape=2 scale=4", "none")
    fit = mcgen.fit("gamma", samples[0])
    assert fit.intervals["rate"] == pytest.approx(1 / np.array(fit.intervals["scale"][::-1]), rel=1e-4)
    rates = in_a_table(stack, distribution="gamma shape=2 scale=4", of="rate", censoring="none")
    assert rates[0] == pytest.approx(1 / fit.parameters["scale"])


def test_stating_a_bound_that_is_far_off_changes_no_interval():
    """An exponential, the limit as the power grows, is hardly worse."""

    def lomax_twin(x, power, reach):
        return (1 + x / reach) ** -power

    x = mcgen.read_data("ball_bearings").lower ** 2
    usual = mcgen.fit(mcgen.distribution(lomax_twin), x)
    stated = mcgen.fit(mcgen.distribution(bounds={"power": (0, np.inf)})(lomax_twin), x)
    assert stated.intervals["power"] == pytest.approx(usual.intervals["power"], rel=1e-3)
    assert usual.intervals["power"][1] == np.inf


def test_a_quantile_ends_where_a_bound_holds_it():
    """No Makeham law lives longer than the unit exponential, at theta = 0."""
    fit = mcgen.fit("makeham", [0.3, 1.1, 2.5, 4])
    assert fit.parameters["theta"] == 0
    assert fit.quantile(0.5).interval[1] == pytest.approx(np.log(2), rel=1e-3)
