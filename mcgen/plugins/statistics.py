"""A user's test statistic: its null, and which of the null's free parameters it depends on."""

import functools
import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcgen.base.parameters import REQUIRED, Values
from mcgen.designs.design import COMPLETE, Group
from mcgen.laws.law import family_of, family_to_fit, law
from mcgen.laws.model import Model
from mcgen.plugins.binding import Binding
from mcgen.plugins.signature import Signature
from mcgen.procedures import hypotheses
from mcgen.procedures.arguments import Numbers, is_several, is_taken
from mcgen.procedures.cell import Cell, Statement
from mcgen.procedures.fits import Fitter
from mcgen.procedures.roles import Test

_TENDENCIES = {"lower": "smaller", "upper": "larger", "both": "smaller or larger"}


def _rank_correlation(first: ArrayLike, second: ArrayLike) -> float:
    ranks = [np.argsort(np.argsort(np.ravel(each))) for each in (first, second)]
    return float(np.ravel(np.corrcoef(ranks))[1])


class UsersTest(Binding, Test):
    """A cell may state any parameter that its null leaves out. Those that nobody states are free."""

    def __init__(self, signature: Signature, fingerprint: str, spec: str, tail: str) -> None:
        super().__init__(signature, fingerprint, spec)
        _, family, fixed = family_of(spec)
        # One that has a default in the family is no part of the null if the function has an argument of its name.
        opened = [
            replace(p, default=None) if family.function or p.default is not REQUIRED else p
            for p in family.parameters
            if p.name not in fixed
            and (p.default is REQUIRED or not (p.name in signature.arguments or is_taken(p.name)))
        ]
        if not any(p.default is REQUIRED and p.name not in fixed for p in family.parameters):
            law(spec)
        self.tail, self.of_the_null = tail, tuple(p.name for p in opened)
        self.rivals = {side: f"{self.name} tends to be {words}" for side, words in _TENDENCIES.items()}
        nuisance = [hypotheses.NUISANCE] if opened and family.function else []
        self.parameters = (*signature.parameters(opened), *nuisance)

    def state(self, words: dict[str, Any]) -> Statement:
        given = {name: value for name in self.of_the_null if (value := words.pop(name)) is not None}
        spec, (_, family, fixed) = {"distribution": self.spec} | given, family_of(self.spec)
        is_estimated = words.pop("nuisance", "known") == "estimated"
        if not family.function:
            return hypotheses.whole_null(spec)
        if not is_estimated and set(family.names) <= {*fixed, *given}:
            return hypotheses.null(family, law(spec).values)
        values = family_to_fit(spec)[1]
        known = {name: values[name] for name in fixed} if is_estimated else values
        return hypotheses.null(family, known, values)

    def supplied(self, cell: Cell) -> Values:
        return {name: cell.null.values[name] for name in self.of_the_null if name in self.signature.arguments}

    def ignores(self, cell: Cell) -> list[str]:
        return self._ignored(replace(cell.drawn_from(cell.null), words={}))

    @functools.lru_cache(maxsize=256)  # noqa: B019
    def _ignored(self, cell: Cell) -> list[str]:
        """Try the function on shifted samples, on stretched ones, and on their powers."""
        family, free, probe, found = cell.null.family, cell.free, self.probe(cell), []
        position, spread = hypotheses.position_and_spread(family)
        on_logarithms = position != family.location
        scale = position if on_logarithms else family.scale
        if family.location in free and probe.ignores_location(cell.law.scale):
            found.append(family.location)
        is_centred = family.location in ["", *found] or cell.known.get(family.location) == 0
        if scale in free and is_centred and probe.ignores_scale():
            found.append(scale)
        # A power of Weibull or lognormal data changes only their shape and their scale.
        is_open = on_logarithms and scale in found and spread in free
        if is_open and probe.ignores(lambda x: x**1.7, lambda x: x**0.4):
            found.append(spread)
        return found

    def _measured(self, cell: Cell) -> list[str]:
        """A free location or scale that the statistic all but estimates, so that a fit would leave nothing to test."""
        family = cell.null.family
        names = [name for name in self.nuisance(cell) if name in (family.location, family.scale)]
        if not (names and cell.model) or self.samples > 1:
            return []
        probe = self.probe(replace(cell, groups=(Group(cell.n, COMPLETE, cell.null),), against=None))
        rows = np.sort(probe.rows(24)) if self.ordered else probe.rows(24)
        values, fits = probe.results(rows), [Fitter(cell.model)(row, None).parameters for row in rows]
        if values is None:
            return []
        return [name for name in names if abs(_rank_correlation(values, [fit[name] for fit in fits])) > 0.9]

    def in_table(self, cell: Cell) -> Cell:
        """A statistic such as the mean can only test the value of what it measures, and a table takes the default."""
        if cell.words.get("nuisance") == "estimated" or not (names := self._measured(cell)):
            return cell
        known = {**cell.known, **{name: cell.law.values[name] for name in names}}
        return replace(cell, model=Model(cell.null.family, known), unstated=cell.unstated - set(names))

    def missing(self, cell: Cell) -> list[str]:
        """A table of its null takes a family's defaults."""
        required = [p.name for p in cell.null.family.parameters if p.default is REQUIRED]
        return [name for name in required if name in cell.unstated and name not in self.ignores(cell)]

    def assumed(self, cell: Cell) -> list[str]:
        found = super().assumed(cell)
        return [] if found and self.probe(cell).ignores_scale() else found

    def doubt(self, cell: Cell, level: float, tail: str) -> str:
        second = self.signature.arguments[0] if self.samples == 1 and self.signature.arguments else ""
        is_suspect = re.fullmatch(r"y|\w*(_y|2)", second) and not is_several(self.signature.defaults[second])
        if is_suspect and isinstance(cell.settings.get(second), Numbers):
            return (
                f"{second} is a parameter of {self.name}, and is held fixed in every replication. "
                "If it is a second sample, the p-value is wrong: decorate the function with samples=2"
            )
        if measured := self._measured(cell):
            return (
                f"{self.name} measures the {measured[0]} of its null, which nobody stated and so was fitted to the "
                f"same data. To test its value, give {measured[0]}"
            )
        return ""
