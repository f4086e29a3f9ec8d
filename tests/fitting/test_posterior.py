"""Bayes against reference values, conjugate closed forms and a plain grid."""

import numpy as np
import pytest
from scipy import special, stats

import mcgen
from benchmarks import posteriors
from mcgen.base.failures import Failure
from mcgen.base.sample import Sample
from mcgen.fitting.posterior import Posterior
from mcgen.fitting.priors import prior_text, priors_of
from mcgen.fitting.targets import Survival, Target
from mcgen.laws.law import family_to_fit
from mcgen.laws.model import Model
from tests.fitting.own_laws import by_rate, lindley_power

RATE = Target("rate")


def posterior(law, x, prior, start=None, fixed=None):
    model = Model(family_to_fit(law)[0], fixed or {})
    return Posterior.of(model, Sample(np.array(x, float)), prior, start or {})


def test_the_reference_values_of_the_power_lindley():
    """From SciPy's quadrature."""
    found = posterior(lindley_power, mcgen.read_data("ball_bearings").lower / 100, "gamma shape=2 scale=1")
    estimates = found.estimate(Target("a")), found.estimate(Target("b")), found.estimate(Target("a"), 0.5)
    assert np.ravel(estimates) == pytest.approx([1.96572, 2.01700, 1.94296], abs=6e-6)
    assert found.quantiles(Target("a"), [0.025, 0.975]) == pytest.approx([1.402, 2.589], abs=6e-4)


def test_a_stack_of_censored_samples_with_a_conjugate_prior():
    """Some have no failure at all, and so no MLE."""
    family, x = family_to_fit(by_rate)[0], np.sort(np.random.default_rng(1).exponential(size=(32, 6)))
    times, failed = np.minimum(x, 0.3), x < 0.3
    found = Posterior.of(
        Model(family), Sample(times, failed).stacked(), "gamma shape=2 scale=0.5", {"rate": 1.0}
    )
    shape, rate = 2 + failed.sum(axis=1), 2 + times.sum(axis=1)
    assert shape.min() == 2
    assert found.estimate(RATE) == pytest.approx(shape / rate, rel=1e-4)
    assert found.estimate(RATE, -1) == pytest.approx(-shape * np.log1p(-1 / rate), rel=1e-4)
    assert np.sqrt(found.covariance(RATE, RATE)) == pytest.approx(np.sqrt(shape) / rate, rel=1e-4)
    assert found.estimate(Survival("survival", 2.0)) == pytest.approx((rate / (rate + 2)) ** shape, rel=1e-3)
    ends = stats.gamma(shape, scale=1 / rate).ppf([[0.05], [0.95]])
    assert found.quantiles(RATE, [0.05, 0.95]) == pytest.approx(ends, rel=3e-3)


@pytest.mark.parametrize(
    ("prior", "density"),
    [
        ("scipy.uniform loc=1 scale=0.5", stats.uniform(1, 0.5)),
        (stats.invgamma(3, scale=2), stats.invgamma(3, scale=2)),
        ("normal mean=0.5 sd=1", stats.norm(0.5, 1)),
        ("normal mean=9 sd=0.001", stats.norm(9, 0.001)),
    ],
    ids=["bounded", "frozen", "cut at 0", "sharp and far"],
)
def test_any_prior(prior, density):
    x = [0.3, 0.8, 1.1, 2.5]
    edges = np.linspace(max(density.ppf(1e-12), 0), min(density.isf(1e-12), 20), 100_001)
    rates = (edges[1:] + edges[:-1]) / 2
    weights = rates**4 * np.exp(-rates * sum(x)) * density.pdf(rates)
    assert posterior(by_rate, x, prior).estimate(RATE) == pytest.approx(
        np.average(rates, weights=weights), rel=1e-6
    )


def test_a_sample_has_the_same_bits_in_any_stack():
    x, model = np.sort(np.random.default_rng(1).weibull(2, (160, 10))), Model(family_to_fit("weibull")[0])
    whole, part = (
        Posterior.of(model, Sample(rows).stacked(), "gamma shape=2", {"shape": 2, "scale": 1})
        for rows in (x, x[133:149])
    )
    assert whole.estimate(Target("shape"))[133:149].tolist() == part.estimate(Target("shape")).tolist()


def test_the_unit_of_the_data_does_not_matter():
    x, prior = 1e9 + 1e6 * np.array([1.0, 2, 4, 8]), {"mean": "normal sd=1e15"}
    found = posterior("normal", x, prior, fixed={"sd": 3e6})
    assert found.quantiles(Target("mean"), [0.025, 0.975]) == pytest.approx(
        stats.norm(x.mean(), 1.5e6).interval(0.95), abs=1e3
    )


