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
from mcgen.designs.stated import CENSORED, CENSORING, CENSORING_Y, N_Y
from mcgen.procedures.arguments import Numbers, is_several, own_check
from mcgen.procedures.formula import Formula
from mcgen.procedures.two_samples import FLAGS

# These mean something in a table, in a lookup or on the command line. Add none: a function's own
# parameter wins over a newer word.
_TAKEN = """n censored observed_fraction value se replications failures size statistic probability level against
confidence measure curve knot name label store seed alternative resamples plugin json help data column status count
where failed decimal lower upper sheet""".split()  # noqa: SIM905


def is_taken(name: str) -> bool:
    return name in _TAKEN or name.startswith("curve_")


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

    def needs(self, argument: str) -> bool:
        return self.defaults[argument] is REQUIRED

    def leaves_rng(self, values: Values) -> bool:
        """Whether it has an argument called `rng` that is no parameter with a value."""
        return "rng" in self.arguments and values.get("rng") is None

    def second_sample(self, values: Values) -> str:
        """The argument, if any, that seems to have been given a second sample as a parameter."""
        first = self.arguments[0] if self.samples == 1 and self.arguments else ""
        suspect = re.fullmatch(r"y|\w*(_y|2)", first) and not is_several(self.defaults[first])
        return first if suspect and isinstance(values.get(first), Numbers) else ""

    def summary(self, otherwise: str) -> str:
        return (inspect.getdoc(self.function) or otherwise).splitlines()[0]

    def parameters(
        self, of_the_law: Iterable[Parameter], *, sorted: bool, supplied: Collection[str] = ()
    ) -> tuple[Parameter, ...]:
        """Its own, those of its law, and those of the censoring that it takes."""
        found: dict[str, Parameter] = {}
        counts = "n", "censored", *self.flags, *["n_y"] * (self.samples == 2)
        for key, default in self.defaults.items():
            default = None if key == "rng" and default is REQUIRED else default
            if is_several(default) and not is_taken(key):
                several = Numbers.of(key, default)
                found[key] = Parameter(key, own_check(several), several, listed=True)
            elif _is_simple(default) and key not in (*counts, *supplied):
                found[key] = Parameter(key, own_check(default), default)
        for parameter in of_the_law:
            default = self.defaults.get(parameter.name, REQUIRED)
            kept = parameter.default if default is REQUIRED or not _is_simple(default) else default
            found[parameter.name] = Parameter(parameter.name, parameter.check, kept)
        for key in filter(is_taken, found):
            raise McgenError(f"{self.name} cannot have a parameter called {key}, since mcgen uses that name")
        censoring = [CENSORED] * (sorted or self.takes_flags) + [CENSORING] * self.takes_flags
        if self.samples == 2:
            censoring = [N_Y, *censoring, *[CENSORING_Y] * bool(censoring)]
        return (*found.values(), *(p for p in censoring if p.name not in found))

    def _argument(self, name: str, values: Values) -> object:
        default = 0 if name == "censored" else self.defaults[name]
        value = values.get(name, default)
        if isinstance(value, Numbers):
            return (
                default if is_several(default) and value == Numbers.of(name, default) else value.like(default)
            )
        return float(value) if isinstance(default, float) and isinstance(value, int) else value

    def bound(self, values: Values, *, flagged: bool = False) -> Formula:
        arguments = {name: self._argument(name, values) for name in self.arguments if name not in self.flags}
        if self.samples == 2:
            return replace(Formula.of_two(self.function, self.arguments, arguments, values), flagged=flagged)
        counts = flagged and "censored" in arguments
        function = partial(_counting_survivors, self.function) if counts else self.function
        return Formula(function, arguments, values["n"], values.get("censored", 0), self.takes_flags, flagged)
