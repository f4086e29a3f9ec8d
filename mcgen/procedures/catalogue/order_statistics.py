"""Weighted sums of the order statistics: correlation tests, and pivots of the best linear unbiased estimators."""

import functools
import math
from dataclasses import replace
from typing import Any

import numpy as np

from mcgen.base.arrays import Floats, aligned
from mcgen.base.errors import ParameterError
from mcgen.base.parameters import Parameter, Values, refusal, spell, within
from mcgen.base.sample import Evaluator, Sample
from mcgen.compiler.primitives import Numeric
from mcgen.laws import order
from mcgen.laws.law import law, stated
from mcgen.laws.model import Model
from mcgen.laws.order import Blue
from mcgen.laws.registry import FAMILIES
from mcgen.procedures import hypotheses
from mcgen.procedures.cell import Cell, Statement
from mcgen.procedures.fits import Fitter
from mcgen.procedures.formula import formula
from mcgen.procedures.hypotheses import ANOTHER, NUISANCE, RELATIONS, SHAPE
from mcgen.procedures.linear_forms import linear_form
from mcgen.procedures.registry import BUILT_IN, register
from mcgen.procedures.roles import Pivot, Test

# The range of asinh(log(shape)) over which weights follow an estimated shape: from 0.02 to exp(600).
_LOW, _HIGH, _TERMS = float(np.arcsinh(np.log(0.02))), float(np.arcsinh(600)), 64


def unit_length(scores: Floats) -> Floats:
    """Scale each column to length 1, without squaring anything very small."""
    scores = scores / np.abs(scores).max(axis=0)
    return scores / np.sqrt((scores * scores).sum(axis=0))


def _has_free_shape(cell: Cell) -> bool:
    return cell.null.family.shape in cell.free


class OfOneShape(Test):
    """A test on complete or Type-II samples of any law with a stated shape, whatever its scale.

    Attributes
    ----------
    free_shapes
        The families whose shape it can do without. Their location is then 0.
    """

    parameters: tuple[Parameter, ...] = SHAPE, hypotheses.distribution("ged")
    designs = ("type2",)
    tail = "lower"
    any_location = True
    free_shapes: tuple[str, ...] = ()

    def state(self, words: dict[str, Any]) -> Statement:
        spec, shape = words.pop("distribution"), words.pop("shape")
        (family, given), is_estimated = stated(spec, shape), words.pop("nuisance", "known") == "estimated"
        if family.name in self.free_shapes and (is_estimated or family.shape not in given):
            idle = hypotheses.position_and_spread(family)
            return hypotheses.null(family, {}, {name: given[name] for name in given if name not in idle})
        if is_estimated:
            families = " or a ".join(self.free_shapes)
            raise ParameterError(f"{self.name} can do without the shape of a {families} only", "nuisance")
        standard = law(spec, shape).standard()
        known = {name: value for name, value in standard.items if name not in family.standard}
        return Statement(
            (standard,), Model(family, known), frozenset({family.shape} & known.keys() - given.keys())
        )

    def shaped(self, cell: Cell) -> str:
        """The family, and all that is assumed of its shape."""
        return " ".join([cell.null.name, *(f"{name}={spell(value)}" for name, value in cell.known.items())])

    def hypotheses(self, cell: Cell, tail: str) -> tuple[str, str]:
        free = "shape and scale" if _has_free_shape(cell) else "scale"
        location = "any location" if self.any_location and not _has_free_shape(cell) else "location 0"
        return f"the data follow {self.shaped(cell)}, with {location} and any {free}", ANOTHER


@functools.lru_cache(maxsize=16)
def weight_series(n: int, k: int) -> Floats:
    """The weights of t1 as Chebyshev series in asinh(log(shape)), one row per order statistic."""

    def at(position: Floats) -> Numeric:
        shapes = np.exp(np.sinh(_LOW + (position + 1) / 2 * (_HIGH - _LOW)))
        means = order.expected(lambda p, q: FAMILIES["ged"].quantile(p[:, None], q[:, None], shapes), n)
        return unit_length(means[:k]).T

    return np.ascontiguousarray(np.polynomial.chebyshev.chebinterpolate(at, _TERMS - 1).T)


