"""The same few cells, in the layouts that people have. Nothing is simulated here."""

# ruff: noqa: E501

from pathlib import Path

import openpyxl
import pytest

from mcgen import McgenError
from mcgen.checking import lines
from mcgen.checking.cases import PERCENT
from mcgen.checking.reading import read

POINTS = {(10, 0.1): "0.241", (10, 0.05): "0.262", (1000, 0.1): "0.026", (1000, 0.05): "0.029"}
LAYOUTS = {
    "long": "n,level,value\n10,0.1,0.241\n10,0.05,0.262\n1000,0.1,0.026\n1000,0.05,0.029",
    "long, from pandas": ",Level,N,printed,se\n0,.1,10,.241,.1\n1,.05,10,.262,.1\n2,.1,1000,.026,.1\n3,.05,1000,.029,.1",
    "long, labels where they change": "n level value\n10 10% .241\n5% .262\n1000 10% .026\n5% .029",
    "long, values first": "value,level,n\n.241,.1,10.0\n.262,.05,10.0\n.026,.1,1000.0\n.029,.05,1000.0",
    "wide": 'n,0.10,0.05\n10,0.241,0.262\n"1,000",0.026,0.029',
    "semicolons": "Tabelle;;\nn;\u03b1 = 0,10;\u03b1 = 0,05\n10;0,241;0,262\n1.000;0,026;0,029",
    "blanks and commas": "n 10 % 5 %\n10 0,241 0,262\n1 000 0,026 0,029",
    "tabs": "Sample size\t10%\t5%\n10\t.241\t.262\n1000\t.026\t.029",
    "turned": "level n=10 n=1,000\n.10 .241 .026\n.05 .262 .029",
    "turned, bare": "\u03b1\\n 10 1000\n.10 .241 .026\n.05 .262 .029",
    "percent without signs": "   Significance level (%)\nn 10 5\n10 .241 .262\n1000 .026 .029",
    "confidence": "  Confidence level\nn 90% 95%\n10 .241 .262\n1000 .026 .029",
    "corner above": "Sample size Level of significance\n.10 .05\n10 0\u00b7241 0\u00b7262\n1000 0\u00b7026 0\u00b7029",
    "corner below": "\u03b1 .10 .05\nn\n10 .241 .262\n1000 .026 .029",
    "pages": "Table 3. Points of D\nn .10 .05\n10 .241 .262\n- 14 -\nBiometrika 54 1967\n15 A. Author et al.\n"
    "Table 3 (continued)\nn .10 .05\n1000 .026* .029\n* From 500 tries",
    "wordy caption": "Upper tail points of D for the normal distribution, against any other\nn .10 .05\n10 .241 .262\n1000 .026 .029",
    "columns on two pages": "n 10%\n10 .241\n1000 .026\n\nn 5%\n10 .262\n1000 .029",
    "side by side": "n 10% 5% n 10% 5%\n10 .241 .262 1000 .026 .029",
    "sections": "level = 0.1\nn value\n10 .241\n1000 .026\nlevel = 0.05\n10 .262\n1000 .029",
    "boxed": " n | .10 .05\n---+---\n10 | .241 .262\n1000 | .026 .029",
    "markdown": "# Points\n\n| $n$ | $\\alpha = 0.1$ | $\\alpha=.05$ |\n|--|--:|:-|\n|10|**0.241**|0.262|\n|1000|0.026|0.029|",
    "latex": r"""\begin{table}[h]\caption{Points, 5\% too} % 1 & 2 \\
        \begin{tabular}{@{}r|cc@{}}\toprule \multirow{2}{*}{$n$} & \multicolumn{2}{c}{$\alpha$} \\ \cline{2-3}
        & 10\% & 5\% \\[2pt] \midrule 10 & $0.241^{*}$ & \textbf{0.262} \\
        1{,}000 & \phantom{0}0.026 &
        0.029 \end{tabular}\end{table}""",
    "latex, captions below": "".join(
        rf"""\begin{{table}}\begin{{tabular}}{{rr}} $n$ & value \\ 10 & {first} \\ 1\,000 & {second} \end{{tabular}}
        \caption{{Points at the {level}\% level}}\end{{table}}"""
        for level, first, second in ((10, 0.241, 0.026), (5, 0.262, 0.029))
    ),
    "labels last, units and a total": "10%,5%,n\n%,%,-\n.241,.262,10\n.026,.029,1000\nTotal,.291,1010",
    "subscripts": "| n | $D_{0.1}$ | D<sub>.05</sub> |\n|-|-|-|\n|10|.241|.262|\n|1000|.026|.029|",
    "a page before the caption": "Biometrika 54 1967\nTable 1\nn 10% 5%\n10 .241 .262\n1000 .026 .029",
    "a repeated heading, spaced otherwise": "n\n.10 .05\n10 .241 .262\n- 2 -\n.10   .05\n1000 .026 .029",
    "size N": "Size N .10 .05\n10 .241 .262\n1000 .026 .029",
    "a batch": "batch,n,10%,5%\nA,10,.241,.262\nB,1000,.026,.029",
    "rows numbered by R": '"","n","10%","5%"\n"1",10,.241,.262\n"2",1000,.026,.029',
    "the first label speaks for all": "n \u03b1 = 0.10 0.05\n10 .241 .262\n1000 .026 .029",
    "another fraction in the caption": "Points of D (p = 0.5)\nn 10% 5%\n10 .241 .262\n1000 .026 .029",
    "an alternative in the caption": "Critical values against Weibull laws\nn 10% 5%\n10 .241 .262\n1000 .026 .029",
    "an id and remarks": "id,n,10%,5%,Source\n7,10,.241,.262,ours\n9,1000,.026,.029,theirs",
}


