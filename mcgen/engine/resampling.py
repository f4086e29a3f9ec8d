"""Null distributions that depend on the sample: its permutations, and the bootstrap from its fit.

A test on data simulates one such null. Its power has one in every replication.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from mcgen.base.arrays import LANES, Floats, Integers, State, aligned, tiles_for, to_tiles
from mcgen.base.background import heartbeat
from mcgen.base.failures import IMPOSSIBLE
from mcgen.base.sample import Evaluator, Filler, Sample
from mcgen.designs.design import OwnLaws
from mcgen.engine.guards import guarded
from mcgen.engine.streams import Draw
from mcgen.laws.family import POSITIVE
from mcgen.laws.law import member
from mcgen.laws.sampling import needs_table
from mcgen.procedures.cell import Cell
from mcgen.procedures.fits import Fitter
from mcgen.procedures.roles import as_test

# A fitted shape is rounded to this grid, so that replications share the tables of their samplers. The rounding
# errors have mean 0, and move a rejection rate by less than 0.0001.
_STEPS_PER_OCTAVE = 16
# Where a warp-speed null cannot take one resample from each replication, it takes this many from fewer.
_POOLED_FROM_EACH = 32
# The replications are drawn and fitted so many tiles at a time.
_OUTER_TILES = 16
_TIE = 1e-13

Fits = list[dict[str, float]]


def _values(fill: Filler, evaluator: Evaluator, room: Sample, state: State, count: int) -> Floats:
    """The evaluator on that many samples, which are drawn into `room` a part at a time."""
    out = aligned(tiles_for(count), LANES)
    for start in range(0, len(out), len(room.time)):
        fill(state, stack := room.first(len(out) - start))
        evaluator(stack, out[start : start + len(stack.time)])
        heartbeat(stack.time.size)
    return out.ravel()[:count]


def _deal(ends: Integers, time: Floats, failed: Floats, state: State, stack: Sample) -> None:
    from mcgen.kernels.ranks import permute

    permute(ends, time, failed, state, stack.time, stack.failed)


def _dealer(cell: Cell, sample: Sample) -> Filler:
    """Every split of the units among the groups is equally likely."""
    failed = sample.failed.astype(float)
    order = np.lexsort((-failed, sample.time))
    return partial(_deal, np.cumsum([group.n for group in cell.groups]), sample.time[order], failed[order])


@dataclass(frozen=True)
class Permutations:
    """Gives the statistic on permutations of one sample, from the generators and a count."""

    cell: Cell
    evaluator: Evaluator
    sample: Sample

    def __call__(self, state: State, count: int) -> Floats:
        room = Sample.empty(len(Draw.of(self.cell, True).empty().time), self.cell.units, ["failed"])
        return _values(_dealer(self.cell, self.sample), self.evaluator, room, state, count)


def _typical(cell: Cell) -> Cell:
    """A null near the alternative. A climb from it finds a resample's fit ten times sooner than a search."""
    assert cell.model is not None
    p = (np.arange(200) + 0.5) / 200
    fit = Fitter(cell.model)(cell.groups[-1].law.quantile(p, 1 - p), None)
    return cell if fit.cause else cell.drawn_from(member(cell.model.family, {**fit.parameters}))


def _steps(shape: float) -> int:
    return round(math.log2(max(shape, 1e-300)) * _STEPS_PER_OCTAVE)


def _rank(observed: float, resampled: Floats | None) -> float:
    """How many of the resamples lie below. Ties count for whichever side is less extreme.

    Resamples without a value are left out, and the rank is scaled up.
    """
    if resampled is None:
        return IMPOSSIBLE if observed == IMPOSSIBLE else math.nan
    slack = _TIE * abs(observed)
    below, above = (
        np.count_nonzero(resampled < observed - slack),
        np.count_nonzero(resampled > observed + slack),
    )
    valued = resampled.size - np.count_nonzero(np.isnan(resampled))
    return (
        round(min(max(valued / 2, below), valued - above) * resampled.size / valued) if valued else math.nan
    )


