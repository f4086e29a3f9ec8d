"""Correlation tests: the sorted sample against the means of the order statistics, or against quantiles."""

import functools
from typing import Any

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import ParameterError
from mcgen.base.parameters import Parameter, refusal, within
from mcgen.base.sample import Evaluator
from mcgen.compiler.primitives import Numeric
from mcgen.laws import order
from mcgen.laws.law import stated
from mcgen.laws.registry import FAMILIES
from mcgen.procedures import hypotheses
from mcgen.procedures.cell import Cell, Statement
from mcgen.procedures.fits import Fitter
from mcgen.procedures.formula import formula
from mcgen.procedures.hypotheses import ANOTHER, NUISANCE, SHAPE
from mcgen.procedures.linear_forms import linear_form
from mcgen.procedures.registry import register
from mcgen.procedures.roles import Test

# The range of asinh(log(shape)) over which weights follow an estimated shape: from 0.02 to exp(600).
_LOW, _HIGH, _TERMS = float(np.arcsinh(np.log(0.02))), float(np.arcsinh(600)), 64


def unit_length(scores: Floats) -> Floats:
    """Scale each column to length 1, without squaring anything very small."""
    scores = scores / np.abs(scores).max(axis=0)
    return scores / np.sqrt((scores * scores).sum(axis=0))


def _has_free_shape(cell: Cell) -> bool:
    return cell.model is not None and cell.model.family.shape in cell.model.free


class OfOneShape(Test):
    """A test on complete or Type-II samples of any law with a stated shape, whatever its location and scale."""

    parameters: tuple[Parameter, ...] = SHAPE, hypotheses.distribution("ged")
    designs = ("type2",)
    tail = "lower"

    def state(self, words: dict[str, Any]) -> Statement:
        return hypotheses.placed_null(words)

    def needs_positive(self, cell: Cell) -> bool:
        return False

    def hypotheses(self, cell: Cell, tail: str) -> tuple[str, str]:
        return f"the data follow {hypotheses.shaped(cell)}, with some location and scale", ANOTHER


class _T2(OfOneShape):
    """Sultan's T2: the cosine between the sample and the means, both measured from their first."""

    fewest = 3

    def state(self, words: dict[str, Any]) -> Statement:
        if words["distribution"] == "ged" and words["shape"] is None:
            raise ParameterError(
                "t2 needs the parameter shape. It cannot be estimated soundly here: with the location unknown too, "
                "the likelihood grows without limit as the location nears the smallest value. "
                "If the location is 0, t1 estimates the shape",
                "shape",
            )
        return super().state(words)

    def check_runnable(self, cell: Cell) -> None:
        order.check_moments(cell.null, cell.n, covariances=False)

    def evaluator(self, cell: Cell) -> Evaluator:
        from mcgen.kernels import linear

        means = order.means(cell.null, cell.n)[: cell.most_failures]
        return linear_form(linear.COSINE_FROM_FIRST, cell.null, unit_length(means - means[0]))


@functools.lru_cache(maxsize=16)
def weight_series(n: int, k: int) -> Floats:
    """The weights of t1 as Chebyshev series in asinh(log(shape)), one row per order statistic."""

    def weights(position: Floats) -> Numeric:
        shapes = np.exp(np.sinh(_LOW + (position + 1) / 2 * (_HIGH - _LOW)))
        means = order.expected(lambda p, q: FAMILIES["ged"].quantile(p[:, None], q[:, None], shapes), n)
        return unit_length(means[:k]).T

    return np.ascontiguousarray(np.polynomial.chebyshev.chebinterpolate(weights, _TERMS - 1).T)


def _at_fitted_shape(x: Numeric, failed: Numeric, fitter: Fitter, observed: int) -> Numeric:
    """The cosine with the weights for the sample's own estimate of the shape."""
    position = (np.arcsinh(np.log(fitter(x, failed).shape)) - _LOW) * (2 / (_HIGH - _LOW)) - 1
    basis = [1.0, np.clip(position, -1, 1)]
    while len(basis) < _TERMS:
        basis.append(2 * basis[1] * basis[-1] - basis[-2])
    y = x[:observed] * (1 / x[observed - 1])  # Its squares then neither overflow nor vanish.
    return (weight_series(len(x), observed) @ np.stack(basis)) @ y / np.sqrt(y @ y)


