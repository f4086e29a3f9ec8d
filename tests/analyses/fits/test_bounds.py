"""Default intervals that cover, one-sided bounds, and the intervals of functions of a fitted law."""

import pickle

import numpy as np
import pytest
from scipy import optimize, special, stats

import mcgen
from mcgen.base.sample import Sample
from mcgen.designs.design import Group
from mcgen.designs.observed import Watched
from mcgen.fitting.estimator import Estimates
from mcgen.fitting.resampling import stacks_of
from mcgen.laws.law import builtin
from mcgen.laws.sampling import seeded
from tests.support import assert_within, run_one

RNG = np.random.default_rng(3)
LIVES, LIMITS = 100 * RNG.weibull(2, 24), RNG.uniform(0, 200, 24)
CENSORED = Sample(np.minimum(LIVES, LIMITS), LIVES < LIMITS)
UNFAILED = Sample([8000], [False], count=[8])


def misses(confidence, replications=2000, **grid):
    """Of the default bounds, for each target and side; and their errors."""
    table = {"kind": "interval", "statistic": "estimate", "confidence": confidence}
    found = run_one(table | {"grid": {"resamples": 39, **grid}}, replications, jobs=1).sel(measure="coverage")
    return 1 - found.value.ravel(), np.sqrt(confidence * (1 - confidence) / replications)


@pytest.mark.filterwarnings("ignore:.*A few replications carry")
def test_five_failures_of_a_hundred_miss_alike_on_each_side():
    """The plain likelihood misses in 11% and 0.6%."""
    targets = {"of": ["shape", "scale", "quantile"], "p": 0.1, "side": ["lower", "upper"]}
    missed, error = misses(0.975, distribution="ged shape=2", n=100, censored=95, **targets)
    assert_within(missed, 0.025, error)


def test_a_lower_bound_under_type_one_censoring():
    """The plain likelihood misses in 8.1%."""
    test = {"distribution": "weibull shape=2", "n": 10, "censoring": "type1 share=0.1"}
    missed, error = misses(0.95, 4000, **test, of="quantile", p=0.1, side="lower")
    assert_within(missed, 0.05, error)


def test_a_lower_bound_on_the_mean_life_after_one_failure():
    """Of 50 units that run for 1,000 hours, it lies between the chi-square bounds with 2 and 4 degrees of freedom."""
    one = Sample([500, 1000], [True, False], count=[1, 49])
    for confidence in 0.6, 0.9, 0.95:
        bound, _ = mcgen.fit("exponential", one, side="lower", confidence=confidence).intervals["scale"]
        cautious, hopeful = 2 * 49_500 / stats.chi2.ppf(confidence, [4, 2])
        assert cautious < bound < hopeful
    test = {"distribution": "exponential", "n": 50, "censoring": "type1 time=0.06"}
    missed, error = misses(0.9, **test, side="lower")
    assert missed < 0.1 + 4 * error


def test_many_watched_units_keep_their_expected_failures():
    """Survivors alone have known periods, so their failures follow from the law."""
    ends = np.random.default_rng(0).uniform(0, 0.1, 2000)
    design = Watched.of(np.zeros(2000), ends, np.zeros(2000, bool), np.ones(2000))
    (stack,) = stacks_of([Group(design.rows(1), design, builtin("exponential"))], 16, seeded(0, ""), lanes={})
    failures, expected = (stack.failed * stack.count).sum(axis=1), -np.expm1(-ends).sum()
    assert design.count.size <= 150
    assert_within(failures.mean(), expected, np.sqrt(expected / failures.size))


def test_every_method_covers():
    """Percentiles of resamples cover 89% for mps."""
    methods = ["mps", "ls", "wls", "cvm", "ad", "ad_right"]
    missed, error = misses(0.95, 1000, distribution="weibull shape=2", n=15, of="shape", method=methods)
    assert_within(missed, 0.05, error)


def test_calibrated_limits_are_the_exact_ones_where_those_exist():
    exact, calibrated = (
        mcgen.fit("weibull", np.sort(LIVES)[:6], censored=18, intervals=kind, resamples=20_000)
        for kind in ("exact", "calibrated")
    )
    for name, ends in exact.intervals.items():
        errors = np.hypot(exact.interval_se[name], calibrated.interval_se[name])
        assert_within(calibrated.intervals[name], ends, errors)


