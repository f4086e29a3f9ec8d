"""What a worker does: simulate a run of blocks, and return one summary for each series."""

import time
from dataclasses import dataclass
from typing import Any

from mcgen.arrays import LANES, SINGLE_LANES, aligned
from mcgen.distributions.sampling import seeded
from mcgen.errors import McgenError
from mcgen.paths import code_version
from mcgen.simulation.bins import Bins, Counter
from mcgen.simulation.sharing import sources
from mcgen.simulation.streams import Draw
from mcgen.simulation.tally import Pilot, Summer

# Statistics are evaluated and tallied in pieces of about this many values in all, so that they stay in cache.
_PIECE = 2**19


@dataclass(frozen=True)
class Member:
    """One series of a task. `bins` is None until its first block has chosen them."""

    compute: Any
    draw: Draw | None
    replications: int
    centre: float | None
    bins: Bins | None

    def collector(self, block_size: int) -> Pilot | Counter | Summer:
        if self.centre is not None:
            return Summer(self.centre, block_size)
        return Counter(self.bins) if self.bins else Pilot()

    def count_in(self, block: int, block_size: int) -> int:
        return min(block_size, self.replications - block * block_size)


@dataclass(frozen=True)
class Task:
    """The members' draws differ at most in n. A member without a draw is alone."""

    seed: int
    stream: str
    block_size: int
    blocks: range
    members: tuple[Member, ...]
    version: str


def _run_shared(task: Task, collectors: list[Any]) -> None:
    for places, source in sources([(member.draw, member.compute) for member in task.members if member.draw]):
        piece = min(task.block_size, _PIECE // len(places) // SINGLE_LANES * SINGLE_LANES)
        room = aligned(len(places) * piece)
        for block in task.blocks:
            state = seeded(task.seed, task.stream, block, source.generators)
            counts = [task.members[place].count_in(block, task.block_size) for place in places]
            for start in range(0, max(counts), piece):
                width = min(piece, -(-(max(counts) - start) // source.lanes) * source.lanes)
                out = room[: len(places) * width].reshape(-1, width)
                source.fill(state, out.reshape(len(places), -1, LANES))
                for place, values, count in zip(places, out, counts, strict=True):
                    if count > start:
                        collectors[place].add(values[: count - start])


def run_task(task: Task) -> tuple[list[Any], float]:
    """The members' summaries, and the seconds that they took."""
    if task.version != code_version():
        raise McgenError(
            f"a worker runs mcgen {code_version()}, but this is {task.version}; install the same on all"
        )
    started, first = time.perf_counter(), task.members[0]
    collectors = [member.collector(task.block_size) for member in task.members]
    if first.draw:
        _run_shared(task, collectors)
    else:
        for block in task.blocks:
            state = seeded(task.seed, task.stream, block)
            collectors[0].add(first.compute(state, first.count_in(block, task.block_size)))
    return [collector.summary() for collector in collectors], time.perf_counter() - started
