import contextlib
import math
from pathlib import Path

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import mcgen
from mcgen.base.text import decode

INF = math.inf
PLAIN = [(x, x, 1) for x in (12.5, 7.25, 1300, 41)]
CENSORED = [(12.5, 12.5, 1), (7.25, INF, 1), (1300, 1300, 1), (41, INF, 1)]
GROUPED = [(0, 6.5, 5), (6.5, 20, 16), (20, INF, 73)]


def read(content, **options):
    Path("data").write_bytes(content if isinstance(content, bytes) else content.encode())
    data = mcgen.read_data("data", **options)
    return list(zip(data.time.tolist(), data.upper.tolist(), data.count.tolist(), strict=True))


@pytest.mark.parametrize(
    "content",
    [
        "12.5\n7.25\n1300\n41",
        "hours\r\n12.5\r\n\r\n7.25\r\n1300\r\n41\r\n\r\n",
        "12.5, 7.25, 1300, 41",
        "12.5 7.25  1300\t41\n".replace("\t", " "),
        "12,5; 7,25; 1300; 41",
        "12,5 7,25 1300 41",
        "12,5, 7,25, 1300, 41",
        "Dauer\n12,5\n7,25\n1.300,0\n41\n",
        "12,5\n7,25\n1300\n41\n",
        "Test of 3 May, rig 2\n\nTime to failure (h)\n12.5\n7.25\n1300\n41\n\nSource: our lab\n",
        "# exported\nrownames,hours\n1,12.5\n2,7.25\n3,1300\n4,41\n",
        ',x\n0,12.5\n1,7.25\n2,"1,300.0"\n3,41\n',
        '"x"\n"1" 12.5\n"2" 7.25\n"3" 1300\n"4" 41\n',
        "1\t12.5\n2\t7.25\n3\t1300\n4\t41\n",
        "sep=;\nNr;Zeit\n1;12,5\n2;7,25\n3;1 300\n4;41\n;\n",
        "Temperature,170\nunit,time\n-,(h)\nA,12.5\nB,7.25\nC,1.3e3\nD,41\nTotal,1360.75\n".replace(
            "-,(h)\n", ""
        ),
        "id,time\n-,(h)\nA,12.5\nB,7.25\nC,1300\nD,41\n",
        "\ufeffDurée (µs)\n12.5\n7.25\n1300\n41\n".encode(),
        "Durée (µs)\n12.5\n7.25\n1300\n41\n".encode("cp1252"),
        "Life test\nx\n12.5\n7.25\n1300\n41\n",
        "Operator,Smith\nRuns,3\n\nx,lot\n12.5,a\n7.25,a\n1300,b\n41,b\n",
        "[1] 12.5 7.25\n[3] 1300 41\n",
        "x <- c(12.5, 7.25,\n  1300, 41)\n",
        "[12.5, 7.25, 1300, 41]",
        "array([12.5, 7.25, 1300., 41.])",
        "0\n12.5\n7.25\n1300.0\n41.0\n",
        ",0\n0,12.5\n1,7.25\n2,1300\n3,41\n",
        "unit,hours\n#1,12.5\n#2,7.25\n#3,1300\n#4,41\n",
        "unit,hours\nA,12.5\nB,7.25\nC,1300\nMax,41\nAverage,340.2\nStd dev,640\nMin,7.25\n",
        "unit,hours\n1,12.5\n2,7.25\n3,1300\n4,41\nKeskiarvo,340.2\n",
        "unit,hours\nA,12.5\nB,7.25\nC,1300\nD,41\n,1360.75\n",
        "Speed (Hz),Cycle count\n50,12.5\n50,7.25\n60,1300\n60,41\n",
        "Low temp,High temp,Hours\n5,50,12.5\n5,50,7.25\n5,60,1300\n5,60,41\n",
        "sex,hours\nF,12.5\nM,7.25\nF,1300\nF,41\n",
        "Lot Event Days\nA Failed 12.5\nA Failed 7.25\nB Failed 1300\nB Failed 41\n",
        "TIME_H,UNIT_ID,Batch No\n12.5,7,1\n7.25,3,1\n1300,4,2\n41,9,2\n",
        "hours,status\n12.5,F\n7.25,F\n1300,F\n41,F\n",
        "unit,hours\nA,12.5\nB,7.25\nC,1300\nD,41\n\nSource: our lab, 2020\n",
        "unit hours\nA 12.5\nB 7.25\nC 1300\nD 41\nChecked by the lab\n",
        'unit,hours,lot\nA,12.5,"a ""slow"" leak,\nat the seal"\nB,7.25,5" pipe\nC,1300,\nD,41\n',
        "unit\tDurée\nA\t12.5\nB\t7.25\nC\t1300\nD\t41\n".encode("utf-16"),
    ],
)
def test_plain_values(content):
    assert read(content) == PLAIN


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("rownames,hours,status\n1,12.5,1\n2,7.25,0\n3,1300,1\n4,41,0\n", {}),
        (
            "miles,mode,event\n12.5,Mode1,Failure\n7.25,Censored,Censored\n1300,Mode2,Failure\n41,Censored,Censored\n",
            {},
        ),
        ("Zeit;Status\n12,5;1\n7,25;0\n1300;1\n41;0\n", {}),
        ("12.5 F\n7.25 S\n1300 F\n41 S\n", {"column": 1, "status": 2}),
        ("time,censored\n12.5,FALSE\n7.25,TRUE\n1300,FALSE\n41,TRUE\n", {}),
        ("12.5, 7.25+, 1300, 41+", {}),
        ("hours\n12.5\n>7.25\n1300\n> 41\n", {}),
        ("# t,d\n1.25e1,1.0e0\n7.25,0.0e0\n1.3e3,1.0e0\n41,0.0e0\n", {"column": 1, "status": 2, "failed": 1}),
        ("Number in State,State F or S,State End Time\n1,F,12.5\n1,S,7.25\n1,F,1300\n1,S,41\n", {}),
        ("hours,running\n12.5,\n7.25,x\n1300,\n41,x\n", {"failed": "blank"}),
        ("hours,mode\n12.5,wear\n7.25,\n1300,crack\n41,\n", {"status": "mode", "failed": "wear,crack"}),
        (
            "lot,time,status\n20240101,12.5,1\n20240102,3,1\n20240101,7.25,0\n20240101,1300,1\n20240101,41,0\n",
            {"where": "lot=20240101"},
        ),
        ("time,censored\n12.5,0\n7.25,1\n1300,0\n41,1\n", {"failed": 0}),
        ("time,status\n12.5,2.0\n7.25,1.0\n1300,2.0\n41,1.0\n", {"failed": "2"}),
        ("12.5,1\n7.25,0\n1300,1\n41,0\n", {"column": 1, "status": 2, "failed": 1}),
        (
            "volts,fail,time,status\n200,,12.5,1\n250,,3,1\n200,,7.25,0\n200,,1300,1\n200,,41,0\n",
            {"where": {"volts": 200}},
        ),
    ],
)
def test_status(content, options):
    assert read(content, **options) == CENSORED


