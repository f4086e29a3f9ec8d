"""Frames, flags beside an array, and groups."""

import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import stats

import mcgen
from mcgen.data import frames
from mcgen.data.reading import as_lifetimes, read_groups
from tests.data import layouts
from tests.data.following import offered, question, units
from tests.data.layouts import FAILED, SINGLE, TIMES

COLUMNS = {"hours": TIMES, "status": FAILED}


@pytest.mark.parametrize(
    "path", sorted((Path(__file__).parent / "faults").glob("*.csv")), ids=lambda p: p.name
)
def test_a_frame_is_read_as_its_file_is(path):
    def reading(source):
        try:
            return units(mcgen.read_data(source))
        except mcgen.McgenError as error:
            return (
                [units(data) for data in offered(source, {"DATE": "2030-01-01"})]
                if hasattr(error, "offers")
                else None
            )

    if path.name != "empty-cell.csv":  # Polars keeps an empty line, as a missing value.
        assert reading(pl.read_csv(path, null_values="NA")) == reading(path)
    assert reading(pd.read_csv(path)) == reading(path)


@pytest.mark.parametrize(
    "frame",
    [
        COLUMNS,
        pd.DataFrame(COLUMNS).convert_dtypes(),
        pd.DataFrame(COLUMNS).astype({"status": bool, "hours": "float32"}).set_index("hours", drop=False),
        pd.DataFrame(COLUMNS).to_records(index=False),
        pd.DataFrame(COLUMNS).value_counts(),
        pd.DataFrame(COLUMNS).set_index("status"),
        pd.DataFrame(COLUMNS).set_index("status")["hours"],
        pd.DataFrame(COLUMNS).astype("category"),
        pd.DataFrame(COLUMNS).convert_dtypes(dtype_backend="pyarrow"),
        pd.concat([pd.DataFrame(COLUMNS), pd.DataFrame(COLUMNS).sum().to_frame("Total").T]),
        pd.DataFrame(COLUMNS).reindex(range(-1, 12)),
        pl.DataFrame(COLUMNS),
        pl.LazyFrame(COLUMNS).with_columns(pl.col("status").cast(pl.Boolean)),
        pl.DataFrame(COLUMNS).with_columns(pl.col("hours").cast(pl.Decimal(10, 3))),
        pa.table(COLUMNS),
        pa.record_batch(COLUMNS),
        pa.table(
            COLUMNS
            | {"status": pa.array(["failed" if f else "censored" for f in FAILED]).dictionary_encode()}
        ),
    ],
)
def test_kinds_of_frame(frame):
    data = as_lifetimes(frame)
    assert units(data) == SINGLE and data.label == "hours"


def test_a_stored_number_is_never_a_thousand():
    assert as_lifetimes(pd.DataFrame([1.234, 850, 2.5])).lower.tolist() == [1.234, 850, 2.5]


@pytest.mark.parametrize("name", ["hours", None])
@pytest.mark.parametrize("values", [[5, 5, 5, 20], [1, 1, 2, 3], [0.5, 7.25, 7.25]])
def test_value_counts_are_counts(name, values):
    column = pd.Series(values, name=name)
    for tally in column.value_counts(), column.value_counts().sort_index():
        assert as_lifetimes(tally).failure_times("a test").tolist() == values


def test_lifetimes_may_be_called_count():
    column = pd.Series([30, 50, 90], name="count")
    for each in column, column.set_axis(pd.Index([4, 7, 8], name="id")), column.set_axis([4, 7, 8]) * 1.0:
        assert as_lifetimes(each).lower.tolist() == [30, 50, 90]
    assert as_lifetimes(column[1:]).lower.tolist() == [50, 90]
    readings = [(data.time.tolist(), data.summary.units) for data in offered(column.set_axis([4, 7, 8]))]
    assert readings[0] == ([4, 7, 8], 170) and ([30, 50, 90], 3) in readings


def test_a_series_of_counts_is_not_taken_for_lifetimes():
    frame = pd.DataFrame({"hours": [10, 10, 10, 20, 20, 50], "serial": list("abcdef")})
    right = units(as_lifetimes(frame.hours))
    assert units(as_lifetimes(frame.groupby("hours").size())) == right
    assert right in map(units, offered(frame.hours.rename("load").value_counts()))
    for name in "hours", "q":
        assert right in map(
            units, offered(frame.rename(columns={"hours": name}).groupby(name)["serial"].count())
        )


