import csv
import io
import json
from pathlib import Path

import pytest

import mcgen
from mcgen.display.numbers import concise
from tests.support import config, points, power

LABEL = r"=1+1 <b>&$\x_{|}% [a]"


@pytest.fixture
def tables():
    against = [
        {"distribution": "weibull", "shape": [1.5, 2, 3]},
        {"distribution": "gamma", "shape": 2, "label": LABEL},
    ]
    job = config(
        5000,
        points=points("gini", [0.1, 0.01], n=[5, 10]),
        power=power("gini", against, n=[5, 10]) | {"title": LABEL},
    )
    return mcgen.run(job, "t.h5")


@pytest.mark.parametrize(
    ("value", "se", "text"),
    [
        (0.95464, 0.00072, "0.9546(7)"),
        (0.95464, 0.00097, "0.955(1)"),
        (-0.00004, 0.002, "0.000(2)"),
        (1234.5, 27, "1230(30)"),
        (1.2345e-12, 3e-15, "1.234(3)e-12"),
        (0.8, 0, "0.8"),
    ],
)
def test_digits_follow_the_error(value, se, text):
    assert concise(value, se) in (text, text.replace("1.234", "1.235"))


def test_csv_and_json_hold_the_values_under_their_labels(tables, cli):
    table = tables["points"]
    rows = list(csv.DictReader(io.StringIO(cli("show t.h5 points --format csv"))))
    assert list(rows[0]) == ["n", "0.1", "0.01", "se 0.1", "se 0.01"]
    assert abs(float(rows[1]["0.01"]) - table.value[1, 1]) < table.se[1, 1]
    shown = json.loads(cli("show t.h5 points --format json --digits 12 --where n=10"))["points"]
    assert shown["axes"] == {"n": [10], "probability": [0.1, 0.01]}
    assert shown["value"][0] == pytest.approx(table.value[1], abs=1e-12)


def test_labels_stay_text(tables, cli):
    assert f"'{LABEL}" in next(csv.reader(io.StringIO(cli("show t.h5 power --format csv"))))
    latex = cli("show t.h5 power --format latex")
    assert latex.count(r"=1+1 \textless{}b\textgreater{}\&\$\textbackslash{}x\_\{\textbar{}\}\% {[}a{]}") == 2
    assert r"&lt;b&gt;&amp;\$\\x\_{\|}% \[a\]" in cli("show t.h5 power --format markdown")
    assert "<b>" not in tables["power"].to_html()


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_plot_files(tables, cli, suffix, start):
    cli(f"plot t.h5 power --x n --out p.{suffix}")
    assert Path(f"p.{suffix}").read_bytes().startswith(start)


def test_power_is_drawn_against_the_alternatives_parameter_with_bands(tables):
    axes = tables["power"].sel(n=10).plot("shape").axes[0]
    assert axes.lines[0].get_xydata().tolist() == [
        [x, tables["power"].value[1, i, 0]] for i, x in enumerate([1.5, 2, 3])
    ]
    assert len(axes.collections) == len(axes.lines)