@pytest.mark.parametrize(
    "content",
    [
        "lower,upper,count\n0,6.5,5\n6.5,20,16\n20,,73\n",
        "start,end,count\n0,6.5,5\n6.5,20,16\n20,Survived,73\n",
        "From (months);To (months);Frequency\n0;6,5;5\n6,5;20;16\n20;Inf;73\n",
        "rownames,left,right,n\n1,0,6.5,5\n2,6.5,20,16\n3,20,NA,73\n",
        "lower,upper,event,count\n0,6.5,Interval,5\n6.5,20, Interval ,16\n20,20,Right,73\n",
    ],
)
def test_grouped(content):
    assert read(content) == GROUPED


@pytest.mark.parametrize("content", ["120 190 230", "120,190,230", "1 120\n2 190\n3 230"])
def test_three_digit_values_are_not_joined_into_thousands(content):
    assert [row[0] for row in read(f"hours\n{content}\n")] == [120, 190, 230]


def test_every_number_is_read_whatever_stands_above():
    assert [row[0] for row in read("Failure times\n5 6 7\n8 9 4\n", column="all")] == [5, 6, 7, 8, 9, 4]


def test_a_last_row_is_no_total_because_one_of_its_numbers_is_a_mean():
    assert len(read("unit,hours,count\nU1,5,1\nU2,7,2\nU3,9,3\nspare,30,2\n")) == 4


def test_a_last_unit_with_only_its_name_is_no_sentence():
    assert read("unit,hours\nPump 1,5\nPump 2,7\nPump 3,\n", until=9)[-1] == (9, INF, 1)


@pytest.mark.parametrize(("last", "value"), [("2.5", 2.5), ("7+", 7), ("1,5", 1.5), ("1e3", 1000)])
def test_a_column_that_starts_with_whole_numbers_may_go_on_otherwise(last, value):
    assert (
        read("id\ttime\n" + "".join(f"{i}\t{i}\n" for i in range(1, 300)) + f"300\t{last}\n")[-1][0] == value
    )


def test_thousands_after_many_whole_numbers_are_asked_about():
    with pytest.raises(mcgen.McgenError, match=r"2\.000 in column Zeit may be"):
        read("Zeit\n" + "".join(f"{i}\n" for i in range(1, 300)) + "2.000\n")


def test_a_commented_row_and_grouped_digits_are_reported():
    Path("data").write_text("hours\n1 200\n#950\n870\n")
    data = mcgen.read_data("data")
    assert data.time.tolist() == [1200, 870]
    assert {"row 3 (#950) is a comment, and is left out", "1 200 is read as one number"} <= set(data.notes)


def test_a_left_censored_row_that_repeats_its_end():
    assert read("lower,upper,event\n25,25,Left\n30,30,Failed\n") == [(-INF, 25, 1), (30, 30, 1)]


