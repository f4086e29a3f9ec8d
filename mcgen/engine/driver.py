"""Hand out blocks to workers, and merge what comes back in order.

Timings decide only how blocks are bundled into tasks, and so never affect a value.
"""

import contextlib
import itertools
import math
import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

from mcgen.base import background, progress
from mcgen.base.arrays import LANES
from mcgen.base.errors import McgenError
from mcgen.base.paths import code_version
from mcgen.engine.backends import Workers
from mcgen.engine.bins import Counter
from mcgen.engine.blocks import Collector, Member, Outcome, Task, run_task
from mcgen.engine.checkpoints import Checkpoints
from mcgen.engine.curve import Curve
from mcgen.engine.series import Series
from mcgen.engine.tally import Pilot, Summer, Sums, Tally

Request = tuple[Series, int]
Items = TypeVar("Items", list[Request], list["_Job"], range)

SAVE_EVERY_SECONDS = 2.0
# These bound memory: series that share one draw, series in hand, values kept whole in a task, and tasks in a wave.
_MOST_SHARING, _MOST_IN_HAND, _MOST_KEPT, _TASKS_PER_WORKER = 128, 256, 2**20, 96
# A task counts in 32 bits, and sums come back block by block.
_MOST_BLOCKS = 2**12
# A tally takes new edges when it has this many blocks, or a power of it.
_WIDEN_EVERY = 16
# Roughly what the driver spends on a task, and on each of its series.
_SECONDS_PER_TASK, _SECONDS_PER_MEMBER = 2e-3, 2e-4
_RETRIES = 3
# The wait for a first tile of shorter samples shows only fixed costs, as a rule.
_LONG_SAMPLE = 1000


@dataclass(eq=False)
class _Job:
    """One request. Its tally is replaced, never changed, so an interrupt always finds it whole.

    `block_seconds` is its share of the time that a block last took.
    """

    series: Series
    target: int
    tally: Tally | Sums | None
    compute: Callable[..., object] | None = None
    block_seconds: float = 0.0

    @property
    def done(self) -> int:
        return self.tally.replications if self.tally else 0

    @property
    def next_widening(self) -> float:
        """The replications at which the edges next change. No task reaches past them."""
        if self.series.resamples or self.series.centre is not None:
            return math.inf
        replications = self.series.block
        while replications <= self.done:
            replications *= _WIDEN_EVERY
        return replications

    def member(self) -> Member:
        series = self.series
        self.compute = self.compute or series.prepare()
        collector: Callable[[], Collector] = Pilot
        if isinstance(self.tally, Tally):
            collector = partial(Counter, self.tally.bins)
        elif series.centre is not None:
            collector = partial(Summer, series.centre, series.block)
        return Member(self.compute, series.draw, series.work, self.target, collector)

    def merge(self, summary: Any) -> None:
        """Without a tally so far, the summary is a pilot's, and becomes the tally."""
        tally = self.tally.merged(summary) if self.tally else summary
        is_due = self.done and tally.replications == self.next_widening
        self.tally = tally.widened() if is_due and isinstance(tally, Tally) else tally

    def result(self) -> Curve | Sums | None:
        return self.tally.curve(self.series.resamples) if isinstance(self.tally, Tally) else self.tally


# A task, and the job of each of its members.
_Order = tuple[Task, list[_Job]]


def grouped(requests: Iterable[Request]) -> list[list[Request]]:
    """Series that can be simulated together, in order of n."""
    sharing: dict[Hashable, list[Request]] = defaultdict(list)
    for series, target in sorted(requests, key=lambda each: each[0].draw.units if each[0].draw else 0):
        kin = series.cell.procedure.kin(series.cell)
        key = (series.stream, series.block, kin, series.draw.kind) if series.draw else series
        sharing[key].append((series, target))
    return [part for members in sharing.values() for part in _cut(members, _MOST_SHARING)]


