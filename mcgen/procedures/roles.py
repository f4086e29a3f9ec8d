"""The purposes of a procedure: to test a null hypothesis, to estimate, or to be a whole experiment."""

import itertools
import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from statistics import fmean

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError, ParameterError, listed
from mcgen.base.failures import Failure
from mcgen.base.parameters import Values, choice, rounded
from mcgen.base.sample import Evaluator, Sample
from mcgen.designs.design import COMPLETE, Group
from mcgen.laws.law import member
from mcgen.laws.model import Model
from mcgen.procedures.cell import Cell, Procedure
from mcgen.procedures.fits import Fitter, parameter
from mcgen.procedures.formula import formula
from mcgen.procedures.hypotheses import ANOTHER, in_words, position_and_spread

ALTERNATIVES = {"two-sided": "both", "less": "lower", "greater": "upper"}


class Test(Procedure):
    """A statistic, and the null hypothesis that it tests, which is its cell's model.

    Its null distribution comes from one of three places, on data and in tables alike. If the cell `is_exact`,
    it is simulated once. Otherwise each sample has its own: from its permutations, if the test assumes no
    model; or else from a bootstrap, which is the same cell with the sample's fit as its truth.

    Attributes
    ----------
    rejects_negatives
        Whether a sample with a value that is not positive counts as a rejection, whatever the formula gives.
    any_location
        Whether it ignores a shift of the data, as long as it need not fit a shape.
    fits_apart
        Whether the groups may differ in their free parameters under the null, so that each has its own fit.
    warps_badly
        Whether the warp-speed approximation can be far from its power, as with few failures.
    rivals
        The alternative in words, for each tail.
    units
        Parameters that only data need, with the reason: they bring the data to the standard location and scale.
    """

    __test__ = False  # Not one for pytest to collect.

    tail: str = "both"
    rejects_negatives = any_location = False
    fits_apart = warps_badly = False
    rivals: Mapping[str, str] = {}
    units: Mapping[str, str] = {}

    def rejects(self, alternative: str | None) -> str:
        """The tail that `alternative` picks."""
        if alternative is None:
            return self.tail
        tail = ALTERNATIVES[choice(*ALTERNATIVES)("alternative", alternative)]
        if self.tail not in ("both", tail):
            message = f"{self.name} rejects in its {self.tail} tail only; leave alternative out"
            raise ParameterError(message, "alternative")
        return tail

    def for_groups(self, count: int) -> "Test":
        """Its form for data with that many groups. One that has no such form returns itself."""
        return self

    def hypotheses(self, cell: Cell, tail: str) -> tuple[str, str]:
        """The null hypothesis in words, and the alternative for that tail."""
        who = {1: "the data", 2: "both samples"}.get(self.samples, f"all {self.samples} samples")
        null = in_words(cell.model, self.takes_any_origin(cell)) if cell.model else "the same distribution"
        return f"{who} follow {null}", self.rivals.get(tail, ANOTHER)

    def doubt(self, cell: Cell, level: float, tail: str) -> str:
        """A reason, if there is one, to doubt the test of some data."""
        return ""

    def needs_positive(self, cell: Cell) -> bool:
        return cell.model is not None and cell.null.positive and not self.takes_any_origin(cell)

    def takes_any_origin(self, cell: Cell) -> bool:
        """Whether its null's law is positive, and yet data may start anywhere."""
        return self.any_location and cell.null.positive and cell.null.family.shape not in cell.free

    def support(self, cell: Cell) -> tuple[float, float]:
        """Where data must lie, apart from being positive."""
        return -math.inf, math.inf

    def trouble(self, cell: Cell, sample: Sample) -> str:
        """Why the statistic has no value for a plain sample, if that can be told."""
        return ""

    def ignores(self, cell: Cell) -> Collection[str]:
        """The parameters on which its null distribution does not depend, unless censoring is by the clock."""
        return position_and_spread(cell.null.family)

    def nuisance(self, cell: Cell) -> list[str]:
        """The free parameters that it does depend on. Beside a step of rounding, all but those of its `units`."""
        ignored: Collection[str] = ()
        if any(group.rounding for group in cell.groups):
            family = cell.null.family
            ignored = [family.location if unit == "location" else family.scale for unit in self.units]
        elif cell.free:
            ignored = self.ignores(cell)
        return [name for name in cell.free if name not in ignored]

    def is_exact(self, cell: Cell) -> bool:
        """Whether one null distribution holds for every sample."""
        designs = [group.design for group in cell.groups]
        if cell.model is None:
            return all(design == COMPLETE for design in designs)
        if not cell.free:
            return all(design.planned for design in designs)
        return all(design.distribution_free for design in designs) and not self.nuisance(cell)

    def missing(self, cell: Cell) -> list[str]:
        """What its null distribution depends on, and the cell does not state."""
        return [name for name in self.nuisance(cell) if name in cell.unstated]

    def assumed(self, cell: Cell) -> list[str]:
        """A shape or a scale that is neither stated nor fitted. A table takes its default, but data may not."""
        names = cell.unstated & {cell.null.family.shape, cell.null.family.scale} - {*cell.free}
        is_bounded = bool(names) and cell.null.quantile(np.ones(1), np.zeros(1))[0] < 1e290
        return [] if is_bounded else sorted(names)

    def check_stated(self, cell: Cell) -> None:
        if missing := self.missing(cell):
            raise ParameterError(
                f"the null distribution of {self.name} depends on {listed(missing)}; give "
                f"{'it' if len(missing) == 1 else 'them'}. The test takes what you give as known; for "
                "a test that estimates it from each sample, also set nuisance to estimated",
                missing[0],
            )

    def fit_null(self, cell: Cell, sample: Sample) -> list[dict[str, float]]:
        """The free parameters, fitted under the null to one plain sample: for all groups, or for each."""
        fitter, found = Fitter(Model(cell.null.family, cell.known)), []
        if (rounding := cell.groups[0].rounding) and self.takes_any_origin(cell):
            # A value may have been rounded to below the law's origin.
            sample = replace(sample, time=np.maximum(sample.time, rounding.step / 8))
        for part in cell.split(sample) if self.fits_apart else [sample]:
            fit = fitter(part).parameters
            found.append({name: float(fit[name]) for name in cell.free})
            if not all(map(math.isfinite, found[-1].values())):
                trouble = fitter.trouble(part) or "no finite estimate exists"
                raise McgenError(f"the null must be fitted to the data, but {trouble}")
        return found

    def null_fitters(self, cell: Cell) -> list[dict[str, Evaluator]]:
        """The same for a stack."""
        fitter = Fitter(Model(cell.null.family, cell.known))
        return [
            {name: formula(parameter, cell, fitter=fitter, name=name, rows=rows) for name in cell.free}
            for rows in (cell.rows if self.fits_apart else [None])
        ]

    def bootstrap(self, cell: Cell) -> Callable[[list[Sample], list[dict[str, float]]], Cell]:
        """The function from a sample's groups and its `fit_null` to the cell of its null distribution.

        Parameters that make no difference keep their stand-ins, and the design is carried over to those, so
        that the p-value is the same in any unit. Groups that are fitted apart share their mean shape.
        """
        family, known, nuisance = cell.null.family, cell.known, self.nuisance(cell)
        shapes = [name for name in nuisance if name not in (family.location, family.scale)]

        def of_sample(samples: list[Sample], found: list[dict[str, float]]) -> Cell:
            shared, groups = {name: rounded(fmean(fit[name] for fit in found)) for name in shapes}, []
            for group, sample, fit in zip(cell.groups, samples, itertools.cycle(found)):
                truth = member(family, {**known, **{name: fit[name] for name in nuisance}, **shared})
                design = group.design.seen(sample)
                if len(nuisance) < len(fit):
                    design = design.carried(member(family, {**known, **fit}), truth)
                groups.append(Group(group.n, design, truth, group.rounding))
            return Cell(self, cell.settings, tuple(groups), cell.model, words=cell.words)

        return of_sample