def _at_fitted_shape(x: Numeric, failed: Numeric, observed: int) -> Numeric:
    """The cosine with the weights for the sample's own estimate of the GED's shape."""
    shape = Fitter(Model(FAMILIES["ged"]))(x, failed).shape
    position = (np.arcsinh(np.log(shape)) - _LOW) * (2 / (_HIGH - _LOW)) - 1
    basis = [1.0, np.clip(position, -1, 1)]
    while len(basis) < _TERMS:
        basis.append(2 * basis[1] * basis[-1] - basis[-2])
    y = x[:observed] * (1 / x[observed - 1])  # Its squares then neither overflow nor vanish.
    return (weight_series(len(x), observed) @ np.stack(basis)) @ y / np.sqrt(y @ y)


class _T1(OfOneShape):
    """Sultan's T1: the cosine between the sample and the means."""

    parameters = *OfOneShape.parameters, NUISANCE
    any_location = False
    free_shapes: tuple[str, ...] = ("ged",)

    def check_runnable(self, cell: Cell) -> None:
        if _has_free_shape(cell) and cell.most_failures < 3:
            raise ParameterError("t1 needs at least 3 observed values to estimate the shape", "n")
        order.check_moments(cell.null, cell.n, covariances=False)

    def evaluator(self, cell: Cell) -> Evaluator:
        if _has_free_shape(cell):
            return formula(_at_fitted_shape, cell, observed=cell.most_failures)
        means = order.means(cell.null, cell.n)[: cell.most_failures]
        if self.any_location:
            return linear_form("COSINE_FROM_FIRST", cell.null, unit_length(means - means[0]))
        return linear_form("COSINE", cell.null, unit_length(means))


class _T2(_T1):
    """Sultan's T2: the same, with both measured from their first value."""

    parameters = OfOneShape.parameters
    any_location, free_shapes, fewest = True, (), 3

    def state(self, words: dict[str, Any]) -> Statement:
        if words["distribution"] == "ged" and words["shape"] is None:
            raise ParameterError(
                "t2 needs the parameter shape. It cannot be estimated soundly here: with the location unknown too, "
                "the likelihood grows without limit as the location nears the smallest value. "
                "If the location is 0, t1 estimates the shape",
                "shape",
            )
        return super().state(words)


def _positions(name: str, value: object) -> str | float:
    if isinstance(value, str) and value != "filliben":
        raise refusal(name, "filliben, or the constant a of (i - a)/(n + 1 - 2a)", value)
    return "filliben" if isinstance(value, str) else within(0, 0.999)(name, value)


def plotting_positions(n: int, positions: str | float) -> Floats:
    a = 0.3175 if isinstance(positions, str) else positions
    p = (np.arange(1, n + 1) - a) / (n + 1 - 2 * a)
    if isinstance(positions, str):
        p[-1] = 0.5 ** (1 / n)
        p[0] = 1 - p[-1]
    return p


def _log_correlation(x: Floats, scores: tuple[float, ...]) -> Numeric:
    y = np.log(x)
    y = y - y.mean()
    return y @ np.array(scores) / np.sqrt(y @ y)


class Ppcc(OfOneShape):
    """The probability plot correlation. A free shape is a scale of the logarithms, so those are then correlated."""

    parameters = (
        SHAPE,
        hypotheses.distribution("normal"),
        Parameter("positions", _positions, "filliben"),
        NUISANCE,
    )
    free_shapes, fewest = ("weibull", "lognormal"), 3

    def evaluator(self, cell: Cell) -> Evaluator:
        p = plotting_positions(cell.n, cell.settings["positions"])
        scores = cell.null.quantile(p, p[::-1])[: cell.most_failures]
        scores = np.log(scores) if _has_free_shape(cell) else scores
        scores = unit_length(scores - scores.mean())
        if _has_free_shape(cell):
            return formula(_log_correlation, cell, scores=tuple(scores))
        return linear_form("COSINE_FROM_MEAN", cell.null, scores)


