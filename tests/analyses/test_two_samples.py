"""Two samples of data: how they are given, and whether the p-value is right."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.duration.survfunc import survdiff

import mcgen
from tests.procedures.test_two_samples import plain_logrank
from tests.support import assert_within

X = stats.CensoredData([3, 5, 5, 12, 14, 26], right=[8, 20])
Y = stats.CensoredData([5, 9, 18, 22, 27, 33], right=[15, 30, 40])
TIMES = np.array([3, 5, 5, 8, 12, 14, 20, 26, 5, 9, 15, 18, 22, 27, 30, 33, 40])
FAILED = np.array([1, 1, 1, 0, 1, 1, 0, 1, 1, 1, 0, 1, 1, 1, 0, 1, 0]) == 1
QUICK = {"replications": 999}


@pytest.mark.parametrize(("name", "value"), [("logrank", 1.823107), ("gehan", 1.686677)])
def test_reference_values(name, value):
    """The first is that of R's survdiff."""
    result = mcgen.apply_test(name, X, y=Y, **QUICK)
    assert result.statistic == pytest.approx(value, abs=1e-6)
    assert "censored alike" in result.method and not result.exact
    flagged = mcgen.apply_test(
        name, TIMES[:8] * 24, y=TIMES[8:] * 24, failed_x=FAILED[:8], failed_y=FAILED[8:], **QUICK
    )
    assert (flagged.statistic, flagged.pvalue) == (result.statistic, result.pvalue)


def test_the_p_value_is_that_of_all_permutations():
    times, failed = TIMES[[0, 1, 2, 3, 8, 9, 10, 11, 14, 15]], FAILED[[0, 1, 2, 3, 8, 9, 10, 11, 14, 15]]
    orders = [[*first, *np.setdiff1d(range(10), first)] for first in itertools.combinations(range(10), 4)]
    every = np.array([plain_logrank(times[order], failed[order], 4, 0) for order in orders])
    flags = {"failed_x": failed[:4], "failed_y": failed[4:]}
    result = mcgen.apply_test("logrank", times[:4], y=times[4:], alternative="greater", **flags)
    assert_within(result.pvalue, (every >= every[0] - 1e-9).mean(), result.pvalue_se)


@pytest.mark.parametrize(("name", "weights"), [("logrank", None), ("gehan", "gb")])
@pytest.mark.parametrize("groups", [3, 7])
def test_more_groups_against_statsmodels(name, weights, groups):
    rng = np.random.default_rng(groups)
    lot = rng.integers(groups, size=90)
    frame = pd.DataFrame(
        {"lot": lot, "hours": np.ceil(rng.exponential(5 + lot)), "failed": rng.random(90) < 0.7}
    )
    result = mcgen.apply_test(name, frame, by="lot", **QUICK)
    assert result.statistic == pytest.approx(survdiff(frame.hours, frame.failed * 1, lot, weights)[0])
    assert result.critical.lower is None and len(result.further_data) == groups - 2


def test_the_p_value_of_three_groups_is_that_of_all_permutations(cli):
    """The first unit leaves before any fails, so its group may say nothing."""
    times, failed = np.array([1, 2, 3, 3, 5, 6, 8]), np.array([0, 1, 1, 1, 0, 1, 1])
    splits = sorted(set(itertools.permutations("abbbccc")))

    def chi_square(lots):
        kept = slice(1 if lots[0] == "a" else 0, None)
        return survdiff(times[kept], failed[kept], np.array(lots)[kept])[0]

    every = np.array([chi_square(each) for each in splits])
    frame = pd.DataFrame({"lot": splits[0], "hours": times, "failed": failed})
    result = mcgen.apply_test("logrank", frame, by="lot", replications=40_000)
    assert result.statistic == pytest.approx(every[0])
    assert_within(result.pvalue, (every >= every[0] - 1e-9).mean(), result.pvalue_se)
    frame.to_csv("lots.csv", index=False)
    output = cli("test logrank lots.csv --by lot --replications 999")
    assert "Group 3" in output and "lot=c" in output and "all 3 samples" in output
    assert "or take logrank" in cli("test smirnov lots.csv --by lot", status=2)
    assert "upper tail only" in cli("test gehan lots.csv --by lot --alternative less", status=2)


def test_ties_in_complete_samples_against_scipy():
    x, y = [1, 2, 2, 3, 3, 3], [2, 3, 3, 4, 4, 5, 5]
    exact = stats.mannwhitneyu(x, y, method=stats.PermutationMethod())
    result = mcgen.apply_test("mann_whitney", x, y=y, replications=40_000)
    assert result.exact and result.statistic == pytest.approx(exact.statistic / 42)
    assert_within(result.pvalue, exact.pvalue, result.pvalue_se)


