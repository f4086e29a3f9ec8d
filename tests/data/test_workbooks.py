import math
import re
import zipfile
from datetime import date

import openpyxl
import pytest

import mcgen


def saved(rows, merged=(), edit=None):
    """`edit` rewrites the sheet's XML, to save what openpyxl cannot."""
    book = openpyxl.Workbook()
    book.active.title, sheet = "empty", book.create_sheet("data")
    for row in rows:
        sheet.append(row)
    for cells in merged:
        sheet.merge_cells(cells)
    book.save("plain.xlsx")
    with zipfile.ZipFile("plain.xlsx") as plain, zipfile.ZipFile("book.xlsx", "w") as edited:
        for name in plain.namelist():
            content = plain.read(name).decode()
            edited.writestr(name, edit(content) if edit and "sheet2" in name else content)
    return "book.xlsx"


def with_result(kind, value):
    return lambda xml: re.sub(r"><f>(.*?)</f><v ?(/>|></v>)", rf"{kind}><f>\1</f><v>{value}</v>", xml)


ENDS = [["lower", "upper"], [1, 2], [2, 4]]


@pytest.mark.parametrize(
    ("rows", "flags", "message"),
    [
        ([*ENDS, [3, "#N/A"]], {}, "row 4: the value '#N/A"),
        ([*ENDS, ["#NAME?", 5]], {}, r"row 4: the value '#NAME\?' is an error in column lower"),
        ([*ENDS, [3, "=A4+1"]], {}, "row 4: the formula in column upper has no saved value"),
        ([["hours"], [5], [7], ["=A2*2"]], {}, "row 4: the formula"),
        ([["days", "hours"], [5, "=A2*24"], [7, "=A3*24"]], {"column": "hours"}, "row 2: the formula"),
        ([["hours", "mode"], [5, "wear"], [7, "#REF!"]], {"status": "mode", "failed": "wear"}, "row 3"),
        ([["hours", "lot"], [5, 1], [7, "#REF!"], [9, 1]], {"where": "lot=1"}, "book.xlsx, row 3"),
    ],
)
def test_errors_and_unsaved_formulas_are_refused_with_their_row(rows, flags, message):
    with pytest.raises(mcgen.McgenError, match=message):
        mcgen.read_data(saved(rows), **flags)


@pytest.mark.parametrize(("kind", "value", "upper"), [("", 4, 4), (' t="str"', "", math.inf)])
def test_a_formula_gives_its_saved_value_which_may_be_blank(kind, value, upper):
    path = saved([*ENDS, [3, "=A4+1"]], edit=with_result(kind, value))
    assert mcgen.read_data(path).upper.tolist() == [2, 4, upper]


def test_a_zero_saved_for_every_formula_is_no_value():
    path = saved([["hours", "status"], [5, "=1"], [7, "=1"]], edit=with_result("", 0))
    with pytest.raises(mcgen.McgenError, match="row 2: the formula in column status"):
        mcgen.read_data(path)


@pytest.mark.filterwarnings("error")
def test_an_error_in_a_covariate_does_no_harm():
    path = saved([["hours", "load"], [5, 20.5], [7, "#DIV/0!"], [9, 31.5]])
    assert mcgen.read_data(path).lower.tolist() == [5, 7, 9]


def test_merged_cells_are_filled_but_a_title_stays_a_title():
    rows = [["Rig 2", None], ["state", "hours"], ["failed", 5], [None, 7], ["running", 9], [None, 9]]
    data = mcgen.read_data(saved(rows, ["A1:B1", "A3:A4", "A5:A6"]))
    assert data.upper.tolist() == [5, 7, math.inf, math.inf]


def test_dates():
    rows = [["from", "to"], [date(2024, 2, 1), date(2024, 3, 1)], [date(2024, 1, 1), None]]
    data = mcgen.read_data(saved(rows), since="from", column="to", until=date(2025, 1, 1))
    assert (data.lower.tolist(), data.upper.tolist()) == ([29, 366], [29, math.inf])
