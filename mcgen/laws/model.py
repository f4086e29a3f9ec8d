"""A family with some of its parameters known, and the coordinates in which the others are estimated."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from mcgen.compiler.algebra import Expression, variable
from mcgen.compiler.primitives import Numeric
from mcgen.laws.axis import Axis
from mcgen.laws.family import Family

if TYPE_CHECKING:
    from mcgen.laws.formulas import Formulas


def coordinate_names(count: int) -> list[str]:
    """Of the variables in which an objective is maximised."""
    return [f"coordinate {k}" for k in range(count)]


@dataclass(frozen=True)
class Model:
    """The values in `fixed` are numbers, or symbols in a traced function."""

    family: Family
    fixed: Mapping[str, Numeric] = field(default_factory=dict)

    def __hash__(self) -> int:
        return hash((self.family, frozenset(self.fixed.items())))

    @property
    def free(self) -> list[str]:
        """The parameters that are not known, in the family's order."""
        return [name for name in self.family.names if name not in self.fixed]

    @property
    def formulas(self) -> "Formulas":
        from mcgen.laws.formulas import formulas  # It needs the tracer, which a stored lookup does without.

        return formulas(self.family)

    @functools.cached_property
    def axes(self) -> dict[str, Axis]:
        """Of the free parameters, in the order of the coordinates."""
        return {name: Axis(*self.family.range_of(name)) for name in self.free}

    def parameters(self, coordinates: Sequence[Numeric]) -> dict[str, Numeric]:
        with np.errstate(all="ignore"):
            free = {name: axis.value(coordinates[k]) for k, (name, axis) in enumerate(self.axes.items())}
        return {name: free[name] if name in free else self.fixed[name] for name in self.family.names}

    def coordinates(self, parameters: Mapping[str, Numeric]) -> list[Numeric]:
        with np.errstate(all="ignore"):
            return [axis.coordinate(parameters[name]) for name, axis in self.axes.items()]

    @functools.cached_property
    def expressions(self) -> dict[str, Expression]:
        """Each parameter in terms of the coordinates. A known one is a variable, so one kernel serves all values."""
        known = {name: Axis(*self.family.range_of(name)).variable(name) for name in self.fixed}
        return Model(self.family, known).parameters([*map(variable, coordinate_names(len(self.axes)))])
