import warnings

import numpy as np
import pytest
from scipy import stats

import mcgen


def test_rounding_that_decides_the_test_draws_a_warning():
    x = np.random.default_rng(1).normal(50, 2, 100)
    with pytest.warns(mcgen.McgenWarning, match="tied"):
        assert mcgen.apply_test("anderson_darling", x.round(), replications=9999).reject
    with warnings.catch_warnings(action="error"):
        assert not mcgen.apply_test("anderson_darling", x.round(2), replications=9999).warnings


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
    first = mcgen.statistic(null="normal sd=1", tail=tail, name="first")(lambda x: x[0])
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
