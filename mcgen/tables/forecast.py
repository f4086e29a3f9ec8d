"""Estimate the time of a run."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcgen.base.arrays import spread
from mcgen.engine import backends
from mcgen.engine.driver import Driver, Request, grouped
from mcgen.engine.series import Series
from mcgen.tables import runner
from mcgen.tables.plan import Plan, PlannedTable

_TIMED_GROUPS = 8
# A trial lasts this long at least, and more for each series, so that fixed costs are a small part of it.
_TRIAL_SECONDS, _SECONDS_PER_SERIES = 0.05, 0.015


@dataclass(frozen=True)
class Forecast:
    """Each of `cells` has its `table`, its labels as `cell`, and its `replications`.

    For a tolerance, those are a projection from a short run.
    """

    cells: list[dict[str, Any]]
    seconds: float


def _projected(driver: Driver, table: PlannedTable) -> list[int]:
    if not table.tolerance:
        return [table.replications] * len(table.cells)
    trials = [runner.first_outcome(table, cell) for cell in spread(table.cells, 6)]
    runner.evaluate(driver, trials)
    needs = [trial.replications * max(1, min(trial.worst_se / table.tolerance, 1e6)) ** 2 for trial in trials]
    counts = np.interp(np.linspace(0, 1, len(table.cells)), np.linspace(0, 1, len(needs)), needs)
    return np.minimum(counts, table.replications).astype(int).tolist()


def _seconds(driver: Driver, group: list[Request]) -> float:
    """Time ever longer trials of series that share their samples, and extend the line through the last two."""
    longest = max(count for _, count in group)

    def trial(count: int) -> tuple[int, float]:
        started = time.perf_counter()
        driver.run((series, min(count, target)) for series, target in group)
        return min(count, longest), time.perf_counter() - started

    trial(2)  # Compiles.
    before = last = trial(2)
    enough = 2 * last[1] + _TRIAL_SECONDS + _SECONDS_PER_SERIES * len(group)
    while last[0] < longest and last[1] < enough:
        before, last = last, trial(4 * last[0])
    slope = max(last[1] - before[1], last[1] / 2) / max(last[0] - before[0], 1)
    return last[1] + slope * (longest - last[0])


def forecast(planned: Plan, jobs: int) -> Forecast:
    """Time a little of the work on one core, and scale up. Tallies that are already kept are ignored."""
    with backends.start(jobs=1) as workers:
        driver = Driver(planned.seed, workers)
        cells, longest = [], dict[Series, int]()
        for table in planned.tables:
            for cell, count in zip(table.cells, _projected(driver, table), strict=True):
                cells.append({"table": table.name, "cell": cell.labels, "replications": count})
                longest |= {series: max(count, longest.get(series, 0)) for series in cell.series}
        groups = grouped(longest.items())
        work = np.cumsum([sum(series.work * count for series, count in group) for group in groups])
        # Groups are timed in proportion to their share of the work.
        chosen = work.searchsorted((np.arange(_TIMED_GROUPS) + 0.5) / _TIMED_GROUPS * work[-1])
        shares = np.diff(work, prepend=0) / work[-1]
        seconds = sum(
            picks / _TIMED_GROUPS * _seconds(driver, groups[index]) / shares[index]
            for index, picks in zip(*np.unique(chosen, return_counts=True), strict=True)
        )
    return Forecast(cells, float(seconds / jobs))
