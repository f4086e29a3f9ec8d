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
    assert second.data.time.tolist() == [254, 504, 730, 199, 577, 569, 415]
    assert second.data.survived.tolist() == [False, False, True, False, False, True, False]


def test_an_error_cell_is_refused_with_its_row():
    with pytest.raises(mcgen.McgenError, match="row 3: the value '#DIV/0!'"):
        mcgen.read_data(FILES / "error-cells.xlsx")


def test_an_empty_cell_is_noted():
    data = mcgen.read_data(FILES / "empty-cell.csv")
    assert data.time.tolist() == [12.5, 31, 44.2, 58]
    assert any(note.startswith("row 3 is empty") for note in data.notes)


def mean(source, **flags):
    return mcgen.fit("exponential", mcgen.read_data(source, **flags), intervals="wald").mttf


def written(content):
    Path("data").write_text(content)
    return "data"


@pytest.mark.filterwarnings("error:.*column")
@pytest.mark.parametrize(
    ("name", "right"), [("less-than.csv", 11.243), ("constant-entry.csv", 66), ("tab-aligned.txt", 700)]
)
def test_the_right_mean_needs_no_flag(name, right):
    assert mean(FILES / name) == pytest.approx(right, rel=1e-4)


def test_episodes_are_not_counts():
    first, *others = follow(FILES / "episode-number.csv")
    assert first.data is None
    assert 70 in [each.data.time.sum() / each.data.summary.failures for each in others if each.data]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,censor,event\n15,2,1\n20,1,1\n35,2,2\n60,1,4\n", "censor may be a status"),
        ("patient,time,status,number\n1,4,1,3\n2,7,0,1\n3,9,1,5\n", "patient seems to name single units"),
        ("time,status,n\n9,1,3\n4,0,1\n7,1,5\n2,1,2\n8,0,2\n", "not in order of time"),
        ("hours,status,result\n5,1,Censored\n7,0,Failed\n", "result may say .* contradicts status"),
        (
            "hours,state\n<5,Suspended\n7,Failed\n",
            "row 2: <5 is a failure, but column state says it survived",
        ),
        ("lower,upper,censored\n,5,yes\n7,7,no\n", "row 2: the ends enclose a failure.*--ignore censored"),
    ],
)
def test_where_two_marks_disagree_it_asks(content, message):
    with pytest.raises(mcgen.McgenError, match=message):
        mcgen.read_data(written(content))


@pytest.mark.parametrize(
    ("content", "flags", "ends"),
    [
        ("t,status\n<5,0\n6-9,0\n7,1\n8,0\n", {}, [(-np.inf, 5), (6, 9), (7, 7), (8, np.inf)]),
        ("t,status\n<5,0\n<5,1\n5-9,1\n", {}, [(5, np.inf), (-np.inf, 5), (5, 9)]),
        ("t,left censored\n5,1\n7,0\n", {"failed": 0}, [(-np.inf, 5), (7, 7)]),
    ],
)
def test_censored_takes_its_side_from_the_other_marks(content, flags, ends):
    data = mcgen.read_data(written(content), **flags)
    assert list(zip(data.time, data.upper, strict=True)) == ends


def test_a_constant_column_can_matter():
    content = (FILES / "constant-entry.csv").read_text()
    assert mean(written(content.replace("entry", "Truntime"))) == pytest.approx(66)
    assert "--entry q" in attempt(written(content.replace("entry", "q")), {}).messages[0]
    assert "right truncation" in attempt(written("hours,q\n3,100\n40,100\n90,100\n"), {}).messages[0]


@pytest.mark.parametrize("flags", [{}, {"status": "none"}, {"ignore": "TrunType"}, {"ignore": "TrunTime"}])
def test_right_truncation_is_refused_by_name(flags):
    with pytest.raises(mcgen.McgenError, match="right truncation"):
        mcgen.read_data(FILES / "right-truncated.csv", column="Hours", **flags)


def test_every_column_of_numbers_is_offered():
    columns = dict(zip([*"abcdefg", "Survival"], np.random.default_rng(1).random((8, 9)), strict=True))
    assert "--column Survival if" in attempt(columns, {}).messages[0]


def test_where_takes_several_values():
    assert mcgen.read_data({"lot": list("abca"), "t": [4, 9, 6, 7]}, where="lot=a,c").lower.tolist() == [
        4,
        6,
        7,
    ]


def test_an_empty_status_draws_a_warning():
    assert "column status is empty" in attempt(written("hours,status\n5,\n7,\n"), {}).messages[0]