def weights(cell: Cell) -> Blue:
    return order.estimators(cell.null, cell.n, cell.n - cell.most_failures)


def _standardised(form: Evaluator, stack: Sample, out: Floats, origin: float, unit: float) -> None:
    form(replace(stack, time=np.divide(stack.time - origin, unit, out=aligned(*stack.time.shape))), out)


class BluePivot(OfOneShape, Pivot):
    """The pivot for `target`, which is the location or the scale. If it `needs` the other, it takes that as known."""

    tail = "both"

    def __init__(self, name: str, target: str, needs: str = "") -> None:
        other = "location" if target == "scale" else "scale"
        super().__init__(name, f"pivot for the {target}, with the {other} {'known' if needs else 'unknown'}")
        self.target, self.needs, self.any_location = target, needs, needs != "location"
        self.fewest, self.units = 2 if self.any_location else 1, {target: "it is the value under test"}
        if needs:
            self.units[needs] = "this pivot takes it as known"

    def sd(self, blue: Blue) -> float:
        """Of the target's BLUE, at scale 1."""
        if self.target == "location":
            return math.sqrt(blue.cov[0, 0])
        return math.sqrt(blue.scale_only_variance if self.needs else blue.cov[1, 1])

    def end(self, estimate: float, scale: float, sd: float, q: float) -> float:
        """The value of the target at which the pivot equals q. `scale` is the known one, or else its BLUE."""
        if self.target == "location":
            return estimate - scale * sd * q
        ratio = sd * q if self.needs else 1 + sd * q
        return estimate / ratio if ratio > 0 else math.inf  # A negative pivot leaves no upper limit.

    def check_runnable(self, cell: Cell) -> None:
        order.check_moments(cell.null, cell.n, covariances=True)

    def measured_from(self, cell: Cell) -> Values:
        quartiles, null = np.array([0.25, 0.75]), law(cell.words["distribution"], cell.words.get("shape"))
        if null == cell.null:
            return {}
        own, standard = (each.quantile(quartiles, quartiles[::-1]) for each in (null, cell.null))
        unit = float(np.ptp(own) / np.ptp(standard))
        return {"origin": float(own[0] - unit * standard[0]), "unit": unit}

    def evaluator(self, cell: Cell) -> Evaluator:
        form = self._of_standard(cell)
        return functools.partial(_standardised, form, **cell.settings) if cell.settings else form

    def _of_standard(self, cell: Cell) -> Evaluator:
        blue = weights(cell)
        sd = self.sd(blue)
        if self.needs:
            return linear_form(
                "SUM", cell.null, (blue.scale_only if self.target == "scale" else blue.location) / sd
            )
        if self.target == "scale":
            return linear_form("SUM", cell.null, blue.scale / sd, offset=-1 / sd)
        return linear_form("RATIO", cell.null, blue.location / sd, blue.scale)

    def mean_width(self, cell: Cell, low: float, high: float) -> float:
        """A width is proportional to the scale or to its BLUE, whose mean is the stated scale."""
        sd, estimate = self.sd(weights(cell)), float(self.target == "scale")
        width = self.end(estimate, 1.0, sd, low) - self.end(estimate, 1.0, sd, high)
        return float(width * self.measured_from(cell).get("unit", 1))

    def hypotheses(self, cell: Cell, tail: str) -> tuple[str, str]:
        subject, stated = f"the {self.target}", f"{cell.words[self.target]:g}"
        return f"{subject} is {stated}, in {self.shaped(cell)}", f"{subject} {RELATIONS[tail]} {stated}"


register(
    Ppcc("ppcc", "probability plot correlation coefficient"),
    _T1("t1", "correlation with the expected order statistics; location 0, any scale"),
    _T2("t2", "t1, measured from the smallest value; any location, any scale"),
    BluePivot("blue_p", "scale", needs="location"),
    BluePivot("blue_r1", "location", needs="scale"),
    BluePivot("blue_r2", "scale"),
    BluePivot("blue_r3", "location"),
)
PIVOTS = {name: each for name, each in BUILT_IN.items() if isinstance(each, BluePivot)}
