"""An experiment has all that a statistic has, on each of its routes."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import mcgen
from mcgen import McgenError, McgenWarning
from mcgen.compiler.tracing import lowering
from mcgen.engine import driver
from tests.support import assert_same_tables, assert_within, config, python

pytestmark = pytest.mark.filterwarnings("ignore:.*runs as plain Python")


@mcgen.experiment
def extremes(rng, n, scale=1.0):
    x = rng.exponential(scale, n)
    return {"least": x.min(), "total": x.sum(), "late": x.min() > 0.1}


@mcgen.experiment
def arrivals(rng, until=3.0):
    clock, count = rng.exponential(), 0
    while clock < until:
        clock, count = clock + rng.exponential(), count + 1
    return {"count": count, "overshoot": clock - until}


@mcgen.experiment
def root(rng):
    """An exponential variate, the long way."""
    u = rng.random()
    return optimize.brentq(lambda x: np.exp(-x) - u, 0, 50)


def simulated(experiment, replications=20_000, **grid):
    return mcgen.simulate(experiment, replications=replications, jobs=1, **grid)


def test_arguments_and_outputs_are_axes():
    table = simulated(extremes, n=[2, 5], scale=[1, 3])
    assert table.axes == {
        "n": (2, 5),
        "scale": (1, 3),
        "of": ("least", "total", "late"),
        "measure": ("mean", "sd"),
    }
    n, scale = np.array([[2], [5]]), np.array([1, 3])
    p = np.exp(-0.1 * n / scale)
    exact = [[scale / n, scale / n], [scale * n, scale * n**0.5], [p, np.sqrt(p * (1 - p))]]
    assert_within(table.value, np.transpose(exact, (2, 3, 0, 1)), table.se)
    alone = simulated(extremes, n=5, scale=3, of="total", measures="sd")
    assert alone.value.item() == table.sel(n=5, scale=3, of="total", measure="sd").value


@pytest.mark.parametrize(
    ("experiment", "path", "means", "variances"),
    [(arrivals, "numba", [3, 1], [3, 1]), (root, "python", 1, 1)],
)
def test_what_cannot_be_traced_takes_a_slower_route(experiment, path, means, variances):
    route = mcgen.explain(experiment)
    assert (route.path, "Tracing stopped at test_experiments.py" in str(route)) == (path, True)
    table = simulated(experiment, 5000, measures=["mean", "variance"])
    assert_within(table.value, np.transpose([means, variances]), table.se)


def test_plain_python_draws_a_warning():
    with pytest.warns(McgenWarning, match="plain Python.*Tracing stopped"):
        simulated(mcgen.experiment(name="by_scipy")(lambda rng: stats.expon.rvs(random_state=rng)), 20)


def test_one_run_serves_all_outputs():
    calls = iter(range(10**6))

    @mcgen.experiment
    def counted(rng):
        next(calls)
        return dict(zip("abcde", stats.expon.rvs(size=5, random_state=rng), strict=True))

    simulated(counted, 2048)
    assert 2048 < next(calls) < 2200


@pytest.mark.parametrize(
    ("name", "grid", "first"), [("extremes", {"n": 3}, 70_000), ("arrivals", {}, 2100), ("root", {}, 1100)]
)
def test_any_backend_and_a_resume_give_the_same_bits(name, grid, first, monkeypatch):
    tables = {
        "s": {"kind": "summary", "statistic": name, "grid": grid},
        "p": {"kind": "percentage_points", "statistic": name, "grid": grid, "probabilities": [0.1, 0.9]},
    }
    whole = mcgen.run(config(3 * first, **tables), jobs=2, backend="processes")
    assert_same_tables(whole, mcgen.run(config(3 * first, **tables), jobs=2))
    mcgen.run(config(first, **tables), "t.h5", jobs=1)
    blocks, run_task = [], driver.run_task
    monkeypatch.setattr(driver, "run_task", lambda task: blocks.extend(task.blocks) or run_task(task))
    assert_same_tables(whole, mcgen.run(config(3 * first, **tables), "t.h5", jobs=1))
    assert min(blocks) > 0


def test_memory_does_not_grow_with_replications():
    def peak(replications):
        tracemalloc.start()
        simulated(extremes, replications, n=3)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    peak(100)
    assert peak(8_000_000) < 1.5 * peak(500_000)


def test_lookups_simulate_or_read_a_store_without_the_code():
    found = mcgen.quantile(extremes, 0.9, n=4, of="total", replications=20_000, jobs=1)
    assert_within(found.value, stats.gamma.ppf(0.9, 4), found.se)
    simulated(extremes, n=[4, 6], probabilities=0.5, out="t.h5")
    code = (
        "import mcgen; print(mcgen.quantile('extremes', 0.9, n=4, scale=1, of='total', store='t.h5').value)"
    )
    assert float(python(code)) == found.value
    with pytest.raises(McgenError, match="no cell extremes n=5 of=total"):
        mcgen.quantile(extremes, 0.9, n=5, of="total", store="t.h5")


def test_the_command_line_shows_checks_and_verifies_its_tables(cli):
    table = simulated(extremes, n=[2, 5], of=["least", "total"], out="t.h5")
    assert "differs" not in cli("verify t.h5")
    Path("t.txt").write_text(cli("show t.h5"))
    assert "All 8 printed numbers agree" in cli("check t.txt --jobs 1")
    Path("t.txt").write_text(table.to_text(digits=2, se=False).replace("1.41", "1.51"))
    assert "differs" in cli("check t.txt --jobs 1", status=1)
    assert "traced" in cli("explain extremes --n 3")
    cli("plot t.h5 --out t.svg")


def test_arrays_that_print_alike_are_different_cells():
    @mcgen.experiment
    def last_digits(rng, weights=np.ones(2)):  # noqa: B008
        return (weights[0] - 1) * 1e10 + 0 * rng.random()

    table = simulated(last_digits, 100, weights=[[1 + 1e-10, 1], [1 + 2e-10, 1]], measures="mean")
    np.testing.assert_allclose(table.value.ravel(), [1, 2], rtol=1e-5)


def test_a_trace_that_is_too_long_to_compile_goes_to_numba(monkeypatch):
    monkeypatch.setattr(lowering, "_MOST_EFFORT", 1)
    total = mcgen.experiment(name="long")(lambda rng: rng.exponential(2, 5).sum())
    assert mcgen.explain(total).path == "numba"
    table = simulated(total, 2000, measures="mean")
    assert_within(table.value, 10, table.se)


def test_each_branch_may_draw_its_own_count_of_numbers():
    @mcgen.experiment
    def branching(rng):
        if rng.random() < 0.25:
            return rng.standard_exponential(8).sum()
        return rng.standard_exponential()

    table = simulated(branching, measures="mean")
    assert mcgen.explain(branching).path == "traced"
    assert_within(table.value, 2.75, table.se)


def test_replications_without_a_value_are_counted():
    @mcgen.experiment
    def rarely(rng):
        u = rng.random()
        return {"u": u, "root": np.sqrt(u - 0.95)} if u > 0.9 else np.nan

    with pytest.warns(McgenWarning, match="had no value"):
        table = simulated(rarely, measures="mean").sel(measure="mean")
    assert_within(table.value, [0.95, 2 / 3 * 0.05**0.5], table.se)
    assert_within(table.failures / 20_000, [0.9, 0.95], 0.002)


def test_a_large_mean_costs_the_spread_no_digits():
    table = simulated(mcgen.experiment(name="far")(lambda rng: rng.normal(1e9, 2)), measures="sd")
    assert_within(table.value, 2, table.se)
    assert table.se == pytest.approx(0.01, rel=0.1)


def test_an_edit_is_simulated_again():
    def median(scale):
        scaled = mcgen.experiment(name="scaled")(lambda rng: rng.exponential(scale))
        return mcgen.quantile(scaled, 0.5, replications=1000, jobs=1).value

    assert median(2.0) == pytest.approx(2 * median(1.0))


def test_so_is_an_edit_of_a_file_that_it_reads():
    @mcgen.experiment
    def reading(rng):
        return rng.exponential(float(Path("scale.txt").read_text()))

    def mean(text):
        Path("scale.txt").write_text(text)
        return simulated(reading, 1000, measures="mean", out="t.h5").value

    assert 3 * mean("1") == pytest.approx(mean("3"))


def test_its_own_error_is_raised():
    @mcgen.experiment
    def fragile(rng):
        if rng.random() < 0.001:
            raise ValueError("too small")
        return 1.0

    with pytest.raises(ValueError, match="too small"):
        simulated(fragile)


@pytest.mark.parametrize(
    ("function", "grid", "message"),
    [
        (lambda n=3: n, {}, "takes a generator first"),
        (lambda rng, tolerance=0.1: 0, {}, "parameter called tolerance"),
        (lambda rng, n: 0, {}, "^bad needs the parameter n"),
        (lambda rng, n=3: 0, {"m": 1}, "^unknown parameter 'm'"),
        (lambda rng: None, {}, "must return a number"),
        (lambda rng: rng.random(2), {}, "must return a number"),
        (lambda rng: (1, 2), {}, "must return a number"),
        (lambda rng: {"a": "text"}, {}, "must return a number"),
        (lambda rng: {"a" if rng.random() < 0.99 else "b": 1}, {}, "the same names"),
        (lambda rng: {"a": 1}, {"of": "b"}, "unknown output 'b'"),
        (lambda rng: 1, {"of": "b"}, "takes no of"),
        (lambda rng: 1, {"measures": "bias"}, "unknown measure"),
        (lambda rng: 1, {"measures": "mean", "probabilities": 0.5}, "not both"),
        (lambda rng: np.random.normal(), {}, "does not repeat"),
        (lambda rng: np.random.default_rng().normal(), {}, "does not repeat"),
    ],
)
def test_mistakes_are_refused(function, grid, message):
    with pytest.raises(McgenError, match=message):
        simulated(mcgen.experiment(function, name="bad"), **grid)


def test_an_output_that_only_some_points_have_is_not_dropped_in_silence():
    @mcgen.experiment
    def growing(rng, n):
        return dict(zip("abc", rng.random(n), strict=False))

    with pytest.raises(McgenError, match="growing returns c only at some points of the grid"):
        simulated(growing, n=[2, 3])
    with pytest.raises(McgenError, match="unknown output 'c'"):
        simulated(growing, n=[3, 2])
    table = simulated(growing, n=[2, 3], of=["a", "b"], measures="mean")
    assert_within(table.value, 0.5, table.se)


def test_an_experiment_is_no_statistic():
    with pytest.raises(McgenError, match="an experiment, not a test"):
        mcgen.critical_values(root)
    with pytest.raises(McgenError, match="name one with of"):
        mcgen.quantile(extremes, 0.5, n=3)
    with pytest.raises(McgenError, match="not an experiment"):
        mcgen.run(config(100, t={"kind": "summary", "statistic": "gini", "grid": {"n": 5}}))


@pytest.mark.parametrize("chance", [1, 0.002], ids=["in its pilot", "in its run"])
def test_an_error_names_its_cell(chance):
    @mcgen.experiment
    def brittle(rng, n, shape=1.0):
        if (n, shape) == (3, 2) and rng.dirichlet([1, 1])[0] < chance:
            raise ArithmeticError("too far")
        return rng.random()

    with pytest.raises(ArithmeticError, match="raised by your function brittle at n=3, shape=2"):
        simulated(brittle, n=[2, 3], shape=[1, 2])


def test_an_error_that_cannot_be_unpickled_comes_back_from_a_process():
    class OddError(Exception):
        def __init__(self, first, second):
            super().__init__(f"{first} and {second}")

    @mcgen.experiment
    def odd(rng):
        if rng.dirichlet([1, 1])[0] < 0.002:
            raise OddError(1, 2)
        return rng.random()

    with pytest.raises(Exception, match=r"(?s)1 and 2.*raised by your function odd"):
        mcgen.simulate(odd, replications=5000, backend="processes", jobs=2)


@pytest.mark.filterwarnings("error:.*A few replications")
@pytest.mark.parametrize("p", [0.989, 0.001])
def test_a_rare_flag_has_no_infinite_moments(p):
    @mcgen.experiment
    def works(rng, p):
        return rng.random() < p

    assert "?" not in str(simulated(works, 4000, p=p))
