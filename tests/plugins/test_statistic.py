import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import mcgen
from mcgen.laws.fingerprint import fingerprint
from tests.support import assert_same_tables, assert_within, config, points, power, python, run_one

PLUGIN = """
import mcgen
FACTOR = {factor}
@mcgen.statistic(null="exponential", tail="upper")
def total(x, k=1):
    return FACTOR * k * x.sum()
"""


def assert_gamma(table, shape, scale=1):
    assert_within(
        table.value.ravel(), stats.gamma(shape, scale=scale).ppf([0.05, 0.5, 0.95]), table.se.ravel()
    )


def test_compiled_plain_and_batched_functions_agree():
    @mcgen.statistic(null="exponential", tail="upper")
    def compiled(x):
        return x.sum()

    @mcgen.statistic(null="exponential", tail="upper")
    def uncompilable(x):
        return float(json.dumps(float(x.sum())))

    mcgen.statistic(null="exponential", tail="upper", batched=True, name="declared")(lambda x: x.sum(axis=1))
    mcgen.statistic(null="exponential", tail="upper", name="detected")(lambda x: x[:, :].sum(axis=1))
    with pytest.warns(mcgen.McgenWarning, match="numba cannot compile uncompilable") as caught:
        table = run_one(points([compiled, uncompilable, "declared", "detected"], n=[5, 6]), 20_000)
    assert len(caught) == 1
    assert_gamma(table.sel(statistic="compiled", n=5), 5)
    np.testing.assert_allclose(table.value, table.value[[0] * 4], rtol=1e-12)


def test_sorted_censored_samples_and_an_open_shape():
    @mcgen.statistic(null="weibull", tail="both", sorted=True)
    def time_on_test(x, shape, censored):
        return (x**shape).sum() + censored * x[-1] ** shape

    assert_gamma(run_one(points(time_on_test, n=10, observed_fraction=0.6, shape=2.5), 50_000), 6)
    result = mcgen.apply_test(time_on_test, [3, 1, 2], shape=2, censored=2, replications=1000)
    assert result.statistic == 1 + 4 + 9 + 2 * 9


def test_frozen_scipy_laws_as_null_and_alternative():
    @mcgen.statistic(null=stats.uniform(0, 2), tail="upper")
    def largest(x):
        return x.max()

    found = mcgen.power(largest, 0.1, against=stats.beta(3, 1, scale=2), n=4, replications=100_000)
    assert_within(found.value, 1 - 0.9**3, found.se)


def test_few_distinct_values_keep_the_size_below_the_level(cli):
    @mcgen.statistic(null="normal mean=0 sd=1", tail="upper")
    def signs(x):
        return (x > 0).sum() / 10

    critical, exact = mcgen.critical_values(signs, 0.05, n=10), stats.binom(10, 0.5)
    assert (critical.upper.value, critical.upper.se) == (0.8, 0)
    assert_within(critical.size, exact.sf(8), np.sqrt(0.011 / 1e6))
    p = mcgen.p_value(signs, 0.1 + 0.7, n=10)  # One unit in the last place below 0.8.
    assert_within(p.value, exact.sf(7), p.se)
    table = run_one(power(signs, "normal mean=1", n=10), 200_000, out="signs.h5")
    assert_within(table.value, stats.binom(10, stats.norm.cdf(1)).sf(8), table.se)
    assert_within(table.size, exact.sf(8), np.sqrt(0.011 / 2e5))
    assert "attained size" in cli("show signs.h5")


def test_nan_is_counted_and_reported():
    @mcgen.statistic(null="exponential", tail="upper")
    def sometimes(x):
        return np.nan if x[0] > 1 else x[1]

    with pytest.warns(mcgen.McgenWarning, match="had no value"):
        table = run_one(points(sometimes, n=2), 100_000)
    assert_within(table.failures / 1e5, np.exp(-1), np.sqrt(0.233 / 1e5))
    assert_gamma(table, 1)
    mcgen.statistic(null="exponential", tail="upper", name="never")(lambda x: np.nan)
    with pytest.raises(mcgen.McgenError, match="none of the 1,000 replications"):
        mcgen.quantile("never", 0.5, n=2, replications=1000)


def test_an_error_is_the_functions_own_and_loses_nothing(cli):
    @mcgen.statistic(null="exponential", tail="upper")
    def fragile(x):
        if x[0] > 12:
            raise ArithmeticError("too large for me")
        return x[0]

    before = mcgen.run(config(1000, t=points("gini", n=5)), "out.h5")
    with pytest.raises(ArithmeticError, match="too large for me"):
        mcgen.run(config(5e6, t=points(fragile, n=2)), "out.h5")
    assert_same_tables(mcgen.load("out.h5"), before)
    assert "ArithmeticError: too large for me" in cli("critical fragile --n 2 --replications 5e6", 2)


