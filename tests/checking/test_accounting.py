"""Every number of a table is judged, taken as a label, or listed; and there is always a way to have it read."""

import json
import random
import re
import shutil
from collections import Counter
from pathlib import Path

import pytest

import mcgen
from mcgen import McgenError
from tests.checking.test_reading import LAYOUTS

TABLES = Path(__file__).parent / "tables"


@pytest.fixture
def check(cli):
    def run(name, flags="", status=0):
        if (TABLES / name).exists():
            shutil.copy(TABLES / name, name)
        return " ".join(
            cli(f"check {name} lilliefors --replications 100000 --jobs 1 {flags}", status).split()
        )

    return run


def test_a_repeated_row_is_named(check):
    assert re.search(r"lines 3, 4: .* n = 20", check("repeated-row.csv", status=2))
    Path("once.csv").write_text((TABLES / "repeated-row.csv").read_text() + "30,.159,.185\n40,.139,.161")
    assert "lines 3, 4: several numbers have the labels n = 20" in check("once.csv", status=2)


@pytest.mark.parametrize(
    ("name", "flags", "count", "axes"),
    [
        ("wrapped.txt", "--rows n", 12, "n = 10, 20, 30. Columns: level = 0.1, 0.05, 0.02, 0.01."),
        ("two-numbers.md", "", 4, "n = 10, 20. Columns: level = 0.1, 0.05."),
        ("wordy-heading.txt", "--rows n --column-labels 5%", 3, "n = 10, 20, 30. Columns: level = 0.05."),
        (
            "wordy-heading.txt",
            "--rows n --column-labels value --level 0.05",
            3,
            "n = 10, 20, 30. Besides: level = 0.05.",
        ),
        ("panels.txt", "--power", 4, "level = 0.05, 0.1. Besides: against = gamma shape=2."),
        (
            "panels.txt",
            "--column-labels 5%,-,10%,- --against 'gamma shape=2'",
            4,
            "Columns: level = 0.05, 0.1.",
        ),
    ],
)
def test_layouts_that_once_failed(check, name, flags, count, axes):
    text = check(name, flags)
    assert f"All {count} printed numbers agree" in text and axes in text


def test_numbers_in_brackets_are_listed(check):
    text = check("parentheses.txt")
    assert "'bias (mse)' explains: line 3: (0.999) (0.999); line 5: (0.999) (0.999)" in text
    assert "4 agree and 4 are not judged" in text
    assert all("(0.999)" in each["note"] for each in json.loads(check("parentheses.txt", "--json")))
    check("parentheses.txt", "--out report.html")
    assert "line 5: (0.999) (0.999)" in Path("report.html").read_text()


def test_values_under_an_unknown_heading_do_not_pass_for_labels(check):
    Path("table.csv").write_text("n,D10,D2,5%\n10,.241,.287,.262\n20,.176,.210,.192")
    assert "heading 'D10' stand for" in check("table.csv", status=2)


def test_a_row_of_numbers_is_never_taken_for_the_headings(check):
    for name in "no-header.txt", "wordy-heading.txt":
        assert "--column-labels" in check(name, "--rows n --columns level", status=2)
    text = check("no-header.txt", "--rows n --columns level --column-labels 0.1,0.05,0.01 --as-read")
    assert "lilliefors,?,?,1.062" in text and "lilliefors,20,0.1,1.055" in text


def test_a_table_that_is_mostly_unread_does_not_pass(check):
    assert "3 agree, 6 differ" in check("mostly-unread.txt", "--rows n --column-labels 10%,5%,1%", status=1)
    Path("table.txt").write_text("n 10% 5% 1%\n10 O.24l .262 ?\n20 .l76 .192 ?")
    assert "most of it was not judged" in check("table.txt", "--columns level", status=3)
    assert mcgen.check("table.txt", "lilliefors", columns="level", replications=100_000).status == 3


def test_a_drift_opens_the_findings(check):
    text = check("drifting.csv", status=1)
    assert re.search(r"drift .* at n = 50: the table prints 0.136, .* a level of 0.02\d\.", text)
    assert "All 9" not in text
    # Cut short, it has no cell that is off by four errors of 1,000 replications.
    Path("short.csv").write_text("\n".join((TABLES / "drifting.csv").read_text().split()[:7]))
    assert "no plausible count" in check("short.csv", status=3)
    # The flags that a diagnosis may suggest leave the axes as they were read.
    flags = "--alternative two-sided --printed-as 'x*sqrt((n-1)/n)' --as-read"
    assert ",n,level,printed" in check("drifting.csv", flags)


