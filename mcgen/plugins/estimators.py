"""A user's estimator, with or without an interval, as a definition."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from mcgen.distributions.law import Law, family_of, law
from mcgen.errors import McgenError, ParameterError, brief, unknown
from mcgen.parameters import Parameter, Values, number
from mcgen.plugins import probes
from mcgen.plugins.routes import fastest
from mcgen.plugins.running import Pick, UserFunction, whole_result
from mcgen.plugins.signature import Signature
from mcgen.samples import Evaluator
from mcgen.simulation.streams import Draw
from mcgen.statistics.definition import Definition, Statistic

Target = str | Callable[..., float]


def _estimate(result: Any, _truth: float) -> Any:
    estimate, _, _ = result
    return estimate


def _width(result: Any, _truth: float) -> Any:
    _, lower, upper = result
    return upper - lower


def _covers(result: Any, truth: float) -> Any:
    """1 or 0; NaN if an end has no value."""
    _, lower, upper = result
    return ((lower <= truth) & (truth <= upper)) + 0.0 * np.minimum(upper - lower, 0.0)


@dataclass(frozen=True)
class UsersEstimator:
    signature: Signature
    fingerprint: str
    spec: str
    of: Target
    sorted: bool
    batched: bool

    @property
    def has_interval(self) -> bool:
        return "confidence" in self.signature.arguments

    @property
    def opened(self) -> list[Parameter]:
        _, family, fixed = family_of(self.spec)
        return [p for p in family.parameters if p.name not in fixed]

    def law(self, values: Values) -> Law:
        return law({"distribution": self.spec} | {p.name: values[p.name] for p in self.opened})

    def truth(self, values: Values) -> float:
        sampled = self.law(values)
        if isinstance(self.of, str):
            return sampled.values[self.of if self.of in sampled.values else sampled.family.shape]
        known = {**values, **sampled.values}
        return number(
            "the true value", self.of(**{key: known[key] for key in inspect.signature(self.of).parameters})
        )

    def check_target(self, parameters: tuple[Parameter, ...]) -> None:
        family = family_of(self.spec)[1]
        names = [p.name for p in family.parameters]
        if isinstance(self.of, str):
            if self.of not in names and not (self.of == "shape" and family.shape):
                raise ParameterError(f"of: {unknown('parameter', self.of, names)}", "of")
        elif not callable(self.of):
            raise McgenError(f"of must name a parameter, or be a function of them, not {brief(self.of)}")
        else:
            known = [*names, "n", *(p.name for p in parameters)]
            for key in inspect.signature(self.of).parameters.keys() - set(known):
                raise ParameterError(f"of: {unknown('parameter', key, dict.fromkeys(known))}", "of")

    def bound(self, values: Values, pick: Pick, *, flagged: bool = False) -> UserFunction:
        default = self.signature.defaults.get("confidence")
        confidence = {"confidence": default if isinstance(default, float) else 0.95}
        formula = self.signature.bound({**confidence, **self.law(values).values, **values}, flagged=flagged)
        return UserFunction(
            self.signature.name, self.fingerprint, formula, self.batched, pick, self.truth(values)
        )

    def point(self, values: Values) -> UserFunction:
        return self.bound(values, _estimate if self.has_interval else whole_result)

    def ordered(self, values: Values) -> bool:
        """One that ignores the order gets sorted samples too, and so the same ones as its rivals."""
        if self.sorted or self.signature.takes_flags:
            return True
        picks = [_estimate, _width] if self.has_interval else [whole_result]
        return all(probes.ignores_order(self.bound(values, pick), self.law(values)) for pick in picks)

    def evaluator(self, cell: Definition, pick: Pick, values: Values) -> Evaluator:
        scheme = cell.scheme(values)
        draw = Draw(self.law(values), values["n"], self.ordered(values), scheme)
        return fastest(self.bound(values, pick, flagged=bool(scheme)), draw)

    def interval(self, cell: Definition, values: Values, confidence: float, measure: str) -> Evaluator:
        return self.evaluator(
            cell, _width if measure == "width" else _covers, {**values, "confidence": confidence}
        )

    def probe(self, values: Values) -> str:
        point = self.point(values)
        parts = [point, replace(point, pick=_width)] if self.has_interval else [point]
        return "".join(probes.digest(part, self.law(values), ordered=True) for part in parts)

    def definition(self) -> Statistic:
        # An argument that is named after a parameter of the law gets its true value.
        fixed = family_of(self.spec)[2]
        parameters = self.signature.parameters(
            self.opened, sorted=self.sorted, supplied=["confidence", *fixed]
        )
        self.check_target(parameters)
        cell = Definition(name="", summary="", parameters=parameters)
        return Statistic(
            name=self.signature.name,
            summary=self.signature.summary("your own estimator"),
            parameters=parameters,
            fewest=1,
            tail=None,
            ordered=self.sorted or self.signature.takes_flags,
            takes_sorted=self.ordered,
            null=self.law,
            evaluator=partial(self.evaluator, cell, _estimate if self.has_interval else whole_result),
            truth=self.truth,
            interval=partial(self.interval, cell) if self.has_interval else None,
            fingerprint=self.fingerprint,
            probe=self.probe,
        )