@pytest.mark.parametrize(
    "kind",
    [pd.Series, pd.TimedeltaIndex, np.asarray, list, pa.array, lambda days: pl.from_pandas(pd.Series(days))],
)
def test_durations_are_read_in_days(kind):
    days = kind(pd.to_timedelta([21, 50, 9.5], unit="D"))
    for data in as_lifetimes(days), as_lifetimes({"life": days}):
        assert (data.time.tolist(), data.label) == ([21, 50, 9.5], "days")


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.from_pandas, pa.table])
def test_a_plain_date_lies_in_the_zone_of_the_others(kind):
    starts = pd.to_datetime(["2021-01-01", "2021-01-01"]).tz_localize("Europe/Berlin")
    frame = kind(pd.DataFrame({"a": starts, "b": starts + pd.to_timedelta([2, None], unit="D")}))
    data = mcgen.read_data(frame, since="a", column="b", until="2021-07-01")
    assert data.time.tolist() == pytest.approx([2, 181 - 1 / 24], abs=1e-9)  # The clocks have gone forward.


def test_only_the_columns_in_use_are_converted(monkeypatch):
    rng, converted, convert = np.random.default_rng(1), [], frames._cells
    frame = pd.DataFrame(rng.random((5000, 50))).add_prefix("x").assign(dead=rng.integers(0, 2, 5000))
    monkeypatch.setattr(frames, "_cells", lambda *given: converted.append(convert(*given)) or converted[-1])
    assert mcgen.read_data(frame, column="x0", status="dead").time.tolist() == frame.x0.tolist()
    assert sum(map(len, converted)) < 4 * len(frame)
    assert all(isinstance(cells, np.ndarray) for cells in converted)


def test_a_question_speaks_of_arguments():
    text = str(question({"time": [1.4, 2.9, 5.8], "k": [0, 2, 3]}))
    assert "mcgen.read_data(..., column='time', survivors='k')" in text and "--" not in text


def test_flags_beside_an_array():
    for flags in FAILED, np.array(FAILED, bool), pd.Series(FAILED, dtype="boolean"):
        assert units(as_lifetimes(TIMES, flags)) == SINGLE
    assert units(as_lifetimes({"t": TIMES, "status": np.add(FAILED, 1)}, 2)) == SINGLE


@pytest.mark.parametrize(
    ("data", "failed", "message"),
    [
        ([3, 4], [1], "1 flags for 2 values"),
        ([3, 4], [1, 2], "row 2: the value 2 of failed is not 1 or 0"),
        (COLUMNS, FAILED, "mark their own censoring"),
        (pd.Series([4, 3]).sort_values(), pd.Series([1, 0]), "different orders"),
        (pd.DataFrame({"t": [3, None, 5]}), None, "row 2: the cell is empty"),
        ({"a": [3, 9], "b": [5, 4]}, None, "mcgen.read_data"),
        ({"t": pd.Series([4, 3]).sort_values(), "status": pd.Series([1, 0])}, None, "different orders"),
        (pd.Series([4, 3], [7, 8]), pd.Series([1, 0], [8, 9]), "different orders"),
        ({"t": np.ma.masked_equal([10.0, 999], 999)}, None, "row 2: the cell is empty"),
        (np.ma.masked_equal([10, 999], 999), None, "row 2: the value nan"),
        ([3, 4], pa.array([True, None]), "row 2: the value nan of failed"),
        ([3, 4], pd.Series([True, None], dtype="boolean"), "row 2: the value nan of failed"),
        (pl.Series([3, None]), None, "row 2: the value nan"),
        (
            pa.table({"t": [3, 4], "status": pa.array(["failed", None]).dictionary_encode()}),
            None,
            "row 2: the status is missing",
        ),
        (pd.Series([5, 5, 7]).value_counts(normalize=True), None, "normalize"),
    ],
)
def test_refusals(data, failed, message):
    with pytest.raises(mcgen.McgenError, match=message):
        as_lifetimes(data, failed)


def test_groups():
    rows = [("B", 5, 1), ("a", 7, 0), ("B", 9, 0), ("a", 4, 1)]
    Path("data").write_text(layouts.table("lot,hours,status", rows))
    groups = read_groups("data", "lot")
    assert {name: data.upper.tolist() for name, data in groups.items()} == {
        "lot=B": [5, np.inf],
        "lot=a": [np.inf, 4],
    }
    with pytest.raises(mcgen.McgenError, match="row 2: the cell is empty in column lot"):
        read_groups({"lot": [1, None, 2], "hours": [4, 5, 6]}, "lot")


