import itertools
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, optimize

import mcgen
from mcgen.analyses.lfr import posterior_mean
from tests.support import assert_within


def test_reference_values_for_the_cracks():
    found = mcgen.lfr_grouped("cracks", prior=(1, 1), replications=1000)
    mle, exponential = found.mle, found.exponential
    pairs = [
        (
            (1 / exponential.parameters["scale"], exponential.mttf, exponential.loglik),
            (0.01209694, 82.66553, -316.67055),
        ),
        ((*mle.parameters.values(), mle.loglik, mle.mttf), (0.004527333, 0.0002768826, -310.01386, 61.39980)),
        (mle.cov.ravel(), (3.76224e-6, -1.16316e-7, -1.16316e-7, 5.56130e-9)),
        ((*mle.intervals["alpha"], *mle.intervals["beta"]), (7.25690e-4, 8.32898e-3, 1.30720e-4, 4.23045e-4)),
        (
            (found.likelihood_ratio, found.pvalue_chi2, found.pvalue_boundary),
            (13.31338, 2.63518e-4, 2.63518e-4 / 2),
        ),
        (list(found.least_squares.values()), (0.006610493, 0.0002140512)),
        ((found.distances["exponential"], found.distances["lfr"]), (0.103709, 0.084673)),
        (list(found.bayes.values()), (0.00491411, 0.000272147)),
        (
            list(mcgen.lfr_grouped("cracks", prior=(100, 1000), replications=1000).bayes.values()),
            (0.00466514, 0.000277772),
        ),
    ]
    for actual, expected in pairs:
        np.testing.assert_allclose(actual, expected, rtol=6e-6)


def test_there_is_no_bayes_estimate_without_a_prior():
    found = mcgen.lfr_grouped("cracks", replications=1000)
    assert found.bayes is None and "Bayes" not in str(found)


def test_posterior_mean_is_the_papers_alternating_sum():
    edges, counts, prior = [0, 1, 2, 4], [2, 0, 3, 4], (2, 5)
    sums = [Fraction(0)] * 3
    for late in itertools.product(*(range(count + 1) for count in counts[:3])):
        weight = math.prod((-1) ** i * math.comb(count, i) for i, count in zip(late, counts, strict=False))
        a, b = (
            prior[k - 1]
            + Fraction(
                counts[3] * 4**k
                + sum(i * edges[j + 1] ** k + (counts[j] - i) * edges[j] ** k for j, i in enumerate(late)),
                k,
            )
            for k in (1, 2)
        )
        sums = [total + weight / (a * b * extra) for total, extra in zip(sums, (1, a, b), strict=True)]
    found = posterior_mean(np.array(edges[1:], float), np.array(counts, float), prior)
    np.testing.assert_allclose([*found.values()], [float(each / sums[0]) for each in sums[1:]], rtol=1e-10)


def test_simulated_p_value_nears_the_boundary_corrected_one_for_many_units():
    Path("counts.csv").write_text("lower,upper,count\n0,1,370\n1,2,250\n2,3,160\n3,,220\n")
    found = mcgen.lfr_grouped("counts.csv", replications=20_000)
    assert_within(found.pvalue_simulated.value, found.pvalue_boundary, found.pvalue_simulated.se)
    Path("falling.csv").write_text("lower,upper,count\n0,1,50\n1,2,5\n2,3,1\n3,,44\n")
    found = mcgen.lfr_grouped("falling.csv", replications=1000)
    assert (found.likelihood_ratio, found.pvalue_boundary, found.pvalue_simulated.value) == (0, 1, 1)


def test_grouped_analysis_needs_one_plan():
    Path("overlap.csv").write_text("lower,upper\n0,2\n1,3\n2,4\n4,\n")
    with pytest.raises(mcgen.McgenError, match="one plan of inspections"):
        mcgen.lfr_grouped("overlap.csv")


@pytest.mark.parametrize(
    ("against", "slope", "efficiency"),
    [("lfr", 1.75, 0.996616), ("makeham", 0.416667, 0.237289), ("weibull", 1.653426, 0.941618)],
)
def test_pitman_efficiencies(against, slope, efficiency):
    found = mcgen.hnbuet_efficiency(against)
    assert (found.slope, found.efficiency, found.null_variance) == pytest.approx(
        (slope, efficiency, 37 / 12), abs=1e-6
    )


@pytest.mark.parametrize(
    ("against", "departure"),
    [
        ("lfr", lambda x: x * x / 2),
        ("makeham", lambda x: x + math.expm1(-x)),
        ("weibull", lambda x: x * math.log(x)),
    ],
)
def test_the_closed_forms_of_an_efficiency_are_its_integrals(against, departure):
    def mean(function):
        return integrate.quad(lambda x: function(x) * math.exp(-x), 0, np.inf, epsabs=1e-11, epsrel=1e-11)[0]

    def influence(x):
        return 4.5 * x - x * x + 2 * math.exp(-x)

    found = mcgen.hnbuet_efficiency(against)
    assert found.slope == pytest.approx(
        -mean(lambda x: (4.5 - 2 * x - 2 * math.exp(-x)) * departure(x)), 1e-10
    )
    assert found.null_variance == pytest.approx(
        mean(lambda x: influence(x) ** 2) - mean(influence) ** 2, 1e-10
    )


def test_estimated_variance_is_that_of_the_numerical_influence():
    x = np.random.default_rng(1).weibull(2, 40) * 3

    def statistic(weights):
        m, m2, e = (np.average(term, weights=weights) for term in (x / 2, x * x / 4, np.exp(-x / 2)))
        return m**3 - (m + 1) * m2 / 2 + m * m + (m + 1) * e - 1

    influence = optimize.approx_fprime(np.full(40, 1 / 40), statistic)
    found = mcgen.hnbuet_asymptotics(x, mean=2)
    assert found.statistic == pytest.approx(statistic(np.ones(40)))
    assert found.se == pytest.approx(influence.std(ddof=1) / math.sqrt(40), rel=1e-5)
