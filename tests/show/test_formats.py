import csv
import io
import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import mcgen
from mcgen.base.failures import Failure
from mcgen.show.diagnostics import CARRIED, failures_of
from mcgen.show.formats import Style, render
from mcgen.show.numbers import concise

LABEL = r"=1+1 <b>&$\x_{|}% [a]"
NOTE = "10,000 replications. In brackets: the standard error, in units of the last digit."


@pytest.fixture
def points(make):
    value, se = [[-0.5, 12.25], [10.125, 3.0]], [[0.1, 0.01], [0.001, 1]]
    return make("percentage_points", value, se, shape=[2.0], n=[5, 10], probability=[0.1, 0.01])


@pytest.fixture
def rivals(make):
    """Against x, b trails a by 1.4 standard errors of the gap and c by 2.8. Against y, a has no value."""
    value = [[0.80, np.nan], [0.78, 0.1], [0.76, 0.3]]
    return make("power", value, 0.01, statistic="abc", n=[20], against="xy", level=[0.05])


def grid(markdown):
    rows = [
        [cell.strip() for cell in line[1:-1].split("|")] for line in markdown.splitlines() if line[:1] == "|"
    ]
    return [rows[0], *rows[2:]]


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


def test_points_have_n_down_and_line_up_on_the_decimal_point(points):
    assert str(points).splitlines() == [
        "t: Percentage points of gini, for shape = 2. Columns are by probability.",
        "    probability",
        "n   0.1        0.01",
        "-----------------------",
        "5   -0.5(1)    12.25(1)",
        "10  10.125(1)   3(1)",
        NOTE,
    ]
    assert r"5 & $-$0.5(1) & 12.25(1) \\" in points.to_latex()
    assert r"10 & 10.125(1) & \phantom{0}3(1) \\" in points.to_latex()


def test_power_has_alternatives_down_and_any_number_of_tests_across(study):
    head, *rows = grid(study.to_markdown(digits=3, se=False))
    assert head == ["n", "against", *study.axes["statistic"]] and len(rows) == 36
    assert rows[19][:2] == ["", "law1"]
    assert list(map(float, rows[19][2:])) == pytest.approx(study.value[:, 1, 1, 0], abs=5e-4)
    assert grid(study.sel(statistic="test3").to_markdown())[0] == ["against", "20", "50"]


@pytest.mark.parametrize(
    ("options", "head", "last"),
    [
        ("--rows probability", ["probability", "5", "10"], ["0.01", "12.25", "3"]),
        ("--columns n", ["probability", "5", "10"], ["0.01", "12.25", "3"]),
        ("--rows probability,n", ["probability", "n", "value"], ["", "10", "3"]),
        ("--rows shape --columns n", ["probability", "shape", "5", "10"], ["0.01", "2", "12.25", "3"]),
        (
            "--rows shape --where n=10 --where n=5 --where probability=.1",
            ["shape", "10", "5"],
            ["2", "10.125", "-0.5"],
        ),
    ],
)
def test_rows_and_columns_as_asked(points, save, cli, options, head, last):
    save(points)
    rows = grid(cli(f"show t.h5 --format markdown --no-se {options}"))
    assert (rows[0], rows[-1]) == (head, last)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--rows nn", "did you mean 'n'"),
        ("--rows n --columns n", "named twice"),
        ("--percent", "power and coverage"),
        ("--best", "no row here has rivals"),
        ("--where n=7", "Choose from: 5, 10"),
    ],
)
def test_options_that_do_not_suit_are_refused(points, save, cli, options, message):
    save(points)
    assert message in cli(f"show t.h5 {options}", 2)


