"""What a design is; the one that censors nothing; and a group of units under a design and a law."""

import itertools
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from mcgen.base.arrays import LANES, Floats, State
from mcgen.base.parameters import Values, spell
from mcgen.base.sample import Filler, Sample
from mcgen.designs.rounding import Rounding
from mcgen.laws.family import Family
from mcgen.laws.law import Law, builtin


def spelled(name: str, settings: Values) -> str:
    """A design as a user writes it. In a list, `0*4` is four zeros."""

    def listed(items: tuple[float, ...]) -> str:
        runs = [(item, len(list(run))) for item, run in itertools.groupby(items)]
        return ",".join(f"{spell(item)}*{size}" if size > 2 else spell([item] * size) for item, size in runs)

    words = {key: listed(each) if isinstance(each, tuple) else each for key, each in settings.items()}
    return " ".join([name, *(f"{key}={spell(each)}" for key, each in words.items() if each is not None)])


@dataclass(frozen=True)
class OwnLaws:
    """A member of one family for each replication of a stack.

    `parameters` is `(tile, parameter, lane)` in the order of the family's names, or `(parameter, lane)` for all tiles.
    """

    family: Family
    parameters: Floats

    @classmethod
    def of(cls, law: Law) -> "OwnLaws":
        """The same law for all, which is then drawn without a table."""
        values = np.array([law.values[name] for name in law.family.names], float)
        return cls(law.family, values[:, None].repeat(LANES, axis=1))

    def __call__(self, hazards: Floats) -> None:
        """Replace cumulative hazards by the lifetimes that have them."""
        from mcgen.designs.lives import inverse

        each = np.broadcast_to(self.parameters, (len(hazards), *self.parameters.shape[-2:]))
        hazards[...] = inverse(self.family, hazards.shape[1])(hazards, each)

    def after(self, fill: Filler, state: State, stack: Sample) -> None:
        """Draw a stack of cumulative hazards, and turn those into lifetimes."""
        fill(state, stack)
        self(stack.time)


class Design:
    """How an experiment is run. It draws a `Sample` from a law, and knows no statistic.

    Attributes
    ----------
    scheme
        The word that its fields follow in its label.
    columns
        Those of a `Sample` that it fills, beside the times.
    pivotal
        Whether the number of failures and their ranks are fixed, so that no location or scale matters.
    planned
        Whether one who has the data knows it whole. Otherwise a bootstrap must estimate it, by `seen`.
    fingerprint
        A hash of the user's code. A built-in design has none.
    """

    scheme: ClassVar[str]
    columns: ClassVar[tuple[str, ...]] = ("failed",)
    pivotal: ClassVar[bool] = False
    planned: ClassVar[bool] = True
    fingerprint = ""

    @property
    def name(self) -> str:
        return self.label.split()[0]

    @property
    def label(self) -> str:
        """The design as a user writes it."""
        return spelled(self.scheme, vars(self))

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
    def listed(self) -> bool:
        """Whether each row is one unit, watched from new until it failed or left."""
        return set(self.columns) <= {"failed"}

    @property
    def units(self) -> int | None:
        """The number on test, if the design fixes it."""
        return None

    def sized(self, n: int) -> "Design":
        """The design as it runs on n units. An n that cannot be is refused."""
        self.most_failures(n)
        return self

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

    def check(self, law: Law) -> None:
        """Refuse a law that the design cannot be applied to."""

    def filler(self, law: Law, n: int, own: OwnLaws | None = None) -> Filler:
        """Draws sorted samples of n units.

        With `own`, each replication has lifetimes from a law of its own. `law` then only places what is stated as
        a share. A tile takes its random numbers in one pass, so that a shorter run is the start of a longer one.
        Kernels are imported here, so that a stored lookup does without them.
        """
        raise NotImplementedError

    def __str__(self) -> str:
        return self.label


@dataclass(frozen=True)
class Complete(Design):
    """Runs until every unit has failed."""

    columns = ()
    pivotal = True
    name = label = words = "none"

    def survivors(self, failures: Floats, count: int, last: float) -> Floats:
        return failures[:0]

    def filler(self, law: Law, n: int, own: OwnLaws | None = None, ordered: bool = True) -> Filler:
        """Only a complete sample can be left unsorted, which is quicker."""
        from mcgen.laws.sampling import sampler

        if own:
            return partial(own.after, self.filler(builtin("exponential"), n))
        draw = sampler(law, ordered)
        return lambda state, stack: draw(state, stack.time)


COMPLETE = Complete()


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

    def filler(self, ordered: bool = True, own: OwnLaws | None = None) -> Filler:
        """For `own`, see `Design.filler`. A design that censors by shares does so under each replication's own law."""
        if self.rounding:
            return partial(self.rounding.after, replace(self, rounding=None).filler(ordered, own))
        if self.design == COMPLETE:
            return COMPLETE.filler(self.law, self.n, own, ordered)
        if own and self.design.distribution_free and self.design.listed:
            return partial(own.after, self.design.filler(builtin("exponential"), self.n))
        return self.design.filler(self.law, self.n, own)


def fill_in_turn(groups: list[tuple[Group, Filler]], state: State, stack: Sample) -> None:
    """Draw groups one after another. A group without flags has only failures.

    Each takes generators of its own, if there are enough, so that a shorter run starts a longer one.
    """
    start, generators = 0, state.reshape(-1, 4, LANES)
    for number, (group, fill) in enumerate(groups):
        part = Sample.empty(len(stack.time), group.rows, group.design.columns)
        fill(generators[number % len(generators)], part)
        for name, column in stack.columns.items():
            column[:, start : start + group.rows] = part.columns.get(name, 1.0)
        start += group.rows
