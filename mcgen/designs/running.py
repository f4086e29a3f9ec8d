"""Fill stacks from a design's function: in a traced kernel, or else one replication at a time.

The parameters of the laws precede the uniforms in the kernel's input, so that one trace serves a whole family.
"""

import functools
import warnings
from dataclasses import dataclass, field, replace

import numpy as np

from mcgen.base.arrays import LANES, Floats, State, aligned
from mcgen.base.errors import McgenError, McgenWarning
from mcgen.base.sample import Filler, Sample
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing.errors import Untraceable
from mcgen.compiler.tracing.evaluator import TileFunction
from mcgen.designs.calls import Call, example
from mcgen.designs.design import OwnLaws
from mcgen.designs.generator import SEEDS, Generator, Recorded
from mcgen.designs.lives import Lives
from mcgen.kernels.censoring import sort_rows
from mcgen.kernels.generator import fill_uniform
from mcgen.laws.family import Family
from mcgen.laws.law import Law
from mcgen.laws.sampling import needs_table

# A traced replication takes at most this many uniforms.
_MOST_NUMBERS = 2**22


@dataclass(frozen=True)
class _Replication:
    """A design on one family. If it `is_carried`, the values of the law that it runs under follow the true ones.

    A kernel is held against plain NumPy at the values `tried`.
    """

    call: Call
    family: Family
    standard: Law | None
    is_carried: bool
    tried: Floats = field(compare=False)

    def _sample(self, rng: Numeric, values: Numeric) -> Sample:
        names = self.family.names
        law = Lives(self.family, {name: values[k] for k, name in enumerate(names)}, self.standard)
        if not self.is_carried:
            return self.call(rng, law)
        clock = Lives(self.family, {name: values[len(names) + k] for k, name in enumerate(names)})

        def carried(time: Numeric) -> Numeric:
            return law.at_hazard(-clock.logsf(time))

        if self.call.fingerprint:
            found = self.call(rng, clock)
            return replace(found, time=carried(found.time))
        # A built-in design reads the clock only by its setting `time`, and that one number is quicker to carry.
        items = tuple((name, carried(value) if name == "time" else value) for name, value in self.call.items)
        return replace(self.call, items=items)(rng, law)

    def plainly(self, rng: Numeric, values: Floats) -> Floats:
        """Its columns, one after another."""
        usual = example(self.call)
        with self.call.blamed():
            found = self._sample(rng, values)
            if found.time.size != usual.time.size or [*found.columns] != [*usual.columns]:
                raise McgenError(
                    "it must always give the same columns and as many rows; a count of 0 leaves a row out"
                )
        return np.concatenate([*found.columns.values()])

    def one_by_one(self, given: Floats) -> Floats:
        """What a kernel would give, from each replication's values and its seeds."""
        found = [
            self.plainly(np.random.default_rng(each[-SEEDS:].copy().view(np.uint64)), each[:-SEEDS])
            for tile in given
            for each in tile.T
        ]
        return np.array(found).reshape(len(given), LANES, -1).transpose(0, 2, 1).copy()

    def traced(self) -> TileFunction:
        """Raises `Untraceable`."""
        function = self.call.function

        def columns(rng: Generator, values: Numeric) -> Numeric:
            """The tracer finds `function` in this closure, and gives it the overrides that take symbols."""
            found = replace(self, call=replace(self.call, function=function))._sample(rng, values)
            return np.concatenate([*found.columns.values()])

        recorded = Recorded.of(columns, _MOST_NUMBERS, len(self.tried))
        kernel, used = recorded.kernel(), recorded.numbers
        uniforms = np.random.default_rng(0).random((LANES, used))
        found = kernel(np.hstack([np.tile(self.tried, (LANES, 1)), uniforms]).T[None])[0].T
        plain = np.array(
            [self.plainly(Generator(each), self.tried) for each in uniforms[: 1 + 500 // (used + 1)]]
        )
        if np.isclose(found[: len(plain)], plain, rtol=1e-6, atol=0, equal_nan=True).mean() < 0.999:
            raise Untraceable("the traced kernel's values differed from Python's")
        return kernel


@functools.lru_cache(maxsize=256)
def _kernel(replication: _Replication) -> TileFunction | None:
    """None if it cannot be traced, which is said once."""
    first, again = (replication.plainly(np.random.default_rng(0), replication.tried) for _ in range(2))
    with replication.call.blamed():
        if not np.array_equal(first, again, equal_nan=True):
            raise McgenError("it does not repeat its results; take every random number from its argument rng")
    try:
        return replication.traced()
    except Untraceable as refusal:
        message = f"the design {replication.call.name} runs as plain Python, which is much slower: {refusal}"
        warnings.warn(message, McgenWarning, stacklevel=2)
        return None


def _fill(
    replication: _Replication, kernel: TileFunction | None, values: Floats, state: State, stack: Sample
) -> None:
    count, known, names = len(stack.time), len(replication.tried), example(replication.call).columns
    fill_uniform(state[:4], uniforms := aligned(count, kernel.lengths[0] - known if kernel else SEEDS, LANES))
    given = np.hstack([np.broadcast_to(values, (count, known, LANES)), uniforms])
    found = (kernel or replication.one_by_one)(given).reshape(count, len(names), -1, LANES)
    if replication.call.fingerprint:  # A built-in design is in order where that matters.
        sort_rows("failed" in names, found)
    for name, column in zip(names, found.swapaxes(0, 1), strict=True):
        stack.columns[name][...] = column


def _in_lanes(law: Law) -> Floats:
    return np.array([law.values[name] for name in law.family.names], float)[:, None].repeat(LANES, axis=1)


def filler(call: Call, law: Law, own: OwnLaws | None, under: Law | None) -> Filler:
    """For `own`, see `Design.filler`; and for `under`, `Written.carried`."""
    values = np.array(own.parameters if own else _in_lanes(law), ndmin=3)
    if under:
        values = np.hstack([values, np.broadcast_to(_in_lanes(under), values.shape)])
    standard = law.standard() if needs_table(law) and not own else None
    replication = _Replication(call, (own or law).family, standard, under is not None, values[0, :, 0])
    return functools.partial(_fill, replication, _kernel(replication), values)
