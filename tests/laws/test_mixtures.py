import mpmath
import numpy as np
import pytest
from scipy import stats

import mcgen
from mcgen.laws.law import law
from mcgen.tables.config.axes import alternatives
from mcgen.tables.config.document import parse
from tests.support import assert_within, draw

LABEL = "0.9 exponential + 0.1 weibull scale=1e+20 shape=3"
COMPONENTS = ["exponential", {"distribution": "weibull", "shape": 3, "scale": 1e20}]


@pytest.mark.parametrize(
    "spec",
    [
        LABEL,
        "mixture .9*exponential scale=1+1e-1 * weibull shape=+3, scale=1e20",
        {"distribution": "mixture", "components": COMPONENTS, "weights": [0.9, 1 - 0.9]},
    ],
)
def test_every_way_of_writing_a_mixture_gives_one_law(spec):
    assert law(spec) == law(LABEL)
    assert law(spec).label == LABEL


def test_a_mixture_in_a_mixture_is_multiplied_out():
    inner = "0.5 normal + 0.5 t df=3"
    for component in inner, law(inner):
        outer = law({"distribution": "mixture", "components": [component, stats.t(5)]})
        assert outer.label == "0.25 normal + 0.25 scipy.t df=3 + 0.5 scipy.t df=5"


def test_a_mixture_is_described_in_full():
    assert law("0.9 exponential + 0.1 half_normal").description == (
        "the mixture that takes 90% from the exponential distribution with mean 1 "
        "and 10% from the half-normal distribution with scale 1"
    )


def test_a_config_may_vary_the_weights():
    text = """
- 0.5 normal + 0.5 cauchy
- {distribution: mixture, components: [normal, {distribution: normal, sd: 3}], weights: [[1, 0], [0.8, 0.2]]}
- {distribution: mixture, components: [normal, logistic], weights: [0.7, 0.3], label: mine}
"""
    document = parse(text, "a")
    assert [each.label.data for each in alternatives(document)] == [
        "0.5 normal + 0.5 cauchy",
        "1 normal + 0 normal sd=3",
        "0.8 normal + 0.2 normal sd=3",
        "mine",
    ]


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("0.9 normal + 0.2 cauchy", "must add up to 1, not 1.1"),
        ("1.5 normal + -0.5 cauchy", "between 0 and 1"),
        ("0.9 normal + cauchy", "write a mixture like"),
        ("normal + cauchy", "0.9 exponential"),
        ("0.5 normal + 0.5 weibull", "needs the parameter shape"),
        ("mixture", "needs components"),
        ({"distribution": "mixture", "components": ["normal"], "weights": [0.5, 0.5]}, "one for each"),
        ({"distribution": "0.5 normal + 0.5 cauchy", "scale": 2}, "unknown parameter 'scale'"),
    ],
)
def test_a_bad_mixture_is_refused(spec, words):
    with pytest.raises(mcgen.McgenError, match=words):
        law(spec)


@pytest.mark.parametrize("tail", [1e-200, 1e-13, 1e-8, 1e-3, 0.099, 0.1001, 0.4])
def test_quantiles_keep_their_digits_in_both_tails(tail):
    small, large = np.array([tail]), np.array([1 - tail])
    mixture = law("0.9 normal + 0.1 normal mean=8 sd=2")
    low, high = float(mixture.quantile(small, large)[0]), float(mixture.quantile(large, small)[0])
    below = 0.9 * mpmath.ncdf(low) + 0.1 * mpmath.ncdf(low, 8, 2)
    above = 0.9 * mpmath.ncdf(-high) + 0.1 * mpmath.ncdf(-high, -8, 2)
    np.testing.assert_allclose([float(below), float(above)], tail, rtol=1e-9)


def test_quantiles_leap_over_a_gap():
    p = np.array([0.1, 0.3 - 1e-7, 0.3 - 1e-12, 0.3 + 1e-12, 0.3 + 1e-7, 0.9])
    expected = np.where(p < 0.3, p / 0.3, 2 + (p - 0.3) / 0.7)
    np.testing.assert_allclose(
        law("0.3 uniform + 0.7 uniform loc=2").quantile(p, 1 - p), expected, rtol=1e-11
    )


@pytest.mark.parametrize("ordered", [False, True])
def test_draws_follow_a_mixture_and_avoid_its_gap(ordered):
    x = draw("0.3 uniform + 0.7 scipy.expon loc=2", 20_000, 10, ordered)
    assert not ((x > 1) & (x < 2)).any()
    assert not ordered or (np.diff(x, axis=1) >= 0).all()
    shares = np.array([0.15, 0.3, 1 - 0.7 * np.exp(-3)])
    assert_within([(x < at).mean() for at in (0.5, 2, 5)], shares, np.sqrt(shares * (1 - shares) / x.size))
