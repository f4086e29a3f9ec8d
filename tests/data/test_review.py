"""What is said of a column that is left out, and when nothing is."""

import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

import mcgen
from mcgen.cli import main
from mcgen.cli.data_options import take_file_options
from tests.data.following import attempt
from tests.data.layouts import TIMES, table


def read(content, **flags):
    Path("data").write_text(content, encoding="utf-8")
    return attempt("data", flags)


def beside(name, cells):
    return table(f"time,{name}", zip(TIMES, cells, strict=True))


def test_a_warning_names_the_column_the_assumption_and_the_flag_on_standard_error():
    line, content = "fit exponential -", beside("q", [3, 1, 8, 2, 1, 1, 5, 2, 1, 4])
    result = CliRunner().invoke(main, shlex.split(line), input=content)
    assert result.exit_code == 0 and "10 units" in result.stdout
    assert all(words in result.stderr for words in ("column q", "each row is one unit", "--count q"))
    for flag, size in ("--count q", 28), ("--ignore q", 10):
        result = CliRunner().invoke(main, shlex.split(f"{line} {flag}"), input=content)
        assert f"{size} units" in result.stdout and "column q" not in result.stderr


@pytest.mark.parametrize(
    "content",
    [
        beside("q", [150] * 5 + [170] * 5),
        beside("q", [51.2, 48.1, 60.3, 44.9, 52.2, 47.5, 55.1, 49.0, 41.8, 58.6]),
        beside("q", "MFFMFMMFMF"),
        beside("q", "ABCABCABCA"),
        beside("q", [7, 3, 9, 1, 5, 10, 2, 8, 4, 6]),
        beside("q", [f"2024-03-{day:02}" for day in range(3, 13)]),
        beside("age", [61, 45, 70, 52, 66, 38, 74, 59, 49, 63]),
        beside("age at entry", [61, 45, 70, 52, 66, 38, 74, 59, 49, 63]).replace("87,", "27,"),
        beside("batch", [3, 1, 4, 2, 1, 1, 4, 2, 1, 4]),
        beside("side", ["left", "right"] * 5),
        beside("entry", range(1, 11)),
        beside("Failure No", range(1, 11)),
        beside("time2", [305.5, 40.5, 77.5] * 3 + [900.5]),
        beside("Alter", [61, 45, 70, 52, 66, 38, 74, 59, 49, 63]).replace("time", "hours"),
    ],
)
def test_harmless_covariates_pass_quietly(content):
    found = read(content)
    assert not found.messages
    assert str(found.data.summary) == "10 units, 10 failures, 0 censored"


def test_a_column_called_time_wins_among_covariates():
    content = "age,year,left,right,time,status\n61,1990,1,0,212,1\n45,1994,0,1,87,0\n70,1991,1,1,455,1\n"
    found = read(content)
    assert found.data.time.tolist() == [212, 87, 455] and not found.messages


def test_a_duration_beside_its_start_and_end_passes_quietly():
    assert not read("start,end,duration\n3,8,5\n4,21,17\n9,11,2\n2,40,38\n", column="duration").messages


@pytest.mark.parametrize(
    "content",
    [
        "hours,q\n5,a\n7,a\n11,a\n20,k\n20,k\n20,k\n",  # One code holds just the units at the end of the test.
        "time,q\n10,0\n20,10\n30,20\n40,30\n50,40\n",  # Each time is the next row's other end.
        "time,time2\n3,5\n8,11\n14,15\n20,26\n31,33\n",  # Two ends, or two events.
        "hours,count,q\n5,3,50\n9,7,47\n12,2,40\n20,6,38\n",  # The counts use q up.
        "from,to,q\n0,5,3\n5,9,8\n9,14,21\n14,20,6\n",  # Intervals that tile the axis need counts.
    ],
)
def test_structure_alone_stops_the_reading(content):
    found = read(content)
    assert found.data is None and re.search("column (q|time2) may", found.messages[0])


def test_a_group_that_is_named_once_holds_for_the_rows_below():
    found = read("volts,hours\n200,410\n,520\n,890\n300,95\n,140\n", where="volts=200")
    assert found.data.time.tolist() == [410, 520, 890] and "repeat the value above" in found.messages[0]


def test_released_flags_still_leave_withdrawals_out_but_warn():
    found = read("from,to,deaths,withdrawn\n0,5,3,2\n5,9,4,0\n", status="none")
    assert found.data.count.tolist() == [3, 4] and "--survivors withdrawn" in found.messages[0]


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("time,at risk,deaths\n1,20,3\n2,19,4\n", {}, "row 2: fewer units are left than the next row has"),
        ("time,at risk,deaths\n2,20,3\n1,9,4\n", {}, "row 3: the time is below"),
        (
            "t,n,d\n1,2,3\n2,9,4\n",
            {"count": "d", "at_risk": "n", "timing": "once"},
            "row 2: more units failed",
        ),
        ("t,d\n1,4\n2,3\n", {"count": "d", "timing": "cumulative"}, "row 3: the cumulative count falls"),
        ("t,s\n1,4\n2,3\n", {"remaining": "s"}, "row 2: the first row must give the units at time 0"),
        ("a,b\n5,4\n2,3\n", {"since": "a", "column": "b"}, "row 2: the row ends before its a"),
        ("a,b\n5,4\n2,3\n", {"entry": "a", "column": "b"}, "row 2: the value 5 is an age at entry above"),
        ("a,b\n5,6\n2,3\n", {"lower": "a", "upper": "b", "until": 9}, "different layouts"),
        ("a,b\n1,6\n2,\n", {"column": "b", "until": "soon"}, "--until takes a column or a time"),
        ("a\n5\n6\n", {"timing": "weekly"}, "unknown timing"),
        ("a,b\n01/02/2020,03/04/2021\n05/06/2020,07/08/2022\n", {"since": "a", "column": "b"}, "--dates dmy"),
        (
            "a,b\n2020-01-01,2021-02-30\n2020-01-01,2022-01-01\n",
            {"since": "a", "column": "b"},
            "row 2.*not a date",
        ),
        ("a,b\n2020-01-01,5\n2020-03-01,6\n", {"column": "a"}, "needs durations"),
    ],
)
def test_impossible_tables_and_flags_are_refused(content, flags, message):
    Path("data").write_text(content)
    with pytest.raises(mcgen.McgenError, match=message):
        mcgen.read_data("data", **flags)


@pytest.mark.parametrize(("order", "days"), [("dmy", [30, 31.5]), ("mdy", [1, 1.5])])
def test_the_order_of_day_and_month(order, days):
    content = "a,b\n02/04/2021,02/05/2021\n06/07/21 06:00,06/08/21 6:00 PM\n"
    assert read(content, since="a", column="b", dates=order).data.time.tolist() == days


def test_a_statistic_keeps_its_parameter_of_a_newer_flags_name():
    options = {each.name: () if each.multiple else None for each in main.commands["fit"].params} | {
        "until": "2.5"
    }
    assert "until" not in take_file_options(options, own={"until"})
    assert options["until"] == 2.5 and "entry" not in options
