"""Numbers as people write them: decimal commas, thousands separators, a survivor's mark, a span."""

import contextlib
import re
from collections.abc import Sequence

import numpy as np

from mcgen.base.arrays import Floats

MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-", "--", ".", "?", "missing", "*", "\u2013", "\u2014"}
ERROR = re.compile(r"#[A-Z/0_]+[!?]")  # A spreadsheet's, such as #DIV/0!.
CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")  # A duration, which is read in hours.
SURVIVOR = re.compile(r">.*\d.*|.*\d.*[+*]")

_TIDY = str.maketrans({"\u2212": "-", **dict.fromkeys(" \u00a0\u202f\u2009'\u2019", " ")})
_SPECIAL = re.compile(r"(?i)[-+]?(nan|inf|infinity|\u221e)")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # A decimal, or a number of thousands.
_SPANS = [
    re.compile(r"(\d[\d.,]*) ?(?:-|\u2013|\u2014|to) ?(\d[\d.,]*)"),
    re.compile(r"[(\[] ?([\d.]+) ?[,;] ?([\d.]+|[Ii]nf) ?[)\]]"),
    re.compile(r"()(?:<=?|\u2264) ?(\d[\d.,]*)"),
    re.compile(r"()(\d[\d.,]*)-"),  # As R prints a failure before that time.
]
_FORMS = {
    ".": re.compile(
        r"[-+]?((\d+|[1-9]\d{0,2}([ ,]\d{3})+|\d\d?(,\d\d)+,\d{3})(\.\d*)?|\.\d+)([eE][-+]?\d+)?"
    ),
    ",": re.compile(r"[-+]?((\d+|[1-9]\d{0,2}([ .]\d{3})+)(,\d*)?|,\d+)([eE][-+]?\d+)?"),
}


def tidy(cell: str) -> str:
    """A number with a plain minus, and plain spaces between its thousands."""
    return cell.translate(_TIDY).strip()


def _unmarked(cell: str) -> str:
    return cell.removeprefix(">").removesuffix("+").removesuffix("*")


def parse(cell: str, decimal: str) -> float | None:
    """The number in a cell, under this decimal mark."""
    text = tidy(cell)
    if _FORMS[decimal].fullmatch(text):
        return float(text.replace(" ", "").replace("," if decimal == "." else ".", "").replace(",", "."))
    if clock := CLOCK.fullmatch(text):
        return int(clock[1]) + int(clock[2]) / 60 + float(clock[3]) / 3600
    return float(text.replace("\u221e", "inf")) if _SPECIAL.fullmatch(text) else None


def parse_all(cells: Sequence[str], decimal: str) -> Floats:
    """`parse` for a column, whose cells may have a survivor's mark. What is no number is NaN."""
    text = "\n".join(cells)
    if not re.search(rf"[^-+0-9eE\n{decimal}]", text):  # The quick way.
        with contextlib.suppress(ValueError):
            bare = f"{text}\n".replace(",", ".").replace("+\n", "\n").split("\n")[:-1]
            return np.array([cell or "nan" for cell in bare], float).reshape(len(cells))
    values = {cell: parse(_unmarked(cell), decimal) for cell in set(cells)}
    return np.array([values[cell] for cell in cells], float)


def _marks(cell: str) -> list[str]:
    return [mark for mark in ".," if parse(_unmarked(cell), mark) is not None]


def is_number(cell: str) -> bool:
    return bool(_marks(cell))


def decimal_mark(cells: Sequence[str], usual: str) -> tuple[str, str | None]:
    """The mark that some cell proves. Else the usual one, and any cell such as 1.234 that may count thousands.

    It may if its mark is not the usual one, or if a number such as 85 stands beside it.
    """
    either = []
    for cell in cells:
        if "." in cell or "," in cell:
            if _EITHER.fullmatch(_unmarked(cell)):
                either.append(_unmarked(cell))
            elif len(marks := _marks(cell)) == 1:
                return marks[0], None
    if not either or not any(cell.isdigit() and len(cell) in (2, 3) for cell in cells):
        either = [cell for cell in either if usual not in cell]
    return usual, either[0] if either else None


def stored(text: str) -> str:
    """The text of a number that was stored as one. 1.234 is then no thousand, and one more digit says so."""
    return f"{text}0" if text[-4:-3] == "." and _EITHER.fullmatch(text) else text


def span(cell: str) -> tuple[str, str] | None:
    """The ends of 100-200, (100, 200] or <200."""
    return next(((found[1], found[2]) for form in _SPANS if (found := form.fullmatch(cell))), None)


def code(cell: str) -> str:
    """A status or a label in one spelling: 1.0 is 1, and Right-censored is right. A long serial number stays."""
    value = parse(cell, "," if "," in cell else ".")
    if value is None or (cell.isdigit() and len(cell) > 15):
        return re.sub(r"^(left|right|interval)[ _-]?censored$", r"\1", cell.lower())
    return f"{value:.15g}"