def test_csv_and_json_keep_their_layout_unless_asked(points, rivals, save, cli):
    assert (
        points.to_csv() == "shape,n,0.1,0.01,se 0.1,se 0.01\n2,5,-0.5,12.25,0.1,0.01\n2,10,10.125,3,0.001,1"
    )
    assert rivals.to_csv(se=False) == "n,level,x a,x b,x c,y a,y b,y c\n20,0.05,0.80,0.78,0.76,nan,0.10,0.30"
    assert points.to_csv(columns="n", se=False).splitlines()[:2] == [
        "shape,probability,n = 5,n = 10",
        "2,0.1,-0.5,10.125",
    ]
    save(points)
    shown = json.loads(cli("show t.h5 --json"))["t"]
    assert list(shown) == ["name", "kind", "title", "axes", "value", "se", "replications", "failures", "size"]
    assert shown["value"] == [[[-0.5, 12.25], [10.125, 3]]]
    turned = json.loads(cli("show t.h5 --json --columns n"))["t"]
    assert list(turned["axes"]) == ["shape", "probability", "n"]
    assert turned["value"] == [[[-0.5, 10.125], [12.25, 3]]]


def test_the_best_and_those_within_its_error_are_marked(rivals):
    assert grid(rivals.to_markdown(best=True, percent=True))[1:] == [
        ["x", "**80(1)**", "**78(1)**", "76(1)"],
        ["y", "nan", "10(1)", "**30(1)**"],
    ]
    assert "The largest standard error is 1." in rivals.to_text(percent=True, se=False)
    assert "in percent" in rivals.to_text(percent=True) and "0.78(1)*" in rivals.to_text(best=True)
    assert rivals.to_latex(best=True).count(r"\textbf") == rivals.to_html(best=True).count("<b>") == 3
    assert [row["best"] for row in csv.DictReader(io.StringIO(rivals.to_csv(best=True)))] == ["a; b", "c"]


def test_each_measure_has_its_own_idea_of_best(make):
    errors = make(
        "estimator", [[9, -0.3, 1], [1, 0.1, 2]], statistic="ab", n=[5], measure=["mean", "bias", "mse"]
    )
    assert [cell.count("**") for cell in grid(errors.to_markdown(best=True))[1][1:]] == [0, 0, 2, 0, 2, 0]
    axes = {"n": [5], "method": "ab", "confidence": [0.9], "measure": ["width", "coverage"]}
    intervals = make("interval", [[1, 0.99], [2, 0.89]], **axes)
    row = grid(intervals.to_markdown(best=True, percent=True, digits=0, se=False))[1]
    assert row == ["5", "**1**", "99", "2", "**89**"]


def test_a_caption_states_what_was_fixed_and_what_is_approximate(make):
    details = {"bootstrap": "warp", "alternative": "less"}
    table = make("power", 0.5, details=details, n=[10, 20], against="xy", level=[0.05, 0.1]).sel(n=20)
    for text in table.to_text(), table.to_markdown(), table.to_latex(), table.to_html():
        assert re.search(r"Power of gini, for \S*n\S* = 20 and alternative = less\. .* approximate", text)
    with pytest.warns(mcgen.McgenWarning, match="approximate"):
        table.to_csv()


def test_math_labels_come_back_from_the_file_with_a_key(study, save, cli):
    save(study)
    latex = cli("show t.h5 --format latex")
    assert r"& ${\hat{\beta}}_{0.75}$ &" in latex and "% Key: law1 is weibull shape=2\n" in latex
    assert "<sub>0.75</sub></th>" in cli("show t.h5 --format html")
    assert cli("show t.h5").endswith("\nKey: law1 is weibull shape=2.\n")


def test_labels_stay_text(make):
    table = make("power", 0.5, title=LABEL, n=[5, 10], against=[LABEL, "a---b"], level=[0.05])
    assert f"'{LABEL}" in next(csv.reader(io.StringIO(table.to_csv())))
    latex = table.to_latex()
    assert latex.count(r"=1+1 \textless{}b\textgreater{}\&\$\textbackslash{}x\_\{\textbar{}\}\% {[}a{]}") == 2
    assert "a-{}-{}-b" in latex
    assert r"&lt;b&gt;&amp;\$\\x\_{\|}% \[a\]" in table.to_markdown()
    assert "<b>" not in table.to_html()