def test_workbook():
    book = openpyxl.Workbook()
    for row in ["Life test"], [], ["hours", "failed"], [12.5, True], [7.25, False], [1300, True], [41, False]:
        book.active.append(row)
    book.save("one.xlsx")
    assert read(Path("one.xlsx").read_bytes()) == CENSORED
    for value in 1.234, 950:
        (book["other"] if "other" in book else book.create_sheet("other")).append([value])
    book.save("two.xlsx")
    assert read(Path("two.xlsx").read_bytes(), sheet="other") == [(1.234, 1.234, 1), (950, 950, 1)]
    with pytest.raises(mcgen.McgenError, match="sheet='other'"):
        mcgen.read_data("two.xlsx")
    book.active["XFD1000000"] = 1
    book.save("vast.xlsx")
    with pytest.raises(mcgen.McgenError, match="too large"):
        mcgen.read_data("vast.xlsx")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x\n1\nNaN\n3\n", "row 3: the value nan"),
        ("x\n#DIV/0!\n2\n3\n", "row 2: the value '#DIV/0!'"),
        ("x\nabout 17\n2\n3\n", "row 2: the value 'about 17'"),
        ("1O.5\n2\n3\n", "row 1: the value '1O.5'"),
        ("miles,event\nn/a,Failure\n5,Censored\n7,Failure\n", "row 2: the value 'n/a'"),
        ("unit,hours,lot\nA,n/a,x\nB,5,y\nC,7,z\n", "row 2: the cell is empty"),
        ("time,status,n\n5,1,about 2\n6,0,4\n7,1,9\n", "row 2: the value 'about 2'"),
        ("time,n\n5,2\n6,4\n7,9\n8,1.5\n9,3\n", "row 5: the count 1.5"),
        ("time,status\n5,1\n,0\n7,1\n", "row 3: the cell is empty"),
        ("time,status\n5,1\n6,\n7,1\n", "row 3: the status is missing"),
        ("time,count\n5,1.5\n6,2\n", "row 2: the count 1.5"),
        ("lower,upper\n5,4\n6,7\n", "row 2: the value 5 is a lower end above"),
        ("time;lot\n1.5;a\n2,5;b\n", "use one decimal mark"),
        ("rownames,hours\n1,\n2,\n3,\n", "no heading says which column holds the lifetimes"),
        ("failures  suspensions\n10        20\n12        25\n          30\n", "row 4: blanks do not show"),
        ("unit  failed at  running at\nA  10\nB  12  15\nC      30\n", "row 2: blanks do not show"),
        ("miles,mode,event\ninf,Mode1,Failure\n5,Mode2,Failure\n", "row 2: the value inf is not a finite"),
        ("n/a\n5\n7\n", "row 1: the value 'n/a'"),
        ("Suspensions,\n5,\n7,\n", "no heading says which column holds the lifetimes"),
        ("hours\n", "holds no numbers"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 200)), "not a text file"),
        (b"PK\x03\x04 cut short", "not a workbook"),
    ],
)
def test_faults_name_their_row(content, message):
    with pytest.raises(mcgen.McgenError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("line", "times", "limit"),
    [
        ("5\n", 1_002_000, "1,000,000 rows"),
        ("5,", 1_002_000, "1,000,000 cells"),
        ("5," * 99 + "5\n", 102_000, "10,000,000 cells"),
        ("5," * 17_000 + "5\n", 2, "16,384 columns"),
    ],
    ids=["rows", "line", "cells", "columns"],
)
def test_a_limit_is_named(line, times, limit):
    with pytest.raises(mcgen.McgenError, match=limit):
        read(line * times)


@pytest.mark.parametrize("text", ["°C\n1\n", "cycles,result\n212,✗\n87,✓\n", "5\n7\n", "Durée (µs)\n5\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_small_files_are_not_garbled(text, encoding):
    assert decode(text.encode(encoding), "it") == text


def test_standard_input_and_what_was_read(cli):
    printed = cli("fit exponential -", stdin="Rig 7\nhours,status,site\n5,1,a\n7,0,b\n12,1,c\n")
    assert "3 units, 2 failures, 1 censored" in printed
    assert "row 1 (Rig 7) is above the data" in printed and "columns not used: site" in printed


WORDS = [
    "time",
    "status",
    "count",
    "lower",
    "upper",
    "1",
    "0",
    "2.5",
    "1,234",
    "-3",
    "inf",
    "NA",
    "Left",
    "F",
    "1e999",
    "²",
    "7+",
    "entry",
    "removed",
    "at risk",
    "failures",
    "3-5",
    "2021-03-04",
]
SOUP = st.lists(st.sampled_from([*WORDS, *',,;\t \n\n\n"#', "sep=", "\r"]), max_size=25).map("".join)
GRID = st.tuples(
    st.sampled_from(",;\t "), st.lists(st.lists(st.sampled_from([*WORDS, ""]), max_size=4), max_size=6)
)


@settings(
    max_examples=400, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
@given(SOUP | st.binary(max_size=40) | GRID.map(lambda grid: "\n".join(map(grid[0].join, grid[1]))))
@pytest.mark.filterwarnings("error")
def test_odd_files_give_data_or_our_error(content):
    with contextlib.suppress(mcgen.McgenError):
        assert all(lower <= upper for lower, upper, _ in read(content))
