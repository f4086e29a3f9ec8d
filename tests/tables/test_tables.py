import sys
from pathlib import Path

import pytest

import mcgen

FORMAT_1 = Path(__file__).with_name("format-1.h5")


@pytest.fixture
def tables():
    return mcgen.load(FORMAT_1)


def test_pandas_and_xarray_hold_each_value_under_its_labels(tables):
    for table in tables.values():
        frame, dataset = table.to_pandas(), table.to_xarray()
        assert list(frame) == [*table.axes, "value", "se", "replications", "failures"]
        assert len(frame) == table.value.size
        for row in frame.to_dict("records"):
            labels = {name: row[name] for name in table.axes}
            cell = table.sel(**labels)
            assert row["value"] == cell.value == dataset["value"].sel(labels)
            assert row["se"] == cell.se == cell.to_xarray()["se"] == cell.to_pandas()["se"][0]


def test_a_missing_package_is_named(tables, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(mcgen.McgenError, match="pip install pandas") as caught:
        tables["points"].to_pandas()
    assert isinstance(caught.value, ImportError)


def test_tables_show_themselves_briefly(tables):
    assert "'points'" in repr(tables) and "percentage_points" in tables._repr_html_()
    for table in tables.values():
        cell = table.sel(**{name: axis[0] for name, axis in table.axes.items()})
        assert len(repr(table)) < 120 and f"{cell.value:.6g}" in repr(cell)
        assert table._repr_html_().count("<td") == table.value.size and cell._repr_html_().count("<td") == 1


def test_a_notebook_shows_the_start_of_a_long_table():
    shipped = mcgen.load(Path(__file__).parents[2] / "tables" / "exponentiality.h5")
    assert "The first 60 of" in max(shipped.values(), key=lambda table: table.value.size)._repr_html_()
