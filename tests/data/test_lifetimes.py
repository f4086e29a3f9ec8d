from collections import Counter

import numpy as np
import pytest
from scipy import stats

import mcgen
from mcgen.base.sample import Sample
from mcgen.data.lifetimes import Lifetimes
from mcgen.data.reading import as_lifetimes


def late(entry=(0, 2, 4.0)):
    lower, upper = np.array([3, 5, 9.0]), np.array([3, 5, 9.0])
    return Lifetimes(
        lower, upper=upper, count=np.array([1, 0, 2]), rows=np.arange(1, 4), entry=np.array(entry)
    ).checked()


def test_late_entry_is_carried_and_shown():
    assert late().occupied().entry.tolist() == [0, 4]
    assert late().shifted(2.5).entry.tolist() == [0, 0, 1.5]
    assert str(late().summary) == "3 units, 3 failures, 0 censored, 2 entered late"
    assert repr(late()) == f"Lifetimes({late().summary})" and "2 entered late" in late()._repr_html_()


@pytest.mark.parametrize(
    "use", [lambda d: d.failure_times("t1"), lambda d: d.type_two("t1"), Lifetimes.grouped]
)
def test_only_a_fit_takes_late_entry(use):
    with pytest.raises(mcgen.McgenError, match=r"row 3: the value 4 is an age at entry.*a fit takes"):
        use(late())


def test_entry_cannot_follow_the_failure():
    with pytest.raises(mcgen.McgenError, match="row 3: the value 10 is an age at entry above"):
        late((0, 2, 10.0))


def test_a_counter_gives_its_counts():
    data = as_lifetimes(Counter([5, 5, 5, 20]))
    assert data.failure_times("a test").tolist() == [5, 5, 5, 20]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({5: 3, 20: 1}, r"Counter\(data\)"),
        (Counter({5: -1, 6: 2}), "-1 is not a count"),
        (Counter({5: 0.5}), "0.5 is not a count"),
    ],
)
def test_other_mappings_are_refused(data, message):
    with pytest.raises(mcgen.McgenError, match=message):
        as_lifetimes(data)


def test_added_survivors_outlive_an_inspection_that_found_nothing():
    data = Lifetimes(np.array([0, 5.0]), upper=np.array([5, 9.0]), count=np.array([3, 0]), rows=np.arange(2))
    assert data.with_censored(4).lower[-1] == 9


def test_a_plain_sample_is_taken():
    data = as_lifetimes(
        Sample(
            [3, 5, 9], [True, False, True], count=[2, 1, 0], entry=[0, 1, 0], covariates={"time": list("abc")}
        )
    )
    assert str(data.summary) == "3 units, 2 failures, 1 censored, 1 entered late"
    assert data.occupied().covariates["time"].tolist() == ["a", "b"] and data.occupied().time.tolist() == [
        3,
        5,
    ]
    assert as_lifetimes(Sample([0, 2], upper=[2, np.inf])).summary.in_intervals == 1


@pytest.mark.parametrize(
    ("sample", "message"),
    [
        (Sample([3, 5], [1]), "equally long"),
        (Sample([3, 5], count=[1, 0.5]), "row 2: the value 0.5 is not a count"),
        (Sample([3, 5], [1, 2]), "row 2: the value 2 of failed"),
        (Sample([3, 5], upper=[4, 4]), "row 2: the value 5 is a lower end above"),
    ],
)
def test_a_faulty_sample_is_refused(sample, message):
    with pytest.raises(mcgen.McgenError, match=message):
        as_lifetimes(sample)


RNG = np.random.default_rng(4)
LIVES = np.round(RNG.weibull(1.5, 60), 1) + 0.1


def computed(lives, latest=50_000):
    starts = RNG.uniform(0, latest, lives.size).round(1)
    return (starts + lives) - starts


@pytest.mark.parametrize(("latest", "unit"), [(3, 1), (50_000, 1), (50_000, 365.25), (1e7, 1e-6)])
def test_lives_computed_by_subtraction_keep_their_ties(latest, unit):
    noisy, clean = computed(LIVES, latest) / unit, LIVES.round(1) / unit
    assert np.unique(noisy).size > np.unique(clean).size == np.unique(as_lifetimes(noisy).time).size
    fits = [mcgen.fit("weibull", x, method="mps", intervals="wald").parameters for x in (noisy, clean)]
    assert fits[0] == pytest.approx(fits[1], rel=1e-6)


def test_ties_hold_between_groups_and_in_the_readers_own_subtraction():
    starts, lots = RNG.uniform(0, 50_000, LIVES.size).round(1), np.arange(LIVES.size) % 2
    frame = {"a": starts, "b": (starts + LIVES).round(1), "lot": lots}
    read = [mcgen.read_data(frame, since="a", column="b", where={"lot": lot}) for lot in (0, 1)]
    clean = LIVES.round(1)
    right = stats.logrank(clean[::2], clean[1::2]).statistic ** 2
    for x, y in read, (computed(clean[::2]), computed(clean[1::2])), (clean[::2], clean[1::2]):
        assert mcgen.apply_test("logrank", x, y=y, replications=99).statistic ** 2 == pytest.approx(right)


@pytest.mark.parametrize(
    "times",
    [
        1e9 + np.array([1, 2, 4, 8]),
        [1, 1.000000001, 2, 3],
        np.repeat([115, 181, 418], 3) + np.arange(9) * 1e-6,
        1 + np.arange(5) * 2.0**-50,
        RNG.weibull(0.05, 500),
        RNG.weibull(1.5, 200_000),
    ],
)
def test_times_that_are_really_close_stay_apart(times):
    assert np.array_equal(as_lifetimes(times).time, times)
