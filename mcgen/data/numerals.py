"""Numbers and dates as people write them: decimal commas, thousands separators, a survivor's mark, a span."""

import contextlib
import functools
import re
from collections.abc import Collection
from datetime import datetime

from mcgen.data.questions import Offer, Question

MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "missing", "-", "--", "\u2014", ".", "?", "*"}
ERROR = re.compile(r"#[A-Z/0_]+[!?]")  # A spreadsheet's, such as #DIV/0!.
CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")  # A duration, which is read in hours.

_TIDY = str.maketrans({"\u2212": "-", **dict.fromkeys(" \u00a0\u202f\u2009'\u2019", " ")})
_SPECIAL = re.compile(r"(?i)[-+]?(nan|inf|infinity|\u221e)")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # A decimal, or a number of thousands.
_FORMS = {
    ".": re.compile(r"[-+]?((\d+|[1-9]\d{0,2}([ ,]\d{3})+|\d\d?(,\d\d)+,\d{3})(\.\d*)?|\.\d+)(e[-+]?\d+)?"),
    ",": re.compile(r"[-+]?((\d+|[1-9]\d{0,2}([ .]\d{3})+)(,\d*)?|,\d+)(e[-+]?\d+)?"),
}
_SPANS = [
    re.compile(r"(\d[\d.,]*) ?(?:-|\u2013|\u2014|to) ?(\d[\d.,]*)"),
    re.compile(r"[(\[] ?([\d.]+) ?[,;] ?([\d.]+|[Ii]nf) ?[)\]]"),
    re.compile(r"()(?:<=?|\u2264) ?(\d[\d.,]*)"),
    re.compile(r"()(\d[\d.,]*)-"),  # As R prints a failure before that time.
]
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAY = rf"(\d\d?[-/.]\d\d?[-/.]|\d\d?[- ]?{_MONTH}[- ]?|{_MONTH} \d\d?,? )\d\d(\d\d)?"
_HOUR = r"\d\d?:[\d:.]+ ?([ap]m)? ?(Z|UTC|[-+][\d:]+)?"
MONTH_IN_DIGITS = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])")
_COMPACT = rf"{MONTH_IN_DIGITS.pattern}(0[1-9]|[12]\d|3[01])"  # As 20191215.
DATE = re.compile(rf"(?i)(?P<day>\d{{4}}[-/.]\d\d?[-/.]\d\d?|{_DAY}|{_COMPACT})([ T:]+(?P<clock>{_HOUR}))?")


def tidy(cell: str) -> str:
    """A number with a plain minus, and plain spaces between its thousands."""
    return cell.translate(_TIDY).strip()


def unmarked(cell: str) -> str:
    """A time without a survivor's mark, as in 120+, >120 or 120*."""
    return cell.removeprefix(">").removesuffix("+").removesuffix("*")


def parse(cell: str, decimal: str) -> float | None:
    """The number in a cell, under this decimal mark."""
    if cell.replace(decimal, "", 1).isdecimal():
        return float(cell.replace(",", "."))
    text = tidy(cell).lower()
    if _FORMS[decimal].fullmatch(text):
        return float(text.replace(" ", "").replace("," if decimal == "." else ".", "").replace(",", "."))
    if clock := CLOCK.fullmatch(text):
        return int(clock[1]) + int(clock[2]) / 60 + float(clock[3]) / 3600
    return float(text.replace("\u221e", "inf")) if _SPECIAL.fullmatch(text) else None


def _marks(cell: str) -> list[str]:
    return [mark for mark in ".," if parse(unmarked(cell), mark) is not None]


@functools.lru_cache(maxsize=1024)  # A file's first cells are asked about several times.
def is_number(cell: str) -> bool:
    return bool(_marks(cell))


def decimal_mark(cells: Collection[str], usual: str) -> tuple[str, str | None]:
    """The mark that some cell proves. Else the usual one, and any cell such as 1.234 that may count thousands.

    It may if its mark is not the usual one, or if a number such as 85 stands beside it.
    """
    either = []
    for cell in (unmarked(cell) for cell in cells if "." in cell or "," in cell):
        if _EITHER.fullmatch(cell):
            either.append(cell)
        elif len(marks := _marks(cell)) == 1:
            return marks[0], None
    beside = either and any(cell.isdigit() and len(cell) in (2, 3) for cell in cells)
    return usual, next((cell for cell in either if beside or usual not in cell), None)


def stored(text: str) -> str:
    """The text of a number that was stored as one. 1.234 is then no thousand, and one more digit says so."""
    return f"{text}0" if text[-4:-3] == "." and _EITHER.fullmatch(text) else text


def span(cell: str) -> tuple[str, str] | None:
    """The ends of 100-200, (100, 200] or <200."""
    return next(((found[1], found[2]) for form in _SPANS if (found := form.fullmatch(cell))), None)


def code(cell: str) -> str:
    """A status or a label in one spelling: 1.0 is 1, Right-censored is right, and NA is "". A long serial stays."""
    value = parse(cell, "," if "," in cell else ".")
    if value is None or cell.lower() in MISSING or (cell.isdigit() and len(cell) > 15):
        return "" if cell.lower() in MISSING else re.sub(r"(?<=[tl])[ _-]?censored$", "", cell.lower())
    return f"{value:.15g}"


def moments(cells: Collection[str], order: str | None) -> dict[str, datetime]:
    """The dates among some cells. Ask how to read 03/04/2021, unless `order` or another of the dates settles it."""
    from dateutil import parser

    pairs = {c: (int(f[1]), int(f[2])) for c in cells if (f := re.match(r"(\d\d?)[-/](\d\d?)[-/]", c))}
    most = [max(part) for part in zip((0, 0), *pairs.values(), strict=True)]
    if not order and max(most) <= 12 and any(a != b for a, b in pairs.values()):
        offers = Offer("the day is first", {"dates": "dmy"}), Offer("the month is", {"dates": "mdy"})
        raise Question(f"dates such as {min(pairs)} read both ways", offers)
    month = 0 if order == "mdy" or (not order and most[0] <= 12) else 1
    dates = {}
    for found in filter(None, map(DATE.fullmatch, cells)):
        cell, text = found[0], f"{found['day']} {found['clock'] or ''}".strip()
        with contextlib.suppress(ValueError, OverflowError):
            if re.match(r"\d{4}-\d\d-\d\d( \d\d:[-+\d:.Z]+)?$", text):  # Thirty times as fast.
                dates[cell] = datetime.fromisoformat(text)
            elif cell not in pairs or pairs[cell][month] <= 12:  # dateutil would swap the two in silence.
                dates[cell] = parser.parse(text, dayfirst=month if cell in pairs else not cell[:4].isdigit())
    return dates
