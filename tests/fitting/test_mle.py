"""The fits, against SciPy's own laws and its optimiser."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special, stats

import mcgen
from mcgen.base.arrays import LANES, from_tiles, to_tiles
from mcgen.compiler.tracing.evaluator import TileFunction
from mcgen.fitting.fitted import Fitted
from mcgen.fitting.mle import estimate
from mcgen.kernels import gamma, ged, location_scale, weibull
from mcgen.laws.model import Model
from mcgen.laws.registry import FAMILIES, USERS

# Each family as SciPy has it, from (shape, scale, location).
SCIPY = {
    "exponential": lambda k, s, m: stats.expon(scale=s),
    "rayleigh": lambda k, s, m: stats.rayleigh(scale=s),
    "weibull": lambda k, s, m: stats.weibull_min(k, scale=s),
    "lognormal": lambda k, s, m: stats.lognorm(k, scale=s),
    "gamma": lambda k, s, m: stats.gamma(k, scale=s),
    "ged": lambda k, s, m: stats.exponweib(k, 1, scale=s),
    "normal": lambda k, s, m: stats.norm(m, s),
    "gumbel": lambda k, s, m: stats.gumbel_r(m, s),
    "logistic": lambda k, s, m: stats.logistic(m, s),
}
SHAPED, LOCATED = ["weibull", "lognormal", "gamma", "ged"], ["normal", "gumbel", "logistic"]


def life_test(scheme, shape=1.5, size=30, seed=1):
    rng = np.random.default_rng(seed)
    lives = rng.weibull(shape, size)
    ends = {
        "complete": np.inf,
        "three failures": np.sort(lives)[..., 2:3],
        "random": rng.exponential(1.0, size),
    }[scheme]
    return np.minimum(lives, ends), lives <= ends


def best_move(family, fit, x, failed, known=False):
    """How far SciPy's optimiser moves from a fit, given a start that is well away from it."""
    law = SCIPY[family](1, 1, 0).dist

    def loss(move):
        scale, shapes = fit.scale * np.exp(move[0]), [1] * law.numargs
        if fit.shape is not None:
            shapes[0] = fit.shape * (1 if known else np.exp(move[-1]))
        location = 0 if fit.location is None else fit.location + move[-1] * fit.scale
        return (
            -law.logpdf(x[failed], *shapes, location, scale).sum()
            - law.logsf(x[~failed], *shapes, location, scale).sum()
        )

    start = np.full(1 if known or (fit.shape is None and fit.location is None) else 2, 0.05)
    return np.abs(optimize.minimize(loss, start, method="BFGS", jac="3-point", tol=1e-7).x).max()


@pytest.mark.parametrize("scheme", ["complete", "three failures", "random"])
@pytest.mark.parametrize("family", SCIPY)
def test_estimates_are_where_scipys_optimiser_ends(family, scheme):
    x, failed = life_test(scheme)
    assert best_move(family, mcgen.mle(family, x, failed), x, failed) < 2e-6
    if family in SHAPED:
        fit = mcgen.mle(family, x, failed, shape=0.7)
        assert fit.shape == 0.7
        assert best_move(family, fit, x, failed, known=True) < 2e-6


@pytest.mark.parametrize("family", SCIPY)
def test_the_unit_and_the_order_do_not_matter(family):
    for scheme in "complete", "random":
        x, failed = life_test(scheme)
        expected = mcgen.mle(family, x, failed).cdf(x)
        for unit in 1e-200, 1e200:
            fit = mcgen.mle(family, x[::-1] * unit, failed[::-1])
            np.testing.assert_allclose(fit.cdf(x * unit), expected, rtol=1e-8)


@pytest.mark.parametrize("family", LOCATED)
def test_an_offset_costs_no_digits(family):
    x, failed = np.array([1.0, 2, 4, 8]), [1, 1, 0, 1]
    assert mcgen.mle(family, 1e12 + x, failed).scale == mcgen.mle(family, x, failed).scale


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
@pytest.mark.parametrize("power", [1e-6, 50])
def test_a_power_of_the_times_only_changes_the_shape(family, power):
    x, failed = life_test("three failures")
    expected = mcgen.mle(family, x, failed).cdf(x)
    np.testing.assert_allclose(mcgen.mle(family, x**power, failed).cdf(x**power), expected, rtol=1e-7)


def test_a_gamma_of_huge_shape_is_nearly_normal():
    x, failed = life_test("random")
    fit = mcgen.mle("gamma", 1e5 + x, failed)
    assert fit.shape > 1e9
    np.testing.assert_allclose(fit.cdf(1e5 + x), mcgen.mle("normal", x, failed).cdf(x), atol=1e-5)


