"""Data that are already in Python: a frame becomes a table, and a column becomes numbers. Nulls stay missing."""

import sys
from collections.abc import Mapping
from datetime import timedelta, tzinfo
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError, brief
from mcgen.data.headings import kind_of
from mcgen.data.numerals import stored
from mcgen.data.outline import totals
from mcgen.data.table import Cells, Column, Table, as_text

_NULLS = "None", "nan", "NaT", "<NA>", "--"


def _is_pandas(data: object, *kinds: str) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(data, tuple(getattr(pandas, kind) for kind in kinds))


def _column(data: Any) -> Any:
    """A narwhals series, or else a NumPy array."""
    if type(data).__module__.partition(".")[0] in ("pandas", "polars", "pyarrow", "narwhals"):
        import narwhals

        if type(data).__module__.startswith("pyarrow") and not hasattr(data, "chunks"):
            data = sys.modules["pyarrow"].chunked_array([data])
        native = data.to_series() if _is_pandas(data, "Index") else data
        series = narwhals.from_native(native, series_only=True, pass_through=True)
        if isinstance(series, narwhals.Series):
            return series
    array = np.asanyarray(data if hasattr(data, "__array__") else list(data))
    array = array[:, 0] if array.ndim == 2 and array.shape[1] == 1 else array
    if array.ndim != 1 or array.dtype.kind in "cV":
        raise ValueError(f"an array of {array.dtype} with shape {array.shape}")
    return array


def _is_duration(column: Any) -> bool:
    if not isinstance(column, np.ndarray):
        return type(column.dtype).__name__ == "Duration"
    return any(isinstance(value, timedelta | np.timedelta64) for value in column[:20])


def _zone(column: Any) -> tzinfo | None:
    """The zone of a column of dates, if it has a name. An offset shows in each cell."""
    name = str(getattr(column.dtype, "time_zone", ""))
    return ZoneInfo(name) if "/" in name and "(" not in name else None


def _cells(column: Any, part: slice = slice(None)) -> Cells:
    """Numbers stay numbers, durations become days, and all else becomes text."""
    column = column[part]
    if isinstance(column, np.ndarray):
        missing, array = np.ma.getmaskarray(column), np.ma.getdata(column)
    else:
        missing, plain = column.is_null().to_numpy(), column.dtype.is_numeric() or _is_duration(column)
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
    return "" if text in _NULLS else stored(text)


def numbers(data: object, name: str) -> tuple[Floats, bool]:
    """A column's values, with NaN for those that are missing; and whether they were durations, now in days."""
    try:
        column = _column(data)
    except TypeError:
        raise McgenError(f"{name} must be a sequence of numbers, not {brief(data)}") from None
    except ValueError as error:
        raise McgenError(f"{name} must be one column of numbers, not {error}") from None
    flags = {"True": 1.0, "False": 0.0} if name == "failed" else {}
    if flags and type(column) is np.ndarray and column.dtype == bool:
        return column.astype(float), False
    cells = _cells(column)
    for index, cell in enumerate(cells if cells.dtype == object else ()):
        try:
            cells[index] = float(flags.get(cell, cell or np.nan))
        except ValueError:
            raise McgenError(f"row {index + 1}: the value {brief(cell)} is not a finite number") from None
    return cells.astype(float), _is_duration(column)


def _series_columns(series: Any) -> list[tuple[object, Any]] | None:
    """A pandas column beside its index, if the index may say more than which unit a value belongs to."""
    index, name = series.index, "" if series.name is None else str(series.name)
    if name == "proportion":
        raise McgenError("shares do not say how many units there are; leave normalize out of value_counts")
    counted = series.dtype.kind in "iu" and name == "count"
    if counted and index.names == [None] and _is_numeric(index) and not _is_pandas(index, "RangeIndex"):
        if index.dtype.kind in "iu" and not series.is_monotonic_decreasing:
            raise McgenError(
                "a column called count may hold lifetimes, or count the values of its index. "
                "Pass column.to_numpy() for the first, or column.rename_axis('time') for the second"
            )
        return [("time", index), (name, series)]
    levels = _named_levels(index)
    kinds = {kind_of(str(level)) for level, values in levels if kind_of(str(level)) or _is_numeric(values)}
    harmless = {"label"} if counted else {"label", "covariate"}
    if kinds <= harmless | ({"", "time or covariate"} if kind_of(name) == "time" else set()):
        return None
    if not name and series.dtype.kind in "iu" and "time" in kinds:  # As groupby(...).size() leaves it.
        name = "count"
    if not name or kind_of(name) in ("label", "covariate", "remark"):  # Its values must not be left out.
        name = f"series {name}".strip()
    return [*levels, (name, series)]


