"""`check` reads back whatever `show` prints of any kind of table."""

import itertools
from pathlib import Path

import numpy as np
import pytest

import mcgen
from mcgen.checking.reading import read
from tests.support import config

POINTS = {"kind": "percentage_points", "probabilities": [0.05, 0.95]}
POWER = {"kind": "power", "against": ["weibull shape=2", "gamma shape=0.5 scale=2"]}
ESTIMATES, BOTH = {"kind": "estimator", "measures": ["mean", "mse"]}, ["shape", "scale"]
LAWS = ["weibull shape=2", "weibull scale=3 shape=0.5"]
PRIORS = ["scale: lognormal; shape: gamma shape=2", "scale: gamma scale=0.5 shape=3; shape: lognormal"]
BAYES = {"distribution": LAWS[0], "n": [6, 10], "of": BOTH, "method": "bayes"}
TABLES = {
    "prior": ESTIMATES | {"statistic": "estimate", "grid": BAYES | {"prior": PRIORS[0]}},
    "priors": ESTIMATES | {"statistic": "estimate", "grid": BAYES | {"prior": PRIORS}},
    "losses": ESTIMATES
    | {
        "statistic": "estimate",
        "grid": BAYES | {"of": "shape", "prior": "gamma shape=2", "linex": [-0.5, 0.5]},
        "measures": "bias",
    },
    "mixture": POWER
    | {
        "statistic": "gini",
        "grid": {"n": [6, 10]},
        "against": ["0.7 weibull shape=2 + 0.3 exponential", "uniform"],
    },
    "second": POWER
    | {"statistic": "logrank", "grid": {"n": [6, 10], "n_y": 7, "censoring_y": "type1 time=2"}},
    "warp": POWER
    | {"statistic": "lilliefors", "bootstrap": "warp", "grid": {"n": [6, 10], "distribution": "gamma"}},
    "points": POINTS | {"statistic": "gini", "grid": {"n": [6, 10]}},
    "long": POINTS | {"statistic": "gini", "grid": {"n": "5(1)64"}, "title": "Table of 2 tails, 100% ours"},
    "wide": POINTS | {"statistic": "gini", "grid": {"n": 6}, "probabilities": "0.04(0.04)0.96"},
    "one": POINTS | {"statistic": "gini", "grid": {"n": 6}, "probabilities": [0.05]},
    "pivot": POINTS | {"statistic": "blue_r1", "grid": {"shape": [0.5, 2], "censored": [0, 2], "n": [6, 10]}},
    "two": POINTS | {"statistic": ["t1", "t2"], "grid": {"shape": 2, "n": [6, 10]}},
    "power": POWER
    | {"statistic": "gini", "grid": {"n": [6, 10]}, "levels": [0.05, 0.1], "alternative": "less"},
    "rivals": POWER | {"statistic": ["gini", {"name": "t1", "shape": 2}], "grid": {"n": [6, 10]}},
    "labelled": {
        "kind": "power",
        "statistic": [
            {"name": "gini", "label": "G", "math": "G_n"},
            {"name": "t1", "shape": 2, "label": "T one"},
        ],
        "against": [{"distribution": "weibull", "shape": 2, "label": "W(2)", "math": "W_{2}"}, "half_normal"],
        "grid": {"n": 10},
    },
    "fixed": POWER
    | {
        "statistic": [
            {"name": "lilliefors", "critical": 0.26},
            {"name": "gini", "critical": [0.3, 0.7]},
            "moran",
        ],
        "grid": {"n": 10},
    },
    "size": POWER | {"statistic": "lilliefors", "critical": 0.26, "grid": {"n": [6, 10]}},
    "errors": ESTIMATES
    | {"statistic": "mle", "grid": {"distribution": "weibull", "shape": [1, 2], "n": [4, 10], "of": BOTH}},
    "bias": ESTIMATES
    | {
        "statistic": "mle",
        "grid": {"distribution": "normal", "n": [6, 10], "of": ["mean", "sd"]},
        "measures": "bias",
    },
    "methods": {
        "kind": "estimator",
        "statistic": "estimate",
        "grid": {"distribution": LAWS, "n": [6, 10], "of": BOTH, "method": ["mle", "mps"]},
        "measures": ["relative_bias", "rmse"],
    },
    "failures": ESTIMATES
    | {"statistic": "mle", "grid": {"distribution": "exponential", "n": [3, 6], "censoring": "type1 time=1"}},
    "intervals": {
        "kind": "interval",
        "statistic": "estimate",
        "grid": {"distribution": LAWS[0], "n": [6, 10], "of": BOTH, "interval": ["wald", "log_wald"]},
        "confidence": [0.9, 0.95],
    },
}
MEANINGS = {"G": "gini", "T one": "t1 shape=2", "W(2)": "weibull shape=2"}
LAYOUTS = {
    "points": ["--rows probability --columns n"],
    "pivot": ["--rows n --columns shape,censored,probability"],
    "power": ["--percent", "--rows n,level --columns against"],
    "rivals": ["--percent --best", "--rows against --columns n,statistic"],
    "errors": ["--rows of,n --columns shape,measure"],
    "methods": [
        "--percent --best",
        "--rows method,n,distribution --columns of,measure",
    ],
    "intervals": ["--percent"],
}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    with pytest.warns(mcgen.McgenWarning):  # Some tables have failures, and errors that cannot be trusted.
        return mcgen.run(
            {"replications": 2000, "tables": TABLES}, tmp_path_factory.mktemp("show") / "all.h5", jobs=1
        )


