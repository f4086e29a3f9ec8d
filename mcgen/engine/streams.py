"""What is drawn for a series, and the name of the random numbers that it is drawn from."""

from dataclasses import dataclass, replace
from functools import partial

from mcgen.base.arrays import LANES, State
from mcgen.base.sample import Filler, Sample
from mcgen.designs.design import COMPLETE, Design, Group, OwnLaws, fill_in_turn
from mcgen.designs.schemes import TypeTwo
from mcgen.laws.law import Law, builtin
from mcgen.procedures.cell import Cell

# Up to this n, a sample starts with the shorter ones. Beyond it, sorting a lone cell's samples would cost too much.
LONGEST_SHARED = 64
# Values drawn per kernel call: few enough to stay in cache, and enough that threads seldom meet at the GIL.
_CHUNK = 90_000


def _fill_alike(fill: Filler, rows: int, state: State, stack: Sample) -> None:
    """Groups of one kind are consecutive tiles of one stack."""
    fill(state[:4], stack.map(lambda column: column.reshape(-1, rows, LANES)))


def _fill_uniforms(state: State, stack: Sample) -> None:
    from mcgen.kernels.generator import fill_uniform

    fill_uniform(state, stack.time)


@dataclass(frozen=True)
class _Uniforms(Design):
    """The engine's own numbers, for an experiment to draw with."""

    columns = ()
    label = "numbers"

    def filler(self, law: Law, n: int, own: OwnLaws | None = None) -> Filler:
        return _fill_uniforms


@dataclass(frozen=True)
class Draw:
    """The samples of some groups, which follow each other in the rows."""

    groups: tuple[Group, ...]
    ordered: bool

    @classmethod
    def of(cls, cell: Cell, ordered: bool) -> "Draw":
        """A lone Type-II sample is the start of a complete one, so that all its censorings share one draw."""
        if len(cell.groups) == 1 and isinstance(cell.design, TypeTwo):
            return cls((replace(cell.groups[0], design=COMPLETE),), True)
        return cls(cell.groups, ordered)

    @classmethod
    def of_uniforms(cls, count: int) -> "Draw":
        return cls((Group(count, _Uniforms(), builtin("uniform")),), False)

    @property
    def units(self) -> int:
        return sum(group.n for group in self.groups)

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for group in self.groups for name in group.design.columns))

    @property
    def is_plain(self) -> bool:
        """Whether it is one complete sample, just as its law gives it."""
        return len(self.groups) == 1 and self.groups[0].design == COMPLETE and not self.groups[0].rounding

    @property
    def chunk(self) -> int:
        """As many tiles as stay in cache."""
        return max(1, _CHUNK // (self.units * LANES * (1 + len(self.columns))))

    def empty(self, tiles: int | None = None) -> Sample:
        """A stack to draw into."""
        return Sample.empty(tiles or self.chunk, sum(group.rows for group in self.groups), self.columns)

    def filler(self, own: OwnLaws | None = None) -> Filler:
        """It takes a state of `generators`, or of a single one. For `own`, see `Design.filler`."""
        first, *others = self.groups
        if not others:
            return first.filler(self.ordered, own)
        if own is None and all(group == first for group in others):
            return partial(_fill_alike, first.filler(self.ordered), first.rows)
        return partial(fill_in_turn, [(group, group.filler(self.ordered, own)) for group in self.groups])

    def trial(self, tiles: int) -> Sample:
        """Some samples, always the same."""
        from mcgen.laws.sampling import seeded

        self.filler()(seeded(0, "trial", 0, len(self.groups)), stack := self.empty(tiles))
        return stack

    @property
    def by_observation(self) -> bool:
        """Whether each observation has its own random numbers, so that one draw serves many n."""
        return self.is_plain and self.units <= LONGEST_SHARED

    @property
    def generators(self) -> int:
        return self.units if self.by_observation else len(self.groups)

    @property
    def kind(self) -> "Draw":
        """The same for all draws that can be made together."""
        longest = replace(self.groups[0], n=LONGEST_SHARED)
        return Draw((longest,), self.ordered) if self.by_observation else self

    def stream(self, role: str) -> str:
        def name(group: Group) -> str:
            # A null is drawn from the same numbers in every unit, so a p-value does not depend on the unit.
            law = group.law.standard() if role == "null" else group.law
            form = "sorted" if self.ordered else "unsorted"
            design = group.design.name if group.rounding else group.design.stream
            return f"{role} {law.label} n={group.n} {form if group.design == COMPLETE else design}"

        return "; ".join(map(name, self.kind.groups))

    @property
    def block(self) -> int:
        """Long samples get shorter blocks, so that an interrupted block costs little."""
        return min(2**16, max(2**11, 2**24 >> (self.units - 1).bit_length()))
