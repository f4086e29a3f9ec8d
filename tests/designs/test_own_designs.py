"""A user's design: in tables, on data, in files and on the command line."""

import json
import math
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import mcgen
from mcgen.designs.notation import DESIGNS, design, design_text
from mcgen.laws.law import law
from tests.designs.test_built_in import drawn, errors
from tests.support import assert_same_tables, assert_within, config, power, python, run_one

pytestmark = pytest.mark.filterwarnings("error:the design", "ignore:with fewer")

PLUGIN = """
import numpy as np
import mcgen

@mcgen.design
def inspected_once(rng, law, n, at):
    failed = law.draw(rng, n) < at
    return mcgen.Sample(np.where(failed, 0, at), upper=np.where(failed, at, np.inf))
"""
LIMITS = {"top": 3.0}


def table_of(kind="estimator", **grid):
    return {"kind": kind, "statistic": "estimate", "grid": {"n": 40, "distribution": "exponential", **grid}}


@pytest.fixture
def inspected_once():
    Path("plugin.py").write_text(PLUGIN)
    exec(PLUGIN, names := {})
    return names["inspected_once"]


@pytest.fixture
def leaving():
    @mcgen.design
    def leaving(rng, law, n):
        life, limit = law.draw(rng, n), rng.uniform(0, LIMITS["top"], n)
        return mcgen.Sample(np.minimum(life, limit), life < limit)

    return leaving


@pytest.fixture
def trial():
    """That of Morris, White and Crowther (2019), doi:10.1002/sim.8086."""

    @mcgen.distribution(given="cumulative_hazard", covariates=["z"], bounds={"b": (-np.inf, np.inf)})
    def hazards(x, rate, shape, b, z):
        return rate * x**shape * np.exp(b * z)

    @mcgen.design
    def trial(rng, law, n, end=5):
        treated = rng.random(n) < 0.5
        life = law.given(z=treated).draw(rng, n)
        return mcgen.Sample(np.minimum(life, end), life < end, covariates={"z": treated})


def test_the_mle_from_one_inspection_has_its_binomial_law(inspected_once):
    failures = np.arange(1, 40)
    error, chance = -1 / np.log1p(-failures / 40) - 1, stats.binom(40, -np.expm1(-1)).pmf(failures)
    value, se = errors("inspected_once at=1", 40, "exponential", "scale")
    assert_within(value, [chance @ error, chance @ error**2], se)


@pytest.mark.parametrize(
    "grid",
    [
        {"interval": "likelihood"},
        {"interval": "boot_p", "resamples": 99},
        {"interval": "credible", "prior": "lognormal"},
    ],
    ids=str,
)
def test_its_intervals_cover(inspected_once, grid):
    table = table_of("interval", design="inspected_once at=1", n=100, **grid)
    found = run_one(table, 400, jobs=1).sel(measure="coverage")
    assert_within(found.value, 0.95, math.sqrt(0.95 * 0.05 / 400))


def test_data_are_resampled_under_it(inspected_once):
    data = mcgen.Sample([0, 1], upper=[1, np.inf], count=[120, 80])
    spec = {"design": inspected_once, "at": 1}
    fit = mcgen.fit("exponential", data, design=spec, intervals="boot_p", resamples=9999)
    wanted = -1 / np.log1p(-stats.binom(200, 0.6).ppf([0.975, 0.025]) / 200)
    assert fit.censoring == "inspected_once at=1"
    np.testing.assert_allclose(fit.intervals["scale"], wanted, rtol=0.018)  # The step between two counts.
    with pytest.raises(mcgen.McgenError, match="not such rows as inspected_once"):
        mcgen.fit("exponential", [1, 2, 3], design=spec)


def test_where_units_go_unseen_n_must_be_stated():
    @mcgen.design
    def truncated(rng, law, n):
        life, entry = law.draw(rng, n), rng.uniform(0.5, 1, n)
        return mcgen.Sample(life, entry=np.minimum(entry, life), count=life > entry)

    data = mcgen.Sample(np.linspace(1, 3, 30), entry=np.full(30, 0.7))
    with pytest.raises(mcgen.McgenError, match="write 'truncated n="):
        mcgen.fit("exponential", data, design=truncated)
    few, many = (
        mcgen.fit("exponential", data, design=f"truncated n={n}", intervals="boot_p") for n in (50, 5000)
    )
    assert 8 < np.ptp(few.intervals["scale"]) / np.ptp(many.intervals["scale"]) < 12


