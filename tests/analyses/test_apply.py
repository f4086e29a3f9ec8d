from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mcgen
from tests.support import assert_within, numpy_ged

X = np.array([0.4, 0.9, 1.3, 1.4, 2.2, 2.9, 4.1])
QUICK = {"replications": 20_000}


@pytest.mark.parametrize(
    ("name", "data", "options", "value"),
    [
        ("t1", "ball_bearings", {"shape": 5.2589}, 0.998437),
        ("t2", "ball_bearings", {"shape": 5.2589}, 0.997519),
        ("hnbuet", "leukemia", {"mean": 1}, 15.90337),
        ("hnbuet", "ball_bearings", {"mean": 10}, 158.44416),
        ("hnbuet_scaled", "leukemia", {}, 0.631157),
        ("hnbuet_scaled", "ball_bearings", {}, 0.563830),
        ("ca_shape", "ball_bearings", {}, 5.283211),
    ],
)
def test_reference_statistics_and_decisions(name, data, options, value):
    result = mcgen.apply_test(name, data, **options)
    assert result.statistic == pytest.approx(value, rel=1e-6)
    assert result.reject == (name not in ("t1", "t2"))


def test_reference_p_values():
    assert mcgen.apply_test("ca_shape", "ball_bearings").pvalue < 0.001
    as_if_exact = mcgen.apply_test("ca_shape", "air_conditioning", rounding=0, replications=10**6)
    assert as_if_exact.pvalue == pytest.approx(0.26, abs=0.005)


def test_p_values_with_closed_forms():
    known = mcgen.apply_test("ca_rate", X, rate=1, shape=1, alternative="less")
    assert_within(known.pvalue, stats.gamma(X.size).sf(X.sum()), known.pvalue_se)
    estimated = mcgen.apply_test("ca_normal_mean", X, mean=1)
    sd = np.sqrt(np.mean((X - 1) ** 2))
    assert estimated.estimated == pytest.approx({"sd": sd}) and not known.estimated
    assert_within(
        estimated.pvalue, 2 * stats.norm.sf((X.mean() - 1) / sd * np.sqrt(X.size)), estimated.pvalue_se
    )
    short = mcgen.apply_test("gini", X, replications=99, alternative="less")
    assert short.pvalue * 100 == pytest.approx(round(short.pvalue * 100))


@pytest.mark.parametrize(
    ("name", "options"),
    [("t2", {"shape": 2, "censored": 3}), ("hnbuet_scaled", {}), ("blue_r3", {"shape": 2, "location": 0})],
)
def test_an_exact_test_has_its_level_on_numpys_samples(name, options):
    rows = np.sort(numpy_ged(np.random.default_rng(4), options.get("shape", 1), (3000, 15)), axis=1) * 365
    rate = np.mean(
        [
            mcgen.apply_test(name, x[: 15 - options.get("censored", 0)], level=0.1, **options).reject
            for x in rows
        ]
    )
    assert_within(rate, 0.1, np.sqrt(0.09 / 3000))


@pytest.mark.parametrize(
    ("name", "dimensions"),
    [
        ("t1", {}),
        ("ca_shape", {}),
        ("ca_rate", {"rate": -1}),
        ("hnbuet", {"mean": 1}),
        ("ca_normal_mean", {"mean": 1}),
    ],
)
def test_years_days_and_seconds_give_one_p_value(name, dimensions):
    results = [
        mcgen.apply_test(name, X * unit, **{key: unit**power for key, power in dimensions.items()}, **QUICK)
        for unit in (1, 365.25, 3.15e7)
    ]
    assert results[0].pvalue == results[1].pvalue == results[2].pvalue
    assert name != "ca_rate" or "rate (1/scale)" in results[0].null_hypothesis


@pytest.mark.parametrize(
    ("name", "options"), [("t2", {"shape": 2}), ("ppcc", {}), ("lilliefors", {}), ("anderson_darling", {})]
)
def test_a_huge_offset_changes_no_location_free_statistic(name, options):
    plain, moved = (
        mcgen.apply_test(name, offset + np.array([1.0, 2, 4, 8]), **options, **QUICK) for offset in (0, 1e9)
    )
    assert moved.statistic == pytest.approx(plain.statistic, rel=1e-13)


def test_every_way_to_state_type_two_censoring_with_ties_at_the_end():
    x = [1.0, 2, 2, 5, 5]
    Path("data.csv").write_text("time,status,count\n1,1,1\n2,1,2\n5,1,2\n5,0,3\n")
    forms = [
        (x, {"censored": 3}),
        (x, {"n": 8}),
        (x, {"observed_fraction": 0.625}),
        (stats.CensoredData(x, right=[5] * 3), {}),
        ("data.csv", {}),
    ]
    m = mcgen.order_moments("ged", 8, shape=2).mean[:5]
    for data, options in forms:
        result = mcgen.apply_test("t1", data, shape=2, **options, **QUICK)
        assert result.statistic == pytest.approx(x @ m / np.linalg.norm(x) / np.linalg.norm(m))
        assert (result.data.units, result.data.censored) == (8, 3)


