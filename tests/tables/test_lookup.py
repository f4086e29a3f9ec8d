import inspect
import json
import os
import shlex

import numpy as np
import pytest
from scipy import stats

import mcgen
from mcgen.base.paths import shipped
from mcgen.tables.config import verifying
from tests.support import assert_within, config, points, power, python

GINI = stats.irwinhall(9, scale=1 / 9)
SHIPPED = sorted(path.stem for path in shipped("configs").glob("shipped/*.yaml"))


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    tables = {
        "points": points("gini", n=[10, 20]),
        "power": power("t1", ["scipy.chi2 df=9", "normal"], n=10, shape=2, observed_fraction=0.8),
    }
    return mcgen.run(config(200_000, **tables), tmp_path_factory.mktemp("store") / "store.h5")


def test_any_probability_is_served_in_the_order_given(store):
    p = np.array([[0.1, 0.01], [0.0537, 0.9993]])
    found = mcgen.quantile("gini", p, n=10, store=store)
    assert_within(found.value, GINI.ppf(p), found.se)
    assert (found.replications, found.source) == (200_000, str(store.path))
    assert mcgen.quantile("gini", 0.05, n=10, store=store).value == store["points"].value[0, 0]


@pytest.mark.parametrize(
    ("alternative", "lower", "upper"), [(None, 0.015, 0.985), ("less", 0.03, None), ("greater", None, 0.97)]
)
def test_critical_values_and_p_values_agree_with_the_exact_law(store, alternative, lower, upper):
    found = mcgen.critical_values("gini", 0.03, n=10, alternative=alternative, store=store)
    for point, p in (found.lower, lower), (found.upper, upper):
        assert (point is None) == (p is None)
        if p:
            assert_within(point.value, GINI.ppf(p), point.se)
            p_value = mcgen.p_value("gini", GINI.ppf(p), n=10, alternative=alternative, store=store)
            assert_within(p_value.value, 0.03, p_value.se)


def test_p_values_beyond_the_range_are_monotone_bounds(store):
    found = mcgen.p_value("gini", np.linspace(-1, 2, 3001), n=10, alternative="greater", store=store)
    assert (np.diff(found.value) <= 0).all()
    assert (found.value[0], found.value[-1]) == (1, 1 / 200_001)
    assert found.bound[0] and found.bound[-1] and not found.bound[1300:1700].any()


def test_stored_power_serves_other_levels_and_spellings(store):
    cell = {"n": 10, "shape": 2.0, "censored": 2}
    assert (
        mcgen.power("t1", 0.05, against=stats.chi2(9), store=store, **cell).value
        == store["power"].value.flat[0]
    )
    stored = mcgen.power("t1", 0.2, against={"distribution": "scipy.chi2", "df": 9}, store=store, **cell)
    twin = mcgen.power("t1", 0.2, against="gamma shape=4.5", replications=200_000, **cell)
    assert_within(stored.value, twin.value, np.hypot(stored.se, twin.se))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda s: mcgen.quantile("gini", 0.5, n=19, store=s),
            "no cell gini n=19. The nearest are: gini n=20; gini n=10",
        ),
        (lambda s: mcgen.quantile("gini", 1e-7, n=10, store=s), "beyond the 200,000 simulated"),
        (lambda s: mcgen.quantile("t2", 0.5, n=10, shape=2, store=s), "does not hold it"),
        (lambda s: mcgen.quantile("gini", [0.5, np.nan], n=10), "finite number"),
        (lambda s: mcgen.quantile("gini", 1e-9, n=10), "give replications"),
        (lambda s: mcgen.p_value("gini", np.inf, n=10), "finite number"),
        (lambda s: mcgen.critical_values("gini", 5, n=10), "for 5% write 0.05"),
        (lambda s: mcgen.critical_values("t1", 0.05, n=10, shape=2, alpha=0.05), "is called level"),
        (lambda s: mcgen.critical_values("t1", 0.05, n=10, shape=True), "finite number"),
        (
            lambda s: mcgen.critical_values("t1", 0.05, n=10, shape=2, alternative="greater"),
            "lower tail only",
        ),
        (lambda s: mcgen.critical_values("t2", 0.05, n=2, shape=2), "at least 3"),
        (
            lambda s: mcgen.critical_values("t1", 0.05, n=23, shape=2, observed_fraction=0.8),
            "censored = 4 or 5",
        ),
        (lambda s: mcgen.critical_values("ca_rate", 0.05, n=10), "depends on shape"),
        (lambda s: mcgen.critical_values("t1", 0.05, n=10, distribution="cauchy"), "no finite mean"),
        (
            lambda s: mcgen.power("ca_rate", 0.001, n=10, against="ged shape=2"),
            "needs at least 1,999 resamples",
        ),
    ],
)
def test_refusals(store, call, message):
    with pytest.raises(mcgen.McgenError, match=message):
        call(store)


