"""What a design is; the one that censors nothing; and a group of units under a design and a law."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

from mcgen.base.arrays import Floats, State
from mcgen.base.sample import Filler, InPlace, Sample
from mcgen.designs.rounding import Rounding
from mcgen.laws.law import Law, builtin


class Design:
    """How an experiment is run. It draws a `Sample` from a law, and knows no statistic.

    Attributes
    ----------
    columns
        Those of a `Sample` that it fills, beside the times.
    pivotal
        Whether the number of failures and their ranks are fixed, so that no location or scale matters.
    planned
        Whether one who has the data knows it whole. Otherwise a bootstrap must estimate it, by `seen`.
    """

    columns: ClassVar[tuple[str, ...]] = ("failed",)
    pivotal: ClassVar[bool] = False
    planned: ClassVar[bool] = True

    @property
    def name(self) -> str:
        return self.label.split()[0]

    @property
    def label(self) -> str:
        """The design as a user writes it."""
        raise NotImplementedError

    @property
    def stream(self) -> str:
        """Names its random numbers."""
        return self.label

    @property
    def words(self) -> str:
        return self.label

    @property
    def distribution_free(self) -> bool:
        """Whether it censors the same ranks with the same chances, whatever the law."""
        return self.pivotal

    @property
    def units(self) -> int | None:
        """The number on test, if the design fixes it."""
        return None

    def rows(self, n: int) -> int:
        """Those of a sample of n units."""
        return n

    def most_failures(self, n: int) -> int:
        """The failures at which a test of n units ends at the latest. An n that cannot be is refused."""
        return n

    def seen(self, sample: Sample) -> "Design":
        """The design as one who has this sample would run it again."""
        return self

    def carried(self, fit: Law, law: Law) -> "Design":
        """The design that censors `law` as this one censors `fit`."""
        return self

    def survivors(self, failures: Floats, count: int, last: float) -> Floats | None:
        """Where it leaves the `count` survivors of data that end at `last`; None if they may be anywhere."""
        return None

    def groups(self, n: int, law: Law) -> "tuple[Group, ...]":
        """Those of n units. The experiment behind data with covariates has several."""
        return (Group(n, self, law),)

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


def _from_hazards(fill: Filler, to_values: InPlace, state: State, stack: Sample) -> None:
    fill(state, stack)
    to_values(stack.time)


@dataclass(frozen=True)
class Group:
    """The n units of one sample, the design that they are tested under, and the law that they follow."""

    n: int
    design: Design
    law: Law
    rounding: Rounding | None = None

    @property
    def rows(self) -> int:
        return self.design.rows(self.n)

    def filler(self, ordered: bool = True, to_values: InPlace | None = None) -> Filler:
        """Only a complete sample can be left unsorted, which is quicker. For `to_values`, see `Design.filler`.

        A design that censors by shares does so under each replication's own law.
        """
        from mcgen.laws.sampling import sampler

        if self.rounding:
            return partial(self.rounding.after, replace(self, rounding=None).filler(ordered, to_values))
        if to_values and self.design.distribution_free:
            return partial(_from_hazards, self.design.filler(builtin("exponential"), self.n), to_values)
        if ordered or self.design != COMPLETE:
            return self.design.filler(self.law, self.n, to_values)
        return partial(_fill_times, sampler(self.law, False))
