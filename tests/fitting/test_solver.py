"""The solver against SciPy, one sample at a time; and its kernels against its plain route."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import mcgen
from mcgen.base.errors import McgenError
from mcgen.base.failures import Failure
from mcgen.base.sample import Sample, evaluate
from mcgen.compiler.tracing.evaluator import traced
from mcgen.designs.rounding import untied
from mcgen.fitting import information, profile, solver
from mcgen.fitting.solution import solve
from mcgen.fitting.targets import Hazard, Quantile, Survival, Target
from mcgen.laws.model import Model
from mcgen.laws.registry import FAMILIES
from tests.fitting import laws

TRUTH, LEVELS = {"a": 1.5, "b": 0.8}, (0.025, 0.975)


@pytest.fixture(scope="module")
def bearings():
    return np.sort(mcgen.read_data("ball_bearings").lower)


@pytest.fixture(scope="module")
def lindley():
    return Model(laws.family(laws.power_lindley))


def estimates(solution):
    return [float(each) for each in solution.parameters.values()]


def lindley_loglik(x, a, b):
    return np.log(laws.power_lindley_density(x, a, b)).sum()


# From scipy.optimize; those of cvm, ad and ad_right for the Weibull also from R's fitdistrplus.
@pytest.mark.parametrize(
    ("method", "weibull", "power_lindley"),
    [
        ("mle", (2.10290, 81.8934), (1.98026, 2.02735)),
        ("mps", (1.85838, 83.0932), (1.74350, 1.90946)),
        ("ls", (1.96950, 79.7254), (1.87335, 2.08206)),
        ("wls", (1.99894, 80.8293), (1.90447, 2.04673)),
        ("cvm", (2.09291, 78.8228), (1.99667, 2.17196)),
        ("ad", (2.06559, 80.4274), (1.95726, 2.07932)),
        ("ad_right", (1.91198, 79.9130), (1.79997, 2.04264)),
    ],
)
def test_reference_estimates(bearings, lindley, method, weibull, power_lindley):
    assert estimates(solve(Model(FAMILIES["weibull"]), bearings, None, method)) == pytest.approx(
        weibull, rel=4e-6
    )
    assert estimates(solve(lindley, bearings / 100, None, method)) == pytest.approx(power_lindley, rel=4e-6)


@pytest.mark.parametrize(
    ("function", "given"),
    [
        (laws.power_lindley, "survival"),
        (laws.power_lindley_density, "pdf"),
        (laws.power_lindley_in_a_buffer, "survival"),
    ],
)
def test_a_test_stopped_at_the_15th_failure(bearings, function, given):
    model = Model(laws.family(function, given=given))
    found = solve(model, np.minimum(bearings, bearings[14]) / 100, np.arange(23) < 15)
    assert [*estimates(found), found.height] == pytest.approx([3.15450, 3.98091, -4.479741], rel=2e-6)


@pytest.mark.parametrize("unit", [1e-3, 1, 1e6])
def test_three_parameters_in_any_unit(bearings, unit):
    found = solve(
        Model(laws.family(laws.exponentiated_weibull, given="cdf")), bearings * unit, search="thorough"
    )
    assert estimates(found) == pytest.approx([4.7403, 1.0448, 33.624 * unit], rel=2e-5)
    assert found.height + 23 * np.log(unit) == pytest.approx(-112.973954, abs=1e-6)


def test_six_parameters_with_bounds():
    def three_lognormals(x, w, m1, m2, m3, s1, s2):
        z = np.log(x)
        return w * special.ndtr((z - m1) / s1) + (1 - w) / 2 * (
            special.ndtr((z - m2) / s2) + special.ndtr(z - m3)
        )

    real, rng = (-np.inf, np.inf), np.random.default_rng(1)
    bounds = {"w": (0, 1), "m1": real, "m2": real, "m3": real}
    model = Model(laws.family(three_lognormals, given="cdf", bounds=bounds))
    logs = np.concatenate([rng.normal(-5, 0.5, 60), rng.normal(0, 0.7, 45), rng.normal(6, 1, 45)])
    truth = {"w": 0.4, "m1": -5, "m2": 0, "m3": 6, "s1": 0.5, "s2": 0.7}

    def loss(v):
        parts = [stats.norm.pdf(logs, m, s) for m, s in zip(v[1:4], [*v[4:], 1], strict=True)]
        return -np.log(v[0] * parts[0] + (1 - v[0]) / 2 * (parts[1] + parts[2])).sum()

    wanted = optimize.minimize(
        loss, list(truth.values()), bounds=[(0.1, 0.9), *[real] * 3, *[(0.1, 9)] * 2]
    ).x
    assert estimates(solve(model, np.exp(logs), start=truth)) == pytest.approx(wanted, abs=2e-4)
    kernel = traced(lambda x: solve(model, x, start=truth).parameters["w"], logs.size)
    assert evaluate(kernel, np.exp(logs)[None]) == pytest.approx(wanted[0], abs=2e-4)


def test_inspections_and_late_entry():
    lower, upper = np.array([0, 2, 3, 4.5, 6, 9]), np.array([2, 4, 3, 7, np.inf, 9])
    entry, count = np.array([0, 0, 1, 2, 5, 0.0]), np.array([2, 5, 1, 4, 3, 1.0])

    def loss(v):
        law = stats.weibull_min(v[0], scale=v[1])
        chance = np.where(lower == upper, law.pdf(lower), law.sf(lower) - law.sf(upper))
        return -count @ np.log(chance / law.sf(entry))

    model = Model(FAMILIES["weibull"])
    found = solve(model, Sample(lower, upper=upper, entry=entry, count=count))
    wanted = optimize.minimize(loss, [1.5, 5], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-12})
    assert [*estimates(found), found.height] == pytest.approx([*wanted.x, -wanted.fun], rel=1e-6)


@pytest.mark.parametrize("method", ["mle", "mps"])
def test_a_kernel_under_random_censoring(lindley, method):
    x, failed = (
        laws.power_lindley_samples(1.5, 0.8, (40, 20), 1),
        np.random.default_rng(2).random((40, 20)) < 0.7,
    )
    kernel = traced(
        lambda x, failed: solve(lindley, x, failed, method, TRUTH).parameters["a"], 20, flagged=True
    )
    found = evaluate(kernel, x, failed * 1.0)

    def loss(v, x, failed):
        survival = laws.power_lindley(x, *np.exp(v))
        spacings = -np.diff(survival[failed], prepend=1, append=0)
        chances = laws.power_lindley_density(x[failed], *np.exp(v)) if method == "mle" else spacings
        return -np.log(chances).sum() - np.log(survival[~failed]).sum()

    wanted = [np.exp(optimize.minimize(loss, [0.4, -0.2], (x[k], failed[k])).x[0]) for k in range(8)]
    assert found[:8] == pytest.approx(wanted, rel=1e-5)
    assert (
        evaluate(kernel, x[:2:-1], failed[:2:-1] * 1.0).tolist() == found[:2:-1].tolist()
    )  # Whatever its neighbours.


def test_a_kernel_that_searches_finds_what_a_start_from_the_truth_does(lindley):
    x = laws.power_lindley_samples(3, 1e-12, (40, 20), 3)
    wanted = [solve(lindley, row, start={"a": 3, "b": 1e-12}).parameters["a"] for row in x]
    assert evaluate(traced(lambda x: solve(lindley, x).parameters["a"], 20), x) == pytest.approx(
        wanted, rel=1e-6
    )


def test_a_parameter_that_runs_away_is_named(bearings):
    def lomax(x, power, reach):
        return (1 + x / reach) ** -power

    def redundant(x, a, b):
        return np.exp(-a * b * x)

    model = Model(laws.family(lomax))  # With less spread than an exponential's, that limit is the best.
    found = solve(model, bearings, search="thorough")
    assert found.cause == Failure.BOUNDARY and np.isnan(estimates(found)).all()
    assert found.trouble.endswith("power runs to infinity and reach runs to infinity")
    kernel = traced(lambda x: solve(model, x, start={"power": 2, "reach": 50}).cause, 23)
    assert evaluate(kernel, np.array([bearings, bearings**4 / 1e6])).tolist() == [Failure.BOUNDARY, 0]
    assert "cannot tell a and b apart" in solve(Model(laws.family(redundant)), bearings).trouble


def test_survivors_where_the_distribution_function_vanishes():
    def threshold(x, onset, k):
        return np.exp(-(np.maximum(x - onset, 0) ** k))

    def inverse_gaussian(x, mean, k):
        root = np.sqrt(k / x)
        return special.ndtr(root * (x / mean - 1)) + np.exp(2 * k / mean) * special.ndtr(
            -root * (x / mean + 1)
        )

    x = np.sort(1 + np.random.default_rng(1).weibull(3, 30))
    for model in Model(laws.family(threshold)), Model(laws.family(inverse_gaussian, given="cdf")):
        early = solve(model, np.r_[1e-6, 0.02, 0.04, x], np.arange(33) > 2, "mps")
        assert estimates(early) == pytest.approx(estimates(solve(model, x, None, "mps")), rel=1e-6)


@pytest.mark.parametrize("name", ["gamma", "beta"])
def test_the_incomplete_gamma_and_beta_functions_in_a_kernel(name):
    def gamma(x, a, b):
        return special.gammainc(a, x / b)

    def beta(x, a, b):
        return special.betainc(a, b, x)

    rng = np.random.default_rng(1)
    x, failed = rng.beta(2, 3, 25), rng.random(25) < 0.7
    model = Model(
        laws.family(gamma, given="cdf") if name == "gamma" else laws.family(beta, given="cdf", support=(0, 1))
    )

    def loss(v):
        law = stats.gamma(v[0], scale=v[1]) if name == "gamma" else stats.beta(*v)
        return -law.logpdf(x[failed]).sum() - law.logsf(x[~failed]).sum()

    wanted = optimize.minimize(loss, [2, 1], method="Nelder-Mead", options={"xatol": 1e-7}).x[0]
    kernel = traced(lambda x, f: solve(model, x, f, start={"a": 2, "b": 1}).parameters["a"], 25, flagged=True)
    assert evaluate(kernel, x[None], failed[None] * 1.0) == pytest.approx(wanted, rel=1e-6)


def test_what_has_no_estimate(lindley, bearings):
    assert not solve(Model(FAMILIES["exponential"]), np.array([-1.0, 2, 3])).converged
    assert not solve(lindley, bearings, np.zeros(23, bool)).converged
    with pytest.raises(McgenError, match="ls needs a complete sample"):
        solve(lindley, bearings, np.arange(23) < 20, "ls")


def test_reference_intervals(lindley, bearings):
    found, a = solve(lindley, bearings / 100), Target("a")
    assert information.Estimated(found, a).se == pytest.approx(0.31213, abs=1e-5)
    own = information.Estimated(found, a)
    ends = [*own.wald(LEVELS), *own.log_wald(LEVELS), *profile.limits(found, [a], LEVELS)]
    assert ends == pytest.approx([1.36849, 2.59203, 1.45396, 2.69706, 1.41120, 2.63174], abs=1e-5)


@pytest.mark.parametrize(
    "target", [Quantile("quantile", 0.1), Survival("survival", 0.5), Hazard("hazard", 0.5)]
)
def test_the_deviance_at_the_ends_of_a_derived_target(lindley, bearings, target):
    x = bearings / 100

    def highest(value):
        def miss(b, a):
            if target.of == "hazard":
                return laws.power_lindley_density(0.5, a, b) / laws.power_lindley(0.5, a, b) - value
            return (
                laws.power_lindley(value, a, b) - 0.9
                if target.of == "quantile"
                else laws.power_lindley(0.5, a, b) - value
            )

        def loss(a):
            return -lindley_loglik(x, a, optimize.brentq(miss, 1e-3, 200, (a,)))

        return -optimize.minimize_scalar(loss, bounds=(1, 3.5)).fun

    ends = profile.limits(solve(lindley, x), [target], LEVELS)
    assert [2 * (-7.928378 - highest(end)) for end in ends] == pytest.approx([3.841459] * 2, abs=1e-5)
    if target.of == "quantile":
        kernel = traced(lambda x: profile.limits(solve(lindley, x, start=TRUTH), [target], [0.975])[0], 23)
        assert evaluate(kernel, x[None]) == pytest.approx(ends[1], rel=1e-6)


def test_an_interval_without_an_end(bearings):
    def lomax(x, power, reach):
        return (1 + x / reach) ** -power

    x = bearings**2  # An exponential, the limit, is not rejected.
    found = solve(Model(laws.family(lomax)), x)
    assert 0 < 2 * (found.height - stats.expon.logpdf(x, scale=x.mean()).sum()) < 3.84
    low, high = profile.limits(found, [Target("power")], LEVELS)
    assert 0 < low < found.parameters["power"] < high == np.inf


@pytest.mark.parametrize(
    ("times", "spread"),
    [
        ([5, 10, 10, 25], [5, 8.75, 11.25, 25]),
        ([1, 1, 11, 21], [0.75, 1.25, 11, 21]),  # Steps of 10 would reach below 0.
        ([1.37, 1.37, 1.37, 2.04, 7.5], [1.37 - 0.01 / 3, 1.37, 1.37 + 0.01 / 3, 2.04, 7.5]),
        ([1.5, 2, 3], [1.5, 2, 3]),
    ],
)
def test_ties_are_spread_over_their_step(times, spread):
    assert untied(Sample(np.array(times, float))).time == pytest.approx(spread)


@pytest.mark.parametrize("share", [1, 0.7, 0.3])
@pytest.mark.parametrize("effect", [None, -1.5])
def test_the_start_by_moments_leaves_few_passes(share, effect, monkeypatch):
    """From the plain moments of all the times, a regression takes ten."""
    passes, one_pass = [], solver.Objective.__call__
    monkeypatch.setattr(solver.Objective, "__call__", lambda *given: passes.append(1) or one_pass(*given))
    z, rng = np.repeat([0, 0.5, 1], 20), np.random.default_rng(1)
    for x in np.exp((effect or 0) * z) * rng.weibull(2, (10, 60)):
        end = np.quantile(x, share)
        sample = Sample(np.minimum(x, end), x <= end)
        if effect:
            assert np.isfinite(mcgen.mle("weibull", sample, covariates={"z": z}).z)
        else:
            assert solve(Model(FAMILIES["weibull"]), sample).converged
    assert len(passes) <= 10 * (8 if effect else 5)


def test_a_plain_search_that_ends_early_finds_what_a_whole_one_does():
    """Either part of this mixture can take the early failures, so there are two maxima. Kernels climb to the end."""

    def two_parts(x, a, b):
        return 0.4 * np.exp(-((x / a) ** 4)) + 0.6 * np.exp(-((x / b) ** 2))

    model, rng = Model(laws.family(two_parts)), np.random.default_rng(1)
    x = np.where(rng.random((32, 30)) < 0.4, 12 * rng.weibull(4, (32, 30)), 12 * rng.weibull(2, (32, 30)))
    whole = evaluate(traced(lambda x: solve(model, x, search="thorough").height, 30), x)
    assert [solve(model, row, search="thorough").height for row in x] == pytest.approx(whole, abs=1e-6)
    one_side = [solve(model, row, start={"a": 6, "b": 16}).height for row in x]
    assert (whole > np.add(one_side, 0.01)).any()
