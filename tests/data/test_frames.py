"""Frames, flags beside an array, and groups."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mcgen
from mcgen.data.reading import as_lifetimes, read_groups
from tests.data import layouts
from tests.data.following import attempt, units
from tests.data.layouts import FAILED, SINGLE, TIMES

COLUMNS = {"hours": TIMES, "status": FAILED}


@pytest.mark.parametrize(
    "path", sorted((Path(__file__).parent / "faults").glob("*.csv")), ids=lambda p: p.name
)
def test_a_frame_is_read_as_its_file_is(path):
    file, frame = attempt(path, {}), attempt(pd.read_csv(path), {})
    assert (frame.data and units(frame.data)) == (file.data and units(file.data))
    assert len(frame.messages) == len(file.messages)


@pytest.mark.parametrize(
    "frame",
    [
        COLUMNS,
        pd.DataFrame(COLUMNS).convert_dtypes(),
        pd.DataFrame(COLUMNS).astype({"status": bool, "hours": "float32"}).set_index("hours", drop=False),
        pd.DataFrame(COLUMNS).assign(hours=pd.to_timedelta(TIMES, unit="D")),
        pd.DataFrame(COLUMNS).to_records(index=False),
        pd.DataFrame(COLUMNS).value_counts(),
    ],
)
def test_kinds_of_frame(frame):
    data = as_lifetimes(frame)
    assert units(data) == SINGLE and data.label == "hours"


def test_a_stored_number_is_never_a_thousand():
    assert as_lifetimes(pd.DataFrame([1.234, 850, 2.5])).lower.tolist() == [1.234, 850, 2.5]


@pytest.mark.filterwarnings("ignore:a column called count")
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
    with pytest.warns(mcgen.McgenWarning, match="rename it"):
        as_lifetimes(column[1:])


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
        ({"a": [3, 9], "b": [5, 4]}, None, "arguments of mcgen.read_data"),
        (pd.Series([5, 5, 7]).value_counts(normalize=True), None, "normalize"),
    ],
)
def test_refusals(data, failed, message):
    with pytest.raises(mcgen.McgenError, match=message):
        as_lifetimes(data, failed)


def test_groups():
    rows = [("B", 5, 1), ("a", 7, 0), ("b", 9, 0), ("a", 4, 1)]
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
