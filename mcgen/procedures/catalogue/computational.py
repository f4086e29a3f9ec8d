"""The computational approach: a parametric bootstrap whose statistic is the MLE under test.

`ca` is the general method. The paper's three cases are presets of it.
"""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np

from mcgen.base.errors import ParameterError, listed
from mcgen.base.parameters import Parameter, choice, number, plain, positive, refusal
from mcgen.base.sample import Evaluator
from mcgen.compiler.primitives import Numeric
from mcgen.laws.defining import shape_range
from mcgen.laws.family import Family
from mcgen.laws.law import fitted_text
from mcgen.laws.model import Model
from mcgen.laws.registry import FAMILIES
from mcgen.procedures import fits, hypotheses
from mcgen.procedures.catalogue.distances import OfAnyFamily
from mcgen.procedures.cell import Cell, Statement
from mcgen.procedures.fits import Fitter
from mcgen.procedures.formula import formula
from mcgen.procedures.hypotheses import FITTED, NUISANCE, RELATIONS, SHAPE
from mcgen.procedures.registry import register
from mcgen.procedures.roles import Estimator

# From a derived parameter, such as a rate, back to the family's own.
_INVERSES = {"scale": lambda rate: 1 / rate, "mu": math.log}


def _own_form(family: Family, of: str, value: float) -> tuple[str, float]:
    """The family's own parameter, and its value, where `of` has that value."""
    if derived := family.derived.get(of):
        return derived.of, _INVERSES[derived.of](positive("value", value))
    return of, value


def _ged_shape(x: Numeric, scale: float) -> Numeric:
    y = x / scale
    return -1 / np.where(y > 0.7, np.log1p(-np.exp(-y)), np.log(-np.expm1(-y))).mean()


def _mean(x: Numeric) -> Numeric:
    return x.mean()


# For complete samples, by the family, the parameter under test, and those that are known.
_CLOSED_FORMS: dict[object, Callable[..., Numeric]] = {
    ("ged", "shape", ("scale",)): _ged_shape,
    ("normal", "mean", ("sd",)): _mean,
}


def _estimate(x: Numeric, failed: Numeric, fitter: Fitter, of: str, without_failures: float) -> Numeric:
    return np.where(failed.any(), fits.parameter(x, failed, fitter, of), without_failures)


