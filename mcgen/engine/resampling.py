"""Null distributions that depend on the sample: its permutations, and the bootstrap from its fit.

A test on data simulates one such null. Its power has one in every replication.
"""

import itertools
import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from mcgen.base.arrays import LANES, Floats, Integers, State, aligned, tiles_for, to_tiles
from mcgen.base.background import heartbeat
from mcgen.base.failures import IMPOSSIBLE
from mcgen.base.sample import Evaluator, Filler, Sample
from mcgen.designs.design import OwnLaws
from mcgen.engine.curve import TIE
from mcgen.engine.guards import guarded
from mcgen.engine.streams import Draw
from mcgen.kernels.ranks import permute
from mcgen.laws.family import POSITIVE
from mcgen.laws.law import member
from mcgen.laws.sampling import needs_table
from mcgen.procedures.cell import Cell
from mcgen.procedures.fits import Fitter
from mcgen.procedures.roles import as_test

# A fitted shape is rounded to this grid, so that replications share their samplers, and any tables of those. The
# rounding errors have mean 0, and move a rejection rate by less than 0.0001.
_STEPS_PER_OCTAVE = 16
# Where a warp-speed null cannot take one resample from each replication, it takes this many from fewer.
_POOLED_FROM_EACH = 32
# The replications are drawn and fitted so many tiles at a time.
_OUTER_TILES = 16


def _values(fill: Filler, evaluator: Evaluator, room: Sample, state: State, count: int) -> Floats:
    """The evaluator on that many samples, which are drawn into `room` a part at a time."""
    out = np.empty((tiles_for(count), LANES))
    for start in range(0, len(out), len(room.time)):
        fill(state, stack := room.first(len(out) - start))
        evaluator(stack, out[start : start + len(stack.time)])
        heartbeat(stack.time.size)
    return out.ravel()[:count]


def _deal(ends: Integers, time: Floats, failed: Floats, state: State, stack: Sample) -> None:
    permute(ends, time, failed, state, stack.time, stack.failed)


def _dealer(cell: Cell, sample: Sample) -> Filler:
    """Every split of the units among the groups is equally likely."""
    failed = sample.failed.astype(float)
    order = np.lexsort((-failed, sample.time))
    return partial(_deal, np.cumsum([group.n for group in cell.groups]), sample.time[order], failed[order])


def permuted(cell: Cell, evaluator: Evaluator, sample: Sample, state: State, count: int) -> Floats:
    """The statistic on that many permutations of one sample."""
    room = Sample.empty(Draw.of(cell, True).chunk, cell.units, ["failed"])
    return _values(_dealer(cell, sample), evaluator, room, state, count)


def _typical(cell: Cell, fitter: Fitter) -> Cell:
    """A null near the alternative. A climb from it finds a resample's fit ten times sooner than a search."""
    p = (np.arange(200) + 0.5) / 200
    fit = fitter(cell.groups[-1].law.quantile(p, 1 - p), None)
    return cell if fit.cause else cell.drawn_from(member(fitter.model.family, {**fit.parameters}))


def _on_grid(shape: float) -> float:
    return 2 ** (round(math.log2(max(shape, 1e-300)) * _STEPS_PER_OCTAVE) / _STEPS_PER_OCTAVE)


