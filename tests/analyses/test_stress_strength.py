"""Reference values for the carbon fibres, derived independently of this package."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import mcgen
from mcgen.base.sample import evaluate
from mcgen.laws.law import law
from mcgen.laws.reliability import reliability
from mcgen.procedures.catalogue import find_procedure
from mcgen.procedures.parsing import parse
from tests.support import assert_within

SCHEMES = [{}, {"scheme_x": (45, 2.5), "scheme_y": (40, 2.5)}, {"scheme_x": (35, 1.7), "scheme_y": (25, 2.2)}]
# Shape, both thetas, R, its standard error, and the interval.
MLE = [
    (3.876791, 11.604648, 37.228532, 0.237639, 0.034658, 0.169710, 0.305567),
    (4.342178, 14.716427, 51.966168, 0.220694, 0.042461, 0.137472, 0.303915),
    (4.841519, 18.642465, 57.597230, 0.244524, 0.051928, 0.142747, 0.346301),
]
AMLE = [
    (3.898763, 11.714485, 37.261882, 0.239186, 0.033780, 0.172979, 0.305394),
    (4.320704, 14.501255, 50.742748, 0.222262, 0.042225, 0.139503, 0.305021),
    (4.792117, 18.085847, 55.412093, 0.246073, 0.051664, 0.144814, 0.347332),
]
# Mean and sd of R, mean of the shape, the HPD interval, and the equal-tailed one.
BAYES = {
    1: [
        (0.239495, 0.034781, 3.871063, 0.173214, 0.308604, 0.176168, 0.312168),
        (0.223500, 0.042705, 4.338891, 0.143168, 0.308532, 0.147804, 0.314502),
        (0.247444, 0.052089, 4.838433, 0.149597, 0.351085, 0.155292, 0.358443),
    ],
    2: [
        (0.251647, 0.035431, 3.667982, 0.183994, 0.322001, 0.186843, 0.325399),
        (0.247862, 0.044326, 3.863162, 0.164004, 0.336010, 0.168351, 0.341443),
        (0.275503, 0.053953, 4.028442, 0.173412, 0.382674, 0.178581, 0.389101),
    ],
}
# Boot-p, then Boot-t, from 200,000 resamples.
BOOTSTRAP = {
    "parametric": [(0.170, 0.307, 0.176, 0.318), (0.137, 0.305, 0.147, 0.328), (0.144, 0.363, 0.149, 0.378)],
    "units": [(0.170, 0.309, 0.174, 0.318), (0.148, 0.305, 0.151, 0.316), (0.158, 0.344, 0.162, 0.358)],
    "failures": [(0.170, 0.309, 0.174, 0.318), (0.173, 0.256, 0.187, 0.274), (0.207, 0.283, 0.209, 0.286)],
}
X, Y = (np.sort(mcgen.read_data(name).lower) for name in ("fibre_20mm", "fibre_10mm"))


def fibres(**options):
    return mcgen.stress_strength(X, Y, **{"shift": 0.75, "resamples": 99} | options)


@pytest.mark.parametrize("case", range(3))
def test_likelihood_and_posterior(case):
    for prior in BAYES:
        result = fibres(prior=prior, **SCHEMES[case])
        bayes = result.bayes
        np.testing.assert_allclose(
            (bayes.value, bayes.sd, bayes.shape, *bayes.interval, *bayes.equal_tailed),
            BAYES[prior][case],
            atol=1e-6,
            rtol=0,
        )
    for found, expected in (result.mle, MLE), (result.amle, AMLE):
        numbers = found.shape, found.theta_x, found.theta_y, found.value, found.se, *found.interval
        np.testing.assert_allclose(numbers, expected[case], atol=1e-6, rtol=0)
    assert result.loglik == pytest.approx([-109.031329, -104.987484, -85.485452][case], abs=1e-6)


@pytest.mark.parametrize(
    ("limit", "failures", "expected"),
    [
        (2.5, 45, (4.482052, 0.230631, 0.044259, 4.455336, 0.231767)),
        (1.7, 34, (4.524578, 0.225042, 0.049518, 4.494132, 0.226640)),
    ],
)
def test_the_other_two_censoring_cases(limit, failures, expected):
    result = fibres(scheme_x=(45, limit), scheme_y=(40, 2.2))
    assert (result.data_x.failures, result.data_y.failures) == (failures, 30)
    np.testing.assert_allclose(
        (result.mle.shape, result.mle.value, result.mle.se, result.amle.shape, result.amle.value),
        expected,
        atol=1e-6,
        rtol=0,
    )


@pytest.mark.parametrize("case", range(3))
@pytest.mark.parametrize("rule", BOOTSTRAP)
def test_bootstrap(rule, case):
    result = fibres(resampling=rule, resamples=200_000, **SCHEMES[case])
    errors = np.array([*result.boot_p.interval_se, *result.boot_t.interval_se])
    assert_within(
        [*result.boot_p.interval, *result.boot_t.interval],
        BOOTSTRAP[rule][case],
        np.sqrt(2 * errors**2 + 1e-6 / 12),
    )


@pytest.mark.parametrize("prior", BAYES)
def test_gibbs_sampling_finds_the_same_posterior(prior):
    bayes, expected = fibres(prior=prior, bayes="gibbs", **SCHEMES[2]).bayes, BAYES[prior][2]
    assert_within(
        [bayes.value, *bayes.interval],
        [expected[0], *expected[3:5]],
        np.array([bayes.value_se, *bayes.interval_se]),
    )


def test_a_known_shape_has_closed_forms():
    result, (x, y) = fibres(shape=4), ((sample - 0.75) ** 4 for sample in (X, Y))
    value = x.mean() / (x.mean() + y.mean())
    assert (result.mle.value, result.mle.se) == pytest.approx(
        (value, value * (1 - value) * math.sqrt(1 / 69 + 1 / 63))
    )
    odds = stats.betaprime(63, 69, scale=x.sum() / y.sum()).ppf([0.025, 0.975])
    assert result.bayes.equal_tailed == pytest.approx(odds / (1 + odds), abs=1e-6)


def test_samples_that_are_already_censored_and_other_units():
    result = mcgen.stress_strength(
        (X[:34] - 0.75) * 1000, (Y[:25] - 0.75) * 1000, n_x=69, n_y=63, scheme_x=(35, 1700), resamples=99
    )
    assert (result.mle.value, result.amle.value, result.bayes.value) == pytest.approx(
        (0.244524, 0.246073, 0.247444), abs=1e-6
    )
    assert result.amle.se == pytest.approx(0.049011, abs=1e-6)  # Unlike the others, it depends on the unit.


@pytest.mark.parametrize("known", [None, 4.0])
def test_the_likelihood_interval_stays_inside_where_the_papers_leave(known):
    x, y = np.array([5.0, 6, 7, 8, 9]), np.array([1, 2, 3, 4, 5.5])
    result = mcgen.stress_strength(x, y, shape=known, resamples=99)
    assert result.mle.interval[1] > 1 > result.likelihood.interval[1]
    assert result.likelihood.value == pytest.approx(result.mle.value)

    def minus_loglik(logs, r):
        shape, theta = known or math.exp(logs[0]), math.exp(logs[1])
        sides = (x, theta * r / (1 - r)), (y, theta)
        return -sum((np.log(shape / t * v ** (shape - 1)) - v**shape / t).sum() for v, t in sides)

    for end in result.likelihood.interval:
        best = optimize.minimize(minus_loglik, [1, 5], args=(end,), method="Nelder-Mead", tol=1e-9)
        assert 2 * (result.loglik + best.fun) == pytest.approx(3.84146, abs=1e-4)


@pytest.mark.parametrize("shapes", [(20, 2), (0.7, 5)])
def test_the_first_result_gives_each_sample_its_own_shape(shapes):
    p = (np.arange(40) + 0.5) / 40
    x, y = 2 * stats.weibull_min.ppf(p, shapes[0]), stats.weibull_min.ppf(p, shapes[1])
    result = mcgen.stress_strength(x, y, resamples=99)
    fits = [stats.weibull_min.fit(each, floc=0) for each in (x, y)]
    expected = reliability(*(law(f"weibull shape={shape} scale={scale}") for shape, _, scale in fits))
    assert result.value == pytest.approx(expected, abs=1e-5) != result.mle.value
    assert 0 < result.interval[0] < result.value < result.interval[1] < 1
    assert str(result).index("a shape each") < str(result).index("one shape")


def test_with_a_given_shape_the_first_interval_is_the_exact_one():
    result, (x, y) = fibres(shape=4), ((sample - 0.75) ** 4 for sample in (X, Y))
    odds = stats.f(2 * 63, 2 * 69, scale=x.mean() / y.mean()).ppf([0.025, 0.975])
    assert result.value == pytest.approx(result.mle.value)
    assert_within(result.interval, odds / (1 + odds), np.array(result.interval_se))


def test_the_first_interval_covers_where_the_shapes_differ(monkeypatch):
    monkeypatch.setattr("mcgen.analyses.stress_methods._FINE", (9, 40))
    monkeypatch.setattr("mcgen.analyses.stress_methods._PIVOTS", 399)
    rng, truth = (
        np.random.default_rng(1),
        reliability(law("weibull shape=4.5 scale=2"), law("weibull shape=3")),
    )
    samples = zip(2 * rng.weibull(4.5, (200, 30)), rng.weibull(3, (200, 30)), strict=True)
    ends = np.array(
        [mcgen.stress_strength(*pair, resamples=19, seed=k).interval for k, pair in enumerate(samples)]
    )
    assert_within(np.mean((ends[:, 0] < truth) & (truth < ends[:, 1])), 0.95, math.sqrt(0.95 * 0.05 / 200))


@pytest.mark.parametrize(("method", "field"), [("mle", "mle"), ("amle", "amle"), ("bayes_prior1", "bayes")])
def test_the_study_gives_what_a_user_gets_on_the_same_sample(method, field):
    study, schemes = find_procedure("stress_strength"), {"scheme_x": (8, 1.0), "scheme_y": (10, 2.0)}
    cell = parse(study, {"n": 12, "shape": 1.5, "method": method, **schemes})
    lives = np.sort(np.random.default_rng(2).weibull(1.5, (2, 12)))
    drawn = lives.ravel() ** 1.5  # The study draws standard exponentials.
    found = getattr(mcgen.stress_strength(*lives, resamples=19, **schemes), field)
    assert evaluate(study.evaluator(cell), drawn)[0] == pytest.approx(found.value, abs=1e-4)
    width = evaluate(study.interval(cell, 0.95, "width"), drawn)[0]
    assert width == pytest.approx(np.ptp(found.interval), abs=2e-4)


def test_a_sample_without_a_shape_of_its_own_leaves_r_unknown():
    result = fibres(scheme_x=(1, 9))
    assert math.isnan(result.value) and result.interval == (0, 1) and 0 < result.mle.value < 1


@pytest.mark.parametrize("factor", [1e3, 1e7])
def test_a_reliability_next_to_one_is_readable(factor):
    """Y is a smaller copy of X, so the odds of R are the factor to the power of the shape."""
    result = mcgen.stress_strength((X - 0.75) * factor, X - 0.75, resamples=99)
    rest, (least, most) = result.likelihood.complement, result.likelihood.complement_interval
    assert rest == pytest.approx(factor**-result.mle.shape, rel=1e-6, abs=0) and 0 < least < rest < most
    text = str(result)
    assert f"{least:.6g} to {most:.6g}" in text and " 1 to 1" not in text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scheme_x": (10, 0.1)}, "no finite estimate exists: a sample has no failure"),
        ({"scheme_x": (1, 9), "scheme_y": (1, 9)}, "no finite estimate exists: every failure"),
        ({"scheme_x": (70, 9)}, "only 69 units"),
        ({"scheme_x": (2.5, 45)}, "R,T"),
        ({"scheme_x": (45, 2.5), "n_x": 80}, "already censored"),
        ({"shift": 1.5}, "row 1: the value 1.312 is not above 1.5"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(mcgen.McgenError, match=message):
        fibres(**options)
