import contextlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mcgen
from mcgen.plugins.decorators import load_plugin
from mcgen.tables.config import document, verifying
from mcgen.tables.config.planning import plan
from tests.support import assert_within

GOOD = """\
seed: 2007
replications: 1e6
tables:
  points:
    kind: percentage_points
    statistic: t1
    grid:
      shape: [0.5, 2]
      n: [10, 20]
      observed_fraction: [1.0, 0.8]
    probabilities: [0.1, 0.01, 0.05]
  power:
    kind: power
    title: Résumé
    statistic: t1
    grid: {shape: 2, n: 10(5)30}
    levels: [0.05]
    against:
      - {distribution: weibull, shape: {from: 0.1, to: 0.3, step: 0.1}}
      - {distribution: normal}
"""


def planned(text):
    return plan(document.parse(text, "c.yaml"))


def test_axes_keep_their_order_and_ranges_their_ends():
    points, power = planned(GOOD).tables
    assert points.replications == 1_000_000
    assert points.axes["probability"] == (0.1, 0.01, 0.05)
    assert power.axes["n"] == (10, 15, 20, 25, 30)
    assert power.axes["against"] == ("weibull shape=0.1", "weibull shape=0.2", "weibull shape=0.3", "normal")
    assert planned(GOOD.replace("[10, 20]", "[010, 2_0]")).tables[0].axes["n"] == (10, 20)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_any_ordinary_encoding(encoding):
    Path("c.yaml").write_bytes(GOOD.replace("\n", "\r\n").encode(encoding))
    assert plan(document.read("c.yaml")).tables[1].title == "Résumé"


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("seed", "sede", 1, "did you mean 'seed'"),
        ("1e6", "true", 2, "must be a finite number"),
        ("1e6", "1,000,000", 2, "without quotes or commas"),
        ("1e6", "1e12", 2, "at most 10,000,000,000"),
        ("1e6", "50", 4, "needs at least 100 replications"),
        ("percentage_points", "percentage_point", 5, "did you mean 'percentage_points'"),
        ("t1\n    grid:\n", "hnbuett\n    grid:\n", 6, "did you mean 'hnbuet'"),
        ("shape: [", "shpe: [", 8, "did you mean 'shape'"),
        ("[0.5, 2]", "[0.5, -2]", 8, "shape must be positive"),
        ("      shape: [0.5, 2]\n", "", 7, "depends on shape"),
        (
            "      n: [10, 20]",
            "      n: [10, 20]\n      n: 5",
            10,
            "duplicate key 'n', first given on line 9",
        ),
        ("[10, 20]", "[10, 10.0]", 9, "listed twice"),
        ("[10, 20]", "[1,000]", 9, "without commas"),
        ("[10, 20]", "5:50", 9, "must be a finite number"),
        ("[10, 20]", "[]", 9, "empty list"),
        ("[10, 20]", "1", 9, "at least 2 observed"),
        ("[10, 20]", "20000", 9, "at most 10,000"),
        ("[10, 20]", "5(1)1000000000", 9, "range is too long"),
        ("[10, 20]", "23", 10, r"censored = 4 or 5 \(19 or 18 observed\)"),
        ("[0.5, 2]\n      n: [10, 20]", "1(1)9000\n      n: 5(5)45000", 7, "at most 100,000 cells"),
        ("levels: [0.05]", "levels: [5]", 17, "for 5% write 0.05"),
        ("levels", "probabilities", 17, "has no probabilities"),
        ("normal}", "normall}", 20, "did you mean 'normal'"),
        ("normal}", "scipy.gamma, a: -1}", 20, "out of range"),
        ("normal}", "normal, shape: 2}", 20, "unknown parameter 'shape'"),
        ("normal}", r"normal, math: '\input{a}'}", 20, "may not hold"),
        ("  power:", "  a/b:", 12, "table name"),
        ("Résumé", "!!python/name:os.getcwd ''", 14, "tag .* is not allowed"),
        ("    kind: power", "\tkind: power", 13, "not tabs"),
    ],
)
def test_a_bad_config_is_refused_with_its_line_before_any_work(old, new, line, message):
    Path("c.yaml").write_text(GOOD.replace(old, new, 1), encoding="utf-8")
    with pytest.raises(mcgen.McgenError, match=f"c.yaml, line {line}: .*{message}"):
        mcgen.run("c.yaml")
    assert [path.name for path in Path().iterdir()] == ["c.yaml"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "a0: &a0 [1]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 30}]\n" for i in range(9)),
            "once aliases are expanded",
        ),
        ("tables: &a [*a]", "contains itself"),
        ("[" * 5000, "levels deep"),
        ("#" * 200_000, "too large"),
        ("", "empty"),
    ],
    ids=["bomb", "cycle", "deep", "large", "empty"],
)
def test_limits(text, message):
    Path("c.yaml").write_text(text)
    with pytest.raises(mcgen.McgenError, match=message):
        mcgen.run("c.yaml")


