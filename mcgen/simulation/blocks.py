"""What a worker does: simulate a few blocks, and return only their summaries."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcgen.arrays import LANES, Floats, State, aligned, tiles_for
from mcgen.distributions.sampling import seeded
from mcgen.errors import McgenError
from mcgen.paths import code_version
from mcgen.samples import Evaluator, Filler, Samples
from mcgen.simulation.tally import Counts, Sums, count_block

# Values drawn per kernel call: few enough to stay in cache, and enough that threads seldom meet at the GIL.
_CHUNK = 60_000


@dataclass(frozen=True)
class Member:
    """One series of a task. `edges` is None until its first block has chosen them."""

    compute: Any
    replications: int
    centre: float | None
    edges: Floats | None


@dataclass(frozen=True)
class Task:
    seed: int
    stream: str
    block_size: int
    blocks: range
    draw: Filler | None
    n: int
    flagged: bool
    members: tuple[Member, ...]
    version: str


def scratch(n: int, *, flagged: bool = False) -> Samples:
    return Samples.empty(max(1, _CHUNK // (n * LANES * (1 + flagged))), n, flagged=flagged)


def evaluate_draws(
    draw: Filler, evaluators: Sequence[Evaluator], state: State, room: Samples, out: Floats
) -> None:
    """Fill `out`, which is `(evaluator, tile, lane)`. All evaluators see the same samples."""
    for start in range(0, out.shape[1], len(room.times)):
        chunk = room.first(out.shape[1] - start)
        draw(state, chunk)
        for row, evaluator in enumerate(evaluators):
            evaluator(chunk, out[row, start : start + len(chunk.times)])


def _summary(member: Member, values: Floats) -> Counts | Sums:
    if member.centre is None:
        return count_block(values, member.edges)
    return Sums.of(np.atleast_2d(values) - member.centre)


def run_task(task: Task) -> tuple[list[list[Counts | Sums]], float]:
    """The summaries, by block and member, and the seconds that they took."""
    if task.version != code_version():
        raise McgenError(
            f"a worker runs mcgen {code_version()}, but this is {task.version}; install the same on all"
        )
    started, summaries = time.perf_counter(), []
    if task.draw:
        tiles = scratch(task.n, flagged=task.flagged)
        out = aligned(len(task.members), tiles_for(task.block_size), LANES)
    for block in task.blocks:
        state = seeded(task.seed, task.stream, block)
        counts = [
            min(task.block_size, member.replications - block * task.block_size) for member in task.members
        ]
        if task.draw:
            evaluators = [member.compute for member in task.members]
            evaluate_draws(task.draw, evaluators, state, tiles, out[:, : tiles_for(max(counts))])
            values = [row.ravel()[:count] for row, count in zip(out, counts, strict=True)]
        else:
            values = [task.members[0].compute(state, counts[0])]
        summaries.append([_summary(*pair) for pair in zip(task.members, values, strict=True)])
    return summaries, time.perf_counter() - started
