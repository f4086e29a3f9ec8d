"""Size and power at a critical value that is given. Twice n over the MLE of an exponential rate is a chi-square."""

import json

import pytest
from scipy import stats

import mcgen
from tests.support import assert_within, power, run_one

N = 8


@pytest.fixture(scope="module", autouse=True)
def total():
    @mcgen.statistic(null="exponential", tail="both")
    def twice_total(x):
        return 2 * x.sum()


def beyond(lower, upper, scale=1):
    return stats.chi2(2 * N, scale=scale).cdf(lower) + stats.chi2(2 * N, scale=scale).sf(upper)


@pytest.mark.parametrize(
    ("options", "lower", "upper"),
    [
        ({"critical": (9, 25)}, 9, 25),
        ({"critical": 25, "alternative": "greater"}, 0, 25),
        ({"critical": 9, "alternative": "less"}, 9, 1e9),
    ],
)
def test_power_at_a_fixed_point(options, lower, upper):
    found = mcgen.power(
        "twice_total", n=N, against="exponential scale=1.5", replications=20_000, jobs=1, **options
    )
    assert_within(found.value, beyond(lower, upper, 1.5), found.se)


def test_a_table_takes_it_for_all_tests_or_for_one(cli):
    tests = ["twice_total", {"name": "twice_total", "critical": [9, 25]}]
    table = run_one(power(tests, "exponential", n=N), 20_000, out="sizes.h5", jobs=1)
    assert_within(table.value.ravel(), [0.05, beyond(9, 25)], table.se.ravel())
    assert "critical values are fixed: 9 and 25 for twice_total." in table.to_text()
    whole = run_one(power("twice_total", "exponential", n=N) | {"critical": "9,25"}, 20_000, jobs=1)
    assert whole.value.item() == table.value.ravel()[1] and "and critical = 9,25." in whole.to_text()
    stored = cli("power twice_total --n 8 --against exponential --critical=9,25 --store sizes.h5 --json")
    assert json.loads(stored)["value"] == whole.value.item()


def test_a_bootstrap_test_needs_no_bootstrap_there():
    """Its statistic's size at a fixed point is the p-value of that point, at the true shape."""
    shared = {"n": 10, "replications": 20_000, "jobs": 1}
    size = mcgen.power("t1", against="ged shape=2", critical=0.97, nuisance="estimated", **shared)
    known = mcgen.power("t1", against="ged shape=2", critical=0.97, shape=2, **shared)
    assert 0 < size.value < known.value  # A fitted shape suits its sample better.


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"critical": 25}, "both tails"),
        ({"critical": [25, 9]}, "the lower first"),
        ({"critical": [9, 25], "levels": [0.05, 0.1]}, "one level"),
    ],
)
def test_what_is_unclear_is_refused(options, words):
    with pytest.raises(mcgen.McgenError, match=words):
        run_one(power("twice_total", "exponential", n=N) | options, 1000)