def _cut(items: Items, most: float, multiple: int = 1) -> Iterator[Items]:
    """Into nearly equal parts of at most that length. Their number is a `multiple`, if there are enough items."""
    count = min(len(items), multiple * math.ceil(len(items) / max(1, int(most)) / multiple))
    return (items[len(items) * i // count : len(items) * (i + 1) // count] for i in range(count))


def _hands(groups: list[list[Request]]) -> list[list[list[Request]]]:
    """So many groups at a time as have about `_MOST_IN_HAND` series."""
    hands: list[list[list[Request]]] = [[]]
    for group in groups:
        if sum(map(len, hands[-1])) >= _MOST_IN_HAND:
            hands.append([])
        hands[-1].append(group)
    return hands


def _layers(requests: Iterable[Request]) -> list[list[Request]]:
    """Order the requests so that a series asked for twice grows from its shorter run."""
    targets: dict[Series, set[int]] = defaultdict(set)
    for series, target in requests:
        targets[series].add(target)
    ladders = [[(series, target) for target in sorted(wanted)] for series, wanted in targets.items()]
    return [[request for request in layer if request] for layer in itertools.zip_longest(*ladders)]


def task_seconds(workers: int, members: int, remote: bool = True) -> float:
    """Long enough for the driver to feed all workers, and for fixed costs not to matter."""
    costs = _SECONDS_PER_TASK + _SECONDS_PER_MEMBER * members
    return max(costs * max(40, 4 * workers), 0.25 if remote else 0)


@dataclass
class _Pace:
    """The work of one run, in draws: in all, merged, and done in each task that is not yet merged."""

    total: float
    merged: float = 0.0
    unmerged: dict[int, float] = field(default_factory=dict)

    def share(self) -> float:
        return (self.merged + sum(list(self.unmerged.values()))) / max(self.total, 1)

    def run_in_thread(self, task: Task, unmerged: dict[int, float]) -> Outcome:
        """Tell how far the task is, and give it up once its wave is over."""

        def hear(work: float) -> None:
            if unmerged is not self.unmerged:
                raise CancelledError
            unmerged[id(task)] = unmerged.get(id(task), 0.0) + work

        with background.listening(hear):
            return run_task(task)


class Driver:
    """On a terminal, it shows its progress."""

    def __init__(self, seed: int, workers: Workers, checkpoints: Checkpoints | None = None) -> None:
        self._seed, self._workers, self._checkpoints = seed, workers, checkpoints
        self._last_save = time.monotonic()
        self._unsaved: set[_Job] = set()

    def run(self, requests: Iterable[Request]) -> dict[Request, Any]:
        """A `Curve` or `Sums` for each series at each count of replications."""
        layers = _layers(requests)
        results: dict[Request, Any] = {}
        self._pace = _Pace(sum(series.work * target for layer in layers for series, target in layer))
        names = {series.cell.procedure.name for layer in layers for series, _ in layer}
        label = f"simulating {names.pop()}" if len(names) == 1 else "simulating"
        with progress.step(label, self._pace.share) as self._step:
            for layer in layers:
                for hand in _hands(grouped(layer)):
                    groups = [[self._resume(*request) for request in group] for group in hand]
                    self._finish(groups)
                    results |= {(job.series, job.target): job.result() for group in groups for job in group}
        return results

    def _resume(self, series: Series, target: int) -> _Job:
        tally = self._checkpoints.latest(series, target) if self._checkpoints else None
        if not tally and series.centre is not None:
            tally = Sums.empty()
        elif not tally and series.resamples:
            tally = Tally.of_ranks(series.resamples)
        job = _Job(series, target, tally)
        self._pace.total -= job.done * series.work
        return job

    def _finish(self, groups: list[list[_Job]]) -> None:
        deaths = 0
        try:
            while wave := self._wave(groups):
                before = self._pace.merged
                try:
                    self._run_wave(wave)
                except BrokenExecutor:
                    deaths = 1 if self._pace.merged > before else deaths + 1
                    if deaths > _RETRIES:
                        raise McgenError("workers keep dying; is memory short? Run again to resume") from None
        except BaseException:
            with contextlib.suppress(McgenError):
                self._save_all()
            raise

    def _wave(self, groups: list[list[_Job]]) -> list[_Order]:
        """The next tasks. Each wave ends before the next is planned, which bounds what is in flight."""
        tasks = (task for group in groups for task in self._tasks(group))
        return list(itertools.islice(tasks, _TASKS_PER_WORKER * self._workers.count))

    def _tasks(self, group: list[_Job]) -> Iterator[_Order]:
        """For the jobs that lag most in a group which shares its samples, until they catch up or one of them ends."""
        unfinished = [job for job in group if job.done < job.target]
        if not unfinished:
            return
        series, done = unfinished[0].series, min(job.done for job in unfinished)
        jobs = [job for job in unfinished if job.done == done]
        until = min(job.done if job.done > done else min(job.target, job.next_widening) for job in unfinished)
        first, whole = done // series.block, int(until) // series.block
        task = Task(self._seed, series.stream, series.block, range(first, first + 1), (), code_version())
        block_seconds = sum(job.block_seconds for job in jobs)
        if not all(job.block_seconds for job in jobs):  # One block first: it chooses the edges, and is timed.
            keeps_values = any(job.series.centre is None for job in jobs)
            for some in _cut(jobs, _MOST_KEPT / min(until, series.block) if keeps_values else len(jobs)):
                yield replace(task, members=tuple(job.member() for job in some)), some
            return
        task = replace(task, members=tuple(job.member() for job in jobs), pace=series.block / block_seconds)
        seconds = task_seconds(self._workers.count, len(jobs), self._workers.remote)
        most = min(seconds / block_seconds, _MOST_BLOCKS)
        for blocks in _cut(range(first, whole), most, self._workers.count):
            yield replace(task, blocks=blocks), jobs
        if until % series.block:  # Apart from the whole blocks, which are saved without it.
            yield replace(task, blocks=range(whole, whole + 1)), jobs

    def _anticipate(self, task: Task) -> None:
        """Let the wait for a first tile of long samples give a lower bound on the time. Remote workers report later."""
        draw, step = task.members[0].draw, self._step
        if not step.units and not self._workers.remote and draw and draw.units >= _LONG_SAMPLE:
            tile = LANES * sum(member.work for member in task.members)
            step.units = self._pace.total / tile / self._workers.count
            step.time_from(time.monotonic())

    def _run_wave(self, wave: list[_Order]) -> None:
        pace, workers = self._pace, self._workers
        run = run_task if workers.remote else partial(pace.run_in_thread, unmerged=pace.unmerged)
        self._anticipate(wave[0][0])
        results = workers.map(run, [task for task, _ in wave])
        try:
            for (summaries, seconds), (task, jobs) in zip(results, wave, strict=True):
                pace.unmerged.pop(id(task), None)
                for job, summary in zip(jobs, summaries, strict=True):
                    job.merge(summary)
                    job.block_seconds = seconds / len(task.blocks) / len(jobs)
                    pace.merged += summary.replications * job.series.work
                    self._unsaved.add(job)
                    # A longer run goes on from the last whole block. A part of one waits for the clock,
                    # which spares a short run its files.
                    if job.done == job.target - job.target % job.series.block:
                        self._save(job)
                if time.monotonic() - self._last_save > SAVE_EVERY_SECONDS:
                    self._save_all()
        finally:
            pace.unmerged = {}
            with warnings.catch_warnings(action="ignore"):  # Joblib warns of the tasks that it cancels.
                results.close()

    def _save(self, job: _Job) -> None:
        if self._checkpoints and job.tally:
            self._checkpoints.save(job.series, job.tally, done=job.target - job.done < job.series.block)
        self._unsaved.remove(job)

    def _save_all(self) -> None:
        for job in list(self._unsaved):
            self._save(job)
        self._last_save = time.monotonic()
