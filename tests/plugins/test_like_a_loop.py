"""A user's function gives what a plain loop over it would, where compiled code could easily give something else."""

import contextlib
import math

import numpy as np
import pytest
from scipy import stats

import mcgen
from tests.support import assert_within

pytestmark = pytest.mark.filterwarnings("ignore::mcgen.McgenWarning")
NONE_EARLY = math.exp(-1)  # That none of 10 standard exponentials is below 0.1.


def means(function, replications=20_000, **grid):
    return mcgen.simulate(
        mcgen.experiment(function), measures="mean", replications=replications, jobs=1, **grid
    )


def capped(x, tau):
    """Filled with a whole number, the array would drop the fractions."""
    times = np.full(len(x), tau)
    times[x < tau] = x[x < tau]
    return times


def test_a_whole_float_stays_a_float():
    def on_test(rng, tau):
        return capped(rng.exponential(size=20), tau).mean()

    table = means(on_test, tau=(ends := np.linspace(1, 2, 3)))
    assert_within(table.value.ravel(), 1 - np.exp(-ends), table.se.ravel())
    assert means(on_test, tau=1).value.item() < 0.4  # As in Python.


def test_it_does_in_a_statistic_and_in_a_design():
    @mcgen.statistic(null="exponential scale=1", tail="upper")
    def least_capped(x, tau):
        return capped(x, tau).min()

    @mcgen.design
    def stopped_by_hand(rng, law, n, tau):
        x = law.draw(rng, n)
        return mcgen.Sample(capped(x, tau), x < tau)

    median = mcgen.quantile(least_capped, 0.5, n=5, tau=1.0, replications=10_000)
    assert_within(median.value, math.log(2) / 5, median.se)
    grid = {"distribution": "exponential", "n": 50, "design": ["stopped_by_hand tau=1.0", "type1 time=1"]}
    config = {
        "replications": 2000,
        "tables": {"t": {"kind": "estimator", "statistic": "estimate", "grid": grid}},
    }
    mean = mcgen.run(config, jobs=1)["t"].sel(measure="mean")
    assert_within(*mean.value.ravel(), np.hypot(*mean.se.ravel()))


def first_replaced(rng, ends):
    """Made of whole numbers, the array would drop the fraction."""
    times = np.array(ends)
    times[0] = rng.random()
    return times[0] + len(times)


@pytest.mark.parametrize(
    "function",
    [first_replaced, lambda rng, ends=(1, 2): first_replaced(rng, ends)],
    ids=["required", "default"],
)
def test_several_numbers_keep_their_kind_in_a_list_and_in_text(function):
    mcgen.experiment(function, name="replaced")
    for ends, median in ([1, 2], 2), ([1.0, 2.0], 2.5), ("1,2", 2), ("1.0,2.0", 2.5):
        found = mcgen.quantile("replaced", 0.5, ends=ends, replications=2000, jobs=1)
        assert abs(found.value - median) <= 4 * found.se
    table = mcgen.simulate("replaced", ends=[[1.0, 2.0]], measures="mean", replications=2000, jobs=1)
    assert_within(table.value, 2.5, table.se)


def test_they_do_in_a_design():
    @mcgen.design
    def by_batch(rng, law, n, ends):
        times = ends.copy()
        times[:] = rng.dirichlet([1, 1]) + 1
        return mcgen.Sample(times)

    for ends, median in ("1,2", 1), ("1.0,2.0", 1.5), ("2.0*2", 1.5):
        cell = {"distribution": "exponential", "n": 2, "design": f"by_batch ends={ends}"}
        assert mcgen.quantile("mle", 0.5, replications=100, jobs=1, **cell).value == pytest.approx(median)


def by_index(rng):
    x = rng.exponential(size=10)
    try:
        return x[x < 0.1][0] < 1
    except IndexError:
        return 0.0


def by_maximum(rng):
    x = rng.exponential(size=10)
    with contextlib.suppress(ValueError):
        return x[x < 0.1].max() < 1
    return 0.0


@pytest.mark.parametrize("function", [by_index, by_maximum])
def test_a_handler_of_errors_runs(function):
    table = means(function, 5000)
    assert not table.failures.any()
    assert_within(table.value, 1 - NONE_EARLY, table.se)


def test_the_sum_of_two_rare_truths_is_numpys():
    def either(rng):
        x = rng.random(20)
        return (x.min() < 0.005) + (x.max() > 0.995)

    table = mcgen.simulate(mcgen.experiment(either), measures=["mean", "variance"], replications=5000, jobs=1)
    share, variance = table.value.ravel()
    assert variance == pytest.approx(share * (1 - share), rel=1e-3)  # No value is 2.
    assert_within(share, 1 - 0.99**20, table.se.ravel()[0])


def test_a_drawn_scale_below_zero_gives_no_value():
    def scaled(rng):
        return rng.exponential(rng.normal(3.5, 1))

    table = means(scaled, 200_000)
    expected = 200_000 * math.erfc(3.5 / math.sqrt(2)) / 2
    assert_within(table.failures, expected, math.sqrt(expected))


def test_an_event_that_never_happened_has_an_error():
    def rare(rng):
        return rng.random() < 1e-9

    table = means(rare, 10_000)
    assert table.value == 0 and 0.5e-4 < table.se < 3e-4


def test_a_cell_without_any_value_leaves_the_others():
    def late(rng, start):
        x = rng.random()
        return {"x": x, "twice": 2 * x} if x > start else math.nan

    table = means(late, 2000, start=[2, 0.5])
    assert np.isnan(table.sel(start=2).value).all()
    found = table.sel(start=0.5)
    assert_within(found.value.ravel(), [0.75, 1.5], found.se.ravel())


def test_an_axis_called_size_is_stored_and_a_computed_label_is_found(tmp_path):
    def total(rng, size, shift):
        return rng.random(size).sum() + shift

    means(total, 2000, size=[2, 4], shift=np.linspace(0, 0.4, 5), out=tmp_path / "t.h5")
    (table,) = mcgen.load(tmp_path / "t.h5").values()
    found = table.sel(shift=0.3)
    assert_within(found.value.ravel(), [1.3, 2.3], found.se.ravel())
    assert "0.30000" not in str(table)


def test_a_time_in_a_statistic_makes_it_depend_on_the_scale():
    @mcgen.statistic(null="exponential", tail="upper")
    def late(x):
        return (x > 150).sum()

    @mcgen.statistic(null="exponential", tail="upper")
    def capped_cv(x):
        return np.minimum(x, 150).std(axis=-1) / np.minimum(x, 150).mean(axis=-1)

    x = np.random.default_rng(3).exponential(100, 20)
    found = mcgen.apply_test(late, x, replications=4000)
    assert_within(found.pvalue, stats.binom.sf(late(x) - 1, 20, math.exp(-150 / x.mean())), found.pvalue_se)
    plain = np.mean(capped_cv(np.random.default_rng(0).exponential(x.mean(), (40_000, 20))) >= capped_cv(x))
    found = mcgen.apply_test(capped_cv, x, replications=4000)
    assert_within(found.pvalue, plain, found.pvalue_se)


def test_a_threshold_makes_it_depend_on_the_location():
    @mcgen.statistic(null="normal", tail="upper")
    def skew_and_late(x):
        return ((x - x.mean()) ** 3).mean() / x.std() ** 3 + (x > 1010).sum()

    found = mcgen.apply_test(skew_and_late, np.random.default_rng(1).normal(1000, 9, 30), replications=500)
    assert set(found.estimated) == {"mean", "sd"}
