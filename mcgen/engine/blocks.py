"""What a worker does: simulate a run of blocks, and return one summary for each series."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcgen.base.arrays import LANES, SINGLE_LANES, State, aligned
from mcgen.base.background import heartbeat
from mcgen.base.errors import McgenError
from mcgen.base.paths import code_version
from mcgen.engine.bins import Counter, Counts
from mcgen.engine.sharing import InDouble, sources
from mcgen.engine.streams import Draw
from mcgen.engine.tally import Pilot, Summer, Sums, Tally
from mcgen.kernels.generator import fill_uniform
from mcgen.laws.sampling import seeded

# Statistics are evaluated and tallied in pieces of about this many values in all, so that they stay in cache.
_PIECE = 2**19
# A piece is as long as the pace so far allows in this time, which affects no value.
_PIECE_SECONDS = 0.5
# Without a pace it is one tile; or a few of short samples, which cost a solver little more.
_FIRST_PIECE, _SHORT_SAMPLE = 64, 128

Collector = Pilot | Counter | Summer
Summary = Tally | Counts | Sums
# The summaries of a task's members, and the seconds that they took.
Outcome = tuple[list[Summary], float]


@dataclass(frozen=True)
class Member:
    """One series of a task. `compute`, `draw` and `work` are as a `Series` has or prepares them."""

    compute: Any
    draw: Draw | None
    work: float
    replications: int
    collector: Callable[[], Collector]


@dataclass(frozen=True)
class Task:
    """The members' draws differ at most in n. A member without a draw is alone.

    `pace` is the replications that have been seen to take a second.
    """

    seed: int
    stream: str
    block_size: int
    blocks: range
    members: tuple[Member, ...]
    version: str
    pace: float = 0.0

    def count_in(self, block: int, member: Member) -> int:
        return min(self.block_size, member.replications - block * self.block_size)


def _generators(task: Task, draw: Draw) -> Iterator[State]:
    """For each block of a task in turn, the generators as they stand at its start.

    A costly series has blocks that are parts of its draw's, and so sees the same samples as a cheap one.
    """
    for block in task.blocks:
        whole, passed = divmod(block * task.block_size, draw.block)
        if block == task.blocks[0] or not passed:
            state = seeded(task.seed, task.stream, whole, draw.generators)
            if passed and draw.is_plain:  # It takes one uniform for each value, whatever its law.
                room, tiles = draw.empty().time, passed // LANES
                for start in range(0, tiles, len(room)):
                    fill_uniform(state, room[: tiles - start])
            elif passed:
                InDouble(draw, [], []).fill(state, np.empty((0, passed // LANES, LANES)))
        yield state


def _run_shared(task: Task, collectors: list[Collector]) -> None:
    # A solver keeps its own tile in cache, so it gains more from fewer calls than from a chunk that fits there.
    costly = [each.draw for each in task.members if each.draw and each.work >= 20 * each.draw.units]
    chunks = 2 if any(task.block_size > LANES * draw.chunk for draw in costly) else 1
    for places, source in sources([(each.draw, each.compute) for each in task.members if each.draw], chunks):
        longest = min(task.block_size, _PIECE // len(places) // SINGLE_LANES * SINGLE_LANES)
        room, pace, lanes = aligned(len(places) * longest), task.pace, source.lanes
        members = [task.members[place] for place in places]
        least = _FIRST_PIECE if source.longest.units <= _SHORT_SAMPLE else 1
        for block, state in zip(task.blocks, _generators(task, source.longest), strict=True):
            left = [task.count_in(block, member) for member in members]
            while max(left) > 0:
                wanted = min(max(pace * _PIECE_SECONDS, least), max(left), longest)
                started, width = time.perf_counter(), math.ceil(wanted / lanes) * lanes
                out = room[: len(places) * width].reshape(-1, width)
                source.fill(state, out.reshape(len(places), -1, LANES))
                for place, member, values, count in zip(places, members, out, left, strict=True):
                    if count > 0:
                        collectors[place].add(values[:count])
                        heartbeat(member.work * min(count, width))
                left = [count - width for count in left]
                pace = max(pace, width / max(time.perf_counter() - started, 1e-6))


def run_task(task: Task) -> Outcome:
    if task.version != code_version():
        raise McgenError(f"a worker has mcgen version {code_version()}; install {task.version} on all")
    # Having once freed this much, glibc keeps its heap between chunks. Else it may fault it in again for each.
    np.empty(2**21)
    started, first = time.perf_counter(), task.members[0]
    collectors = [member.collector() for member in task.members]
    if first.draw:
        _run_shared(task, collectors)
    else:
        for block in task.blocks:
            state = seeded(task.seed, task.stream, block)
            collectors[0].add(first.compute(state, task.count_in(block, first)))
    return [collector.summary() for collector in collectors], time.perf_counter() - started
