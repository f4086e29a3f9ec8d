"""What a user's statistic and a user's estimator share: from a cell to its function, and on to an evaluator."""

from dataclasses import replace
from functools import partial
from typing import Any

from mcgen.base.arrays import Floats
from mcgen.base.parameters import Values
from mcgen.base.sample import Evaluator, Sample
from mcgen.designs.design import Group
from mcgen.designs.schemes import TypeTwo
from mcgen.engine.streams import Draw
from mcgen.plugins import routes, trials
from mcgen.plugins.function import UserFunction, generator_of
from mcgen.plugins.probes import MOST_TRIED, Probe, degree, digest_of
from mcgen.plugins.routes import Route
from mcgen.plugins.signature import Signature
from mcgen.procedures.cell import Cell, Procedure

_SMALL_N = 50
# Python gives the value of data unless that needs arrays of more elements than this.
_MOST_ON_DATA = 2**24
_RESAMPLES = 500  # A guess at the work of a function with random numbers.


def _shrunk(cell: Cell) -> Cell:
    """The cell with few units. Nothing is drawn from it, so only a Type-II design needs to suit them."""

    def small(group: Group) -> Group:
        n, design = min(group.n, _SMALL_N), group.design
        if isinstance(design, TypeTwo):
            design = TypeTwo(n - (group.n - design.failures) * n // group.n)
        return Group(n, design, group.law)

    return replace(cell, groups=tuple(map(small, cell.groups)))


def _on_data(user: UserFunction, stack: Sample, out: Floats) -> None:
    """Evaluate the first sample. The others only fill its tile."""
    out[...] = user.values(stack, 1)[0]


class Binding(Procedure):
    """A user's function as a procedure. `spec` is the text of the samples' law."""

    fewest = 0

    def __init__(self, signature: Signature, fingerprint: str, spec: str) -> None:
        super().__init__(signature.name, signature.summary)
        self.signature, self.fingerprint, self.spec = signature, fingerprint, spec
        self.samples, self.ordered = signature.samples, signature.sorted or signature.takes_flags
        self.columns = ("failed",) if signature.takes_flags else ()
        self.designs = ("type2",) if signature.sorted and not signature.takes_flags else ()

    def tried(self, cell: Cell) -> Cell:
        """The cell on whose samples the function is tried."""
        return cell

    def supplied(self, cell: Cell) -> Values:
        """The arguments that are neither counts nor settings."""
        return {}

    def bound(self, cell: Cell) -> UserFunction:
        """The function with its arguments."""
        signature, formula = self.signature, self.signature.bound(cell, self.supplied(cell))
        rows = getattr(formula.function, "rows", ())
        return UserFunction(
            self.name,
            self.fingerprint,
            repr((formula.arguments, formula.sizes, formula.censored, formula.flagged, rows)),
            formula,
            signature.function,
            self.ordered,
            signature.batched,
            generator_of if signature.takes_generator else None,
        )

    def probe(self, cell: Cell) -> Probe:
        laws = tuple(group.law for group in self.tried(cell).groups)
        return Probe.of(self.bound(cell), self.bound(_shrunk(cell)), laws)

    def fastest(self, cell: Cell, **changes: Any) -> tuple[Evaluator, Route]:
        """The evaluator and the route of its function, with these changes, as tried on the cell's own samples."""
        draw, probe = Draw.of(self.tried(cell), self.sorts(cell)), self.probe(cell)
        user, tried = (replace(each, ordered=draw.ordered, **changes) for each in (probe.user, probe.tried))
        return trials.choose(replace(probe, user=user, tried=tried), draw.trial)

    def evaluator(self, cell: Cell, **changes: Any) -> Evaluator:
        evaluator, route = self.fastest(cell, **changes)
        routes.announce(route, self.fingerprint)
        return evaluator

    def _work(self, cell: Cell) -> float:
        """The elements that one call is known to work on."""
        return cell.units ** (degree(self.bound(_shrunk(cell))) or 1) if cell.units > _SMALL_N else cell.units

    def on_data(self, cell: Cell) -> Evaluator:
        """A kernel sums in another order than Python, which may put a rounded value on the other side of its mean."""
        if self._work(cell) > _MOST_ON_DATA:
            return self.evaluator(cell)
        return partial(_on_data, self.probe(cell).user)

    def cost(self, cell: Cell) -> float:
        """It only shortens the blocks, so it is 1 unless they would take very long."""
        if self.signature.takes_generator:
            return _RESAMPLES
        return round(work / cell.units) if (work := self._work(cell)) > MOST_TRIED else 1

    def digest(self, cell: Cell) -> str:
        probe = self.probe(cell)
        return self.fingerprint + digest_of(probe.results(probe.rows(3)))
