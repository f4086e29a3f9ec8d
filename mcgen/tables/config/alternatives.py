"""The axis `against` of a power table. A parameter with several values gives several laws."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from mcgen.base.parameters import spell
from mcgen.laws.law import Law, law
from mcgen.tables.config.axes import MOST_AXIS, distinct, expand
from mcgen.tables.config.document import Document, Place


@dataclass(frozen=True)
class Alternatives:
    """Both are keyed by label. `math` holds LaTeX, for the entries that gave some."""

    laws: dict[str, Law]
    math: dict[str, str]


def _choices(document: Document, place: Place, value: object) -> list[Any]:
    """The values that a key takes. A mixture's weights are a list already, so a list of lists varies them."""
    if place[-1] == "components":
        return [value]
    if place[-1] == "weights" and isinstance(value, list):
        return value if value and all(isinstance(item, list) for item in value) else [value]
    return [item for _, item in expand(document, place, value)]


def _entry(document: Document, place: Place, entry: object, room: int) -> Iterator[tuple[str, str, Law]]:
    """The label, the LaTeX and the law of each combination of an entry's values."""
    given = dict(document.mapping(place, entry if isinstance(entry, dict) else {"distribution": entry}, ""))
    label, latex = given.pop("label", None), given.pop("math", None)
    axes = {key: _choices(document, (*place, key), given[key]) for key in given}
    if math.prod(map(len, axes.values())) > room:
        raise document.error(place, f"a table may have at most {MOST_AXIS:,} alternatives")
    for combination in itertools.product(*axes.values()):
        chosen = dict(zip(axes, combination, strict=True))
        with document.at(*place):
            alternative = law(chosen)
        varied = {key: spell(chosen[key]) for key in axes if len(axes[key]) > 1}
        named = " ".join([str(label), *(f"{key}={value}" for key, value in varied.items())])
        arguments = f"({', '.join(varied.values())})" if varied else ""
        yield (
            alternative.label if label is None else named,
            "" if latex is None else f"{latex}{arguments}",
            alternative,
        )


def alternatives(document: Document, place: Place, value: object) -> Alternatives:
    found: list[tuple[Place, str, str, Law]] = []
    for index, entry in enumerate(value if isinstance(value, list) else [value]):
        inner = (*place, index) if isinstance(value, list) else place
        found += [(inner, *each) for each in _entry(document, inner, entry, MOST_AXIS - len(found))]
    if not found:
        raise document.error(place, "against is an empty list")
    distinct(document, [(inner, label) for inner, label, _, _ in found])
    return Alternatives(
        laws={label: alternative for _, label, _, alternative in found},
        math={label: latex for _, label, latex, _ in found if latex},
    )
