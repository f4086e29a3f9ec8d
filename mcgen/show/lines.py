"""Lines of text for the terminal."""

import itertools
import unicodedata
from collections.abc import Sequence


def one_line(text: str) -> str:
    """Replace line breaks and terminal control codes."""
    return "".join(
        " " if unicodedata.category(character) in ("Cc", "Zl", "Zp") else character for character in text
    )


def width(text: str) -> int:
    """The columns that a terminal gives to a text: none to an accent, and two to an ideograph."""
    if text.isascii():
        return len(text)
    spacing = (character for character in text if not unicodedata.combining(character))
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in spacing)


def padded(text: str, columns: int, *, left: bool) -> str:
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


def without_repeats(rows: list[list[str]]) -> list[list[str]]:
    """Blank the leading labels that a row shares with the one above it."""
    result = rows[:1]
    for above, row in itertools.pairwise(rows):
        result.append([cell if above[: i + 1] != row[: i + 1] else "" for i, cell in enumerate(row)])
    return result
