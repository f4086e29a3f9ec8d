"""A data frame as rows of text cells, so that it is read as a file is. No library of frames is imported."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mcgen.base.errors import McgenError, McgenWarning
from mcgen.data.cells import Sheet, cell_text
from mcgen.data.columns import heading_words
from mcgen.data.vocabulary import LABELS, TIMES


def _names(data: object) -> Iterable[object] | None:
    """The headings of a frame of pandas, Polars or Arrow, of a structured array, or of a dict of columns."""
    if isinstance(data, Mapping):
        return (
            data if data and all(np.iterable(v) and not isinstance(v, str) for v in data.values()) else None
        )
    if isinstance(data, np.ndarray):
        return data.dtype.names
    return getattr(data, "column_names" if hasattr(type(data), "column_names") else "columns", None)


def is_tally(data: Any) -> bool:
    """Whether a pandas column counts the values of its index, as `value_counts()` and `groupby().size()` do."""
    if getattr(data, "ndim", 0) != 1 or not hasattr(data, "reset_index"):
        return False
    words = {word for name in data.index.names for word in heading_words(str(name))}
    if data.name != "proportion" and data.dtype.kind not in "iu":
        return False
    if words & TIMES:
        return data.name in ("count", "proportion", None)
    numbered = words & LABELS or list(data.index) == list(range(len(data)))
    return data.name in ("count", "proportion") and not numbered


def is_frame(data: object) -> bool:
    return _names(data) is not None or is_tally(data)


def _cells(name: object, column: object, notes: list[str]) -> list[str]:
    array = np.array(column, object) if isinstance(column, list | tuple) else np.asarray(column)
    if array.ndim != 1:
        raise McgenError(f"column {name} is not a sequence of single values")
    if array.dtype.kind == "m":
        notes.append(f"the durations of column {name} are read in days")
        array = array / np.timedelta64(1, "D")
    elif array.dtype.kind == "M":
        array = array.astype("datetime64[us]")  # Nanoseconds would come out as whole numbers.
    return list(map(cell_text, array.tolist()))


def _columns(frame: Any) -> list[tuple[object, object]]:
    if is_tally(frame):
        if frame.name == "proportion":
            raise McgenError(
                "shares do not say how many units there are; leave normalize out of value_counts"
            )
        if frame.index.names == [None] and frame.index.dtype.kind in "iu":  # These may be rows' numbers.
            doubt = "a column called count is taken to count the values of its index; if it holds lifetimes, rename it"
            warnings.warn(doubt, McgenWarning, stacklevel=6)
        frame = frame.rename_axis([name or "value" for name in frame.index.names]).to_frame("count")
    if not hasattr(frame, "reset_index"):
        return [(name, frame[name]) for name in _names(frame) or ()]
    # A named index is a column too. A lone column holds the lifetimes, unless it counts them.
    indexed = frame.shape[1] > 1 or list(frame.columns) == ["count"]
    levels = [
        name for name in frame.index.names if indexed and name is not None and name not in frame.columns
    ]
    return [*((name, frame.index.get_level_values(name)) for name in levels), *frame.items()]


def split_frame(frame: object) -> Sheet:
    """Rows are numbered from 1. Columns that are only numbered have no headings."""
    named, notes = _columns(frame), list[str]()
    columns = [_cells(name, column, notes) for name, column in named]
    if len(set(map(len, columns))) > 1:
        raise McgenError("the columns of a frame must be equally long")
    header = ["" if name == place else str(name).strip() for place, (name, _) in enumerate(named)]
    rows = enumerate(map(list, zip(*columns, strict=True)), 1)
    # A gap in the only column is a missing value, and not an empty row.
    return Sheet([row for row in rows if any(row[1]) or len(header) == 1], ".", tuple(notes), header)


def check_same_order(values: Any, flags: Any) -> None:
    """pandas pairs two columns by their index, and mcgen by position. Refuse where the two would differ."""
    if hasattr(values, "reset_index") and hasattr(flags, "reset_index"):
        if not values.index.equals(flags.index) and set(values.index) == set(flags.index):
            raise McgenError("the data and failed have their rows in different orders; sort them alike")
