"""Which columns get a role, which are left out, and when the reading stops to ask."""

import re
from pathlib import Path

import numpy as np
import pytest

import mcgen
from mcgen.cli import main
from mcgen.cli.data_options import take_file_options
from mcgen.data import headings
from tests.data.following import offered, question
from tests.data.layouts import TIMES, table

pytestmark = pytest.mark.filterwarnings("error")
MANUAL = (Path(__file__).parents[2] / "docs" / "data.md").read_text("utf-8")


def written(content):
    Path("data").write_text(content, encoding="utf-8")
    return "data"


def beside(name, cells):
    return table(f"time,{name}", zip(TIMES, cells, strict=True))


def test_the_manual_prints_the_table_of_headings():
    section = MANUAL.partition("## Headings")[2].partition("\n## ")[0]
    items = re.findall(r"^- [^:]+: (.+)$", section, re.MULTILINE)
    assert [item.split(", ") for item in items] == list(headings.HEADINGS.values())
    for words in headings.BESIDE_A_TIME, headings.BEFORE_A_COUNT, headings.BESIDE_A_COVARIATE:
        assert ", ".join(words) in " ".join(section.split())


@pytest.mark.parametrize(
    "content",
    [
        beside("q", range(1, 11)),
        beside("q", [f"U{number}" for number in range(10)]),
        beside("age", [61, 45, 70, 52, 66, 38, 74, 59, 49, 63]),
        beside("Batch No", [3, 1, 4, 2, 1, 1, 4, 2, 1, 4]),
        beside("ASSET_ID", [7, 3, 9, 1, 5, 10, 2, 8, 4, 6]),
        beside("side", ["left", "right"] * 5),
        beside("Temperature (°C)", [150] * 5 + [170] * 5),
        beside("q", [""] * 10),
    ],
)
def test_labels_and_usual_covariates_are_left_out_and_listed(content):
    data = mcgen.read_data(written(content))
    assert data.upper.tolist() == list(TIMES)
    assert any(note.startswith("columns not used: ") for note in data.notes)


def test_pooled_levels_are_noted():
    path = written(beside("temp", [150] * 5 + [170] * 5))
    assert "the rows pool several levels of a covariate: 2 of temp" in mcgen.read_data(path).notes
    assert not any("pool" in note for note in mcgen.read_data(path, where="temp=150").notes)


@pytest.mark.parametrize(
    "cells", [[3, 1, 8, 2, 1, 1, 5, 2, 1, 4], "ABCABCABCA", [1] * 10, np.linspace(0.5, 9, 10)]
)
def test_any_other_column_stops_the_reading_until_it_is_explained(cells):
    path = written(beside("q", cells))
    assert f"what does column q hold?\n    time   212  87  455  139  610  ...\n    q      {cells[0]}" in str(
        question(path)
    )
    for flags in (
        {"ignore": "q"},
        {"ignore": "rest"},
        {"column": "time", "status": "none"},
        {"covariates": "q"},
    ):
        assert mcgen.read_data(path, **flags).upper.tolist() == list(TIMES)