@pytest.mark.parametrize("n", [1, 2, 7, 37])
def test_the_sort_moves_whole_rows_and_puts_failures_first(n):
    @mcgen.design
    def coarse(rng, law, n):
        time, failed = np.round(law.draw(rng, n)), rng.random(n) < 0.5
        return mcgen.Sample(time, failed, covariates={"mark": 2 * time - failed})

    found = drawn("coarse", n, "normal", 160)
    np.testing.assert_array_equal(found.covariates["mark"], np.sort(2 * found.time - found.failed))


@pytest.mark.parametrize(
    "distribution", ["weibull shape=2", "gamma shape=3 scale=2", "scipy.burr12 c=2 d=1 scale=3"]
)
def test_the_law_has_the_functions_of_a_fit(distribution):
    @mcgen.design
    def probed(rng, law, n):
        p = rng.random(n)
        time = law.quantile(p)
        return mcgen.Sample(
            time, covariates={"p": p, "cdf": law.cdf(time), "sf": law.sf(time), "one": law.cdf(1)}
        )

    name = {"w": stats.weibull_min(2), "g": stats.gamma(3, scale=2), "s": stats.burr12(2, 1, scale=3)}
    life, found = name[distribution[0]], drawn("probed", 5, distribution, 32)
    p = found.covariates["p"]
    wanted = [life.ppf(p), p, p, 1 - p, np.full(p.shape, life.cdf(1))]
    np.testing.assert_allclose([*found.columns.values()], wanted, rtol=1e-8)


def test_the_published_regression(trial):
    """The bias, the sd and the coverage in 1,600 replications, which have 0.71 of the precision of ours."""
    grid = {
        "n": 300,
        "design": "trial",
        "distribution": "hazards rate=0.1 b=-0.5",
        "shape": [1, 1.5],
        "of": "b",
    }
    tables = {
        "e": table_of(**grid) | {"measures": ["bias", "sd"]},
        "i": table_of("interval", interval="wald", **grid),
    }
    found = mcgen.run(config(3200, **tables), jobs=1)
    for table, published in [
        (found["e"].sel(measure="bias"), [-0.0032, 0.0048]),
        (found["e"].sel(measure="sd"), [0.2094, 0.1516]),
        (found["i"].sel(measure="coverage"), [0.9544, 0.9556]),
    ]:
        assert_within(table.value.ravel(), published, table.se.ravel() * 3**0.5)


def test_a_bootstrap_draws_the_covariates_too(trial):
    data = drawn("trial", 300, "hazards rate=0.1 shape=1 b=-0.5 z=0", 16).map(lambda column: column[0])
    wald = mcgen.fit("hazards", data, intervals="wald")
    resampled = mcgen.fit("hazards", data, design="trial", intervals="boot_t", resamples=400)
    assert resampled.censoring == "trial end=5"
    assert_within(resampled.intervals["b"], wald.intervals["b"], np.array(resampled.interval_se["b"]))


def test_covariates_that_are_missing_are_refused(trial):
    def run(**grid):
        run_one(table_of(**{"distribution": "hazards rate=0.1 shape=1 b=1", "of": "b", **grid}), 100, jobs=1)

    with pytest.raises(mcgen.McgenError, match="needs a design whose Sample has the covariates z"):
        run()
    with pytest.raises(mcgen.McgenError, match="the quantile depends on z"):
        run(design="trial", of="quantile", p=0.5)
    with pytest.raises(mcgen.McgenError, match="weibull: unknown covariate 'z'"):
        run(design="trial", distribution="weibull shape=1", of="shape")
    with pytest.raises(mcgen.McgenError, match="records must give each row's covariates"):
        mcgen.fit(
            "weibull", mcgen.Sample(np.arange(1, 9), covariates={"z": np.arange(8) % 2}), design="records"
        )


