"""The mean life, known parameters, one-sided bounds and the shortest credible interval."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import mcgen
from mcgen.fitting.targets import Mean
from mcgen.laws.law import family_to_fit
from mcgen.laws.model import Model
from tests.support import assert_within, run_one


def table(kind, replications=4000, **grid):
    more = {"measures": ["bias", "mse"]} if kind == "estimator" else {}
    return run_one({"kind": kind, "statistic": "estimate", "grid": grid} | more, replications, jobs=1)


@mcgen.distribution(given="pdf")
def erlang_by_density(x, rate):
    return rate * rate * x * np.exp(-rate * x)


@pytest.mark.parametrize(
    ("law", "parameters", "mean"),
    [
        ("weibull", {"shape": 0.3, "scale": 5}, 5 * special.gamma(1 + 1 / 0.3)),
        ("weibull", {"shape": 40, "scale": 1e9}, 1e9 * special.gamma(1.025)),
        ("lognormal", {"mu": 1, "sigma": 3}, np.exp(5.5)),
        ("lognormal", {"mu": 1, "sigma": 0.01}, np.exp(1.00005)),
        ("gamma", {"shape": 0.2, "scale": 3}, 0.6),
        ("gumbel", {"location": -4, "scale": 2}, 2 * np.euler_gamma - 4),
        ("lomax", {"shape": 1.2, "scale": 1}, 5),
        ("lomax", {"shape": 1.0, "scale": 1}, np.inf),
        ("lomax", {"shape": 0.4, "scale": 1}, np.inf),
        ("lindley", {"theta": 2}, 4 / 6),
        (erlang_by_density, {"rate": 4}, 0.5),
    ],
)
def test_the_mean_life(law, parameters, mean):
    with np.errstate(all="ignore"):
        assert Mean("mean").value(Model(family_to_fit(law)[0]), parameters) == pytest.approx(mean, rel=1e-5)


def test_a_table_of_the_mean():
    """A gamma's fitted mean is the sample's."""
    found = table("estimator", distribution="gamma shape=2 scale=3", n=10, of="mean")
    for measure, expected in ("bias", 0), ("mse", 2 * 9 / 10):
        assert_within(found.sel(measure=measure).value, expected, found.sel(measure=measure).se)
    covered = table("interval", 500, distribution="weibull shape=2", n=60, of="mean", interval="likelihood")
    assert_within(covered.sel(measure="coverage").value, 0.95, 0.01)


def test_a_table_with_a_known_shape():
    """n (estimate / scale)^shape is a gamma of shape n."""
    found = table("estimator", distribution="weibull shape=3", n=5, fixed=["shape"]).sel(measure="bias")
    assert_within(found.value, special.gamma(5 + 1 / 3) / special.gamma(5) / 5 ** (1 / 3) - 1, found.se)


@pytest.mark.parametrize("side", ["both", "lower", "upper"])
@pytest.mark.parametrize("target", [{"of": "mean"}, {"of": "hazard", "at": 1}, {"of": "survival", "at": 1}])
def test_with_a_known_shape_every_target_is_exact(target, side):
    grid = {"distribution": "weibull shape=3", "n": 3, "fixed": ["shape"], "interval": "exact", "side": side}
    covered = table("interval", **grid, **target).sel(measure="coverage")
    assert_within(covered.value, 0.95, covered.se)


@pytest.mark.parametrize("fixed", [["shape", "scale"], ["form"], [2], ["scale"]])
def test_what_cannot_be_fixed(fixed):
    with pytest.raises(mcgen.McgenError, match=r"fixed|of must|scale"):
        table("estimator", distribution="weibull shape=3", n=5, of="scale", fixed=fixed)


def test_the_shortest_credible_interval():
    """A gamma prior on a rate gives a gamma posterior, whose density is equal at the two ends."""
    x = np.array([0.4, 1.1, 2.5])
    posterior = stats.gamma(2 + 2 * x.size, scale=1 / (1 + x.sum()))

    def ends(below):
        return posterior.ppf([below, below + 0.95])

    expected = ends(optimize.brentq(lambda p: np.diff(posterior.pdf(ends(p)))[0], 1e-9, 0.0499))
    fit = mcgen.fit(erlang_by_density, x, method="bayes", prior="gamma shape=2", intervals="hpd")
    assert fit.intervals["rate"] == pytest.approx(expected, abs=0.01 * posterior.std())
    grid = {"distribution": "exponential", "n": 5, "prior": "gamma shape=2", "interval": ["credible", "hpd"]}
    equal, shortest = table("interval", 200, **grid).sel(measure="width").value.ravel()
    assert 0.85 * equal < shortest < 0.97 * equal
