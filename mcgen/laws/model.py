"""A family with some of its parameters known, and the coordinates in which the others are estimated."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from mcgen.compiler.algebra import Expression, variable
from mcgen.compiler.primitives import Numeric
from mcgen.laws.axis import Axis
from mcgen.laws.family import Family
from mcgen.laws.formulas import Formulas, formulas


def coordinate_names(count: int) -> list[str]:
    """Of the variables in which an objective is maximised."""
    return [f"coordinate {k}" for k in range(count)]


@dataclass(frozen=True)
class Model:
    """The values in `fixed` are numbers, or symbols in a traced function."""

    family: Family
    fixed: Mapping[str, Numeric] = field(default_factory=dict)

    @property
    def formulas(self) -> Formulas:
        return formulas(self.family)

    @functools.cached_property
    def axes(self) -> dict[str, Axis]:
        """Of the free parameters, in the order of the coordinates."""
        free = (name for name in self.family.names if name not in self.fixed)
        return {name: Axis(*self.family.range_of(name)) for name in free}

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
