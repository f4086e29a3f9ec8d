"""The user's flags for reading data, and questions that ask for more. In Python, they speak of arguments."""

import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from mcgen.base.errors import McgenError, brief, unknown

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
# The arguments that were given, as text. A role may be "none". `where` and `ignore` are lists,
# and `covariates` has the argument that asked for each.
Options = dict[str, Any]
# The words of the command that is running, or None in a program.
command_line: ContextVar[Sequence[str] | None] = ContextVar("command_line", default=None)


def named(argument: str) -> str:
    """An argument's name as its user writes it: `--at-risk` or `at_risk=`."""
    flag = "covariate" if argument == "covariates" else argument.replace("_", "-")
    return f"{argument}=" if command_line.get() is None else f"--{flag}"


@dataclass(frozen=True)
class Offer:
    """Arguments that would settle a question, to be added to those given, and when they are the right ones."""

    when: str
    arguments: Mapping[str, str]
    instead_of: tuple[str, ...] = ()

    def __str__(self) -> str:
        words, gone = command_line.get(), list(map(named, self.instead_of))
        if words is None:
            added = ", ".join(f"{name}={value!r}" for name, value in self.arguments.items())
            without = f"  # without {', '.join(gone)}" if gone else ""
            return f"If {self.when}:\n    mcgen.read_data(..., {added}){without}"
        pairs = zip(["", *words], words, strict=False)
        kept = [word for before, word in pairs if before not in gone and word.partition("=")[0] not in gone]
        kept += [word for name, value in self.arguments.items() for word in (named(name), value)]
        return f"If {self.when}:\n    {shlex.join(kept)}"


class Question(McgenError):
    """A reading that stopped where it would have had to guess. `shown` are lines that display the input."""

    def __init__(self, problem: str, offers: Iterable[Offer] = (), shown: Iterable[str] = ()) -> None:
        super().__init__(problem)
        self.offers, self.shown = tuple(offers), tuple(shown)

    def __str__(self) -> str:
        return "\n".join([self.args[0], *(f"    {line}" for line in self.shown), *map(str, self.offers)])


def _several(value: object) -> list[str]:
    values = value if isinstance(value, list | tuple | set) else [value]
    return [str(each) for each in values if each is not None]


def options_of(where: object = (), ignore: object = (), covariates: object = (), **rest: object) -> Options:
    """Check the arguments of `read_data`."""
    given: Options = {name: str(value) for name, value in rest.items() if value is not None}
    for name, valid in ("decimal", (".", ",")), ("timing", TIMINGS), ("dates", ("dmy", "mdy")):
        if name in given and given[name] not in valid:
            raise McgenError(unknown(name, given[name], valid))
    if isinstance(where, Mapping):
        pairs = [[str(name), ",".join(_several(value))] for name, value in where.items()]
    else:
        parts = [part for text in _several(where) for part in re.split(r",(?=[^,=]+=)", text)]
        pairs = [re.split(" *=+ *", part.strip(), maxsplit=1) for part in parts]
    if any(len(pair) < 2 for pair in pairs):
        raise McgenError(f"where must be COLUMN=VALUE or a mapping, not {brief(where)}")
    kept = covariates if isinstance(covariates, dict) else dict.fromkeys(_several(covariates), "covariates")
    return given | {"where": pairs, "ignore": _several(ignore), "covariates": kept}
