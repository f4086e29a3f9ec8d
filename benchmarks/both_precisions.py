"""Send the same random bits through both precisions, and see how far that moves each probability."""

from collections.abc import Sequence

import numpy as np

from mcgen.base.arrays import LANES, SINGLE_LANES, Floats, Singles, State
from mcgen.base.sample import Sample
from mcgen.compiler.jit import kernel
from mcgen.compiler.sorting import sort_tiles
from mcgen.engine.sharing import InSingle
from mcgen.engine.streams import Draw
from mcgen.kernels import single_precision
from mcgen.laws.law import Law
from mcgen.laws.sampling import at_hazards, seeded
from mcgen.procedures.linear_forms import Form

_CHUNK = 2**12
# In a smaller tail, one replication alone is more than a thirtieth of the standard error.
FEWEST_IN_TAIL = 1000


@kernel
def _draw_tails(state: State, tails: Singles) -> None:
    for t in range(len(tails)):
        single_precision.draw_tails(state, tails, t)


def _in_double(law: Law, tails: Singles, rng: np.random.Generator) -> Floats:
    """Tiles of the values that signed tails stand for, each drawn from the whole range that rounds to it."""
    size = np.abs(tails).astype(float)
    width = np.maximum(np.spacing(np.abs(tails)), np.where(size < single_precision.COARSE, 2.0**-14, 2.0))
    share = (size + width * (rng.random(size.shape) - 0.5)) * single_precision.PER_TAIL
    hazards = -np.log(np.where(tails > 0, 1 - share, share))
    tiles = np.ascontiguousarray(hazards.reshape(*tails.shape[:2], 2, -1).swapaxes(1, 2))
    tiles = tiles.reshape(-1, *tiles.shape[2:])
    at_hazards(law)(tiles)
    return tiles


def both_precisions(draw: Draw, forms: Sequence[Form], replications: int) -> Floats:
    """`(precision, form, replication)`, with single precision first."""
    source, rng = InSingle(draw, [draw.units] * len(forms), forms), np.random.default_rng(1)
    state, again = (seeded(1, "precision", 0, source.longest.generators) for _ in range(2))
    out = np.empty((-(-replications // _CHUNK), 2, len(forms), _CHUNK))
    tails = np.empty((_CHUNK // SINGLE_LANES, draw.units, SINGLE_LANES), np.float32)
    for in_single, in_double in out:
        source.fill(state, in_single.reshape(len(forms), -1, LANES))
        _draw_tails(again, tails)
        samples = Sample(_in_double(draw.groups[0].law, tails, rng))
        if draw.ordered:
            sort_tiles(samples.time)
        for form, row in zip(forms, in_double, strict=True):
            form(samples, row.reshape(len(samples.time), -1))
    return out.transpose(1, 2, 0, 3).reshape(2, len(forms), -1)


def largest_move(in_single: Floats, in_double: Floats) -> float:
    """The most that any of 400 probabilities moves, in its standard errors."""
    total = in_double.size
    tail = np.geomspace(FEWEST_IN_TAIL, total / 2, 200).astype(int)
    ranks = np.concatenate([tail, total - tail])
    ordered = np.sort(in_double)
    moved = np.sort(in_single).searchsorted((ordered[ranks - 1] + ordered[ranks]) / 2) - ranks
    return float(np.max(np.abs(moved) / np.sqrt(ranks * (1 - ranks / total))))