def cells(text, statistic="lilliefors", by=("n", "level"), encoding="utf-8", **options):
    if text is not None:
        Path("table").write_text(text, encoding=encoding)
    cases = [case for study in read("table", statistic, **options) for case in study.cases]
    found = {tuple(case.parameters.get(name) for name in by): case.printed for case in cases}
    assert len(found) == len(cases)
    return {key: "0" + text if text and text[0] == "." else text for key, text in found.items()}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout(layout):
    assert cells(LAYOUTS[layout]) == POINTS


def test_a_heading_of_errors_may_hold_a_slash():
    assert cells("n,10%,5%,se D/n\n10,.241,.262,.001\n1000,.026,.029,.001") == POINTS


def test_a_header_without_a_corner():
    assert cells('"0.1","0.05"\n"10",0.241,0.262\n"1000",0.026,0.029', rows="n") == POINTS


def test_other_encodings_and_a_workbook():
    assert cells(LAYOUTS["semicolons"].replace("\n", "\r\n"), encoding="utf-16") == POINTS
    book = openpyxl.Workbook()
    for row in (
        [None, "Points"],
        [],
        [None, "n", 0.1, 0.05],
        [None, 10, 0.241, 0.262],
        [None, 1000, 0.026, 0.029],
    ):
        book.active.append(row)
    book.save("table")
    assert cells(None) == POINTS


