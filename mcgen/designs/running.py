"""Fill stacks from a design's function: in a traced kernel, or else one replication at a time.

The parameters of the laws precede the uniforms in the kernel's input, so that one trace serves a whole family.
"""

import warnings
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mcgen.base.arrays import LANES, Floats, State, aligned
from mcgen.base.errors import McgenWarning, ParameterError
from mcgen.base.sample import Filler, Sample
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing.errors import Untraceable
from mcgen.compiler.tracing.evaluator import TileFunction, recorded_vector, traced_vector
from mcgen.designs.generator import Generator
from mcgen.designs.lives import Lives, OwnLaws
from mcgen.designs.written import Written
from mcgen.kernels.censoring import sort_rows
from mcgen.kernels.generator import fill_uniform
from mcgen.laws.family import Family
from mcgen.laws.law import Law
from mcgen.laws.sampling import needs_table

# A traced replication takes at most this many uniforms. Any other is seeded by two.
_MOST_NUMBERS, _SEEDS = 2**22, 2


class _Replication(NamedTuple):
    """A design on one family. If it `is_carried`, the values of the law that it runs under follow the true ones."""

    design: Written
    family: Family
    standard: Law | None
    is_carried: bool

    def columns(self, rng: Numeric, values: Numeric) -> Numeric:
        """One after another."""
        design, names = self.design, self.family.names
        law = Lives(self.family, {name: values[k] for k, name in enumerate(names)}, self.standard)
        if self.is_carried:
            clock = Lives(self.family, {name: values[len(names) + k] for k, name in enumerate(names)})
            found = design.run(rng, clock)
            found = replace(found, time=law.at_hazard(-clock.logsf(found.time)))
        else:
            found = design.run(rng, law)
        return np.concatenate([*found.columns.values()])

    def plainly(self, rng: Numeric, values: Floats) -> Floats:
        with self.design.blamed():
            found = self.columns(rng, values)
            if found.size != self.design.rows(self.design.n) * (1 + len(self.design.columns)):
                raise ParameterError(
                    "it must always give as many rows; a count of 0 leaves one out", "design"
                )
        return found

    def one_by_one(self, given: Floats) -> Floats:
        """What a kernel would give, from each replication's values and its seeds."""
        found = [
            self.plainly(np.random.default_rng(each[-_SEEDS:].copy().view(np.uint64)), each[:-_SEEDS])
            for tile in given
            for each in tile.T
        ]
        return np.array(found).reshape(len(given), LANES, -1).transpose(0, 2, 1).copy()

    def traced(self, values: Floats) -> TileFunction:
        """Its kernel, which is held against plain NumPy at these values. Raises `Untraceable`."""
        function, generators = self.design.function, []

        def of(given: Numeric) -> Numeric:
            """The tracer finds `function` in this closure, and gives it the overrides that take symbols."""
            generators.append(rng := Generator(given[len(values) :]))
            return self._replace(design=replace(self.design, function=function)).columns(rng, given)

        recorded_vector(of, len(values) + _MOST_NUMBERS)
        used = max(each.used for each in generators)
        kernel, uniforms = (
            traced_vector(of, len(values) + used),
            np.random.default_rng(0).random((used, LANES)),
        )
        found = kernel(np.vstack([np.tile(values[:, None], LANES), uniforms])[None])[0].T
        plain = np.array(
            [self.plainly(Generator(each), values) for each in uniforms.T[: 1 + 500 // (used + 1)]]
        )
        if np.isclose(found[: len(plain)], plain, rtol=1e-6, atol=0, equal_nan=True).mean() < 0.999:
            raise Untraceable("the traced kernel's values differed from Python's")
        return kernel


_KERNELS: dict[_Replication, TileFunction | None] = {}


def _kernel(replication: _Replication, values: Floats) -> TileFunction | None:
    """None if it cannot be traced, which is said once."""
    if replication not in _KERNELS:
        if len(_KERNELS) > 1024:
            _KERNELS.clear()
        try:
            _KERNELS[replication] = replication.traced(values)
        except Untraceable as refusal:
            replication.plainly(
                np.random.default_rng(0), values
            )  # It may have failed for a fault of its own.
            message = (
                f"the design {replication.design.head} runs as plain Python, which is much slower: {refusal}"
            )
            warnings.warn(message, McgenWarning, stacklevel=2)
            _KERNELS[replication] = None
    return _KERNELS[replication]


def _fill(
    replication: _Replication, kernel: TileFunction | None, values: Floats, state: State, stack: Sample
) -> None:
    count, known, names = len(stack.time), values.shape[1], ["time", *replication.design.columns]
    fill_uniform(state[:4], given := aligned(count, kernel.lengths[0] if kernel else known + _SEEDS, LANES))
    given[:, :known] = values
    found = (kernel or replication.one_by_one)(given).reshape(count, len(names), -1, LANES)
    if replication.design.fingerprint:  # A built-in one is in order where that matters.
        sort_rows("failed" in names, found)
    for name, column in zip(names, found.swapaxes(0, 1), strict=True):
        stack.columns[name][...] = column


def filler(design: Written, law: Law, own: OwnLaws | None) -> Filler:
    """See `Design.filler`."""

    def of(each: Law) -> Floats:
        return np.array([each.values[name] for name in each.family.names], float)[:, None]

    lanes = own.parameters if own else of(law)
    values = np.broadcast_to(lanes, (*lanes.shape[:-1], LANES)).reshape(
        len(lanes) if lanes.ndim == 3 else 1, -1, LANES
    )
    if design.under:
        values = np.hstack([values, np.broadcast_to(of(design.under), values.shape)])
    standard = law.standard() if needs_table(law) and not own else None
    replication = _Replication(replace(design, under=None), (own or law).family, standard, bool(design.under))
    return partial(_fill, replication, _kernel(replication, values[0, :, 0]), values)
