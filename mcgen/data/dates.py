"""Dates as people and programs write them."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, tzinfo

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH = rf"(?P<m>{'|'.join(_MONTHS)})[a-z]*\.?"
_YEAR = r"(?P<y>\d{4}|\d\d)"
_CLOCK = (
    r"(?:[ T:]+(?P<h>\d\d?):(?P<min>\d\d)(?::(?P<s>\d\d(?:\.\d+)?))? ?(?P<half>[ap]m)?"
    r" ?(?P<zone>Z|UTC|[-+][01]\d(?::?[0-5]\d)?)?)?"
)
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


def moment(cell: str, order: str) -> datetime | None:
    """A date and its time of day, with a zone if it has an offset. `order` says how to read 03/04/2021."""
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
    zone: tzinfo | None = UTC if parts["zone"] else None
    if parts["zone"][:1] in ("+", "-"):
        zone = datetime.fromisoformat(f"2000-01-01T00:00{parts['zone']}").tzinfo
    try:
        minute = datetime(year, month, int(parts["d"]), hour, int(parts["min"] or 0), tzinfo=zone)
        return minute + timedelta(seconds=float(parts["s"] or 0))
    except (ValueError, OverflowError):
        return None


def possible_orders(cells: Iterable[str]) -> list[str]:
    """The orders of day and month that the cells allow; just one if it makes no difference."""
    pairs = {(int(p["first"]), int(p["second"])) for p in map(_parts, cells) if p and "first" in p}
    if all(first == second for first, second in pairs) or any(first > 12 for first, _ in pairs):
        return ["dmy"]
    return ["mdy"] if any(second > 12 for _, second in pairs) else list(ORDERS)