@dataclass(frozen=True)
class OwnNulls:
    """Draws samples from a cell's alternative, and resamples each as the test of such data would.

    Attributes
    ----------
    observe, resample
        The statistic, on the alternative's samples and on resamples.
    fitters, bootstrap, shapes
        As the test gives them; and those of its nuisance parameters that are no location or scale.
    by_shape
        The nulls met so far, by their rounded shape, if nothing else of a sample matters to them.
    """

    cell: Cell
    draw: Draw
    resamples: int
    observe: Evaluator
    resample: Evaluator
    fitters: list[dict[str, Evaluator]]
    bootstrap: Callable[[list[Sample], Fits], Cell] | None
    shapes: list[str]
    by_shape: dict[int, Filler] = field(default_factory=dict)

    @classmethod
    def of(cls, cell: Cell, resamples: int = _POOLED_FROM_EACH) -> "OwnNulls":
        test, model = as_test(cell.procedure), cell.model
        draw, observe = Draw.of(cell, test.sorts(cell)), guarded(cell, test.evaluator(cell))
        if model is None:
            return cls(cell, draw, resamples, observe, observe, [], None, [])
        resample = (
            guarded(cell, test.evaluator(_typical(cell)))
            if Fitter(model).climbs and test.cost(cell) > 1
            else observe
        )
        shapes = [
            name for name in test.nuisance(cell) if name not in (model.family.location, model.family.scale)
        ]
        return cls(
            cell, draw, resamples, observe, resample, test.null_fitters(cell), test.bootstrap(cell), shapes
        )

    def _fitted(self, stack: Sample) -> Floats:
        """`(parameter, tile, lane)`, in the order of `fitters`."""
        evaluators = [each for fitters in self.fitters for each in fitters.values()]
        out = aligned(len(evaluators), len(stack.time), LANES)
        for evaluator, row in zip(evaluators, out, strict=True):
            evaluator(stack, row)
        return out

    def _own_null(self, sample: Sample, fitted: list[float]) -> Filler:
        if self.bootstrap is None:
            return _dealer(self.cell, sample)
        values = iter(fitted)
        fits = [dict(zip(each, values, strict=False)) for each in self.fitters]
        if self.by_shape and (met := self.by_shape.get(_steps(fits[0][self.shapes[0]]))):
            return met
        null = self.bootstrap(self.cell.split(sample), fits)
        law = null.law
        if not self.shapes or not needs_table(law):
            return Draw.of(null, self.draw.ordered).filler()
        name = self.shapes[0]
        if len(self.shapes) > 1 or law.family.range_of(name) != POSITIVE or law.family.users:
            parameters = np.repeat([[value] for _, value in law.items], LANES, axis=1)
            return Draw.of(null, self.draw.ordered).filler(OwnLaws(law.family, parameters))
        steps = _steps(fits[0][name])
        null = null.drawn_from(law.at(**{name: 2 ** (steps / _STEPS_PER_OCTAVE)}))
        fill = Draw.of(null, self.draw.ordered).filler()
        is_free_of_law = all(group.design.distribution_free for group in self.cell.groups)
        if is_free_of_law and as_test(self.cell.procedure).nuisance(self.cell) == self.shapes:
            self.by_shape[steps] = fill
        return fill

    def _replications(self, state: State) -> Iterator[tuple[float, Floats | None]]:
        """Each replication's statistic; and its values on the resamples, unless it has no value or no fit."""
        fill, room = self.draw.filler(), self.draw.empty()
        outer = self.draw.empty(tiles := min(len(room.time), _OUTER_TILES))
        while True:
            fill(state, stack := outer.first(tiles))
            self.observe(stack, out := aligned(tiles, LANES))
            found = np.concatenate([out[None], self._fitted(stack)]).reshape(-1, out.size)
            for number, (observed, *fitted) in enumerate(found.T.tolist()):
                if observed == IMPOSSIBLE or not math.isfinite(observed + sum(fitted)):
                    yield observed, None
                else:
                    null = self._own_null(stack.replication(number), fitted)
                    yield observed, _values(null, self.resample, room, state, self.resamples)

    def ranks(self, state: State, count: int) -> Floats:
        """The rank of each replication's statistic among its own resamples."""
        return np.array([_rank(*each) for each in itertools.islice(self._replications(state), count)])

    def _from_each_fit(self, state: State, count: int) -> Floats:
        """One resample for each replication that has a fit, censored by the alternative's own law of censoring."""
        assert self.cell.model is not None
        family, room = self.cell.model.family, self.draw.empty()
        self.draw.filler()(state, stack := room.first(tiles_for(count)))
        fitted = self._fitted(stack).reshape(len(self.fitters[0]), stack.time[:, 0].size)
        fitted = fitted[:, np.isfinite(fitted).all(axis=0)]
        if not fitted.shape[1]:
            return np.empty(0)
        values = {**self.cell.model.fixed, **dict(zip(self.fitters[0], fitted, strict=True))}
        parameters = to_tiles(
            np.column_stack([np.broadcast_to(values[name], fitted.shape[1]) for name in family.names])
        )
        return _values(
            self.draw.filler(OwnLaws(family, parameters)), self.resample, room, state, fitted.shape[1]
        )

    def pooled(self, state: State, count: int) -> Floats:
        """The warp-speed null: resamples of many replications, all together."""
        if len(self.fitters) == 1 and self.cell.null.family.function:
            parts: Iterator[Floats | None] = (self._from_each_fit(state, 2**12) for _ in itertools.count())
        else:
            parts = (resampled for _, resampled in self._replications(state))
        found, size = [], 0
        for part in itertools.islice(parts, 1000 + count // 4):
            found.append(np.empty(0) if part is None else part)
            if (size := size + found[-1].size) >= count:
                return np.concatenate(found)[:count]
        # Hardly a sample has a fit. Those that are impossible under the null are rejected at any critical value.
        return np.resize(np.concatenate(found) if size else np.zeros(1), count)
