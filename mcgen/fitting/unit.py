"""The units in which a fit sees times and covariates, so that neither an offset nor an extreme unit costs it digits."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.sample import Sample
from mcgen.compiler.primitives import Numeric
from mcgen.designs.design import Design
from mcgen.designs.observed import Observed
from mcgen.designs.schemes import Inspections, Stopped
from mcgen.fitting.targets import Hazard, Survival, Target, Time
from mcgen.laws.model import Model
from mcgen.laws.regression import value_of


@dataclass(frozen=True)
class Unit:
    """A fit sees (time - origin) / size."""

    origin: float = 0.0
    size: float = 1.0

    @classmethod
    def of(cls, model: Model, times: Floats) -> "Unit":
        """The data's own, unless the model has a scale to estimate, and any location too."""
        family, middle = model.family, float(np.median(times))
        if family.scale not in model.axes or (family.location and family.location not in model.axes):
            return cls()
        size = float(np.ptp(times)) if family.location else middle
        # The origin is no time of the data's, since a unit that entered at 0 would count as watched from new.
        origin = middle + size * math.pi * 1e-4 if family.location else 0.0
        return cls(origin, 2.0 ** (math.frexp(size)[1] - 1))  # Dividing by a power of 2 is exact.

    def seen(self, rows: Sample) -> Sample:
        """An entry of 0 means from new, so it becomes minus infinity. Exact times get flags, which are quicker."""
        columns = rows.columns
        if ((rows.upper == rows.time) | (rows.upper == np.inf)).all():
            columns["failed"] = columns.pop("upper") < np.inf
        if rows.entry is not None:
            columns["entry"] = np.where(rows.entry == 0, -np.inf, rows.entry)
        for name in columns.keys() & {"time", "upper", "entry"}:
            columns[name] = (columns[name] - self.origin) / self.size
        return Sample.of(columns)

    def design(self, design: Design) -> Design | None:
        """The same experiment with its times in this unit; or None, if it is not known how to change them."""
        if design.distribution_free or self == Unit():
            return design
        if isinstance(design, Stopped) and design.time is not None:
            return replace(design, time=(design.time - self.origin) / self.size)
        if isinstance(design, Observed):
            return Observed.of((design.times - self.origin) / self.size, design.upto)
        if isinstance(design, Inspections) and not self.origin:
            return Inspections(tuple(time / self.size for time in design.times))
        return None

    def target(self, target: Target) -> Target:
        """The same target, with the time that it is taken at in this unit."""
        if isinstance(target, Survival | Hazard):
            return replace(target, at=(target.at - self.origin) / self.size)
        return target

    def of_target(self, model: Model, target: Target) -> "Unit":
        """That in which the fit sees the target's value."""
        family = model.family
        if isinstance(target, Time) or target.of == family.location:
            return self
        if isinstance(target, Hazard):
            return Unit(0.0, 1 / self.size)
        if (derived := family.derived.get(target.of)) and derived.of == family.scale:
            return Unit(0.0, float(derived.value(self.size)))
        return Unit(0.0, self.size if target.of == family.scale else 1.0)


@dataclass(frozen=True)
class Standardised:
    """A regression sees a term as (value - centre) / size. Its coefficient is then `size` times the user's."""

    centres: Mapping[str, Numeric]
    sizes: Mapping[str, Numeric]

    @classmethod
    def of(cls, columns: Mapping[str, Numeric], tied: bool) -> "Standardised":
        """A start, a prior or a known coefficient ties a fit to the columns as they are."""
        centres = {term: 0.0 if tied else each.mean() for term, each in columns.items()}
        sizes = {term: 1.0 if tied else abs(each - centres[term]).mean() for term, each in columns.items()}
        return cls(centres, sizes)

    def seen(self, values: Mapping[str, Numeric]) -> dict[str, Numeric]:
        """The values of the terms, as the parameters that hold them."""
        return {value_of(term): (values[term] - self.centres[term]) / self.sizes[term] for term in self.sizes}

    @property
    def origin(self) -> dict[str, Numeric]:
        """Where every term is 0."""
        return self.seen(dict.fromkeys(self.sizes, 0.0))