def test_right_censored_units_serve_tests_and_spacings(leaving):
    @mcgen.statistic(null="exponential scale=2", tail="lower")
    def failures(x, failed):
        return failed.sum()

    counts = stats.binom(12, 1 - 2 / 3 * -np.expm1(-1.5))
    result = mcgen.apply_test(
        failures, np.arange(1, 13) / 5, failed=np.arange(12) < 3, design=leaving, jobs=1
    )
    assert result.exact
    assert_within(result.pvalue, counts.cdf(3), result.pvalue_se)
    value, se = errors("leaving", 400, "exponential", "scale", 2000, ["bias"], method="mps")
    assert abs(value) < 0.01 + 4 * se


@pytest.mark.parametrize("bootstrap", ["nested", "warp"])
def test_a_test_keeps_its_level_in_the_unit_of_the_design(leaving, bootstrap):
    given = {"distribution": "weibull", "against": "weibull shape=4 scale=1.5", "bootstrap": bootstrap}
    found = mcgen.power("martingale", n=40, design=leaving, replications=2000, resamples=99, jobs=1, **given)
    assert_within(found.value, 0.05, found.se)


def test_carried_to_another_law_it_censors_the_same_ranks(leaving):
    plan, fit = design("leaving").sized(9), law("gamma shape=2 scale=0.5")
    own, moved = (
        drawn(plan, 9, fit, 160),
        drawn(plan.carried(fit, law("gamma shape=2")), 9, "gamma shape=2", 160),
    )
    np.testing.assert_array_equal(moved.failed, own.failed)
    np.testing.assert_allclose(moved.time, 2 * own.time, rtol=1e-6)


def test_one_without_censoring_serves_any_test():
    @mcgen.design
    def contaminated(rng, law, n, share=0.0):
        return mcgen.Sample(law.draw(rng, n) * np.where(rng.random(n) < share, 10, 1))

    plain, clean, dirty = (
        mcgen.quantile("gini", 0.5, n=20, design=each, replications=20_000, jobs=1)
        for each in ("none", "contaminated", "contaminated share=0.2")
    )
    assert_within(clean.value, plain.value, math.hypot(clean.se, plain.se))
    assert dirty.value > clean.value + 0.1


def test_one_that_cannot_be_traced_still_runs():
    @mcgen.design
    def until_large(rng, law, n):
        def life():
            while (found := law.draw(rng)) < 1000:
                pass
            return found

        return mcgen.Sample([life() for _ in range(n)], entry=1000)

    with pytest.warns(mcgen.McgenWarning, match="until_large runs as plain Python"):
        value, se = errors("until_large", 4, "exponential scale=2000", "scale", 1500)
    assert_within(value, [0, 1e6], se)


def test_branches_and_lists_are_traced():
    @mcgen.design
    def extended(rng, law, n):
        lives = law.draw(rng, n)
        end = 1.0 if (lives < 1).sum() >= 2 else math.sqrt(4)
        return mcgen.Sample([min(life, end) for life in lives], [life < end for life in lives])

    ended = drawn("extended", 3, "exponential").time.max(axis=1) > 1
    early = -np.expm1(-1)
    assert_within(ended.mean(), stats.binom.cdf(1, 3, early), math.sqrt(0.25 / ended.size))


def test_an_edit_recomputes(leaving, monkeypatch):
    def median():
        return mcgen.quantile(
            "mle", 0.9, n=5, distribution="exponential", design="leaving", replications=999, jobs=1
        )

    first, again = median(), median()
    monkeypatch.setitem(LIMITS, "top", 30.0)
    edited = median()
    assert [each.source for each in (first, again, edited)] == ["simulated", "cache", "simulated"]
    assert first.value == again.value != edited.value


