"""What a user's function asks for: its parameters, and the arguments that a cell gives it."""

import inspect
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from mcgen.errors import McgenError, brief
from mcgen.parameters import REQUIRED, Parameter, Values
from mcgen.statistics.arguments import Numbers, is_several, own_check
from mcgen.statistics.definition import CENSORED, CENSORING
from mcgen.statistics.formula import Formula

# These mean something in a table, in a lookup or on the command line. Add none: a function's own
# parameter wins over a newer word.
_TAKEN = """n censored observed_fraction value se replications failures size statistic probability level against
confidence measure curve knot name label store seed alternative resamples plugin json help data column status count
where failed decimal lower upper sheet""".split()  # noqa: SIM905


def _is_taken(name: str) -> bool:
    return name in _TAKEN or name.startswith("curve_")


def _is_simple(default: Any) -> bool:
    return default is REQUIRED or default is None or isinstance(default, str | int | float)


def _counting_survivors(function: Callable[..., Any], x: Any, failed: Any, **arguments: Any) -> Any:
    return function(x, failed=failed, **arguments | {"censored": len(x) - failed.sum()})


@dataclass(frozen=True)
class Signature:
    """`defaults` has the function's arguments after the sample, and any other default that was declared."""

    name: str
    function: Callable[..., Any]
    arguments: tuple[str, ...]
    defaults: Mapping[str, Any]

    @classmethod
    def of(
        cls,
        function: Callable[..., Any],
        name: str | None,
        declared: Mapping[str, Any] | Iterable[str],
        of_the_law: Collection[str],
    ) -> "Signature":
        python = getattr(function, "py_func", function)
        title = name or getattr(python, "__name__", "")
        if not isinstance(title, str) or not re.fullmatch(r"[^\W\d]\w*", title):
            raise McgenError(f"{brief(title)} cannot name a statistic; give name= with letters, digits and _")
        found = list(inspect.signature(python).parameters.values())
        if not found or any(p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD) for p in found):
            raise McgenError("a statistic takes the sample first, and then only named parameters")
        arguments = {p.name: REQUIRED if p.default is p.empty else p.default for p in found[1:]}
        given = dict(declared) if isinstance(declared, Mapping) else dict.fromkeys(declared, REQUIRED)
        for key in given.keys() - arguments.keys() - set(of_the_law):
            raise McgenError(f"{title} has no argument called {key}")
        stated = {key: value for key, value in given.items() if value is not REQUIRED}
        return cls(title, python, tuple(arguments), arguments | stated)

    @property
    def takes_flags(self) -> bool:
        return "failed" in self.arguments

    def summary(self, otherwise: str) -> str:
        return (inspect.getdoc(self.function) or otherwise).splitlines()[0]

    def parameters(
        self, of_the_law: Iterable[Parameter], *, sorted: bool, supplied: Collection[str] = ()
    ) -> tuple[Parameter, ...]:
        """Its own, those of its law, and those of the censoring that it takes."""
        found: dict[str, Parameter] = {}
        for key, default in self.defaults.items():
            if is_several(default) and not _is_taken(key):
                several = Numbers.of(key, default)
                found[key] = Parameter(key, own_check(several), several, listed=True)
            elif _is_simple(default) and key not in ("n", "censored", "failed", *supplied):
                found[key] = Parameter(key, own_check(default), default)
        for parameter in of_the_law:
            default = self.defaults.get(parameter.name, REQUIRED)
            kept = parameter.default if default is REQUIRED or not _is_simple(default) else default
            found[parameter.name] = Parameter(parameter.name, parameter.check, kept)
        for key in filter(_is_taken, found):
            raise McgenError(f"{self.name} cannot have a parameter called {key}, since mcgen uses that name")
        censoring = [CENSORED] * (sorted or self.takes_flags) + [CENSORING] * self.takes_flags
        return (*found.values(), *(p for p in censoring if p.name not in found))

    def _argument(self, name: str, values: Values) -> Any:
        default: Any = 0 if name == "censored" else self.defaults[name]
        value = values.get(name, default)
        if isinstance(value, Numbers):
            return (
                default if is_several(default) and value == Numbers.of(name, default) else value.like(default)
            )
        return float(value) if isinstance(default, float) and isinstance(value, int) else value

    def bound(self, values: Values, *, flagged: bool = False) -> Formula:
        arguments = {name: self._argument(name, values) for name in self.arguments if name != "failed"}
        counts = flagged and "censored" in arguments
        function = partial(_counting_survivors, self.function) if counts else self.function
        return Formula(function, arguments, values["n"], values.get("censored", 0), self.takes_flags, flagged)
