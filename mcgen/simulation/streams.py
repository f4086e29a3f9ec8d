"""What is drawn for a series, and the name of the random numbers that it is drawn from."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from mcgen.arrays import Floats, State
from mcgen.censoring.schemes import Scheme
from mcgen.distributions.law import Law
from mcgen.samples import Filler, Samples

# Up to this n, a sample starts with the shorter ones. Beyond it, sorting a lone cell's samples would cost too much.
LONGEST_SHARED = 64


def _fill_times(draw: Callable[[State, Floats], None], state: State, samples: Samples) -> None:
    draw(state, samples.times)


@dataclass(frozen=True)
class Draw:
    law: Law
    n: int
    ordered: bool
    scheme: Scheme | None = None

    def filler(self) -> Filler:
        from mcgen.distributions.sampling import sampler

        if self.scheme:
            return self.scheme.filler(self.law, self.n)
        return partial(_fill_times, sampler(self.law, self.ordered))

    @property
    def by_observation(self) -> bool:
        """Whether each observation has its own random numbers, so that one draw serves many n."""
        return self.scheme is None and self.n <= LONGEST_SHARED

    @property
    def family(self) -> "Draw":
        """The same for all draws that can be made together."""
        return replace(self, n=LONGEST_SHARED) if self.by_observation else self

    def stream(self, role: str) -> str:
        # A null is drawn from the same numbers in every unit, so a p-value does not depend on the unit.
        law = self.law.standard() if role == "null" else self.law
        form = self.scheme.label if self.scheme else "sorted" if self.ordered else "unsorted"
        return f"{role} {law.label} n={self.family.n} {form}"

    @property
    def block(self) -> int:
        """Long samples get shorter blocks, so that an interrupted block costs little."""
        return min(2**16, max(2**11, 2**24 >> (self.n - 1).bit_length()))
