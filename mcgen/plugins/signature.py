"""What a user's function asks for: its parameters, and the arguments that a cell gives it."""

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcgen.base.errors import McgenError, brief
from mcgen.base.parameters import REQUIRED, Parameter, Values, title_of, whole
from mcgen.compiler.primitives import Numeric
from mcgen.designs.settings import whole_floats
from mcgen.laws.law import family_of
from mcgen.procedures.arguments import Numbers, is_several, is_taken, own_check
from mcgen.procedures.formula import FLAGS


def _is_simple(default: object) -> bool:
    return default is REQUIRED or default is None or isinstance(default, str | int | float)


def _is_plain(default: object) -> bool:
    return _is_simple(default) or is_several(default) or isinstance(default, np.ndarray | np.generic)


def refuse_taken(title: str, taken: Collection[str]) -> None:
    if taken:
        raise McgenError(f"{title} cannot have a parameter called {min(taken)}, since mcgen uses that name")


@dataclass(frozen=True)
class Signature:
    """A function, and how it wants to be called.

    `defaults` has its arguments after the samples, and any other default that was declared. `arguments` are
    those that are passed: any other has a default such as a function or an object, and is left at it.
    """

    name: str
    function: Callable[..., Numeric]
    samples: int
    arguments: tuple[str, ...]
    defaults: Mapping[str, Any]
    sorted: bool = False
    batched: bool = False

    @classmethod
    def of(cls, function: Callable[..., Numeric], name: str | None, samples: int = 1) -> "Signature":
        """`*rest` and `**options` get nothing."""
        if not callable(function):
            raise McgenError(f"a statistic is a function or a method, not {brief(function)}")
        python = getattr(function, "py_func", function)
        title = title_of(python, name, "statistic")
        found = list(inspect.signature(python).parameters.values())
        placed = [p.name for p in found if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
        if len(placed) < whole(1, 2)("samples", samples):
            wanted = "the sample" if samples == 1 else "the two samples"
            raise McgenError(f"a statistic takes {wanted} first, and then only named parameters")
        if placed[0] in ("self", "cls") and len(placed) > 1:
            raise McgenError(f"{title} needs its object: decorate a method as in decorator(Test().{title})")
        named = [p for p in found[samples:] if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
        defaults = {p.name: REQUIRED if p.default is p.empty else p.default for p in named}
        if samples == 2 and (wrong := {"failed", "censored"} & defaults.keys()):
            raise McgenError(f"with two samples, {title} gets failed_x and failed_y in place of {max(wrong)}")
        passed = [key for key, each in defaults.items() if _is_plain(each) or key == "rng"]
        return cls(title, python, samples, tuple(passed), defaults)

    def declaring(self, stated: Values, spec: str, sorted: bool, batched: bool) -> "Signature":
        """With what its decorator says. The parameters of its law `spec` may be declared too."""
        if others := set(stated) - self.defaults.keys() - set(family_of(spec)[1].names):
            raise McgenError(f"{self.name} has no argument called {min(others)}")
        arguments = tuple(key for key in self.defaults if key in self.arguments or key in stated)
        return replace(
            self, arguments=arguments, defaults={**self.defaults, **stated}, sorted=sorted, batched=batched
        )

    @property
    def flags(self) -> list[str]:
        """Those that it takes."""
        return [name for name in (FLAGS if self.samples == 2 else ["failed"]) if name in self.arguments]

    @property
    def takes_generator(self) -> bool:
        """An argument called `rng` gets one, unless its default is a word, a number or several."""
        default = self.defaults["rng"] if "rng" in self.arguments else ""
        return not (isinstance(default, str | int | float) or is_several(default))

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.function) or "your own").splitlines()[0]

    def parameters(
        self, of_the_law: Iterable[Parameter], supplied: Collection[str] = (), free: Collection[str] = ()
    ) -> tuple[Parameter, ...]:
        """Its own, and those of its law. An argument that is `supplied` gets its value from elsewhere.

        The names that are `free` have no meaning of mcgen's here.
        """
        found, elsewhere = dict[str, Parameter](), {"n", "censored", *self.flags, *supplied}
        if self.samples == 2:
            elsewhere.add("n_y")
        if self.takes_generator:
            elsewhere.add("rng")
        for key, default in self.defaults.items():
            if is_several(default) and (key in free or not is_taken(key)):
                several = Numbers.of(key, default)
                found[key] = Parameter(key, own_check(several), several, listed=True)
            elif _is_simple(default) and (key in free or key not in elsewhere):
                found[key] = Parameter(key, own_check(default), default)
        for parameter in of_the_law:
            default = self.defaults.get(parameter.name, REQUIRED)
            kept = parameter.default if default is REQUIRED or not _is_simple(default) else default
            found[parameter.name] = Parameter(parameter.name, parameter.check, kept)
        refuse_taken(self.name, [key for key in found if is_taken(key) and key not in free])
        return tuple(found.values())

    def kinds(self, given: Values) -> str:
        """Those of its arguments that are floats, where the key of a cell does not show it."""
        settings = {name: getattr(given.get(name), "written", given.get(name)) for name in self.arguments}
        return "".join(f" {name}." for name in whole_floats(settings, self.defaults))

    def values(self, given: Values, but: Collection[str] = ()) -> Values:
        """Its arguments, each of the kind of its default."""
        found = {name: given.get(name, self.defaults[name]) for name in self.arguments if name not in but}
        several = {
            name: each.like(self.defaults[name]) for name, each in found.items() if isinstance(each, Numbers)
        }
        return found | several