def test_plugins_load_only_when_asked_and_edits_invalidate(cli):
    Path("c.yaml").write_text(json.dumps(config(70_000, t=points("total", n=4, k=[1, 2]))))
    for factor in 1, 3:
        Path("plugin.py").write_text(PLUGIN.format(factor=factor))
        cli("run c.yaml --plugin plugin.py")
        assert_gamma(mcgen.load("c.h5")["t"].sel(k=2), 4, 2 * factor)
        found = json.loads(
            cli("quantile total 0.5 --n 4 --k 2 --replications 5000 --plugin plugin.py --json")
        )
        assert_within(found["value"], stats.gamma(4, scale=2 * factor).median(), found["se"])
    stored = python(
        "import mcgen; print(mcgen.critical_values('total', 0.05, n=4, store='c.h5').upper.value)"
    )
    assert float(stored) == mcgen.load("c.h5")["t"].value[0, 0, 2]
    Path("broken.py").write_text("x = 1\n1 / 0\n")
    assert "broken.py, line 2: ZeroDivisionError" in cli("list --plugin broken.py", 2)


def test_fingerprint_follows_helpers_and_data_but_not_comments():
    def of(source):
        space = {}
        exec(source, space)
        return fingerprint(space["f"])

    base = "import numpy as np\nw = np.ones(3)\ndef g(x): return x + 1\ndef f(x, k=2): return g(x) @ w"
    assert of(base) == of("# a comment\n" + base)
    edits = [base.replace(*pair) for pair in [("+ 1", "+ 2"), ("ones", "zeros"), ("k=2", "k=3"), ("@", "*")]]
    assert len({of(source) for source in [base, *edits]}) == 5


@pytest.mark.parametrize(
    ("options", "function", "message"),
    [
        ({"name": "f", "tail": "left"}, lambda x: 0, "unknown tail"),
        ({"name": "f", "null": "exponental"}, lambda x: 0, "did you mean 'exponential'"),
        ({"name": "f", "null": stats.poisson(2)}, lambda x: 0, "continuous"),
        ({"name": "f"}, lambda x, level=1: 0, "cannot have a parameter called level"),
        ({}, lambda x: 0, "cannot name a statistic"),
    ],
)
def test_bad_definitions(options, function, message):
    with pytest.raises(mcgen.McgenError, match=message):
        mcgen.statistic(**{"null": "normal", "tail": "upper"} | options)(function)


def test_globals_bound_or_changed_after_the_decorator_count():
    space = {"mcgen": mcgen}
    exec(PLUGIN.replace("FACTOR = {factor}", ""), space)
    for factor in 1, 3, 1:
        space["FACTOR"] = factor
        found = mcgen.quantile("total", 0.5, n=4, replications=20_000)
        assert_within(found.value, stats.gamma(4, scale=factor).median(), found.se)


def test_a_module_imported_inside_the_function_counts(monkeypatch):
    def imports(x):
        import own_weights

        return own_weights.FACTOR * x.sum()

    monkeypatch.syspath_prepend(Path.cwd())
    seen = set()
    for factor in 1, 2:
        Path("own_weights.py").write_text(f"FACTOR = {factor}")
        seen.add(fingerprint(imports))
    assert len(seen) == 2


def test_parameters_keep_the_kind_of_their_default():
    @mcgen.statistic(null="exponential", tail="upper", batched=True)
    def switched(x, double=False, factor=None):
        return (2 if double else 1) * (factor or 1) * x.sum(axis=1)

    found = mcgen.quantile(switched, 0.5, n=4, double=True, factor=3, replications=20_000)
    assert_within(found.value, stats.gamma(4, scale=6).median(), found.se)
    with pytest.raises(mcgen.McgenError, match="true or false"):
        mcgen.quantile(switched, 0.5, n=4, double="no")


@pytest.mark.parametrize(
    ("null", "median"), [(stats.truncnorm(0, np.inf), stats.norm.ppf(0.75)), (stats.Normal(mu=2, sigma=3), 2)]
)
def test_infinite_shapes_and_scipys_newer_objects(null, median):
    @mcgen.statistic(null=null, tail="upper", batched=True)
    def first(x):
        return x[:, 0]

    found = mcgen.quantile(first, 0.5, n=2, replications=20_000)
    assert_within(found.value, median, found.se)


def test_censoring_is_not_dropped_for_a_statistic_that_lacks_it():
    with pytest.raises(mcgen.McgenError, match="gini needs a complete sample"):
        run_one(points(["ppcc", "gini"], n=10, censored=2), 1000)