def test_the_same_data_give_the_same_interval_in_any_unit_and_its_error_is_right():
    fit = mcgen.fit("weibull", CENSORED)
    assert (fit.method, fit.warnings) == ("calibrated", ())
    assert pickle.loads(pickle.dumps(fit)).intervals == mcgen.fit("weibull", CENSORED).intervals
    tiny = mcgen.fit("weibull", 1e-200 * CENSORED.time, failed=CENSORED.failed)
    assert np.multiply(tiny.intervals["scale"], 1e200) == pytest.approx(fit.intervals["scale"], rel=1e-6)
    others = [
        mcgen.fit("weibull", CENSORED, seed=seed, quantiles=None).intervals["shape"] for seed in range(30)
    ]
    assert np.std(others, axis=0, ddof=1) == pytest.approx(fit.interval_se["shape"], rel=0.45)


def test_the_order_of_the_rows_changes_no_interval():
    backwards = CENSORED.map(lambda column: column[::-1])
    one, other = (mcgen.fit("weibull", each).intervals["shape"] for each in (CENSORED, backwards))
    assert one == pytest.approx(other, rel=1e-6)


@pytest.mark.parametrize("law", ["weibull", "normal", "cauchy"])
@pytest.mark.parametrize(
    "data",
    [
        Sample(CENSORED.time, CENSORED.failed, entry=np.minimum(CENSORED.time / 2, 10)),
        Sample([3, 5, 8, 9, 9.5, 10], [1, 1, 1, 1, 1, 0], count=[1, 1, 1, 1, 1, 40]),
        Sample([0, 1, 2, 3], upper=[1, 2, 3, np.inf], count=[2, 6, 5, 9]),
    ],
)
def test_late_entry_counts_and_inspections_are_calibrated(law, data):
    fit, plain = mcgen.fit(law, data), mcgen.fit(law, data, intervals="likelihood")
    assert fit.method == "calibrated" and fit.intervals != plain.intervals
    assert fit._inference._for().refits.converged.mean() > 0.5


def test_a_few_watched_units_are_drawn_one_by_one():
    entry, time = np.array([0.5, 0.5, 0.0]), np.array([0.7, 1.5, 2.0])
    design = Watched.of(entry, time, np.array([True, False, False]), np.array([1, 2, 2]))
    (stack,) = stacks_of(
        [Group(design.rows(1), design, builtin("exponential"))], 256, seeded(0, ""), lanes={}
    )
    failures, late = stack.failed * stack.count, stack.entry > 0
    assert not design.slots and (stack.count.sum(axis=1) == 5).all()
    assert_within((failures * late).sum(axis=1).mean(), 3 * -np.expm1(-1), 0.84 / 64)
    assert_within((failures * ~late).sum(axis=1).mean(), 2 * -np.expm1(-2), 0.49 / 64)
    assert stats.kstest(stack.time[failures * late > 0] - 0.5, stats.truncexpon(1).cdf).pvalue > 0.001


def test_watched_units_fail_as_their_law_says():
    """A billion survivors take one row."""
    entry, time = np.array([0.5, 0.5, 0.0]), np.array([0.7, 1.5, 4e-9])
    design = Watched.of(entry, time, np.array([True, False, False]), np.array([1, 9, 10**9]))
    (stack,) = stacks_of(
        [Group(design.rows(1), design, builtin("exponential"))], 256, seeded(0, ""), lanes={}
    )
    failures = stack.failed * stack.count
    assert (stack.count.sum(axis=1) == 10**9 + 10).all() and stack.time.shape[1] < 40
    late = failures * (stack.entry > 0)
    assert_within(late.sum(axis=1).mean(), 10 * -np.expm1(-1), 1.6 / 64)
    assert_within((failures - late).sum(axis=1).mean(), 4, 2 / 64)
    lives = stack.time[late > 0] - 0.5
    assert stats.kstest(lives, stats.truncexpon(1).cdf).pvalue > 0.001


@pytest.mark.parametrize(
    "options", [{}, {"intervals": "likelihood"}, {"method": "bayes", "prior": "lognormal sigma=5"}]
)
def test_a_bound_is_an_end_of_an_interval_with_twice_the_risk(options):
    both = mcgen.fit("weibull", CENSORED, confidence=0.9, **options)
    lower, upper = (mcgen.fit("weibull", CENSORED, side=side, **options) for side in ("lower", "upper"))
    assert lower.intervals["scale"] == pytest.approx((both.intervals["scale"][0], np.inf), rel=1e-4)
    assert upper.quantile(0.1).interval == pytest.approx((0, both.quantile(0.1).interval[1]), rel=1e-4)
    ends = both.estimate("survival", at=50).interval
    assert lower.estimate("survival", at=50).interval == pytest.approx((ends[0], 1), rel=1e-4)


