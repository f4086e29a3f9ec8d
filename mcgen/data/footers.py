"""Recognise the totals and remarks that people put below their data."""

import math

from mcgen.data import numerals
from mcgen.data.cells import Row
from mcgen.data.vocabulary import MORE_SUMMARY, SUMMARY

_LONGEST = 12


def _is_summary(cells: list[str]) -> bool:
    return any(map(SUMMARY.fullmatch, cells))


def _breaks_numbering(rows: list[Row]) -> bool:
    """Whether the last row has a word where the rows above count up, or are blank."""
    labels = [cells[0] for _, cells in rows[:_LONGEST]][: len(rows) - 1]
    label, *rest = rows[-1][1]
    numbered = labels[:3] in (["1", "2", "3"], ["0", "1", "2"]) and not set(rest) <= {"0", "1", ""}
    worded = (
        label[:1].isalpha() and not any(map(str.isdigit, label)) and label.lower() not in numerals.MISSING
    )
    return worded and any(map(numerals.is_number, rest)) and (numbered or labels[:3] == ["", "", ""])


def _adds_up(rows: list[Row]) -> bool:
    """Whether the last row has no label, and holds only the sum or the mean of a column."""
    cells, filled = rows[-1][1], [index for index, cell in enumerate(rows[-1][1]) if cell]
    if len(rows) < 4 or len(filled) != 1 or cells[0] or not all(other[0] for _, other in rows[:-1]):
        return False
    texts = [other[filled[0]] if filled[0] < len(other) else "" for _, other in rows]
    for mark in ".,":
        values = [numerals.parse(text, mark) for text in texts]
        if None not in values:
            *above, last = (value or 0.0 for value in values)
            return any(math.isclose(last, sum(above) / by, rel_tol=1e-3) for by in (1, len(above)))
    return False


def is_footer(rows: list[Row]) -> bool:
    """Whether the last row sums up those above it."""
    for _, cells in reversed(rows[-_LONGEST:]):
        if _is_summary(cells):
            return True
        if not any(map(MORE_SUMMARY.fullmatch, cells)):
            break
    return _breaks_numbering(rows) or _adds_up(rows)
