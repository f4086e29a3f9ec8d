"""Data that are already in Python: a frame becomes a table, and a column becomes numbers. Nulls stay missing."""

import sys
from collections.abc import Mapping
from datetime import timedelta
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError, brief
from mcgen.base.sample import check_same_order
from mcgen.data.headings import kind_of
from mcgen.data.numerals import stored
from mcgen.data.outline import footer
from mcgen.data.summaries import without_summaries
from mcgen.data.table import Cells, Column, Table, as_text

Named = list[tuple[object, Any]]  # Columns of any library, with their names.


def _is_pandas(data: object, *kinds: str) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(data, tuple(getattr(pandas, kind) for kind in kinds))


def _column(data: Any, name: object) -> Any:
    """A narwhals series, or else a NumPy array."""
    library = type(data).__module__.partition(".")[0]
    if library in ("pandas", "polars", "pyarrow", "narwhals"):
        import narwhals

        if library == "pyarrow" and not hasattr(data, "chunks"):
            data = sys.modules["pyarrow"].chunked_array([data])
        native = data.to_series() if _is_pandas(data, "Index") else data
        series = narwhals.from_native(native, series_only=True, pass_through=True)
        if isinstance(series, narwhals.Series):
            return series
    try:
        array = np.asanyarray(data if hasattr(data, "__array__") else list(data))
    except (TypeError, ValueError):
        raise McgenError(f"{name} must be a sequence of numbers, not {brief(data)}") from None
    array = array[:, 0] if array.shape[1:] == (1,) else array
    if array.ndim != 1 or array.dtype.kind in "cV":
        raise McgenError(f"{name} must be one column of numbers, not {array.dtype} with shape {array.shape}")
    return array


def _unit(column: Any) -> str:
    """Durations are read in days."""
    if isinstance(column, np.ndarray):
        return "days" if any(isinstance(value, timedelta | np.timedelta64) for value in column[:20]) else ""
    return "days" if type(column.dtype).__name__ == "Duration" else ""


def _cells(column: Any, part: slice = slice(None)) -> Cells:
    """Numbers stay numbers, durations become days, and all else becomes text."""
    column = column[slice(*part.indices(len(column))[:2])]  # Arrow takes no start before the first row.
    if isinstance(column, np.ndarray):
        missing, array = np.ma.getmaskarray(column), np.ma.getdata(column)
    else:
        missing, plain = column.is_null().to_numpy(), column.dtype.is_numeric() or _unit(column)
        array = column.to_numpy() if plain else np.fromiter(column.to_list(), object, len(column))
    if array.dtype.kind == "m":
        array = array / np.timedelta64(1, "D")
    if array.dtype.kind in "fiu":
        return np.where(missing, np.nan, array) if missing.any() else array
    values = (array.astype("datetime64[us]") if array.dtype.kind == "M" else array).tolist()
    return np.where(missing, "", np.array(list(map(_text, values)), object))


def _text(value: object) -> str:
    if isinstance(value, str):
        return " ".join(value.split())
    text = repr(value / timedelta(1)) if isinstance(value, timedelta) else str(value)
    return "" if text in ("None", "nan", "NaT", "<NA>", "--") else stored(text)


def numbers(data: object, name: str) -> tuple[Floats, str]:
    """A column's values, with NaN for those that are missing; and their unit, if they were durations."""
    column, flags = _column(data, name), {"True": 1.0, "False": 0.0} if name == "failed" else {}
    cells = column if flags and type(column) is np.ndarray and column.dtype == bool else _cells(column)
    for index, cell in enumerate(cells if cells.dtype == object else ()):
        try:
            cells[index] = float(flags.get(cell, cell or np.nan))
        except ValueError:
            raise McgenError(f"row {index + 1}: the value {brief(cell)} is not a finite number") from None
    return cells.astype(float), _unit(column)


def covariate(data: object, name: str, groups_rows: bool) -> Cells:
    """A column by itself. Labels that a program gives are taken as they are: AA is not Aa, and NA is not missing."""
    values = _column(data, name)
    column = Column(1, name, partial(_cells, values), np.arange(1, len(values) + 1))
    if not groups_rows:
        return column.covariate(False)
    column.refuse(column.blank if column.stored else column.cells == "", "the cell is empty")
    return column.cells if column.stored else column.cells.astype(str)