def test_a_terminal_gets_panels_that_fit_it(study):
    lines = render([study], "text", Style(), line_width=100).splitlines()
    assert max(map(len, lines)) <= 100
    heads = [line.split()[2:] for line in lines if line.startswith("n ")]
    assert len(heads) == 3 and sum(heads, []) == list(study.axes["statistic"])  # noqa: RUF017


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("options", ["10pt", "12pt", "twocolumn"])
def test_latex_compiles_and_fits_the_page(study, make, options):
    long = make("percentage_points", np.arange(-50, 950) / 7, n=range(100), probability=np.arange(1, 10) / 10)
    odd = make("power", 0.5, title=LABEL.replace("$", ""), n=[5], against=["[a]", "*\u03b2^^M"], level=[0.05])
    tables = [study.to_latex(best=True), r"\clearpage", long.to_latex(), odd.to_latex()]
    preamble = rf"\documentclass[{options}]{{article}}\usepackage{{booktabs,graphicx}}\begin{{document}}"
    Path("t.tex").write_text(
        "\n".join([preamble, *tables, r"\typeout{tables=\thetable}\end{document}"]), "utf-8"
    )
    log = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "t.tex"], capture_output=True, check=True
    ).stdout
    assert b"Overfull" not in log and b"too large" not in log and b"tables=3" in log


@pytest.mark.parametrize(("title", "foreign"), [("临界值", "临界值"), ("Points of T₁", "₁")])
def test_latex_warns_of_letters_that_pdflatex_lacks(make, title, foreign):
    with pytest.warns(mcgen.McgenWarning, match=f"characters {foreign};"):
        make("percentage_points", 1, title=title, n=[5], probability=[0.1]).to_latex()
    make("percentage_points", 1, title="Cramér\u2013Klefsjö, β", n=[5], probability=[0.1]).to_latex()


@pytest.fixture
def estimators(make):
    """The second method fails in 2% of the replications at n = 10, where a few carry its MSE."""
    methods, measures = ["mle", "mps", "ls", "wls", "cvm"], ["relative_bias", "mse"]
    table = make("estimator", np.arange(20) / 100, n=[10, 20], method=methods, measure=measures)
    table.failures[0, 1] = 200
    carried = np.zeros_like(table.failures)
    carried[0, 1, 1] = 1
    table._diagnostics.update({failures_of(Failure.BOUNDARY): table.failures, CARRIED: carried})
    return table


def test_methods_go_across_with_their_failures(estimators, save):
    save(estimators)
    lines = mcgen.load("t.h5")["t"].to_text(percent=True, best=True, se=False).splitlines()
    assert "with relative bias in percent" in lines[0]
    assert [line.split() for line in (lines[1], *lines[3:6])] == [
        ["n", "measure", "mle", "mps", "ls", "wls", "cvm"],
        ["10", "relative_bias", "0.0*", "2.0", "4.0", "6.0", "8.0"],
        ["mse", "0.010*", "0.030?", "0.050", "0.070", "0.090"],
        ["failed", "0.0%", "2.0%", "0.0%", "0.0%", "0.0%"],
    ]
    assert "the fit ran to a boundary" in lines[-3] and "cannot be trusted" in lines[-2]
    assert not re.search("failed|boundary|trusted", estimators.sel(n=20).to_text())
    assert "2.0%" in estimators.sel(measure="mse").to_text()


def test_a_long_latex_table_goes_on_under_its_labels(make):
    table = make("estimator", np.arange(80), distribution=["ged"], n=range(80), measure=["bias"])
    source = table.to_latex(se=False, digits=0, rows="distribution,n")
    assert (
        source.count("(continued)") == source.count("begin{tabular}") - 1 == source.count("\nged & ") - 1 == 2
    )
    assert re.findall(r"(\d+) \\\\", source) == [str(n) for n in range(80)]


def test_only_a_power_counts_the_replications_without_a_value(points, rivals):
    points.failures[...] = rivals.failures[...] = 7
    assert "Up to 7 replications of a cell had no value, and are left out." in points.to_text()
    assert "Up to 7 replications of a cell had no value." in rivals.to_text()
