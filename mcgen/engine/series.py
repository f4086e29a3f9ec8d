"""A series is an endless sequence of replications of one quantity, named by its content alone."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from types import ModuleType
from typing import Any

from mcgen.base.arrays import SINGLE_LANES
from mcgen.base.parameters import spell
from mcgen.base.sample import Sample
from mcgen.engine.guards import guarded
from mcgen.engine.streams import Draw
from mcgen.laws.law import Law
from mcgen.procedures.cell import Cell
from mcgen.procedures.roles import Experiment, Test, as_estimator, as_test

# The roles of a cell's series. Where each sample has a null of its own, its power needs RANKS, or the last two.
VALUES, RANKS, WARP, WARP_NULL = "values", "ranks", "warp", "warp null"
_WARP_BLOCK = 2**14


@dataclass(frozen=True, eq=False)
class Series:
    """What is simulated, from which random numbers, and how it is kept.

    Attributes
    ----------
    cell, role
        What is computed; a stored curve is found by these. `variant` names the users' code that it depends on.
    stream
        Names the random numbers.
    draw
        The samples, which all series of the same stream and draw share. `prepare` then returns an
        evaluator. Without a draw, it returns a function of the generators and a count.
    block, work
        Replications per block, and the rough cost of one, in draws. A block that is shorter than its draw's is
        a part of that one, so costly series see the same samples as cheap ones.
    centre
        If set, sums of powers about it are kept in place of the distribution.
    resamples
        If set, its values are ranks among that many.
    """

    cell: Cell
    role: str
    variant: str
    stream: str
    draw: Draw | None
    block: int
    work: float
    prepare: Callable[[], Any]
    centre: float | None = None
    resamples: int = 0

    @cached_property
    def identity(self) -> str:
        parts = self.cell.key, self.role, self.variant, self.stream, self.block, self.centre, self.resamples
        return "\n".join(map(str, parts))

    def __hash__(self) -> int:
        return hash(self.identity)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Series) and self.identity == other.identity


def _resampling() -> ModuleType:
    """It loads kernels, so it comes only when a series is simulated."""
    from mcgen.engine import resampling

    return resampling


def draw_of(cell: Cell) -> Draw:
    """The samples of a cell, which is refused if it cannot be simulated."""
    cell.procedure.check_runnable(cell)
    if isinstance(cell.procedure, Experiment):
        return Draw.of_uniforms(cell.procedure.numbers(cell))
    for group in cell.groups:
        group.design.check(group.law)
    return Draw.of(cell, cell.procedure.sorts(cell))


def sampled(cell: Cell, centre: float | None = None) -> Series:
    """The procedure's own values."""
    procedure = cell.procedure
    if isinstance(procedure, Test):
        procedure.check_stated(cell)
    draw, laws = draw_of(cell), [cell.null, *(group.law for group in cell.groups)] if cell.groups else []
    work, designs = draw.units * procedure.cost(cell), [group.design.fingerprint for group in cell.groups]
    costly_block = max(SINGLE_LANES, min(draw.block, 2**24 >> int(work).bit_length()))
    return Series(
        cell,
        VALUES,
        variant="".join([procedure.digest(cell), *(law.fingerprint for law in laws), *designs]),
        stream=draw.stream("alternative" if cell.against else "null"),
        draw=draw,
        block=draw.block if work == draw.units else costly_block,
        work=work,
        prepare=lambda: guarded(cell, procedure.evaluator(cell), as_test=centre is None),
        centre=centre,
    )


def of_interval(cell: Cell, confidence: float, measure: str) -> Series:
    """The "width" of an estimator's interval, or its "coverage", on the samples of its estimates."""
    estimator = as_estimator(cell.procedure)
    return replace(
        sampled(cell, centre=0.0),
        role=f"{measure} at {spell(confidence)}",
        prepare=lambda: guarded(cell, estimator.interval(cell, confidence, measure), as_test=False),
    )


def permutations(cell: Cell, sample: Sample) -> Series:
    """A test's statistic on random splits of a sample's units among its groups."""
    values = sampled(cell)
    digest = hashlib.sha256(sample.time.tobytes() + sample.failed.tobytes()).hexdigest()[:16]
    return replace(
        values,
        role=f"permutations of {digest}",
        stream=f"permutations n={spell([group.n for group in cell.groups])}",
        draw=None,
        block=min(2**16, max(2**8, 2**22 >> cell.units.bit_length())),
        prepare=lambda: partial(_resampling().permuted, cell, values.prepare(), sample),
    )


def of_power(null: Cell, against: Law, bootstrap: str, resamples: int) -> tuple[Series, ...]:
    """The statistic under an alternative, and then what it is held against, if its ranks do not say that.

    A warp-speed null comes from the fits of other replications, so the two series are independent, as a power's
    error assumes.
    """
    cell = null.under(against)
    values = sampled(cell)
    if as_test(null.procedure).is_exact(null):
        return values, sampled(null)
    own = partial(replace, values, stream=draw_of(cell).stream(bootstrap), draw=None)
    if bootstrap == "warp":
        pooled = own(role=WARP_NULL, block=_WARP_BLOCK, work=2 * values.work)
        return replace(values, role=WARP), replace(
            pooled, prepare=lambda: _resampling().OwnNulls(cell).pooled
        )
    work = int(values.work) * (resamples + 1)
    ranks = own(role=RANKS, block=max(1, min(256, 2**22 // work)), work=work, resamples=resamples)
    return (replace(ranks, prepare=lambda: _resampling().OwnNulls(cell, resamples).ranks),)


def under_alternative(null: Cell, against: Law) -> Series:
    """The statistic alone, for a fixed critical value."""
    values = sampled(null.under(against))
    return values if as_test(null.procedure).is_exact(null) else replace(values, role=WARP)