class Estimator(Procedure):
    """An estimate of something that the cell's true law has."""

    has_interval = False

    def truth(self, cell: Cell) -> float:
        raise NotImplementedError

    def with_interval(self, cell: Cell, confidence: float) -> Cell:
        """The cell in which the estimator gives an interval. One that has none refuses."""
        if not self.has_interval:
            raise ParameterError(f"{self.name} gives no interval", "statistic")
        return cell

    def interval(self, cell: Cell, confidence: float, measure: str) -> Evaluator:
        """The evaluator of the interval's "width", or of its "coverage", which is 1 or 0."""
        raise NotImplementedError


class Pivot(Test):
    """A test of a parameter's value, whose quantiles give an interval for that parameter."""

    def mean_width(self, cell: Cell, low: float, high: float) -> float:
        """Of the interval that these two quantiles give."""
        raise NotImplementedError


class Experiment(Procedure):
    """One whole replication. Its cells have no groups: its evaluator reads uniform numbers, and draws with those."""

    samples = 0
    ordered = False

    def outputs(self, given: Values) -> list[str]:
        """The values that its parameter `of` may take, beside these others. A lone number has none."""
        raise NotImplementedError

    def likely_outputs(self) -> list[str]:
        """The same where its arguments are not yet known, as while a printed table is read."""
        raise NotImplementedError

    def numbers(self, cell: Cell) -> int:
        """The uniforms that one replication takes."""
        raise NotImplementedError

    def centre(self, cell: Cell) -> float:
        """A typical value. Sums of powers about it keep their digits."""
        raise NotImplementedError


@np.errstate(all="ignore")
def measured(measure: str, truth: float, lower: Floats, upper: Floats) -> Floats:
    """The "width" of each interval, or its "coverage". A missing end hands on its NaN, which carries the cause."""
    if measure == "width":
        value = np.where(upper - lower == np.inf, Failure.NO_END.nan, upper - lower)
    else:
        value = (lower <= truth) & (truth <= upper)
    return np.where(np.isnan(lower), lower, np.where(np.isnan(upper), upper, value))


def as_test(procedure: Procedure) -> Test:
    if not isinstance(procedure, Test):
        what = "an estimator" if procedure.samples else "an experiment"
        raise ParameterError(f"{procedure.name} is {what}, not a test", "statistic")
    return procedure


def as_estimator(procedure: Procedure) -> Estimator:
    if not isinstance(procedure, Estimator):
        raise ParameterError(f"{procedure.name} is not an estimator", "statistic")
    return procedure
