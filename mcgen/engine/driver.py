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

import numpy as np

from mcgen.base import background, progress
from mcgen.base.arrays import LANES
from mcgen.base.errors import McgenError
from mcgen.base.paths import code_version
from mcgen.engine.backends import Workers
from mcgen.engine.bins import Counter
from mcgen.engine.blocks import Member, Outcome, Summary, Task, run_task
from mcgen.engine.checkpoints import Checkpoints
from mcgen.engine.curve import Curve
from mcgen.engine.series import Series
from mcgen.engine.tally import Sums, Tally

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
# A shorter trial shows only fixed costs; and so, as a rule, does the wait for a tile of shorter samples.
_DEAR_SECONDS, _LONG_SAMPLE = 0.002, 1000


@dataclass(eq=False)
class _Job:
    """A tally is replaced, never changed, so an interrupt always finds it whole."""

    series: Series
    target: int
    tally: Tally | Sums | None
    compute: Callable[..., object] | None = None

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
        if series.resamples:
            self.tally = self.tally or Tally.of_ranks(series.resamples)
        bins = getattr(self.tally, "bins", None)
        return Member(self.compute, series.draw, self.target, series.centre, bins, series.work)

    def merge(self, summary: Summary) -> None:
        if isinstance(summary, Tally):
            self.tally = summary
        elif isinstance(summary, Sums):
            self.tally = (self.tally if isinstance(self.tally, Sums) else Sums.empty()).merged(summary)
        else:
            assert isinstance(self.tally, Tally)
            merged = self.tally.merged(summary)
            self.tally = merged.widened() if merged.replications == self.next_widening else merged


@dataclass
class _Group:
    """Jobs that share their samples. `block_seconds` is the time of one block, for each job."""

    jobs: list[_Job]
    block_seconds: float = 0.0


def grouped(requests: Iterable[Request]) -> list[list[Request]]:
    """Series that can be simulated together, in order of n."""
    sharing: dict[Hashable, list[Request]] = defaultdict(list)
    for series, target in sorted(
        requests, key=lambda request: request[0].draw.units if request[0].draw else 0
    ):
        kin = series.cell.procedure.kin(series.cell)
        key = (series.stream, series.block, kin, series.draw.kind) if series.draw else series
        sharing[key].append((series, target))
    return [part for members in sharing.values() for part in _cut(members, _MOST_SHARING)]


