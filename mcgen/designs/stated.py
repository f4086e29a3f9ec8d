"""The parameters that state a cell's sizes and censoring, and their one resolved form."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from mcgen.base.errors import ParameterError
from mcgen.base.parameters import MOST_N, Parameter, sample_size, whole, within
from mcgen.designs.design import Design
from mcgen.designs.notation import NONE, scheme, scheme_text
from mcgen.designs.schemes import TypeTwo

CENSORED = Parameter("censored", whole(0, MOST_N), 0)
OBSERVED_FRACTION = Parameter("observed_fraction", within(1e-6, 1), 1)
CENSORING = Parameter("censoring", scheme_text, NONE)
# A second sample's. Unless they are given, they are the first sample's.
N_Y = Parameter("n_y", sample_size, None)
CENSORING_Y = Parameter("censoring_y", scheme_text, NONE)


def censored_count(n: int, observed_fraction: object) -> int:
    observed = OBSERVED_FRACTION.check("observed_fraction", observed_fraction) * n
    if abs(observed - round(observed)) > 1e-6:
        fewer = n - int(observed) - 1
        raise ParameterError(
            f"observed_fraction {observed_fraction:g} of n = {n} is {observed:g} units, not a whole number; "
            f"give censored = {fewer} or {fewer + 1} ({n - fewer} or {n - fewer - 1} observed)",
            "observed_fraction",
        )
    return n - round(observed)


@dataclass(frozen=True)
class Stated:
    """Censoring as the parameter `form` states it: a scheme, or else a count or a share for Type-II."""

    form: str = "n"
    scheme: Design | None = None
    number: float | None = None

    @classmethod
    def taken(cls, given: dict[str, Any], forms: Iterable[Parameter]) -> "Stated":
        """Take out of `given` whichever of the forms is in it."""
        found = {p: value for p in forms if (value := given.pop(p.name, None)) is not None}
        if CENSORED in found and OBSERVED_FRACTION in found:
            raise ParameterError("give censored or observed_fraction, not both", "observed_fraction")
        stated = [each for p, value in found.items() if (each := cls.of(p, value)).name != NONE]
        if len(stated) > 1:
            raise ParameterError(f"give {stated[0].form} or censoring, not both", "censoring")
        return stated[0] if stated else cls()

    @classmethod
    def of(cls, form: Parameter, value: object) -> "Stated":
        if form.check is scheme_text:
            return cls(form.name, scheme(value))
        number = form.check(form.name, value)
        return cls(form.name, number=None if number == form.default else number)

    @property
    def name(self) -> str:
        return self.scheme.name if self.scheme else NONE if self.number is None else "type2"

    @property
    def units(self) -> int | None:
        return self.scheme.units if self.scheme else None

    def of_units(self, n: int) -> Design | None:
        """The scheme for a test of n units."""
        if self.number is None:
            return self.scheme
        return TypeTwo(n - (int(self.number) if self.form == "censored" else censored_count(n, self.number)))