def test_an_early_survivor_is_nothing_to_a_ged_of_huge_shape():
    x = np.array([1.0, 1.001, 1.003, 1.006])
    alone = mcgen.mle("ged", x)
    assert alone.shape > 1e200
    assert mcgen.mle("ged", [0.1, *x], [0, 1, 1, 1, 1]).scale == pytest.approx(alone.scale, rel=1e-7)


def test_one_early_failure_among_a_thousand_close_ones():
    x = np.append(100 * np.random.default_rng(2).weibull(400, 1000), 0.5)
    logs = np.log(x / 100)
    shape = optimize.brentq(
        lambda k: 1 / k + logs.mean() - np.average(logs, weights=np.exp(k * logs)), 1, 1e3
    )
    fit = mcgen.mle("weibull", x)
    assert fit.shape == pytest.approx(shape, rel=1e-8)
    assert fit.logcdf(0.5) == pytest.approx(shape * np.log(0.5 / fit.scale))


@pytest.mark.parametrize("family", SCIPY)
def test_no_estimate_is_nan(family):
    assert np.isnan(mcgen.mle(family, [1, 2, 3], [0, 0, 0]).scale)
    for x, failed in ([5, 5, 5], None), ([1, 2, 3], [0, 0, 1]):
        assert np.isnan(mcgen.mle(family, x, failed).scale) == (family in SHAPED + LOCATED)
    assert np.isfinite(mcgen.mle(family, [1, 2, 3], [1, 0, 0]).scale)


@pytest.mark.parametrize("family", ["exponential", "rayleigh", *SHAPED])
def test_a_survivor_at_time_zero_changes_nothing(family):
    x, failed = life_test("random")
    with_it = mcgen.mle(family, np.append(x, 0), np.append(failed, False))
    np.testing.assert_allclose(with_it.cdf(x), mcgen.mle(family, x, failed).cdf(x), rtol=1e-7)


@pytest.mark.parametrize(
    ("kernel", "settings"),
    [
        (weibull.fit, ()),
        (gamma.fit, (False,)),
        (ged.fit, (False,)),
        *((location_scale.fit, (law, False)) for law in range(3)),
    ],
)
def test_a_sample_has_the_same_bits_among_any_neighbours(kernel, settings):
    parts = [
        life_test(scheme, shape, (4, 12)) for scheme in ("three failures", "random") for shape in (0.3, 9)
    ]
    x, failed = (np.concatenate(column) for column in zip(*parts, strict=True))
    x[0, 3], failed[1], x[2] = np.nan, False, 1.0

    def solve(rows):
        out = np.empty((1, 2, LANES))
        unused_shape = [np.ones((1, 1, LANES))] if settings else []
        kernel(*settings, to_tiles(x[rows]), to_tiles(failed[rows]), *unused_shape, out)
        return from_tiles(out)

    together = solve(np.arange(LANES))
    np.testing.assert_array_equal(together, [solve([row])[0] for row in range(LANES)])
    assert np.isnan(together[:3]).all()
    assert np.isfinite(together[3:]).all()


@pytest.mark.parametrize("family", SCIPY)
def test_the_fitted_law_is_scipys_in_both_tails(family):
    fit = mcgen.mle(family, life_test("complete")[0])
    law = SCIPY[family](fit.shape, fit.scale, fit.location)
    p = np.array([1e-100, 1e-9, 0.01, 0.3, 0.5, 0.9, 0.999])
    x = np.append(law.ppf(p), law.isf([1e-9, 1e-100]))
    np.testing.assert_allclose(fit.quantile(p), law.ppf(p), rtol=1e-11)
    for name in "cdf", "sf":
        np.testing.assert_allclose(getattr(fit, name)(x), getattr(law, name)(x), rtol=1e-11)
        np.testing.assert_allclose(getattr(fit, f"log{name}")(x), np.log(getattr(law, name)(x)), atol=1e-11)
    assert fit.cdf([[-np.inf, np.inf]]).tolist() == [[0, 1]]
    assert fit.quantile([0, 1]).tolist() == list(law.support())
    assert isinstance(fit.logcdf(1), float)
    assert np.isnan([fit.cdf(np.nan), *fit.quantile([-0.1, 1.1])]).all()


def test_a_kernel_finds_gamma_quantiles_in_any_unit():
    rng = np.random.default_rng(0)
    values = 10 ** rng.uniform([-1, -12], [6, 12], (4000, 2))
    kernel = TileFunction.of(
        lambda v: Fitted(FAMILIES["gamma"], {"shape": v[0], "scale": v[1]}).quantile(0.1), [2]
    )
    expected = special.gammaincinv(values[:, 0], 0.1) * values[:, 1]
    np.testing.assert_allclose(kernel(to_tiles(values)).ravel(), expected, rtol=1e-9)