def test_headings_keep_their_roles_beside_flags():
    path = written("time,status,count,q\n5,1,3,7\n8,0,2,4\n")
    for flags in {"ignore": "rest"}, {"column": "time", "status": "status"}:
        assert str(mcgen.read_data(path, **flags).summary) == "5 units, 3 failures, 2 censored"


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("a,b\n5,6\n7,9\n", [6, 9]),
        ("5 6 7\n8 9\n4 3 2\n", [5, 6, 7, 8, 9, 4, 3, 2]),
        ("x\n120,190,230\n450,470\n", [120, 190, 230, 450, 470]),
        ("x\n1,234\n2,500\n", [1234, 2500]),
        ("x\n1,234\n2,500\n", [1.234, 2.5]),
        ("x\n85\n1.200\n2.350\n", [85, 1200, 2350]),
        ("id;x\nA;1.234\nB;950\n", [1234, 950]),
        ("time;q\n1.234;a\n950;a\n", [1234, 950]),
        ("time,cens\n5,1\n7,0\n", [5, np.inf]),
        ("time,status\n5,1\n7,2\n", [np.inf, 7]),
        ("time,status (1=censored)\n5,1\n7,0\n", [np.inf, 7]),
        ("Status: 1 = suspended\ntime,status\n5,1\n7,0\n", [np.inf, 7]),
        ("time,d\n5,1\n7,0\n8,1\n", [5, np.inf, 8]),
        ("Hours,Failures\n5,2\n7,3\n9,1\n", [5, 7, 9]),
        ("Hours,Frequency (Hz)\n5,50\n7,60\n", [5, 7]),
        ("Stress,N\n300,5000\n250,9000\n", [5000, 9000]),
        ("Day,MTBF\n3,59\n6,115\n", [59, 115]),
        ("time,age at entry\n212,61\n87,45\n", [212, 87]),
        ("time,entry\n212,1\n87,2\n96,3\n", [212, 87, 96]),
        ("time,time2\n3,5\n8,11\n", [5, 11]),
        ("id,start,stop,event\n1,20,25,1\n2,30,38,0\n", [5, np.inf]),
        ("id,start,stop,event\n1,0,5,1\n1,5,8,1\n", [5, 8]),
        ("hours,type\n5,wear\n7,none\n8,wear\n", [5, np.inf, 8]),
        ("hours,lot\n5,failed\n7,suspended\n", [5, np.inf]),
        ("hours,status,result\n5,1,Censored\n7,0,Failed\n", [np.inf, 7]),
        ("time,censored,failed\n5,1,1\n7,0,0\n8,1,1\n", [5, np.inf, 8]),
        ("patient,time,status,number\n1,4,1,3\n2,7,0,1\n3,9,1,5\n", [4, np.inf, 9]),
        ("time,status,n\n9,1,3\n4,0,1\n7,1,5\n", [9, np.inf, 7]),
        ("lower,upper,censored\n,5,yes\n7,7,no\n", [5, 7]),
        ("t,status\n<5,0\n6-9,0\n7,1\n", [5, 9, 7]),
        ("lower,upper,failed\n0,5,1\n5,9,0\n9,12,1\n", [5, 9, 12]),
        ("hours\n5\n7*\n", [5, np.inf]),
        ("hours\n5\n7*\n", [np.inf, 7]),
        ("cycles\n350\n820\n2000\n2000\n", [350, 820, np.inf, np.inf]),
    ],
)
def test_a_doubt_offers_what_settles_it(content, values):
    assert values in [data.upper.tolist() for data in offered(written(content))]


def test_two_numbers_may_be_one_with_a_decimal_comma():
    assert next(offered(written("17,88\n28,92\n"))).time.tolist() == [17.88, 28.92]


def test_beside_the_usual_headings_the_first_offer_leaves_other_columns_out():
    path = written("inst,time,status,wt.loss\n3,306,1,15\n3,455,0,11\n5,210,1,0\n1,883,1,2\n")
    assert next(offered(path)).upper.tolist() == [306, np.inf, 210, 883]


def test_the_question_about_a_long_table_is_tried_on_its_start():
    frame = {"time": np.arange(5000.0, 0, -1), "q": np.arange(5000) % 2}
    assert next(offered(frame)).summary.censored == 2500