class OwnNulls:
    """Draws samples from a cell's alternative, and resamples each as the test of such data would."""

    def __init__(self, cell: Cell, resamples: int = _POOLED_FROM_EACH) -> None:
        test, model = as_test(cell.procedure), cell.model
        self._cell, self._resamples, self._draw = cell, resamples, Draw.of(cell, test.sorts(cell))
        self._observe = self._resample = guarded(cell, test.evaluator(cell))
        self._fitters = test.null_fitters(cell) if model else []
        if model is None:
            return
        self._bootstrap, nuisance = test.bootstrap(cell), test.nuisance(cell)
        if Fitter(model).climbs and test.cost(cell) > 1:
            self._resample = guarded(cell, test.evaluator(_typical(cell, Fitter(model))))
        self._shapes = [name for name in nuisance if name not in (model.family.location, model.family.scale)]
        # Where nothing but one shape of a sample matters to its null, those met so far are kept by that shape.
        self._only_shape = nuisance == self._shapes and all(
            each.design.distribution_free for each in cell.groups
        )
        self._met: dict[float, Filler] = {}

    def _fitted(self, stack: Sample) -> Floats:
        """`(parameter, replication)`, in the order of the test's fitters."""
        evaluators = [each for fitters in self._fitters for each in fitters.values()]
        out = aligned(len(evaluators), len(stack.time), LANES)
        for evaluator, row in zip(evaluators, out, strict=True):
            evaluator(stack, row)
        return out.reshape(len(evaluators), len(stack.time) * LANES)

    def _own_null(self, sample: Sample, fitted: list[float]) -> Filler:
        """What draws the resamples of one sample: its permutations, or else its fit."""
        if self._cell.model is None:
            return _dealer(self._cell, sample)
        values, shapes, ordered = iter(fitted), self._shapes, self._draw.ordered
        fits = [dict(zip(each, values, strict=False)) for each in self._fitters]
        if self._met and (met := self._met.get(_on_grid(fits[0][shapes[0]]))):
            return met
        null = self._bootstrap(self._cell.split(sample), fits)
        law = null.law
        if not shapes or not (needs_table(law) or self._only_shape):
            return Draw.of(null, ordered).filler()
        if len(shapes) > 1 or law.family.range_of(shapes[0]) != POSITIVE or law.family.users:
            return Draw.of(null, ordered).filler(OwnLaws.of(law))
        shape = _on_grid(fits[0][shapes[0]])
        fill = Draw.of(null.drawn_from(law.at(**{shapes[0]: shape})), ordered).filler()
        return self._met.setdefault(shape, fill) if self._only_shape else fill

    def _replications(self, state: State) -> Iterator[tuple[float, Floats]]:
        """Each replication's statistic, and its values on the resamples. Without a value or a fit, it has none."""
        fill, room = self._draw.filler(), self._draw.empty()
        outer = self._draw.empty(tiles := min(len(room.time), _OUTER_TILES))
        while True:
            fill(state, stack := outer.first(tiles))
            self._observe(stack, out := aligned(tiles, LANES))
            for number, (observed, *fitted) in enumerate(
                np.vstack([out.ravel(), self._fitted(stack)]).T.tolist()
            ):
                if observed == IMPOSSIBLE or not math.isfinite(observed + sum(fitted)):
                    yield observed, np.empty(0)
                else:
                    null = self._own_null(stack.replication(number), fitted)
                    yield observed, _values(null, self._resample, room, state, self._resamples)

    def ranks(self, state: State, count: int) -> Floats:
        """How many of its own resamples lie below each replication's statistic.

        Ties count for whichever side is less extreme. Resamples without a value are left out, and ranks scaled up.
        """
        observed, resampled = np.empty(count), np.full((count, self._resamples), np.nan)
        for number, (value, row) in enumerate(itertools.islice(self._replications(state), count)):
            observed[number], resampled[number, : row.size] = value, row
        with np.errstate(all="ignore"):
            slack, valued = TIE * abs(observed), (~np.isnan(resampled)).sum(axis=1)
            below, above = (observed - slack > resampled.T).sum(0), (observed + slack < resampled.T).sum(0)
            ranks = np.rint(np.clip(valued / 2, below, valued - above) * self._resamples / valued)
        return np.where(observed == IMPOSSIBLE, IMPOSSIBLE, ranks)

    def _from_each_fit(self, state: State, count: int) -> Floats:
        """One resample for each replication that has a fit, censored by the alternative's own law of censoring."""
        null, room = self._cell.null, self._draw.empty()
        self._draw.filler()(state, stack := room.first(tiles_for(count)))
        fitted = self._fitted(stack)
        fitted = fitted[:, np.isfinite(fitted).all(axis=0)]
        if not fitted.shape[1]:
            return np.empty(0)
        values = null.values | dict(zip(self._fitters[0], fitted, strict=True))
        own = OwnLaws(null.family, to_tiles(np.column_stack(np.broadcast_arrays(*values.values()))))
        return _values(self._draw.filler(own), self._resample, room, state, fitted.shape[1])

    def pooled(self, state: State, count: int) -> Floats:
        """The warp-speed null: resamples of many replications, all together."""
        if len(self._fitters) == 1 and self._cell.null.family.function:
            parts = (self._from_each_fit(state, 2**12) for _ in itertools.count())
        else:
            parts = (resampled for _, resampled in self._replications(state))
        found, size = [], 0
        for part in itertools.islice(parts, 1000 + count // 4):
            found.append(part)
            if (size := size + part.size) >= count:
                break
        # If hardly a sample has a fit, those that are impossible under the null are rejected at any critical value.
        return np.resize(np.concatenate(found) if size else np.zeros(1), count)
