"""Totals, statistics, keys and units around the data are not taken for lifetimes, nor lifetimes for them."""

from pathlib import Path

import pandas as pd
import pytest

import mcgen

NUMBERED = "id,time\n1,10\n2,20\n3,35\n4,41\n"
FLAGGED = "10,1\n20,0\n35,1\n41,1\n"


def read(text):
    Path("data").write_text(text, encoding="utf-8")
    return mcgen.read_data("data")


@pytest.mark.parametrize(
    "text",
    [
        "lot,time\nA,10\nA,20\nA Total,30\nB,35\nB,41\nB Total,76\nGrand Total,106\n",
        "lot,time\nA,10\nA,20\nSubtotal,30\nB,35\nB,41\nSubtotal,76\n",
        "id,time\nA1,10\nA2,20\nMean,15\nB1,35\nB2,41\nMean,38\n",
        "id,time\nTotal,106\nA1,10\nA2,20\nB1,35\nB2,41\n",
        "time\n10\n20\n35\n41\n\n106\n",
        NUMBERED + "Mean,26.5\nStandard deviation,14.1\nCoefficient of variation,53\n",
        NUMBERED + "x,26.5\ns,14.1\n",
        NUMBERED + ",26.5\n,14.1\n",
        NUMBERED + "Min,10\nMax,41\n",
        "id,time\nA,10\nB,20\nC,35\nD,41\nMin,10\nMax,41\nMean,26.5\n",
        "id,time,status\n1,10,1\n2,20,0\n3,35,1\n4,41,1\n,106,3\n",
        NUMBERED + "N,4\n",
        "id,time\nA,10\nB,20\nC,35\nD,41\nN,4\nMin,10\nMax,41\n",
        "lot,time\nA,10\nA,20\nTotal,30\nMean,15\nB,35\nB,41\nTotal,76\nMean,38\n",
        NUMBERED + "Shape,2.1\nScale,30\n",
    ],
)
def test_summaries_are_left_out_with_a_note(text):
    readings = [read(text)]
    if "," in text:  # A frame has no gap to mark a lone sum.
        readings.append(mcgen.read_data(pd.read_csv("data")))
    for data in readings:
        assert data.time.tolist() == [10, 20, 35, 41] and "left out" in " ".join(data.notes)


@pytest.mark.parametrize(
    "text",
    [
        "id,time,grade\n1,10,good\n2,20,poor\n3,35,good\n4,41,average\n",
        "grade,time\ngood,10\npoor,20\naverage,35\ngood,41\n",
        "note,time,status\n,10,1\n,20,0\n,35,1\nCause: seal,41,1\n",
        "id,time\n1,10\n2,20\n3,35\nspare,41\n",
        "time,status\n(h),(1=fail)\n" + FLAGGED,
        "time,status\ncycles,0/1\n" + FLAGGED,
        "# status: 1 = failed, 0 = censored\ntime,status\n" + FLAGGED,
        "unit,time\nA,10\nD,20\nH,35\nS,41\n",
    ],
)
def test_every_unit_is_kept(text):
    assert read(text).time.tolist() == [10, 20, 35, 41]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,status\n" + FLAGGED + "Note: status 1 = censored\n", "marks a failure"),
        ("# status: 1 = censored, 0 = failed\ntime,status\n" + FLAGGED, "marks a failure"),
        ("time,status\n(h),(1=censored)\n" + FLAGGED, "marks a failure"),
        ("time\n10\n20\n35\nstill running\n", "still running"),
        ("lot,time\nA,1\nA,2\nSum,3\nB,4\nB,5\nSum,9\nC,6\nC,7\nSum,8\nD,9\n", "does not sum up"),
        ("time\nno failure\n10\n20\n35\n", "no failure"),
        ("time,unit\n10,h\n20,h\n3,days\n", "in one unit"),
        ("# A tibble: 228 x 1\n  time\n1 10\n2 20\n# i 226 more rows\n", "leaves out 226 rows"),
    ],
)
def test_what_changes_the_meaning_stops_the_reading(text, message):
    with pytest.raises(mcgen.McgenError, match=message):
        read(text)


def test_a_level_called_max_may_have_the_longest_time_by_chance():
    assert read("load,time\n100,10\n200,35\n300,20\nmax,35\n").time.size == 4


def test_a_grade_that_is_a_mean_by_chance_is_kept():
    data = read("grade,time\ngood,10\npoor,20\naverage,15\ngood,7\npoor,9\naverage,30\ngood,5\n")
    assert data.time.size == 7


@pytest.mark.parametrize("below", ["N,4\n", "Count,4\n", "Mean,20\nSD,10.8\nCoefficient of variation,0.54\n"])
def test_statistics_below_lettered_units_are_left_out(below):
    assert read("unit,time\nA,10\nB,20\nC,35\nD,15\n" + below).time.tolist() == [10, 20, 35, 15]


@pytest.mark.parametrize("heading", ["failed", "site"])
def test_a_last_code_n_is_no_count(heading):
    assert read(f"{heading},time\nY,1\nY,2\nY,2\nY,3\nY,4\nN,5\n").time.size == 6


@pytest.mark.parametrize(
    "heading", ["Accumulator life (h)", "Lebensdauer Akkumulator", "Cummins engine hours"]
)
def test_an_accumulator_is_no_running_total(heading):
    assert read(f"{heading}\n10\n20\n35\n").time.size == 3


def test_a_unit_called_n_may_last_as_many_hours_as_units_precede_it():
    assert read("unit,time\nK,10\nL,20\nM,35\nN,3\n").time.size == 4
