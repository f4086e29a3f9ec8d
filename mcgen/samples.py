"""A stack of samples, as a draw leaves it and as every statistic reads it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from mcgen.arrays import LANES, Floats, State, aligned, to_tiles
from mcgen.background import interruptible


@dataclass(frozen=True, eq=False)
class Samples:
    """
    Attributes
    ----------
    times
        `(tile, unit, lane)`. A unit that did not fail has its censoring time.
    failed
        The same shape: 1 for a failure and 0 for a survivor. Samples with flags are sorted by time, with
        failures first at a tie. None if every unit failed.
    shared
        What one statistic has derived from these very values, such as a fit, for the next to reuse.
    """

    times: Floats
    failed: Floats | None = None
    shared: dict[Hashable, Floats] = field(default_factory=dict)

    @classmethod
    def empty(cls, tiles: int, n: int, *, flagged: bool = False) -> "Samples":
        return cls(aligned(tiles, n, LANES), aligned(tiles, n, LANES) if flagged else None)

    @classmethod
    def of_rows(cls, times: Floats, failed: Floats | None = None) -> "Samples":
        return cls(to_tiles(times), None if failed is None else to_tiles(failed))

    def first(self, tiles: int) -> "Samples":
        """The same memory, to be drawn into again; so nothing is shared with what it held."""
        return Samples(self.times[:tiles], None if self.failed is None else self.failed[:tiles])


# Fills `out`, which is `(tile, lane)`, and leaves the samples as they are. NaN marks a sample with no value.
Evaluator = Callable[[Samples, Floats], None]
# Draws samples from the generators, and advances them.
Filler = Callable[[State, Samples], None]
# Replaces each value of some tiles by a function of it.
InPlace = Callable[[Floats], None]


def _on_times(kernel: Callable[[Floats, Floats], None], samples: Samples, out: Floats) -> None:
    kernel(samples.times, out)


def on_times(kernel: Callable[..., None], *settings: object) -> Evaluator:
    """The evaluator that calls `kernel(*settings, tiles, out)`."""
    return partial(_on_times, partial(kernel, *settings))


def evaluate(evaluator: Evaluator, times: Floats, failed: Floats | None = None) -> Floats:
    """Apply an evaluator to rows of data."""
    samples = Samples.of_rows(times, failed)
    out = np.empty((len(samples.times), LANES))
    interruptible(partial(evaluator, samples, out))
    return out.ravel()[: len(times)]
