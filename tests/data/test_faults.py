"""Files that are easy to misread. Their right fits come from likelihoods that were written apart from the reader."""

from pathlib import Path

import numpy as np
import pytest

import mcgen
from tests.data.following import attempt, follow, units

pytestmark = pytest.mark.filterwarnings("ignore:.*Wald intervals")
FILES = Path(__file__).parent / "faults"


def fitted(model, data):
    return list(mcgen.fit(model, data, intervals="wald").parameters.values())


RIGHT = [
    ("frequencies.csv", {}, 1431, 2.5812, 10.495),
    ("double-tab-header.txt", {}, 132, 2.5370, 33.463),
    ("inspected-once.csv", {}, 132, 2.5370, 33.463),
    ("progressive.csv", {}, 17, 1.5627, 13.434),
    ("life-table.csv", {}, 100, 2.1064, 4.3166),
    ("last-inspected.csv", {}, 26, 1.7080, 465.41),
    ("star-for-open-end.csv", {}, 26, 1.7080, 465.41),
    ("side-by-side.xlsx", {}, 13, 2.5602, 182.36),
    ("prose-above-header.dat", {}, 8, 1.3757, 109.50),
    ("blank-failure-date.csv", {}, 6, 2.3969, 9200.3),
    ("several-censoring-codes.csv", {}, 8, 1.6793, 677.26),
    ("r-interval-codes.csv", {}, 6, 2.2748, 3.3236),
    ("start-stop.csv", {}, 6, 1.0898, 44.251),
    ("merged-group.xlsx", {"where": "voltage=200"}, 3, 3.2163, 679.64),
]


@pytest.mark.parametrize(("name", "flags", "size", "shape", "scale"), RIGHT)
def test_the_right_fit_needs_no_flag(name, flags, size, shape, scale):
    read = attempt(FILES / name, flags)
    assert read.data.summary.units == size
    assert fitted("weibull", read.data) == pytest.approx([shape, scale], rel=1e-4)
    assert len(read.messages) == (name == "progressive.csv")  # A column called R might be anything.


@pytest.mark.parametrize("name", [name for name, flags, *_ in RIGHT if name.endswith(".csv")])
def test_with_meaningless_headings_the_messages_lead_to_the_same_units(name):
    header, *rows = (FILES / name).read_text().splitlines()
    names = ["qa", "qb", "qc", "qd"][: header.count(",") + 1]
    Path("data").write_text("\n".join([",".join(names), *rows]))
    right, attempts = units(attempt(FILES / name, {}).data), list(follow("data"))
    assert attempts[0].messages
    assert any(units(each.data) == right for each in attempts if each.data and not each.messages)


def test_late_entry():
    data = mcgen.read_data(FILES / "late-entry.csv")
    assert mcgen.fit("exponential", data, intervals="wald").mttf == pytest.approx(130)


def test_failures_found_at_inspections_are_asked_about():
    first, *others = follow(FILES / "count-named-fail.csv")
    assert first.data is None and "--censored" in first.messages[0]
    counts = 3, 9, 14, 21, 11, 7, 5, 2
    right = {(0, 100 * i, 100 * i + 100): count for i, count in enumerate(counts)} | {(0, 800, np.inf): 28}
    assert right in [units(each.data.with_censored(28)) for each in others if each.data and not each.messages]


def test_dates_need_an_end():
    first, second = follow(FILES / "dates.csv", {"DATE": "2023-03-01"})
    assert first.data is None and "needs durations" in first.messages[0]
    assert second.data.lower.tolist() == [254, 504, 730, 199, 577, 569, 415]
    assert second.data.survived.tolist() == [False, False, True, False, False, True, False]


def test_an_error_cell_is_refused_with_its_row():
    with pytest.raises(mcgen.McgenError, match="row 3: the value '#DIV/0!'"):
        mcgen.read_data(FILES / "error-cells.xlsx")


def test_an_empty_cell_is_noted():
    data = mcgen.read_data(FILES / "empty-cell.csv")
    assert data.lower.tolist() == [12.5, 31, 44.2, 58]
    assert any(note.startswith("row 3 is empty") for note in data.notes)