# The Weibull's scale at which each target has the value v, given the shape.
SCALES = {
    "survival": lambda v, shape: 50 / (-np.log(v)) ** (1 / shape),
    "hazard": lambda v, shape: 50 / (50 * v / shape) ** (1 / shape),
    "mean": lambda v, shape: v / special.gamma(1 + 1 / shape),
}


@pytest.mark.parametrize("of", SCALES)
def test_likelihood_limits_of_a_function_lose_half_of_chi_square(of):
    fit = mcgen.fit("weibull", CENSORED, intervals="likelihood")
    found, (time, failed) = fit.estimate(of, None if of == "mean" else 50), CENSORED.columns.values()
    assert SCALES[of](found.value, fit.parameters["shape"]) == pytest.approx(fit.parameters["scale"])

    def loss(shape, v):
        law = stats.weibull_min(shape, scale=SCALES[of](v, shape))
        return fit.loglik - law.logpdf(time[failed]).sum() - law.logsf(time[~failed]).sum()

    for end in found.interval:
        assert optimize.minimize_scalar(loss, bounds=(0.5, 6), args=(end,)).fun == pytest.approx(
            1.9207, abs=1e-3
        )


def test_functions_without_a_pivot_are_calibrated_beside_exact_parameters():
    fit = mcgen.fit("weibull", LIVES, at=50)
    assert (fit.method, [each.method for each in fit.estimates]) == ("exact", ["calibrated"] * 3)
    assert fit.estimate("quantile", p=0.1).interval == fit.quantiles[0].interval
    assert fit.estimate("mean").value == pytest.approx(fit.mttf)
    plain = mcgen.fit("exponential", LIVES)
    expected = np.exp(-50 * stats.chi2.ppf([0.975, 0.025], 48) / (2 * LIVES.sum()))
    assert plain.estimate("survival", at=50).interval == pytest.approx(expected)


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        (("survival",), "needs at"),
        (("mean", 3), "takes no at"),
        (("hazard", -1), "between 0"),
        (("mode",), "mode"),
    ],
)
def test_what_cannot_be_estimated(asked, words):
    with pytest.raises(mcgen.McgenError, match=words):
        mcgen.fit("exponential", LIVES).estimate(*asked)


def test_a_test_without_a_failure_bounds_the_scale(cli, tmp_path):
    fit = mcgen.fit("weibull shape=3", UNFAILED)
    assert fit.intervals["scale"] == pytest.approx((11_099.05, np.inf), abs=0.01)
    assert fit.estimate("survival", at=8000).interval == pytest.approx((0.05 ** (1 / 8), 1))
    rate = mcgen.fit("exponential", UNFAILED, side="upper", confidence=0.9).intervals["rate"]
    assert rate == pytest.approx((0, -np.log(0.1) / 64_000))
    (path := tmp_path / "none.csv").write_text("hours,status,count\n8000,suspended,8\n")
    text = cli(f"fit 'weibull shape=3' {path} --side lower --at 5000")
    assert all(
        words in text for words in ("95% exact lower bound", "11,099", "survival at 5,000", "0.912632")
    )
    for refused in lambda: mcgen.fit("weibull", UNFAILED), fit.plot:
        with pytest.raises(mcgen.McgenError, match="no unit failed"):
            refused()


def test_compare_has_the_intervals_of_fit_when_they_are_asked_for(monkeypatch):
    asked, limits = [], Estimates.limits
    monkeypatch.setattr(Estimates, "limits", lambda *arguments: asked.append(1) or limits(*arguments))
    compared = mcgen.compare(CENSORED, ["weibull", "lognormal"], replications=100, jobs=1)
    assert "B10 life" in str(compared) and not asked
    for ranked in pickle.loads(pickle.dumps(compared)):
        fit = mcgen.fit(ranked.model, CENSORED)
        assert (ranked.method, ranked.intervals, ranked.warnings) == ("calibrated", fit.intervals, ())
        assert ranked.quantile(0.5) == fit.quantile(0.5)