ENTRY_POINTS = [
    lambda x: mcgen.apply_test("t1", x, shape=2),
    lambda x: mcgen.apply_test("ca_shape", x),
    lambda x: mcgen.apply_test("hnbuet_scaled", x),
    lambda x: mcgen.fit("weibull", x),
    lambda x: mcgen.interval("blue_p", x, shape=2, location=0),
    lambda x: mcgen.stress_strength(x, X),
    lambda x: mcgen.hnbuet_asymptotics(x, mean=1),
]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([3, 3, 3, 3], "row 1: the value 3 equals every other"),
        ([1, np.nan, 3, 4], "row 2: the value nan is not a finite"),
        (pd.Series([1, None, 3, 4], dtype="Float64"), "row 2: the value .* is not a finite"),
        ([1, 2, np.inf, 4], "row 3: the value inf is not a finite"),
        ([1, 2, 3, 0], "row 4: the value 0 is not positive"),
        ([1, -2.5, 3, 4], "row 2: the value -2.5 is not positive"),
        ([], "there are no values"),
        ([[1, 2], [3, 4]], "one column"),
    ],
)
def test_bad_values_get_one_message_everywhere(data, message):
    messages = set()
    for call in ENTRY_POINTS:
        with pytest.raises(mcgen.McgenError, match=message) as caught:
            call(data)
        messages.add(str(caught.value))
    assert len(messages) == 1


@pytest.mark.parametrize(
    ("name", "data", "options", "message"),
    [
        ("hnbuet", X, {}, "depend on the unit of time. hnbuet_scaled"),
        ("hnbuet_u", X, {}, "--mean"),
        ("t2", X, {}, "cannot be estimated soundly"),
        ("t1", stats.CensoredData(X, right=[2]), {"shape": 2}, "type2"),
        ("t1", stats.CensoredData(X, right=[9]), {"shape": 2}, "type2"),
        ("t1", "cracks", {"shape": 2}, "needs exact failure times"),
        ("gini", X, {"censored": 2}, "needs a complete sample"),
        ("t1", stats.CensoredData(X, right=[4.1]), {"shape": 2, "censored": 3}, "mark 1 units as censored"),
        (np.mean, X, {}, "put @mcgen.statistic"),
        ("t2", [1, 2], {"shape": 2}, "at least 3"),
    ],
)
def test_refusals(name, data, options, message):
    with pytest.raises(mcgen.McgenError, match=message):
        mcgen.apply_test(name, data, **options)


def test_reference_blue_of_the_ball_bearings():
    assert mcgen.interval("blue_p", "ball_bearings", shape=5.2589, location=0).estimate == pytest.approx(
        30.87172, abs=1e-5
    )
    assert mcgen.blue("ged", 23, shape=5.2589).scale_only_variance == pytest.approx(0.01147153, abs=1e-8)


def test_the_exponential_interval_is_the_chi_square_one():
    found = mcgen.interval(
        "blue_p", X + 10, distribution="exponential", location=10, censored=3, confidence=0.9
    )
    exact = 2 * (X.sum() + 3 * X[-1]) / stats.chi2(2 * X.size).ppf([0.95, 0.05])
    assert_within([found.lower, found.upper], exact, np.array([found.lower_se, found.upper_se]))


@pytest.mark.parametrize(
    ("pivot", "known", "truth"),
    [("blue_p", {"location": 4}, 3), ("blue_r1", {"scale": 3}, 4), ("blue_r2", {}, 3), ("blue_r3", {}, 4)],
)
def test_intervals_cover(pivot, known, truth):
    rows = 4 + 3 * np.sort(numpy_ged(np.random.default_rng(5), 2, (2000, 10)), axis=1)[:, :8]
    found = [mcgen.interval(pivot, x, shape=2, censored=2, confidence=0.8, **known) for x in rows]
    assert_within(np.mean([each.lower <= truth <= each.upper for each in found]), 0.8, np.sqrt(0.16 / 2000))


def test_intervals_say_what_they_need_and_when_they_are_approximate():
    assert mcgen.interval("blue_r2", X, shape="estimate", **QUICK).approximate
    for pivot, options, message in (
        ("blue_r2", {}, "needs the parameter shape"),
        ("blue_r1", {"shape": 2}, "--scale"),
        ("blue_p", {"shape": 2}, "--location"),
    ):
        with pytest.raises(mcgen.McgenError, match=message):
            mcgen.interval(pivot, X, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mcgen.fit("lfr", [1e200, 2e200, 5e200]), "use another unit"),
        (lambda: mcgen.fit("lfr", [1e-200, 2e-200, 5e-200]), "use another unit"),
        (lambda: mcgen.fit("weibull", [1, 2, 5]).survival("a"), "time must be a number"),
        (lambda: mcgen.read_data(None), "takes a path"),
        (lambda: mcgen.read_data("leukemia", where=5), "where must be"),
        (lambda: mcgen.interval("blue_p", [3, 5, 9], shape=2, location=4), "the value 3 is not above 4"),
        (lambda: mcgen.stress_strength([3, 5, 9], [5, 6, 8], shift=4), "the value 3 is not above 4"),
    ],
)
def test_misuse_gets_our_error(call, message):
    with pytest.raises(mcgen.McgenError, match=message):
        call()


@pytest.mark.parametrize(
    ("name", "given", "expected"),
    [
        ("t1", {}, {"censored": 0, "censoring": "none", "distribution": "ged", "nuisance": "estimated"}),
        (
            "t1",
            {"shape": 2},
            {"censored": 0, "censoring": "none", "distribution": "ged", "shape": 2, "nuisance": "known"},
        ),
        (
            "anderson_darling",
            {"distribution": "gamma"},
            {"censored": 0, "censoring": "none", "distribution": "gamma", "nuisance": "estimated"},
        ),
        (
            "anderson_darling",
            {"distribution": "weibull", "failed": [1, 0, 1, 1, 0, 1, 1, 1], "censoring": "random"},
            {"censored": 0, "censoring": "random", "distribution": "weibull", "nuisance": "known"},
        ),
        ("logrank", {"y": [14, 25, 47, 90]}, {"n_y": 4}),
    ],
)
def test_the_parameters_describe_the_test_as_it_was_applied(name, given, expected):
    result = mcgen.apply_test(name, [12, 19, 23, 31, 40, 55, 61, 88], replications=500, **given)
    assert result.parameters == {"n": 8} | expected