@pytest.mark.parametrize("name", document.shipped_configs())
def test_shipped_configs_are_valid(name):
    for plugin in (Path(__file__).parents[2] / "examples").glob("*.py"):
        load_plugin(str(plugin))
    assert all(table.cells for table in plan(document.read(name)).tables)


PIECES = st.sampled_from(
    [*"[]{},:-&*!?|>#'\"\n\t ", "~", ".nan", "1e999", "9" * 400, "<<: ", "*a", "&a ", "true", "0", "n", "\0"]
)
EDITS = st.lists(
    st.tuples(st.integers(0, len(GOOD)), st.integers(0, 12), PIECES | st.text(max_size=3)), max_size=3
)
ODD = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.sampled_from(["t1", "n", "1(1)3", "ged", "a,b", ""]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["from", "to", "name", "distribution", "n"]), inner)
    ),
    max_leaves=5,
)


@settings(max_examples=600, derandomize=True, database=None, deadline=None)
@given(EDITS)
def test_damaged_text_gives_a_plan_or_our_error(edits):
    text = GOOD
    for start, length, piece in edits:
        text = text[:start] + piece + text[start + length :]
    with contextlib.suppress(mcgen.McgenError):
        assert planned(text).tables


@settings(max_examples=600, derandomize=True, database=None, deadline=None)
@given(
    st.sampled_from(
        ["kind", "statistic", "grid", "levels", "against", "tolerance", "n", "shape", "distribution"]
    ),
    ODD,
)
def test_odd_values_give_a_plan_or_our_error(key, value):
    table = {"kind": "power", "statistic": "t1", "grid": {"n": 5, "shape": 2}, "against": "normal"}
    (table["grid"] if key in ("n", "shape", "distribution") else table)[key] = value
    with contextlib.suppress(mcgen.McgenError):
        assert plan(document.read({"tables": {"t": table}})).tables


def test_an_axis_of_a_users_function_may_hold_infinity():
    @mcgen.experiment
    def watched(rng, stop=1.0):
        return min(rng.exponential(), stop)

    table = mcgen.simulate(
        watched, stop=[1, np.inf], probabilities=0.9, replications=20_000, out="watched.h5"
    )
    assert table.sel(stop=1).value == 1
    for found in table.sel(stop=np.inf), mcgen.quantile("watched", 0.9, stop="inf", store="watched.h5"):
        assert_within(found.value, np.log(10), found.se)
    assert [each.verdict for each in verifying.verify("watched.h5", 2)] == ["identical"] * 2
    assert [each.get_text() for each in table.plot().axes[0].get_xticklabels()] == ["1", "inf"]


@pytest.mark.filterwarnings("error")
def test_labels_and_titles_stay_as_written():
    text = GOOD.replace("Résumé", "1.10").replace("normal}", "normal, label: 010}")
    text = text.replace("t1\n    grid: {", "[{name: t1, label: 2.0}]\n    grid: {")
    power = planned(text).tables[1]
    assert (power.title, power.axes["against"][-1], power.axes["statistic"]) == ("1.10", "010", ("2.0",))


@pytest.mark.filterwarnings("error")
def test_a_word_that_is_read_as_a_number_does_not_change_in_silence():
    @mcgen.experiment
    def of_lot(rng, lot="a", share=0.5):
        return rng.random() * share

    def table(entry):
        return planned(f"tables:\n  t: {{kind: summary, {entry}}}").tables[0]

    quiet = table("statistic: of_lot, grid: {lot: ['1.10', '010', 5:50, 0.5, 1(1)2], share: 0.10}")
    assert quiet.axes["lot"] == ("1.10", "010", "5:50", 0.5, 1, 2)
    with pytest.raises(mcgen.McgenError, match="10 is listed twice"):
        table("statistic: of_lot, grid: {lot: ['10', 10]}")
    assert table("statistic: of_lot, grid: {lot: [b, 1.10, 010]}").axes["lot"] == ("b", 1.1, 10)


def test_a_long_seed_keeps_its_digits():
    assert planned(GOOD.replace("2007", str(2**100 + 1))).seed == 2**100 + 1


def test_lists_of_alternatives_join():
    lists = "against: [[normal, {distribution: gamma, shape: [2, 3], label: G}], [uniform]]"
    power = planned(GOOD[: GOOD.index("against:")] + lists).tables[1]
    assert power.axes["against"] == ("normal", "G shape=2", "G shape=3", "uniform")
