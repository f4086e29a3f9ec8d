"""The maximum of a data set's likelihood, or the reason why it has none."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from mcgen.analyses.fits.existence import check_existence
from mcgen.analyses.fits.pooling import FEW_ROWS, pooled
from mcgen.analyses.life_tests import LifeTest
from mcgen.analyses.nonparametric import watched_from
from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError
from mcgen.base.failures import Failure
from mcgen.compiler.evaluation import evaluate
from mcgen.data.lifetimes import Lifetimes
from mcgen.fitting.objectives import Term, likelihood_of_rows
from mcgen.fitting.solution import Solution, maximise, solve
from mcgen.fitting.targets import Target
from mcgen.laws.model import Model

# The probability of an interval this narrow would be mostly rounding, so its density stands in.
_NARROW = 1e-6
_STOPPED = "the search stopped short of the top"


def _beyond_floats(time: float) -> McgenError:
    return McgenError(f"with times near {time:.0e}, a parameter does not fit in a float; use another unit")


@dataclass(frozen=True)
class Unit:
    """A fit sees (time - origin) / size, so that neither an offset nor an extreme unit costs it digits."""

    origin: float = 0.0
    size: float = 1.0

    @classmethod
    def of(cls, model: Model, times: Floats) -> "Unit":
        family, middle = model.family, float(np.median(times))
        if family.scale not in model.axes or (family.location and family.location not in model.axes):
            return cls()
        origin, size = (middle, float(np.ptp(times))) if family.location else (0.0, middle)
        if not math.isfinite(size):
            raise _beyond_floats(times.max())
        return cls(origin, 2.0 ** (math.frexp(size)[1] - 1))  # Dividing by a power of 2 is exact.

    def __call__(self, times: Floats) -> Floats:
        return (times - self.origin) / self.size

    def restored(self, value: float) -> float:
        return float(self.origin + self.size * value)


@dataclass(frozen=True)
class Rows:
    """The data as a fit sees them. Their log-likelihood is `offset` less than that of the data themselves."""

    lower: Floats
    upper: Floats
    entry: Floats
    count: Floats
    times: Floats
    offset: float

    @classmethod
    def of(cls, model: Model, data: Lifetimes, unit: Unit) -> "Rows":
        lower, upper, times = unit(data.time), unit(data.upper), unit(typical_times(model, data))
        support, width, count = model.formulas.support, upper - lower, data.count.astype(float)
        narrow = (width > 0) & (width < _NARROW * np.minimum(support.room(upper), np.ptp(times)))
        offset = np.log(width[narrow]) @ count[narrow] - math.log(unit.size) * count[data.exact].sum()
        lower[narrow] = upper[narrow] = (lower + width / 2)[narrow]
        return cls(lower, upper, unit(watched_from(data)), count, times, float(offset))

    def likelihood(self, model: Model) -> list[Term]:
        return likelihood_of_rows(model, self.lower, self.upper, self.entry, self.count)

    def pooled_likelihood(self, model: Model) -> list[Term]:
        return [pooled(each, model.formulas.support) for each in self.likelihood(model)]

    def loglik(self, member: Model) -> float:
        """Of a model whose parameters are all fixed."""
        parts = (evaluate([each.formula], each.columns)[0].sum() for each in self.likelihood(member))
        return float(sum(parts)) + self.offset


def typical_times(model: Model, data: Lifetimes) -> Floats:
    """Some of the times inside the support, which show a search its unit."""
    low, high = model.family.support
    times = np.concatenate([data.time, data.upper[~data.exact]])
    times = times[(times > low) & (times < high)]
    return times[:: 1 + times.size // 5000]


@dataclass(frozen=True)
class Maximum:
    """
    Attributes
    ----------
    solution
        It holds a parameter that lies on its boundary as fixed, which `model` does not.
    quick
        The same for the pooled rows.
    """

    model: Model
    unit: Unit
    rows: Rows
    solution: Solution
    quick: Solution

    @property
    def on_boundary(self) -> list[str]:
        return [name for name in self.model.axes if name in self.solution.model.fixed]

    def unit_of(self, target: Target) -> Unit:
        """That in which the fit sees a parameter or a quantile."""
        if target.at is not None or target.of == self.model.family.location:
            return self.unit
        return Unit(0.0, self.unit.size if target.of == self.model.family.scale else 1.0)


def closed_ends(model: Model) -> Iterator[tuple[str, float]]:
    """The bounds that a parameter can also take, as the LFR's can be 0."""
    family = model.family
    for parameter in family.parameters:
        if parameter.name in model.axes and (parameter.name in family.bounds or not family.users):
            axis = model.axes[parameter.name]
            for end in axis.low, axis.high:
                try:
                    yield parameter.name, parameter.check(parameter.name, end)
                except McgenError:
                    continue