def test_three_parameters_against_a_plain_grid():
    x = mcgen.read_data("ball_bearings").lower / 100
    family = family_to_fit("exponentiated_weibull")[0]
    logs = np.meshgrid(*[np.linspace(-4.5, 3.5, 81)] * 3, sparse=True)
    grid = {name: np.exp(each) for name, each in zip(family.names, logs, strict=True)}
    with np.errstate(all="ignore"):
        heights = sum(
            np.log(family.function(t + 1e-6, **grid) - family.function(t - 1e-6, **grid)) for t in x
        )
    heights = np.nan_to_num(heights, nan=-np.inf) + sum(2 * each - np.exp(each) for each in logs)
    weights = special.softmax(heights)
    found = posterior("exponentiated_weibull", x, "gamma shape=2")
    for name, values in grid.items():
        assert found.estimate(Target(name)) == pytest.approx((weights * values).sum(), rel=1e-3)


def test_a_ridge_of_little_mass_makes_the_mean():
    """From a product rule in log alpha and log (alpha lam)."""
    x = [4935, 3583, 488, 3357, 70, 2402, 2079, 87, 1894, 8280, 1319, 898, 969, 2018, 835]
    x += [405, 1744, 2582, 1336, 4366, 220, 528, 184, 39, 988, 1453, 4032, 1140, 323, 11]
    fit = mcgen.fit(posteriors.nadarajah_haghighi, x, method="bayes", prior="gamma shape=0.001 scale=1000")
    found = fit.parameters["alpha"], fit.se["alpha"], fit.intervals["alpha"][1]
    assert found == pytest.approx([4.63, 58.6, 6.10], rel=3e-3)
    assert fit.quantiles[0].interval[0] < fit.quantiles[0].value < fit.quantiles[0].interval[1]


@pytest.mark.parametrize(
    ("law", "prior", "sample"),
    [("ged", "vague", 0), ("nadarajah_haghighi", "vague", 3), ("modified_weibull", "vague", 7)],
)
def test_data_and_tables_against_a_plain_grid(law, prior, sample):
    """The last has two ridges, and half of each lies below the least float."""
    rows = posteriors.samples(law, sample + 1)[sample:]
    assert (posteriors.worst_errors(law, rows, posteriors.PRIORS[prior]) < [0.01, 0.002]).all()


@pytest.mark.parametrize(("shape", "moments"), [(0.5, 0), (1.5, 1), (3.5, 2)])
def test_only_the_moments_that_exist_are_given(shape, moments):
    """With no failure, the posterior of an exponential's scale is an inverse gamma of the prior's shape."""
    model, scale = Model(family_to_fit("exponential")[0]), Target("scale")
    sample = Sample(np.array([1.0, 2.0]), np.zeros(2, bool))
    found, true = Posterior.of(model, sample, stats.invgamma(shape), {}), stats.invgamma(shape, scale=4)
    expected = [true.mean(), true.var()][:moments] + [np.nan] * (2 - moments)
    assert [found.estimate(scale), found.covariance(scale, scale)] == pytest.approx(
        expected, rel=0.01, nan_ok=True
    )
    assert found.quantiles(scale, [0.025, 0.975]) == pytest.approx(true.interval(0.95), rel=0.01)


def test_an_expectation_that_does_not_exist_fails_its_check():
    """The posterior of the rate is a gamma with rate 2, so E exp(3 rate) is infinite."""
    found = posterior(by_rate, [0.4, 0.6], "gamma shape=2")
    assert found.estimate(RATE, -3).view(np.uint64) == Failure.QUADRATURE.nan.view(np.uint64)
    assert found.estimate(RATE, -1) == pytest.approx(4 * np.log(2))


@pytest.mark.parametrize(
    ("prior", "words"),
    [
        ({"a": "gamma shape=2"}, "leaves out b"),
        ("a: gamma shape=2; c: gamma shape=2", "unknown parameter 'c'"),
        ("scipy.uniform loc=-2", "no chance"),
        ("gamma", "the prior of a: gamma needs the parameter shape"),
    ],
)
def test_a_wrong_prior_is_refused(prior, words):
    with pytest.raises(mcgen.McgenError, match=words):
        priors_of(prior_text("prior", prior), family_to_fit(lindley_power)[0], ("a", "b"))