def test_a_stored_table_needs_no_plugin(inspected_once):
    grid = {"design": {"design": "inspected_once", "at": [1, 2]}}
    table = run_one(table_of("percentage_points", **grid) | {"probabilities": [0.9]}, 999, out="t.h5", jobs=1)
    printed = python(
        "import sys, mcgen\n"
        "given = dict(n=40, distribution='exponential', design='inspected_once at=2', store='t.h5')\n"
        "print(mcgen.quantile('estimate', 0.9, **given).value, {'numba', 'scipy', 'joblib'} & set(sys.modules))"
    )
    assert printed.split() == [str(table.value.ravel()[1]), "set()"]


def test_the_command_line(cli, inspected_once):
    del DESIGNS["inspected_once"]
    assert "inspected_once" in cli("list --plugin plugin.py") and "ranked_sets" in cli("list")
    Path("records.txt").write_text("1\n2\n6\n")
    fit = json.loads(cli("fit exponential records.txt --design records --json"))
    assert fit["parameters"]["scale"] == pytest.approx(2)
    assert "inspected_once needs the parameter at" in cli(
        "critical lilliefors --n 9 --design inspected_once --plugin plugin.py", 2
    )


@pytest.mark.parametrize(
    "text",
    [
        "n,bias\n40,{}",
        "n,design,bias\n40,inspected_once at=1,{}",
        "n,inspected_once at=1\n40,{}",
        "Bias, design = inspected_once at=1\nn,bias\n40,{}",
    ],
)
def test_a_printed_table_is_checked_under_it(inspected_once, text):
    given = {"distribution": "exponential", "replications": 20_000, "printed_replications": 10_000}
    given |= {} if "at=1" in text else {"design": "inspected_once at=1"}
    given |= {} if "bias" in text else {"measure": "bias"}
    for printed, verdict in (0.0134, "agrees"), (0.0534, "differs"):
        Path("table.csv").write_text(text.format(printed))
        assert [each["verdict"] for each in mcgen.check("table.csv", "estimate", **given)] == [verdict]


def test_every_backend_and_a_resume_give_the_same_bits(inspected_once, leaving):
    @mcgen.design
    def in_python(rng, law, n):
        return mcgen.Sample(law.draw(rng, n) * rng.dirichlet(np.full(n, 50)) * n)

    designs = [{"design": inspected_once, "at": 1}, "records k=2", "adaptive removals=1*20 time=0.5"]
    nested = power("martingale", "weibull shape=2", n=9, distribution="gamma", design="leaving")
    study = config(
        140_000,
        t=table_of(design=designs),
        plain=table_of(design="in_python", n=5) | {"replications": 300},
        resampled=table_of("interval", design="leaving", interval="boot_p", resamples=39)
        | {"replications": 300},
        nested=nested | {"replications": 600, "resamples": 19},
    )
    with pytest.warns(mcgen.McgenWarning, match="in_python runs as plain Python"):  # Here, not on a worker.
        by_processes = mcgen.run(study, jobs=2, backend="processes")
    assert_same_tables(by_processes, alone := mcgen.run(study, jobs=1))
    for backend in "threads", "dask":
        assert_same_tables(alone, mcgen.run(study, jobs=2, backend=backend))
    shorter = study | {"replications": 70_000}
    shorter["tables"] = study["tables"] | {"nested": nested | {"replications": 300, "resamples": 19}}
    mcgen.run(shorter, "t.h5", jobs=2, backend="processes")
    kept = set(Path("t.h5.tallies").glob("*.done"))
    assert_same_tables(alone, mcgen.run(study, "t.h5", jobs=1))
    stems = [{path.name[:32] for path in paths} for paths in (kept, Path("t.h5.tallies").glob("*.done"))]
    assert stems[0] == stems[1]  # The longer run knew each series again.


