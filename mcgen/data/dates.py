"""Dates as people and programs write them."""

import re
from datetime import datetime

from mcgen.data.questions import Offer, Question

ORDERS = "dmy", "mdy"
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH, _YEAR = rf"(?P<m>{'|'.join(_MONTHS)})[a-z]*\.?", r"(?P<y>\d{4}|\d\d)"
_DAYS = (
    r"(?P<y>\d{4})[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)",
    rf"(?P<d>\d\d?)\.(?P<m>\d\d?)\.{_YEAR}",
    rf"(?P<d>\d\d?)[- ]?{_MONTH}[- ]?{_YEAR}",
    rf"{_MONTH} (?P<d>\d\d?),? {_YEAR}",
    rf"(?P<first>\d\d?)[-/](?P<second>\d\d?)[-/]{_YEAR}",
)
_CLOCK = r"([ T:]+(?P<h>\d\d?)(?P<rest>:[\d:.]+) ?(?P<half>[ap]m)? ?(?P<zone>Z|UTC|[-+][\d:]+)?)?"
_FORMS = [re.compile(day + _CLOCK, re.IGNORECASE) for day in _DAYS]


def moment(cell: str, order: str) -> datetime | None:
    """A date and its time of day, with a zone if it has an offset. `order` says how to read 03/04/2021."""
    parts = next((found.groupdict("") for form in _FORMS if (found := form.fullmatch(cell))), None)
    if parts is None:
        return None
    if "first" in parts:
        parts |= {order[0]: parts["first"], order[1]: parts["second"]}
    month = int(parts["m"]) if parts["m"].isdigit() else _MONTHS.index(parts["m"].lower()) + 1
    year, hour, zone = int(parts["y"]), int(parts["h"] or 0), parts["zone"].upper().replace("UTC", "Z")
    if year < 100:
        year += 2000 if year < 69 else 1900
    if parts["half"]:
        hour = hour % 12 + (12 if parts["half"].lower() == "pm" else 0)
    try:
        return datetime.fromisoformat(f"{year:04}-{month:02}-{parts['d']:0>2}T{hour:02}{parts['rest']}{zone}")
    except ValueError:
        return None


def is_date(cell: str) -> bool:
    return any(form.fullmatch(cell) for form in _FORMS)


def order_of(cells: set[str]) -> str:
    """The order of day and month that the cells allow. Ask, if they allow both and it makes a difference."""
    found = filter(None, map(_FORMS[-1].fullmatch, sorted(cells)))
    pairs = {each[0]: (int(each["first"]), int(each["second"])) for each in found}
    if all(a == b for a, b in pairs.values()) or any(a > 12 for a, _ in pairs.values()):
        return "dmy"
    if any(b > 12 for _, b in pairs.values()):
        return "mdy"
    offers = Offer("the day is first", {"dates": "dmy"}), Offer("the month is", {"dates": "mdy"})
    raise Question(f"dates such as {min(pairs)} read both ways", offers)