def _on_boundary(rows: Rows, runaway: Solution) -> Solution | None:
    model = runaway.model
    for name, end in closed_ends(model) if len(model.axes) > 1 else ():
        held = Model(model.family, {**model.fixed, name: end})
        start = model.parameters(runaway.point.coordinates)
        found = maximise(held, rows.pooled_likelihood(held), rows.times, start)
        if found.height > runaway.point.height - 1e-6:
            return found
    return None


def _failure(solution: Solution, data: Lifetimes) -> McgenError:
    model, trouble = solution.model, solution.trouble
    if data.summary.late and ((watched_from(data) > 0) | (data.time <= model.family.support[0])).all():
        trouble += (
            ". Perhaps the fit puts ever more failures before the first entry, where no unit was watched"
        )
    elif model.family.solver and not model.fixed:  # The data have passed the checks that such a family needs.
        reached = model.parameters(solution.point.coordinates).get(model.family.shape, 0)
        trouble = (
            f"the values lie so close together that the shape exceeds {reached:.0e}"
            if reached > 1e10
            else _STOPPED
        )
    elif model.family.users and solution.cause == Failure.NO_CONVERGENCE:
        trouble += (
            ". If a parameter sets where the law starts or ends, the MLE is irregular: take the method mps"
        )
    elif len(model.axes) > 2:
        trouble += ". Hold a parameter fixed, or give a start near a lower, local maximum"
    if "estimate exists" not in trouble:
        trouble = f"the fit failed numerically, though an estimate may exist: {trouble}"
    return McgenError(trouble)


def highest(model: Model, data: Lifetimes, start: Mapping[str, float] | None, *, rescaled: bool) -> Maximum:
    """Search the pooled likelihood, and finish on the whole one. A family that has its own start has one maximum."""
    check_existence(model, data)
    unit = Unit.of(model, typical_times(model, data)) if rescaled and not start else Unit()
    rows = Rows.of(model, data, unit)
    terms, own = rows.pooled_likelihood(model), model.family.start
    searches = [""] if start else ["", "thorough"] if own else ["thorough"]
    for search in searches:
        quick = maximise(model, terms, rows.times, start or (own and own(rows.times, None)), search=search)
        if not (quick.converged or 1e-140 < abs(rows.times).max() < 1e140):  # Their squares leave the floats.
            raise _beyond_floats(abs(rows.times).max())
        if (quick := quick if quick.converged else _on_boundary(rows, quick) or quick).converged:
            break
    whole = maximise(quick.model, rows.likelihood(quick.model), rows.times, quick.parameters)
    if not whole.converged:
        raise _failure(whole if quick.converged else quick, data)
    return Maximum(model, unit, rows, whole, quick if data.count.size > FEW_ROWS else whole)


def best_by(
    method: str, model: Model, data: Lifetimes, test: LifeTest, start: Mapping[str, float] | None
) -> Maximum:
    """For the objectives other than the likelihood."""
    check_existence(model, data)
    found = solve(model, test.times, test.failed, method, start, search="" if start else "thorough")
    if not found.converged:
        raise _failure(found, data)
    return Maximum(model, Unit(), Rows.of(model, data, Unit()), found, found)