@pytest.mark.parametrize(
    "text",
    [
        "shape n 1% 5%\n0.5 10 \u22121.2 -0.8\n20 -1.1 -0.7\n2 10 \u20131.9 -1.4\n20 -1.8 -1.3",
        "shape\tn\t1%\t5%\n0.5\t10\t-1.2\t-0.8\n\t20\t-1.1\t-0.7\n2\t10\t-1.9\t-1.4\n\t20\t-1.8\t-1.3",
        "shape = 0.5 shape = 2\nn 1% 5% 1% 5%\n10 -1.2 -0.8 -1.9 -1.4\n20 -1.1 -0.7 -1.8 -1.3",
        "shape,0.5,,2,\nn,1%,5%,1%,5%\n10,-1.2,-0.8,-1.9,-1.4\n20,-1.1,-0.7,-1.8,-1.3",
        "n 1% 5%\nshape = 0.5\n10 -1.2 -0.8\n20 -1.1 -0.7\nshape = 2\n10 -1.9 -1.4\n20 -1.8 -1.3",
        "Table 1 (shape = 0.5)\nn 1% 5%\n10 -1.2 -0.8\n20 -1.1 -0.7\nTable 2 (shape = 2)\nn 1% 5%\n10 -1.9 -1.4\n20 -1.8 -1.3",
    ],
)
def test_three_axes(text):
    found = cells(text, "blue_r1", ("shape", "n", "probability"), columns="probability")
    keys = [(shape, n, p) for shape in (0.5, 2) for n in (10, 20) for p in (0.01, 0.05)]
    assert found == dict(
        zip(keys, ["-1.2", "-0.8", "-1.1", "-0.7", "-1.9", "-1.4", "-1.8", "-1.3"], strict=True)
    )


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Alternative n=10 n=20\nWeibull(1.5) 21 48\nHalf normal 11 21", {}),
        ("Power\n n  weibull shape=1.5  half_normal\n10  21  11\n20  48  21", {}),
        ("against,shape,10,20\nweibull,1.5,21%,48%", {"columns": "n"}),
        (
            "Law 10 20\nW 21 48\nHN 11 21",
            {"rows": "against", "columns": "n", "labels": {"W": "weibull shape=1.5", "HN": "half_normal"}},
        ),
    ],
)
def test_power(text, options):
    found = cells(text, "gini", ("against", "n"), **options)
    expected = {("weibull shape=1.5", 10): "21", ("weibull shape=1.5", 20): "48"}
    assert found == expected | (
        {("half_normal", 10): "11", ("half_normal", 20): "21"} if "11" in text else {}
    )
    assert read("table", "gini", **options)[0].targets[0].printed_as is PERCENT


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("20 .176 O.l92 .223", ["0.176", None, "0.223"]),
        ("20 .176 .192 ???", ["0.176", "0.192", None]),
        ("20 .176 - .223", ["0.176", "absent", "0.223"]),
    ],
)
def test_damage_stays_in_its_row_and_never_shifts_a_cell(row, expected):
    found = cells(f"n   10%   5%    1%\n10  .241  .262  .304\n{row}\n30  .146  .159  .185")
    assert [found.get((20, level), "absent") for level in (0.1, 0.05, 0.01)] == expected
    assert found[10, 0.01] == "0.304" and found[30, 0.1] == "0.146"


@pytest.mark.parametrize(
    "text",
    [
        "  level = 0.1   level = 0.05\nn lower upper lower upper\n10 .34 .66 .31 .69",
        "n,level,lower,upper\n10,.1,.34,.66\n,.05,.31,.69",
    ],
)
def test_lower_and_upper_points(text):
    expected = {
        (0.1, "lower"): "0.34",
        (0.1, "upper"): "0.66",
        (0.05, "lower"): "0.31",
        (0.05, "upper"): "0.69",
    }
    assert cells(text, "gini", ("level", "tail")) == expected


def test_two_numbers_with_the_same_labels_are_not_taken_for_a_pair():
    with pytest.raises(McgenError, match="lines 3, 4: several numbers have the labels n = 20"):
        cells("n level=0.05\n10 .69\n20 .63\n20 .615", "gini")
    text = "n level=0.05 level=0.05\n10 .31 .69"
    with pytest.raises(McgenError, match="--column-labels '5% lower,5% upper'"):
        cells(text, "gini")
    found = cells(text, "gini", ("level", "tail"), column_labels="5% lower,5% upper")
    assert found == {(0.05, "lower"): "0.31", (0.05, "upper"): "0.69"}


def test_a_column_that_is_skipped_is_listed():
    text = "n,5%,Mean\n10,.262,.17\n20,.192,.13"
    for options in {"labels": {"Mean": "-"}}, {"column_labels": "5%,-"}:
        assert cells(text, **options) == {(10, 0.05): "0.262", (20, 0.05): "0.192"}
        unjudged = read("table", "lilliefors", **options)[0].table.unjudged
        assert {".17", ".13"} <= {each.text for each in unjudged if not each.counts}


def test_a_flag_picks_a_section_and_never_overrules_it():
    text = "n 5%\nshape = 0.5\n10 -1.2\nshape = 2\n10 -1.9"
    assert cells(text, "blue_r1", ("shape",), columns="probability", shape=2) == {(2,): "-1.9"}