@pytest.mark.parametrize(
    ("content", "flags", "ends"),
    [
        ("t,status\n<5,0\n<5,1\n5-9,1\n", {}, [(5, np.inf), (-np.inf, 5), (5, 9)]),
        ("t,left censored\n5,1\n7,0\n", {"failed": 0}, [(-np.inf, 5), (7, 7)]),
        ("t,status (1=failed)\n5,1\n7,0\n", {}, [(5, 5), (7, np.inf)]),
        ("t,d\n5,1\n7,0\n8,1\n", {"status": "none"}, [(5, 5), (7, 7), (8, 8)]),
        ("old,new\n1,4\n2,\n", {"column": "new", "ignore": "old"}, [(4, 4)]),
        ("hours\n5\n", {"column": "hours"}, [(5, 5)]),
        ("hours\n1\n2\n5\n5\n", {}, [(1, 1), (2, 2), (5, 5), (5, 5)]),
    ],
)
def test_ends(content, flags, ends):
    data = mcgen.read_data(written(content), **flags)
    assert list(zip(data.time, data.upper, strict=True)) == ends


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("time,at risk,deaths\n1,20,3\n2,19,4\n", {}, "row 2: the units .* do not fit"),
        ("time,at risk,deaths\n2,20,3\n1,9,4\n", {}, "row 3: the time is below"),
        (
            "t,n,d\n1,2,3\n2,9,4\n",
            {"count": "d", "at_risk": "n", "timing": "once"},
            "row 2: the units .* do not fit",
        ),
        ("t,d\n1,4\n2,3\n", {"count": "d", "timing": "cumulative"}, "row 3: the cumulative count falls"),
        ("t,s\n1,4\n2,3\n", {"remaining": "s"}, "row 2: the first row must give the units at time 0"),
        (
            "a,b\n5,4\n2,3\n",
            {"since": "a", "column": "b"},
            "row 2: the row ends before its start in column a",
        ),
        ("a,b\n5,4\n2,3\n", {"entry": "a", "column": "b"}, "row 2: the value 5 is an age at entry above"),
        ("a,b\n5,6\n2,3\n", {"lower": "a", "upper": "b", "until": 9}, "different layouts"),
        ("id,b\n1,6\n2,\n", {"column": "b", "until": "soon"}, "takes a column or a time"),
        ("a\n5\n6\n", {"timing": "weekly"}, "unknown timing"),
        ("a,b\n01/02/2020,03/04/2021\n05/06/2020,07/08/2022\n", {"since": "a", "column": "b"}, "dates='dmy'"),
        (
            "a,b\n2020-01-01,2021-02-30\n2020-01-01,2022-01-01\n",
            {"since": "a", "column": "b"},
            "row 2.*not a date",
        ),
        (
            "a,b\n2020-01-01,2021-02-03\n2020-01-01,2021-02-03\n2020-01-01,2022-01-01 10:00 CEST\n",
            {"since": "a", "column": "b"},
            "row 4.*not a date",
        ),
        ("a,b\n13/01/2020,02/13/2021\n", {"since": "a", "column": "b", "dates": "dmy"}, "row 2.*not a date"),
        ("a,id\n2020-01-01,5\n2020-03-01,6\n", {"column": "a"}, "needs durations"),
        ("Suspensions\n5\n7\n", {}, "no heading says which column holds the lifetimes"),
        ("hours,status\n5,\n7,\n", {}, "row 2: the status is missing"),
        ("hours,state\n<5,Suspended\n7,Failed\n", {}, "row 2: the ends enclose a failure"),
        (
            "volts,hours\n200,410\n,520\n,890\n300,95\n,140\n",
            {"where": "volts=200"},
            "row 3: each group is named only once",
        ),
    ],
)
def test_impossible_tables_and_flags_are_refused(content, flags, message):
    with pytest.raises(mcgen.McgenError, match=message):
        mcgen.read_data(written(content), **flags)


@pytest.mark.parametrize(("order", "days"), [("dmy", [30, 31.5]), ("mdy", [1, 1.5])])
def test_the_order_of_day_and_month(order, days):
    path = written("a,b\n02/04/2021,02/05/2021\n06/07/21 06:00,06/08/21 6:00 PM\n")
    assert mcgen.read_data(path, since="a", column="b", dates=order).time.tolist() == days


def test_dates_with_offsets_and_a_plain_end():
    path = written("a,b\n2021-01-01T00:00+06:00,2021-01-03T00:00Z\n2021-01-04 00:00:00+0600,\n")
    assert mcgen.read_data(path, since="a", column="b", until="2021-01-10").time.tolist() == [2.25, 6]


def test_a_statistic_keeps_its_parameter_of_a_flags_name():
    options = {each.name: () if each.multiple else None for each in main.get_command(None, "fit").params} | {
        "until": "2.5"
    }
    assert "until" not in take_file_options(options, own={"until"})
    assert options["until"] == 2.5 and "entry" not in options


@pytest.mark.parametrize("heading", ["F/S", "S/F", "F or S"])
def test_f_or_s_heads_a_status(heading):
    assert mcgen.read_data(written(beside(heading, "FFSFSFFFSF"))).summary.censored == 3


def test_a_doubt_about_the_decimal_mark_does_not_double_the_offers():
    rows = '"1,410",F,leak\n760,F,\n"1,250",S,removed\n940,F,leak\n'
    path = written(f"Hours,Q,Comments\n{rows}")
    assert [offer.when for offer in question(path).offers] == [
        "Hours holds the times; Q is the status; 1,410 means 1410",
        "the same holds, but the decimal mark is ','",
        "Hours holds the times; no column marks survivors; 1,410 means 1410",
    ]
    assert [data.upper.tolist() for data in offered(path)] == [
        [1410, 760, np.inf, 940],
        [1.41, 760, np.inf, 940],
        [1410, 760, 1250, 940],
    ]