def test_a_new_case_is_simulated_repeatably_then_cached(monkeypatch, tmp_path):
    found = []
    for folder in "first", "first", "second":
        monkeypatch.setenv("MCGEN_CACHE_DIR", str(tmp_path / folder))
        found.append(mcgen.quantile("gini", 0.05, n=10))
    assert [each.source for each in found] == ["simulated", "cache", "simulated"]
    assert found[0].value == found[1].value == found[2].value
    assert_within(found[0].value, GINI.ppf(0.05), found[0].se)


def test_stored_and_shipped_lookups_import_nothing_heavy(store):
    path = os.fspath(store)
    stored_power = [*shlex.split("power t1 --n 10 --shape 2 --censored 2"), "--store", path, "--against"]
    commands = [
        shlex.split("critical t1 --n 23 --shape 2"),
        [*stored_power, "scipy.chi2 df=9"],
        [*stored_power, "normal"],
        ["show", path],
    ]
    code = f"""
import sys, mcgen
from mcgen.cli import main
for command in {json.dumps(commands)}:
    main(command, standalone_mode=False)
mcgen.p_value("hnbuet_scaled", 0.5, n=23)
print(sorted({{"numba", "scipy", "joblib"}} & sys.modules.keys()))
"""
    assert python(code).endswith("[]\n")


def test_shipped_tables_cover_the_common_cases_within_15_mb():
    assert sum(path.stat().st_size for path in shipped("tables").glob("*.h5")) < 15e6
    cases = [
        (name, {"shape": 0.5}) for name in ("t1", "t2", "blue_p", "blue_r1", "blue_r2", "blue_r3", "ca_shape")
    ]
    cases += [(name, {}) for name in ("hnbuet", "hnbuet_u", "hnbuet_scaled", "ca_shape")]
    found = [mcgen.quantile(name, 0.05, n=n, **more) for name, more in cases for n in (*range(5, 51), 200)]
    found.append(mcgen.quantile("t2", 0.05, n=20, shape=2, censored=4))
    assert {(each.source, each.replications) for each in found} == {("shipped", 10_000_000)}


@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_cells_regenerate_from_the_committed_config(name):
    path = shipped("tables") / f"{name}.h5"
    assert mcgen.load(path).config == (shipped("configs") / "shipped" / f"{name}.yaml").read_text()
    assert {each.verdict for each in verifying.verify(str(path), 1)} <= {"identical", "agrees"}


def test_a_point_among_infinite_values_is_infinite_in_a_table_too():
    """No unit fails in 37% of these tests, and the estimate of the mean life is then infinite."""
    cell = {"distribution": "exponential", "of": "scale", "value": 1, "n": 5, "censoring": "type1 time=0.2"}
    table = mcgen.run(config(2000, 0, t=points("ca", [0.5, 0.9], **cell)))["t"]
    found = mcgen.quantile("ca", [0.5, 0.9], **cell, replications=2000)
    assert table.value.ravel().tolist() == found.value.tolist() and found.value[1] == np.inf


def test_power_in_the_wrong_tail_points_to_the_other():
    shared = {"n": 20, "against": "weibull shape=1.5", "replications": 5000, "jobs": 1}
    right = mcgen.power("gini", alternative="less", **shared)
    with pytest.warns(mcgen.McgenWarning, match=f"with alternative less, the power is {right:.3f}"):
        assert mcgen.power("gini", alternative="greater", **shared) < 0.002


def test_the_commands_take_jobs(cli):
    for line in "power gini --against lognormal", "pvalue gini 0.4", "critical gini", "quantile gini 0.5":
        assert "simulated" in cli(f"{line} --n 6 --replications {1000 + len(line)} --jobs 1")
    assert "jobs must be at least 1" in cli("pvalue gini 0.4 --n 6 --replications 999 --jobs 0", status=2)


def test_the_usual_arguments_are_in_the_signatures():
    for lookup in mcgen.quantile, mcgen.critical_values, mcgen.p_value, mcgen.power:
        assert {"n", "shape", "censored", "censoring"} <= inspect.signature(lookup).parameters.keys()
        assert "units on test" in " ".join(lookup.__doc__.split())


