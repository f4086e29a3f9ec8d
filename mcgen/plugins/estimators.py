"""A user's estimator, with or without an interval."""

import inspect
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import numpy as np

from mcgen.base.errors import McgenError, ParameterError, brief, unknown
from mcgen.base.parameters import REQUIRED, Parameter, Values, number
from mcgen.base.sample import Evaluator
from mcgen.compiler.primitives import Numeric
from mcgen.laws.law import Law, distribution_text, family_of, law
from mcgen.laws.reliability import reliability
from mcgen.plugins.binding import Binding
from mcgen.plugins.function import UserFunction
from mcgen.plugins.signature import Signature
from mcgen.procedures.arguments import is_taken
from mcgen.procedures.cell import Cell, Settings, Statement
from mcgen.procedures.roles import Estimator

Target = str | Callable[..., float]


def _estimate(result: Numeric, _truth: float) -> Numeric:
    estimate, _, _ = result
    return estimate


def _width(result: Numeric, _truth: float) -> Numeric:
    _, lower, upper = result
    return upper - lower


def _covers(result: Numeric, truth: float) -> Numeric:
    """1 or 0; NaN if an end has no value."""
    _, lower, upper = result
    return ((lower <= truth) & (truth <= upper)) + 0.0 * np.minimum(upper - lower, 0.0)


def _open_in(spec: str) -> list[Parameter]:
    """A parameter whose name mcgen uses can be given only with the distribution."""
    _, family, fixed = family_of(spec)
    return [p for p in family.parameters if p.name not in fixed and not is_taken(p.name)]


