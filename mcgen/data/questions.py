"""Ask the user how to read something: with flags on the command line, and with arguments in Python."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass

from mcgen.base.errors import McgenError

# The words of the command that is running, or None in a program.
command_line: ContextVar[Sequence[str] | None] = ContextVar("command_line", default=None)


def named(argument: str) -> str:
    """An argument's name as its user writes it: `--at-risk` or `at_risk=`."""
    return f"{argument}=" if command_line.get() is None else f"--{argument.replace('_', '-')}"


def spelled(**arguments: str) -> str:
    """Arguments as their user writes them: `--at-risk n --count d`, or `at_risk='n', count='d'`."""
    if command_line.get() is None:
        return ", ".join(f"{name}={value!r}" for name, value in arguments.items())
    return " ".join(f"{named(name)} {shlex.quote(value)}" for name, value in arguments.items())


@dataclass(frozen=True)
class Offer:
    """Arguments that would settle a question, to be added to those given, and when they are the right ones."""

    when: str
    arguments: Mapping[str, str]

    def __str__(self) -> str:
        words, added = command_line.get(), spelled(**self.arguments)
        call = f"mcgen.read_data(..., {added})" if words is None else f"{shlex.join(words)} {added}"
        return f"If {self.when}:\n    {call}"


class Question(McgenError):
    """A reading that stopped where it would have had to guess. `shown` are lines that display the input."""

    def __init__(self, problem: str, offers: Iterable[Offer] = (), shown: Iterable[str] = ()) -> None:
        super().__init__(problem)
        self.offers, self.shown = tuple(offers), tuple(shown)

    def __str__(self) -> str:
        return "\n".join([self.args[0], *(f"    {line}" for line in self.shown), *map(str, self.offers)])
