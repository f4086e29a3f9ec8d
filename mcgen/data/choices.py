"""The user's flags for reading data."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from mcgen.base.errors import McgenError, brief, unknown
from mcgen.data.dates import ORDERS

TIMINGS = {
    "exact": "units failed at their row's time",
    "since-last": "units failed between the time before and their row's",
    "until-next": "units failed between their row's time and the next",
    "once": "units were inspected once, and failed at any time before",
    "cumulative": "the counts are of all failures up to each inspection",
}


_COLUMN_FLAGS = "lower upper status count survivors at_risk remaining survivor_times entry since"
_MARKS = {".": ".", ",": ",", "point": ".", "dot": ".", "comma": ","}


@dataclass(frozen=True)
class Choices:
    """The user's flags. `columns` is by role, where "none" means that the file has no such column."""

    columns: dict[str, str | None]
    failed: str | None
    timing: str | None
    until: str | None
    dates: str | None
    decimal: str | None
    sheet: str | None
    ignore: tuple[str, ...]
    where: tuple[tuple[str, str], ...]


def _conditions(where: object) -> tuple[tuple[str, str], ...]:
    if isinstance(where, Mapping):
        return tuple((str(key), str(value)) for key, value in where.items())
    texts = where if isinstance(where, list | tuple) else [] if where is None else [where]
    if not all(isinstance(text, str) for text in texts):
        raise McgenError(f"where must be a mapping or COLUMN=VALUE, not {brief(where)}")
    parts = [part.partition("=") for text in texts for part in re.split(r",(?=[^,=]+=)", str(text))]
    for name, equals, _ in parts:
        if not equals:
            raise McgenError(f"--where takes COLUMN=VALUE, not {brief(name)}")
    return tuple((name.strip(), value.lstrip("=").strip()) for name, _, value in parts)


def checked_choices(options: Mapping[str, object]) -> Choices:
    """From the arguments of `read_data`."""
    text = {name: str(value) for name, value in options.items() if value is not None}
    if text.get("decimal", ".") not in _MARKS:
        raise McgenError(f"--decimal must be '.' or ',', not {brief(options['decimal'])}")
    for name, what, valid in ("timing", "timing", TIMINGS), ("dates", "order of dates", ORDERS):
        if name in text and text[name] not in valid:
            raise McgenError(unknown(what, options[name], valid))
    ignore = options.get("ignore", ())
    return Choices(
        columns={"value": text.get("column")} | {role: text.get(role) for role in _COLUMN_FLAGS.split()},
        decimal=_MARKS.get(text.get("decimal", "")),
        ignore=tuple(map(str, ignore if isinstance(ignore, list | tuple | set) else [ignore])),
        where=_conditions(options.get("where")),
        **{name: text.get(name) for name in ("failed", "timing", "until", "dates", "sheet")},
    )
