"""A user's estimator, with or without an interval."""

import inspect
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from typing import Any

from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError, ParameterError, brief, unknown
from mcgen.base.parameters import REQUIRED, Parameter, Values, number
from mcgen.base.sample import Evaluator
from mcgen.laws.law import Law, distribution_text, family_of, law
from mcgen.laws.reliability import reliability
from mcgen.plugins.binding import Binding
from mcgen.plugins.signature import Signature
from mcgen.procedures.arguments import is_taken
from mcgen.procedures.cell import Cell, Settings, Statement
from mcgen.procedures.roles import Estimator, measured

Target = str | Callable[..., float]


def _of_ends(measure: str, truth: float, outputs: Floats) -> Floats:
    _, lower, upper = outputs
    return measured(measure, truth, lower, upper)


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
        self.of, self.spec_y, self.has_interval = of, spec_y or spec, "confidence" in signature.arguments
        specs = zip(("", "_y"), [spec, self.spec_y][: self.samples], strict=False)
        self.names = [name + suffix for suffix, each in specs for name in family_of(each)[1].names]
        # None is required, since it may come with the distribution.
        opened = [replace(p, default=None) if p.default is REQUIRED else p for p in _open_in(spec)]
        if self.samples == 2:
            opened += [Parameter(p.name + "_y", p.check, None) for p in _open_in(self.spec_y)]
            opened.append(Parameter("distribution_y", distribution_text, spec_y))
        if "distribution" not in signature.defaults:
            opened.append(Parameter("distribution", distribution_text, spec))
        fixed = set(self.names) - {p.name for p in opened}
        self.parameters = signature.parameters(opened, supplied=["confidence", *fixed])
        self._check_target()

    def _check_target(self) -> None:
        if isinstance(self.of, str):
            wanted, known = {self.of}, self.names if self.samples == 1 else [*self.names, "reliability"]
            if family_of(self.spec)[1].shape:
                wanted.discard("shape")
        elif callable(self.of):
            wanted = set(inspect.signature(self.of).parameters)
            known = [*self.names, "n", "n_y", *(p.name for p in self.parameters)]
        else:
            raise McgenError(f"of must name a parameter, or be a function of them, not {brief(self.of)}")
        if others := wanted.difference(known):
            raise ParameterError(f"of: {unknown('parameter', min(others), dict.fromkeys(known))}", "of")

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
        own = "distribution" in self.signature.defaults
        first = self._law(self.spec, self.spec if own else words["distribution"], words)
        if self.samples == 1:
            return Statement((first,))
        if named := words["distribution_y"]:
            return Statement((first, self._law(self.spec_y, named, words, "_y")))
        apart = {name: value for name in first.values if (value := words.get(name + "_y")) is not None}
        return Statement((first, law({"distribution": first} | apart)))

    def _true(self, cell: Cell, names: Collection[str]) -> dict[str, float]:
        """The true values of these parameters."""
        groups = zip(("", "_y"), cell.groups, strict=False)
        true = {key + suffix: value for suffix, group in groups for key, value in group.law.items}
        if absent := set(names) - true.keys():
            message = f"{self.name} needs the true {min(absent)}, which this distribution does not have"
            raise ParameterError(message, "distribution")
        return {name: true[name] for name in names}

    def truth(self, cell: Cell) -> float:
        if self.of == "reliability" and self.samples == 2:
            return reliability(*(group.law for group in cell.groups))
        if isinstance(self.of, str):
            is_role = self.of == "shape" and "shape" not in cell.law.values and cell.law.family.shape
            return self._true(cell, [name := cell.law.family.shape if is_role else self.of])[name]
        wanted, sizes = inspect.signature(self.of).parameters, {"n": cell.n, "n_y": cell.groups[-1].n}
        given = {**sizes, **cell.settings}
        known = {**given, **self.signature.values(given), **self._true(cell, wanted.keys() & self.names)}
        return number("the true value", self.of(**{key: known[key] for key in wanted}))

    def supplied(self, cell: Cell) -> Values:
        """An argument that is named after a parameter of the law gets its true value, but n is the sample's size."""
        self.truth(cell)  # This refuses a law that lacks what is estimated.
        named = set(self.signature.arguments) & set(self.names) - {"n", "censored"}
        default = self.signature.defaults.get("confidence")
        confidence = cell.settings.get("confidence", default if isinstance(default, float) else 0.95)
        return {"confidence": confidence, **self._true(cell, named)}

    def sorts(self, cell: Cell) -> bool:
        """One that ignores the order gets sorted samples too, and so the same ones as its rivals.

        A smaller n cannot show that: `x[:100].mean()` ignores the order of 50 values.
        """
        if self.ordered:
            return True
        probe = self.probe(cell)
        return not probe.is_shrunk and probe.ignores(probe.in_order, lambda x: -probe.in_order(-x))

    def interval(self, cell: Cell, confidence: float, measure: str) -> Evaluator:
        cell = replace(cell, settings=Settings({**cell.settings, "confidence": confidence}))
        return self.evaluator(cell, partial(_of_ends, measure, self.truth(cell)))
