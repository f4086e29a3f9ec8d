"""What a user's function asks for: its parameters, and the arguments that a cell gives it."""

import inspect
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from mcgen.base.errors import McgenError, brief
from mcgen.base.parameters import REQUIRED, Parameter, Values
from mcgen.compiler.primitives import Numeric
from mcgen.procedures.arguments import Numbers, is_several, is_taken, own_check
from mcgen.procedures.cell import Cell
from mcgen.procedures.formula import FLAGS, Formula, Split


def _is_simple(default: object) -> bool:
    return default is REQUIRED or default is None or isinstance(default, str | int | float)


def _counting_survivors(
    function: Callable[..., Numeric], x: Numeric, /, failed: Numeric, **arguments: object
) -> Numeric:
    return function(x, failed=failed, **arguments | {"censored": x.shape[-1] - failed.sum(-1)})


def _title(function: Callable[..., object], name: str | None) -> str:
    """An object that can be called goes by its class."""
    is_object = not hasattr(function, "__name__") and not isinstance(function, partial)
    title = name or (type(function).__name__ if is_object else getattr(function, "__name__", ""))
    if not isinstance(title, str) or not re.fullmatch(r"[^\W\d]\w*", title):
        raise McgenError(f"{brief(title)} cannot name a statistic; give name= with letters, digits and _")
    return title


def _further_arguments(function: Callable[..., object], title: str, samples: int) -> dict[str, object]:
    """Those after the samples, with their defaults. `*rest` and `**options` get nothing."""
    found = list(inspect.signature(function).parameters.values())
    placed = [p.name for p in found if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    if len(placed) < samples:
        wanted = "the sample" if samples == 1 else "the two samples"
        raise McgenError(f"a statistic takes {wanted} first, and then only named parameters")
    if placed[0] in ("self", "cls") and len(placed) > 1:
        raise McgenError(
            f"{title} needs its object: decorate an object's method, as in decorator(Test().{title})"
        )
    named = [p for p in found[samples:] if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    for key in {"failed", "censored"} & {p.name for p in named} if samples == 2 else ():
        raise McgenError(f"{title} takes two samples, so it gets failed_x and failed_y in place of {key}")
    return {p.name: REQUIRED if p.default is p.empty else p.default for p in named}


@dataclass(frozen=True)
class Signature:
    """`defaults` has the function's arguments after the samples, and any other default that was declared."""

    name: str
    function: Callable[..., Numeric]
    samples: int
    arguments: tuple[str, ...]
    defaults: Mapping[str, Any]

    @classmethod
    def of(
        cls,
        function: Callable[..., Numeric],
        name: str | None,
        samples: int,
        declared: Mapping[str, object] | Iterable[str],
        of_the_law: Collection[str],
    ) -> "Signature":
        python = getattr(function, "py_func", function)
        title = _title(python, name)
        arguments = _further_arguments(python, title, samples)
        given = dict(declared) if isinstance(declared, Mapping) else dict.fromkeys(declared, REQUIRED)
        for key in given.keys() - arguments.keys() - set(of_the_law):
            raise McgenError(f"{title} has no argument called {key}")
        stated = {key: value for key, value in given.items() if value is not REQUIRED}
        return cls(title, python, samples, tuple(arguments), arguments | stated)

    @property
    def flags(self) -> tuple[str, ...]:
        return ("failed",) if self.samples == 1 else FLAGS

    @property
    def takes_flags(self) -> bool:
        return any(name in self.arguments for name in self.flags)

    @property
    def takes_generator(self) -> bool:
        """An argument called `rng` gets one, unless its default is a number or a word."""
        return "rng" in self.arguments and not isinstance(self.defaults["rng"], str | int | float)

    def second_sample(self, values: Values) -> str:
        """The argument, if any, that seems to have been given a second sample as a parameter."""
        first = self.arguments[0] if self.samples == 1 and self.arguments else ""
        suspect = re.fullmatch(r"y|\w*(_y|2)", first) and not is_several(self.defaults[first])
        return first if suspect and isinstance(values.get(first), Numbers) else ""

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.function) or "your own").splitlines()[0]

    def parameters(
        self, of_the_law: Iterable[Parameter], supplied: Collection[str] = ()
    ) -> tuple[Parameter, ...]:
        """Its own, and those of its law. An argument that is `supplied` gets its value from elsewhere."""
        found: dict[str, Parameter] = {}
        counts = (
            "n",
            "censored",
            *self.flags,
            "n_y" if self.samples == 2 else "",
            "rng" if self.takes_generator else "",
        )
        for key, default in self.defaults.items():
            if is_several(default) and not is_taken(key):
                several = Numbers.of(key, default)
                found[key] = Parameter(key, own_check(several), several, listed=True)
            elif _is_simple(default) and key not in (*counts, *supplied):
                found[key] = Parameter(key, own_check(default), default)
        for parameter in of_the_law:
            default = self.defaults.get(parameter.name, REQUIRED)
            kept = parameter.default if default is REQUIRED or not _is_simple(default) else default
            found[parameter.name] = Parameter(parameter.name, parameter.check, kept)
        if taken := next(filter(is_taken, found), None):
            raise McgenError(
                f"{self.name} cannot have a parameter called {taken}, since mcgen uses that name"
            )
        return tuple(found.values())

    def _argument(self, name: str, values: Values) -> object:
        default = self.defaults[name]
        value = values.get(name, default)
        if isinstance(value, Numbers):
            return (
                default if is_several(default) and value == Numbers.of(name, default) else value.like(default)
            )
        return float(value) if isinstance(default, float) and isinstance(value, int) else value

    def bound(self, cell: Cell, more: Values, flagged: bool) -> Formula:
        """Its arguments are the cell's counts and settings, or among `more`."""
        counts = {"n": cell.n, "censored": 0 if flagged else cell.n - min(cell.most_failures, cell.n)}
        values = {
            **counts,
            **({"n_y": cell.groups[1].n} if self.samples == 2 else {}),
            **cell.settings,
            **more,
        }
        given = [*self.flags, "rng" if self.takes_generator else ""]
        arguments = {name: self._argument(name, values) for name in self.arguments if name not in given}
        function = self.function
        if self.samples == 2:
            function = Split.of(function, self.arguments, cell)
        elif flagged and "censored" in arguments:
            function = partial(_counting_survivors, function)
        return replace(Formula.of(function, arguments, cell, takes_flags=self.takes_flags), flagged=flagged)
