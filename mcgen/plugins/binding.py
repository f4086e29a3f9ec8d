"""What a user's statistic and a user's estimator share: from a cell to its function, and on to an evaluator."""

import contextlib
import functools
import math
import warnings
from dataclasses import replace
from operator import itemgetter

import numpy as np

from mcgen.base.arrays import Floats, tiles_for
from mcgen.base.errors import ParameterError
from mcgen.base.parameters import Values
from mcgen.base.sample import Evaluator, Sample
from mcgen.compiler.primitives import Numeric
from mcgen.designs.design import Group
from mcgen.designs.schemes import TypeTwo
from mcgen.engine.streams import Draw
from mcgen.plugins import trials
from mcgen.plugins.function import Call, UserFunction, generator_of
from mcgen.plugins.probes import Probe, digest_of
from mcgen.plugins.routes import Route
from mcgen.plugins.signature import Signature
from mcgen.procedures.cell import Cell, Procedure
from mcgen.procedures.fits import Fitter
from mcgen.procedures.formula import Inputs

_SMALL_N = 50
# Python is tried at the cell's own n, and gives the value of data, if one call works on no more elements than these.
_MOST_TRIED, _MOST_ON_DATA = 2**20, 2**24
_RESAMPLES = 500  # A guess at the work of a function with random numbers.
_FIRST = itemgetter(0)