def test_a_sample_without_a_failure_still_counts():
    survivors = stats.CensoredData(right=[9] * 5)
    result = mcgen.apply_test("logrank", [1, 2, 3], y=survivors, alternative="greater", replications=40_000)
    assert_within(result.pvalue, 1 / 56, result.pvalue_se)
    either = mcgen.apply_test("logrank", survivors, y=[1, 2, 3], replications=40_000)
    assert either.alternative_hypothesis.endswith("here, the first sample tends to fail later")


def test_a_users_statistic_takes_its_stated_null_where_that_is_exact():
    @mcgen.statistic(null="exponential", tail="upper", samples=2)
    def ratio(x, y, failed_x, failed_y):
        return x.sum() / failed_x.sum() / (y.sum() / failed_y.sum())

    result = mcgen.apply_test(ratio, [2, 9, 14], y=[1, 2, 3, 5], n=5, n_y=4, replications=40_000)
    assert result.exact and result.statistic == pytest.approx(53 / 3 / 2.75)
    assert_within(result.pvalue, stats.f.sf(result.statistic, 6, 8), result.pvalue_se)
    assert "a bootstrap" in mcgen.apply_test(ratio, X, y=Y, **QUICK).method


@pytest.mark.filterwarnings("ignore:with only 6 failures")
def test_shape_ratio_under_random_censoring_is_a_bootstrap_in_any_units():
    result = mcgen.apply_test("shape_ratio", X, y=Y, **QUICK)
    assert "cautious" in result.warnings[0]
    shapes = [stats.weibull_min.fit(each, floc=0)[0] for each in (X, Y)]
    assert result.statistic == pytest.approx(shapes[0] / shapes[1], rel=1e-3)
    assert result.estimated == pytest.approx({"share": 2 / 8, "share_y": 3 / 9})
    rescaled = mcgen.apply_test("shape_ratio", X, y=TIMES[8:] * 1000, failed_y=FAILED[8:], **QUICK)
    assert_within(rescaled.pvalue, result.pvalue, 1.42 * result.pvalue_se)


def test_one_file_two_files_or_two_columns(cli):
    rows = [f"{time},{failed:d}" for time, failed in zip(TIMES, FAILED, strict=True)]
    Path("a.csv").write_text("\n".join(["hours,failed", *rows[:8]]))
    Path("b.csv").write_text("\n".join(["hours,failed", *rows[8:]]))
    Path("all.csv").write_text(
        "\n".join(["batch,hours,failed", *map(",".join, zip("A" * 8 + "B" * 9, rows, strict=True))])
    )
    for data in "a.csv b.csv", "all.csv --by batch":
        output = cli(f"test logrank {data} --replications 999")
        assert "logrank = 1.82311" in output and "censored alike" in output
    assert mcgen.apply_test("logrank", "all.csv", by="batch", **QUICK).data_y.units == 9
    Path("wide.csv").write_text("old,new\n1,4\n2,5\n6,7\n3,8\n")
    assert "mann_whitney = 0.125" in cli("test mann_whitney wide.csv --column old,new --replications 999")
    assert "two files, --by" in cli("test logrank a.csv", status=2)
    assert "one sample" in cli("test gini a.csv b.csv", status=2)


@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        ("logrank", {}, "compares two samples"),
        ("smirnov", {"y": Y}, "2 units are censored.*logrank"),
        ("logrank", {"y": Y, "distribution": "normal"}, "assumes no distribution"),
        ("shape_ratio", {"y": stats.CensoredData([1], right=[2, 3])}, "2 failures in each sample, not 1"),
        ("shape_ratio", {"y": [1, 2, -3]}, "-3 is not positive"),
    ],
)
def test_refusals(name, given, message):
    with pytest.raises(mcgen.McgenError, match=message):
        mcgen.apply_test(name, X, **given)


def test_groups_by_an_array_of_labels():
    labels, apart = ["a"] * 8 + ["b"] * 9, mcgen.apply_test("logrank", X, y=Y, **QUICK)
    together = mcgen.apply_test("logrank", TIMES, failed=FAILED, by=labels, **QUICK)
    assert (together.statistic, together.pvalue) == (apart.statistic, apart.pvalue)
    with pytest.raises(mcgen.McgenError, match="16 values for 17 rows"):
        mcgen.apply_test("logrank", TIMES, by=labels[1:])


def test_a_samples_covariate_may_name_its_groups():
    times, groups = [1.0, 2, 5, 3, 4, 6], [0, 0, 0, 1, 1, 1]
    result = mcgen.apply_test("logrank", mcgen.Sample(times, covariates={"z": groups}), by="z")
    assert result.statistic == mcgen.apply_test("logrank", times[:3], y=times[3:]).statistic
