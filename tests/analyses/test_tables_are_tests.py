"""A table is what the user would get on data, repeated: the same values, and the same share of rejections."""

import numpy as np
import pytest
from scipy import stats

import mcgen
from mcgen.base.arrays import LANES
from mcgen.base.failures import ENDLESS
from mcgen.engine import series
from mcgen.laws.law import law
from mcgen.procedures.catalogue import BUILT_IN
from mcgen.procedures.parsing import parse
from tests.support import assert_within

pytestmark = pytest.mark.filterwarnings("ignore::mcgen.McgenWarning")

DESIGNS = {
    "none": "none",
    "type2": "type2 failures=9",
    "type1": "type1 time=1.2",
    "hybrid": "hybrid failures=9 time=1.2",
    "progressive": "progressive removals=2,0*7,1",
    "adaptive": "adaptive removals=2,0*7,1 time=0.2",
    "progressive with a time": "progressive removals=2,0*7,1 time=1.2",
    "random": "random share=0.25",
    "inspections": "inspections times=0.4,0.8,1.5",
}
WEIBULL, SHAPE = {"distribution": "weibull"}, {"shape": 2}
SETTINGS = {
    **dict.fromkeys(
        ["lilliefors", "kuiper", "cramer_von_mises", "watson", "anderson_darling", "martingale"], WEIBULL
    ),
    **dict.fromkeys(["t2", "blue_p", "blue_r1", "blue_r2", "blue_r3"], SHAPE),
    "ca": WEIBULL | {"of": "scale", "value": 1},
}
CASES = [
    (name, DESIGNS[design])
    for name, test in BUILT_IN.items()
    for design in (["inspections"] if test.designs == ("inspections",) else ["none", *test.supported])
    if test.tail and design in DESIGNS
]
CASES += [
    (name, DESIGNS["progressive with a time"]) for name, design in CASES if design == DESIGNS["adaptive"]
]


def on_data(cell, sample, **options):
    """Hand a drawn sample to `apply_test` as a user would."""
    given = {
        name: value
        for name, value in cell.words.items()
        if name not in ("n", "n_y", "censoring", "design", "inspections", "censored")
    }
    given |= {unit: float(unit != "location") for unit in cell.procedure.units}
    if cell.model is None:
        del given["distribution"]
    if sample.count is not None:
        return mcgen.apply_test(cell.procedure, sample, **given, **options)
    failed = np.arange(cell.n) < cell.most_failures if sample.failed is None else sample.failed > 0
    if len(cell.groups) > 1:
        failed = np.ones(cell.units, bool) if sample.failed is None else failed
        given |= {"y": sample.time[cell.n :], "failed_y": failed[cell.n :]}
    time = sample.time[: cell.n]
    if cell.design.name == "type2":
        time = np.minimum(time, time[cell.design.failures - 1])
    return mcgen.apply_test(
        cell.procedure, time, failed=failed[: cell.n], censoring=cell.design.label, **given, **options
    )


