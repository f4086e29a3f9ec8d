"""The estimator `mle`, against the distributions that are known in closed form."""

import numpy as np
import pytest
from scipy import special, stats

import mcgen
from mcgen.base.sample import evaluate
from mcgen.procedures.catalogue import find_procedure
from mcgen.procedures.parsing import parse

MLE = find_procedure("mle")
P = np.array([0.05, 0.5, 0.95])


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"distribution": "exponential", "scale": 3, "censored": 4}, stats.gamma(6, scale=3 / 6)),
        (
            {
                "distribution": "exponential",
                "scale": 3,
                "pivot": True,
                "censoring": "progressive removals=3,0*3,2",
            },
            stats.gamma(5, scale=1 / 5),
        ),
        ({"distribution": "lognormal", "of": "shape", "shape": 2}, stats.chi(9, scale=2 / np.sqrt(10))),
        (
            {"distribution": "normal", "of": "mean", "mean": 7, "sd": 2, "pivot": True},
            stats.t(9, scale=1 / 3),
        ),
        (
            {"distribution": "lognormal", "of": "quantile", "p": 0.1, "mu": 1, "pivot": True},
            stats.nct(9, -np.sqrt(10) * special.ndtri(0.1), loc=special.ndtri(0.1), scale=1 / 3),
        ),
    ],
)
def test_percentage_points(given, expected):
    for p in P:
        point = mcgen.quantile("mle", p, n=10, replications=40_000, seed=1, **given)
        assert abs(point.value - expected.ppf(p)) < 4 * point.se


def test_a_weibull_pivot_is_free_of_the_law():
    x = np.sort(np.random.default_rng(1).exponential(size=(3, 12)))
    for target in {"of": "shape"}, {"of": "scale"}, {"of": "quantile", "p": 0.1}:
        cell = {"n": 12, "censored": 5, "distribution": "weibull", "pivot": True, **target}
        standard = evaluate(MLE.evaluator(parse(MLE, cell)), x)
        other = evaluate(MLE.evaluator(parse(MLE, cell | {"shape": 4, "scale": 9})), 9 * x**0.25)
        np.testing.assert_allclose(other, standard, rtol=1e-8)


def test_a_sample_without_a_failure_has_no_finite_estimate():
    x, failed = np.tile([1.0, 2, 3], (3, 1)), np.tril(np.ones((3, 3)), -1)
    for family, count in ("exponential", 1), ("weibull", 2):
        values = parse(
            MLE,
            {"n": 3, "distribution": family, "of": "scale", "censoring": "random share=0.5"}
            | ({"shape": 1} if count == 2 else {}),
        )
        assert np.isfinite(evaluate(MLE.evaluator(values), x, failed)).tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("given", "truth"),
    [
        ({"distribution": "ged", "shape": 2, "scale": 4, "of": "rate"}, 0.25),
        ({"distribution": "lognormal", "scale": 5, "of": "scale"}, 5),
        ({"distribution": "lognormal", "scale": 5, "of": "mu"}, np.log(5)),
        ({"distribution": "weibull", "shape": 2, "of": "quantile", "p": 0.5}, np.sqrt(np.log(2))),
        ({"distribution": "normal", "scale": 3, "of": "scale", "pivot": True}, 1),
        ({"distribution": "weibull", "of": "scale", "pivot": True}, 0),
    ],
)
def test_the_true_value(given, truth):
    assert MLE.truth(parse(MLE, {"n": 9, **given})) == pytest.approx(truth)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"distribution": "weibull", "of": "shape"}, "weibull needs the parameter shape"),
        ({"distribution": "weibull", "shape": 1}, "one of shape, scale, quantile"),
        ({"distribution": "gumbel", "of": "B10"}, "of: quantile with p: 0.1$"),
        ({"distribution": "gumbel", "of": "shape"}, "unknown of 'shape'"),
        ({"distribution": "normal", "of": "sd", "shape": 1}, "unknown parameter 'shape'"),
        ({"distribution": "normal", "of": "sd", "sd": 1, "scale": 2}, "sd is given twice"),
        ({"distribution": "normal", "of": "quantile"}, "go together"),
        ({"distribution": "normal", "of": "sd", "censored": 8}, "at least 2 failures"),
        ({"distribution": "gamma", "shape": 1, "of": "shape", "pivot": True}, "no pivots"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(mcgen.McgenError, match=message):
        parse(MLE, {"n": 9, **given})