def cells_of(table):
    for labels in itertools.product(*table.axes.values()):
        cell = table.sel(**dict(zip(table.axes, labels, strict=True)))
        yield tuple(MEANINGS.get(label, label) for label in labels), (cell.value.item(), cell.se.item())


def assert_same(study, table):
    found = {tuple(case.parameters[axis] for axis in table.axes): case for case in study.cases}
    expected = dict(cells_of(table))
    assert found.keys() == expected.keys() and len(study.cases) == len(expected)
    for key, (value, se) in expected.items():
        assert abs(float(found[key].printed) / (100 if found[key].target.printed_as else 1) - value) <= max(
            se, 0.005
        )
        assert found[key].target


@pytest.mark.parametrize("form", ["text", "csv", "markdown", "latex"])
@pytest.mark.parametrize("name", TABLES)
def test_one_table(cli, stored, name, form):
    layouts = ["", *LAYOUTS.get(name, ())]
    for layout, errors in itertools.product(layouts, ["--se", "--no-se"] if name in LAYOUTS else ["--se"]):
        Path("table").write_text(cli(f"show {stored.path} {name} --format {form} {layout} {errors}"))
        # CSV has no caption and no key, so it needs to be told what they would say.
        statistic, bare = TABLES[name]["statistic"], form == "csv"
        told = {"labels": MEANINGS} if bare else {}
        told |= {"percent": True} if bare and "--percent" in layout else {}
        told |= {"columns": "probability"} if bare and name == "one" else {}
        (study,) = read("table", statistic if bare and isinstance(statistic, str) else None, **told)
        assert_same(study, stored[name])
        if not bare:
            assert study.table.replications == 2000
            assert study.cases[0].parameters.get("alternative") == TABLES[name].get("alternative")


@pytest.mark.parametrize("form", ["text", "markdown", "latex"])
def test_a_whole_file(cli, stored, form):
    Path("table").write_text(cli(f"show {stored.path} --format {form}"))
    for study, table in zip(read("table"), stored.values(), strict=True):
        assert_same(study, table)


def test_a_law_whose_parameter_is_called_n(cli):
    mcgen.distribution(name="lettered")(lambda x, p, n: np.exp(-((x / n) ** p)))
    grid = {"distribution": "lettered p=2 n=3", "n": [20, 30], "of": ["p", "n"]}
    made = mcgen.run(config(200, t=ESTIMATES | {"statistic": "mle", "grid": grid}), "n.h5", jobs=1)
    Path("table").write_text(cli("show n.h5"))
    assert_same(*read("table"), made["t"])


def test_what_is_read_back_agrees(cli, stored):
    assert "the warp-speed one" in " ".join(
        cli("check - --replications 5000", stdin=str(stored["warp"])).split()
    )
    for name in "pivot", "power":
        text = cli(f"show {stored.path} {name} --format latex")
        assert "printed numbers agree" in cli("check - --replications 20000", stdin=text)