class _T1(OfOneShape):
    """Sultan's T1: the cosine between the sample and the means. A GED's shape may be fitted to each sample."""

    parameters = *OfOneShape.parameters, NUISANCE

    def state(self, words: dict[str, Any]) -> Statement:
        is_ged, is_estimated = words["distribution"].split()[0] == "ged", words.pop("nuisance") == "estimated"
        if not (is_estimated or (is_ged and hypotheses.lacks_shape(words))):
            return super().state(words)
        if not is_ged:
            raise ParameterError("t1 estimates the shape of the ged only; give shape", "shape")
        family, given = stated(words.pop("distribution"), words.pop("shape"))
        return hypotheses.null(family, {}, {name: given[name] for name in given.keys() & {"shape"}})

    def checked(self, cell: Cell) -> Cell:
        if _has_free_shape(cell) and cell.most_failures < 3:
            raise ParameterError("t1 needs at least 3 observed values to estimate the shape", "n")
        return cell

    def check_runnable(self, cell: Cell) -> None:
        order.check_moments(cell.null, cell.n, covariances=False)

    def evaluator(self, cell: Cell) -> Evaluator:
        from mcgen.kernels import linear

        if cell.model and _has_free_shape(cell):
            return formula(_at_fitted_shape, cell, fitter=Fitter(cell.model), observed=cell.most_failures)
        return linear_form(
            linear.COSINE, cell.null, unit_length(order.means(cell.null, cell.n)[: cell.most_failures])
        )

    def ignores(self, cell: Cell) -> tuple[str, ...]:
        return cell.null.family.location, cell.null.family.scale

    def needs_positive(self, cell: Cell) -> bool:
        return cell.null.positive

    def hypotheses(self, cell: Cell, tail: str) -> tuple[str, str]:
        free = "shape and scale" if _has_free_shape(cell) else "scale"
        return f"the data follow {hypotheses.shaped(cell)}, with location 0 and some {free}", ANOTHER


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


def _standardised(scores: Floats) -> Floats:
    return unit_length(scores - scores.mean())


def _log_correlation(x: Floats, scores: Floats) -> Numeric:
    y = np.log(x)
    y = y - y.mean()
    return y @ scores / np.sqrt(y @ y)


class Ppcc(OfOneShape):
    """The probability plot correlation. Without a shape, a Weibull or a lognormal is tested on logarithms.

    There its shape is a scale, which no correlation notices.
    """

    parameters = (
        SHAPE,
        hypotheses.distribution("normal"),
        Parameter("positions", _positions, "filliben"),
        NUISANCE,
    )
    fewest = 3

    def state(self, words: dict[str, Any]) -> Statement:
        has_logarithms = words["distribution"].split()[0] in ("weibull", "lognormal")
        if words.pop("nuisance") == "known" and not (has_logarithms and hypotheses.lacks_shape(words)):
            return super().state(words)
        if not has_logarithms:
            raise ParameterError("ppcc can do without the shape of a weibull or a lognormal only", "nuisance")
        return hypotheses.null(stated(words.pop("distribution"), words.pop("shape"))[0], {})

    def evaluator(self, cell: Cell) -> Evaluator:
        from mcgen.kernels import linear

        p = plotting_positions(cell.n, cell.settings["positions"])
        scores = cell.null.quantile(p, p[::-1])[: cell.most_failures]
        if cell.model and _has_free_shape(cell):
            return formula(_log_correlation, cell, scores=_standardised(np.log(scores)))
        return linear_form(linear.COSINE_FROM_MEAN, cell.null, _standardised(scores))

    def needs_positive(self, cell: Cell) -> bool:
        return _has_free_shape(cell)

    def hypotheses(self, cell: Cell, tail: str) -> tuple[str, str]:
        if cell.model and _has_free_shape(cell):
            return f"the data follow {hypotheses.in_words(cell.model)}", ANOTHER
        return super().hypotheses(cell, tail)


register(
    Ppcc("ppcc", "probability plot correlation coefficient"),
    _T1("t1", "correlation with the expected order statistics; location 0, any scale"),
    _T2("t2", "t1, measured from the smallest value; any location, any scale"),
)
