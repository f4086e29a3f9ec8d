"""What a user's statistic and a user's estimator share: from the values of a cell to its evaluators."""

import abc
from dataclasses import dataclass, replace
from functools import partial

from mcgen.base.arrays import Floats
from mcgen.base.parameters import Values
from mcgen.base.sample import Evaluator, Sample
from mcgen.designs.notation import NONE
from mcgen.engine.streams import Draw
from mcgen.laws.law import Law
from mcgen.plugins import probes
from mcgen.plugins.probes import Probe
from mcgen.plugins.routes import fastest
from mcgen.plugins.running import Pick, UserFunction, generator_of
from mcgen.plugins.signature import Signature
from mcgen.procedures.definition import Definition

# Python is tried at the cell's own n if that is small, or if one call then works on few elements.
_SMALL_N, _MOST_TRIED = 50, 2**20
# It gives the value of data unless that needs arrays of more elements than this.
_MOST_ON_DATA = 2**24
# A function that cannot be traced may sum over triples; and one with random numbers, over this many resamples.
_UNKNOWN_DEGREE, _RESAMPLES = 3, 500


def _shrunk(values: Values) -> Values:
    sizes = {name: min(values[name], _SMALL_N) for name in ("n", "n_y") if name in values}
    censored = {"censored": values["censored"] * sizes["n"] // values["n"]} if "censored" in values else {}
    return {**values, **sizes, **censored}


def _on_data(user: UserFunction, samples: Sample, out: Floats) -> None:
    """The data are the first sample. The others only fill its tile."""
    batches = replace(user, batched=True)
    if user.quiet_answers(samples, 1) is None and batches.quiet_answers(samples, 2) is not None:
        user = batches
    out[...] = user.answers(samples, 2 if user.batched else 1)[0]


@dataclass(frozen=True)
class Binding(abc.ABC):
    """`spec` is the text of the samples' law."""

    signature: Signature
    fingerprint: str
    spec: str
    sorted: bool
    batched: bool

    @abc.abstractmethod
    def laws(self, values: Values) -> tuple[Law, ...]:
        """One for each sample."""

    @abc.abstractmethod
    def bound(self, values: Values, flagged: bool) -> UserFunction:
        """The function with its arguments, but for `rng`."""

    @property
    def ordered(self) -> bool:
        return self.sorted or self.signature.takes_flags

    def takes_sorted(self, values: Values) -> bool:
        return self.ordered

    def plainly_bound(self, values: Values, flagged: bool) -> UserFunction:
        signature = self.signature
        formula = signature.bound(values, flagged=flagged)
        cell = repr((sorted(values.items()), flagged))
        return UserFunction(signature.name, self.fingerprint, formula, signature.function, cell, self.batched)

    def _small(self, values: Values) -> Values:
        """Two samples lose their schemes, which may not suit the smaller sizes."""
        schemes = [
            name for name in ("censoring", "censoring_y") if name in values and self.signature.samples == 2
        ]
        return {**_shrunk(values), **dict.fromkeys(schemes, NONE)}

    def _takes_generator(self, values: Values) -> bool:
        """An argument called `rng` may be something else, such as a range. A generator then makes it fail."""
        if not self.signature.leaves_rng(values):
            return False
        small = self._small(values)
        as_written = self.bound(small, False)
        given, default = (
            Probe(user, self.laws(small), self.ordered, 1)
            for user in (_with_generator(as_written), as_written)
        )
        return self.signature.needs("rng") or given.has_values() or not default.has_values()

    def user(self, values: Values, pick: Pick | None = None, *, flagged: bool = False) -> UserFunction:
        user = self.bound(values, flagged)
        user = replace(user, pick=pick or user.pick)
        return _with_generator(user) if self._takes_generator(values) else user

    def _degree(self, values: Values) -> float | None:
        small = self._small(values)
        return probes.degree(self.user(small)) if _shrunk(values) != values else 1

    def probe(self, values: Values, pick: Pick | None = None, *, flagged: bool = False) -> Probe:
        user = self.user(values, pick, flagged=flagged)
        work = user.formula.n ** (self._degree(values) or _UNKNOWN_DEGREE)
        whole = Probe(user, self.laws(values), self.ordered, work)
        if work <= _MOST_TRIED:
            return whole
        small = replace(whole, user=self.user(self._small(values), pick, flagged=flagged), shrunk=True)
        return small if small.has_values() else whole

    def draw(self, cell: Definition, values: Values) -> Draw:
        first, *second = self.laws(values)
        if second:
            return Draw.of_two(first, second[0], values, self.takes_sorted(values))
        return Draw(first, values["n"], self.takes_sorted(values), cell.scheme(values))

    def evaluator(self, cell: Definition, values: Values, pick: Pick | None = None) -> Evaluator:
        draw = self.draw(cell, values)
        flagged = draw.flagged and self.signature.takes_flags
        probe = replace(self.probe(values, pick, flagged=flagged), ordered=draw.ordered)
        return fastest(self.user(values, pick, flagged=flagged), probe, draw)

    def on_data(self, cell: Definition, values: Values) -> Evaluator:
        """A kernel sums in another order than Python, which may put a rounded value on the other side of its mean."""
        user = self.user(values, flagged=self.draw(cell, values).flagged and self.signature.takes_flags)
        if user.formula.n ** (self._degree(values) or 1) > _MOST_ON_DATA:
            return self.evaluator(cell, values)
        return partial(_on_data, user)

    def cost(self, values: Values) -> float:
        """For each unit, in draws. It only shortens the blocks, so it is 1 unless they would take very long."""
        if self._takes_generator(values):
            return _RESAMPLES
        units = values["n"] + (values["n_y"] if self.signature.samples == 2 else 0)
        work = units ** (self._degree(values) or 1)
        return round(work / units) if work > _MOST_TRIED else 1


def _with_generator(user: UserFunction) -> UserFunction:
    arguments = {name: value for name, value in user.formula.arguments.items() if name != "rng"}
    return replace(user, formula=replace(user.formula, arguments=arguments), generator=generator_of)