def test_pandas_is_not_imported():
    code = "import mcgen, sys; mcgen.read_data({'t': [3, 5]}); sys.exit('pandas' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_any_number_of_groups():
    groups = read_groups({"lot": np.arange(600) % 300, "hours": np.arange(1, 601)}, "lot")
    assert len(groups) == 300 and groups["lot=7"].time.tolist() == [8, 308]


def test_covariates_stay_with_their_rows():
    rows = [("a", 150, 5, 2, 1), ("B", 170, 7, 0, 3), ("c", 150, 8, 1, 0), ("B", "190,5", 9, 4, 2)]
    Path("data").write_text(layouts.table("q;z;hours;failed;withdrawn", rows, ";"))
    data = mcgen.read_data("data", covariates=["q", "z"], where="q=a,b").occupied()
    found = zip(data.covariates["q"], data.covariates["z"], data.upper, data.count, strict=True)
    failures = [("a", 150, 5, 2), ("B", 190.5, 9, 4)]
    assert list(found) == [*failures, ("a", 150, np.inf, 1), ("B", 170, np.inf, 3), ("B", 190.5, np.inf, 2)]
    assert not any("not used" in note or "pool" in note for note in data.notes)


def test_periods_with_covariates_are_not_joined():
    frame = {"id": [1, 1, 2], "start": [0, 4, 0], "stop": [4, 9, 6], "event": [0, 1, 1], "z": [0.5, 2, 1]}
    data = as_lifetimes(frame, covariates=["z"])
    assert (data.entry.tolist(), data.covariates["z"].tolist()) == ([0, 4, 0], [0.5, 2, 1])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"t": [3, 4], "z": [1, None]}, "row 2: the cell is empty in column z"),
        ({"t": [3, 4], "z": ["a", None]}, "row 2: the cell is empty in column z"),
        ({"t": [3, 4], "z": [1, np.inf]}, "row 2: the value inf is not a finite number in column z"),
        ({"t": [3, 4]}, "unknown column 'z'"),
        ([3, 4], "no covariate z"),
    ],
)
def test_a_missing_covariate_is_refused(data, message):
    with pytest.raises(mcgen.McgenError, match=message):
        as_lifetimes(data, covariates=["z"])


@pytest.mark.parametrize("name", [None, "bin", "hours"])
def test_the_counts_of_bins_are_never_taken_for_lifetimes(name):
    bins = pd.cut(pd.Series([1, 1, 2, 3, 3, 7.0], name=name), [0, 2, 4, 8])
    assert units(as_lifetimes(bins.value_counts())) == {(0, 0, 2): 3, (0, 2, 4): 2, (0, 4, 8): 1}


@pytest.mark.parametrize(
    "analysis", [partial(mcgen.apply_test, "logrank"), partial(mcgen.fit, "weibull")], ids=["test", "fit"]
)
def test_labels_beside_values_must_pair_up_with_them(analysis):
    frame = pd.DataFrame({"hours": np.arange(1, 21.0), "lot": ["a"] * 10 + ["b"] * 10})
    with pytest.raises(mcgen.McgenError, match="different orders"):
        analysis(frame.hours[::-1], by=frame.lot)
    with pytest.raises(mcgen.McgenError, match="row 20: the cell is empty"):
        analysis(frame.hours, by=[*frame.lot[:-1], None])
    with pytest.raises(mcgen.McgenError, match="19 values for 20 rows"):
        analysis(frame.hours, by=[*frame.lot[:-1]])
    with pytest.raises(mcgen.McgenError, match="one row for each unit"):
        analysis(stats.CensoredData.right_censored(frame.hours, frame.hours % 3 == 0), by=frame.lot)


def test_mle_and_a_sample_refuse_columns_in_different_orders():
    frame = pd.DataFrame(COLUMNS)
    with pytest.raises(mcgen.McgenError, match="different orders"):
        mcgen.mle("weibull", frame.hours[::-1], frame.status)
    with pytest.raises(mcgen.McgenError, match="different orders"):
        mcgen.fit("weibull", mcgen.Sample(frame.hours[::-1], frame.status))


def test_counted_survivors_have_no_known_entry():
    with pytest.raises(mcgen.McgenError, match="need ages at entry"):
        mcgen.fit("exponential", {"time": [110, 120, 130], "entry": [100, 100, 100]}, censored=4)


def test_labels_that_a_program_gives_are_taken_as_they_are():
    times = np.arange(1.0, 25)
    found = mcgen.apply_test("logrank", times, by=np.repeat(["AA", "Aa", "NA", "-"], 6), replications=100)
    assert (
        found.statistic == mcgen.apply_test("logrank", times, by=(times - 1) // 6, replications=100).statistic
    )