class UsersEstimator(Binding, Estimator):
    """A cell may name another distribution than `spec`, and another than `spec_y` for a second sample.

    The parameters of the second's law end in _y. Without a law of its own, they are by default the first's.
    """

    def __init__(
        self, signature: Signature, fingerprint: str, spec: str, spec_y: str | None, of: Target
    ) -> None:
        super().__init__(signature, fingerprint, spec)
        self.of, self.spec_y = of, spec_y
        fixed = set(self.names()) - {p.name for p in self.opened}
        self.parameters = signature.parameters(self.opened, supplied=["confidence", *fixed])
        self.check_target(self.parameters)

    @property
    def has_interval(self) -> bool:
        return "confidence" in self.signature.arguments

    @property
    def opened(self) -> list[Parameter]:
        """None is required, since it may come with the distribution."""
        found = [replace(p, default=None) if p.default is REQUIRED else p for p in _open_in(self.spec)]
        if self.samples == 2:
            found += [Parameter(p.name + "_y", p.check, None) for p in _open_in(self.spec_y or self.spec)]
            found.append(Parameter("distribution_y", distribution_text, self.spec_y))
        if "distribution" not in self.signature.defaults:
            found.append(Parameter("distribution", distribution_text, self.spec))
        return found

    def _law(self, spec: str, named: str, values: Values, suffix: str = "") -> Law:
        """The law `named` in a cell, completed by what the decorator and the cell say of its parameters."""
        (name, family, given), (declared, _, fixed) = family_of(named), family_of(spec)
        names = {p.name for p in family.parameters}
        apart = {p.name: values[p.name + suffix] for p in _open_in(spec) if p.name in names}
        apart = {key: value for key, value in apart.items() if value is not None}
        defaults = {p.name: self.signature.defaults.get(p.name, p.default) for p in _open_in(spec)}
        for key in given.keys() & apart.keys():
            if apart[key] != given[key] and (suffix or apart[key] != defaults[key]):
                message = f"{key}{suffix} is given twice: by itself, and in {named}"
                raise ParameterError(message, key + suffix)
        return law({"distribution": named} | (fixed if name == declared else {}) | apart | given)

    def state(self, words: dict[str, Any]) -> Statement:
        return Statement(self._laws(words))

    def _laws(self, values: Values) -> tuple[Law, ...]:
        own = "distribution" in self.signature.defaults
        first = self._law(self.spec, self.spec if own else values["distribution"], values)
        if self.samples == 1:
            return (first,)
        if named := values["distribution_y"]:
            return first, self._law(self.spec_y or self.spec, named, values, "_y")
        apart = {name: values.get(name + "_y") for name in first.values}
        return first, law(
            {"distribution": first} | {key: each for key, each in apart.items() if each is not None}
        )

    def true_values(self, cell: Cell) -> dict[str, float]:
        groups = zip(("", "_y"), cell.groups, strict=False)
        return {key + suffix: value for suffix, group in groups for key, value in group.law.items}

    def truth(self, cell: Cell) -> float:
        laws, true = [group.law for group in cell.groups], self.true_values(cell)
        if self.of == "reliability" and len(laws) == 2:
            return reliability(*laws)
        if isinstance(self.of, str):
            is_shape = self.of == "shape" and "shape" not in true and laws[0].family.shape
            return true[laws[0].family.shape] if is_shape else self._needed([self.of], true)[self.of]
        wanted = inspect.signature(self.of).parameters
        known = {
            "n": cell.n,
            "n_y": cell.groups[-1].n,
            **cell.settings,
            **self._needed(wanted.keys() & self.names(), true),
        }
        return number("the true value", self.of(**{key: known[key] for key in wanted}))

    def _needed(self, names: Collection[str], true: dict[str, float]) -> dict[str, float]:
        if absent := set(names) - true.keys():
            message = f"{self.name} needs the true {min(absent)}, which this distribution does not have"
            raise ParameterError(message, "distribution")
        return {name: true[name] for name in names}

    def names(self) -> list[str]:
        """Of the parameters of its laws."""
        specs = zip(("", "_y"), [self.spec, self.spec_y or self.spec][: self.samples], strict=False)
        return [p.name + suffix for suffix, spec in specs for p in family_of(spec)[1].parameters]

    def check_target(self, parameters: tuple[Parameter, ...]) -> None:
        if isinstance(self.of, str):
            names = self.names() if self.samples == 1 else [*self.names(), "reliability"]
            if self.of not in names and not (self.of == "shape" and family_of(self.spec)[1].shape):
                raise ParameterError(f"of: {unknown('parameter', self.of, names)}", "of")
        elif not callable(self.of):
            raise McgenError(f"of must name a parameter, or be a function of them, not {brief(self.of)}")
        else:
            known = [*self.names(), "n", "n_y", *(p.name for p in parameters)]
            if others := inspect.signature(self.of).parameters.keys() - set(known):
                raise ParameterError(f"of: {unknown('parameter', min(others), dict.fromkeys(known))}", "of")

    def supplied(self, cell: Cell) -> Values:
        """An argument that is named after a parameter of the law gets its true value, but n is the sample's size."""
        named = set(self.signature.arguments) & set(self.names()) - {"n", "censored"}
        default = self.signature.defaults.get("confidence")
        confidence = cell.settings.get("confidence", default if isinstance(default, float) else 0.95)
        return {"confidence": confidence, **self._needed(named, self.true_values(cell))}

    def bound(self, cell: Cell) -> UserFunction:
        user = replace(super().bound(cell), truth=self.truth(cell))
        return (
            replace(user, parts=("estimate", "lower", "upper"), pick=_estimate) if self.has_interval else user
        )

    def sorts(self, cell: Cell) -> bool:
        """One that ignores the order gets sorted samples too, and so the same ones as its rivals."""
        return self.ordered or self.probe(cell).ignores_order()

    def with_interval(self, cell: Cell, confidence: float) -> Cell:
        return cell if self.has_interval else super().with_interval(cell, confidence)

    def interval(self, cell: Cell, confidence: float, measure: str) -> Evaluator:
        cell = replace(cell, settings=Settings({**cell.settings, "confidence": confidence}))
        return self.evaluator(cell, pick=_width if measure == "width" else _covers)
