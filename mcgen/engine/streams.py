"""What is drawn for a series, and the name of the random numbers that it is drawn from."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from mcgen.base.arrays import LANES, Floats, State
from mcgen.base.parameters import Values
from mcgen.base.sample import Filler, Sample
from mcgen.designs.design import Design
from mcgen.laws.law import Law
from mcgen.procedures.two_samples import schemes_of

# Up to this n, a sample starts with the shorter ones. Beyond it, sorting a lone cell's samples would cost too much.
LONGEST_SHARED = 64


def _fill_times(draw: Callable[[State, Floats], None], state: State, samples: Sample) -> None:
    draw(state, samples.time)


def _fill_alike(fill: Filler, n: int, state: State, samples: Sample) -> None:
    """Two samples of one kind are two tiles, one after the other."""
    times, failed = (
        each if each is None else each.reshape(-1, n, LANES) for each in (samples.time, samples.failed)
    )
    assert times is not None
    fill(state[:4], Sample(times, failed))


def _fill_in_turn(parts: list[tuple["Draw", Filler]], state: State, samples: Sample) -> None:
    """Each sample has generators of its own, so that a shorter run is a prefix of a longer one."""
    start = 0
    for (draw, fill), generators in zip(parts, state.reshape(len(parts), 4, -1), strict=True):
        fill(generators, part := draw.empty(len(samples.time)))
        rows, start = slice(start, start + draw.n), start + draw.n
        samples.time[:, rows] = part.time
        if samples.failed is not None:
            samples.failed[:, rows] = 1.0 if part.failed is None else part.failed


@dataclass(frozen=True)
class Draw:
    """Samples of n units from `law`; and in the rows after them, those of `second`."""

    law: Law
    n: int
    ordered: bool
    scheme: Design | None = None
    second: "Draw | None" = None

    @classmethod
    def of_two(cls, law: Law, law_y: Law, values: Values, ordered: bool) -> "Draw":
        scheme, scheme_y = schemes_of(values)
        return cls(law, values["n"], ordered, scheme, cls(law_y, values["n_y"], ordered, scheme_y))

    @property
    def parts(self) -> list["Draw"]:
        return [replace(self, second=None), self.second] if self.second else [self]

    @property
    def units(self) -> int:
        return self.n + (self.second.n if self.second else 0)

    @property
    def flagged(self) -> bool:
        return any(part.scheme for part in self.parts)

    def empty(self, tiles: int) -> Sample:
        return Sample.empty(tiles, self.units, ["failed"] if self.flagged else [])

    def filler(self) -> Filler:
        """It takes a state of `generators`; or, for one sample, of a single generator."""
        from mcgen.laws.sampling import sampler

        if self.second and self.second == self.parts[0]:
            return partial(_fill_alike, self.second.filler(), self.n)
        if self.second:
            return partial(_fill_in_turn, [(part, part.filler()) for part in self.parts])
        if self.scheme:
            return self.scheme.filler(self.law, self.n)
        return partial(_fill_times, sampler(self.law, self.ordered))

    def trial(self, tiles: int) -> Sample:
        """Some samples, always the same."""
        from mcgen.laws.sampling import seeded

        self.filler()(seeded(0, "trial", 0, len(self.parts)), samples := self.empty(tiles))
        return samples

    @property
    def by_observation(self) -> bool:
        """Whether each observation has its own random numbers, so that one draw serves many n."""
        return self.scheme is None and self.second is None and self.n <= LONGEST_SHARED

    @property
    def generators(self) -> int:
        return self.n if self.by_observation else len(self.parts)

    @property
    def family(self) -> "Draw":
        """The same for all draws that can be made together."""
        return replace(self, n=LONGEST_SHARED) if self.by_observation else self

    def stream(self, role: str) -> str:
        # A null is drawn from the same numbers in every unit, so a p-value does not depend on the unit.
        law = self.law.standard() if role == "null" else self.law
        form = self.scheme.label if self.scheme else "sorted" if self.ordered else "unsorted"
        name = f"{role} {law.label} n={self.family.n} {form}"
        return f"{name}; n_y={self.second.n} {self.second.stream(role)}" if self.second else name

    @property
    def block(self) -> int:
        """Long samples get shorter blocks, so that an interrupted block costs little."""
        return min(2**16, max(2**11, 2**24 >> (self.units - 1).bit_length()))