@pytest.mark.parametrize("shape", [0.01, 0.5, 1, 7.3, 900, 9e4, 2e5])
def test_the_gamma_tails_at_any_shape(shape):
    p = np.array([1e-3, 0.02, 0.3, 0.5])
    x = np.concatenate(
        [special.gammaincinv(shape, p), special.gammainccinv(shape, [*p, 1e-5, 1e-40]), [shape]]
    )

    def in_kernel(name, values):
        law = Fitted(FAMILIES["gamma"], {"shape": shape, "scale": 1.0})
        kernel = TileFunction.of(getattr(law, name), [values.size])
        return kernel(to_tiles(values[None]))[0, :, 0]

    x = np.append(x, [3e300, 0, np.inf, np.nan])
    for name, tail in ("logcdf", special.gammainc), ("logsf", special.gammaincc):
        np.testing.assert_allclose(np.exp(in_kernel(name, x)), tail(shape, x), rtol=2e-9)
    np.testing.assert_allclose(
        in_kernel("quantile", np.r_[p, 1 - p, 0, 1]), x[[*range(8), -3, -2]], rtol=1e-9
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("weibul", [1, 2]), "did you mean 'weibull'"),
        (("weibull", []), "sequence of numbers"),
        (("weibull", [[1, 2], [3, 4]]), "sequence of numbers"),
        (("weibull", {1: 2, 3: 4}), "sequence of numbers"),
        (("weibull", np.ma.array([1, 2, 3], mask=[0, 1, 0])), "masked"),
        (("normal", [1, np.nan]), r"x\[1\] is nan"),
        (("gamma", [1, -2]), r"x\[1\] is -2, but the gamma has no negative"),
        (("weibull", [0, 1, 2]), "no failures at time 0"),
        (("weibull", [1, 2, 3], [1, 0]), "3 times but 2 flags"),
        (("weibull", [1, 2, 3], [1, 2, 1]), r"failed\[1\] is 2"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(mcgen.McgenError, match=message):
        mcgen.mle(*arguments)


def test_a_shape_must_exist_and_be_positive():
    with pytest.raises(mcgen.McgenError, match="no shape"):
        mcgen.mle("normal", [1, 2], shape=2)
    with pytest.raises(mcgen.McgenError, match="positive"):
        mcgen.mle("weibull", [1, 2], shape=0)


def power_lindley(x, a, b):
    return (1 + b * x**a / (1 + b)) * np.exp(-b * x**a)


def test_a_users_law_on_data(monkeypatch):
    """The values are SciPy's, from a density written by hand."""
    monkeypatch.setitem(USERS, "power_lindley", None)
    x = np.sort(mcgen.read_data("ball_bearings").lower) / 100
    fit = mcgen.mle(mcgen.distribution(power_lindley), x)
    assert (fit.a, fit.b, fit.logpdf(x).sum()) == pytest.approx((1.98026, 2.02735, -7.928378), abs=1e-5)
    assert (fit.scale, fit.sf(fit.quantile(0.3))) == (None, pytest.approx(0.7))
    stopped = mcgen.mle("power_lindley", np.minimum(x, x[14]), np.arange(23) < 15, start={"a": 1, "b": 1})
    assert stopped.parameters == pytest.approx({"a": 3.15450, "b": 3.98091}, abs=1e-5)
    mean = x.mean()  # The Lindley's estimate has a closed form.
    assert mcgen.mle("power_lindley a=1", x).b == pytest.approx(
        (1 - mean + np.sqrt((mean - 1) ** 2 + 8 * mean)) / (2 * mean)
    )


def test_a_users_law_is_fitted_inside_a_traced_statistic(monkeypatch):
    monkeypatch.setitem(USERS, "power_lindley", None)
    mcgen.distribution(power_lindley)

    @mcgen.statistic(null="power_lindley a=1.5 b=0.8", tail="upper")
    def fitted_power(x, failed):
        return mcgen.mle(power_lindley, x, failed).a

    assert mcgen.explain(fitted_power, n=10).path == "traced"


@pytest.mark.parametrize("family", SCIPY)
def test_the_general_solver_agrees_with_each_special_one(family):
    x, failed = life_test("random")
    general = estimate(Model(replace(FAMILIES[family], solver=None)), mcgen.Sample(x, failed))
    assert general.parameters == pytest.approx(mcgen.mle(family, x, failed).parameters, rel=1e-6)
