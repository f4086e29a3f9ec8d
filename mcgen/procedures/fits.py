"""Maximum likelihood inside a test: the fit that its statistic makes, and the fit of its null."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mcgen.base.errors import McgenError
from mcgen.base.sample import Evaluator, Sample
from mcgen.compiler.primitives import Numeric
from mcgen.laws.law import Law
from mcgen.laws.model import Model
from mcgen.procedures.cell import Cell
from mcgen.procedures.formula import formula

if TYPE_CHECKING:
    from mcgen.fitting.fitted import Fitted

# The general solver's work for each unit, in draws.
_CLIMB = 30


@dataclass(frozen=True)
class Fitter:
    """Fits a model to plain or traced samples. From a `start`, it searches only if the law can have two maxima."""

    model: Model
    start: Law | None = None

    @classmethod
    def of(cls, model: Model, cell: Cell) -> "Fitter":
        """Where the cell states a member of the model as its truth, as a bootstrap does, fits start there."""
        is_stated = cell.against is None and not cell.unstated >= set(model.free)
        return cls(model, cell.law if is_stated and cls(model).climbs else None)

    @property
    def climbs(self) -> bool:
        """Whether it takes the general solver."""
        return bool(self.model.free) and not self.model.family.solves(self.model.fixed)

    @property
    def cost(self) -> float:
        return _CLIMB if self.climbs else 1

    def __call__(self, x: Numeric, failed: Numeric) -> "Fitted":
        from mcgen.fitting.mle import estimate
        from mcgen.fitting.starts import search_of_family

        start = {name: self.start.values[name] for name in self.model.free} if self.start else None
        family, known = self.model.family, self.model.fixed
        search = search_of_family(family, tuple(known), len(x)) if start else None
        return estimate(family, x, failed, fixed=known, start=start, search=search)

    def trouble(self, sample: Sample) -> str:
        """Why data have no estimate, if the general solver can tell."""
        from mcgen.fitting.solution import solve

        found = solve(self.model, sample.time, sample.failed) if self.climbs else None
        if not found or found.converged:
            return ""
        found.ask_if_cut()
        return found.trouble


def parameter(x: Numeric, failed: Numeric, fitter: Fitter, name: str) -> Numeric:
    """The estimate of one parameter. In a kernel, those of one model share their fit."""
    from mcgen.fitting.solution import with_cause

    fit = fitter(x, failed)
    return with_cause(fit.cause, fit.parameters[name] if name in fit.parameters else getattr(fit, name))


def _of_rows(x: Numeric, failed: Numeric, rows: range, fitter: Fitter, name: str) -> Numeric:
    return parameter(x[rows.start : rows.stop], failed[rows.start : rows.stop], fitter, name)


def _fitted_rows(cell: Cell, apart: bool) -> list[range]:
    ends = np.cumsum([0, *(group.n for group in cell.groups)]).tolist()
    return [*map(range, ends, ends[1:])] if apart else [range(ends[-1])]


def null_fitters(cell: Cell, apart: bool) -> list[dict[str, Evaluator]]:
    """For all the groups together, or for each if `apart`: an evaluator of each free parameter."""
    assert cell.model is not None
    fitter = Fitter(cell.model)
    return [
        {name: formula(_of_rows, cell, rows=rows, fitter=fitter, name=name) for name in cell.model.free}
        for rows in _fitted_rows(cell, apart)
    ]


def of_null(cell: Cell, sample: Sample, apart: bool) -> list[dict[str, float]]:
    """The same for one plain sample, which is refused if it has no fit."""
    assert cell.model is not None
    fitter, found = Fitter(cell.model), []
    for rows in _fitted_rows(cell, apart):
        part = sample.rows_of(rows.start, rows.stop)
        fit = fitter(part.time, part.failed)
        found.append({name: float(fit.parameters[name]) for name in cell.model.free})
        if not all(map(math.isfinite, found[-1].values())):
            trouble = fitter.trouble(part) or "no finite estimate exists"
            raise McgenError(f"the null must be fitted to the data, but {trouble}")
    return found
