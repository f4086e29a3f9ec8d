"""The user's flags or arguments for reading data."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from mcgen.base.errors import McgenError, brief, unknown
from mcgen.data.dates import ORDERS
from mcgen.data.questions import Offer, named

# Each is the argument that gives a column this role.
ROLES = (
    "column",
    "lower",
    "upper",
    "entry",
    "since",
    "survivor_times",
    "status",
    "count",
    "survivors",
    "at_risk",
    "remaining",
)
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
    ignore: tuple[str, ...]
    where: tuple[tuple[str, str], ...]
    covariates: tuple[str, ...]

    @classmethod
    def of(cls, arguments: Mapping[str, object]) -> "Options":
        """Check the arguments of `read_data`."""
        several = {name: _several(arguments.get(name)) for name in ("ignore", "covariates")}
        given = {k: str(v) for k, v in arguments.items() if v is not None and k not in (*several, "where")}
        for name, valid in ("decimal", _MARKS), ("timing", TIMINGS), ("dates", ORDERS):
            if name in given and given[name] not in valid:
                raise McgenError(unknown(name, given[name], valid))
        if "decimal" in given:
            given["decimal"] = _MARKS[given["decimal"]]
        return cls(given, where=_conditions(arguments.get("where")), **several)

    def taking(self, offer: Offer) -> "Options":
        given = {name: value for name, value in self.given.items() if name not in offer.instead_of}
        given |= offer.arguments
        ignore = (*self.ignore, given.pop("ignore")) if "ignore" in given else self.ignore
        return Options(given, ignore, () if "where" in offer.instead_of else self.where, self.covariates)


def _several(value: object) -> tuple[str, ...]:
    return (
        () if value is None else tuple(map(str, value if isinstance(value, list | tuple | set) else [value]))
    )


def _conditions(where: object) -> tuple[tuple[str, str], ...]:
    if isinstance(where, Mapping):
        return tuple((str(key), ",".join(_several(value))) for key, value in where.items())
    parts = [part.partition("=") for text in _several(where) for part in re.split(r",(?=[^,=]+=)", text)]
    if not all(equals for _, equals, _ in parts):
        raise McgenError(
            f"{named('where').rstrip('=')} must be COLUMN=VALUE or a mapping, not {brief(where)}"
        )
    return tuple((name.strip(), value.lstrip("=").strip()) for name, _, value in parts)