def _is_numeric(values: Any) -> bool:
    return values.dtype.kind in "fium"


def _named_levels(index: Any) -> list[tuple[object, Any]]:
    return [(name, index.get_level_values(i)) for i, name in enumerate(index.names) if name is not None]


def columns_of(data: Any) -> list[tuple[object, Any]] | None:
    """The named columns of a frame, of a structured array or of a dict of columns. None for anything else."""
    if isinstance(data, Mapping):
        if not data or not all(np.iterable(each) and not isinstance(each, str) for each in data.values()):
            return None
        check_same_order(*data.values())
        return list(data.items())
    if isinstance(data, list | tuple | np.ndarray):
        structured = isinstance(data, np.ndarray) and data.dtype.names
        return [(name, data[name]) for name in structured] if structured else None
    if _is_pandas(data, "Series"):
        return _series_columns(data)
    if _is_pandas(data, "DataFrame"):  # narwhals has no index, nor two columns of one name.
        levels = [level for level in _named_levels(data.index) if level[0] not in data.columns]
        if data.index.names == [None] and data.index.dtype.kind == "O":  # It may label a total.
            levels = [("", data.index)]
        return [*levels, *data.items()]
    if not hasattr(type(data), "columns") and not hasattr(type(data), "column_names"):
        return None
    import narwhals

    frame = narwhals.from_native(data, pass_through=True)
    frame = frame.collect() if isinstance(frame, narwhals.LazyFrame) else frame
    return [(name, frame[name]) for name in getattr(frame, "column_names", frame.columns)]


def table_of(named: list[tuple[object, Any]], decimal: str | None) -> Table:
    """Rows are numbered from 1. Columns that are only numbered have no headings."""
    try:
        series = [_column(column) for _, column in named]
    except ValueError as error:
        raise McgenError(f"each column must be a sequence of single values, not {error}") from None
    size = max(map(len, series), default=0)
    if not size or any(len(each) != size for each in series):
        raise McgenError("the columns of a frame must be equally long" if size else "it holds no numbers")
    tail = [as_text(_cells(each, slice(max(size - 13, 0), size))) for each in series]
    last = size - totals(list(zip(*tail, strict=True)))
    columns, rows = [], np.arange(1, last + 1)
    for place, ((name, _), each) in enumerate(zip(named, series, strict=True)):
        heading, unit = "" if name == place else str(name).strip(), "days" if _is_duration(each) else ""
        fetch = partial(_cells, each[:last])
        marks = decimal or ".", bool(decimal)
        columns.append(Column(place + 1, heading, fetch, rows, *marks, unit, _zone(each)))
    table = Table(columns, tuple(f"row {row + 1} is not data, and is left out" for row in range(last, size)))
    empty = np.full(last, len(columns) > 1)  # A gap in the only column is a missing value, not an empty row.
    for column in columns:
        empty = empty & column.blank if empty.any() else empty
    return table.only(np.flatnonzero(~empty)) if empty.any() and not empty.all() else table


def check_same_order(*columns: Any) -> None:
    """pandas pairs columns by their index, and mcgen by position. Refuse where the two would differ."""
    first, *others = [each.index for each in columns if _is_pandas(each, "Series", "DataFrame")] or [None]
    for index in others:
        if len(index) == len(first) and not index.equals(first):
            fresh = any(np.array_equal(each, np.arange(len(each))) for each in (first, index))
            if not fresh or set(index) == set(first):
                raise McgenError("the columns' indexes have their rows in different orders; sort them alike")
