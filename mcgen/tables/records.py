"""How a file records its cells: each by the words that state it, which a lookup parses again.

So a cell is found under any of its spellings, and without the code of a user's statistic or law.
"""

import json
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from mcgen.base.parameters import REQUIRED, Parameter, Values, scalar, spell
from mcgen.engine.series import Series
from mcgen.laws.law import by_name_alone, distribution_text, stated
from mcgen.procedures import hypotheses
from mcgen.procedures.arguments import own_check
from mcgen.procedures.catalogue import BUILT_IN
from mcgen.procedures.cell import Procedure, Statement
from mcgen.procedures.parsing import accepted
from mcgen.procedures.roles import Test


class Record(NamedTuple):
    """What a stored curve is of. `against` is the label of the alternative, or empty."""

    statistic: str
    parameters: Values
    against: str
    role: str


def recorded(series: Series) -> str:
    """The key of a series' curve."""
    cell = series.cell
    record = Record(cell.procedure.name, cell.words, cell.against.label if cell.against else "", series.role)
    return json.dumps(record._asdict(), sort_keys=True)


def read(key: str, _resamples: int, _descriptions: Mapping[str, Any]) -> Record:
    return Record(**json.loads(key))


def _word(name: str, value: object) -> str:
    """A text that reads as a number is quoted, since that number would make another cell."""
    is_ambiguous = type(value) is str and scalar(value) != value
    return f"{name}={value!r}" if is_ambiguous else f"{name}={spell(value)}"


def title(procedure: Procedure, words: Values, against: str) -> str:
    """Name a cell in a message, by the words that are not at their defaults."""
    defaults = {_word(name, each.default) for name, each in accepted(procedure).items()}
    spelled = [_word(name, words[name]) for name in sorted(words)]
    own = " ".join([procedure.name, *(word for word in spelled if word not in defaults)])
    return f"{own} against {against}" if against else own


def _distance(wanted: str, other: str) -> float:
    """Count the words that differ between two titles; numbers count less the closer they are."""
    first, second = (
        {word.partition("=")[0]: word.partition("=")[2] for word in each.split()} for each in (wanted, other)
    )
    total = 0.0
    for name in first.keys() | second.keys():
        try:
            a, b = float(first.get(name, 0)), float(second.get(name, 0))
            total += abs(a - b) / (abs(a) + abs(b) or 1)
        except ValueError:
            total += 2 * (first.get(name) != second.get(name))
    return total


def nearest(wanted: str, titles: Iterable[str]) -> list[str]:
    return sorted(dict.fromkeys(titles), key=lambda other: _distance(wanted, other))[:3]


def described(procedure: Procedure) -> dict[str, Any]:
    """What a file must record of a procedure, for its cells to be parsed without its code."""
    return {
        "tail": procedure.tail,
        "defaults": {p.name: None if p.default is REQUIRED else p.default for p in procedure.parameters},
        "fingerprint": procedure.fingerprint,
        "samples": procedure.samples,
        "null": list(procedure.of_the_null),
    }


class _WithoutCode(Procedure):
    """A user's procedure, as a file describes it."""

    columns = "failed", "upper", "entry", "count", "covariates"
    fewest = 0

    def __init__(self, name: str, about: Mapping[str, Any]) -> None:
        super().__init__(name, "")
        self.tail, self.fingerprint, self.samples = about["tail"], about["fingerprint"], about["samples"]
        self.of_the_null = about["null"]
        self.parameters = tuple(
            Parameter(
                key,
                distribution_text if default and key.startswith("distribution") else own_check(default),
                default,
            )
            for key, default in about["defaults"].items()
        )

    def state(self, words: dict[str, Any]) -> Statement:
        given = {name: value for name in self.of_the_null if (value := words.pop(name)) is not None}
        with by_name_alone():
            family, values = stated({"distribution": "its_null"} | given)
        return hypotheses.given_null(family, values, words.pop("nuisance", "known"))


class _TestWithoutCode(_WithoutCode, Test):
    pass


def procedure(name: str, about: Mapping[str, Any]) -> Procedure:
    if not about["fingerprint"] and name in BUILT_IN:
        return BUILT_IN[name]
    return (_TestWithoutCode if about["tail"] else _WithoutCode)(name, about)