def _levels(index: Any) -> Named:
    return [(name, index.get_level_values(i)) for i, name in enumerate(index.names) if name is not None]


def _beside_its_index(series: Any) -> Named | None:
    """A pandas column as a table, if its index may say more than which unit a value belongs to."""
    index, name, levels = series.index, "" if series.name is None else str(series.name), _levels(series.index)
    if name == "proportion":
        raise McgenError("shares do not say how many units there are; leave normalize out of value_counts")
    counted = series.dtype.kind in "iu" and name == "count"
    if counted and not levels and not _is_pandas(index, "RangeIndex"):
        # value_counts() leaves its counts in falling order. Otherwise they may be lifetimes, under numbered rows.
        tally = index.dtype.kind not in "iu" or series.is_monotonic_decreasing
        return [("time" if tally else "index value", index), (name if tally else "series count", series)]
    kinds = {kind_of(str(k)) for k, at in levels if counted or kind_of(str(k)) or at.dtype.kind in "fium"}
    harmless = {"label"} if counted else {"label", "covariate"}
    if kinds <= harmless | ({"", "time or covariate"} if kind_of(name) == "time" else set()):
        return None
    if not name and series.dtype.kind in "iu" and "time" in kinds:  # As groupby(...).size() leaves it.
        name = "count"
    is_lost = not name or kind_of(name) in ("label", "covariate", "remark")  # Such a column is left out.
    return [*levels, (f"series {name}".strip() if is_lost else name, series)]


def columns_of(data: Any) -> Named | None:
    """The columns of a frame, of a structured array or of a dict of columns. None for anything else."""
    if isinstance(data, Mapping) and all(np.iterable(x) and not isinstance(x, str) for x in data.values()):
        check_same_order(*data.values())
        return list(data.items())
    if isinstance(data, np.ndarray):
        return [(name, data[name]) for name in data.dtype.names or ()]
    if _is_pandas(data, "Series"):
        return _beside_its_index(data)
    if _is_pandas(data, "DataFrame"):  # narwhals has no index, nor two columns of one name.
        if data.index.names == [None] and data.index.dtype.kind == "O":  # It may label a total.
            return [("", data.index), *data.items()]
        return [*(level for level in _levels(data.index) if level[0] not in data.columns), *data.items()]
    if not hasattr(type(data), "columns") and not hasattr(type(data), "column_names"):
        return None
    import narwhals

    frame = narwhals.from_native(data, pass_through=True)
    frame = frame.collect() if isinstance(frame, narwhals.LazyFrame) else frame
    return [(name, frame[name]) for name in getattr(frame, "column_names", frame.columns)]


def table_of(named: Named) -> Table:
    """The table of a frame, whose rows are numbered from 1. Columns that are only numbered have no headings."""
    series = [_column(column, f"column {name}") for name, column in named]
    size, *others = set(map(len, series))
    if others or not size:
        raise McgenError("the columns of a frame must be equally long" if others else "it holds no numbers")
    tails = [as_text(_cells(each, slice(-13, None))) for each in series]
    last = size - footer(list(zip(*tails, strict=True)))
    columns, rows = [], np.arange(1, last + 1)
    for place, ((name, _), each) in enumerate(zip(named, series, strict=True)):
        heading, zone = "" if name == place else str(name).strip(), str(getattr(each.dtype, "time_zone", ""))
        rules = ZoneInfo(zone) if "/" in zone and "(" not in zone else None  # An offset shows in each cell.
        fetch = partial(_cells, each[:last])
        columns.append(Column(place + 1, heading, fetch, rows, unit=_unit(each), zone=rules))
    table = Table(columns, tuple(f"row {row + 1} is not data, and is left out" for row in range(last, size)))
    empty = np.full(last, len(columns) > 1)  # A gap in the only column is a missing value, not an empty row.
    for column in columns:
        empty = empty & column.blank if empty.any() else empty
    return without_summaries(table.only(np.flatnonzero(~empty)) if empty.any() and not empty.all() else table)
