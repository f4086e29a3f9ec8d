"""A data file as rows of text cells, and the limits on its size."""

from dataclasses import dataclass

MOST_BYTES, MOST_ROWS, MOST_CELLS = 50_000_000, 1_000_000, 10_000_000

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Sheet:
    """The rows that hold anything, with their numbers. `decimal` is the mark that the format implies."""

    rows: list[Row]
    decimal: str
    notes: tuple[str, ...] = ()