def _cut(items: Items, most: float, multiple: int = 1) -> Iterator[Items]:
    """Into nearly equal parts of at most that length. Their number is a `multiple`, if there are enough items."""
    count = min(len(items), multiple * math.ceil(len(items) / max(1, int(most)) / multiple))
    return (items[len(items) * i // count : len(items) * (i + 1) // count] for i in range(count))


def _layers(requests: Iterable[Request]) -> list[list[Request]]:
    """Order the requests so that a series asked for twice grows from its shorter run."""
    targets: dict[Series, set[int]] = defaultdict(set)
    for series, target in requests:
        targets[series].add(target)
    ladders = [[(series, target) for target in sorted(wanted)] for series, wanted in targets.items()]
    return [[request for request in layer if request] for layer in itertools.zip_longest(*ladders)]


def task_seconds(workers: int, members: int) -> float:
    """Long enough for the driver to feed all workers, and for the series' fixed costs not to matter."""
    return (_SECONDS_PER_TASK + _SECONDS_PER_MEMBER * members) * max(40, 4 * workers)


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
                waiting = grouped(layer)[::-1]
                while waiting:
                    groups: list[_Group] = []
                    while waiting and sum(len(group.jobs) for group in groups) < _MOST_IN_HAND:
                        groups.append(_Group([self._resume(*request) for request in waiting.pop()]))
                    self._finish(groups)
                    results |= {
                        (job.series, job.target): _result(job) for each in groups for job in each.jobs
                    }
        return results

    def _resume(self, series: Series, target: int) -> _Job:
        job = _Job(series, target, self._checkpoints.latest(series, target) if self._checkpoints else None)
        self._pace.total -= job.done * series.work
        return job

    def _finish(self, groups: list[_Group]) -> None:
        deaths = 0
        try:
            while wave := self._wave(groups):
                before = self._pace.merged
                try:
                    self._run_wave(wave)
                except BrokenExecutor:
                    deaths = 1 if self._pace.merged > before else deaths + 1
                    if deaths > _RETRIES:
                        raise McgenError(
                            "worker processes keep dying; is memory short? Run again to resume"
                        ) from None
        except BaseException:
            with contextlib.suppress(McgenError):
                self._save_all()
            raise

    def _wave(self, groups: list[_Group]) -> list[tuple[_Group, list[_Job], Task]]:
        """The next tasks. Each wave ends before the next is planned, which bounds what is in flight."""
        tasks = (task for group in groups for task in self._tasks(group))
        return list(itertools.islice(tasks, _TASKS_PER_WORKER * self._workers.count))

    def _tasks(self, group: _Group) -> Iterator[tuple[_Group, list[_Job], Task]]:
        """Tasks for the jobs that lag most, until they catch up or one of them ends."""
        unfinished = [job for job in group.jobs if job.done < job.target]
        if not unfinished:
            return
        series, done = unfinished[0].series, min(job.done for job in unfinished)
        jobs = [job for job in unfinished if job.done == done]
        until = min(
            min(job.target, job.next_widening) if job.done == done else job.done for job in unfinished
        )
        first, whole = done // series.block, int(until) // series.block
        task = Task(self._seed, series.stream, series.block, range(first, first + 1), (), code_version())
        if not group.block_seconds or not done:  # One block first: it chooses the edges, and is timed.
            keeps_values = any(job.series.centre is None for job in jobs)
            for some in _cut(jobs, _MOST_KEPT / min(until, series.block) if keeps_values else len(jobs)):
                pilot = replace(task, members=tuple(job.member() for job in some))
                self._anticipate(pilot)
                yield group, some, pilot
            return
        pace = series.block / (group.block_seconds * len(jobs))
        task = replace(task, members=tuple(job.member() for job in jobs), pace=pace)
        seconds = max(self._workers.task_seconds, task_seconds(self._workers.count, len(jobs)))
        most = min(seconds * pace / series.block, _MOST_BLOCKS)
        for blocks in _cut(range(first, whole), most, self._workers.count):
            yield group, jobs, replace(task, blocks=blocks)
        if until % series.block:  # Apart from the whole blocks, which are saved without it.
            yield group, jobs, replace(task, blocks=range(whole, whole + 1))

    def _anticipate(self, task: Task) -> None:
        """Make a first forecast from one tile of replications, where the first report may be long in coming."""
        step, members = self._step, task.members
        tile = sum(member.work * (LANES if member.draw else 1) for member in members)
        tiles_in_turn = self._pace.total / tile / self._workers.count
        if not step.units and members[0].draw and members[0].draw.units >= _LONG_SAMPLE:
            step.units = tiles_in_turn
            step.time_from(time.monotonic())
        if self._workers.remote:  # They report only whole blocks. The trial also compiles their kernels.
            trial = replace(task, members=tuple(replace(each, replications=1) for each in members))
            run = partial(background.interruptible, partial(run_task, replace(trial, blocks=range(1))))
            run()
            Counter(Tally.of_ranks(1).bins).add(np.zeros(1))
            if step.expected is None and (seconds := run()[1]) > _DEAR_SECONDS:
                step.expected = seconds * tiles_in_turn

    def _run_wave(self, wave: list[tuple[_Group, list[_Job], Task]]) -> None:
        pace, workers = self._pace, self._workers
        run = run_task if workers.remote else partial(pace.run_in_thread, unmerged=pace.unmerged)
        results = workers.map(run, [task for _, _, task in wave])
        try:
            for (summaries, seconds), (group, jobs, task) in zip(results, wave, strict=True):
                group.block_seconds = seconds / len(task.blocks) / len(jobs)
                pace.unmerged.pop(id(task), None)
                for job, summary in zip(jobs, summaries, strict=True):
                    self._merge(job, summary)
                if time.monotonic() - self._last_save > SAVE_EVERY_SECONDS:
                    self._save_all()
        finally:
            pace.unmerged = {}
            with warnings.catch_warnings(action="ignore"):  # Joblib warns of the tasks that it cancels.
                results.close()

    def _merge(self, job: _Job, summary: Summary) -> None:
        job.merge(summary)
        self._pace.merged += summary.replications * job.series.work
        self._unsaved.add(job)
        # A longer run goes on from the last whole block. A part of one waits, which spares a short run its files.
        if job.done == job.target - job.target % job.series.block:
            self._save(job)

    def _save(self, job: _Job) -> None:
        if self._checkpoints and job.tally:
            self._checkpoints.save(job.series, job.tally, done=job.target - job.done < job.series.block)
        self._unsaved.remove(job)

    def _save_all(self) -> None:
        for job in list(self._unsaved):
            self._save(job)
        self._last_save = time.monotonic()


def _result(job: _Job) -> Curve | Sums:
    assert job.tally is not None
    return job.tally if isinstance(job.tally, Sums) else job.tally.curve(job.series.resamples)
