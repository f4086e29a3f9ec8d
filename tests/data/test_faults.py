"""Files that are easy to misread. Their right fits come from likelihoods that were written apart from the reader."""

from pathlib import Path

import numpy as np
import pytest

import mcgen
from tests.data.following import offered, outcome, question, units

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
    ("blank-failure-date.csv", {}, 6, 2.3969, 9200.3),
    ("several-censoring-codes.csv", {}, 8, 1.6793, 677.26),
    ("r-interval-codes.csv", {}, 6, 2.2748, 3.3236),
    ("start-stop.csv", {}, 6, 1.0898, 44.251),
    ("merged-group.xlsx", {"where": "voltage=200"}, 3, 3.2163, 679.64),
    ("starts-at-zero.csv", {}, 9, 2.66686, 606.769),
    ("heading-inf.csv", {}, 5, 1.90649, 6.63005),
]


@pytest.mark.parametrize(("name", "flags", "size", "shape", "scale"), RIGHT)
def test_the_right_fit_needs_no_flag(name, flags, size, shape, scale):
    data = mcgen.read_data(FILES / name, **flags)
    assert data.summary.units == size
    assert fitted("weibull", data) == pytest.approx([shape, scale], rel=1e-4)


@pytest.mark.parametrize(
    ("name", "shape", "scale"),
    [
        ("prose-above-header.dat", 1.3757, 109.50),
        ("entry-exit-time.csv", 1.57332, 187.545),
        ("run-outs.csv", 0.53149, 1.03035e7),
        ("status-last.csv", 1.20311, 136.67),
    ],
)
def test_the_first_offer_gives_the_right_fit(name, shape, scale):
    assert fitted("weibull", next(offered(FILES / name))) == pytest.approx([shape, scale], rel=1e-4)


@pytest.mark.parametrize("name", [name for name, *_ in RIGHT if name.endswith(".csv") and "stop" not in name])
def test_with_meaningless_headings_an_offer_gives_the_same_units(name):
    header, *rows = (FILES / name).read_text().splitlines()
    names = ["qa", "qb", "qc", "qd"][: header.count(",") + 1]
    Path("data").write_text("\n".join([",".join(names), *rows]))
    assert outcome("data", units(mcgen.read_data(FILES / name))) == "asked"


def mean(data):
    try:
        return mcgen.fit("exponential", data, intervals="wald").mttf
    except mcgen.McgenError:
        return None


@pytest.mark.parametrize(
    ("name", "right"),
    [
        ("late-entry.csv", 130),
        ("constant-entry.csv", 66),
        ("tab-aligned.txt", 700),
        ("mostly-words.txt", 117),
    ],
)
def test_the_right_mean_needs_no_flag(name, right):
    assert mean(mcgen.read_data(FILES / name)) == pytest.approx(right, rel=1e-4)


@pytest.mark.parametrize(("name", "right"), [("less-than.csv", 11.243), ("episode-number.csv", 70)])
def test_an_offer_gives_the_right_mean(name, right):
    assert pytest.approx(right, rel=1e-4) in list(map(mean, offered(FILES / name)))


def test_periods_under_meaningless_headings_are_offered_as_late_entry():
    Path("data").write_text(
        (FILES / "start-stop.csv").read_text().replace("id,start,stop,event", "qa,qb,qc,qd")
    )
    right = mean(mcgen.read_data(FILES / "start-stop.csv"))
    assert pytest.approx(right) in list(map(mean, offered("data", ignore="qa")))


def test_an_unknown_column_may_count_withdrawals():
    assert 8 in [data.summary.units for data in offered(FILES / "unknown-column.csv")]


def test_failures_found_at_inspections_are_asked_about():
    counts = 3, 9, 14, 21, 11, 7, 5, 2
    right = {(0, 100 * i, 100 * i + 100): count for i, count in enumerate(counts)}
    assert outcome(FILES / "count-named-fail.csv", right) == "asked"
    Path("data").write_text(
        (FILES / "count-named-fail.csv").read_text().replace("days,fail", "inspection,count")
    )
    assert outcome("data", right) == "asked"


def test_choosing_a_mode_does_not_drop_the_survivors(cli):
    path = FILES / "two-modes.csv"
    assert mcgen.fit("weibull", next(offered(path, where="mode=wear")), intervals="wald").quantile(
        0.1
    ).value == pytest.approx(825.7, rel=1e-4)
    printed = cli("fit weibull - --where mode=wear", status=2, stdin=path.read_text())
    assert "mcgen fit weibull - --status mode --failed wear\n" in printed


def test_a_long_list_of_columns_says_how_many_more():
    assert any(
        note.endswith("note_l and 2 more") for note in mcgen.read_data(FILES / "many-columns.csv").notes
    )


def test_dates_need_an_end():
    (data,) = offered(FILES / "dates.csv", {"DATE": "2023-03-01"})
    assert data.time.tolist() == [254, 504, 730, 199, 577, 569, 415]
    assert data.survived.tolist() == [False, False, True, False, False, True, False]


def test_an_error_cell_is_refused_with_its_row():
    with pytest.raises(mcgen.McgenError, match="row 3: the value '#DIV/0!'"):
        mcgen.read_data(FILES / "error-cells.xlsx")


def test_an_empty_cell_is_noted():
    data = mcgen.read_data(FILES / "empty-cell.csv")
    assert data.time.tolist() == [12.5, 31, 44.2, 58]
    assert "rows that are empty, or hold no value, are left out: 3" in data.notes


@pytest.mark.parametrize("flags", [{}, {"status": "none"}, {"ignore": "TrunType"}, {"ignore": "TrunTime"}])
def test_right_truncation_is_refused_by_name(flags):
    with pytest.raises(mcgen.McgenError, match="right truncation"):
        mcgen.read_data(FILES / "right-truncated.csv", column="Hours", **flags)


def test_every_column_of_numbers_is_offered():
    columns = dict(zip([*"abcdfgh", "Survival"], np.random.default_rng(1).random((8, 9)), strict=True))
    assert {offer.arguments.get("column") for offer in question(columns).offers} >= columns.keys()


def test_where_takes_several_values():
    frame = {"lot": list("abca"), "t": [4, 9, 6, 7]}
    for where in "lot=a,c", {"lot": ["a", "c"]}:
        assert units(mcgen.read_data(frame, where=where)) == units(mcgen.read_data({"t": [4, 6, 7]}))