def test_the_decimal_mark_settles_a_doubt():
    text = "n;5%\n10;1,321\n20;1,322"
    assert cells(text, decimal=",")[10, 0.05] == "1.321" and cells(text, decimal=".")[10, 0.05] == "1321"


def test_flags_pick_cells_and_name_axes():
    text = "statistic,m,level,value\nKS,10,.05,.262\nAD,10,.05,.69\nKS,20,.05,.192"
    assert cells(text, rows="statistic,n,level", n=20) == {(20, 0.05): "0.192"}
    assert cells(text, None, rows="statistic,n,level", where={"statistic": "AD"}) == {(10, 0.05): "0.69"}


@pytest.mark.parametrize(
    ("text", "statistic", "message"),
    [
        (".10 .05\n1.5 .241 .262\n2.5 .176 .192", "lilliefors", "--rows n"),
        ("m .10 .05\n10 .241 .262\n20 .176 .192", "lilliefors", "needs the parameter n.*--rows"),
        ("n .01 .05\n10 .25 .31\n20 .33 .37", "gini", "--columns level or --columns probability"),
        ("n 1 2\n10 .241 .262\n20 .176 .192", "lilliefors", "--columns"),
        ("n A B\n10 .241 .262\n20 .176 .192", "lilliefors", "--columns"),
        ("n 10% 5%\n1 10 .24 .26\n2 10 .17 .19", "lilliefors", "--rows"),
        ("10 .241 .262\n20 .176 .192\n30 .146 .159", "lilliefors", "headings"),
        ("level,value\n.1,.24\n.05,.26", "lilliefors", "needs the parameter n"),
        ("n,r,level,value\n9,1,.1,.2\n9,2,.1,.3\n9,3,.1,.4", "lilliefors", "unknown parameter 'r'.*--where"),
        ("n,r,level,value\n9,1,.1,.2", "lilliefors", "unknown parameter 'r'.*--where"),
        (".10 .05\n10 .241 .262\n20 .176 .192", "lilliefors", "--rows n"),
        ("against,10,20\nweibull,21,48", "gini", "--columns n"),
        ("n,5%,Mean\n10,.262,.17", "lilliefors", "heading 'Mean'.*--label"),
        ("n;5%\n10;1,321\n20;1,322", "lilliefors", "1,321.*--decimal"),
        ("Gamma\nn 5%\n10 .3", "lilliefors", "null, or what a power is against"),
        ("Power\nn 5%\nweibull\n10 .3\nZipf\n20 .4", "gini", "line 5.*'Zipf'.*--label"),
        ("n 5%\n10 .3\nTable 1\nn 1%\n10 .4\nTable 2", "lilliefors", "below their tables"),
        *(
            (f"n 10% 5% 1%\n10 .241 .262 .304\n{row}", "lilliefors", "line 3: the row does not fit")
            for row in ("20 .176 .19 2 .223", "20 .176.192 .223", "20 .176 .223", ".176 .192 .223")
        ),
        ("shape n 1% 5%\n1 10 -1.2 -0.8\n2 10 -1.9", "blue_r1", "line 3: the row does not fit"),
        ("n,0.10,0.05\n10,0.241,0.262\n1,000,0.026,0.029", "lilliefors", "line 3: the row does not fit"),
        ("n,censoring,level,value\n9,type1 time=2,.1,.2\n20,,.1,.2", "lilliefors", "line 3: .*labels"),
        ("n 5%\n10 .262\nWith 20% censoring\n30 .73", "lilliefors", "line 3: what does 'With 20%"),
        ("n 5%\n10 .262\nAnderson-Darling\nn 5%\n30 .73", "lilliefors", "lacks that statistic"),
        ("Size of the test\nn 5% 1%\n10 .051 .011", "lilliefors", "--critical"),
        (
            "".join(f"n {k}% 50%\n" for k in range(1, 14)) + "10 .2 .3",
            "gini",
            "headings, of at most 12 lines",
        ),
        ("n,,5%\n10,.241,.262", "lilliefors", "line 2"),
        (r"\begin{tabular}{rr@{.}l} n & \multicolumn{2}{c}{.1} \\ 10 & 0&241 \\", "lilliefors", "not fit"),
        ("n 10% 5%\n10 .241 .262", None, "which statistic"),
        ("Table 1\nn 5%\n10 .3\nTable 2\nn A\n10 .4", "lilliefors", "table 2, line 6: .*heading 'A'"),
        ("Power\nagainst,theta,n=10\nweibull,2,.4", "gini", "heading 'theta'.*--label"),
        ("n level=0.1 level=0.05 Mean\n10 .241 .262 .17", "lilliefors", "heading 'Mean'"),
        ("Two-sided 20% 10%\nOne-sided 10% 5%\n10 .241 .262", "lilliefors", "heading '10%'.*--column-labels"),
        (
            "n 10% 5% 10% 5% 1%\n shape=1 shape=2\n10 .1 .2 .3 .4 .5",
            "blue_r1",
            "line 2 span.*--column-labels",
        ),
        ("Dear editor,", "gini", "holds no table"),
        ("%PDF-1.4", "gini", "is a PDF"),
    ],
)
def test_doubt_stops_and_names_the_remedy(text, statistic, message):
    with pytest.raises(McgenError, match=message):
        cells(text, statistic)


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        ("m .10 .05\n10 .241 .262\n1000 .026 .029", {"rows": "n"}),
        ("level,10,1000\n.1,.241,.026\n.05,.262,.029", {"columns": "n"}),
        ("Unnamed: 0,n,10%,5%\n0,10,.241,.262\n1,1000,.026,.029", {"rows": "-,n"}),
        (
            "n,k,level,value\n10,1,.1,.241\n10,1,.05,.262\n1000,1,.1,.026\n1000,1,.05,.029",
            {"where": {"k": 1}},
        ),
        ("n,A,B\n10,.241,.262\n1000,.026,.029", {"labels": {"A": "10%", "B": "5%"}}),
        ("n 80% 90%\nOne-sided 10% 5%\n10 .241 .262\n1000 .026 .029", {"column_labels": "10%,5%"}),
        ("Normal\nn 10% 5%\n10 .241 .262\n1000 .026 .029", {"labels": {"Normal": "distribution=normal"}}),
    ],
)
def test_a_flag_that_the_question_names_settles_it(text, answer):
    (flag,) = answer
    with pytest.raises(McgenError, match="--" + {"labels": "label "}.get(flag, flag.replace("_", "-"))):
        cells(text)
    assert cells(text, **answer) == POINTS


