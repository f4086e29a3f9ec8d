"""The axes of a config: one value, a list, or a range such as 10(5)30."""

import itertools
import math
import re
from decimal import Decimal
from typing import Any

from mcgen.base.errors import brief
from mcgen.base.parameters import Check, number, scalar, spell
from mcgen.tables.config.document import Document, Place

MOST_AXIS, MOST_CELLS, MOST_VALUES = 10_000, 100_000, 5_000_000

Axis = list[tuple[Place, Any]]


def _range(document: Document, place: Place, start: object, step: object, stop: object) -> list[Any]:
    with document.at(*place):
        parts = zip(("from", "step", "to"), (start, step, stop), strict=True)
        first, stride, last = (Decimal(spell(number(*part))) for part in parts)
    if stride <= 0 or last < first:
        raise document.error(place, "a range needs a positive step, and an end that is not below its start")
    if (last - first) / stride >= MOST_AXIS:
        raise document.error(place, f"this range is too long: an axis may have at most {MOST_AXIS:,} values")
    # Decimal arithmetic makes 0.1(0.1)0.3 end on 0.3.
    return [scalar(str(first + index * stride)) for index in range(int((last - first) / stride) + 1)]


def _items(document: Document, place: Place, value: object) -> list[Any]:
    if isinstance(value, dict) and "distribution" not in value and "prior" not in place[3:4]:
        ends = document.mapping(place, value, "a range", ["from", "to", "step"])
        if not {"from", "to"} <= ends.keys():
            raise document.error(place, "a range needs both from and to")
        return _range(document, place, ends["from"], ends.get("step", 1), ends["to"])
    if isinstance(value, str) and (
        match := re.fullmatch(r"([-+\d.e]+) ?\(([-+\d.e]+)\) ?([-+\d.e]+)", value)
    ):
        return _range(document, place, *map(scalar, match.groups()))
    if value is None:
        raise document.error(place, "a value is missing")
    return [value]


def _is_one_number(item: object) -> bool:
    """A run such as `0*4` counts as one."""
    return (
        bool(re.fullmatch(r"\d+\*\d+", item)) if isinstance(item, str) else not isinstance(item, list | tuple)
    )


def entries(place: Place, value: object) -> Axis:
    return (
        [((*place, i), item) for i, item in enumerate(value)] if isinstance(value, list) else [(place, value)]
    )


def expand(document: Document, place: Place, value: object, *, listed: bool = False) -> Axis:
    """The values of an axis, each with its place. With `listed`, a list of numbers is one value."""
    if listed and isinstance(value, list | tuple) and all(map(_is_one_number, value)):
        value = [value]
    axis: Axis = []
    for inner, entry in entries(place, value):
        axis += [(inner, item) for item in _items(document, inner, entry)]
        if len(axis) > MOST_AXIS:
            raise document.error(place, f"an axis may have at most {MOST_AXIS:,} values")
    if not axis:
        raise document.error(place, f"{place[-1]} is an empty list")
    return axis


def mappings(document: Document, place: Place, value: object) -> Axis:
    """The values of an axis of schemes or laws. In a mapping, a setting with several values gives several."""
    axis: Axis = []
    for inner, entry in entries(place, value):
        if not isinstance(entry, dict):
            axis.append((inner, entry))
            continue
        settings = {
            key: [
                item
                for _, item in expand(
                    document,
                    (*inner, key),
                    given,
                    listed=key == "removals" or entry.get("scheme") == "inspections",
                )
            ]
            for key, given in entry.items()
        }
        if len(axis) + math.prod(map(len, settings.values())) > MOST_AXIS:
            raise document.error(inner, f"an axis may have at most {MOST_AXIS:,} values")
        axis += [
            (inner, dict(zip(settings, point, strict=True)))
            for point in itertools.product(*settings.values())
        ]
    if not axis:
        raise document.error(place, f"{place[-1]} is an empty list")
    return axis


def distinct(document: Document, axis: Axis) -> tuple[Any, ...]:
    seen = set()
    for place, value in axis:
        if value in seen:
            raise document.error(place, f"{brief(value)} is listed twice")
        seen.add(value)
    return tuple(value for _, value in axis)


def checked(document: Document, name: str, axis: Axis, check: Check) -> Axis:
    result = []
    for place, value in axis:
        with document.at(*place):
            result.append((place, check(name, value)))
    return result