def test_settings_are_numbers_words_and_lists():
    @mcgen.design(name="planned")
    def _(rng, law, n, ends=(1, 2), kind="late", exact=True, extra=None, rounded=np.round):
        return mcgen.Sample(law.draw(rng, n) + ends.sum())

    assert design_text("design", "planned") == "planned ends=1,2 kind=late exact=True"
    assert (
        design_text("design", "planned exact=false, ends=0.5*3") == "planned ends=0.5*3 kind=late exact=False"
    )
    table = run_one(
        table_of(design={"design": "planned", "ends": [3, 4]}) | {"measures": ["bias"]}, 100, jobs=1
    )
    assert_within(table.value.ravel(), [7], table.se.ravel())
    for spec in (
        "planned exact=2",
        "planned ends=a,b",
        "planned rounded=1",
        {"design": "planned", "kind": "a b"},
    ):
        with pytest.raises(mcgen.McgenError):
            design_text("design", spec)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda rng, n: None, r"takes \(rng, law, n\)"),
        (lambda rng, law, n: law.draw(rng, n), "must return a mcgen.Sample"),
        (lambda rng, law, n: law.rvs(n), "bad failed at n=40: AttributeError"),
        (lambda rng, law, n: mcgen.Sample(law.draw(rng, n), [True, False]), "equally long"),
        (lambda rng, law, n: mcgen.Sample(law.draw(rng, n), 2), "true or false"),
        (lambda rng, law, n: mcgen.Sample(law.draw(rng, n), upper=0), "upper lies below"),
        (lambda rng, law, n: mcgen.Sample(law.draw(rng, n), True, upper=np.inf), "not both"),
        (lambda rng, law, n: mcgen.Sample(np.random.default_rng().random(n)), "does not repeat"),
        (lambda rng, law, n: mcgen.Sample((x := law.draw(rng, n))[x > 1]), "as many rows"),
    ],
)
def test_a_faulty_one_is_refused(function, message):
    with pytest.raises(mcgen.McgenError, match=message), warnings.catch_warnings(action="ignore"):
        mcgen.design(name="bad")(function)
        run_one(table_of(design="bad"), 100, jobs=1)


@pytest.mark.parametrize("backend", ["threads", "processes"])
def test_an_error_names_its_cell(backend):
    def fragile(rng, law, n, most):
        lives = law.draw(rng, n)
        if n == 7 and law.cdf(1.0) > 0.95 and rng.dirichlet([1, 1])[0] > most:
            raise ArithmeticError("too far")
        return mcgen.Sample(lives)

    mcgen.design(fragile)
    grid = {"n": [5, 7], "scale": [1, 0.25], "design": {"design": "fragile", "most": [1, 0.99]}}
    named = r"fragile most=0.99 failed at n=7 from exponential scale=0.25: ArithmeticError: too far"
    with pytest.raises(mcgen.McgenError, match=named), warnings.catch_warnings(action="ignore"):
        run_one(table_of(**grid), 1000, jobs=2, backend=backend)


def test_a_new_process_resumes_its_run(inspected_once):
    study = config(70_000, t=table_of(design="inspected_once at=1"))
    for count in 2**16, 70_000:
        python(f"import mcgen, plugin; mcgen.run({study}, 't.h5', replications={count}, jobs=1)")
    assert (
        len({path.name[:32] for path in Path("t.h5.tallies").glob("*.done")}) == 1
    )  # It knew its series again.
    assert_same_tables(mcgen.load("t.h5"), mcgen.run(study, jobs=1))


def test_a_scheme_keeps_its_name():
    with pytest.raises(mcgen.McgenError, match="type1 is a built-in design"):
        mcgen.design(name="type1")(lambda rng, law, n: None)


def test_an_interval_from_zero_is_refused_for_a_law_that_goes_below_it(inspected_once):
    with pytest.raises(mcgen.McgenError, match="start the first interval at -np"):
        errors("inspected_once at=0.5", 50, "normal", "mean", fixed=["sd"])
    assert np.isfinite(errors("inspected_once at=100.5", 50, "normal mean=100", "mean", fixed=["sd"])).all()


def test_a_design_that_waits_for_a_late_life_runs_under_a_law_that_goes_below_zero():
    @mcgen.design
    def waiting(rng, law, n):
        lives = []
        while len(lives) < n:
            lives += [life] if (life := law.draw(rng, 1)[0]) > 1 else []
        return mcgen.Sample(lives, upper=lives, entry=np.ones(n))

    with pytest.warns(mcgen.McgenWarning, match="plain Python"):
        assert np.isfinite(errors("waiting", 8, "normal mean=2", "mean", 40, fixed=["sd"])).all()
