"""Evaluate many statistics, at many n, on one draw.

The longest sample is drawn, and each shorter one is made from its first observations. A statistic's
values do not depend on which others are evaluated with it.
"""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from mcgen.base.arrays import LANES, SINGLE_LANES, Floats, State, aligned
from mcgen.base.sample import Evaluator, Sample
from mcgen.compiler import sorting
from mcgen.compiler.repeating import addresses
from mcgen.engine.streams import Draw
from mcgen.kernels import draws, single_precision
from mcgen.laws.sampling import is_exponential, single_table
from mcgen.procedures.linear_forms import Form

# Rounding errors add up along a sample. `benchmarks/precision.py` checks them up to this n.
LONGEST_IN_SINGLE = 1000
_filler = functools.lru_cache(maxsize=32)(Draw.filler)


class InDouble:
    """Any evaluators, in order of n. `fill` writes `(evaluator, tile, lane)`, for a multiple of `lanes`."""

    lanes = LANES

    def __init__(
        self, longest: Draw, sizes: Sequence[int], evaluators: Sequence[Evaluator], chunks: int = 1
    ) -> None:
        self.longest, self._evaluators = longest, evaluators
        self._rows = [(n, list(rows)) for n, rows in itertools.groupby(range(len(sizes)), sizes.__getitem__)]
        self._sorts = longest.by_observation and longest.ordered
        self._spaced = self._sorts and is_exponential(longest.groups[0].law)
        self._draw = _filler(replace(longest, ordered=False) if self._sorts else longest)
        self._room, self._units = longest.empty(chunks * longest.chunk), longest.units
        self._spare = aligned(self._room.time.size)

    def _shortened(self, drawn: Sample, previous: int, n: int) -> Sample:
        """The samples of size n, after those of size `previous`."""
        if self._sorts and not self._spaced:
            sorting.sort_first(drawn.time, previous, n)
        if n == self._units and not self._spaced:
            return drawn
        times = self._spare[: len(drawn.time) * n * LANES].reshape(-1, n, LANES)
        if self._spaced:
            draws.add_up_spacings(drawn.time, times)
        else:
            times[...] = drawn.time[:, : times.shape[1]]
        return Sample(times)

    def fill(self, state: State, out: Floats) -> None:
        room, tiles = self._room, len(self._room.time)
        for start in range(0, out.shape[1], tiles):
            room.shared.clear()
            drawn, previous = room if start + tiles <= out.shape[1] else room.first(out.shape[1] - start), 0
            self._draw(state, drawn)
            for n, rows in self._rows:
                samples, previous = self._shortened(drawn, previous, n), n
                for row in rows:
                    self._evaluators[row](samples, out[row, start : start + tiles])


class InSingle:
    """The same for forms that have one helper, in one call of a kernel."""

    lanes = SINGLE_LANES

    def __init__(self, longest: Draw, sizes: Sequence[int], forms: Sequence[Form]) -> None:
        self.longest = longest
        weights = {id(form.weights): form.weights for form in forms}  # Forms may share a long table.
        starts = dict(zip(weights, itertools.accumulate(map(len, weights.values()), initial=0), strict=False))
        rows = [
            (n, form.kind, starts[id(form.weights)], form.count) for n, form in zip(sizes, forms, strict=True)
        ]
        self.fill = functools.partial(
            single_precision.sweep,
            forms[0].single,
            single_table(longest.groups[0].law),
            longest.ordered,
            np.array(rows, np.int64),
            np.concatenate(list(weights.values()), dtype=np.float32),
            np.array([form.offset for form in forms], float),
            aligned(2, longest.units, LANES).view(np.float32),
        )


class TileByTile:
    """The same for generated kernels on short exponential samples, in one call of a kernel.

    A few tiles are evaluated as soon as they are drawn, while they are in the first-level cache.
    """

    lanes = LANES

    def __init__(self, longest: Draw, sizes: Sequence[int], evaluators: Sequence[Any]) -> None:
        self.longest, self._room = longest, aligned(3 * max(1, 100 // longest.units), longest.units, LANES)
        drawn, ordered, values = np.split(self._room, 3)
        self._calls = [
            each.function.call_on(ordered if longest.ordered else drawn, values) for each in evaluators
        ]
        self._sorts = np.where(longest.ordered & (np.diff(sizes, prepend=0) > 0), sizes, 0)

    def fill(self, state: State, out: Floats) -> None:
        scale = self.longest.groups[0].law.scale
        draws.run_on_exponentials(addresses(self._calls), self._sorts, scale, self._room, state, out)

    @staticmethod
    def suits(longest: Draw, evaluators: Sequence[Evaluator]) -> bool:
        is_short = longest.by_observation and is_exponential(longest.groups[0].law)
        return is_short and all(getattr(each, "is_one_kernel", False) for each in evaluators)


Source = InDouble | InSingle | TileByTile


def in_single(draw: Draw, evaluator: Evaluator) -> bool:
    """A long sorted sample is cheaper to draw in order than to sort, and that needs double precision."""
    is_cheap = draw.by_observation or (draw.is_plain and not draw.ordered and draw.units <= LONGEST_IN_SINGLE)
    return is_cheap and isinstance(evaluator, Form) and evaluator.suits(draw.groups[0].law)


def sources(wanted: Sequence[tuple[Draw, Evaluator]], chunks: int = 1) -> Iterator[tuple[list[int], Source]]:
    """Each source, after the places in `wanted` of what it evaluates. The draws differ at most in n."""
    by_helper: dict[Callable[..., object] | None, list[int]] = {}
    for place in sorted(range(len(wanted)), key=lambda place: wanted[place][0].units):
        draw, evaluator = wanted[place]
        helper = cast(Form, evaluator).single if in_single(draw, evaluator) else None
        by_helper.setdefault(helper, []).append(place)
    for helper, places in by_helper.items():
        chosen, evaluators = zip(*(wanted[place] for place in places), strict=True)
        given = chosen[-1], [draw.units for draw in chosen], evaluators
        if helper:
            yield places, InSingle(*given)
        else:
            yield (
                places,
                TileByTile(*given) if TileByTile.suits(chosen[-1], evaluators) else InDouble(*given, chunks),
            )