def test_where_names_a_column_of_labels():
    text = "n,k,10%,5%\n10,1,.241,.262\n10,2,.3,.4\n1000,1,.026,.029"
    assert cells(text, where={"k": 1}) == POINTS


def test_more_names_than_axes_are_not_passed_over():
    with pytest.raises(McgenError, match="the rows have the axes"):
        cells(LAYOUTS["wide"], rows="shape,n")


def test_a_caption_of_known_words_is_no_heading():
    text = "Coverage probabilities of 90% confidence intervals\nn of ACI boot-p\n20 shape .9 .85"
    found = cells(text, "estimate", ("interval", "confidence"), distribution="weibull shape=2")
    assert found == {("wald", 0.9): "0.9", ("boot_p", 0.9): "0.85"}


def test_limits_of_size():
    header = "n " + " ".join(f"0.{level:03}" for level in range(1, 201))
    for text in (
        "x" * (lines.MOST_BYTES + 1),
        "1\n" * (lines.MOST_LINES + 1),
        "1 " * lines.MOST_CHARACTERS,
        ("1 " * 1000 + "\n") * (lines.MOST_WORDS // 1000 + 1),
        "".join(f"Table {k}\nn 5%\n10 .2\n" for k in range(lines.MOST_TABLES + 1)),
        (r"\bf 1 & " * 100 + "\\\\\n") * (lines.MOST_COMMANDS // 100),
        header + "".join(f"\n{n}" + " .5" * 200 for n in range(5, 107)),
    ):
        with pytest.raises(McgenError, match=r"too large.*at most"):
            cells(text)


def test_a_normal_law_is_not_the_axis_n():
    with pytest.raises(McgenError, match=r"what does the heading 'N\(0,1\)' stand for"):
        cells("n Gamma(2) N(0,1)\n20 0.47 1.00\n30 0.67 1.00", "gini")
