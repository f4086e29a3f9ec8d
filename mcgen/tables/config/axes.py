"""The axes of a config: one value, a range such as 10(5)30, a mapping whose settings vary, or a list of those."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple

from mcgen.base.errors import brief
from mcgen.base.parameters import number, scalar, spell
from mcgen.designs.notation import takes_list
from mcgen.laws.law import Law, law
from mcgen.tables.config.document import Item

MOST_AXIS, MOST_CELLS, MOST_VALUES = 10_000, 100_000, 5_000_000
_TOO_LONG = f"an axis may have at most {MOST_AXIS:,} values"
# The settings of a scheme or a mixture whose one value is a list of numbers.
_LISTED = {"removals", "weights"}


def points(axes: Mapping[str, Sequence[Any]]) -> Iterator[dict[str, Any]]:
    """Every combination of their labels, in the order of a table's values: the last axis varies fastest."""
    return (dict(zip(axes, point, strict=True)) for point in itertools.product(*axes.values()))


def _range(item: Item, start: object, step: object, stop: object) -> list[Any]:
    with item.blamed():
        parts = zip(("from", "step", "to"), (start, step, stop), strict=True)
        first, stride, last = (Decimal(spell(number(*part))) for part in parts)
    if stride <= 0 or last < first:
        raise item.error("a range needs a positive step, and an end that is not below its start")
    if (last - first) / stride >= MOST_AXIS:
        raise item.error(f"this range is too long: {_TOO_LONG}")
    # Decimal arithmetic makes 0.1(0.1)0.3 end on 0.3.
    return [scalar(str(first + index * stride)) for index in range(int((last - first) / stride) + 1)]


def _combinations(item: Item) -> list[dict[str, Any]]:
    """Every combination of a mapping's settings."""
    settings: dict[str, list[Any]] = {}
    for key, part in item.mapping("").items():
        listed = key in _LISTED or takes_list(item.data, key)
        choices = [part] if key in ("components", "label", "math") else expand(key, part, listed)
        settings[key] = [each.data for each in choices]
        if math.prod(map(len, settings.values())) > MOST_AXIS:
            raise item.error(_TOO_LONG)
    return list(points(settings))


def _values(name: str, item: Item) -> list[Any]:
    given = item.data
    if given is None:
        raise item.error(f"a value of {name} is missing; for its default, leave it out or write that value")
    if isinstance(given, str) and (
        match := re.fullmatch(r"([-+\d.e]+) ?\(([-+\d.e]+)\) ?([-+\d.e]+)", given)
    ):
        return _range(item, *map(scalar, match.groups()))
    if not isinstance(given, dict):
        return [given]
    if not given.keys() & {"from", "to"}:
        return _combinations(item)
    if not item.mapping("a range", ["from", "to", "step"]).keys() >= {"from", "to"}:
        raise item.error("a range needs both from and to")
    return _range(item, given["from"], given.get("step", 1), given["to"])


def _is_one_number(item: Item) -> bool:
    """A run such as `0*4` counts as one."""
    return bool(re.fullmatch(r"\d+\*\d+", item.data)) if isinstance(item.data, str) else not item.parts


def expand(name: str, item: Item, listed: bool = False) -> list[Item]:
    """The values of an axis, each with its place. With `listed`, a list of numbers is one value."""
    entries, axis = item.entries(name), list[Item]()
    for entry in [item] if listed and all(map(_is_one_number, entries)) else entries:
        axis += [replace(entry, data=value) for value in _values(name, entry)]
        if len(axis) > MOST_AXIS:
            raise item.error(_TOO_LONG)
    return axis


def distinct(axis: list[Item]) -> tuple[Any, ...]:
    """The labels of an axis. No two may be equal, or be spelled alike, since a cell is known by its spelling."""
    seen = set[object]()
    for item in axis:
        if item.data in seen or spell(item.data) in seen:
            raise item.error(f"{brief(item.data)} is listed twice")
        seen |= {item.data, spell(item.data)}
    return tuple(item.data for item in axis)


class Alternative(NamedTuple):
    """A law of the axis `against`. `math` is LaTeX, if its entry gave some."""

    label: Item
    math: str
    law: Law


def alternatives(against: Item) -> Iterator[Alternative]:
    """A label of the user's is followed by the settings that vary within its entry."""
    expand("against", against)  # Refuses too many, before any law is made.
    for entry in against.entries("against"):
        if isinstance(entry.data, list):  # As where several aliases each stand for a list.
            yield from alternatives(entry)
            continue
        items = expand("against", entry)
        specs = [
            dict(each.data) if isinstance(each.data, dict) else {"distribution": each.data} for each in items
        ]
        varied = [key for key in specs[0] if any(each[key] != specs[0][key] for each in specs[1:])]
        for item, spec in zip(items, specs, strict=True):
            label, latex = spec.pop("label", None), spec.pop("math", "")
            with item.blamed():
                found = law(spec)
            named = " ".join([str(label), *(f"{key}={spell(spec[key])}" for key in varied)])
            if latex and varied:
                latex = f"{latex}({', '.join(spell(spec[key]) for key in varied)})"
            yield Alternative(replace(item, data=found.label if label is None else named), str(latex), found)
