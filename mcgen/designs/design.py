"""What a design is; the one that censors nothing; and a group of units under a design and a law."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from mcgen.base.arrays import Floats, State
from mcgen.base.parameters import Values
from mcgen.base.sample import Filler, InPlace, Sample
from mcgen.laws.law import Law


class Design:
    """How an experiment is run. The defaults are those of random censoring, which plans nothing.

    Attributes
    ----------
    columns
        Those of a `Sample` that it fills, beside the times.
    pivotal
        Whether the number of failures and their ranks are fixed, so that no location or scale matters.
    """

    columns: ClassVar[tuple[str, ...]] = ("failed",)
    pivotal: ClassVar[bool] = False

    @property
    def name(self) -> str:
        return "random"

    @property
    def label(self) -> str:
        """The design as a user writes it. It also names its random numbers."""
        raise NotImplementedError

    @property
    def words(self) -> str:
        return "random, independent of the lifetimes"

    @property
    def distribution_free(self) -> bool:
        """Whether it censors the same ranks with the same chances, whatever the law."""
        return self.pivotal

    @property
    def units(self) -> int | None:
        """The number on test, if the design fixes it."""
        return None

    @property
    def stops_at(self) -> float | None:
        """The time, in the data's unit, at which the clock stops the test."""
        return None

    def at_share(self, share: float) -> "Design":
        """The same test, with its clock stopped when the law has that share left."""
        return self

    def most_failures(self, n: int) -> int:
        """The failures at which a test of n units ends at the latest. An n that cannot be is refused."""
        return n

    def cell(self, n: int) -> Values:
        """The parameter that names it in a cell."""
        return {"censoring": self}

    def survivors(self, failures: Floats, count: int, last: float) -> Floats | None:
        """Where it leaves the `count` survivors of data that end at `last`; None if they may be anywhere."""
        return None

    def check(self, law: Law) -> None:
        """Refuse a law that the design cannot be applied to."""

    def filler(self, law: Law, n: int, to_values: InPlace | None = None) -> Filler:
        """Draws sorted samples of n units.

        `to_values` turns cumulative hazards into lifetimes in the law's place, as when each replication has
        parameters of its own. The law still sets the censoring.
        """
        raise NotImplementedError

    def __str__(self) -> str:
        return self.label


def _fill_times(draw: Callable[[State, Floats], None], state: State, stack: Sample) -> None:
    draw(state, stack.time)


@dataclass(frozen=True)
class Complete(Design):
    """Runs until every unit has failed."""

    columns = ()
    pivotal = True
    name = label = words = "none"

    def survivors(self, failures: Floats, count: int, last: float) -> Floats:
        return failures[:0]

    def filler(self, law: Law, n: int, to_values: InPlace | None = None) -> Filler:
        from mcgen.designs import drawing

        return partial(_fill_times, drawing.in_order(law, to_values))


COMPLETE = Complete()


@dataclass(frozen=True)
class Group:
    """The n units of one sample, the design that they are tested under, and the law that they follow."""

    n: int
    design: Design
    law: Law

    def filler(self, ordered: bool = True) -> Filler:
        """Only a complete sample can be left unsorted, which is quicker."""
        from mcgen.laws.sampling import sampler

        if ordered or self.design != COMPLETE:
            return self.design.filler(self.law, self.n)
        return partial(_fill_times, sampler(self.law, False))
