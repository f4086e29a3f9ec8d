"""Likelihood limits where they are hard to find, against the extremes of the likelihood region on a grid."""

import numpy as np
import pytest
from scipy import special, stats

import mcgen

FEW = np.array([0.31, 0.44, 0.52, 0.71, 0.78, 0.95, 1.2])
SKEWED = np.array([0.02, 0.05, 0.09, 0.2, 0.26, 0.5, 1.1, 4.0])
DROP = stats.chi2(1).ppf(0.95) / 2


def region(law, x, *sides):
    """The laws on a grid that a likelihood ratio test does not reject."""
    grid = np.array([each.ravel() for each in np.meshgrid(*sides)])
    heights = law(*grid[:, :, None]).logpdf(x).sum(axis=1)
    return law(*grid[:, heights > heights.max() - DROP])


def weibull(shape, scale):
    return stats.weibull_min(shape, scale=scale)


def test_a_survival_far_in_the_tail():
    laws = region(weibull, FEW, np.geomspace(1, 6, 300), np.geomspace(0.5, 1.3, 300))
    upper = mcgen.fit("weibull", FEW, intervals="likelihood").estimate("survival", at=6).interval[1]
    assert np.log(upper) == pytest.approx(laws.logsf(6).max(), rel=0.01)


def test_a_hazard_far_in_the_tail():
    laws = region(stats.lognorm, FEW, np.geomspace(0.2, 1, 300), [0], np.geomspace(0.3, 1.2, 300))
    upper = mcgen.fit("lognormal", FEW, intervals="likelihood").estimate("hazard", at=0.01).interval[1]
    assert np.log(upper) == pytest.approx((laws.logpdf(0.01) - laws.logsf(0.01)).max(), rel=0.01)


def test_a_quantile_is_bounded_where_the_parameters_are_not():
    fit = mcgen.fit("lomax", SKEWED[:-1] ** 1.5, intervals="likelihood")
    laws = region(
        lambda shape, ratio: stats.lomax(shape, scale=shape * ratio),
        SKEWED[:-1] ** 1.5,
        np.geomspace(0.1, 1e4, 300),
        np.geomspace(1e-3, 2, 600),
    )
    assert fit.intervals["shape"][1] == np.inf
    assert fit.quantile(0.1).interval == pytest.approx((laws.ppf(0.1).min(), laws.ppf(0.1).max()), rel=0.02)


def test_with_one_parameter_a_target_takes_its_range():
    """The mean falls and then rises with the shape."""
    fit = mcgen.fit("weibull", FEW, fixed={"scale": 0.8}, intervals="likelihood")
    means = 0.8 * special.gamma(1 + 1 / np.linspace(*fit.intervals["shape"], 9999))
    assert 0 < means.argmin() < 9998
    assert fit.estimate("mean").interval == pytest.approx((means.min(), means.max()), rel=1e-5)


@pytest.mark.parametrize("unit", [1e-3, 1, 1e4])
def test_a_known_spread_moves_the_locations_interval(unit):
    normal = mcgen.fit("normal", FEW * unit, fixed={"sd": unit}, intervals="likelihood")
    ends = unit * (FEW.mean() + stats.norm.ppf([0.025, 0.975]) / np.sqrt(7))
    assert normal.intervals["mean"] == pytest.approx(ends)
    assert normal.quantile(0.1).interval == pytest.approx(ends + unit * stats.norm.ppf(0.1))
    gumbel = mcgen.fit("gumbel", FEW * unit, fixed={"scale": unit})
    means = np.add(gumbel.intervals["location"], np.euler_gamma * unit)
    assert gumbel.estimate("mean").interval == pytest.approx(means)


def test_the_mean_of_a_very_skewed_law():
    fit = mcgen.fit("gamma", SKEWED**12, intervals="likelihood")
    assert fit.parameters["shape"] < 0.04
    assert fit.estimate("mean").value == pytest.approx(np.mean(SKEWED**12), rel=1e-5)


def test_a_bound_of_even_odds_is_the_estimate():
    fit = mcgen.fit("gamma", FEW, side="upper", confidence=0.5, intervals="likelihood")
    assert fit.intervals["shape"][1] == pytest.approx(fit.parameters["shape"], rel=1e-3)
