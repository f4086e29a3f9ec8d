"""What a user's statistic and a user's estimator share: from a cell to its evaluators."""

from dataclasses import replace
from functools import partial

from mcgen.base.arrays import Floats
from mcgen.base.parameters import Values
from mcgen.base.sample import Evaluator, Sample
from mcgen.designs.design import COMPLETE, Group
from mcgen.designs.schemes import TypeTwo
from mcgen.engine.streams import Draw
from mcgen.plugins import probes
from mcgen.plugins.probes import Probe
from mcgen.plugins.routes import fastest
from mcgen.plugins.running import Pick, UserFunction, generator_of
from mcgen.plugins.signature import Signature
from mcgen.procedures.cell import Cell, Procedure

# Python is tried at the cell's own n if that is small, or if one call then works on few elements.
_SMALL_N, _MOST_TRIED = 50, 2**20
# It gives the value of data unless that needs arrays of more elements than this.
_MOST_ON_DATA = 2**24
# A function that cannot be traced may sum over triples; and one with random numbers, over this many resamples.
_UNKNOWN_DEGREE, _RESAMPLES = 3, 500


def _shrunk(cell: Cell) -> Cell:
    """With few units, and without any design that may not suit them."""

    def small(group: Group) -> Group:
        n, design = min(group.n, _SMALL_N), group.design
        if isinstance(design, TypeTwo):
            return Group(n, TypeTwo(n - (group.n - design.failures) * n // group.n), group.law)
        return Group(n, COMPLETE, group.law)

    return (
        replace(cell, groups=tuple(map(small, cell.groups)))
        if max(each.n for each in cell.groups) > _SMALL_N
        else cell
    )


def _on_data(user: UserFunction, samples: Sample, out: Floats) -> None:
    """The data are the first sample. The others only fill its tile."""
    batches = replace(user, batched=True)
    if user.quiet_answers(samples, 1) is None and batches.quiet_answers(samples, 2) is not None:
        user = batches
    out[...] = user.answers(samples, 2 if user.batched else 1)[0]


class Binding(Procedure):
    """A user's function as a procedure. `spec` is the text of the samples' law."""

    fewest = 0

    def __init__(
        self, signature: Signature, fingerprint: str, spec: str, is_sorted: bool, batched: bool
    ) -> None:
        super().__init__(signature.name, signature.summary)
        self.signature, self.fingerprint, self.spec, self.batched = signature, fingerprint, spec, batched
        self.samples, self.ordered = signature.samples, is_sorted or signature.takes_flags
        self.columns = ("failed",) if signature.takes_flags else ()
        self.designs = ("type2",) if is_sorted and not signature.takes_flags else ()

    def tried(self, cell: Cell) -> Cell:
        """The cell on whose samples the function is tried."""
        return cell

    def bound(self, cell: Cell, flagged: bool, more: Values) -> UserFunction:
        """The function with its arguments, of which some may be among `more`."""
        signature, formula = self.signature, self.signature.bound(cell, more, flagged)
        key = repr(
            (
                formula.arguments,
                formula.sizes,
                formula.censored,
                getattr(formula.function, "rows", ()),
                flagged,
            )
        )
        generator = generator_of if signature.takes_generator else None
        return UserFunction(
            self.name, self.fingerprint, formula, signature.function, key, self.batched, generator
        )

    def user(
        self, cell: Cell, pick: Pick | None = None, *, flagged: bool = False, **more: object
    ) -> UserFunction:
        user = self.bound(cell, flagged, more)
        return replace(user, pick=pick or user.pick)

    def _is_flagged(self, cell: Cell) -> bool:
        return self.signature.takes_flags and "failed" in Draw.of(cell, True).columns

    def _degree(self, cell: Cell) -> float | None:
        return 1 if (small := _shrunk(cell)) is cell else probes.degree(self.user(small))

    def probe(self, cell: Cell, pick: Pick | None = None, *, flagged: bool = False, **more: object) -> Probe:
        user = self.user(cell, pick, flagged=flagged, **more)
        work = user.formula.n ** (self._degree(cell) or _UNKNOWN_DEGREE)
        whole = Probe(user, tuple(group.law for group in self.tried(cell).groups), self.ordered, work)
        if work <= _MOST_TRIED:
            return whole
        small = replace(whole, user=self.user(_shrunk(cell), pick, flagged=flagged, **more), shrunk=True)
        return small if small.has_values() else whole

    def evaluator(self, cell: Cell, pick: Pick | None = None, **more: object) -> Evaluator:
        draw, flagged = Draw.of(self.tried(cell), self.sorts(cell)), self._is_flagged(cell)
        probe = replace(self.probe(cell, pick, flagged=flagged, **more), ordered=draw.ordered)
        return fastest(self.user(cell, pick, flagged=flagged, **more), probe, draw)

    def on_data(self, cell: Cell) -> Evaluator:
        """A kernel sums in another order than Python, which may put a rounded value on the other side of its mean."""
        user = self.user(cell, flagged=self._is_flagged(cell))
        if user.formula.n ** (self._degree(cell) or 1) > _MOST_ON_DATA:
            return self.evaluator(cell)
        return partial(_on_data, user)

    def cost(self, cell: Cell) -> float:
        """It only shortens the blocks, so it is 1 unless they would take very long."""
        if self.signature.takes_generator:
            return _RESAMPLES
        work = cell.units ** (self._degree(cell) or 1)
        return round(work / cell.units) if work > _MOST_TRIED else 1

    def digest(self, cell: Cell) -> str:
        return self.fingerprint + self.probe(cell).digest()
