"""Each built-in design against the experiment itself, run unit by unit in NumPy, and against closed forms."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import mcgen
from mcgen.base.arrays import LANES, from_tiles
from mcgen.base.sample import Sample
from mcgen.designs.design import OwnLaws
from mcgen.designs.notation import design, design_text
from mcgen.laws.law import law
from mcgen.laws.sampling import seeded
from tests.support import assert_within, run_one

pytestmark = pytest.mark.filterwarnings("error:the design", "ignore:with only|a bootstrap|. of 99")

COUNT, REMOVALS, PLAN, N = 8000, [2, 0, 1, 1, 2], "removals=2,0,1,1,2", 11
LAWS = {
    "weibull shape=1.5 scale=2": stats.weibull_min(1.5, scale=2),
    "gamma shape=2 scale=0.8": stats.gamma(2, scale=0.8),
    "scipy.burr12 c=2 d=1 scale=1.5": stats.burr12(2, 1, scale=1.5),
}
WEIBULL = next(iter(LAWS))


def drawn(spec, n, distribution=WEIBULL, count=COUNT, own=None):
    plan = design(spec).sized(n)
    stack = Sample.empty(count // LANES, plan.rows(n), plan.columns)
    plan.filler(law(distribution), n, own)(seeded(1, "test"), stack)
    return stack.map(from_tiles)


def assert_alike(ours, plain):
    for feature in np.log1p, lambda x: np.log1p(x) * np.log1p(x[:, ::-1]):
        first, second = feature(ours), feature(plain)
        se = np.sqrt(first.var(0) / len(first) + second.var(0) / len(second)) + 1e-12
        assert_within(first.mean(0), second.mean(0), se)


def withdrawing(lives, adapt_after=np.inf, stop_at=np.inf):
    """When each unit left, and whether it failed. The units are in a random order, so the first survivors leave."""
    running, left = list(lives), []
    for number, removed in enumerate(REMOVALS, 1):
        if (now := min(running)) > stop_at:
            left += [(stop_at, 0)] * len(running)
            break
        running.remove(now)
        removed = len(running) if number == len(REMOVALS) else 0 if now > adapt_after else removed
        left += [(now, 1), *[(now, 0)] * removed]
        running = running[removed:]
    return left


@pytest.mark.parametrize("distribution", LAWS)
@pytest.mark.parametrize(
    ("spec", "rule"),
    [(f"adaptive {PLAN} time=0.7", {"adapt_after": 0.7}), (f"progressive {PLAN} time=1.2", {"stop_at": 1.2})],
)
def test_withdrawals(spec, rule, distribution):
    lives = LAWS[distribution].rvs((COUNT, N), random_state=3)
    plain, ours = (
        np.array([withdrawing(each, **rule) for each in lives.tolist()]),
        drawn(spec, N, distribution),
    )
    steps = np.diff(ours.time)
    assert (steps >= 0).all() and (np.diff(ours.failed)[steps == 0] <= 0).all()
    assert_alike(np.hstack([ours.time, ours.failed]), np.hstack([plain[..., 0], plain[..., 1]]))


@pytest.mark.parametrize("time", [None, 0.6])
def test_first_failures(time):
    lives = LAWS[WEIBULL].rvs((COUNT, N, 3), random_state=3).min(axis=2)
    plain = np.array([withdrawing(each, stop_at=time or np.inf) for each in lives.tolist()])
    ours = drawn({"design": "progressive", "removals": REMOVALS, "group": 3, "time": time}, N)
    assert (ours.count.sum(1) == 3 * N).all() and (ours.count[ours.failed > 0] == 1).all()
    times, failed = plain[..., 0], plain[..., 1]
    totals = [np.sum(ours.count * each, 1) for each in (ours.time, ours.failed, ours.failed * ours.time)]
    assert_alike(
        np.transpose(totals), np.transpose([3 * times.sum(1), failed.sum(1), (failed * times).sum(1)])
    )


def record_values(rng, n, k):
    """Watch a sequence until its k-th largest has taken n values. Uniforms stand for the lives."""
    largest = sorted(rng.random(k))
    found, block = [largest[0]], np.empty(0)
    while len(found) < n:
        if (higher := np.flatnonzero(block > largest[0])).size:
            largest, block = sorted([*largest[1:], block[higher[0]]]), block[higher[0] + 1 :]
            found.append(largest[0])
        else:
            block = rng.random(min(int(3 / (1 - largest[0])), 10**5))
    return found


@pytest.mark.parametrize(("n", "k"), [(3, 1), (6, 3)])
def test_records(n, k):
    rng, life, ours = np.random.default_rng(3), LAWS[WEIBULL], drawn(f"records k={k}", n)
    assert_alike(ours.time[:, :n], life.ppf([record_values(rng, n, k) for _ in range(3000)]))
    np.testing.assert_array_equal(ours.entry[:, 1:n], ours.time[:, : n - 1])


@pytest.mark.parametrize("distribution", LAWS)
def test_ranked_sets(distribution):
    sets = np.sort(LAWS[distribution].rvs((COUNT, 7, 3), random_state=3))
    ours = drawn("ranked_sets size=3", 7, distribution)
    assert_alike(ours.time[:, :7], sets[:, range(7), np.arange(7) % 3])
    assert (ours.count.sum(1) == 21).all()


SPECS = {
    f"adaptive {PLAN} time=0.7": N,
    f"progressive {PLAN} time=1.2": N,
    f"progressive {PLAN} group=3": N,
    "records": 6,
    "records k=3": 6,
    "ranked_sets size=3": 6,
}


@pytest.mark.parametrize(("spec", "n"), SPECS.items())
def test_a_short_draw_is_a_prefix_of_a_long_one(spec, n):
    np.testing.assert_array_equal(drawn(spec, n, count=32).time, drawn(spec, n, count=80).time[:32])


@pytest.mark.parametrize(("spec", "n"), SPECS.items())
def test_each_lane_may_have_a_law_of_its_own(spec, n):
    shapes, family = np.linspace(0.5, 4, LANES), law(WEIBULL).family
    own = drawn(spec, n, "exponential", 32, OwnLaws(family, np.array([shapes, np.full(LANES, 2.0)])))
    for lane in 0, 7, 15:
        alone = drawn(spec, n, f"weibull shape={shapes[lane]} scale=2", 32)
        for name, column in alone.columns.items():
            np.testing.assert_allclose(own.columns[name][lane::LANES], column[lane::LANES], rtol=1e-9)


def errors(spec, n, distribution, of, replications=20_000, measures=("bias", "mse"), **more):
    grid = {"design": spec, "n": n, "distribution": distribution, "of": of, **more}
    table = {"kind": "estimator", "statistic": "estimate", "grid": grid, "measures": list(measures)}
    found = run_one(table, replications, jobs=1)
    return found.value.ravel(), found.se.ravel()


@pytest.mark.parametrize(
    ("spec", "n", "failures"),
    [(f"adaptive {PLAN} time=0.7", N, 5), (f"progressive {PLAN} group=3", N, 5), ("records k=3", 6, 6)],
)
def test_the_mle_of_an_exponential_mean_is_a_mean_of_exponentials(spec, n, failures):
    value, se = errors(spec, n, "exponential scale=2", "scale")
    assert_within(value, [0, 4 / failures], se)


def test_the_mle_of_a_weibull_shape_from_records_has_its_inverse_gamma_law():
    """It is n times the shape over a gamma variable of shape n - 1."""
    value, se = errors("records", 12, WEIBULL, "shape", measures=["bias"])
    assert_within(value, 1.5 * 12 / 10 - 1.5, se)


def test_the_failures_of_a_stopped_plan_without_early_withdrawals_are_binomial():
    failures = drawn("progressive removals=0*7,3 time=1.5", N).failed.sum(1)
    wanted = stats.binom(N, LAWS[WEIBULL].cdf(1.5)).expect(lambda count: np.minimum(count, 8))
    assert_within(failures.mean(), wanted, failures.std() / COUNT**0.5)


@pytest.fixture
def lindley():
    """In terms of 1 / theta."""

    @mcgen.distribution
    def lindley(x, t):
        return (1 + x / (t + 1)) * np.exp(-x / t)


def test_the_published_mle_of_a_lindley_law_from_ranked_sets(lindley):
    """The repository ahhanandeh-cpu/ASMBI-article, with 20,000 replications, as here."""
    value, se = errors("ranked_sets size=3", 6, "lindley t=1", "t")
    assert_within(value, [-0.00128, 0.05173], se * 2**0.5)


def test_its_exact_bias_and_mse_of_the_moment_estimator(lindley):
    """The same source. The estimate solves mean = t (1 + 2 t) / (1 + t)."""
    mean = drawn("ranked_sets size=3", 6, "lindley t=1", 48_000).time[:, :6].mean(axis=1)
    error = (mean - 1 + np.sqrt((mean - 1) ** 2 + 8 * mean)) / 4 - 1
    both = np.array([error, error**2])
    assert_within(both.mean(1), [-0.003914, 0.055424], both.std(1) / mean.size**0.5)


def coverage(spec, n, replications, **grid):
    grid = {"design": spec, "n": n, "distribution": WEIBULL, "of": "shape", **grid}
    table = {"kind": "interval", "statistic": "estimate", "grid": grid, "confidence": 0.9}
    found = run_one(table, replications, jobs=1).sel(measure="coverage")
    return found.value, found.se


@pytest.mark.parametrize(("spec", "n"), [*SPECS.items()][2:])
@pytest.mark.parametrize(("distribution", "of"), [(WEIBULL, "shape"), ("exponential scale=3", "scale")])
def test_a_design_without_a_clock_has_exact_intervals(spec, n, distribution, of):
    value, se = coverage(spec, n, 16_000, distribution=distribution, of=of, interval="exact")
    assert_within(value, 0.9, np.hypot(se, 0.001))


@pytest.mark.parametrize(("spec", "n"), [*SPECS.items()][2:])
def test_the_bootstrap_t_of_a_shape_is_exact_there_too(spec, n):
    value, se = coverage(spec, n, 800, interval="boot_t", resamples=19)
    assert_within(value, 0.9, se)


@pytest.mark.parametrize("spec", [f"adaptive {PLAN} time={{}}", f"progressive {PLAN} time={{}} group=2"])
def test_a_calibrated_interval_is_the_same_in_any_unit(spec):
    failures = np.array([0.2, 0.5, 0.9, 1.0, 1.1])
    small, large = (
        mcgen.fit("weibull", failures * unit, design=spec.format(1.2 * unit)) for unit in (1, 1000)
    )
    assert small.method == "calibrated"
    np.testing.assert_allclose(small.intervals["shape"], large.intervals["shape"], rtol=1e-4)


def test_a_posterior_from_records_has_its_closed_form():
    """With a gamma prior on a rate, it is a gamma law whose rate has grown by the last record."""

    @mcgen.distribution
    def by_rate(x, rate):
        return np.exp(-rate * x)

    value, se = errors(
        "records", 5, "by_rate rate=1", "rate", 4000, ["bias"], method="bayes", prior="gamma shape=2"
    )
    assert_within(value, stats.gamma(5).expect(lambda last: 7 / (1 + last)) - 1, se)


RECORDS = np.array([0.4, 1.1, 1.3, 2.2, 2.6, 3.9])


@pytest.mark.parametrize("k", [1, 3])
def test_a_fit_takes_the_record_values_alone(k):
    fit = mcgen.fit("weibull", RECORDS, design=f"records k={k}")
    shape = 6 / np.log(RECORDS[-1] / RECORDS).sum()
    assert fit.parameters == pytest.approx({"shape": shape, "scale": RECORDS[-1] * (k / 6) ** (1 / shape)})
    exact = shape * special.gammaincinv(5, [0.025, 0.975]) / 6
    assert fit.method == "exact"
    assert_within(fit.intervals["shape"], exact, np.array(fit.interval_se["shape"]))


def test_a_fit_resamples_records_as_records():
    rows = mcgen.Sample(RECORDS, entry=[0, *RECORDS[:-1]])
    fit = mcgen.fit("weibull", rows, censoring="records", intervals="boot_p", resamples=4000)
    wanted = 6 * fit.parameters["shape"] / special.gammaincinv(5, [0.975, 0.025])
    assert_within(fit.intervals["shape"], wanted, np.array(fit.interval_se["shape"]))


def test_a_fit_to_ranked_sets_maximises_the_densities_of_order_statistics():
    x, below = np.array([0.3, 1.4, 2.0, 0.9, 0.8, 3.1]), np.arange(6) % 3

    def loss(logs):
        life = stats.weibull_min(np.exp(logs[0]), scale=np.exp(logs[1]))
        return -np.sum(life.logpdf(x) + below * life.logcdf(x) + (2 - below) * life.logsf(x))

    fit = mcgen.fit("weibull", x, design="ranked_sets size=3", intervals="boot_t", resamples=99)
    np.testing.assert_allclose(
        [*fit.parameters.values()], np.exp(optimize.minimize(loss, [0, 0]).x), rtol=1e-4
    )


@pytest.mark.parametrize(
    ("spec", "failures", "time_on_test"),
    [
        (f"adaptive {PLAN} time=2.5", [1, 2, 3, 4, 5], 15 + 2 * 1 + 4 * 5),
        (f"progressive {PLAN} time=3.5", [1, 2, 3], 6 + 2 * 1 + 3 + 5 * 3.5),
        (f"progressive {PLAN} time=9", [1, 2, 3, 4, 5], 15 + 2 + 3 + 4 + 10),
        (f"progressive {PLAN} group=3", [1, 2, 3, 4, 5], 3 * (15 + 2 + 3 + 4 + 10)),
    ],
)
def test_a_fit_places_the_survivors_that_the_design_implies(spec, failures, time_on_test):
    fit = mcgen.fit("exponential", failures, design=spec, intervals="boot_p", resamples=99)
    assert fit.parameters["scale"] == pytest.approx(time_on_test / len(failures))


@pytest.mark.parametrize(
    ("spec", "data", "message"),
    [
        ("records", [1, 3, 2], "upper records rise"),
        ("records k=2", mcgen.Sample(RECORDS, entry=[0, *RECORDS[:-1]]), "records k=2 gives 12 units"),
        (f"progressive {PLAN} time=2.5", [1, 2, 3], "a unit failed at 3, after"),
        (f"progressive {PLAN} group=2", [1, 2, 3], "3 failures, but 5 removals"),
        ("adaptive removals=1,1 time=0.5", mcgen.Sample([1, 1, 2, 2], [1, 0, 1, 0]), "censored at 1, where"),
        ("inspections times=1,2", mcgen.Sample([0, 1.5], upper=[1.5, np.inf]), "an inspection at 1.5"),
    ],
)
def test_data_that_contradict_their_design_are_refused(spec, data, message):
    with pytest.raises(mcgen.McgenError, match=message):
        mcgen.fit("exponential", data, design=spec)


@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        ("anderson_darling", {"design": "records"}, "does not support records. These|not support records$"),
        ("total_time_on_test", {"design": f"progressive {PLAN} time=1"}, "not support progressive removals"),
        ("estimate", {"design": "ranked_sets size=3", "method": "mps"}, "mps needs one time for each unit"),
        ("estimate", {"design": "records", "method": "ls"}, "ls needs a complete sample"),
        ("estimate", {"design": "records", "n": 501}, "at most 500"),
        ("estimate", {"design": "records k=0"}, "k must be at least 1"),
        ("estimate", {"design": f"adaptive {PLAN}"}, "needs the parameter time"),
        ("estimate", {"design": f"adaptive {PLAN} time=1", "n": 12}, "accounts for 11 units"),
    ],
)
def test_refusals(name, given, message):
    law = {} if name == "total_time_on_test" else {"distribution": "exponential"}
    with pytest.raises(mcgen.McgenError, match=message):
        mcgen.quantile(name, 0.5, replications=100, **{"n": N, **law, **given})


def test_a_design_has_one_name():
    assert design_text("design", {"design": "records", "k": 1}) == "records"
    assert design(f"progressive {PLAN} group=1") == design(f"progressive {PLAN}")
    assert design_text("design", "progressive group=3, removals=1,1,1") == "progressive removals=1*3 group=3"


@pytest.mark.parametrize("name", ["adaptive", "progressive"])
def test_a_carried_design_censors_the_same_ranks(name):
    plan, fit = design(f"{name} {PLAN} time=700").sized(N), law("weibull shape=2 scale=900")
    own, moved = (
        drawn(plan, N, fit, 160),
        drawn(plan.carried(fit, law("weibull shape=1")), N, "weibull shape=1", 160),
    )
    np.testing.assert_array_equal(moved.failed, own.failed)
    np.testing.assert_allclose(moved.time, (own.time / 900) ** 2, rtol=1e-9)


def test_a_p_value_is_the_same_in_any_unit():
    failures = np.array([0.2, 0.5, 0.9, 1.0, 2.7])
    found = [
        mcgen.apply_test(
            "anderson_darling",
            failures * unit,
            distribution="weibull",
            design=f"adaptive {PLAN} time={0.7 * unit}",
            replications=2000,
            jobs=1,
        )
        for unit in (1, 1000)
    ]
    assert not found[0].exact and found[0].pvalue == pytest.approx(found[1].pvalue)


@pytest.mark.parametrize(("name", "law"), [("normal", stats.norm), ("gumbel", stats.gumbel_r)])
def test_a_record_at_the_median_is_still_an_entry(name, law):
    x = np.array([1.2, 2.9, 3.4, 5.0, 5.8])
    top = optimize.minimize(
        lambda v: law.logsf(x[:-1], *v).sum() - law.logpdf(x, *v).sum(), [2, 1.5], tol=1e-10
    )
    assert [*mcgen.fit(name, x, design="records").parameters.values()] == pytest.approx(top.x, rel=1e-5)


def test_entries_must_be_the_records_before():
    with pytest.raises(mcgen.McgenError, match="entries are not those that records gives"):
        mcgen.fit("weibull", {"entry": [0, 0.1, 0.1], "time": [0.5, 1, 1.4]}, design="records")


def test_the_first_inspection_finds_the_failures_below_zero():
    low, high = (
        errors(
            f"inspections times={m + 0.5},{m + 1},{m + 1.5}",
            200,
            f"normal mean={m}",
            "mean",
            measures=["bias"],
        )
        for m in (0, 100)
    )
    assert_within(low[0], high[0], np.hypot(low[1], high[1]))
    counts, ends = [69, 15, 9, 7], np.array([-np.inf, 0.5, 1, 1.5, np.inf])
    fits = [mcgen.fit("normal", Sample(ends[:-1] + m, upper=ends[1:] + m, count=counts)) for m in (0, 100)]
    assert np.add(fits[0].intervals["mean"], 100) == pytest.approx(fits[1].intervals["mean"], abs=1e-3)


def test_survivors_stand_at_the_last_inspection_of_a_stated_plan():
    plan, rows = "inspections times=1,2,3,6", Sample([0, 1, 2], upper=[1, 2, 3], count=[3, 5, 4])
    data = stats.CensoredData(
        interval=np.repeat([[0, 1], [1, 2], [2, 3]], rows.count, axis=0), right=[6] * 10
    )
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    fit = mcgen.fit("weibull", rows, censored=10, design=plan)
    assert fit.parameters == pytest.approx({"shape": shape, "scale": scale}, rel=1e-3)
    with pytest.raises(mcgen.McgenError, match="the last inspection is at 6"):
        mcgen.fit("weibull", Sample([0, 1, 2, 3], upper=[1, 2, 3, np.inf], count=[3, 5, 4, 10]), design=plan)


def test_a_stated_plan_counts_all_that_failed_by_its_first_inspection():
    ends, counts = np.array([1, 2, 3, 4, np.inf]), [45, 20, 15, 10, 25]
    from_zero, open_below = (
        Sample(np.append(start, ends[:-1]), upper=ends, count=counts) for start in (0, -np.inf)
    )
    stated = mcgen.fit("normal", from_zero, design="inspections times=1,2,3,4")
    assert stated.parameters == pytest.approx(mcgen.fit("normal", open_below).parameters)


def test_inspections_below_zero_are_those_above_it_moved(tmp_path):
    fits = []
    for shift in 0, 10:
        rows = "".join(f"{shift + k - 4},{shift + k - 3},{count}\n" for k, count in enumerate([0, 4, 6, 0]))
        (path := tmp_path / f"{shift}.csv").write_text("lower,upper,count\n" + rows)
        fits.append(mcgen.fit("normal", path, censored=2))
    assert fits[0].method == fits[1].method == "calibrated"
    assert fits[0].parameters["sd"] == pytest.approx(fits[1].parameters["sd"])


def test_an_empty_interval_beside_exact_times_moves_no_survivor():
    x = [1.2, 2.5, 3.1, 4.4, 5.0, 6.7, 8.0]
    fit = mcgen.fit("weibull", Sample([*x, 1], upper=[*x, 30], count=[1] * 7 + [0]), censored=3)
    assert fit.parameters == pytest.approx(mcgen.fit("weibull", x, censored=3).parameters)
