"""A data file as rows of text cells, and the limits on its size."""

import re
from dataclasses import dataclass

MOST_BYTES, MOST_ROWS, MOST_CELLS = 50_000_000, 1_000_000, 10_000_000

# A spreadsheet's error, such as #DIV/0!. A formula that was saved without its value reads as one.
ERROR = re.compile(r"#[A-Z/0_]+[!?]")
UNSAVED = "#FORMULA!"

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Sheet:
    """The rows that hold anything, with their numbers. `decimal` is the mark that the format implies.

    With `hides_errors`, a blank cell may be an error that the format's reader cannot see.
    """

    rows: list[Row]
    decimal: str
    notes: tuple[str, ...] = ()
    hides_errors: bool = False
