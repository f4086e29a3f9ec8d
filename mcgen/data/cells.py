"""A data file as rows of text cells, and the limits on its size."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

MOST_BYTES, MOST_ROWS, MOST_CELLS = 50_000_000, 1_000_000, 10_000_000

# A spreadsheet's error, such as #DIV/0!. A formula that was saved without its value reads as one.
ERROR = re.compile(r"#[A-Z/0_]+[!?]")
UNSAVED, SOME_ERROR = "#FORMULA!", "#ERROR!"

Mask = NDArray[np.bool_]
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Sheet:
    """The rows that hold anything, with their numbers. `decimal` is the mark that the format implies.

    `header` is None unless the format keeps its headings apart from the rows, as a frame does.
    """

    rows: list[Row]
    decimal: str
    notes: tuple[str, ...] = ()
    header: list[str] | None = None


def cell_text(value: object) -> str:
    """A stored number gets an exponent, so that it can never look like a grouped thousand."""
    if isinstance(value, float) and value == value:
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else f"{value:.17e}"
    if isinstance(value, datetime) and value.tzinfo:
        value = value.astimezone(UTC).replace(tzinfo=None)
    text = str(value).strip()
    return "" if not isinstance(value, str) and text in ("None", "nan", "NaT", "<NA>") else text
