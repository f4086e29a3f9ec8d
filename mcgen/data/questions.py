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
    flag = "covariate" if argument == "covariates" else argument.replace("_", "-")
    return f"{argument}=" if command_line.get() is None else f"--{flag}"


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
    instead_of: tuple[str, ...] = ()

    def joined(self, other: "Offer") -> "Offer":
        """This offer, with the answer to a question that would follow it."""
        both = {**self.arguments, **other.arguments}
        if "ignore" in self.arguments and "ignore" in other.arguments:
            both["ignore"] = f"{self.arguments['ignore']},{other.arguments['ignore']}"
        return Offer(f"{self.when}; {other.when}", both, self.instead_of + other.instead_of)

    def __str__(self) -> str:
        words, added, gone = command_line.get(), spelled(**self.arguments), list(map(named, self.instead_of))
        if words is None:
            without = f"  # without {', '.join(gone)}" if gone else ""
            return f"If {self.when}:\n    mcgen.read_data(..., {added}){without}"
        pairs = zip(["", *words], words, strict=False)
        kept = [word for before, word in pairs if before not in gone and word.partition("=")[0] not in gone]
        return f"If {self.when}:\n    {shlex.join(kept)} {added}"


class Question(McgenError):
    """A reading that stopped where it would have had to guess. `shown` are lines that display the input."""

    def __init__(self, problem: str, offers: Iterable[Offer] = (), shown: Iterable[str] = ()) -> None:
        super().__init__(problem)
        self.offers, self.shown = tuple(offers), tuple(shown)

    def __str__(self) -> str:
        return "\n".join([self.args[0], *(f"    {line}" for line in self.shown), *map(str, self.offers)])