def test_an_internal_error_is_no_verdict(check, monkeypatch):
    monkeypatch.setattr("mcgen.checking.reading.Printed", None)
    assert "internal error" in check("drifting.csv", status=70)


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        *((LAYOUTS[name], "lilliefors") for name in ("latex", "semicolons", "confidence", "side by side")),
        ("Power at 10%, from 500 samples\nn Weibull(2) Gamma(2)\n10 51 22", "gini --alternative less"),
        ("n,5%\n10,.06", "gini --critical 0.3,0.7"),
        ("n Bias CP\n10 .1 95.1\n20 .05 94.2", "mle --distribution exponential --censored 2"),
        ("Table 1\nn 5%\n10 .26\n\nTable 2\nn 1% 5%\n10 .30 .26", "lilliefors"),
    ],
)
def test_what_was_read_reads_the_same_again(cli, text, flags):
    first = cli(f"check - {flags} --as-read", stdin=text)
    assert first.count("\n") > 1 and "?" not in first and cli("check - --as-read", stdin=first) == first


def test_what_was_read_can_be_mended(cli, check):
    shutil.copy(TABLES / "wordy-heading.txt", "table.txt")
    text = cli("check table.txt lilliefors --as-read")
    assert text.split()[:3] == [
        "statistic,row,column,printed",
        "lilliefors,10,2,0.262",
        "lilliefors,20,2,0.192",
    ]
    Path("table.txt").write_text("n 10% 5%\n10 .241 .262\n20 .192\n30 .146 .159")
    text = cli("check table.txt lilliefors --as-read")
    Path("mended.csv").write_text(text.replace("?,?,.192", "20,5%,.192").replace("?,?,20", "20,10%,.176"))
    assert "All 6 printed numbers agree" in check("mended.csv")


def test_what_was_read_holds_no_formula(cli):
    text = cli("check - lilliefors --as-read", stdin="n,level,value\n10,.05,-.26\n=A1,.05,+SUM(B1)")
    assert text.split()[1:] == ["lilliefors,10,0.05,-.26", "lilliefors,'=A1,0.05,'+SUM(B1)"]


def damaged(text, rng):
    pieces = [
        *'0159.,;-%=|&\\{}$()e*"\t\n \n\u221e',
        "n",
        "level",
        "value",
        "1e999",
        "gini",
        "\\\\",
        "weibull",
    ]
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(text) + 1)
        stop = start + rng.choice([0, 1, 1, 3, 12])
        middle = rng.choice(["", text[start:stop] * 2, rng.choice(pieces), rng.choice(pieces)])
        text = text[:start] + middle + text[stop:]
    return text


def significant_digits(text):
    """Of each number. A level may come back as a percentage, and a value with a zero before its point."""
    return {digits.strip("0") for digits in re.findall(r"\d+", text)} - {""}


def test_no_number_of_a_damaged_table_disappears(cli):
    rng, outcomes = random.Random(5), Counter()
    tables = [re.sub(r"1\D{0,3}000", "12", text) for text in LAYOUTS.values() if "95%" not in text]
    tables += ["Power\nagainst n=6 n=10\nweibull shape=2 21 48\nGamma(2) 11 27", "n 5% SD\n6 .71 (.13) .23"]
    for _ in range(160):
        text, rows = damaged(rng.choice(tables), rng), rng.choice([None, None, "n"])
        Path("table").write_text(text, encoding="utf-8")
        try:
            found = mcgen.check("table", "gini", alternative="greater", replications=200, jobs=1, rows=rows)
        except McgenError:
            outcomes["refused"] += 1
            continue
        outcomes["judged"] += bool(json.dumps(found, allow_nan=False))
        # LaTeX prints neither comments nor the arguments of commands, so only its values are looked for.
        printed = " ".join(re.findall(r"0\.\d{3}\b", re.sub(r"%.*", "", text))) if "\\\\" in text else text
        assert significant_digits(printed) <= significant_digits(str(found)), text
    assert outcomes["judged"] > 40 and outcomes["refused"] > 20