def _shrunk(cell: Cell) -> Cell:
    """The cell with few units. Nothing is drawn from it, so only a Type-II design needs to suit them."""

    def small(group: Group) -> Group:
        n, design = min(group.n, _SMALL_N), group.design
        if isinstance(design, TypeTwo):
            design = TypeTwo(n - (group.n - design.failures) * n // group.n)
        return Group(n, design, group.law)

    return replace(cell, groups=tuple(map(small, cell.groups)))


def _tried(cell: Cell) -> Cell:
    """The cell on whose samples a function is tried: a test's null, whatever the alternative."""
    return cell.drawn_from(cell.null) if cell.against else cell


def _fitted(fitter: Fitter, names: list[str], x: Numeric, failed: Numeric) -> Values:
    parameters = fitter(x, failed).parameters
    return {name: parameters[name] for name in names}


def _on_data(user: UserFunction, stack: Sample, out: Floats) -> None:
    """Evaluate the first sample. The others only fill its tile."""
    out[...] = user.results(stack, 1)[0, 0]


class Binding(Procedure):
    """A user's function as a procedure. `spec` is the text of the samples' law."""

    fewest = 0
    has_interval = False

    def __init__(self, signature: Signature, fingerprint: str, spec: str) -> None:
        super().__init__(signature.name, signature.summary)
        self.signature, self.fingerprint, self.spec = signature, fingerprint, spec
        self.samples, self.ordered = signature.samples, signature.sorted or bool(signature.flags)
        self.columns = ("failed",) if signature.flags else ()
        self.designs = ("type2",) if signature.sorted and not signature.flags else ()

    def supplied(self, cell: Cell) -> Values:
        """The arguments that are neither counts nor settings."""
        raise NotImplementedError

    def _call(self, cell: Cell, inputs: Inputs, free: list[str]) -> Call:
        """The arguments that are `free` get each sample's own fit. Without flags, a group is just its failures."""
        signature, given, of_sample = self.signature, list[object](), dict[str, str]()
        if free or self.samples > 1:
            for group, rows in zip(cell.groups, inputs.groups, strict=True):
                length = group.n if signature.flags else group.design.most_failures(group.n)
                given += rows.start, rows.start + length
        parts = [f"[..., given[{k}] : given[{k + 1}]]" for k in range(0, len(given), 2)] or [""]
        for name in signature.flags:
            of_sample[name] = "failed" + parts[-1 if name == "failed_y" else 0]
        if signature.takes_generator:
            of_sample["rng"] = "rng"
        if inputs.flagged and "censored" in signature.arguments:
            of_sample["censored"] = "x.shape[-1] - failed.sum(-1)"
        passed = [*("x" + part for part in parts), *map("=".join, of_sample.items())]
        if free and cell.model:
            passed.append(f"**given[{len(given)}](x, failed)")
            given.append(functools.partial(_fitted, Fitter(cell.model), free))
        counts = {"n": cell.n, "censored": inputs.censored}
        if self.samples == 2:
            counts["n_y"] = cell.groups[1].n
        arguments = signature.values({**counts, **cell.settings, **self.supplied(cell)}, [*of_sample, *free])
        return Call(self.name, signature.function, ", ".join(passed), tuple(given)).passing(arguments)

    def bound(self, cell: Cell) -> UserFunction:
        """The function with its arguments."""
        signature = self.signature
        free = [name for name in self.supplied(cell) if name in cell.free]
        if free and (signature.batched or self.samples > 1):
            raise ParameterError(f"{self.name} cannot take a fitted {free[0]}; give it", free[0])
        inputs = Inputs.of(cell, takes_flags=bool(signature.flags or free))
        generator = generator_of if signature.takes_generator else None
        options = self.has_interval, self.ordered, signature.batched, generator
        return UserFunction(self.name, self.fingerprint, self._call(cell, inputs, free), inputs, *options)

    @functools.lru_cache(maxsize=256)  # noqa: B019
    def _degree(self, cell: Cell) -> float | None:
        """The power of n at which its largest array grows: 2 for a sum over pairs. Only a trace can tell."""
        from mcgen.compiler.tracing.evaluator import recorded_vector
        from mcgen.compiler.tracing.graph import topological_order

        user = self.bound(cell)
        call = functools.partial(user.call, failed=np.ones(user.inputs.n, bool))
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(Exception):
            nodes = topological_order([recorded_vector(call, user.inputs.units_seen)])
            return math.log(max(cell.units, *(node.size for node in nodes)), cell.units)
        return None

    def _work(self, cell: Cell, unknown_degree: int = 1) -> float:
        """Roughly the elements that one call works on."""
        if all(group.n <= _SMALL_N for group in cell.groups):
            return cell.units
        degree = None if self.signature.batched else self._degree(_shrunk(_tried(cell)))
        return cell.units ** (degree or unknown_degree)

    def probe(self, cell: Cell) -> Probe:
        """It is shrunk if that saves time, and the function has values there."""
        laws = tuple(group.law for group in _tried(cell).groups)
        if (work := self._work(cell, 3)) > _MOST_TRIED:  # What cannot be traced may sum over triples.
            probe = Probe.of(self.bound(_shrunk(cell)), laws, 16, is_shrunk=True)
            if (found := probe.results(probe.rows(2))) is not None and np.isfinite(found).any():
                return probe
        return Probe.of(self.bound(cell), laws, 4 * _MOST_TRIED / work, is_shrunk=False)

    def fastest(self, cell: Cell) -> tuple[UserFunction, Evaluator, Route]:
        """Its function with the fastest form of it, as tried on the cell's own samples."""
        draw, probe = Draw.of(_tried(cell), self.sorts(cell)), self.probe(cell)
        tried, own = replace(probe.user, ordered=draw.ordered), draw.trial(tiles_for(probe.count))
        if not probe.is_shrunk:
            return tried, *trials.choose(tried, tried, own, probe.count, own)
        user = replace(self.bound(cell), ordered=tried.ordered, batched=tried.batched)
        samples = replace(probe, user=tried).samples(probe.rows(probe.count))
        return user, *trials.choose(user, tried, samples, probe.count, own)

    def evaluator(self, cell: Cell, pick: trials.Pick = _FIRST) -> Evaluator:
        return trials.evaluator(*self.fastest(cell), pick)

    def on_data(self, cell: Cell) -> Evaluator:
        """A kernel sums in another order than Python, which may put a rounded value on the other side of its mean."""
        if self._work(cell) > _MOST_ON_DATA:
            return self.evaluator(cell)
        return functools.partial(_on_data, replace(self.bound(cell), batched=self.probe(cell).user.batched))

    def cost(self, cell: Cell) -> float:
        """It only shortens the blocks, so it is 1 unless they would take very long."""
        if self.signature.takes_generator:
            return _RESAMPLES
        return round(work / cell.units) if (work := self._work(cell)) > _MOST_TRIED else 1

    def digest(self, cell: Cell) -> str:
        probe = self.probe(cell)
        return (
            self.fingerprint + self.signature.kinds(cell.settings) + digest_of(probe.results(probe.rows(3)))
        )
