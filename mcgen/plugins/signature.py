"""What a user's function asks for: its parameters, and the arguments that a cell gives it."""

import inspect
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from mcgen.base.errors import McgenError, brief
from mcgen.base.parameters import REQUIRED, Parameter, Values, whole
from mcgen.compiler.primitives import Numeric
from mcgen.laws.law import family_of
from mcgen.procedures.arguments import Numbers, is_several, is_taken, own_check
from mcgen.procedures.cell import Cell
from mcgen.procedures.formula import FLAGS, Formula, Split

Declared = Mapping[str, object] | Iterable[str]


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
    if samples == 2 and (wrong := {"failed", "censored"} & {p.name for p in named}):
        raise McgenError(
            f"{title} takes two samples, so it gets failed_x and failed_y in place of {max(wrong)}"
        )
    return {p.name: REQUIRED if p.default is p.empty else p.default for p in named}


@dataclass(frozen=True)
class Signature:
    """A function, and how it wants to be called.

    `defaults` has its arguments after the samples, and any other default that was declared.
    """

    name: str
    function: Callable[..., Numeric]
    samples: int
    sorted: bool
    batched: bool
    arguments: tuple[str, ...]
    defaults: Mapping[str, Any]

    @property
    def flags(self) -> tuple[str, ...]:
        return ("failed",) if self.samples == 1 else FLAGS

    @property
    def takes_flags(self) -> bool:
        return any(name in self.arguments for name in self.flags)

    @property
    def takes_generator(self) -> bool:
        """An argument called `rng` gets one, unless its default is a word, a number or several."""
        default = self.defaults["rng"] if "rng" in self.arguments else ""
        return not (isinstance(default, str | int | float) or is_several(default))

    @property
    def _of_the_sample(self) -> list[str]:
        """The names of the arguments that are no parameters."""
        names = ["n", "censored", *self.flags]
        if self.samples == 2:
            names.append("n_y")
        return [*names, "rng"] if self.takes_generator else names

    def second_sample(self, values: Values) -> str:
        """The argument, if any, that seems to have been given a second sample as a parameter."""
        first = self.arguments[0] if self.samples == 1 and self.arguments else ""
        suspect = re.fullmatch(r"y|\w*(_y|2)", first) and not is_several(self.defaults[first])
        return first if suspect and isinstance(values.get(first), Numbers) else ""

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.function) or "your own").splitlines()[0]

    def parameters(
        self, of_the_law: Iterable[Parameter], supplied: Collection[str] = (), free: Collection[str] = ()
    ) -> tuple[Parameter, ...]:
        """Its own, and those of its law. An argument that is `supplied` gets its value from elsewhere.

        The names that are `free` have no meaning of mcgen's here.
        """
        found: dict[str, Parameter] = {}
        no_parameters = {*self._of_the_sample, *supplied} - {*free}
        for key, default in self.defaults.items():
            if is_several(default) and (key in free or not is_taken(key)):
                several = Numbers.of(key, default)
                found[key] = Parameter(key, own_check(several), several, listed=True)
            elif _is_simple(default) and key not in no_parameters:
                found[key] = Parameter(key, own_check(default), default)
        for parameter in of_the_law:
            default = self.defaults.get(parameter.name, REQUIRED)
            kept = parameter.default if default is REQUIRED or not _is_simple(default) else default
            found[parameter.name] = Parameter(parameter.name, parameter.check, kept)
        if taken := next((key for key in found if is_taken(key) and key not in free), None):
            raise McgenError(
                f"{self.name} cannot have a parameter called {taken}, since mcgen uses that name"
            )
        return tuple(found.values())

    def argument(self, name: str, values: Values) -> object:
        default = self.defaults[name]
        value = values.get(name, default)
        if isinstance(value, Numbers):
            return (
                default if is_several(default) and value == Numbers.of(name, default) else value.like(default)
            )
        return float(value) if isinstance(default, float) and isinstance(value, int) else value

    def bound(self, cell: Cell, supplied: Values) -> Formula:
        """The function with its arguments, which are the cell's counts and settings, or are `supplied`."""
        formula = Formula.of(self.function, {}, cell, takes_flags=self.takes_flags)
        counts = {"n": cell.n, "censored": formula.censored}
        if self.samples == 2:
            counts["n_y"] = cell.groups[1].n
        by_sample = (*self.flags, "rng") if self.takes_generator else self.flags
        values = {**counts, **cell.settings, **supplied}
        arguments = {name: self.argument(name, values) for name in self.arguments if name not in by_sample}
        function = self.function
        if self.samples == 2:
            function = Split.of(function, self.arguments, cell)
        elif formula.flagged and "censored" in arguments:
            function = partial(_counting_survivors, function)
        return replace(formula, function=function, arguments=arguments)


def signature_of(
    function: Callable[..., Numeric],
    name: str | None,
    samples: int,
    declared: Declared,
    spec: str,
    *,
    sorted: bool,
    batched: bool,
) -> Signature:
    """Check a function against what its decorator says. `spec` is the law, whose parameters may be `declared` too."""
    if not callable(function):
        raise McgenError(f"a statistic is a function or a method, not {brief(function)}")
    python = getattr(function, "py_func", function)
    title = _title(python, name)
    arguments = _further_arguments(python, title, whole(1, 2)("samples", samples))
    given = dict(declared) if isinstance(declared, Mapping) else dict.fromkeys(declared, REQUIRED)
    if others := given.keys() - arguments.keys() - set(family_of(spec)[1].names):
        raise McgenError(f"{title} has no argument called {min(others)}")
    stated = {key: value for key, value in given.items() if value is not REQUIRED}
    return Signature(title, python, samples, sorted, batched, tuple(arguments), arguments | stated)


def signature_of_experiment(function: Callable[..., Numeric], name: str | None) -> Signature:
    """Its generator stands where a statistic has its sample."""
    first = next(iter(inspect.signature(function).parameters.values()), None) if callable(function) else None
    if first is None or first.kind is first.KEYWORD_ONLY or first.default not in (first.empty, None):
        raise McgenError("an experiment is a function that takes a generator first, as in trial(rng, n=20)")
    python = getattr(function, "py_func", function)
    arguments = _further_arguments(python, title := _title(python, name), 1)
    return Signature(title, python, 1, False, False, tuple(arguments), arguments)
