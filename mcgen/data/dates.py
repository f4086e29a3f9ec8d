"""Dates as people and programs write them, as numbers of days."""

import re
from collections.abc import Iterable
from datetime import datetime

import numpy as np

from mcgen.base.arrays import Floats

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH = rf"(?P<m>{'|'.join(_MONTHS)})[a-z]*\.?"
_YEAR = r"(?P<y>\d{4}|\d\d)"
_CLOCK = r"(?:[ T:]+(?P<h>\d\d?):(?P<min>\d\d)(?::(?P<s>\d\d(?:\.\d+)?))? ?(?P<half>[ap]m)?Z?)?"
_FORMS = [
    re.compile(form + _CLOCK, re.IGNORECASE)
    for form in (
        r"(?P<y>\d{4})[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)",
        rf"(?P<d>\d\d?)\.(?P<m>\d\d?)\.{_YEAR}",
        rf"(?P<d>\d\d?)[- ]?{_MONTH}[- ]?{_YEAR}",
        rf"{_MONTH} (?P<d>\d\d?),? {_YEAR}",
        rf"(?P<first>\d\d?)[-/](?P<second>\d\d?)[-/]{_YEAR}",
    )
]
ORDERS = ("dmy", "mdy")


def _parts(cell: str) -> dict[str, str] | None:
    return next((found.groupdict("") for form in _FORMS if (found := form.fullmatch(cell))), None)


def is_date(cell: str) -> bool:
    return _parts(cell) is not None


def _days(cell: str, order: str) -> float | None:
    """`order` settles whether 03/04/2021 has its day or its month first."""
    parts = _parts(cell)
    if parts is None:
        return None
    if "first" in parts:
        parts |= {order[0]: parts["first"], order[1]: parts["second"]}
    month = int(parts["m"]) if parts["m"].isdigit() else _MONTHS.index(parts["m"].lower()) + 1
    year, hour = int(parts["y"]), int(parts["h"] or 0)
    if year < 100:
        year += 2000 if year < 69 else 1900
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"].lower() == "pm")
    try:
        moment = datetime(year, month, int(parts["d"]), hour, int(parts["min"] or 0))
    except ValueError:
        return None
    return moment.toordinal() + (hour * 3600 + moment.minute * 60 + float(parts["s"] or 0)) / 86400


def days(cells: list[str], order: str) -> Floats:
    """What is no date is NaN."""
    known = {cell: _days(cell, order) for cell in set(cells)}
    return np.array([known[cell] for cell in cells], float)


def possible_orders(cells: Iterable[str]) -> list[str]:
    """The orders of day and month that the cells allow; just one if it makes no difference."""
    pairs = {(int(p["first"]), int(p["second"])) for p in map(_parts, cells) if p and "first" in p}
    if all(first == second for first, second in pairs) or any(first > 12 for first, _ in pairs):
        return ["dmy"]
    return ["mdy"] if any(second > 12 for _, second in pairs) else list(ORDERS)
