"""Lines and columns of text."""

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Iterable, Sequence

# A dash, or signed numbers such as -1e-3, -5% and -1.96,1.96.
_NUMBERS = re.compile(r"-|([-+]?([\d.]+([eE][-+]?\d+)?|inf)%?(,|$))+")


def one_line(text: str) -> str:
    """Replace line breaks and terminal control codes."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", text)


def _inert(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    cell = one_line(cell)
    return "'" + cell if cell.lstrip().startswith(tuple("=+-@")) and not _NUMBERS.fullmatch(cell) else cell


def csv_text(rows: Iterable[Iterable[str]]) -> str:
    """The one writer of CSV. Its text stays text in a spreadsheet."""
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def width(text: str) -> int:
    """The columns that a terminal gives to a text: none to an accent, and two to an ideograph."""
    if text.isascii():
        return len(text)
    spacing = (character for character in text if not unicodedata.combining(character))
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in spacing)


def padded(text: str, columns: int, *, left: bool = True) -> str:
    gap = " " * (columns - width(text))
    return text + gap if left else gap + text


def aligned_rows(rows: Sequence[Sequence[str]], left: int | Sequence[bool]) -> list[str]:
    """Columns of text. `left` says which are flush left, or how many of the first are."""
    rows = [[one_line(cell) for cell in row] for row in rows]
    widths = [max(map(width, column)) for column in zip(*rows, strict=True)]
    is_left = [i < left for i in range(len(widths))] if isinstance(left, int) else left
    return [
        "  ".join(padded(cell, widths[i], left=is_left[i]) for i, cell in enumerate(row)).rstrip()
        for row in rows
    ]


def without_repeats(rows: Sequence[Sequence[str]]) -> list[list[str]]:
    """Blank the leading labels that a row shares with the one above it."""
    result = [list(row) for row in rows[:1]]
    for above, row in itertools.pairwise(rows):
        result.append([cell if above[: i + 1] != row[: i + 1] else "" for i, cell in enumerate(row)])
    return result


def spans(heads: Sequence[Sequence[str]]) -> list[list[tuple[str, int]]]:
    """From each column's labels, the header's rows above the last: each label, with its number of columns."""
    rows = []
    for depth in range(1, max(map(len, heads), default=0)):
        runs = itertools.groupby(head[:depth] for head in heads)
        rows.append([(labels[-1], len(list(run))) for labels, run in runs])
    return rows
