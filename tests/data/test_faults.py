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


def saved(tmp_path, text):
    (tmp_path / "data.csv").write_text(text.replace(" / ", "\n") + "\n")
    return tmp_path / "data.csv"


@pytest.mark.parametrize(
    ("text", "right"),
    [
        (
            "hours,failed,running / 100,2,48 / 200,5,43 / 300,9,34",
            {(0, 100, 100): 2, (0, 200, 200): 5, (0, 300, 300): 9, (0, 300, np.inf): 34},
        ),
        (
            "cycles,remarks / 12, / 34, / 100,runout",
            {(0, 12, 12): 1, (0, 34, 34): 1, (0, 100, np.inf): 1},
        ),
        (
            "interval,deaths,withdrawn / 0-1,3,2 / 1-2,5,0 / 2+,0,20",
            {(0, 0, 1): 3, (0, 1, np.inf): 2, (0, 1, 2): 5, (0, 2, np.inf): 20},
        ),
        (
            "time,status,No. of units / 10,1,5 / 20,0,3 / 30,1,2",
            {(0, 10, 10): 5, (0, 20, np.inf): 3, (0, 30, 30): 2},
        ),
        ("time,Status (alive) / 10,0 / 20,1 / 30,0", {(0, 10, 10): 1, (0, 20, np.inf): 1, (0, 30, 30): 1}),
        ("time,Event (0 = yes) / 10,0 / 20,1 / 30,0", {(0, 10, 10): 1, (0, 20, np.inf): 1, (0, 30, 30): 1}),
    ],
)
def test_a_misleading_heading_draws_a_question_with_the_right_offer(tmp_path, text, right):
    assert outcome(saved(tmp_path, text), right) == "asked"


@pytest.mark.parametrize("key", ["(yes/no)", "(0/1)", "(1 = failed, 0 = censored)", "(1 failed, 0 censored)"])
def test_the_usual_key_in_a_heading_draws_none(tmp_path, key):
    data = mcgen.read_data(saved(tmp_path, f'time,"Status {key}" / 10,1 / 20,0'))
    assert units(data) == {(0, 10, 10): 1, (0, 20, np.inf): 1}


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        ("entry (years),time (days),status / 2,400,1 / 1,900,0", {}, "differ in unit"),
        ("lower (d),upper (hrs) / 1,48 / 2,72", {}, "differ in unit"),
        ("id,time,status / 1,10,0 / 1,25,1 / 2,10,0 / 2,25,0", {}, "log of readouts"),
        ("hours / 12 /  / 31 /  / 47", {"until": 50}, "an empty line is no unit"),
        ("hours,version / 5.5,1.1 / 7.5,1.10 / 9.5,1.2", {"where": "version=1.1"}, "one group or two"),
        ("a,b / 202001,202103 / 201912,202001", {"since": "a", "column": "b"}, "holds months"),
    ],
)
def test_what_would_be_misread_is_refused_with_its_cause(tmp_path, text, flags, cause):
    with pytest.raises(mcgen.McgenError, match=cause):
        mcgen.read_data(saved(tmp_path, text), **flags)


def test_versions_are_not_pooled_in_a_long_file(tmp_path):
    rows = [f"{i + 0.5},{'1.1' if i < 80 else '1.10' if i < 90 else '1.2'}" for i in range(100)]
    with pytest.raises(mcgen.McgenError, match=r"1\.1 and 1\.10 in column version"):
        mcgen.fit("weibull", saved(tmp_path, " / ".join(["hours,version", *rows])), by="version")


@pytest.mark.parametrize("dash", ["", "-"])
def test_dates_in_digits_and_a_databases_open_end(tmp_path, dash):
    text = "on,off / 2019_12_15,2020_01_10 / 2020_01_01,2020_03_01".replace("_", dash)
    path = saved(tmp_path, text + " / 2020-12-01,9999-12-31" * bool(dash))
    data = mcgen.read_data(path, since="on", column="off", until="2020-12-31")
    assert units(data) == {(0, 26, 26): 1, (0, 60, 60): 1} | ({(0, 30, np.inf): 1} if dash else {})


def test_removals_that_fall_are_still_offered_as_removals(tmp_path):
    path = saved(tmp_path, "time,failures,censored / 10,1,3 / 20,1,2 / 30,1,1 / 40,1,0")
    assert 10 in [data.summary.units for data in offered(path)]


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("t_min,t_max (h) / 1,2 / 3,5", {"lower": 1, "upper": 2}),
        ("Interval (hours) / 12 / 31", {}),
        ("cycles / 200105 / 199807", {}),
    ],
)
def test_what_only_resembles_a_trap_is_read(tmp_path, text, flags):
    assert mcgen.read_data(saved(tmp_path, text), **flags).summary.failures == 2


CASES = "hours,lot / 5,a / 7,A / 9,b / 4,a / 6,b / 8,A"


def test_labels_that_differ_only_in_case_are_not_pooled_unasked(tmp_path):
    path, doubt = saved(tmp_path, CASES), "a and A in column lot may be one group or two"
    with pytest.raises(mcgen.McgenError, match=doubt):
        mcgen.fit("weibull", path, by="lot")
    with pytest.raises(mcgen.McgenError, match=doubt):
        mcgen.apply_test("logrank", path, by="lot")
    with pytest.raises(mcgen.McgenError, match=doubt):
        mcgen.read_data(path, where="lot=a")


@pytest.mark.parametrize(("where", "times"), [("lot=a,A", [5, 7, 4, 8]), ("lot=B", [9, 6])])
def test_case_does_not_matter_where_it_leaves_no_doubt(tmp_path, where, times):
    assert mcgen.read_data(saved(tmp_path, CASES), where=where).time.tolist() == times


@pytest.mark.parametrize("heading", ["count", "Qty", "failures", "removed", "withdrawn", "at risk"])
@pytest.mark.parametrize("status", ["", "status,"])
def test_an_empty_column_of_counts_draws_a_question(tmp_path, heading, status):
    rows = [f"{time},{'1,' if status else ''}" for time in (5, 7, 9)]
    path = saved(tmp_path, " / ".join([f"hours,{status}{heading}", *rows]))
    assert f"what does column {heading} hold?" in str(question(path))
    assert units(next(offered(path))) == {(0, time, time): 1 for time in (5, 7, 9)}


def test_one_group_may_leave_its_withdrawals_blank(tmp_path):
    path = saved(tmp_path, "lot,hours,removed / a,5, / a,7, / b,4,2 / b,9,3")
    assert mcgen.read_data(path, where="lot=a").summary.units == 2


@pytest.mark.parametrize("heading", ["cumulative time", "Cumulative hours", "cum_hours", "Time (cumulative)"])
def test_a_running_total_is_not_taken_for_lifetimes(tmp_path, heading):
    path = saved(tmp_path, f"{heading} / 12 / 31 / 47")
    assert "running total" in str(question(path))
    assert next(offered(path)).time.tolist() == [12, 31, 47]