class _Computational(OfAnyFamily, Estimator):
    """Tests that the parameter `of` has the given `value`, by its estimate."""

    warps_badly = True
    parameters: tuple[Parameter, ...] = (
        Parameter("distribution", fitted_text),
        Parameter("of", plain, None),
        Parameter("value", number, None),
        Parameter("null_value", number, None),  # Its name where `value` means a result, as in a table.
        *(SHAPE, NUISANCE, FITTED),
    )
    tail = "both"
    fewest = 0  # The model decides.
    ordered = rejects_negatives = False

    def state(self, words: dict[str, Any]) -> Statement:
        """The value under test may also come with the distribution."""
        (truth,), model, unstated = hypotheses.composite_null(words)
        assert model is not None
        family, given = model.family, {name: value for name, value in truth.items if name not in unstated}
        names, other_name = [*family.names, *family.derived], words.pop("null_value", None)
        if words["of"] is None and len(family.names) > 1:
            raise ParameterError(f"ca needs the parameter of: one of {', '.join(names)}", "of")
        of = words["of"] = choice(*names)("of", words["of"] or names[0])
        stated = {words["value"], other_name} - {None} or {given.get(of)} - {None}
        if len(stated) != 1:
            raise ParameterError(f"ca needs the parameter value, once: that of {of} under the null", "value")
        (words["value"],) = stated
        name, value = _own_form(family, of, words["value"])
        if given.get(name, value) != value:
            raise ParameterError(f"the distribution's {name} contradicts the value under test", "value")
        low, high = family.range_of(name)
        if not low < value < high:
            raise refusal("value", f"strictly between {low:g} and {high:g}", words["value"])
        next(each for each in family.parameters if each.name == name).check(name, value)
        return hypotheses.null(family, {**model.fixed, name: value}, given)

    def checked(self, cell: Cell) -> Cell:
        if cell.most_failures < (fewest := len(cell.free) + 1):
            raise ParameterError(f"{self.name} needs at least {fewest} observed values here", "n")
        return super().checked(cell)

    def _tested(self, cell: Cell) -> str:
        return _own_form(cell.null.family, cell.settings["of"], cell.settings["value"])[0]

    def fitted(self, cell: Cell) -> Model:
        tested = self._tested(cell)
        return Model(cell.null.family, {name: value for name, value in cell.known.items() if name != tested})

    def _without_failures(self, cell: Cell) -> float:
        """With no failure, a lone parameter's estimate is the end of its range at which units live longest."""
        null, name, half = cell.null, self._tested(cell), np.array([0.5])
        if cell.free:
            return math.nan
        value, ends = null.values[name], null.family.range_of(name)
        larger = null.at(**{name: value + min(abs(value) or 1, ends[1] - value) / 2})
        end = np.float64(ends[bool(larger.quantile(half, half) > null.quantile(half, half))])
        with np.errstate(divide="ignore"):
            derived = null.family.derived.get(cell.settings["of"])
            return float(derived.value(end) if derived else end)

    def evaluator(self, cell: Cell) -> Evaluator:
        fitter, of = self.fitter(cell), cell.settings["of"]
        closed = _CLOSED_FORMS.get((cell.null.name, of, tuple(fitter.model.fixed)))
        if closed and not cell.design.columns:
            return formula(closed, cell, **fitter.model.fixed)
        if cell.design.pivotal:
            return formula(fits.parameter, cell, fitter=fitter, name=of)
        return formula(_estimate, cell, fitter=fitter, without_failures=self._without_failures(cell))

    def truth(self, cell: Cell) -> float:
        return cell.settings["value"]

    def ignores(self, cell: Cell) -> tuple[str, ...]:
        """The estimate of a position varies as much as the law is spread."""
        position, spread = hypotheses.position_and_spread(cell.null.family)
        return () if position == self._tested(cell) else (position, spread)

    def hypotheses(self, cell: Cell, tail: str) -> tuple[str, str]:
        family, of, value = cell.null.family, cell.settings["of"], cell.settings["value"]
        others = [f"{name} known to be {known:g}" for name, known in self.fitted(cell).fixed.items()]
        if cell.free:
            others.append(f"{listed(cell.free)} estimated")
        what = f"{of} ({family.derived[of].words})" if of in family.derived else of
        case = f" ({'; '.join(others)})" if others else ""
        null = f"the {family.title or family.name} {what} is {value:g}{case}"
        return null, f"the {of} {RELATIONS[tail]} {value:g}"

    def doubt(self, cell: Cell, level: float, tail: str) -> str:
        """Measured against the sd about the null mean, a normal mean is a function of Student's t, below sqrt(n)."""
        if cell.null.name != "normal" or self.nuisance(cell) != ["sd"] or cell.design.columns:
            return ""
        from scipy.special import stdtr

        n, sides = cell.n, 2 if tail == "both" else 1
        z = NormalDist().inv_cdf(1 - level / sides)
        size = sides * float(stdtr(n - 1, -z * math.sqrt((n - 1) / (n - z * z)))) if n > z * z else 0.0
        if size >= level / 2:
            return ""
        fault = f"has a real size of only {size:.2g}" if size else "cannot reject"
        return f"with {n} values, this method {fault} at level {level:g}; Student's t test is exact"


class _Preset(_Computational):
    """`ca` for complete samples of one family. Giving its other parameter makes that known (the paper's case I)."""

    columns = ()
    family: str

    def state(self, words: dict[str, Any]) -> Statement:
        tested, other = (p.name for p in self.parameters[:2])
        value, given = words.pop(tested), words.pop(other)
        stated = {} if given is None else dict([_own_form(FAMILIES[self.family], other, given)])
        words |= {"of": tested, "value": value, "distribution": {"distribution": self.family} | stated}
        words |= {"shape": None, "fitted": None, "nuisance": words.get("nuisance", "known")}
        return super().state(words)


_SHAPES = Parameter("shape", shape_range, 1.0), Parameter("rate", positive, None)
_RATES = Parameter("rate", positive, 1.0), Parameter("shape", shape_range, None), NUISANCE
_MEANS = Parameter("mean", number, 0.0), Parameter("sd", positive, None), NUISANCE
register(
    _Computational("ca", "MLE of any parameter of any law, against its null value"),
    _Preset("ca_shape", "MLE of the GED shape", family="ged", fewest=3, parameters=_SHAPES),
    _Preset("ca_rate", "MLE of the GED rate", family="ged", fewest=3, parameters=_RATES),
    _Preset("ca_normal_mean", "MLE of the normal mean", family="normal", fewest=2, parameters=_MEANS),
)
