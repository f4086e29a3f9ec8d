"""`ppcc` with a shape that is unknown."""

import numpy as np
import pytest
from scipy import stats

import mcgen
from mcgen.procedures.catalogue import find_procedure
from mcgen.procedures.parsing import parse

SAMPLE = np.random.default_rng(5).lognormal(3, 0.25, 40)


@pytest.mark.parametrize(("family", "scores"), [("weibull", "gumbel_l"), ("lognormal", "norm")])
def test_it_is_the_correlation_of_the_logarithms(family, scores):
    result = mcgen.apply_test("ppcc", SAMPLE, distribution=family, replications=2000)
    assert result.statistic == pytest.approx(stats.probplot(np.log(SAMPLE), dist=scores)[1][2], rel=1e-12)
    assert result.exact
    assert "any shape and scale" in result.null_hypothesis
    with pytest.raises(mcgen.McgenError, match="positive"):
        mcgen.apply_test("ppcc", SAMPLE - 20, distribution=family)


def test_the_lognormals_points_are_the_normals():
    one, other = (
        mcgen.quantile("ppcc", 0.05, n=40, distribution=name, replications=20_000)
        for name in ("lognormal", "normal")
    )
    assert abs(one.value - other.value) < 4 * np.hypot(one.se, other.se)


def test_a_lognormal_without_sigma_is_not_that_of_sigma_one():
    def key(distribution, **given):
        return parse(find_procedure("ppcc"), {"n": 9, "distribution": distribution, **given})

    assert key("lognormal") == key("lognormal mu=2") != key("lognormal sigma=1")
    assert key("weibull", shape=2) == key("weibull shape=2 scale=5") != key("weibull")
    with pytest.raises(mcgen.McgenError, match="weibull or a lognormal only"):
        key("gamma", shape=2, nuisance="estimated")


@pytest.mark.parametrize("name", ["t1", "t2"])
def test_other_tests_ask_for_sigma(name):
    with pytest.raises(mcgen.McgenError, match="needs the lognormal's sigma"):
        mcgen.apply_test(name, SAMPLE, distribution="lognormal")
