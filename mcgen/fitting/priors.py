"""Priors: one distribution for every parameter, or one for each."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import ParameterError, listed, unknown
from mcgen.base.parameters import positive, resolve
from mcgen.fitting.quadrature import MOST_DIMENSIONS
from mcgen.laws.family import POSITIVE, Family, Range
from mcgen.laws.law import Law, distribution_text, family_of, law
from mcgen.laws.regression import Regression

if TYPE_CHECKING:
    from mcgen.laws.axis import Axis

_LAST_LOGARITHM = 600.0


def by_parameter(given: object) -> Mapping[str, object] | None:
    """A mapping is also written `a: gamma shape=2; b: lognormal`."""
    if isinstance(given, str) and re.match(r"[^:;]+:\s+[\w.]+(?![\w.]*=)", given):
        return {name.strip(): spec for name, _, spec in (part.partition(":") for part in given.split(";"))}
    return given if isinstance(given, Mapping) and "distribution" not in given else None


def prior_text(name: str, given: object) -> str:
    """The check for the parameter `prior`."""
    each = by_parameter(given)
    if each is None:
        return distribution_text(name, given)
    if not each:
        raise ParameterError("the prior names no parameter", name)
    return "; ".join(f"{key}: {distribution_text(name, each[key])}" for key in sorted(each, key=str))


def _law(spec: object) -> Law:
    """A prior is never drawn from, so it may be vaguer than a sampler allows, as `gamma shape=0.001` is."""
    name, family, given = family_of(spec)
    if family.users or family.function is None:
        return law(spec)
    free = [
        replace(each, check=positive) if family.range_of(each.name) == POSITIVE else each
        for each in family.parameters
    ]
    return Law(name, tuple(resolve(name, free, given).items()), family)


@dataclass(frozen=True)
class Prior:
    """Of one parameter. `bounds` are the ends of what both the parameter and its prior allow."""

    law: Law
    bounds: Range

    @classmethod
    def of(cls, spec: object, name: str, family: Family) -> "Prior":
        try:
            chosen = _law(spec)
        except ParameterError as error:
            raise ParameterError(f"the prior of {name}: {error}", "prior") from None
        ends = np.array([0.0, 1.0])
        low, high = chosen.family.support if chosen.family.function else chosen.quantile(ends, 1 - ends)
        least, most = family.range_of(name)
        # A bisection ends at the largest number, where it means infinity.
        low, high = (
            float(end) if abs(end) < 1e290 else side * math.inf for side, end in ((-1, low), (1, high))
        )
        if low < least:
            from mcgen.laws.numerical import ask_if_cut

            ask_if_cut(family, name, "prior")
        if max(low, least) >= min(high, most):
            raise ParameterError(
                f"the prior {chosen.label} gives no chance to any value that {name} can have", "prior"
            )
        return cls(chosen, (max(low, least), min(high, most)))

    @property
    def axis(self) -> "Axis":
        from mcgen.laws.axis import Axis

        return Axis(*self.bounds)

    def along(self, coordinate: Floats, value: Floats) -> Floats:
        """The logarithm of the density of the coordinate on its axis, which stands for that value.

        A gamma of shape 0.001 has half its mass below the least float. Its logarithm goes on there as a straight line.
        """
        axis = self.axis
        found = self._log_density(value) + axis.log_stretch(coordinate)
        if axis.ends and (far := abs(coordinate) > _LAST_LOGARITHM).any():
            last = np.sign(coordinate[far]) * [[_LAST_LOGARITHM], [_LAST_LOGARITHM - 1]]
            height, before = self._log_density(axis.value(last)) + axis.log_stretch(last)
            found[far] = height + (abs(coordinate[far]) - _LAST_LOGARITHM) * (height - before)
        return found

    def _log_density(self, value: Floats) -> Floats:
        """A law that is only drawn has no formula, so its smaller tail is differenced."""
        from mcgen.compiler.evaluation import evaluate
        from mcgen.laws.formulas import TIME, formulas

        if self.law.family.function:
            return evaluate([formulas(self.law.family).log_density], {**self.law.values, TIME: value})[0]
        step = 1e-5 * self.axis.room(value)
        below, above = self.law.tails(value - step)
        further_below, further_above = self.law.tails(value + step)
        return np.log(np.where(below < 0.5, further_below - below, above - further_above) / (2 * step))


def priors_of(given: object, family: Family, free: tuple[str, ...]) -> dict[str, Prior]:
    """For each of the free parameters, in their order."""
    if given is None:
        raise ParameterError("bayes needs a prior, such as 'gamma shape=2 scale=1'", "prior")
    each = by_parameter(given)
    if each is None and isinstance(family, Regression):
        raise ParameterError(f"no one prior suits {listed(free)}; give each its own, by its name", "prior")
    each = dict.fromkeys(free, given) if each is None else each
    if strange := each.keys() - set(free):
        raise ParameterError(f"prior: {unknown('parameter', strange.pop(), free)}", "prior")
    if missing := [name for name in free if name not in each]:
        raise ParameterError(f"the prior leaves out {listed(missing)}; each parameter needs one", "prior")
    if len(free) > MOST_DIMENSIONS:
        raise ParameterError(f"bayes takes at most {MOST_DIMENSIONS} parameters, not {len(free)}", "method")
    return {name: Prior.of(each[name], name, family) for name in free}