@pytest.mark.parametrize(("name", "design"), CASES)
def test_a_drawn_sample_has_one_value_in_the_engine_and_on_data(name, design):
    cell = parse(BUILT_IN[name], {"n": 12, "design": design, **SETTINGS.get(name, {})})
    drawn = series.sampled(cell.under(law("weibull shape=1.5")))
    stack, values = drawn.draw.trial(1), np.empty((1, LANES))
    drawn.prepare()(stack, values)
    lanes = np.flatnonzero(abs(values[0]) < ENDLESS)[:3]
    found = [on_data(cell, stack.replication(lane), replications=40, jobs=1).statistic for lane in lanes]
    assert len(found) == 3
    np.testing.assert_allclose(found, values[0, lanes], rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "against", "given"),
    [
        ("cox_oakes", "weibull shape=1.6", {}),
        ("t1", "weibull shape=0.9", {"shape": 2, "censored": 4}),
        (
            "anderson_darling",
            "weibull shape=2 scale=500",
            {"distribution": "exponential", "censoring": "type1 time=400"},
        ),
        ("martingale", "lognormal mu=5 sigma=2", {**WEIBULL, "n": 50, "censoring": "random share=0.3"}),
        (
            "watson",
            "lognormal sigma=2",
            {"distribution": "ged", "censoring": "hybrid failures=18 time=20"},
        ),
        (
            "anderson_darling",
            "weibull shape=2 scale=500",
            {"distribution": "exponential", "design": "adaptive removals=1*6,0*8 time=200"},
        ),
        (
            "cramer_von_mises",
            "lognormal mu=5 sigma=2",
            {**WEIBULL, "n": 60, "design": "progressive removals=1*6,0*48 time=2000"},
        ),
        ("ca_rate", "ged shape=2 scale=0.6", {}),
        ("lfr_lrt", "lfr alpha=0.2 beta=2", {"inspections": "0.4,0.8,1.5"}),
        ("logrank", "exponential scale=0.15", {"n": 8, "censoring": "type1 time=0.2"}),
        ("shape_ratio", "weibull shape=2 scale=2", {"censoring": "type1 time=1.8"}),
    ],
)
def test_power_is_the_share_of_samples_that_are_rejected(name, against, given):
    given, count = {"n": 20, **given}, 320
    power = mcgen.power(name, 0.1, against=against, replications=2000, resamples=199, jobs=1, **given)
    cell = parse(BUILT_IN[name], given)
    stack = series.sampled(cell.under(law(against))).draw.trial(count // LANES)
    replications = 20_000 if cell.procedure.is_exact(cell) else 199

    def rejects(number):
        try:
            return on_data(
                cell, stack.replication(number), level=0.1, replications=replications, jobs=1
            ).reject
        except mcgen.McgenError:
            return False

    share = np.mean([rejects(number) for number in range(count)])
    assert 0.2 < power.value < 0.9
    assert_within(share, power.value, np.sqrt(power.value * (1 - power.value) / count + power.se**2))


@pytest.mark.parametrize(
    ("n", "null", "against", "censoring", "expected"),
    [
        (50, "exponential", "exponential scale=0.3", "type1 time=0.3", 0.047),
        (100, "weibull", "lognormal mu=6.9 sigma=1", "type1 time=1000", 0.20),
    ],
)
@pytest.mark.parametrize("bootstrap", ["nested", "warp"])
def test_the_null_is_censored_where_the_data_are(n, null, against, censoring, expected, bootstrap):
    """The expected values come from a nested simulation in NumPy."""
    given = {"n": n, "distribution": null, "against": against, "censoring": censoring, "bootstrap": bootstrap}
    found = mcgen.power("anderson_darling", replications=3000, resamples=199, **given)
    assert_within(found.value, expected, found.se)


def test_a_true_null_under_random_censoring_is_rejected_about_as_often_as_the_level_says():
    given = {"n": 50, "against": "weibull shape=4", "censoring": "random share=0.5", **WEIBULL}
    found = mcgen.power("anderson_darling", replications=4000, resamples=199, **given)
    assert 0.025 < found.value < 0.05 + 4 * found.se  # The test itself is a little cautious here.


def test_a_sample_size_is_the_same_in_any_unit():
    sizes = [
        mcgen.sample_size(
            "anderson_darling",
            distribution="exponential",
            against=f"weibull shape=1.5 scale={1000 * unit}",
            censoring=f"type1 time={600 * unit}",
            replications=20_000,
        )
        for unit in (1, 0.001)
    ]
    assert max(each.n for each in sizes) < 161
    assert max(each.n_range[0] for each in sizes) <= min(each.n_range[1] for each in sizes)


DEMONSTRATION = {"distribution": "exponential", "of": "scale", "value": 1000, "alternative": "greater"}


def test_a_demonstration_test_allows_no_failure():
    """Ten units all survive with probability exp(-3) = 0.0498 under the null, and nine with 0.067."""
    found = mcgen.sample_size(
        "ca", against="exponential scale=100000", censoring="type1 time=300", **DEMONSTRATION
    )
    assert found.n in (10, 11)


def test_no_failure_is_the_best_evidence():
    result = mcgen.apply_test("ca", [300] * 12, failed=[False] * 12, replications=100_000, **DEMONSTRATION)
    assert result.statistic == np.inf and result.exact
    assert_within(result.pvalue, np.exp(-3.6), result.pvalue_se)


def test_a_sample_with_too_few_failures_does_not_reject():
    """At this critical value, every sample with the three failures that the test needs is rejected."""
    given = {"distribution": "exponential scale=8", "censoring": "type1 time=0.1"}
    found = mcgen.power(
        "anderson_darling", n=20, against="exponential", critical=0, replications=20_000, **given
    )
    assert_within(found.value, stats.binom.sf(2, 20, -np.expm1(-0.1)), found.se)


def test_a_sample_keeps_its_value_if_it_has_one():
    @mcgen.statistic(null="exponential scale=1", tail="lower")
    def failures(x, failed):
        return failed.sum()

    found = mcgen.power(
        failures, n=10, against="exponential scale=10", censoring="type1 time=0.4", replications=20_000
    )
    assert found.failures == 0
    assert_within(found.value, np.exp(-0.4), found.se)  # Only a sample without a failure is rejected.


@pytest.fixture
def cv():
    return mcgen.statistic(null="lognormal", tail="both", name="cv")(lambda x: x.std() / x.mean())


def test_what_nobody_stated_is_fitted(cv):
    x = mcgen.read_data("ball_bearings").time
    result = mcgen.apply_test(cv, x, replications=20_000)
    resamples = np.random.default_rng(1).lognormal(0, np.log(x).std(), (200_000, x.size))
    below = np.mean(resamples.std(axis=1) / resamples.mean(axis=1) <= result.statistic)
    assert not result.exact
    assert_within(result.pvalue, 2 * min(below, 1 - below), result.pvalue_se)
    assert mcgen.apply_test(cv, x, sigma=1, replications=20_000).pvalue < 0.01


def test_it_is_fitted_in_a_table_of_power_too(cv):
    assert (
        mcgen.power(cv, n=23, against="lognormal mu=4 sigma=0.5", replications=500, resamples=199).value
        < 0.08
    )


@pytest.mark.parametrize(("null", "name"), [("normal", "mean"), ("exponential", "scale")])
def test_a_statistic_that_measures_a_free_parameter_says_so(null, name):
    mean = mcgen.statistic(null=null, tail="both", name="average")(lambda x: x.mean())
    result = mcgen.apply_test(mean, "ball_bearings", replications=2000)
    assert result.pvalue > 0.5 and f"give {name}" in result.warnings[0]


def test_a_law_of_scipys_is_not_held_to_a_scale_of_one():
    with pytest.raises(mcgen.McgenError, match="gamma's scale"):
        mcgen.apply_test("anderson_darling", "ball_bearings", distribution="scipy.gamma a=3")
    stated = [
        mcgen.apply_test("anderson_darling", "ball_bearings", distribution=each, replications=2000)
        for each in ("scipy.gamma a=3 scale=24", "gamma shape=3 scale=24")
    ]
    assert stated[0].statistic == pytest.approx(stated[1].statistic)


def test_each_sample_is_resampled_under_its_own_design():
    @mcgen.statistic(null="exponential", tail="both", samples=2)
    def rate_ratio(x, y, failed_x, failed_y):
        return np.log((failed_x.sum() + 0.5) / x.sum()) - np.log((failed_y.sum() + 0.5) / y.sum())

    rng, count = np.random.default_rng(1), 400
    pairs = zip(rng.exponential(size=(count, 20)), rng.exponential(size=(count, 60)), strict=True)
    quick = {"replications": 399, "jobs": 1}
    rejected = [
        mcgen.apply_test(rate_ratio, np.minimum(x, 0.3), failed=x < 0.3, y=y, **quick).reject
        for x, y in pairs
    ]
    assert_within(np.mean(rejected), 0.05, np.sqrt(0.05 * 0.95 / count))
