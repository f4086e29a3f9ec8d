"""The user's flags or arguments for reading data."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from mcgen.base.errors import McgenError, brief, unknown
from mcgen.data.dates import ORDERS
from mcgen.data.questions import Offer

# The arguments that give a column a role, in the order in which people put such columns.
ROLES = {
    "entry": "is the age at entry",
    "since": "is when a life began",
    "lower": "is a lower end",
    "upper": "is an upper end",
    "column": "holds the times",
    "until": "is how long a unit with none ran",
    "survivor_times": "holds the survivors' times",
    "at_risk": "counts the units on test",
    "count": "counts the row's units",
    "survivors": "counts the survivors that left",
    "remaining": "counts the units left",
    "status": "is the status",
}
TIMINGS = {
    "exact": "units failed at their row's time",
    "since-last": "units failed between the time before and their row's",
    "until-next": "units failed between their row's time and the next",
    "once": "units were inspected once, and failed at any time before",
    "cumulative": "the counts are of all failures up to each inspection",
}
_MARKS = {".": ".", ",": ",", "point": ".", "dot": ".", "comma": ","}


@dataclass(frozen=True)
class Options:
    """`given` holds the single values as text. For a role, "none" says that there is no such column."""

    given: Mapping[str, str]
    where: list[tuple[str, str]]
    ignore: list[str]
    covariates: list[str]

    @classmethod
    def of(cls, where: object = (), ignore: object = (), covariates: object = (), **rest: object) -> Self:
        """Check the arguments of `read_data`."""
        given = {name: str(value) for name, value in rest.items() if value is not None}
        for name, valid in ("decimal", _MARKS), ("timing", TIMINGS), ("dates", ORDERS):
            if name in given and given[name] not in valid:
                raise McgenError(unknown(name, given[name], valid))
        if "decimal" in given:
            given["decimal"] = _MARKS[given["decimal"]]
        return cls(given, _conditions(where), _several(ignore), _several(covariates))

    def taking(self, offer: Offer) -> "Options":
        """The options of a user who adds an offer's arguments."""
        given = {**self.given, **offer.arguments}
        if given.get("until") in ("DATE", "TIME"):  # Only the user knows it, so a late one stands in.
            given["until"] = "2999-01-01" if given["until"] == "DATE" else "1e300"
        return replace(self, ignore=self.ignore + _several(given.pop("ignore", None)), given=given)


def _several(value: object) -> list[str]:
    values = value if isinstance(value, list | tuple | set) else [value]
    return [str(each) for each in values if each is not None]


def _conditions(where: object) -> list[tuple[str, str]]:
    if isinstance(where, Mapping):
        return [(str(key), ",".join(_several(value))) for key, value in where.items()]
    parts = [part.partition("=") for text in _several(where) for part in re.split(r",(?=[^,=]+=)", text)]
    if not all(equals for _, equals, _ in parts):
        raise McgenError(f"where must be COLUMN=VALUE or a mapping, not {brief(where)}")
    return [(name.strip(), value.lstrip("=").strip()) for name, _, value in parts]