def test_a_pivot_tests_the_scale_that_its_null_states():
    """For the exponential, `blue_p` is the mean, whose law is a gamma."""
    null, ends = stats.gamma(10, scale=100), np.array([0.025, 0.975])
    found = mcgen.power(
        "blue_p",
        n=10,
        distribution="exponential scale=1000",
        against="exponential scale=1500",
        replications=20_000,
    )
    assert_within(found.value, 1 - np.ptp(null.cdf(null.ppf(ends) / 1.5)), found.se)
    grid = {"n": 10, "distribution": "exponential scale=1000"}
    tables = {"t": {"kind": "interval", "statistic": "blue_p", "grid": grid}}
    table = mcgen.run({"replications": 20_000, "tables": tables}, jobs=1)["t"]
    assert_within(table.value.ravel(), [np.ptp(1e6 / null.ppf(ends)), 0.95], table.se.ravel())


def test_a_level_beyond_the_simulated_tail_is_refused():
    with pytest.raises(mcgen.McgenError, match="lies beyond the 1,000 simulated values"):
        mcgen.critical_values("gini", 0.001, n=10, replications=1000)


def test_a_stored_power_is_not_served_for_other_resamples(tmp_path):
    cell, against = {"n": 10, "design": "type1 time=1"}, {"against": "exponential scale=3"}
    tables = {"t": {"kind": "power", "statistic": "logrank", "grid": cell, "resamples": 39, **against}}
    mcgen.run({"replications": 200, "tables": tables}, tmp_path / "t.h5", jobs=1)
    lookup = {"store": tmp_path / "t.h5", **cell, **against}
    assert mcgen.power("logrank", **lookup).value == mcgen.power("logrank", resamples=39, **lookup).value
    with pytest.raises(mcgen.McgenError, match="has 39 resamples"):
        mcgen.power("logrank", resamples=999, **lookup)


def test_csv_warns_of_the_replications_that_it_cannot_show():
    grid = {"distribution": "weibull", "n": 10, "design": "type1 time=0.1", "shape": 1, "of": "scale"}
    with pytest.warns(mcgen.McgenWarning):
        table = mcgen.run(
            {
                "replications": 500,
                "tables": {"t": {"kind": "estimator", "statistic": "estimate", "grid": grid}},
            },
            jobs=1,
        )["t"]
    with pytest.warns(mcgen.McgenWarning, match="% of a cell's replications had no value"):
        table.to_csv()


@pytest.mark.parametrize(
    ("made", "asked", "uses"),
    [
        ({"resamples": 39}, {"critical": (-2, 2)}, "bootstrap nested"),
        ({"resamples": 39}, {"bootstrap": "warp"}, "bootstrap nested"),
        ({"bootstrap": "warp"}, {}, "bootstrap warp and a fixed critical value"),
        ({"critical": (-2, 2)}, {}, "a fixed critical value"),
        ({"critical": (-2, 2)}, {"bootstrap": "warp"}, "a fixed critical value"),
        (
            {"statistic": ["logrank", {"name": "logrank", "critical": (-2, 2)}], "resamples": 39},
            {"bootstrap": "warp"},
            "bootstrap nested and a fixed critical value",
        ),
    ],
)
def test_a_power_that_is_stored_in_another_way_says_in_which(made, asked, uses):
    cell, against = {"n": 10, "design": "type1 time=1"}, "exponential scale=3"
    stored = mcgen.run(config(200, t=power("logrank", against, **cell) | made), "t.h5", jobs=1)
    with pytest.raises(mcgen.McgenError, match=f"holds logrank .* against {against} only for {uses};"):
        mcgen.power("logrank", against=against, store=stored, **cell, **asked)
    with pytest.raises(
        mcgen.McgenError, match=r"no cell logrank .* n=11 .* nearest are: logrank [^;]* n=10 [^;]*$"
    ):
        mcgen.power("logrank", against=against, store=stored, **cell | {"n": 11}, **asked)


def test_a_missing_number_is_told_from_a_stored_word():
    @mcgen.experiment
    def of_lot(rng, lot="a"):
        return rng.random()

    mcgen.simulate(of_lot, lot="1.1", probabilities=0.5, replications=100, out="t.h5", jobs=1)
    with pytest.raises(
        mcgen.McgenError, match=r"no cell of_lot lot=1\.1\. The nearest are: of_lot lot='1\.1'"
    ):
        mcgen.quantile("of_lot", 0.5, lot=1.1, store="t.h5")
