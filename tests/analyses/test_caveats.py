import warnings

import numpy as np
import pytest
from scipy import stats

import mcgen
from mcgen.analyses.decision import stronger_test
from mcgen.analyses.life_tests import life_test
from mcgen.data.reading import as_lifetimes


def test_a_method_that_cannot_reject_says_so():
    with pytest.warns(mcgen.McgenWarning, match="cannot reject"):
        assert not mcgen.apply_test("ca_normal_mean", [100, 101, 102], mean=0, replications=9999).reject


@pytest.mark.parametrize("name", ["t1", "t2", "ppcc"])
def test_no_sigma_is_assumed(name):
    x = stats.lognorm(0.25).ppf(np.arange(0.5, 100) / 100)
    if name == "ppcc":
        assert mcgen.apply_test(name, x, distribution="lognormal", replications=999).pvalue > 0.9
    else:
        with pytest.raises(mcgen.McgenError, match="sigma"):
            mcgen.apply_test(name, x, distribution="lognormal")


@pytest.mark.parametrize(("tail", "count"), [("upper", 99), ("lower", 99), ("both", 150), ("upper", 3000)])
def test_the_decision_the_p_value_and_the_critical_value_agree(tail, count):
    first = mcgen.statistic(null="normal mean=0 sd=1", tail=tail, name="first")(lambda x: x[0])
    critical = mcgen.critical_values(first, 0.05, n=1, replications=count)
    points = [point.value for point in (critical.lower, critical.upper) if point is not None]
    decisions = set()
    for value in np.add.outer(points, [-0.05, -1e-3, -1e-9, 1e-9, 1e-3, 0.05]).ravel():
        result = mcgen.apply_test(first, [value], replications=count)
        lower, upper = result.critical.lower, result.critical.upper
        beyond = (lower is not None and value < lower.value) or (upper is not None and value > upper.value)
        assert beyond == result.reject == (result.pvalue <= 0.05)
        assert count > 1000 or (upper or lower).value == points[-1]
        decisions.add(result.reject)
    assert decisions == {True, False}


def staggered(n, end, batches=None):
    """A Weibull life test whose units entered at uniform times, or in batches."""
    rng = np.random.default_rng(2)
    lives, ends = rng.weibull(1.5, n), end * (rng.integers(1, 4, n) / 3 if batches else rng.random(n))
    return np.minimum(lives, ends), lives <= ends


@pytest.mark.parametrize(
    ("data", "case", "better"),
    [
        (staggered(100, 1.7), "censored at random", "martingale"),
        (staggered(100, 2.4, batches=True), "tied at a few times", "martingale"),
        (staggered(100, 7), None, "anderson_darling"),
    ],
)
def test_a_weak_test_names_the_stronger_one(data, case, better):
    given = {"failed": data[1], "distribution": "weibull", "replications": 999}
    with warnings.catch_warnings(action="ignore"):
        said = mcgen.apply_test("anderson_darling", data[0], **given).warnings
    assert [case in text and "martingale" in text for text in said] == [True] * bool(case)
    assert not mcgen.apply_test("martingale", data[0], **given).warnings
    assert stronger_test(life_test(as_lifetimes(*data), "a test")) == better


def test_the_default_normal_is_pointed_out_for_lifetimes():
    with pytest.warns(mcgen.McgenWarning, match="--distribution"):
        assert "normal" in mcgen.apply_test("anderson_darling", "leukemia", replications=999).null_hypothesis
    assert not mcgen.apply_test(
        "anderson_darling", "leukemia", distribution="normal", replications=999
    ).warnings


@pytest.mark.parametrize("law", ["exponential scale={}", "weibull scale={}"])
def test_martingale_tests_a_stated_scale(law):
    x = stats.expon(scale=100).ppf(np.arange(0.5, 40) / 40)
    found = [
        mcgen.apply_test("martingale", x, distribution=law.format(scale), replications=999)
        for scale in (10, 100, 1000)
    ]
    assert [each.reject for each in found] == [True, False, True]


def test_a_lookup_names_the_normal_if_nobody_did():
    unnamed = mcgen.critical_values("anderson_darling", n=20)
    named = mcgen.critical_values("anderson_darling", n=20, distribution="normal")
    assert unnamed.upper.value == named.upper.value
    assert all("normal" in text(unnamed) and "normal" not in text(named) for text in (str, repr))
    assert mcgen.p_value("lilliefors", 0.2, n=20).null == "normal"


def test_scipys_name_for_a_built_in_family_is_not_taken_for_a_known_law():
    with pytest.raises(mcgen.McgenError, match="did you mean 'normal'"):
        mcgen.critical_values("lilliefors", n=37, distribution="norm")
    known = mcgen.critical_values("lilliefors", n=37, distribution="scipy.norm", replications=20_000).upper
    assert known.value == pytest.approx(stats.kstwo.ppf(0.95, 37), abs=4 * known.se)


def test_a_confidence_given_as_a_level_is_pointed_out():
    printed = [str(mcgen.critical_values("t1", level, n=20, shape=2)) for level in (0.95, 0.05)]
    assert ["Did you mean 0.05?" in text for text in printed] == [True, False]
